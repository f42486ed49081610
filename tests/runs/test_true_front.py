"""The result of our own presets is the front of all that the run evaluated or was given."""

import moocore
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe.engine import front


def plain_front(f):
    return {tuple(row) for row in f if not ((f <= row).all(axis=1) & (f < row).any(axis=1)).any()}


@pytest.mark.parametrize(("algorithm", "evaluations"), [("adaptive", 600), ("auto", 510)])
def test_every_non_dominated_design_is_returned(algorithm, evaluations):
    def beam(d):
        a, b, c = d.values()
        return (1.3 * a + 2.1 * b + 3.7 * c, 50 / a + 31 / b + 77 / c), a * b * c - 700

    problem = hf.FunctionProblem(beam, variables=[hf.Integer(n, 1, 10) for n in "abc"], objectives=2, constraints=1)
    search = hf.Search(problem, algorithm, evaluations=evaluations, seed=1)
    while not search.done:
        search.tell([beam(design) for design in search.ask_designs()])
    every = search.evaluated()
    assert {*map(tuple, search.result().f)} == plain_front(every.f[every.g[:, 0] <= 0])
    assert len(search.result()) > 60


def test_a_constraint_that_always_holds_costs_no_design():
    variables = [hf.Integer("n", 1, 80)]
    problem = hf.FunctionProblem(
        lambda d: ((d["n"], (80 - d["n"]) ** 2), -1), variables=variables, objectives=2, constraints=1
    )
    assert len(hf.optimize(problem, seed=1, skip_repeats=True)) == 80


def test_beyond_its_size_the_front_is_chosen_for_hypervolume(line):
    x = np.random.default_rng(0).random((3000, 1)) ** 4
    known, problem = (x, np.hstack([x, 1 - x])), line()
    result = hf.optimize(problem, hf.ADAPTIVE.changed(size=20), evaluations=1, seed=1, known=known)
    even = np.linspace([0, 1], [1, 0], 20)
    assert len(result) == 20
    assert moocore.hypervolume(result.f, ref=[1, 1]) > 0.99 * moocore.hypervolume(even, ref=[1, 1])


def test_the_result_has_at_least_the_hypervolume_of_the_memory():
    fronts = []
    algorithm = hf.ADAPTIVE.changed(size=30)
    result = hf.optimize("dtlz2", algorithm, evaluations=3000, seed=1, callback=lambda status: fronts.append(status.f))
    assert len(result) == 30
    assert moocore.hypervolume(result.f, ref=[1.1] * 3) >= moocore.hypervolume(fronts[-1], ref=[1.1] * 3)


@pytest.mark.parametrize("algorithm", ["adaptive", "niching"])
def test_of_very_many_known_designs_the_memory_sees_a_few_and_the_best(line, algorithm, monkeypatch):
    monkeypatch.setattr(front, "_POOL", 300)
    x = np.random.default_rng(0).random((2000, 2))
    x[1234] = 0
    problem = line(lambda x: x + 1, bounds=[(0, 1)] * 2)
    result = hf.optimize(problem, algorithm, evaluations=1, seed=1, known=(x, x + 1))
    assert result.x[~result.local].tolist()[0] == [0, 0]


def test_a_huge_front_is_thinned_and_keeps_its_ends(line, monkeypatch):
    monkeypatch.setattr(front, "MOST_ROWS", 100)
    search = hf.Search(line(), hf.ADAPTIVE.changed(size=10, batch=20), evaluations=1500, seed=1)
    while not search.done:
        search.tell(np.hstack([x := search.ask(), 1 - x]))
    assert len(search._loop.state.archive[0]) <= 102
    every, result = search.evaluated().x, search.result().x
    assert (result.min(), result.max()) == (every.min(), every.max())
