"""The names that an answer is matched with, and collecting its values, extra outputs and causes of failure."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from harmonyframe.core.answers import NOT_MEASURED, AnswerError, Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition, Input
from harmonyframe.core.errors import brief, suggestion
from harmonyframe.space.columns import gathered
from harmonyframe.space.variables import Value
from harmonyframe.tables.answers.order import refuse_shuffled, rows_for
from harmonyframe.tables.matching import Labelled, matches, row_labels
from harmonyframe.tables.numbers import cells_of, is_missing, number_of, simple

Found = Mapping[str, Sequence[int]]

_REMEMBERED = 8
_recent: dict[int, "Outputs"] = {}

_ERROR = re.compile(r"[_ ]se(?: [(\[][^()\[\]]*[)\]])?$", re.IGNORECASE)
"""The end of the label of a standard error, with any unit."""


class Outputs:
    """What a definition wants from an evaluation.

    Attributes:
        names: The objectives, then the constraints: one for each column.
        arrays: For each array among them, the names of its elements.
        variables: The names under which an answer may repeat its design.
        labels: All of these.
        unlimited: The constraints that state no limit, and so must be <= 0.
        numbered: Whether the user gave counts and no names.
        inputs: The outputs that only derived values need. The user has given them no order.
    """

    def __init__(self, definition: Definition) -> None:
        self.definition = definition  # whose id nothing else can get while these are remembered
        self.objectives = tuple(objective.name for objective in definition.objectives)
        self.constraints = tuple(constraint.name for constraint in definition.constraints)
        self.names = self.objectives + self.constraints
        self.column = {name: column for column, name in enumerate(self.names)}
        self.arrays = {name: self.names[at] for name, at in definition.outputs.items() if isinstance(at, slice)}
        wholes = (whole for whole, _ in gathered(definition.variables))
        self.variables = frozenset(variable.name for variable in (*definition.variables, *wholes))
        self.labels = (*self.names, *self.arrays, *sorted(self.variables))
        self.unlimited = {c.name for c in definition.constraints if (c.lower, c.upper, c.equals) == (None,) * 3}
        self.numbered = all(name[0] in "fg" and name[1:].isdigit() for name in self.names)
        self.inputs = [objective.name for objective in definition.objectives if isinstance(objective, Input)]
        self._array_of = {element: name for name, elements in self.arrays.items() for element in elements}

    @classmethod
    def of(cls, definition: Definition) -> "Outputs":
        """The outputs of `definition`, which are worked out once for the many calls of a search."""
        if (outputs := _recent.get(id(definition))) is None:  # a definition is slow to hash
            if len(_recent) >= _REMEMBERED:
                _recent.clear()
            outputs = _recent[id(definition)] = cls(definition)
        return outputs

    def found(self, table: Labelled | None) -> Found:
        """Where in `table` each name stands."""
        return {} if table is None else matches(table.labels, self.labels)

    def wanted(self, names: Sequence[str], found: Found) -> list[str]:
        """`names`, with an array in place of its elements unless these are `found` one by one."""
        whole = {name for name, elements in self.arrays.items() if name in found or elements[0] not in found}
        return list(dict.fromkeys(self._array_of[n] if self._array_of.get(n) in whole else n for n in names))

    def any_in(self, table: Labelled | None, names: Sequence[str]) -> bool:
        """Whether `table` has one of `names`."""
        found = self.found(table)
        return bool(found) and any(name in found or self._array_of.get(name) in found for name in names)

    def lacking(self, table: Labelled, wanted: Sequence[str]) -> AnswerError:
        """The error for a `table` that does not have all of `wanted`."""
        found = self.found(table)
        name = next(name for name in wanted if name not in found)
        taken = {place for places in found.values() for place in places}
        hint = suggestion(name, (label for place, label in enumerate(table.labels) if place not in taken))
        fix = f"{hint.removeprefix('did you mean ')[:-1]} is close: did you mean {name!r}?" if hint[-1] == "?" else ""
        if table.ordered and len(table.labels) == len(wanted):
            fix += f" By name it is incomplete, and by position {table.labels[0]!r} would be {wanted[0]!r}."
        if name in self.inputs and not fix:
            fix = f"`derived` needs it; if it means a variable, {suggestion(name, self.variables)}"
            fix += "" if fix.endswith("?") else "."
        return AnswerError(
            f"the answer has no {name!r}; it has {brief(list(table.labels))}. {fix.strip()}".strip()
            + f" Label the values {brief(list(wanted))}"
        )


class Collector:
    """The answers of `count` harmonies. Where a method takes `row`, None means all rows at once."""

    def __init__(self, definition: Definition, count: int) -> None:
        self.outputs = Outputs.of(definition)
        self.count = count
        self._warnings: dict[str, None] = {}
        self.indexes: list[list[object]] = []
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
            rows = rows_for(x, self.outputs.definition.space, self._designs)
            answers = answers.take(rows)
            settled = rows != sorted(rows) or len(self._designs) >= x.shape[1]
        if not settled or len(self.indexes) > 1:
            refuse_shuffled(self.indexes, () if x is None or settled else extras)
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
