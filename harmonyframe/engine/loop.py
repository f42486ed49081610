"""The search as a state machine: hand out designs, take their answers, make more."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Concatenate, ParamSpec, Self, TypedDict, TypeVar, Unpack

import attrs
import numpy as np

from harmonyframe.algorithm import Algorithm
from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.context import State
from harmonyframe.core.errors import EvaluationError, InputError, brief
from harmonyframe.core.result import Result, Snapshot
from harmonyframe.engine import intake, supply, tickets, views
from harmonyframe.engine.batch import Batch
from harmonyframe.engine.intake import Attempts
from harmonyframe.engine.options import Options
from harmonyframe.engine.search_state import SearchState, no_evidence
from harmonyframe.engine.setup import Setup, Traces
from harmonyframe.engine.supply import Past
from harmonyframe.interfaces.problem import Problem
from harmonyframe.interfaces.stop import Status, Stop

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")

_log = logging.getLogger(__name__)


class Kept(TypedDict, total=False):
    """The fields of a `SearchState` that outlast a rebuilding."""

    release: str
    picked: str
    iteration: int
    history: list[Snapshot]
    warned: tuple[str, ...]


def _atomic(
    method: Callable[Concatenate["Loop", SearchState, _Arguments], _Answer],
) -> Callable[Concatenate["Loop", _Arguments], _Answer]:
    """Give `method` a draft of the state as its first argument. The draft takes the state's place if it completes."""

    def call(loop: "Loop", /, *arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Answer:
        before, marks = loop.state, loop.state.marks()
        try:
            answer = method(loop, at := before.draft(), *arguments, **named)
            at.generator = dict(loop._setup.rng.bit_generator.state)
            loop.state = at
        except BaseException:
            loop.state = before
            loop._setup.wind(before)
            before.rewind(marks)
            raise
        return answer

    return call


class Loop:
    """One search. Each call either completes or changes nothing, so an error or Ctrl-C leaves a state fit to save.

    `ask` and `tell` work on whole batches. `suggest`, `report` and `withdraw` work on single designs, by ids that count
    from 1. Answers reach the memory when their batch is complete, or just before another batch is made. So a batch
    whose answers all come before the next `suggest` has the same effect as `tell`, whatever their order.

    Attributes:
        state: All that a checkpoint holds.
        pause: Why the search stopped for now. Unlike `state.stop_reason`, a checkpoint does not keep it.
    """

    def __init__(self, problem: Problem, algorithm: Algorithm, options: Options, state: SearchState) -> None:
        self.definition = problem.define()
        self.algorithm = algorithm
        self.state = state
        self.pause = ""
        self._setup = Setup(problem, self.definition, algorithm, options)
        self._setup.wind(state)
        self._started = time.monotonic()
        # glibc hands freed memory back to the system unless it has seen a larger block freed. Showing it one, which
        # is never touched, spares every batch its page faults: half the time of a large search.
        np.empty(2**21)

    @classmethod
    def start(
        cls, problem: Problem, algorithm: Algorithm, options: Options, initial: Floats, past: Past, **kept: Unpack[Kept]
    ) -> Self:
        """A search that knows its `past` and has learnt nothing else. `options` has a seed."""
        definition, generator = problem.define(), np.random.PCG64(options.seed)
        options.check_fit(definition, algorithm, known=bool(len(past.x) or past.issued))
        at = SearchState(
            generator=dict((generator.jumped(past.issued) if past.issued else generator).state),
            recent=no_evidence(definition),
            noisy=bool(definition.noisy),
            **kept,
        )
        loop = cls(problem, algorithm, options, at)
        loop._begin(initial, past)
        return loop

    @property
    def options(self) -> Options:
        """The budget, the seed and the other settings."""
        return self._setup.options

    @property
    def stop_reason(self) -> str:
        """Why no more designs are handed out; empty while they are. Some can still be out."""
        return self.state.stop_reason or self.pause

    @property
    def seconds(self) -> float:
        """The time since the search was made or loaded."""
        return time.monotonic() - self._started

    @property
    def suggested(self) -> int:
        """The last id that `suggest` has handed out or `tell` has answered."""
        return self.state.suggested

    @property
    def has_result(self) -> bool:
        """Whether any evaluation has succeeded."""
        return self.state.kept is not None or any(
            np.isfinite([*arrival.f, *arrival.g]).all() and self.definition.space.allows(batch.designs.x[place, None])
            for batch in self.state.batches
            for place, arrival in batch.arrived.items()
        )

    def waiting(self) -> tuple[Ints, Floats]:
        """The ids and the designs that `tell` wants answers for: all that have none yet, or else the next batch."""
        if not self.state.batches:
            self._prepare()
        return tickets.gather(self.state, [batch.waiting for batch in self.state.batches])

    def ask(self) -> Floats:
        """The designs of `waiting`."""
        return self.waiting()[1]

    def out(self) -> tuple[Ints, Floats]:
        """The ids and the designs that `suggest` has handed out, and that are not back."""
        return tickets.gather(self.state, [batch.out for batch in self.state.batches])

    @_atomic
    def tell(self, at: SearchState, answers: Answers, attempts: Attempts = (), x: Floats | None = None) -> None:
        """Take the answers for all of `waiting`, and make the next batch. `x` holds the designs really used."""
        batch = at.batches[0]
        if x is None and len(at.batches) == 1 and len(batch.waiting) == len(batch.designs.x):
            intake.count(self._setup, at, batch.designs.x, answers, attempts)
            at.batches, traces = (), self._setup.traces(batch.traces)
            fates, notes = intake.take(self._setup, at, batch, batch.waiting, answers, traces)
            self._finish(at, attrs.evolve(batch, fates=fates, guessed=notes) if self._setup.learns else batch, traces)
        else:
            tickets.receive(self._setup, at, self.waiting()[0], answers, attempts, x)
            self._finish_complete(at)
        self._refuse_hopeless(at)
        supply.prepare(self._setup, at)

    def suggest(
        self, count: int, fixed: Mapping[str, object] | None = None, promised: Floats | None = None
    ) -> tuple[Ints, Floats]:
        """The ids and the designs of `count` more; fewer when the budget is all out, or the search has stopped.

        Designs that were made before and lack the `fixed` values are dropped, unless they are among the `promised`.
        """
        alike = fixed or (self.definition.per_batch and count > 1)
        handed = self._hand_out_alike(count, fixed or {}, promised) if alike else self._hand_out(count)
        out, x = self.out()
        return out[len(out) - handed :], x[len(out) - handed :]

    @_atomic
    def report(
        self,
        at: SearchState,
        ids: Sequence[int] | Ints,
        answers: Answers,
        attempts: Attempts = (),
        x: Floats | None = None,
        *,
        patient: bool = False,
    ) -> None:
        """Take the answers for some designs. Unless `patient`, it is an error when only failures keep coming."""
        tickets.receive(self._setup, at, np.asarray(ids, dtype=np.intp), answers, attempts, x)
        self._finish_complete(at)
        if not patient:
            self._refuse_hopeless(at)

    @_atomic
    def withdraw(self, at: SearchState, ids: Sequence[int] | Ints) -> None:
        """Give up some designs. Their part of the budget goes to others."""
        tickets.cancel(at, np.asarray(ids, dtype=np.intp))
        self._finish_complete(at)

    def extend(self, evaluations: int) -> None:
        """Raise the budget. Schedules then run against the new one."""
        options = attrs.evolve(self.options, evaluations=evaluations)
        if evaluations < self.options.evaluations:
            raise InputError(
                f"evaluations: {evaluations} is below the saved {self.options.evaluations}; it can only grow"
            )
        self._setup = attrs.evolve(self._setup, options=options)
        if self.state.stop_reason == "evaluations" and evaluations > self.state.evaluations:
            self._prepare(reopen=True)

    def replace_stops(self, stop: Sequence[Stop]) -> None:
        """Go on with other stopping rules, even if an old one has fired. Each starts with an empty state."""
        self._setup = attrs.evolve(self._setup, options=attrs.evolve(self.options, stop=stop))
        State(self.state.states, "stop/").clear()
        if self.state.stop_reason not in ("", "evaluations", "exhausted"):
            self._prepare(reopen=True)

    def status(self) -> Status:
        """What callbacks see: the memory as the last finished batch left it."""
        return views.status(self._setup, self.state, self.seconds)

    def result(self, evaluated: Callable[[], tuple[Floats, Answers]] | None = None) -> Result:
        """The best found so far, as estimates from all that was `evaluated` if it is noisy. It changes nothing."""
        at = self.state.draft()
        try:
            for batch in at.batches:
                intake.take_arrived(self._setup, at, batch)
            return views.result(self._setup, at, self.stop_reason, evaluated)
        finally:
            self._setup.wind(self.state)

    @_atomic
    def recall_front(self, at: SearchState, x: Floats, answers: Answers) -> None:
        """Let evaluations onto the true front that were taken when none was kept."""
        draft = at.draft()
        intake.take_known(self._setup, draft, x, answers)
        self._setup.wind(at)
        at.archive = draft.archive

    @_atomic
    def _begin(self, at: SearchState, initial: Floats, past: Past) -> None:
        if past.issued:
            supply.carry_over(self._setup, at, past)
        supply.begin(self._setup, at, initial, (past.x, past.answers) if len(past.x) else None)

    @_atomic
    def _prepare(self, at: SearchState, *, reopen: bool = False) -> None:
        if reopen:
            at.stop_reason = ""
        if not at.batches:
            supply.prepare(self._setup, at)

    @_atomic
    def _hand_out(self, at: SearchState, count: int) -> int:
        ids = tickets.hand_out(at, 0 if self.stop_reason else count)
        while len(ids) < count and not (at.stop_reason or self.pause):
            for batch in at.batches:
                intake.take_arrived(self._setup, at, batch)
            supply.prepare(self._setup, at)
            if not (more := tickets.hand_out(at, count - len(ids))):
                break
            ids += more
        return len(ids)

    @_atomic
    def _hand_out_alike(self, at: SearchState, count: int, fixed: Mapping[str, object], promised: Floats | None) -> int:
        """`_hand_out`, for designs that have the `fixed` values and share those of `per_batch`."""
        setup, gate, handed = self._setup, self._setup.gate.fixing(fixed), 0
        kept = set() if promised is None else set(gate.digests(setup.gate.repaired(gate.given(promised, "initial"))))
        while handed < count and not (at.stop_reason or self.pause):
            if (ready := tickets.unsuggested(at)) is not None and gate.admitted(ready.take(np.arange(1)))[0]:
                handed += len(tickets.hand_out(at, 1))
                gate = gate.sharing(ready.x[0]) if handed == 1 and self.definition.per_batch else gate
                continue
            if ready is not None and kept.intersection(gate.digests(ready)):
                if handed:
                    break
                raise InputError(
                    "fixed: designs of `initial` or `ask` come first, and lack these values; suggest those without it"
                )
            tickets.take_back(setup, at)
            self._finish_complete(at)
            for batch in at.batches:
                intake.take_arrived(setup, at, batch)
            to_sample = supply.unsampled(setup, at)
            wanted = 1 if self.definition.per_batch and not handed else count - handed
            if (most := min(wanted, to_sample or self.algorithm.batch, supply.room_for(setup, at))) <= 0:
                break
            narrowed = attrs.evolve(setup, narrowed=gate)
            made = supply.make(narrowed, at, most, sample=to_sample > 0)
            if not made and at.noisy and not gate.skip_repeats:  # replicates, since nothing new has these values
                made = supply.make(attrs.evolve(setup, narrowed=attrs.evolve(gate, repeats=True)), at, most)
            if not made:
                _log.warning("only %d of the %d designs were found; no other new one has these values", handed, count)
                break
        if at.issued == at.suggested and not self.definition.per_batch and (left := supply.unsampled(setup, at)):
            supply.make(setup, at, left, sample=True)  # the rest of the first sample is free again
        if not (handed or fixed or at.batches):
            supply.prepare(setup, at)
        return handed

    def _finish_complete(self, at: SearchState) -> None:
        for complete in [batch for batch in at.batches if not len(batch.waiting)]:
            at.replace(batch := intake.take_arrived(self._setup, at, complete), None)
            self._finish(at, batch, self._setup.traces(batch.traces))

    def _finish(self, at: SearchState, batch: Batch, traces: Traces | None) -> None:
        """End an iteration: learn, keep the history, and ask the stopping rules."""
        intake.teach(self._setup, at, batch, traces)
        at.iteration += 1
        if at.kept is not None and (self.options.history or self.options.stop):
            status = views.status(self._setup, at, self.seconds)
            if traces is not None:
                f = at.kept.measured_front() if self.definition.targets else status.f
                at.history.append(Snapshot(evaluations=at.evaluations, f=f, traces=traces))
            for index, rule in enumerate(self.options.stop):
                if reason := rule.check(status, State(at.states, f"stop/{index}/")):
                    if rule.final:
                        at.stop_reason = str(reason)
                    else:
                        self.pause = str(reason)
        if at.evaluations >= self.options.evaluations:
            at.stop_reason = "evaluations"

    def _refuse_hopeless(self, at: SearchState) -> None:
        """End a search in which as many evaluations as fill the memory have failed, and none has succeeded."""
        enough = min(self.algorithm.size, self.options.evaluations)
        if at.kept is None and at.iteration and at.failed == at.evaluations >= enough:
            raise EvaluationError(
                f"all {at.failed} evaluations so far failed; fix the objective or its bounds. "
                f"The first, at {brief(at.failures[0].design)}: {at.failures[0].cause}"
            )
