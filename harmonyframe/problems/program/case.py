"""The case folder: the files that each evaluation starts from."""

import codecs
import fnmatch
import shutil
import stat
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import attrs

from harmonyframe.core import limits
from harmonyframe.core.errors import suggestion
from harmonyframe.interfaces.evaluator import Outage
from harmonyframe.platforms import children
from harmonyframe.problems.program.placeholders import Template, TemplateParser

PREFIX = "harmonyframe-"
"""How the name of every working folder starts."""

_WIDE = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_HEAD_BYTES = 8192
_NOT_INPUT = (".git", "__pycache__")
_IN_RESULTS = ("checkpoint.npz", "study.npz", "resolved.toml", ".lock")


@attrs.frozen
class CaseFile:
    """One file. It has a `template` if it holds placeholders; `stamp` is its size and time when it was read."""

    source: Path
    stamp: tuple[int, int]
    linked: bool = False
    template: Template | None = None
    encoding: str = ""

    def content(self, design: Mapping[str, Any]) -> bytes:
        """The filled template."""
        return self.template.fill(design).encode(self.encoding, "surrogateescape") if self.template else b""


@attrs.frozen
class CaseFolder:
    """The subfolders and files of a case, by their relative paths."""

    folders: Sequence[str] = ()
    files: Mapping[str, CaseFile] = attrs.field(factory=dict)

    def lay_out(self, folder: Path, design: Mapping[str, Any]) -> None:
        """Put the case for one design into `folder`."""
        for name in self.folders:
            (folder / name).mkdir()
        for name, file in self.files.items():
            if file.linked:
                children.link(file.source, folder / name)
                continue
            if file.template:
                (folder / name).write_bytes(file.content(design))
            else:
                shutil.copy2(file.source, folder / name)
            (folder / name).chmod(stat.S_IMODE(file.source.stat().st_mode) | stat.S_IWUSR)

    def check_unchanged(self) -> None:
        """Raise `Outage` if a file is gone, or if a template or a linked file is not as it was read."""
        for file in self.files.values():
            if not file.source.exists():
                raise Outage(f"{file.source} of the case folder is gone; put it back")
            if (file.linked or file.template) and _stamp(file.source) != file.stamp:
                fix = "if the program writes to it, restore it and take it out of `link`; else " if file.linked else ""
                raise Outage(f"{file.source} has changed since the problem was loaded; {fix}load the problem again")


def read_case(
    folder: Path, link: Sequence[str], outputs: Collection[str], scratch: Path, parser: TemplateParser
) -> CaseFolder:
    """Read the case in `folder`. Files named in `outputs` are left out, unless they hold placeholders."""
    folders, files, unmatched = [], {}, set(link)
    stale = {name.casefold() for name in outputs}
    for path in _walk(folder, scratch.resolve(), ()):
        name = path.relative_to(folder).as_posix()
        if path.is_dir():
            folders.append(name)
            continue
        file = _read(path, name, parser)
        within = [name, *map(str, PurePosixPath(name).parents)]
        patterns = {pattern for pattern in link if fnmatch.filter(within, PurePosixPath(pattern).as_posix())}
        unmatched -= patterns
        if file.template or name.casefold() not in stale:
            files[name] = attrs.evolve(file, linked=bool(patterns) and not file.template)
    for pattern in sorted(unmatched):
        parser.mistakes.append(f"link: {pattern!r} matches nothing in {folder}; {suggestion(pattern, files)}")
    return CaseFolder(folders, files)


def _walk(folder: Path, scratch: Path, above: tuple[Path, ...]) -> Iterator[Path]:
    """Everything below `folder`, through links, but not what runs have written there."""
    above = (*above, folder.resolve())
    for path in sorted(folder.iterdir()):
        if path.is_file():
            yield path
        elif path.is_dir() and not (
            path.name in _NOT_INPUT
            or path.resolve() in (scratch, *above)
            or (path.name.startswith(PREFIX) and folder.resolve() == scratch)
            or any((path / name).exists() for name in _IN_RESULTS)
        ):
            yield path
            yield from _walk(path, scratch, above)


def _read(path: Path, name: str, parser: TemplateParser) -> CaseFile:
    plain = CaseFile(path, _stamp(path))
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        if not (encoding := _encoding(head)) or plain.stamp[0] > limits.TEXT_BYTES:
            return plain
        data = head + file.read()
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            return plain
        # Whichever code page this is, its bytes come back as they were.
        text = data.decode(encoding := "cp1252", "surrogateescape")
    if parser.opening not in text or "\0" in text.rstrip("\0"):
        return plain
    template = parser.parse(text, lambda line: f"{name}, line {line}", encoding)
    return attrs.evolve(plain, template=template, encoding=encoding) if template.placeholders else plain


def _encoding(head: bytes) -> str:
    """The Unicode encoding that a file seems to have, under which its byte-order mark is kept; empty if binary."""
    if marked := next((name for mark, name in _WIDE.items() if head.startswith(mark)), ""):
        return marked
    if b"\0" not in head.rstrip(b"\0"):
        return "utf-8"
    if head[:4].count(0) == 2 and head[0:4:2].count(0) != 1:
        return "utf-16-le" if head[0] else "utf-16-be"
    return ""


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
