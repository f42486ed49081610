"""Which rows of a laboratory's sheets are news, so that each experiment counts once however often they are read.

A row is first matched with a reading that it repeats or completes. What is left answers a waiting design, or is an
edit of a row that was read before, or is an experiment of the user's own.
"""

import contextlib
import functools
import math
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

import attrs
import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError, brief
from harmonyframe.space.variables import Value
from harmonyframe.tables.reader import UNLISTED
from harmonyframe.tables.sheet_files import is_numbered, sheet_name
from harmonyframe.tables.worksheets import Row, Worksheet, id_label, is_rounded


@attrs.define(eq=False)
class LedgerEntry:
    """One evaluation, with the one row of `answers` that a sheet asks for.

    Attributes:
        id: 0 until the search has given it one.
        row: The row that it comes from, if it is new.
        amended: Whether its design or its answers are no longer those of the record.
        completed: Whether it has gained a reading.
        seen_in: The names of the sheets that have a row for it.
        to_come: The outputs whose cells are empty in all of these.
    """

    id: int
    x: Floats
    answers: Answers
    row: Row | None = None
    amended: bool = False
    completed: bool = False
    seen_in: set[str] = attrs.Factory(set)
    to_come: set[int] | None = None

    def awaits(self, column: int) -> bool:
        """Whether the reading of that output is still to come."""
        return column in (self.to_come or ()) and _absent(self.answers)[column] and not self.answers.failed[0]


@attrs.define
class Ledger:
    """The evaluations of a laboratory, brought up to date by each sheet that it reads. The search is not touched.

    Attributes:
        experiments: Those of the record, and then the new ones.
        waiting: The designs that have no reading yet, by their ids.
        issued: The highest id that was handed out.
        resting: The ids of evaluations that the problem can no longer state.
        to_correct: The ids whose rows may replace what was read.
        known: For each design whose values were given, its numbers and then its readings.
        corrections: For each of these, the row that does.
        withdrawn: The ids that a row gives up.
        faults: Why some rows or files could not be read. They are read again the next time.
        remarks: What the user should know of rows that were read or passed over.
    """

    definition: Definition
    experiments: list[LedgerEntry]
    waiting: dict[int, Floats]
    issued: int
    resting: Collection[int]
    to_correct: Collection[int]
    known: Floats
    corrections: dict[int, Row] = attrs.Factory(dict)
    withdrawn: set[int] = attrs.Factory(set)
    faults: list[str] = attrs.Factory(list)
    remarks: list[str] = attrs.Factory(list)

    @property
    def news(self) -> list[LedgerEntry]:
        """Those that have a reading which the record lacks."""
        return [experiment for experiment in self.experiments if experiment.row or experiment.completed]

    def read(self, path: Path) -> None:
        """Enter the rows of one file. A row or a file with a fault is noted, and holds up nothing else."""
        try:
            sheet = Worksheet(path, self.definition)
        except InputError as error:
            self.faults.append(str(error))
            return
        if sheet.lacking and sheet.ids & self.waiting.keys():
            self.remarks.append(f"{path} has no column {sheet.lacking[0]!r}; add one under that name")
        name, before = sheet_name(path), len(self.news)
        by_id = {experiment.id: experiment for experiment in self.experiments}
        claimed: set[LedgerEntry] = set()
        known: list[int] = []
        rows = [row for row in sheet.rows if row.id not in self.resting]
        rows.sort(key=lambda row: (row.id is None, len(row.to_come)))  # who is surest of its match chooses first
        rest = [row for row in rows if not self._repeats(row, name, by_id, claimed)]
        for row in sorted(rest, key=lambda row: (row.id is None, row.index)):
            try:
                if row.id is None and self._is_known(row):
                    known.append(row.index)
                elif not self._repeats(row, name, by_id, claimed):
                    claimed.update(self._enter(row, name, by_id, claimed))
            except InputError as error:
                if self.resting and row.id is None and UNLISTED in sheet.reader.x[row.index]:
                    sheet.notes.append(str(error))
                else:
                    sheet.faults[row.index] = str(error)
        self.faults += [fault for _, fault in sorted(sheet.faults.items())]
        if sheet.unfounded:
            place = sheet.reader.table.place(*sheet.unfounded)
            self.remarks.append(f"{place}: not counted; give the readings that the derived value is computed from")
        if sheet.copies:
            self.remarks.append(
                f"{sheet.reader.table.place(*sorted(sheet.copies))}: the same as another row, so not counted again. A "
                "replicate with equal readings counts if it stands in the sheet of that row, without an id"
            )
        if known:
            self.remarks.append(f"{sheet.reader.table.place(*known)}: already in `known`, so not counted again")
        if len(self.news) > before:  # so that they are not said at every report
            self.remarks += sheet.notes

    def correct(self) -> list[int]:
        """Let the rows of the ids `to_correct` replace what was read. Returns the ids for which they did."""
        by_id, done = {experiment.id: experiment for experiment in self.experiments if not experiment.row}, []
        for id in self.to_correct:
            try:
                if id not in by_id:
                    raise InputError(f"design {id} cannot be corrected, since no result was read for it")
                if (row := self.corrections.get(id)) is None:
                    raise InputError(f"design {id} cannot be corrected: no sheet has a row for it with a reading")
                if row.withdrawn:
                    raise InputError(f"{row.place}: design {id} was counted, so it cannot be withdrawn; write `failed`")
                by_id[id].x = row.used(by_id[id].x, self.remarks)
            except InputError as error:
                self.faults.append(str(error))
            else:
                entry, derived = by_id[id], self.definition.formulas.terms  # which rest on the readings that go
                extras = {name: value for name, value in _extras(entry.answers).items() if name not in derived}
                entry.answers, entry.amended = attrs.evolve(entry.answers, extras=[extras]), True
                _merge(entry, row, [column not in row.to_come for column in range(len(_values(row.answers)))])
                done.append(id)
        return done

    def _repeats(self, row: Row, name: str, by_id: Mapping[int, LedgerEntry], claimed: set[LedgerEntry]) -> bool:
        """Whether `row` says what is known of an experiment, or more. Only rows with its id can share one."""
        if row.withdrawn or row.id in self.waiting:
            return False
        named = [by_id[row.id]] if row.id and row.id in by_id else []
        others = (e for e in self.experiments if e not in claimed and (row.id is None or self._source(e)))
        found = next((e for e in named if _same_readings(row, e, True) and _same_design(row, e)), None)
        if found is None or found in claimed:
            found = next((e for e in others if _same_readings(row, e, False) and _same_design(row, e)), found)
        if found is None:
            return False
        late = (np.array(_absent(found.answers)) & ~np.array(_absent(row.answers))).tolist()
        if not any(late) and (found in claimed or (row.id is None and found.seen_in - {name})):
            row.sheet.copies.append(row.index)
        elif not any(late) and found.seen_in - {name}:
            row.sheet.notes.append(f"{row.place} repeats another row, and counts once")
        found.completed |= any(late)
        _merge(found, row, late)
        self.corrections.setdefault(found.id, row)
        found.seen_in.add(name)
        claimed.add(found)
        return True

    def _enter(
        self, row: Row, name: str, by_id: dict[int, LedgerEntry], claimed: set[LedgerEntry]
    ) -> list[LedgerEntry]:
        """Take a row that repeats nothing. Returns the experiment that it stands for, if any."""
        id, earlier = row.id, by_id.get(row.id or -1)
        if id is not None and not 1 <= id <= self.issued:
            raise InputError(
                f"{row.place}: no design has the id {id}; is the sheet from this folder? For a design of your own, "
                "leave the id empty"
            )
        if row.withdrawn and earlier is None:
            self.withdrawn.add(id or 0)
            return []
        if id is not None and earlier is None and id not in self.waiting:
            self.remarks.append(
                f"{row.place}: design {id} was withdrawn, so these values are not used. To use them, empty the id"
            )
            return []
        # A second row with an id is a replicate, unless it may be the first row, edited or in a copy of its sheet.
        elsewhere = earlier and is_numbered(name) and any(map(is_numbered, earlier.seen_in - {name}))
        orphans = (e for e in self.experiments if e not in claimed and self._source(e) == name)
        edited = earlier if earlier and (row.withdrawn or not (earlier in claimed or elsewhere)) else None
        if edited is None and id not in self.waiting:
            edited = next((e for e in orphans if _same_design(row, e) or _same_readings(row, e, False)), None)
        if edited is not None:
            self.corrections[edited.id] = row
            if edited.id not in self.to_correct:
                self.remarks.append(
                    f"{row.place}: design {edited.id or 'of your own'} was read before with the values "
                    f"{brief(_values(edited.answers))}, and the row has changed since. If the row is right, report "
                    f"with --correct {edited.id or 'and its new id'}"
                )
            return [edited]
        return [self._new(row, name, earlier, by_id)]

    def _new(self, row: Row, name: str, earlier: LedgerEntry | None, by_id: dict[int, LedgerEntry]) -> LedgerEntry:
        suggested = earlier.x if earlier else self.waiting.get(row.id or -1)
        x, id = row.used(suggested, self.remarks), row.id if row.id in self.waiting else 0
        if id and not row.shows(self.waiting[id]):
            for owner in (owner for owner, design in self.waiting.items() if row.shows(design, closely=True)):
                raise InputError(
                    f"{row.place} has the id {id}, but the variables of design {owner}. Were only some columns "
                    "sorted? Put the ids, variables and values of each design back into one row"
                )
        source = {} if id else {self._sheet_label: name}
        if row.id is None:  # a waiting design that has lost its id
            id = next((id for id, design in self.waiting.items() if _is_near(x, design)), 0)
        extras = [{**_extras(row.answers), **source}]
        new = LedgerEntry(
            id or 0, x, attrs.evolve(row.answers, extras=extras), row, seen_in={name}, to_come=row.to_come
        )
        self.experiments.append(new)
        by_id[new.id] = new
        self.waiting.pop(new.id, None)
        return new

    def _is_known(self, row: Row) -> bool:
        typed = [*row.used(None), *_values(row.answers)]
        return bool(np.isclose(self.known, typed, rtol=1e-9, atol=0, equal_nan=True).all(axis=1).any())

    def _source(self, experiment: LedgerEntry) -> object:
        """The sheet of an experiment whose row does not have its id."""
        return _extras(experiment.answers).get(self._sheet_label)

    @functools.cached_property
    def _sheet_label(self) -> str:
        return id_label(self.definition, "from_sheet")


def _values(answers: Answers) -> list[float]:
    return [*answers.f[0].tolist(), *answers.g[0].tolist()]


def _extras(answers: Answers) -> Mapping[str, Value]:
    return answers.extras[0] if answers.extras else {}


def _absent(answers: Answers) -> list[bool]:
    return [False] * (answers.f.size + answers.g.size) if answers.absent is None else answers.absent[0].tolist()


def _same_readings(row: Row, experiment: LedgerEntry, by_id: bool) -> bool:
    """Whether no reading of `row` contradicts `experiment`; and one confirms it, unless the id does."""
    cells = enumerate(zip(_values(row.answers), _values(experiment.answers), _absent(experiment.answers), strict=True))
    pairs = [(shown, value) for column, (shown, value, absent) in cells if not (column in row.to_come or absent)]
    same = (is_rounded(shown, value) if math.isfinite(value) else not math.isfinite(shown) for shown, value in pairs)
    return all(same) and (by_id or bool(pairs) or _absent(row.answers) == _absent(experiment.answers))


def _same_design(row: Row, experiment: LedgerEntry) -> bool:
    with contextlib.suppress(InputError):
        return _is_near(row.used(experiment.x), experiment.x)
    return False


def _is_near(shown: Floats, x: Floats) -> bool:
    return all(map(is_rounded, shown.tolist(), x.tolist()))


def _merge(experiment: LedgerEntry, row: Row, taken: Iterable[bool]) -> None:
    """Let `experiment` have the readings of `row` that are `taken`, and all its extra outputs."""
    old, new, mask = experiment.answers, row.answers, np.array([list(taken)])
    experiment.to_come = row.to_come if experiment.to_come is None else row.to_come & experiment.to_come
    extras = {**_extras(old), **_extras(new)}
    if mask.any() or extras != _extras(old):
        f, g = np.hsplit(np.where(mask, _values(new), _values(old)), [old.f.size])
        merged = Answers(f, g, [extras], absent=np.where(mask, _absent(new), _absent(old)))
        experiment.answers = attrs.evolve(merged, causes={**old.causes, **new.causes} if merged.failed[0] else {})
        experiment.amended = True
