"""Finished evaluations since the last checkpoint, so that a kill does not repeat them.

One JSON document per line, after its CRC-32. The first is the header. An entry holds the designs with their answers,
so it stays true although the resumed search, on another machine, would have made slightly different designs. Version 1
held only a digest of each design. A torn line is just evaluated again.
"""

import base64
import hashlib
import json
import os
import re
import zlib
from collections import deque
from collections.abc import Callable, Container, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.platforms.files import replacing, writing
from harmonyframe.storage.bundle import check_version

VERSION = 2
_WORTH_A_SYNC = 0.5
"""Seconds of evaluation from which an entry is also forced onto the disk, against power cuts."""

_UNWRITTEN_VALUES = 2**17
"""How much of the latest quick evaluations is held in memory, to be written if the run stops."""

_IDS = re.compile(rb'\w+ {"n": (\d{1,20})(?:, "rows": (\d{1,20}))?')


class Finished(NamedTuple):
    """The final outcome of one call.

    Attributes:
        first: The id of its first design. The others follow without a gap.
        x: (n, d) the designs.
        answers: What they gave, with a cause for each row that failed.
        seconds: The time for each design.
        retried: The causes of earlier attempts that failed.
        suggested: In an asynchronous run, how many designs had been handed out when the search heard of these.
    """

    first: int
    x: Floats
    answers: Answers
    seconds: float
    retried: tuple[str, ...] = ()
    suggested: int | None = None

    @property
    def ids(self) -> range:
        """The id of each design."""
        return range(self.first, self.first + len(self.x))

    def part(self, start: int, stop: int) -> "Finished":
        """The rows from `start` to before `stop`."""
        return self._replace(
            first=self.first + start, x=self.x[start:stop], answers=self.answers.take(range(start, stop))
        )


class Journal:
    """The journal at `path`, with what an earlier process left in it. Nothing is written before `restart`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._earlier = {number: entry for _, entry in _entries(path) for number in _ids(entry)}
        self._unwritten: deque[Finished] = deque()
        self._held = 0

    def __bool__(self) -> bool:
        """Whether an earlier process left evaluations that no checkpoint holds yet."""
        return bool(self._earlier)

    def find(self, number: int, x: Floats) -> Finished | None:
        """The outcome of the design with the id `number`, if an earlier process finished it. It is `x` (d,) now."""
        if (entry := self._earlier.get(number)) is None:
            return None
        if "outcome" in entry:
            return _from_version_1(entry, x)
        found = _unpacked(entry)
        return found.part(number - found.first, number - found.first + 1)._replace(suggested=None)

    def reported(self) -> list[Finished]:
        """What an earlier, asynchronous process told its search, in that order."""
        return [_unpacked(entry) for _, entry in _entries(self._path) if entry.get("suggested") is not None]

    def add(self, finished: Finished) -> None:
        """Append an entry. If that fails, it waits for `flush`."""
        self.defer(finished)
        self._append([finished])
        self._held -= _size(self._unwritten.pop())

    def defer(self, finished: Finished) -> None:
        """Keep an entry for `flush`. Of very many that wait, the oldest are dropped."""
        while self._held > _UNWRITTEN_VALUES and self._unwritten:
            self._held -= _size(self._unwritten.popleft())
        self._unwritten.append(finished)
        self._held += _size(finished)

    def flush(self) -> None:
        """Append the entries that wait."""
        if self._unwritten:
            self._append(self._unwritten)
            self._unwritten, self._held = deque(), 0

    def forget(self, firsts: Container[int]) -> None:
        """Drop the entries that have one of these ids first. Their checksums are spoilt, which a full disk allows."""
        self._unwritten = deque(finished for finished in self._unwritten if finished.first not in firsts)
        with writing(self._path), self._path.open("r+b") as file:
            for offset, entry in _entries(self._path):
                if entry["n"] in firsts:
                    file.seek(offset)
                    file.write(b"-")

    def restart(self, is_open: Callable[[int], bool]) -> None:
        """Keep only the entries with an id that `is_open`: a checkpoint now holds the others."""
        self._earlier = {number: entry for number, entry in self._earlier.items() if is_open(number)}
        self._unwritten = deque(finished for finished in self._unwritten if is_open(finished.ids[-1]))
        self._held = sum(map(_size, self._unwritten))
        with replacing(self._path) as file:
            file.write(_line({"kind": "journal", "version": VERSION}))
            file.writelines(_line(entry) for _, entry in _entries(self._path, is_open))

    def _append(self, entries: Sequence[Finished]) -> None:
        with writing(self._path), self._path.open("ab") as file:
            file.writelines(_line(_packed(finished)) for finished in entries)
            if any(finished.seconds * len(finished.x) >= _WORTH_A_SYNC for finished in entries):
                file.flush()
                os.fsync(file.fileno())


def _size(finished: Finished) -> int:
    return 100 + finished.x.size + finished.answers.g.size


def _entries(path: Path, wanted: Callable[[int], bool] | None = None) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each whole entry, after where its line starts; if given, only those whose last id is `wanted`."""
    if not path.exists():
        return
    with writing(path), path.open("rb") as file:
        end = 0
        for line in file:
            end += len(line)
            if wanted and (ids := _IDS.match(line)) and not wanted(int(ids[1]) + int(ids[2] or 1) - 1):
                continue
            checksum, _, text = line.rstrip().partition(b" ")
            if text and checksum == b"%08x" % zlib.crc32(text):
                if "version" in (document := json.loads(text)):
                    check_version(document["version"], VERSION, str(path))
                else:
                    yield end - len(line), document


def _line(document: dict[str, Any]) -> bytes:
    # The line end comes first, so that what follows a torn line is whole.
    text = json.dumps(document).encode()
    return b"\n%08x %b" % (zlib.crc32(text), text)


def _ids(entry: dict[str, Any]) -> range:
    return range(entry["n"], entry["n"] + entry.get("rows", 1))


def _packed(finished: Finished) -> dict[str, Any]:
    answers = finished.answers
    arrays = {"x": finished.x, "f": answers.f, "g": answers.g}
    return {
        "n": finished.first,
        "rows": len(finished.x),
        **{name: base64.b64encode(array.astype("<f8").tobytes()).decode() for name, array in arrays.items()},
        "extras": [dict(extras) for extras in answers.extras],
        "causes": list(answers.causes.items()),
        "seconds": finished.seconds,
        "retried": finished.retried,
        "suggested": finished.suggested,
    }


def _unpacked(entry: dict[str, Any]) -> Finished:
    x, f, g = (np.frombuffer(base64.b64decode(entry[name]), "<f8").reshape(entry["rows"], -1) for name in "xfg")
    answers = Answers(f.astype(float), g.astype(float), entry["extras"], dict(entry["causes"]))
    return Finished(entry["n"], x.astype(float), answers, entry["seconds"], tuple(entry["retried"]), entry["suggested"])


def _from_version_1(entry: dict[str, Any], x: Floats) -> Finished | None:
    if entry["x"] != hashlib.blake2b(x.tobytes(), digest_size=12).hexdigest():
        return None
    f, g, causes = entry["outcome"]
    last = {} if np.isfinite(f + g).all() else {0: causes[-1]}
    answers = Answers(np.array([f]), np.array([g]), causes=last)
    return Finished(entry["n"], x[None], answers, np.nan, tuple(causes[: len(causes) - len(last)]))
