"""Strategies that pass each call on to the one under test, and check it."""

from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

import attrs
import numpy as np

from harmonyframe.core.arrays import Bools, Floats, Ints, locked
from harmonyframe.core.context import Context, State
from harmonyframe.core.harmonies import Harmonies, Outcome, RankedHarmonies, Recall, Survivors
from harmonyframe.core.settings import Strategy
from harmonyframe.engine import guards
from harmonyframe.interfaces.acquisition import Acquisition
from harmonyframe.interfaces.component import Learner
from harmonyframe.interfaces.constraint_handler import ConstraintHandler
from harmonyframe.interfaces.crowding import Crowding
from harmonyframe.interfaces.donors import Donors
from harmonyframe.interfaces.draw import Draw
from harmonyframe.interfaces.memory import Memory
from harmonyframe.interfaces.pitch_adjuster import PitchAdjuster
from harmonyframe.interfaces.ranking import Ranking
from harmonyframe.interfaces.repair import Repair
from harmonyframe.interfaces.sampler import Sampler
from harmonyframe.interfaces.schedule import Schedule
from harmonyframe.interfaces.surrogate import Replicates, Surrogate
from harmonyframe.numerics.points import distinct_rows, normalized
from harmonyframe.testing.checks import require, unchanged

_Answer = TypeVar("_Answer")
_Inner = TypeVar("_Inner", bound=Strategy)
_Learner = TypeVar("_Learner", bound=Learner)
_HARD_TO_REPAIR = np.array([-1e12, -2.0, -1.5, -1e-300, 0.0, 0.3, 1.0, 1.0 + 1e-15, 2.0, 3.5, 1e12])
_PROBED_FRONTS = 2
_DATA = (np.ndarray, Harmonies, Recall, Outcome)


@attrs.frozen(kw_only=True, slots=False)
class Watcher(Generic[_Inner]):
    """Stands in for `inner`. With `inputs`, it also checks that what was handed in is unchanged."""

    inner: _Inner
    inputs: bool

    def _call(self, method: Callable[..., _Answer], *arguments: object) -> _Answer:
        if not self.inputs:
            return method(*arguments)
        name = getattr(method, "__name__", "the forecast")
        with unchanged(name, *(item for item in arguments if isinstance(item, _DATA))):
            return method(*arguments)


class _Learning(Watcher[_Learner]):
    """Stands in for a strategy that can learn."""

    def learn(self, outcome: Outcome, context: Context) -> None:
        self._call(self.inner.learn, outcome, context)


def _aside(context: Context) -> Context:
    """For an extra call, which must leave no trace in the search."""
    # A state holds read-only arrays, so its copy can share them.
    state, shared = (State(dict(kept._store), kept._prefix) for kept in (context.state, context.shared))
    return attrs.evolve(context, rng=np.random.default_rng(0), state=state, shared=shared, traces=None)


def _described(answer: object) -> str:
    """An answer's type and shape, for a message."""
    if isinstance(answer, np.ndarray):
        return f"an array of {answer.dtype} with shape {answer.shape}"
    return f"a {type(answer).__name__}"


@attrs.frozen(kw_only=True)
class WatchedSampler(Watcher[Sampler], Sampler):
    def count_for(self, size: int, context: Context) -> int:
        return guards.count(self.inner.count_for(size, context), self.inner, "count_for")

    def sample(self, count: int, context: Context) -> Floats:
        return guards.in_unit_box(self.inner.sample(count, context), (count, len(context.space)), self.inner, "sample")


@attrs.frozen(kw_only=True)
class WatchedDonors(_Learning[Donors], Donors):
    def choose(self, memory: RankedHarmonies, count: int, context: Context) -> Ints:
        answer = self._call(self.inner.choose, memory, count, context)
        return guards.rows(answer, (count, len(context.space)), len(memory), self.inner, "choose")


@attrs.frozen(kw_only=True)
class WatchedSchedule(_Learning[Schedule], Schedule):
    def value(self, progress: float) -> float:
        return self.inner.value(progress)

    def rate_for(self, recall: Recall, context: Context) -> float | Floats:
        answer = self._call(self.inner.rate_for, recall, context)
        guards.rate(answer, (len(recall), len(context.space)), self.inner)
        return answer


@attrs.frozen(kw_only=True)
class WatchedPitch(_Learning[PitchAdjuster], PitchAdjuster):
    def adjust(self, recall: Recall, context: Context) -> Floats:
        return guards.finite(self._call(self.inner.adjust, recall, context), recall.values.shape, self.inner, "adjust")


@attrs.frozen(kw_only=True)
class WatchedDraw(_Learning[Draw], Draw):
    def draw(self, recall: Recall, context: Context) -> Floats:
        return guards.finite(self._call(self.inner.draw, recall, context), recall.values.shape, self.inner, "draw")


@attrs.frozen(kw_only=True)
class WatchedRepair(Watcher[Repair], Repair):
    """Checks a repair, also with values on the bounds and far outside them, which a pitch rule may give."""

    def repair(self, x: Floats, context: Context) -> Floats:
        self._repair(locked(_HARD_TO_REPAIR[:, None].repeat(x.shape[1], axis=1)), _aside(context))
        return self._repair(x, context)

    def _repair(self, x: Floats, context: Context) -> Floats:
        inside = (x >= 0) & (x <= 1)
        before = x[inside]
        repaired = guards.in_unit_box(self._call(self.inner.repair, x, context), x.shape, self.inner, "repair")
        require(
            np.allclose(repaired[inside], before, rtol=0, atol=1e-12),
            "`repair` moved a value that was within the bounds; leave those as they are",
        )
        return repaired


@attrs.frozen(kw_only=True)
class WatchedHandler(Watcher[ConstraintHandler], ConstraintHandler):
    def treat(self, pool: Harmonies, context: Context) -> Harmonies:
        answer = self._call(self.inner.treat, pool, context)
        treated = guards.treated(answer, pool, self.inner)
        require(np.array_equal(answer.x, pool.x), "`treat` returned other rows; rewrite only `f` and `violation`")
        require(treated.violation.min() >= 0, f"`treat` returned a violation of {treated.violation.min()}; 0 is least")
        return answer


@attrs.frozen(kw_only=True)
class WatchedRanking(Watcher[Ranking], Ranking):
    def rank(self, f: Floats, context: Context) -> Ints:
        return self._fronts(self._call(self.inner.rank, f, context), len(f), "rank")

    def fronts(self, harmonies: Harmonies, context: Context) -> Ints:
        self.rank(harmonies.f, _aside(context))
        return self._fronts(self._call(self.inner.fronts, harmonies, context), len(harmonies), "fronts")

    def _fronts(self, answer: object, count: int, method: str) -> Ints:
        front = guards.rows(answer, (count,), guards.UNLIMITED, self.inner, method)
        require(front.min() == 0, f"`{method}` gave the best front the number {front.min()}; it must be 0")
        return front


@attrs.frozen(kw_only=True)
class WatchedCrowding(Watcher[Crowding], Crowding):
    """Checks a crowding, also with the smallest fronts and the extreme counts that a memory may ask for."""

    probed: list[int] = attrs.field(factory=list, init=False, eq=False)
    """The sizes of the fronts that were also cut in those ways: the first few of a search, since it takes long."""

    def distance(self, front: Harmonies, context: Context) -> Floats:
        distance = self._call(self.inner.distance, front, context)
        require(
            isinstance(distance, np.ndarray) and distance.dtype.kind == "f" and distance.shape == (len(front),),
            f"`distance` returned {_described(distance)}; it must return floats with shape {(len(front),)}",
        )
        require(not np.isnan(distance).any(), "`distance` returned NaN; return a number or infinity")
        return distance

    def keep(self, front: Harmonies, count: int, context: Context) -> Ints:
        if len(self.probed) < _PROBED_FRONTS:
            self.probed.append(len(front))
            self._probe(front, context)
        return self._keep(front, count, context)

    def _probe(self, front: Harmonies, context: Context) -> None:
        for members in {1, min(2, len(front)), len(front)}:
            part = front.take(np.arange(members))
            self.distance(part, _aside(context))
            for extreme in {1, members}:
                self._keep(part, extreme, _aside(context))

    def _keep(self, front: Harmonies, count: int, context: Context) -> Ints:
        answer = self._call(self.inner.keep, front, count, context)
        return _distinct(guards.rows(answer, (count,), len(front), self.inner, "keep"), "`keep`")


@attrs.frozen(kw_only=True)
class WatchedMemory(Watcher[Memory], Memory):
    """Checks a memory. It may hold a row twice, but the archive holds other rows, each once."""

    def select(self, pool: Harmonies, size: int, ranking: Ranking, crowding: Crowding, context: Context) -> Survivors:
        answer = self._call(self.inner.select, pool, size, ranking, crowding, context)
        choice = guards.survivors(answer, len(pool), size, self.inner)
        _distinct(np.concatenate([np.unique(choice.rows), choice.archive]), "`select`, with its `archive`,")
        return choice

    def report(self, kept: Harmonies, size: int, crowding: Crowding, context: Context) -> tuple[Ints, Bools]:
        rows, local = self._call(self.inner.report, kept, size, crowding, context)
        _distinct(guards.rows(rows, None, len(kept), self.inner, "report"), "`report`")
        require(len(rows), f"`report` returned none of {len(kept)} feasible harmonies; return at least one")
        require(
            isinstance(local, np.ndarray) and local.dtype == np.bool_ and local.shape == rows.shape,
            f"`report` marked local rows with {_described(local)}; it must use booleans with shape {rows.shape}",
        )
        return rows, local


def _distinct(rows: Ints, source: str) -> Ints:
    require(len(np.unique(rows)) == len(rows), f"{source} returned a row twice, in {rows.tolist()}; name each once")
    return rows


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


WATCHERS: Mapping[str, type[Watcher[Any]]] = {
    "sampler": WatchedSampler,
    "donors": WatchedDonors,
    "hmcr": WatchedSchedule,
    "par": WatchedSchedule,
    "pitch": WatchedPitch,
    "draw": WatchedDraw,
    "repair": WatchedRepair,
    "constraints": WatchedHandler,
    "ranking": WatchedRanking,
    "crowding": WatchedCrowding,
    "memory": WatchedMemory,
}
"""For each field of `Algorithm` that can hold a strategy, the watcher of its interface."""
