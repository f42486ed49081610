"""A model is not sure of what its data cannot show."""

import numpy as np
import pytest

import harmonyframe as hf


def fit(function, x):
    return hf.fit_model(
        (x, function(x)[:, None]), problem=hf.LaboratoryProblem(bounds=[(0, 1)] * len(x.T), objectives=1)
    )


def test_clusters_as_a_search_leaves_them_do_not_flatter_the_model():
    rng = np.random.default_rng(0)
    x = np.vstack(
        [rng.random((12, 2)), rng.uniform(0.1, 0.9, (4, 2)).repeat(12, axis=0) + rng.normal(0, 0.01, (48, 2))]
    )
    assert "too poor" in fit(lambda x: np.sin(25 * x).sum(axis=1), x.clip(0, 1)).quality["f1"].warning


def test_variables_that_moved_together_or_never_say_nothing_of_their_own_effect():
    line = np.random.default_rng(0).random(30)
    model = fit(lambda x: 2 * x[:, 0], np.column_stack([line, line, np.full(30, 0.5)]))
    guess = model.predict([[0.5, 0.5, 0.5], [0.6, 0.4, 0.5]])["f1"]
    assert guess.far.tolist() == [False, True]
    assert guess.mean == pytest.approx([1.0, 1.2], abs=guess.sd[1])
    assert np.isnan(list(model.importance()["f1"].values())).tolist() == [False, False, True]


def test_calibration_makes_no_error_larger_than_the_range_of_the_readings():
    x = np.random.default_rng(0).random((30, 2))
    model = fit(lambda x: np.abs(x[:, 0] - 0.95) + x[:, 1], x)
    assert model.predict(x[:, ::-1])["f1"].sd.max() <= 1


def test_a_formula_is_computed_and_idle_columns_share_one_warning(caplog):
    rng, derived = np.random.default_rng(0), {"cost": "abs(a - 0.5) + b / 2"}
    variables = [hf.Real("a", 0, 1), hf.Real("b", 0, 1)]
    problem = hf.LaboratoryProblem(variables=variables, objectives=["y", "cost"], derived=derived)
    rows = [{"a": a, "b": 0, "y": a, "run": i, "day": 1} for i, a in enumerate(rng.random(12))]
    model = hf.fit_model(rows, problem=problem)
    assert [record.message[:32] for record in caplog.records] == ["the extra outputs ['run', 'day']"]
    guess = model.predict([[0.5, 1.0]])["cost"]
    assert (guess.mean[0], guess.sd[0], guess.far[0]) == (0.5, 0, False)
    assert model.importance()["cost"] == pytest.approx({"a": 0.5, "b": 0.5}, abs=0.01)
