"""A Gaussian process that tunes itself a little at every fit."""

import functools
from collections.abc import Callable
from typing import Annotated, TypeVar

import attrs
import numpy as np

from harmonyframe import Context, Floats, Forecast, Setting, Surrogate
from harmonyframe.interfaces.surrogate import Replicates
from harmonyframe.models.whitening import whitener
from harmonyframe.numerics import product

# The parameters are logarithms. First come the weights of the five parts of the covariance (curved, linear, squares,
# products, noise) and the relevance that all columns share; then each column's own relevance. The prior is normal.
_SHARED = 6
_PRIOR_MEAN = np.array([0.0, 0.0, 0.0, -3.0, -9.0, 0.0])
_PRIOR_SPREAD = np.array([4.0, 3.0, 3.0, 3.0, 5.0, 1.5])
_COLUMN_SPREAD = 2.0
_LOWEST = np.array([-20.0, -10.0, -20.0, -20.0, -22.0, -5.0])
_HIGHEST = 7.0
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.5, 0.05, 1.5
_MOST_STEPS = 25
_RIPPLE_RELEVANCES, _RETHINK_GROWTH = (2.0, 4.0), 1.15

_NOISY_MEAN = np.array([-1.0, -0.5, -0.5, -3.0, -2.4, 0.0])
_NOISY_SPREAD = np.array([2.0, 2.0, 2.0, 2.0, 2.0, 1.0])
_TILT_SPREAD = 0.5
_NOISE_FREEDOM = 6.0

_Fit = TypeVar("_Fit", bound="_Posterior")


@attrs.frozen(kw_only=True)
class GaussianProcess(Surrogate):
    """A Gaussian process with a Cauchy kernel, a quadratic trend, and noise.

    The weights of these parts, and how relevant each variable is, climb the posterior by resilient steps (Rprop). Each
    fit goes on from where the last one ended, so most fits take one or two steps. Now and then it also tries to
    explain its noise as ripples, since a model that takes them for noise returns to the same designs again and again.
    """

    effort: Annotated[int, Setting("Tuning steps while the evaluations double.", least=0, most=10_000)] = 50

    def fit(self, x: Floats, y: Floats, context: Context) -> Forecast:
        state, terms = context.state, _terms(x)
        theta = state.get("parameters", np.concatenate([_PRIOR_MEAN, np.zeros(x.shape[1])]))
        posterior = _Posterior(terms, y, theta)
        if context.evaluations >= _RETHINK_GROWTH * state.get("rethought", 0) and posterior.is_noisy:
            state.set("rethought", context.evaluations)
            rivals = (_Posterior(terms, y, _rippled(theta, relevance)) for relevance in _RIPPLE_RELEVANCES)
            posterior = min(posterior, *rivals, key=_Posterior.cost)
        return self._tuned(posterior, lambda theta: _Posterior(terms, y, theta), _MOST_STEPS, context).forecast

    def fit_noisy(self, readings: Replicates, context: Context) -> tuple[Forecast, Callable[[Floats], Floats]]:
        context, terms = context.child("noisy"), _terms(readings.x)
        theta = context.state.get("parameters", np.concatenate([_NOISY_MEAN, np.zeros(2 * readings.x.shape[1])]))
        make = functools.partial(_NoisyPosterior, terms, readings)
        posterior = self._tuned(make(theta), make, self.effort, context)
        return posterior.forecast, posterior.noise_at

    def _tuned(self, posterior: _Fit, make: Callable[[Floats], _Fit], most: int, context: Context) -> _Fit:
        """`posterior` after the steps that the new evaluations have earned (Igel and Huesken 2000, iRprop-)."""
        state, theta, count = context.state, posterior.theta, len(posterior.terms)
        step = state.get("step", np.full(len(theta), _FIRST_STEP))
        heading = state.get("heading", np.zeros(len(theta)))
        lowest = np.concatenate([_LOWEST, np.full(len(theta) - _SHARED, -12.0)])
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


class _Posterior:
    """The process with the parameters `theta`, given the data. Its overall variance is the likeliest one.

    Both the trend and the kernel's squared distance are linear in a point's `_terms`, so each takes one product.
    """

    def __init__(self, terms: Floats, y: Floats, theta: Floats, noises: Floats | None = None) -> None:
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
        self.kernel, self.pairs = self._kernel(terms), product(terms[:, :columns], self.partners)
        covariance = self.kernel + product(terms, self.trend) + self.pairs**2
        self.whitener = np.asfortranarray(whitener(covariance, self.noise if noises is None else noises))
        self.white_y = np.vecdot(self.whitener, y)
        self.variance = float(np.vecdot(self.white_y, self.white_y)) / len(y) + 1e-300

    def forecast(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation at `x`, without the noise."""
        terms = _terms(x)
        covariance = self._kernel(terms)
        covariance += product(terms, self.trend)
        centred = terms[:, : x.shape[1]]
        covariance += product(centred, self.partners) ** 2
        white = product(covariance, self.whitener)
        prior = self.curved + np.vecdot(terms * terms, self.weights) + np.vecdot(centred * centred, self.pairing) ** 2
        unexplained = prior - np.vecdot(white, white)
        return np.vecdot(white, self.white_y), np.sqrt(self.variance * np.maximum(unexplained, 1e-14))

    @property
    def is_noisy(self) -> bool:
        """Whether the noise is more than a ten-thousandth of the output's deviation."""
        return bool(self.variance * self.noise > 1e-8)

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

    def _kernel(self, terms: Floats) -> Floats:
        """curved / (1 + r^2) from some points to the data. An exponential here would take most of the time."""
        kernel = product(terms, self.anchors)
        return np.reciprocal(kernel, out=kernel)


class _NoisyPosterior(_Posterior):
    """The process for pooled readings. Its overall variance is 1, since replicates and given errors fix the scale.

    The logarithm of the usual noise is linear in the columns, with the slopes that end `theta`. A point's own variance
    is scaled inverse chi-squared about the usual one (Smyth 2004), so its replicates can show that it is another.
    """

    def __init__(self, terms: Floats, readings: Replicates, theta: Floats) -> None:
        self.theta, self.readings, self.learnt = theta, readings, np.isnan(readings.error)
        self.usual = _NOISE_FREEDOM * self.noise_at(readings.x) ** 2
        self.squares = self.usual + (readings.count - 1) * readings.scatter**2
        self.freedom = _NOISE_FREEDOM + readings.count - 1
        noises = np.where(self.learnt, self.squares / self.freedom / readings.count, readings.error**2)
        super().__init__(terms, readings.mean, theta, noises)
        self.variance = 1.0

    def noise_at(self, x: Floats) -> Floats:
        """The usual standard deviation of one reading at `x`."""
        noise: Floats = np.exp((self.theta[4] + np.vecdot(2 * x.clip(0.0, 1.0) - 1, self.theta[-x.shape[1] :])) / 2)
        return noise

    def gradient(self) -> Floats:
        readings, (gradient, by_noise) = self.readings, self._slopes()
        by_usual = by_noise * self.usual / self.freedom / readings.count
        by_usual += (self.freedom * self.usual / self.squares - _NOISE_FREEDOM) / 2
        # Where the user gave errors, the usual noise follows them, to be known for new designs too.
        given = (readings.count * readings.error**2 * _NOISE_FREEDOM / self.usual).clip(None, 1e6)
        by_usual = np.where(self.learnt, by_usual, (1 - given) / 2 * (not self.learnt.any()))
        gradient[4], columns = by_usual.sum(), readings.x.shape[1]
        by_tilt = np.vecdot(self.terms[:, :columns].T, by_usual)
        shared, own, tilt = np.split(self.theta, [_SHARED, -columns])
        prior = [(shared - _NOISY_MEAN) / _NOISY_SPREAD**2, own / _COLUMN_SPREAD**2, tilt / _TILT_SPREAD**2]
        total: Floats = np.concatenate([gradient, by_tilt]) + np.concatenate(prior)
        return total


def _rippled(theta: Floats, relevance: float) -> Floats:
    """Parameters that explain the noise of `theta` as ripples. No small steps lead from the one to the other."""
    linear, squares, products, noise = theta[1:5].tolist()
    shared = [noise + 1, linear - 1, squares - 1, products - 1, max(noise - 4, _LOWEST[4]), relevance]
    return np.concatenate([shared, theta[_SHARED:] - theta[_SHARED:].mean() + 1])


def _terms(x: Floats) -> Floats:
    """(n, 2 e + 1): with c = 2 x - 1, the columns of c, those of c^2 - 1/3, and a 1."""
    centred = 2 * x - 1
    return np.concatenate([centred, centred * centred - 1 / 3, np.ones((len(x), 1))], axis=1)
