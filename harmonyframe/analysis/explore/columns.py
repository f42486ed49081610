"""The columns of the page's table. Each is an array of floats, which for text holds positions in a list of labels."""

import base64
import math
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from harmonyframe.analysis.explore.designs import Designs, Outcome
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.space import object_labels
from harmonyframe.space.variables import Integer, Real
from harmonyframe.storage.evaluation_rows import are_plain, bookkeeping
from harmonyframe.tables.writing import as_cell

_EXACT = 2**53
"""A float holds every whole number up to this one."""


def columns_of(designs: Designs, rows: Ints) -> Iterator[dict[str, Any]]:
    """The columns for `rows`, named as in `evaluations.csv`, so that a saved selection can be read as `known`."""
    definition, x = designs.definition, designs.x[rows]
    if are_plain(definition.space):
        cells: list[Any] = list(x.T)
    else:
        cells = list(zip(*definition.space.cells(x), strict=True))
    for variable, values in zip(definition.variables, cells, strict=True):
        order = () if isinstance(variable, Real | Integer) else object_labels.cells_of(variable.values)
        log = isinstance(variable, Real) and variable.log
        yield _column(variable.name, "variable", values, order) | {"log": log}
    for objective, values in zip(definition.objectives, designs.f[rows].T, strict=True):
        yield _column(objective.name, "objective", values) | {"maximize": objective.maximize}
    for constraint, values in zip(definition.constraints, designs.g[rows].T, strict=True):
        yield _column(constraint.name, "constraint", values)
    extras = [designs.extras[row] for row in rows.tolist()] if designs.extras else []
    keys = [key for key in dict.fromkeys(key for outputs in extras for key in outputs) if key not in definition.names]
    for key in keys:
        yield _column(key, "output", [outputs.get(key) for outputs in extras])
    evaluation, outcome, cause, seconds = bookkeeping(taken := [*definition.names, *keys])
    yield _column(evaluation, "evaluation", designs.numbers[rows])
    yield _column(outcome, "outcome", designs.outcomes[rows]) | {"labels": [each.name.lower() for each in Outcome]}
    yield _column(cause, "cause", [designs.causes[row] or None for row in rows.tolist()])
    yield _column(seconds, "seconds", designs.seconds[rows])
    if definition.constraints:
        yield _column(
            "violation" if "violation" not in taken else "total violation", "violation", designs.violation[rows]
        )


def _column(
    name: str, role: str, values: Floats | Ints | Sequence[Any], order: Sequence[object] = ()
) -> dict[str, Any]:
    """`safe` has the name and the labels that must be written differently for a spreadsheet."""
    column: dict[str, Any] = {"name": name, "role": role}
    texts: list[object] = [name]
    if not isinstance(values, np.ndarray) and not all(map(_is_number, values)):
        given = {str(value): value for value in values if value is not None}
        listed = [text for text in map(str, order) if text in given]
        column["labels"] = list(dict.fromkeys([*listed, *sorted(given)]))
        places = {text: place for place, text in enumerate(column["labels"])}
        values = [math.nan if value is None else places[str(value)] for value in values]
        texts += given.values()
    column["safe"] = [[text, safe] for text in texts if isinstance(text, str) and (safe := as_cell(text)) != text]
    # A search copies most values from earlier designs, so even the quickest compression gains much.
    column["packed"] = base64.b64encode(zlib.compress(np.array(values, dtype="<f8").tobytes(), 1)).decode()
    return column


def _is_number(value: object) -> bool:
    return value is None or isinstance(value, float) or (type(value) is int and abs(value) <= _EXACT)
