"""The `Schedule` interface."""

from abc import abstractmethod

from harmonyframe.core.arrays import Floats
from harmonyframe.core.context import Context
from harmonyframe.core.harmonies import Recall
from harmonyframe.interfaces.component import Learner


class Schedule(Learner):
    """A rate that changes during the run. Implement `value`; to adapt, override `rate_for` and `learn` too.

    It can also stand for an algorithm's `size` or `batch`, which then is its `value`, rounded.
    """

    __slots__ = ()

    @abstractmethod
    def value(self, progress: float) -> float:
        """The rate at `progress`, which runs from 0 to 1. A rate above 1 means always."""

    def rate_for(self, recall: Recall, context: Context) -> float | Floats:
        """The rate for a batch: a number, (n, 1) by harmony, (1, d) by variable, or (n, d). By default, `value`."""
        return self.value(context.progress)
