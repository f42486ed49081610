"""Distances and leads between harmonies, shared by the strategies of this package.

They are worked out in single precision, on objectives scaled to the memory's ranges: ample for a choice among
harmonies, and twice as fast.
"""

import functools
from collections.abc import Iterator
from typing import TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from harmonyframe import Floats, Ints, Outcome, RankedHarmonies
from harmonyframe.numerics import blocks

NEIGHBOURS = 10
"""How many rows of the memory count as near a row, itself included."""

_FAR = 1e6
_SLOPE_FROM = 4
_JITTER, _END_BIAS = 0.5, 3.0
_Singles: TypeAlias = NDArray[np.float32]


class _Map:
    """A memory in scaled objective space. Points are columns here."""

    def __init__(self, memory: RankedHarmonies) -> None:
        halves = np.divide(memory.f.T, 2, order="C")  # so that no range overflows
        self._low = halves.min(axis=1, keepdims=True)
        halves -= self._low
        self.extent = halves.max(axis=1, keepdims=True)
        self.extent[self.extent == 0] = 1.0
        self.points = (halves / self.extent).astype(np.float32)
        self.front = self.points.compress(memory.front == 0, axis=1)

    def place(self, f: Floats) -> _Singles:
        """(m, n) for any objectives `f` (n, m)."""
        with np.errstate(over="ignore"):
            points: Floats = (np.divide(f.T, 2, order="C") - self._low) / self.extent
        return points.clip(-_FAR, _FAR).astype(np.float32)

    @functools.cached_property
    def neighbours(self) -> Ints:
        count, parts = self.points.shape[1], []
        for part in blocks(count, count):
            squares = functools.reduce(np.add, (np.square(axis[part, None] - axis) for axis in self.points))
            parts.append(_smallest(squares, NEIGHBOURS))
        rows = np.concatenate(parts)
        rows.setflags(write=False)
        return rows


_maps: WeakKeyDictionary[RankedHarmonies, _Map] = WeakKeyDictionary()


def _map(memory: RankedHarmonies) -> _Map:
    """Several rules ask in each iteration, so a map is kept for as long as its memory exists."""
    if (known := _maps.get(memory)) is None:
        known = _maps[memory] = _Map(memory)
    return known


def neighbours(memory: RankedHarmonies) -> Ints:
    """(n, min(n, NEIGHBOURS)) the nearest rows to each row in scaled objective space, nearest first."""
    return _map(memory).neighbours


def ends(memory: RankedHarmonies) -> Ints:
    """(m,) the row of the first front that is best in each objective."""
    first = np.flatnonzero(memory.front == memory.front.min())
    rows: Ints = first[memory.f[first].argmin(axis=0)]
    return rows


def trade_offs(memory: RankedHarmonies, rows: Ints, rng: np.random.Generator) -> Floats:
    """(n, m) weights on the objectives, for which each of the `rows` is about the best.

    They are normal to the front among the row's nearest neighbours, with some scatter. An end of the front gives its
    own objective more weight, so that it moves outwards.
    """
    chart = _map(memory)
    spans = np.ptp(chart.points[:, chart.neighbours[rows, :_SLOPE_FROM]], axis=2).T + 1e-6
    bias = _JITTER * rng.standard_normal(spans.shape)
    bias += _END_BIAS * rng.random(spans.shape) * (rows[:, None] == ends(memory))
    weights: Floats = np.exp(bias) / spans / chart.extent.T.clip(1e-100, 1e100)
    return weights


def _smallest(distances: _Singles, count: int) -> Ints:
    """The columns of each row's `count` smallest entries, the earlier column winning a tie. `distances` is used up.

    Non-negative floats sort as their bits do. With the column in the lowest bits, a plain sort does the work of
    a stable argsort in a fraction of the time.
    """
    width, keys = distances.shape[1], distances.view(np.int32)
    low_bits = (1 << width.bit_length()) - 1
    keys &= ~low_bits
    keys |= np.arange(width, dtype=np.int32)
    keys.sort(axis=1)
    columns: Ints = (keys[:, :count] & low_bits).astype(np.intp)
    return columns


def lead(f: Floats, memory: RankedHarmonies) -> Floats:
    """(n,) how far each row of `f` (n, m) lies beyond the memory's first front; not positive if it is dominated.

    It is the most that could be added to all the row's objectives before a member dominated it, in shares of the
    memory's ranges. Reference: Zitzler et al. (2003), the additive epsilon indicator.
    """
    return np.concatenate([gains.max(axis=0).min(axis=0) for gains in _gains(f, memory)], dtype=np.float64)


def overtaking(f: Floats, memory: RankedHarmonies) -> Floats:
    """(n,) the most by which each row of `f` (n, m) is better than one member of the first front in all objectives.

    Unlike a lead, it is not positive for a row that only fills a gap.
    """
    return np.concatenate([gains.min(axis=0).max(axis=0) for gains in _gains(f, memory)], dtype=np.float64)


def _gains(f: Floats, memory: RankedHarmonies) -> Iterator[_Singles]:
    """By objective, member of the first front and row of `f`: how much better the row is. A few rows at a time."""
    chart = _map(memory)
    front, points = chart.front[:, :, None], chart.place(f)[:, None]
    return (front - points[:, :, part] for part in blocks(max(1, len(f)), front.size))


def advances(outcome: Outcome) -> Floats:
    """(n,) how far each new harmony that survived took the search, from 0 to 1.

    That is its lead or, while nothing is feasible, the share by which it cut the least violation.
    """
    new, least = outcome.new, outcome.before.violation.min()
    if least > 0:
        advance: Floats = (1 - np.minimum(new.violation, least) / least) * outcome.survived
        return advance
    advance, rows = np.zeros(len(new)), (outcome.survived & (new.violation == 0)).nonzero()[0]
    if len(rows):
        advance[rows] = lead(new.f[rows], outcome.before).clip(0.0, 1.0)
    return advance
