"""Reading a study file."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from harmonyframe.config.document import SHARED_KEYS, Document, open_document
from harmonyframe.config.reader import INVALID
from harmonyframe.core.errors import suggestion
from harmonyframe.core.settings import Field, fields_of
from harmonyframe.engine.options import DEFAULT_EVALUATIONS
from harmonyframe.registry.registry import Registry
from harmonyframe.study.lists import Lists
from harmonyframe.study.plan import DEFAULT_INDICATORS, DEFAULT_SEEDS, SEEDS, Study, find_mistakes, listed_seeds

_LISTS = ("algorithms", "problems", "indicators")
_RUN_KEYS = {"problem": "problems", "algorithm": "algorithms", "seed": "seeds"}


def load_study(
    path: str | os.PathLike[str], overrides: Iterable[str] = (), *, registry: Registry | None = None
) -> Study:
    """Read a study's TOML file. The plugins and functions that it names are run.

    Args:
        path: The file.
        overrides: Items such as `"seeds=5"` or `"variants.mine.par=0.6"`, read as if they stood in the file.
        registry: The names to use; by default the built-ins and installed plugins.

    Raises:
        ConfigError: With every mistake in the file.
    """
    document = open_document(Path(path), overrides, registry)
    reader, data = document.reader, {"indicators": list(DEFAULT_INDICATORS)} | document.data
    values = read_keys(document, fields_of(Study))
    lists = Lists(reader)
    values["algorithms"] = lists.entrants = lists.read(data, "algorithms", lists.entrant)
    values["problems"] = lists.read(data, "problems", lists.case)
    values["indicators"] = lists.read(data, "indicators", lists.indicator)
    if all(is_sound(values[key]) for key in (*_LISTS, "seeds", "evaluations")):
        against = values["against"] if isinstance(values.get("against"), str) else None
        parts = values["problems"], values["algorithms"], values["indicators"]
        reader.mistakes.extend(find_mistakes(*parts, listed_seeds(values["seeds"]), values["evaluations"], against))
    reader.finish(document.source)
    return Study(**values)


def read_keys(document: Document, fields: Iterable[Field], also: Sequence[str] = ()) -> dict[str, Any]:
    """The document's values of `fields`, but for the lists. `also` are keys that the caller reads."""
    reader, shapes = document.reader, {field.name: field.shape for field in fields} | {"seeds": SEEDS}
    values: dict[str, Any] = {"plugins": document.plugins, "seeds": DEFAULT_SEEDS, "evaluations": DEFAULT_EVALUATIONS}
    for key, value in document.data.items():
        if key not in shapes and key not in also:
            known = _RUN_KEYS.get(key) in shapes
            hint = f"a study has {_RUN_KEYS[key]!r}" if known else suggestion(key, {*shapes, *also, *SHARED_KEYS})
            reader.note(
                key, f"unknown key; {'it belongs in a file for `harmonyframe tune`' if key == 'tune' else hint}"
            )
        elif key not in (*_LISTS, *also):
            values[key] = reader.read(shapes[key], value, key)
    return values


def is_sound(value: object) -> bool:
    """Whether a value, or every item of a list by label, was read."""
    if isinstance(value, dict):
        return bool(value) and all(item is not INVALID for item in value.values())
    return value is not INVALID
