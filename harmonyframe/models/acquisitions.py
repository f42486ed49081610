"""The built-in acquisition functions.

A forecast is read as a logistic distribution, whose tails are a little wider than the normal's and cheaper to compute.
"""

import bisect
from typing import Annotated

import attrs
import numpy as np

from harmonyframe import Context, Floats, Ints, Setting
from harmonyframe.interfaces.acquisition import Acquisition, Utility

LOGISTIC_SCALE = 3**0.5 / np.pi
"""The scale of a logistic distribution whose standard deviation is 1."""

_RAYS, _RAY_CONCENTRATION = 200, 0.7
"""Enough rays to rank designs. Their Dirichlet weights lean a little to the edges of the front, which fill last."""

_SOFTNESS = 0.1
"""The width of the soft threshold of `lcb`, in ranges. It keeps designs apart whose bound does not beat the front."""


@attrs.frozen(kw_only=True)
class ExpectedHypervolumeImprovement(Acquisition):
    """The hypervolume that a design is expected to add. With one objective, that is the expected improvement.

    It is exact up to three objectives, and a rough estimate from random rays above that. One of the `margins` is drawn
    for each design: far reference points find the ends of a front, and near ones fill it. References: Emmerich et al.
    (2006); Jones et al. (1998).
    """

    margins: Annotated[
        tuple[float, ...], Setting("From the front to the reference point, in ranges.", above=0, most=100)
    ] = (0.1, 0.1, 0.5, 3.0, 10.0)

    def validate(self) -> None:
        if not self.margins:
            raise ValueError("margins is empty; give at least one, such as [0.1]")

    def utility(self, front: Floats, floor: Floats, ceiling: Floats, context: Context) -> Utility:
        reference = np.minimum(1 + self.margins[context.rng.integers(len(self.margins))], ceiling)
        front = np.maximum(front[(front < reference).all(axis=1)], floor)
        if len(floor) <= 3:
            return _by_boxes(front, floor, reference)
        return _by_rays(front, floor, reference, context.rng)


@attrs.frozen(kw_only=True)
class ParEGO(Acquisition):
    """The expected improvement of a Chebyshev scalarisation, with new random weights for each design.

    Each objective keeps its own model, and the expectation is a mean over `samples`. Reference: Knowles (2006).
    """

    augmentation: Annotated[float, Setting("The weight of the sum beside the maximum.", least=0, most=1)] = 0.05
    samples: Annotated[int, Setting("Draws from each forecast, and as many mirrored.", least=1, most=1000)] = 16

    def utility(self, front: Floats, floor: Floats, ceiling: Floats, context: Context) -> Utility:
        weights = context.rng.dirichlet(np.ones(len(floor)))
        draws = context.rng.logistic(0.0, LOGISTIC_SCALE, (self.samples, 1, len(floor)))
        draws, best = np.concatenate([draws, -draws]), _chebyshev(front, weights, self.augmentation).min()

        def improvement(mean: Floats, deviation: Floats) -> Floats:
            values = _chebyshev(np.maximum(mean + draws * deviation, floor), weights, self.augmentation)
            # Smoothed by the gap between the draws, so that there is a slope where none of them improves.
            total: Floats = _shortfall(best - values, values.std(axis=0) / self.samples**0.5).mean(axis=0, dtype=float)
            return total

        return improvement


@attrs.frozen(kw_only=True)
class LowerConfidenceBound(Acquisition):
    """How far the optimistic forecast beats the front, in a Chebyshev scalarisation with new weights for each design.

    With one objective it picks the lowest bound. References: Srinivas et al. (2010); Paria et al. (2019).
    """

    width: Annotated[float, Setting("Standard deviations from the mean to the bound.", least=0, most=100)] = 2.0
    augmentation: Annotated[float, Setting("The weight of the sum beside the maximum.", least=0, most=1)] = 0.05

    def utility(self, front: Floats, floor: Floats, ceiling: Floats, context: Context) -> Utility:
        weights = context.rng.dirichlet(np.ones(len(floor)))
        best = _chebyshev(front, weights, self.augmentation).min()

        def lead(mean: Floats, deviation: Floats) -> Floats:
            bound = _chebyshev(np.maximum(mean - self.width * deviation, floor), weights, self.augmentation)
            soft: Floats = np.logaddexp(0.0, (best - bound) / _SOFTNESS)
            return soft

        return lead


def _chebyshev(f: Floats, weights: Floats, augmentation: float) -> Floats:
    """The augmented Chebyshev function of objectives (..., m): Knowles (2006), equation 2."""
    weighted = f * weights
    value: Floats = weighted.max(axis=-1) + augmentation * weighted.sum(axis=-1)
    return value


def _by_boxes(front: Floats, floor: Floats, reference: Floats) -> Utility:
    """Exactly: the sum, over disjoint boxes that the front leaves free, of the volume that the design takes of each."""
    levels = np.vstack([front, reference, floor]).T.astype(np.float32)
    lower, upper = _free_boxes(front)

    def gain(mean: Floats, deviation: Floats) -> Floats:
        volumes = np.ones((lower.shape[1], len(mean)), dtype=np.float32)
        for j, level in enumerate(levels):
            below = _shortfall(level[:, None] - mean[:, j].astype(np.float32), deviation[:, j])
            volumes *= below[upper[j]] - below[lower[j]]
        total: Floats = np.maximum(volumes.sum(axis=0, dtype=np.float64), 0.0)
        return total

    return gain


def _free_boxes(front: Floats) -> tuple[Ints, Ints]:
    """The corners (m, boxes) of disjoint boxes that fill what `front` (n, m <= 3) does not dominate.

    A coordinate is given as the row of the front that has it; n stands for the reference point and n + 1 for the floor.
    """
    top, bottom = len(front), len(front) + 1
    if front.shape[1] == 1:
        return np.array([[bottom]]), np.array([[front.argmin() if len(front) else top]])
    first, second = [*front[:, 0].tolist(), np.inf, -np.inf], [*front[:, 1].tolist(), np.inf, -np.inf]
    boxes = []
    # A sweep up the last objective. Each step of the staircase has a left edge and a height.
    edges, heights = [bottom, top], [top, bottom]
    for row in front[:, -1].argsort(kind="stable").tolist():
        start = stop = bisect.bisect_right(edges, first[row], key=first.__getitem__)
        if second[heights[start - 1]] <= second[row]:
            continue
        boxes.append((row, row, bottom, edges[start], heights[start - 1], row))
        while second[heights[stop]] >= second[row]:
            boxes.append((edges[stop], row, bottom, edges[stop + 1], heights[stop], row))
            stop += 1
        edges[start:stop], heights[start:stop] = [row], [row]
    if front.shape[1] == 2:
        boxes = []
    boxes += [(edges[i], bottom, bottom, edges[i + 1], heights[i], top) for i in range(len(edges) - 1)]
    corners = np.array(boxes).T
    return corners[:3], corners[3:]


def _by_rays(front: Floats, floor: Floats, reference: Floats, rng: np.random.Generator) -> Utility:
    """An estimate for many objectives: how much farther than the front the design reaches along random rays.

    The rays run from the reference point. Half of them pass through points where the front can lie, and the others,
    in all directions, reward widening it. The volume that a step adds grows with the power m - 1 of the reach.
    """
    objectives = len(reference)
    targets = rng.dirichlet(np.full(objectives, _RAY_CONCENTRATION), _RAYS)
    rays = reference - targets / np.linalg.norm(targets, axis=1, keepdims=True) * rng.uniform(0.5, 1.0, (_RAYS, 1))
    rays[::2] = np.abs(rng.standard_normal((_RAYS // 2, objectives))) + 1e-6
    rays = (np.linalg.norm(rays, axis=1, keepdims=True) / rays).T.astype(np.float32)

    def reach(points: Floats) -> Floats:
        room = (reference - np.maximum(points, floor)).astype(np.float32)
        lengths: Floats = rays[0][:, None] * room[:, 0]
        for j in range(1, objectives):
            np.minimum(lengths, rays[j][:, None] * room[:, j], out=lengths)
        return lengths

    reached = reach(front).max(axis=1, initial=0.0)[:, None]
    weights = (reached / (reached.max() + 1e-6) + 1e-3) ** min(objectives - 1, 9)

    def gain(mean: Floats, deviation: Floats) -> Floats:
        farther = _shortfall(reach(mean) - reached, deviation.mean(axis=1))
        total: Floats = (farther * weights).mean(axis=0, dtype=np.float64)
        return total

    return gain


def _shortfall(gap: Floats, deviation: Floats) -> Floats:
    """E max(0, gap - error), for gaps (k, q) in single precision and errors with the deviations (q,)."""
    scale = (LOGISTIC_SCALE * deviation + 1e-7).astype(np.float32)
    tail = np.abs(gap)
    tail /= -scale
    tail = np.exp(np.maximum(tail, -20, out=tail), out=tail)
    tail *= scale / (1 + 0.4427 * tail)  # log(1 + t), exact at t = 0 and t = 1 and within 2% between them
    tail += np.maximum(gap, 0)
    return tail
