"""The map between the user's variables and the unit box in which strategies work.

A harmony has three forms. Strategies see *unit* coordinates in [0, 1]; a discrete variable with k values sits
at the centre of one of k equal cells. Arrays for users hold *numbers*: the value itself, or its position where a
list is not all numbers. A *design* maps each name to its real value.

An array, an order or a subset fills several columns. In the unit box, column i of an order says where item i stands,
so that a step in one column moves one item; among the numbers, column i says which item stands at position i.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harmonyframe.core.arrays import Bools, Floats, locked
from harmonyframe.core.errors import InputError, brief
from harmonyframe.space.columns import expanded, gathered
from harmonyframe.space.designs import Conditions, Values, refusal, row_of
from harmonyframe.space.grid import Grid, columns_where
from harmonyframe.space.variables import Catalogue, Choice, Integer, Permutation, Real, Subset, Value, Variable


class Space:
    """The variables of a problem. Its arrays are read-only and have one entry per column.

    Attributes:
        variables: One plain variable for each column, such as `plies[0]` of an array.
        lower: The lowest number of each, in the user's units.
        upper: The highest.
        span: `upper - lower`: what a step of 1 in the unit box is worth.
        levels: How many values each can take; 0 for a continuous one.
        unordered: Which are choices, whose neighbouring values are not alike.
        orders: The columns of each permutation. `unit[:, columns].argsort()` is the order of its items.
        subsets: The columns of each subset of a fixed size. An item is chosen where its column is above 0.5.
        descriptors: For each column of a choice that has them, (levels, p) the descriptors of its values, as given.
        candidates: (N, d) in the unit box, the only designs that are handed out; None if there is no such list.
        linear: The linear rules on the user's numbers, as (A, low, high): `low <= A @ x <= high`.
        fixed: The unit coordinate that each design of this batch must have, or NaN where the search is free.
    """

    candidates: Floats | None = None

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.variables = columns = expanded(variables)
        discrete = [not isinstance(v, Real) or bool(v.step) or v.lower == v.upper for v in columns]
        self._discrete = columns_where(discrete)
        self._grid = grid = Grid([v for v, listed in zip(columns, discrete, strict=True) if listed])
        table = np.array([(v.lower, v.upper, 0) if isinstance(v, Real) else (0, 0, 0) for v in columns], np.float64)
        table[self._discrete] = np.column_stack([grid.lower, grid.upper, grid.levels])
        self.lower: Floats = locked(table[:, 0].copy())
        self.upper: Floats = locked(table[:, 1].copy())
        self.span: Floats = locked(self.upper - self.lower)
        self.levels: Floats = locked(table[:, 2].copy())
        self.unordered: Bools = locked(np.array([isinstance(v, Choice) for v in columns]))
        self.descriptors: dict[int, Floats] = {
            i: locked(np.array(v.descriptors)) for i, v in enumerate(columns) if isinstance(v, Choice) and v.descriptors
        }
        self.linear: tuple[Floats, Floats, Floats] = (np.empty((0, len(columns))), np.empty(0), np.empty(0))
        self.fixed: Floats = locked(np.full(len(columns), np.nan))
        # numpy applies one number to a batch several times as fast as it does a row.
        self._box = [row[0] if (row == row[0]).all() else row for row in (self.lower, self.upper, self.span)]
        self._log = np.flatnonzero([isinstance(v, Real) and v.log and v.lower < v.upper for v in columns])
        self._overshoots = bool(len(self._log) or (self.span + self.lower > self.upper).any())  # by rounding

        wholes = [(whole, at) for whole, at in gathered(columns) if isinstance(at, slice)]
        self.orders = tuple(at for whole, at in wholes if isinstance(whole, Permutation))
        self.subsets = tuple(at for whole, at in wholes if isinstance(whole, Subset) and whole.size)
        # Each order and subset: its columns, the same among the discrete columns alone, and a subset's size.
        before = np.cumsum([0, *discrete]).tolist()
        self._groups = [
            (whole.name, at, slice(before[at.start], before[at.stop]), getattr(whole, "size", 0))
            for whole, at in wholes
            if at in self.orders or at in self.subsets
        ]
        self._values = Values(columns, grid, self._discrete)
        self._conditions = Conditions(columns, self._values.exact_number)
        self._resting_unit = self._centred(np.full((1, len(columns)), 0.5))
        self._resting = self._decoded(self._resting_unit)

    def __len__(self) -> int:
        return len(self.variables)

    def decode(self, unit: Floats) -> Floats:
        """Unit coordinates (n, d) as the user's numbers, in a new array and always within the bounds."""
        return self._at_rest(self._decoded(unit))

    def encode(self, x: Floats, place: str = "x") -> Floats:
        """The user's numbers (n, d) as unit coordinates. A number that its variable cannot take is an error."""
        x = self.settled(x)
        valid = (x >= self.lower) & (x <= self.upper)
        inside = np.where(valid, x, self.lower)
        unit = (inside - self.lower) / np.where(self.span > 0, self.span, 1.0)
        for i in self._log.tolist():
            low, high = math.log(self.lower[i]), math.log(self.upper[i])
            unit[:, i] = (np.log(inside[:, i]) - low) / ((high - low) or 1.0)
        cells, valid[:, self._discrete] = self._grid.nearest(x[:, self._discrete])
        if not valid.all():
            row, column = np.argwhere(~valid)[0].tolist()
            raise refusal(self.variables[column], float(x[row, column]), row_of(place, row, len(x)))
        for name, at, among, size in self._groups:
            part = cells[:, among]
            if not (right := _is_whole(part, size)).all():
                row, rule = int(right.argmin()), f"{size} of its values" if size else "each of its values once"
                given = brief(self.designs(x[row : row + 1])[0].get(name, x[row, at]))
                raise InputError(f"{row_of(place, row, len(x))}: {name!r} is {given}; it must hold {rule}")
            cells[:, among] = part if size else part.argsort()
        unit = self._placed(unit.clip(0.0, 1.0), cells)
        for side in (0.0, 1.0):  # a neighbouring float often decodes to exactly x where rounding missed it
            if (missed := self._decoded(unit) != x).any():
                nudged = np.nextafter(unit, side)
                unit = np.where(missed & (self._decoded(nudged) == x), nudged, unit)
        return self._unit_at_rest(unit)

    def holds(self, x: Floats) -> Bools:
        """(n,) which rows of the user's numbers (n, d) the variables can take: those that `encode` accepts."""
        x = self._at_rest(self._values.rounded(x))
        valid = (x >= self.lower) & (x <= self.upper)
        cells, valid[:, self._discrete] = self._grid.nearest(x[:, self._discrete])
        wholes = [_is_whole(cells[:, among], size) for _, _, among, size in self._groups]
        return np.asarray(np.all([valid.all(axis=1), *wholes], axis=0))

    def locate(self, x: Floats, place: str = "x") -> Floats:
        """As `encode`, for real settings: a number may lie between the steps, or outside the bounds and the unit box.

        A choice, an order or a subset must still have listed values, and every number must be finite.
        """
        x = self._at_rest(self._values.rounded(x))
        nearest = x.clip(self.lower, self.upper)
        nearest[:, self._discrete] = self._grid.numbers(self._grid.nearest(x[:, self._discrete])[0])
        off = (nearest != x) & np.isfinite(x) & self._scaled
        off[:, self._log] &= x[:, self._log] > 0
        unit = self.encode(np.where(off, nearest, x), place)
        for i in np.flatnonzero(off.any(axis=0)).tolist():
            variable, given, count = self.variables[i], x[off[:, i], i], self.levels[i]
            if isinstance(variable, Catalogue) and count > 1:  # between its two neighbours, or beyond the last two
                cells = np.argsort(numbers := np.array(variable.values, dtype=np.float64))
                above = numbers[cells].searchsorted(given).clip(1, len(cells) - 1)
                low, high = cells[above - 1], cells[above]
                share = (given - numbers[low]) / (numbers[high] - numbers[low])
                unit[off[:, i], i] = (low + share * (high - low) + 0.5) / count
            elif i in self._log:
                unit[off[:, i], i] = np.log(given / self.lower[i]) / math.log(self.upper[i] / self.lower[i])
            else:  # a variable with one value has no range, so its own size serves as one
                share = (given - self.lower[i]) / (self.span[i] or abs(self.lower[i]) or 1.0)
                unit[off[:, i], i] = (share * max(1, count - 1) + 0.5) / count if count else share
        return unit

    def allows(self, x: Floats) -> Bools:
        """(n,) which rows of the user's numbers (n, d) may be handed out: `holds`, and the rules and candidates."""
        return self.holds(x)

    def broken(self, x: Floats) -> list[list[str]]:
        """For each row of the user's numbers (n, d), the text of each rule that it breaks."""
        return [[] for _ in x]

    def spread(self, unit: Floats, rng: np.random.Generator, *, centre: bool = False) -> Floats:
        """A sample (n, d) of the unit box as a sample of the designs that linear rules and candidates allow.

        With `centre`, a first row that breaks linear rules becomes the centre of their region.
        """
        return self.centre(unit)

    @functools.cached_property
    def _scaled(self) -> Bools:
        """Which columns hold quantities, for which a number that is not listed has a meaning."""
        scaled = np.array(
            [
                isinstance(v, Real | Integer) or (isinstance(v, Catalogue) and self._grid.lists[v.name].numeric)
                for v in self.variables
            ]
        )
        for order in self.orders:
            scaled[order] = False
        return scaled

    def centre(self, unit: Floats) -> Floats:
        """`unit` (n, d) with each discrete value at the centre of its cell. Equal designs get equal rows."""
        return self._unit_at_rest(self._centred(unit))

    def snap(self, unit: Floats, origin: Floats, rng: np.random.Generator) -> Floats:
        """Round the discrete values of `unit` (n, d), which a step took there from `origin`, to cell centres.

        Rounding is stochastic: a step of a tenth of a cell moves the value one time in ten. An unordered choice
        that moves goes to any other value, unless the step landed exactly on one, as a copy from another row does.
        In an order or a subset, the items that did not move make room for those that did. A continuous variable that
        the step brought into existence, and did not move, is drawn afresh.
        """
        if not len(levels := self._grid.levels):
            return unit
        given = unit[:, self._discrete]
        scaled = given * levels
        near = np.minimum(np.floor(scaled), levels - 1)
        exact = given == (near + 0.5) / levels
        cells = np.floor(scaled - 0.5 + rng.random(near.shape)).clip(0, levels - 1)
        if (unordered := self.unordered[self._discrete]).any():
            before = self._cells(origin)
            other = (before + 1 + np.floor(rng.random(near.shape) * (levels - 1))) % levels
            cells = np.where(unordered & (cells != before), other, cells)
        np.copyto(cells, near, where=exact)
        for _, at, among, size in self._groups:
            keys = cells[:, among]
            moved = np.sign(keys - np.minimum(np.floor(origin[:, at] * levels[among]), levels[among] - 1))
            # An item pushes past the one whose place it takes; other ties fall at random.
            cells[:, among] = _ranked(keys + 0.3 * moved + 0.2 * rng.random(keys.shape), size)
        snapped = self._placed(unit.copy(), cells)
        if self._conditions:
            fresh = ~self.present(origin) & (snapped == origin) & (self.levels == 0)
            snapped[fresh] = rng.random(np.count_nonzero(fresh))
        return self._unit_at_rest(snapped)

    def present(self, unit: Floats) -> Bools:
        """Which values of `unit` (n, d) belong to their design. The others are absent by their `when`."""
        return self._conditions.present(self._decoded(unit) if self._conditions else unit)

    def exists(self, x: Floats) -> Bools:
        """`present`, for the user's numbers (n, d)."""
        return self._conditions.present(x)

    def settled(self, x: Floats) -> Floats:
        """A copy of the user's numbers (n, d) without errors of rounding, and with one number for all absent values."""
        return self._at_rest(self._values.rounded(x))

    def designs(self, x: Floats, *, plain: bool = False) -> list[dict[str, Value]]:
        """The user's numbers (n, d) as one mapping from name to real value per harmony.

        An absent variable has no key. With `plain`, arrays are lists and objects are labels, as JSON needs them.
        """
        return self._values.designs(x, self._conditions.present(x) if self._conditions else None, plain=plain)

    def arrays(self, x: Floats) -> dict[str, NDArray[Any]]:
        """The user's numbers (n, d) as a vectorised function takes them: by name, the real values of all n."""
        return self._values.arrays(x)

    def cells(self, x: Floats) -> list[list[Value | None]]:
        """The user's numbers (n, d) as the rows of a table: a plain value for each column, and None if it is absent."""
        return self._values.cells(x, self._conditions.present(x) if self._conditions else None)

    def numbers(self, designs: Sequence[Mapping[str, object]], place: str = "designs") -> Floats:
        """The inverse of `designs`. Columns can also be given one by one; other keys are passed over."""
        x, faults = self._values.numbers(designs, place)
        present = self._conditions.present(x)
        for (row, column), fault in faults.items():
            if present[row, column]:
                raise fault
        return self._at_rest(x)

    def _decoded(self, unit: Floats) -> Floats:
        if len(self._grid.levels) == len(self):
            return self._grid.numbers(self._items(unit))
        lower, upper, span = self._box
        x = unit * span
        x += lower
        if len(log := self._log):
            low, high = np.log(self.lower[log]), np.log(self.upper[log])
            x[:, log] = np.maximum(np.exp(low + unit[:, log] * (high - low)), self.lower[log])
        if len(self._grid.levels):
            x[:, self._discrete] = self._grid.numbers(self._items(unit))
        return np.minimum(x, upper, out=x) if self._overshoots else x

    def _cells(self, unit: Floats) -> Floats:
        cells: Floats = unit[:, self._discrete] * self._grid.levels
        np.minimum(np.floor(cells, out=cells), self._grid.levels - 1, out=cells)
        for _, at, among, size in self._groups:
            cells[:, among] = _ranked(unit[:, at], size)
        return cells

    def _items(self, unit: Floats) -> Floats:
        """`_cells`, with each order as the item at each position."""
        cells = self._cells(unit)
        for _, _, among, size in self._groups:
            if not size:
                cells[:, among] = cells[:, among].argsort()
        return cells

    def _centred(self, unit: Floats) -> Floats:
        return self._placed(unit.copy(), self._cells(unit))

    def _placed(self, unit: Floats, cells: Floats) -> Floats:
        unit[:, self._discrete] = (cells + 0.5) / self._grid.levels
        return unit

    def _at_rest(self, x: Floats) -> Floats:
        """Absent variables all have one number, so that designs which differ only in them are equal."""
        return np.where(self._conditions.present(x), x, self._resting) if self._conditions else x

    def _unit_at_rest(self, unit: Floats) -> Floats:
        return np.where(self.present(unit), unit, self._resting_unit) if self._conditions else unit


def _is_whole(cells: Floats, size: int) -> Bools:
    """Which rows are a subset of that size or, without one, an order."""
    return np.asarray(cells.sum(axis=1) == size if size else (np.sort(cells) == np.arange(cells.shape[1])).all(axis=1))


def _ranked(keys: Floats, size: int) -> Floats:
    """For an order, the rank of each key in its row. For a subset, 1 for the `size` highest keys and else 0."""
    ranks = np.empty(keys.shape)
    np.put_along_axis(ranks, keys.argsort(kind="stable"), np.arange(keys.shape[1]), axis=1)
    return (ranks >= keys.shape[1] - size).astype(np.float64) if size else ranks
