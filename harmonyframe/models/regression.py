"""A surrogate that is fitted once, to all the readings of one output, and answers in the user's units."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from harmonyframe import Algorithm, Context, Definition, Floats, Ints, Space, Surrogate
from harmonyframe.interfaces.surrogate import Replicates
from harmonyframe.models.gaussian_process import GaussianProcess
from harmonyframe.models.posterior import checked_forecast
from harmonyframe.models.transforms import Arcsinh, likeliest_transform
from harmonyframe.numerics import blocks

FEWEST_DESIGNS = 5
"""Below this, no model is fitted: a constant and a slope would use up the data."""

Z95 = 1.959964
"""The half-width of a 95% interval, in standard deviations."""

_FOLDS, _MOST_HELD_OUT = 5, 250
"""Cross-validation leaves out a fifth at a time, until so many designs have been predicted."""

_HEAVY_TAIL, _STRAIGHT = 50, 3
"""A transform bends the mean of noisy readings, so they get one only if they span this many interquartile ranges, as
with a penalty value. It stays nearly straight for the second number of them."""


class Regression:
    """The model of `readings`, whose points are `features` and have a reading each, and whose means vary."""

    def __init__(self, surrogate: Surrogate, readings: Replicates, space: Space, *, noisy: bool) -> None:
        # Shuffled by the points themselves, so that the order of rows changes nothing, and any part is a fair sample.
        keys = 1e4 * (readings.x * np.sqrt(np.arange(readings.x.shape[1]) + np.pi)).sum(axis=1) % 1
        self.readings = readings = readings.take(np.lexsort((*readings.x.T, keys)))
        self._surrogate, self._space, self._noisy = surrogate, space, noisy
        self._unit = float(np.abs(readings.mean).max())
        readings = readings.scaled(0.0, self._unit)
        self._scale = _for_tails(readings.mean) if noisy else likeliest_transform(readings.x, readings.mean)
        y, slope = self._scale(readings.mean), self._scale.slope(readings.mean)
        self._centre, self._spread = float(y.mean()), float(y.std())
        readings = attrs.evolve(readings, mean=y, scatter=readings.scatter * slope, error=readings.error * slope)
        readings = readings.scaled(self._centre, self._spread)
        context = Context(rng=np.random.default_rng(0), space=space, evaluations=len(y), noisy=noisy)
        self._noise: Callable[[Floats], Floats] = lambda points: np.zeros(len(points))
        if noisy:
            forecast, self._noise = surrogate.fit_noisy(readings, context)
        else:
            forecast = surrogate.fit(readings.x, readings.mean, context)
        self._forecast = checked_forecast(forecast, type(surrogate).__name__)
        self._mean = getattr(forecast, "mean", lambda points: self._forecast(points)[0])

    def mean(self, points: Floats) -> Floats:
        """(q,) the expected value at `points` (q, e). Under a transform it is the median."""
        return self._restored(np.concatenate([self._mean(points[part]) for part in self._parts(points)]))

    def predict(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """`mean`, its standard deviation, and that of one reading about the true value."""
        mean, deviation = np.concatenate([self._forecast(points[part]) for part in self._parts(points)], axis=1)
        width = self._restored(mean + Z95 * deviation) - self._restored(mean - Z95 * deviation)
        mean = self._restored(mean)
        noise = self._noise(points) * self._spread / self._scale.slope(mean / self._unit) * self._unit
        return mean, width / (2 * Z95), noise

    def held_out(self) -> tuple[Ints, Floats, Floats]:
        """Rows of `readings`, and for each the mean reading that a model of other rows expects, and its deviation.

        Each of those models is tuned afresh, so it has seen nothing of what it predicts.
        """
        readings, found = self.readings, []
        order = np.arange(len(readings))
        size = min(_MOST_HELD_OUT, math.ceil(len(order) / _FOLDS))
        for start in range(0, min(len(order), _MOST_HELD_OUT), size):
            out, rest = order[start : start + size], readings.take(np.delete(order, slice(start, start + size)))
            mean, deviation, noise = np.full(len(out), rest.mean[0]), *np.zeros((2, len(out)))
            if varies(rest.mean):
                other = Regression(self._surrogate, rest, self._space, noisy=self._noisy)
                mean, deviation, noise = other.predict(readings.x[out])
            error = np.where(np.isnan(readings.error[out]), noise / np.sqrt(readings.count[out]), readings.error[out])
            found.append((out, mean, np.hypot(deviation, error)))
        rows, mean, deviation = map(np.concatenate, zip(*found, strict=True))
        return rows, mean, deviation

    def _parts(self, points: Floats) -> list[slice]:
        return list(blocks(len(points), min(len(self.readings), 2000) // 4))

    def _restored(self, standard: Floats) -> Floats:
        return self._scale.inverse(self._centre + self._spread * standard) * self._unit


def varies(y: Floats) -> bool:
    """Whether the values `y` (n,) differ by more than rounding."""
    return bool(len(y) and np.ptp(y / 2) > 1e-13 * np.abs(y).max())


def surrogate_of(algorithm: Algorithm) -> Surrogate:
    """The surrogate that `algorithm` uses; a Gaussian process if it has none."""
    return next((part for part in algorithm.strategies() if isinstance(part, Surrogate)), GaussianProcess())


def chances(definition: Definition, mean: Floats, deviation: Floats) -> dict[str, Floats]:
    """For each constraint by name, the chance (n,) that normal values (n, m + k) of `f` and `g` meet it."""
    from scipy.special import ndtr

    names, found = definition.names[len(definition.variables) :], {}
    for constraint in (*definition.constraints, *definition.limits):
        (lower, upper), column = constraint.interval(), names.index(constraint.name)
        value, spread = mean[:, column], deviation[:, column]
        with np.errstate(all="ignore"):
            chance = ndtr((upper - value) / spread) - ndtr((lower - value) / spread)
        found[constraint.name] = np.where(spread == 0, (lower <= value) & (value <= upper), chance)
    return found


def _for_tails(y: Floats) -> Arcsinh:
    low, middle, high = np.quantile(y, [0.25, 0.5, 0.75]).tolist()
    return Arcsinh(middle, _STRAIGHT * (high - low)) if np.ptp(y) > _HEAVY_TAIL * (high - low) else Arcsinh()
