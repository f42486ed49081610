"""Checks on the arrays and names that callers hand to this package, and what their objectives and limits ask for."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from harmonyframe.core.arrays import Bools, Floats, Ints
from harmonyframe.core.definition import Constraint, Definition, Objective
from harmonyframe.core.errors import InputError, brief, suggestion
from harmonyframe.core.result import Solutions
from harmonyframe.numerics.pareto import nondominated


def as_points(value: ArrayLike, place: str, width: int | None = None) -> Floats:
    """`value` as a new, finite array (n, `width`). An empty list is no points."""
    try:
        if np.iscomplexobj(value):
            raise TypeError
        points = np.array(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{place}: expected rows of numbers, such as `result.f`; got {brief(value)}") from None
    if points.shape == (0,):
        return np.empty((0, width or 1))
    if points.ndim != 2 or not points.shape[1] or points.shape[1] != (width or points.shape[1]):
        raise InputError(f"{place}: expected the shape (n, {width or 'm'}), one row per point; got {points.shape}")
    if not (finite := np.isfinite(points).all(axis=1)).all():
        row = int(finite.argmin())
        raise InputError(f"{place}, row {row + 1}: {brief(points[row].tolist())} is not finite; remove that row")
    return points


def signs_of(maximize: bool | Sequence[bool], width: int) -> Floats:
    """(width,): -1 where an objective is maximised, else 1."""
    flags = np.asarray(maximize)
    if flags.dtype != np.bool_ or flags.shape not in ((), (width,)):
        raise InputError(f"maximize: expected True, False or a list of {width} of them, got {brief(maximize)}")
    return np.where(flags, -1.0, 1.0) * np.ones(width)


def positions(wanted: Iterable[str], names: Sequence[str], place: str) -> list[int]:
    """Where each of `wanted` stands in `names`."""
    wanted = [wanted] if isinstance(wanted, str) else list(wanted)
    for name in wanted:
        if name not in names:
            raise InputError(f"{place}: unknown name {brief(name)}; {suggestion(str(name), names)}")
    if not wanted:
        raise InputError(f"{place}: no name is given; {suggestion('', names)}")
    return [names.index(name) for name in wanted]


def aim_of(objective: Objective) -> str:
    """`min`, `max` or `target 7`."""
    return f"target {objective.target:.10g}" if objective.target is not None else "max" if objective.maximize else "min"


def outputs_of(definition: Definition) -> list[Objective | Constraint]:
    """One for each column of `f` and then `g`."""
    return [*definition.objectives, *definition.constraints]


def marks_of(definition: Definition, output: Objective | Constraint) -> dict[str, float]:
    """The target and the limits of an output, each under its wording, such as `\u2264 250`."""
    marks = [("target", output.target)] if isinstance(output, Objective) else []
    limits = [output] if isinstance(output, Constraint) else [c for c in definition.limits if c.name == output.name]
    for limit in limits:
        stated = [("\u2265", limit.lower), ("\u2264", limit.upper), ("=", limit.equals)]
        marks += [mark for mark in stated if mark[1] is not None] or [("\u2264", 0.0)]
    return {f"{sign} {value:.10g}": value for sign, value in marks if value is not None}


def running_fronts(numbers: ArrayLike, costs: Floats, marks: ArrayLike) -> Iterator[Ints]:
    """For each of the rising `marks`, the front among the rows of `costs` whose rising `numbers` have reached it."""
    front = np.arange(0)
    for part in np.split(np.arange(len(costs)), np.searchsorted(numbers, marks, "right"))[:-1]:
        front = np.concatenate([front, part])
        yield (front := front[nondominated(costs[front])])


def eligible(run: Solutions) -> Bools:
    """(n,) which evaluations could be on a front: whole, feasible, and of a design that the problem allows."""
    whole = np.isfinite(np.hstack([run.f, run.g])).all(axis=1)
    return np.asarray(whole & (run.definition.violation(run.g, run.f) == 0) & run.definition.space.allows(run.x))
