"""The folder of a run: which run it may hold, and what is written when."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

import attrs

from harmonyframe.config.run import RunConfig, dump_config
from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import InputError, StorageError
from harmonyframe.engine.loop import Loop
from harmonyframe.interfaces.evaluator import Outage
from harmonyframe.platforms.files import FileInUse, remove, write_text, writing
from harmonyframe.platforms.signals import signals_as_exit
from harmonyframe.registry.registry import Registry
from harmonyframe.runs.checkpoints import load_checkpoint, save_checkpoint
from harmonyframe.storage.evaluation_log import (
    EVALUATIONS,
    KNOWN,
    STAND_IN,
    EvaluationLog,
    clear_table,
    write_evaluations,
)
from harmonyframe.storage.journal import Journal
from harmonyframe.storage.results import RESULT_FILES, save_result
from harmonyframe.tables.writing import write_csv

IfExists: TypeAlias = Literal["error", "resume", "overwrite"]

CONFIG, CHECKPOINT, JOURNAL, INITIAL, PICTURE = "run.toml", "checkpoint.npz", "journal.log", "start.csv", "front.png"
_ACHIEVED = (*RESULT_FILES, EVALUATIONS, STAND_IN)
_STATE = (INITIAL, KNOWN, CONFIG, CHECKPOINT, JOURNAL)
_FILES = (*_ACHIEVED, *_STATE, PICTURE)
_RESERVE, _RESERVE_BYTES = ".reserve.partial", 2**16
"""Space that is given up when the disk is full, so that the last evaluations can still be journalled."""

_SAVING_SHARE = 0.05
"""Checkpoints come less often where they would take more than this share of the time."""

_log = logging.getLogger(__name__)


class Start(NamedTuple):
    """A new loop, and what the user gave it."""

    loop: Loop
    initial: Floats
    known: tuple[Floats, Answers]


class RunFolder:
    """One run in a folder that this process holds. A run that is refused changes nothing: `keeping` writes first."""

    journal: Journal
    table: EvaluationLog

    def __init__(
        self,
        path: Path,
        config: RunConfig,
        registry: Registry,
        start: Callable[[], Start],
        if_exists: IfExists,
        accept_changes: bool,
    ) -> None:
        self._path, self._config, self._registry = path, config, registry
        self._fingerprint = config.problem.fingerprint()
        self._overwrite = if_exists == "overwrite"
        self._start: Start | None = None
        self._due, self._saved = 0.0, -1
        self._stale: set[str] = set()
        if if_exists == "resume" and (path / CHECKPOINT).exists():
            self.loop, _ = load_checkpoint(
                path / CHECKPOINT,
                config.problem,
                registry,
                algorithm=config.algorithm,
                options=config,
                accept_changes=accept_changes,
            )
            _log.info("resuming %s after %d evaluations", path, self.loop.state.evaluations)
            return
        precious = {"error": _FILES, "resume": _ACHIEVED, "overwrite": ()}[if_exists]
        if taken := [name for name in precious if (path / name).exists()]:
            raise InputError(
                f"{path} already holds {taken[0]}; choose another folder, go on with `harmonyframe resume` "
                "(if_exists='resume'), or replace it with --overwrite (if_exists='overwrite')"
            )
        self._start = start()
        self.loop = self._start.loop

    @contextlib.contextmanager
    def keeping(self, achieved: Callable[[], bool]) -> Iterator[None]:
        """Save the start, and let signals end the block. A new run that fails before it `achieved` anything goes."""
        if self._overwrite:
            self._clear()
        elif self._start:
            remove(self._path / JOURNAL)
        self.journal = Journal(self._path / JOURNAL)
        self.table = EvaluationLog(self._path, self.loop.definition, self.loop.state.evaluations)
        try:
            with signals_as_exit():
                with self._unless_in_use() if self._start is None else contextlib.nullcontext():
                    write_config(self._path, self._config, self.loop, self._registry, self._start)
                self._checkpoint()
                self.table.begin()
                with contextlib.suppress(OSError):
                    (self._path / _RESERVE).write_bytes(b"\xff" * _RESERVE_BYTES)
                yield
        except Exception as error:
            resumable = isinstance(error, Outage | StorageError) and not isinstance(error, InputError)
            if self._start and not resumable and not achieved():
                self._clear()  # so that the corrected run can use the same folder
            raise
        finally:
            self.free_reserve()

    def free_reserve(self) -> None:
        """Make a little room on a full disk."""
        with contextlib.suppress(OSError):
            (self._path / _RESERVE).unlink()

    def save_if_due(self) -> None:
        """Save a checkpoint and the result so far, if there is more to save and enough time has passed."""
        if (started := time.monotonic()) >= self._due and self.loop.state.evaluations != self._saved:
            self.save()
            if self._config.checkpoint_seconds:
                self._due = max(self._due, started + (time.monotonic() - started) / _SAVING_SHARE)

    def save(self, *, checkpoint: bool = True) -> None:
        """Save a checkpoint, then the result so far. A file that another program holds is left stale."""
        if checkpoint:
            with self._unless_in_use():
                self._checkpoint()
        if self.loop.has_result:
            with self._unless_in_use():
                save_result(self.loop.result(), self._path, overwrite=True)

    def _checkpoint(self) -> None:
        path, state = self._path / CHECKPOINT, self.loop.state
        self._due, self._saved = time.monotonic() + self._config.checkpoint_seconds, state.evaluations
        with writing(path):  # a checkpoint vouches for the rows of its evaluations
            self.table.sync()
        save_checkpoint(path, self.loop, self._fingerprint, self._registry, asked=False)
        waiting = {batch.first + place for batch in state.batches for place in batch.waiting.tolist()}
        self.journal.restart(lambda number: number > state.issued or number in waiting)

    @contextlib.contextmanager
    def _unless_in_use(self) -> Iterator[None]:
        try:
            yield
        except FileInUse as error:
            if str(error) not in self._stale:
                self._stale.add(str(error))
                _log.warning("%s. It is stale until a later save, or a resume, can replace it", error)

    def _clear(self) -> None:
        for name in _STATE:
            remove(self._path / name)
        for name in (*RESULT_FILES, PICTURE):
            with self._unless_in_use():
                remove(self._path / name)
        with self._unless_in_use():
            clear_table(self._path)


def write_config(folder: Path, config: RunConfig, loop: Loop, registry: Registry, start: Start | None) -> None:
    """Write `run.toml`, if a config can name the problem, and for a new run copies of the designs that it was given."""
    initial, known = folder / INITIAL, folder / KNOWN
    # The originals may change, and the run must stay repeatable.
    if start and len(start.initial):
        space = loop.definition.space
        write_csv(initial, [variable.name for variable in space.variables], space.cells(start.initial))
    if start and len(start.known[0]):
        write_evaluations(known, loop.definition, *start.known)
    try:
        config = attrs.evolve(
            config,
            algorithm=loop.algorithm,
            seed=loop.options.seed,
            initial=initial if initial.exists() else None,
            known=known if known.exists() else None,
        )
        text = dump_config(config, folder, registry=registry)
    except InputError as error:
        _log.info("%s is not written: %s", CONFIG, error)
    else:
        note = f"# The algorithm is {loop.state.picked!r}, picked for this budget and problem.\n"
        write_text(folder / CONFIG, note + text if loop.state.picked else text)
