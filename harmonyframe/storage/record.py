"""The record of a search: every evaluation, in entries that are only ever appended.

A later entry for an id takes the place of the earlier ones, so a correction is a new entry. In a file, an entry is a
frame: a line end, the CRC-32 of a JSON document, that document, a line end, and the float64 numbers that the document
announces with their own CRC-32. A damaged frame is passed over, and the frames after it are still read.
"""

import contextlib
import io
import json
import os
import zlib
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, Literal, NamedTuple, TypeAlias

import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.definition import Definition
from harmonyframe.platforms.files import replacing, writing
from harmonyframe.storage import trees
from harmonyframe.storage.bundle import check_version

VERSION = 3
RECORD = "record.bin"

WINDOW = 2**22
"""How many values a record without a file holds: 32 MB, or about 100,000 evaluations of 30 variables."""

_COPIED = 2**21
"""Up to so many bytes of a record, or some thousands of slow evaluations, are also kept in the checkpoint."""

_ENTRY_VALUES = 100
"""The memory that an entry takes beside its arrays, counted in values."""

Kind: TypeAlias = Literal["done", "known", "salvaged", "waiting", "withdrawn", "void"]
"""Evaluated by the search; given with its values; all that an older file kept of it; handed out; given up; or
failed in an outage, and to be evaluated again."""


class Entry(NamedTuple):
    """n designs of one kind, in the user's units.

    Attributes:
        kind: What became of them.
        definition: The problem as it was then.
        ids: (n,) their ids; 0 for designs that the search did not hand out.
        numbers: (n,) their places among the evaluations, from 1; 0 while they have none.
        x: (n, d) the designs.
        answers: Their outputs, with a cause for each row that failed.
        seconds: (n,) the time that each took.
        retried: Failed attempts that another one followed: the row and the cause.
        suggested: If they were reported singly, how many designs had been handed out by then.
    """

    kind: Kind
    definition: Definition
    ids: Ints
    numbers: Ints
    x: Floats
    answers: Answers
    seconds: Floats
    retried: Sequence[tuple[int, str]] = ()
    suggested: int | None = None

    @classmethod
    def of(
        cls, kind: Kind, definition: Definition, x: Floats, answers: Answers | None = None, ids: Ints | None = None
    ) -> "Entry":
        """An entry without numbers and times. Without `answers`, zeros stand for them."""
        zeros, m, k = np.zeros(len(x), dtype=np.intp), len(definition.objectives), len(definition.constraints)
        answers = Answers(np.zeros((len(x), m)), np.zeros((len(x), k))) if answers is None else answers
        return cls(kind, definition, zeros if ids is None else ids, zeros, x, answers, np.full(len(x), np.nan))

    def take(self, rows: Ints) -> "Entry":
        """The part at `rows`."""
        places = {row: new for new, row in enumerate(rows.tolist())} if self.retried else {}
        return self._replace(
            ids=self.ids[rows],
            numbers=self.numbers[rows],
            x=self.x[rows],
            answers=self.answers.take(rows.tolist()),
            seconds=self.seconds[rows],
            retried=[(places[row], cause) for row, cause in self.retried if row in places],
        )

    def keys(self) -> list[bytes]:
        """What tells a row's design and readings from others. All that is not finite is alike, as in a table."""
        values = np.hstack([self.x, self.answers.f, self.answers.g])
        return [row.tobytes() for row in np.where(np.isfinite(values), values + 0.0, np.inf)]

    def where(self, mask: Any) -> "Entry":
        """The part at the rows of a mask."""
        return self if mask.all() else self.take(mask.nonzero()[0])


def joined(entries: Sequence[Entry]) -> Entry:
    """Entries of one definition as one, which is of the kind of the first."""
    if len(entries) == 1:
        return entries[0]
    starts = np.cumsum([0, *(len(entry.ids) for entry in entries)]).tolist()
    ids, numbers, x, seconds = map(
        np.concatenate, zip(*((e.ids, e.numbers, e.x, e.seconds) for e in entries), strict=True)
    )
    retried = [(start + row, cause) for e, start in zip(entries, starts, strict=False) for row, cause in e.retried]
    answers = Answers.joined([entry.answers for entry in entries])
    return entries[0]._replace(ids=ids, numbers=numbers, x=x, answers=answers, seconds=seconds, retried=retried)


class Record:
    """The entries in the file `path`, then those in memory. It writes only after `start_writing`.

    Without a file, the oldest entries are forgotten beyond `window` values.
    """

    def __init__(self, path: Path | None = None, window: float = np.inf) -> None:
        self.path, self._window = path, window
        self._memory: deque[Entry] = deque()
        self._values = 0
        self._mended = b""
        self._encoder: _Encoder | None = None

    @property
    def is_written(self) -> bool:
        """Whether entries go into the file as they are added."""
        return self._encoder is not None

    @property
    def forgets_all(self) -> bool:
        """Whether it is of no use to add entries."""
        return not self._window

    def size(self) -> int:
        """The bytes in its file."""
        return self.path.stat().st_size if self.path and self.path.is_file() else 0

    def copy(self) -> bytes:
        """Its file, if that is small. No table holds ids, waiting designs, or values that are no longer listed."""
        return self._start(_COPIED) if self.size() <= _COPIED else b""

    def mend(self, copy: bytes) -> bool:
        """Whether the file has lost some of an earlier `copy`. If so, the next writing puts that back."""
        if self._start(len(copy)) != copy:
            had = Counter(_frame(document) for document, _ in frames(io.BytesIO(copy), "the checkpoint"))
            later = []
            for document, data in self._frames():
                had[frame := _frame(document)] -= 1
                later += [frame, data] if had[frame] < 0 else []
            self._mended = b"".join([copy, *later])
        return bool(self._mended)

    def start_writing(self) -> None:
        """Write what is in memory, and from now on each entry as it is added."""
        self._encoder = self._encoder or _Encoder()
        self.flush()

    def add(self, entry: Entry) -> None:
        """Append an entry. If it cannot be written, it stays in memory for the next `flush`."""
        if not len(entry.ids):
            return
        self._memory.append(entry)
        if self._encoder:
            self.flush()
        else:
            self._values += _size(entry)
            while self._values > self._window and self._memory:
                self._values -= _size(self._memory.popleft())

    def state(self, settings: Mapping[str, Any]) -> None:
        """Write the search's settings, with which it can go on when its checkpoint is lost."""
        self._append([_frame({"kind": "settings", "version": VERSION, "settings": settings})], sync=True)

    def flush(self, *, sync: bool = False) -> None:
        """Write the entries that are in memory. With `sync`, force the file onto the disk, against power cuts."""
        if encoder := self._encoder:
            self._encoder = _Encoder()  # if the writing fails, it may not have defined the problem
            self._append(encoder.frames(self._memory), sync)
            self._encoder = encoder
            self._memory.clear()

    def settings(self) -> dict[str, Any] | None:
        """The latest that `state` wrote."""
        stated = [document["settings"] for document, _ in self._frames() if document["kind"] == "settings"]
        return stated[-1] if stated else None

    def __iter__(self) -> Iterator[Entry]:
        """The entries, without the rows whose place a later entry has taken. A file is not held in memory."""
        ids = [entry.ids for entry in self._all()]
        every = np.concatenate([np.empty(0, dtype=np.intp), *ids])
        current = every == 0
        current[len(every) - 1 - np.unique(every[::-1], return_index=True)[1]] = True
        start = 0
        for some, entry in zip(ids, self._all(), strict=False):
            mine, start = current[start : start + len(some)], start + len(some)
            if mine.any():
                yield entry.where(mine)

    def to_bytes(self) -> bytes:
        """What a file of these entries holds."""
        return b"".join(_Encoder().frames(self))

    def add_bytes(self, data: bytes) -> None:
        """The inverse of `to_bytes`."""
        for entry in _decoded(frames(io.BytesIO(data), "the record")):
            self.add(entry)

    def _all(self) -> Iterator[Entry]:
        yield from _decoded(self._frames())
        yield from list(self._memory)

    def _start(self, count: int) -> bytes:
        with self._reading() as file:
            return file.read(count)

    def _frames(self) -> Iterator[tuple[dict[str, Any], bytes]]:
        with self._reading() as file:
            yield from frames(file, str(self.path))

    @contextlib.contextmanager
    def _reading(self) -> Iterator[BinaryIO]:
        if self._mended or self.path is None or not self.path.is_file():
            yield io.BytesIO(self._mended)
        else:
            with writing(self.path), self.path.open("rb") as file:
                yield file

    def _append(self, parts: Iterable[bytes], sync: bool) -> None:
        assert self.path is not None
        if self._mended:
            with replacing(self.path) as whole:
                whole.write(self._mended)
            self._mended = b""
        with writing(self.path), self.path.open("ab") as file:
            file.writelines(parts)
            if sync:
                file.flush()
                os.fsync(file.fileno())


def frames(file: BinaryIO, place: str) -> Iterator[tuple[dict[str, Any], bytes]]:
    """Each whole document of a file, with the bytes that it announces."""
    while line := file.readline():
        checksum, _, text = line.rstrip(b"\r\n").partition(b" ")
        if not text or checksum != b"%08x" % zlib.crc32(text):
            continue
        document, start = json.loads(text), file.tell()
        if "version" in document:
            check_version(document["version"], VERSION, place)
        if zlib.crc32(data := file.read(document.get("bytes", 0))) == document.get("crc", 0):
            yield document, data
        else:
            file.seek(start)


def _size(entry: Entry) -> int:
    extras = entry.answers.extras
    return _ENTRY_VALUES + entry.x.size + entry.answers.f.size + entry.answers.g.size + 30 * len(extras)


def _frame(document: Mapping[str, Any]) -> bytes:
    # The line end comes first, so that what follows a torn frame is whole.
    text = json.dumps(document).encode()
    return b"\n%08x %b\n" % (zlib.crc32(text), text)


class _Encoder:
    """Writes entries, each after a frame with its definition unless it has written that one."""

    def __init__(self) -> None:
        self._definition: Definition | None = None
        self._key = 0

    def frames(self, entries: Iterable[Entry]) -> Iterator[bytes]:
        for entry in entries:
            if entry.definition is not self._definition:
                tree = trees.pack_definition(entry.definition)
                self._definition, self._key = entry.definition, zlib.crc32(json.dumps(tree).encode())
                yield _frame({"kind": "definition", "version": VERSION, "key": self._key, "definition": tree})
            answers = entry.answers
            books = [entry.ids[:, None], entry.numbers[:, None], entry.seconds[:, None]]
            optional = [part for part in (answers.errors, answers.absent) if part is not None]
            data = np.concatenate([*books, entry.x, answers.f, answers.g, *optional], axis=1, dtype="<f8").tobytes()
            document = {"kind": entry.kind, "problem": self._key, "rows": len(entry.ids), "bytes": len(data)}
            rare = {
                "errors": answers.errors is not None,
                "absent": answers.absent is not None,
                "extras": any(answers.extras) and trees.pack_extras(answers.extras),
                "causes": list(answers.causes.items()),
                "retried": entry.retried,
                "suggested": entry.suggested,
            }
            yield _frame(document | {"crc": zlib.crc32(data)} | {key: value for key, value in rare.items() if value})
            yield data


def _decoded(documents: Iterable[tuple[dict[str, Any], bytes]]) -> Iterator[Entry]:
    definitions: dict[int, Definition] = {}
    for document, data in documents:
        if document["kind"] == "definition" and document["key"] not in definitions:
            definitions[document["key"]] = trees.unpack_definition(document["definition"])
        if (definition := definitions.get(document.get("problem", -1))) is None:
            continue
        d, m, k = len(definition.variables), len(definition.objectives), len(definition.constraints)
        edges = np.cumsum([3, d, m, k, (m + k) * ("errors" in document)]).tolist()
        table = np.frombuffer(data, "<f8").reshape(document["rows"], -1)
        books, x, f, g, errors, absent = (table[:, a:b] for a, b in zip([0, *edges], [*edges, None], strict=True))
        answers = Answers(
            f,
            g,
            document.get("extras", ()),
            dict(document.get("causes", ())),
            errors=errors if errors.size else None,
            absent=absent > 0 if absent.size else None,
        )
        ids, numbers = books[:, 0].astype(np.intp), books[:, 1].astype(np.intp)
        retried = [(row, cause) for row, cause in document.get("retried", ())]
        yield Entry(
            document["kind"], definition, ids, numbers, x, answers, books[:, 2], retried, document.get("suggested")
        )
