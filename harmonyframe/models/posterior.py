"""What a search believes: a model of each objective, of each limit that matters, and of where evaluations fail."""

from typing import Self

import attrs
import numpy as np

from harmonyframe import (
    Context,
    Evidence,
    Floats,
    Forecast,
    Harmonies,
    Ints,
    RankedHarmonies,
    Ranking,
    Space,
    StrategyError,
)
from harmonyframe.interfaces.surrogate import Replicates, Surrogate
from harmonyframe.models.acquisitions import LOGISTIC_SCALE
from harmonyframe.models.evidence import all_evidence, complete, known_front, nearest_evidence
from harmonyframe.models.features import features
from harmonyframe.models.gaussian_process import GaussianProcess
from harmonyframe.models.transforms import Arcsinh, likeliest_transform
from harmonyframe.numerics import blocks, distinct_rows, pareto_fronts, squared_gaps

_MOST_LIMITS = 12
"""So many of the most often broken limits have a model each. The rest share one, which bounds the time."""

_SUCCESS = -0.3
"""The margin that stands for an evaluation that worked, beside 1 for a failure: the border is drawn nearer to it."""

_FAILURE_POWER, _FAILURE_WINDOW, _WARY_FROM = 2.0, 10, 50
"""The probability of success is raised to a power, which grows by 2 for each failure among the last 10 evaluations.

A failure teaches the objectives' models nothing, so they go on promising gains beyond a border. With a power of 1, half
of the evaluations fail where the front lies on one. The growth fades in over the first 50 evaluations, since a search
that is wary from the start never crosses a band of failures.
"""

_RETHINK_GROWTH = 1.2
"""A transform is chosen anew when the evaluations have grown by this factor. A change upsets the surrogate's tuning."""

_FLAT_SPREAD = 1e-3
"""The share of its size by which an objective that has never varied is thought to vary."""

_FEWEST_RESTARTS = 10
"""Under noise, the searches start from the estimated front and from designs behind it that make up this number."""

_QUIET = 0.3
"""In a discrete space, readings are trusted until replicates scatter by this share of the deviation between designs.

Real neighbours on a coarse grid differ much, and a model that expects noise would smooth the best of them away.
"""

_DESIGNS_PER_VALUE = 3
"""Where choices make up most of a design, a search screens them until it has so many designs for each value."""


@attrs.frozen(eq=False)
class PosteriorForecast:
    """What the models expect of q harmonies.

    Attributes:
        x: (q, d) the harmonies.
        mean: (q, m) the median of each objective.
        deviation: (q, m) how much better each true value is at one standard deviation.
        log_feasibility: (q,) the log probability that the evaluation works and that every limit is truly met.
    """

    x: Floats
    mean: Floats
    deviation: Floats
    log_feasibility: Floats

    def take(self, rows: Ints | slice) -> Self:
        """Those at `rows`."""
        return type(self)(self.x[rows], self.mean[rows], self.deviation[rows], self.log_feasibility[rows])

    def join(self, *others: Self) -> Self:
        """These, then the `others`."""
        parts = (attrs.astuple(part, recurse=False) for part in (self, *others))
        return type(self)(*map(np.concatenate, zip(*parts, strict=True)))


class Posterior:
    """The models of `context.recent` and `memory`. Each is fitted to the rows in which its output is known.

    Args:
        surrogate: Makes each model.
        memory: The harmony memory.
        context: The models keep their states in it.
        centres: (k, d) with more than `capacity` designs, the models see those near these, among others.
        capacity: The most designs that a model sees.

    Attributes:
        evidence: All evaluations.
        memory: The memory. Under noise, the best designs by their estimates, and with those as their objectives.
        front: (n, m) the objectives of the feasible front, estimated under noise; n may be 0.
        seen: (k, m) the same of all designs that have every objective.
        screened: The columns of the choices, while there are too few designs to judge their values; else none.
    """

    def __init__(
        self, surrogate: Surrogate, memory: RankedHarmonies, context: Context, *, centres: Floats, capacity: int
    ) -> None:
        self._space, self.evidence = context.space, all_evidence(memory, context.recent)
        near = nearest_evidence(self.evidence, centres, capacity, context.rng)
        points, m = features(near.x, context.space), near.f.shape[1]
        levels = context.space.levels
        choices = np.flatnonzero(context.space.unordered & (levels > 2))
        values, others = levels[choices].sum(), len(levels) - len(choices)
        self.screened = choices if values > 2 * others and len(near) < _DESIGNS_PER_VALUE * values else choices[:0]
        # Under noise or while screening, the likeliest transform is mostly luck. So is a length scale for each value
        # of a choice, from a few rows.
        plain = context.noisy or len(self.screened) > 0
        if len(self.screened) and not context.noisy and isinstance(surrogate, GaussianProcess):
            surrogate = attrs.evolve(surrogate, effort=0)

        # The distance to a target has a kink there, so the quantity itself is modelled.
        aims = enumerate(context.objectives if len(context.recent) else ())
        self._targets = {j: aim.target for j, aim in aims if aim.target is not None}

        def fitted(name: str, y: Floats, errors: Floats | None = None, *, is_margin: bool = True) -> _Output:
            return _Output(surrogate, points, y, errors, context.child(name), is_margin=is_margin, plain=plain)

        outputs = [(near.measured if j in self._targets else near.f)[:, j] for j in range(m)]
        self._objectives = [
            fitted(f"objective {j}", y, near.errors[:, j], is_margin=False) for j, y in enumerate(outputs)
        ]
        self._limits = [fitted(*margin) for margin in _margins(near.g, near.errors[:, m:])]
        self._failure = _failure(surrogate, points, near, context.child("failure"))
        failures = np.count_nonzero(self.evidence.failed[-_FAILURE_WINDOW:])
        self._wariness = 1 + _FAILURE_POWER * failures * min(1.0, len(self.evidence) / _WARY_FROM) ** 2

        self.memory, rows = memory, complete(self.evidence, context.space)
        self.seen = self.evidence.f[~np.isnan(self.evidence.f).any(axis=1)]
        feasible = self.evidence.f[rows & (self.evidence.g <= 0).all(axis=1)]
        if context.noisy and (rows := complete(near, context.space)).any():
            self.memory, self.seen = self._estimated(near.x[rows][distinct_rows(near.x[rows])], context)
            feasible = self.memory.f[self.memory.violation == 0]
        self.front = known_front(self.memory, feasible)

    def predict(self, x: Floats) -> PosteriorForecast:
        """What to expect of the harmonies `x` (q, d), q >= 1."""
        first, *others = (self._predicted(x[rows]) for rows in blocks(len(x), len(self._objectives[0]) + x.shape[1]))
        return first.join(*others) if others else first

    def _predicted(self, x: Floats) -> PosteriorForecast:
        points = features(x, self._space)
        values = [output.value(points, self._targets.get(j)) for j, output in enumerate(self._objectives)]
        mean, deviation = np.array(values).transpose(1, 2, 0)
        log_feasibility = self._log_within_limits(points)
        if self._failure is not None:
            log_feasibility += self._wariness * self._failure.log_below_zero(points)
        return PosteriorForecast(x, mean, deviation, log_feasibility)

    def _log_within_limits(self, points: Floats) -> Floats:
        return sum((limit.log_below_zero(points) for limit in self._limits), np.zeros(len(points)))

    def _estimated(self, x: Floats, context: Context) -> tuple[RankedHarmonies, Floats]:
        """The best of the designs `x` by the models, and the estimates of all. A likelier design counts as feasible."""
        violation = np.maximum(np.log(0.5) - self._log_within_limits(features(x, self._space)), 0.0)
        designs = Harmonies(x=x, f=self.predict(x).mean, violation=violation)
        ranking = next((part for part in context.strategies if isinstance(part, Ranking)), _Pareto())
        front = np.unique(ranking.fronts(designs, context.child("ranking")), return_inverse=True)[1]
        rows = front.argsort(kind="stable")[: max(_FEWEST_RESTARTS, np.count_nonzero(front == 0))]
        return designs.take(rows).ranked(front[rows]), designs.f


class _Pareto(Ranking):
    def rank(self, f: Floats, context: Context) -> Ints:
        return pareto_fronts(f)


def _margins(g: Floats, errors: Floats) -> list[tuple[str, Floats, Floats | None]]:
    """The name, the margins and their errors of each limit to model. One that no harmony breaks needs no model."""
    broken = (g > 0).sum(axis=0)
    order = np.argsort(-broken, kind="stable")[: np.count_nonzero(broken)]
    margins: list[tuple[str, Floats, Floats | None]] = [
        (f"limit {j}", g[:, j], errors[:, j]) for j in order[:_MOST_LIMITS]
    ]
    if len(rest := order[_MOST_LIMITS:]):
        margins.append(("other limits", (g[:, rest] / np.nanmax(np.abs(g[:, rest]), axis=0)).max(axis=1), None))
    return margins


def _failure(surrogate: Surrogate, points: Floats, evidence: Evidence, context: Context) -> "_Output | None":
    """The model of failures, if there are any. Those of designs that break a limit are the limit's to explain."""
    explained = evidence.failed & (evidence.g > 0).any(axis=1)
    if not (evidence.failed & ~explained).any():
        return None
    labels = np.where(explained, np.nan, np.where(evidence.failed, 1.0, _SUCCESS))
    return _Output(surrogate, points, labels, None, attrs.evolve(context, noisy=False), is_margin=True, plain=True)


class _Output:
    """The model of one output: scaled, transformed, pooled and standardised for the surrogate."""

    def __init__(
        self,
        surrogate: Surrogate,
        x: Floats,
        y: Floats,
        errors: Floats | None,
        context: Context,
        *,
        is_margin: bool,
        plain: bool,
    ) -> None:
        known = ~np.isnan(y)
        self._unit = float(np.abs(y[known]).max(initial=0.0)) or 1.0
        x, y, errors = x[known], y[known] / self._unit, None if errors is None else errors[known] / self._unit
        readings = Replicates.of(x, y, errors)
        self._size, self._transform, self._forecast = len(readings), Arcsinh(), _ignorance(x)
        self._centre, self._spread = float(readings.mean[0]) if len(y) else 0.0, 1.0 if is_margin else _FLAT_SPREAD
        if not len(y) or np.ptp(readings.mean) <= 1e-14:
            return
        if not plain and (transform := self._chosen_transform(readings, context, is_margin)).width:
            changed = Replicates.of(x, transform(y), None if errors is None else errors * transform.slope(y))
            if np.ptp(changed.mean) > 1e-14:
                self._transform, readings = transform, changed
        self._centre, self._spread = float(readings.mean.mean()), float(readings.mean.std())
        readings = readings.scaled(self._centre, self._spread)
        own, given = context.child("surrogate"), not np.isnan(readings.error).all()
        if not (given or context.noisy):
            forecast = surrogate.fit(readings.x, readings.mean, own)
        elif not given and _trusted(readings, context.space):
            forecast = Surrogate.fit_noisy(surrogate, readings, own)[0]
        else:
            forecast = surrogate.fit_noisy(readings, own)[0]
        self._forecast = checked_forecast(forecast, type(surrogate).__name__)

    def __len__(self) -> int:
        return self._size

    def value(self, points: Floats, target: float | None) -> tuple[Floats, Floats]:
        """The `mean` and the `deviation` of a `PosteriorForecast`: of the output, or of its distance from `target`."""
        from scipy.special import erf

        mean, deviation = self._transformed(points)
        median = self._transform.inverse(mean)
        side = -1.0 if target is None else np.where(median * self._unit < target, 1.0, -1.0)  # where it gets better
        centre = median * self._unit
        spread = np.abs(self._transform.inverse(mean + side * deviation) - median) * self._unit
        if target is not None:  # the moments of the folded normal distribution
            gap, spread = np.abs(centre - target).clip(0.0, 1e100), spread.clip(1e-100, 1e100)
            z = np.minimum(gap / spread, 8.0)
            excess = (2 / np.pi) ** 0.5 * np.exp(-z * z / 2) - z * (1 - erf(z / 2**0.5))
            centre, spread = gap + excess * spread, spread * np.sqrt(1 - excess * (2 * z + excess))
        return centre, spread

    def log_below_zero(self, points: Floats) -> Floats:
        """The log probability that the true value is at most 0."""
        mean, deviation = self._transformed(points)
        return log_probability(self._transform(np.zeros(1)) - mean, deviation + 2e-12 * self._spread)

    def _transformed(self, points: Floats) -> tuple[Floats, Floats]:
        mean, deviation = self._forecast(points)
        return self._centre + self._spread * mean, self._spread * deviation

    def _chosen_transform(self, readings: Replicates, context: Context, is_margin: bool) -> Arcsinh:
        state = context.state
        grown = context.evaluations >= _RETHINK_GROWTH * state.get("warped at", 0)
        if grown or not 0.1 < state.get("unit", 0.0) / self._unit < 1e6:  # or the output has changed its size
            transform = likeliest_transform(readings.x, readings.mean, is_margin=is_margin)
            state.set("warp", [transform.origin * self._unit, transform.width * self._unit])
            state.set("warped at", context.evaluations)
            state.set("unit", self._unit)
        return Arcsinh(*(state.get("warp", np.zeros(2)) / self._unit).tolist())


def _trusted(readings: Replicates, space: Space) -> bool:
    """Whether the model should pass through the mean readings, which are standardised, although they are noisy."""
    scatter = readings.scatter[readings.count > 1]
    is_discrete = space.candidates is not None or bool(space.levels.all())
    return is_discrete and not (len(scatter) and np.median(scatter) > _QUIET)


def log_probability(room: Floats, deviation: Floats) -> Floats:
    """The log probability that a logistic error with this `deviation`, which is above 0, is less than `room`."""
    value: Floats = -np.logaddexp(0.0, (-room / (LOGISTIC_SCALE * deviation)).clip(-30.0, None))
    return value


def checked_forecast(forecast: Forecast, owner: str) -> Forecast:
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
