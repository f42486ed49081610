"""The JSON Schema of a run's config, from the same shapes that the reader walks."""

from typing import Any

from harmonyframe.algorithm import Algorithm
from harmonyframe.config.document import FORMAT, SHARED_KEYS
from harmonyframe.config.kinds import DEFAULT_TAG, IMPLIED_PROBLEMS, NONE, options_of, record_class, table_of
from harmonyframe.config.run import RunConfig
from harmonyframe.core import setting_types as shapes
from harmonyframe.core.setting_types import NOTHING, Instance, Shape
from harmonyframe.core.settings import Strategy, fields_of
from harmonyframe.interfaces.problem import Problem
from harmonyframe.registry.discovery import load_registry
from harmonyframe.registry.registry import Registry
from harmonyframe.registry.table import Table

_Schema = dict[str, Any]


def json_schema(registry: Registry | None = None) -> dict[str, Any]:
    """A JSON Schema (draft 2020-12) for a run's TOML file, with the names of `registry` or all installed ones.

    It cannot see local plugins, which strategy a table without a name inherits, or settings that contradict
    each other. `harmonyframe check` can.
    """
    names = registry or load_registry()
    builder = _Builder(names)
    schema = builder.table(RunConfig)
    paths = {"type": "array", "items": {"type": "string"}}
    variants = {"type": "object", "additionalProperties": _reference("algorithm")}
    shared: dict[str, _Schema] = {"format": {"const": FORMAT}, "include": paths, "variants": variants}
    for key, shape in shared.items():
        schema["properties"][key] = shape | {"description": SHARED_KEYS[key]}
    registered = {"enum": [name for _, spellings in _spellings(names.algorithms) for name in spellings]}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "harmonyframe run",
        **schema,
        "if": {"anyOf": [{"required": [key]} for key in ("variants", "include", "plugins")]},
        "else": {
            "properties": {"algorithm": {"anyOf": [registered, {"type": "object"}], "properties": {"base": registered}}}
        },
        "$defs": {kind: builder.kind(table) for kind, table in names.tables.items()},
    }


class _Builder:
    def __init__(self, registry: Registry) -> None:
        self._registry = registry

    def kind(self, table: Table[Any]) -> _Schema:
        """Every way to write a member of one table."""
        if table.interface is Algorithm:
            return {"anyOf": [{"type": "string"}, self.table(Algorithm, {"base": {"type": "string"}}, partial=True)]}
        ways: list[_Schema] = []
        for cls, spellings in _spellings(table):
            summary: _Schema = {"description": (cls.__doc__ or "").strip().partition("\n")[0]}
            way = self.table(cls, {"name": {"enum": spellings}}) | summary
            if not way["required"]:
                ways.append({"enum": spellings} | summary)
            if not (table.interface is Problem and set(spellings) & set(IMPLIED_PROBLEMS.values())):
                way["required"].append("name")
            ways.append(way)
        return {"anyOf": ways} if ways else {"not": {}}

    def table(self, cls: type, extra: _Schema | None = None, *, partial: bool = False) -> _Schema:
        """The settings of `cls`. A `partial` table changes something inherited, so it requires nothing."""
        properties = dict(extra or {})
        for field in fields_of(cls):
            schema = self.shape(field.shape)
            if cls is Algorithm or isinstance(field.default, Strategy):
                schema = {"anyOf": [schema, *self._changes(field.shape)]}
            properties[field.name] = schema | {"description": field.help}
            if isinstance(field.default, int | float | str):
                properties[field.name]["default"] = field.default
        required = [field.name for field in fields_of(cls) if field.required and not partial]
        return {"type": "object", "properties": properties, "required": required, "additionalProperties": False}

    def shape(self, shape: Shape) -> _Schema:
        match shape:
            case shapes.Number(whole, limits):
                bounds = {"minimum": limits.least, "exclusiveMinimum": limits.above, "maximum": limits.most}
                kind: _Schema = {"type": "integer" if whole else "number"}
                return kind | {key: bound for key, bound in bounds.items() if bound is not None}
            case shapes.Flag():
                return {"type": "boolean"}
            case shapes.Text() | shapes.Location():
                return {"type": "string"}
            case shapes.Function():
                return {"type": "string", "pattern": ".:."}
            case shapes.OneOf(values):
                return {"enum": list(values)}
            case shapes.Either(options):
                return {"anyOf": [self.shape(option) for option in options]}
            case shapes.Many(items, True):
                fixed = [*map(self.shape, items)]
                return {"type": "array", "prefixItems": fixed, "items": False, "minItems": len(items)}
            case shapes.Many(items, _, nonempty):
                by_place = {"propertyNames": {"pattern": "^[0-9]+$"}, "minProperties": 1}  # as in `rules.0.reuse`
                each = self.shape(items[0])
                return {"type": ["array", "object"], "items": each, "minItems": int(nonempty)} | by_place
            case shapes.Keyed(item):
                return {"type": "object", "additionalProperties": self.shape(item)}
            case Instance() if shape == NOTHING:
                return {"const": NONE}
            case Instance() if record := record_class(shape):
                schema = self.table(record, {"type": {"const": record.tag}} if record.tag else None)
                schema["required"] += ["type"] if record.tag not in ("", DEFAULT_TAG) else []
                return schema
            case Instance(cls) if (table := table_of(cls, self._registry)) is not None:
                return _reference(table.kind)
        return {} if shape == Instance(object) else {"not": {}}

    def _changes(self, shape: Shape) -> list[_Schema]:
        """Tables without a name, which change an inherited strategy: any keys that one of its kind has."""
        options = options_of(shape)
        tables = [table_of(option.cls, self._registry) for option in options if isinstance(option, Instance)]
        classes = [entry.offer for table in tables for entry in table or () if isinstance(entry.offer, type)]
        keys = sorted({field.name for cls in classes for field in fields_of(cls)})
        return [{"type": "object", "propertyNames": {"enum": keys} if keys else False}] if classes else []


def _spellings(table: Table[Any]) -> list[tuple[Any, list[str]]]:
    return [(entry.offer, sorted({table.spelling(entry), entry.qualified})) for entry in table]


def _reference(kind: str) -> _Schema:
    return {"$ref": f"#/$defs/{kind}"}
