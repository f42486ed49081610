"""The `Evaluator` interface."""

from abc import abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager
from typing import TypeVar

from harmonyframe.core.errors import EvaluationError, HarmonyError
from harmonyframe.core.result import Result
from harmonyframe.core.settings import Strategy

_Item = TypeVar("_Item")

_Reply = TypeVar("_Reply")


class WorkerLost(HarmonyError):
    """An evaluator's worker died during a task. The task is submitted again."""


class Interrupted(WorkerLost):
    """A signal from outside ended a task. It is submitted again, and the attempt is not held against its design."""


class Outage(EvaluationError):
    """Raise this in an objective when no design could be evaluated now, as when a licence server is down.

    The run stops where it can be resumed, and the evaluation does not count.

    Attributes:
        result: In a run without a folder, the best that was found until then, if anything was.
    """

    result: Result | None = None


class Evaluator(Strategy):
    """Where tasks run: the evaluations of a search, or the runs of a study."""

    __slots__ = ()

    @abstractmethod
    def open(self, task: Callable[[_Item], _Reply]) -> AbstractContextManager[Callable[[_Item], Future[_Reply]]]:
        """Start the workers, and give a function that submits one item to `task`.

        A future raises `WorkerLost` if its worker died, and `TimeoutError` if the task ran out of time. Leaving the
        context drops unfinished work. A `task` that cannot reach the workers is an `InputError` here.
        """

    def capacity(self, submit: object) -> int | None:
        """How many tasks can run at once just now, or None if that is not known. By default, the setting `count`.

        It is asked again and again while the workers are open, so that they may come and go. `submit` is the
        function that `open` gave.
        """
        count = getattr(self, "count", None)
        return count if isinstance(count, int) else None
