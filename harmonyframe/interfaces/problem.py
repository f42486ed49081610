"""The `Problem` interface."""

from abc import abstractmethod
from collections.abc import Mapping

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Bools, Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.settings import Strategy, fields_of
from harmonyframe.tables.answers import read_answer


class Problem(Strategy):
    """Variables, objectives, constraints and their evaluation. Implement `define` and `evaluate`.

    A problem that is registered by name is a frozen attrs class; any other may be a plain class.
    """

    __slots__ = ()

    @abstractmethod
    def define(self) -> Definition:
        """The variables, objectives and constraints."""

    @abstractmethod
    def evaluate(self, x: Floats) -> Floats | tuple[Floats, Floats]:
        """Objectives f (n, m) for x (n, d), or (f, g) with g (n, k) when there are constraints.

        Everything is in the user's units and signs. A row with NaN or an infinity is a failed evaluation.
        """

    def evaluate_fully(self, x: Floats) -> Answers:
        """What a search calls: by default, `evaluate`. Override it to give extra outputs or the cause of a failure."""
        return read_answer(self.define(), self.evaluate(x), len(x), x)

    def repaired(self, x: Floats) -> Floats:
        """The harmonies x (n, d) as they are to be evaluated. By default, `x` itself."""
        return x

    def admitted(self, x: Floats) -> Bools | None:
        """(n,) which of the repaired x (n, d) are worth an evaluation, by a cheap rule. By default None: all are."""
        return None

    def rows_per_call(self) -> int | None:
        """How many harmonies `evaluate` gets at once; None for a whole batch.

        Calls are what workers share, and what is retried and recorded, so a slow problem returns 1. The split
        never depends on the number of workers, and so results do not either.
        """
        return None

    def pareto_set(self, count: int | None = None) -> Floats | None:
        """About `count` points (k, d) of the true Pareto set, or None when it is not known."""
        return None

    def pareto_front(self, count: int | None = None) -> Floats | None:
        """About `count` points (k, m) of the true front, or None. By default, the image of `pareto_set`."""
        x = self.pareto_set(count)
        return None if x is None else read_answer(self.define(), self.evaluate(x), len(x)).f

    def fingerprint(self) -> Mapping[str, str]:
        """What a checkpoint compares, beside the definition, to notice a changed problem.

        By default: the class name and the plain settings. An entry that only one side has is not compared.
        """
        entries = {"class": type(self).__name__}
        for field in fields_of(type(self)):
            value = getattr(self, field.attribute)
            if isinstance(value, Problem):
                entries |= {f"{field.name}.{key}": text for key, text in value.fingerprint().items()}
            elif _is_plain(value):
                entries[field.name] = repr(value)
        return entries


def _is_plain(value: object) -> bool:
    if isinstance(value, dict):
        value = tuple(value.values())
    return all(map(_is_plain, value)) if isinstance(value, tuple) else isinstance(value, int | float | str | None)


def answers_of(problem: Problem, definition: Definition, x: Floats) -> Answers:
    """`problem.evaluate_fully(x)`, without a call of `define` for every batch."""
    if type(problem).evaluate_fully is Problem.evaluate_fully:
        return read_answer(definition, problem.evaluate(x), len(x), x)
    return problem.evaluate_fully(x)
