"""Code that a config names: functions, and plugins in local files."""

import ast
import functools
import hashlib
import importlib
import operator
import re
import sys
import threading
import traceback
import types
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Self

import attrs

from harmonyframe.core.errors import InputError, cause_of, suggestion
from harmonyframe.registry.registry import Registry

_lock = threading.RLock()


@attrs.frozen
class NamedFunction:
    """A function that remembers how a config names it. Another process loads it again from there.

    Attributes:
        folder: Where its file or package is; None for an installed module.
        module: A file name ending in `.py`, or a dotted module name.
        name: The function's name in it.
    """

    folder: Path | None
    module: str
    name: str
    function: Callable[..., Any] = attrs.field(eq=False, repr=False)
    source_digest: str | None = attrs.field(eq=False, repr=False)

    @classmethod
    def parse(cls, text: str, folder: Path) -> Self:
        """Load `module:function` or `file.py:function`, looking in `folder` first."""
        target, _, name = text.rpartition(":")
        if not target or not name or "\0" in text:
            raise InputError(f"{text!r} names no function; write `module:function` or `file.py:function`")
        path = (folder / Path(target).expanduser()).resolve()
        if path.suffix != ".py" and path.with_name(f"{path.name}.py").is_file():
            path = path.with_name(f"{path.name}.py")
        local = path.suffix == ".py" or (path.parent / path.name.partition(".")[0]).is_dir()
        return cls.load(path.parent, path.name, name) if local else cls.load(None, target, name)

    @classmethod
    def load(cls, folder: Path | None, module: str, name: str, digest: str | None = None) -> Self:
        """Load the function. With a `digest`, its source must still have it."""
        loaded = load_file(folder / module) if folder and module.endswith(".py") else _import(module, folder)
        try:
            function = operator.attrgetter(name)(loaded)
        except AttributeError:
            names = [key for key, value in vars(loaded).items() if callable(value) and not key.startswith("_")]
            raise InputError(f"{module} has no function {name!r}; {suggestion(name, names)}") from None
        if not callable(function):
            raise InputError(f"{name!r} in {module} is of type {type(function).__name__}; name a function")
        now = _source_digest(loaded)
        if digest not in (None, now):
            raise InputError(f"{module} was edited during the run; undo that, or resume and accept the changes")
        return cls(folder, module, name, function, now)

    def __call__(self, *arguments: object) -> Any:
        return self.function(*arguments)

    def __reduce__(self) -> tuple[object, ...]:
        return NamedFunction.load, (self.folder, self.module, self.name, self.source_digest)


def with_plugins(registry: Registry, files: Iterable[Path]) -> Registry:
    """A copy of `registry` with the plugin in each of `files`. The provider is the file's name without `.py`."""
    registry = registry.copy()
    for file in files:
        add_plugin(registry, file)
    return registry


def add_plugin(registry: Registry, file: Path) -> None:
    """Register the plugin in `file`, unless `registry` has it already."""
    import cloudpickle

    module = load_file(file.resolve())
    if (known := registry.plugins.get(file.stem)) and known.version == module.__name__:
        return
    cloudpickle.register_pickle_by_value(module)  # workers cannot import it by name
    try:
        registry.register(module, file.stem, module.__name__)
    except Exception as error:
        raise InputError(f"the plugin {file} cannot be registered: {cause_of(error)}") from error


def load_file(path: Path) -> types.ModuleType:
    """Run a Python file as a module, once for each content it has. It can import the files beside it."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; paths are relative to the config") from error
    digest = hashlib.sha256(bytes(path) + source).hexdigest()[:12]
    name = "_".join([re.sub(r"\W", "_", path.stem), digest])
    with _lock:
        if name not in sys.modules:
            _search_also(path.parent)
            module = sys.modules[name] = types.ModuleType(name)
            module.__file__ = str(path)
            try:
                exec(compile(source, path, "exec"), vars(module))
            except BaseException as error:
                del sys.modules[name]
                if isinstance(error, Exception | SystemExit):
                    raise InputError(f"{path}{_line_of(error, path)} cannot be loaded: {cause_of(error)}") from error
                raise
        return sys.modules[name]


def _import(module: str, folder: Path | None) -> types.ModuleType:
    if folder:
        _search_also(folder)
    try:
        return importlib.import_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {module!r} ({cause_of(error)}); install it, or name its .py file") from error


def _search_also(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def _line_of(error: BaseException, path: Path) -> str:
    lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == str(path)]
    return f", line {lines[-1]}," if lines else ""


@functools.cache
def _source_digest(module: types.ModuleType) -> str | None:
    """A digest of the module's code that comments, layout and line ends do not change."""
    try:
        code = ast.unparse(ast.parse(Path(module.__file__ or "").read_bytes()))
    except (AttributeError, OSError, SyntaxError, ValueError):
        return None
    return hashlib.sha256(code.encode(errors="replace")).hexdigest()[:16]
