"""A memory that starts small."""

import math
from typing import Annotated

import attrs

from harmonyframe import Bools, Context, Crowding, Harmonies, Ints, Memory, Ranking, Setting, Survivors
from harmonyframe.strategies.geometry.levels import discrete
from harmonyframe.strategies.memory.truncating import TruncatingMemory

_FULL_BY = 0.7
_FEWEST = 10


@attrs.frozen(kw_only=True)
class GrowingMemory(Memory):
    """Another memory, with less room at first: a few harmonies converge sooner, and the gaps are easy to fill later.

    The room grows evenly from at least 10 harmonies to the algorithm's size. It is full after `iterations`, or at
    70% of the budget if that comes first.
    """

    start: Annotated[float, Setting("The room at the start, as a share of the size.", above=0, most=1)] = 0.4
    iterations: Annotated[int, Setting("How long the growth takes.", least=1)] = 80
    per_discrete: Annotated[int, Setting("Further iterations for each discrete variable.", least=0)] = 0
    memory: Annotated[Memory, Setting("Who survives in that room.")] = TruncatingMemory()

    @property
    def reports_true_front(self) -> bool:
        return type(self.memory).report is Memory.report

    def select(self, pool: Harmonies, size: int, ranking: Ranking, crowding: Crowding, context: Context) -> Survivors:
        iterations = self.iterations + (self.per_discrete and self.per_discrete * discrete(context.space))
        grown = max(context.iteration / iterations, context.progress / _FULL_BY)
        room = min(size, max(_FEWEST, math.ceil(size * (self.start + (1 - self.start) * grown))))
        return self.memory.select(pool, room, ranking, crowding, context.child("memory"))

    def report(self, kept: Harmonies, size: int, crowding: Crowding, context: Context) -> tuple[Ints, Bools]:
        return self.memory.report(kept, size, crowding, context.child("memory"))
