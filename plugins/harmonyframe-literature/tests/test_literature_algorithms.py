"""Each algorithm against a plain statement of its idea. The test fails if the composition loses any part of it."""

import re
from pathlib import Path

import attrs
import harmonyframe_literature as literature
import numpy as np
import pytest
from click.testing import CliRunner

import harmonyframe as hf
from harmonyframe.cli import main
from harmonyframe.config import load_config
from harmonyframe.strategies import FixedPitch, Linear, TruncatingMemory
from harmonyframe.study import Study, run_study

PAGE = Path(__file__).parents[3] / "docs/literature.md"


@attrs.frozen(kw_only=True)
class Listener(hf.PitchAdjuster):
    """Keeps the outcome of every batch."""

    rule: hf.PitchAdjuster
    heard: list = attrs.field(factory=list, init=False, eq=False)

    def adjust(self, recall, context):
        return self.rule.adjust(recall, context)

    def learn(self, outcome, context):
        self.heard.append(outcome)
        self.rule.learn(outcome, context)


def valley(x):
    return x[0] + sum((x[1:] - 0.3) ** 2), 1 - x[0] + sum((x[1:] - 0.3) ** 2)


def bowl(x):
    return [sum((x - 0.3) ** 2)]


def run(algorithm, function, evaluations, *, variables=6, out=0, initial=None, **changes):
    """The outcomes and the result of a search. With `out`, so many are out at once, and come back in random order."""
    algorithm = attrs.evolve(algorithm, **changes)
    algorithm = attrs.evolve(algorithm, pitch=Listener(rule=algorithm.pitch))
    problem = hf.FunctionProblem(function, bounds=[(0, 1)] * variables, objectives=len(function(np.zeros(variables))))
    search = hf.Search(problem, algorithm, evaluations=evaluations, seed=1, initial=initial, history=True)
    rng, trials = np.random.default_rng(0), search.suggest(out) if out else []
    while trials:
        trial = trials.pop(rng.integers(len(trials)))
        search.report(trial.id, function(trial.x))
        trials += search.suggest(1)
    while not search.done:
        search.tell(np.array([function(x) for x in search.ask()]))
    return algorithm.pitch.heard, search.result()


def stacked(outcomes, name):
    return np.concatenate([getattr(outcome, name) for outcome in outcomes])


def recalled(outcome):
    return np.take_along_axis(outcome.before.x, outcome.donors, axis=0)


def test_classic_hs_replaces_the_worst_one_harmony_at_a_time():
    outcomes, _ = run(literature.CLASSIC_HS, bowl, 150)
    assert len(outcomes) == 100
    for outcome in outcomes:
        assert sorted(outcome.after.f[:, 0]) == sorted([*outcome.before.f[:, 0], outcome.new.f.item()])[:50]


def test_sghs_takes_the_best_value_with_the_chance_par_and_else_steps_from_a_random_row():
    outcomes, _ = run(literature.SGHS, bowl, 150, variables=40)
    same = [outcome.new.x == outcome.before.x[outcome.before.f.argmin()] for outcome in outcomes]
    assert np.mean(same) == pytest.approx(0.98 * 0.9, abs=0.025)


@pytest.mark.parametrize(("progress", "bandwidth"), [(0, 0.1), (0.25, 0.05025), (0.5, 0.0005), (0.9, 0.0005)])
def test_the_bandwidth_of_sghs_falls_for_half_of_the_run(progress, bandwidth):
    memory = hf.Harmonies(x=np.array([[0.2], [0.8]]), f=np.zeros((2, 1))).ranked(np.arange(2))
    context = hf.Context(rng=np.random.default_rng(0), space=hf.Space([hf.Real("x", 0, 1)]), progress=progress)
    x = literature.SGHS.pitch.adjust(hf.Recall(memory=memory, donors=np.zeros((4000, 1), dtype=int)), context)
    steps = x - np.where(x < 0.5, 0.2, 0.8)
    assert np.mean(x < 0.5) == pytest.approx(0.5, abs=0.03)
    assert (steps.min(), steps.max()) == pytest.approx((-bandwidth, bandwidth), rel=0.01)


@attrs.frozen(kw_only=True)
class Noting(literature.SuccessMeanRate):
    """Notes the rates that it gave, by the memory from which each batch was made."""

    given: dict = attrs.field(factory=dict, init=False, eq=False)

    def rate_for(self, recall, context):
        rates = super().rate_for(recall, context)
        self.given[id(recall.donors)] = recall.donors, rates
        return rates


@pytest.mark.parametrize("out", [0, 25])
@pytest.mark.parametrize("rate", ["hmcr", "par"])
def test_the_means_of_sghs_are_those_of_the_survivors(rate, out):
    noting = Noting(**attrs.asdict(getattr(literature.SGHS, rate)) | {"period": 50})
    outcomes, result = run(literature.SGHS, valley, 260, size=20, batch=10, out=out, **{rate: noting})
    rates = np.concatenate([noting.given[id(outcome.donors)][1][:, 0] for outcome in outcomes])
    rates, survived = 1 - rates if rate == "par" else rates, stacked(outcomes, "survived")
    assert (rates.min() >= noting.least, rates.max() < 1) == (True, True)
    expected = [rates[i : i + 50][survived[i : i + 50]].mean() for i in range(0, 150, 50)]
    means = {round(step.traces["rates"][rate.upper()], 10) for step in result.history if "rates" in step.traces}
    assert means >= {noting.mean, *np.round(expected, 10)}


@pytest.mark.parametrize("out", [0, 7])
def test_the_rates_of_psf_hs_are_the_shares_of_origins_in_the_memory(out):
    outcomes, result = run(literature.PSF_HS, valley, 120, size=10, out=out)
    origins = {outcome.new.x[0].tobytes(): outcome.origins[0] for outcome in outcomes}
    assert len(origins) == len(outcomes)
    assert np.mean(stacked(outcomes[:25], "origins") == hf.Origin.DRAWN) == pytest.approx(0.5, abs=0.1)
    steps = zip(outcomes, result.history[-len(outcomes) :], strict=True)
    counted = [(outcome, step) for outcome, step in steps if "rates" in step.traces]
    assert 30 <= len(outcomes) - len(counted) <= 30 + out
    for outcome, step in counted:
        matrix = np.array([origins.get(x.tobytes(), [hf.Origin.DRAWN] * 6) for x in outcome.before.x])
        kept, adjusted = (matrix != hf.Origin.DRAWN).sum(axis=0), (matrix == hf.Origin.ADJUSTED).sum(axis=0)
        assert step.traces["rates"] == pytest.approx(
            {"hmcr": kept.mean() / 10, "par": np.mean(adjusted / kept.clip(1))}
        )
        assert not (outcome.origins[0, kept == 10] == hf.Origin.DRAWN).any()


def test_nghs_moves_the_worst_up_to_its_mirror_image_in_the_best_and_always_replaces_it():
    outcomes, _ = run(literature.NGHS, bowl, 110, size=10, variables=20)
    shares = []
    for outcome in outcomes:
        before, moved = outcome.before, outcome.origins[0] == hf.Origin.ADJUSTED
        best, worst = before.x[before.f.argmin()], before.x[before.f.argmax()]
        shares += list(((outcome.new.x[0] - worst) / ((2 * best - worst).clip(0, 1) - worst))[moved])
        assert sorted(outcome.after.f[:, 0]) == sorted([*sorted(before.f[:, 0])[:-1], outcome.new.f.item()])
    assert any(outcome.new.f.item() > outcome.before.f.max() for outcome in outcomes)
    assert np.quantile(shares, [0, 0.25, 0.75, 1]) == pytest.approx([0, 0.25, 0.75, 1], abs=0.03)
    assert 0.985 < len(shares) / 2000 < 1


def test_opposition_hs_samples_and_draws_opposites():
    first = hf.Search("zdt1", literature.OPPOSITION_HS, seed=1).ask()
    assert first[:50] + first[50:] == pytest.approx(np.ones((50, 30)))
    outcomes, _ = run(literature.OPPOSITION_HS, valley, 150)
    sums = np.concatenate([(recalled(o) + o.new.x)[o.origins == hf.Origin.DRAWN] for o in outcomes])
    assert len(sums) > 10
    assert sums == pytest.approx(1)


@pytest.mark.parametrize("rate", ["hmcr", "par"])
def test_a_rate_of_samohs_stays_only_while_the_variance_of_its_variable_falls(rate):
    schedule, x = getattr(literature.SAMOHS, rate), np.array([[0.2] * 3, [0.8] * 3])
    before, after = (hf.Harmonies(x=x * k, f=x).ranked(np.arange(2)) for k in (1, np.array([0.9, 1, 1.1])))
    context = hf.Context(rng=np.random.default_rng(0), space=hf.Definition.box([(0, 1)] * 3, 3).space)
    recall = hf.Recall(memory=before, donors=np.zeros((1, 3), dtype=int))
    first = schedule.rate_for(recall, context)
    schedule.learn(
        hf.Outcome(rows=np.arange(2), new=after, survived=np.ones(2, bool), before=before, after=after), context
    )
    second = schedule.rate_for(recall, context)
    assert (first == second).tolist() == [[True, False, False]]
    assert schedule.least <= second.min() <= second.max() <= schedule.most


def test_the_steps_of_samohs_follow_the_deviation_of_each_variable():
    outcomes, _ = run(literature.SAMOHS, valley, 1500)
    for outcome in outcomes[0], outcomes[-1]:
        steps = abs(outcome.new.x - recalled(outcome)) / outcome.before.x.std(axis=0)
        assert 0.9 < steps[outcome.origins == hf.Origin.ADJUSTED].max() <= 1
    assert outcomes[-1].before.x[:, 1].std() < outcomes[0].before.x[:, 1].std() / 3


@pytest.mark.parametrize("out", [0, 30])
def test_mohs_d_gives_each_row_its_own_part_of_the_front_and_recalls_from_neighbours(out):
    memory = literature.DecompositionMemory(neighbours=5)
    assert attrs.evolve(literature.MOHS_D.memory, neighbours=5) == memory
    outcomes, _ = run(
        literature.MOHS_D, valley, 1200, size=21, variables=2, out=out, memory=memory, pitch=FixedPitch(bandwidth=0.1)
    )
    assert np.ptp(stacked(outcomes[5:], "donors"), axis=1).max() == 4
    # On the front f = (x, 1 - x), the Tchebycheff value of the weights (w, 1 - w) is least at x = 1 - w.
    assert outcomes[-1].after.x[:, 0] == pytest.approx(np.linspace(1, 0, 21), abs=0.04)
    assert any(len(np.unique(outcome.after.x, axis=0)) < 21 for outcome in outcomes)


@pytest.mark.parametrize("out", [0, 30])
def test_a_child_of_mohs_d_competes_only_among_its_neighbours_also_after_failures(out):
    def failing(x):
        return (np.nan, np.nan) if int(x[1] * 1e6) % 3 == 1 else valley(x)

    memory = literature.DecompositionMemory(neighbours=1)
    outcomes, _ = run(literature.MOHS_D, failing, 300, size=20, out=out, memory=memory, hmcr=0.5)
    full = [outcome for outcome in outcomes if len(outcome.before) == 20]
    homes = [
        (np.flatnonzero((outcome.after.x == x).all(axis=1)).tolist(), [donors[0]])
        for outcome in full
        for x, donors in zip(outcome.new.x, outcome.donors, strict=True)
    ]
    assert len(homes) < 20 * len(full)
    assert sum(bool(rows) for rows, _ in homes) > 10
    assert all(rows == own for rows, own in homes if rows)


def trap(x):
    """A wide valley, and a better one that small steps from it do not reach."""
    return [min(abs(x[0] - 0.3), 100 * abs(x[0] - 0.95) - 1)]


@pytest.mark.parametrize("out", [0, 12])
def test_restarts_leave_a_trap_and_keep_the_best_of_all_starts(out):
    settings = {"size": 5, "batch": 5, "variables": 1, "out": out, "par": 1.0, "initial": np.full((20, 1), 0.3)}
    assert run(literature.CLASSIC_HS, trap, 200, hmcr=1.0, **settings)[1].f.item() >= 0
    memory = literature.RestartMemory(patience=5)
    outcomes, result = run(
        literature.CLASSIC_HS, trap, 600, hmcr=literature.RestartRate(rate=1.0), memory=memory, **settings
    )
    assert result.f.item() == min(outcome.new.f.min() for outcome in outcomes) < 0
    assert result.history[-1].traces["restart"]["restarts"] > 3


@pytest.mark.parametrize("out", [0, 12])
def test_after_a_restart_nothing_from_before_it_is_in_the_memory(out):
    rate = literature.RestartRate(rate=attrs.evolve(literature.SGHS.hmcr, period=5))
    memory = literature.RestartMemory(patience=10)
    outcomes, result = run(
        literature.CLASSIC_HS, lambda x: (x[0], -x[0]), 150, size=5, out=out, hmcr=rate, memory=memory
    )
    restarts = [step.traces.get("restart", {}).get("restarts", 0) for step in result.history[-len(outcomes) :]]
    first = restarts.index(1)
    fresh = next(i for i, outcome in enumerate(outcomes) if i > first and outcome.survived.any())
    assert (outcomes[fresh].origins == hf.Origin.DRAWN).all()
    assert outcomes[fresh].after.x.tolist() == outcomes[fresh].new.x.tolist()
    means = [step.traces["rates"]["HMCR"] for step in result.history if "rates" in step.traces]
    learnt = next(i for i, mean in enumerate(means) if mean != 0.98)
    assert 0.98 in means[learnt + out :]


@attrs.frozen(kw_only=True)
class Ageing(hf.PitchAdjuster):
    """Counts the batches that it has learnt from."""

    def adjust(self, recall, context):
        context.record("age", {"batches": context.state.get("age", 0)})
        return recall.values + 0.01

    def learn(self, outcome, context):
        context.state.set("age", context.state.get("age", 0) + 1)


@pytest.mark.parametrize("out", [0, 4])
def test_a_restart_resets_a_pitch_rule_that_learns(out):
    parts = {"hmcr": literature.RestartRate(), "memory": literature.RestartMemory(patience=10)}
    algorithm = literature.CLASSIC_HS.changed(pitch=literature.RestartPitch(rule=Ageing()), **parts)
    _, result = run(algorithm, lambda x: (x[0], -x[0]), 100, size=5, out=out)
    ages = [step.traces["age"]["batches"] for step in result.history if "age" in step.traces]
    assert len(ages) > 40
    assert 5 < max(ages) < 15


def test_a_restart_passes_on_the_data_that_its_memory_puts_on_harmonies():
    @attrs.frozen(kw_only=True)
    class Marking(hf.Memory):
        def select(self, pool, *others):
            return attrs.evolve(TruncatingMemory().select(pool, *others), data={"mark": pool.x[:, :2]})

    memory, seen = literature.RestartMemory(patience=10, memory=Marking()), []

    @attrs.frozen(kw_only=True)
    class Reading(hf.PitchAdjuster):
        def adjust(self, recall, context):
            seen.append(np.array_equal(recall.memory.data["mark"], recall.memory.x[:, :2]))
            return recall.values

    hmcr = hf.load_registry(["literature"]).schedules.get("restart")()
    run(hf.MOHSG, lambda x: (x[0], -x[0]), 200, size=5, hmcr=hmcr, memory=memory, pitch=Reading())  # always stalled
    assert (len(seen) > 20, all(seen)) == (True, True)


@pytest.mark.parametrize(
    ("part", "fix"),
    [
        ({"hmcr": literature.PSF_HS.hmcr}, 'memory = "origins"'),
        ({"donors": literature.MOHS_D.donors}, 'memory = "decomposition"'),
        ({"memory": literature.RestartMemory()}, 'hmcr = { name = "restart" }'),
        ({"memory": literature.MOHS_D.memory, "size": Linear(start=20, end=5)}, "give it a constant size"),
        ({"memory": literature.MOHS_D.memory, "size": Linear(start=5, end=20)}, "give it a constant size"),
    ],
)
def test_a_strategy_without_its_partner_names_the_fix(part, fix):
    with pytest.raises(hf.InputError, match=re.escape(fix)):
        run(literature.CLASSIC_HS, valley, 60, **part)


@pytest.mark.parametrize("name", [name.lower() for name in literature.__all__ if name.isupper()])
def test_the_toml_in_the_manual_is_the_registered_algorithm(name, tmp_path):
    tables = re.findall(r"```toml\n(\[variants\..*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    (tmp_path / "run.toml").write_text(f'problem = "zdt1"\nalgorithm = "my_{name}"\n' + "".join(tables))
    assert load_config(tmp_path / "run.toml").algorithm == hf.get_algorithm(name) == getattr(literature, name.upper())


def test_no_built_in_hides_a_name():
    tables = hf.load_registry(["literature"]).tables.values()
    offers = [(table.get(e.name), e.offer) for table in tables for e in table if e.provider == "literature"]
    assert len(offers) == len(literature.__all__)
    assert all(found is offered for found, offered in offers)


@pytest.mark.parametrize("name", ["samohs", "opposition_hs", "mohs_d"])
def test_the_difference_from_the_paper_travels_with_the_name_and_its_variants(name, tmp_path):
    assert "our own" in CliRunner().invoke(main, ["describe", name]).stdout
    variant = hf.load_registry().algorithms.get(name).changed(size=10)
    algorithms = {"mine": variant, "plain": hf.MOHSG.changed(size=10)}
    study = Study(problems=["p2"], algorithms=algorithms, seeds=1, evaluations=20, pictures=False)
    (caveat,) = (line for line in run_study(study, tmp_path).verdict().splitlines() if "our own" in line)
    assert caveat.startswith("mine: ")
    assert all("our own" in (tmp_path / file).read_text("utf-8") for file in ("report.html", "tables.tex", "tables.md"))
