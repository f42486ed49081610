"""Pooling, features, and the Gaussian process for noisy readings and for many rows, against plain definitions."""

import attrs
import numpy as np
import pytest
from scipy import stats

import harmonyframe as hf
from harmonyframe.models import GaussianProcess, Replicates, features, gaussian_process


def test_pooling_gives_the_textbook_statistics_in_any_order():
    rng = np.random.default_rng(0)
    x, y = rng.integers(4, size=(30, 1)) / 4, rng.normal(5, 2, 30)
    errors, y[x[:, 0] == 0.75], y[0] = np.where(x[:, 0] == 0, rng.random(30), np.nan), np.nan, np.nan
    pooled, order = Replicates.of(x, y, errors), rng.permutation(30)
    assert pooled.x[:, 0].tolist() == list(dict.fromkeys(x[:, 0]))
    for point, mean, count, scatter, error in zip(*attrs.astuple(pooled), strict=True):
        rows = (x[:, 0] == point[0]) & ~np.isnan(y)
        assert count == rows.sum()
        if point == 0:
            weights = errors[rows] ** -2
            assert (mean, error) == pytest.approx((np.average(y[rows], weights=weights), weights.sum() ** -0.5))
        else:
            expected = (y[rows].mean(), y[rows].std(ddof=1)) if count else (np.nan, 0)
            assert (mean, scatter, error) == pytest.approx((*expected, np.nan), nan_ok=True)
    again = Replicates.of(x[order], y[order], errors[order])
    np.testing.assert_array_equal(np.sort(again.mean), np.sort(pooled.mean))


def test_a_surrogate_with_only_fit_gets_distinct_points_and_its_errors_are_widened(make_context):
    class Nearest(hf.Surrogate):
        def fit(self, x, y, context):
            assert len(np.unique(x)) == len(x) == 2
            return lambda points: (y[np.abs(points - x.T).argmin(axis=1)], np.zeros(len(points)))

    readings = Replicates.of(np.array([[0.0], [1], [0], [1]]), np.array([-2.0, 0, 0, 2]))
    forecast, noise = Nearest().fit_noisy(readings, make_context())
    assert np.array(forecast(readings.x)) == pytest.approx(np.array([[-1, 1], [1, 1]]))
    assert noise(readings.x) == pytest.approx([2**0.5] * 2)


def test_the_noisy_gradient_is_that_of_the_textbook_posterior():
    rng = np.random.default_rng(1)
    x = rng.random((8, 2))[rng.integers(8, size=16)]
    readings = Replicates.of(x, rng.normal(size=16), np.where(x[:, 0] > 0.7, 0.3, np.nan))
    assert 0 < np.isnan(readings.error).sum() < len(readings)
    gp, c, learnt, repeats = gaussian_process, 2 * readings.x - 1, np.isnan(readings.error), readings.count - 1
    centre = np.r_[gp._NOISY_MEAN, 0, 0, 0, 0]
    spread = np.r_[gp._NOISY_SPREAD, [gp._COLUMN_SPREAD] * 2, [gp._TILT_SPREAD] * 2]

    def cost(theta):
        (curved, linear, squares, products, noise, shared), own = np.exp(theta[:6]), np.exp(theta[6:8]) / 2
        dot, q, gaps = c * own @ c.T, c**2 - 1 / 3, shared * ((c[:, None] - c) ** 2 @ own)
        k = curved / (1 + gaps)
        k += 1 + linear * dot + squares * (q * own @ q.T) + products * dot**2
        usual, freedom = noise * np.exp(c @ theta[8:]), gp._NOISE_FREEDOM
        variance = (freedom * usual + repeats * readings.scatter**2) / (freedom + repeats)
        k += np.diag(np.where(learnt, variance / readings.count, readings.error**2))
        replicates = -stats.f.logpdf(readings.scatter**2 / usual, repeats, freedom) + np.log(usual)
        prior = (((theta - centre) / spread) ** 2).sum() / 2
        return prior + replicates[learnt & (repeats > 0)].sum() - stats.multivariate_normal.logpdf(readings.mean, cov=k)

    theta = centre + rng.normal(0, 0.5, 10)
    slopes = [(cost(theta + step) - cost(theta - step)) / 2e-5 for step in 1e-5 * np.eye(10)]
    assert gp._NoisyPosterior(gp._terms(readings.x), readings, theta).gradient() == pytest.approx(slopes, abs=1e-5)


def test_noise_that_grows_across_the_box_is_learnt(make_context):
    rng = np.random.default_rng(2)
    x = rng.random((150, 1))
    y = np.sin(5 * x[:, 0]) + rng.normal(0, 0.05 * 10 ** x[:, 0])
    _, noise = GaussianProcess().fit_noisy(Replicates.of(x, y), make_context())
    assert noise(np.array([[0.2], [0.8]])) == pytest.approx(0.05 * 10 ** np.array([0.2, 0.8]), rel=0.3)


def test_inducing_points_give_nearly_the_exact_forecast_of_all_rows(make_context, monkeypatch):
    rng = np.random.default_rng(3)
    x, points = rng.random((500, 2)), rng.random((50, 2))
    readings = Replicates.of(x, np.sin(5 * x[:, 0]) + x[:, 1] + rng.normal(0, 0.3, 500))
    monkeypatch.setattr(gaussian_process, "_TUNED_ROWS", 60)
    exact = GaussianProcess().fit_noisy(readings, make_context())[0](points)
    few = GaussianProcess().fit_noisy(readings.take(np.arange(60)), make_context())[0](points)
    truth = np.sin(5 * points[:, 0]) + points[:, 1]
    assert np.abs(exact[0] - truth).mean() < 0.6 * np.abs(few[0] - truth).mean()
    for name, value in {"_EXACT_ROWS": 100, "_FEWEST_INDUCING": 100, "_WORK": 0}.items():
        monkeypatch.setattr(gaussian_process, name, value)
    sparse = GaussianProcess().fit_noisy(readings, make_context())[0](points)
    assert 0 < np.abs(sparse[0] - exact[0]).mean() < 0.01
    assert np.median(sparse[1] / exact[1]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("width", [1, 30])
def test_descriptors_put_like_values_near_each_other_and_keep_equal_ones_apart(width):
    sizes = {"a": 1, "b": 9, "c": 1.1, "d": 9}
    descriptors = {name: [size ** (1 + i / 30) for i in range(width)] for name, size in sizes.items()}
    space = hf.Space([hf.Choice("ligand", list(sizes), descriptors=descriptors)])
    points = features((np.arange(4)[:, None] + 0.5) / 4, space)
    gaps = np.linalg.norm(points[:, None] - points, axis=2)
    assert 0 <= points.min() <= points.max() <= 1
    assert gaps[0, 2] < gaps[0, 1] / 2
    assert gaps[1, 3] > 0
