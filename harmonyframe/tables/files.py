"""Finding a table in a CSV file or a workbook, as spreadsheets and people save it."""

import contextlib
import csv
import importlib.util
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from harmonyframe.core import limits
from harmonyframe.core.errors import InputError, brief, cause_of
from harmonyframe.tables.numbers import is_missing, number_of
from harmonyframe.tables.table import BETWEEN_CELLS, UnsavedFormula, UserTable, is_blank, ranges
from harmonyframe.tables.text import decode, read_bytes
from harmonyframe.tables.writing import text_of

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 100
_ROWS_AT_ONCE = 2000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNSAVED_IN_ODS = re.compile(rb'<table:table-cell (?![^<>]*value-type=)[^<>]*table:formula="([^"]*)"')

Lacking: TypeAlias = Callable[[tuple[str, ...]], Sequence[str]]
"""Which of the needed names a row lacks to be the header."""

_Row: TypeAlias = tuple[int, list[Any]]
"""The number of a row that is not empty, and its cells."""


def read_spreadsheet(path: Path, lacking: Lacking) -> UserTable:
    """The table under the first row that lacks no name. Title rows, empty rows and the delimiter do not matter."""
    found, near, needed = [], [], lacking(())
    closest: tuple[Sequence[str], tuple[str, ...]] = (needed, ())
    for source, delimiter, rows in _readings(path):
        above: list[int] = []
        for line, cells in itertools.islice(rows, _TITLE_ROWS):
            header = tuple(text_of(str(cell)) for cell in cells)
            if not (missing := lacking(header)):
                found.append((source, header, delimiter, rows, above))
                break
            if (len(missing), -len(header)) < (len(closest[0]), -len(closest[1])) or not closest[1]:
                closest = (missing, header)
            above += [line] * (_numbers_in(cells) > 1)
            if not delimiter and len(missing) < len(needed):
                near.append((source, missing))
    if not found:
        bare = len(closest[0]) == len(needed) and _numbers_in(closest[1])
        fix = "The file seems to have no header; add a first row with these names" if bare else ""
        raise InputError(
            f"{path}: no header row names {brief(list(closest[0]))}; the closest row is {brief(list(closest[1]))}. "
            + (fix or "Name a column after each, and save the file as CSV in UTF-8, or as .xlsx")
        )
    if len(found) > 1 and not found[0][2]:
        raise InputError(f"{found[0][0]} and {found[1][0]} both have the columns; keep one of them")
    # With one name any delimiter finds the header, and "0,5" is one cell: the widest header wins, then ";".
    source, header, delimiter, rows, above = max(found, key=lambda reading: (len(reading[1]), reading[2] == ";"))
    notes = [
        f"{other} is passed over: it has no column {names[0]!r}"
        for other, names in dict(near).items()
        if other != source
    ]
    if above:
        notes.append(f"{source}: the numbers above the header, in row {ranges(above)}, are passed over")
    return _table(source, header, delimiter, rows, notes)


def require(module: str, purpose: str) -> None:
    """Raise unless a library for workbooks is installed."""
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"{purpose} needs {module.replace('_', '-')}; install it with `pip install harmonyframe[excel]`, or use CSV"
        )


def _numbers_in(cells: Iterable[object]) -> int:
    return sum(not is_missing(number_of(cell)) for cell in cells)


def _table(source: str, header: tuple[str, ...], delimiter: str, rows: Iterator[_Row], notes: list[str]) -> UserTable:
    lines: list[int] = []
    parts: list[list[Any]] = [[] for _ in header]
    widths, width = {}, len(header)
    while some := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        for line, cells in some:
            if len(cells) != width:
                if delimiter and (len(cells) < width or not all(map(is_blank, cells[width:]))):
                    widths[len(lines)] = len(cells)
                cells[:] = (cells + [""] * width)[:width]
            lines.append(line)
        for part, column in zip(parts, zip(*(cells for _, cells in some), strict=True), strict=True):
            part += [BETWEEN_CELLS.join(column)] if delimiter else column
    columns = [BETWEEN_CELLS.join(parts.pop(0)) for _ in header] if delimiter else parts
    return UserTable(source, header, lines, columns, delimiter, in_file=True, widths=widths, notes=notes)


def _readings(path: Path) -> list[tuple[str, str, Iterator[_Row]]]:
    """The source, the delimiter and the rows: of each sheet of a workbook, or of a text under each delimiter."""
    data = read_bytes(path, limits.TEXT_BYTES)
    if not data.startswith((_ZIP, _OLD_EXCEL)):
        # A wrong guess at a legacy code page cannot pass unnoticed: text has to match names and values that we know.
        text = decode(data, str(path), fallback="cp1252").replace(BETWEEN_CELLS, "\ufffd")
        return [(str(path), delimiter, _csv_rows(text, delimiter, path)) for delimiter in _DELIMITERS]
    try:
        sheets = _sheets(data, path)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises errors of many kinds
        raise InputError(
            f"{path} cannot be read as an Excel file ({cause_of(error)}); save it without a password, as .xlsx or CSV"
        ) from error
    return [
        (f"{path}, sheet {title!r}", "", (row for row in enumerate(rows, 1) if not all(map(is_blank, row[1]))))
        for title, rows in sheets.items()
    ]


def _csv_rows(text: str, delimiter: str, path: Path) -> Iterator[_Row]:
    lines = (line[0] for line in re.finditer(".*\n|.+", text))  # a StringIO would take four bytes for each character
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}; save the file as CSV") from error


def _sheets(data: bytes, path: Path) -> dict[str, list[list[Any]]]:
    """The rows of each sheet by its title. A formula gives the value that it had when the file was saved."""
    if data.startswith(_ZIP):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.TEXT_BYTES:
                raise InputError(f"{path} unpacks to more than {limits.TEXT_BYTES // 2**20} MB; is it the right file?")
            if "content.xml" not in archive.namelist():
                require("openpyxl", f"reading {path}")
                return _xlsx_sheets(data, archive)
            data = _checked_ods(archive, path)
    require("python_calamine", f"reading {path}")
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in book.sheet_names}
    return {  # these formats have no integers, and 304.0 would not be the listed text "304"
        title: [[int(c) if isinstance(c, float) and c.is_integer() else c for c in row] for row in rows]
        for title, rows in sheets.items()
    }


def _checked_ods(archive: zipfile.ZipFile, path: Path) -> bytes:
    """The file with each error as its text, such as #DIV/0!, which would else be read as an empty cell."""
    if unsaved := _UNSAVED_IN_ODS.search(content := archive.read("content.xml")):
        formula = brief(unsaved[1].decode(errors="replace"))
        raise InputError(f"{path}: the formula {formula} has no saved value; open the file and save it")
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as rewritten:
        rewritten.writestr("content.xml", content.replace(b' office:string-value=""', b""))
        for name in ("mimetype", "META-INF/manifest.xml"):
            rewritten.writestr(name, archive.read(name))
    return copy.getvalue()


def _xlsx_sheets(data: bytes, archive: zipfile.ZipFile) -> dict[str, list[list[Any]]]:
    """These come from openpyxl, since calamine shows both an error and a formula without a value as an empty cell."""
    import openpyxl

    def cells(values: bool) -> Iterator[tuple[str, Iterable[Any]]]:
        with contextlib.closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)) as book:
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                yield sheet.title, sheet.iter_rows()

    def holds(part: str, pattern: bytes) -> bool:
        return any(re.search(pattern, archive.read(name)) for name in archive.namelist() if part in name)

    # XlsxWriter saves 0 for each formula, and asks whoever opens the file to compute them.
    stand_ins = (None, 0) if holds("workbook.xml", rb'fullCalcOnLoad="(1|true)"') else (None,)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles that it does not know
        formulas = {
            (title, cell.coordinate): str(getattr(cell.value, "text", cell.value))
            for title, rows in (cells(False) if holds("sheet", rb"[<:]f[ >]") else ())
            for cell in itertools.chain.from_iterable(rows)
            if cell.data_type == "f"
        }

        def value(title: str, cell: Any) -> object:
            if formulas and cell.data_type == "n" and cell.value in stand_ins:
                address = getattr(cell, "coordinate", "")
                if (title, address) in formulas:
                    return UnsavedFormula.at(address, formulas[title, address])
            return "" if cell.value is None else cell.value

        return {title: [[value(title, cell) for cell in row] for row in rows] for title, rows in cells(True)}
