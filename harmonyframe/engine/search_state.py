"""Everything about a search that changes as it runs."""

from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from harmonyframe.core.copies import changed
from harmonyframe.core.definition import Definition
from harmonyframe.core.harmonies import Evidence, RankedHarmonies
from harmonyframe.core.result import Failure, Snapshot
from harmonyframe.core.version import __version__
from harmonyframe.engine.batch import Batch
from harmonyframe.engine.evaluated import Evaluated
from harmonyframe.engine.front import Front


@attrs.define(kw_only=True, eq=False, slots=False)
class SearchState:
    """A search between two calls.

    Attributes:
        generator: The state of the random generator.
        recent: The latest evaluations, for strategies.
        release: The release in which the search began.
        picked: The name of the algorithm, if another one picked it.
        first_sample: How many evaluations come before the schedules start.
        batches: The batches that are not finished, oldest first.
        issued: The last id given to a design.
        evaluations: Evaluations reported so far.
        failed: How many of them failed.
        iteration: How many batches are finished.
        progress: The share of the run that is done once the newest batch is.
        stop_reason: Why the search ended; empty while it goes on.
        kept: The memory, then its archive; None until an evaluation has succeeded.
        memory: The memory as strategies see it.
        states: The strategies' states, by path.
        carried: The keys of `states` that are read and then written while a batch is made.
        learnt: Those of them that are also written when a batch is back.
        archive: The true front, if the user or the memory asks for it.
        history: One snapshot per batch, if asked for.
        failures: The failed attempts.
        seen: The digests of the designs that are not to be repeated, oldest first.
        known: The digests of the designs whose values were given at the start.
        warned: The subjects about which the user has been warned.
        noisy: Whether the problem says that it is noisy, or replicates have shown it.
        repeats: While a batch is made, the digests of the designs that strategies want evaluated again.
    """

    generator: dict[str, Any]
    recent: Evidence
    release: str = __version__
    picked: str = ""
    first_sample: int = 0
    batches: tuple[Batch, ...] = ()
    issued: int = 0
    evaluations: int = 0
    failed: int = 0
    iteration: int = 0
    progress: float = 0.0
    stop_reason: str = ""
    kept: Evaluated | None = None
    memory: RankedHarmonies | None = None
    states: dict[str, NDArray[Any]] = attrs.field(factory=dict)
    carried: frozenset[str] = frozenset()
    learnt: frozenset[str] = frozenset()
    archive: Front = ()
    history: list[Snapshot] = attrs.field(factory=list)
    failures: list[Failure] = attrs.field(factory=list)
    seen: dict[bytes, None] = attrs.field(factory=dict)
    known: frozenset[bytes] = frozenset()
    warned: tuple[str, ...] = ()
    noisy: bool = False
    repeats: tuple[bytes, ...] = ()

    @property
    def suggested(self) -> int:
        """The last id that was handed out or answered."""
        return self.issued - sum(int((batch.waiting >= batch.handed).sum()) for batch in self.batches[-1:])

    def draft(self) -> Self:
        """A copy to work on. It shares the three logs, which only grow: see `marks` and `rewind`."""
        return changed(self, {"states": dict(self.states)})

    def marks(self) -> tuple[int, int, int]:
        """The lengths of the logs."""
        return len(self.history), len(self.failures), len(self.seen)

    def rewind(self, marks: tuple[int, int, int]) -> None:
        """Drop what the logs gained since `marks`."""
        del self.history[marks[0] :], self.failures[marks[1] :]
        while len(self.seen) > marks[2]:
            self.seen.popitem()

    def replace(self, old: Batch, new: Batch | None) -> None:
        """Put `new` in the place of the batch `old`, or remove that."""
        batches = (new if batch is old else batch for batch in self.batches)
        self.batches = tuple(batch for batch in batches if batch is not None)


def no_evidence(definition: Definition) -> Evidence:
    """Arrays without rows, and with the columns that strategies see of this problem."""
    margins = definition.margins(np.empty((0, len(definition.constraints))))
    return Evidence(x=np.empty((0, len(definition.space))), f=np.empty((0, len(definition.objectives))), g=margins)
