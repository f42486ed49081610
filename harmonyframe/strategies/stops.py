"""Rules that end a search before its budget is spent."""

import math
from typing import Annotated, ClassVar

import attrs
import numpy as np

from harmonyframe import Floats, Setting, State, Status, Stop
from harmonyframe.numerics import distinct_rows, nondominated


@attrs.frozen(kw_only=True)
class TimeLimit(Stop):
    """Start no evaluation after a time limit; those that run then finish. A resumed search has the time again."""

    final: ClassVar[bool] = False
    seconds: Annotated[float, Setting("The time allowed.", above=0)]

    def check(self, status: Status, state: State) -> str | None:
        return "time" if status.seconds >= self.seconds else None

    def seconds_allowed(self) -> float:
        return self.seconds


@attrs.frozen(kw_only=True)
class Stagnation(Stop):
    """Stop when the front has reached no new cell of a grid for some batches.

    A cell is `tolerance` times the front's extent in each objective; where it has no extent, as with one
    objective, times the value itself. While nothing is feasible, the least violation must fall by that share.
    Batches that the algorithm's `batch` makes smaller than `size * batch_ratio` count in proportion. Among so
    many batches some design always finds a new cell, so there the front must also have moved by a cell on average.
    """

    patience: Annotated[int, Setting("Batches in a row without progress.", least=1)] = 20
    tolerance: Annotated[float, Setting("The share that counts as progress.", least=1e-12, most=1)] = 0.01

    def check(self, status: Status, state: State) -> str | None:
        progressed = self._reached_new_cell(status, state) if len(status.f) else self._came_closer(status, state)
        idle = 0 if progressed else state.get("idle", 0) + 1
        state.set("idle", idle)
        return "stagnation" if idle >= round(self.patience / status.batch_weight) else None

    def _came_closer(self, status: Status, state: State) -> bool:
        if status.violation >= state.get("violation", math.inf) * (1 - self.tolerance):
            return False
        state.set("violation", status.violation)
        return True

    def _reached_new_cell(self, status: Status, state: State) -> bool:
        now = status.f * status.signs
        old = state.get("front", now[:0])
        if not len(old):
            state.set("front", now)
            return True
        both, origin, extent = np.concatenate([old, now]), old.min(axis=0), np.ptp(old, axis=0)
        cell = self.tolerance * np.maximum(np.where(extent > 0, extent, np.abs(origin)), 1e-100)
        cells = np.round((both - origin) / cell)
        rows = distinct_rows(cells)
        rows = rows[nondominated(cells[rows])]
        if rows[-1] < len(old) or (status.batch_weight < 1 and _mean_lead(now / cell, old / cell) < 1):
            return False
        state.set("front", both[rows])
        return True


def _mean_lead(now: Floats, old: Floats) -> float:
    """How far the rows of `now` lie beyond the front `old` on average: its IGD+ (Ishibuchi et al. 2015)."""
    return float(np.mean([np.linalg.norm(np.maximum(old - row, 0.0), axis=1).min() for row in now]))
