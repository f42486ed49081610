"""A surrogate that is fitted once, to all the readings of one output, and answers in the user's units."""

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np

from harmonyframe import Algorithm, Context, Definition, Floats, Space, Surrogate
from harmonyframe.interfaces.surrogate import Replicates
from harmonyframe.models.gaussian_process import GaussianProcess
from harmonyframe.models.posterior import checked_forecast
from harmonyframe.models.transforms import Arcsinh, likeliest_transform
from harmonyframe.numerics import blocks, distinct_rows, normalized, squared_gaps

FEWEST_DESIGNS = 5
"""Below this, no model is fitted: a constant and a slope would use up the data."""

Z95 = 1.959964
"""The half-width of a 95% interval, in standard deviations."""

_FOLDS, _MOST_HELD_OUT = 5, 250
"""Cross-validation leaves out a fifth at a time, until so many designs have been predicted."""

_BUFFER = 0.3
"""A design is left out with all that lie within this share of the distance from a lonely design to its neighbour
(Roberts et al. 2017). A search evaluates clusters, and to predict one member from the others proves nothing."""

_TUNING_ROWS = 16
"""A noisy fit takes its tuned parameters for certain. Its errors are widened as if tuning had used up so many rows."""

_CELLS = 200
"""Without noise, one design in each cell of a grid this fine is kept. A search ends with designs that are nearly the
same; they would decide the tuning, and make the model look better than it is."""

_HEAVY_TAIL, _STRAIGHT = 50, 3
"""A transform bends the mean of noisy readings, so they get one only if they span this many interquartile ranges, as
with a penalty value. It stays nearly straight for the second number of them."""


class Regression:
    """The model of `readings`, whose points are `features` and have a reading each, and whose means vary.

    With `plain`, the output is modelled as it is, without a transform.
    """

    def __init__(
        self, surrogate: Surrogate, space: Space, readings: Replicates, *, noisy: bool, plain: bool = False
    ) -> None:
        self._unit, self._count = float(np.abs(readings.mean).max()), len(readings)
        self._reach = Z95 * math.sqrt(1 + noisy * _TUNING_ROWS / len(readings))
        readings = _shuffled(readings).scaled(0.0, self._unit)
        self._scale = Arcsinh() if plain else _transform(readings, noisy)
        y, slope = self._scale(readings.mean), self._scale.slope(readings.mean)
        self._centre, self._spread, self._ends = float(y.mean()), float(y.std()), (y.min() - 1, y.max() + 1)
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
        width = self._restored(mean + self._reach * deviation) - self._restored(mean - self._reach * deviation)
        mean = self._restored(mean)
        noise = self._noise(points) * self._spread / self._scale.slope(mean / self._unit) * self._unit
        return mean, width / (2 * Z95), noise

    def _parts(self, points: Floats) -> list[slice]:
        return list(blocks(len(points), min(self._count, 2000) // 4))

    def _restored(self, standard: Floats) -> Floats:
        """The user's units. Well beyond the data the transform goes on straight, since its inverse explodes."""
        z = self._centre + self._spread * standard
        y = self._scale.inverse(z.clip(*self._ends))
        values: Floats = (y + (z - z.clip(*self._ends)) / self._scale.slope(y)) * self._unit
        return values


def validated(surrogate: Surrogate, space: Space, readings: Replicates, *, noisy: bool) -> tuple[Regression, Floats]:
    """The model that does best in cross-validation; and (3, n) the means left out, their predictions and deviations.

    Each model of a part is tuned afresh, so it has seen nothing of what it predicts.
    """
    readings = _shuffled(readings)
    cells = distinct_rows(np.round(_CELLS * normalized(readings.x)))
    if not noisy and len(cells) >= FEWEST_DESIGNS and varies(readings.mean[cells]):
        readings = readings.take(cells)
    make = functools.partial(Regression, surrogate, space, noisy=noisy)
    folds, trials = _folds(readings), {}
    for plain in (True, False)[: 1 + bool(_transform(readings, noisy).width)]:
        parts = []
        for out, rest in folds:
            flat = np.full(len(out), rest.mean[0]), *np.zeros((2, len(out)))
            mean, deviation, noise = make(rest, plain=plain).predict(out.x) if varies(rest.mean) else flat
            error = np.where(np.isnan(out.error), noise / np.sqrt(out.count), out.error)
            parts.append([out.mean, mean, np.hypot(deviation, error)])
        trials[plain] = np.concatenate(parts, axis=1)
    plain = min(trials, key=lambda plain: np.abs(trials[plain][0] - trials[plain][1]).mean())
    return make(readings, plain=plain), trials[plain]


def _folds(readings: Replicates) -> list[tuple[Replicates, Replicates]]:
    """The designs to predict, one of each cluster, and those to predict them from."""
    some = readings.x[: _FOLDS * _MOST_HELD_OUT]
    gaps = squared_gaps(some, some)
    radius = _BUFFER**2 * float(np.quantile(np.partition(gaps, 1, axis=1)[:, 1], 0.9)) + 1e-12
    rows = np.flatnonzero(~np.tril(gaps < radius, -1).any(axis=1))
    if len(rows) < FEWEST_DESIGNS:
        rows, radius = np.arange(len(some)), 0.0
    size, folds = math.ceil(len(rows) / _FOLDS), []
    for start in range(0, min(len(rows), _MOST_HELD_OUT), size):
        held = rows[start : start + size]
        apart = squared_gaps(readings.x, some[held]).min(axis=1).clip(0.0) >= radius
        apart[held] = False
        folds.append((readings.take(held), readings.take(apart)))
    return folds


def computed(definition: Definition, x: Floats) -> dict[str, Floats]:
    """By name, the values (n,) at the designs `x` (n, d) that are derived from the variables alone, and so exact."""
    found, values = dict[str, Floats](), definition.formulas.values(x) if definition.derived else {}
    for name, meaning in definition.formulas.settings.items() if values else ():
        terms = {f"{name}[{i}]": term for i, term in meaning.items()} if isinstance(meaning, dict) else {name: meaning}
        found |= {key: term.of(values) + np.zeros(len(x)) for key, term in terms.items()}
    return found


def varies(y: Floats) -> bool:
    """Whether the values `y` (n,) differ by more than rounding."""
    return bool(len(y) and np.ptp(y / 2) > 1e-13 * np.abs(y).max())


def surrogate_of(algorithm: Algorithm) -> Surrogate:
    """The surrogate that `algorithm` uses; a Gaussian process if it has none."""
    return next((part for part in algorithm.strategies() if isinstance(part, Surrogate)), GaussianProcess())


def chance_of_all(definition: Definition, mean: Floats, deviation: Floats) -> Floats:
    """(n,) the product of the `chances`."""
    every: Floats = np.prod([np.ones(len(mean)), *chances(definition, mean, deviation).values()], axis=0)
    return every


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


def _shuffled(readings: Replicates) -> Replicates:
    """In an order that follows from the points alone, so that the order of rows changes nothing and a part is fair."""
    keys = 1e4 * (readings.x * np.sqrt(np.arange(readings.x.shape[1]) + np.pi)).sum(axis=1) % 1
    return readings.take(np.lexsort((*readings.x.T, keys)))


def _transform(readings: Replicates, noisy: bool) -> Arcsinh:
    y = readings.mean / np.abs(readings.mean).max()
    if not noisy:
        return likeliest_transform(readings.x, y)
    low, middle, high = np.quantile(y, [0.25, 0.5, 0.75]).tolist()
    return Arcsinh(middle, _STRAIGHT * (high - low)) if np.ptp(y) > _HEAVY_TAIL * (high - low) else Arcsinh()
