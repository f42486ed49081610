"""A memory that holds little but the first front."""

from typing import Annotated

import attrs
import numpy as np

from harmonyframe import Context, Crowding, Harmonies, Memory, Ranking, Setting, Survivors
from harmonyframe.strategies.memory.truncating import TruncatingMemory


@attrs.frozen(kw_only=True)
class FrontMemory(Memory):
    """The whole first front, up to the algorithm's size; and harmonies behind it only to make up `fewest`."""

    fewest: Annotated[int, Setting("Harmonies that are kept even if they are dominated.", least=1)] = 10

    @property
    def reports_true_front(self) -> bool:
        return True

    def select(self, pool: Harmonies, size: int, ranking: Ranking, crowding: Crowding, context: Context) -> Survivors:
        first = int(np.count_nonzero(ranking.fronts(pool, context.child("ranking")) == 0))
        return TruncatingMemory().select(pool, min(size, max(self.fewest, first)), ranking, crowding, context)
