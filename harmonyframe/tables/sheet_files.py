"""The files on which a laboratory's designs go out. None is ever written twice."""

import importlib.util
import re
from collections.abc import Sequence
from pathlib import Path

from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError
from harmonyframe.platforms.files import replacing
from harmonyframe.tables.worksheets import id_label
from harmonyframe.tables.writing import as_cell, write_csv

_NAME = re.compile(r"designs-([0-9]+).*\.(csv|xlsx)", re.IGNORECASE)


def sheets_in(folder: Path) -> list[Path]:
    """The sheets in `folder`, oldest first, with the copies that people saved beside them."""
    found = [(int(name[1]), path) for path in folder.glob("*") if (name := _NAME.fullmatch(path.name))]
    return [path for _, path in sorted(found)]


def other_tables_in(folder: Path) -> list[Path]:
    """The CSV and Excel files in `folder` that are not named like sheets."""
    tables = (path for path in folder.glob("*") if path.suffix.lower() in (".csv", ".xlsx"))
    return sorted(path for path in tables if not _NAME.fullmatch(path.name))


def require_excel() -> None:
    """Raise unless an Excel file can be written."""
    if importlib.util.find_spec("openpyxl") is None:
        raise InputError("--xlsx needs openpyxl; install it with `pip install harmonyframe[excel]`")


def write_sheet(folder: Path, definition: Definition, ids: Ints, x: Floats, xlsx: bool = False) -> Path:
    """Write the designs, with empty cells for their values, under a name that no sheet has."""
    last = max((int(name[1]) for path in sheets_in(folder) if (name := _NAME.fullmatch(path.name))), default=0)
    path = folder / f"designs-{last + 1:03}.{'xlsx' if xlsx else 'csv'}"
    empty = [None] * (len(definition.objectives) + len(definition.constraints))
    rows = [[id, *cells, *empty] for id, cells in zip(ids.tolist(), definition.space.cells(x), strict=True)]
    (_write_workbook if xlsx else write_csv)(path, [id_label(definition), *definition.names], rows)
    return path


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
