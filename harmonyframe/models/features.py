"""Harmonies as a model sees them."""

import numpy as np

from harmonyframe import Floats, Space
from harmonyframe.numerics import distinct_rows, normalized

_MOST_DESCRIPTORS = 8
"""More are replaced by so many principal components: tables of descriptors are wide, and their columns much alike."""


def features(x: Floats, space: Space, widest: int = 32) -> Floats:
    """Harmonies `x` (n, d) as the points (n, e) of a surrogate. Different harmonies are different points.

    The values of a choice have no order, so it becomes its descriptors, or else one column for each value. A choice
    of more than `widest` values keeps its one column, since a model cannot learn so many from few rows.
    """
    listed = space.unordered & (space.levels > 2) & (space.levels <= widest)
    tables = {i: 0.25 + 0.5 * np.eye(int(space.levels[i])) for i in np.flatnonzero(listed).tolist()}
    tables |= {i: _described(descriptors) for i, descriptors in space.descriptors.items()}
    if not tables:
        return x
    described = [table[(x[:, i] * len(table)).astype(np.intp).clip(0, len(table) - 1)] for i, table in tables.items()]
    return np.concatenate([np.delete(x, list(tables), axis=1), *described], axis=1)


def _described(descriptors: Floats) -> Floats:
    """The columns for each value of a choice, within [0, 1]. Values with equal descriptors get one that parts them."""
    table = normalized(descriptors.astype(np.float64))
    table = table[:, table.any(axis=0)]
    if table.shape[1] > _MOST_DESCRIPTORS:
        left, sizes, _ = np.linalg.svd(table - table.mean(axis=0), full_matrices=False)
        table = (left * sizes)[:, :_MOST_DESCRIPTORS].round(9)
        table = (table - table.min(axis=0)) / np.ptp(table, axis=0).max()
    if not table.size or len(distinct_rows(table)) < len(table):
        table = np.column_stack([table, np.linspace(0.25, 0.75, len(table))])
    return table
