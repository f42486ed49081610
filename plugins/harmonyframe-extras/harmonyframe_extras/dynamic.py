"""A problem that changes while it is solved, and a pitch rule and a memory that track it together."""

import math
from typing import Annotated

import attrs
import numpy as np

import harmonyframe as hf
from harmonyframe.strategies import TruncatingMemory

_OUTDATED = "outdated designs"
"""The key in `context.shared` under which the memory leaves the designs that the rule is to evaluate again."""


@attrs.frozen(kw_only=True)
class FDA1(hf.Problem):
    """The Pareto set moves along a sine wave, and the front stays. Time counts evaluations, once for each batch.

    Reference: Farina, Deb and Amato (2004).
    """

    variables: Annotated[int, hf.Setting("How many variables.", least=2, most=1000)] = 10
    period: Annotated[int, hf.Setting("Evaluations between two changes.", least=1)] = 2000
    step: Annotated[float, hf.Setting("The time that passes with each change.", least=0)] = 0.1

    def define(self) -> hf.Definition:
        box = hf.Definition.box([(0, 1)] + [(-1, 1)] * (self.variables - 1), 2)
        return attrs.evolve(box, noisy=False)  # two readings of one design differ, but not by chance

    def evaluate(self, x: hf.Floats) -> hf.Floats:
        time = self.step * ((hf.evaluation_number() - 1) // self.period)
        g = 1 + ((x[:, 1:] - math.sin(math.pi / 2 * time)) ** 2).sum(axis=1)
        return np.column_stack([x[:, 0], g - np.sqrt(x[:, 0] * g)])

    def pareto_front(self, count: int | None = None) -> hf.Floats:
        root = np.linspace(0, 1, 1000 if count is None else count)
        return np.column_stack([root**2, 1 - root])


@attrs.frozen(kw_only=True)
class TrackingPitch(hf.PitchAdjuster):
    """Starts each batch with a repeat, which shows a change. After one, it has the old memory evaluated again.

    It needs the memory `tracking`, `hmcr = 1` and `par = 1`.
    Reference: Deb, Rao and Karthik (2007), for the repeats and the immigrants.
    """

    pitch: Annotated[hf.PitchAdjuster, hf.Setting("The rule that makes the other harmonies.")]
    immigrants: Annotated[float, hf.Setting("Share of the old memory that is sampled anew.", least=0, most=1)] = 0.2

    def adjust(self, recall: hf.Recall, context: hf.Context) -> hf.Floats:
        outdated = context.shared.get(_OUTDATED, recall.values[:0])
        context.shared.set(_OUTDATED, outdated[len(recall) :])
        if len(again := outdated[: len(recall)].copy()):
            replaced = context.rng.random(len(again)) < self.immigrants
            again[replaced] = context.sample(int(replaced.sum()))
        elif len(recall) > 1 or context.iteration % 2:  # batches of one take turns
            again = recall.memory.x[context.rng.integers(len(recall.memory), size=1)]
        context.repeat(again)
        context.notes.set("rest", rest := np.arange(len(again), len(recall)))
        return np.vstack([again, self.pitch.adjust(recall.take(rest), context.child("pitch"))]) if len(rest) else again

    def learn(self, outcome: hf.Outcome, context: hf.Context) -> None:
        if len(rest := context.notes.get("rest", outcome.rows[:0])):
            self.pitch.learn(outcome.within(rest), context.child("pitch"))


@attrs.frozen(kw_only=True)
class TrackingMemory(hf.Memory):
    """Forgets all old harmonies when one of them comes back with other values. It needs the pitch rule `tracking`."""

    def select(
        self, pool: hf.Harmonies, size: int, ranking: hf.Ranking, crowding: hf.Crowding, context: hf.Context
    ) -> hf.Survivors:
        old, values = pool.lineage.old, np.hstack([pool.f, pool.g])
        earlier, later = (pool.x[:old, None] == pool.x[old:]).all(axis=2).nonzero()
        current = np.setdiff1d(np.arange(len(pool)), earlier)
        if not np.allclose(values[earlier], values[old + later], rtol=1e-9, atol=0):
            context.shared.set(_OUTDATED, pool.x[current[current < old]])
            current = current[current >= old]
        choice = TruncatingMemory().select(pool.take(current), size, ranking, crowding, context)
        return hf.Survivors(rows=current[choice.rows], front=choice.front)
