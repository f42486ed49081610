"""Writing `evaluations.csv` as a run goes."""

import codecs
import logging
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError, brief
from harmonyframe.platforms import disk
from harmonyframe.platforms.files import FileInUse, changing, remove, replacing, write_text, writing
from harmonyframe.storage import evaluation_rows
from harmonyframe.storage.evaluation_rows import cells_in, text_in, whole_rows

EVALUATIONS, STAND_IN = "evaluations.csv", "evaluations.latest.csv"
KNOWN = "start_known.csv"
"""A run's copy of the designs whose values it was given."""

_log = logging.getLogger(__name__)


class EvaluationLog:
    """The table of evaluations in `folder`, of which the first `keep` stay. It holds no rows in memory.

    While another program holds the file, a copy of it grows instead. `sync` puts the copy in its place once it can.
    """

    def __init__(self, folder: Path, definition: Definition, keep: int) -> None:
        self._folder, self._definition = folder, definition
        self._path = newest_table(folder)
        self._extras: dict[str, None] = {}
        with writing(self._path):
            if self._path.is_file():
                with self._path.open("rb") as file:
                    if header := next(whole_rows(file), None):
                        self._extras = dict.fromkeys(extras_in(header, definition, self._path))
        self.cut(keep)

    def append(self, first: int, x: Floats, answers: Answers, seconds: Floats | None = None) -> None:
        """Add a row for each of x (n, d), numbered from `first`. `seconds` (n,) is how long each took."""
        if new := dict.fromkeys(name for extras in answers.extras for name in extras if name not in self._extras):
            self._widen(new)
        rows = evaluation_rows.rows(self._definition.space, list(self._extras), first, x, answers, seconds)
        self._around_holders(lambda: self._write(rows))

    def begin(self) -> None:
        """Write the header, if the file is not there yet."""
        if not self._path.exists() or not self._path.stat().st_size:
            self._write(b"")

    def cut(self, keep: int) -> None:
        """Drop the rows numbered above `keep`, and a row that was cut short."""
        if not self._path.is_file():
            return

        def stays(row: bytes) -> bool:
            return not (number := row.partition(b",")[0]).isdigit() or int(number) <= keep

        with writing(self._path), self._path.open("rb") as file:
            end = length = 0
            for row in filter(stays, whole_rows(file)):
                end, length = file.tell(), length + len(row) + 1
            size = file.tell()

        def truncate() -> None:
            with changing(self._path):
                os.truncate(self._path, end)

        if end != length:  # another program has sorted the rows, or changed their line ends
            self._rewrite(self._extras, lambda row: row if stays(row) else None)
        elif end < size:
            self._around_holders(truncate)

    def blank(self, extra: str, outdated: Callable[[str], bool]) -> None:
        """Empty the cells of an extra output whose text is `outdated`."""

        def blanked(row: bytes) -> bytes:
            cells, at = cells_in(row), 1 + len(self._definition.names) + list(self._extras).index(extra)
            return b",".join(b"" if i == at and outdated(text_in(cell)) else cell for i, cell in enumerate(cells))

        if extra in self._extras and self._path.is_file():
            self._rewrite(self._extras, blanked)

    def sync(self) -> None:
        """Force the rows onto the disk. Raises `OSError`."""
        if self._path.is_file():
            try:
                with self._path.open("ab") as file:
                    os.fsync(file.fileno())
                if self._path.name == STAND_IN:
                    disk.replace(self._path, self._folder / EVALUATIONS)
                    self._path = self._folder / EVALUATIONS
            except OSError as error:
                if not disk.is_in_use(error):
                    raise

    def _write(self, rows: bytes) -> None:
        with changing(self._path), self._path.open("ab") as file:
            file.write(rows if file.tell() else self._header(self._extras) + rows)

    def _header(self, extras: dict[str, None]) -> bytes:
        return evaluation_rows.header([*self._definition.names, *extras])

    def _widen(self, new: dict[str, None]) -> None:
        def padded(row: bytes) -> bytes:
            cells = cells_in(row)
            return b",".join(cells[:-3] + [b""] * len(new) + cells[-3:])

        if self._path.is_file():
            self._rewrite(self._extras | new, padded)
        self._extras |= new

    def _rewrite(self, extras: dict[str, None], change: Callable[[bytes], bytes | None]) -> None:
        def write() -> None:
            with replacing(self._path) as new, self._path.open("rb") as old:
                next(rows := whole_rows(old), None)
                new.write(self._header(extras))
                new.writelines(row + b"\n" for row in map(change, rows) if row)

        self._around_holders(write)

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


def write_evaluations(path: Path, definition: Definition, x: Floats, answers: Answers) -> None:
    """Replace `path` with a whole table of the same form."""
    extras = list(dict.fromkeys(name for row in answers.extras for name in row))
    with replacing(path) as file:
        file.write(evaluation_rows.header([*definition.names, *extras]))
        file.write(evaluation_rows.rows(definition.space, extras, 1, x, answers, None))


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


def extras_in(header: bytes, definition: Definition, path: Path) -> list[str]:
    """The names of the extra outputs in the first row of a table."""
    names = [text_in(cell) for cell in cells_in(header.removeprefix(codecs.BOM_UTF8))]
    extras = names[1 + len(definition.names) : -3]
    first, *last = evaluation_rows.bookkeeping([*definition.names, *extras])
    if names != [first, *definition.names, *extras, *last]:
        raise InputError(
            f"{path} has the columns {brief(names)}, which are not those that its run wrote; restore the file, "
            "or move it away, and a resumed run begins a new one"
        )
    return extras
