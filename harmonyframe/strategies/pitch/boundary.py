"""Moving candidates onto the boundary of the feasible region, where constrained optima lie."""

import numpy as np

from harmonyframe import Context, Floats
from harmonyframe.models import CubicRBF

_AT_ONCE = 6
"""The most constraints that one step corrects."""


def corrected(x: Floats, model: CubicRBF, objectives: int, tolerated: float, steps: int, context: Context) -> Floats:
    """`x` (n, d), with the rows that `model` expects to violate more than `tolerated` moved to just inside the limits.

    The model's columns are the `objectives`, then constraint margins. Each step is the shortest that meets the
    linearised limits which the row has broken so far. Discrete variables, and values that reached a bound, stay. The
    safety margin is drawn log-uniformly, since the model's error is unknown. Reference: Chootinan and Chen (2006).
    """
    x, rows = x.copy(), np.arange(len(x))
    free = np.tile(context.space.levels == 0, (len(x), 1))
    safety = model.radius * 10 ** context.rng.uniform(-5, -2, (len(x), 1))
    broken = np.zeros((len(x), 1), dtype=np.intp)
    for _ in range(steps):
        margins = model.predict(x[rows])[:, objectives:]
        outside = margins.max(axis=1) > tolerated
        rows, broken = rows[outside], (broken + (margins > 0))[outside]
        if not len(rows):
            break
        limits = np.argsort(-broken, axis=1, kind="stable")[:, :_AT_ONCE]
        active = np.take_along_axis(broken, limits, axis=1) > 0
        normals, beyond = model.tangents(x[rows], objectives + limits)
        normals *= active[:, :, None] & free[rows, None]
        system = normals @ normals.transpose(0, 2, 1) + 1e-6 * np.eye(limits.shape[1])
        step = (np.linalg.solve(system, ((beyond + safety[rows]) * active)[..., None]) * normals).sum(axis=1)
        moved = x[rows] - step
        x[rows] = moved.clip(0.0, 1.0)
        free[rows] &= x[rows] == moved
    return x
