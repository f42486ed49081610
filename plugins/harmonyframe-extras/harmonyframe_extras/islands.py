"""Islands with migration: a memory writes each harmony's island into its `data`, and the donors read it there."""

from typing import Annotated

import attrs
import numpy as np

import harmonyframe as hf
from harmonyframe.strategies import TruncatingMemory


@attrs.frozen(kw_only=True)
class IslandMemory(hf.Memory):
    """Islands share the room, and harmonies compete only on their own. A child lives on its first donor's island.

    The islands form a ring. At each migration, some of the best harmonies of each island move to the next.
    Use it with the donors `island`.
    """

    islands: Annotated[int, hf.Setting("How many islands; fewer if the memory is smaller.", least=1)] = 4
    interval: Annotated[int, hf.Setting("Iterations between two migrations.", least=1)] = 10
    migrants: Annotated[int, hf.Setting("How many harmonies leave each island.", least=0)] = 1

    def select(
        self, pool: hf.Harmonies, size: int, ranking: hf.Ranking, crowding: hf.Crowding, context: hf.Context
    ) -> hf.Survivors:
        count, lineage = min(self.islands, size), pool.lineage
        island = pool.data.get("island", np.full(len(pool), np.nan)).copy()
        if lineage.before is not None and "island" in lineage.before.data:
            island[lineage.children] = lineage.before.data["island"][lineage.donors[:, 0]]
        island = np.where(np.isnan(island), np.arange(len(pool)), island) % count  # the others are dealt out in turn

        # A batch can arrive in parts, so one iteration can have several calls.
        migrating = context.iteration >= context.state.get("migrated", 0) + self.interval
        if migrating:
            context.state.set("migrated", context.iteration)
        rows, fronts, after = [], [], island.copy()
        for number in np.unique(island).astype(int):
            members, room = np.flatnonzero(island == number), size // count + (number < size % count)
            choice = TruncatingMemory().select(pool.take(members), room, ranking, crowding, context.child(str(number)))
            rows.append(members[choice.rows])
            fronts.append(choice.front)
            if migrating:
                best = np.lexsort((context.rng.random(len(choice.rows)), choice.front))
                after[rows[-1][best[: self.migrants]]] = (number + 1) % count
        return hf.Survivors(rows=np.concatenate(rows), front=np.concatenate(fronts), data={"island": after})


@attrs.frozen(kw_only=True)
class IslandDonors(hf.Donors):
    """All values of a new harmony come from one island, each from a random row. Other memories are one island."""

    def choose(self, memory: hf.RankedHarmonies, count: int, context: hf.Context) -> hf.Ints:
        island = memory.data.get("island", np.zeros(len(memory)))
        order = island.argsort(kind="stable")
        _, starts, sizes = np.unique(island[order], return_index=True, return_counts=True)
        home = context.rng.integers(len(starts), size=(count, 1))
        rows: hf.Ints = order[starts[home] + context.rng.integers(sizes[home], size=(count, len(context.space)))]
        return rows
