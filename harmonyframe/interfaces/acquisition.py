"""The `Acquisition` interface."""

from abc import abstractmethod
from collections.abc import Callable
from typing import TypeAlias

from harmonyframe.core.arrays import Floats
from harmonyframe.core.context import Context
from harmonyframe.core.settings import Strategy

Utility: TypeAlias = Callable[[Floats, Floats], Floats]
"""From the forecast means (q, m) and standard deviations (q, m) of q designs to the worth (q,) of evaluating each."""


class Acquisition(Strategy):
    """An acquisition function of Bayesian optimisation: what a design is worth, by its forecast. Implement `utility`.

    The search multiplies the worth by the probability of feasibility, and sees to failures, noise and batches.
    """

    __slots__ = ()

    @abstractmethod
    def utility(self, front: Floats, floor: Floats, ceiling: Floats, context: Context) -> Utility:
        """The function by which the next design is chosen. Its values are finite and at least 0; higher is better.

        It is called many times and must be the same function each time, so draw random weights here. All objectives
        are minimised, and scaled so that the front runs from about 0 to 1.

        Args:
            front: (n, m), n >= 1: the feasible front, with the forecasts of designs that are chosen or out.
            floor: (m,) values below which no objective is expected to fall, whatever its model says. Often far off.
            ceiling: (m,) values beyond which a design is of no use, above 1. They can be infinite.
            context: Its state carries over from one design to the next.
        """
