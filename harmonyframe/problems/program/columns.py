"""One column of a table that a simulator wrote."""

import csv
import re
from collections.abc import Iterator

from harmonyframe.core.errors import brief
from harmonyframe.tables.numbers import number_in, numbers_by_mark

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
_STARS = re.compile(r"[*\s]*")
_BANNER = 30
"""A line of stars is a decoration if it is longer than this and than a row, or at most half as long as a row."""
_TROUBLE = re.compile(r"\b(?:diverged|error|fatal|fail(?:ed|ure)|aborted|not? converge\w*)\b", re.IGNORECASE)
_DENIED = re.compile(
    r"(?i)(?:\b(?:not|never|nothing)|(?:\bno \w+(?: has| have)?|(?<![\w.])0 (?!has|was)\w+s)) diverged"
    r"|diverged(?: \w+)? *[:=] *(?:0|no|none|false)(?!\S)"
)
_TOTAL = re.compile(r"(?i)(?:totals?|sum)\b")
_SUMMARY = re.compile(rf"{_TOTAL.pattern}|mean|av|m[ai][xn]|rms|final|last|end|best|all|overall")
_MATLAB = re.compile(r"\s*(?:1\.0e[+-]\d+ \*|Columns? \d+ (?:through|and) \d+:?)\s*")

_Line = tuple[int, str]
_Layout = tuple[int, str, int, int]
"""Of a table: its first row, its delimiter, the index of the column, and its width."""


def column_of(text: str, column: str | int, take: str) -> list[tuple[int, str, str]]:
    """The line number and cell of each row in the column with this heading or number, and any doubt about the cell.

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
    for number, line in lines[max(0, start - 1) :]:
        if _MATLAB.fullmatch(line):
            raise ValueError(f"line {number}, {brief(line.strip())}, scales or splits the table; print it with fprintf")
    frames = {line.strip() for _, line in lines[:start] if _STARS.fullmatch(line)}
    commented = isinstance(column, str) and bool(_COMMENT.match(lines[start - 1][1]))
    values = []
    for heading, rows in _tables(lines[start:], delimiter, column, commented):
        if heading and isinstance(column, str):
            if column not in heading and column.casefold() not in (heading := [h.casefold() for h in heading]):
                continue
            index, width = heading.index(column if column in heading else column.casefold()), len(heading)
        values += _values([row for row in rows if row[1].strip() not in frames], delimiter, index, width, take)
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
    needed = 1  # how many numbers show that it does
    for at, (number, line) in enumerate(lines):
        if gap is None and rows and number > lines[at - 1][0] + 1:
            gap, needed = len(rows), max(1, _numbers(_cells(rows[-1][1], delimiter)))
        cells = _filled(_cells(line.lstrip("#% ") if commented else line, delimiter))
        if rows and (gap is not None or column in cells) and _is_heading(cells, lines[at + 1 : at + 3], delimiter):
            yield heading, rows[:gap]
            heading, rows, gap = cells, [], None
        elif not _COMMENT.match(line):
            if gap is not None and _numbers(cells) >= needed:
                gap = None
            rows.append((number, line))
    yield heading, rows


def _is_heading(cells: list[str], below: list[_Line], delimiter: str) -> bool:
    if not cells or not all(map(_NAME.fullmatch, cells)) or len(set(cells)) < len(cells):
        return False
    rows = (_filled(_cells(line, delimiter)) for _, line in below)
    return any(len(row) == len(cells) and _has_number(row) for row in rows)


def _values(lines: list[_Line], delimiter: str, index: int, width: int, take: str) -> list[tuple[int, str, str]]:
    rows = [(number, line, _cells(line, delimiter)) for number, line in lines]
    if len(rows) > 1 and all(map(_UNIT.fullmatch, rows[0][2])) and not _has_number(rows[0][2]):
        rows = rows[1:] if _has_number(rows[1][2]) else rows
    _, model, first = next((row for row in rows if _has_number(row[2])), (0, "", [""]))
    names, numbered, length = _names(first), _has_number(first[:1]), len(model.rstrip())
    kept: list[tuple[int, list[str]]] = []
    for number, line, cells in rows:
        apart, fits = bool(kept) and number > kept[-1][0] + 1, len(cells) == width
        if _STARS.fullmatch(line):  # Fortran fills each field that overflows, so the row is as long as the others
            size = len(line.rstrip())
            banner = size != length and (apart or not kept or not max(length / 2, 3) < size <= max(length, _BANNER))
            remark = not fits and (banner or delimiter != " " or "**" not in line)
        elif (rest := _DENIED.sub("", line)) != line and not re.search(r"\d", rest):
            remark = not _TROUBLE.search(rest)
        elif not (fits or _has_number(cells) or any(map(_OVERFLOW.search, cells))):
            remark = "diverged" not in line.lower()
        elif _TROUBLE.search(line) and not apart:
            remark = False
        elif numbered:  # such as `Seconds: 55` or `Loop time of 0.5`
            words = _names(cells) - names
            prose = words > 0 and (
                not fits or (delimiter == " " and (words > 1 or cells[0][-1:] in ":=" or "=" in cells))
            )
            prose = prose and (apart or _has_number(cells)) and not _has_number(cells[:1])
            remark = prose or (apart and _names(cells[:1]) > 0)
        else:  # only a sentence is told from a row with a long label
            remark = delimiter == " " and _names(cells) > names + 3 and not _has_number(cells[-1:])
        if any(cells) and not remark:
            kept.append((number, cells if len(cells) >= width and not any(cells[width:]) else [""] * (index + 1)))
    marks = _marks([cell for _, cells in kept for cell in cells], delimiter)
    points = marks <= {"."} or delimiter == ","
    values = []
    for number, cells in kept:
        cell, doubt = (cells[index], "") if points and "," not in cells[index] else _with_point(cells[index], marks)
        stray = numbered and cells[0].isalpha() and _names(cells[:1]) and not _SUMMARY.match(cells[0])
        if stray or (take != "last" and len(kept) > 1 and _TOTAL.match(cells[0])):
            doubt = "may be in a footer, and not in a row; read the value with a pattern"
        values.append((number, cell, doubt))
    return values


def _marks(cells: list[str], delimiter: str) -> set[str]:
    """The decimal marks that a table may have. Where nothing shows it, semicolons stand for a decimal comma."""
    if not any("," in cell for cell in cells):
        return {"."}
    shown = {mark for numbers in map(numbers_by_mark, cells) if len(numbers) == 1 for mark in numbers}
    return shown or ({","} if delimiter == ";" else set())


def _with_point(cell: str, marks: set[str]) -> tuple[str, str]:
    """`cell` as `number_in` reads it, and a doubt if its table does not tell a decimal mark from thousands."""
    numbers = numbers_by_mark(cell)
    if len(readings := set(numbers.values())) < 2:
        return (repr(readings.pop()) if readings and "," in cell else cell), ""
    if len(marks) == 1 and "," in cell:
        return repr(numbers[min(marks)]), ""
    return cell, f"could mean {min(readings)!r} or {max(readings)!r}; print it with a decimal point and no commas"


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
        marks = [mark for mark in _DELIMITERS if mark in line.strip()] or [" "]
        spaced = marks == [",", " "] and ", " not in line and _numbers(words := line.split()) == len(words)
        delimiter = " " if spaced else marks[0]  # as in `0.5 1,250`
        cells = _cells(line, delimiter)
        numbers = _numbers(cells)
        if len(cells) >= column and numbers >= (len(cells) if delimiter == " " else 1) and not _COMMENT.match(line):
            start = row
            while start and _has_overflowed(lines[start - 1][1], delimiter, len(line)):
                start -= 1
            return start, delimiter, column - 1, len(cells)
    return None


def _has_overflowed(line: str, delimiter: str, length: int) -> bool:
    """Whether it is a row of numbers in which some did not fit their fields, and so no title."""
    cells = _cells(line, delimiter)
    starred = (_has_number(cells) or len(line) == length) and any(cell.startswith("**") for cell in cells)
    return (starred or any(map(_OVERFLOW.search, cells))) and not any(map(_NAME.fullmatch, cells))


def _cells(line: str, delimiter: str) -> list[str]:
    line = _NEXT_FIELD.sub(" ", line.replace("\t", " ")) if delimiter == " " else line
    try:
        row = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError(f"it is no table ({error})") from None
    return [cell.strip() for cell in row]


def _names(cells: list[str]) -> int:
    return sum(bool(_NAME.fullmatch(cell)) and number_in(cell) is None for cell in cells)


def _numbers(cells: list[str]) -> int:
    return sum(map(_is_number, cells))


def _has_number(cells: list[str]) -> bool:
    return any(map(_is_number, cells))


def _is_number(cell: str) -> bool:
    return number_in(cell) is not None or ("," in cell and cell[0] != "," and bool(numbers_by_mark(cell)))
