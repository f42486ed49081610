"""A search whose loop belongs to the caller."""

from __future__ import annotations  # so that `help` shows the short names of types

import contextlib
import functools
import numbers
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Self, TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from harmonyframe.algorithm import Algorithm
from harmonyframe.config.run import RunConfig
from harmonyframe.core.answers import Answer, Answers
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.errors import InputError, brief, suggestion
from harmonyframe.core.result import Result
from harmonyframe.core.setting_types import Number, Setting
from harmonyframe.engine.loop import Loop
from harmonyframe.engine.options import DEFAULT_EVALUATIONS
from harmonyframe.interfaces.problem import Problem
from harmonyframe.interfaces.stop import Stop
from harmonyframe.platforms.files import holding
from harmonyframe.registry.registry import Registry
from harmonyframe.runs.folder import IfExists
from harmonyframe.runs.initial import Initial
from harmonyframe.runs.known import Known, known_answers
from harmonyframe.runs.lookup import resolve, resolve_problem
from harmonyframe.runs.opening import check_folder, load_campaign, open_campaign
from harmonyframe.space.design_classes import DesignClass
from harmonyframe.space.variables import Value
from harmonyframe.storage.evaluations import Evaluations
from harmonyframe.strategies.presets.auto import AUTO
from harmonyframe.tables.answers import TellReader, read_answers, read_derived

_Design = TypeVar("_Design")

_ALWAYS_SAVED = 1_000
"""Up to so many evaluations, the result in a folder is saved with every answer. Later that takes too long."""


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
    and so is the result. With a `folder`, each call is on the disk when it returns, and `if_exists="resume"` goes on.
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
        folder: str | os.PathLike[str] | None = None,
        if_exists: IfExists = "error",
        accept_changes: bool = False,
        registry: Registry | None = None,
    ) -> None:
        check_folder(folder, if_exists)
        problem, algorithm = resolve(problem, algorithm, registry)
        config = RunConfig(
            problem=problem,
            algorithm=algorithm,
            evaluations=evaluations,
            seed=seed,
            known=None if known is None else Path(),  # it only says that there are some
            stop=stop,
            history=history,
            archive=archive,
            skip_repeats=skip_repeats,
        )
        path = None if folder is None else Path(folder)
        with contextlib.nullcontext() if path is None else holding(path):
            self._campaign = campaign = open_campaign(
                config,
                initial=initial,
                known=known,
                folder=path,
                if_exists=if_exists,
                accept_changes=accept_changes,
                registry=registry,
            )
            with campaign.keeping(lambda: False):
                campaign.take_held()
                campaign.save(checkpoint=False)
            self._asked, self._written = False, campaign.record.size()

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
        with self._changing():
            ids, x = self._loop.out() if self.done else self._loop.waiting()
            if not len(x):
                raise InputError(f"the search is done ({self._loop.stop_reason}); check `search.done` before asking")
            self._campaign.hand_out(ids, x)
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
        ids, x = self._loop.waiting()
        answers = self._reader.read(x, answer, g)
        with self._changing():
            self._campaign.take(self._campaign.entry(ids, x, answers), whole=True)

    def suggest(self, count: int = 1, *, fixed: Mapping[str, object] | None = None) -> list[Trial]:
        """`count` designs to evaluate, at any time, also while others are pending.

        There are fewer when the rest of the budget is pending, and none once a stopping rule has fired. All have the
        `fixed` values, such as `{"oven": "new"}`, and there are fewer when no other new design has them.
        """
        Number(whole=True, limits=Setting(least=0)).conform(count, "count")
        if not isinstance(fixed, Mapping | None):
            raise InputError(f"fixed: expected a value by the name of each variable, got {brief(fixed)}")
        with self._changing():
            return self._trials(*self._campaign.suggest(int(count), fixed, asked=self._asked))

    def report(self, id: int, answer: Answer | None, *, design: Mapping[str, Value] | None = None) -> None:
        """Give the values of one suggested design, in any order. After an error, report again.

        Args:
            id: That of its trial.
            answer: What an objective function would return for it. NaN or None marks a failed evaluation.
            design: The values that were really used, where they differ from those suggested.
        """
        x, answers = self._read(self._pending(id), answer, design)
        with self._changing():
            self._campaign.report(int(id), x, answers)

    def withdraw(self, id: int) -> None:
        """Give up a suggested design. It costs no evaluation, and the search learns nothing from it."""
        trial = self._pending(id)
        with self._changing():
            self._campaign.withdraw(trial.id)

    def add(self, rows: Known) -> list[int]:
        """Count evaluations of designs that were not suggested, such as your own ideas or replicates.

        `rows` holds designs with their values, in any form that `known` takes. Their new ids are returned.
        """
        x, answers = known_answers(rows, self._loop.definition, "rows")
        with self._changing():
            return [int(id) for id in self._campaign.add(x, answers)] if len(x) else []

    def correct(self, id: int, answer: Answer | None, *, design: Mapping[str, Value] | None = None) -> None:
        """Replace all values of an earlier evaluation, or complete them. The arguments are those of `report`."""
        done = self.evaluated()
        if not (mine := done.ids == _whole(id)).any():
            raise InputError(f"id: no evaluation has the id {id}; `search.evaluated().ids` has those that do")
        x, answers = self._read(self._trials(done.ids[mine], done.x[mine])[0], answer, design)
        with self._changing():
            self._campaign.correct(done.ids[mine], x, answers)

    def evaluated(self, *, known: bool = False) -> Evaluations:
        """Every evaluation with its raw readings; with `known`, after the designs whose values were given.

        Without a folder, a search holds the latest 32 MB of them: about 100,000 evaluations of 30 variables.
        """
        return self._campaign.evaluated(known=known)

    def result(self) -> Result:
        """The best found so far. It can be asked for at any time after the first answer."""
        return self._campaign.result()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, atomically. This works between `ask` and `tell`, and while designs are pending."""
        self._campaign.save_as(Path(path), asked=self._asked)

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
            accept_changes: Go on although the problem's definition, settings or source changed.
            registry: The names to use; by default the built-ins and installed plugins.
        """
        search = cls.__new__(cls)
        search._campaign, search._asked = load_campaign(
            Path(path),
            resolve_problem(problem, registry),
            algorithm,
            evaluations,
            registry,
            accept_changes=accept_changes,
        )
        return search

    @property
    def _loop(self) -> Loop:
        return self._campaign.loop

    @contextlib.contextmanager
    def _changing(self) -> Iterator[None]:
        """Hold the folder for one call only, so that a search which is no longer used is in nobody's way."""
        campaign, counted = self._campaign, self.evaluations
        if campaign.folder is None:
            yield
        else:
            with holding(campaign.folder.path):
                if campaign.record.size() != self._written:
                    raise InputError(
                        f"another search has written to {campaign.folder.path} since this one did; make a new "
                        "`Search` with if_exists='resume'"
                    )
                try:
                    yield
                    if self.evaluations != counted:
                        (campaign.save if self.done or self.evaluations <= _ALWAYS_SAVED else campaign.save_if_due)()
                finally:
                    self._written = campaign.record.size()
        self._asked = False

    def _read(self, trial: Trial, answer: Answer | None, design: Mapping[str, Value] | None) -> tuple[Floats, Answers]:
        """The design (1, d) that was really used for `trial`, and its answer."""
        definition, x = self._loop.definition, trial.x[None]
        if design is not None:
            place, space = f"design of trial {trial.id}", definition.space
            if not isinstance(design, Mapping):
                raise InputError(f"{place}: expected values by name, got {brief(design)}")
            names = {*trial.design, *(variable.name for variable in space.variables)}
            for name in design.keys() - names:
                raise InputError(f"{place}: {name!r} is no variable; {suggestion(str(name), names)}")
            space.locate(x := space.numbers([{**trial.design, **design}], place), place)
        answers = read_derived(definition, x, lambda asked: read_answers(asked, [answer]))
        if isinstance(answer, Mapping):
            used = definition.space.designs(x)[0]
            for name in used.keys() & answer.keys():
                if not _alike(used[name], answer[name]):
                    raise InputError(
                        f"the answer has {name} = {brief(answer[name])}, but trial {trial.id} has {brief(used[name])}; "
                        "check the id, or pass the values that were really used as `design`"
                    )
        return x, answers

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
        if not (mine := ids == (id := _whole(id))).any():
            fault = "was already reported or withdrawn" if 1 <= id <= self._loop.suggested else "was never suggested"
            if any(entry.kind == "waiting" and id in entry.ids for entry in self._campaign.record):
                fault = "has a value that is no longer listed; list it again, and then report"
            raise InputError(f"id: trial {id} {fault}; the pending ones are {brief(ids.tolist())}")
        return self._trials(ids[mine], x[mine])[0]


def _whole(id: object) -> int:
    if isinstance(id, bool) or not isinstance(id, numbers.Integral):
        raise InputError(f"id: expected a whole number, got {brief(id)}; give the `id` of a trial from `suggest`")
    return int(id)


def _alike(suggested: object, given: object) -> bool:
    """Whether a variable's value in an answer is the suggested one, perhaps rounded to four digits."""
    try:
        first, second = np.asarray(suggested, dtype=np.float64), np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        return str(suggested) == str(given) or np.array_equal(np.array(suggested, object), np.array(given, object))
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-3, atol=0, equal_nan=True)
