"""The list of a catalogue, a choice, an order or a subset, and how a value is found in it."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harmonyframe.core.arrays import Bools, Floats, Ints
from harmonyframe.space import object_labels

ROUNDING = 1e-6
"""How far from a value, relative to it or to its step, a number still means that value."""


class ValueList:
    """Listed values in each form that is asked for. Where a form comes as a pair, the second is the stored one.

    Attributes:
        numeric: Whether all are numbers.
        numbers: What stands for each in an array: itself if all are numbers, and otherwise its position.
    """

    def __init__(self, values: Sequence[object]) -> None:
        self._values = values
        self.numeric = all(isinstance(value, int | float) for value in values)
        self.numbers: Floats = np.array(values if self.numeric else range(len(values)), dtype=np.float64)

    def nearest(self, x: Floats) -> tuple[Ints, Bools]:
        """The position whose number is nearest to each of `x`, and whether it is the same but for rounding."""
        order, rising, borders, slack = self._ruler
        places = borders.searchsorted(x)
        return order[places], np.abs(rising[places] - x) <= slack[places]

    def position(self, value: object) -> int | None:
        """Where the value stands, given as itself or by its label."""
        value = value.item() if isinstance(value, np.generic) else value
        if not isinstance(value, int | float | str):
            for position, listed in enumerate(self._values):
                if listed is value:
                    return position
            if object_labels.cell_of(value) not in self._places:
                value = object_labels.with_tuples(value)
        return self._places.get(object_labels.cell_of(value))

    @functools.cached_property
    def cells(self) -> NDArray[Any]:
        """Each as a table shows it."""
        return np.array(object_labels.cells_of(self._values), dtype=object)

    @functools.cached_property
    def by_number(self) -> list[dict[float, object]]:
        """The value for each number."""
        return [dict(zip(self.numbers.tolist(), values, strict=True)) for values in self._forms]

    @functools.cached_property
    def objects(self) -> list[NDArray[Any]]:
        """The values as they are, in an array of objects."""
        return [np.fromiter(values, dtype=object, count=len(values)) for values in self._forms]

    @functools.cached_property
    def arrays(self) -> list[NDArray[Any]]:
        """The values with a dtype for arithmetic, where they are all plain numbers or all text."""
        kinds = {*map(type, self._values)}
        return [np.array(self._values)] * 2 if kinds <= {bool, int, float} or kinds == {str} else self.objects

    @functools.cached_property
    def _forms(self) -> tuple[Sequence[object], Sequence[object]]:
        return self._values, object_labels.stored(self._values)

    @functools.cached_property
    def _places(self) -> dict[object, int]:
        simple = {object_labels.cell_of(v): i for i, v in enumerate(self._values) if isinstance(v, int | float | str)}
        return {cell: position for position, cell in enumerate(self.cells.tolist())} | simple

    @functools.cached_property
    def _ruler(self) -> tuple[Ints, Floats, Floats, Floats]:
        order = self.numbers.argsort()
        rising = self.numbers[order]
        gaps = np.diff(rising)
        middles = rising[:-1] + gaps / 2
        gap = gaps.min() if len(gaps) else np.abs(rising[0])
        slack = np.minimum(ROUNDING * np.maximum(np.abs(rising), gap), gap / 100)
        return order, rising, np.where(middles < rising[1:], middles, rising[:-1]), slack
