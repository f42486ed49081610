"""From designs to final outcomes: splitting them into calls, keeping the workers busy, and retrying what fails."""

import contextlib
import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future

import attrs

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats, all_finite
from harmonyframe.core.errors import EvaluationError, HarmonyError, cause_of
from harmonyframe.evaluation.call import Call, Finished, Job, Reply
from harmonyframe.evaluation.local import Serial
from harmonyframe.evaluation.outages import Doubt, Watch
from harmonyframe.evaluation.tasks import Tasks
from harmonyframe.interfaces.evaluator import Evaluator, Interrupted, WorkerLost

_QUICK = 0.05
"""Seconds below which each worker also has its next call waiting, so that it does not wait for this thread."""

_CONTROL = 0


@attrs.define(kw_only=True)
class Dispatcher:
    """Hands calls to workers. What a design gives does not depend on the order in which they finish.

    Attributes:
        deadline: The time of day after which no call starts, once the run has got somewhere.
        discard: Gets the answers that are thrown away: the control's, and those of attempts that are made again.
    """

    call: Call
    submit: Callable[[Job], Future[Reply | None]]
    evaluator: Evaluator
    retries: int
    watch: Watch
    deadline: float
    discard: Callable[[Answers], object]
    _tasks: Tasks[Job, Reply | None] = attrs.field(init=False)
    _todo: deque[Job] = attrs.field(init=False, factory=deque)
    _made: tuple[Job, Reply | None] | None = attrs.field(init=False, default=None)
    _quick: bool = attrs.field(init=False, default=False)
    _checking: bool = attrs.field(init=False, default=False)
    _advanced: bool = attrs.field(init=False, default=False)

    def __attrs_post_init__(self) -> None:
        self._tasks = Tasks(self.submit)

    def __len__(self) -> int:
        """How many calls run or wait."""
        return len(self._tasks) + len(self._todo)

    @property
    def capacity(self) -> int | None:
        """How many workers there are, if that is known."""
        return self.evaluator.capacity(self.submit)

    @property
    def out_of_time(self) -> bool:
        """Whether no further call will start."""
        return self._advanced and self.watch.control is not None and time.time() > self.deadline

    @property
    def busy(self) -> bool:
        """Whether `outcomes` has something to wait for."""
        return bool(self._made or self._tasks) or ((bool(self._todo) or self.watch.suspicious) and not self.out_of_time)

    def add(self, first: int, x: Floats) -> None:
        """Queue designs whose ids count from `first`."""
        step = self.call.problem.rows_per_call() or len(x)
        self._todo.extend(Job(first + start, x[start : start + step]) for start in range(0, len(x), step))

    def at_once(self, first: int, x: Floats) -> Reply | None:
        """Make one call of `x` in this thread. Unless all of it succeeds, it is left to `outcomes` to go on with."""
        job = Job(first, x)
        try:
            reply = self.call(job)
        except WorkerLost as loss:
            self._tasks.add(job, (loss,))
            return None
        if reply and all_finite(reply.answers.f) and all_finite(reply.answers.g) and not self.watch.doubts:
            self.watch.see_success(x[:1], len(x))
            return reply
        self._made = job, reply
        return None

    def check(self) -> None:
        """Queue the control, which settles every doubt or shows an outage."""
        if self.watch.control is not None and not self._checking:
            self._checking = True
            self._todo.appendleft(Job(_CONTROL, self.watch.control))

    def outcomes(self) -> Iterator[Finished]:
        """Fill the free workers, wait for a call or for a second, and give all that has finished for good."""
        if made := self._made:
            self._made = None
            yield from self._settle(*made)
            return
        if self.watch.suspicious:
            self.check()
        if isinstance(self.evaluator, Serial):  # spare a quick objective the cost of a future
            if not self._tasks and (job := self._next()):
                try:
                    reply = self.call(job)
                except WorkerLost as loss:
                    self._tasks.add(job, (loss,))
                else:
                    yield from self._settle(job, reply)
        else:
            room = math.inf if (capacity := self.capacity) is None else max(1, capacity) * (1 + self._quick)
            while len(self._tasks) < room and not self._tasks.ready and (job := self._next()):
                self._tasks.add(job)
        if self._tasks:
            yield from self._take(1.0)
        while self._tasks.ready:
            yield from self._take(0)

    def leftovers(self, seconds: float) -> Iterator[Finished]:
        """When the run is stopping: what has succeeded, or does within `seconds`. No call is started."""
        self._tasks.persistent, until = False, time.monotonic() + seconds
        while self._tasks.ready or (self._tasks and time.monotonic() < until):
            with contextlib.suppress(HarmonyError):
                yield from (part for part in self._take(0.05) if len(part.answers.causes) < len(part.x))

    def _next(self) -> Job | None:
        if not self._todo or (self._checking and self._todo[0].first != _CONTROL):
            return None
        if self.deadline == math.inf:
            return self._todo.popleft()
        late = time.time() > self.deadline
        if late and (self._tasks or self.out_of_time):
            return None
        return self._todo.popleft()._replace(deadline=math.inf if late else self.deadline)

    def _take(self, seconds: float) -> Iterator[Finished]:
        if (ended := self._tasks.take(seconds)) is None:
            return
        job, reply, losses = ended
        if losses and len(job.x) == 1:
            job = job._replace(retried=job.retried + tuple(str(e) for e in losses if not isinstance(e, Interrupted)))
        if isinstance(reply, WorkerLost | TimeoutError):
            job = job._replace(retries=self.retries) if isinstance(reply, WorkerLost) else job
            reply = self.call.failure(job, reply, time.time(), math.nan)
        elif isinstance(reply, HarmonyError):
            raise reply
        elif isinstance(reply, Exception):
            raise EvaluationError(
                f"the executor failed ({cause_of(reply)}); pass a working one, or a number of workers, which are "
                "replaced when they die"
            ) from reply
        yield from self._settle(job, reply)

    def _settle(self, job: Job, reply: Reply | None) -> Iterator[Finished]:
        if reply is None:  # it came too late, by the worker's clock
            self.deadline = -math.inf
            self._todo.appendleft(job)
            return
        self._quick = reply.seconds < _QUICK
        count, answers = len(job.x), reply.answers
        causes = self.call.causes(answers)
        if job.first == _CONTROL:
            self._checking = False
            self.discard(answers)
            self.watch.see_control(causes.get(0))
            if causes:
                self.check()
            else:
                self._advanced = True
        elif reply.raised and count > 1:  # find out which rows are to blame
            self._todo.extendleft(Job(job.first + row, job.x[row, None]) for row in reversed(range(count)))
        else:
            if causes or answers.causes:
                answers = attrs.evolve(answers, causes=causes)
            finished = Finished(job.first, job.x, answers, reply.seconds / count, job.retried)
            for part in self._retry(job, finished) if causes and job.retries < self.retries else [finished]:
                ended = reply.started + (0.0 if math.isnan(reply.seconds) else reply.seconds)
                self.watch.see(part, reply.started, Doubt(ended, explained=bool(reply.answers.causes)))
                # An error in doubt is made again after a resume, so it is no progress.
                self._advanced = self._advanced or not (self.watch.resumable and part.first in self.watch.errors)
                yield part

    def _retry(self, job: Job, finished: Finished) -> list[Finished]:
        """Queue the rows that failed again, and give the others."""
        causes = finished.answers.causes
        self.discard(finished.answers.take(causes))
        self._todo.extendleft(
            Job(job.first + row, job.x[row, None], (*job.retried, cause), job.retries + 1)
            for row, cause in reversed(list(causes.items()))
        )
        edges = itertools.pairwise([-1, *causes, len(job.x)])
        return [finished.part(before + 1, after) for before, after in edges if before + 1 < after]
