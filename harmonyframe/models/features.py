"""Harmonies as a model sees them."""

import numpy as np

from harmonyframe import Floats, Space

_MOST_VALUES = 32
"""A choice with more values keeps one column, since a model could not learn so many columns from few rows."""


def features(x: Floats, space: Space) -> Floats:
    """`x` (n, d) with a column for each value of a choice, since those values have no order."""
    choices = np.flatnonzero(space.unordered & (space.levels > 2) & (space.levels <= _MOST_VALUES))
    if not len(choices):
        return x
    columns = [np.delete(x, choices, axis=1)]
    for i in choices:
        columns.append(0.25 + 0.5 * (np.floor(x[:, i, None] * space.levels[i]) == np.arange(space.levels[i])))
    return np.concatenate(columns, axis=1)
