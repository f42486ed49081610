"""One call of a problem, wherever it runs."""

import math
import subprocess
import time
from typing import NamedTuple

import attrs
import numpy as np

from harmonyframe.core.answers import AnswerError, Answers
from harmonyframe.core.arrays import Floats, all_finite
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import EvaluationError, EvaluationFailure, InputError, brief, cause_of
from harmonyframe.core.seeds import EVALUATION
from harmonyframe.interfaces.evaluator import Interrupted, Outage
from harmonyframe.interfaces.problem import Problem, answers_of
from harmonyframe.platforms.disk import is_full
from harmonyframe.platforms.signals import Terminated, asked_to_end

_CAUSE_LENGTH = 2000


class Job(NamedTuple):
    """Designs for one call.

    Attributes:
        first: The id of the first design; 0 for one that only shows whether the problem still works.
        x: (n, d) the designs.
        retried: The causes of the attempts so far.
        retries: How many of these count against the setting `retries`.
        deadline: The time of day after which the call must not start.
    """

    first: int
    x: Floats
    retried: tuple[str, ...] = ()
    retries: int = 0
    deadline: float = math.inf


class Reply(NamedTuple):
    """The answers of a call, when it started, and how long it took. If it `raised`, they are all NaN."""

    answers: Answers
    started: float
    seconds: float
    raised: bool = False


class Finished(NamedTuple):
    """The final outcome of one call.

    Attributes:
        first: The id of its first design. The others follow without a gap.
        x: (n, d) the designs.
        answers: What they gave, with a cause for each row that failed.
        seconds: The time for each design.
        retried: The causes of earlier attempts that failed.
    """

    first: int
    x: Floats
    answers: Answers
    seconds: float
    retried: tuple[str, ...] = ()

    @property
    def ids(self) -> range:
        """The id of each design."""
        return range(self.first, self.first + len(self.x))

    def part(self, start: int, stop: int) -> "Finished":
        """The rows from `start` to before `stop`."""
        return self._replace(
            first=self.first + start, x=self.x[start:stop], answers=self.answers.take(range(start, stop))
        )


@attrs.frozen
class Call:
    """Evaluates a job, unless it is too late. With `tolerant`, any exception is a failed evaluation."""

    problem: Problem
    definition: Definition
    seed: int
    tolerant: bool

    def __call__(self, job: Job) -> Reply | None:
        if (started := time.time()) > job.deadline:
            return None
        clock, outer = time.perf_counter(), EVALUATION.set((self.seed, job.first, job.retries))
        try:
            return Reply(answers_of(self.problem, self.definition, job.x.copy()), started, time.perf_counter() - clock)
        except (AnswerError, Outage, Interrupted, Terminated):
            raise
        except (Exception, SystemExit) as error:
            if not (self.tolerant or isinstance(error, EvaluationFailure | TimeoutError)):
                if isinstance(error, InputError):
                    raise
                x = job.x
                where = f"at {brief(self.definition.space.designs(x)[0])}" if len(x) == 1 else f"on {len(x)} rows"
                raise EvaluationError(
                    f"the objective raised {cause_of(error)} {where}; fix it, or set on_error to 'fail' to count "
                    "exceptions as failed evaluations"
                ) from error
            if is_full(error) or (isinstance(error, subprocess.CalledProcessError) and asked_to_end(error.returncode)):
                raise Interrupted(cause_of(error)) from error
            return self.failure(job, error, started, time.perf_counter() - clock)
        finally:
            EVALUATION.reset(outer)

    def failure(self, job: Job, error: BaseException, started: float, seconds: float) -> Reply:
        """The reply of a call that `error` ended."""
        f, g = (
            np.full((len(job.x), len(n)), np.nan) for n in (self.definition.objectives, self.definition.constraints)
        )
        causes = dict.fromkeys(range(len(job.x)), cause_of(error)[:_CAUSE_LENGTH] or "it failed")
        return Reply(Answers(f, g, causes=causes), started, seconds, raised=True)

    def causes(self, answers: Answers) -> dict[int, str]:
        """Why each failed row of `answers` failed, in the order of the rows."""
        if all_finite(answers.f) and all_finite(answers.g):
            return {}
        values = np.concatenate([answers.f, answers.g], axis=1)
        names, bad = self.definition.names[len(self.definition.variables) :], ~np.isfinite(values)
        if answers.absent is not None:
            bad &= ~answers.absent
        failed = np.flatnonzero(bad.any(axis=1))
        return {
            row: answers.causes.get(row) or f"{names[column]} is {values[row, column]}"
            for row, column in zip(failed.tolist(), bad[failed].argmax(axis=1).tolist(), strict=True)
        }
