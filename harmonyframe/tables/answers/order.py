"""Which design each row of a table of answers belongs to."""

import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

from harmonyframe.core.answers import AnswerError
from harmonyframe.core.arrays import Bools, Floats
from harmonyframe.core.errors import brief
from harmonyframe.space.encoding import Space
from harmonyframe.space.object_labels import cell_of
from harmonyframe.tables.numbers import is_missing, number_of

_SINGLE_PRECISION = 2e-7
_NO_COINCIDENCE = 6
"""From this many rows, an index without gaps that starts anywhere is no chance result of looking rows up."""
_ROW_NUMBERS = frozenset({"index", "level_0", "unnamed: 0", "id", "row"})
"""Labels of columns that number the rows. The first three are what pandas makes of an index."""


def refuse_shuffled(indexes: Sequence[Sequence[object]], extras: Sequence[Mapping[str, object]]) -> None:
    """Raise if an index, or an extra output that was one, numbers the rows out of order, as it does after sorting."""
    for index in filter(_is_shuffled, indexes):
        raise AnswerError(
            f"the answer's index is {brief(index)}, so its rows could belong to the designs by index or by position. "
            "Sort the rows by it for the first (`.sort_index()`), use `.reset_index(drop=True)` for the second, or "
            "add the variables as columns"
        )
    for label in extras[0] if extras else ():
        if label.casefold() in _ROW_NUMBERS and _is_shuffled(column := [row.get(label) for row in extras]):
            raise AnswerError(
                f"the answer's column {label!r} is {brief(column)}, so its rows could belong to the designs by that "
                "number or by position. Sort the rows by it for the first, rename or drop it for the second, or add "
                "the variables as columns"
            )


def _is_shuffled(index: Sequence[object]) -> bool:
    """Whether the labels count the rows out of order, as numbers or as text such as `run3`."""
    parts = [re.fullmatch(r"(\D*)([0-9]{1,18})", str(label)) for label in index]
    numbers = [int(part[2]) for part in parts if part and parts[0] and part[1] == parts[0][1]]
    if len(numbers) < len(index) or numbers == (ordered := sorted(numbers)):
        return False
    gapless = ordered == list(range(ordered[0], ordered[0] + len(ordered)))
    return gapless and (ordered[0] in (0, 1) or len(ordered) >= _NO_COINCIDENCE)


def rows_for(x: Floats, space: Space, named: Mapping[str, Sequence[object]]) -> list[int]:
    """For each design of x (n, d), the row that names it, exactly or rounded. `named` has columns of variables."""
    names = [variable.name for variable in space.variables]
    designs = [
        dict(zip(names, cells, strict=True)) | d for cells, d in zip(space.cells(x), space.designs(x), strict=True)
    ]
    numbers = dict(zip(names, x.T, strict=True))
    pairs = [_comparable([d.get(name) for d in designs], numbers.get(name), cells) for name, cells in named.items()]
    wanted, given = (np.column_stack(side) for side in zip(*pairs, strict=True))
    slack = np.column_stack([rounding(column) for column in given.T])
    blank = np.isnan(given)

    def fitting(row: int | slice, room: Floats) -> Bools:
        fits: Bools = ((abs(wanted - given[row]) <= room[row]) | blank[row]).all(axis=1)
        return fits

    exact = abs(given) * 1e-15
    if fitting(slice(None), exact).all():
        return list(range(len(x)))
    rows = np.full(len(x), -1)
    for row in np.argsort(blank.sum(axis=1), kind="stable").tolist():
        free = rows < 0
        fits = np.flatnonzero(close if (close := fitting(row, exact) & free).any() else fitting(row, slack) & free)
        if len(fits) and (x[fits] == x[fits[0]]).all():
            rows[fits[0]] = row
        elif fitting(slice(None), slack).all():
            return list(range(len(x)))
        else:
            design = brief({name: cells[row] for name, cells in named.items()})
            raise AnswerError(
                f"row {row + 1} of the answer names the design {design}, which "
                + (f"could be design {fits[0] + 1} or {fits[-1] + 1}" if len(fits) else "is no unanswered design")
                + " of the batch; give all variables as they were asked for, or leave them out and keep the order"
            )
    return list(rows.tolist())


def rounding(column: Floats) -> Floats:
    """How far each number may be from its origin, if the column was rounded to some decimals or to some digits."""
    with np.errstate(over="ignore"):
        single = column.astype(np.float32)
    numbers = single if np.array_equal(single, column, equal_nan=True) else column
    shown = [Decimal(str(number)).normalize() for number in numbers if math.isfinite(number) and number]
    decimals = max([0, *(len(number.as_tuple().digits) - 1 - number.adjusted() for number in shown)])
    digits = max([2, *(len(number.as_tuple().digits) for number in shown)])
    size = np.where(np.isfinite(column), abs(column), 0)
    by_digits = 10 ** (np.floor(np.log10(np.maximum(size, 1e-300))) + 1 - digits)
    slack: Floats = 0.5 * np.maximum(10.0**-decimals, by_digits) + size * _SINGLE_PRECISION
    return slack


def _comparable(values: Sequence[object], x: Floats | None, cells: Sequence[object]) -> tuple[Floats, Floats]:
    """One variable of the designs and of the table, as numbers. The table may hold `values`, or the numbers `x`."""
    codes = {text: float(code) for code, text in enumerate(dict.fromkeys(map(_text, values)))}
    coded = np.array([math.nan if is_missing(cell) else codes.get(_text(cell), -1.0) for cell in cells])
    if x is not None and (given := _numbers(cells)) is not None and (_numbers(values) is not None or -1 in coded):
        return x, given
    return np.array([codes[_text(value)] for value in values]), coded


def _numbers(cells: Sequence[object]) -> Floats | None:
    numbers = [None if isinstance(cell, list | tuple | np.ndarray) else number_of(cell) for cell in cells]
    known = all(is_missing(cell) or not is_missing(number) for cell, number in zip(cells, numbers, strict=True))
    return np.array(numbers, dtype=np.float64) if known else None


def _text(value: object) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        return str([_text(item) for item in value])
    return str(cell_of(value.item() if isinstance(value, np.generic) else value))
