"""Filling a record from the other files of its folder: after damage, and for folders that are older than the record."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.result import Failure, Solutions
from harmonyframe.storage.evaluation_log import KNOWN, newest_table, read_table
from harmonyframe.storage.record import Entry, Record, joined

_COMPARED = 20_000
"""The most rows of a table that are compared with the record, which takes about a second."""


class Recovery:
    """Adds to `record` what it lacks.

    Attributes:
        ids: The ids of the evaluations that the record holds.
        numbers: Their numbers.
        waiting: The designs that it has as handed out, by id.
        found: How many evaluations were added.
        unreadable: Whether the table has rows or columns that its run did not write.
    """

    def __init__(self, record: Record, definition: Definition) -> None:
        self._record, self._definition = record, definition
        self.found, self.unreadable = 0, False
        self._unnumbered: set[bytes] = set()
        self._has_known = False
        self.waiting: dict[int, Floats] = {}
        ids, numbers = [np.empty(0, dtype=np.intp)], [np.empty(0, dtype=np.intp)]
        for entry in record:
            self._has_known |= entry.kind == "known"
            if entry.kind == "waiting":
                self.waiting |= zip(entry.ids.tolist(), entry.x, strict=True)
            if entry.kind == "done":
                ids.append(entry.ids)
                numbers.append(entry.numbers)
                self._unnumbered.update(design.tobytes() for design in entry.x[entry.numbers == 0])
        self.ids, self.numbers = np.concatenate(ids), np.concatenate(numbers)

    def from_tables(
        self, folder: Path, counted: int, waiting: Mapping[int, Floats], label: str, *, newer: bool
    ) -> None:
        """Add the rows of `evaluations.csv` and `start_known.csv`.

        Args:
            folder: The run's folder.
            counted: How many evaluations the checkpoint has counted.
            waiting: The designs for which it waits, by id.
            label: The extra output that holds the ids, as in a laboratory. Else designs and numbers tell them.
            newer: Whether the table may hold corrections that the record lacks, so that all of its rows count.
        """
        definition = self._definition
        if not self._has_known or newer:
            for known in filter(None, read_table(folder / KNOWN, definition)):
                self._record.add(Entry.of("known", definition, known.x, known.answers))
        id_of = dict(zip(self.numbers.tolist(), self.ids.tolist(), strict=True))
        parts = list(read_table(newest_table(folder), definition, () if newer else id_of))
        self.unreadable = any(part is None for part in parts)
        if not any(parts):
            return
        entry = joined(list(filter(None, parts)))
        rows = np.unique(entry.numbers, return_index=True)[1]
        entry = entry.take(rows[[entry.x[row].tobytes() not in self._unnumbered for row in rows.tolist()]])
        handed = {x.tobytes(): id for id, x in self.waiting.items() if id not in waiting}
        awaited = {x.tobytes(): id for id, x in waiting.items()}
        stated = [extras.get(label) for extras in entry.answers.extras or [{}] * len(entry.x)]
        ids = [
            id_of.get(number)
            or (id if type(id) is int else (awaited if number > counted else handed).pop(x.tobytes(), 0))
            for number, id, x in zip(entry.numbers.tolist(), stated, entry.x, strict=True)
        ]
        taken = {*self.ids.tolist(), *ids, *waiting}
        for row, number in enumerate(entry.numbers.tolist()):
            if not ids[row]:
                ids[row] = next(id for id in itertools.count(number) if id not in taken)
                taken.add(ids[row])
        self._record.add(entry := entry._replace(ids=np.array(ids, dtype=np.intp)))
        self.found = int(np.count_nonzero(~np.isin(entry.ids, self.ids)))
        others = ~np.isin(self.ids, entry.ids)
        self.ids = np.concatenate([self.ids[others], entry.ids])
        self.numbers = np.concatenate([self.numbers[others], entry.numbers])

    def table_differs(self, folder: Path) -> bool:
        """Whether the table has rows or columns that its run did not write. In a long one, values are not compared."""
        if self.unreadable or len(self.ids) > _COMPARED:
            return self.unreadable
        done = (entry for entry in self._record if entry.kind == "done" and entry.definition == self._definition)
        values = {number: row for entry in done for number, row in _values(entry)}
        parts = read_table(newest_table(folder), self._definition)
        return any(part is None or any(values.get(n, row) != row for n, row in _values(part)) for part in parts)

    def from_summary(self, counted: int, kept: Iterable[Solutions | None], failures: Sequence[Failure]) -> None:
        """If some of the first `counted` evaluations are still missing, add what a result or a checkpoint kept."""
        if np.count_nonzero((self.numbers > 0) & (self.numbers <= counted)) >= counted:
            return
        definition = self._definition
        parts = [Entry.of("salvaged", definition, s.x, Answers(s.f, s.g, s.extras)) for s in kept if s is not None]
        if failures := [failure for failure in failures if not failure.retried]:
            x = definition.space.numbers([failure.design for failure in failures], "failures")
            blank = Entry.of("salvaged", definition, x).answers
            answers = Answers(blank.f + np.nan, blank.g + np.nan, (), dict(enumerate(f.cause for f in failures)))
            numbers = np.array([failure.evaluation for failure in failures], dtype=np.intp)
            parts.append(Entry.of("salvaged", definition, x, answers)._replace(numbers=numbers))
        seen = {design.tobytes() for entry in self._record if entry.kind != "waiting" for design in entry.x}
        for part in parts:
            first = {design.tobytes(): row for row, design in reversed(list(enumerate(part.x)))}  # a memory has repeats
            self._record.add(part.take(np.array(sorted(first[key] for key in first.keys() - seen), dtype=np.intp)))
            seen.update(first)


def _values(entry: Entry) -> Iterator[tuple[int, bytes]]:
    """The number of each evaluation, and its values as a table can hold them."""
    return zip(entry.numbers.tolist(), entry.keys(), strict=True)
