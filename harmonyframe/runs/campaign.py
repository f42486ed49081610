"""A search with its record and its folder. `Search`, `optimize` and the laboratory all work through it."""

import contextlib
import functools
import json
import secrets
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from harmonyframe.algorithm import Algorithm
from harmonyframe.config.fingerprint import run_fingerprint
from harmonyframe.core import limits
from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError, StorageError
from harmonyframe.core.result import Result
from harmonyframe.engine.front import settled
from harmonyframe.engine.loop import Kept, Loop
from harmonyframe.engine.options import Options
from harmonyframe.engine.search_state import SearchState
from harmonyframe.engine.supply import Past
from harmonyframe.interfaces.evaluator import Outage
from harmonyframe.interfaces.problem import Problem
from harmonyframe.platforms.files import remove
from harmonyframe.platforms.signals import signals_as_exit
from harmonyframe.registry.discovery import load_registry
from harmonyframe.registry.registry import Registry
from harmonyframe.runs.checkpoints import save_checkpoint, settings_of
from harmonyframe.runs.folder import RunFolder
from harmonyframe.storage.bundle import CHECKPOINT
from harmonyframe.storage.evaluations import Evaluations, check_outputs, evaluations_in, fitted
from harmonyframe.storage.journal import JOURNAL
from harmonyframe.storage.record import Entry, Record
from harmonyframe.storage.recovery import Recovery

_SAVING_SHARE = 0.05
"""Checkpoints come less often where they would take more than this share of the time."""

_WORTH_A_SYNC = 0.5
"""Seconds of evaluation from which an entry is also forced onto the disk, against power cuts."""


@attrs.define(kw_only=True, eq=False)
class Campaign:
    """Every evaluation goes into the record first, and then to the loop. Nothing is written before `keeping`.

    Attributes:
        initial: The designs that it was given to evaluate first.
        run: Tells its files from those of other searches.
        revision: Counts the changes that replaying the record cannot repeat: of settings, or of earlier values. A
            checkpoint of an earlier revision is of no use. It is -1 until the record has the settings.
        rebuilt: Whether the loop was made afresh from the record, so that all views are to be written again.
        held: Evaluations that the record has and the loop has not taken, since their batch is not complete.
    """

    problem: Problem
    loop: Loop
    record: Record
    initial: Floats
    registry: Registry | None = None
    folder: RunFolder | None = None
    run: str = attrs.field(factory=lambda: secrets.token_hex(8))
    revision: int = -1
    rebuilt: bool = False
    held: list[Entry] = attrs.field(factory=list)
    _settings: dict[str, Any] = attrs.field(factory=dict, init=False)
    _due: float = attrs.field(default=0.0, init=False)
    _saved: SearchState | None = attrs.field(default=None, init=False)

    def evaluated(self, *, known: bool = False) -> Evaluations:
        """What the record holds."""
        return evaluations_in(self.record, self.loop.definition, "the record", known=known)

    def result(self) -> Result:
        """The best found so far."""
        return self.loop.result(lambda: ((every := self.evaluated(known=True)).x, every.answers))

    def entry(self, ids: Ints, x: Floats, answers: Answers) -> Entry:
        """Evaluations that are not yet in the record."""
        return Entry.of("done", self.loop.definition, x, answers, ids)

    def note(self, entry: Entry) -> None:
        """Record evaluations that the loop is to take later, under the numbers that they will probably have."""
        self._record(entry)
        if self.folder and entry.numbers[0] and entry.numbers[-1] - entry.numbers[0] == len(entry.numbers) - 1:
            self.folder.tabulate(entry, counted=False)

    def take(self, entry: Entry, *, whole: bool = False, other_designs: bool = False, patient: bool = False) -> None:
        """Number evaluations, record those that are not yet recorded under these numbers, and tell the loop.

        They are the `whole` of `Loop.waiting` in its order, or any part. With `other_designs`, they may not be the
        designs that the loop made.
        """
        loop, x = self.loop, entry.x if other_designs else None
        numbers = np.arange(len(entry.ids)) + (loop.state.evaluations + 1)
        new, entry = entry.numbers != numbers, entry._replace(numbers=numbers)
        self._record(entry.where(new))
        if whole:
            loop.tell(entry.answers, entry.retried, x)
        else:
            loop.report(entry.ids, entry.answers, entry.retried, x, patient=patient)
        if self.folder and self.record.is_written:
            self.folder.tabulate(entry, counted=True)

    def take_held(self) -> None:
        """Tell the loop what is `held`, since no driver will complete its batch."""
        while self.held:
            self.take(self.held.pop(), other_designs=True, patient=True)

    def suggest(
        self, count: int, fixed: Mapping[str, object] | None = None, *, asked: bool = False
    ) -> tuple[Ints, Floats]:
        """`Loop.suggest`. The designs are in the record before anybody sees them."""
        if count > limits.SIZE:
            raise InputError(
                f"count: {count:,} designs are more than the limit of {limits.SIZE:,} at once; ask for fewer"
            )
        ids, x = self.loop.suggest(count, fixed, self.loop.ask() if asked else self.initial)
        self.hand_out(ids, x)
        if self.folder:  # else a lost record would let the same ids go to other designs
            self._checkpoint(self.folder)
        return ids, x

    def hand_out(self, ids: Ints, x: Floats) -> None:
        """Record that people may be working on these designs."""
        if self.folder:
            self._record(Entry.of("waiting", self.loop.definition, x, ids=ids))

    def report(self, id: int, x: Floats, answers: Answers) -> None:
        """Take the answer for one waiting design, for which x (1, d) was really used."""
        self.loop.definition.space.locate(x, f"the design that was used for {id}")
        entry = self.entry(np.array([id]), x, answers)._replace(suggested=self.loop.suggested)
        self.take(entry, other_designs=True, patient=True)

    def withdraw(self, id: int) -> None:
        """Give up a waiting design."""
        ids, x = self.loop.out()
        self._record(Entry.of("withdrawn", self.loop.definition, x[ids == id], ids=ids[ids == id]))
        self.loop.withdraw([id])
        if self.folder:
            self._checkpoint(self.folder)

    def add(self, x: Floats, answers: Answers) -> Ints:
        """Count evaluations of designs that were not suggested. Returns their new ids."""
        ids = np.arange(len(x)) + self.loop.suggested + 1
        self._revise(self.entry(ids, x, answers))
        return ids

    def correct(self, ids: Ints, x: Floats, answers: Answers) -> None:
        """Put other designs and answers in the place of the evaluations with these ids."""
        done = self.evaluated()
        row_of = {id: row for row, id in enumerate(done.ids.tolist())}
        for id in set(ids.tolist()) - row_of.keys():
            raise InputError(f"design {id} cannot be corrected, since the record has no result for it")
        rows = [row_of[id] for id in ids.tolist()]
        self._revise(self.entry(ids, x, answers)._replace(numbers=done.numbers[rows], seconds=done.seconds[rows]))

    def forget_extra(self, name: str, outdated: Callable[[object], bool]) -> None:
        """Take an extra output from the evaluations in which it is `outdated`."""
        for entry in [entry for entry in self.record if entry.kind == "done" and entry.answers.extras]:
            stale = entry.where(np.array([name in row and outdated(row[name]) for row in entry.answers.extras]))
            extras = [{key: row[key] for key in row if key != name} for row in stale.answers.extras]
            self.record.add(stale._replace(answers=attrs.evolve(stale.answers, extras=extras)))
        if self.folder:
            self.folder.cut_table(0)
            self.folder.fill_table(self.record, self.loop.definition, self.loop.state.evaluations)

    @contextlib.contextmanager
    def keeping(self, achieved: Callable[[], bool]) -> Iterator[None]:
        """Start to write, and let signals end the block. A new run that fails before it `achieved` anything goes."""
        if (folder := self.folder) is None:
            yield
            return
        is_new = self.revision < 0
        try:
            with signals_as_exit():
                if is_new:
                    folder.clear()
                self._write_all(folder, is_new=is_new)
                remove(folder.path / JOURNAL)
                with folder.reserving():
                    yield
        except Exception as error:
            resumable = isinstance(error, Outage | StorageError) and not isinstance(error, InputError)
            if is_new and not resumable and not achieved():
                folder.clear()  # so that the corrected run can use the same folder
            raise

    def save_if_due(self) -> None:
        """`save`, if there is more to save and enough time has passed."""
        if self.folder and (started := time.monotonic()) >= self._due and self.loop.state is not self._saved:
            self.save()
            if self.folder.config.checkpoint_seconds:
                self._due = max(self._due, started + (time.monotonic() - started) / _SAVING_SHARE)

    def save(self, *, checkpoint: bool = True) -> None:
        """Save a checkpoint, then the result so far."""
        if self.folder:
            if checkpoint:
                self._checkpoint(self.folder)
            self.folder.write_result(self.result() if self.loop.has_result else None)

    def save_as(self, path: Path, *, asked: bool) -> None:
        """Write a checkpoint that needs no folder, since it holds the record too."""
        settings = settings_of(self.loop, self.registry or load_registry())
        settings |= {"run": self.run, "revision": max(0, self.revision), "fingerprint": self._fingerprint}
        save_checkpoint(path, settings, self.loop.state, asked, "record", self.record.to_bytes())

    @functools.cached_property
    def _fingerprint(self) -> dict[str, str]:
        return dict(run_fingerprint(self.problem))

    def _record(self, entry: Entry) -> None:
        self.record.add(entry)
        if self.folder and len(entry.ids) and not entry.seconds[0] * len(entry.ids) < _WORTH_A_SYNC:
            self.record.flush(sync=True)

    def _revise(self, entry: Entry) -> None:
        """Record `entry`, and make the loop afresh. The strategies forget what they learnt from earlier values."""
        loop, draft = self.loop, Record()
        for earlier in self.record:
            draft.add(earlier)
        salvage(draft, loop.definition, loop.state)
        draft.add(Entry.of("waiting", loop.definition, loop.out()[1], ids=loop.out()[0]))
        draft.add(entry)
        standing = loop.state.evaluations, loop.suggested
        self.loop, renumbered = rebuilt(
            self.problem, loop.algorithm, loop.options, self.initial, draft, standing, kept_of(loop.state)
        )
        self.rebuilt = True
        if self.folder:
            self._state(self._settings)  # so that a kill from here on leaves no checkpoint that seems current
        for new in (entry, *renumbered):
            self._record(new)
        if self.folder:
            self._write_all(self.folder, is_new=False)
            self.save(checkpoint=False)

    def _write_all(self, folder: RunFolder, *, is_new: bool) -> None:
        """Bring the record's settings and every view up to date. The checkpoint vouches for them, so it comes last."""
        loop, record = self.loop, self.record
        before = {} if is_new else record.settings() or {}
        if self.rebuilt and before and not record.is_written:
            self._state(before)
        record.start_writing()
        known = fitted((entry for entry in record if entry.kind == "known"), loop.definition, "known")
        folder.write_start(self.initial if is_new else None, known)
        settings = settings_of(loop, self.registry or load_registry())
        notes = {"run": self.run, "config": folder.write_config(loop), "fingerprint": self._fingerprint}
        self._settings = settings | notes
        if self.rebuilt or not _holds(before, settings | {"revision": self.revision}):
            self._state(self._settings)
        elif not _holds(before, notes):
            self._state(self._settings, step=0)
        folder.cut_table(0 if self.rebuilt or folder.table_differs else loop.state.evaluations)
        folder.fill_table(record, loop.definition, loop.state.evaluations)
        self._checkpoint(folder)
        self.rebuilt = False

    def _state(self, settings: dict[str, Any], step: int = 1) -> None:
        self.revision += step
        standing = [self.loop.state.evaluations, self.loop.suggested]
        self.record.state(settings | {"revision": self.revision, "standing": standing})

    def _checkpoint(self, folder: RunFolder) -> None:
        self._due, self._saved = time.monotonic() + folder.config.checkpoint_seconds, self.loop.state
        self.record.flush(sync=True)
        with folder.unless_in_use():
            settings = self._settings | {"revision": self.revision}
            save_checkpoint(folder.path / CHECKPOINT, settings, self.loop.state, False, "copy", self.record.copy())


def rebuilt(
    problem: Problem,
    algorithm: Algorithm,
    options: Options,
    initial: Floats,
    record: Record,
    standing: tuple[int, int],
    kept: Kept,
) -> tuple[Loop, list[Entry]]:
    """A loop made afresh from all of `record`, and the evaluations that it counts under other numbers than that has.

    `standing` says how many evaluations were counted and how many ids handed out before, at the least.
    """
    definition, entries = problem.define(), list(record)
    counted, issued = standing[0], max([standing[1], *(int(entry.ids.max()) for entry in entries)])
    done = [entry for entry in entries if entry.kind == "done"]
    late = [(number or np.inf, id) for e in done for number, id in zip(e.numbers.tolist(), e.ids.tolist(), strict=True)]
    late = sorted(pair for pair in late if pair[0] > counted)
    number_of = {id: counted + place for place, (_, id) in enumerate(late, 1)}

    paid, moved = [entry for entry in entries if entry.kind in ("known", "salvaged", "done")], []
    for at, entry in enumerate(paid):  # also those that the problem cannot state now, or they would count again later
        numbers = np.array([*map(number_of.get, entry.ids.tolist(), entry.numbers.tolist())], dtype=np.intp)
        paid[at] = entry._replace(numbers=numbers)
        moved += [paid[at].where(numbers != entry.numbers)] if (numbers != entry.numbers).any() else []
    check_outputs(paid, every := fitted(paid, definition, "the record"))
    waiting = fitted((entry for entry in entries if entry.kind == "waiting"), definition, "the record")
    past = Past(
        x=every.x,
        answers=every.answers,
        numbers=every.numbers,
        attempts=every.where(every.numbers > 0).retried,
        evaluations=counted + len(late),
        issued=issued,
        waiting=waiting.ids,
        designs=waiting.x,
    )
    return Loop.start(problem, algorithm, options, initial[issued:], past, **kept), moved


def kept_of(state: SearchState) -> Kept:
    """What outlasts a rebuilding."""
    return Kept(
        release=state.release,
        picked=state.picked,
        iteration=state.iteration,
        history=list(state.history),
        warned=tuple(subject for subject in state.warned if subject == "noisy"),
    )


def salvage(record: Record, definition: Definition, state: SearchState, *, lacks_known: bool = False) -> None:
    """If `record` lacks evaluations that `state` has counted, add the designs that `state` still holds."""
    parts = (state.kept, settled(state.archive) if state.archive else None)
    kept = (part.solutions(definition) for part in parts if part is not None)
    Recovery(record, definition).from_summary(state.evaluations + lacks_known, kept, state.failures)


def _holds(stored: dict[str, Any], settings: Mapping[str, object]) -> bool:
    """Whether what came back from a file has all these `settings`."""
    return all(json.dumps(stored.get(key)) == json.dumps(value) for key, value in settings.items())
