"""The `Surrogate` interface, and the pooled readings that it learns from when they are noisy."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Self, TypeAlias

import attrs
import numpy as np

from harmonyframe.core.arrays import Bools, Floats, Ints
from harmonyframe.core.context import Context
from harmonyframe.core.settings import Strategy

Forecast: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
"""A fitted model: from points (q, e) to the mean (q,) and the standard deviation (q,) of the output there."""


@attrs.frozen(kw_only=True, eq=False)
class Replicates:
    """The readings of one output, pooled for each of n distinct points.

    Attributes:
        x: (n, e) the points.
        mean: (n,) the mean reading at each. Where the user gave errors, it is weighted by their inverse squares.
        count: (n,) how many readings it stands for.
        scatter: (n,) their standard deviation about that mean, with `count - 1` degrees of freedom; 0 for one reading.
        error: (n,) the standard error of the mean that follows from the user's errors. NaN where the user gave none.
    """

    x: Floats
    mean: Floats
    count: Ints
    scatter: Floats
    error: Floats

    @classmethod
    def of(cls, x: Floats, y: Floats, errors: Floats | None = None) -> Self:
        """Pool the readings `y` (r,) at `x` (r, e), with the standard `errors` (r,) that the user gave, or NaN.

        The points keep the order of their first rows, and the order of the readings changes no value. NaN is no
        reading, so a point can have a count of 0 and a mean of NaN.
        """
        whole = np.ascontiguousarray(x + 0.0).view(np.dtype((np.void, 8 * x.shape[1]))).ravel()
        _, first, group = np.unique(whole, return_index=True, return_inverse=True)
        first, group = np.sort(first), first.argsort().argsort()[group]
        errors = np.full(len(y), np.nan) if errors is None else errors
        rows = np.lexsort((errors, y))
        rows = rows[np.isfinite(y[rows])]
        unit = float(np.ldexp(0.5, np.frexp(np.abs(y[rows]).max(initial=0.0))[1]))  # so that no square overflows
        group, y, errors = group[rows], y[rows] / unit, (errors[rows] / unit).clip(1e-100, 1e100)
        count, largest, lowest = np.bincount(group, minlength=len(first)), *np.full((2, len(first)), np.nan)
        np.fmax.at(largest, group, errors)
        np.fmin.at(lowest, group, y)
        # Beside readings with errors, one without counts as the least exact of them.
        weights = np.nan_to_num(np.where(np.isnan(errors), 1.0, largest[group] / errors) ** 2, posinf=1e300)
        total = np.bincount(group, weights, len(first)) + (count == 0)
        mean = lowest + np.bincount(group, weights * (y - lowest[group]), len(first)) / total
        scatter = np.sqrt(np.bincount(group, (y - mean[group]) ** 2, len(first)) / np.maximum(count - 1, 1))
        return cls(x=x[first], mean=mean * unit, count=count, scatter=scatter * unit, error=largest / total**0.5 * unit)

    def __len__(self) -> int:
        return len(self.x)

    def take(self, rows: Ints | Bools) -> Self:
        """The points at `rows`."""
        return type(self)(**{name: array[rows] for name, array in attrs.asdict(self, recurse=False).items()})

    def scaled(self, centre: float, spread: float) -> Self:
        """The same for the readings `(y - centre) / spread`."""
        mean = (self.mean - centre) / spread
        return attrs.evolve(self, mean=mean, scatter=self.scatter / spread, error=self.error / spread)

    @property
    def noise(self) -> float:
        """The usual standard deviation of one reading, by the user's errors and the replicates. Without either, 0."""
        given = ~np.isnan(self.error)
        freedom = np.where(given, self.count, np.maximum(self.count - 1, 0))
        deviations = np.where(given, self.error * np.sqrt(self.count), self.scatter)
        return float(np.hypot.reduce(deviations * np.sqrt(freedom / max(1, freedom.sum())), initial=0.0))


class Surrogate(Strategy):
    """Learns an objective or a constraint from evaluations, to forecast it elsewhere. Implement `fit`."""

    __slots__ = ()

    @abstractmethod
    def fit(self, x: Floats, y: Floats, context: Context) -> Forecast:
        """A model of the finite values `y` (n,) at the distinct points `x` (n, e), for any n >= 2.

        `x` lies in the unit box; a choice takes one column for each of its values. `y` has mean 0 and standard
        deviation 1. Each output has a `context.state` of its own, which can carry what was learnt to the next fit.
        """

    def fit_noisy(self, readings: Replicates, context: Context) -> tuple[Forecast, Callable[[Floats], Floats]]:
        """As `fit`, when readings are noisy. Each point has a reading, and `readings.mean` is scaled as `y` is.

        Gives the forecast of the true value, and a function from points (q, e) to the standard deviation (q,) of
        one more reading about that value. The default fits the means, and adds their usual error to the forecast's.
        """
        forecast, noise = self.fit(readings.x, readings.mean, context), readings.noise
        usual = noise * float(np.mean(1 / readings.count)) ** 0.5

        def widened(points: Floats) -> tuple[Floats, Floats]:
            mean, deviation = forecast(points)
            return mean, np.copysign(np.hypot(deviation, usual), deviation)  # a wrong sign stays, to be reported

        return widened if callable(forecast) else forecast, lambda points: np.full(len(points), noise)
