"""The true sets are feasible, optimal and complete, and the wrapper keeps them so."""

import pickle

import attrs
import numpy as np
import pytest

from harmonyframe import problems
from harmonyframe.core.definition import Definition, Objective
from harmonyframe.core.errors import InputError
from harmonyframe.interfaces.problem import Problem
from harmonyframe.numerics.points import normalized
from harmonyframe.space.variables import Choice, Integer, Real

KNOWN = [getattr(problems, name)() for name in problems.__all__ if name not in ("WeldedBeam", "ShiftedRotated")]
RESIZED = [getattr(problems, f"DTLZ{i}")(objectives=m) for i in (1, 2, 4, 7) for m in (2, 5)]
UNEQUAL = [problems.MMF10, problems.MMF11, problems.MMF12, problems.MMF13, problems.MMF15, problems.MMF15A]


def values(problem, x):
    answers = problem.evaluate_fully(x)
    return answers.f, answers.g


def feasible_front(problem, x):
    f, g = values(problem, x)
    return f[(g <= 0).all(axis=1)]


def lead(these, those):
    """For each of `those`, the most by which one of `these` is better in every objective."""
    return (those[:, None] - these).min(axis=2).max(axis=1)


@pytest.mark.parametrize("problem", KNOWN + RESIZED, ids=repr)
def test_nothing_beats_the_true_set_and_it_beats_everything(problem):
    space, rng = problem.define().space, np.random.default_rng(1)
    x = problem.pareto_set(301)
    f, g = values(problem, x)
    assert (g <= 0).all()
    near = space.encode(x) + rng.normal(size=x.shape) * 10 ** rng.uniform(-4, -1, (len(x), 1))
    rivals = feasible_front(problem, space.decode(np.vstack([near.clip(0, 1), rng.random((700, len(space)))])))
    scale = np.ptp(f, axis=0)
    nominal = isinstance(problem, tuple(UNEQUAL))
    assert lead(np.vstack([f, rivals]) / scale, f / scale).max() < (2e-3 if nominal else 1e-5)
    uncovered = -lead(problem.pareto_front(2000) / scale, rivals / scale)
    assert uncovered.max() < {2: 0.03, 3: 0.06, 5: 0.3}[f.shape[1]]


@pytest.mark.parametrize("count", [1, 7, 26, 50, 122, 400, 802])
@pytest.mark.parametrize("cls", [problems.MMF2, problems.MMF3, problems.MMF4, problems.MMF5, problems.MMF6])
def test_points_on_the_border_of_a_zone_are_optimal(cls, count):
    f1, f2 = cls().pareto_front(count).T
    np.testing.assert_allclose(f2, 1 - f1**2 if cls is problems.MMF4 else 1 - np.sqrt(f1), atol=1e-12)


@pytest.mark.parametrize(
    ("name", "size"), [("P1", 400), ("P1E", 400), ("P2", 400), ("P3", 400), ("P4", 400), ("P5", 1250), ("P6", 1250)]
)
def test_the_paper_has_its_reference_sizes(name, size):
    problem = getattr(problems, name)()
    assert len(problem.pareto_set()) == len(problem.pareto_front()) == size


def test_the_paper_has_nominal_global_sets():
    assert set(problems.P3().pareto_set()[:, 1]) == {0.25}
    assert np.count_nonzero(np.diff(problems.P4().pareto_set()[:, 0]) > 0.02) + 1 == 10
    x = problems.P5().pareto_set()
    np.testing.assert_allclose(x[:, 1] + np.sqrt(x[:, 2]), 0.75)
    np.testing.assert_allclose(np.unique(x[:, 0]), np.linspace(0.1, 1.1, 25))


@pytest.mark.parametrize("cls", UNEQUAL)
def test_local_sets_come_on_request(cls):
    problem = cls(local=True)
    problem.define().space.encode(problem.pareto_set())
    best, local = np.split(normalized(problem.pareto_front()), 2)
    assert np.median(lead(best, local)) > 0.02
    assert lead(local, local).max() < 1e-9


@pytest.mark.parametrize("problem", KNOWN + RESIZED, ids=repr)
def test_a_count_of_one_gives_a_few_points(problem):
    assert 1 <= len(problem.pareto_front(1)) <= 54


def test_even_fronts():
    np.testing.assert_allclose(np.unique(problems.DTLZ1().pareto_front(15).round(12)), np.linspace(0, 0.5, 5))
    np.testing.assert_allclose(problems.DTLZ4().pareto_front(), problems.DTLZ2().pareto_front(), atol=1e-12)
    assert problems.ZDT6().pareto_front()[0, 0] == pytest.approx(0.2807753191)


def test_unknown_fronts_say_so():
    for problem in (problems.WeldedBeam(), problems.DTLZ5(objectives=4), problems.DTLZ6(objectives=4)):
        assert problem.pareto_front() is None
        assert problems.ShiftedRotated(problem=problem).pareto_set() is None


def test_bad_sizes_are_refused():
    with pytest.raises(InputError, match=r"variables \(3\) must be at least objectives \(4\)"):
        problems.DTLZ2(variables=3, objectives=4)
    with pytest.raises(InputError, match=r"ZDT1\.variables"):
        problems.ZDT1(variables=1)
    with pytest.raises(InputError, match="lower count"):
        problems.ZDT1(variables=100).pareto_set(1_000_000)
    with pytest.raises(InputError, match="2,001 continuous"):
        problems.ShiftedRotated(problem=problems.ZDT1(variables=2001))
    for count in (0, 2.5, 10**9):
        with pytest.raises(InputError, match="count"):
            problems.P2().pareto_front(count)


@pytest.mark.parametrize("rotate", [False, True])
@pytest.mark.parametrize("inner", [problems.ZDT1(), problems.DTLZ7(), problems.OSY(), problems.MMF1()], ids=repr)
def test_the_wrapper_moves_the_set_and_keeps_the_front(inner, rotate):
    problem = problems.ShiftedRotated(problem=inner, seed=3, rotate=rotate)
    x, front = problem.pareto_set(200), inner.pareto_front(200)
    assert 0.005 < x.min() < x.max() < 0.995
    f, g = values(problem, x)
    np.testing.assert_allclose(f, front, atol=1e-6)
    assert (g < 1e-9).all()
    near = x + np.random.default_rng(0).normal(0, 1e-3, x.shape)
    assert lead(feasible_front(problem, near), front).max() < 1e-9
    assert (np.ptp(x, axis=0) > 1e-6).all() or not rotate
    assert not np.allclose(x, attrs.evolve(problem, seed=4).pareto_set(200))
    np.testing.assert_array_equal(values(pickle.loads(pickle.dumps(problem)), x)[0], f)


class Mixed(Problem):
    def define(self):
        variables = [Integer("n", 2, 9), Real("rate", 1e-3, 1e3, log=True), Choice("kind", ["a", "b"])]
        return Definition(variables, [Objective("gain", maximize=True), Objective("cost")])

    def evaluate(self, x):
        return np.column_stack([np.log10(x[:, 1]), x[:, 0] + 10 * x[:, 2]])


def test_the_wrapper_leaves_discrete_variables_and_worsens_what_lies_outside():
    problem = problems.ShiftedRotated(problem=Mixed(), rotate=False)
    assert problem.define().variables[::2] == Mixed().define().variables[::2]
    gain, cost = problem.evaluate(np.column_stack([np.full(999, 7), np.linspace(0, 1, 999), np.ones(999)])).T
    assert gain.max() == pytest.approx(3, abs=0.01)
    assert gain[-1] < 2.96
    assert gain[0] < -3.04
    assert cost.min() == 17 < min(cost[0], cost[-1])
