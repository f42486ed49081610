"""Optuna's samplers on harmonyframe's problems."""

import importlib.util

import numpy as np
import optuna
import pytest
from harmonyframe_optuna import GP, NSGA2, NSGA3, TPE, Random, driving

import harmonyframe as hf


def plant(seen):
    def function(x):
        seen.append(x)
        if x["count"] == 4:
            raise hf.EvaluationFailure("jammed")
        return {"cost": x["size"] + x["order"].index("a"), "gain": x["size"] + x.get("speed", 0), "load": x["count"]}

    return hf.FunctionProblem(
        function,
        variables=[
            hf.Real("speed", 1, 9, log=True, when={"drive": ["motor"]}),
            hf.Choice("drive", ["hand", "motor"]),
            hf.Real("size", 0.1, 0.9, step=0.1),
            hf.Integer("count", 0, 10, step=2),
            hf.Binary("flags", length=2),
            hf.Permutation("order", ["a", "b", "c"]),
            hf.Subset("sites", range(4), size=2),
        ],
        objectives=["cost", hf.Objective("gain", maximize=True)],
        constraints=[hf.Constraint("load", lower=1, upper=8)],
        admit=lambda x: x["order"][0] != "c",
        repair=lambda x: {**x, "size": max(x["size"], 0.3)},
    )


@pytest.mark.parametrize("baseline", [TPE(), NSGA2(size=6), NSGA3(size=6), Random()], ids=repr)
def test_every_kind_of_variable_and_rule(baseline, capfd):
    problem, budget = plant(seen := []), 20
    *_, (spent, x, f, g) = baseline.solve(problem, budget, seed=2**40)
    assert spent == len(seen) == budget
    assert all(d["order"][0] != "c" and d["size"] >= 0.3 and len(d["sites"]) == 2 for d in seen)
    feasible = {
        (d["size"] + d["order"].index("a"), d["size"] + d.get("speed", 0)) for d in seen if d["count"] in (2, 6, 8)
    }
    front = {p for p in feasible if not any(q != p and q[0] <= p[0] and q[1] >= p[1] for q in feasible)}
    assert set(map(tuple, f.tolist())) == front != set()
    np.testing.assert_equal(problem.evaluate(x), (f, g))
    assert capfd.readouterr() == ("", "")


def test_a_target_and_a_limit_on_an_objective():
    problem = hf.FunctionProblem(
        lambda x: (x[0], x[0]),
        bounds=[(0, 10)],
        objectives=[hf.Objective("pH", target=7), hf.Objective("cost")],
        constraints=[hf.Constraint("cost", lower=4)],
    )
    *_, (_, _, f, _) = Random().solve(problem, 50, seed=1)
    assert 4 <= f.min() < 5 and 6 < f.max() < 8


def test_it_is_the_run_that_optuna_makes_alone():
    def objective(trial):
        x, y = trial.suggest_float("x1", 0, 1), trial.suggest_float("x2", 0, 1)
        trial.set_constraint("sum", x + y - 0.8)
        return x * y

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=3), direction="maximize")
    study.optimize(objective, n_trials=25)
    seen = []
    problem = hf.FunctionProblem(
        lambda x: seen.append(x.tolist()) or {"area": x[0] * x[1], "sum": x[0] + x[1]},
        bounds=[(0, 1)] * 2,
        objectives=[hf.Objective("area", maximize=True)],
        constraints=[hf.Constraint("sum", upper=0.8)],
    )
    *_, (_, _, f, _) = TPE().solve(problem, 25, seed=3)
    assert seen == [list(trial.params.values()) for trial in study.trials]
    assert f.tolist() == [[study.best_value]]


def test_the_sampler_is_told_of_absent_variables_and_bad_designs():
    class Watching(optuna.samplers.RandomSampler):
        def before_trial(self, study, trial):
            self.study = study

    list(driving.drive(sampler := Watching(seed=1), plant([]), 20))
    trials = sampler.study.get_trials(states=[optuna.trial.TrialState.COMPLETE])
    assert all(("speed" in trial.params) == (trial.params["drive"] == 1) for trial in trials)
    jammed = [i for i, trial in enumerate(trials) if trial.params["count"] == 2]
    assert jammed
    assert all(trials[i].values[0] > trials[0].values[0] for i in jammed)


@pytest.mark.parametrize(
    ("admit", "message"), [(None, "first 20 evaluations failed"), (lambda x: False, "admitted none")]
)
def test_a_hopeless_problem_is_an_error(admit, message):
    problem = hf.FunctionProblem(lambda x: np.nan, bounds=[(0, 1)], objectives=1, admit=admit)
    with pytest.raises(hf.EvaluationError, match=message):
        list(Random().solve(problem, 50, seed=1))


@pytest.mark.skipif(importlib.util.find_spec("torch") is None, reason="GP needs torch")
def test_gp_steps_to_the_bottom_of_a_bowl():
    problem = hf.FunctionProblem(lambda x: (x[0] - 0.6) ** 2, bounds=[(0, 1)], objectives=1)
    *_, (_, _, before, _), (_, _, after, _) = GP().solve(problem, 11, seed=1)
    assert after[0, 0] < before[0, 0] / 4


def test_gp_says_that_it_needs_torch(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(hf.InputError, match="pip install torch"):
        GP().solve(plant([]), 5, seed=1)
