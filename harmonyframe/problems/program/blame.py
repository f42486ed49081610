"""Telling a failure of the world, which must cost no evaluation, from a failure of the design."""

import contextlib
import errno
import os
import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from harmonyframe.core.errors import InputError
from harmonyframe.interfaces.evaluator import Outage
from harmonyframe.problems.program.plan import SCRIPT, STDERR

_STDERR_BYTES = 1000
_PROBE_BYTES = 2**16
_FULL = re.compile(r"No space left on device|Disk quota exceeded|not enough space on the disk", re.IGNORECASE)
_MISSING = re.compile(r"no such file|not found|can(no|')t (open|find)|unable to (open|access)", re.IGNORECASE)


class MissingProgram(Outage, InputError):
    """A program or its script is not there: a mistake in the settings, or a disk that has gone."""


def stderr_of(folder: Path) -> str:
    """The end of what the commands in `folder` wrote to standard error."""
    with contextlib.suppress(OSError), (folder / STDERR).open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _STDERR_BYTES))
        return file.read().decode(errors="replace").strip()
    return ""


def unwritable(folder: Path, cause: str) -> Outage:
    """The error for a working folder that cannot be written."""
    return Outage(f"cannot write in {folder}: {cause}; free some space, or set `scratch` to another place")


def cannot_start(program: str, error: OSError) -> Outage:
    """The error for a program that the system did not start."""
    if error.errno in (errno.EAGAIN, errno.ENOMEM, errno.EMFILE, errno.ENFILE):
        return Outage(f"cannot start {program!r} ({error.strerror}); use fewer workers, or raise the system's limit")
    return MissingProgram(
        f"command: cannot start {program!r} ({error.strerror}); give the program, then each "
        "argument, as separate items, and write a program in the config's folder as ./name"
    )


def check_space(folder: Path, *, failed: bool) -> None:
    """Raise `Outage` if the disk is full. A program that ignores this may leave a number cut short, and succeed."""
    if failed and (said := _FULL.search(stderr_of(folder))):
        raise unwritable(folder.parent, f"the program says {said[0]!r}")
    try:
        if failed or shutil.disk_usage(folder).free < _PROBE_BYTES:  # some file systems always report 0
            with tempfile.TemporaryFile(dir=folder) as probe:
                probe.write(os.urandom(_PROBE_BYTES))
    except OSError as error:
        if error.errno != errno.ENOENT:
            raise unwritable(folder.parent, error.strerror or str(error)) from error


def check_script(command: Sequence[str], folder: Path, root: Path) -> None:
    """Raise `MissingProgram` if the interpreter that failed says that its script is not there."""
    script = next((word for word in command[1:] if SCRIPT.fullmatch(word)), None)
    if script is None or os.path.exists(folder / script):  # noqa: PTH110 - this one takes any text
        return
    for line in stderr_of(folder).splitlines():
        if Path(script).name in line and _MISSING.search(line):
            raise MissingProgram(f"command: there is no {root / script} ({line}); put it there, or correct `root`")
