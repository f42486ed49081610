"""The `Baseline` interface."""

from abc import abstractmethod
from collections.abc import Iterator

from harmonyframe.core.arrays import Floats
from harmonyframe.interfaces.component import Component
from harmonyframe.interfaces.problem import Problem


class Baseline(Component):
    """Another library's optimiser, entered in a study beside harmony searches."""

    __slots__ = ()

    @abstractmethod
    def solve(self, problem: Problem, evaluations: int, seed: int) -> Iterator[tuple[int, Floats, Floats, Floats]]:
        """After each generation: the evaluations so far, then x, f and g of the current answer.

        The arrays are in the user's units and signs. No more than `evaluations` may be spent.
        """
