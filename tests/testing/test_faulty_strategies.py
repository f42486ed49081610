"""Each rule of each contract fails for a strategy that breaks it."""

import random
from collections.abc import Callable

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe import testing


def overwrite(array):
    array.setflags(write=True)
    array[0] = array[-1]


# A fault gets an input array, the context and a list that lives on the instance. It returns a number, on which the
# strategy's answer then depends.
def sound(array, context, hidden):
    calls = context.state.get("calls", 0) + 1
    context.state.set("calls", calls)
    return calls + context.rng.random()


def writes(array, context, hidden):
    array += 0.0
    return 0


def unlocks_and_writes(array, context, hidden):
    overwrite(array)
    return 0


def own_generator(array, context, hidden):
    return np.random.default_rng().random()


def numpy_global(array, context, hidden):
    return np.random.random()  # noqa: NPY002


def seeds_numpy_global(array, context, hidden):
    np.random.seed(0)  # noqa: NPY002
    return 0


def python_global(array, context, hidden):
    return random.random()


def divides_by_the_range(array, context, hidden):
    return np.sum(array[:, -1] / np.ptp(array))


def needs_two_rows(array, context, hidden):
    return array[1, 0]


def counts_on_the_instance(array, context, hidden):
    hidden.append(None)
    return len(hidden)


CALLS = []


def counts_in_the_module(array, context, hidden):
    if "started" not in context.state:  # each search starts afresh, so only a checkpoint shows the fault
        context.state.set("started", True)
        CALLS.clear()
    CALLS.append(None)
    return len(CALLS)


@attrs.frozen(kw_only=True, slots=False)
class Faulty:
    fault: Callable = sound
    spoil: Callable = lambda answer: answer
    hidden: list = attrs.field(factory=list, init=False)

    def noise(self, array, context, shape):
        return np.random.default_rng(hash(float(self.fault(array, context, self.hidden))) % 2**32).random(shape)


@attrs.frozen(kw_only=True)
class Ranking(Faulty, hf.Ranking):
    def rank(self, f, context):
        return self.spoil(self.noise(f, context, len(f)).argsort())


@attrs.frozen(kw_only=True)
class Crowding(Faulty, hf.Crowding):
    def distance(self, front, context):
        return self.spoil(self.noise(front.f, context, len(front)))


@attrs.frozen(kw_only=True)
class Keeping(Faulty, hf.Crowding):
    def distance(self, front, context):
        return np.zeros(len(front))

    def keep(self, front, count, context):
        return self.spoil(np.arange(count))


@attrs.frozen(kw_only=True)
class Pitch(Faulty, hf.PitchAdjuster):
    def adjust(self, recall, context):
        return self.spoil(self.noise(recall.memory.f, context, recall.values.shape))


@attrs.frozen(kw_only=True)
class Memory(Faulty, hf.Memory):
    def select(self, pool, size, ranking, crowding, context):
        rows = self.noise(pool.f, context, len(pool)).argsort()[:size]
        return self.spoil(hf.Survivors(rows=rows, front=np.zeros_like(rows)))


@attrs.frozen(kw_only=True)
class Reporting(Memory):
    report_as: Callable

    def report(self, kept, size, crowding, context):
        return self.report_as(np.arange(len(kept)), np.zeros(len(kept), dtype=bool))


@attrs.frozen(kw_only=True)
class AveragingLearner(Pitch):
    def learn(self, outcome, context):
        context.state.set("success", outcome.survived.mean())


@attrs.frozen(kw_only=True)
class Donors(Faulty, hf.Donors):
    def choose(self, memory, count, context):
        return self.spoil((self.noise(memory.f, context, (count, len(context.space))) * len(memory)).astype(int))


@attrs.frozen(kw_only=True)
class Schedule(Faulty, hf.Schedule):
    def value(self, progress):
        return 0.5

    def rate_for(self, recall, context):
        return self.spoil(self.noise(recall.memory.f, context, recall.values.shape))


@attrs.frozen(kw_only=True)
class Draw(Faulty, hf.Draw):
    def draw(self, recall, context):
        return self.spoil(self.noise(recall.memory.f, context, recall.values.shape))


@attrs.frozen(kw_only=True)
class Repair(Faulty, hf.Repair):
    def repair(self, x, context):
        return self.spoil(np.where((x < 0) | (x > 1), self.noise(x, context, x.shape), x))


@attrs.frozen(kw_only=True)
class MirrorsOnce(hf.Repair):
    def repair(self, x, context):
        return 1 - abs(1 - abs(x))


@attrs.frozen(kw_only=True)
class Sampler(Faulty, hf.Sampler):
    whole: bool = True

    def count_for(self, size, context):
        return size * 2 if self.whole else size / 2

    def sample(self, count, context):
        x = context.rng.random((count, len(context.space)))
        return self.spoil(self.noise(x, context, x.shape))


@attrs.frozen(kw_only=True)
class Handler(Faulty, hf.ConstraintHandler):
    def treat(self, pool, context):
        return self.spoil(attrs.evolve(pool, violation=self.noise(pool.f, context, len(pool))))


@attrs.frozen(kw_only=True)
class Surrogate(Faulty, hf.Surrogate):
    def fit(self, x, y, context):
        mean = self.noise(x, context, ())
        return lambda points: self.spoil((np.full(len(points), mean), np.ones(len(points))))


@attrs.frozen(kw_only=True)
class NegativeNoise(Surrogate):
    def fit_noisy(self, readings, context):
        return self.fit(readings.x, readings.mean, context), lambda points: -np.ones(len(points))


@attrs.frozen(kw_only=True)
class Needy(Pitch):
    wants: hf.Needs

    def needs(self):
        return self.wants

    def adjust(self, recall, context):
        SEEN.append((tuple(objective.name for objective in context.objectives), len(context.space)))
        return self.spoil(recall.values)


SEEN = []


@attrs.frozen(kw_only=True)
class Impatient(hf.PitchAdjuster):
    """Takes for granted that each batch is back before the next is made."""

    def adjust(self, recall, context):
        context.state.set("made", context.state.get("made", 0) + 1)
        return recall.values / np.float64(2 - context.state.get("made", 0) + context.state.get("back", 0))

    def learn(self, outcome, context):
        context.state.set("back", context.state.get("back", 0) + 1)


@attrs.define
class Mutable(hf.PitchAdjuster):
    scale: float = 1.0

    def adjust(self, recall, context):
        return recall.values * self.scale


class Undecorated(hf.PitchAdjuster):
    scale: float = 1.0

    def adjust(self, recall, context):
        return recall.values * self.scale


CONTRACTS = {
    hf.Ranking: testing.RankingContract,
    hf.Crowding: testing.CrowdingContract,
    hf.PitchAdjuster: testing.PitchAdjusterContract,
    hf.Memory: testing.MemoryContract,
    hf.Donors: testing.DonorsContract,
    hf.Schedule: testing.ScheduleContract,
    hf.Draw: testing.DrawContract,
    hf.Repair: testing.RepairContract,
    hf.Sampler: testing.SamplerContract,
    hf.ConstraintHandler: testing.ConstraintHandlerContract,
    hf.Surrogate: testing.SurrogateContract,
    hf.Algorithm: testing.AlgorithmContract,
    hf.Problem: testing.ProblemContract,
}


def suite_for(subject):
    suite = next(contract for interface, contract in CONTRACTS.items() if isinstance(subject, interface))()
    setattr(
        suite,
        {testing.ProblemContract: "problem", testing.AlgorithmContract: "algorithm"}.get(type(suite), "strategy"),
        subject,
    )
    return suite


def assert_fails(subject, rule, message):
    with pytest.raises(AssertionError, match=message) as failure:
        getattr(suite_for(subject), f"test_{rule}")()
    assert str(failure.value).startswith(type(subject).__name__)


FAULTS = [
    (writes, "inputs_unchanged", "work on a copy"),
    (unlocks_and_writes, "inputs_unchanged", "changed its input"),
    (own_generator, "deterministic", "one seed differ"),
    (counts_on_the_instance, "deterministic", "one seed differ"),
    (numpy_global, "no_global_randomness", "`numpy.random`"),
    (seeds_numpy_global, "no_global_randomness", "`numpy.random`"),
    (python_global, "no_global_randomness", "`random`"),
    (divides_by_the_range, "tiny_and_degenerate_memories", "RuntimeWarning"),
    (needs_two_rows, "tiny_and_degenerate_memories", "IndexError"),
    (counts_on_the_instance, "state_survives_checkpoint", "resumed search differs"),
    (counts_in_the_module, "state_survives_checkpoint", "resumed search differs"),
]
# A sampler gets no array, and is called once. A surrogate gets at least two different points.
HARMLESS = {
    Sampler: {writes, unlocks_and_writes, divides_by_the_range, needs_two_rows, counts_in_the_module},
    Surrogate: {divides_by_the_range, needs_two_rows},
}


def within_a_composition(fault):
    return attrs.evolve(hf.MOHSG, donors=Donors(fault=fault))


@pytest.mark.parametrize(
    ("make", "fault", "rule", "message"),
    [
        (make, fault, rule, message)
        for make in (
            Ranking,
            Crowding,
            Pitch,
            Memory,
            Donors,
            Schedule,
            Draw,
            Repair,
            Sampler,
            Handler,
            Surrogate,
            within_a_composition,
        )
        for fault, rule, message in FAULTS
        if fault not in HARMLESS.get(make, ()) and (make, rule) != (Sampler, "state_survives_checkpoint")
    ],
)
def test_a_fault_fails_its_rule_in_every_interface(make, fault, rule, message):
    assert_fails(make(fault=fault), rule, message)


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (Ranking(spoil=lambda front: front[1:]), "integers with shape"),
        (Ranking(spoil=lambda front: front * 1.0), "array of float64"),
        (Ranking(spoil=lambda front: front + 1), "it must be 0"),
        (Crowding(spoil=lambda distance: distance[:, None]), "floats with shape"),
        (Crowding(spoil=lambda distance: distance * np.nan), "NaN"),
        (Keeping(spoil=lambda rows: rows[1:]), "integers with shape"),
        (Keeping(spoil=lambda rows: rows * 0), "a row twice"),
        (Pitch(spoil=lambda x: x.T), "numbers with shape"),
        (Pitch(spoil=lambda x: x.tolist()), "must return an array"),
        (Pitch(spoil=lambda x: x + np.inf), "finite"),
        (Memory(spoil=lambda choice: choice.rows), "must return Survivors"),
        (Memory(spoil=lambda choice: attrs.evolve(choice, rows=np.tile(choice.rows, 2))), "must return 1 to"),
        (Memory(spoil=lambda choice: attrs.evolve(choice, archive=choice.rows[:1])), "a row twice"),
        (Reporting(report_as=lambda rows, local: (rows[:0], local[:0])), "at least one"),
        (Reporting(report_as=lambda rows, local: (rows, local[1:])), "booleans with shape"),
        (Donors(spoil=lambda rows: rows[:, 0]), "integers with shape"),
        (Donors(spoil=lambda rows: rows + 1), "0 up to below"),
        (Schedule(spoil=lambda rates: rates[0]), "by variable"),
        (Schedule(spoil=lambda rates: np.nan), "finite"),
        (Draw(spoil=lambda x: x[1:]), "numbers with shape"),
        (Repair(spoil=lambda x: x + 1), r"values in \[0, 1\]"),
        (Repair(spoil=lambda x: x / 2), "within the bounds"),
        (MirrorsOnce(), r"values in \[0, 1\]"),
        (Sampler(spoil=lambda x: x * 2), r"values in \[0, 1\]"),
        (Sampler(spoil=lambda x: x[1:]), "numbers with shape"),
        (Sampler(whole=False), "an integer >= 1"),
        (Handler(spoil=lambda pool: pool.f), "must return Harmonies"),
        (Handler(spoil=lambda pool: pool.take(np.arange(len(pool))[::-1])), "other rows"),
        (Handler(spoil=lambda pool: attrs.evolve(pool, violation=-pool.violation)), "0 is least"),
        (Surrogate(spoil=lambda pair: (pair[0][:, None], pair[1])), "numbers with shape"),
        (Surrogate(spoil=lambda pair: (pair[0], -pair[1])), "0 is least"),
        (NegativeNoise(), "fit_noisy gives a noise of -1"),
        (attrs.evolve(hf.MOHSG, crowding=Keeping(spoil=lambda rows: rows * 0)), "a row twice"),
        (Needy(wants=hf.Needs(least_objectives=9), spoil=lambda x: x.T), "adapted to its needs.*numbers with shape"),
        (Needy(wants=hf.Needs(least_variables=3, most_variables=2)), "no problem has at least 3 and at most 2"),
    ],
)
def test_a_wrong_answer_fails_shapes(strategy, message):
    assert_fails(strategy, "shapes", message)


def test_a_memory_may_hold_a_row_twice():
    suite_for(Memory(spoil=lambda choice: attrs.evolve(choice, rows=choice.rows[[0] * len(choice.rows)]))).test_shapes()


@pytest.mark.parametrize(
    ("needs", "holds"),
    [
        (hf.Needs(least_objectives=3, most_objectives=3), lambda names, d: len(names) == 3),
        (hf.Needs(most_objectives=1, least_variables=13), lambda names, d: (len(names), d) == (1, 13)),
        (
            hf.Needs(most_variables=2, objective_names=["cost", "f1"]),
            lambda names, d: d <= 2 and {"cost", "f1"} <= {*names},
        ),
    ],
)
def test_every_scene_is_adapted_to_the_needs_of_a_strategy(needs, holds):
    calls = []
    for wants in (hf.Needs(), needs):
        SEEN.clear()
        suite_for(Needy(wants=wants)).test_tiny_and_degenerate_memories()
        calls.append(len(SEEN))
    assert calls[0] == calls[1] > 0
    assert all(holds(*seen) for seen in SEEN)


def test_a_draw_that_is_never_used_does_not_pass():
    suite = suite_for(Draw())
    suite.algorithm = attrs.evolve(hf.MOHSG, hmcr=1.0)
    with pytest.raises(AssertionError, match="no value is drawn"):
        suite.test_deterministic()


def test_an_algorithm_that_picks_another_does_not_pass():
    @attrs.frozen(kw_only=True)
    class Picking(hf.Algorithm):
        def fitted(self, definition, evaluations):
            return "mohs2", hf.MOHS2

    picking = Picking(**{field.alias: getattr(hf.MOHSG, field.name) for field in attrs.fields(hf.Algorithm)})
    assert_fails(picking, "shapes", "picks another")


def test_a_composition_must_cope_with_results_in_any_order():
    algorithm = attrs.evolve(hf.MOHSG, pitch=Impatient())
    suite_for(algorithm).test_shapes()
    assert_fails(algorithm, "results_in_any_order", "divide by zero")


def test_every_strategy_of_a_composition_must_be_frozen():
    with pytest.raises(AssertionError, match=r"Mutable.*attrs\.frozen"):
        suite_for(attrs.evolve(hf.MOHSG, pitch=Mutable())).test_can_be_registered()


def test_a_learner_must_cope_with_an_empty_outcome():
    suite_for(AveragingLearner()).test_shapes()
    assert_fails(AveragingLearner(), "tiny_and_degenerate_memories", "after failures.*empty slice")


@pytest.mark.parametrize("strategy", [Mutable(), Undecorated()])
def test_a_class_must_be_frozen(strategy):
    assert_fails(strategy, "can_be_registered", r"attrs\.frozen")


def test_a_strategy_of_another_interface_is_named():
    suite = testing.RankingContract()
    suite.strategy = Crowding()
    with pytest.raises(AssertionError, match="expected a Ranking"):
        suite.test_shapes()


def test_the_global_generators_are_put_back():
    before = np.random.get_state()[1].tolist(), random.getstate()  # noqa: NPY002
    assert_fails(Pitch(fault=numpy_global), "no_global_randomness", "global")
    assert (np.random.get_state()[1].tolist(), random.getstate()) == before  # noqa: NPY002


class Problem(hf.Problem):
    def __init__(self, function=lambda x, calls: x * 1.0, **methods):
        self.function, self.calls = function, 0
        vars(self).update(methods)

    def define(self):
        return hf.Definition.box([(0, 1)] * 2, objectives=2)

    def evaluate(self, x):
        self.calls += 1
        return self.function(x, self.calls)


class KnownByAddress(Problem):
    def fingerprint(self):
        return {"model": str(id(self))}


@pytest.mark.parametrize(
    ("problem", "rule", "message"),
    [
        (Problem(lambda x, _: x.T), "shapes", r"shape \(2, 7\), expected \(7, 2\)"),
        (Problem(lambda x, _: x * np.nan), "shapes", "all 7 evaluations failed"),
        (Problem(rows_per_call=lambda: 0), "shapes", "rows_per_call"),
        (Problem(lambda x, _: x + 0 * x[1]), "tiny_and_degenerate_batches", "on one harmony"),
        (Problem(lambda x, _: x - x.mean(axis=0)), "tiny_and_degenerate_batches", "each row on its own"),
        (Problem(lambda x, _: [[1 / a, b] for a, b in x.tolist()]), "tiny_and_degenerate_batches", "on the bounds"),
        (Problem(lambda x, _: np.square(x, out=x)), "inputs_unchanged", "changed its input"),
        (Problem(lambda x, _: x + np.random.default_rng().random()), "deterministic", "differ"),
        (Problem(lambda x, _: x + random.random()), "no_global_randomness", "`random`"),
        (Problem(lambda x, calls: x + calls), "state_survives_checkpoint", "resumed search differs"),
        (KnownByAddress(), "state_survives_checkpoint", "has changed"),
        (Problem(pareto_set=lambda count: np.full((count, 2), 1.5)), "true_front", "from 0.0 to 1.0"),
        (Problem(pareto_front=lambda count: np.zeros((2, count))), "true_front", r"must be \(k, 2\)"),
    ],
)
def test_a_faulty_problem_fails_its_rule(problem, rule, message):
    assert_fails(problem, rule, message)


SOUND = attrs.evolve(
    hf.MOHSG,
    ranking=Ranking(),
    crowding=Crowding(),
    pitch=Pitch(),
    donors=Donors(),
    hmcr=Schedule(),
    draw=Draw(),
    repair=Repair(),
    sampler=Sampler(),
)


@pytest.mark.parametrize("subject", [SOUND, Keeping(), Memory(), Handler(), Surrogate(), Problem()], ids=type)
def test_without_a_fault_they_all_pass(subject):
    suite = suite_for(subject)
    rules = [name for name in dir(suite) if name.startswith("test_")]
    assert len(rules) == (8 if subject is SOUND else 7)
    for rule in rules:
        getattr(suite, rule)()


@pytest.mark.parametrize("kind", ["permutation[0]", "subset[a]", "pair[a]", "array[0]", "conditional", "choice"])
def test_a_rule_that_fails_on_one_kind_of_variable_is_found(kind):
    def fault(array, context, hidden):
        return 1 / all(variable.name != kind for variable in context.space.variables)

    assert_fails(Pitch(fault=fault), "shapes", "on every kind of variable")
