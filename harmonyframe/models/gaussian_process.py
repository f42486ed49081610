"""A Gaussian process that tunes itself a little at every fit."""

import functools
from collections.abc import Callable
from typing import Annotated, TypeVar

import attrs
import numpy as np

from harmonyframe import Context, Floats, Forecast, Ints, Setting, Surrogate
from harmonyframe.interfaces.surrogate import Replicates
from harmonyframe.models.whitening import whitener
from harmonyframe.numerics import blocks, product

_SHARED = 6
"""The parameters are logarithms. First come the weights of the five parts of the covariance (curved, linear, squares,
products, noise) and the relevance that all columns share; then each column's own relevance. A relevance is an inverse
squared length scale."""

_PRIOR_MEAN = np.array([0.0, 0.0, 0.0, -3.0, -9.0, 0.0])
_PRIOR_SPREAD = np.array([4.0, 3.0, 3.0, 3.0, 5.0, 1.5])
"""The normal prior of the shared parameters. It is wide, and expects few interactions and hardly any noise."""

_NOISY_MEAN = np.array([-1.0, -0.5, -0.5, -3.0, -2.4, 0.0])
_NOISY_SPREAD = np.array([2.0, 2.0, 2.0, 2.0, 2.0, 1.0])
"""The same for noisy readings. It expects noise of 0.3 deviations, and is narrower, since the data say less."""

_COLUMN_SPREAD = 2.0
"""The prior deviation of a column's own relevance: wide enough to switch a variable off."""

_TILT_SPREAD = 0.5
"""The same for the slope of the noise along a column. At this slope, noise grows by 65% from one bound to the other."""

_NOISE_FREEDOM = 6.0
"""The usual noise counts as so many replicates of each design. Fewer let two readings that agree by chance decide."""

_LOWEST, _LOWEST_OWN, _HIGHEST = np.array([-20.0, -10.0, -20.0, -20.0, -22.0, -5.0]), -12.0, 7.0
"""Bounds on the parameters, within which the covariance can be factorised in double precision."""

_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP, _MOST_STEPS = 0.5, 0.05, 1.5, 25
"""Of the tuning. Steps never shrink to nothing, since new data move the optimum; a search affords few for each fit."""

_RIPPLE_RELEVANCES, _RETHINK_GROWTH = (2.0, 4.0), 1.15
"""The short length scales that are tried in the place of noise, whenever the evaluations have grown by this factor."""

_TUNED_ROWS = 400
"""The parameters are tuned on at most so many rows, since each step takes their cube."""

_EXACT_ROWS, _WORK, _FEWEST_INDUCING = 2000, 2e9, 300
"""More rows get inducing points: so many that rows times their square is `_WORK`, which takes about half a second."""

_Fit = TypeVar("_Fit", bound="_Posterior")


@attrs.frozen(kw_only=True)
class GaussianProcess(Surrogate):
    """A Gaussian process with a Cauchy kernel, a quadratic trend, and noise.

    The weights of these parts, and how relevant each variable is, climb the posterior by resilient steps (Rprop). Each
    fit goes on from where the last one ended, so most fits take one or two steps. Now and then it also tries to
    explain its noise as ripples, since a model that takes them for noise returns to the same designs again and again.
    For noisy readings it learns how large the noise is, and how that differs between designs.
    """

    effort: Annotated[int, Setting("Tuning steps while the evaluations double.", least=0, most=10_000)] = 50

    def fit(self, x: Floats, y: Floats, context: Context) -> Forecast:
        state, rows = context.state, _spread_rows(len(x), _TUNED_ROWS)
        make = functools.partial(_Posterior, _terms(x[rows]), y[rows])
        posterior = make(state.get("parameters", np.concatenate([_PRIOR_MEAN, np.zeros(x.shape[1])])))
        is_noisy = posterior.variance * posterior.noise > 1e-8  # by a ten-thousandth of the output's deviation
        if is_noisy and context.evaluations >= _RETHINK_GROWTH * state.get("rethought", 0):
            state.set("rethought", context.evaluations)
            rivals = (make(_rippled(posterior.theta, relevance)) for relevance in _RIPPLE_RELEVANCES)
            posterior = min(posterior, *rivals, key=_Posterior.cost)
        posterior = self._tuned(posterior, make, _MOST_STEPS if context.budget else self.effort, context)
        return posterior if len(rows) == len(x) else _Large(posterior, x, y, np.full(len(x), posterior.noise))

    def fit_noisy(self, readings: Replicates, context: Context) -> tuple[Forecast, Callable[[Floats], Floats]]:
        context, some = context.child("noisy"), readings.take(_spread_rows(len(readings), _TUNED_ROWS))
        theta = context.state.get("parameters", np.concatenate([_NOISY_MEAN, np.zeros(2 * some.x.shape[1])]))
        make = functools.partial(_NoisyPosterior, _terms(some.x), some)
        posterior = self._tuned(make(theta), make, self.effort, context)
        if len(some) == len(readings):
            return posterior, posterior.noise_at
        return _Large(posterior, readings.x, readings.mean, posterior.noises(readings)), posterior.noise_at

    def _tuned(self, posterior: _Fit, make: Callable[[Floats], _Fit], most: int, context: Context) -> _Fit:
        """`posterior` after the steps that the new evaluations have earned (Igel and Huesken 2000, iRprop-)."""
        state, theta, count = context.state, posterior.theta, len(posterior.terms)
        step = state.get("step", np.full(len(theta), _FIRST_STEP))
        heading = state.get("heading", np.zeros(len(theta)))
        lowest = np.concatenate([_LOWEST, np.full(len(theta) - _SHARED, _LOWEST_OWN)])
        news = max(1, context.evaluations - state.get("evaluations", -count))
        owed = min(most, state.get("owed", 0.0) + self.effort * news / max(count, context.evaluations))
        for turn in range(int(owed)):
            if turn:  # the last step takes effect in the next fit, which saves a factorisation
                posterior = make(theta)
            downhill = -np.sign(posterior.gradient())
            agreement = downhill * heading
            step = (step * np.where(agreement < 0, 0.5, 1 + 0.3 * agreement)).clip(_SHORTEST_STEP, _LONGEST_STEP)
            heading = np.where(agreement < 0, 0.0, downhill)
            theta = (theta + heading * step).clip(lowest, _HIGHEST)
        state.set("parameters", theta)
        state.set("step", step)
        state.set("heading", heading)
        state.set("owed", owed % 1)
        state.set("evaluations", context.evaluations)
        return posterior


class _Covariance:
    """The prior covariance, for the parameters `theta`, between any points and those that have these `terms`.

    Both the trend and the kernel's squared distance are linear in a point's `_terms`, so each takes one product.
    """

    def __init__(self, terms: Floats, theta: Floats) -> None:
        self.terms, self.theta, columns = terms, theta, terms.shape[1] // 2
        self.curved, linear, squares, products, self.noise, shared = np.exp(theta[:_SHARED]).tolist()
        own = np.exp(theta[_SHARED : _SHARED + columns]) / columns
        self.relevance = shared * own
        self.weights = np.concatenate([linear * own, squares * own, [1.0]])
        self.pairing = products**0.5 * own
        self.anchors = np.empty(terms.shape, order="F")
        self.anchors[:, :columns], self.anchors[:, columns:-1] = (
            -2 * self.relevance * terms[:, :columns],
            self.relevance,
        )
        self.anchors[:, -1] = 1 + np.vecdot(terms[:, columns:-1] + 2 / 3, self.relevance)
        self.anchors /= self.curved
        self.trend = np.asfortranarray(terms * self.weights)
        self.partners = np.asfortranarray(terms[:, :columns] * self.pairing)

    def across(self, terms: Floats) -> Floats:
        """(q, n) from other points to these."""
        covariance = self._kernel(terms)
        covariance += product(terms, self.trend)
        covariance += product(terms[:, : len(self.pairing)], self.partners) ** 2
        return covariance

    def prior(self, terms: Floats) -> Floats:
        """(q,) the variance at other points."""
        squares = terms * terms
        pairs = np.vecdot(squares[:, : len(self.pairing)], self.pairing)
        variance: Floats = self.curved + np.vecdot(squares, self.weights) + pairs**2
        return variance

    def _kernel(self, terms: Floats) -> Floats:
        """curved / (1 + r^2) from some points to these. An exponential here would take most of the time."""
        kernel = product(terms, self.anchors)
        return np.reciprocal(kernel, out=kernel)


class _Posterior(_Covariance):
    """The process given the data (Rasmussen and Williams 2006). Its overall variance is the likeliest one."""

    def __init__(self, terms: Floats, y: Floats, theta: Floats, noises: Floats | None = None) -> None:
        super().__init__(terms, theta)
        self.kernel, self.pairs = self._kernel(terms), product(terms[:, : len(self.pairing)], self.partners)
        covariance = self.kernel + product(terms, self.trend) + self.pairs**2
        self.whitener = np.asfortranarray(whitener(covariance, self.noise if noises is None else noises))
        self.white_y = np.vecdot(self.whitener, y)
        self.variance = float(np.vecdot(self.white_y, self.white_y)) / len(y) + 1e-300

    def forecast(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation at `x`, without the noise."""
        white = product(self.across(terms := _terms(x)), self.whitener)
        unexplained = self.prior(terms) - np.vecdot(white, white)
        return np.vecdot(white, self.white_y), np.sqrt(self.variance * np.maximum(unexplained, 1e-14))

    __call__ = forecast

    def cost(self) -> float:
        """The negative log posterior, but for a constant."""
        offsets = [(self.theta[:_SHARED] - _PRIOR_MEAN) / _PRIOR_SPREAD, self.theta[_SHARED:] / _COLUMN_SPREAD]
        misfit = len(self.terms) * np.log(self.variance) + (np.concatenate(offsets) ** 2).sum()
        return float(misfit / 2 - np.log(self.whitener.diagonal()).sum())

    def gradient(self) -> Floats:
        """Of the negative log posterior, by `theta`."""
        theta = self.theta
        prior = [(theta[:_SHARED] - _PRIOR_MEAN) / _PRIOR_SPREAD**2, theta[_SHARED:] / _COLUMN_SPREAD**2]
        gradient: Floats = self._slopes()[0] + np.concatenate(prior)
        return gradient

    def _slopes(self) -> tuple[Floats, Floats]:
        """The gradient of the negative log likelihood, half the trace of W dK: by `theta`, and by each row's noise."""
        terms, x = self.terms, self.terms[:, : len(self.relevance)]
        alpha = np.vecdot(self.whitener.T, self.white_y)
        w = product(self.whitener.T, self.whitener.T) - np.outer(alpha, alpha / self.variance)
        by_trend = (product(w, terms.T) * self.trend).sum(axis=0)[:-1].reshape(2, -1)
        by_pairs = (product(w * self.pairs, x.T) * self.partners).sum(axis=0)
        by_kernel = w * self.kernel
        slopes = by_kernel * self.kernel
        by_relevance = (x * (product(slopes, x.T) - slopes.sum(axis=1)[:, None] * x)).sum(axis=0)
        by_relevance *= 2 * self.relevance / self.curved
        shared = [by_kernel.sum(), *by_trend.sum(axis=1), by_pairs.sum(), self.noise * w.trace(), by_relevance.sum()]
        own = by_relevance + by_trend.sum(axis=0) + 2 * by_pairs
        return np.concatenate([shared, own]) / 2, w.diagonal() / 2


class _NoisyPosterior(_Posterior):
    """The process for pooled readings. Its overall variance is 1, since replicates and given errors fix the scale.

    The logarithm of the usual noise is linear in the columns, with the slopes that end `theta`. A point's own variance
    is scaled inverse chi-squared about the usual one (Smyth 2004), so its replicates can show that it is another.
    """

    def __init__(self, terms: Floats, readings: Replicates, theta: Floats) -> None:
        self.theta, self.readings = theta, readings
        super().__init__(terms, readings.mean, theta, self.noises(readings))
        self.variance = 1.0

    def noises(self, readings: Replicates) -> Floats:
        """The variance of each mean reading."""
        squares = _NOISE_FREEDOM * self.noise_at(readings.x) ** 2 + (readings.count - 1) * readings.scatter**2
        learnt = squares / (_NOISE_FREEDOM + readings.count - 1) / readings.count
        return np.where(np.isnan(readings.error), learnt, readings.error**2)

    def noise_at(self, x: Floats) -> Floats:
        """The usual standard deviation of one reading at `x`."""
        noise: Floats = np.exp((self.theta[4] + np.vecdot(2 * x.clip(0.0, 1.0) - 1, self.theta[-x.shape[1] :])) / 2)
        return noise

    def gradient(self) -> Floats:
        readings, (gradient, by_noise) = self.readings, self._slopes()
        usual, learnt = self.noise_at(readings.x) ** 2, np.isnan(readings.error)
        ratio = readings.count * self.noises(readings) / usual + 1e-100
        by_usual = _NOISE_FREEDOM * by_noise * usual / (_NOISE_FREEDOM + readings.count - 1) / readings.count
        by_usual += _NOISE_FREEDOM * (1 / ratio - 1) / 2
        # If the user gave all errors, the usual noise follows them, to be known for new designs too.
        by_usual = by_usual * learnt if learnt.any() else (1 - ratio) / 2
        gradient[4], columns = by_usual.sum(), readings.x.shape[1]
        by_tilt = np.vecdot(self.terms[:, :columns].T, by_usual)
        shared, own, tilt = np.split(self.theta, [_SHARED, -columns])
        prior = [(shared - _NOISY_MEAN) / _NOISY_SPREAD**2, own / _COLUMN_SPREAD**2, tilt / _TILT_SPREAD**2]
        total: Floats = np.concatenate([gradient, by_tilt]) + np.concatenate(prior)
        return total


class _Large:
    """The forecast of a `tuned` process, given more rows than it was tuned on.

    It is exact while that is affordable. Beyond, every row informs the values at fewer inducing points, and what those
    cannot explain of it counts as noise (Snelson and Ghahramani 2006, FITC). Its products are too large for
    `product`, so their last bits may depend on the number of BLAS threads.
    """

    def __init__(self, tuned: _Posterior, x: Floats, y: Floats, noises: Floats) -> None:
        inducing = max(_FEWEST_INDUCING, int((_WORK / len(x)) ** 0.5))
        rows = _spread_rows(len(x), inducing if len(x) > _EXACT_ROWS else _EXACT_ROWS)
        self.covariance, self.variance = _Covariance(_terms(x[rows]), tuned.theta), tuned.variance
        inner, self.doubt = self.covariance.across(self.covariance.terms), None
        if len(rows) == len(x):
            self.whitener = whitener(inner, noises)
            self.weights = np.vecdot(self.whitener.T, np.vecdot(self.whitener, y))
            return
        self.whitener = whitener(inner, 1e-10 * inner.max())
        precision, pull = np.zeros(inner.shape), np.zeros(len(rows))
        for part in blocks(len(x), len(rows) // 4):
            white, unexplained = self._whitened(_terms(x[part]))[1:]
            deviation = np.sqrt(noises[part] + unexplained + 1e-10 * inner.max())
            white = (white / deviation[:, None]).T
            precision += white @ white.T
            pull += np.vecdot(white, y[part] / deviation)
        self.doubt = whitener(precision, 1.0)
        self.weights = np.vecdot(self.whitener.T, np.vecdot(self.doubt.T, np.vecdot(self.doubt, pull)))

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        across, white, unexplained = self._whitened(_terms(x))
        if self.doubt is not None:
            unexplained += ((white @ self.doubt.T) ** 2).sum(axis=1)
        return np.vecdot(across, self.weights), np.sqrt(self.variance * unexplained)

    def mean(self, x: Floats) -> Floats:
        """The mean alone, which takes far less time."""
        mean: Floats = np.vecdot(self.covariance.across(_terms(x)), self.weights)
        return mean

    def _whitened(self, terms: Floats) -> tuple[Floats, Floats, Floats]:
        white = (across := self.covariance.across(terms)) @ self.whitener.T
        return across, white, np.maximum(self.covariance.prior(terms) - np.vecdot(white, white), 1e-14)


def _spread_rows(count: int, most: int) -> Ints:
    """At most `most` of `count` rows, rising. Multiples of the golden ratio fall in with no period of a table."""
    return np.sort((np.arange(count) * (5**0.5 - 1) / 2 % 1).argsort()[:most]) if count > most else np.arange(count)


def _rippled(theta: Floats, relevance: float) -> Floats:
    """Parameters that explain the noise of `theta` as ripples. No small steps lead from the one to the other."""
    linear, squares, products, noise = theta[1:5].tolist()
    shared = [noise + 1, linear - 1, squares - 1, products - 1, max(noise - 4, _LOWEST[4]), relevance]
    return np.concatenate([shared, theta[_SHARED:] - theta[_SHARED:].mean() + 1])


def _terms(x: Floats) -> Floats:
    """(n, 2 e + 1): with c = 2 x - 1, the columns of c, those of c^2 - 1/3, and a 1."""
    centred = 2 * x - 1
    return np.concatenate([centred, centred * centred - 1 / 3, np.ones((len(x), 1))], axis=1)
