"""Choosing designs from a front.

Every function gives rows of the result, so `result.records()[row]` is the design. Objectives are first scaled from
their best (0) to their worst (1) value on the front, so units and directions do not matter; one with a target counts
by its distance from it. Local harmonies are never chosen, and a tie goes to the earlier row.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from harmonyframe.analysis.inputs import positions
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.errors import InputError, brief
from harmonyframe.core.result import Result, Solutions
from harmonyframe.core.setting_types import Keyed, Many, Number, Setting
from harmonyframe.numerics import k_means
from harmonyframe.numerics.points import distinct_rows, normalized

_BULGE = 0.05
"""How much nearer to the ideal than the ends of the front a knee must be, in summed scaled objectives."""

_ROUNDS = 50


def pick_knee(result: Solutions) -> int:
    """The row where giving up a little of one objective stops buying much of another.

    That is the least sum of scaled objectives: with two, the point farthest below the line between the ends. A
    straight or concave front has no knee, and gives its most balanced point: `pick_weighted` with equal weights.
    """
    rows, scaled = _front(result)
    sums = scaled.sum(axis=1)
    if sums.min() < sums[scaled.argmax(axis=0)].min() - _BULGE:
        return int(rows[sums.argmin()])
    return pick_weighted(result, [1.0] * scaled.shape[1])


def pick_weighted(result: Solutions, weights: Mapping[str, float] | Sequence[float]) -> int:
    """The row whose largest weighted shortfall is least (the weighted Chebyshev distance to the ideal).

    Unlike a weighted sum, this reaches the concave parts of a front too.

    Args:
        result: The front.
        weights: How much each objective matters, in order or by name; one that is not named has weight 0.
    """
    rows, scaled = _front(result)
    columns, values = _by_objective(result, weights, "weights", Setting(least=0))
    if not values.any():
        raise InputError("weights: all are 0; make at least one positive")
    shortfall = (scaled[:, columns] * (values / values.max())).max(axis=1)
    return int(rows[np.lexsort((scaled.sum(axis=1), shortfall))[0]])


def pick_nearest(result: Solutions, target: Mapping[str, float] | Sequence[float]) -> int:
    """The row nearest to `target`, by Euclidean distance in scaled objectives.

    Args:
        result: The front.
        target: Objective values in the user's units, in order or by name; those not named do not count.
    """
    rows, scaled = _front(result)
    columns, values = _by_objective(result, target, "target", Setting())
    f = result.f[rows][:, columns]
    extent = np.ptp(f, axis=0)
    distance = np.hypot.reduce(np.abs(f - values) / np.where(extent > 0, extent, np.inf), axis=1)
    return int(rows[np.lexsort((scaled.sum(axis=1), distance))[0]])


def pick_representatives(result: Solutions, count: int) -> list[int]:
    """`count` rows in rising order, each the middle of its own part of the front; fewer if it has fewer points.

    The parts come from k-means, started from points far apart. The answer is deterministic.
    """
    Number(whole=True, limits=Setting(least=1)).conform(count, "count")
    rows, scaled = _front(result)
    distinct = distinct_rows(scaled)
    rows, scaled = rows[distinct], scaled[distinct]
    if count >= len(rows):
        return [int(row) for row in rows]
    centres, parts = k_means(scaled, scaled[_far_apart(scaled, count)], rounds=_ROUNDS)
    order = np.lexsort((np.linalg.norm(scaled - centres[parts], axis=1), parts))
    return sorted(int(row) for row in rows[order[np.unique(parts[order], return_index=True)[1]]])


def _far_apart(points: Floats, count: int) -> list[int]:
    """The point farthest from the mean, then again and again the one farthest from those taken."""
    taken = [int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmax())]
    gaps = np.full(len(points), np.inf)
    while len(taken) < count:
        gaps = np.minimum(gaps, np.linalg.norm(points - points[taken[-1]], axis=1))
        taken.append(int(gaps.argmax()))
    return taken


def _front(result: Solutions) -> tuple[Ints, Floats]:
    """The rows to choose from, and their scaled objectives."""
    if not isinstance(result, Solutions):
        raise InputError(f"result: expected a Result, got {brief(result)}; `hf.load_result` reads one from a folder")
    rows = np.flatnonzero(~result.local) if isinstance(result, Result) else np.arange(len(result))
    if not len(rows):
        raise InputError("the result has no feasible design to choose; see its least violating one")
    return rows, normalized(result.definition.minimised(result.f[rows]))


def _by_objective(
    result: Solutions, values: Mapping[str, float] | Sequence[float], place: str, limits: Setting
) -> tuple[list[int], Floats]:
    names, number = [objective.name for objective in result.definition.objectives], Number(False, limits)
    if isinstance(values, Mapping):
        Keyed(number).conform(values, place)
        return positions(values, names, place), np.array(list(values.values()), dtype=np.float64)
    Many((number,)).conform(values, place)
    if len(values) != len(names):
        raise InputError(f"{place}: {len(values)} given for {len(names)} objectives; give one each for {brief(names)}")
    return list(range(len(names))), np.array(values, dtype=np.float64)
