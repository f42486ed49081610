"""Drawing sets of points with any number of dimensions: as a scatter plot, or as parallel coordinates."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from harmonyframe.analysis.plots.canvas import GREY, finish, plain, series_style
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError
from harmonyframe.space.object_labels import cells_of
from harmonyframe.space.variables import Choice, Integer, Real, Variable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 10_000
_MOST_LINES = 300
_NAMES_PER_INCH = 5
_MOST_AXES = 200
_LABELLED = 12
"""The most parallel axes that show their values, and the most values that an axis lists."""


@attrs.frozen
class Dimension:
    """An axis. `bounds` are a variable's, and `ticks` are the values of a discrete one by their numbers."""

    label: str
    bounds: tuple[float, float] | None = None
    ticks: Mapping[float, str] = attrs.field(factory=dict)
    log: bool = False
    whole: bool = False


@attrs.frozen(eq=False)
class Cloud:
    """Points (n, k) of one kind. `series` chooses the colour; None is the grey of a reference."""

    points: Floats
    label: str = ""
    series: int | None = 0
    hollow: bool = False


def dimension(definition: Definition, column: int) -> Dimension:
    """The axis for a column, counted through the variables, objectives and constraints."""
    if column < len(definition.variables):
        return _variable(definition, definition.variables[column], column)
    name, objective = definition.names[column], column - len(definition.variables)
    maximised = objective < len(definition.objectives) and definition.objectives[objective].maximize
    return Dimension(f"{name} (max)" if maximised else name)


def _variable(definition: Definition, variable: Variable, column: int) -> Dimension:
    bounds = (float(definition.space.lower[column]), float(definition.space.upper[column]))
    if isinstance(variable, Real | Integer):
        log = isinstance(variable, Real) and variable.log
        return Dimension(variable.name, bounds, log=log, whole=isinstance(variable, Integer))
    words = [str(cell) for cell in cells_of(variable.values)]
    if not all(isinstance(value, int | float) for value in variable.values):
        return worded(variable.name, words, 2 * _LABELLED if isinstance(variable, Choice) else _LABELLED)
    ticks = dict(zip(map(float, variable.values), words, strict=True))
    return Dimension(variable.name, bounds, ticks if len(ticks) <= _LABELLED else {})


def worded(label: str, words: Sequence[str], most: int = _LABELLED) -> Dimension:
    """The axis on which each of `words` stands at its position, and at most `most` are shown."""
    step = -(-len(words) // most)
    return Dimension(label, (0.0, len(words) - 1.0), {float(i): words[i] for i in range(0, len(words), step)})


def draw(
    ax: "Axes", dimensions: Sequence[Dimension], clouds: Sequence[Cloud], shade: Dimension | None = None
) -> "Axes":
    """A scatter plot where `ax` has room for every dimension, and parallel coordinates otherwise.

    With `shade`, the points have one more column, which gives their colour.
    """
    if ax.name == "3d" and len(dimensions) != 3:
        raise InputError(f"ax: 3-D axes need 3 columns, not {len(dimensions)}; pass flat axes, or name three")
    if ax.name != "3d" and len(dimensions) > 2:
        return draw_parallel(ax, dimensions, clouds, shade)
    paint = shade and _colour_bar(ax, shade, clouds)
    for cloud in clouds:
        if len(points := subsample(cloud.points, _MOST_POINTS)):
            columns = [*points.T[: len(dimensions)], np.zeros(len(points))][: max(2, len(dimensions))]
            dots = _dots(cloud)
            if paint and cloud.series is not None:
                marks = {"marker": dots["marker"], "s": dots["markersize"] ** 2, "c": paint(points[:, -1])}
                ax.scatter(*columns, linewidths=0, alpha=1, label=plain(cloud.label), **marks)
            else:
                ax.plot(*columns, linestyle="none", label=plain(cloud.label), **dots)
    for letter, axis in zip("xyz", dimensions, strict=False):
        _label_axis(ax, letter, axis)
    if len(dimensions) == 1:
        ax.set_yticks([])
    if ax.name == "3d":
        solid: Any = ax
        solid.view_init(elev=22, azim=22)
        solid.set_box_aspect(None, zoom=0.86)
    return finish(ax)


def draw_parallel(
    ax: "Axes", dimensions: Sequence[Dimension], clouds: Sequence[Cloud], shade: Dimension | None = None
) -> "Axes":
    """One upright axis per dimension and one line per point. An axis spans its bounds, or else the points."""
    from matplotlib.collections import LineCollection

    if ax.name == "3d":
        raise InputError("ax: parallel coordinates need flat axes, and these are 3-D; pass flat ones")
    if len(dimensions) > _MOST_AXES:
        ax.set_xlabel(f"the first {_MOST_AXES} of {len(dimensions):,}")
        dimensions = dimensions[:_MOST_AXES]
    count, everything = len(dimensions), np.concatenate([cloud.points[:, : len(dimensions)] for cloud in clouds])
    spans = [axis.bounds or _span(column) for axis, column in zip(dimensions, everything.T, strict=True)]
    paint = shade and _colour_bar(ax, shade, clouds)
    for cloud in clouds:
        if len(points := subsample(cloud.points, _MOST_LINES)):
            heights = np.column_stack([_height(points[:, i], spans[i], dimensions[i].log) for i in range(count)])
            colour = GREY if cloud.series is None else series_style(cloud.series)[0]
            lines = LineCollection(
                [np.column_stack([np.arange(count), row]) for row in heights],
                colors=paint(points[:, -1]) if paint and cloud.series is not None else colour,
                linewidths=0.9,
                linestyles="--" if cloud.hollow else "-",
                alpha=float(np.clip(30 / len(points), 0.25, 0.9)),
                label=plain(cloud.label),
            )
            ax.add_collection(lines)
    step = -(-count // max(_LABELLED, int(_NAMES_PER_INCH * ax.bbox.width / ax.figure.dpi)))
    names = [plain(axis.label, 24) for axis in dimensions[::step]]
    slanted = count * max(map(len, names)) > 50
    ax.set_xticks(range(0, count, step), names, rotation=90 if count > _LABELLED else 30 * slanted)
    ax.set(xlim=(-0.3, count - 0.7), ylim=(-0.08, 1.08))
    finish(ax)
    ax.tick_params(axis="x", length=0)
    ax.grid(False)
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.vlines(
        range(count), 0, 1, color="#555555", linewidth=0.8, linestyle="-" if count <= _LABELLED else (0, (0.5, 4))
    )
    if count > _LABELLED:
        ax.set_yticks([0, 1], ["lowest", "highest"])
        return ax
    ax.set_yticks([])
    for position, (axis, span) in enumerate(zip(dimensions, spans, strict=True)):
        _mark_values(ax, position, axis, span)
    return ax


def subsample(points: Floats, most: int) -> Floats:
    """At most `most` rows, evenly taken."""
    return points if len(points) <= most else points[np.linspace(0, len(points) - 1, most).round().astype(np.intp)]


def _dots(cloud: Cloud) -> dict[str, Any]:
    if cloud.series is None:
        size = 10.0 if len(cloud.points) < 20 else 2.4 if cloud.points.shape[1] > 2 else 5.5  # shows from behind
        return {"marker": "o", "markersize": size, "color": GREY, "markeredgewidth": 0}
    colour, marker, _ = series_style(cloud.series)
    size = float(np.clip(14 / len(cloud.points) ** 0.25, 1.8, 6))
    if cloud.hollow:
        return {"marker": "^", "markersize": size + 1, "color": colour, "fillstyle": "none", "markeredgewidth": 0.8}
    return {"marker": marker, "markersize": size, "color": colour, "markeredgewidth": 0}


def _label_axis(ax: "Axes", letter: str, axis: Dimension) -> None:
    from matplotlib.ticker import MaxNLocator

    ax.set(**{f"{letter}label": plain(axis.label)})
    ruler = getattr(ax, f"{letter}axis")
    if axis.log and ax.name != "3d":
        ax.set(**{f"{letter}scale": "log"})
    elif axis.ticks:
        ruler.set_ticks(list(axis.ticks), [plain(text, 16) for text in axis.ticks.values()])
    elif axis.whole or ax.name == "3d":
        ruler.set_major_locator(MaxNLocator(4 if ax.name == "3d" else "auto", integer=axis.whole, min_n_ticks=1))
    if axis.bounds and (low := axis.bounds[0]) < (high := axis.bounds[1]):
        if axis.log:
            ax.set(**{f"{letter}lim": (low / (high / low) ** 0.04, high * (high / low) ** 0.04)})
        else:
            ax.set(**{f"{letter}lim": (low - 0.04 * (high - low), high + 0.04 * (high - low))})


def _span(column: Floats) -> tuple[float, float]:
    known = column[~np.isnan(column)]
    return (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)


def _colour_bar(ax: "Axes", shade: Dimension, clouds: Sequence[Cloud]) -> Callable[[Floats], Any]:
    """Put a scale for the clouds' last column beside `ax`, and give the colours of its values."""
    from matplotlib import cm, colormaps, colors

    low, high = shade.bounds or _span(np.concatenate([cloud.points[:, -1] for cloud in clouds]))
    norm = colors.LogNorm(low, high) if shade.log else colors.Normalize(low, high)
    scale = cm.ScalarMappable(norm, colormaps["viridis"].with_extremes(bad=GREY))
    bar = ax.figure.colorbar(scale, ax=ax, label=plain(shade.label))
    if shade.ticks:
        bar.set_ticks(list(shade.ticks), labels=[plain(text, 16) for text in shade.ticks.values()])
    return scale.to_rgba


def _height(values: Floats, span: tuple[float, float], log: bool) -> Floats:
    low, high = np.log(span) if log else span
    if low == high:
        return np.where(np.isnan(values), np.nan, 0.5)
    heights: Floats = ((np.log(np.maximum(values, span[0])) if log else values) - low) / (high - low)
    return heights


def _rounded(value: float, span: tuple[float, float], log: bool) -> str:
    """With enough digits to tell the ends of `span` apart, and 0 for what is next to nothing beside them."""
    extent = span[1] - span[0]
    if log or not extent:
        return f"{value:.4g}"
    if abs(value) < 1e-6 * extent:
        return "0"
    return f"{value:.{max(4, 2 + math.ceil(math.log10(abs(value) / extent)))}g}"


def _mark_values(ax: "Axes", position: int, axis: Dimension, span: tuple[float, float]) -> None:
    marks = axis.ticks or {value: _rounded(value, span, axis.log) for value in span}
    for height, text in zip(_height(np.array(list(marks)), span, axis.log), marks.values(), strict=True):
        ax.annotate(
            plain(text, 16),
            (position, height),
            xytext=(0, 7 if height == 1 else -8 if height == 0 else 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize="x-small",
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
        )
