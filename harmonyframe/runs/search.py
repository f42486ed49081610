"""A search whose loop belongs to the caller."""

from __future__ import annotations  # so that `help` shows the short names of types

import functools
import numbers
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self, TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from harmonyframe.algorithm import Algorithm
from harmonyframe.core.answers import Answer
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.errors import InputError, brief, suggestion
from harmonyframe.core.result import Result
from harmonyframe.core.setting_types import Number, Setting
from harmonyframe.engine.options import DEFAULT_EVALUATIONS, Options
from harmonyframe.interfaces.problem import Problem
from harmonyframe.interfaces.stop import Stop
from harmonyframe.registry.discovery import load_registry
from harmonyframe.registry.registry import Registry
from harmonyframe.runs.checkpoints import load_checkpoint, save_checkpoint
from harmonyframe.runs.initial import Initial, initial_numbers
from harmonyframe.runs.known import Known, known_answers
from harmonyframe.runs.lookup import resolve, resolve_problem
from harmonyframe.runs.start import start_loop
from harmonyframe.space.design_classes import DesignClass
from harmonyframe.space.variables import Value
from harmonyframe.strategies.presets.auto import AUTO
from harmonyframe.tables.answers import TellReader, read_answers

_Design = TypeVar("_Design")


@attrs.frozen(kw_only=True, eq=False)
class Trial:
    """A design that waits for its answer.

    Attributes:
        id: What to give to `report` or `withdraw`. Ids count from 1, and none comes twice.
        design: The real value of each variable, by name.
        x: (d,) the same as numbers, as a row of `ask`.
    """

    id: int
    design: dict[str, Value]
    x: Floats = attrs.field(repr=False)

    def instance(self, cls: type[_Design]) -> _Design:
        """The design as an instance of a dataclass or attrs class, such as the one that stated the variables."""
        maker = DesignClass(cls)
        maker.check(self.design, "the design")
        return maker.instance(self.design)


class Search:
    """A search that you drive: ask for a batch, evaluate it however you like, and tell the values.

    ```python
    search = hf.Search(problem, "mohsg", evaluations=10_000, seed=1)
    while not search.done:
        x = search.ask()
        search.tell(evaluate(x))
    result = search.result()
    ```

    `suggest` and `report` do the same for single designs, in any order. The arguments are those of `optimize`,
    and so is the result.
    """

    def __init__(
        self,
        problem: Problem | str,
        algorithm: Algorithm | str = AUTO,
        *,
        evaluations: int = DEFAULT_EVALUATIONS,
        seed: int | None = None,
        initial: Initial = None,
        known: Known = None,
        stop: Sequence[Stop] = (),
        history: bool = False,
        archive: bool = False,
        skip_repeats: bool = False,
        registry: Registry | None = None,
    ) -> None:
        self._problem, algorithm = resolve(problem, algorithm, registry)
        options = Options(
            evaluations=evaluations, seed=seed, stop=stop, history=history, archive=archive, skip_repeats=skip_repeats
        )
        definition = self._problem.define()
        x, values = initial_numbers(initial, definition.space), known_answers(known, definition)
        self._loop = start_loop(self._problem, algorithm, options, x, values)
        self._registry = registry
        self._asked = False

    def __repr__(self) -> str:
        loop = self._loop
        names = ", ".join(objective.name for objective in loop.definition.objectives)
        stand = f"done ({loop.stop_reason})" if self.done else f"{len(loop.out()[0]):,} pending"
        return f"<Search for {names}: {self.evaluations:,} of {loop.options.evaluations:,} evaluations, {stand}>"

    @property
    def done(self) -> bool:
        """Whether the budget is spent or a stopping rule has fired, and no suggested design waits for its answer."""
        return bool(self._loop.stop_reason) and not len(self._loop.out()[0])

    @property
    def pending(self) -> list[Trial]:
        """The suggested designs that are neither reported nor withdrawn, oldest first."""
        return self._trials(*self._loop.out())

    @property
    def evaluations(self) -> int:
        """How many evaluations have been told or reported."""
        return self._loop.state.evaluations

    def ask(self) -> Floats:
        """The next batch (n, d), in the user's units. Asking again before `tell` gives the same batch.

        While suggested designs are pending, the batch is all the designs that were made and have no answer yet.
        """
        if self.done or not len(x := self._loop.ask()):
            raise InputError(f"the search is done ({self._loop.stop_reason}); check `search.done` before asking")
        self._asked = True
        return x.copy()

    def ask_designs(self) -> list[dict[str, Value]]:
        """The same batch as `ask`, with each harmony's real values by name."""
        return self._loop.definition.space.designs(self.ask())

    def tell(self, answer: Answer | Sequence[Answer], g: ArrayLike | None = None) -> None:
        """Give the values of the batch, in its order. NaN marks a failed evaluation. After an error, tell again.

        Args:
            answer: f (n, m); `(f, g)` when there are constraints; a dict of columns by name; or a list with one
                answer per harmony.
            g: The constraint values (n, k), if `answer` is f alone.
        """
        if not self._asked:
            raise InputError("there is no batch to tell about; call `ask` before each `tell`")
        self._loop.tell(self._reader.read(self._loop.ask(), answer, g))
        self._asked = False

    def suggest(self, count: int = 1) -> list[Trial]:
        """`count` designs to evaluate, at any time, also while others are pending.

        There are fewer when the rest of the budget is pending, and none once a stopping rule has fired.
        """
        Number(whole=True, limits=Setting(least=0)).conform(count, "count")
        self._asked = False
        return self._trials(*self._loop.suggest(int(count)))

    def report(self, id: int, answer: Answer | None, *, design: Mapping[str, Value] | None = None) -> None:
        """Give the values of one suggested design, in any order. After an error, report again.

        Args:
            id: That of its trial.
            answer: What an objective function would return for it. NaN or None marks a failed evaluation.
            design: The values that were really used, where they differ from those suggested.
        """
        definition, trial, x = self._loop.definition, self._pending(id), None
        if design is not None:
            place, space = f"design of trial {id}", definition.space
            if not isinstance(design, Mapping):
                raise InputError(f"{place}: expected values by name, got {brief(design)}")
            names = {*trial.design, *(variable.name for variable in space.variables)}
            for name in design.keys() - names:
                raise InputError(f"{place}: {name!r} is no variable; {suggestion(str(name), names)}")
            x = space.numbers([{**trial.design, **design}], place)
        answers = read_answers(definition, [answer])
        if isinstance(answer, Mapping):
            used = trial.design if x is None else definition.space.designs(x)[0]
            for name in used.keys() & answer.keys():
                if not _alike(used[name], answer[name]):
                    raise InputError(
                        f"the answer has {name} = {brief(answer[name])}, but trial {id} has {brief(used[name])}; "
                        "check the id, or pass the values that were really used as `design`"
                    )
        self._loop.report([trial.id], answers, x=x, patient=True)
        self._asked = False

    def withdraw(self, id: int) -> None:
        """Give up a suggested design. It costs no evaluation, and the search learns nothing from it."""
        self._loop.withdraw([self._pending(id).id])
        self._asked = False

    def result(self) -> Result:
        """The best found so far. It can be asked for at any time after the first answer."""
        return self._loop.result()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, atomically. This works between `ask` and `tell`, and while designs are pending."""
        registry = self._registry or load_registry()
        save_checkpoint(Path(path), self._loop, self._problem.fingerprint(), registry, self._asked)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        problem: Problem | str,
        *,
        algorithm: Algorithm | None = None,
        evaluations: int | None = None,
        accept_changes: bool = False,
        registry: Registry | None = None,
    ) -> Self:
        """Go on from a checkpoint, exactly as the saved search would have.

        Args:
            path: The checkpoint.
            problem: The same problem. A checkpoint holds no code.
            algorithm: The same algorithm; needed only if a strategy is neither registered nor defined at the top
                level of an imported module.
            evaluations: A larger budget.
            accept_changes: Go on although the problem's settings or source changed. Its definition never may.
            registry: The names to use; by default the built-ins and installed plugins.
        """
        search = cls.__new__(cls)
        search._problem, search._registry = resolve_problem(problem, registry), registry
        search._loop, search._asked = load_checkpoint(
            Path(path), search._problem, registry or load_registry(), algorithm=algorithm, accept_changes=accept_changes
        )
        if evaluations is not None:
            search._loop.extend(evaluations)
        return search

    @functools.cached_property
    def _reader(self) -> TellReader:
        return TellReader(self._loop.definition)

    def _trials(self, ids: Ints, x: Floats) -> list[Trial]:
        designs = self._loop.definition.space.designs(x)
        return [
            Trial(id=id, design=design, x=row.copy()) for id, design, row in zip(ids.tolist(), designs, x, strict=True)
        ]

    def _pending(self, id: object) -> Trial:
        ids, x = self._loop.out()
        if isinstance(id, bool) or not isinstance(id, numbers.Integral):
            raise InputError(f"id: expected a whole number, got {brief(id)}; give the `id` of a trial from `suggest`")
        if not (mine := ids == int(id)).any():
            fault = (
                "was already reported or withdrawn" if 1 <= int(id) <= self._loop.suggested else "was never suggested"
            )
            raise InputError(f"id: trial {id} {fault}; the pending ones are {brief(ids.tolist())}")
        return self._trials(ids[mine], x[mine])[0]


def _alike(suggested: object, given: object) -> bool:
    """Whether a variable's value in an answer is the suggested one, perhaps rounded to four digits."""
    try:
        first, second = np.asarray(suggested, dtype=np.float64), np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        return str(suggested) == str(given) or np.array_equal(np.array(suggested, object), np.array(given, object))
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-3, atol=0, equal_nan=True)
