"""The page and its findings. It has no script: its charts are SVG paths, and all its text is HTML."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
import numpy as np

from harmonyframe.analysis.model import Model, guessed, predictions
from harmonyframe.core.arrays import Floats
from harmonyframe.core.result import Solutions
from harmonyframe.models.regression import Z95, chance_of_all, chances
from harmonyframe.numerics import nondominated

_MOST_OUTPUTS, _MOST_SLICES, _MOST_ROWS, _FEW_VALUES = 12, 8, 20, 8
"""More outputs, variables for each, designs of the front, or labelled numbers on an axis would not be read."""

_SLICE_POINTS, _BINS, _COPIES, _FEW_COPIES = 41, 24, 2**11, 2**8
"""So many copies give a share to about one in a thousand for the chosen design, and one in a hundred for others."""

_SIGMAS = 3
"""A tolerance is so many standard deviations of a normal scatter, as is usual in manufacturing."""

_AHEAD = 10
"""The outlook is for so many more evaluations."""

_CANDIDATES, _STEP = 600, 0.1
"""They are chosen among so many random designs, and as many that lie about this far from the front in the unit box."""

_NODES, _BEST, _REFERENCE = 2**12, -0.5, 1.1
"""Hypervolumes are sums over so many points of a box, in objectives scaled from the ideal (0) to the nadir (1)."""


class Tolerance(NamedTuple):
    """Plus or minus `amount`, in the variable's units or, if `relative`, as a share of its value."""

    amount: float
    relative: bool = False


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
    tolerances: Mapping[int, Tolerance],
    title: str,
) -> str:
    """The HTML text for the `design` (d,), in the user's numbers. Users' text enters only through escaping."""
    definition, importance, names = model.definition, model.importance(), list(model.quality)[:_MOST_OUTPUTS]
    space, guess = definition.space, predictions(model, design[None])
    modelled = [name for name in names if len(model.quality[name].observed)]
    limits = {limit.name: limit.interval() for limit in (*definition.constraints, *definition.limits)}
    same = (evaluated.x == design).all(axis=1)
    readings = dict(zip(definition.names[len(space) :], np.hstack([evaluated.f, evaluated.g])[same].T, strict=True))
    shown = np.unique(np.linspace(0, len(front) - 1, _MOST_ROWS).round().astype(np.intp)).tolist()
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"shown": _shown, "percent": lambda share: "unknown" if np.isnan(share) else f"{share:.1%}"}
    scatter: dict[str, object] = {}
    if tolerances:
        outputs = predictions(model, made := _copies(model, design, tolerances, _COPIES))
        others = (_breaks(model, _copies(model, x, tolerances, _FEW_COPIES))[1] for x in front.x[shown])
        scatter = {
            "charts": [_histogram(name, outputs[name].mean, limits.get(name, ())) for name in modelled],
            "breaks": _breaks(model, made),
            "others": list(zip(shown, front.f[shown].tolist(), others, strict=True)) if limits else [],
            "far": any(outputs[name].far.any() for name in modelled),
            "tolerances": {space.variables[column].name: tolerance for column, tolerance in tolerances.items()},
        }
    return environment.get_template("page.html.jinja").render(
        title=title,
        model=model,
        names=names,
        modelled=modelled,
        guess=guess,
        limits=limits,
        importance=importance,
        evaluations=len(evaluated),
        sigmas=_SIGMAS,
        further=_AHEAD,
        values=zip(space.variables, space.cells(design[None])[0], strict=True),
        readings={name: values[np.isfinite(values)].tolist() for name, values in readings.items()},
        far=any(guess[name].far[0] for name in names),
        guessed=guessed(model),
        doubtful=[name for name, quality in model.quality.items() if quality.warning],
        front_chart=_front(front, _stated(model, design[None])[0][0]),
        slices={name: list(_slices(model, design, name, importance[name], limits.get(name, ()))) for name in modelled},
        checks=[_check(name, model) for name in modelled],
        outlook=_outlook(model, evaluated, front),
        scatter=scatter,
    )


def _stated(model: Model, x: Floats) -> Floats:
    """The means, their deviations and the noise (3, n, m + k) of the objectives and constraints at `x`."""
    columns = predictions(model, x, model.definition.names[x.shape[1] :]).values()
    return np.array([(guess.mean, guess.sd, guess.noise) for guess in columns]).transpose(1, 2, 0)


def _copies(model: Model, design: Floats, tolerances: Mapping[int, Tolerance], count: int) -> Floats:
    """(count, d) the `design` as it might be made. A variable on a logarithmic scale stays positive."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    space = model.definition.space
    x, normal = np.tile(design, (count, 1)), ndtri(qmc.Sobol(len(tolerances), seed=0).random(count))
    for (column, (amount, relative)), errors in zip(tolerances.items(), normal.T, strict=True):
        x[:, column] += errors * amount / _SIGMAS * (abs(design[column]) if relative else 1.0)
    return np.where([getattr(v, "log", False) for v in space.variables], np.maximum(x, space.lower / 10), x)


def _breaks(model: Model, x: Floats) -> tuple[dict[str, float], float]:
    """The share of the designs `x` that break each limit, and any. The model's own doubt counts too."""
    mean, sd, _ = _stated(model, x)
    each = {name: float(1 - chance.mean()) for name, chance in chances(model.definition, mean, sd).items()}
    return each, float(1 - chance_of_all(model.definition, mean, sd).mean())


def _outlook(model: Model, evaluated: Solutions, front: Solutions) -> tuple[float, float]:
    """The shares of the hypervolume that the last quarter of the evaluations added, and that `_AHEAD` more should add.

    The second is the expected hypervolume improvement of a batch that is chosen greedily. Both are NaN if nothing is
    feasible, and the second also if an objective has no model.
    """
    from scipy.special import ndtr
    from scipy.stats import qmc

    definition, rng, m = model.definition, np.random.default_rng(0), evaluated.f.shape[1]
    space, values = definition.space, np.hstack([evaluated.f, evaluated.g])
    if model.noisy:
        values = np.where(np.isfinite(values), _stated(model, evaluated.x)[0], np.nan)
    order = np.flatnonzero(np.isfinite(values).all(axis=1))
    order = order[definition.violation(values[order, m:], values[order, :m]) == 0]
    if not len(f := definition.minimised(values[order, :m])):
        return np.nan, np.nan
    # The usual design stands in for the nadir where it is worse, since a front can be a single point.
    ideal, nadir = f.min(axis=0), np.maximum(f[nondominated(f)].max(axis=0), np.median(f, axis=0))
    extent = np.where(nadir > ideal, nadir - ideal, 1.0)
    nodes = ideal + extent * (_BEST + (_REFERENCE - _BEST) * qmc.Sobol(m, seed=0).random(_NODES))
    now, before = np.zeros((2, _NODES), dtype=np.bool_)
    for covered, points in ((now, f), (before, f[order < 0.75 * len(evaluated)])):
        for point in points[nondominated(points)]:
            covered |= (point <= nodes).all(axis=1)

    near = space.locate(front.x)[rng.integers(len(front), size=_CANDIDATES)]
    unit = np.vstack([rng.random(near.shape), (near + _STEP * rng.standard_normal(near.shape)).clip(0.0, 1.0)])
    x = space.decode(space.centre(unit) if space.candidates is None else rng.permutation(space.candidates)[: len(unit)])
    if not len(x := x[space.allows(x)]):
        return float(1 - before.sum() / max(1, now.sum())), np.nan
    mean, sd, noise = _stated(model, x)
    feasible = np.nan_to_num(chance_of_all(definition, mean, sd), nan=1.0)
    reached = np.repeat(feasible[:, None], np.count_nonzero(~now), axis=1)
    sd, noise = sd[:, :m] + 1e-12 * extent, noise[:, :m]
    shifts = sd * (sd / np.hypot(sd, noise))  # how far one more reading can move an estimate
    for cost, shift, node in zip(definition.minimised(mean[:, :m]).T, shifts.T, nodes[~now].T, strict=True):
        reached *= ndtr((node - cost[:, None]) / shift[:, None])
    still = np.ones(reached.shape[1])
    for _ in range(_AHEAD):
        still *= 1 - reached[best := (reached @ still).argmax()]
        reached[best] = 0.0
    return float(1 - before.sum() / max(1, now.sum())), float((1 - still).sum() / max(1, now.sum()))


def _slices(
    model: Model, design: Floats, name: str, shares: dict[str, float], limits: Sequence[float]
) -> Iterator[_Chart]:
    """An output's course along the variables that matter most, on one scale. The others stay as they are."""
    space, here, lines = model.definition.space, model.definition.space.locate(design[None]), []
    free = space.present(here)[0] & (space.levels != 1)
    for group in (*space.orders, *space.subsets):  # one item cannot move alone
        free[group] = False
    weights = np.array([shares.get(v.name, shares.get(v.name.rpartition("[")[0], 0.0)) for v in space.variables])
    for column in [i for i in np.argsort(-weights, kind="stable").tolist() if free[i]][:_MOST_SLICES]:
        listed = space.unordered[column] or 0 < space.levels[column] <= _SLICE_POINTS
        count = int(space.levels[column]) if listed else _SLICE_POINTS
        unit = here.repeat(count, axis=0)
        unit[:, column] = (np.arange(count) + 0.5) / count if listed else np.linspace(0, 1, count)
        guess = predictions(model, x := space.decode(space.centre(unit)), [name])[name]
        lines.append((column, unit[:, column], x, guess.mean, Z95 * guess.sd))
    ends = [end for *_, mean, error in lines for end in (mean - error, mean + error)]
    up = _range(np.concatenate([*ends, predictions(model, design[None], [name])[name].mean]))
    for column, at, x, mean, error in lines:
        labels, cells = [row[column] for row in space.cells(x)], bool(space.unordered[column]) or len(at) <= _FEW_VALUES
        low, middle, high = (_scaled(mean + side * error, up) for side in (-1, 0, 1))
        paths = [("band", _path(np.r_[at, at[::-1]], np.r_[low, high[::-1]])), ("line", _path(at, middle))]
        if cells:
            bars = "".join(_path(at[[i, i]], np.r_[low[i], high[i]]) for i in range(len(at)))
            paths = [("bar", bars), ("dots", _dots(at, middle))]
        paths += [("limit", _path(np.r_[0, 1], np.r_[y, y])) for y in _within(limits, up)]
        paths.append(("here", _path(here[0, [column, column]], np.r_[0, 1])))
        yield _Chart(space.variables[column].name, paths, labels if cells else [labels[0], labels[-1]], up, cells)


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
    ends, (low, high) = _range(values), np.nanquantile(values, [0.025, 0.975])
    counts = np.histogram(_scaled(values, ends), _BINS, (0, 1))[0]
    outline = _path(np.linspace(0, 1, _BINS + 1).repeat(2), np.r_[0, counts.repeat(2) / counts.max(), 0])
    paths = [("band", outline), *(("limit", _path(np.r_[x, x], np.r_[0, 1])) for x in _within(limits, ends))]
    return _Chart(f"{name}: 95% within {_shown(low)} to {_shown(high)}", paths, ends, ())


def _range(values: Floats) -> tuple[float, float]:
    return float(np.fmin.reduce(values)), float(np.fmax.reduce(values))  # a formula can have no value in places


def _scaled(values: Floats, ends: tuple[float, float]) -> Floats:
    return (values - ends[0]) / (ends[1] - ends[0]) if ends[1] > ends[0] else np.full(len(values), 0.5)


def _within(limits: Sequence[float], ends: tuple[float, float]) -> list[float]:
    return list(_scaled(np.array([limit for limit in limits if ends[0] <= limit <= ends[1]]), ends))


def _path(x: Floats, y: Floats) -> str:
    return "M" + "L".join(f"{100 * a:.1f} {100 - 100 * b:.1f}" for a, b in zip(x, y, strict=True) if np.isfinite(b))


def _dots(x: Floats, y: Floats) -> str:
    return _path(x, y).replace("L", "h0M") + "h0"


def _shown(value: object, digits: int = 4) -> str:
    if not isinstance(value, float):
        return "absent" if value is None else str(value)
    return "unknown" if np.isnan(value) else f"{float(f'{value:.{digits}g}'):.7g}"
