"""The numbers that discrete columns can hold. The k values of a column are its *cells* 0 to k - 1."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from harmonyframe.core.arrays import Bools, Floats, Ints
from harmonyframe.space.listed_values import ROUNDING, ValueList
from harmonyframe.space.variables import Integer, Real, Variable, steps_of

Columns: TypeAlias = slice | Ints


def columns_where(mask: Sequence[bool] | Bools) -> Columns:
    """An index for the columns of `mask`: a slice where they lie side by side, since numpy need not copy those."""
    at = np.flatnonzero(mask)
    return slice(int(at[0]), int(at[-1]) + 1) if len(at) and at[-1] - at[0] + 1 == len(at) else at


class Grid:
    """The map between cells and numbers, for k discrete columns at once.

    Attributes:
        levels: (k,) how many values each column has.
        lower: (k,) its lowest number.
        upper: (k,) its highest.
        lists: The values of each listed column, by its name.
    """

    def __init__(self, variables: Sequence[Variable]) -> None:
        ranged = [v for v in variables if isinstance(v, Real | Integer)]
        is_ranged = np.array([isinstance(v, Real | Integer) for v in variables], dtype=np.bool_)
        self._ranged, self._listed = columns_where(is_ranged), columns_where(~is_ranged)
        counts, self._first, self._stride, self._divisor, self._top = np.array([*map(_ruler, ranged)]).reshape(-1, 5).T

        lists = {i: v.values for i, v in enumerate(variables) if not isinstance(v, Real | Integer)}
        made = {identity: ValueList(values) for identity, values in {id(v): v for v in lists.values()}.items()}
        self.lists = {variables[i].name: made[id(values)] for i, values in lists.items()}
        # Columns with equal numbers are searched together, and all numbers lie end to end in `_numbers`.
        users: dict[bytes, list[int]] = {}
        for column, values in lists.items():
            users.setdefault(made[id(values)].numbers.tobytes(), []).append(column)
        self._tables = [(made[id(lists[columns[0]])], np.array(columns)) for columns in users.values()]
        self._numbers = np.frombuffer(b"".join(users))

        self.levels, self.lower, self.upper = np.zeros((3, len(variables)))
        self.levels[self._ranged] = counts
        self.lower[self._ranged], self.upper[self._ranged] = self._stepped(np.array([0 * counts, counts - 1]))
        starts, start = np.zeros(len(variables), dtype=np.intp), 0
        for table, columns in self._tables:
            starts[columns], self.levels[columns] = start, len(table.numbers)
            self.lower[columns], self.upper[columns] = table.numbers.min(), table.numbers.max()
            start += len(table.numbers)
        self._starts = starts[self._listed]

    def numbers(self, cells: Floats) -> Floats:
        """The number in each of `cells` (n, k)."""
        x = np.empty(cells.shape)
        if len(self._first):
            x[:, self._ranged] = self._stepped(cells[:, self._ranged])
        if self._tables:
            x[:, self._listed] = self._numbers.take(cells[:, self._listed].astype(np.intp) + self._starts)
        return x

    def nearest(self, x: Floats) -> tuple[Floats, Bools]:
        """The cell nearest to each of `x` (n, k), and whether its number is the same but for rounding."""
        cells, same = np.empty(x.shape), np.empty(x.shape, dtype=np.bool_)
        if len(self._first):
            given, step = x[:, self._ranged], self._stride / self._divisor
            inside = np.fmin(np.fmax(given, self.lower[self._ranged]), self.upper[self._ranged])
            cells[:, self._ranged] = near = np.rint((inside - self.lower[self._ranged]) / np.where(step > 0, step, 1))
            same[:, self._ranged] = np.abs(self._stepped(near) - given) <= ROUNDING * step
        for table, columns in self._tables:
            cells[:, columns], same[:, columns] = table.nearest(x[:, columns])
        return cells, same

    def _stepped(self, cells: Floats) -> Floats:
        # One division of whole numbers gives the float nearest to the decimal: 0.3, where 3 * 0.1 is not.
        x: Floats = np.minimum((self._first + cells * self._stride) / self._divisor, self._top)
        return x


def _ruler(variable: Real | Integer) -> tuple[float, ...]:
    """The count of values; then `first`, `stride`, `divisor` and `top`: cell c is (first + c stride) / divisor."""
    count, lower, step = steps_of(variable)
    divisor = math.lcm(lower.denominator, step.denominator)
    first, stride = int(lower * divisor), int(step * divisor)
    if stride and max(divisor, abs(first) + count * stride) <= 2**53:
        return count, float(first), float(stride), float(divisor), float(variable.upper)
    return count, float(variable.lower), float(step), 1.0, float(variable.upper)
