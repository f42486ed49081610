"""The true front: the feasible evaluations that no other dominates, kept up as the search goes."""

import functools

import numpy as np

from harmonyframe.algorithm import Algorithm
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.context import Context
from harmonyframe.engine import guards
from harmonyframe.engine.evaluated import Evaluated
from harmonyframe.numerics import distinct_rows, nondominated, normalized

MOST_ROWS, MOST_VALUES = 50_000, 2**22
"""A front beyond either is thinned, so that a huge run stays small in memory. Only then can a design be forgotten."""

_PARTS = 32
"""New evaluations are compared with the front once there are so many batches of them, which spares most of the time."""

_CHOICES = 20
"""The crowding chooses each design of the result from at most so many, since its time can grow with their square."""

_FULL = 0.9
"""A memory whose front fills this share of it is the start of the result. It has had the whole run to settle, and has
up to 0.2% more hypervolume than one pruning of the whole front."""

_POOL = 5_000
"""The most known designs that a memory is asked to choose from, for the same reason."""

Front = tuple[Evaluated, ...]
"""The front as it was, then the feasible evaluations since."""


def extended(front: Front, new: Evaluated, size: int, *, bounded: bool) -> Front:
    """`front` with the evaluations `new`. If it is `bounded`, it has room for ten times `size` at least."""
    front = (*front, new.feasible() if new.harmonies.g.shape[1] else new)
    if len(front) < _PARTS and len(new) < _POOL:
        return front
    whole = settled(front)
    most = max(10 * size, min(MOST_ROWS, MOST_VALUES // (whole.harmonies.x.shape[1] + whole.harmonies.g.shape[1])))
    return (whole.take(thinned(whole.harmonies.f, most)) if bounded and len(whole) > most else whole,)


def settled(front: Front) -> Evaluated:
    """The distinct non-dominated rows, oldest first."""
    good = nondominated(np.concatenate([part.harmonies.f for part in front]))
    masks = np.split(good, np.cumsum([len(part) for part in front])[:-1])
    parts = [part if mask.all() else part.take(mask.nonzero()[0]) for part, mask in zip(front, masks, strict=True)]
    pool = parts[0] if len(parts) == 1 else parts[0].join(functools.reduce(Evaluated.join, parts[1:]))
    if len(np.unique(pool.harmonies.f[:, 0])) == len(pool):
        return pool
    return pool.take(distinct_rows(pool.harmonies.x))


def best_of(front: Front, kept: Evaluated, algorithm: Algorithm, context: Context) -> Evaluated:
    """The whole front with the feasible `kept`, or the `size` designs that the ranking and the crowding prefer."""
    pool, size = settled((*front, kept)), algorithm.size
    if len(pool) > size and _FULL * size <= len(rows := _stand_ins(pool.harmonies.f, kept.harmonies.f)) <= size:
        return pool.take(_filled(normalized(pool.harmonies.f), rows, size))
    if len(pool) > _CHOICES * size:
        pool = pool.take(thinned(pool.harmonies.f, _CHOICES * size))
    if len(pool) <= size:
        return pool
    ranks = algorithm.ranking.fronts(pool.harmonies, context.child("ranking"))
    last = np.sort(ranks)[size - 1]
    sure, cut = np.flatnonzero(ranks < last), np.flatnonzero(ranks == last)
    if (room := size - len(sure)) < len(cut):
        stay = algorithm.crowding.keep(pool.harmonies.take(cut), room, context.child("crowding"))
        cut = cut[guards.rows(stay, (room,), len(cut), algorithm.crowding, "keep")]
    return pool.take(np.concatenate([sure, cut]))


def _stand_ins(front: Floats, f: Floats) -> Ints:
    """The rows of `front` that equal or dominate the non-dominated rows of `f`: one for each."""
    columns, worth = front.T.copy(), normalized(front).sum(axis=1)
    covers = (np.flatnonzero((columns <= row[:, None]).all(axis=0)) for row in f[nondominated(f)])
    return np.unique([rows[worth[rows].argmin()] for rows in covers if len(rows)]).astype(np.intp)


def _filled(points: Floats, rows: Ints, count: int) -> Ints:
    """`rows`, and then again and again the point that is farthest from those chosen."""
    chosen, gaps = rows.tolist(), np.full(len(points), np.inf)
    for place in range(count if len(rows) < count else 0):
        if place == len(chosen):
            chosen.append(int(gaps.argmax()))
        np.minimum(gaps, np.square(points - points[chosen[place]]).sum(axis=1), out=gaps)
        gaps[chosen[place]] = -1.0
    return np.array(chosen, dtype=np.intp)


def shortlist(pool: Evaluated) -> Evaluated:
    """Of very many designs: the front, those that are good on the whole, and an even sample of the others."""
    if len(pool) <= _POOL:
        return pool
    f, violation, part = pool.harmonies.f, pool.harmonies.violation, _POOL // 10
    best = np.flatnonzero(violation == 0)
    best = best[nondominated(f[best])]
    good = np.lexsort((normalized(f).sum(axis=1), violation))[:part]
    return pool.take(np.unique([*best[thinned(f[best], 2 * part)], *good, *range(0, len(f), len(f) // part)]))


def thinned(f: Floats, most: int) -> Ints:
    """About `most` rows of a front, or fewer: the best in each objective, and in each cell of a grid."""
    if len(f) <= most:
        return np.arange(len(f))
    scaled, m = normalized(f), f.shape[1]
    order = scaled.sum(axis=1).argsort(kind="stable")
    scaled, weights = scaled[order], np.sqrt(np.arange(m) + np.pi)  # other cells give other weighted sums
    rows, cells = np.arange(most), 1.0
    while cells < 2**40:
        firsts = np.unique((np.floor(scaled * cells) * weights).sum(axis=1), return_index=True)[1]
        if len(firsts) > most:
            break
        if len(firsts) > most // 4:
            rows = firsts
        cells *= 2 ** (1 / max(1, m - 1))  # a front has m - 1 dimensions, so the cells that it meets double
    return np.union1d(order[rows], f.argmin(axis=0))
