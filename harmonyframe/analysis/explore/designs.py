"""Every design that is known of a run, and how each turned out."""

import enum
import functools
from collections.abc import Sequence

import attrs
import numpy as np

from harmonyframe.analysis.inputs import eligible
from harmonyframe.core.arrays import Bools, Floats, Ints
from harmonyframe.core.result import Result, Snapshot, Solutions
from harmonyframe.numerics.pareto import nondominated


class Outcome(enum.IntEnum):
    """What became of a design, from best to worst."""

    FRONT = 0
    LOCAL = 1
    DOMINATED = 2
    INFEASIBLE = 3
    INCOMPLETE = 4
    FAILED = 5


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Designs(Solutions):
    """The designs of a run. A value that one lacks is NaN.

    Attributes:
        numbers: (n,) the number of each evaluation; 0 for a design that was known before, and NaN where none was kept.
        causes: For each, why it failed.
        seconds: (n,) how long each took.
        local: (n,) which of them the result reports as members of a local Pareto set.
        history: The result's snapshots, for a run that did not keep every evaluation.
        result: The run's result, if it has one. Under noise, it decides what the front is.
        notes: What a reader should know about where the designs come from.
    """

    numbers: Floats
    causes: Sequence[str]
    seconds: Floats
    local: Bools
    history: Sequence[Snapshot] = ()
    notes: Sequence[str] = ()
    result: Result | None = None

    @functools.cached_property
    def estimated(self) -> Ints | None:
        """(n,) the row of `result` that has each one's estimates, or -1; None if it holds no estimates."""
        if self.result is None or self.result.errors is None:
            return None
        rows = {design.tobytes(): row for row, design in enumerate(self.result.x)}
        found = np.array([rows.get(design.tobytes(), -1) for design in self.x], dtype=np.intp)
        return np.where(np.array(self.causes, dtype=object) == "", found, -1)

    @functools.cached_property
    def violation(self) -> Floats:
        """(n,) how far each is from feasible."""
        return self.definition.violation(self.g, self.f)

    @functools.cached_property
    def outcomes(self) -> Ints:
        """(n,) each one's `Outcome`. The front is what no feasible design dominates."""
        outcomes = np.where(eligible(self), Outcome.DOMINATED, Outcome.INFEASIBLE)
        given = np.isfinite(np.hstack([self.f, self.g]))
        outcomes[~given.all(axis=1)] = Outcome.INCOMPLETE
        outcomes[~given.any(axis=1) | (np.array(self.causes, dtype=object) != "")] = Outcome.FAILED
        feasible = np.flatnonzero(outcomes == Outcome.DOMINATED)
        if self.estimated is not None:
            outcomes[self.estimated >= 0] = np.where(self.local[self.estimated >= 0], Outcome.LOCAL, Outcome.FRONT)
        elif len(feasible):
            f = self.definition.minimised(self.f[feasible])
            outcomes[feasible[self.local[feasible]]] = Outcome.LOCAL
            outcomes[feasible[nondominated(f) if f.shape[1] > 1 else f[:, 0] == f.min()]] = Outcome.FRONT
        return outcomes

    def thinned(self, most: int) -> Ints:
        """At most `most` rows, in order. Each outcome gets an equal share, and what the rarer ones leave over."""
        groups = sorted((np.flatnonzero(self.outcomes == outcome) for outcome in Outcome), key=len)
        kept = []
        for done, rows in enumerate(groups):
            count = min(len(rows), most // (len(groups) - done))
            kept.append(rows[np.linspace(0, len(rows) - 1, count).round().astype(np.intp)])
            most -= count
        return np.sort(np.concatenate(kept))
