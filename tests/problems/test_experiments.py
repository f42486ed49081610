"""Rules, derived values, candidates, targets and limits, from the problem to the result."""

import sys

import attrs
import numpy as np
import pandas as pd
import pytest

import harmonyframe as hf
from harmonyframe.core.answers import Answers
from harmonyframe.storage.bundle import CHECKPOINT
from harmonyframe.study.baselines import results_of

SMALL = {
    **{name: getattr(hf, name.upper()).changed(size=10) for name in ("mohs2", "mohs3", "mohsg", "adaptive", "niching")},
    "frugal": hf.FRUGAL.changed(batch=10),
}
presets = pytest.mark.parametrize("algorithm", SMALL.values(), ids=SMALL)
RECIPES = [{f"n{i}": int(n) for i, n in enumerate(row)} for row in np.random.default_rng(0).integers(10, size=(25, 8))]
COUNTS = [hf.Integer(f"n{i}", 0, 9) for i in range(8)]


def noting(calls, function):
    return lambda design: calls.append(design) or function(design)


def trade_off(design):
    return design["n0"] + design["n2"], design["n1"] - design["n0"]


@presets
def test_every_design_of_every_preset_meets_the_rules(algorithm):
    calls = []
    problem = hf.FunctionProblem(
        noting(calls, lambda d: (d["x"] @ [1, 2, 3, 4], d["t"] - d["x"] @ [1, 4, 9, 7])),
        variables=[hf.Real("x", 0, 1, step=0.01, length=4), hf.Real("t", 0, 1)],
        objectives=2,
        derived={"wet": "x[0] + x[1]"},
        rules=["sum(x) == 1", "wet <= 0.3 + t", "nonzero(x) <= 3", "x[2] * t < 0.2"],
    )
    result = hf.optimize(problem, algorithm, evaluations=30, seed=1)
    x, t = (np.array([design[name] for design in calls]) for name in "xt")
    assert len(calls) == 30
    assert ((100 * x).round().sum(axis=1) == 100).all()
    assert (x == x.round(2)).all()
    assert (x[:, 0] + x[:, 1] <= 0.3 + t + 1e-15).all()
    assert (x == 0).any(axis=1).all()
    assert (x[:, 2] * t < 0.2).all()
    assert all(record["wet"] == sum(record["x"][:2]) for record in result.records())


@presets
def test_each_candidate_is_evaluated_once_and_then_the_run_ends(algorithm):
    calls = []
    problem = hf.FunctionProblem(noting(calls, trade_off), variables=COUNTS, objectives=2, candidates=RECIPES * 2)
    result = hf.optimize(problem, algorithm, evaluations=40, seed=1)
    assert sorted(map(str, calls)) == sorted(map(str, RECIPES))
    assert result.stop_reason == "exhausted"


def test_the_candidates_of_a_noisy_problem_are_repeated():
    calls = []
    problem = hf.FunctionProblem(
        noting(calls, trade_off), variables=COUNTS, objectives=2, candidates=RECIPES, noisy=True
    )
    assert hf.optimize(problem, SMALL["mohsg"], evaluations=40, seed=1).evaluations == 40
    assert all(design in RECIPES for design in calls)


def test_a_known_candidate_with_fewer_digits_is_not_evaluated_again():
    calls, listed = [], [{"a": n / 7} for n in range(7)]
    problem = hf.FunctionProblem(
        noting(calls, lambda d: d["a"]), variables=[hf.Real("a", 0, 1)], objectives=["f"], candidates=listed
    )
    hf.optimize(problem, evaluations=10, seed=1, known=[{"a": 0.1428571, "f": 0.14}])
    assert sorted(design["a"] for design in calls) == [n / 7 for n in (0, 2, 3, 4, 5, 6)]


def test_candidates_come_as_records_a_frame_or_a_file(tmp_path):
    frame = pd.DataFrame(RECIPES).assign(note="in stock")
    frame.to_csv(path := tmp_path / "stock.csv", index=False)
    problems = [
        hf.LaboratoryProblem(variables=COUNTS, objectives=1, candidates=c) for c in (RECIPES, frame, path, str(path))
    ]
    assert len({problem.define() for problem in problems}) == 1
    for candidates, rules, message in [
        ([*RECIPES, RECIPES[0] | {"n3": 11}], [], "row 26.*'n3' is 11"),
        (RECIPES, ["n0 + n1 > 18"], "none of the 25 rows meets the rules"),
        ([], [], "candidates"),
    ]:
        with pytest.raises(hf.InputError, match=message):
            hf.LaboratoryProblem(variables=COUNTS, objectives=1, candidates=candidates, rules=rules)


def test_results_show_the_measured_value_of_a_target_and_keep_a_limit_on_an_objective(tmp_path):
    problem = hf.FunctionProblem(
        lambda d: {"pH": 14 * d["a"], "yield": 100 * d["a"]},
        variables=[hf.Real("a", 0, 1, step=0.05)],
        objectives=[hf.Objective("pH", target=7), hf.Objective("yield", maximize=True)],
        constraints=[hf.Constraint("yield", upper=72)],
    )
    settings = {"algorithm": SMALL["mohsg"], "seed": 1, "folder": tmp_path, "skip_repeats": True, "history": True}
    hf.optimize(problem, evaluations=20, **settings)
    resumed = hf.optimize(problem, evaluations=30, if_exists="resume", **settings)
    for result in (resumed, hf.load_result(tmp_path)):
        assert sorted(result.x[:, 0]) == [0.5, 0.55, 0.6, 0.65, 0.7]
        np.testing.assert_array_equal(result.f, result.x * [14, 100])
        assert result.columns == ("a", "pH", "yield")
        assert result.history[-1].f.min() == 7


def test_a_target_or_a_limit_that_makes_no_sense_is_refused():
    with pytest.raises(hf.InputError, match="one or the other"):
        hf.Objective("pH", target=7, maximize=True)
    with pytest.raises(hf.InputError, match="give the constraint a `lower` or `upper`"):
        hf.LaboratoryProblem(bounds=[(0, 1)], objectives=["y"], constraints=["y"])


def plate(function, **settings):
    return hf.FunctionProblem(
        function,
        variables=[hf.Real("wall t", 1, 4)],
        objectives=["mass", "stress"],
        constraints=[hf.Constraint("margin", lower=0)],
        derived={"margin": "9 - stress", "stress": "sqrt(sx**2 + sy**2)", "mass": "2 * `wall t`", "twice": "2 * sx"},
        **settings,
    )


@pytest.mark.parametrize("vectorized", [False, True])
def test_derived_values_are_objectives_constraints_and_extra_outputs(vectorized):
    problem = plate(lambda d: {"sx": 12 / d["wall t"], "sy": 16 / d["wall t"]}, vectorized=vectorized)
    for record in hf.optimize(problem, SMALL["mohsg"], evaluations=20, seed=1).records():
        t = record["wall t"]
        expected = {"mass": 2 * t, "stress": 20 / t, "margin": 9 - 20 / t, "sx": 12 / t, "sy": 16 / t, "twice": 24 / t}
        assert record == pytest.approx({"wall t": t} | expected)
        assert t >= 20 / 9


@pytest.mark.parametrize(("answer", "message"), [((3, 4), "must name its values"), ({"sx": 3}, "has no 'sy'")])
def test_the_outputs_that_derived_values_need_must_come_by_name(answer, message):
    with pytest.raises(hf.InputError, match=message):
        plate(lambda _: answer).evaluate(np.array([[2.0]]))


def test_tell_takes_the_measured_outputs_or_what_evaluate_gives():
    problem = plate(lambda d: {"sx": 3, "sy": 4 / d["wall t"]})
    results = []
    for answer in (problem.evaluate, lambda x: {"sx": np.full(len(x), 3), "sy": 4 / x[:, 0]}):
        search = hf.Search(problem, SMALL["mohsg"], evaluations=10, seed=1)
        search.tell(answer(search.ask()))
        results.append(search.result().f)
    np.testing.assert_array_equal(*results)


def test_report_and_correct_take_the_measured_outputs():
    search = hf.Search(plate(print), SMALL["mohsg"], evaluations=10, seed=1)
    (trial,) = search.suggest()
    search.report(trial.id, {"sx": 3, "sy": 4}, design={"wall t": 2})
    assert search.evaluated().f.tolist() == [[4, 5]]
    search.correct(trial.id, {"sx": 6, "sy": 8})
    assert search.evaluated().f.tolist() == [[4, 10]]


def test_known_rows_have_a_derived_value_or_what_it_is_made_from(caplog):
    def known(rows):
        done = hf.Search(plate(print), known=rows).evaluated(known=True)
        return np.hstack([done.f, done.g]).tolist()

    rows = [{"wall t": 1, "sx": 3, "sy": 4}, {"wall t": 2, "stress": 7, "margin": 0}, {"wall t": 3, "mass": 6}]
    assert known(rows) == known(pd.DataFrame(rows)) == [[2, 5, 4], [4, 7, 2]]
    assert "row 3: 1 row is passed over as not run" in caplog.text
    assert known(rows[1:2]) == known(([[2]], [[99, 7]], [[0]])) == [[4, 7, 2]]


def test_fixed_values_that_break_a_rule_by_themselves_are_refused():
    problem = hf.LaboratoryProblem(variables=COUNTS, objectives=1, rules=["n0 * n1 < 50", "n2 * n3 > 60"])
    search = hf.Search(problem, SMALL["mohsg"], seed=1)
    with pytest.raises(hf.InputError, match=r"n0 = 9, n1 = 6 can meet 'n0 \* n1 < 50'"):
        search.suggest(fixed={"n0": 9, "n1": 6})
    assert search.suggest(fixed={"n0": 9, "n1": 5, "n2": 9})


def test_a_derived_value_is_absent_failed_or_uncertain_as_its_readings_are():
    definition = attrs.evolve(
        plate(dict).define(), derived={"stress": "sqrt(sx - sy)", "margin": "3 * sx", "mass": "1"}
    )
    readings = np.array([[5, 1], [5, np.nan], [5, np.nan], [1, 5], [np.nan, np.nan]])
    absent = np.isnan(readings) & (np.arange(5) < 3)[:, None]
    extras = [{"stress": 99.0}, {}, {"stress": 7.0}, {}, {}]
    given = Answers(readings, np.empty((5, 0)), extras, absent=absent, errors=np.full((5, 2), [0.03, 0.04]))
    answers = definition.derive(np.ones((5, 1)), given)
    np.testing.assert_equal(answers.f[:, 1], [2, np.nan, 7, np.nan, np.nan])
    assert answers.failed.tolist() == [False, False, False, True, True]
    assert answers.causes == {3: "the derived value 'stress' is nan"}
    np.testing.assert_allclose(answers.errors[0], [np.nan, 0.05 / 4, 0.09], rtol=1e-3)


def test_a_program_gets_derived_placeholders_and_gives_what_derived_values_need(write, command):
    write("solve.py", "import sys; print('SX', 3 / float(sys.argv[1]), 'SY', int(sys.argv[2]))")
    config = f"""
        evaluations = 5
        [problem]
        command = ['{sys.executable}', "solve.py", "{{{{half}}}}", "{{{{cells}}}}"]
        variables = [{{name = "wall t", lower = 1, upper = 4}}, {{name = "n", type = "integer", lower = 1, upper = 5}}]
        objectives = ["stress"]
        rules = ["`wall t` + n <= 6"]
        read = {{ sx = 'SX (\\S+)', sy = 'SY (\\S+)' }}
        derived = {{ stress = "sqrt(sx**2 + sy**2)", half = "`wall t` / 2", cells = "2 * n" }}
        """
    done = command("try", str(write("run.toml", config)), "wall t=2", "n=2")
    assert "stress = 5.0" in done.output
    assert "Warning" not in done.output
    done = command("check", str(write("run.toml", config.replace("+ sy**2", "+ sz**2"))))
    assert "where 'sz', which `derived` needs" in done.output


def test_a_rare_admit_ends_the_run_and_repeats_nothing(caplog):
    calls, rows = [], np.array([[*recipe.values()] for recipe in RECIPES], dtype=float)

    @attrs.frozen
    class Listed(hf.FunctionProblem):
        def admitted(self, x):
            return np.isin(x @ 10.0 ** np.arange(8), rows @ 10.0 ** np.arange(8))

    problem = Listed(noting(calls, trade_off), variables=COUNTS, objectives=2)
    result = hf.optimize(problem, SMALL["adaptive"], evaluations=15, seed=1, initial=RECIPES[:1])
    assert (len(calls), result.stop_reason) == (1, "exhausted")
    assert "list them as `candidates`" in caplog.text
    assert "no new design is left" not in caplog.text


def test_a_rule_that_chance_cannot_meet_is_named():
    problem = hf.FunctionProblem(sum, bounds=[(1, 2)] * 2, objectives=1, rules=["x1 * x2 > 1.1", "x1 / x2 == 1.5"])
    with pytest.raises(hf.InputError, match=r"met 'x1 / x2 == 1.5'\. Only linear"):
        hf.optimize(problem, evaluations=10, seed=1)


def kiln(**settings):
    return hf.FunctionProblem(
        lambda d: (d["x"][0] + (d["oven"] == "old"), (d["heat"] - 5) ** 2 / 25 + d["x"][1] - d["x"][0]),
        variables=[hf.Real("x", 0, 1, length=3), hf.Choice("oven", ["old", "new"]), hf.Integer("heat", 0, 20)],
        objectives=2,
        rules=["sum(x) == 1"],
        **settings,
    )


@pytest.mark.parametrize("algorithm", [SMALL[name] for name in ("mohsg", "frugal")])
def test_fixed_values_hold_for_one_call_and_shared_ones_for_each(algorithm, tmp_path):
    problem, ids, ovens, heats = kiln(per_batch=["heat"]), [], set(), set()
    search = hf.Search(problem, algorithm, evaluations=23, seed=1, folder=tmp_path)
    for fixed in ({"oven": "old", "x[2]": 0.25}, None, {"oven": "new"}, None, {"heat": 3}, None):
        trials = search.suggest(4, fixed=fixed)
        if len(ids) in (0, 8, 16):  # what waits is in the record
            if len(ids) == 8:
                (tmp_path / CHECKPOINT).unlink()
            search = hf.Search(problem, algorithm, evaluations=23, seed=1, folder=tmp_path, if_exists="resume")
            assert [str(trial.design) for trial in search.pending] == [str(trial.design) for trial in trials]
        assert len({trial.design["heat"] for trial in trials}) == 1
        for trial in trials:
            design = trial.design | {"x[2]": trial.design["x"][2]}
            assert all(design[name] == value for name, value in (fixed or {}).items())
            assert design["x"].sum() == pytest.approx(1)
            ids.append(trial.id)
            heats.add(design["heat"])
            ovens |= {design["oven"]} if len(ids) in range(5, 9) else set()
            search.report(trial.id, problem.function(design))
    assert ids == list(range(1, 24))
    assert len(heats) > 2
    assert "new" in ovens


@pytest.mark.parametrize("name", ["mohsg", "frugal"])
def test_each_batch_of_ask_shares_its_values(name):
    problem = kiln(per_batch=["heat", "oven"])
    search = hf.Search(problem, SMALL[name], evaluations=30, seed=1)
    while not search.done:
        x = search.ask()
        assert len(np.unique(x[:, 3:], axis=0)) == 1 < len(np.unique(x, axis=0)) or len(x) == 1
        search.tell(problem.evaluate(x))
    assert len(set(search.evaluated().x[:8, 4])) > 2


@pytest.mark.parametrize("noisy", [False, True])
def test_fixed_values_choose_among_the_candidates_and_never_end_the_search(noisy, caplog):
    problem = hf.LaboratoryProblem(variables=COUNTS, objectives=1, candidates=RECIPES, noisy=noisy)
    search, fitting = hf.Search(problem, evaluations=40, seed=1), [recipe for recipe in RECIPES if recipe["n0"] == 8]
    designs = [trial.design for trial in search.suggest(8, fixed={"n0": 8})]
    assert set(map(str, designs)) == set(map(str, fitting))
    assert len(designs) == (8 if noisy else len(fitting))
    assert ("were found" in caplog.text) != noisy
    assert len(search.suggest(5)) == 5


def test_fixed_values_do_not_push_out_the_users_own_designs():
    own = {"x": [1, 0, 0], "oven": "old", "heat": 1}
    search = hf.Search(kiln(), evaluations=20, seed=1, initial=[own])
    with pytest.raises(hf.InputError, match="come first"):
        search.suggest(2, fixed={"oven": "new"})
    assert [trial.design["heat"] for trial in search.suggest(3, fixed={"heat": 1})] == [1, 1, 1]


def test_check_finds_a_rule_that_nothing_meets_and_a_misspelt_name(write, command):
    config = """
        evaluations = 5
        [problem]
        name = "laboratory"
        variables = [{ name = "width", lower = 0, upper = 1 }, { name = "depth", lower = 0, upper = 1 }]
        objectives = ["load"]
        rules = ["width + depth <= 1", "width * depth > 0.2"]
        derived = { load = "force / widht" }
        """
    assert "if it is misspelt, did you mean 'width'?" in command("check", write("lab.toml", config)).output
    done = command("check", write("lab.toml", config.replace("0.2", "0.3")))
    assert done.exit_code == 2
    assert "met 'width * depth > 0.3'" in done.output


def test_known_designs_that_break_a_rule_are_named_and_not_recommended(caplog):
    known = [{"x": [0, 0, 0.5], "oven": "new", "heat": 5, "f1": -9, "f2": -9}]
    assert hf.optimize(kiln(), SMALL["mohsg"], evaluations=10, seed=1, known=known).f.min() > -9
    assert "breaks the rule 'sum(x) == 1'" in caplog.text


def test_other_libraries_are_held_to_the_rules():
    class Chance(hf.Baseline):
        def solve(self, problem, evaluations, seed):
            space = problem.define().space
            x = problem.repaired(space.decode(np.random.default_rng(seed).random((evaluations, len(space)))))
            yield evaluations, x, problem.evaluate(x), np.empty((len(x), 0))

    (result,) = results_of(Chance(), attrs.evolve(kiln(), rules=["sum(x) == 1", "x[0] * heat < 1"]), 30, 1)
    assert len(result) > 0
    assert all(d["x"].sum() == pytest.approx(1) and d["x"][0] * d["heat"] < 1 for d in result.designs)


def test_rules_that_leave_one_design_give_it_once():
    problem = hf.FunctionProblem(sum, bounds=[(0, 1)] * 2, objectives=1, rules=["x1 + x2 == 1", "x1 == 2 * x2"])
    result = hf.optimize(problem, SMALL["adaptive"], evaluations=20, seed=1, skip_repeats=True)
    assert (result.evaluations, result.stop_reason) == (1, "exhausted")
