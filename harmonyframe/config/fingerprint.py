"""What a problem or an algorithm is made from, so that saved work is never taken for that of a changed one.

An object counts by its settings, by the user's source files that its code comes from, and by the versions of the
packages that these import. A script or notebook holds the study itself, so only its functions and variables in use
count. For all else, such as an environment variable, a problem has the setting `version`.
"""

import contextlib
import functools
import logging
import re
import sys
import types
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from harmonyframe.config.code import NamedFunction
from harmonyframe.config.sources import Sources, file_digest, files_of, hash_of
from harmonyframe.core.errors import InputError
from harmonyframe.core.settings import Configurable, Strategy
from harmonyframe.core.version import __version__
from harmonyframe.interfaces.problem import Problem
from harmonyframe.problems.program import ProgramProblem
from harmonyframe.problems.user_problem import UserProblem
from harmonyframe.registry.registry import PROJECT
from harmonyframe.strategies.presets.auto import Auto

Fingerprint = dict[str, str]
"""From a name that the user knows, such as `model.py` or `numpy`, to its digest or version."""

PROBLEM, ALGORITHM = "the problem", "the algorithm"
MENTIONED = "the content of "
"""Starts the name of a file that the code names. It may be an input, or a log that the runs write."""

_PLUGIN = "the source of "
_PLAIN = (types.NoneType, bool, int, float, complex, str)
_FILE_NAME = re.compile(r"[^\n\0]{1,259}\.(?!py$)[A-Za-z][A-Za-z0-9]{0,7}")
_PLACES = ("root", "case", "scratch", "keep")  # a program counts by the content of its files, wherever they are
_LOADERS = {"import_module", "__import__", "exec", "run_path", "run_module", "spec_from_file_location"}
_DEPTH = 60
_UNSEEDED = 2**64  # a generator that was given no seed draws one of 128 bits

_log = logging.getLogger(__name__)


def fingerprint(value: object, name: str, sources: Sources, label: str = "", *, data: bool = True) -> Fingerprint:
    """All that `value`, which reasons call `name`, is made from.

    `label` counts only if part of `value` cannot be read, so that two such values never pass for each other. Without
    `data`, data files and all that can change in memory, such as a list of calls, are left out.
    """
    walk = _Walk(sources, data)
    walk.add(name, value)
    walk.finish()
    walk.note({PROJECT: __version__} | ({f"the label of {name}": hash_of(label)} if walk.opaque else {}))
    return {key: " ".join(dict.fromkeys(digests)) for key, digests in walk.found.items()}


def is_value(name: str) -> bool:
    """Whether this entry is held in memory, and is no file or package."""
    return name.startswith("`") or name in (PROBLEM, ALGORITHM)


def edits(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """The entries in which two fingerprints differ, except where an upgrade alone can be the cause.

    Each release has its own presets and digests values in its own way, so between two releases only files compare.
    """
    same_release = old.get(PROJECT) == new.get(PROJECT)
    names = [name for name in {**new, **old} if old.get(name) != new.get(name)]
    names = [name for name in names if not is_version(new.get(name) or old[name]) and not name.startswith(_PLUGIN)]
    return [name for name in names if same_release or (name in old and name in new and not is_value(name))]


def is_version(text: str) -> bool:
    """Whether an entry holds a version, and no digest."""
    return text[:1].isdigit() and ("." in text or len(text) < len(hash_of("")))


def run_fingerprint(problem: Problem) -> Fingerprint:
    """What a run saves of its problem: the problem's own `fingerprint`, and its code and settings."""
    return fingerprint(problem, PROBLEM, Sources(), data=False) | dict(problem.fingerprint())


def check_resume(saved: Mapping[str, str], problem: Problem, path: Path) -> None:
    """Refuse a change in what the problem states. Warn of any other edit, which may be the repair of a crash."""
    stated, now = problem.fingerprint(), run_fingerprint(problem)
    for key, text in stated.items():
        if saved.get(key, text) != text:
            raise InputError(
                f"the problem has changed since {path} was saved: its {key} was {saved[key]}, and is {text}. Undo "
                "that, or, if earlier evaluations still hold, resume with --accept-changes (accept_changes=True)"
            )
    if changed := [name for name in edits(saved, now) if name in saved and name in now]:
        _log.warning(
            "the code or the settings have changed since %s was saved (%s). The earlier evaluations are kept; if "
            "they no longer hold, start again in another folder",
            path,
            ", ".join(changed),
        )


class _Walk:
    """Digests values, and notes the files, packages and global variables that it meets on the way."""

    def __init__(self, sources: Sources, data: bool) -> None:
        self.found: defaultdict[str, list[str]] = defaultdict(list)
        self.opaque = False
        self._sources, self._data, self._in_code = sources, data, False
        self._files: list[Path] = []
        self._deep: list[object] = []  # put off, so that Python's stack is enough
        self._names: set[str] = set()  # all that the user's code mentions
        self._namespaces: dict[int, tuple[Mapping[str, object], set[str]]] = {}  # each with the names to look up in it
        self._seen: dict[int, tuple[object, str]] = {}  # holding each object keeps its id from being used again

    def add(self, name: str, value: object) -> None:
        self._deep.append(value)
        while self._deep:
            self.found[name].append(self._digest(self._deep.pop()))

    def note(self, entries: Mapping[str, str]) -> None:
        for name, digest in entries.items():
            if digest:
                self.found[name].append(digest)

    def finish(self) -> None:
        """Add the global variables that the code mentions, and then the files."""
        self._in_code, done = True, set[tuple[int, str]]()
        while todo := [
            (key, name)
            for key, (namespace, names) in self._namespaces.items()
            for name in sorted(names & namespace.keys())
            if (key, name) not in done and not name.startswith("__")
        ]:
            done.update(todo)
            for key, name in todo:
                self.add(f"`{name}` in {_home(self._namespaces[key][0])}", self._namespaces[key][0][name])
        for name, digest in sorted(self._sources.files(self._files)):
            self.note({name: digest})

    def _digest(self, value: object, depth: int = 0) -> str:
        if isinstance(value, str | Path) and self._data:
            self._mention(value) if self._in_code else self._given(value)
        if type(value) in _PLAIN:
            return hash_of(hex(value) if type(value) is int else repr(value))
        if depth == _DEPTH:
            self._deep.append(value)
            return "deep"
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "cycle"
            self._seen[id(value)] = value, hash_of(" ".join(self._digest(p, depth + 1) for p in self._parts(value)))
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterable[object]:
        """The values that together make up `value`."""
        match value:
            case types.FunctionType():
                return self._function(value)
            case type():
                return self._class(value)
            case types.ModuleType():
                if self._is_own(vars(value)):
                    self._namespaces[id(value)] = vars(value), self._names
                return [_home(vars(value))]
            case types.MethodType():
                return [value.__func__, value.__self__]
            case functools.partial():
                return [value.func, value.args, *value.keywords.items()]
            case NamedFunction():
                return [value.function]
            case property() | functools.cached_property():
                return [value.fget if isinstance(value, property) else value.func]
            case Path():  # a file's content counts, not its place
                return [value.name if not value.is_dir() and (value.is_file() or value.suffix) else value.as_posix()]
            case _ if not self._data and not isinstance(value, tuple | Configurable):
                return [type(value)]
            case bytes() | bytearray():
                return [hash_of(bytes(value))]
            case np.ndarray() | np.generic() if not isinstance(value, np.ma.MaskedArray):
                return [str(value.dtype), value.shape, value.tolist() if value.dtype.hasobject else value.tobytes()]
            case set() | frozenset():
                return sorted(map(self._digest, sorted(value, key=repr)))
            case tuple() | list():
                return [type(value), *value]
            case dict() | types.MappingProxyType():
                return [type(value), *value.items()]
        return [type(value), *self._state(value)]

    def _state(self, value: Any) -> list[object]:
        cls = type(value)
        if isinstance(value, np.random.Generator):  # its state differs between processes unless it has a seed
            seed: Any = getattr(value.bit_generator.seed_seq, "entropy", 0)
            return [seed] if np.max(seed) < _UNSEEDED else []
        if cls.__module__ in ("random", "numpy.random.mtrand"):
            return []
        if isinstance(value, Auto):
            return [value.changes()]
        if attrs.has(cls):
            kept = [field.name for field in attrs.fields(cls) if field.init or not _is_ours(cls)]
            if isinstance(value, ProgramProblem):
                kept = [name for name in kept if name not in _PLACES]
                self._files += [file for file in value.files() if file.suffix == ".py"]
            design = getattr(value, "_class", None) if isinstance(value, UserProblem) else None  # of its designs
            return [*((name, getattr(value, name, None)) for name in kept), design and design.cls]
        try:
            if self._sources.installed(str(cls.__module__)) and hasattr(value, "__wrapped__"):
                return [value.__wrapped__]  # a cache, a compiler or a static method, whose own state says nothing
            recipe = value.__name__ if isinstance(value, np.ufunc) else value.__reduce_ex__(4)  # as `copy` does
            return [recipe] if isinstance(recipe, str) else [[*p] if isinstance(p, Iterator) else p for p in recipe]
        except Exception:  # a lock, an open file, or a handle of a library in another language
            self.opaque = True
            return [getattr(value, "__dict__", None)]

    def _class(self, cls: type) -> list[object]:
        if (module := sys.modules.get(cls.__module__)) and not self._is_own(vars(module)):
            top = cls.__module__.partition(".")[0]
            if issubclass(cls, Strategy) and not _is_ours(cls):  # authors install a plugin again under one version
                self.note({_PLUGIN + top: hash_of(" ".join(map(file_digest, files_of(top))))})
            return [top, cls.__qualname__]
        members = [
            (name, member)
            for name, member in sorted(vars(cls).items())
            if not isinstance(member, types.MemberDescriptorType)
            and (not name.startswith(("__", "_abc_")) or name in ("__init__", "__call__") or name.endswith("_init__"))
        ]
        fields = [(field.default, field.converter) for field in attrs.fields(cls)] if attrs.has(cls) else []
        return [cls.__name__, cls.__bases__, *members, *fields]

    def _function(self, function: types.FunctionType) -> list[object]:
        held: list[object] = [function.__defaults__, function.__kwdefaults__, vars(function)]
        for cell in function.__closure__ or ():  # a decorator's wrapper holds the user's function here
            with contextlib.suppress(ValueError):  # not filled yet
                held.append(cell.cell_contents)
        code, namespace = function.__code__, function.__globals__
        if code.co_filename.startswith("<attrs "):
            return []
        if not self._is_own(namespace):
            return [_home(namespace), function.__qualname__, *(held if function.__closure__ else ())]
        blocks, near = list(_blocks(code)), Path(namespace.get("__file__") or "notebook").absolute().parent
        names = {name for block in blocks for name in block.co_names}
        constants = [c for block in blocks for c in block.co_consts if not isinstance(c, types.CodeType)]
        for text in [c for some in constants for c in (some if isinstance(some, tuple) else [some])] * self._data:
            self._mention(text, near)
        if names & {"eval", "getattr", "globals", *_LOADERS}:  # it may use what its texts name, or any file beside it
            self._files += sorted(near.glob("*.py")) if names & _LOADERS else []
            names.update(re.findall(r"\w+", repr(constants)))
        self._names |= names
        self._namespaces.setdefault(id(namespace), (namespace, set()))[1].update(names)
        source = self._sources.function(code)
        for name in sorted(names - namespace.keys()):  # it may import a module of this name when it is called
            if source is None or re.search(rf"(import|from) (.*, )?{re.escape(name)}\b", source):
                self.note(self._sources.versions(name))
                if name != "__main__" and not self._sources.installed(name):
                    self._files += files_of(name, near)
                    if module := sys.modules.get(name):  # the script may have set values in it
                        self._namespaces[id(module)] = vars(module), self._names
        # Code that was typed at a prompt has no source.
        return [hash_of(source) if source else ([(b.co_code, b.co_names) for b in blocks], constants), *held]

    def _is_own(self, namespace: Mapping[str, Any]) -> bool:
        """Whether this is a module of the user's. Either way, its files or its version are noted."""
        name = str(namespace.get("__name__", ""))
        self.note(self._sources.versions(name))
        if self._sources.installed(name):
            return False
        if name != "__main__":
            self._files += [*map(Path, filter(None, [namespace.get("__file__")])), *files_of(name)]
        return True

    def _given(self, setting: str | Path) -> None:
        """The file that a setting names; for a `Path`, also the files directly in that folder."""
        inside = sorted(setting.glob("[!.]*")) if isinstance(setting, Path) else []
        for file in [*(file for file in inside if file.suffix != ".py"), Path(setting)]:
            self.note({f"the file {file.name}": file_digest(file)})

    def _mention(self, name: object, near: Path | None = None) -> None:
        """The file that a global variable or a text in the code names, in the working folder or `near` the code."""
        if isinstance(name, Path) or (isinstance(name, str) and _FILE_NAME.fullmatch(name)):
            for file in (Path(name), (near or Path()) / name):
                self.note({MENTIONED + file.name: self._sources.watched(file)})


def _blocks(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    yield from (block for inner in code.co_consts if isinstance(inner, types.CodeType) for block in _blocks(inner))


def _home(namespace: Mapping[str, Any]) -> str:
    """A name for a module that does not depend on where its file is."""
    name, file = str(namespace.get("__name__", "__main__")), namespace.get("__file__")
    return (
        "the script" if name == "__main__" else Path(file).stem if file and not namespace.get("__package__") else name
    )


def _is_ours(cls: type) -> bool:
    return cls.__module__.partition(".")[0] == PROJECT
