"""Every design that is known of a run, and how each turned out."""

import enum
import functools
from pathlib import Path

import attrs
import numpy as np

from harmonyframe.analysis.inputs import eligible
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.errors import InputError
from harmonyframe.core.result import Result
from harmonyframe.numerics.pareto import nondominated
from harmonyframe.storage.bundle import CHECKPOINT
from harmonyframe.storage.evaluation_log import newest_table
from harmonyframe.storage.evaluations import Evaluations, load_evaluations
from harmonyframe.storage.record import RECORD
from harmonyframe.storage.results import RESULT_FILES, load_result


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
    if not len(every := load_evaluations(folder, known=True)):
        raise InputError(f"{folder} holds no evaluation yet; try again when the first one is done")
    current = result if result is not None and result.definition == every.definition else None
    return RunRecord(**attrs.asdict(every, recurse=False), result=current)
