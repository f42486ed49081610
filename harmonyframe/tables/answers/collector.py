"""Collecting values, extra outputs and causes of failure, row by row or column by column."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from harmonyframe.core.answers import NOT_MEASURED, AnswerError, Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import brief
from harmonyframe.space.variables import Value
from harmonyframe.tables.answers.order import refuse_shuffled, refuse_shuffled_columns, rows_for
from harmonyframe.tables.answers.outputs import Outputs
from harmonyframe.tables.headers import row_labels
from harmonyframe.tables.matching import matches
from harmonyframe.tables.numbers import cells_of, is_missing, number_of, simple

_ERROR = re.compile(r"[_ ]se(?: [(\[][^()\[\]]*[)\]])?$", re.IGNORECASE)
"""The end of the label of a standard error, with any unit."""


class Collector:
    """The answers of `count` harmonies. Where a method takes `row`, None means all rows at once."""

    def __init__(self, definition: Definition, count: int) -> None:
        self.outputs = Outputs.of(definition)
        self.count = count
        self._warnings: dict[str, None] = {}
        self.indexes: list[list[object]] = []
        self._space = definition.space
        self.values = np.full((count, len(self.outputs.names)), np.nan)
        self.absent = np.zeros(self.values.shape, dtype=np.bool_)
        self._extras: dict[int, dict[str, Value]] = {}
        self.causes: dict[int, str] = {}
        self._designs: dict[str, list[object]] = {}

    def put(self, value: object, names: Sequence[str], label: str, row: int | None) -> None:
        """Take the numbers of `names`, which are neighbours, by position. Messages call them `label`."""
        first = self.outputs.column[names[0]]
        if type(value) is float and row is not None and len(names) == 1:
            self.values[row, first] = value
            return
        self.note_index(value, row)
        shape = (self.count if row is None else 1, len(names))
        expected = shape if row is None else shape[1:]
        units: set[str] = set()
        try:
            cells = cells_of(value, units)
        except ValueError:
            raise AnswerError(
                f"{label} has parts of unequal length, expected shape {expected}: {brief(value)}"
            ) from None
        numbers = _floats(cells, label)
        if cells.squeeze().shape == tuple(length for length in shape if length != 1):
            cells, numbers = cells.reshape(shape), numbers.reshape(shape)
        elif cells.size and not np.isfinite(numbers).any() and (cells.size == 1 or row is not None):
            if label == "f" and row is not None and cells.dtype.kind == "O":
                self.causes[row] = f"the answer is {brief(value)}"
            cells, numbers = np.broadcast_to(cells.ravel()[:1], shape), np.full(shape, np.nan)
        else:
            raise AnswerError(
                f"{label} has shape {cells.shape}, expected {expected}; check the number of objectives and constraints"
                + (", and return one row per harmony" if row is None else "")
                + (". A constraint that is an array needs a `length`" if names[0] in self.outputs.constraints else "")
            )
        self.values[slice(None) if row is None else slice(row, row + 1), first : first + len(names)] = numbers
        if cells.dtype.kind in "bO":
            self._remark(cells, numbers, names, row or 0)
        for unit in sorted(units):
            self.warn(f"{label} came in {unit}, and only its number is read; return it in one unit throughout")

    def put_extra(self, name: str, value: object, row: int | None) -> None:
        """Keep an output that is no objective or constraint, if it is a number, text or a boolean for each row."""
        if row is not None and type(value) in (float, int, str, bool):
            if value == value:
                self._extras.setdefault(row, {})[name] = cast("Value", value)
            return
        rows = range(self.count) if row is None else [row]
        try:
            cells = cells_of(value).ravel().tolist()
        except (ValueError, RecursionError):
            cells = []
        self.note_index(value, row)
        cells = cells * len(rows) if len(cells) == 1 else cells
        for each, cell in zip(rows, cells if len(cells) == len(rows) else [...] * len(rows), strict=True):
            if is_missing(cell):
                continue
            if (plain := simple(cell)) is None:
                self.warn(f"the output {name!r} is not kept: it is not one number, text or boolean")
            else:
                self._extras.setdefault(each, {})[name] = plain

    def put_variable(self, name: str, value: Any, row: int | None) -> None:
        """Note which design a row says that it is about."""
        if row is not None:
            self._designs.setdefault(name, [None] * self.count)[row] = value
            return
        try:
            cells = np.atleast_1d(cells_of(value)).tolist()
        except ValueError:  # subsets of different sizes
            cells = list(value)
        if len(cells) == self.count:
            earlier = self._designs.setdefault(name, cells)
            if earlier is not cells and str(earlier) != str(cells):
                raise AnswerError(f"f and g name different designs under {name!r}; give both in the same order")
        self.note_index(value, row)

    def warn(self, text: str) -> None:
        """Pass on a warning with the answers."""
        self._warnings[text] = None

    def note_index(self, value: object, row: int | None) -> None:
        """Note the labels that `value` has along the rows."""
        if row is None and (index := row_labels(value)) and len(index) == self.count and index not in self.indexes:
            self.indexes.append(index)

    def answers(self, x: Floats | None) -> Answers:
        """All that was collected. Rows that name their designs come in the order of `x`, if that is given."""
        m = len(self.outputs.objectives)
        extras = [self._extras.get(row, {}) for row in range(self.count)] if self._extras else ()
        f, g = self.values[:, :m].copy(), self.values[:, m:].copy()
        errors = errors_in(extras, self.outputs.names, self.warn)
        absent = self.absent if self.absent.any() else None
        causes = {row: cause for row, cause in self.causes.items() if not self.absent[row].all()}
        answers = Answers(f, g, extras, causes, tuple(self._warnings), errors=errors, absent=absent)
        settled = False
        if x is not None and self._designs:
            rows = rows_for(x, self._space, self._designs)
            answers = answers.take(rows)
            settled = rows != sorted(rows) or len(self._designs) >= x.shape[1]
        if not settled or len(self.indexes) > 1:
            for index in self.indexes:
                refuse_shuffled(index)
        if x is not None and not settled:
            refuse_shuffled_columns(extras)
        return answers

    def _remark(self, cells: NDArray[Any], numbers: Floats, names: Sequence[str], first_row: int) -> None:
        for row, column in np.argwhere(np.isnan(numbers)).tolist():
            if is_not_measured(cell := cells[row, column]):
                self.absent[first_row + row, self.outputs.column[names[column]]] = True
            elif not isinstance(cell, float):
                self.causes.setdefault(first_row + row, f"{names[column]} is {brief(cell)}")
        for name, column in zip(names, cells.T, strict=True):
            if name in self.outputs.unlimited and any(isinstance(cell, bool | np.bool_) for cell in column):
                name = name.partition("[")[0]
                self.warn(
                    f"the constraint {name!r} is True or False. It has no limits, so it must be <= 0, and True counts "
                    f"as a violation. If True means that the design is good, state it as Constraint({name!r}, lower=1)"
                )


def is_not_measured(cell: object) -> bool:
    """Whether `cell` says that a reading is absent."""
    return isinstance(cell, str) and " ".join(cell.replace("_", " ").split()).casefold() == NOT_MEASURED


def errors_in(
    extras: Sequence[Mapping[str, Value]], names: Sequence[str], warn: Callable[[str], object] = id
) -> Floats | None:
    """The standard errors of the readings of `names`, from extra outputs such as `yield_se`; None without any."""
    labels = tuple(label for label in {label for row in extras for label in row} if _ERROR.search(label))
    errors = np.full((len(extras), len(names)), np.nan)
    for name, places in matches(tuple(_ERROR.sub("", label) for label in labels), tuple(names)).items():
        for label in (labels[place] for place in places):
            for row, outputs in enumerate(extras):
                if 0 <= (error := number_of(outputs.get(label)) or 0.0) < math.inf:
                    errors[row, names.index(name)] = error
                elif label in outputs and not is_not_measured(outputs[label]):
                    warn(f"{label!r} is not always a number of 0 or more; only those count as standard errors")
    return None if np.isnan(errors).all() else errors


def _floats(cells: NDArray[Any], label: str) -> Floats:
    if cells.dtype.kind != "O":
        return cells.astype(np.float64)
    numbers = [number_of(cell) for cell in cells.flat]
    if None in numbers:
        raise AnswerError(
            f"{label} must hold real numbers, got {brief(cells.flat[numbers.index(None)])}; give numbers in a "
            "list, an array or under their names, and NaN for a failed evaluation"
        )
    return np.array(numbers, dtype=np.float64).reshape(cells.shape)


def is_failure(value: object) -> bool:
    """Whether `value` holds nothing but marks of failure, such as None or NaN."""
    try:
        numbers = [number_of(cell) for cell in cells_of(value).flat]
    except ValueError:
        return False
    return bool(numbers) and all(number is not None and not math.isfinite(number) for number in numbers)
