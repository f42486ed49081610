"""Reading designs from the columns of a table that are named like the variables."""

import contextlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import InputError
from harmonyframe.space import object_labels
from harmonyframe.space.columns import gathered
from harmonyframe.space.designs import refusal
from harmonyframe.space.encoding import Space
from harmonyframe.space.variables import Integer, Real, Variable
from harmonyframe.tables.matching import matches, tidy
from harmonyframe.tables.notation import TRUTHS, Notation, two_readings
from harmonyframe.tables.numbers import cells_of, is_missing, number_of
from harmonyframe.tables.spreadsheets import Row, Spreadsheet, is_blank, read_spreadsheet
from harmonyframe.tables.writing import as_cell, text_of


class Header:
    """The names that a table of designs is matched with. An array has one column, or one for each element."""

    def __init__(self, space: Space, others: Sequence[str] = ()) -> None:
        self.wholes = {whole.name: (whole, at) for whole, at in gathered(space.variables) if isinstance(at, slice)}
        self.names = (*(variable.name for variable in space.variables), *self.wholes, *others)
        self._space = space

    def lacking(self, header: tuple[str, ...]) -> list[str]:
        """The variables that have no column in `header`. One that may be absent needs none."""
        found, variables = matches(header, self.names), self._space.variables
        whole = {v.name for name, (_, at) in self.wholes.items() if name in found for v in variables[at]}
        return [v.name for v in variables if v.name not in found and v.name not in whole and not v.when]


class UnfitValueError(InputError):
    """A cell was understood, but its variable cannot take the value."""


class DesignColumns:
    """Reads the design in each row of `table`.

    Attributes:
        columns: The column of each variable.
        notation: How numbers are written there and in the columns `also`.
    """

    def __init__(self, table: Spreadsheet, space: Space, header: Header, also: Sequence[int] = ()) -> None:
        self._table, self._space = table, space
        self._variables = {variable.name: variable for variable in space.variables}
        named = ((name, table.column(name, header.names)) for name in (*self._variables, *header.wholes))
        self.columns = {name: column for name, column in named if column is not None}
        self._wholes = {name: whole for name, (whole, _) in header.wholes.items()}
        numeric = [
            c for name, c in self.columns.items() if name in self._variables and _is_numeric(self._variables[name])
        ]
        self.notation = Notation(table, [*numeric, *also])

    def design(self, row: Row) -> dict[str, object]:
        """The values in `row`, as `Space.numbers` takes them."""
        self._table.check(row, self.columns.values())
        return {
            name: value
            for name, column in self.columns.items()
            if (value := self.value(name, row.at(column), self._table.place(row))) is not _ABSENT
        }

    def numbers(self) -> Floats:
        """The user's numbers (n, d) of all rows."""
        designs = [self.design(row) for row in self._table.rows]
        try:
            return checked(self._space, designs, self._table.source)
        except InputError:
            for row, design in zip(self._table.rows, designs, strict=True):
                checked(self._space, [design], self._table.place(row), whole_place=True)
            raise

    def value(self, name: str, cell: Any, place: str) -> object:
        """One cell as a value of the variable `name`."""
        if name in self._wholes:
            return _list(cell, self._wholes[name])
        variable = self._variables[name]
        listed: Sequence[object] = () if isinstance(variable, Real | Integer) else variable.values
        if any(value is cell for value in listed):
            return cell
        if isinstance(cell, list | np.ndarray) and object_labels.cell_of(cell) in object_labels.cells_of(listed):
            return cell
        if is_missing(cell) and any(value is None for value in listed):
            return None
        if is_missing(cell) or (is_blank(cell) and "" not in listed):
            return _ABSENT
        if isinstance(cell, str):
            return self._from_text(variable, cell, place)
        with contextlib.suppress(ValueError):
            if not isinstance(cell, tuple) and (cells := cells_of(cell)).size == 1:
                cell = cells.item()
                if listed and not _is_numeric(variable) and isinstance(cell, int | float | str):
                    return self._from_text(variable, str(cell), place)  # Excel made a number of "304"
                return cell if not _is_numeric(variable) or (number := number_of(cell)) is None else number
        return cell

    def _from_text(self, variable: Variable, cell: str, place: str) -> object:
        numbers = self.notation.numbers(cell)
        fitting: list[Any]
        if isinstance(variable, Real | Integer):
            whole = isinstance(variable, Integer)
            fitting = [n for n in numbers if variable.lower <= n <= variable.upper and (n.is_integer() or not whole)]
        else:
            text, values = tidy(text_of(cell)), object_labels.cells_of(variable.values)
            fitting = [v for v in values if self._is_written_as(v, cell)] or [v for v in values if v == cell]
            fitting = fitting or [value for value in values if tidy(str(value)) == text]
            fitting = fitting or [value for value in values if _means(value, text.casefold(), numbers)]
        if len(fitting) > 1:
            raise two_readings(place, variable.name, cell, fitting)
        if not fitting and not variable.when:
            error = refusal(variable, cell, place)
            raise UnfitValueError(str(error)) if numbers or not _is_numeric(variable) else error
        return fitting[0] if fitting else cell

    def _is_written_as(self, value: object, cell: str) -> bool:
        """Whether a file gives `value` back as `cell`. A CSV file loses the spaces before a text without quotes."""
        if not self._table.in_file or not isinstance(value, str):
            return False
        written = str(as_cell(value))
        return cell == written or (bool(self._table.delimiter) and cell == written.lstrip(" "))


_ABSENT = object()


def read_designs(path: Path, space: Space) -> Floats:
    """The user's numbers (n, d) from a CSV or Excel file.

    Other columns, title rows, empty rows, the order of columns and letter case do not matter. The decimal mark is
    the one that fits the whole file; where two readings remain, that is an error.
    """
    header = Header(space)
    table = read_spreadsheet(path, header.lacking)
    if not table.rows:
        raise InputError(f"{path} has a header and no rows; add at least one design")
    return DesignColumns(table, space, header).numbers()


def checked(space: Space, designs: Sequence[Mapping[str, object]], place: str, *, whole_place: bool = False) -> Floats:
    """The numbers of `designs`, all of which the variables can take. With `whole_place`, no row is added to `place`."""
    try:
        x = space.numbers(designs, place)
        space.encode(x, place)
    except InputError as error:
        raise InputError(str(error).replace(f"{place}, row 1:", f"{place}:", int(whole_place))) from None
    return x


def _list(cell: Any, whole: Variable) -> object:
    """An array, an order or a subset in one cell: as itself, or as a list in text."""
    if is_missing(cell) or is_blank(cell):
        return _ABSENT
    if isinstance(cell, str):
        with contextlib.suppress(ValueError, RecursionError):
            return json.loads(cell)
        items = [item.strip("'\" ") for item in cell.strip("[]() ").split("," if "," in cell else None)]
        texts = {} if isinstance(whole, Real | Integer) else {str(c): c for c in object_labels.cells_of(whole.values)}
        return [texts.get(item, item if is_missing(number_of(item)) else number_of(item)) for item in items if item]
    return cell if isinstance(cell, list | tuple | set | frozenset | np.ndarray) else cells_of(cell).tolist()


def _is_numeric(variable: Variable) -> bool:
    return isinstance(variable, Real | Integer) or all(isinstance(value, int | float) for value in variable.values)


def _means(value: bool | int | float | str, folded: str, numbers: set[float]) -> bool:
    if isinstance(value, str):
        return tidy(value).casefold() == folded
    close = any(abs(number - value) <= 1e-12 * abs(value) for number in numbers)  # Excel keeps 15 digits
    return close or (isinstance(value, bool) and TRUTHS.get(folded) is value)
