"""Reading a sheet of a laboratory, in which people have filled in what they measured."""

import itertools
from pathlib import Path

import attrs
import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError, brief
from harmonyframe.tables.answers.order import rounding
from harmonyframe.tables.designs import checked
from harmonyframe.tables.numbers import number_of
from harmonyframe.tables.outcomes import OutcomeColumns, OutcomeHeader
from harmonyframe.tables.spreadsheets import Row, is_blank, read_spreadsheet

_FAILED = ("failed", "fail", "nan", "n/a")
_WITHDRAWN = ("withdrawn", "withdraw")
_DIGITS_LOST = 1e-9
"""What a spreadsheet changes by saving a number that nobody touched, as a share of it."""

_CLOSE = 0.005
"""Of a variable's range."""


def id_label(definition: Definition) -> str:
    """The label of the column that numbers the designs."""
    taken = {name.casefold() for name in definition.names}
    return next(label for n in itertools.count() if (label := "id" + "_" * n) not in taken)


class Worksheet:
    """One sheet as people left it."""

    def __init__(self, path: Path, definition: Definition) -> None:
        self.label = id_label(definition)
        header = OutcomeHeader(definition, (self.label,))
        self.table = read_spreadsheet(path, header.lacking)
        self.rows = self.table.rows
        self.space = definition.space
        self.outcomes = OutcomeColumns(self.table, definition, header)
        self._id = self.table.column(self.label, header.names) or 0

    def entry(self, row: Row) -> "Entry | None":
        """None while a row is not done. It is done when every value is there, or one says `failed` or `withdrawn`."""
        self.table.check(row, ())
        cells = {name: row.at(column) for name, column in self.outcomes.columns.items()}
        words = {name: cell.strip().casefold() for name, cell in cells.items() if isinstance(cell, str)}
        if any(word in _WITHDRAWN for word in words.values()):
            return Entry(self, row, self._id_in(row), None)
        for name, word in words.items():
            if word not in _FAILED and isinstance(self.outcomes.value(name, row), str):
                raise InputError(
                    f"{self.table.place(row)}: {name!r} is {brief(cells[name])}; write a number, `failed` or "
                    "`withdrawn`, or leave it empty"
                )
        failed = any(word in _FAILED for word in words.values())
        if not failed and any(map(is_blank, cells.values())):
            return None
        id, answers = self._id_in(row), self.outcomes.answer(row)
        extras = [{self.label: id, **(answers.extras or [{}])[0]}]
        causes = {0: "it was reported as failed"} if failed else answers.causes
        return Entry(self, row, id, attrs.evolve(answers, extras=extras, causes=causes))

    def _id_in(self, row: Row) -> int:
        cell = row.at(self._id)
        number = number_of(cell.replace(",", ".") if isinstance(cell, str) else cell)
        if number is None or not number.is_integer():
            raise InputError(
                f"{self.table.place(row)}: the id is {brief(cell)}; restore it. For a design of your own, change the "
                "variables in a row that has an id"
            )
        return int(number)


@attrs.frozen
class Entry:
    """A row that is done. `answers` is None if its design is withdrawn."""

    _sheet: Worksheet
    _row: Row
    id: int
    answers: Answers | None

    @property
    def place(self) -> str:
        """Where it is, for a message."""
        return self._sheet.table.place(self._row)

    def used(self, suggested: Floats) -> Floats:
        """(d,) the design that was made. It is the row's, but for values that rounding has made impossible."""
        space, before = self._sheet.space, self._cells_of(suggested)
        design: dict[str, object] = {}
        for name, cell in self._typed().items():
            was = before.get(name)
            if isinstance(was, float) and self._is(cell, was, _DIGITS_LOST * abs(was)):
                continue
            try:
                value = self._sheet.outcomes.designs.value(name, cell, self.place)
                if isinstance(was, float) and self._is(cell, was):
                    checked(space, [before | {name: value}], self.place, whole_place=True)
                design[name] = value
            except InputError as error:
                if not (isinstance(was, float) and self._is(cell, was)):
                    raise InputError(f"{error}. If a spreadsheet has changed it from {was!r}, empty the cell") from None
        x: Floats = checked(space, [before | design], self.place, whole_place=True)[0]
        return x

    def shows(self, x: Floats, closely: bool = False) -> bool:
        """Whether the row has the design x (d,), perhaps rounded. With `closely`, that cannot be by chance."""
        cells, space = self._cells_of(x), self._sheet.space
        if closely and space.levels.all():
            return False
        spans = dict(zip(cells, space.span.tolist(), strict=True))
        for name, cell in self._typed().items():
            if isinstance(value := cells.get(name), float):
                if not self._is(cell, value) or (closely and not self._is(cell, value, _CLOSE * spans[name])):
                    return False
            elif value is not None and not self._means(name, cell, value):
                return False
        return True

    def agrees(self, x: Floats, answers: Answers | None) -> bool:
        """Whether the row says the same as `x` and `answers`, up to rounding."""
        if answers is None or self.answers is None:
            return answers is self.answers
        mine, theirs = (np.hstack([both.f, both.g])[0].tolist() for both in (self.answers, answers))
        pairs = zip(mine, theirs, strict=True)
        return self.shows(x) and all(str(a) == str(b) or abs(a - b) <= _last_digit(a) for a, b in pairs)

    def _typed(self) -> dict[str, object]:
        cells = {name: self._row.at(column) for name, column in self._sheet.outcomes.designs.columns.items()}
        return {name: cell for name, cell in cells.items() if not is_blank(cell)}

    def _cells_of(self, x: Floats) -> dict[str, object]:
        space = self._sheet.space
        return {variable.name: cell for variable, cell in zip(space.variables, space.cells(x[None])[0], strict=True)}

    def _means(self, name: str, cell: object, value: object) -> bool:
        try:
            return self._sheet.outcomes.designs.value(name, cell, self.place) == value
        except InputError:
            return False

    def _is(self, cell: object, value: float, within: float | None = None) -> bool:
        """Whether `cell` is `value`; by default, up to the rounding of its last digit."""
        numbers = self._sheet.outcomes.designs.notation.numbers(cell) if isinstance(cell, str) else {number_of(cell)}
        return any(abs(n - value) <= (_last_digit(n) if within is None else within) for n in numbers if n is not None)


def agreed(rows: list[Entry], suggested: Floats) -> tuple[Floats, Answers | None]:
    """The design (d,) that was made, and its answer or None if it is withdrawn. All `rows` of one id must agree."""
    first = rows[0]
    x = suggested if first.answers is None else first.used(suggested)
    for other in rows[1:]:
        if not other.agrees(x, first.answers):
            raise InputError(f"{first.place} and {other.place} differ for design {first.id}; correct or empty one")
    return x, first.answers


def _last_digit(number: float) -> float:
    return float(rounding(np.array([number]))[0])
