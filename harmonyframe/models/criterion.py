"""What the acquisition optimiser maximises: utility times probability of feasibility, within a batch."""

from typing import NoReturn

import numpy as np

from harmonyframe import Context, Crowding, Floats, StrategyError
from harmonyframe.core.errors import brief
from harmonyframe.interfaces.acquisition import Acquisition, Utility
from harmonyframe.models.posterior import Posterior, PosteriorForecast, log_probability
from harmonyframe.numerics import blocks, nondominated, squared_gaps

_NO_FLOOR = -10.0
"""In ranges of the front: so far off that it bounds nothing but wild forecasts."""

_FLOOR_CHANCE = 0.85
"""How often a lowest value that several designs share is taken for the least possible. It may be only a plateau."""

_TRADE_OFF = 1e-3
"""A design that wins less than this for each range that it loses does not count for the front's ranges."""

_TYPICAL_BEST = 8
"""With one objective, the median of so many of the best values gives the scale of a good step."""

_APART, _APART_WHILE_EXPLORING = 0.04, 0.3
"""Within about this distance of a chosen design, others lose their worth (local penalisation: González et al. 2016)."""

_LEFT_OUT, _LEEWAY = 0.25, 0.05
"""In ranges of the front: how much of an end favourites must lack to show a preference, and the room beside them."""

_BEYOND_WORST, _SCREENING_DOUBT, _SCREENING_APART, _SCREENING_POWER = 1.1, 2.0, 0.5, 2.0
"""While choices are screened, a model writes a value off after one poor design, and is too sure of those not tried.

So the worth counts up to just beyond the worst values seen, deviations are doubled, a batch keeps farther apart, and
the worth is divided by a power of how often a design's values were used, which falls to 0 at the end of the budget.
"""


class Criterion:
    """Scores predictions against the front, and against the designs that are chosen or out."""

    def __init__(self, posterior: Posterior, acquisition: Acquisition, context: Context) -> None:
        self._acquisition, self._context, self._evaluated = acquisition, context, posterior.evidence.x
        self._utility: Utility | None = None
        self._screened = posterior.screened
        self._chosen = self._avoided = posterior.evidence.x[:0]
        self._front, self._doubt, seen = posterior.front, 1.0, posterior.seen
        if len(self._front):
            wanted, ceiling = _preferred(posterior, context)
            self._origin, self._range = _box(wanted, seen, noisy=context.noisy)
            if len(self._screened) and seen.shape[1] > 1:
                self._range = np.maximum(self._range, seen.max(axis=0) - self._origin)
            self._front, self._ceiling = self._scaled(self._front), (ceiling - self._origin) / self._range
            # A model does not know that a cost cannot fall below 0, but a lowest value that designs share says so.
            lowest = self._scaled(seen.min(axis=0))
            shared = (self._scaled(seen) <= lowest + 1e-9).sum(axis=0) > 1
            self._floor = np.where(shared, np.maximum(lowest, _NO_FLOOR), _NO_FLOOR)
            targets = [j for j, objective in enumerate(context.objectives) if objective.target is not None]
            self._sure_floor = np.full(len(lowest), _NO_FLOOR)
            self._sure_floor[targets] = self._scaled(np.zeros(len(lowest)))[targets].clip(_NO_FLOOR)
        if len(context.pending):
            self.believe(posterior.predict(context.pending))

    def aim(self, doubt: float) -> None:
        """Begin the next choice. The standard deviations of the objectives are multiplied by `doubt`."""
        self._doubt, self._avoided = _SCREENING_DOUBT if len(self._screened) else doubt, self._chosen
        if len(self._front):
            floor = np.maximum(self._sure_floor, self._floor if self._context.rng.random() < _FLOOR_CHANCE else -np.inf)
            ceiling = np.full(len(floor), _BEYOND_WORST if len(self._screened) else np.inf)
            own = self._context.child("acquisition")
            self._utility = self._acquisition.utility(self._front.copy(), floor, ceiling, own)
            if not callable(self._utility):
                self._refuse(self._utility)

    def aim_at_gaps(self) -> None:
        """Begin a choice in which only feasibility counts, and the distance from all other designs."""
        self._utility, self._avoided = None, np.concatenate([self._evaluated, self._chosen])

    def __call__(self, prediction: PosteriorForecast) -> Floats:
        """(q,) the logarithm of the criterion. While nothing is feasible, there is no utility."""
        parts = blocks(len(prediction.x), len(self._front) + len(self._avoided))
        return np.concatenate([np.empty(0), *(self._scores(prediction.take(rows)) for rows in parts)])

    def believe(self, prediction: PosteriorForecast) -> None:
        """Count on these designs to turn out as forecast (the kriging believer: Ginsbourger et al. 2010)."""
        self._chosen = np.concatenate([self._chosen, prediction.x])
        if len(self._front):
            front = np.concatenate([self._front, self._scaled(prediction.mean)])
            self._front = front[nondominated(front)]

    def _scores(self, prediction: PosteriorForecast) -> Floats:
        score = prediction.log_feasibility
        if self._utility is not None:
            mean, deviation = self._scaled(prediction.mean), np.minimum(prediction.deviation / self._range, 1e3)
            for j in np.flatnonzero(self._ceiling < np.inf):
                score = score + log_probability(self._ceiling[j] - mean[:, j], deviation[:, j] + 1e-12)
            worth = np.asarray(self._utility(mean, self._doubt * deviation))
            if (
                worth.shape != score.shape
                or worth.dtype.kind not in "fiub"
                or not 0 <= worth.min() <= worth.max() < np.inf
            ):
                self._refuse(worth)
            score = score + np.log(worth + 1e-30, dtype=np.float64)
        if len(self._avoided):
            gaps = squared_gaps(prediction.x, self._avoided).min(axis=1)
            radius = _APART_WHILE_EXPLORING if self._utility is None else _APART
            radius = _SCREENING_APART if len(self._screened) else radius
            score = score + 2 * np.log((gaps + 1e-30) / (gaps + radius**2))
        for i in self._screened.tolist():
            used = np.sort(np.concatenate([self._evaluated[:, i], self._chosen[:, i]]))
            uses = used.searchsorted(prediction.x[:, i], side="right") - used.searchsorted(prediction.x[:, i])
            score = score - _SCREENING_POWER * (1 - self._context.progress) * np.log1p(uses)
        return score

    def _refuse(self, answer: object) -> NoReturn:
        raise StrategyError(
            f"{type(self._acquisition).__name__}.utility must return a function that gives one finite value of at "
            f"least 0 for each design; got {brief(answer)}. To make a score positive, take `np.logaddexp(0, score)`"
        )

    def _scaled(self, f: Floats) -> Floats:
        scaled: Floats = ((f - self._origin) / self._range).clip(-1e6, 1e6)
        return scaled


def _preferred(posterior: Posterior, context: Context) -> tuple[Floats, Floats]:
    """The part of the front that the algorithm wants, and (m,) the values beyond which it wants nothing.

    The favourites are the half of the first front that the crowding would keep. Usually they hold the best of each
    objective. If they do not, the ranking or the crowding has a preference, and the search stays near them.
    """
    memory, front = posterior.memory, posterior.front
    first = memory.take(np.flatnonzero((memory.front == 0) & (memory.violation == 0)))
    crowding = next((part for part in context.strategies if isinstance(part, Crowding)), None)
    if crowding is not None and (count := max(front.shape[1] + 1, len(first) // 2)) < len(first):
        first = first.take(np.asarray(crowding.keep(first, count, context.child("crowding"))))
    favourites, extent = first.f.clip(front.min(axis=0), front.max(axis=0)), np.ptp(front, axis=0)
    if (favourites.min(axis=0) - front.min(axis=0) <= _LEFT_OUT * extent).all():
        return front, np.full(len(extent), np.inf)
    ceiling = favourites.max(axis=0) + _LEEWAY * extent
    return front[(front <= ceiling).all(axis=1)], np.where(ceiling < front.max(axis=0), ceiling, np.inf)


def _box(front: Floats, seen: Floats, *, noisy: bool) -> tuple[Floats, Floats]:
    """The lowest value and the range of each objective on the front.

    Where the front has no range, that of the better half of all values stands in; with one objective, of the best few.
    Under noise it also stands in for a smaller range, which may be nothing but errors.
    """
    origin = front.min(axis=0)
    spare = np.median(seen if seen.shape[1] > 1 else np.sort(seen, axis=0)[:_TYPICAL_BEST], axis=0) - seen.min(axis=0)
    spare = np.where(spare > 1e-100, spare, np.maximum(np.ptp(seen, axis=0), 1e-100))
    scaled = (front - origin) / np.maximum(np.ptp(front, axis=0), 1e-100)
    extent = front[nondominated(scaled + _TRADE_OFF * scaled.sum(axis=1, keepdims=True))].max(axis=0) - origin
    return origin, np.where(extent > (1.0 if noisy else 1e-6) * spare, extent, spare)
