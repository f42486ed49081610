"""`fit_model` and the command `predict`."""

import csv

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe.runs.fitting import expected


def fit(function, x, noise=0.0, noisy=None):
    problem = hf.LaboratoryProblem(bounds=[(0, 1)] * x.shape[1], objectives=1, noisy=noisy)
    y = function(x) + np.random.default_rng(0).normal(0, noise, len(x))
    return hf.fit_model((x, y[:, None]), problem=problem)


def kinked(x):
    return np.abs(4 * x[:, 0] - 2) * (1 + np.abs(x[:, 1] - 0.4))


@pytest.mark.parametrize("noise", [0, 0.15])
def test_intervals_cover_the_truth_of_a_function_that_suits_no_smooth_model(noise):
    covered = []
    for seed in range(4):
        x, new = np.split(np.random.default_rng(seed).random((340, 2)), [40])
        guess = fit(kinked, x, noise, noisy=noise > 0).predict(new)["f1"]
        covered.append(np.abs(guess.mean - kinked(new)) < 1.96 * guess.sd)
        assert np.median(guess.noise) == pytest.approx(noise, rel=0.5)
    assert 0.9 < np.mean(covered) < 0.99


def test_importance_is_the_total_effect_that_algebra_gives():
    # With c = 2x - 1, c1 has a variance of 1/3, and 3 c2 c3 has 1, in which both of its variables take part.
    x = np.random.default_rng(0).random((50, 4))
    model = fit(lambda x: 2 * x[:, 0] + 3 * (2 * x[:, 1] - 1) * (2 * x[:, 2] - 1), x)
    assert model.importance()["f1"] == pytest.approx({"x1": 0.25, "x2": 0.75, "x3": 0.75, "x4": 0}, abs=0.02)
    assert model.quality["f1"].r2 > 0.99


def test_every_kind_of_variable_and_any_recorded_output():
    def made(design):
        cost = np.log(design["dose"]) + {"a": 0, "b": 3, "c": 1}[design["kind"]] + design.get("extra", 0)
        heat = np.sum(design["plies"]) + list(design["order"]).index("q") + ("u" in design["parts"])
        return None if design["count"] == 5 else {"cost": cost, "heat": heat, "label": "text", "id": 1}

    variables = [
        hf.Real("dose", 0.01, 100, log=True),
        hf.Choice("kind", ["a", "b", "c"]),
        hf.Real("extra", 0, 1, when={"kind": ["c"]}),
        hf.Integer("count", 1, 5),
        hf.Real("plies", 0, 1, length=2),
        hf.Permutation("order", ["p", "q", "r"]),
        hf.Subset("parts", ["u", "v", "w"], size=1),
    ]
    problem = hf.FunctionProblem(made, variables=variables, objectives=["cost"])
    search = hf.Search(problem, hf.MOHSG.changed(size=70), seed=1)
    search.tell([made(design) for design in search.ask_designs()])
    model = hf.fit_model(search)
    designs = [design | {"count": 2} for design in hf.Search(problem, "mohsg", seed=2).ask_designs()[:10]]
    guesses, importance = model.predict(designs), model.importance()
    assert list(guesses) == ["cost", "heat"]
    for name, guess in guesses.items():
        assert guess.mean == pytest.approx([made(design)[name] for design in designs], abs=0.4)
    assert list(importance["heat"]) == [variable.name for variable in variables]
    assert importance["heat"]["order"] == pytest.approx((2 / 3) / (2 / 3 + 1 / 6 + 2 / 9), abs=0.03)
    assert importance["cost"]["order"] < 0.01


def test_what_cannot_be_known_is_said_and_gets_no_confident_number(caplog):
    rng = np.random.default_rng(0)
    x = rng.random((20, 2))
    with pytest.raises(hf.InputError, match=r"too few rows.* 3 different designs"):
        fit(kinked, x[:3].repeat(4, axis=0))
    flat = fit(lambda x: np.full(len(x), 7.0), x)
    assert "'f1' is constant (7)" in caplog.text
    assert np.isnan([*flat.predict(x)["f1"].sd, *flat.importance()["f1"].values()]).all()
    assert "too poor to trust" in fit(lambda x: rng.random(len(x)), x).quality["f1"].warning
    assert "too poor to trust" in caplog.text
    assert "look noisy" in caplog.text

    corner = fit(lambda x: x.sum(axis=1), x / 5)
    guess = corner.predict([[0.1, 0.1], [0.1, 0.9]])["f1"]
    assert guess.far.tolist() == [False, True]
    assert guess.sd[0] < 1e-3 < 0.99 * (x / 5).sum(axis=1).std() < guess.sd[1]
    assert "rows [2] lie far outside the data" in caplog.text
    corner.importance()
    assert "the importance is a guess" in caplog.text
    with pytest.raises(hf.InputError, match=r"designs.*'x2'"):
        corner.predict([{"x1": 0.1, "x2": 5}])


def test_designs_that_are_nearly_the_same_do_not_flatter_the_model():
    rng = np.random.default_rng(0)
    x = rng.random((15, 2)).repeat(4, axis=0) + rng.normal(0, 1e-6, (60, 2))
    assert fit(lambda x: np.sin(90 * x).sum(axis=1), x).quality["f1"].r2 < 0.5


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_units_change_nothing(scale):
    x = np.random.default_rng(0).random((12, 2))
    plain, scaled = (fit(lambda x, unit=unit: unit * kinked(x), x).predict(x / 2)["f1"] for unit in (1, scale))
    assert np.r_[scaled.mean, scaled.sd] / scale == pytest.approx(np.r_[plain.mean, plain.sd], rel=1e-3)


@attrs.frozen
class Flat(hf.Surrogate):
    def fit(self, x, y, context):
        return lambda points: (np.zeros(len(points)), np.ones(len(points)))


def test_a_folder_is_modelled_with_the_surrogate_of_its_run(line, tmp_path, monkeypatch, caplog):
    algorithm = hf.FRUGAL.changed(pitch=attrs.evolve(hf.FRUGAL.pitch, surrogate=Flat()))
    hf.optimize(line(), algorithm, evaluations=8, seed=1, folder=tmp_path)
    assert np.ptp(hf.fit_model(tmp_path).predict([[0.2], [0.8]])["f1"].mean) == 0
    monkeypatch.delitem(globals(), "Flat")
    assert hf.fit_model(tmp_path, outputs=["f1"]).predict([[0.2]])["f1"].mean == pytest.approx([0.2], abs=1e-3)
    assert "a Gaussian process stands in" in caplog.text


def test_the_command_predicts_a_file_or_one_design_and_mistakes_are_named(line, command, write):
    result = hf.optimize(line(), hf.MOHSG.changed(size=12), evaluations=12, seed=1, folder="out")
    write("new.csv", "x1\n0.25\n0.5\n")
    rows = list(csv.DictReader(command("predict", "out", "new.csv").stdout.splitlines()))
    assert [float(row["f2"]) for row in rows] == pytest.approx([0.75, 0.5], abs=1e-3)
    assert command("predict", "out", "--design", "x1=0.25", "--output", "f2").stdout.startswith("x1,f2,f2_sd")
    for arguments, said in (
        (["--design", "x=1"], "'x1'"),
        (["--design", "x1=9"], "--design"),
        (["new.csv", "--output", "f3"], "'f3' is no output"),
        ([], "give a file of designs"),
    ):
        done = command("predict", "out", *arguments)
        assert (done.exit_code, said in done.output) == (2, True), done.output
    for source, said in ((result, "only the best designs"), ("new.csv", "also give `problem`")):
        with pytest.raises(hf.InputError, match=said):
            hf.fit_model(source)


def test_suggestions_are_told_only_what_can_be_trusted(line):
    search, rng = hf.Search(line(), hf.MOHSG.changed(size=15), seed=1), np.random.default_rng(0)
    assert expected(hf.MOHSG, search.evaluated(), np.array([[0.5]])) == {}
    search.tell(np.column_stack([search.ask(), rng.random(15)]))
    guesses = expected(hf.MOHSG, search.evaluated(), np.array([[0.5]]))
    assert {name: guess.mean[0] for name, guess in guesses.items()} == pytest.approx({"f1": 0.5}, abs=1e-3)
