"""The parts of the search on models, each against a plain definition."""

import moocore
import numpy as np
import pytest
from scipy.stats import spearmanr

import harmonyframe as hf
from harmonyframe.models import gaussian_process
from harmonyframe.models.whitening import whitener
from harmonyframe.strategies import GaussianProcess
from harmonyframe.strategies.modelled.evidence import known_front, nearest_evidence
from harmonyframe.strategies.modelled.gains import LOGISTIC_SCALE, expected_gain
from harmonyframe.strategies.modelled.merit import Merit
from harmonyframe.strategies.modelled.models import Models, Prospects
from harmonyframe.strategies.modelled.warps import Warp, likeliest_warp


def sphere_points(count, objectives, rng):
    points = np.abs(rng.normal(size=(count, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def added_volume(front, points, reference):
    before = moocore.hypervolume(front, ref=reference)
    return np.array([moocore.hypervolume(np.vstack([front, point]), ref=reference) - before for point in points])


@pytest.mark.parametrize("objectives", [1, 2, 3])
def test_a_certain_gain_is_the_added_hypervolume(objectives):
    rng = np.random.default_rng(1)
    front = sphere_points(25, objectives, rng).round(1)  # with ties and dominated rows
    points, reference = rng.uniform(-0.2, 1.2, (60, objectives)), np.full(objectives, 1.1)
    gain = expected_gain(front, np.full(objectives, -10.0), reference, rng)
    assert gain(points, 0 * points) == pytest.approx(added_volume(front, points, reference), abs=1e-5)


def test_an_uncertain_gain_is_the_mean_over_the_forecast():
    rng = np.random.default_rng(1)
    front, reference, mean, deviation = sphere_points(6, 2, rng), np.full(2, 1.3), np.array([0.8, 0.7]), [0.1, 0.3]
    draws = rng.logistic(mean, LOGISTIC_SCALE * np.array(deviation), (3000, 2))
    gain = expected_gain(front, np.full(2, -10.0), reference, rng)(mean[None], np.array([deviation]))
    assert gain[0] == pytest.approx(added_volume(front, draws, reference).mean(), rel=0.1)


def test_the_gain_for_five_objectives_ranks_designs_much_as_the_hypervolume_does():
    rng = np.random.default_rng(1)
    front, reference = sphere_points(30, 5, rng), np.full(5, 1.1)
    points = sphere_points(60, 5, rng) * rng.uniform(0.6, 1.0, (60, 1))
    gain = expected_gain(front, np.full(5, -10.0), reference, rng)(points, 0 * points)
    assert spearmanr(gain, added_volume(front, points, reference)).statistic > 0.7


def test_no_gain_is_expected_below_a_lowest_value_that_designs_share():
    front = np.array([[0.0, 1.0], [1.0, 0.0]])
    beyond = Prospects(np.zeros((1, 1)), np.array([[-0.5, 1.05]]), np.zeros((1, 2)), np.zeros(1))

    def usual_gain(other):
        merit, gains = Merit(front, np.vstack([front, other]), np.random.default_rng(1)), []
        for _ in range(21):
            merit.aim(1.0)
            gains.append(np.exp(merit(beyond)[0]))
        return np.median(gains)

    assert usual_gain([0.0, 2.0]) < 1e-6 < 0.02 < usual_gain([0.1, 2.0])


@pytest.mark.parametrize("size", [5, 97, 260])
def test_the_whitener_inverts_the_cholesky_factor(size):
    root = np.random.default_rng(1).normal(size=(size, size))
    expected = np.linalg.inv(np.linalg.cholesky(root @ root.T + np.eye(size)))
    assert whitener(root @ root.T, 1.0) == pytest.approx(expected, abs=1e-9)


def test_the_process_and_its_gradient_follow_the_textbook():
    rng = np.random.default_rng(1)
    x, y, theta = rng.random((12, 3)), rng.normal(size=12), rng.normal(size=9)

    def covariance(theta, x):
        (curved, linear, squares, products, _, shared), own = np.exp(theta[:6]), np.exp(theta[6:]) / 3
        c = 2 * x - 1
        dot, q = c * own @ c.T, c**2 - 1 / 3
        kernel = curved / (1 + shared * ((c[:, None] - c) ** 2 @ own))
        return kernel + 1 + linear * dot + squares * (q * own @ q.T) + products * dot**2

    def loss(theta):
        k = covariance(theta, x) + np.exp(theta[4]) * np.eye(12)
        shared = (theta[:6] - gaussian_process._PRIOR_MEAN) / gaussian_process._PRIOR_SPREAD
        prior = (shared**2).sum() + ((theta[6:] / gaussian_process._COLUMN_SPREAD) ** 2).sum()
        return (12 * np.log(y @ np.linalg.solve(k, y)) + np.linalg.slogdet(k)[1] + prior) / 2

    posterior = gaussian_process._Posterior(gaussian_process._terms(x), y, theta)
    slopes = [(loss(theta + step) - loss(theta - step)) / 2e-5 for step in 1e-5 * np.eye(9)]
    assert posterior.gradient() == pytest.approx(slopes, abs=1e-6)

    point = rng.random((1, 3))
    joint = covariance(theta, np.vstack([x, point]))
    inverse, across = np.linalg.inv(joint[:12, :12] + np.exp(theta[4]) * np.eye(12)), joint[12, :12]
    variance = y @ inverse @ y / 12 * (joint[12, 12] - across @ inverse @ across)
    assert np.ravel(posterior.forecast(point)) == pytest.approx([across @ inverse @ y, variance**0.5])


@pytest.mark.parametrize(("noise", "most"), [(0.0, 0.02), (0.3, 0.2)])
def test_tuning_finds_the_variable_that_matters_through_noise(make_context, noise, most):
    rng = np.random.default_rng(1)
    x, points = rng.random((80, 10)), rng.random((200, 10))
    y = np.sin(9 * x[:, 3]) + noise * rng.normal(size=80)

    def error(surrogate):
        forecast = surrogate.fit(x, (y - y.mean()) / y.std(), make_context(evaluations=80))
        return np.abs(forecast(points)[0] * y.std() + y.mean() - np.sin(9 * points[:, 3])).mean()

    assert error(GaussianProcess()) < most < 0.3 < error(GaussianProcess(effort=0))


def test_only_an_output_that_needs_it_is_warped():
    x = np.random.default_rng(1).random((40, 3))
    steep = np.exp(25 * (x.mean(axis=1) - 1))
    assert np.corrcoef(likeliest_warp(x, steep, is_margin=False)(steep), x.mean(axis=1))[0, 1] > 0.99
    assert likeliest_warp(x, x.mean(axis=1), is_margin=False) == Warp()
    x[:20, 0] = 1.0  # zeros but for rounding, which a logarithm would fit all too well
    assert likeliest_warp(x, np.cos(x[:, 0] * np.pi / 2) * (1 + x[:, 1]) / 2, is_margin=False).width in (
        0,
        pytest.approx(0.5, abs=0.4),
    )


def test_limits_beyond_those_with_a_model_of_their_own_still_count(make_context):
    x = np.linspace(0, 1, 30)[:, None]
    g = np.column_stack([*(x[:, 0] - 0.5 - k / 100 for k in range(15)), 0.2 - x[:, 0]])
    models = Models(GaussianProcess(), hf.Evidence(x=x, f=x, g=g), make_context(evaluations=30))
    assert np.exp(models.prospects(np.array([[0.1], [0.35], [0.6]])).log_chance) == pytest.approx([0, 1, 0], abs=0.05)


def test_a_model_sees_a_bounded_number_of_rows_with_the_newest_and_the_nearest():
    x = np.linspace(0, 1, 1000)[:, None]
    seen = nearest_evidence(hf.Evidence(x=x, f=x, g=x), x[[300]], 40, np.random.default_rng(1)).x
    assert len(seen) == 40
    assert np.isin(x[[*range(295, 306), *range(990, 1000)]], seen).all()


def test_the_known_front_has_the_designs_that_were_crowded_out_but_none_that_the_memory_refused():
    f = np.array([[0.0, 4], [4, 0], [2, 2], [3, 3], [-1, 3.9]])
    memory = hf.Harmonies(x=f[:2], f=f[:2]).ranked(np.zeros(2, dtype=np.intp))
    assert known_front(memory, hf.Evidence(x=f, f=f, g=f[:, :0])).tolist() == f[:3].tolist()
