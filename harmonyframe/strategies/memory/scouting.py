"""A memory that looks beyond infeasible ground."""

from typing import Annotated

import attrs
import numpy as np

from harmonyframe import Context, Crowding, Floats, Harmonies, Ints, Ranking, Setting, Survivors
from harmonyframe.strategies.memory.truncating import TruncatingMemory

UNCONSTRAINED = "unconstrained rows"
"""The key in `context.shared` that says which rows of the memory are kept whatever they violate."""

_FADING = 1 / 3
"""The last part of the scouts' time, in which their number falls to zero."""


@attrs.frozen(kw_only=True)
class ScoutingMemory(TruncatingMemory):
    """On a problem with constraints, part of the room goes to scouts, which are spread over all directions.

    Objective space is cut into sectors around the best values seen. Each sector keeps the harmony that is nearest to
    that corner whatever it violates, and the nearest of those that violate the least. The first crosses infeasible
    ground, and the second holds on to pieces of the feasible region that are dominated so far. The scouts are gone
    after `iterations`, or at the progress `until` if that comes first.
    """

    share: Annotated[float, Setting("The most room that scouts take.", least=0, most=0.9)] = 0.6
    until: Annotated[float, Setting("The progress at which they are gone.", above=0, most=1)] = 0.7
    iterations: Annotated[int, Setting("How long they stay at most.", least=1)] = 300

    @property
    def reports_true_front(self) -> bool:
        return True

    def select(self, pool: Harmonies, size: int, ranking: Ranking, crowding: Crowding, context: Context) -> Survivors:
        if not pool.g.size:
            return super().select(pool, size, ranking, crowding, context)
        left = 1 - max(context.progress / self.until, context.iteration / self.iterations)
        sectors = int(size * self.share * np.clip(left / _FADING, 0, 1) / 2)
        main = super().select(pool, size - 2 * sectors, ranking, crowding, context)
        front, free = np.full(len(pool), -1), np.zeros(len(pool), dtype=np.bool_)
        if sectors:
            sector, distance = _located(pool, sectors, context)
            free[_firsts(sector, distance)] = True
            front[free] = front[_firsts(sector, distance, pool.violation)] = main.front.max() + 1
        front[main.rows], free[main.rows] = main.front, False
        rows = np.flatnonzero(front >= 0)
        context.shared.set(UNCONSTRAINED, free[rows])
        return Survivors(rows=rows, front=front[rows])


def _located(pool: Harmonies, sectors: int, context: Context) -> tuple[Ints, Floats]:
    """The sector of each harmony and its distance from the best values seen, in ranges of the old memory."""
    halves = pool.f / 2  # so that no range overflows
    best = np.minimum(halves.min(axis=0), context.state.get("best", np.inf))
    context.state.set("best", best)
    extent = halves[: (pool.lineage and pool.lineage.old) or len(pool)].max(axis=0) - best
    with np.errstate(over="ignore"):
        scaled = ((halves - best) / np.where(extent > 0, extent, 1.0)).clip(max=1e6)
    closeness = np.einsum("nm,sm->ns", scaled, _directions(sectors, scaled.shape[1]))
    return closeness.argmax(axis=1), np.linalg.norm(scaled, axis=1)


def _directions(count: int, objectives: int) -> Floats:
    """(count, objectives) unit vectors that are spread over the positive orthant."""
    steps = np.arange(count)[:, None] + 0.5
    if objectives == 2:
        arc: Floats = np.cos(np.pi / 2 * (steps / count - [0, 1]))
        return arc
    # Multiples of irrational numbers fill a cube evenly, and their logarithms then fill all directions.
    points = -np.log(steps * 2 ** (np.arange(1, objectives + 1) / (objectives + 1)) % 1)
    directions: Floats = points / np.linalg.norm(points, axis=1, keepdims=True)
    return directions


def _firsts(sector: Ints, *keys: Floats) -> Ints:
    """The row that comes first in each sector, by the last of the `keys`, then by the one before it."""
    order = np.lexsort((*keys, sector))
    firsts: Ints = order[np.diff(sector[order], prepend=-1) > 0]
    return firsts
