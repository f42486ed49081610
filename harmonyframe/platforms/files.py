"""Writing that never spoils what is there, and a lock on a folder."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from harmonyframe.core.errors import StorageError
from harmonyframe.platforms import disk

_GLANCE = 0.1
"""Seconds to wait for a lock, which `is_held` may have taken for a moment."""


class FileInUse(StorageError):
    """A file cannot be changed because another program holds it. The other files of its folder can."""


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report the system's failure to write `path` as a `StorageError`."""
    try:
        yield
    except OSError as error:
        raise StorageError(
            f"cannot write {path}: {error.strerror or error}. What was saved before is unchanged; "
            "free some space or choose a place that can be written, and try again"
        ) from error


@contextlib.contextmanager
def changing(path: Path) -> Iterator[None]:
    """As `writing`, for a step that fails while another program holds `path`. That is a `FileInUse`."""
    with writing(path):
        try:
            yield
        except OSError as error:
            if not disk.is_in_use(error):
                raise
            raise FileInUse(
                f"cannot change {path}: {error.strerror or error}. If another program has it open, close it there"
            ) from error


def remove(path: Path) -> None:
    """Delete `path` if it is there."""
    with changing(path):
        path.unlink(missing_ok=True)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` only once it is wholly on disk."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            with changing(path):
                disk.replace(draft, path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    """Replace `path` with `text`, as UTF-8."""
    with replacing(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def is_held(folder: Path) -> bool:
    """Whether a process is `holding` the folder just now."""
    import filelock

    with contextlib.suppress(OSError, NotImplementedError):
        try:
            if (folder / ".lock").exists():
                with filelock.FileLock(folder / ".lock", timeout=0):
                    pass
        except filelock.Timeout:
            return True
    return (folder / ".lock.held").exists()


@contextlib.contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Make `folder` and keep other processes out of it. The system lifts the lock when this process dies."""
    import filelock

    lock: filelock.BaseFileLock = filelock.FileLock(folder / ".lock")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            try:
                lock.acquire(timeout=_GLANCE)
            except filelock.Timeout:
                raise
            except (OSError, NotImplementedError):  # a file system without locks: a file's presence stands for one
                lock = filelock.SoftFileLock(folder / ".lock.held")
                lock.acquire(timeout=0)
        except filelock.Timeout:
            raise StorageError(
                f"another run is using {folder}; wait for it to end, or choose another folder. If that run is dead, "
                f"as after a crash on another host, delete its lock {lock.lock_file} and try again"
            ) from None
    try:
        for leftover in folder.glob(".*.partial"):
            leftover.unlink(missing_ok=True)
        yield
    finally:
        lock.release()
