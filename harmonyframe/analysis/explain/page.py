"""The page. It has no script: its charts are SVG paths, and all its text is HTML."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np

from harmonyframe.analysis.explain import findings
from harmonyframe.analysis.model import Model, guessed, predictions
from harmonyframe.core.arrays import Floats
from harmonyframe.core.result import Solutions
from harmonyframe.models.regression import Z95

_MOST_OUTPUTS, _MOST_SLICES, _MOST_ROWS = 12, 8, 20
"""More outputs, variables for each, or designs of the front would not be read."""

_SLICE_POINTS, _BINS, _COPIES, _FEW_COPIES = 41, 24, 2**11, 2**8
"""So many copies give a share to about one in a thousand for the chosen design, and one in a hundred for others."""


class _Chart(NamedTuple):
    """SVG paths in a square of 100, by their CSS class; and the labels along the bottom and the side."""

    title: str
    paths: list[tuple[str, str]]
    across: Sequence[object]
    up: Sequence[object]
    cells: bool = False


def page_of(
    model: Model,
    evaluated: Solutions,
    front: Solutions,
    design: Floats,
    tolerances: Mapping[int, findings.Tolerance],
    title: str,
) -> str:
    """The HTML text for the `design` (d,), in the user's numbers. Users' text enters only through escaping."""
    definition, importance, names = model.definition, model.importance(), list(model.quality)[:_MOST_OUTPUTS]
    space, guess, modelled = definition.space, predictions(model, design[None]), _modelled(model, names)
    limits = {limit.name: limit.interval() for limit in (*definition.constraints, *definition.limits)}
    same = (evaluated.x == design).all(axis=1)
    readings = dict(zip(definition.names[len(space) :], np.hstack([evaluated.f, evaluated.g])[same].T, strict=True))
    shown = np.unique(np.linspace(0, len(front) - 1, _MOST_ROWS).round().astype(np.intp)).tolist()
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"shown": _shown, "percent": lambda share: "unknown" if np.isnan(share) else f"{share:.1%}"}
    content: dict[str, Any] = {
        "values": zip(space.variables, space.cells(design[None])[0], strict=True),
        "readings": {name: values[np.isfinite(values)].tolist() for name, values in readings.items()},
        "far": any(guess[name].far[0] for name in names),
        "guessed": guessed(model),
        "doubtful": [name for name, quality in model.quality.items() if quality.warning],
        "front_chart": _front(front, findings.stated(model, design[None])[0][0]),
        "slices": {name: [] for name in modelled},
        "checks": [_check(name, model) for name in modelled],
        "outlook": findings.outlook(model, evaluated, front),
        "scatter": None,
    }
    for name, chart in _slices(model, design, modelled, importance, limits):
        content["slices"][name].append(chart)
    if tolerances:
        made = _made(model, design, tolerances, _COPIES)
        outputs = predictions(model, made)
        others = (findings.breaks(model, _made(model, front.x[row], tolerances, _FEW_COPIES))[1] for row in shown)
        content["scatter"] = {
            "charts": [_histogram(name, outputs[name].mean, limits.get(name, ())) for name in modelled],
            "breaks": findings.breaks(model, made),
            "others": list(zip(shown, front.f[shown].tolist(), others, strict=True)) if limits else [],
            "far": any(outputs[name].far.any() for name in modelled),
            "tolerances": {space.variables[column].name: tolerance for column, tolerance in tolerances.items()},
        }
    return environment.get_template("page.html.jinja").render(
        content,
        title=title,
        model=model,
        names=names,
        modelled=modelled,
        guess=guess,
        limits=limits,
        importance=importance,
        evaluations=len(evaluated),
        findings=findings,
    )


def _modelled(model: Model, names: list[str]) -> list[str]:
    return [name for name in names if len(model.quality[name].observed)]


def _made(model: Model, design: Floats, tolerances: Mapping[int, findings.Tolerance], count: int) -> Floats:
    """Copies of the design. A variable on a logarithmic scale stays positive."""
    space, x = model.definition.space, findings.copies(design, tolerances, count)
    return np.where([getattr(v, "log", False) for v in space.variables], np.maximum(x, space.lower / 10), x)


def _slices(
    model: Model,
    design: Floats,
    names: list[str],
    importance: dict[str, dict[str, float]],
    limits: Mapping[str, tuple[float, float]],
) -> Iterator[tuple[str, _Chart]]:
    """For each output, its course along the variables that matter most, on one scale. The others stay as they are."""
    space, here = model.definition.space, model.definition.space.locate(design[None])
    free = space.present(here)[0] & (space.levels != 1)
    for group in (*space.orders, *space.subsets):  # one item cannot move alone
        free[group] = False
    for name in names:
        shares, lines = importance[name], []
        weights = np.array([shares.get(v.name, shares.get(v.name.rpartition("[")[0], 0.0)) for v in space.variables])
        for column in [i for i in np.argsort(-weights, kind="stable").tolist() if free[i]][:_MOST_SLICES]:
            listed = space.unordered[column] or 0 < space.levels[column] <= _SLICE_POINTS
            count = int(space.levels[column]) if listed else _SLICE_POINTS
            unit = here.repeat(count, axis=0)
            unit[:, column] = (np.arange(count) + 0.5) / count if listed else np.linspace(0, 1, count)
            x = space.decode(space.centre(unit))
            guess = predictions(model, x, [name])[name]
            lines.append((column, unit[:, column], x, guess.mean, Z95 * guess.sd))
        ends = [end for *_, mean, error in lines for end in (mean - error, mean + error)]
        up = _range(np.concatenate([*ends, predictions(model, design[None], [name])[name].mean]))
        for column, at, x, mean, error in lines:
            labels, cells = [row[column] for row in space.cells(x)], bool(space.unordered[column])
            low, middle, high = (_scaled(mean + side * error, up) for side in (-1, 0, 1))
            paths = [("band", _path(np.r_[at, at[::-1]], np.r_[low, high[::-1]])), ("line", _path(at, middle))]
            if cells:
                bars = "".join(_path(at[[i, i]], np.r_[low[i], high[i]]) for i in range(len(at)))
                paths = [("bar", bars), ("dots", _dots(at, middle))]
            paths += [("limit", _path(np.r_[0, 1], np.r_[y, y])) for y in _within(limits.get(name, ()), up)]
            paths.append(("here", _path(here[0, [column, column]], np.r_[0, 1])))
            across = labels if cells else [labels[0], labels[-1]]
            yield name, _Chart(space.variables[column].name, paths, across, up, cells)


def _front(front: Solutions, chosen: Floats) -> _Chart | None:
    """The first two objectives of the front, with the design marked."""
    if front.f.shape[1] < 2 or not np.isfinite(chosen[:2]).all():
        return None
    points = np.vstack([front.f[:, :2], chosen[:2]]).T
    across, up = map(_range, points)
    x, y = _scaled(points[0], across), _scaled(points[1], up)
    first, second = front.definition.objectives[:2]
    paths = [("dots", _dots(x[:-1], y[:-1])), ("chosen", _dots(x[-1:], y[-1:]))]
    return _Chart(f"{second.name} (up) against {first.name} (across)", paths, across, up)


def _check(name: str, model: Model) -> _Chart:
    quality = model.quality[name]
    ends = _range(np.r_[quality.observed, quality.predicted])
    dots = _dots(_scaled(quality.observed, ends), _scaled(quality.predicted, ends))
    return _Chart(name, [("here", _path(np.r_[0, 1], np.r_[0, 1])), ("dots", dots)], ends, ends)


def _histogram(name: str, values: Floats, limits: Sequence[float]) -> _Chart:
    if np.ptp(values) < 1e-5 * np.abs(values).max():  # the model's rounding would look like a scatter
        values = values[:1]
    ends, (low, high) = _range(values), np.quantile(values, [0.025, 0.975])
    counts = np.histogram(_scaled(values, ends), _BINS, (0, 1))[0]
    outline = _path(np.linspace(0, 1, _BINS + 1).repeat(2), np.r_[0, counts.repeat(2) / counts.max(), 0])
    paths = [("band", outline), *(("limit", _path(np.r_[x, x], np.r_[0, 1])) for x in _within(limits, ends))]
    return _Chart(f"{name}: 95% within {_shown(low)} to {_shown(high)}", paths, ends, ())


def _range(values: Floats) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _scaled(values: Floats, ends: tuple[float, float]) -> Floats:
    return (values - ends[0]) / (ends[1] - ends[0]) if ends[1] > ends[0] else np.full(len(values), 0.5)


def _within(limits: Sequence[float], ends: tuple[float, float]) -> list[float]:
    return list(_scaled(np.array([limit for limit in limits if ends[0] <= limit <= ends[1]]), ends))


def _path(x: Floats, y: Floats) -> str:
    return "M" + "L".join(f"{100 * a:.1f} {100 - 100 * b:.1f}" for a, b in zip(x, y, strict=True))


def _dots(x: Floats, y: Floats) -> str:
    return _path(x, y).replace("L", "h0M") + "h0"


def _shown(value: object, digits: int = 4) -> str:
    if not isinstance(value, float):
        return "absent" if value is None else str(value)
    return "unknown" if np.isnan(value) else f"{float(f'{value:.{digits}g}'):.7g}"
