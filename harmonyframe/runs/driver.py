"""Driving a campaign to its end with workers, in batches or asynchronously, and stopping safely."""

import contextlib
import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence

import attrs
import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.errors import HarmonyError, StorageError
from harmonyframe.evaluation.call import Finished
from harmonyframe.evaluation.dispatcher import Dispatcher
from harmonyframe.evaluation.local import Serial
from harmonyframe.evaluation.outages import Doubt, FoundOutage
from harmonyframe.interfaces.evaluator import Outage
from harmonyframe.interfaces.stop import Status
from harmonyframe.runs.campaign import Campaign
from harmonyframe.storage.record import Entry

_WORTH_WRITING = 0.001
"""Seconds from which a call is recorded at once, and not with its batch: that is quicker than to repeat it."""

_GRACE = 1.0
"""Seconds that a run which has saved waits for calls that are about to finish."""

_MOST_HELD = 20
"""Failures that an asynchronous run holds back while nothing has worked. The loop then hears of them."""

_log = logging.getLogger(__name__)


@attrs.define(kw_only=True)
class Driver(ABC):
    """Takes designs from the campaign to the dispatcher, and their outcomes back.

    The loop may hear of a failure that is still in doubt. No checkpoint is written until the doubt is settled, so
    after an outage the run resumes from before that failure, and finds all that succeeded in the record.

    Attributes:
        saw: Gets the answers that the loop has taken.
    """

    campaign: Campaign
    dispatcher: Dispatcher
    callback: Callable[[Status], object] | None
    progress: Callable[[int], object] | None
    saw: Callable[[Answers], object]
    _finished: int = attrs.field(init=False, default=0)
    _untold: dict[int, Finished] = attrs.field(init=False, factory=dict)
    """What has finished and the loop has not taken, by its first id."""
    _noted: dict[int, int] = attrs.field(init=False, factory=dict)
    """The number under which the record has each of these, if it has."""
    _recalled: set[int] = attrs.field(init=False, factory=set)
    """Those that an earlier process finished. The loop may have made other designs under their ids."""
    _told_in_doubt: dict[int, tuple[range, int]] = attrs.field(init=False, factory=dict)
    """For each failure that the loop heard of while it was in doubt: its ids, and the evaluations before it."""

    def run(self) -> None:
        """Go on until the loop stops, and save. If an exception ends the run, save what can be trusted."""
        loop, watch = self.campaign.loop, self.dispatcher.watch
        self._finished = loop.state.evaluations
        try:
            self._recall()
            self._drive()
            # Only a time limit leaves errors in doubt. Nothing after a resume could show whose fault they were.
            self.campaign.save(checkpoint=self._leave(() if loop.state.stop_reason else watch.errors))
        except BaseException as error:
            if self.campaign.folder:
                self._rescue(error)
            elif isinstance(error, Outage):
                self._untold |= {part.first: part for part in self.dispatcher.leftovers(0)}
                if worked := [part for first, part in sorted(self._untold.items()) if first not in watch.doubts]:
                    self._tell(worked)
                loop.pause = "outage"
                if isinstance(error, FoundOutage):  # nothing can be resumed, so the result is all that there is
                    _log.warning("the run ends early, since %s", error.finding)
                    return
                error.result = self.campaign.result() if loop.has_result else None
            raise

    @abstractmethod
    def _drive(self) -> None:
        """Evaluate designs until the loop stops, and settle the last doubts."""

    def _recall(self) -> None:
        """Take over what the campaign holds. A failure is in doubt again until any later call succeeds."""
        for held in self.campaign.held:
            for row, first in enumerate(held.ids.tolist()):
                one = held.take(np.array([row]))
                part = Finished(first, one.x, one.answers, float(one.seconds[0]), tuple(c for _, c in one.retried))
                self._untold[first], self._noted[first] = part, int(one.numbers[0])
                self.dispatcher.watch.see(part, -math.inf, Doubt(-math.inf, explained=False))
                self._count(1)
        self._recalled, self.campaign.held = set(self._untold), []
        loop = self.campaign.loop
        unstarted = [id for id in loop.out()[0].tolist() if id not in self._untold]
        for id in unstarted[max(0, loop.options.evaluations - self._finished) :]:  # they rested while others ran
            self.campaign.withdraw(id)

    def _hand_out(self, ids: Ints, x: Floats) -> None:
        """Give designs to the dispatcher, but for those that have finished."""
        if self._untold:
            new = ~np.isin(ids, [id for part in self._untold.values() for id in part.ids])
            ids, x = ids[new], x[new]
        if len(ids) and ids[-1] - ids[0] == len(ids) - 1:
            self.dispatcher.add(int(ids[0]), x)
        elif len(ids):
            for rows in np.split(np.arange(len(ids)), np.flatnonzero(np.diff(ids) != 1) + 1):
                self.dispatcher.add(int(ids[rows[0]]), x[rows])

    def _likely_number(self, part: Finished) -> int:
        """The number that the loop will give to the first design of `part`; 0 if that depends on others."""
        return 0

    def _outcomes(self) -> None:
        """Wait for what finishes next. A slow call is recorded at once."""
        for part in self.dispatcher.outcomes():
            self._untold[part.first] = part
            if self.campaign.folder and not part.seconds * len(part.x) < _WORTH_WRITING:
                self._note([part])
            self._count(len(part.x))

    def _note(self, parts: Sequence[Finished]) -> None:
        self._noted |= {part.first: self._likely_number(part) for part in parts}
        self.campaign.note(self._entry(parts))

    def _count(self, more: int) -> None:
        self._finished += more
        if self.progress is not None:
            self.progress(self._finished)

    def _entry(self, parts: Sequence[Finished]) -> Entry:
        sizes = [len(part.x) for part in parts]
        starts = np.cumsum([0, *sizes[:-1]])
        steps = np.arange(sum(sizes)) - starts.repeat(sizes)
        firsts, noted = (
            np.repeat(of, sizes) for of in zip(*((p.first, self._noted.get(p.first, 0)) for p in parts), strict=True)
        )
        return Entry(
            "done",
            self.campaign.loop.definition,
            firsts + steps,
            np.where(noted, noted + steps, 0),
            parts[0].x if len(parts) == 1 else np.concatenate([part.x for part in parts]),
            parts[0].answers if len(parts) == 1 else Answers.joined([part.answers for part in parts]),
            np.repeat([part.seconds for part in parts], sizes),
            [(row, cause) for row, part in zip(starts.tolist(), parts, strict=True) for cause in part.retried],
        )

    def _tell(self, parts: Sequence[Finished], *, whole: bool = False, suggested: int | None = None) -> None:
        loop, doubts = self.campaign.loop, self.dispatcher.watch.doubts
        iteration, firsts = loop.state.iteration, [part.first for part in parts]
        self._told_in_doubt = {first: told for first, told in self._told_in_doubt.items() if first in doubts}
        self._told_in_doubt |= {p.first: (p.ids, loop.state.evaluations) for p in parts if p.first in doubts}
        entry = self._entry(parts)._replace(suggested=suggested)
        self.campaign.take(entry, whole=whole, other_designs=not self._recalled.isdisjoint(firsts))
        for first in firsts:
            del self._untold[first]
            self._noted.pop(first, None)
        self.saw(entry.answers)
        if loop.state.iteration > iteration:
            self._call_back()

    def _call_back(self) -> None:
        loop = self.campaign.loop
        if self.callback is not None and loop.state.kept is not None and self.callback(loop.status()):
            loop.pause = "callback"

    def _save_if_due(self) -> None:
        if self.campaign.folder and self._told_in_doubt.keys().isdisjoint(self.dispatcher.watch.doubts):
            self.campaign.save_if_due()

    def _settle_doubts(self) -> None:
        """When no other design is left to show that the problem still works, let the control show it."""
        dispatcher = self.dispatcher
        if dispatcher.watch.resumable and dispatcher.watch.errors:
            dispatcher.check()
        while dispatcher.busy:
            self._outcomes()

    def _leave(self, void: Collection[int]) -> bool:
        """Record all that has finished but the failures `void`. Returns whether the loop has heard of none of these."""
        campaign, loop = self.campaign, self.campaign.loop
        told = [self._told_in_doubt[first] for first in void if first in self._told_in_doubt]
        if campaign.folder is None or not (told or self._untold):
            return True
        keep = min((before for _, before in told), default=loop.state.evaluations)
        ids = [*(ids for ids, _ in told), *(part.ids for first, part in self._untold.items() if first in void)]
        every = np.array([id for some in ids for id in some], dtype=np.intp)
        campaign.record.add(
            Entry.of("void", loop.definition, np.zeros((len(every), len(loop.definition.space))), ids=every)
        )
        if new := [part for first, part in sorted(self._untold.items()) if not (first in void or first in self._noted)]:
            self._note(new)
        self._untold.clear()
        campaign.folder.cut_table(keep)
        campaign.folder.fill_table(campaign.record, loop.definition, keep, more=True)
        return not told

    def _rescue(self, error: BaseException) -> None:
        """Keep all that has finished, but no failure that `error` may explain."""
        campaign, watch = self.campaign, self.dispatcher.watch
        assert campaign.folder is not None
        void = set(watch.doubts) if isinstance(error, HarmonyError) else watch.errors
        for part in self.dispatcher.leftovers(math.inf if isinstance(error, Outage | StorageError) else 0):
            self._untold[part.first] = part
            self._keep(part)
        campaign.folder.free_reserve()
        try:
            trusted = self._leave(void)
            campaign.record.flush(sync=True)
            if not isinstance(error, StorageError):
                campaign.save(checkpoint=trusted)
        except StorageError as second:
            if not isinstance(error, StorageError):
                _log.warning("%s", second)
        for part in self.dispatcher.leftovers(_GRACE):
            self._keep(part)

    def _keep(self, part: Finished) -> None:
        with contextlib.suppress(StorageError):
            self._note([part])


@attrs.define(kw_only=True)
class BatchDriver(Driver):
    """The loop hears of a batch as a whole and in its order, so the workers cannot change the result."""

    def _drive(self) -> None:
        loop, dispatcher = self.campaign.loop, self.dispatcher
        whole_batches = dispatcher.call.problem.rows_per_call() is None
        direct = whole_batches and isinstance(dispatcher.evaluator, Serial) and dispatcher.deadline == math.inf
        while not loop.stop_reason:
            ids, x = loop.waiting()
            if direct and not self._untold and len(ids) and ids.item(-1) - ids.item(0) == len(ids) - 1:
                self._directly(ids, x)
            elif len(ids):
                self._hand_out(ids, x)
                self._collect(ids)
            if self.campaign.folder and not loop.stop_reason:
                self._save_if_due()
        self._settle_doubts()

    def _likely_number(self, part: Finished) -> int:
        loop = self.campaign.loop
        return loop.state.evaluations + 1 + int(loop.waiting()[0].searchsorted(part.first))

    def _directly(self, ids: Ints, x: Floats) -> None:
        """The usual way of a quick vectorised problem, whose run would be a sixth slower by the general way."""
        campaign = self.campaign
        if (reply := self.dispatcher.at_once(int(ids[0]), x)) is None:
            self._collect(ids)
            return
        if campaign.record.forgets_all:
            campaign.loop.tell(reply.answers)
        else:
            seconds = np.full(len(x), reply.seconds / len(x))
            campaign.take(Entry("done", campaign.loop.definition, ids, ids * 0, x, reply.answers, seconds), whole=True)
        self._count(len(x))
        self._call_back()

    def _collect(self, ids: Ints) -> None:
        """Wait for the designs with these `ids`, and tell the loop."""
        loop, watch = self.campaign.loop, self.dispatcher.watch
        while self.dispatcher.busy:
            self._outcomes()
            self._save_if_due()
        parts = [self._untold[first] for first in sorted(self._untold)]
        if not (whole := sum(len(part.x) for part in parts) == len(ids)):
            loop.pause = "time"
            while parts and parts[-1].first in watch.doubts:
                parts.pop()  # it is left to the resumed run
        if parts:
            self._tell(parts, whole=whole)


@attrs.define(kw_only=True)
class AsynchronousDriver(Driver):
    """Keeps `calls` calls out; by default, one for each worker. The loop hears of each as it arrives.

    The record says of each outcome when the loop heard of it, so a resumed run takes the same course up to the kill.
    A failure is held back while it is in doubt: with many workers, some failure always is.
    """

    calls: int | None

    def _drive(self) -> None:
        loop, dispatcher, watch = self.campaign.loop, self.dispatcher, self.dispatcher.watch
        loop.suggest(max(0, max(self._untold, default=0) - loop.suggested))
        self._hand_out(*loop.out())
        while True:
            self._report(everything=watch.control is None and len(self._untold) >= _MOST_HELD)
            if dispatcher.out_of_time:
                loop.pause = loop.pause or "time"
            self._feed()
            self._save_if_due()
            if dispatcher.busy:
                self._outcomes()
            elif self._untold and not dispatcher.out_of_time:
                self._settle_doubts()
                self._report(everything=True)
            else:
                return

    def _feed(self) -> None:
        """Give each free worker a call."""
        loop, dispatcher = self.campaign.loop, self.dispatcher
        workers = self.calls or dispatcher.capacity or 1
        while (
            len(dispatcher) < workers
            and loop.state.evaluations + sum(len(batch.out) for batch in loop.state.batches) < loop.options.evaluations
        ):
            ids, x = loop.suggest(dispatcher.call.problem.rows_per_call() or loop.algorithm.batch)
            if not len(ids):
                break
            self._hand_out(ids, x)

    def _report(self, *, everything: bool) -> None:
        doubts = {} if everything else self.dispatcher.watch.doubts
        for part in [part for first, part in self._untold.items() if first not in doubts]:
            self._noted.pop(part.first, None)
            self._tell([part], suggested=self.campaign.loop.suggested)
