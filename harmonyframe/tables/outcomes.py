"""Reading what was measured from the columns of a table that are named like the objectives and constraints."""

import contextlib
import json
import re
from collections.abc import Collection

from harmonyframe.core.answers import AnswerError, Answers
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError
from harmonyframe.tables.answers import read_answers
from harmonyframe.tables.answers.outputs import Outputs
from harmonyframe.tables.designs import DesignColumns, Header
from harmonyframe.tables.matching import matches
from harmonyframe.tables.notation import two_readings
from harmonyframe.tables.spreadsheets import Row, Spreadsheet, is_blank
from harmonyframe.tables.writing import text_of

_TRUTHS = {"true": True, "false": False}


class OutcomeHeader(Header):
    """The names that a table of designs with their values is matched with."""

    def __init__(self, definition: Definition, others: tuple[str, ...] = ()) -> None:
        self.outputs = Outputs.of(definition)
        super().__init__(definition.space, (*self.outputs.names, *self.outputs.arrays, *others))
        self._others = others

    def wanted(self, header: tuple[str, ...]) -> list[str]:
        """The names under which `header` should have the objectives and constraints."""
        return self.outputs.wanted(self.outputs.names, matches(header, self.names))

    def lacking(self, header: tuple[str, ...]) -> list[str]:
        found = matches(header, self.names)
        return super().lacking(header) + [name for name in (*self.wanted(header), *self._others) if name not in found]


class OutcomeColumns:
    """Reads the answer in each row of `table`. Every other column with a label is an extra output, unless `ignored`.

    Attributes:
        columns: The column of each objective and constraint.
        designs: The reader of the variables.
    """

    def __init__(
        self, table: Spreadsheet, definition: Definition, header: OutcomeHeader, ignored: Collection[str] = ()
    ) -> None:
        self._table, self._definition = table, definition
        self.columns = {name: table.column(name, header.names) or 0 for name in header.wanted(table.header)}
        self.designs = DesignColumns(table, definition.space, header, list(self.columns.values()))
        taken = {column for places in matches(table.header, header.names).values() for column in places}
        self._extras = {
            label: column
            for column, label in enumerate(table.header)
            if label and column not in taken and label not in ignored
        }

    def answer(self, row: Row) -> Answers:
        """The one answer in `row`. An empty cell is a missing value."""
        place = self._table.place(row)
        extras = {label: self._extra(row.at(column)) for label, column in self._extras.items()}
        values = {name: self.value(name, row) for name in self.columns}
        try:
            return read_answers(self._definition, [values | extras])
        except AnswerError as error:
            raise InputError(f"{place}: {error}") from None

    def value(self, name: str, row: Row) -> object:
        """The cell of an objective or a constraint: a number, a list, None if it is empty, or else as it is."""
        cell, place = row.at(self.columns[name]), self._table.place(row)
        if not isinstance(cell, str):
            return cell
        text = text_of(cell)
        if len(numbers := self.designs.notation.numbers(cell)) > 1:
            raise two_readings(place, name, cell, numbers)
        if text.startswith("["):
            with contextlib.suppress(ValueError, RecursionError):
                return json.loads(text)
        if not numbers and re.search("[0-9]", text) and not text.startswith("#"):  # such as Excel's #DIV/0!
            raise InputError(f"{place}: {name!r} is {text!r}, which is not a number; write the number alone")
        return numbers.pop() if numbers else _TRUTHS.get(text.casefold(), text or None)

    def _extra(self, cell: object) -> object:
        if not isinstance(cell, str) or not self._table.delimiter:
            return None if is_blank(cell) else cell
        text = text_of(cell)
        if re.fullmatch("-?[0-9]{1,18}", text):
            return int(text) if str(int(text)) == text else text
        numbers = self.designs.notation.numbers(cell) if re.fullmatch("[-+.,0-9eE]+|-?inf", text) else set()
        return numbers.pop() if len(numbers) == 1 else _TRUTHS.get(text.casefold(), text or None)
