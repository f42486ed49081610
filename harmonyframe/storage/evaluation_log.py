"""`evaluations.csv`, the view of the record that people read: writing it as a run goes, and reading it back."""

import codecs
import itertools
import logging
import shutil
from collections.abc import Callable, Container, Iterator
from pathlib import Path

import numpy as np

from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError
from harmonyframe.platforms import disk
from harmonyframe.platforms.files import FileInUse, changing, remove, replacing, write_text, writing
from harmonyframe.storage import evaluation_rows
from harmonyframe.storage.evaluation_rows import cells_in, text_in, whole_rows
from harmonyframe.storage.record import Entry

EVALUATIONS, STAND_IN = "evaluations.csv", "evaluations.latest.csv"
KNOWN = "start_known.csv"
"""A run's copy of the designs whose values it was given."""

_ROWS_AT_ONCE = 10_000

_log = logging.getLogger(__name__)


class EvaluationLog:
    """The table of evaluations in `folder`. It holds no rows in memory.

    While another program holds the file, a copy of it grows instead. `catch_up` puts the copy in its place once it can.
    """

    def __init__(self, folder: Path, definition: Definition) -> None:
        self._folder, self._definition = folder, definition
        self._path = newest_table(folder)
        self._extras: dict[str, None] = {}

    def append(self, entry: Entry) -> None:
        """Add a row for each evaluation of `entry`."""
        if not len(entry.x):
            return
        others = evaluation_rows.others(entry)
        if new := dict.fromkeys(name for row in others for name in row if name not in self._extras):
            self._widen(new)
        rows = evaluation_rows.rows(entry, others, list(self._extras))
        self._around_holders(lambda: self._write(rows))

    def cut(self, most: int) -> int:
        """Keep the rows as far as they count 1, 2, 3, and at most so many. Returns how many that are."""
        kept = end = 0
        extras = None
        if most and self._path.is_file():
            with writing(self._path), self._path.open("rb") as file:
                header = next(rows := whole_rows(file), b"")
                if (extras := _extras_in(header, self._definition)) is not None:
                    length = len(header) + 1
                    for row in itertools.islice(rows, most):
                        length += len(row) + 1
                        if not row.startswith(b"%d," % (kept + 1)) or file.tell() != length:
                            break
                        kept, end = kept + 1, length
        self._extras = dict.fromkeys(extras if extras and kept else ())

        def truncate() -> None:
            with changing(self._path), self._path.open("ab") as file:
                file.truncate(end)

        if not self._path.is_file() or self._path.stat().st_size != end:
            self._around_holders(truncate)
        if not kept:
            self._around_holders(lambda: self._write(b""))
        return kept

    def catch_up(self) -> None:
        """Put the copy in the place of the table, if no other program holds that any more."""
        if self._path.name == STAND_IN:
            with changing(self._folder / EVALUATIONS):
                disk.replace(self._path, self._folder / EVALUATIONS)
            self._path = self._folder / EVALUATIONS

    def _write(self, rows: bytes) -> None:
        with changing(self._path), self._path.open("ab") as file:
            file.write(rows if file.tell() else self._header(self._extras) + rows)

    def _header(self, extras: dict[str, None]) -> bytes:
        return evaluation_rows.header([*self._definition.names, *extras])

    def _widen(self, new: dict[str, None]) -> None:
        def write() -> None:
            with replacing(self._path) as wider, self._path.open("rb") as old:
                next(rows := whole_rows(old), None)
                wider.write(self._header(self._extras | new))
                for cells in map(cells_in, rows):
                    wider.write(b",".join(cells[:-3] + [b""] * len(new) + cells[-3:]) + b"\n")

        if self._path.is_file():
            self._around_holders(write)
        self._extras |= new

    def _around_holders(self, change: Callable[[], None]) -> None:
        try:
            change()
        except FileInUse as error:
            if self._path.name == STAND_IN:
                raise
            with replacing(self._folder / STAND_IN) as copy:
                if self._path.is_file():
                    with self._path.open("rb") as held:
                        shutil.copyfileobj(held, copy)
            self._path = self._folder / STAND_IN
            _log.warning("%s. Until then it is stale, and %s has every row", error, STAND_IN)
            change()


def write_evaluations(path: Path, entry: Entry) -> None:
    """Replace `path` with a whole table of the same form."""
    others = evaluation_rows.others(entry)
    extras = list(dict.fromkeys(name for row in others for name in row))
    with replacing(path) as file:
        file.write(evaluation_rows.header([*entry.definition.names, *extras]))
        file.write(evaluation_rows.rows(entry._replace(numbers=np.arange(len(entry.x)) + 1), others, extras))


def clear_table(folder: Path) -> None:
    """Remove the table. If another program holds it, an empty copy stands in for it, and `FileInUse` says so."""
    remove(folder / STAND_IN)
    try:
        remove(folder / EVALUATIONS)
    except FileInUse:
        write_text(folder / STAND_IN, "")
        raise


def newest_table(folder: Path) -> Path:
    """The file in `folder` that has the most rows."""
    return folder / (STAND_IN if (folder / STAND_IN).exists() else EVALUATIONS)


def read_table(path: Path, definition: Definition, without: Container[int] = ()) -> Iterator[Entry | None]:
    """The rows of a table whose numbers are not among `without`. None stands for what is not as a run wrote it."""
    if not path.is_file():
        return
    with writing(path), path.open("rb") as file:
        if (extras := _extras_in(next(rows := whole_rows(file), b""), definition)) is None:
            yield from (None for _ in itertools.islice(rows, 1))
            return
        new = (row for row in rows if not (number := row.partition(b",")[0]).isdigit() or int(number) not in without)
        while some := list(itertools.islice(new, _ROWS_AT_ONCE)):
            yield from _readable(some, extras, definition)


def _readable(rows: list[bytes], extras: list[str], definition: Definition) -> Iterator[Entry | None]:
    try:
        yield evaluation_rows.entry_in(rows, extras, definition)
    except (ValueError, OverflowError, InputError):
        if len(rows) == 1:
            yield None
        else:
            for half in (rows[: len(rows) // 2], rows[len(rows) // 2 :]):
                yield from _readable(half, extras, definition)


def _extras_in(header: bytes, definition: Definition) -> list[str] | None:
    """The names of the extra outputs in the first row of a table; None if a run of this problem did not write it."""
    names = [text_in(cell) for cell in cells_in(header.removeprefix(codecs.BOM_UTF8))]
    extras = names[1 + len(definition.names) : -3]
    first, *last = evaluation_rows.bookkeeping([*definition.names, *extras])
    return extras if names == [first, *definition.names, *extras, *last] else None
