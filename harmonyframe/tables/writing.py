"""Writing CSV that a spreadsheet opens without running anything."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from harmonyframe.platforms.files import write_text

_FORMULA = re.compile(r"'*\s*[=+@-]")
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f]")


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """One header row, then `rows`."""
    return csv_rows([header]) + csv_rows(rows)


def csv_rows(rows: Iterable[Iterable[object]], delimiter: str = ",") -> str:
    """Lines of CSV. Floats keep every digit, None is an empty cell, and a list is JSON."""
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(map(as_cell, row) for row in rows)
    return buffer.getvalue()


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Replace `path` with `csv_text`. Excel needs a byte-order mark to read anything but ASCII as UTF-8."""
    text = csv_text(header, rows)
    write_text(path, text if text.isascii() else f"\ufeff{text}")


def as_cell(value: object) -> object:
    """`value` as one cell of data.

    Text that a spreadsheet would take for a formula gets an apostrophe, also if it has some already, so that a
    reader can take one away. A carriage return, which the writer would not quote, becomes a line feed.
    """
    if type(value) is float:
        return value
    if isinstance(value, list | tuple):
        value = json.dumps(value, ensure_ascii=False, default=str)
    if not isinstance(value, str):
        return value
    text = _CONTROLS.sub("\ufffd", re.sub(r"\r\n?", "\n", value))
    return f"'{text}" if _FORMULA.match(text) else text


def text_of(cell: str) -> str:
    """The text of a cell, without padding and without the apostrophe that `as_cell` put before it."""
    text = cell.strip()
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text
