"""Harmony search within MOEA/D: Doush and Bataineh (2015), on Zhang and Li (2007).

Row i of the memory is the best harmony for subproblem i. The memory shares the neighbours of each subproblem, and the
donors share the subproblem for which each new harmony is made.
"""

from typing import Annotated

import attrs
import numpy as np

import harmonyframe as hf
from harmonyframe.numerics import blocks, squared_gaps
from harmonyframe_literature.simplex import even_weights

_LEAST_WEIGHT = 1e-6
"""Stands for a weight of 0, with which a dominated harmony could tie."""


@attrs.frozen(kw_only=True)
class NeighbourhoodDonors(hf.Donors):
    """Subproblems take turns in random order, and each value comes from a random neighbour of the subproblem.

    It needs the memory `decomposition`. Reference: Doush and Bataineh (2015).
    """

    def choose(self, memory: hf.RankedHarmonies, count: int, context: hf.Context) -> hf.Ints:
        shared = context.shared.child("decomposition")
        if "neighbours" not in shared:
            raise hf.InputError('the donors `neighbourhood` need subproblems; set memory = "decomposition"')
        neighbours = shared.get("neighbours", np.empty(0, dtype=np.intp))
        subproblems = np.resize(context.rng.permutation(len(neighbours)), count)
        shared.set("subproblems", subproblems)
        picks = context.rng.integers(neighbours.shape[1], size=(count, len(context.space)))
        rows: hf.Ints = neighbours[subproblems[:, None], picks] % len(memory)  # failures can leave the memory short
        return rows


@attrs.frozen(kw_only=True)
class DecompositionMemory(hf.Memory):
    """Each row has weights of its own. A new harmony takes every row, among its subproblem's neighbours, that it beats.

    The smaller violation wins, and then the smaller Tchebycheff value, with each objective scaled to the memory's
    extent. A harmony that was made for no subproblem competes for all rows. The crowding is not used.

    Caveat: This differs from Doush and Bataineh (2015), of which we read only the abstract. The rates, the one batch
    for all subproblems, the scaling and the treatment of constraints are our own.

    Reference: Zhang and Li (2007).
    """

    neighbours: Annotated[int, hf.Setting("Subproblems in a neighbourhood, with its own.", least=1)] = 10

    def select(
        self, pool: hf.Harmonies, size: int, ranking: hf.Ranking, crowding: hf.Crowding, context: hf.Context
    ) -> hf.Survivors:
        weights = even_weights(size, pool.f.shape[1])
        rivals = self._rivals(pool.lineage, weights, context.shared.child("decomposition"))
        rows = np.arange(min(size, len(pool)))
        gaps, weights = _scaled_gaps(pool, len(rows), context.state), np.maximum(weights, _LEAST_WEIGHT)
        for new in range(size, len(pool)):
            near = rivals.get(new, np.arange(size))
            mine = (weights[near] * gaps[new]).max(axis=1)
            theirs = (weights[near] * gaps[rows[near]]).max(axis=1)
            excess = pool.violation[new] - pool.violation[rows[near]]
            rows[near[(excess < 0) | ((excess == 0) & (mine < theirs))]] = new
        return hf.Survivors(rows=rows, front=ranking.fronts(pool.take(rows), context.child("ranking")))

    def _rivals(self, lineage: hf.Lineage, weights: hf.Floats, shared: hf.State) -> dict[int, hf.Ints]:
        """For each child's row in the pool, the subproblems for which it competes."""
        if "neighbours" not in shared:
            parts = (squared_gaps(weights[part], weights) for part in blocks(len(weights), len(weights)))
            nearest = [gaps.round(12).argsort(axis=1, kind="stable")[:, : self.neighbours].copy() for gaps in parts]
            shared.set("neighbours", np.concatenate(nearest))
        if (first := len(shared.get("neighbours", weights))) != len(weights):
            raise hf.InputError(
                f"size changed from {first} to {len(weights)}, but the memory `decomposition` has one fixed "
                "subproblem for each row; give it a constant size"
            )
        if "subproblems" not in shared:
            return {}
        none = np.empty(0, dtype=np.intp)
        subproblems = shared.get("subproblems", none)[lineage.rows]
        return dict(zip(lineage.children.tolist(), shared.get("neighbours", none)[subproblems], strict=True))


def _scaled_gaps(pool: hf.Harmonies, held: int, state: hf.State) -> hf.Floats:
    """How far each objective is from the best feasible value so far, over the largest such gap in the memory."""
    feasible = pool.f[pool.violation == 0]
    if len(feasible):
        best = feasible.min(axis=0)
        state.set("ideal", np.minimum(best, state.get("ideal", best)))
    gaps = np.abs(pool.f - state.get("ideal", pool.f.min(axis=0)))
    extent = gaps[:held].max(axis=0)
    scaled: hf.Floats = gaps / np.where(extent > 0, extent, 1.0)
    return scaled
