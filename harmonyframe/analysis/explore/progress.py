"""How good the designs were after each number of evaluations."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from harmonyframe.analysis.explore.designs import RunRecord, Standing
from harmonyframe.analysis.inputs import eligible
from harmonyframe.core.arrays import Floats
from harmonyframe.numerics.pareto import hypervolume, nondominated

_STEPS = 60
_MOST_OBJECTIVES = 4
"""With more, the exact hypervolume of a large front takes minutes."""


def curves_of(designs: RunRecord) -> Iterator[dict[str, Any]]:
    """The hypervolume, the best value of each objective, and the least violation, where there is one."""
    definition, feasible = designs.definition, eligible(designs)
    numbers, f = designs.found_at[feasible], designs.f[feasible]
    last = float(np.nanmax(designs.found_at, initial=0))
    if np.isnan(designs.found_at).any():  # only snapshots can tell when the early designs were found
        if not (history := designs.result.history if designs.result is not None else ()):
            return
        found = [np.full(len(snapshot.f), float(snapshot.evaluations)) for snapshot in history]
        numbers, f = np.concatenate(found), np.concatenate([snapshot.f for snapshot in history])
        last = history[-1].evaluations
    order = numbers.argsort(kind="stable")
    numbers, f = numbers[order], f[order]
    if len(f):
        if 2 <= f.shape[1] <= _MOST_OBJECTIVES:
            yield _hypervolumes(numbers, definition.minimised(f), last)
        for objective, values, costs in zip(definition.objectives, f.T, definition.minimised(f).T, strict=True):
            best = "nearest" if objective.target is not None else "highest" if objective.maximize else "lowest"
            yield _best(f"{best} {objective.name}", numbers, values, costs, last)
    rows = np.flatnonzero(
        np.isfinite(designs.violation) & (designs.standings != Standing.FAILED) & (designs.found_at >= 0)
    )
    if (definition.constraints or definition.limits) and len(rows):
        rows = rows[designs.found_at[rows].argsort(kind="stable")]
        yield _best("least violation", designs.found_at[rows], designs.violation[rows], designs.violation[rows], last)


def _best(name: str, numbers: Floats, values: Floats, costs: Floats, last: float) -> dict[str, Any]:
    steps = np.flatnonzero(np.diff(np.minimum.accumulate(costs), prepend=np.inf) < 0)
    return {"name": name, "x": [*numbers[steps].tolist(), float(last)], "y": values[[*steps, steps[-1]]].tolist()}


def _hypervolumes(numbers: Floats, f: Floats, last: float) -> dict[str, Any]:
    """As a share of the last one. The reference point lies a tenth of the last front's extent beyond that front."""
    best = f[nondominated(f)]
    ideal, extent = best.min(axis=0), np.ptp(best, axis=0)
    extent = np.where(extent > 0, extent, np.ptp(f, axis=0))
    f = (f - ideal) / np.where(extent > 0, extent, 1.0)
    marks = np.unique(np.concatenate([np.geomspace(1, max(last, 1), _STEPS), np.linspace(0, last, _STEPS)]).round())
    marks = marks[marks >= numbers[0]]
    front, volumes = f[:0], []
    for part in np.split(f, numbers.searchsorted(marks, side="right"))[:-1]:
        front = np.concatenate([front, part])
        front = front[nondominated(front)]
        volumes.append(hypervolume(front, np.full(f.shape[1], 1.1)))
    return {"name": "hypervolume (%)", "x": marks.tolist(), "y": [100 * v / volumes[-1] for v in volumes]}
