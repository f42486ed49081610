"""A user's table, from a file or from memory, before its cells are read."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from harmonyframe.core.errors import InputError
from harmonyframe.tables.matching import matches

BETWEEN_CELLS = "\0"
"""A column of a CSV file is kept as one text with this between its cells, which takes a quarter of the memory."""

_RANGES_SHOWN = 8


class UnsavedFormula(str):
    """The formula of a cell whose value the workbook lacks. `address` is the cell's, such as B2."""

    __slots__ = ("address",)
    address: str

    @classmethod
    def at(cls, address: str, formula: str) -> Self:
        """The `formula` in the cell with that `address`."""
        cell = cls(formula)
        cell.address = address
        return cell


@attrs.frozen(eq=False)
class UserTable:
    """A header, and the rows below it that are not empty. Rows are counted from 0, and messages give their `lines`.

    Attributes:
        source: Where it is from.
        header: The label of each column.
        lines: The number of each row where the user sees it.
        columns: See `cells`.
        delimiter: That of a CSV file; else empty.
        in_file: Whether it is from a file, where text stands as `as_cell` wrote it.
        is_frame: Whether it is a data frame, in which an empty cell is NaN or None.
        is_array: Whether it holds the user's numbers, in which a listed text stands as its position.
        widths: How many cells each row of a CSV file has, where it has not as many as the header.
        notes: What was passed over in the file.
    """

    source: str
    header: tuple[str, ...]
    lines: Sequence[int]
    columns: Sequence[str | Sequence[object] | NDArray[Any]]
    delimiter: str = ""
    in_file: bool = False
    is_frame: bool = False
    is_array: bool = False
    widths: Mapping[int, int] = attrs.field(factory=dict)
    notes: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def cells(self, column: int) -> Sequence[Any]:
        """The cells of a column: text in a CSV file, and of any type elsewhere. An empty one is the empty text."""
        cells = self.columns[column]
        if isinstance(cells, str):
            return cells.split(BETWEEN_CELLS) if len(self) else []
        return cells.tolist() if isinstance(cells, np.ndarray) else cells

    def column(self, name: str, names: tuple[str, ...]) -> int | None:
        """The column that means `name`, which is one of `names`."""
        places = matches(self.header, names).get(name, ())
        if len(places) > 1:
            raise InputError(f"{self.source}: {len(places)} columns are named {name!r}; rename all but one")
        return places[0] if places else None

    def place(self, *rows: int) -> str:
        """Where the rising `rows` are, for a message."""
        word = "line" if self.delimiter else "row"
        return f"{self.source}, {word}{'s' * (len(rows) > 1)} {ranges(self.lines[row] for row in rows)}"


def ranges(numbers: Iterable[int]) -> str:
    """Rising numbers as `2, 5-9`."""
    runs = [[n for _, n in run] for _, run in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    shown = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_RANGES_SHOWN]]
    return ", ".join(shown + ["..."] * (len(runs) > _RANGES_SHOWN))


def counted(count: int, what: str, verb: bool = False) -> str:
    """As `1 row` and `2 rows`, or with the `verb` as `1 row is` and `2 rows are`."""
    return f"1 {what}{' is' * verb}" if count == 1 else f"{count:,} {what}s{' are' * verb}"


def is_blank(cell: object) -> bool:
    """Whether nothing was typed into `cell`."""
    return isinstance(cell, str) and not cell.strip()
