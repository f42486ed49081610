"""One model for each objective, for each limit that matters, and for where evaluations fail."""

import attrs
import numpy as np

from harmonyframe import Context, Evidence, Floats, Forecast, Ints, StrategyError, Surrogate
from harmonyframe.models import features
from harmonyframe.numerics import squared_gaps
from harmonyframe.strategies.modelled.gains import LOGISTIC_SCALE
from harmonyframe.strategies.modelled.warps import Warp, likeliest_warp

_MOST_LIMITS = 12
_SUCCESS = -0.3
"""The margin that stands for an evaluation that worked, beside 1 for a failure: the border is drawn nearer to it."""
_REWARP_GROWTH = 1.2


@attrs.frozen(eq=False)
class Prospects:
    """What the models expect of q harmonies.

    Attributes:
        x: (q, d) the harmonies.
        mean: (q, m) the median of each objective.
        deviation: (q, m) how much lower it is at one standard deviation.
        log_chance: (q,) the logarithm of the chance that the evaluation works and meets every limit.
    """

    x: Floats
    mean: Floats
    deviation: Floats
    log_chance: Floats

    def take(self, rows: Ints) -> "Prospects":
        """Those at `rows`."""
        return Prospects(self.x[rows], self.mean[rows], self.deviation[rows], self.log_chance[rows])

    def join(self, other: "Prospects") -> "Prospects":
        """These, then `other`."""
        mine, theirs = attrs.astuple(self, recurse=False), attrs.astuple(other, recurse=False)
        return Prospects(*(np.concatenate(pair) for pair in zip(mine, theirs, strict=True)))


class Models:
    """The models of `evidence`. Each is fitted to the rows in which its output is known."""

    def __init__(self, surrogate: Surrogate, evidence: Evidence, context: Context) -> None:
        self._space = context.space
        points, f, g = features(evidence.x, context.space), evidence.f, evidence.g
        self._objectives = [
            _Output(surrogate, points, y, context.child(f"objective {j}"), is_margin=False) for j, y in enumerate(f.T)
        ]
        self._limits = [
            _Output(surrogate, points, y, context.child(name), is_margin=True) for name, y in _margins(f, g).items()
        ]

    def prospects(self, x: Floats) -> Prospects:
        """What to expect of the harmonies `x` (q, d)."""
        points = features(x, self._space)
        mean, deviation = np.array([output.value(points) for output in self._objectives]).transpose(1, 2, 0)
        log_chance = sum((limit.log_chance(points) for limit in self._limits), np.zeros(len(x)))
        return Prospects(x, mean, deviation, log_chance)


def _margins(f: Floats, g: Floats) -> dict[str, Floats]:
    """By name, the outputs that must be at most 0. A limit that no harmony breaks needs no model."""
    broken = (g > 0).sum(axis=0)
    order = np.argsort(-broken, kind="stable")[: np.count_nonzero(broken)]
    margins = {f"limit {j}": g[:, j] for j in order[:_MOST_LIMITS]}
    if len(rest := order[_MOST_LIMITS:]):
        margins["other limits"] = (g[:, rest] / np.nanmax(np.abs(g[:, rest]), axis=0)).max(axis=1)
    # A design that breaks a limit may well have no objectives. That is the limit's to explain.
    failed = np.isnan(f).any(axis=1) | np.isnan(g).any(axis=1)
    explained = failed & (g > 0).any(axis=1)
    if (failed & ~explained).any():
        margins["failure"] = np.where(explained, np.nan, np.where(failed, 1.0, _SUCCESS))
    return margins


class _Output:
    """The model of one output: scaled, warped and standardised for the surrogate."""

    def __init__(self, surrogate: Surrogate, x: Floats, y: Floats, context: Context, *, is_margin: bool) -> None:
        known = ~np.isnan(y)
        x, y = x[known], y[known]
        self._unit = float(np.abs(y).max(initial=0.0)) or 1.0
        y = y / self._unit
        self._warp, self._forecast = Warp(), _ignorance(x)
        self._centre, self._spread = float(y[0]) if len(y) else 0.0, 1.0
        if len(y) and np.ptp(y) > 1e-14:
            self._warp = self._chosen_warp(x, y, context, is_margin)
            y = self._warp(y)
            self._centre, self._spread = float(y.mean()), float(y.std())
            forecast = surrogate.fit(x, (y - self._centre) / self._spread, context.child("surrogate"))
            self._forecast = _checked(forecast, type(surrogate).__name__)
        elif not is_margin:
            self._spread = 1e-3

    def value(self, points: Floats) -> tuple[Floats, Floats]:
        mean, deviation = self._warped(points)
        median = self._warp.undo(mean)
        return median * self._unit, (median - self._warp.undo(mean - deviation)) * self._unit

    def log_chance(self, points: Floats) -> Floats:
        mean, deviation = self._warped(points)
        excess = (mean - self._warp(np.zeros(1))) / (LOGISTIC_SCALE * deviation + 1e-12 * self._spread)
        log_chance: Floats = -np.logaddexp(0.0, excess.clip(-30.0, None))
        return log_chance

    def _warped(self, points: Floats) -> tuple[Floats, Floats]:
        mean, deviation = self._forecast(points)
        return self._centre + self._spread * mean, self._spread * deviation

    def _chosen_warp(self, x: Floats, y: Floats, context: Context, is_margin: bool) -> Warp:
        state = context.state
        grown = context.evaluations >= _REWARP_GROWTH * state.get("warped at", 0)
        if grown or not 0.1 < state.get("unit", 0.0) / self._unit < 1e6:
            warp = likeliest_warp(x, y, is_margin=is_margin)
            state.set("warp", [warp.origin * self._unit, warp.width * self._unit])
            state.set("warped at", context.evaluations)
            state.set("unit", self._unit)
        warp = Warp(*(state.get("warp", np.zeros(2)) / self._unit).tolist())
        return warp if np.ptp(warp(y)) > 1e-14 else Warp()


def _checked(forecast: Forecast, owner: str) -> Forecast:
    """`forecast`, with an error that names the surrogate if an answer is not what the interface promises."""

    def checked(points: Floats) -> tuple[Floats, Floats]:
        try:
            both = np.array(forecast(points) if callable(forecast) else (), dtype=np.float64)
        except ValueError as error:
            raise StrategyError(f"{owner}: the forecast failed: {error}") from error
        if both.shape != (2, len(points)) or not np.isfinite(both).all() or (both[1] < 0).any():
            raise StrategyError(
                f"{owner}.fit must return a function that gives a finite mean and a standard deviation of at least "
                f"0, each of shape ({len(points)},), for {len(points)} points; got {np.array2string(both, threshold=6)}"
            )
        return both[0], both[1]

    return checked


def _ignorance(x: Floats) -> Forecast:
    """The forecast for an output that has never varied: the same again, less surely with the distance from `x`."""

    def forecast(points: Floats) -> tuple[Floats, Floats]:
        return np.zeros(len(points)), np.sqrt(squared_gaps(points, x).min(axis=1, initial=x.shape[1]) / x.shape[1])

    return forecast
