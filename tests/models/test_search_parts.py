"""The parts of the search on models, each against a plain definition."""

import attrs
import moocore
import numpy as np
import pytest
from scipy.stats import norm, spearmanr

import harmonyframe as hf
from harmonyframe import models
from harmonyframe.models import Arcsinh, GaussianProcess, gaussian_process, likeliest_transform
from harmonyframe.models.acquisitions import LOGISTIC_SCALE
from harmonyframe.models.criterion import Criterion
from harmonyframe.models.evidence import known_front, nearest_evidence
from harmonyframe.models.whitening import whitener

EHVI = models.ExpectedHypervolumeImprovement()


@pytest.fixture
def fitted(make_context):
    """Makes the posterior of some rows, and its context. The memory has the complete rows, or those of `kept`."""

    def fit(x, f, g=None, *, kept=None, surrogate=None, rows=None, **fields):
        x, f = np.array(x, dtype=float).reshape(len(x), -1), np.array(f, dtype=float).reshape(len(x), -1)
        recent = hf.Evidence(x=x, f=f, g=x[:, :0] if g is None else np.reshape(g, (len(x), -1)), **rows or {})
        context = make_context([(0, 1)] * x.shape[1], evaluations=len(x), budget=100, recent=recent)
        context = attrs.evolve(context, **fields)
        members = recent.take(~np.isnan(f).any(axis=1) if kept is None else kept)
        memory = hf.Harmonies(x=members.x, f=members.f, g=members.g)
        memory = memory.ranked(hf.FRUGAL.ranking.fronts(memory, context))
        return models.Posterior(surrogate or GaussianProcess(), memory, context, centres=x[:1], capacity=128), context

    return fit


def utility(acquisition, front, seed=1):
    context = hf.Context(rng=np.random.default_rng(seed), space=hf.Definition.box([(0, 1)], 2).space)
    return acquisition.utility(front, np.full(front.shape[1], -10.0), np.full(front.shape[1], np.inf), context)


def expected_gain(front, reference):
    return utility(models.ExpectedHypervolumeImprovement(margins=(reference[0] - 1,)), front)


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
    gain = expected_gain(front, reference)
    assert gain(points, 0 * points) == pytest.approx(added_volume(front, points, reference), abs=1e-5)


def test_an_uncertain_gain_is_the_mean_over_the_forecast():
    rng = np.random.default_rng(1)
    front, reference, mean, deviation = sphere_points(6, 2, rng), np.full(2, 1.3), np.array([0.8, 0.7]), [0.1, 0.3]
    draws = rng.logistic(mean, LOGISTIC_SCALE * np.array(deviation), (3000, 2))
    gain = expected_gain(front, reference)(mean[None], np.array([deviation]))
    assert gain[0] == pytest.approx(added_volume(front, draws, reference).mean(), rel=0.1)


def test_the_gain_for_five_objectives_ranks_designs_much_as_the_hypervolume_does():
    rng = np.random.default_rng(1)
    front, reference = sphere_points(30, 5, rng), np.full(5, 1.1)
    points = sphere_points(60, 5, rng) * rng.uniform(0.6, 1.0, (60, 1))
    gain = expected_gain(front, reference)(points, 0 * points)
    assert spearmanr(gain, added_volume(front, points, reference)).statistic > 0.7


@pytest.mark.parametrize("acquisition", [EHVI, models.ParEGO(augmentation=0.0, samples=1000)])
def test_with_one_objective_it_is_the_expected_improvement(acquisition):
    mean, deviation = np.array([-0.5, 0.0, 0.2]), np.array([0.1, 0.4, 0.5])
    textbook = deviation * norm.pdf(mean / deviation) - mean * norm.cdf(-mean / deviation)
    assert utility(acquisition, np.zeros((1, 1)))(mean[:, None], deviation[:, None]) == pytest.approx(textbook, rel=0.1)


def test_with_one_objective_the_lowest_bound_wins():
    mean, deviation = np.random.default_rng(1).random((2, 30, 1))
    worth = utility(models.LowerConfidenceBound(width=1.5), np.zeros((1, 1)))(mean, deviation)
    assert (np.argsort(-worth) == np.argsort((mean - 1.5 * deviation)[:, 0])).all()


@pytest.mark.parametrize("acquisition", [models.ParEGO(), models.LowerConfidenceBound()])
def test_random_weights_lead_to_all_parts_of_a_concave_front(acquisition):
    angles = np.linspace(0, np.pi / 2, 5)
    arc = np.column_stack([np.sin(angles), np.cos(angles)])
    assert {utility(acquisition, arc, seed)(0.9 * arc, 0 * arc).argmax() for seed in range(60)} == set(range(5))


def test_no_gain_is_expected_below_a_lowest_value_that_designs_share(fitted):
    beyond = models.PosteriorForecast(np.zeros((1, 1)), np.array([[-0.5, 1.05]]), np.zeros((1, 2)), np.zeros(1))

    def usual_gain(other):
        posterior, context = fitted([0.1, 0.5, 0.9], [[0.0, 1.0], [1.0, 0.0], other])
        criterion, gains = Criterion(posterior, EHVI, context), []
        for _ in range(21):
            criterion.aim(1.0)
            gains.append(np.exp(criterion(beyond)[0]))
        return np.median(gains)

    assert usual_gain([0.0, 2.0]) < 1e-6 < 0.02 < usual_gain([0.1, 2.0])


def test_a_chosen_design_joins_the_front_at_its_forecast(fitted):
    posterior, context = fitted([0.0, 1.0], [[0.0, 1.0], [1.0, 0.0]])
    criterion = Criterion(posterior, models.ExpectedHypervolumeImprovement(margins=(0.1,)), context)
    criterion.believe(
        models.PosteriorForecast(np.zeros((1, 1)), np.full((1, 2), 0.5), np.full((1, 2), 0.2), np.zeros(1))
    )
    criterion.aim(1.0)
    others = models.PosteriorForecast(
        np.array([[1.0], [1], [0.01]]), np.array([[0.5, 0.5], [0.4, 0.5], [0.4, 0.5]]), np.zeros((3, 2)), np.zeros(3)
    )
    same, better, beside = np.exp(criterion(others))
    assert (same, better) == pytest.approx((0, 0.1 * 0.5), abs=1e-3)
    assert beside < better / 100


def sloping(fitted):
    """An optimiser on a plane that falls towards 0 in each of 30 variables, and the one harmony of its memory."""
    x = np.random.default_rng(1).uniform(0.4, 0.6, (50, 30))
    posterior, context = fitted(x, x.sum(axis=1), kept=x.sum(axis=1).argmin(keepdims=True))
    return models.AcquisitionOptimiser(posterior, EHVI, context), posterior.memory.x


def test_one_round_follows_the_gradient_farther_than_random_steps_go(fitted):
    optimiser, start = sloping(fitted)
    optimiser.begin()
    optimiser.add(start)
    optimiser.refine(1)
    assert optimiser.choose().mean() < 0.3


def test_the_search_goes_to_the_edge_of_the_trust_region_and_no_farther(fitted):
    optimiser, start = sloping(fitted)
    optimiser.begin(radius=0.1)
    optimiser.add(np.zeros((1, 30)))
    assert optimiser.choose() == pytest.approx(start - 0.1)


def test_a_long_list_gives_its_best_row_without_a_forecast_of_each(fitted):
    rng, asked = np.random.default_rng(1), []

    class Bowl(hf.Surrogate):
        def fit(self, x, y, context):
            return lambda at: asked.append(len(at)) or (((at - 0.3) ** 2).sum(axis=1) - 5, np.full(len(at), 0.01))

    x, candidates = rng.random((10, 4)), rng.random((200_000, 4))
    posterior, context = fitted(x, x[:, 0], surrogate=Bowl())
    optimiser = models.AcquisitionOptimiser(posterior, EHVI, context)
    optimiser.begin()
    optimiser.add_candidates(candidates)
    assert (optimiser.choose() == candidates[((candidates - 0.3) ** 2).sum(axis=1).argmin()]).all()
    assert sum(asked) < 25_000


def test_a_limit_is_transformed_with_its_margin(fitted):
    x = np.linspace(0, 1, 30)
    posterior, context = fitted(x, x, np.exp(12 * x) - np.exp(12 * 0.6))
    assert context.state.get("limit 0/warp", np.zeros(2))[0] < 0  # so the transform does not keep 0 in its place
    assert np.exp(posterior.predict(np.array([[0.55], [0.65]])).log_feasibility) == pytest.approx([1, 0], abs=0.05)


def test_the_values_of_a_choice_have_no_order(fitted):
    space = hf.Definition(variables=[hf.Choice("kind", list("abcdefg"))], objectives=[hf.Objective("f")]).space
    x = (np.array([0, 1, 2, 4, 5]) + 0.5) / 7
    between, beyond = fitted(x, x, space=space)[0].predict(np.array([[3.5 / 7], [6.5 / 7]])).mean
    assert between == pytest.approx(beyond)


def test_replicates_are_pooled_in_any_order(fitted):
    t = np.array([*range(20, 101, 10), 20, 20])
    readings = np.array([35, *(60 - (t[1:9] - 70) ** 2 / 100), 34, 95])
    for seed in range(4):
        order = np.random.default_rng(seed).permutation(len(t))
        posterior = fitted((t[order] - 20) / 80, -readings[order], noisy=True)[0]
        best = posterior.memory.x[posterior.memory.front == 0] * 80 + 20
        assert abs(best.item() - 70) <= 10.1
        assert -posterior.front.item() == pytest.approx(59, abs=4)


def test_on_a_grid_the_search_trusts_readings_until_replicates_scatter(fitted):
    space = hf.Definition(variables=[hf.Integer("n", 0, 29)], objectives=[hf.Objective("f")]).space
    x, f = (np.array([*range(30), 3, 17]) + 0.5) / 30, np.random.default_rng(1).normal(size=30)

    def misfit(scatter):
        posterior = fitted(x, [*f, *(f[[3, 17]] + scatter)], space=space, noisy=True)[0]
        return np.abs(posterior.predict(x[:30, None]).mean[:, 0] - f).mean()

    assert misfit(0.01) < misfit(1.5)


def test_a_reading_with_a_large_error_counts_for_little(fitted):
    x = np.linspace(0, 1, 9)
    f = np.where(x == 0.5, -3.0, np.sin(5 * x))

    def estimate(error):
        errors = np.where(x == 0.5, error, 0.01)[:, None]
        return fitted(x, f, noisy=True, rows={"errors": errors})[0].predict(np.array([[0.5]])).mean.item()

    assert [estimate(0.01), estimate(30.0)] == pytest.approx([-3, np.sin(2.5)], abs=0.15)


def test_a_lucky_reading_of_a_limit_does_not_make_a_design_feasible(fitted):
    x = np.linspace(0, 1, 41)
    g = np.where(x == 0.25, -0.01, 0.5 - x + np.random.default_rng(1).normal(0, 0.1, 41))
    posterior = fitted(x, x, g, noisy=True)[0]
    assert posterior.front.item() == pytest.approx(0.5, abs=0.08)
    assert np.exp(posterior.predict(np.array([[0.25]])).log_feasibility) < 0.05


def test_a_target_is_found_between_two_readings_that_miss_it_equally(fitted):
    x = np.array([0.0, 0.1, 0.2, 0.8, 0.9, 1.0])
    ph = 2 + 10 * x[:, None]
    aims = [hf.Objective("pH", target=7)]
    posterior = fitted(x, np.abs(ph - 7), objectives=aims, rows={"measured": ph})[0]
    assert posterior.predict(np.array([[0.4], [0.5], [0.7]])).mean[:, 0] == pytest.approx([1, 0, 2], abs=0.1)


def test_a_row_with_one_reading_missing_teaches_the_other_and_is_no_failure(fitted):
    x = np.linspace(0, 1, 12)
    f = np.column_stack([np.where(x > 0.6, -5 * (x - 0.6), 0.0) - x, np.where(x > 0.6, np.nan, x)])
    absent, failed = (
        fitted(x, f, rows={"failed": (x > 0.6) & flag})[0].predict(np.array([[0.9]])) for flag in (False, True)
    )
    assert absent.mean[0, 0] == pytest.approx(-2.4, abs=0.1)
    assert np.exp(failed.log_feasibility) < 0.01 < np.exp(absent.log_feasibility) == 1


@pytest.mark.parametrize("noisy", [False, True])
def test_rows_outside_the_box_teach_but_are_not_on_the_front(fitted, noisy):
    x = np.array([-0.4, -0.3, -0.2, -0.1, 0.8, 1.0])
    posterior = fitted(x, np.column_stack([x, -x]), kept=x > 0, noisy=noisy)[0]
    assert posterior.front[:, 0] == pytest.approx([0.8, 1.0], abs=0.1)
    assert posterior.predict(np.zeros((1, 1))).mean[0] == pytest.approx([0, 0], abs=0.05)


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


def test_only_an_output_that_needs_it_is_transformed():
    x = np.random.default_rng(1).random((40, 3))
    steep = np.exp(25 * (x.mean(axis=1) - 1))
    assert np.corrcoef(likeliest_transform(x, steep)(steep), x.mean(axis=1))[0, 1] > 0.99
    assert likeliest_transform(x, x.mean(axis=1)) == Arcsinh()
    x[:20, 0] = 1.0  # zeros but for rounding, which a logarithm would fit all too well
    assert likeliest_transform(x, np.cos(x[:, 0] * np.pi / 2) * (1 + x[:, 1]) / 2).width in (
        0,
        pytest.approx(0.5, abs=0.4),
    )


def test_limits_beyond_those_with_a_model_of_their_own_still_count(fitted):
    x = np.linspace(0, 1, 30)[:, None]
    g = np.column_stack([*(x[:, 0] - 0.5 - k / 100 for k in range(15)), 0.2 - x[:, 0]])
    prediction = fitted(x, x, g)[0].predict(np.array([[0.1], [0.35], [0.6]]))
    assert np.exp(prediction.log_feasibility) == pytest.approx([0, 1, 0], abs=0.05)


def test_a_model_sees_a_bounded_number_of_rows_with_the_newest_and_the_nearest():
    x = np.linspace(0, 1, 1000)[:, None]
    seen = nearest_evidence(hf.Evidence(x=x, f=x, g=x), x[[300]], 40, np.random.default_rng(1)).x
    assert len(seen) == 40
    assert np.isin(x[[*range(295, 306), *range(990, 1000)]], seen).all()


def test_the_known_front_has_the_designs_that_were_crowded_out_but_none_that_the_memory_refused():
    f = np.array([[0.0, 4], [4, 0], [2, 2], [3, 3], [-1, 3.9]])
    memory = hf.Harmonies(x=f[:2], f=f[:2]).ranked(np.zeros(2, dtype=np.intp))
    assert known_front(memory, f).tolist() == f[:3].tolist()
