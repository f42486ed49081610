"""From objects to plain tables: the inverse of the reader."""

import operator
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from harmonyframe.algorithm import Algorithm
from harmonyframe.config.code import NamedFunction
from harmonyframe.config.kinds import LOADED_CLASS, NONE, table_of
from harmonyframe.core.errors import InputError, brief
from harmonyframe.core.settings import Declared, Strategy, fields_of
from harmonyframe.registry.registry import Registry
from harmonyframe.registry.table import BUILT_IN, Registered, Table
from harmonyframe.space.named import Part
from harmonyframe.space.variables import Value
from harmonyframe.strategies.presets.auto import Auto


@attrs.frozen
class Writer:
    """Writes out every setting, defaults included, so that the table keeps its meaning if a default changes.

    Attributes:
        registry: The names of strategies. A plugin's are written with their provider.
        folder: What paths are relative to; None keeps them as they are.
        lenient: For a checkpoint: describe what has no name, instead of refusing it.
    """

    registry: Registry
    folder: Path | None = None
    lenient: bool = False

    def settings(self, value: object, place: str = "") -> dict[str, Any]:
        """The fields of an attrs instance. Those that are None by default, and still are, are left out."""
        table = {}
        for field in fields_of(type(value)):
            setting = getattr(value, field.attribute)
            if setting is not None or field.default is not None:
                table[field.name] = self.write(setting, f"{place}.{field.name}".lstrip("."))
        return table

    def write(self, value: object, place: str) -> Any:
        """`value` as TOML can hold it."""
        match value:
            case None:
                return NONE
            case bool() | int() | float() | str():
                return value
            case tuple() | list():
                return [self.write(item, f"{place}[{i}]") for i, item in enumerate(value)]
            case Mapping():
                return {key: self.write(item, f"{place}.{key}") for key, item in value.items()}
            case Path():
                return self._path(value)
            case Algorithm() if type(value) is not Algorithm and (picker := self._picker(value, place)):
                return picker
            case Algorithm():
                return self.settings(value, place)
            case Part() if not self.lenient and not all(isinstance(v, Value) for v in getattr(value, "values", ())):
                raise InputError(f"{place}: a config can list only numbers, truth values and text")
            case Declared():
                return ({"type": value.tag} if value.tag else {}) | self.settings(value, place)
            case Strategy():
                name, settings = self._name(type(value), place), self.settings(value, place)
                return {"name": name, **settings} if settings else name
            case NamedFunction():
                return f"{self._path(value.folder / value.module) if value.folder else value.module}:{value.name}"
        if callable(value) and (reference := _import_name(value)):
            return reference
        if self.lenient:
            return f"<{type(value).__name__}>"
        raise InputError(f"{place}: a config cannot hold {brief(value)}; a function must be importable by its name")

    def _picker(self, algorithm: Algorithm, place: str) -> str | dict[str, Any] | None:
        """One that picks another does more than its settings say, so it goes by its name and its changes."""
        table = self.registry.algorithms
        for entry in sorted(table, key=lambda entry: not isinstance(algorithm, Auto) and entry.offer != algorithm):
            if type(entry.offer) is type(algorithm):
                ours, theirs = self.settings(algorithm, place), self.settings(entry.offer)
                keys = [key for key in ours | theirs if ours.get(key) != theirs.get(key)]
                changes = {k: ours.get(k, NONE) for k in (algorithm.changes() if isinstance(algorithm, Auto) else keys)}
                return {"base": _spelling(table, entry), **changes} if changes else _spelling(table, entry)
        return None

    def _name(self, cls: type, place: str) -> str:
        table = table_of(cls, self.registry)
        for entry in table or ():
            if table is not None and entry.offer is cls:
                return _spelling(table, entry)
        if self.lenient:
            return f"{LOADED_CLASS}{cls.__module__}:{cls.__qualname__}"
        raise InputError(f"{place}: {cls.__name__} has no name for a config to use; register it")

    def _path(self, path: Path) -> str:
        """Relative within one project, which can then move as a whole; absolute across the file system."""
        if self.folder is None:
            return path.as_posix()
        path = path.resolve()
        if path.parts[:3] != self.folder.resolve().parts[:3]:
            return path.as_posix()
        return Path(os.path.relpath(path, self.folder.resolve())).as_posix()


def _spelling(table: Table[Any], entry: Registered[Any]) -> str:
    return table.spelling(entry) if entry.provider == BUILT_IN else entry.qualified


def _import_name(function: object) -> str | None:
    module, name = getattr(function, "__module__", ""), getattr(function, "__qualname__", "")
    try:
        found = operator.attrgetter(name)(sys.modules[module])
    except (KeyError, AttributeError):
        return None
    return f"{module}:{name}" if found is function and module != "__main__" else None
