"""The parts that checkpoints and results share, as the plain trees that a bundle holds."""

import typing
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from harmonyframe.core.definition import Constraint, Definition, Objective
from harmonyframe.core.result import Failure, Snapshot
from harmonyframe.core.settings import fields_of
from harmonyframe.space import object_labels
from harmonyframe.space.columns import gathered
from harmonyframe.space.named import Part
from harmonyframe.space.region import Candidates
from harmonyframe.space.variables import Variable

_VARIABLES = {cls.tag: cls for cls in typing.get_args(Variable)}
_ONLY_IF_SET = ("when", "step", "length", "size", "was", "target", "descriptors")
"""So that a definition without them is stored as version 1 stored it."""


def pack_definition(definition: Definition) -> dict[str, Any]:
    """Every variable, objective and constraint as a table, as it was declared. Objects become their labels."""
    columns = {variable.name: variable for variable in definition.variables}
    optional = {
        "noisy": definition.noisy,
        "rules": list(definition.rules) or None,
        "derived": [list(pair) for pair in (definition.derived or {}).items()] or None,  # in their order
        "candidates": definition.candidates and definition.candidates.packed,
        "per_batch": list(definition.per_batch) or None,
    }
    return {
        "variables": [{"type": whole.tag, **_table(whole, columns)} for whole, _ in gathered(definition.variables)],
        "objectives": [_table(objective, columns) for objective in definition.objectives],
        "constraints": [_table(whole, columns) for whole, _ in gathered([*definition.constraints, *definition.limits])],
    } | {key: value for key, value in optional.items() if value is not None}


def unpack_definition(tree: dict[str, Any]) -> Definition:
    """The inverse of `pack_definition`."""
    return Definition(
        [_VARIABLES[table.pop("type")](**table) for table in map(object_labels.with_tuples, tree["variables"])],
        [Objective(**table) for table in tree["objectives"]],
        [Constraint(**table) for table in tree["constraints"]],
        noisy=tree.get("noisy"),
        rules=tree.get("rules", ()),
        derived=dict(tree.get("derived", ())) or None,
        candidates=Candidates.unpacked(tree["candidates"]) if "candidates" in tree else None,
        per_batch=tree.get("per_batch", ()),
    )


def _table(part: Part | Objective, columns: Mapping[str, Variable]) -> dict[str, Any]:
    settings = ((field.name, getattr(part, field.attribute)) for field in fields_of(type(part)))
    table = {key: value for key, value in settings if value is not None or key not in _ONLY_IF_SET}
    if "values" in table:
        table["values"] = object_labels.stored(table["values"])
    if "was" in table:
        table["was"] = object_labels.plain(table["was"])
    if "when" in table:
        table["when"] = {name: _as_listed(values, columns[name]) for name, values in table["when"].items()}
    return table


def _as_listed(values: Sequence[object], parent: Variable) -> list[object]:
    """The values of a condition in the form in which `parent` stores them."""
    listed = getattr(parent, "values", ())
    forms = dict(zip(map(id, listed), object_labels.stored(listed), strict=True))
    return [forms.get(id(value), form) for value, form in zip(values, object_labels.stored(values), strict=True)]


def pack_extras(extras: Sequence[Mapping[str, object]]) -> list[dict[str, Any]]:
    """Extra outputs, or designs, with plain values only."""
    return [{key: object_labels.plain(value) for key, value in row.items()} for row in extras]


def pack_history(history: Sequence[Snapshot]) -> dict[str, Any]:
    """The fronts of all snapshots go into one array."""
    return {
        "f": np.concatenate([snapshot.f for snapshot in history] or [np.empty((0, 0))]),
        "snapshots": [[snapshot.evaluations, len(snapshot.f), snapshot.traces] for snapshot in history],
    }


def unpack_history(tree: dict[str, Any]) -> list[Snapshot]:
    """The inverse of `pack_history`."""
    history, start = [], 0
    for evaluations, rows, traces in tree["snapshots"]:
        history.append(Snapshot(evaluations=evaluations, f=tree["f"][start : start + rows], traces=traces))
        start += rows
    return history


def pack_failures(failures: Sequence[Failure]) -> list[dict[str, Any]]:
    """One table per failed attempt."""
    designs = pack_extras([failure.design for failure in failures])
    return [attrs.asdict(f, recurse=False) | {"design": design} for f, design in zip(failures, designs, strict=True)]


def unpack_failures(tree: list[dict[str, Any]]) -> list[Failure]:
    """The inverse of `pack_failures`."""
    return [Failure(**table) for table in tree]
