"""Reading `journal.log` of format versions 1 and 2, which held the evaluations since the last checkpoint.

Its lines are frames as in the record, without numbers after them. Version 1 held only a digest of each design.
"""

import base64
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.definition import Definition
from harmonyframe.storage.record import Entry, frames

JOURNAL = "journal.log"


def journalled(folder: Path, definition: Definition, ids: Ints, x: Floats) -> Iterator[Entry]:
    """The entries of version 2, and those of version 1 whose designs are among x (n, d) with these `ids`."""
    if not (path := folder / JOURNAL).is_file():
        return
    designs = dict(zip(ids.tolist(), x, strict=True))
    with path.open("rb") as file:
        for line, _ in frames(file, str(path)):
            if "rows" in line:
                yield _of_version_2(line, definition)
            elif (design := designs.get(line.get("n"))) is not None and line["x"] == _digest(design):
                f, g, causes = line["outcome"]
                last = {} if np.isfinite(f + g).all() else {0: causes.pop()}
                answers = Answers(np.array([f]), np.array([g]), causes=last)
                entry = Entry.of("done", definition, design[None], answers, np.array([line["n"]]))
                yield entry._replace(retried=[(0, cause) for cause in causes])


def _digest(design: Floats) -> str:
    return hashlib.blake2b(design.tobytes(), digest_size=12).hexdigest()


def _of_version_2(line: dict[str, Any], definition: Definition) -> Entry:
    rows = line["rows"]
    x, f, g = (np.frombuffer(base64.b64decode(line[name]), "<f8").reshape(rows, -1) for name in "xfg")
    entry = Entry.of(
        "done", definition, x, Answers(f, g, line["extras"], dict(line["causes"])), line["n"] + np.arange(rows)
    )
    retried = [(0, cause) for cause in line["retried"]]
    return entry._replace(seconds=np.full(rows, line["seconds"]), retried=retried, suggested=line["suggested"])
