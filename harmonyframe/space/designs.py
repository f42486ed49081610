"""The map between the numbers in arrays and the real values in designs, and which variables a design has."""

import contextlib
import functools
import graphlib
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harmonyframe.core.arrays import Bools, Floats, Ints
from harmonyframe.core.errors import InputError, brief, suggestion
from harmonyframe.space import object_labels
from harmonyframe.space.columns import gathered
from harmonyframe.space.grid import Columns, Grid
from harmonyframe.space.listed_values import ROUNDING, ValueList
from harmonyframe.space.variables import Integer, Permutation, Real, Subset, Value, Variable


class Values:
    """Reads and writes the designs of `variables`, one for each column. `grid` is that of the `discrete` columns."""

    def __init__(self, variables: Sequence[Variable], grid: Grid, discrete: Columns) -> None:
        self._variables, self._grid, self._discrete = variables, grid, discrete
        self._wholes = gathered(variables)
        self._is_listed = np.array([not isinstance(v, Real | Integer) for v in variables])
        self._names = [whole.name for whole, _ in self._wholes]
        self._lists = grid.lists | {
            whole.name: ValueList(whole.values)
            for whole, at in self._wholes
            if isinstance(at, slice) and not isinstance(whole, Real | Integer)
        }

    def arrays(self, x: Floats) -> dict[str, NDArray[Any]]:
        """The real values of each declared variable in x (n, d): an array (n,), or (n, k) if it has several."""
        arrays = {}
        for whole, at in self._wholes:
            if not isinstance(whole, Subset):
                arrays[whole.name] = self._array(whole, at, x, plain=False)
            elif whole.size:
                items = self._positions(at, x).nonzero()[1].reshape(len(x), whole.size)
                arrays[whole.name] = self._lists[whole.name].arrays[0][items]
            else:
                arrays[whole.name] = np.fromiter(self._column(whole, at, x, plain=False), dtype=object, count=len(x))
        return arrays

    def designs(self, x: Floats, present: Bools | None, *, plain: bool) -> list[dict[str, Value]]:
        """One mapping for each row of x (n, d), without what is not `present`."""
        # This runs for every evaluation, and on a single row Python's lists are quicker than numpy.
        listed: list[list[float]] = x.T.tolist()
        columns: list[Iterable[Any]] = []
        for whole, at in self._wholes:
            if isinstance(at, slice):
                columns.append(self._column(whole, at, x, plain=plain))
            elif (among := self._lists.get(whole.name)) is None:
                columns.append(listed[at] if isinstance(whole, Real) else map(round, listed[at]))
            else:
                try:
                    columns.append([*map(among.by_number[plain].__getitem__, listed[at])])
                except KeyError:
                    columns.append(among.objects[plain][self._positions(at, x)])
        designs = [dict(zip(self._names, row, strict=True)) for row in zip(*columns, strict=True)]
        if present is not None:
            firsts = [_span(at).start for _, at in self._wholes]
            for row, index in np.argwhere(~present[:, firsts]).tolist():
                del designs[row][self._names[index]]
        return designs

    def cells(self, x: Floats, present: Bools | None) -> list[list[Value | None]]:
        """One plain value for each number in x (n, d), or None where it is not `present`."""
        table = x.astype(object)
        for i, variable in enumerate(self._variables):
            if isinstance(variable, Integer):
                table[:, i] = x[:, i].round().astype(np.int64)
            elif not isinstance(variable, Real):
                table[:, i] = self._lists[variable.name].cells[self._positions(i, x)]
        if present is not None:
            table[~present] = None
        rows: list[list[Value | None]] = table.tolist()
        return rows

    def numbers(
        self, designs: Sequence[Mapping[str, object]], place: str
    ) -> tuple[Floats, dict[tuple[int, int], InputError]]:
        """The numbers (n, d), and what is wrong by row and column. That counts only where the variable is present."""
        x, faults = np.full((len(designs), len(self._variables)), np.nan), {}
        for row, design in enumerate(designs):
            here = row_of(place, row, len(designs))
            for whole, at in self._wholes:
                try:
                    x[row, at] = self._read(whole, at, design, here)
                except InputError as fault:
                    if not whole.when:
                        raise
                    faults[row, _span(at).start] = fault
        x = self.rounded(x)
        unknown = ~self._known(x) & self._is_listed
        for row, column in np.argwhere(unknown).tolist():
            error = refusal(self._variables[column], x[row, column].item(), row_of(place, row, len(x)))
            faults.setdefault((row, column), error)
        return x, faults

    def rounded(self, x: Floats) -> Floats:
        """A copy of x (n, d) in which what misses a bound, a listed value or a step by rounding alone is that value."""
        x = np.array(x, dtype=np.float64)
        least, lower, upper, most = self._bounds
        np.clip(x, lower, upper, out=x, where=(x >= least) & (x <= most))
        cells, same = self._grid.nearest(given := x[:, self._discrete])
        x[:, self._discrete] = np.where(same, self._grid.numbers(cells), given)
        return x

    def exact_number(self, column: int, value: object, place: str) -> float:
        """The number for a value that the discrete `column` must be able to take."""
        x = np.full((1, len(self._variables)), self._number(column, value, place))
        if not self._known(x)[0, column]:
            raise refusal(self._variables[column], value, place)
        return float(self.rounded(x)[0, column])

    @functools.cached_property
    def _bounds(self) -> Floats:
        return np.array([_bounds_with_slack(variable) for variable in self._variables]).T

    def _known(self, x: Floats) -> Bools:
        known = np.ones(x.shape, dtype=np.bool_)
        known[:, self._discrete] = self._grid.nearest(x[:, self._discrete])[1]
        return known

    def _positions(self, at: int | slice, x: Floats) -> Ints:
        """For listed columns of x (n, d), which share one list, the position of each value in it."""
        first = self._variables[_span(at).start]
        positions, known = self._lists[first.name].nearest(x[:, at])
        if not known.all():
            raise refusal(first, float(x[:, at][~known][0]), "x")
        return positions

    def _array(self, whole: Variable, at: int | slice, x: Floats, *, plain: bool) -> NDArray[Any]:
        if isinstance(whole, Real | Integer):
            return x[:, at].copy() if isinstance(whole, Real) else x[:, at].round().astype(np.int64)
        return self._lists[whole.name].arrays[plain][self._positions(at, x)]

    def _column(self, whole: Variable, at: int | slice, x: Floats, *, plain: bool) -> Iterable[Any]:
        """For each row, the value of a variable that has several columns."""
        if isinstance(whole, Permutation | Subset):
            items, positions = self._lists[whole.name].objects[plain], self._positions(at, x)
            return [items[row > 0 if isinstance(whole, Subset) else row].tolist() for row in positions]
        array = self._array(whole, at, x, plain=plain)
        return [row.tolist() if plain else row for row in array]

    def _read(self, whole: Variable, at: int | slice, design: Mapping[str, object], place: str) -> Any:
        if whole.name not in design:
            names = [variable.name for variable in self._variables[_span(at)]]
            if missing := [name for name in names if name not in design]:
                name = whole.name if missing == names else missing[0]
                raise InputError(f"{place}: {name!r} is missing; give it a value")
            return [self._number(i, design[name], place) for i, name in enumerate(names, _span(at).start)]
        given: Any = design[whole.name]
        if isinstance(at, int):
            return self._number(at, given, place)
        width, ordered = at.stop - at.start, isinstance(given, list | tuple | range) or getattr(given, "ndim", 0) > 0
        if isinstance(whole, Subset):
            among = self._lists[whole.name]
            chosen = [among.position(item) for item in given] if ordered or isinstance(given, set | frozenset) else None
            if chosen is None or None in chosen or len(set(chosen)) < len(chosen):
                allowed = f"a list of different values from {brief(list(whole.values))}"
                raise InputError(f"{place}: {whole.name!r} is {brief(given)}; it must be {allowed}")
            return np.isin(np.arange(width), np.array(chosen))
        if not ordered or len(given) != width:
            raise InputError(f"{place}: {whole.name!r} is {brief(given)}; it must be a list of {width} values")
        if isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "fiub" and self._is_numeric(whole):
            return given
        return [self._number(i, item, place) for i, item in enumerate(given, at.start)]

    def _is_numeric(self, variable: Variable) -> bool:
        return isinstance(variable, Real | Integer) or self._lists[variable.name].numeric

    def _number(self, column: int, value: object, place: str) -> float:
        variable = self._variables[column]
        if (among := self._lists.get(variable.name)) and (position := among.position(value)) is not None:
            return float(among.numbers[position])
        if self._is_numeric(variable) and isinstance(value, numbers.Real | np.bool_):
            with contextlib.suppress(OverflowError):
                return float(value)
        raise refusal(variable, value, place)


def row_of(place: str, row: int, count: int) -> str:
    """Where one of `count` designs is, for a message."""
    return f"{place}, row {row + 1}" if count > 1 else place


def refusal(variable: Variable, value: object, place: str) -> InputError:
    """The error for a value that `variable` cannot take."""
    if isinstance(variable, Real | Integer):
        kind = "a number" if isinstance(variable, Real) else "a whole number"
        allowed = f"{kind} from {variable.lower} to {variable.upper}"
        allowed += f" in steps of {variable.step}" if variable.step else ""
    else:
        allowed = _one_of(variable.values)
    return InputError(f"{place}: {variable.name!r} is {brief(value)}; it must be {allowed}")


def _bounds_with_slack(variable: Variable) -> tuple[float, float, float, float]:
    """The least number that still means the lower bound, the bounds, and the most that means the upper one."""
    if not isinstance(variable, Real):
        return -math.inf, -math.inf, math.inf, math.inf
    lower, upper = variable.lower, variable.upper
    span = upper - lower
    below, above = (ROUNDING * min(abs(bound) or ROUNDING * span, span or math.inf) for bound in (lower, upper))
    return lower - below, lower, upper, upper + above


def _one_of(values: Sequence[object]) -> str:
    shown = list(object_labels.stored(values))
    objects = any(form is not value for form, value in zip(shown, values, strict=True))
    return f"one of {brief(shown)}{': the listed object itself, or its label' if objects else ''}"


def _span(at: int | slice) -> slice:
    return at if isinstance(at, slice) else slice(at, at + 1)


class Conditions:
    """The conditions of all columns. It is false when there are none.

    Args:
        variables: One for each column.
        number: The number for a value of a column, or an error that starts with the given place.

    Attributes:
        parents: The columns that decide whether others exist.
    """

    def __init__(self, variables: Sequence[Variable], number: Callable[[int, object, str], float]) -> None:
        columns = {variable.name: i for i, variable in enumerate(variables)}
        rules: dict[str, tuple[int | slice, dict[int, list[float]]]] = {}
        owners = np.empty(len(variables), dtype=object)
        wholes = gathered(variables)
        firsts = {whole.name: variables[at.start].name for whole, at in wholes if isinstance(at, slice)}
        for whole, at in wholes:
            owners[at], place = whole.name, f"`when` of {whole.name!r}"
            for name, values in (whole.when or {}).items():
                if name in firsts:
                    raise InputError(
                        f"{place}: {name!r} has several values; name one of them, such as {firsts[name]!r}"
                    )
                if name not in columns:
                    raise InputError(f"{place}: {name!r} is no variable; {suggestion(name, columns)}")
                if isinstance(parent := variables[columns[name]], Real) and parent.step is None:
                    raise InputError(f"{place}: {name!r} is continuous; name a variable that has a list or steps")
                allowed = [number(columns[name], value, place) for value in values]
                rules.setdefault(whole.name, (at, {}))[1][columns[name]] = allowed
        graph = {name: [owners[parent] for parent in parents] for name, (_, parents) in rules.items()}
        try:
            self._rules = [rules[name] for name in graphlib.TopologicalSorter(graph).static_order() if name in rules]
        except graphlib.CycleError as error:
            raise InputError(f"`when` goes in a circle: {' -> '.join(error.args[1])}; remove one condition") from None
        self.parents = np.array(sorted({i for _, parents in self._rules for i in parents}), dtype=np.intp)

    def __bool__(self) -> bool:
        return bool(self._rules)

    def present(self, x: Floats) -> Bools:
        """Which of the numbers x (n, d) belong to their design. What depends on an absent variable is absent."""
        present = np.ones(x.shape, dtype=np.bool_)
        for at, parents in self._rules:
            met = [present[:, i] & (x[:, i, None] == allowed).any(axis=1) for i, allowed in parents.items()]
            present.T[at] = np.all(met, axis=0)
        return present
