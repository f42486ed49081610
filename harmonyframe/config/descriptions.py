"""Registered names as plain data, for `describe` and the reference pages."""

import inspect
import json
import re
from typing import Any

from harmonyframe.algorithm import Algorithm
from harmonyframe.config.writer import Writer
from harmonyframe.core.settings import fields_of
from harmonyframe.registry.registry import Registry
from harmonyframe.registry.table import Registered, Table


def describe_entry(table: Table[Any], entry: Registered[Any], registry: Registry) -> dict[str, Any]:
    """The kind, name, provider, summary, description, reference and parameters of one entry."""
    offer, writer = entry.offer, Writer(registry, lenient=True)
    if isinstance(offer, Algorithm):
        parts = {key: writer.write(getattr(offer, key), key) for key in ("pitch", "crowding", "memory")}
        named = (f"{key} {part if isinstance(part, str) else part['name']}" for key, part in parts.items())
        text, reference = " ".join([f"A composition of {', '.join(named)}.", *caveats_of(offer)]), ""
    else:
        text, _, reference = inspect.cleandoc(offer.__doc__ or "").partition("Reference:")
    return {
        "kind": table.kind,
        "name": table.spelling(entry),
        "provider": entry.provider,
        "summary": " ".join(text.partition("\n\n")[0].split()),
        "description": text.strip(),
        "reference": " ".join(reference.split()),
        "parameters": describe_parameters(offer, registry),
    }


def caveats_of(part: object) -> list[str]:
    """Each paragraph that starts with `Caveat:` in the docstring of `part`, or of a strategy within it."""
    found = re.findall(r"Caveat:(.*?)(?:\n\n|Reference:|$)", inspect.cleandoc(type(part).__doc__ or ""), re.DOTALL)
    inner = part if isinstance(part, tuple) else [getattr(part, field.attribute) for field in fields_of(type(part))]
    return list(dict.fromkeys(" ".join(text.split()) for text in found + [c for p in inner for c in caveats_of(p)]))


def describe_parameters(offer: object, registry: Registry) -> list[dict[str, Any]]:
    """The name, type with limits, help and default of each setting of a class. An instance gives its own values."""
    writer, parameters = Writer(registry, lenient=True), []
    for field in fields_of(offer if isinstance(offer, type) else type(offer)):
        default = field.default if isinstance(offer, type) else getattr(offer, field.attribute)
        required = field.required and isinstance(offer, type)
        parameters.append(
            {
                "name": field.name,
                "type": str(field.shape),
                "help": field.help,
                "required": required,
                "default": None if required or default is None else writer.write(default, field.name),
            }
        )
    return parameters


def inline_toml(value: object) -> str:
    """A default as a config would write it on one line."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {inline_toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(inline_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
