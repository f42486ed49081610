import random
import warnings

import numpy as np
import pytest
from harmonyframe_pymoo import GDE3, MOEAD, NSGA2, NSGA3, SMSEMOA, PymooProblem
from pymoo.algorithms.moo import gde3, moead, nsga2, nsga3, sms
from pymoo.decomposition.pbi import PBI
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

import harmonyframe as hf

LATTICE = get_reference_directions("das-dennis", 2, n_partitions=11)


@pytest.fixture(params=["nsga2", "nsga3", "sms_emoa", "gde3", "moead", "age_moea2"])
def baseline(request, monkeypatch):
    if request.param == "age_moea2":  # compiling would take longer than all the tests
        monkeypatch.setattr(pytest.importorskip("numba").config, "DISABLE_JIT", True)
        for name, kind in (("float64", np.float64), ("intp", np.intp), ("boolean", np.bool_)):
            monkeypatch.setattr(f"numba.{name}", kind)
    return hf.load_registry(["pymoo"]).baselines.get(request.param)(size=12)


def recorded(function, **statement):
    calls = []
    return hf.FunctionProblem(lambda x: (calls.append(x), function(x))[1], **statement), calls


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (MOEAD(size=12), lambda: moead.MOEAD(LATTICE)),
        (
            MOEAD(size=12, neighbours=4, neighbour_prob=0.5, decomposition="pbi", mutation_eta=5),
            lambda: moead.MOEAD(LATTICE, 4, PBI(), 0.5, mutation=PM(eta=5)),
        ),
        (
            NSGA2(size=12, crossover_prob=0.6, crossover_eta=4, mutation_prob=1, mutation_prob_var=0.4, mutation_eta=7),
            lambda: nsga2.NSGA2(12, crossover=SBX(prob=0.6, eta=4), mutation=PM(prob=1.0, prob_var=0.4, eta=7)),
        ),
        (GDE3(size=12, crossover_prob=0.2, scale_factor=0.7), lambda: gde3.GDE3(12, CR=0.2, F=0.7)),
        (NSGA2(size=12), lambda: nsga2.NSGA2(pop_size=12)),
        (NSGA3(size=12), lambda: nsga3.NSGA3(LATTICE)),
        (SMSEMOA(size=12), lambda: sms.SMSEMOA(pop_size=12)),
        (GDE3(size=12), lambda: gde3.GDE3(pop_size=12)),
    ],
)
def test_a_baseline_finds_what_pymoo_alone_finds(ours, theirs):
    *_, (_, _, f, _) = ours.solve(PymooProblem("zdt1", variables=5), 240, seed=3)
    population = minimize(get_problem("zdt1", n_var=5), theirs(), ("n_eval", 240), seed=3).pop.get("F")
    best = [a for a in population if not any((b <= a).all() and (b < a).any() for b in population)]
    assert sorted(f.tolist()) == np.unique(best, axis=0).tolist()


def test_mixed_variables_signs_constraints_failures_and_budget(baseline):
    def rate(d):
        if d["metal"] == "lead":
            raise hf.EvaluationFailure("it melts")
        return (d["x"], d["x"] + d["on"] + d["n"] / 9 + d["size"] / 9), np.nan if d["n"] == 5 else d["x"]

    problem, calls = recorded(
        rate,
        variables=[
            hf.Real("x", 0.01, 1, log=True),
            hf.Real("fixed", 2, 2),
            hf.Integer("n", 0, 5),
            hf.Binary("on"),
            hf.Choice("metal", ["lead", "steel", "brass"]),
            hf.Catalogue("size", [1, 2.5, 4]),
        ],
        objectives=[hf.Objective("gain", maximize=True), hf.Objective("cost")],
        constraints=[hf.Constraint("reach", lower=0.2, upper=0.9)],
    )
    steps = list(baseline.solve(problem, 305, seed=1))
    assert [step[0] for step in steps] == [*range(12, 305, 12), 305] and len(calls) == 305
    _, x, f, g = steps[-1]
    assert np.array_equal(np.hstack(problem.evaluate(x)), np.hstack([f, g]))
    assert ((g >= 0.2) & (g <= 0.9)).all()
    assert f[:, 0].max() - f[:, 0].min() > 0.3  # with the sign wrong, the front would be one point
    assert np.mean([design["on"] for design in problem.define().space.designs(x)]) < 0.5  # it only costs


def test_a_target_and_a_limit_on_an_objective(baseline):
    problem = hf.FunctionProblem(
        lambda x: (x[0], x[0]),
        bounds=[(0, 10)],
        objectives=[hf.Objective("pH", target=7), hf.Objective("cost")],
        constraints=[hf.Constraint("cost", lower=4)],
    )
    *_, (_, _, f, _) = baseline.solve(problem, 120, seed=1)
    assert 4 <= f.min() < 5 and 6 < f.max() < 8


def test_operator_settings_reach_every_kind_of_variable():
    for variables in [hf.Permutation("p", range(6))], [hf.Real("r", 0, 1), hf.Integer("n", 0, 99), hf.Binary("b")]:
        problem, calls = recorded(lambda _: (0, 0), variables=variables, objectives=2)
        list(NSGA2(size=4, crossover_prob=0, mutation_prob=0).solve(problem, 12, seed=1))
        for variable in variables:
            assert len({str(design[variable.name]) for design in calls}) <= 4


def test_ties_between_infeasible_parents_are_seeded(baseline):
    sequences = []
    for seed in (1, 1, 2):
        problem, calls = recorded(lambda x: ((x[0], 1 - x[0]), 1), bounds=[(0, 1)], objectives=2, constraints=1)
        *_, (_, x, f, g) = baseline.solve(problem, 60, seed)
        assert (x.shape, f.shape, g.shape) == ((0, 1), (0, 2), (0, 1))
        sequences.append(np.ravel(calls).tolist())
    assert sequences[0] == sequences[1] != sequences[2]


def test_one_objective(baseline):
    problem = hf.FunctionProblem(lambda x: (x[0] - 1) ** 2, bounds=[(-5, 5)], objectives=1)
    *_, (_, x, f, _) = baseline.solve(problem, 240, seed=1)
    assert f.shape[1] == 1 and abs(x[0, 0] - 1) < 0.1


def test_a_space_smaller_than_the_population_ends(baseline):
    problem, calls = recorded(lambda d: (d["a"], 1 - d["a"]), variables=[hf.Binary("a")], objectives=2)
    *_, (spent, _, f, _) = baseline.solve(problem, 40, seed=1)
    assert spent == len(calls) <= 40
    assert set(map(tuple, f.tolist())) == {(0, 1), (1, 0)}


def test_a_good_guest(baseline, capfd):
    def state():
        return random.getstate(), str(np.random.get_state()), list(warnings.filters), np.geterr()  # noqa: NPY002

    problem = hf.get_problem("dtlz2")
    next(baseline.solve(problem, 12, seed=1))  # imports add warning filters of their own
    before = state()
    assert list(baseline.solve(problem, 60, seed=1))[-1][0] == 60
    assert state() == before and capfd.readouterr() == ("", "")


def test_one_bad_row_does_not_fail_a_vectorised_batch():
    def rate(x):
        if (x > 0.8).any():
            raise hf.EvaluationFailure("too far")
        return np.hstack([x, 1 - x])

    problem = hf.FunctionProblem(rate, bounds=[(0, 1)], objectives=2, vectorized=True)
    *_, (_, x, _, _) = NSGA2(size=12).solve(problem, 120, seed=1)
    assert 0.7 < x.max() <= 0.8


@pytest.mark.parametrize(
    ("answer", "budget", "error", "message"),
    [
        ((0, 0), 5, hf.InputError, "cannot fill"),
        ((0, 0, 0), 20, hf.InputError, "shape"),
        ((np.nan, 0), 20, hf.EvaluationError, "first generation"),
    ],
)
def test_what_cannot_be_solved_is_an_error(answer, budget, error, message):
    problem = hf.FunctionProblem(lambda _: answer, bounds=[(0, 1)], objectives=2)
    with pytest.raises(error, match=message):
        list(NSGA2(size=10).solve(problem, budget, seed=1))


def test_a_baseline_outside_a_study_says_where_it_runs():
    with pytest.raises(hf.InputError, match="'nsga2' is a baseline, which only a study can run"):
        hf.optimize("zdt1", "nsga2")
