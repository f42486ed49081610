"""How the classes in an annotation appear in a config. The reader, the writer and the schema share this."""

from typing import Any

from harmonyframe.algorithm import Algorithm
from harmonyframe.core.setting_types import Either, Instance, Shape
from harmonyframe.core.settings import Declared
from harmonyframe.registry.registry import Registry
from harmonyframe.registry.table import Table

NONE = "none"
"""TOML has no null. This text stands for it, where a setting can be None and cannot be text."""

DEFAULT_TAG = "real"
"""The `type` of a variable that states none."""

IMPLIED_PROBLEMS = {"function": "function", "command": "program"}
"""A problem table with one of these keys needs no name."""

LOADED_CLASS = "python:"
"""In a checkpoint, `python:module:Class` stands for a strategy that has no registered name."""


def table_of(cls: type, registry: Registry) -> Table[Any] | None:
    """The table in which instances of `cls` have their names."""
    return next((table for table in registry.tables.values() if issubclass(cls, table.interface)), None)


def record_class(shape: Shape) -> type[Declared] | None:
    """The class of a shape that is a record."""
    return shape.cls if isinstance(shape, Instance) and issubclass(shape.cls, Declared) else None


def options_of(shape: Shape) -> tuple[Shape, ...]:
    """The members of a union, or the shape alone."""
    return shape.options if isinstance(shape, Either) else (shape,)


def record_tags(shape: Shape) -> list[str]:
    """The values that the `type` key of a table with this shape can have."""
    return [record.tag for record in map(record_class, options_of(shape)) if record and record.tag]


def name_key(cls: type) -> str:
    """The key under which a table says what it starts from."""
    return "base" if issubclass(cls, Algorithm) else "name"
