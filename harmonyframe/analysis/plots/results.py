"""Plots of results.

Each function draws on `ax` and returns it. Without `ax` it makes a figure that pyplot does not know of: save it with
`ax.figure.savefig(path)`. `results` is one result, or several of the same problem by label.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from harmonyframe.analysis.explore.designs import RunRecord
from harmonyframe.analysis.inputs import as_points, eligible, running_fronts
from harmonyframe.analysis.plots.canvas import add_axes, finish, new_figure, plain, series_style, told_apart
from harmonyframe.analysis.plots.columns import Columns
from harmonyframe.analysis.plots.scatter import Cloud, dimension, draw, draw_parallel, subsample
from harmonyframe.analysis.scores import Hypervolume, IGDPlus
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError, brief, suggestion
from harmonyframe.core.result import Result, Snapshot, Solutions
from harmonyframe.interfaces.indicator import Approximation
from harmonyframe.numerics.pareto import nondominated
from harmonyframe.storage.evaluations import Evaluations

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_POINTS = 200
_TRACES = 12
_SOLID_LETTERS = 8
"""Longer values run into each other on 3-D axes."""


def plot_front(
    results: Solutions | Mapping[str, Solutions],
    ax: "Axes | None" = None,
    *,
    reference: ArrayLike | None = None,
    objectives: Sequence[str] | None = None,
    color: str | None = None,
) -> "Axes":
    """The front: a scatter plot of up to three objectives, and parallel coordinates of more.

    Args:
        results: What to draw. Local harmonies get hollow markers, and estimates a bar of one standard error.
        ax: Three objectives on flat axes become parallel coordinates.
        reference: (k, m) the true front, drawn in grey.
        objectives: The names to show; by default all objectives. Any other column, or an extra output, can be one.
        color: The name of a variable, objective, constraint or extra output that gives each harmony its colour.
    """
    return _plot(results, ax, "objectives", objectives, color, reference)


def plot_set(
    results: Solutions | Mapping[str, Solutions],
    ax: "Axes | None" = None,
    *,
    reference: ArrayLike | None = None,
    variables: Sequence[str] | None = None,
    color: str | None = None,
) -> "Axes":
    """The Pareto set within the bounds, drawn as `plot_front` draws the front.

    `variables` are the names to show, by default all, and `reference` (k, d) is the true Pareto set.
    """
    return _plot(results, ax, "variables", variables, color, reference)


def plot_parallel(
    results: Solutions | Mapping[str, Solutions],
    ax: "Axes | None" = None,
    *,
    columns: Sequence[str] | None = None,
    color: str | None = None,
) -> "Axes":
    """Parallel coordinates of `columns`: any variables, objectives, constraints and extra outputs.

    By default they are the objectives. `color` names one more, which gives each line its colour.
    """
    series, definition = _series(results)
    names = [objective.name for objective in definition.objectives] if columns is None else columns
    table = Columns(list(series.values()))
    shown, shades = table.find(names, "columns"), _shades(table, color)
    clouds = _clouds(series, table, shown + shades, "")
    return draw_parallel(_axes(ax), [*map(table.axis, shown)], clouds, *map(table.axis, shades))


def plot_convergence(
    results: Result | Evaluations | Mapping[str, Result | Evaluations],
    ax: "Axes | None" = None,
    *,
    reference: ArrayLike | None = None,
) -> "Axes":
    """Quality against evaluations, for results with a history, or for what `load_evaluations` gives.

    It is the best value for one objective, the `Hypervolume` for up to four, and the scaled `IGDPlus` for more.
    `reference` (k, m) is the true front; by default the best of the final fronts.
    """
    series, definition = _series(results)
    runs, count, ax = list(series.values()), len(definition.objectives), _axes(ax)
    histories = [_history(run) if isinstance(run, Evaluations) else _with_history(run).history for run in runs]
    if reference is None:
        finals = [h[-1].f if isinstance(run, Evaluations) else run.f for run, h in zip(runs, histories, strict=True)]
        best = definition.minimised(np.concatenate(finals))
        best = best[nondominated(best)]
    else:
        best = definition.minimised(as_points(reference, "reference", count))
    if not len(best):
        raise InputError("there is nothing feasible to measure convergence against; give a `reference`")
    indicator, name = (Hypervolume(), "hypervolume") if count <= 4 else (IGDPlus(scaled=True), "IGD+")

    def quality(f: Floats) -> float:
        costs = definition.minimised(f)
        if count == 1:
            return float(f[costs.argmin(), 0]) if len(f) else np.nan
        return indicator.score(Approximation(x=f[:, :0], f=costs, reference_x=None, reference_f=best))

    for index, (label, history) in enumerate(zip(told_apart(series), histories, strict=True)):
        shown = [history[int(i)] for i in subsample(np.arange(len(history), dtype=np.float64), _CURVE_POINTS)]
        _curve(ax, [s.evaluations for s in shown], [quality(s.f) for s in shown], label, index)
        ax.lines[-1].set_drawstyle("steps-post" if count == 1 else "default")
    if count == 1:
        _fit_scale(ax)
    noisy = definition.noisy or any(r.estimates if isinstance(r, RunRecord) else r.errors is not None for r in runs)
    name = name if count > 1 else f"best {dimension(definition, len(definition.variables)).label}"
    ax.set(xlabel="evaluations", ylabel=plain(name + ", by single readings" * bool(noisy), 36, 3))
    return finish(ax)


def _history(run: Evaluations) -> list[Snapshot]:
    """The front at even steps; with one objective, at each improvement."""
    definition, last = run.definition, int(run.numbers.max(initial=0))
    rows = np.flatnonzero(eligible(run))
    rows = rows[run.numbers[rows].argsort(kind="stable")]
    numbers, costs = run.numbers[rows], definition.minimised(run.f[rows])
    marks = np.linspace(1, last, _CURVE_POINTS - 1).round().astype(np.intp)
    if costs.shape[1] == 1:
        marks = numbers[np.diff(np.minimum.accumulate(costs[:, 0]), prepend=np.inf) < 0]
    marks = np.unique([*marks, last])
    fronts = zip(marks.tolist(), running_fronts(numbers, costs, marks), strict=True)
    return [Snapshot(evaluations=mark, f=run.f[rows[front]], traces={}) for mark, front in fronts]


def plot_trace(result: Result, topic: str, ax: "Axes | None" = None) -> "Axes":
    """How what a strategy recorded under `topic` moved: "bandwidth" by variable, or a portfolio's "share" by rule.

    More than 12 lines are summarised by their median and range. Values that span decades get a log scale.
    """
    history = _with_history(result).history
    if not (steps := [snapshot for snapshot in history if topic in snapshot.traces]):
        known = {name for snapshot in history for name in snapshot.traces}
        raise InputError(f"topic: nothing was recorded under {brief(topic)}; {suggestion(str(topic), known)}")
    labels = list(dict.fromkeys(label for snapshot in steps for label in snapshot.traces[topic]))
    values = np.array([[snapshot.traces[topic].get(label, np.nan) for label in labels] for snapshot in steps])
    evaluations, ax = [snapshot.evaluations for snapshot in steps], _axes(ax)
    if len(labels) <= _TRACES:
        for index, label in enumerate(told_apart(labels)):
            _curve(ax, evaluations, values[:, index].tolist(), label, index)
    else:
        low, middle, high = np.nanpercentile(values, [0, 50, 100], axis=1)
        _curve(ax, evaluations, middle.tolist(), f"median of {len(labels)}", 0)
        ax.fill_between(evaluations, low, high, color=series_style(0)[0], alpha=0.2, linewidth=0, label="range")
    _fit_scale(ax)
    ax.set(xlabel="evaluations", ylabel=plain(topic))
    return finish(ax)


def _plot(
    results: Solutions | Mapping[str, Solutions],
    ax: "Axes | None",
    place: str,
    names: Sequence[str] | None,
    color: str | None,
    reference: ArrayLike | None,
) -> "Axes":
    """Draw `names`, or else the "variables" or "objectives", as `place` says. `reference` has those columns."""
    series, definition = _series(results)
    d, m = len(definition.variables), len(definition.objectives)
    columns, true = (range(d), "true set") if place == "variables" else (range(d, d + m), "true front")
    table = Columns(list(series.values()))
    shown, shades = list(columns) if names is None else table.find(names, place), _shades(table, color)
    clouds = _clouds(series, table, shown + shades, "" if reference is None else "found")
    if reference is not None:
        if outside := [table.axis(i).label for i in shown if i not in columns]:
            raise InputError(f"reference: it holds the {place}, and {outside[0]!r} is not one; leave out either")
        points = as_points(reference, "reference", len(columns))[:, [columns.index(i) for i in shown]]
        points = np.pad(points, ((0, 0), (0, len(shades))), constant_values=np.nan)
        clouds.insert(0, Cloud(points, true if m > 1 else "true optimum", None))
    axes = [*map(table.axis, shown)]
    wordy = any(len(text) > _SOLID_LETTERS for axis in axes for text in axis.ticks.values())
    return draw(_axes(ax, 2 if wordy else len(axes)), axes, clouds, *map(table.axis, shades))


def _shades(table: Columns, color: str | None) -> list[int]:
    """The column that gives the colour, or none."""
    columns = [] if color is None else table.find([color], "color")
    if len(columns) > 1:
        raise InputError(f"color: {color!r} has several values; name one, such as {table.axis(columns[0]).label!r}")
    return columns


def _clouds(series: Mapping[str, Solutions], table: Columns, columns: list[int], unnamed: str) -> list[Cloud]:
    clouds = []
    for index, (label, result) in enumerate(series.items()):
        points = table.points(result, columns)
        if isinstance(result, Result) and result.local.any():
            clouds.append(Cloud(points[~result.local], label or "global", index))
            colour = index if len(series) > 1 else 1
            clouds.append(Cloud(points[result.local], f"{label}, local" if label else "local", colour, hollow=True))
        else:
            errors = table.errors(result, columns)
            label = label or (unnamed if errors is None else "estimate \u00b1 standard error")
            clouds.append(Cloud(points, label, index, errors=errors, counts=result.counts))
    return clouds


def _curve(ax: "Axes", x: Sequence[float], y: Sequence[float], label: str, index: int) -> None:
    colour, marker, dashes = series_style(index)
    ax.plot(x, y, color=colour, linestyle=dashes, marker=marker if len(x) < 3 else "", label=label)


def _fit_scale(ax: "Axes") -> None:
    """Values that span decades get a log scale."""
    if 0 < 100 * ax.dataLim.ymin < ax.dataLim.ymax:
        ax.set_yscale("log")


def _axes(ax: "Axes | None", dimensions: int = 2) -> "Axes":
    return add_axes(new_figure(6.4, 4.6), dimensions) if ax is None else ax


def _series(results: Solutions | Mapping[str, Solutions]) -> tuple[dict[str, Solutions], Definition]:
    series = {str(label): item for label, item in results.items()} if isinstance(results, Mapping) else {"": results}
    if not series or not all(isinstance(item, Solutions) for item in series.values()):
        raise InputError(f"results: expected a Result, or a dict of them by label; got {brief(results)}")
    definition = next(iter(series.values())).definition
    for label, item in series.items():
        if item.definition.names != definition.names:
            raise InputError(f"results: {label!r} has other variables or objectives than the first; plot it apart")
    return series, definition


def _with_history(result: Solutions) -> Result:
    if not isinstance(result, Result) or not result.history:
        raise InputError(
            "the result has no history; run again with history=True (--set history=true). "
            "`plot_convergence` also takes `hf.load_evaluations(folder)`"
        )
    return result
