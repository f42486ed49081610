"""Finding a table in a CSV or Excel file, as spreadsheets and people save it."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import attrs

from harmonyframe.core import limits
from harmonyframe.core.errors import InputError, brief, cause_of
from harmonyframe.tables.matching import matches
from harmonyframe.tables.text import decode, read_bytes
from harmonyframe.tables.writing import text_of

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 100
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Lacking: TypeAlias = Callable[[tuple[str, ...]], Sequence[str]]
"""Which of the needed names a row lacks to be the header."""


class Row(NamedTuple):
    """The cells of a row, and its number as a message gives it."""

    line: int
    cells: Sequence[object]

    def at(self, column: int) -> object:
        """One cell; empty beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


@attrs.frozen
class Spreadsheet:
    """A header and the rows below it that are not empty, from a file or from memory.

    Attributes:
        source: Where it is from.
        header: The label of each column.
        rows: Cells are text in a CSV file, and of any type elsewhere.
        delimiter: That of a CSV file; else empty.
        in_file: Whether it is from a file, where text stands as `as_cell` wrote it.
    """

    source: str
    header: tuple[str, ...]
    rows: Sequence[Row]
    delimiter: str = ""
    in_file: bool = False

    def place(self, row: Row) -> str:
        """Where `row` is, for a message."""
        return f"{self.source}, {'line' if self.delimiter else 'row'} {row.line}"

    def column(self, name: str, names: tuple[str, ...]) -> int | None:
        """The column that means `name`, which is one of `names`."""
        places = matches(self.header, names).get(name, ())
        if len(places) > 1:
            raise InputError(f"{self.source}: {len(places)} columns are named {name!r}; rename all but one")
        return places[0] if places else None

    def check(self, row: Row, columns: Iterable[int]) -> None:
        """Raise if `row` of a CSV file is longer than the header, or ends before one of `columns`."""
        short = len(row.cells) <= max(columns, default=-1)
        if self.delimiter and (short or not all(map(is_blank, row.cells[len(self.header) :]))):
            raise InputError(
                f"{self.place(row)}: {len(row.cells)} cells under a header of {len(self.header)}; complete the row, "
                f"and quote values that hold {self.delimiter!r}"
            )


def is_blank(cell: object) -> bool:
    """Whether nothing was typed into `cell`."""
    return isinstance(cell, str) and not cell.strip()


def read_spreadsheet(path: Path, lacking: Lacking) -> Spreadsheet:
    """The table under the first row that lacks no name. Title rows, empty rows and the delimiter do not matter."""
    data = read_bytes(path, limits.TEXT_BYTES)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path} is an old .xls file, or has a password; save it as .xlsx or CSV")
    if data.startswith(_ZIP):
        readings = [(f"{path}, sheet {title!r}", "", iter(rows)) for title, rows in _worksheets(data, path)]
    else:
        # A wrong guess at a legacy code page cannot pass unnoticed: text has to match names and values that we know.
        text = decode(data, str(path), fallback="cp1252")
        readings = [(str(path), delimiter, _csv_rows(text, delimiter, path)) for delimiter in _DELIMITERS]
    found: list[tuple[Spreadsheet, Iterator[Row]]] = []
    closest: tuple[Sequence[str], tuple[str, ...]] = (lacking(()), ())
    for source, delimiter, rows in readings:
        for _, row in zip(range(_TITLE_ROWS), rows, strict=False):
            header = tuple(text_of(str(cell)) for cell in row.cells)
            if not (missing := lacking(header)):
                found.append((Spreadsheet(source, header, (), delimiter, in_file=True), rows))
                break
            if len(missing) < len(closest[0]) or not closest[1]:
                closest = (missing, header)
    if not found:
        raise InputError(
            f"{path}: no header row names {brief(list(closest[0]))}; the closest row is {brief(list(closest[1]))}. "
            "Name a column after each, and save the file as CSV in UTF-8, or as .xlsx"
        )
    if len(found) > 1 and not found[0][0].delimiter:
        raise InputError(f"{found[0][0].source} and {found[1][0].source} both have the columns; keep one of them")
    # With one name any delimiter finds the header, and "0,5" is one cell: the widest header wins, then ";".
    table, rows = max(found, key=lambda reading: (len(reading[0].header), reading[0].delimiter == ";"))
    return attrs.evolve(table, rows=list(rows))


def _csv_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if not all(map(is_blank, cells)):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}; save the file as CSV") from error


def _worksheets(data: bytes, path: Path) -> list[tuple[str, list[Row]]]:
    """The title and the rows of each sheet. A formula gives the value that it had when the file was saved."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"reading {path} needs openpyxl; install it with `pip install harmonyframe[excel]`, or save the file as CSV"
        ) from None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.TEXT_BYTES:
                raise InputError(f"unpacked, it is larger than the limit of {limits.TEXT_BYTES // 2**20} MB")
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles that it does not know
            sheets = []
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                rows = (["" if c is None else c for c in row] for row in sheet.iter_rows(values_only=True))
                sheets.append((sheet.title, [Row(n, r) for n, r in enumerate(rows, 1) if not all(map(is_blank, r))]))
            return sheets
    except Exception as error:  # a damaged workbook raises errors of many kinds
        raise InputError(
            f"{path} cannot be read as an Excel file ({cause_of(error)}); save it as .xlsx or CSV"
        ) from error
