"""What a strategy can do and know beyond its own method: rates, draws, lineage, shared state and needs."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe import numerics
from harmonyframe.strategies import FixedPitch, GenotypePitch, PortfolioPitch, TruncatingMemory

BOX = hf.FunctionProblem(lambda x: (x[0], 1 - x[0] + x[1]), bounds=[(0, 1)] * 3, objectives=2)


@attrs.frozen(kw_only=True)
class Rate(hf.Schedule):
    answer: Callable[..., Any]
    hear: Callable[..., Any] = lambda outcome, context: None

    def value(self, progress):
        return 1.0

    def rate_for(self, recall, context):
        return self.answer(recall, context)

    def learn(self, outcome, context):
        self.hear(outcome, context)


@attrs.frozen(kw_only=True)
class Pitch(hf.PitchAdjuster):
    answer: Callable[..., Any] = lambda recall, context: np.full(recall.values.shape, 0.25)

    def adjust(self, recall, context):
        return self.answer(recall, context)


@attrs.frozen(kw_only=True)
class Constant(hf.Draw):
    def draw(self, recall, context):
        return np.full(recall.values.shape, 0.75)


@attrs.frozen(kw_only=True)
class Choosing(hf.Memory):
    answer: Callable[..., Any]

    def select(self, pool, size, ranking, crowding, context):
        if (rows := self.answer(pool, context)) is None:
            return TruncatingMemory().select(pool, size, ranking, crowding, context)
        return hf.Survivors(rows=rows, front=np.zeros(len(rows), dtype=np.intp))


def second_batch(algorithm):
    search = hf.Search(BOX, algorithm, evaluations=1000, seed=1)
    search.tell(BOX.evaluate(search.ask()))
    return search.ask()


def test_rates_can_differ_by_variable_and_by_harmony(small):
    by_variable = Rate(answer=lambda recall, context: np.array([[1.0, 1.0, 0.0]]))
    by_harmony = Rate(answer=lambda recall, context: np.arange(len(recall))[:, None] % 2)
    x = second_batch(attrs.evolve(small, hmcr=by_variable, par=by_harmony, pitch=Pitch(), draw=Constant()))
    assert (x[:, 2] == 0.75).all()
    assert (x[1::2, :2] == 0.25).all()
    assert not np.isin(x[::2, :2], [0.25, 0.75]).any()


def test_a_vector_of_rates_is_refused_since_it_has_two_readings(small):
    with pytest.raises(hf.StrategyError, match=r"Rate.rate_for returned .* \(10, 1\) by harmony, \(1, 3\) by variable"):
        second_batch(attrs.evolve(small, hmcr=Rate(answer=lambda recall, context: np.ones(3))))


def test_a_schedule_hears_where_each_value_came_from_also_after_failures(small):
    heard = []
    rate = Rate(answer=lambda recall, context: 0.6, hear=lambda outcome, context: heard.append(outcome))
    failing = attrs.evolve(BOX, function=lambda x: (x[0], np.nan if x[2] == 0.75 else 1 - x[0]))
    algorithm = attrs.evolve(small, hmcr=rate, par=0.5, pitch=Pitch(), draw=Constant())
    assert hf.optimize(failing, algorithm, evaluations=100, seed=1).failed
    assert len(heard) == 9
    for outcome in heard:
        recalled = np.take_along_axis(outcome.before.x, outcome.donors, axis=0)
        cases = [outcome.origins == origin for origin in (hf.Origin.RECALLED, hf.Origin.ADJUSTED, hf.Origin.DRAWN)]
        assert np.array_equal(outcome.new.x, np.select(cases, [recalled, 0.25, 0.75], np.nan))
    assert {origin for outcome in heard for origin in outcome.origins.flat} == set(hf.Origin)


def test_a_memory_finds_each_child_in_its_pool_through_shared_state(small):
    def note(recall, context):
        context.shared.set("made", moved := context.rng.random(recall.values.shape))
        context.shared.set("donors", recall.donors)
        return moved

    def check(pool, context):
        lineage = pool.lineage
        counts.append((lineage.old, len(lineage)))
        if len(lineage):
            assert np.array_equal(pool.x[lineage.children], context.shared.get("made", pool.x)[lineage.rows])
            assert np.array_equal(lineage.donors, context.shared.get("donors", lineage.donors[:0])[lineage.rows])

    counts, failing = [], attrs.evolve(BOX, function=lambda x: (x[0], np.nan if x[2] > 0.6 else 1 - x[0]))
    algorithm = attrs.evolve(small, hmcr=1.0, par=1.0, pitch=Pitch(answer=note), memory=Choosing(answer=check))
    hf.optimize(failing, algorithm, evaluations=60, seed=1)
    assert counts[0] == (0, 0)
    assert counts[-1][0] == 10
    assert all(0 < children < 10 for _, children in counts[1:])


def test_a_memory_keeps_its_order_and_can_hold_a_row_twice(small):
    pools, rows = [], np.array([3, 1, 1, 0])
    memory = Choosing(answer=lambda pool, context: (pools.append(pool), rows)[1])
    result = hf.optimize(BOX, attrs.evolve(small, memory=memory), evaluations=30, seed=1)
    assert np.array_equal(pools[1].x[:4], pools[0].x[rows])
    assert len(np.unique(result.x, axis=0)) == len(result)


def test_a_strategy_sees_the_objectives_the_budget_and_the_recent_evaluations(small):
    seen, aims = [], ["cost", hf.Objective("life", maximize=True)]
    problem = attrs.evolve(
        BOX, function=lambda x: ((np.inf if x[0] > 0.5 else x[0], 2.0), [x[1] - 1]), objectives=aims, constraints=1
    )
    pitch = Pitch(answer=lambda recall, context: (seen.append(context), context.rng.random(recall.values.shape))[1])
    hf.optimize(problem, attrs.evolve(small, pitch=pitch, remembered=15), evaluations=30, seed=1)
    assert [(c.evaluations, c.budget, len(c.recent), len(c.pending)) for c in seen] == [
        (10, 30, 10, 0),
        (20, 30, 15, 0),
    ]
    assert seen[0].objectives == (hf.Objective("cost"), aims[1])
    recent = seen[1].recent
    assert np.array_equal(recent.f[:, 0], np.where(recent.x[:, 0] > 0.5, np.nan, recent.x[:, 0]), equal_nan=True)
    assert (recent.f[:, 1] == -2).all()
    assert np.array_equal(recent.g[:, 0], recent.x[:, 1] - 1)


@pytest.mark.parametrize("size", [2, 30, 200])
def test_one_harmony_per_iteration_whatever_the_size(size):
    assert len(second_batch(attrs.evolve(attrs.evolve(hf.MOHSG, batch=1), size=size))) == 1


def test_a_sampler_can_make_the_first_sample_small():
    @attrs.frozen(kw_only=True)
    class Few(hf.strategies.UniformSampler):
        def count_for(self, size, context):
            return len(context.space) + 1

    search = hf.Search(BOX, attrs.evolve(hf.MOHSG, sampler=Few()), evaluations=5)
    assert len(search.ask()) == 4
    with pytest.raises(hf.InputError, match="3 cannot fill a first sample of 4"):
        hf.Search(BOX, attrs.evolve(hf.MOHSG, sampler=Few()), evaluations=3)


@pytest.mark.parametrize(
    ("needs", "message"),
    [
        (hf.Needs(least_objectives=3), "at least 3 objectives, and the problem has 2"),
        (hf.Needs(most_variables=2), "1 to 2 variables, and the problem has 3"),
        (hf.Needs(objective_names=["f11"]), "'f11', which the problem lacks; did you mean 'f1'"),
    ],
)
def test_the_needs_of_a_nested_strategy_are_checked_before_any_evaluation(small, needs, message):
    class Needy(Pitch):
        def needs(self):
            return needs

    with pytest.raises(hf.InputError, match=rf"algorithm.pitch.rules\[1\]: Needy .*{message}"):
        hf.Search(BOX, attrs.evolve(small, pitch=PortfolioPitch(rules=(FixedPitch(), Needy()))))


def test_clearing_a_state_forgets_nested_states_and_no_others():
    root = hf.State()
    for state in (root.child("a"), root.child("a").child("b"), root.child("ab")):
        state.set("key", 1)
    root.child("a").clear()
    assert ["key" in s for s in (root.child("a"), root.child("a").child("b"), root.child("ab"))] == [False, False, True]


@pytest.mark.parametrize("step", [2**48, 2**57])
@pytest.mark.parametrize("problem", ["p2", "bnh"])
def test_a_ranking_may_skip_any_numbers(small, step, problem):
    @attrs.frozen(kw_only=True)
    class Sparse(hf.Ranking):
        def rank(self, f, context):
            return numerics.pareto_fronts(f) * step

    sparse = hf.optimize(problem, attrs.evolve(small, ranking=Sparse()), evaluations=200, seed=1)
    assert np.array_equal(sparse.x, hf.optimize(problem, small, evaluations=200, seed=1).x)


@pytest.mark.parametrize("bits", [np.random.MT19937, np.random.Philox, np.random.SFC64, np.random.PCG64DXSM])
def test_any_numpy_generator_moves_every_value_both_ways(make_context, bits):
    context = attrs.evolve(make_context([(0, 1)] * 4), rng=np.random.Generator(bits(1)))
    memory = hf.Harmonies(x=context.rng.random((9, 4)), f=np.zeros((9, 2))).ranked(np.zeros(9, dtype=np.intp))
    recall = hf.Recall(memory=memory, donors=hf.strategies.PerVariableDonors().choose(memory, 400, context))
    steps = GenotypePitch().adjust(recall, context) - recall.values
    assert np.allclose((steps > 0).mean(axis=0), 0.5, atol=0.1)
    assert np.allclose((steps < 0).mean(axis=0), 0.5, atol=0.1)
    assert all(len(set(column)) == 9 for column in recall.donors.T.tolist())


def test_the_history_grows_with_the_iterations_however_large_an_archive_is(line):
    algorithm = attrs.evolve(hf.NICHING, size=10, batch=5)
    runs = (hf.optimize(line(), algorithm, evaluations=10 + 5 * n, seed=1, history=True) for n in (10, 20, 40))
    assert [sum(len(snapshot.f) for snapshot in run.history) for run in runs] == [110, 210, 410]


@attrs.frozen(kw_only=True)
class Noting(hf.PitchAdjuster):
    """Notes its donors, and asks for the first harmony of the memory again."""

    def adjust(self, recall, context):
        context.notes.set("donors", recall.donors)
        context.repeat(recall.memory.x[:1])
        return np.vstack([recall.memory.x[:1], context.sample(len(recall) - 1)])

    def learn(self, outcome, context):
        assert np.array_equal(context.notes.get("donors", outcome.donors[:0])[outcome.rows], outcome.donors)
        context.record("noted", {"rows": len(outcome.rows)})


@pytest.mark.parametrize("skip_repeats", [False, True])
def test_notes_come_back_with_their_batch_and_a_repeat_can_be_asked_for(line, small, tmp_path, skip_repeats):
    algorithm = small.changed(pitch=Noting(), hmcr=1.0, par=1.0, batch=3, avoid_repeats=100)
    search = hf.Search(line(), algorithm, evaluations=22, seed=1, history=True, skip_repeats=skip_repeats)
    search.tell(np.hstack([x := search.ask(), 1 - x]))
    trials = search.suggest(12)
    search.save(tmp_path / "saved")
    search = hf.Search.load(tmp_path / "saved", line(), algorithm=algorithm)
    for trial in reversed(trials):
        search.report(trial.id, (trial.x[0], 1 - trial.x[0]))
    assert sum("noted" in snapshot.traces for snapshot in search.result().history) >= 4
    assert len(np.unique(search.evaluated().x)) == (22 if skip_repeats else 18)


@attrs.frozen(kw_only=True)
class Counting(hf.PitchAdjuster):
    """As a plugin without `context.notes` would, it keeps one running count in its state."""

    def adjust(self, recall, context):
        context.state.set("calls", context.state.get("calls", 0) + 1)
        return context.rng.random(recall.values.shape)

    def learn(self, outcome, context):
        context.state.set("calls", calls := context.state.get("calls", 0) + 1)
        context.record("count", {"calls": calls})


def test_a_checkpoint_knows_which_state_carries_over(line, small, tmp_path):
    def counts(reloaded):
        search = hf.Search(line(), algorithm := small.changed(pitch=Counting(), batch=1), seed=1, history=True)
        for count in (10, 1, 4):
            trials = search.suggest(count)
            if reloaded:
                search.save(tmp_path / "saved")
                search = hf.Search.load(tmp_path / "saved", line(), algorithm=algorithm)
            for trial in trials:
                search.report(trial.id, (trial.x[0], 1 - trial.x[0]))
        return [snapshot.traces["count"]["calls"] for snapshot in search.result().history[1:]]

    assert counts(reloaded=True) == counts(reloaded=False) == [2, 7, 8, 9, 10]


def test_a_design_that_was_really_used_is_not_suggested_again(small):
    problem = hf.LaboratoryProblem(variables=[hf.Integer("n", 1, 30)], objectives=1)
    search = hf.Search(problem, small, evaluations=100, seed=1, skip_repeats=True)
    first = search.suggest(10)
    used = min(set(range(1, 31)) - {trial.design["n"] for trial in first} - set(search.ask()[:, 0]))
    search.report(first[0].id, 1.0, design={"n": used})
    assert used not in [trial.design["n"] for trial in search.suggest(100)]


@attrs.frozen(kw_only=True)
class Signing(hf.PitchAdjuster):
    """Through a nested part of the batch, every second new harmony carries its own value."""

    def adjust(self, recall, context):
        x = context.rng.random(recall.values.shape)
        recall.take(np.arange(len(x))).take(np.arange(0, len(x), 2)).attach("own", x[::2])
        return x


@attrs.frozen(kw_only=True)
class Ageing(hf.Memory):
    """Keeps the youngest."""

    def select(self, pool, size, ranking, crowding, context):
        age = np.nan_to_num(pool.data.get("age", np.full(len(pool), np.nan)), nan=-1) + 1
        own = pool.data.get("own", pool.x + np.nan)
        assert np.array_equal(own[own >= 0], pool.x[own >= 0])
        context.record("pool", {"oldest": age.max(), "signed": (own >= 0).sum(), "size": size, "new": (age == 0).sum()})
        rows = age.argsort(kind="stable")[:size]
        return hf.Survivors(rows=rows, front=rows * 0, data={"age": age})


def test_harmonies_carry_data_through_selection_and_checkpoints(line, small, tmp_path):
    algorithm = small.changed(pitch=Signing(), memory=Ageing(), hmcr=1.0, par=1.0, size=8, batch=4)
    search = hf.Search(line(), algorithm, evaluations=24, seed=1, history=True)
    while not search.done:
        search.tell(np.hstack([x := search.ask(), 1 - x]))
        search.save(tmp_path / "saved")
        search = hf.Search.load(tmp_path / "saved", line(), algorithm=algorithm)
    pools = [snapshot.traces["pool"] for snapshot in search.result().history]
    assert [(pool["oldest"], pool["signed"]) for pool in pools] == [(0, 0), (1, 2), (2, 4), (2, 6), (2, 6)]


def test_size_and_batch_follow_schedules(line, small, tmp_path):
    from harmonyframe.strategies import Linear

    algorithm = small.changed(memory=Ageing(), size=Linear(start=20, end=4), batch=Linear(start=10, end=1))
    result = hf.optimize(line(), algorithm, evaluations=70, seed=1, history=True, folder=tmp_path)
    sizes, batches = ([snapshot.traces["pool"][key] for snapshot in result.history] for key in ("size", "new"))
    assert (algorithm.size, algorithm.batch, sizes[0], sizes[-1], batches[:2]) == (20, 10, 20, 4, [20, 10])
    assert sizes == sorted(sizes, reverse=True) and batches == sorted(batches, reverse=True) and batches[-1] == 1
    assert hf.optimize(line(), algorithm, evaluations=75, history=True, folder=tmp_path, if_exists="resume")
