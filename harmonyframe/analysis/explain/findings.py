"""What a model says about tolerances, and about the worth of more evaluations."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from harmonyframe.analysis.model import Model, predictions
from harmonyframe.core.arrays import Floats
from harmonyframe.core.result import Solutions
from harmonyframe.models.regression import chances
from harmonyframe.numerics import nondominated

SIGMAS = 3
"""A tolerance is so many standard deviations of a normal scatter, as is usual in manufacturing."""

AHEAD = 10
"""The outlook is for so many more evaluations."""

_CANDIDATES, _STEP = 600, 0.1
"""They are chosen among so many random designs, and as many that lie about this far from the front in the unit box."""

_NODES, _BEST, _REFERENCE = 2**12, -0.5, 1.1
"""Hypervolumes are sums over so many points of a box, in objectives scaled from the ideal (0) to the nadir (1)."""


class Tolerance(NamedTuple):
    """Plus or minus `amount`, in the variable's units or, if `relative`, as a share of its value."""

    amount: float
    relative: bool = False


def stated(model: Model, x: Floats) -> Floats:
    """The means, their deviations and the noise (3, n, m + k) of the objectives and constraints at `x`."""
    columns = predictions(model, x, model.definition.names[x.shape[1] :]).values()
    return np.array([(guess.mean, guess.sd, guess.noise) for guess in columns]).transpose(1, 2, 0)


def copies(design: Floats, tolerances: Mapping[int, Tolerance], count: int) -> Floats:
    """(count, d) the `design` as it might be made, with the `tolerances` of some columns."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    x, normal = np.tile(design, (count, 1)), ndtri(qmc.Sobol(len(tolerances), seed=0).random(count))
    for (column, (amount, relative)), errors in zip(tolerances.items(), normal.T, strict=True):
        x[:, column] += errors * amount / SIGMAS * (abs(design[column]) if relative else 1.0)
    return x


def breaks(model: Model, x: Floats) -> tuple[dict[str, float], float]:
    """The share of the designs `x` that break each limit, and any. The model's own doubt counts too."""
    kept = chances(model.definition, *stated(model, x)[:2])
    every = np.prod([np.ones(len(x)), *kept.values()], axis=0)
    return {name: float(1 - chance.mean()) for name, chance in kept.items()}, float(1 - every.mean())


def outlook(model: Model, evaluated: Solutions, front: Solutions) -> tuple[float, float]:
    """The shares of the hypervolume that the last quarter of the evaluations added, and that `AHEAD` more should add.

    The second is the expected hypervolume improvement of a batch that is chosen greedily. Both are NaN if nothing is
    feasible, and the second also if an objective has no model.
    """
    from scipy.special import ndtr
    from scipy.stats import qmc

    definition, rng, m = model.definition, np.random.default_rng(0), evaluated.f.shape[1]
    space, values = definition.space, np.hstack([evaluated.f, evaluated.g])
    if model.noisy:
        values = np.where(np.isfinite(values), stated(model, evaluated.x)[0], np.nan)
    order = np.flatnonzero(np.isfinite(values).all(axis=1))
    order = order[definition.violation(values[order, m:], values[order, :m]) == 0]
    if not len(f := definition.minimised(values[order, :m])):
        return np.nan, np.nan
    # The usual design stands in for the nadir where it is worse, since a front can be a single point.
    ideal, nadir = f.min(axis=0), np.maximum(f[nondominated(f)].max(axis=0), np.median(f, axis=0))
    extent = np.where(nadir > ideal, nadir - ideal, 1.0)
    nodes = ideal + extent * (_BEST + (_REFERENCE - _BEST) * qmc.Sobol(m, seed=0).random(_NODES))
    now, before = np.zeros((2, _NODES), dtype=np.bool_)
    for covered, points in ((now, f), (before, f[order < 0.75 * len(evaluated)])):
        for point in points[nondominated(points)]:
            covered |= (point <= nodes).all(axis=1)

    near = space.locate(front.x)[rng.integers(len(front), size=_CANDIDATES)]
    unit = np.vstack([rng.random(near.shape), (near + _STEP * rng.standard_normal(near.shape)).clip(0.0, 1.0)])
    x = space.decode(space.centre(unit) if space.candidates is None else rng.permutation(space.candidates)[: len(unit)])
    if not len(x := x[space.allows(x)]):
        return float(1 - before.sum() / max(1, now.sum())), np.nan
    mean, sd, noise = stated(model, x)
    feasible = np.nan_to_num(np.prod([np.ones(len(x)), *chances(definition, mean, sd).values()], axis=0), nan=1.0)
    reached = np.repeat(feasible[:, None], np.count_nonzero(~now), axis=1)
    sd, noise = sd[:, :m] + 1e-12 * extent, noise[:, :m]
    shifts = sd * (sd / np.hypot(sd, noise))  # how far one more reading can move an estimate
    for cost, shift, node in zip(definition.minimised(mean[:, :m]).T, shifts.T, nodes[~now].T, strict=True):
        reached *= ndtr((node - cost[:, None]) / shift[:, None])
    still = np.ones(reached.shape[1])
    for _ in range(AHEAD):
        still *= 1 - reached[best := (reached @ still).argmax()]
        reached[best] = 0.0
    return float(1 - before.sum() / max(1, now.sum())), float((1 - still).sum() / max(1, now.sum()))
