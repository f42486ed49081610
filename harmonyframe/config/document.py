"""A TOML file with its overrides, plugins, included files and variants."""

import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import attrs

from harmonyframe.config.code import add_plugin
from harmonyframe.config.reader import INVALID, Reader, Variant
from harmonyframe.core import limits
from harmonyframe.core.errors import InputError, brief, suggestion
from harmonyframe.core.setting_types import Location, Many
from harmonyframe.registry.discovery import load_registry
from harmonyframe.registry.registry import Registry
from harmonyframe.registry.reserved import RESERVED
from harmonyframe.registry.table import BUILT_IN
from harmonyframe.storage.bundle import check_version
from harmonyframe.tables.text import read_text

FORMAT = 1

SHARED_KEYS = {
    "format": "The version of the config format.",
    "plugins": "Python files to load as plugins. They are run.",
    "include": "TOML files whose variants and plugins count here too.",
    "variants": "Algorithms by name, each a table like `algorithm`.",
}
"""The keys that any config can have, and the only ones of an included file."""


@attrs.frozen
class Document:
    """A config whose shared keys have been read.

    Attributes:
        data: The other keys.
        reader: Knows the plugins and variants, and the mistakes so far.
        plugins: The plugin files, those of included files too.
        source: What to call it in messages.
    """

    data: dict[str, Any]
    reader: Reader
    plugins: list[Path]
    source: str


def open_document(path: Path | None, overrides: Iterable[str] = (), registry: Registry | None = None) -> Document:
    """Read `path`, or start from nothing in the current folder, and apply `KEY=VALUE` overrides."""
    data = {} if path is None else parse_toml(path)
    reader = Reader(registry.copy() if registry else load_registry(), path.resolve().parent if path else Path.cwd())
    for override in overrides:
        try:
            _override(data, override)
        except InputError as error:
            reader.note(f"--set {override}", str(error))
    plugins: list[Path] = []
    _read_shared(data, reader, plugins, {path.resolve()} if path else set(), "")
    for name in reader.variants:
        reader.algorithm(name, "")
    return Document(data, reader, plugins, str(path or "the command line"))


def parse_toml(path: Path) -> dict[str, Any]:
    """The content of a TOML file in any Unicode encoding."""
    text = read_text(path, limits.CONFIG_BYTES)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply; flatten it") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}{_syntax_hint(text, str(error))}") from None


def _syntax_hint(text: str, message: str) -> str:
    if "\\" in message or "hex value" in message:
        return "; write a Windows path with forward slashes, or in 'single quotes'"
    if set(text) & set("\u201c\u201d\u2018\u2019\u00a0"):
        return "; the file holds curly quotes or non-breaking spaces, which must be plain ones"
    return ""


def _read_shared(data: dict[str, Any], reader: Reader, plugins: list[Path], seen: set[Path], prefix: str) -> None:
    """Take the shared keys out of `data`."""
    check_version(data.pop("format", FORMAT), FORMAT, f"{prefix}format")
    files = {key: reader.read(Many((Location(),)), data.pop(key, []), prefix + key) for key in ("plugins", "include")}
    for file in () if files["plugins"] is INVALID else files["plugins"]:
        try:
            add_plugin(reader.registry, file)
            plugins.extend({file} - {*plugins})
        except InputError as error:
            reader.note(f"{prefix}plugins", str(error))
    for file in () if files["include"] is INVALID else files["include"]:
        if file not in seen:
            seen.add(file)
            _include(file, reader, plugins, seen, prefix)
    variants = data.pop("variants", {})
    if not isinstance(variants, dict):
        reader.note(f"{prefix}variants", f"expected tables such as [variants.mine], got {brief(variants)}")
        return
    for name, table in variants.items():
        place = f"{prefix}variants.{name}"
        if name in reader.variants:
            reader.note(place, f"{reader.variants[name].place} has this name too; rename one")
        elif name in RESERVED and reader.registry.algorithms.matching(f"{BUILT_IN}:{name}"):
            reader.note(place, "the name of a built-in algorithm is reserved; rename the variant")
        else:
            reader.variants[name] = Variant(table, place, reader.folder or Path.cwd())


def _include(file: Path, reader: Reader, plugins: list[Path], seen: set[Path], prefix: str) -> None:
    try:
        data = parse_toml(file)
    except InputError as error:
        reader.note(f"{prefix}include", str(error))
        return
    _read_shared(data, reader.at(file.parent), plugins, seen, f"{file.name}: ")
    for key in data:
        reader.note(f"{file.name}: {key}", f"unknown key in an included file; {suggestion(key, SHARED_KEYS)}")


def _override(data: dict[str, Any], override: str) -> None:
    """Set a dotted key. The value is TOML, or else plain text. A number in the key is a place in a list."""
    key, equals, text = override.partition("=")
    path = _key_path(key) if equals else None
    if not path:
        raise InputError("expected KEY=VALUE, such as algorithm.hmcr=0.9")
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        value = text.strip()
    set_key(data, path, value)


def set_key(data: dict[str, Any], path: Sequence[str], value: object) -> None:
    """Put `value` at `path`, and make the tables on the way."""
    parent: Any = data
    for depth, part in enumerate(path, 1):
        step: str | int = part
        if isinstance(parent, list):
            if not part.isdecimal() or (step := int(part)) >= len(parent):
                raise InputError(f"{'.'.join(path[: depth - 1])} is a list; give a place from 0 to {len(parent) - 1}")
        elif not isinstance(parent, dict):
            raise InputError(f"{'.'.join(path[: depth - 1])} is {brief(parent)}, which has no keys; set it as a whole")
        if depth == len(path):
            parent[step] = value
            return
        child = parent.setdefault(step, {}) if isinstance(parent, dict) else parent[step]
        if isinstance(child, str):  # a bare name becomes a table that starts from it
            is_algorithm = ".".join(path[:depth]) in ("algorithm", "tune.base") or (path[0], depth) == ("variants", 2)
            parent[step] = {"base" if is_algorithm else "name": child}
        parent = parent[step]


def _key_path(key: str) -> list[str] | None:
    try:
        nested: Any = tomllib.loads(f"{key.replace('[', '.').replace(']', '')} = 0")
    except (ValueError, RecursionError):
        return None
    path = []
    while isinstance(nested, dict) and len(nested) == 1:
        ((part, nested),) = nested.items()
        path.append(part)
    return path
