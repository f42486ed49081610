"""From plain tables to objects, collecting every mistake on the way."""

import copy
import operator
import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

import attrs

from harmonyframe.algorithm import Algorithm
from harmonyframe.config import kinds
from harmonyframe.config.code import NamedFunction
from harmonyframe.config.kinds import LOADED_CLASS, NONE, name_key, options_of, record_class, record_tags, table_of
from harmonyframe.core import limits
from harmonyframe.core.errors import ConfigError, InputError, brief, cause_of, suggestion
from harmonyframe.core.setting_types import NOTHING, Function, Instance, Keyed, Location, Many, Shape
from harmonyframe.core.settings import Strategy, fields_of
from harmonyframe.interfaces.problem import Problem
from harmonyframe.registry.registry import Registry
from harmonyframe.registry.table import Table
from harmonyframe.strategies.presets.adaptive import ADAPTIVE
from harmonyframe.strategies.presets.auto import Auto

INVALID: Any = object()
"""What reading gives after a mistake has been noted."""

_QUOTED_NUMBER = re.compile(r"\s*[-+]?[0-9][0-9_.,]*\s*")


@attrs.frozen
class Variant:
    """A named algorithm as a config states it. `place` is its key path, and `folder` that of its file."""

    table: object
    place: str
    folder: Path


class Reader:
    """Turns what TOML holds into objects. Reading never raises: `finish` does, with all the mistakes.

    Args:
        registry: The names of strategies.
        folder: What relative paths start from. None for a checkpoint, which can name no file to be run, and may
            name classes that are already loaded.
    """

    def __init__(self, registry: Registry, folder: Path | None) -> None:
        self.registry = registry
        self.folder = folder
        self.mistakes: list[str] = []
        self.variants: dict[str, Variant] = {}
        self._resolved: dict[str, Algorithm] = {}
        self._chain: tuple[str, ...] = ()
        self._depth = 0

    def note(self, place: str, message: str) -> Any:
        """Record a mistake, and return `INVALID`."""
        self.mistakes.append(f"{place}: {message}" if place else message)
        return INVALID

    def finish(self, source: str) -> None:
        """Raise a `ConfigError` if there were mistakes."""
        if self.mistakes:
            raise ConfigError(list(dict.fromkeys(self.mistakes)), source)

    def at(self, folder: Path | None) -> Self:
        """A reader for one level further in, or for another file, that adds to the same mistakes."""
        inner = copy.copy(self)
        inner.folder, inner._depth = folder, self._depth + 1
        return inner

    def read(self, shape: Shape, value: Any, place: str, inherited: object = None) -> Any:
        """`value` as an object of `shape`. A strategy table without a name changes the `inherited` strategy."""
        if isinstance(value, Strategy | Algorithm) and shape.fits(value):  # from Python
            return value
        lists = [option for option in options_of(shape) if isinstance(option, Many)]
        if lists and isinstance(value, dict) and value and all(str(key).isdecimal() for key in value):
            return self._items(lists[0], value, place, inherited)
        chosen = self._option(shape, value)
        if isinstance(value, str) and _QUOTED_NUMBER.fullmatch(value) and shape.fits(0) and not shape.fits(value):
            return self.note(place, f"{value!r} is text; write a number with no quotes and no comma")
        match chosen:
            case None if isinstance(value, dict) and "type" in value and (tags := record_tags(shape)):
                hint = suggestion(str(value["type"]), tags)
                return self.note(f"{place}.type", f"unknown type {brief(value['type'])}; {hint}")
            case None:
                return self.note("", str(shape.refusal(value, place)))
            case Many():
                items = [self.read(chosen.item(i), item, f"{place}[{i}]") for i, item in enumerate(value)]
                return INVALID if any(item is INVALID for item in items) else tuple(items)
            case Keyed():
                table = {key: self.read(chosen.item, item, f"{place}.{key}") for key, item in value.items()}
                return INVALID if any(item is INVALID for item in table.values()) else table
            case Location():
                return self._attempt(place, lambda: ((self.folder or Path()) / Path(value).expanduser()).resolve())
            case Function():
                if (folder := self.folder) is None:
                    return self.note(place, "a checkpoint cannot name a function")
                return self._attempt(place, lambda: NamedFunction.parse(value, folder))
            case Instance() if chosen == NOTHING:
                return None
            case Instance() if record := record_class(chosen):
                return self.build(record, {k: v for k, v in value.items() if k != "type" or not record.tag}, place)
            case Instance() if (names := table_of(chosen.cls, self.registry)) is not None:
                return self._named(chosen.cls, names, value, place, inherited)
        try:
            return chosen.conform(value, place)
        except InputError as error:
            return self.note("", str(error))

    def build(
        self, cls: type, table: Mapping[str, Any], place: str, base: object = None, also: tuple[str, ...] = ()
    ) -> Any:
        """An instance of `cls` from a table of settings, on top of `base`. `also` are keys that others read."""
        if self._depth > limits.CONFIG_DEPTH:
            return self.note(place, f"nested deeper than the limit of {limits.CONFIG_DEPTH}; flatten it")
        fields = {field.name: field for field in fields_of(cls)}
        inner, prefix, values = self.at(self.folder), f"{place}." if place else "", {}
        for key, value in table.items():
            if isinstance(base, Auto) and key in fields.keys() - base.changes().keys() and _is_nameless(value):
                values[key] = self.note(
                    prefix + key, f"`auto` picks its {key} later, so state one with its `name`; or take another `base`"
                )
            elif key in fields:
                inherited = fields[key].default if base is None else getattr(base, fields[key].attribute, None)
                values[key] = inner.read(fields[key].shape, value, prefix + key, inherited)
            elif key not in also:
                hint = "write `base` instead" if key == "name" and "base" in also else suggestion(key, {*fields, *also})
                values[key] = self.note(prefix + key, f"unknown key; {hint}")
        for field in fields.values():
            if field.name in values or base is INVALID or isinstance(base, Algorithm):
                continue
            if base is not None:
                values[field.name] = getattr(base, field.attribute)
            elif field.required:
                values[field.name] = self.note(prefix + field.name, f"missing; give {field.shape}")
            elif isinstance(field.default, Path) and self.folder:
                values[field.name] = (self.folder / field.default).resolve()
        if base is INVALID or any(value is INVALID for value in values.values()):
            return INVALID
        make = base.changed if isinstance(base, Algorithm) else cls
        return self._attempt(place, lambda: make(**values), strip=f"{cls.__name__}: ")

    def algorithm(self, name: str, place: str) -> Any:
        """A variant or a registered algorithm."""
        if name not in self.variants:
            if not self.registry.algorithms.matching(name) and self.registry.baselines.matching(name):
                return self.note(
                    place, f"{name!r} is a baseline; list it in a study, where a `grid` tries its settings"
                )
            if self.variants and not self.registry.algorithms.matching(name):
                known = [*self.variants, *(entry.name for entry in self.registry.algorithms)]
                return self.note(place, f"unknown algorithm {name!r}; {suggestion(name, known)}")
            return self._attempt(place, lambda: self.registry.algorithms.get(name))
        if name in self._chain:
            cycle = " -> ".join([*self._chain[self._chain.index(name) :], name])
            return self.note(place, f"variants are built on each other in a cycle: {cycle}; break it")
        if len(self._chain) >= limits.CONFIG_DEPTH:
            return self.note(place, f"more than {limits.CONFIG_DEPTH} variants are built on each other; merge some")
        if name not in self._resolved:
            variant = self.variants[name]
            inner = self.at(variant.folder)
            inner._chain, inner._depth = (*self._chain, name), 0
            self._resolved[name] = inner.read(Instance(Algorithm), variant.table, variant.place)
        return self._resolved[name]

    def _items(self, shape: Many, changes: Mapping[str, Any], place: str, inherited: object) -> Any:
        """The `inherited` list with changes at some places, as `rules.0.reuse` states one."""
        items = list(inherited) if isinstance(inherited, tuple) else []
        for index, change in sorted(((int(key), change) for key, change in changes.items()), key=lambda pair: pair[0]):
            if index >= len(items):
                return self.note(f"{place}.{index}", f"the list has {len(items)} items, counted from 0; give it whole")
            items[index] = self.read(shape.item(index), change, f"{place}.{index}", items[index])
        return INVALID if any(item is INVALID for item in items) else tuple(items)

    def _option(self, shape: Shape, value: Any) -> Shape | None:
        """The one of the shape's options that `value` is meant as."""
        options = options_of(shape)
        if value == NONE and NOTHING in options and not any(option.fits(value) for option in options):
            return NOTHING
        fitting = [option for option in options if self._could_be(option, value)]
        return next((option for option in fitting if self._is_named(option, value)), next(iter(fitting), None))

    def _could_be(self, shape: Shape, value: Any) -> bool:
        if record := record_class(shape):
            return isinstance(value, dict) and (not record.tag or value.get("type", kinds.DEFAULT_TAG) == record.tag)
        if isinstance(shape, Instance) and table_of(shape.cls, self.registry) is not None:
            return isinstance(value, str | dict)
        return isinstance(value, str) if isinstance(shape, Function) else shape.fits(value)

    def _is_named(self, shape: Shape, value: Any) -> bool:
        """Whether `value` names something of this shape, which settles a union of several kinds."""
        if not isinstance(shape, Instance) or (names := table_of(shape.cls, self.registry)) is None:
            return False
        name = value.get(name_key(shape.cls)) if isinstance(value, dict) else value
        return isinstance(name, str) and (
            bool(names.matching(name)) or (shape.cls is Algorithm and name in self.variants)
        )

    def _named(self, interface: type, names: Table[Any], value: Any, place: str, inherited: object) -> Any:
        key = name_key(interface)
        table = {key: value} if isinstance(value, str) else value
        name, name_place = table.get(key), place if isinstance(value, str) else f"{place}.{key}"
        if name is None and interface is Problem:
            name = next((implied for hint, implied in kinds.IMPLIED_PROBLEMS.items() if hint in table), None)
        if name is not None and not isinstance(name, str):
            return self.note(name_place, f"expected a name, got {brief(name)}")
        if interface is Algorithm:
            # A table that states all that 1.0.0 wrote means the same in every release, whatever `adaptive` gains.
            whole = "batch_ratio" in table and all(f.name in table for f in fields_of(Algorithm) if f.required)
            base = self.algorithm(name, name_place) if name is not None else None if whole else ADAPTIVE
            return self.build(type(base) if isinstance(base, Algorithm) else Algorithm, table, place, base, (key,))
        if name is None:
            if isinstance(inherited, interface):
                return self.build(type(inherited), table, place, inherited, also=(key,))
            return self.note(name_place, f"missing; {suggestion('', map(names.spelling, names))}")
        loaded = self.folder is None and name.startswith(LOADED_CLASS)
        cls = self._attempt(name_place, lambda: _loaded_class(name) if loaded else names.get(name))
        if cls is INVALID:
            return INVALID
        if not (isinstance(cls, type) and issubclass(cls, interface)):
            return self.note(name_place, f"{name!r} is not {Instance(interface)}")
        return self.build(cls, table, place, also=(key,))

    def _attempt(self, place: str, action: Callable[[], object], strip: str = "") -> Any:
        try:
            return action()
        except Exception as error:  # a plugin's own checks can raise anything
            return self.note(place, cause_of(error).removeprefix(strip))


def _is_nameless(value: object) -> bool:
    return isinstance(value, dict) and "name" not in value


def _loaded_class(name: str) -> object:
    module, _, path = name.removeprefix(LOADED_CLASS).partition(":")
    try:
        return operator.attrgetter(path)(sys.modules[module])
    except (KeyError, AttributeError):
        raise InputError(f"the class {path} of module {module} is not loaded") from None
