"""Small inputs that have broken other optimisers. Those about hypervolume are with the indicators' tests."""

import itertools
import threading
from collections import Counter

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe import strategies
from harmonyframe.evaluation import Threads

PRESETS = [entry.name for entry in hf.load_registry([]).algorithms if entry.name != "auto"]


@pytest.fixture(params=PRESETS)
def preset(request):
    return hf.get_algorithm(request.param).changed(size=10, batch=10 if request.param == "frugal" else None)


def spy(function):
    calls = []

    def watched(x):
        calls.append(dict(x) if isinstance(x, dict) else x.tolist())
        return function(x)

    return watched, calls


def test_ties_among_infeasible_harmonies_are_broken_by_the_seed(line, preset):
    function, calls = spy(lambda x: ((x[0], 1 - x[0]), [1.0]))
    results = [hf.optimize(line(function, constraints=1), preset, evaluations=100, seed=1) for _ in range(2)]
    assert calls[:100] == calls[100:]
    assert not results[0].feasible
    assert results[0].x.shape == (0, 1)
    assert results[0].least_violating.g.tolist() == [[1.0]]


@pytest.mark.parametrize("workers", [4, Threads(count=4)])
def test_workers_do_not_change_the_result(line, small, workers):
    serial, parallel = (hf.optimize(line(), small, evaluations=100, seed=1, workers=w) for w in (1, workers))
    assert serial.x.tobytes() == parallel.x.tobytes()


def test_resuming_twice_in_new_processes_is_the_same_as_one_run(python, tmp_path):
    script = """
        import sys, attrs, harmonyframe as hf
        problem = hf.FunctionProblem(lambda x: (x[0], 1 - x[0]), bounds=[(0, 1)], objectives=2)
        hf.optimize(problem, attrs.evolve(hf.MOHS3, size=10), evaluations=200, seed=1, history=True, folder=sys.argv[1],
                    if_exists="resume", callback=lambda status: status.evaluations == int(sys.argv[2]))
    """
    python(script, "whole", 0)
    for stop in (70, 130, 0):
        python(script, "parts", stop)
        assert hf.load_result(tmp_path / "parts").evaluations == (stop or 200)
    whole, parts = hf.load_result(tmp_path / "whole"), hf.load_result(tmp_path / "parts")
    assert whole.x.tobytes() == parts.x.tobytes()
    assert [snapshot.evaluations for snapshot in parts.history] == list(range(10, 201, 10))
    assert [(s.f.tolist(), s.traces) for s in parts.history] == [(s.f.tolist(), s.traces) for s in whole.history]


def test_a_time_out_is_retried_at_the_same_x(line, small):
    def third_times_out(x):
        if len(calls) == 3:
            raise TimeoutError("too slow")
        return x[0], 1 - x[0]

    function, calls = spy(third_times_out)
    result = hf.optimize(line(function), small, evaluations=30, seed=1, retries=1)
    assert len(calls) == 31
    assert calls[2] in calls[3:11]
    assert result.failed == 0
    assert result.failures == (
        hf.Failure(evaluation=3, design={"x1": calls[2][0]}, cause="TimeoutError: too slow", retried=True),
    )
    assert result.f.tolist() == hf.optimize(line(), small, evaluations=30, seed=1).f.tolist()


def test_a_nan_constraint_loses_to_a_violated_one(line, preset):
    problem = line(lambda x: ((x[0], 1 - x[0]), [np.nan if x[0] < 0.5 else 0.1]), constraints=1)
    result = hf.optimize(problem, preset, evaluations=100, seed=1)
    assert result.least_violating.g.tolist() == [[0.1]]
    assert result.failed == len(result.failures) > 0
    assert result.failures[0].cause == "g1 is nan"


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_never_wins(line, preset, bad):
    result = hf.optimize(line(lambda x: (bad, 0) if x[0] < 0.5 else (x[0], 1 - x[0])), preset, evaluations=100, seed=1)
    assert result.x.min() >= 0.5
    assert result.failed > 0
    assert result.evaluations == 100


def test_the_budget_is_met_exactly_or_refused_before_any_call(line, preset):
    function, calls = spy(lambda x: (x[0], 1 - x[0]))
    if not isinstance(preset.sampler, strategies.SmallSample):  # which takes any budget
        with pytest.raises(hf.InputError, match="evaluations: 5 cannot fill a memory of size 10"):
            hf.optimize(line(function), preset, evaluations=5)
    assert not calls
    assert hf.optimize(line(function), preset, evaluations=25).evaluations == len(calls) == 25


def test_a_used_up_space_ends_the_search(preset):
    function, calls = spy(lambda x: (x["a"] + x["b"], -x["a"]))
    problem = hf.FunctionProblem(function, variables=[hf.Binary("a"), hf.Binary("b")], objectives=2)
    result = hf.optimize(problem, preset, evaluations=100, seed=1, skip_repeats=True)
    assert sorted(tuple(call.values()) for call in calls) == list(itertools.product([False, True], repeat=2))
    assert (result.evaluations, result.stop_reason) == (4, "exhausted")


def test_an_objective_that_holds_a_lock(line, small, tmp_path):
    lock = threading.Lock()

    def locked(x):
        with lock:
            return x[0], 1 - x[0]

    function, calls = spy(locked)
    with pytest.raises(hf.InputError, match=r"cannot be sent to other processes.*_thread\.lock"):
        hf.optimize(line(function), small, evaluations=30, workers=2)
    assert not calls
    assert len(hf.optimize(line(function), small, evaluations=30, history=True, folder=tmp_path).history) == 3
    assert hf.Search.load(tmp_path / "checkpoint.npz", line(function)).done


def test_history_grows_linearly(line, small):
    def size(iterations):
        history = hf.optimize(line(), small, evaluations=10 * iterations, seed=1, history=True).history
        return sum(snapshot.f.nbytes + len(repr(snapshot.traces)) for snapshot in history)

    assert size(40) / size(20) == pytest.approx(2, rel=0.1)


def test_an_integer_is_an_int_and_its_ends_are_as_likely_as_its_middle():
    function, calls = spy(lambda x: (x["x"], 1 - x["x"]))
    problem = hf.FunctionProblem(function, variables=[hf.Integer("n", 0, 5), hf.Real("x", 0, 1)], objectives=2)
    result = hf.optimize(problem, attrs.evolve(hf.MOHSG, size=3000, hmcr=0.5), evaluations=6000, seed=1)
    assert {type(design["n"]) for design in calls + result.designs} == {int}
    for batch in (calls[:3000], calls[3000:]):
        assert Counter(call["n"] for call in batch) == pytest.approx(dict.fromkeys(range(6), 500), rel=0.2)


def test_a_warm_start_out_of_bounds_names_row_and_variable(line, small):
    function, calls = spy(lambda x: (x[0], 1 - x[0]))
    with pytest.raises(hf.InputError, match=r"initial, row 2: 'x1' is 1\.5; it must be a number from 0\.0 to 1\.0"):
        hf.optimize(line(function), small, initial=[[0.5], [1.5]])
    assert not calls


def test_copies_share_a_front(make_context):
    f = np.repeat([[0.0] * 5, [1.0] * 5], 3, axis=0)
    assert strategies.ParetoRanking().rank(f, make_context()).tolist() == [0, 0, 0, 1, 1, 1]


def test_a_constant_objective_adds_no_crowding(make_context):
    def distance(f):
        return strategies.PhenotypeCrowding().distance(hf.Harmonies(x=f, f=f), make_context()).tolist()

    assert distance(np.ones((3, 2))) == [0, 0, 0]
    assert distance(np.array([[1.0, 7], [0, 7], [4, 7], [2, 7]])) == [0.5, np.inf, np.inf, 0.75]


def test_the_archive_returns_more_than_the_memory_holds(line):
    function, calls = spy(lambda x: (x[0], 1 - x[0]))
    algorithm = attrs.evolve(hf.MOHSG, size=5)
    result = hf.optimize(line(function), algorithm, evaluations=50, seed=1, archive=True, skip_repeats=True)
    assert len(result) == 5
    assert len(result.archive) == 50
    assert sorted(result.archive.x.tolist()) == sorted(calls)


def test_a_maximised_objective_keeps_its_sign(line, preset):
    problem = line(lambda x: (x[0], x[0]), objectives=[hf.Objective("up", maximize=True), "down"])
    result = hf.optimize(problem, preset, evaluations=50 if preset.pitch == hf.FRUGAL.pitch else 500, seed=1)
    assert result.f.tolist() == result.x.repeat(2, axis=1).tolist()
    assert result.f.min() < 0.05
    assert result.f.max() > 0.95


@pytest.mark.parametrize(
    ("name", "handler"),
    [(name, None) for name in PRESETS]
    + list(itertools.product(["mohsg", "adaptive", "niching"], [strategies.EpsilonConstraint(), strategies.Penalty()])),
)
def test_an_equality_is_reached_from_an_infeasible_start(name, handler):
    problem = hf.FunctionProblem(
        lambda x: (x[:, :2], x.sum(axis=1)),
        bounds=[(0, 1)] * 3,
        objectives=2,
        constraints=[hf.Constraint("sum", equals=1, tolerance=0.001)],
        vectorized=True,
    )
    algorithm = hf.get_algorithm(name)
    algorithm = attrs.evolve(algorithm, size=20, constraints=handler or algorithm.constraints)
    result = hf.optimize(
        problem, algorithm, evaluations={"frugal": 25, "adaptive": 400}.get(name, 3000), seed=1, history=True
    )
    assert len(result.history[0].f) == 0
    assert result.feasible
    assert np.abs(result.x.sum(axis=1) - 1).max() <= 0.001 + 1e-15


@pytest.mark.parametrize("name", ["mohsg", "adaptive", "niching"])
@pytest.mark.parametrize("sentinel", [1e30, np.finfo(float).max])
def test_a_huge_penalty_value_spoils_nothing(name, sentinel):
    def penalised(x):
        good = x[:, 1:] < 0.4
        f = np.column_stack([x[:, 0], 1 - x[:, 0] + (x[:, 1] - 0.3) ** 2]) - 1
        return np.where(good, f, sentinel), np.where(x[:, :1] < 0.9, -1.0, [sentinel, sentinel])

    problem = hf.FunctionProblem(penalised, bounds=[(0, 1)] * 2, objectives=2, constraints=2, vectorized=True)
    result = hf.optimize(problem, attrs.evolve(hf.get_algorithm(name), size=40), evaluations=1000, seed=1)
    assert len(result) > 20
    assert np.median(np.abs(result.x[:, 1] - 0.3)) < 0.05


def test_a_small_first_sample_that_fails_whole_does_not_end_the_search(line):
    function, calls = spy(lambda x: (x[0], -x[0]) if len(calls) > 30 else None)
    assert hf.optimize(line(function), evaluations=33, seed=1).failed == 30


def test_the_rows_of_a_problem_class_that_name_their_designs_meet_them(small):
    class Reversing(hf.Problem):
        def define(self):
            return hf.Definition.box([(0, 1)], 2)

        def evaluate(self, x):
            return {"x1": x[::-1, 0], "f1": x[::-1, 0], "f2": -x[::-1, 0]}

    result = hf.optimize(Reversing(), small, evaluations=10, seed=1)
    assert np.array_equal(result.x[:, 0], result.f[:, 0])
