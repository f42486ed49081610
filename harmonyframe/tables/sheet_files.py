"""The files on which a laboratory's designs go out. None is ever written twice."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.definition import Definition
from harmonyframe.platforms.files import replacing
from harmonyframe.tables.worksheets import EXPECTED, id_label
from harmonyframe.tables.writing import as_cell, write_csv

_NUMBER = re.compile(r"designs-([0-9]{1,9})", re.IGNORECASE)
_READ = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_NOT_READ = (".numbers", ".fods", ".gsheet", ".gnumeric", ".xlsb")


def sheets_in(folder: Path) -> list[Path]:
    """The sheets in `folder`, oldest first, with the copies that people saved beside them."""
    sheets = (path for path in _files(folder) if path.suffix.lower() in _READ and _number(path.name))
    return sorted(sheets, key=lambda path: (_number(path.name), len(path.stem), path))


def others_in(folder: Path) -> dict[Path, bool]:
    """The other files in `folder` that may hold results, each with whether it is of a format that can be read."""
    others = {path: path.suffix.lower() for path in set(_files(folder)) - set(sheets_in(folder))}
    return {p: others[p] in _READ for p in sorted(others) if others[p] in (*_READ, *_NOT_READ) or _number(p.name)}


def sheet_name(path: Path) -> str:
    """What a sheet has in common with its copies, such as `designs-001`."""
    return f"designs-{number:03}" if (number := _number(path.name)) else path.stem


def is_numbered(name: str) -> bool:
    """Whether that `sheet_name` is of a sheet that `suggest` wrote."""
    return bool(_number(name))


def write_sheet(
    folder: Path, definition: Definition, ids: Ints, x: Floats, expected: Mapping[str, Sequence[str]], xlsx: bool
) -> Path:
    """Write the designs, with empty cells for their readings and what is `expected` of these, under a new name."""
    last = max((_number(path.name) for path in _files(folder)), default=0)
    path, names = folder / f"designs-{last + 1:03}.{'xlsx' if xlsx else 'csv'}", definition.asked.names
    empty = [None] * (len(names) - len(definition.variables))
    columns = zip(ids.tolist(), definition.space.cells(x), *expected.values(), strict=True)
    rows = [[id, *cells, *empty, *guesses] for id, cells, *guesses in columns]
    header = [id_label(definition), *names, *(EXPECTED + name for name in expected)]
    (_write_workbook if xlsx else write_csv)(path, header, rows)
    return path


def _files(folder: Path) -> list[Path]:
    """Without those that a spreadsheet makes while a sheet is open."""
    return sorted(path for path in folder.glob("*") if not path.name.startswith((".", "~$")))


def _number(name: str) -> int:
    return int(found[1]) if (found := _NUMBER.match(name)) else 0


def _write_workbook(path: Path, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    import openpyxl

    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    for row in (header, *rows):
        sheet.append([as_cell(value) for value in row])
    for cell in (cell for cells in sheet.iter_rows() for cell in cells if isinstance(cell.value, str)):
        cell.data_type, cell.number_format = "s", "@"  # so that 1-3 stays text, also when it is typed anew
    with replacing(path) as file:
        book.save(file)
