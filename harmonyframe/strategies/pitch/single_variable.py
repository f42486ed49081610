"""A pitch rule that moves one variable."""

from typing import Annotated

import attrs
import numpy as np

from harmonyframe import Context, Floats, Outcome, PitchAdjuster, Recall, Setting
from harmonyframe.numerics import random_below


@attrs.frozen(kw_only=True)
class SingleVariablePitch(PitchAdjuster):
    """One variable takes a Gaussian step, whose scale is drawn log-uniformly.

    It is the rule that can bring back values which the memory has lost. A discrete variable moves by at least one
    value, and a value on a bound moves inwards. Long steps that led to a harmony dominating its donor are tried again
    on other variables, since what leads from one valley to the next often does so twice.
    """

    smallest: Annotated[float, Setting("The smallest scale, as a share of the range.", above=0, most=1)] = 0.01
    largest: Annotated[float, Setting("The largest scale, as a share of the range.", above=0, most=1)] = 1.0
    reuse: Annotated[float, Setting("Chance of the length of one of 20 successful steps.", least=0, most=1)] = 0.5

    def validate(self) -> None:
        if self.smallest > self.largest:
            raise ValueError(f"smallest is {self.smallest}, above largest ({self.largest}); swap them")

    def adjust(self, recall: Recall, context: Context) -> Floats:
        rng, (count, variables) = context.rng, recall.values.shape
        rows, columns = np.arange(count), random_below(rng, variables, (count,))
        levels, values = context.space.levels[columns], recall.values[rows, columns]
        cell = (levels > 0) / np.maximum(levels, 1)
        step = rng.standard_normal(count) * self.largest * (self.smallest / self.largest) ** rng.random(count)
        upwards = (values <= 0.75 * cell) | ((step > 0) & (values < 1 - 0.75 * cell))
        length = np.abs(step)
        if len(successes := context.state.get("successes", np.empty(0))):
            chance, place, jitter = rng.random((3, count))
            again = successes[(place * len(successes)).astype(np.intp)] * (0.97 + 0.06 * jitter)
            length = np.where(chance < self.reuse, again, length)
        context.notes.set("lengths", length)
        context.notes.set("donors", recall.donors[:, 0])
        moved = recall.values.copy()
        moved[rows, columns] += np.where(upwards, 1, -1) * np.maximum(length, cell)
        return moved

    def learn(self, outcome: Outcome, context: Context) -> None:
        state, f = context.state, outcome.new.f
        lengths = context.notes.get("lengths", np.empty(0))[outcome.rows]
        before = outcome.before.f[context.notes.get("donors", np.empty(0, dtype=np.intp))[outcome.rows]]
        if len(good := lengths[(f <= before).all(axis=1) & (f < before).any(axis=1) & (lengths > self.smallest)]):
            state.set("successes", np.concatenate([good, state.get("successes", good[:0])])[:20])
