"""A pitch rule that learns what each step in a discrete variable does."""

import functools
from typing import Annotated

import attrs
import numpy as np

from harmonyframe import Bools, Context, Floats, Harmonies, Ints, Outcome, Recall, Setting, Space
from harmonyframe.numerics import random_below
from harmonyframe.strategies.geometry.levels import cells_of, stepped
from harmonyframe.strategies.geometry.objective_space import advances, trade_offs
from harmonyframe.strategies.pitch.mixing import partners
from harmonyframe.strategies.pitch.specialist import SpecialistPitch
from harmonyframe.strategies.pitch.step_effects import StepEffects

_MODELLED_LIMITS = 8
_OUTLIER = 100.0
"""A change counts as at most so many median changes, so that a penalty value does not spoil the model."""

_LARGEST = 1e100
_DECAY, _EXPLORATION = 0.97, 0.3


@attrs.frozen(kw_only=True)
class LearntStepPitch(SpecialistPitch):
    """Discrete variables take the steps that paid before, wherever on the front they were tried.

    The rule learns the effect of each step on the objectives and constraints, and weighs the objectives by the
    front's slope at the harmony. A harmony takes the best pair among some random steps that it expects to stay
    feasible; or several good ones at once; or those values of a neighbour that it expects to be better. Each
    batch makes one of these three moves, drawn by what each has lately earned.
    """

    candidates: Annotated[int, Setting("Random steps among which a pair is chosen.", least=1, most=100)] = 16

    def columns(self, space: Space) -> Bools:
        return stepped(space)

    def adjust(self, recall: Recall, context: Context) -> Floats:
        moved, rng, memory = recall.values.copy(), context.rng, recall.memory
        if not len(columns := np.flatnonzero(stepped(context.space))):
            return moved
        limits = _limits(memory)
        walk = _Walk(recall, columns, limits.shape[1], context)
        earned, tried = context.state.get("credit", np.zeros((2, 3)))
        credit = earned / (tried + 1) + 1e-30
        shares = _EXPLORATION / 3 + (1 - _EXPLORATION) * credit / credit.sum()
        context.notes.set("move", move := shares.cumsum()[:-1].searchsorted(rng.random()))
        if move == 0:
            walk.best_pair(self.candidates, limits[recall.donors[:, 0]])
        elif move == 1:
            walk.good_steps(self.candidates)
        else:
            walk.better_values(memory.x[partners(recall, 1, 1.0, rng)[0]].take(columns, axis=1))
        moved[:, columns] = (walk.cells + 0.5) / walk.levels
        return moved

    def learn(self, outcome: Outcome, context: Context) -> None:
        if not len(columns := np.flatnonzero(stepped(context.space))) or not len(outcome.rows):
            return
        credit = _DECAY * context.state.get("credit", np.zeros((2, 3)))
        credit[:, context.notes.get("move", 0)] += np.sqrt(advances(outcome)).sum(), len(outcome.rows)
        context.state.set("credit", credit)
        old, new, levels = outcome.before.take(outcome.donors[:, 0]), outcome.new, context.space.levels[columns]
        before, after = (np.hstack([side.f.clip(-_LARGEST, _LARGEST), _limits(side)]).T for side in (old, new))
        sizes = np.sort(np.abs(changes := after - before), axis=1)
        middle = -1 - (np.count_nonzero(sizes, axis=1) - 1).clip(min=0) // 2  # of the changes that are not zero
        most = _OUTLIER * sizes[np.arange(len(sizes)), middle, None]
        old_cells, new_cells = (cells_of(side.x.take(columns, axis=1), levels) for side in (old, new))
        _model(columns, len(before), context).learn(old_cells, new_cells, changes.clip(-most, most))


class _Walk:
    """The harmonies' stepped variables as positions in their lists, and three ways to change them."""

    def __init__(self, recall: Recall, columns: Ints, limits: int, context: Context) -> None:
        space, self._rng = context.space, context.rng
        self.levels = space.levels[columns].astype(np.intp)
        self.cells = cells_of(recall.values.take(columns, axis=1), self.levels)
        self._unordered = space.unordered[columns]
        self._weights = trade_offs(recall.memory, recall.donors[:, 0], self._rng).T
        self._model = _model(columns, len(self._weights) + limits, context)
        subsets = np.zeros(len(space), dtype=np.intp)
        for number, subset in enumerate(space.subsets, 1):
            subsets[subset] = number
        self._subsets = subsets[columns]

    def best_pair(self, count: int, margins: Floats) -> None:
        """The best one or two of `count` random steps, among those that violate the least."""
        columns, new, gain, limits = self._offers(count)
        first, second = _pairs(count)
        paired = first != second
        violation = (margins.T[:, :, None] + limits[..., first] + limits[..., second] * paired).clip(min=0).sum(axis=0)
        violation[(columns[:, first] == columns[:, second]) & paired] = np.inf
        if self._subsets.any():
            growth = self._subsets[columns] * (2 * new - 1)
            violation[growth[:, first] + growth[:, second] * paired != 0] = np.inf
        least = violation == violation.min(axis=1, keepdims=True)
        best = np.where(least, gain[:, first] + gain[:, second] * paired, -np.inf).argmax(axis=1)
        rows = np.arange(len(best))
        for offer in (first[best], second[best]):
            self.cells[rows, columns[rows, offer]] = new[rows, offer]

    def good_steps(self, count: int) -> None:
        """The best of 4 * `count` random steps, and up to `count` that are expected to gain."""
        columns, new, gain, _ = self._offers(4 * count)
        rank = (-gain).argsort(axis=1, kind="stable").argsort(axis=1)
        taken = (rank == 0) | ((gain > 0) & (rank + 1 < count ** self._rng.random((len(rank), 1))))
        self.cells[taken.nonzero()[0], columns[taken]] = new[taken]

    def better_values(self, others: Floats) -> None:
        """A random share of those values of `others` that are expected to gain."""
        theirs = cells_of(others, self.levels)
        rows, columns = (theirs != self.cells).nonzero()
        new, share = theirs[rows, columns], self._rng.random(len(theirs))[rows]
        taken = (self._forecast(rows, columns, new)[0] > 0) & (self._rng.random(len(rows)) < share)
        self.cells[rows[taken], columns[taken]] = new[taken]

    def _offers(self, count: int) -> tuple[Ints, Ints, Floats, Floats]:
        """(n, count) random steps: their columns, new values and gains; and (limits, n, count) their other effects."""
        rows = np.arange(len(self.cells))
        columns = random_below(self._rng, len(self.levels), (len(rows), count))
        old, levels, luck = self.cells[rows[:, None], columns], self.levels[columns], self._rng.random(columns.shape)
        upwards = (old == 0) | ((luck < 0.5) & (old < levels - 1))
        any_other = (old + 1 + (luck * (levels - 1)).astype(np.intp)) % levels
        new = np.where(self._unordered[columns], any_other, old + 2 * upwards - 1)
        gain, limits = self._forecast(rows.repeat(count), columns.ravel(), new.ravel())
        return columns, new, gain.reshape(new.shape), limits.reshape(len(limits), *new.shape)

    def _forecast(self, rows: Ints, columns: Ints, new: Ints) -> tuple[Floats, Floats]:
        effects, objectives = self._model.predict(columns, self.cells[rows, columns], new), len(self._weights)
        return -(effects[:objectives] * self._weights[:, rows]).sum(axis=0), effects[objectives:]


def _model(columns: Ints, outputs: int, context: Context) -> StepEffects:
    space = context.space
    return StepEffects(space.levels[columns].astype(np.intp), space.unordered[columns], outputs, context.state)


def _limits(harmonies: Harmonies) -> Floats:
    """The margins of the limits; or, if they are many, the worst of them."""
    g = harmonies.g.clip(-_LARGEST, _LARGEST)
    return g if g.shape[1] <= _MODELLED_LIMITS else g.max(axis=1, keepdims=True)


@functools.cache
def _pairs(count: int) -> tuple[Ints, Ints]:
    """Every two of `count` offers. One that is paired with itself stands alone."""
    first, second = np.triu_indices(count)
    return first, second
