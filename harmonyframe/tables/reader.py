"""The one reader of the cells of users' tables: designs, readings and extra outputs, column by column."""

import contextlib
import functools
import json
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import orjson

from harmonyframe.core.answers import NOT_MEASURED, AnswerError, Answers
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError, brief
from harmonyframe.space import object_labels
from harmonyframe.space.columns import gathered
from harmonyframe.space.designs import refusal
from harmonyframe.space.encoding import Space
from harmonyframe.space.listed_values import ValueList
from harmonyframe.space.named import whole_of
from harmonyframe.space.variables import Integer, Permutation, Real, Subset, Variable
from harmonyframe.tables.answers.collector import Collector, Outputs, is_not_measured
from harmonyframe.tables.matching import matches, tidy
from harmonyframe.tables.numbers import cells_of, is_missing, number_in, number_of, numbers_by_mark
from harmonyframe.tables.refit import numbers_for, recordable
from harmonyframe.tables.table import BETWEEN_CELLS, UnsavedFormula, UserTable, is_blank
from harmonyframe.tables.writing import as_cell, text_of

FAILED = ("failed", "fail", "failure", "error", "nan", "n/a")
WITHDRAWN = ("withdrawn", "withdraw")
NOT_YET = ("", "pending", "not run")
WORDS = (*FAILED, *WITHDRAWN, *NOT_YET, NOT_MEASURED)
"""What people write in the place of a reading."""

UNREADABLE, UNLISTED = -math.inf, math.inf
"""In `TableReader.x`: a cell that is no value, and a value that its variable does not list. An empty cell is NaN."""

_TRUTHS = {"true": True, "false": False}
_SWITCHES = _TRUTHS | {"yes": True, "no": False}
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|median|sd|std|stdev|min|max)\W*", re.IGNORECASE
)


class Header:
    """The names that a table is matched with. An array has one column, or one for each element.

    Args:
        space: The variables.
        definition: Whose objectives and constraints the table has too, if any.
        others: Further names that it must have.
    """

    def __init__(self, space: Space, definition: Definition | None = None, others: Sequence[str] = ()) -> None:
        self.space, self.definition, self._others = space, definition, others
        self.wholes = {whole.name: (whole, at) for whole, at in gathered(space.variables) if isinstance(at, slice)}
        self._outputs = outputs = definition and Outputs.of(definition)
        measured = (*outputs.names, *outputs.arrays) if outputs else ()
        self.names = (*(variable.name for variable in space.variables), *self.wholes, *measured, *others)

    def outputs(self, labels: tuple[str, ...]) -> list[str]:
        """The names under which `labels` should have the objectives and constraints."""
        return self._outputs.wanted(self._outputs.names, matches(labels, self.names)) if self._outputs else []

    def lacking(self, labels: tuple[str, ...]) -> list[str]:
        """The names that have no column. A variable that may be absent, or that has `was`, needs none."""
        found, variables = matches(labels, self.names), self.space.variables
        whole = {v.name for name, (_, at) in self.wholes.items() if name in found for v in variables[at]}
        optional = {v.name for v in variables if v.when or (whole_of(v) or v).was is not None}
        needed = [v.name for v in variables if v.name not in whole and (v.name not in optional or not found)]
        return [name for name in (*needed, *self.outputs(labels), *self._others) if name not in found]


class TableReader:
    """Reads `table` without stopping at a bad row.

    Attributes:
        columns: The column of each name that has one.
        x: (n, d) the user's numbers as they were typed; or NaN, `UNREADABLE` or `UNLISTED`.
        rows: The rows that hold data, and not units or totals.
        faults: What is wrong with a row as a whole, or with its readings.
        words: For each output, the rows that have no number for it, each with its text in lower case.
        notes: What was passed over.
    """

    def __init__(self, table: UserTable, header: Header, *, short_rows: bool = False) -> None:
        self.table, self._header, self._space = table, header, header.space
        named = ((name, table.column(name, header.names)) for name in header.names)
        self.columns = {name: column for name, column in named if column is not None}
        every = (*self._space.variables, *(whole for whole, _ in header.wholes.values()))
        texts = {*header.wholes, *(variable.name for variable in every if not _is_numeric(variable))}
        self._numeric = [column for name, column in self.columns.items() if name not in texts]
        self._cells = functools.lru_cache(maxsize=1 if len(table) > 10_000 else None)(table.cells)
        self._lists = {v.name: ValueList(v.values) for v in every if not isinstance(v, Real | Integer)}
        self._marks = self._decimal_marks()
        self.notes = list(table.notes)
        self.words: dict[str, dict[int, str]] = {}
        self.faults = {
            row: f"{table.place(row)}: {width} cells under a header of {len(table.header)}; complete the row, and "
            f"quote values that hold {table.delimiter!r}"
            for row, width in table.widths.items()
            if width > len(table.header) or (width <= max(self.columns.values(), default=-1) and not short_rows)
        }
        self.x = self._designs()
        self.rows = self._data_rows()

    def cell(self, name: str, row: int) -> Any:
        """What was typed under `name`."""
        return self._cells(self.columns[name])[row] if name in self.columns else ""

    def numbers(self, cell: object) -> set[float]:
        """What a cell can mean: no number, one, or two where the decimal mark could also separate thousands."""
        if not isinstance(cell, str):
            return {number for number in [number_of(cell)] if number is not None and number == number}
        marks = self._marks if "," in cell else self._decimal_mark or self._marks
        if numbers := {number for mark, number in numbers_by_mark(tidy(text_of(cell))).items() if mark in marks}:
            return numbers
        return {number for number in [number_in(cell)] if number is not None and number == number}

    def refusal(self, row: int, x: Floats, *, strict: bool) -> InputError:
        """Why the design x (d,) of `row` is not `recordable`; with `strict`, why the variables cannot take it."""
        place, exists = self.table.place(row), self._space.exists(x[None])[0]
        for whole, at in gathered(self._space.variables):
            alone, part = Space([attrs.evolve(whole, when=None)]), x[at].reshape(1, -1)
            if not exists[at].any() or (alone.holds(part) if strict else recordable(alone, part)).all():
                continue
            try:
                if isinstance(at, slice) and whole.name in self.columns and not np.isnan(part).all():
                    self._whole(whole, alone, self.cell(whole.name, row), place)
                for variable, number in zip(alone.variables, part[0].tolist(), strict=True):
                    if number != number:
                        return InputError(f"{place}: {variable.name!r} is missing; give it a value")
                    if variable.name in self.columns and (isinstance(at, int) or math.isinf(number)):
                        self._variable(variable, cell := self.cell(variable.name, row), place)
                        return refusal(variable, cell, place)
                alone.encode(part, place)
            except InputError as error:
                return error
        return InputError(f"{place}: the variables cannot take this design")

    def answers(self, ignored: Collection[str] = (), failed: Mapping[int, str] = {}) -> Answers:
        """The readings of all rows. One that is empty, or a word that means no failure, is absent.

        Every other column with a label is an extra output, unless it is `ignored`. In the rows that are known to
        have `failed`, each with its cause, an empty reading is a failure.
        """
        definition, table = self._header.definition, self.table
        if definition is None:
            raise TypeError("the header has no outputs")
        collector = Collector(definition, len(table))
        for name in self._header.outputs(table.header):
            names = collector.outputs.arrays.get(name, [name])
            at = slice(first := collector.outputs.column[names[0]], first + len(names))
            numbers, words = self._plain(self.columns.get(name)), self.words.setdefault(name, {})
            if len(names) == 1:
                collector.values[:, first] = numbers
            read = functools.cache(functools.partial(self._reading, name))
            for row in np.flatnonzero(np.isnan(numbers) | (len(names) > 1)).tolist():
                cell = self.cell(name, row)
                try:
                    value = read(cell) if type(cell) is str else self._reading(name, cell)
                    if isinstance(value, str):
                        words[row] = value
                        fails = value in FAILED or (row in failed and not value)
                        collector.values[row, at], collector.absent[row, at] = np.nan, not fails
                        if value in FAILED:
                            collector.causes.setdefault(row, f"{name} is {brief(cell)}")
                    else:
                        collector.put(value, names, repr(name), row)
                except InputError as error:
                    self.faults.setdefault(row, f"{table.place(row)}{': ' * isinstance(error, AnswerError)}{error}")
        collector.causes |= {row: cause for row, cause in failed.items() if cause}
        used = np.flatnonzero(~collector.absent.all(axis=1)).tolist()
        for column, label in enumerate(table.header):
            if label and column not in self.columns.values() and label not in ignored:
                cells, read = self._all_numbers(column) or self._cells(column), functools.lru_cache(self._extra)
                for row in used:
                    if not is_blank(cell := cells[row]):
                        collector.put_extra(label, read(cell) if table.delimiter and type(cell) is str else cell, row)
        return collector.answers(None)

    def _decimal_marks(self) -> set[str]:
        """The decimal marks that fit all numbers of the table."""
        marks, telling = {".", ","}, ".,"
        for column in self._numeric:
            packed = self.table.columns[column]
            if isinstance(packed, np.ndarray) or (isinstance(packed, str) and not any(m in packed for m in telling)):
                continue
            for row, cell in enumerate(self._cells(column)):
                tells = isinstance(cell, str) and (telling[0] in cell or telling[-1] in cell)
                if tells and (readings := numbers_by_mark(tidy(text_of(cell)))):
                    if not (marks := marks & readings.keys()):
                        raise InputError(
                            f"{self.table.place(row)}: {cell!r} has another decimal mark than other numbers; use one"
                        )
                    telling = "".join({".", ","} - marks) or telling  # once one is left, only the other can contradict
        return marks

    @functools.cached_property
    def _decimal_mark(self) -> str:
        """The one in a number with a single mark; empty if that could as well separate thousands."""
        points = self.table.delimiter in (",", "") and "." in self._marks
        return "." if points else "".join(self._marks) if len(self._marks) == 1 else ""

    def _plain(self, column: int | None) -> Floats:
        """The cells that are plainly numbers, at speed. The others are NaN."""
        if column is None:
            return np.full(len(self.table), np.nan)
        packed, mark = self.table.columns[column], self._decimal_mark
        if isinstance(packed, np.ndarray):
            return packed.astype(np.float64)
        if numbers := self._all_numbers(column):
            return np.array(numbers, dtype=np.float64)
        plain = re.compile(
            f"-?[0-9]+(?:{re.escape(mark)}[0-9]+)?(?:[eE][-+]?[0-9]+)?" if mark else "-?[0-9]+"
        ).fullmatch
        return np.array(
            [
                cell
                if type(cell) is float or (type(cell) is int and abs(cell) < 2**63)
                else float(cell.replace(",", "."))
                if type(cell) is str and plain(cell)
                else math.nan
                for cell in self._cells(column)
            ],
            dtype=np.float64,
        )

    def _all_numbers(self, column: int) -> list[float]:
        """A column of a CSV file if all its cells are numbers as JSON writes them, which orjson reads fastest."""
        packed, allowed = self.table.columns[column], f"-+0123456789eE{self._decimal_mark}{BETWEEN_CELLS}".encode()
        if isinstance(packed, str) and not (data := packed.encode()).translate(None, allowed):
            with contextlib.suppress(ValueError):
                return list(orjson.loads(b"[%b]" % data.replace(b",", b".").replace(BETWEEN_CELLS.encode(), b",")))
        return []

    def _designs(self) -> Floats:
        if self.table.is_array:
            given = np.array(self.table.columns, dtype=np.float64).T
            return np.where(np.isfinite(given), given, UNREADABLE)
        x = np.full((len(self.table), len(self._space)), np.nan)
        for i, variable in enumerate(self._space.variables):
            if (column := self.columns.get(variable.name)) is not None:
                if _is_numeric(variable):
                    x[:, i] = self._plain(column)
                rows = np.flatnonzero(~np.isfinite(x[:, i]))
                x[rows, i] = self._each(functools.partial(self._variable, variable), column, rows)
        for name, (whole, at) in self._header.wholes.items():
            if (column := self.columns.get(name)) is not None:
                read = functools.partial(self._whole, whole, Space([attrs.evolve(whole, when=None)]))
                for row, numbers in enumerate(self._each(read, column, np.arange(len(x)))):
                    x[row, at] = np.where(np.isnan(numbers), x[row, at], numbers)
        return x

    def _each(self, read: Callable[[Any, str], Any], column: int, rows: Ints) -> list[Any]:
        """`read` for the cells in `rows`, and only once for each text."""

        def attempt(cell: object) -> Any:
            try:
                return read(cell, "")
            except InputError:
                return UNREADABLE

        cells, once = self._cells(column) if len(rows) else (), functools.cache(attempt)
        return [once(cell) if type(cell := cells[row]) is str else attempt(cell) for row in rows.tolist()]

    def _variable(self, variable: Variable, cell: Any, place: str) -> float:
        """The number for one cell of a plain variable."""
        _refuse_unsaved(cell, variable.name, place)
        among, missing = self._lists.get(variable.name), is_missing(cell) or is_blank(cell)
        if isinstance(cell, str) and (not missing or (among and among.position("") is not None)):
            return self._from_text(variable, cell, place)
        if among and (position := among.position(None if missing and not is_blank(cell) else cell)) is not None:
            return float(among.numbers[position])
        if missing:
            return math.nan
        with contextlib.suppress(ValueError):
            if not isinstance(cell, tuple) and (cells := cells_of(cell)).size == 1:
                cell = cells.item()
        if not _is_numeric(variable):  # Excel makes a number of the text "304"
            text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
            return self._from_text(variable, text, place) if isinstance(cell, int | float | str) else UNLISTED
        return next((number for number in self.numbers(cell) if math.isfinite(number)), UNREADABLE)

    def _from_text(self, variable: Variable, cell: str, place: str) -> float:
        numbers = {number for number in self.numbers(cell) if math.isfinite(number)}
        fitting: list[Any]
        if isinstance(variable, Real | Integer):
            whole = isinstance(variable, Integer)
            fitting = [n for n in numbers if variable.lower <= n <= variable.upper and (n.is_integer() or not whole)]
        else:
            text, values = tidy(text_of(cell)), self._lists[variable.name].cells.tolist()
            fitting = [v for v in values if self._is_written_as(v, cell)] or [v for v in values if v == cell]
            fitting = fitting or [value for value in values if tidy(str(value)) == text]
            fitting = fitting or [value for value in values if _means(value, text.casefold(), numbers)]
        if not _is_numeric(variable) and len(fitting) < 2:
            return float(numbers_for(variable, fitting)[0]) if fitting else UNLISTED
        if len(fitting := fitting or list(numbers)) > 1:
            raise _two_readings(place, variable.name, cell, fitting)
        return float(fitting[0]) if fitting else UNREADABLE

    def _is_written_as(self, value: object, cell: str) -> bool:
        """Whether a file gives `value` back as `cell`. A CSV file loses the spaces before a text without quotes."""
        if not self.table.in_file or not isinstance(value, str):
            return False
        written = str(as_cell(value))
        return cell == written or (bool(self.table.delimiter) and cell == written.lstrip(" "))

    def _whole(self, whole: Variable, alone: Space, cell: Any, place: str) -> Floats | float:
        """The numbers for an array, an order or a subset in one cell: as itself, or as a list in text."""
        _refuse_unsaved(cell, whole.name, place)
        if is_missing(cell) or is_blank(cell):
            return math.nan
        if isinstance(cell, str):
            cell = _list_in(cell, () if isinstance(whole, Real | Integer) else object_labels.cells_of(whole.values))
        elif not isinstance(cell, list | tuple | set | frozenset | np.ndarray):
            cell = cells_of(cell).tolist()
        items = isinstance(whole, Permutation | Subset) and isinstance(cell, list)
        if items and not place and None in map(self._lists[whole.name].position, cell):
            return UNLISTED
        numbers: Floats = alone.numbers([{whole.name: cell}], place)[0]
        return numbers

    def _data_rows(self) -> Ints:
        """All but a first row of units, and last rows that hold totals or a remark."""
        table, rows = self.table, np.arange(len(self.table))
        if not (table.in_file or table.is_frame) or len(rows) < 2:
            return rows
        every = range(len(table.header))

        def cells(row: int, columns: Iterable[int]) -> Iterator[Any]:
            found = (self._cells(column)[row] for column in columns)
            return (cell for cell in found if not (is_blank(cell) or is_missing(cell)))

        def is_text(row: int) -> bool:
            return not np.isfinite(self.x[row]).any() and not any(map(self.numbers, cells(row, self._numeric)))

        def is_total(row: int) -> bool:
            """Whether its first cell is a word such as Total, which no other row of that column has."""
            first = next((self._cells(column) for column in every if any(True for _ in cells(row, [column]))), None)
            if first is None or not isinstance(word := first[row], str) or not _TOTAL.fullmatch(word):
                return False
            is_listed = any(among.position(word) is not None for among in self._lists.values())
            return not is_listed and sum(isinstance(cell, str) and cell == word for cell in first) == 1

        def pass_over(row: int, what: str) -> None:
            self.notes.append(f"{table.place(row)} is passed over as {what}: {brief(list(cells(row, every)))}")

        if is_text(0) and any(type(cell) is str for cell in cells(0, self._numeric)):
            pass_over(0, "a row of units")
            rows = rows[1:]
        while len(rows) > 1 and len(every) > 1:
            total = is_total(last := int(rows[-1]))
            if not (total or (is_text(last) and len(list(cells(last, every))) == 1)):
                break
            pass_over(last, "a row of totals" if total else "a remark")
            rows = rows[:-1]
        return rows

    def _reading(self, name: str, cell: object) -> object:
        """An output's cell: a number, a list, a word in lower case, or else as it is. Errors lack their place."""
        _refuse_unsaved(cell, name, "")
        if not isinstance(cell, str):
            return "" if self.table.is_frame and is_missing(cell) else cell
        if len(numbers := self.numbers(cell)) > 1:
            raise _two_readings("", name, cell, numbers)
        text = tidy(text_of(cell))
        if text.startswith("["):
            with contextlib.suppress(ValueError, RecursionError):
                return json.loads(text)
        if not numbers and re.search("[0-9]", text) and not text.startswith("#"):  # such as Excel's #DIV/0!
            raise InputError(
                f": {name!r} is {brief(text)}, which is not a number; write one number alone, or `not measured`. A "
                f"unit belongs in the header, as in '{name} (unit)', and a remark in another column"
            )
        word = NOT_MEASURED if is_not_measured(text) else text.casefold()
        return numbers.pop() if numbers else _TRUTHS.get(word, word)

    def _extra(self, cell: str) -> object:
        text = text_of(cell)
        if re.fullmatch("-?[0-9]{1,18}", text):
            return int(text) if str(int(text)) == text else text
        numbers = self.numbers(cell) if re.fullmatch("[-+.,0-9eE]+|-?inf", text) else set()
        return numbers.pop() if len(numbers) == 1 else _TRUTHS.get(text.casefold(), text)


def _is_numeric(variable: Variable) -> bool:
    return isinstance(variable, Real | Integer) or all(isinstance(value, int | float) for value in variable.values)


def _means(value: bool | int | float | str, folded: str, numbers: set[float]) -> bool:
    if isinstance(value, str):
        return tidy(value).casefold() == folded
    close = any(abs(number - value) <= 1e-12 * abs(value) for number in numbers)  # Excel keeps 15 digits
    return close or (isinstance(value, bool) and _SWITCHES.get(folded) is value)


def _list_in(text: str, listed: Sequence[object]) -> object:
    with contextlib.suppress(ValueError, RecursionError):
        return json.loads(text)
    items = [item.strip("'\" ") for item in text.strip("[]() ").split("," if "," in text else None)]
    texts = {str(cell): cell for cell in listed}
    return [texts.get(item, item if is_missing(number_of(item)) else number_of(item)) for item in items if item]


def _refuse_unsaved(cell: object, name: str, place: str) -> None:
    if isinstance(cell, UnsavedFormula):
        raise InputError(
            f"{place}: {name!r} in cell {cell.address} is the formula {brief(str(cell))}, which has no saved value; "
            "open the file in a spreadsheet and save it"
        )


def _two_readings(place: str, name: str, cell: str, readings: Collection[object]) -> InputError:
    fix = (
        "write it exactly, or list values that differ in more than their spaces"
        if all(isinstance(reading, str) for reading in readings)
        else "write it exactly, and numbers with no thousands separator and not with three decimals"
    )
    return InputError(f"{place}: {cell!r} for {name!r} could mean {' or '.join(sorted(map(repr, readings)))}; {fix}")
