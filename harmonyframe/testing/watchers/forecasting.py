"""The watchers of a surrogate and an acquisition, which have no place of their own in a composition."""

import attrs
import numpy as np

from harmonyframe.core.arrays import Floats, locked
from harmonyframe.core.context import Context
from harmonyframe.core.harmonies import Recall
from harmonyframe.engine import guards
from harmonyframe.interfaces.acquisition import Acquisition
from harmonyframe.interfaces.pitch_adjuster import PitchAdjuster
from harmonyframe.interfaces.surrogate import Replicates, Surrogate
from harmonyframe.numerics.points import distinct_rows, normalized
from harmonyframe.testing.checks import require
from harmonyframe.testing.watchers.base import Watcher


@attrs.frozen(kw_only=True)
class WatchedSurrogate(Watcher[Surrogate], PitchAdjuster):
    """A pitch rule that fits the surrogate to the first objective, checks its forecast, and lets it decide the step."""

    def adjust(self, recall: Recall, context: Context) -> Floats:
        known = recall.memory.take(distinct_rows(recall.memory.x))
        y = known.f[:, 0] - known.f[0, 0]
        if not y.any():
            return recall.values
        y, shape = locked((y - y.mean()) / y.std()), (len(recall),)
        forecasts = {"fit": self._call(self.inner.fit, known.x, y, context.child("surrogate"))}
        if type(self.inner).fit_noisy is not Surrogate.fit_noisy:
            readings = Replicates.of(np.vstack([known.x, known.x[:1]]), np.append(y, y[0] + 0.1))
            forecasts["fit_noisy"], noise_at = self._call(self.inner.fit_noisy, readings, context.child("noisy"))
            noise = guards.finite(self._call(noise_at, recall.values), shape, self.inner, "fit_noisy's noise")
            require(noise.min() >= 0, f"fit_noisy gives a noise of {noise.min()}; 0 is least")
        moved = recall.values
        for name, forecast in forecasts.items():
            parts = self._call(forecast, recall.values)
            mean, deviation = (guards.finite(part, shape, self.inner, f"{name}'s forecast") for part in parts)
            require(deviation.min() >= 0, f"the forecast has a standard deviation of {deviation.min()}; 0 is least")
            moved = moved + 0.1 * np.sin(mean + deviation)[:, None]
        return moved


@attrs.frozen(kw_only=True)
class WatchedAcquisition(Watcher[Acquisition], PitchAdjuster):
    """A pitch rule that asks for the utility of made-up forecasts, some certain, and lets it decide the step."""

    def adjust(self, recall: Recall, context: Context) -> Floats:
        front = locked(normalized(recall.memory.f[recall.memory.front == 0]))
        shape, floor = (len(recall), front.shape[1]), locked(np.resize([-10.0, 0.0], front.shape[1]))
        mean, deviation = locked(context.rng.normal(0.5, 2.0, shape)), locked(context.rng.normal(size=shape).clip(0.0))
        ceiling = locked(np.resize([np.inf, 1.1], front.shape[1]))
        utility = self._call(self.inner.utility, front, floor, ceiling, context.child("acquisition"))
        worth, again = (
            guards.finite(self._call(utility, mean, deviation), shape[:1], self.inner, "utility's function")
            for _ in range(2)
        )
        require(worth.min() >= 0, f"a utility is {worth.min()}; 0 is least. `np.logaddexp(0, score)` is positive")
        require(np.array_equal(worth, again), "two calls gave different utilities; draw random numbers in `utility`")
        moved: Floats = recall.values + 0.1 * np.sin(1 + worth)[:, None]
        return moved
