import importlib.util
import random
import sys

import numpy as np
import pytest
from harmonyframe_benchmarks import CMAES, CocoProblem, QLogNEHVI

import harmonyframe as hf
from harmonyframe.study import Study, run_study

needs_botorch = pytest.mark.skipif(not importlib.util.find_spec("botorch"), reason="botorch is not installed")


def recorded(function, **statement):
    calls = []
    return hf.FunctionProblem(lambda x: (calls.append(x), function(x))[1], **statement), calls


@pytest.mark.parametrize(
    ("baseline", "budget"),
    [
        (CMAES(), 45),
        pytest.param(QLogNEHVI(initial=14, batch=2, samples=4, restarts=1, raw_samples=8), 15, marks=needs_botorch),
    ],
)
def test_every_kind_of_variable_and_rule_with_a_seed(baseline, budget, capfd):
    def function(x):
        if x["count"] == 4:
            raise hf.EvaluationFailure("jammed")
        return {"gain": x["size"] + x.get("speed", 0), "load": x["count"]}

    def run(seed):
        problem, seen = recorded(
            function,
            variables=[
                hf.Real("speed", 1, 9, log=True, when={"drive": ["motor"]}),
                hf.Choice("drive", ["hand", "motor"]),
                hf.Real("size", 0.1, 0.9, step=0.1),
                hf.Integer("count", 0, 10, step=2),
                hf.Permutation("order", ["a", "b", "c"]),
            ],
            objectives=[hf.Objective("gain", maximize=True)],
            constraints=[hf.Constraint("load", lower=1, upper=8)],
            admit=lambda x: x["order"][0] != "c",
            repair=lambda x: {**x, "size": max(x["size"], 0.3)},
        )
        *_, (spent, x, f, g) = baseline.solve(problem, budget, seed)
        assert spent == len(seen) == budget
        assert all(d["order"][0] != "c" and d["size"] >= 0.3 for d in seen)
        assert f.max() == f.min() == max(function(d)["gain"] for d in seen if d["count"] in (2, 6, 8))
        np.testing.assert_equal(problem.evaluate(x), (f, g))
        return seen[:budget]

    first = run(2**40)  # imports may draw numbers
    state = random.getstate(), str(np.random.get_state())  # noqa: NPY002
    assert first == run(2**40)
    assert baseline != CMAES() or first != run(1)
    assert state == (random.getstate(), str(np.random.get_state())) and capfd.readouterr() == ("", "")  # noqa: NPY002


def test_cma_es_is_the_run_that_cma_makes_alone():
    import cma

    problem, seen = recorded(lambda x: float(x @ x), bounds=[(0, 1)] * 3, objectives=1)
    list(CMAES(sigma=0.3, size=9, active=False).solve(problem, 90, seed=5))
    rng, theirs = np.random.default_rng(5), []
    options = {"bounds": [0, 1], "popsize": 9, "CMA_active": False, "seed": np.nan, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(rng.random(3), 0.3, options | {"randn": lambda *n: rng.standard_normal(n)})
    strategy.optimize(lambda x: theirs.append(x.copy()) or float(x @ x), iterations=10)
    assert np.array_equal(seen, theirs)


def test_cma_es_restarts_with_a_larger_population_and_takes_one_variable():
    problem = hf.FunctionProblem(lambda x: 0.0, bounds=[(0, 1)], objectives=1)
    sizes = np.diff([0, *(spent for spent, *_ in CMAES(size=4, growth=3).solve(problem, 200, seed=1))])
    assert list(dict.fromkeys(sizes))[:3] == [4, 12, 36]


def test_cma_es_finds_a_target_on_a_constraint():
    problem = hf.FunctionProblem(
        lambda x: {"pH": x[0] + x[1], "dose": x[0] + x[1]},
        bounds=[(0, 10)] * 2,
        objectives=[hf.Objective("pH", target=7)],
        constraints=[hf.Constraint("dose", lower=15)],
    )
    *_, (_, _, f, _) = CMAES().solve(problem, 300, seed=1)
    assert 15 <= f[0, 0] < 15.01


@needs_botorch
def test_qlognehvi_finds_a_constrained_front_with_a_maximised_objective():
    problem, seen = recorded(
        lambda x: {"gain": x[0], "cost": x[0] + 3 * x[1], "reach": x[0]},
        bounds=[(0, 1)] * 2,
        objectives=[hf.Objective("gain", maximize=True), "cost"],
        constraints=[hf.Constraint("reach", upper=0.6)],
    )
    list(QLogNEHVI(initial=10, batch=3, reference=[0, 1], samples=16, restarts=2, raw_samples=64).solve(problem, 13, 1))
    assert (np.array(seen[10:]) < [0.62, 0.02]).all()  # 1% of the box


@pytest.mark.parametrize(
    ("statement", "error", "message"),
    [
        ({"objectives": 2}, hf.InputError, "takes one objective"),
        ({"objectives": 1}, hf.EvaluationError, "evaluations failed"),
        ({"objectives": 1, "admit": lambda x: False}, hf.EvaluationError, "admitted none"),
    ],
)
def test_what_cannot_be_solved_is_an_error(statement, error, message):
    with pytest.raises(error, match=message):
        list(CMAES(size=500).solve(hf.FunctionProblem(lambda x: np.nan, bounds=[(0, 1)] * 2, **statement), 30, seed=1))


def test_a_study_refuses_cma_es_on_two_objectives_before_any_run():
    with pytest.raises(hf.InputError, match="CMAES needs 1 objectives, and the problem has 2"):
        Study(problems=["zdt1"], algorithms=["cma_es"])


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "botorch", None)
    with pytest.raises(hf.InputError, match="pip install 'botorch'"):
        next(QLogNEHVI().solve(hf.get_problem("bnh"), 10, seed=1))


def test_a_study_scores_cma_es_against_cocos_optimum():
    problems = {"sphere": CocoProblem(function=1, variables=2)}
    study = Study(problems=problems, algorithms=["cma_es"], indicators=["igd"], seeds=2, evaluations=400)
    assert (run_study(study).to_frame()["igd"] < 1e-6).all()
