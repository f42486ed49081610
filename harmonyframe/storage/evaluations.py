"""The evaluations of a search as users read them: a view of its record."""

import contextlib
import logging
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import attrs
import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Bools, Floats, Ints
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError
from harmonyframe.core.result import Result, Solutions
from harmonyframe.platforms.files import is_held
from harmonyframe.storage import trees
from harmonyframe.storage.bundle import CHECKPOINT, CHECKPOINT_VERSION, Damaged, reading_bundle
from harmonyframe.storage.evaluation_log import newest_table
from harmonyframe.storage.evaluation_rows import bookkeeping
from harmonyframe.storage.record import RECORD, Entry, Record, joined
from harmonyframe.storage.recovery import Recovery
from harmonyframe.storage.results import RESULT_FILES, load_result
from harmonyframe.tables.refit import refit, refit_designs
from harmonyframe.tables.sheet_files import sheets_in
from harmonyframe.tables.worksheets import id_label

_log = logging.getLogger(__name__)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Evaluations(Solutions):
    """The evaluations of a run, in its order, with their raw readings. A value that an evaluation did not give is NaN.

    `records` and `to_frame` end with the columns `evaluation`, `outcome`, `cause` and `seconds`.

    Attributes:
        numbers: (n,) their numbers in the run, from 1; 0 for a design whose values were known.
        causes: For each, why it failed; empty if it did not.
        seconds: (n,) how long each took. The rows of a vectorised call share its time.
        ids: (n,) the id under which each was suggested; 0 for a design whose values were known.
        answers: Their outputs with the standard errors that came with them, and which readings were not measured.
    """

    numbers: Ints
    causes: Sequence[str]
    seconds: Floats
    ids: Ints = attrs.field()
    answers: Answers = attrs.field()

    @ids.default
    def _as_numbered(self) -> Ints:
        return self.numbers

    @answers.default
    def _all_measured(self) -> Answers:
        return Answers(self.f, self.g, self.extras, {row: cause for row, cause in enumerate(self.causes) if cause})

    @property
    def failed(self) -> Bools:
        """(n,) which of them failed."""
        return self.answers.failed

    def _others(self) -> list[dict[str, Any]]:
        """The extra outputs, and last `evaluation`, `outcome`, `cause` and `seconds`."""
        others = super()._others()
        blank = dict.fromkeys(key for other in others for key in other)
        names = bookkeeping([*self.definition.names, *self.definition.outputs, *blank])
        outcomes = np.where(self.failed, "failed", "ok").tolist()
        books = zip(self.numbers.tolist(), outcomes, self.causes, self.seconds.tolist(), strict=True)
        return [blank | other | dict(zip(names, book, strict=True)) for other, book in zip(others, books, strict=True)]

    def _summary(self) -> str:
        return f"{len(self)} evaluations, {self.failed.sum()} failed"

    def __repr__(self) -> str:
        return f"<Evaluations: {self._summary()}>"


def fitted(entries: Iterable[Entry], definition: Definition, place: str) -> Entry:
    """`entries` as one, as `definition` sees them, without the rows that it cannot state.

    Known designs come first, then evaluations by number. A design that was given again keeps its later values.
    """
    groups: list[list[Entry]] = []
    for entry in entries:
        if groups and "known" != entry.kind == groups[-1][0].kind and entry.definition is groups[-1][0].definition:
            groups[-1].append(entry)
        else:
            groups.append([entry])
    known, others = Entry.of("known", definition, np.empty((0, len(definition.variables)))), []
    for entry in _refitted([joined(group) for group in groups], definition, place):
        if entry.kind != "known":
            others.append(entry)
            continue
        if len(known.x):
            again = {design.tobytes() for design in entry.x}
            known = known.where(np.array([design.tobytes() not in again for design in known.x], dtype=np.bool_))
        known = joined([known, entry])
    whole = joined([known, *others])
    last = np.where((whole.numbers == 0) & (whole.ids > 0), whole.ids, 0)  # finished, and not yet counted
    order = np.lexsort((whole.numbers, last))
    return whole if (np.diff(order) > 0).all() else whole.take(order)


def _refitted(entries: Sequence[Entry], definition: Definition, place: str) -> Iterable[Entry]:
    for entry in entries:
        if entry.definition == definition:
            yield entry._replace(definition=definition)
        elif entry.kind == "waiting":
            rows, x = refit_designs(entry.definition, entry.x, definition, place)
            yield Entry.of(entry.kind, definition, x, ids=entry.ids[rows])
        else:
            rows, x, answers = refit(entry.definition, entry.x, entry.answers, definition, place, strict=False)
            yield entry.take(rows)._replace(definition=definition, x=x, answers=answers)


def check_outputs(entries: Sequence[Entry], whole: Entry) -> None:
    """Refuse an objective or a constraint that none of `entries` has. `whole` is what `fitted` made of them."""
    absent = whole.answers.absent
    lacks = absent is not None and (absent | whole.answers.failed[:, None]).all(axis=0).any()
    if lacks and all(entry.definition != whole.definition for entry in entries):
        for entry in entries:
            refit(entry.definition, entry.x, entry.answers, whole.definition, "the record")


def evaluations_in(record: Record, definition: Definition, place: str, *, known: bool) -> Evaluations:
    """The view of `record`."""
    kinds = ("done", "known", "salvaged") if known else ("done",)
    entry = fitted((entry for entry in record if entry.kind in kinds), definition, place)
    numbers, answers = entry.numbers.copy(), entry.answers
    last = (numbers == 0) & (entry.ids > 0)
    numbers[last] = numbers.max(initial=0) + 1 + np.arange(last.sum())
    return Evaluations(
        definition=definition,
        x=entry.x,
        f=answers.f,
        g=answers.g,
        extras=answers.extras,
        numbers=numbers,
        causes=[answers.causes.get(row, "") for row in range(len(answers))],
        seconds=entry.seconds,
        ids=entry.ids,
        answers=answers,
    )


def load_evaluations(
    folder: str | os.PathLike[str], definition: Definition | None = None, *, known: bool = False
) -> Evaluations:
    """Every evaluation of the run in `folder`. The run may still be going.

    Args:
        folder: The run's folder. The path of its `evaluations.csv` works too.
        definition: The problem by whose names they are read; by default, the run's latest.
        known: Also give, first, the designs whose values the run was given. In a folder of release 1.0.0, which kept
            no evaluations, the designs of its result count among these.
    """
    folder = Path(folder).parent if Path(folder).is_file() else Path(folder)
    result = _result_in(folder)  # read first, so that the record has at least as many, also while the run goes on
    record = Record(folder / RECORD)
    settings = settings_in(folder, record)
    own = trees.unpack_definition(settings["definition"]) if settings else result.definition if result else definition
    has_rows = (folder / RECORD).exists() or newest_table(folder).exists()
    if own is None or not (has_rows or (known and result)):
        raise InputError(
            f"{folder} holds no evaluations; give the folder of a run. Runs keep them since release 1.1.0, and "
            "hf.load_result reads what an earlier one kept"
        )
    recovery = Recovery(record, own)
    recovery.from_tables(folder, 0, {}, id_label(own) if sheets_in(folder) else "", newer=False)
    if recovery.unreadable and not (folder / RECORD).exists():
        raise InputError(f"{newest_table(folder)} was changed, and is not as its run wrote it; restore it")
    if known and result and result.errors is None and result.definition == own:
        recovery.from_summary(result.evaluations, (result, result.archive, result.least_violating), result.failures)
    return evaluations_in(record, definition or own, str(folder), known=known)


class FolderStatus(NamedTuple):
    """How a run stands: its `budget` if that is known, and when it last wrote, as a POSIX time."""

    state: Literal["running", "finished", "stopped", "waiting"]
    budget: int | None
    written: float


def folder_status(folder: Path) -> FolderStatus:
    """Whether the run in `folder` is going, has ended, was cut off, or waits for people's results."""
    record, result = Record(folder / RECORD), _result_in(folder)
    settings = settings_in(folder, record)
    files = [path for name in (RECORD, CHECKPOINT, RESULT_FILES[0]) if (path := folder / name).exists()]
    budget = settings["options"]["evaluations"] if settings else None
    written = max(path.stat().st_mtime for path in files or [folder])
    if is_held(folder):
        return FolderStatus("running", budget, written)
    reason = result.stop_reason if result else "unfinished"
    if result and reason != "unfinished" and (reason != "evaluations" or result.evaluations >= (budget or 0)):
        return FolderStatus("finished", budget, written)
    waits = sheets_in(folder) or any(entry.kind == "waiting" for entry in record)
    return FolderStatus("waiting" if waits else "stopped", budget, written)


def settings_in(folder: Path, record: Record) -> dict[str, Any] | None:
    """The run's latest settings. On the way, `record` is mended from the checkpoint."""
    settings, path = record.settings(), folder / CHECKPOINT
    if path.exists():
        with contextlib.suppress(Damaged), reading_bundle(path, "checkpoint", CHECKPOINT_VERSION) as tree:
            same_run = settings is None or settings["run"] == tree.get("run")
            return record.settings() if same_run and record.mend(bytes(tree.get("copy", b""))) else settings or tree
    return settings


def _result_in(folder: Path) -> Result | None:
    with contextlib.suppress(Damaged):
        return load_result(folder) if (folder / RESULT_FILES[0]).exists() else None
    return None
