"""The files of a run that are views of its record, or copies of what it was given."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, TypeAlias

import attrs
import numpy as np

from harmonyframe.config.run import RunConfig, dump_config
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError
from harmonyframe.core.result import Result
from harmonyframe.engine.loop import Loop
from harmonyframe.platforms.files import FileInUse, remove, write_text
from harmonyframe.registry.registry import Registry
from harmonyframe.storage.bundle import CHECKPOINT
from harmonyframe.storage.evaluation_log import (
    EVALUATIONS,
    KNOWN,
    STAND_IN,
    EvaluationLog,
    clear_table,
    write_evaluations,
)
from harmonyframe.storage.evaluations import fitted
from harmonyframe.storage.journal import JOURNAL
from harmonyframe.storage.record import RECORD, Entry, Record
from harmonyframe.storage.results import RESULT_FILES, save_result
from harmonyframe.tables.writing import write_csv

IfExists: TypeAlias = Literal["error", "resume", "overwrite"]

CONFIG, INITIAL, PICTURE = "run.toml", "start.csv", "front.png"
_ACHIEVED = (*RESULT_FILES, EVALUATIONS, STAND_IN)
_STATE = (INITIAL, KNOWN, CONFIG, CHECKPOINT, RECORD, JOURNAL)
_RESERVE, _RESERVE_BYTES = ".reserve.partial", 2**16
"""Space that is given up when the disk is full, so that the last evaluations can still be recorded."""

_log = logging.getLogger(__name__)


def holds_search(folder: Path) -> bool:
    """Whether a search can go on in `folder`."""
    return (folder / CHECKPOINT).exists() or Record(folder / RECORD).settings() is not None


def config_in(folder: Path) -> Path | None:
    """The `run.toml` of a run, written again from the record if need be. None if the run has none."""
    path, text = folder / CONFIG, (Record(folder / RECORD).settings() or {}).get("config", "")
    left = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
    if text.startswith(left) and text[len(left) :].strip():
        _log.warning("%s was lost or cut short, and is written again from the record", path)
        write_text(path, text)
    return path if path.exists() else None


def refuse_taken(folder: Path, if_exists: IfExists) -> None:
    """Keep a new run from replacing what another left in `folder`."""
    precious = {"error": (*_ACHIEVED, *_STATE, PICTURE), "resume": _ACHIEVED, "overwrite": ()}[if_exists]
    if taken := [name for name in precious if (folder / name).exists()]:
        resume = "go on with `harmonyframe resume` (if_exists='resume')"
        fix = resume if holds_search(folder) else f"where its {EVALUATIONS} can be `known`"
        raise InputError(
            f"{folder} already holds {taken[0]}; choose another folder, {fix}, or replace it with --overwrite "
            "(if_exists='overwrite')"
        )


class RunFolder:
    """Writes the views of one run. A file that another program holds is left stale, with a warning."""

    def __init__(self, path: Path, config: RunConfig, registry: Registry) -> None:
        self.path, self.config, self._registry = path, config, registry
        self._table = EvaluationLog(path, config.problem.define())
        self.table_differs = False
        """Whether somebody has changed the table, so that it is to be written again."""
        self._rows = 0
        self._early: dict[int, Entry] = {}
        self._stale: set[str] = set()

    def tabulate(self, entry: Entry, *, counted: bool) -> None:
        """Let the table grow up to the first gap. Until the search has `counted` them, their numbers can change."""
        if counted:
            self._early.clear()
            if entry.numbers[0] <= self._rows:
                entry = entry.where(entry.numbers > self._rows)
        if len(entry.numbers):
            self._early[int(entry.numbers[0])] = entry
        while (ready := self._early.pop(self._rows + 1, None)) is not None:
            self._table.append(ready)
            self._rows += len(ready.numbers)

    def cut_table(self, keep: int) -> None:
        """Drop the rows after the first `keep`."""
        self._rows, self._early = self._table.cut(keep), {}

    def fill_table(self, record: Record, definition: Definition, counted: int, *, more: bool = False) -> None:
        """Add the rows that the table lacks of the first `counted`; with `more`, also of all later ones."""
        if more or self._rows < counted:
            done = (entry for entry in record if entry.kind == "done")
            missing = (entry.where((entry.numbers > self._rows) | (entry.numbers == 0)) for entry in done)
            entry = fitted((entry for entry in missing if len(entry.ids)), definition, str(self.path))
            late = entry.numbers == 0
            last = max(counted, entry.numbers.max(initial=0))
            entry = entry._replace(numbers=np.where(late, last + late.cumsum(), entry.numbers))
            self._table.append(entry if more else entry.where(entry.numbers <= counted))
        self._rows = counted

    def write_start(self, initial: Floats | None, known: Entry) -> None:
        """Copy the designs that the run was given. The originals may change, and the run must stay repeatable."""
        space = known.definition.space
        with self.unless_in_use():
            if initial is not None and len(initial):
                write_csv(self.path / INITIAL, [variable.name for variable in space.variables], space.cells(initial))
            if len(known.x):
                write_evaluations(self.path / KNOWN, known)

    def write_config(self, loop: Loop) -> str:
        """Write `run.toml`, if a config can name the problem. Returns its text."""
        initial, known = (path if (path := self.path / name).exists() else None for name in (INITIAL, KNOWN))
        try:
            config = attrs.evolve(
                self.config, algorithm=loop.algorithm, seed=loop.options.seed, initial=initial, known=known
            )
            text = dump_config(config, self.path, registry=self._registry)
        except InputError as error:
            _log.info("%s is not written: %s", CONFIG, error)
            return ""
        if loop.state.picked:
            text = f"# The algorithm is {loop.state.picked!r}, picked for this budget and problem.\n{text}"
        with self.unless_in_use():
            write_text(self.path / CONFIG, text)
        return text

    def write_result(self, result: Result | None) -> None:
        """Replace the result's files, or remove them if there is no result."""
        with contextlib.suppress(FileInUse):
            self._table.catch_up()
        with self.unless_in_use():
            if result is not None:
                save_result(result, self.path, overwrite=True)
            for name in RESULT_FILES if result is None else ():
                remove(self.path / name)

    @contextlib.contextmanager
    def reserving(self) -> Iterator[None]:
        """Hold a little room on the disk, until `free_reserve` or the end of the block."""
        with contextlib.suppress(OSError):
            (self.path / _RESERVE).write_bytes(b"\xff" * _RESERVE_BYTES)
        try:
            yield
        finally:
            self.free_reserve()

    def free_reserve(self) -> None:
        """Make a little room on a full disk."""
        with contextlib.suppress(OSError):
            (self.path / _RESERVE).unlink()

    @contextlib.contextmanager
    def unless_in_use(self) -> Iterator[None]:
        """Warn once of a file that another program holds, and go on."""
        try:
            yield
        except FileInUse as error:
            if str(error) not in self._stale:
                self._stale.add(str(error))
                _log.warning("%s. It is stale until a later save, or a resume, can replace it", error)

    def clear(self) -> None:
        """Remove every file of a run."""
        for name in _STATE:
            remove(self.path / name)
        for name in (*RESULT_FILES, PICTURE):
            with self.unless_in_use():
                remove(self.path / name)
        with self.unless_in_use():
            clear_table(self.path)
        self._table = EvaluationLog(self.path, self.config.problem.define())
