"""Under noise a result holds estimates of the true values, and the record keeps the readings."""

import csv

import attrs
import moocore
import numpy as np
import pytest
from scipy.stats import norm

import harmonyframe as hf
from harmonyframe.engine.estimates import noise_hint

YIELD = [hf.Objective("yield", maximize=True)]
CURVE = [{"t": t, "yield": 60 - (t - 70) ** 2 / 100} for t in range(20, 101, 10)]


def read_out(known, algorithm="mohsg", **problem):
    """The result of a search that has evaluated nothing beyond `known`."""
    problem = {"variables": [hf.Real("t", 20, 100)], "objectives": YIELD, "noisy": True} | problem
    return hf.Search(hf.LaboratoryProblem(**problem), algorithm, known=known, seed=1, evaluations=500).result()


def test_replicates_are_pooled_in_any_order_and_switch_the_estimates_on():
    known = [*CURVE, {"t": 20, "yield": 34}, {"t": 20, "yield": 95}]
    first, second = (read_out(rows, "frugal", noisy=None) for rows in (known, known[::-1]))
    assert first.records() == [pytest.approx(record) for record in second.records()]
    assert 60 <= first.x[0, 0] <= 80
    assert abs(first.f[0, 0] - 60) < 2 * first.errors[0, 0] < 8
    assert read_out(known, "frugal", noisy=False).f[0, 0] == 95
    assert read_out(known, noisy=None).errors is None  # the paper's presets never switch by themselves


def test_pick_shows_the_estimate_its_error_and_the_count(command, tmp_path):
    readings = [83.3, 67.0, 73.7, 75.7]
    hf.save_result(read_out([{"t": 50, "yield": y} for y in readings] + [{"t": 20, "yield": 30}]), tmp_path / "out")
    [row] = csv.DictReader(command("pick", "out", "--csv").stdout.splitlines())
    expected = {"t": 50, "yield": np.mean(readings), "yield_se": np.std(readings, ddof=1) / 2, "readings": 4}
    assert {name: float(cell) for name, cell in row.items()} == pytest.approx(expected)


def test_a_lucky_reading_loses_to_a_design_that_is_good_every_time():
    rng = np.random.default_rng(0)
    known = [row | {"yield": row["yield"] + rng.normal(0, 1)} for row in CURVE * 3 if row["t"] != 40]
    result = read_out(known + [{"t": 40, "yield": y} for y in (110, 40, 38)])  # its mean is the highest, too
    assert result.x[0, 0] in (60, 70, 80)


def test_a_given_error_says_how_much_a_reading_counts():
    known = [row | {"yield_se": 0.1} for row in CURVE]
    vague, exact = (read_out([*known, {"t": 45, "yield": 90, "yield_se": error}]) for error in (30, 0.1))
    assert (vague.x[0, 0], exact.x[0, 0]) == (70, 45)
    assert vague.records()[0]["yield_se"] == vague.errors[0, 0] < 0.2


def test_penalty_values_do_not_swamp_the_estimates():
    result = read_out(CURVE + [{"t": t, "yield": -1e12} for t in range(21, 30)])
    assert (result.x[0, 0], result.f[0, 0]) == pytest.approx((70, 60), abs=1)


def test_a_peak_far_above_its_tails_does_not_get_their_tiny_error():
    rng = np.random.default_rng(0)
    known = [{"t": t, "yield": (60 if t > 60 else 1e-6) * rng.normal(1, 0.1)} for t in range(20, 101, 4)]
    result = read_out(known)
    assert abs(result.f[0, 0] - 60) < 3 * result.errors[0, 0] < 15


def test_given_errors_that_would_go_unused_get_a_hint():
    f = np.ones((2, 1))
    answers = hf.Answers(f, f[:, :0], errors=f / 10)
    assert "standard errors" in noise_hint(hf.Definition.box([(0, 1)], 1), np.array([[0.0], [1.0]]), answers)


def test_too_few_designs_get_no_invented_error():
    result = read_out(CURVE[:3])
    assert (result.f[0, 0], result.counts[0]) == (51, 1)
    assert np.isnan(result.errors).all()


def test_a_noisy_limit_gives_a_chance_and_an_exact_one_stays_exact():
    rng = np.random.default_rng(1)
    known = [
        {"t": t, "yield": t + rng.normal(), "dirt": t + rng.normal(0, 5), "cost": t % 7} for t in range(20, 101, 4)
    ]
    known += [row | {"yield": row["yield"] + 1, "dirt": row["dirt"] - 1} for row in known[:2]]
    result = read_out(known, constraints=[hf.Constraint("dirt", upper=70), hf.Constraint("cost", upper=6)])
    (_, error, exact), (dirt, cost) = result.errors[0], result.g[0]
    assert result.feasibility[0] == pytest.approx(norm.cdf((70 - dirt) / error))
    assert result.feasibility[0] >= 0.8
    assert 60 <= result.x[0, 0] <= 70
    assert (cost, exact) == (result.x[0, 0] % 7, 0)
    hopeless = read_out(known, constraints=[hf.Constraint("dirt", upper=0)])
    assert not hopeless.feasible
    assert hopeless.least_violating.records()[0]["feasibility"] < 0.01


def test_a_value_derived_from_the_variables_has_no_error():
    result = read_out(CURVE, objectives=[*YIELD, "price"], derived={"price": "t % 13"})
    assert result.f[:, 1].tolist() == (result.x[:, 0] % 13).tolist()
    assert not result.errors[:, 1].any()


def test_targets_limits_and_designs_that_are_not_allowed():
    rng = np.random.default_rng(2)
    known = [{"t": t, "pH": t / 10 + rng.normal(0, 0.05)} for t in range(10, 101, 5)]
    assert read_out(known, objectives=[hf.Objective("pH", target=7)]).f[0, 0] == pytest.approx(7, abs=0.1)
    assert read_out(known, objectives=["pH"]).x[0, 0] == 20  # 10 is outside the bounds
    assert read_out(known, objectives=["pH"], admit=lambda design: design["t"] > 40).x[0, 0] == 45
    assert read_out(known, objectives=["pH"], constraints=[hf.Constraint("pH", lower=4.75)]).x[0, 0] == 50


@pytest.mark.parametrize("seed", range(4))
def test_a_front_is_feasible_undominated_counted_and_the_same_in_any_order(seed):
    rng = np.random.default_rng(seed)
    aims = [hf.Objective("a", maximize=bool(rng.integers(2))), hf.Objective("b", target=rng.choice([None, 0.5]))]
    problem = {"objectives": aims, "constraints": [hf.Constraint(str(rng.choice(["a", "c"])), lower=0.3)]}
    known = []
    for t in rng.choice(np.arange(20, 101, 5), 25).tolist():
        row = {"t": t} | dict(zip("abc", np.r_[t / 100, np.sin(t / 30), t / 90] + rng.normal(0, 0.05, 3), strict=True))
        known.append(row | [{}, {"b": "not measured"}, {"a": np.nan}, {"a_se": 0.05}][rng.integers(4)])
    result, again = (read_out(rows, **problem) for rows in (known, known[::-1]))
    assert np.c_[result.f, result.errors] == pytest.approx(np.c_[again.f, again.errors], rel=1e-9)
    assert len(result)
    assert moocore.is_nondominated(result.definition.minimised(result.f)).all()
    assert not result.definition.violation(result.g, result.f).any()
    for record in result.records():
        assert record["readings"] == sum(row["t"] == record["t"] and not np.isnan(row["a"]) for row in known)


def test_the_surrogate_that_the_user_set_makes_the_estimates():
    class Flat(hf.Surrogate):
        def fit(self, x, y, context):
            return lambda points: (np.zeros(len(points)), np.ones(len(points)))

    result = read_out(CURVE, hf.FRUGAL.changed(pitch=attrs.evolve(hf.FRUGAL.pitch, surrogate=Flat())))
    assert result.f[0, 0] == pytest.approx(np.mean([row["yield"] for row in CURVE]))


def test_a_long_noisy_run_reports_its_true_hypervolume_and_stores_all_of_it(tmp_path):
    rng = np.random.default_rng(3)

    def true(x):
        return np.column_stack([x[:, 0], 1 - np.sqrt(x[:, 0]) + (x[:, 1] - 0.4) ** 2])

    def volume(f):
        return moocore.hypervolume(f, ref=[1.1, 1.1]) / 1.21

    def read(x):
        return true(x) + rng.normal(0, 0.1, x.shape)

    problem = hf.FunctionProblem(read, bounds=[(0, 1)] * 2, objectives=2, vectorized=True, noisy=True)
    algorithm = hf.MOHSG.changed(size=20)
    result = hf.optimize(problem, algorithm, evaluations=160, seed=1, folder=tmp_path, archive=True)
    raw, loaded = hf.load_evaluations(tmp_path), hf.load_result(tmp_path)
    assert abs(volume(result.f) - volume(true(result.x))) < 0.05 < 0.15 < volume(raw.f) - volume(true(result.x))
    assert np.mean(np.abs(result.f - true(result.x)) < 2 * result.errors) > 0.8
    assert len(result) == 20 < len(result.archive)
    assert loaded.records() == result.records()
    assert loaded.archive.records() == result.archive.records()
    assert list(result.to_frame().columns) == ["x1", "x2", "f1", "f2", "f1_se", "f2_se", "readings"]


@pytest.mark.parametrize(("noise", "noisy", "told"), [(0.2, None, True), (0, None, False), (0.2, False, False)])
def test_readings_that_look_noisy_get_a_hint_unless_the_problem_has_spoken(noise, noisy, told):
    rng = np.random.default_rng(4)
    x, definition = rng.random((25, 2)), attrs.evolve(hf.Definition.box([(0, 1)] * 2, 1), noisy=noisy)
    f = np.sin(3 * x[:, :1]) + np.exp(x[:, 1:]) + rng.normal(0, noise, (25, 1))
    assert ("'f1' look noisy" in noise_hint(definition, x, hf.Answers(f, f[:, :0]))) == told


def test_a_design_that_replicates_confirm_is_not_smoothed_away():
    rng = np.random.default_rng(1)
    rough = rng.normal(size=40)  # neighbours have nothing in common
    levels = np.array([*range(40), rough.argmin(), 3, 17])
    readings = rough[levels] + rng.normal(0, 0.05, len(levels))
    problem = hf.FunctionProblem(lambda design: 9.0, variables=[hf.Integer("n", 0, 39)], objectives=1, noisy=True)
    result = hf.Search(problem, evaluations=1, seed=1, known=(levels[:, None], readings[:, None])).result()
    assert (result.x.item(), result.f.item()) == pytest.approx((rough.argmin(), rough.min()), abs=0.15)


@pytest.mark.parametrize("gap", [0, 0.01])
def test_one_pair_that_agrees_by_chance_does_not_make_every_reading_exact(gap):
    known = [{"t": t, "yield": y} for t, y in enumerate(np.random.default_rng(0).normal(size=30))]
    result = read_out([*known, {"t": 0, "yield": known[0]["yield"] + gap}], variables=[hf.Integer("t", 0, 29)])
    assert result.errors[0, 0] > 0.1
