"""The `Memory` interface."""

from abc import abstractmethod

import numpy as np

from harmonyframe.core.arrays import Bools, Ints
from harmonyframe.core.context import Context
from harmonyframe.core.harmonies import Harmonies, Survivors
from harmonyframe.interfaces.component import Component
from harmonyframe.interfaces.crowding import Crowding
from harmonyframe.interfaces.ranking import Ranking
from harmonyframe.numerics.pareto import nondominated
from harmonyframe.numerics.points import distinct_rows


class Memory(Component):
    """Decides who survives, given a ranking and a crowding. Implement `select`."""

    __slots__ = ()

    @abstractmethod
    def select(self, pool: Harmonies, size: int, ranking: Ranking, crowding: Crowding, context: Context) -> Survivors:
        """Choose at most `size` of `pool`: the old memory, then its archive, then the new harmonies.

        The pool has at least one row, and can have fewer than `size`. `pool.lineage` says which row is which.
        """

    @property
    def reports_true_front(self) -> bool:
        """Whether the result is the front of all evaluations, in place of `report`.

        The engine then keeps that front. Beyond `size` designs, the ranking and the crowding choose among them.
        """
        return False

    def report(self, kept: Harmonies, size: int, crowding: Crowding, context: Context) -> tuple[Ints, Bools]:
        """The rows of `kept` that make the result, and for each whether it is only locally optimal.

        `kept` holds the feasible harmonies of the memory and its archive, at least one. The context is a copy, so
        reporting cannot change the search. By default: the distinct non-dominated rows, none of them local.
        """
        rows = np.flatnonzero(nondominated(kept.f))
        rows = rows[distinct_rows(kept.x[rows])]
        return rows, np.zeros(len(rows), dtype=np.bool_)
