"""What a cell is worth, with a decimal point or a decimal comma."""

from collections.abc import Collection, Iterable

from harmonyframe.core.errors import InputError
from harmonyframe.tables.matching import tidy
from harmonyframe.tables.numbers import number_in, numbers_by_mark
from harmonyframe.tables.spreadsheets import Spreadsheet
from harmonyframe.tables.writing import text_of

TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Notation:
    """The decimal mark that fits all numbers in some columns of a table."""

    def __init__(self, table: Spreadsheet, columns: Iterable[int]) -> None:
        self._points = table.delimiter in (",", "")
        self._marks = {".", ","}
        columns = list(columns)
        for row in table.rows:
            for cell in map(row.at, columns):
                if isinstance(cell, str) and ("," in cell or self._marks != {"."}) and (readings := _readings(cell)):
                    self._marks &= readings.keys()
                    if not self._marks:
                        raise InputError(
                            f"{table.place(row)}: {cell!r} has another decimal mark than the rows above; use one"
                        )

    def numbers(self, cell: str) -> set[float]:
        """What `cell` can mean: no number, one, or two where the mark could also separate thousands."""
        marks = {"."} if self._points and "," not in cell and "." in self._marks else self._marks
        if numbers := {number for mark, number in _readings(cell).items() if mark in marks}:
            return numbers
        return set() if (number := number_in(cell)) is None else {number}


def two_readings(place: str, name: str, cell: str, readings: Collection[object]) -> InputError:
    """The error for a `cell` that could mean several things."""
    fix = (
        "write it exactly, or list values that differ in more than their spaces"
        if all(isinstance(reading, str) for reading in readings)
        else "write it exactly, and numbers with no thousands separator and not with three decimals"
    )
    return InputError(f"{place}: {cell!r} for {name!r} could mean {' or '.join(sorted(map(repr, readings)))}; {fix}")


def _readings(cell: str) -> dict[str, float]:
    """What the cell is worth with each decimal mark under which it is a number."""
    return numbers_by_mark(tidy(text_of(cell)))
