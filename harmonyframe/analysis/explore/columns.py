"""The columns of the page's table. Each is an array of floats, which for text holds positions in a list of labels."""

import base64
import math
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from harmonyframe.analysis.explore.designs import RunRecord, Standing
from harmonyframe.analysis.inputs import marks_of, outputs_of
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.definition import Objective
from harmonyframe.space import object_labels
from harmonyframe.space.variables import Integer, Real
from harmonyframe.storage.evaluation_rows import are_plain, bookkeeping
from harmonyframe.tables.writing import as_cell

_EXACT = 2**53
"""A float holds every whole number up to this one."""


def columns_of(designs: RunRecord, rows: Ints) -> Iterator[dict[str, Any]]:
    """The columns for `rows`, named as in `evaluations.csv`, so that a saved selection can be read as `known`."""
    definition, x = designs.definition, designs.x[rows]
    cells: Any = x.T if are_plain(definition.space) else zip(*definition.space.cells(x), strict=True)
    for variable, values in zip(definition.variables, cells, strict=True):
        order = () if isinstance(variable, Real | Integer) else object_labels.cells_of(variable.values)
        log = isinstance(variable, Real) and variable.log
        yield _column(variable.name, "variable", values, order) | {"log": log}
    yield from (own := list(_outputs(designs, rows)))
    # A saved selection, given to a later run, brings our own names back as extra outputs.
    ours = {column["name"] + end for column in own for end in ("", " (estimate)")} if designs.estimates else ()
    extras = [designs.extras[row] for row in rows.tolist()] if designs.extras else []
    keys = [key for key in dict.fromkeys(key for outputs in extras for key in outputs) if key not in definition.names]
    for key in keys:
        name = key
        while name in ours or (name != key and name in keys):
            name += "_"
        yield _column(name, "output", [outputs.get(key) for outputs in extras])
    evaluation, outcome, cause, seconds = bookkeeping(taken := [*definition.names, *keys])
    yield _column(evaluation, "evaluation", designs.found_at[rows])
    labels = [each.name.lower() for each in Standing]
    if designs.estimates is not None:
        labels[Standing.DOMINATED] = "other"
    if len(definition.objectives) == 1:
        labels[Standing.FRONT], labels[Standing.DOMINATED] = "best", "other"
    yield _column(outcome, "outcome", designs.standings[rows]) | {"labels": labels}
    yield _column(cause, "cause", [designs.causes[row] or None for row in rows.tolist()])
    yield _column(seconds, "seconds", designs.seconds[rows])
    if definition.constraints or definition.limits:
        name = "total violation" if "violation" in taken else "violation"
        yield _column(name, "violation", designs.violation[rows])


def _outputs(designs: RunRecord, rows: Ints) -> Iterator[dict[str, Any]]:
    """Objectives and constraints. Where there are estimates, two more columns follow each: error and reading."""
    definition, result = designs.definition, designs.estimates

    def placed(values: Any, otherwise: Any = math.nan) -> Floats:
        at = designs.in_result[rows]
        return np.where(at < 0, otherwise, np.append(values, math.nan)[at])

    readings = np.hstack([designs.f[rows], designs.g[rows]])
    for i, output in enumerate(outputs_of(definition)):
        name, about, role = output.name, dict[str, Any](marks=list(marks_of(definition, output).items())), "constraint"
        if isinstance(output, Objective):
            role, about = "objective", about | {"maximize": output.maximize, "target": output.target}
        if result is None or result.errors is None:
            yield _column(name, role, readings[:, i]) | about
            continue
        yield _column(name, role, placed(np.hstack([result.f, result.g])[:, i], readings[:, i])) | about
        yield _column(f"{name} (standard error)", "error", placed(result.errors[:, i]))
        yield _column(f"{name} (reading)", "reading", readings[:, i])
    if result is not None and result.errors is not None:
        yield _column("count of readings", "estimate", placed(result.counts))
        if definition.constraints or definition.limits:
            yield _column("chance of being feasible", "estimate", placed(result.feasibility))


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
