"""Every design that is known of a run, how each turned out, and how good they were as the run went on."""

import enum
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from harmonyframe.analysis.inputs import eligible, running_fronts
from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.errors import InputError
from harmonyframe.core.result import Result
from harmonyframe.numerics.pareto import hypervolume, nondominated
from harmonyframe.storage.bundle import CHECKPOINT
from harmonyframe.storage.evaluation_log import newest_table
from harmonyframe.storage.evaluations import Evaluations, load_evaluations
from harmonyframe.storage.record import RECORD
from harmonyframe.storage.results import RESULT_FILES, load_result

_STEPS = 60
_MOST_OBJECTIVES = 4
"""With more, the exact hypervolume of a large front takes minutes."""


class Standing(enum.IntEnum):
    """What became of a design, from best to worst."""

    FRONT = 0
    LOCAL = 1
    DOMINATED = 2
    INFEASIBLE = 3
    INCOMPLETE = 4
    FAILED = 5


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class RunRecord(Evaluations):
    """The known designs and the evaluations of a run, beside its `result` if it has one."""

    result: Result | None = None

    @property
    def partial(self) -> bool:
        """Whether evaluations were not kept, so that the result's designs stand in for them."""
        return self.result is not None and int(np.count_nonzero(self.ids)) < self.result.evaluations

    @functools.cached_property
    def found_at(self) -> Floats:
        """(n,) `numbers`, but NaN where none was kept."""
        return np.where(self.partial & (self.numbers == 0), np.nan, self.numbers)

    @functools.cached_property
    def in_result(self) -> Ints:
        """(n,) the row of `result` that has each one's design, or -1."""
        rows = {design.tobytes(): row for row, design in enumerate(self.result.x)} if self.result else {}
        return np.where(self.failed, -1, [rows.get(design.tobytes(), -1) for design in self.x])

    @property
    def estimates(self) -> Result | None:
        """The result, if it holds estimates."""
        return self.result if self.result is not None and self.result.errors is not None else None

    @functools.cached_property
    def violation(self) -> Floats:
        """(n,) how far each is from feasible."""
        return self.definition.violation(self.g, self.f)

    @functools.cached_property
    def standings(self) -> Ints:
        """(n,) each one's `Standing`. The front is what no feasible design dominates; under noise, the result's."""
        standings = np.where(eligible(self), Standing.DOMINATED, Standing.INFEASIBLE)
        standings[~np.isfinite(np.hstack([self.f, self.g])).all(axis=1)] = Standing.INCOMPLETE
        standings[self.failed] = Standing.FAILED
        feasible = np.flatnonzero(standings == Standing.DOMINATED)
        if self.estimates is not None:
            standings[self.in_result >= 0] = Standing.FRONT
        if self.result is not None:
            standings[np.append(self.result.local, False)[self.in_result]] = Standing.LOCAL
        if self.estimates is None and len(feasible):
            f = self.definition.minimised(self.f[feasible])
            standings[feasible[nondominated(f) if f.shape[1] > 1 else f[:, 0] == f.min()]] = Standing.FRONT
        return standings

    def thinned(self, most: int) -> Ints:
        """At most `most` rows, in order. Each standing gets an equal share, and what the rarer ones leave over."""
        groups = sorted((np.flatnonzero(self.standings == standing) for standing in Standing), key=len)
        kept = []
        for done, rows in enumerate(groups):
            count = min(len(rows), most // (len(groups) - done))
            kept.append(rows[np.linspace(0, len(rows) - 1, count).round().astype(np.intp)])
            most -= count
        return np.sort(np.concatenate(kept))


def load_record(folder: Path) -> RunRecord:
    """What `folder` holds so far. Only data files are read, so no code of the problem runs."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; give the folder of a run")
    # The result is read first, so a whole record has at least as many evaluations, also while the run goes on.
    result = load_result(folder) if (folder / RESULT_FILES[0]).exists() else None
    if result is None and not (folder / RECORD).exists() and not newest_table(folder).exists():
        fix = "go on with `harmonyframe resume` first" if (folder / CHECKPOINT).exists() else "give the folder of a run"
        raise InputError(f"{folder} holds neither evaluations nor a result; {fix}")
    every = load_evaluations(folder, known=True)
    if not len(every) and result is not None and result.errors is not None:
        every = _unread(result)
    if not len(every):
        raise InputError(f"{folder} holds no evaluation yet; try again when the first one is done")
    current = result if result is not None and result.definition == every.definition else None
    return RunRecord(**attrs.asdict(every, recurse=False), result=current)


def _unread(result: Result) -> Evaluations:
    """The designs of estimates that were saved without their readings."""
    f, g, extras, zeros = result.f + np.nan, result.g + np.nan, result.extras, np.zeros(len(result), dtype=np.intp)
    answers = Answers(f, g, extras, absent=np.isnan(np.hstack([f, g])))
    books: dict[str, Any] = {"numbers": zeros, "causes": [""] * len(f), "seconds": zeros + np.nan, "answers": answers}
    return Evaluations(definition=result.definition, x=result.x, f=f, g=g, extras=extras, **books)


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
    rows = np.flatnonzero(np.isfinite(designs.violation) & ~designs.failed & (designs.found_at >= 0))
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
    volumes = [hypervolume(f[front], np.full(f.shape[1], 1.1)) for front in running_fronts(numbers, f, marks)]
    return {"name": "hypervolume (%)", "x": marks.tolist(), "y": [100 * v / volumes[-1] for v in volumes]}
