"""The rows of `evaluations.csv`, as bytes.

The columns are `evaluation`, the problem's names, the extra outputs, and `outcome`, `cause` and `seconds`. Text is
always in quotes and a number never is, so a value is read back with its type. A missing value is an empty cell, and so
is an objective or a constraint that is not finite. In a row that is `ok`, such a reading was not measured.
"""

import functools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import BinaryIO

import numpy as np
import orjson

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats, Ints, all_finite
from harmonyframe.core.definition import Definition
from harmonyframe.space.encoding import Space
from harmonyframe.space.variables import Integer, Real, Value
from harmonyframe.storage.record import Entry
from harmonyframe.tables.writing import as_cell, csv_rows

BOOKKEEPING = ("evaluation", "outcome", "cause", "seconds")
"""The first column, and the last three."""

_CELL = re.compile(rb'(?:^|,)("(?:[^"]++|"")*+"|[^,]*)')
_TRUTHS = {b"true": True, b"false": False}


def bookkeeping(taken: Sequence[str]) -> list[str]:
    """The names of `BOOKKEEPING`, each with as many underscores after it as keep it apart from those `taken`."""
    names = []
    for name in BOOKKEEPING:
        while name in taken:
            name += "_"
        names.append(name)
    return names


def header(names: Sequence[str]) -> bytes:
    """The first row, around the problem's `names` and its extra outputs. Excel needs a mark to read UTF-8."""
    first, *last = bookkeeping(names)
    text = csv_rows([[first, *names, *last]])
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def others(entry: Entry) -> Sequence[Mapping[str, Value]]:
    """For each row, the cells beside the problem's own columns: extra outputs and standard errors. Or nothing."""
    answers = entry.answers
    if answers.errors is None:
        return answers.extras
    names = _error_names(entry.definition)
    given = ({name: e for name, e in zip(names, row, strict=True) if e >= 0} for row in answers.errors.tolist())
    return [{**extras, **errors} for extras, errors in zip(answers.extras or [{}] * len(answers), given, strict=True)]


def rows(entry: Entry, others: Sequence[Mapping[str, Value]], extras: Sequence[str]) -> bytes:
    """One row for each evaluation, with a cell for each of `extras`, which are keys of `others`."""
    space, x, answers = entry.definition.space, entry.x, entry.answers
    count, plain = len(x), are_plain(space)
    outcomes = [b"ok,"] * count
    if not (all_finite(answers.f) and all_finite(answers.g)):
        for row in np.flatnonzero(answers.failed).tolist():
            outcomes[row] = b"failed," + _cell(answers.causes.get(row))
    if extras:
        outcomes = [
            b",".join([*(_cell(given.get(name)) for name in extras), outcome])
            for given, outcome in zip(others or [{}] * count, outcomes, strict=True)
        ]
    starts = _listed(entry.numbers).split(b",")
    if not plain:
        starts = [b"%b,%b" % pair for pair in zip(starts, _designs(space, x), strict=True)]
    gaps = [b""] * (3 * count)
    gaps[0::3], gaps[1::3], gaps[2::3] = starts, outcomes, _listed(entry.seconds.round(7)).split(b",")
    # "1,2],[3,4" becomes "%b,1,2,%b,%b\n%b,3,4,%b,%b\n", with no step for each row.
    numbers = _listed(np.concatenate([x, answers.f, answers.g] if plain else [answers.f, answers.g], axis=1))[1:-1]
    template = b"%b," + numbers.replace(b"[", b"").replace(b"]", b",%b,%b\n%b") + b",%b,%b\n"
    return template % tuple(gaps)


def entry_in(rows: list[bytes], extras: list[str], definition: Definition) -> Entry:
    """The inverse of `rows`, without ids. A row that was changed raises `ValueError` or `InputError`."""
    space, d, m, width = definition.space, len(definition.variables), len(definition.objectives), len(definition.names)
    b"".join(rows).decode()  # a spreadsheet may have saved it in a code page
    table, start = [cells_in(row) for row in rows], 0 if are_plain(space) else d
    if any(len(cells) != width + len(extras) + 4 or cells[-3] not in (b"ok", b"failed") for cells in table):
        raise ValueError("a row lacks cells")
    values = np.empty((len(rows), width + 1))
    values[:, start:] = [
        [float(cell or "nan") for cell in (*cells[1 + start : 1 + width], cells[-1])] for cells in table
    ]
    if start:
        values[:, :d] = space.numbers([_named(definition.names[:d], cells[1:]) for cells in table])
    space.locate(values[:, :d])
    outputs = [_named(extras, cells[1 + width :]) for cells in table] if extras else []
    absent = np.isnan(values[:, d:-1]) & np.array([cells[-3] == b"ok" for cells in table])[:, None]
    names = _error_names(definition)
    errors = np.array([[e if isinstance(e := row.get(name), float) else np.nan for name in names] for row in outputs])
    answers = Answers(
        values[:, d : d + m],
        values[:, d + m : -1],
        outputs,
        {row: text_in(cells[-2]) for row, cells in enumerate(table) if cells[-2]},
        errors=errors if np.isfinite(errors).any() else None,
        absent=absent if absent.any() else None,
    )
    numbers = np.array([int(cells[0]) for cells in table], dtype=np.intp)
    return Entry.of("done", definition, values[:, :d], answers)._replace(numbers=numbers, seconds=values[:, -1])


def _error_names(definition: Definition) -> list[str]:
    return [f"{name}_se" for name in definition.names[len(definition.variables) :]]


def _named(names: Sequence[str], cells: list[bytes]) -> dict[str, Value]:
    pairs = zip(names, map(value_in, cells), strict=False)
    return {name: value for name, value in pairs if value is not None}


@functools.lru_cache(maxsize=1)
def are_plain(space: Space) -> bool:
    """Whether the cells of every design are its numbers as they are."""
    return all(isinstance(variable, Real) and not variable.when for variable in space.variables)


def whole_rows(file: BinaryIO) -> Iterator[bytes]:
    """The rows of a file, without their line ends. A last row that lacks some of its cells is left out."""
    row = first = b""
    for line in file:
        row += line
        if row.endswith(b"\n") and row.count(b'"') % 2 == 0:
            if row := row.rstrip(b"\r\n"):
                first = first or row
                yield row
            row = b""
    if first and row.count(b'"') % 2 == 0 and len(cells_in(row)) == len(cells_in(first)):
        yield row


def cells_in(row: bytes) -> list[bytes]:
    """The cells of a row, with their quotes."""
    return _CELL.findall(row) if b'"' in row else row.split(b",")


def text_in(cell: bytes) -> str:
    """A cell as text, without its quotes and the apostrophe that keeps it from being a formula."""
    text = (cell[1:-1].replace(b'""', b'"') if cell.startswith(b'"') else cell).decode(errors="replace")
    return text[1:] if as_cell(text[1:]) == text else text


def value_in(cell: bytes) -> Value | None:
    """A cell's value; None if it is empty."""
    if not cell or cell.lower() in _TRUTHS:
        return _TRUTHS.get(cell.lower())
    try:
        return int(cell) if cell.lstrip(b"-").isdigit() else float(cell)
    except ValueError:
        return text_in(cell)


def _designs(space: Space, x: Floats) -> list[bytes]:
    columns: list[Sequence[object]] = list(zip(*space.cells(x), strict=True))
    for at, (variable, column) in enumerate(zip(space.variables, columns, strict=True)):
        if variable.when or not isinstance(variable, Real | Integer):  # else a cell reads as it does in JSON
            written = {value: orjson.Fragment(_cell(value)) for value in set(column)}
            columns[at] = [written[value] for value in column]
    return [orjson.dumps(row)[1:-1] for row in zip(*columns, strict=True)]


def _listed(numbers: Floats | Ints) -> bytes:
    """`numbers` as in a JSON list, with every digit; empty where not finite. orjson is far quicker than `repr`."""
    text = orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
    return text.replace(b"null", b"") if b"n" in text else text


def _cell(value: object) -> bytes:
    if type(value) is float and math.isfinite(value):
        return orjson.dumps(value)
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return b""
    if isinstance(value, int | float):
        return str(value).encode()
    return b'"%b"' % str(as_cell(value)).replace('"', '""').encode(errors="backslashreplace")
