"""The container of checkpoints and results: a zip of `index.json` and `.npy` arrays.

The index is `{"kind": ..., "version": ..., "content": ...}`. In the content, an array is `{"\\u0000array": name}`.
Every member is checked against its CRC before it is parsed, and nothing is unpickled.
"""

import contextlib
import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harmonyframe.core import limits
from harmonyframe.core.errors import InputError, brief, cause_of
from harmonyframe.platforms.files import replacing

CHECKPOINT, CHECKPOINT_VERSION = "checkpoint.npz", 3

_ARRAY = "\0array"  # no name of a user's can hold this character


class Damaged(InputError):
    """A bundle cannot be read."""


def write_bundle(path: Path, kind: str, version: int, content: Mapping[str, object]) -> None:
    """Replace `path` with `content`: nested dicts and lists of text, numbers, None and arrays."""
    with replacing(path) as file, zipfile.ZipFile(file, "w") as bundle:

        def store(array: NDArray[Any]) -> dict[str, str]:
            name = f"{len(bundle.filelist)}.npy"
            with bundle.open(name, "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
            return {_ARRAY: name}

        index = json.dumps({"kind": kind, "version": version, "content": content}, default=store)
        bundle.writestr(zipfile.ZipInfo("index.json"), index)


@contextlib.contextmanager
def reading_bundle(path: Path, kind: str, version: int) -> Iterator[dict[str, Any]]:
    """The content of a bundle. Whatever goes wrong while the caller unpacks it is reported as damage."""
    if not path.is_file():
        raise InputError(f"there is no {kind} at {path}; check the path")
    try:
        with zipfile.ZipFile(path) as bundle:
            if (size := sum(member.file_size for member in bundle.infolist())) > limits.BUNDLE_BYTES:
                raise InputError(f"{path} unpacks to {size:,} bytes, more than the limit of {limits.BUNDLE_BYTES:,}")

            def load(table: dict[str, Any]) -> object:
                if _ARRAY not in table:
                    return table
                return np.lib.format.read_array(io.BytesIO(bundle.read(table[_ARRAY])), allow_pickle=False)

            index = json.loads(bundle.read("index.json"), object_hook=load)
        if index["kind"] != kind:
            raise InputError(f"{path} holds a {index['kind']}, not a {kind}; check the path")
        check_version(index["version"], version, str(path))
        yield index["content"]
    except InputError:
        raise
    except Exception as error:
        raise Damaged(
            f"{path} is cut short, damaged, or not a {kind} ({cause_of(error)}); restore it from a copy"
        ) from error


def check_version(found: object, known: int, place: str) -> None:
    """Refuse a format version that this release cannot read."""
    if type(found) is not int or found < 1:
        raise InputError(f"{place}: {brief(found)} is not a format version; this release writes {known}")
    if found > known:
        raise InputError(f"{place} has format version {found}, newer than this release's {known}; upgrade harmonyframe")
