"""One column of a table that a simulator wrote."""

import csv
import re
from collections.abc import Iterator

from harmonyframe.core.errors import brief
from harmonyframe.tables.numbers import number_in

_DELIMITERS = ";\t|, "
"""In order of trust: a comma may be a decimal mark, and a space may be padding."""
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")
_UNIT = re.compile(r"[\[(].*[\])]|(?![Nn]/?[Aa]$)(?:[^\W\d]|[%°/-])[\w%°/^.-]{0,4}|")
_NAME = re.compile(r"(?!(?:nan|n/?a|inf|infinity|none|null)$)[^\W\d].*", re.IGNORECASE)
_RULE = re.compile(r"\s*\|?[-=_+]{3}[-=_+|\s]*")
_NEXT_FIELD = re.compile(r"(?<=[\d.][EeDd][+-]\d\d)(?=[+-]\d*\.\d)")
"""Where a sign has taken the space between two fields of fixed width, as in `1.0E+00-2.0E+00`."""
_OVERFLOW = re.compile(r"\d[+-]\d*\.\d|\d\.\d{3,}\.\d|\d\*\*|\*\*\d|\d-?(?:NaN|Inf)")
"""Fields that have run together in any other way. Such a row cannot be read, but it is no remark."""

_Line = tuple[int, str]
_Layout = tuple[int, str, int, int]
"""Of a table: its first row, its delimiter, the index of the column, and its width."""


def column_of(text: str, column: str | int) -> list[tuple[int, str]]:
    """The line number and cell of each row, in the column with this heading or number.

    Comments, a row of units and closing remarks are passed over, and so is a later table that lacks the heading. A
    row that is wider or narrower than the first gives an empty cell, since its cells may have shifted.

    Raises:
        ValueError: There is no such column.
    """
    numbered = enumerate(text.split("\n"), 1)
    lines = [(number, line) for number, line in numbered if line.strip() and not _RULE.fullmatch(line)]
    found = _by_number(lines, column) if isinstance(column, int) else _by_heading(lines, column)
    if found is None:
        for number, line in lines if isinstance(column, str) else ():
            if re.search(rf"(?<!\S){re.escape(str(column))}(?!\S)", line):
                raise ValueError(
                    f"line {number} has {column!r}, but no row below it has one cell for each word of {brief(line)}; "
                    "give the column's number"
                )
        raise ValueError(f"there is no column {column!r}; the file starts with {brief(lines[0][1] if lines else '')}")
    start, delimiter, index, width = found
    commented = isinstance(column, str) and bool(_COMMENT.match(lines[start - 1][1]))
    values = []
    for heading, rows in _tables(lines[start:], delimiter, column, commented):
        if heading and isinstance(column, str):
            if column not in heading and column.casefold() not in (heading := [h.casefold() for h in heading]):
                continue
            index, width = heading.index(column if column in heading else column.casefold()), len(heading)
        values += _values(rows, delimiter, index, width)
    return values


def _tables(
    lines: list[_Line], delimiter: str, column: str | int, commented: bool
) -> Iterator[tuple[list[str], list[_Line]]]:
    """The rows below the first heading, then each later heading with its rows. Titles between them are left out.

    A heading is a row of names above a row with numbers. It follows a gap, or else it has `column`. Only if the first
    heading was `commented` can a comment be one.
    """
    heading: list[str] = []
    rows: list[_Line] = []
    gap: int | None = None  # how many rows there were before the gap, until the table plainly goes on
    for at, (number, line) in enumerate(lines):
        if gap is None and rows and number > lines[at - 1][0] + 1:
            gap = len(rows)
        cells = _filled(_cells(line.lstrip("#% ") if commented else line, delimiter))
        if rows and (gap is not None or column in cells) and _is_heading(cells, lines[at + 1 : at + 3], delimiter):
            yield heading, rows[:gap]
            heading, rows, gap = cells, [], None
        elif not _COMMENT.match(line):
            if gap is not None and _numbers(cells) >= max(1, _numbers(_cells(rows[gap - 1][1], delimiter))):
                gap = None
            rows.append((number, line))
    yield heading, rows


def _is_heading(cells: list[str], below: list[_Line], delimiter: str) -> bool:
    if not cells or not all(map(_NAME.fullmatch, cells)) or len(set(cells)) < len(cells):
        return False
    rows = (_filled(_cells(line, delimiter)) for _, line in below)
    return any(len(row) == len(cells) and _has_number(row) for row in rows)


def _values(lines: list[_Line], delimiter: str, index: int, width: int) -> list[tuple[int, str]]:
    rows = [(number, _cells(line, delimiter)) for number, line in lines]
    if len(rows) > 1 and all(map(_UNIT.fullmatch, rows[0][1])) and not _has_number(rows[0][1]):
        rows = rows[1:] if _has_number(rows[1][1]) else rows
    values: list[tuple[int, str]] = []
    for number, cells in rows:
        has_values = _has_number(cells) or any(map(_OVERFLOW.search, cells))
        apart = bool(values) and number > values[-1][0] + 1
        other_kind = apart and _NAME.fullmatch(cells[0]) and _has_number(rows[0][1][:1])  # such as `Seconds: 55`
        if not any(cells) or (len(cells) != width and not has_values) or other_kind:
            continue  # a closing remark
        whole = len(cells) >= width and not any(cells[width:])
        values.append((number, cells[index] if whole else ""))
    return values


def _filled(cells: list[str]) -> list[str]:
    """`cells` without the empty ones at the end."""
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]


def _by_heading(lines: list[_Line], heading: str) -> _Layout | None:
    """The first table that has the heading."""
    for fold in (str, str.casefold):
        for row, (number, line) in enumerate(lines):
            if fold(heading) not in fold(line):
                continue
            for delimiter in _DELIMITERS:
                cells = [fold(cell) for cell in _cells(line.lstrip("#% "), delimiter)]
                if fold(heading) not in cells or (len(cells) == 1 and delimiter != " " and " " not in heading):
                    continue
                cells = _filled(cells)
                below = (_cells(later, delimiter) for _, later in lines[row + 1 : row + 3])
                if delimiter == " " and not any(len(c) == len(cells) and _has_number(c) for c in below):
                    continue  # a title that mentions the heading
                if cells.count(fold(heading)) > 1:
                    raise ValueError(f"line {number} names two columns {heading!r}; give the column's number")
                return row + 1, delimiter, cells.index(fold(heading)), len(cells)
    return None


def _by_number(lines: list[_Line], column: int) -> _Layout | None:
    """The first table of numbers that has so many columns."""
    for row, (_, line) in enumerate(lines):
        delimiter = next((mark for mark in _DELIMITERS if mark in line.strip()), " ")
        cells = _cells(line, delimiter)
        numbers = _numbers(cells)
        if len(cells) >= column and numbers >= (len(cells) if delimiter == " " else 1) and not _COMMENT.match(line):
            start = row
            while start and _has_overflowed(lines[start - 1][1], delimiter):
                start -= 1
            return start, delimiter, column - 1, len(cells)
    return None


def _has_overflowed(line: str, delimiter: str) -> bool:
    """Whether it is a row of numbers in which some did not fit their fields, and so no title."""
    cells = _cells(line, delimiter)
    starred = _has_number(cells) and any(cell.startswith("**") for cell in cells)
    return (starred or any(map(_OVERFLOW.search, cells))) and not any(map(_NAME.fullmatch, cells))


def _cells(line: str, delimiter: str) -> list[str]:
    line = _NEXT_FIELD.sub(" ", line.replace("\t", " ")) if delimiter == " " else line
    try:
        row = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError(f"it is no table ({error})") from None
    cells = [cell.strip() for cell in row]
    return cells if delimiter == "," else [re.sub(r"^([+-]?\d+),(?=\d+(?:[eEdD].*)?$)", r"\1.", c) for c in cells]


def _numbers(cells: list[str]) -> int:
    return sum(number_in(cell) is not None for cell in cells)


def _has_number(cells: list[str]) -> bool:
    return any(number_in(cell) is not None for cell in cells)
