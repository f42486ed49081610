"""Telling a failure of the design from a failure of the world.

A failure stays in doubt until a call that started after it succeeds. When more evaluations fail in a row than this
problem makes likely, a design that worked before, the control, is tried again. If that keeps failing, it is an outage.
"""

from typing import NamedTuple

from harmonyframe.core.arrays import Floats
from harmonyframe.evaluation.call import Finished
from harmonyframe.interfaces.evaluator import Outage

_SUSPICIOUS, _CERTAIN = 1e-3, 1e-5
"""The chances of a row of failures below which the control is tried, and below which an outage is declared."""

_FAILURES = range(3, 21)
_CONTROLS = range(2, 31)
"""Whatever the chances are: the fewest and the most failures in a row, and failed tries of the control."""


class FoundOutage(Outage):
    """An outage that the control has shown, and the objective has not declared."""

    finding = ""


class Doubt(NamedTuple):
    """When a failed call ended, and whether it said why or only gave NaN."""

    ended: float
    explained: bool


class Watch:
    """Tells an outage of the simulator from designs that fail, after `failed` failures and `worked` successes."""

    def __init__(self, failed: int, worked: int, control: Floats | None, resumable: bool) -> None:
        self.resumable = resumable
        """Whether the run has a folder, so that its last errors can be evaluated again."""
        self.control = control
        """(1, d) the latest design that worked."""
        self.doubts: dict[int, Doubt] = {}
        """The failed calls in doubt, by their first id."""
        self.streak = 0
        """Failed evaluations since the last success."""
        self._failed, self._worked = failed, worked
        self._controls = 0

    @property
    def suspicious(self) -> bool:
        """Whether it is time to try the control."""
        return self.control is not None and self._unlikely(self.streak, _FAILURES, self.streak, _SUSPICIOUS)

    @property
    def errors(self) -> set[int]:
        """The first ids of the calls in doubt that said why they failed."""
        return {first for first, doubt in self.doubts.items() if doubt.explained}

    def see(self, finished: Finished, started: float, doubt: Doubt) -> None:
        """Hear of a call that began at `started`. If none of its designs worked, it is in `doubt`."""
        count, causes = len(finished.x), finished.answers.causes
        if len(causes) == count:
            self.doubts[finished.first] = doubt
            self.streak += count
            return
        self.see_success(finished.x[next(row for row in range(count) if row not in causes), None], count - len(causes))
        self._failed += len(causes)
        if self.doubts:
            self.doubts = {first: doubt for first, doubt in self.doubts.items() if doubt.ended > started}

    def see_success(self, x: Floats, count: int) -> None:
        """Hear that `count` designs worked, `x` (1, d) among them."""
        self.control, self._failed, self._worked, self.streak = x, self._failed + self.streak, self._worked + count, 0

    def see_control(self, cause: str | None) -> None:
        """Hear that the control worked, or the `cause` of its failure. Raises `Outage` once that cannot be chance."""
        if cause is None:
            self._failed += self.streak
            self.doubts, self.streak, self._controls = {}, 0, 0
            return
        self._controls += 1
        if self._unlikely(self._controls, _CONTROLS, self.streak + self._controls, _CERTAIN):
            finding = "the problem has stopped working: a design that worked before fails now, as the latest ones did"
            outage = FoundOutage(
                f"{finding}. They are not counted; put the cause right, and resume. The cause: {cause}"
            )
            outage.finding = f"{finding}. With a `folder`, it could be resumed. The cause: {cause}"
            raise outage

    def _unlikely(self, count: int, limits: range, length: int, level: float) -> bool:
        if count < limits[0] or count >= limits[-1]:
            return count >= limits[-1]
        chance = 1.0
        for i in range(min(length, 100)):  # Laplace's rule of succession, once for each failure in the row
            chance *= (self._failed + i + 1) / (self._failed + self._worked + i + 2)
        return chance < level
