"""What each part of `adaptive` is for."""

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe import strategies
from harmonyframe.analysis import igd
from harmonyframe.models import CubicRBF
from harmonyframe.strategies.geometry import objective_space as geometry


def memory_of(x, f):
    return hf.Harmonies(x=x, f=f).ranked(np.zeros(len(x), dtype=np.intp))


def recall_of(memory, count, context):
    return hf.Recall(memory=memory, donors=strategies.WholeHarmonyDonors().choose(memory, count, context))


@pytest.fixture
def cloud():
    rng = np.random.default_rng(3)
    return memory_of(rng.uniform(0.3, 0.7, (30, 4)), rng.random((30, 2)))


@pytest.fixture
def context(make_context):
    return make_context([(0, 1)] * 4)


def test_every_row_donates_whole_and_in_turn(cloud, context):
    donors = recall_of(cloud, 60, context).donors
    assert (donors == donors[:, :1]).all()
    assert np.bincount(donors[:, 0]).tolist() == [2] * 30


def test_neighbours_and_leads_meet_their_definitions(cloud):
    f = (cloud.f - cloud.f.min(axis=0)) / np.ptp(cloud.f, axis=0)
    assert np.array_equal(geometry.neighbours(cloud), np.linalg.norm(f[:, None] - f, axis=2).argsort()[:, :10])
    new = np.random.default_rng(4).uniform(-0.2, 1, (9, 2))
    plain = [min(max((member - point) / np.ptp(cloud.f, axis=0)) for member in cloud.f) for point in new]
    assert geometry.lead(new, cloud) == pytest.approx(plain)


def test_one_variable_moves_and_never_out_from_a_bound(context):
    recall = recall_of(memory_of(np.array([[0.0, 1, 0, 1]]), np.zeros((1, 2))), 200, context)
    step = strategies.SingleVariablePitch().adjust(recall, context) - recall.values
    assert (np.count_nonzero(step, axis=1) == 1).all()
    assert (step * [1, -1, 1, -1] >= 0).all()


def test_the_length_of_a_successful_step_is_tried_again(cloud, context):
    rule, recall = strategies.SingleVariablePitch(reuse=1.0), recall_of(cloud, 30, context)
    x = rule.adjust(recall, context)
    lengths = np.abs(x - recall.values).sum(axis=1)
    f = cloud.f[recall.donors[:, 0]] + np.where(lengths == lengths.max(), -1, 1)[:, None]
    new = hf.Harmonies(x=x, f=f)
    rule.learn(hf.Outcome(rows=np.arange(30), new=new, survived=np.ones(30, bool), before=cloud, after=cloud), context)
    assert np.abs(rule.adjust(recall, context) - recall.values).sum(axis=1) == pytest.approx(lengths.max(), rel=0.031)


@pytest.mark.parametrize("rule", [strategies.DifferentialPitch(), strategies.LocalCovariancePitch()])
def test_steps_stay_in_the_line_that_the_memory_spans(rule, context):
    along = np.linspace(0.2, 0.8, 30)[:, None]
    recall = recall_of(memory_of(along * [1, 0.5, 0.25, 1], np.hstack([along, -along])), 50, context)
    x = rule.adjust(recall, context)
    assert x == pytest.approx(x[:, :1] * [1, 0.5, 0.25, 1])
    assert np.abs(x - recall.values).mean() > 0.01


@pytest.mark.parametrize("rule", [strategies.CrossoverPitch(), strategies.RecombinationPitch()])
def test_mixing_rules_make_new_harmonies_of_old_values(rule, cloud, context):
    same = rule.adjust(recall_of(cloud, 50, context), context)[:, None] == cloud.x
    assert same.any(axis=1).all()
    assert same.all(axis=2).any(axis=1).mean() < 0.5


@pytest.mark.parametrize("variables", [4, 120])
def test_a_gradient_step_lowers_both_linear_objectives(variables, make_context):
    context, rng = make_context([(0, 1)] * variables), np.random.default_rng(5)
    x, slopes = rng.random((300, variables)), rng.standard_normal((variables, 2)) * [1, 1e6]
    recall = recall_of(memory_of(x, x @ slopes), 20, context)
    assert ((strategies.GradientPitch(noise=0).adjust(recall, context) - recall.values) @ slopes < 0).all()


def test_the_surrogate_interpolates_and_its_tangents_are_its_slopes():
    rng = np.random.default_rng(6)
    x, queries = rng.random((60, 3)), rng.uniform(0.2, 0.8, (5, 3))

    def truth(x):
        return np.column_stack([np.sin(2 * x.sum(axis=1)), x[:, 0] * x[:, 1] - x[:, 2] ** 2])

    model = CubicRBF(x, truth(x))
    assert model.predict(x) == pytest.approx(truth(x), abs=1e-3)
    assert model.predict(queries) == pytest.approx(truth(queries), abs=0.05)
    slopes = np.stack([model.predict(queries + h) - model.predict(queries - h) for h in 1e-5 * np.eye(3)], 2) / 2e-5
    lengths = np.linalg.norm(slopes, axis=2)
    normals, beyond = model.tangents(queries, np.tile([0, 1], (5, 1)))
    assert normals == pytest.approx(slopes / lengths[..., None], abs=1e-5)
    assert beyond == pytest.approx(model.predict(queries) / lengths, abs=1e-4)


@attrs.frozen(kw_only=True)
class Spoiler(hf.PitchAdjuster):
    """A stranger's rule that only does harm, and that checks what it hears."""

    def adjust(self, recall, context):
        x = context.rng.uniform(0.9, 1, recall.values.shape)
        context.state.set("made", x)
        return x

    def learn(self, outcome, context):
        assert np.array_equal(outcome.new.x, context.state.get("made", np.empty(0))[outcome.rows])
        context.record("heard", {"rows": len(outcome.rows)})


@pytest.mark.parametrize("screened", [False, True])
def test_a_portfolio_starves_a_harmful_rule_and_tells_it_of_its_own_harmonies(screened):
    pitch = strategies.PortfolioPitch(rules=(Spoiler(), strategies.DifferentialPitch()), exploration=0.2)
    pitch = strategies.ScreenedPitch(pitch=pitch, candidates=2) if screened else pitch
    history = hf.optimize(
        "zdt1", attrs.evolve(hf.ADAPTIVE, pitch=pitch), evaluations=1500, seed=1, history=True
    ).history
    assert history[1].traces["share"] == {"Spoiler": 0.5, "DifferentialPitch": 0.5}
    assert history[-1].traces["share"]["Spoiler"] == pytest.approx(0.1, abs=0.02)
    assert sum(snapshot.traces.get("heard", {}).get("rows", 0) for snapshot in history) > 0


def test_weights_fix_the_shares_of_a_portfolio_that_only_explores():
    pitch = strategies.PortfolioPitch(rules=(Spoiler(), strategies.FixedPitch()), exploration=1.0, weights=(3.0,))
    result = hf.optimize("zdt1", attrs.evolve(hf.ADAPTIVE, pitch=pitch), evaluations=300, seed=1, history=True)
    assert result.history[-1].traces["share"] == {"Spoiler": 0.75, "FixedPitch": 0.25}


@pytest.mark.parametrize(
    ("iteration", "progress", "room"), [(0, 0.0, 40), (40, 0.01, 70), (80, 0.02, 100), (5, 0.7, 100)]
)
def test_the_memory_grows_by_iteration_or_by_progress(iteration, progress, room, make_context):
    f = np.random.default_rng(7).random((150, 2))
    context = make_context(iteration=iteration, progress=progress)
    chosen = strategies.GrowingMemory().select(
        hf.Harmonies(x=f, f=f), 100, hf.MOHSG.ranking, hf.MOHSG.crowding, context
    )
    assert len(chosen.rows) == room


@pytest.mark.parametrize("seed", range(3))
def test_corrections_follow_a_curved_equality(seed):
    problem = hf.FunctionProblem(
        lambda x: (x[:, :2], (x**2).sum(axis=1)),
        bounds=[(0, 1)] * 3,
        objectives=[hf.Objective("a", maximize=True), hf.Objective("b", maximize=True)],
        constraints=[hf.Constraint("radius", equals=1)],
        vectorized=True,
    )
    angles = np.linspace(0, np.pi / 2, 100)
    result = hf.optimize(problem, "adaptive", evaluations=2000, seed=seed)
    assert igd(result.f, np.column_stack([np.cos(angles), np.sin(angles)])) < 0.01


def test_only_the_most_broken_of_many_limits_are_modelled():
    def disc(x):
        return x, np.column_stack([np.full((len(x), 100), -1.0), 1 - (x**2).sum(axis=1)])

    problem = hf.FunctionProblem(disc, bounds=[(0, 1)] * 2, objectives=2, constraints=101, vectorized=True)
    assert np.median(-hf.optimize(problem, "adaptive", evaluations=600, seed=1).g[:, -1]) < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_adaptive_is_far_ahead_of_mohsg_on_a_rotated_problem(seed):
    problem = hf.get_problem("shifted_rotated", problem=hf.get_problem("dtlz2", objectives=2), seed=seed)
    ours, papers = (hf.optimize(problem, name, evaluations=3000, seed=seed).f for name in ("adaptive", "mohsg"))
    assert igd(ours, problem.pareto_front()) < 0.5 * igd(papers, problem.pareto_front())
