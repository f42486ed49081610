"""What a step in each discrete variable does to the objectives and constraints."""

import numpy as np

from harmonyframe import Bools, Floats, Ints, State

_DISTRUST = 0.0125
"""The variance of a change that steps do not explain, for each squared step in it. That of an unknown step is 1."""

_DRIFT = 0.001
"""The variance that an effect gains in each iteration, since it changes as the other variables do."""


class StepEffects:
    """An additive model of changes: the effects of a move are the sum of those of its steps.

    In an ordered variable a step leads from one value to the next. In an unordered one, a move is a step out of one
    value and a step into another. Effects start at zero, and a Kalman filter with a diagonal covariance learns them.
    """

    def __init__(self, levels: Ints, unordered: Bools, outputs: int, state: State) -> None:
        self._levels, self._unordered, self._state = levels, unordered, state
        self._starts = levels.cumsum() - levels
        self._means = state.get("means", np.zeros((outputs, levels.sum())))

    def predict(self, columns: Ints, old: Ints, new: Ints) -> Floats:
        """(outputs, k) the effects of k moves, each from the value `old` to `new` in one of the `columns`."""
        move, step, sign = self._steps(columns, old, new)
        return _sums(move, self._means[:, step] * sign, len(columns))

    def learn(self, old: Ints, new: Ints, changes: Floats) -> None:
        """Keep in the state that going from each row of `old` (n, d) to `new` made the `changes` (outputs, n)."""
        rows, columns = (old != new).nonzero()
        move, step, sign = self._steps(columns, old[rows, columns], new[rows, columns])
        rows, count, size = rows[move], len(old), self._means.shape[1]
        variances = self._state.get("variances", np.ones(size))
        surprises = changes - _sums(rows, self._means[:, step] * sign, count)
        # To one step, the doubt about the other steps of the same harmony is noise.
        total = np.bincount(rows, variances[step], count) + _DISTRUST * np.bincount(rows, minlength=count) ** 2
        precision = 1 / (total[rows] - variances[step])
        variances = 1 / (1 / variances + np.bincount(step, precision, size))
        self._state.set("means", self._means + variances * _sums(step, surprises[:, rows] * sign * precision, size))
        self._state.set("variances", np.minimum(1.0, variances + _DRIFT))

    def _steps(self, columns: Ints, old: Ints, new: Ints) -> tuple[Ints, Ints, Ints]:
        """For every step of these moves: its move, its place in the table, and 1 or -1 for its direction."""
        unordered = self._unordered[columns]
        lengths = np.where(unordered, 2, np.abs(new - old))
        move = np.arange(len(columns)).repeat(lengths)
        nth = np.arange(len(move)) - (lengths.cumsum() - lengths)[move]
        unordered, old, new = unordered[move], old[move], new[move]
        value = np.where(unordered, np.where(nth, new, old), np.minimum(old, new) + nth)
        return move, self._starts[columns[move]] + value, np.where(unordered, 2 * nth - 1, np.sign(new - old))


def _sums(groups: Ints, values: Floats, count: int) -> Floats:
    """(outputs, count) the sum of the `values` (outputs, k) in each group."""
    return np.array([np.bincount(groups, row, count) for row in values], dtype=np.float64)
