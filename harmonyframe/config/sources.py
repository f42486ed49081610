"""The source files of the user's, and the versions of the installed packages, that code comes from."""

import ast
import contextlib
import functools
import hashlib
import importlib.machinery
import importlib.metadata
import importlib.util
import linecache
import logging
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator
from pathlib import Path

from harmonyframe.registry.registry import PROJECT

_SUFFIXES = (".py", *importlib.machinery.EXTENSION_SUFFIXES)
_Function = ast.FunctionDef | ast.AsyncFunctionDef
_loaded: dict[Path, tuple[str, object]] = {}  # a file's digest, and the spec of its module at the time

_log = logging.getLogger(__name__)


def hash_of(data: str | bytes) -> str:
    """Twenty hexadecimal digits."""
    return hashlib.sha256(data.encode(errors="backslashreplace") if isinstance(data, str) else data).hexdigest()[:20]


def file_digest(path: Path) -> str:
    """A digest of the file's bytes; empty if `path` is no file that can be read."""
    with contextlib.suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()[:20]
    return ""


def is_installed(module: str) -> bool:
    """Whether `module` belongs to Python, harmonyframe or a package in site-packages, and so is not the user's."""
    places = _places(top := module.partition(".")[0])
    if top in sys.stdlib_module_names:  # unless a file of the user's has taken the name
        return all(p.suffix not in ("", ".py") or p.is_relative_to(sysconfig.get_path("stdlib")) for p in places)
    return top == PROJECT or (bool(places) and all({"site-packages", "dist-packages"} & {*p.parts} for p in places))


def versions_of(module: str) -> dict[str, str]:
    """The version of each distribution that installed `module`, as scikit-learn does sklearn."""
    top = module.partition(".")[0]
    if top == PROJECT or top in sys.stdlib_module_names or not is_installed(top):
        return {}
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        return {top: importlib.metadata.version(top)}
    return {name: importlib.metadata.version(name) for name in _distributions(tuple(sys.path)).get(top, ())}


@functools.cache
def _distributions(path: tuple[str, ...]) -> dict[str, list[str]]:
    """This takes up to a second. `path` keeps the cache true."""
    return dict(importlib.metadata.packages_distributions())


def files_of(module: str, near: Path | None = None) -> list[Path]:
    """The code of `module`'s whole package, which need not be imported. It may lie `near`, off the path as yet."""
    places = _places(top := module.partition(".")[0])
    if not places and near and top.isidentifier():
        places = [*near.glob(f"{top}.py"), *sorted(near.glob(f"*/{top}.py"))]
    files = (file for place in places for file in (sorted(place.rglob("*")) if place.is_dir() else [place]))
    return [f for f in files if f.name.endswith(_SUFFIXES) and "." not in (f.name[0], f.parent.name[:1])]


def _places(top: str) -> list[Path]:
    with contextlib.suppress(ImportError, ValueError):
        if top != "__main__" and (spec := importlib.util.find_spec(top)):
            return [*map(Path, spec.submodule_search_locations or ([spec.origin or ""] if spec.has_location else []))]
    return []


class Sources:
    """Digests of source text, without comments, docstrings and layout. It reads each file once."""

    def __init__(self) -> None:
        self.installed = functools.cache(is_installed)
        self.versions = functools.cache(versions_of)
        self._tree = functools.cache(_tree)
        self._read = functools.cache(self._file)
        self._stamps: dict[Path, object] = {}

    def watched(self, file: Path) -> str:
        """The digest of a data file that the code names. It may be a log, which `written` finds out."""
        self._stamps.setdefault(file.absolute(), _stamp(file))
        return file_digest(file)

    def written(self) -> set[str]:
        """The names of the watched files that have been written since."""
        return {file.name for file, stamp in self._stamps.items() if _stamp(file) != stamp}

    def function(self, code: types.CodeType) -> str | None:
        """The source of a function. None if it is gone, or cannot be told from another lambda on its line."""
        found = [
            node
            for node in ast.walk(self._tree(code.co_filename) or ast.Pass())
            if isinstance(node, _Function | ast.Lambda)
            and getattr(node, "name", "<lambda>") == code.co_name
            and code.co_firstlineno in [part.lineno for part in (node, *getattr(node, "decorator_list", ()))]
        ]
        return ast.unparse(found[0]) if len(found) == 1 else None

    def files(self, files: Iterable[Path]) -> Iterator[tuple[str, str]]:
        """By name: these files, and all files and packages that they import, at any depth and also in functions."""
        todo, seen = list(files), {Path(getattr(sys.modules.get("__main__"), "__file__", None) or "").resolve()}
        while todo:
            if (file := todo.pop().resolve()) not in seen:
                seen.add(file)
                digest, imports = self._read(file)
                yield file.name if file.stem != "__init__" else f"{file.parent.name}/{file.name}", digest
                for module in imports:
                    yield from self.versions(module).items()
                    todo += [] if self.installed(module) else files_of(module, file.parent)

    def _file(self, file: Path) -> tuple[str, set[str]]:
        if file.suffix != ".py" or (tree := self._tree(str(file))) is None:
            return _as_loaded(file, file_digest(file)), set()
        imports = {alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names}
        imports |= {n.module for n in ast.walk(tree) if isinstance(n, ast.ImportFrom) and n.module and not n.level}
        return _as_loaded(file, hash_of(ast.unparse(tree))), imports


def _stamp(file: Path) -> object:
    with contextlib.suppress(OSError, ValueError):
        return (file.stat().st_mtime_ns, file.stat().st_size) if file.is_file() else None
    return None


def _tree(name: str) -> ast.Module | None:
    """A file or a notebook's cell, without its docstrings."""
    linecache.checkcache(name)
    if not (lines := linecache.getlines(name)):
        return None
    try:
        tree = ast.parse("".join(lines))
    except (SyntaxError, ValueError, RecursionError):
        return None
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | _Function):
            node.body = node.body[ast.get_docstring(node) is not None :]
    return tree


def _as_loaded(file: Path, digest: str) -> str:
    """`digest`; or another one if Python still holds an earlier state of the file, whose runs must not pass as its."""
    parts = file.parent.parts if file.stem == "__init__" else (*file.parent.parts, file.stem)
    specs = (getattr(sys.modules.get(".".join(parts[start:])), "__spec__", None) for start in range(1, len(parts)))
    spec = next((spec for spec in specs if spec and Path(spec.origin or "").resolve() == file), None)
    first, first_spec = _loaded.get(file, (digest, None))
    if spec is not None and first != digest and (first_spec is None or first_spec is spec):  # a reload makes a new spec
        _log.warning("%s was edited after Python loaded it, so the old code may run; restart Python", file)
        return hash_of(first + digest)
    _loaded[file] = digest, spec
    return digest
