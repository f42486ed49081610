"""The columns of results as axes and numbers: variables, objectives, constraints and extra outputs alike."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from harmonyframe.analysis.inputs import positions
from harmonyframe.analysis.plots.scatter import Dimension, dimension, worded
from harmonyframe.core.arrays import Floats
from harmonyframe.core.result import Solutions, table_of
from harmonyframe.space.columns import gathered


class Columns:
    """What can be drawn of several results of one problem, counted through `x`, `f`, `g` and the extra outputs."""

    def __init__(self, results: Sequence[Solutions]) -> None:
        self._definition = definition = results[0].definition
        self._own = len(definition.names)
        self._rows = {id(result): _others(result) for result in results}
        rows = [row for rows in self._rows.values() for row in rows]
        extras = [key for key in dict.fromkeys(key for row in rows for key in row) if key not in definition.names]
        self._names = [*definition.names, *extras]
        self._words = {key: _words([row.get(key) for row in rows]) for key in extras}

    def find(self, names: Sequence[str], place: str) -> list[int]:
        """The columns with these names. The name of an array, an order or a subset stands for all of its columns."""
        definition, d = self._definition, len(self._definition.variables)
        groups = {name: [i] for i, name in enumerate(self._names)}
        for whole, at in gathered([*definition.variables, *definition.constraints]):
            if isinstance(at, slice):
                groups[whole.name] = [i + len(definition.objectives) * (i >= d) for i in range(at.start, at.stop)]
        every = list(groups.values())
        return [column for i in positions(names, list(groups), place) for column in every[i]]

    def axis(self, column: int) -> Dimension:
        """How the column is labelled."""
        if column < self._own:
            return dimension(self._definition, column)
        name = self._names[column]
        return worded(name, words) if (words := self._words[name]) else Dimension(name)

    def points(self, result: Solutions, columns: Sequence[int]) -> Floats:
        """(n, k) numbers. NaN, which is not drawn, stands for what a harmony lacks."""
        space, x = self._definition.space, result.x
        if any(variable.when for variable in space.variables):
            x = np.where(space.exists(x), x, np.nan)
        own, points = np.hstack([x, result.f, result.g]), np.empty((len(result), len(columns)))
        for i, column in enumerate(columns):
            points[:, i] = own[:, column] if column < self._own else self._extra(result, self._names[column])
        return points

    def errors(self, result: Solutions, columns: Sequence[int]) -> Floats | None:
        """(n, k) standard errors, if any of the columns holds estimates."""
        d = len(self._definition.variables)
        if result.errors is None or not any(d <= column < self._own for column in columns):
            return None
        return np.pad(result.errors, ((0, 0), (d, len(self._names) - self._own)))[:, columns]

    def _extra(self, result: Solutions, name: str) -> list[float]:
        values = [row.get(name) for row in self._rows[id(result)]]
        if places := {word: i for i, word in enumerate(self._words[name])}:
            return [math.nan if value is None else places[str(value)] for value in values]
        return [value if isinstance(value, int | float) and math.isfinite(value) else math.nan for value in values]


def _others(result: Solutions) -> Sequence[Mapping[str, object]]:
    """For each harmony, the columns of `front.csv` that follow the problem's own."""
    if result.errors is None:
        return result.extras or [{}] * len(result)
    (header, rows), own = table_of(result), len(result.definition.names)
    return [dict(zip(header[own:], row[own:], strict=True)) for row in rows]


def _words(values: Sequence[object]) -> list[str]:
    """The different values as text, or nothing if they are all numbers."""
    given = [value for value in values if value is not None]
    numbers = all(isinstance(value, int | float) and not isinstance(value, bool) for value in given)
    return [] if numbers else sorted({*map(str, given)})
