"""Drawing sets of points with any number of dimensions: as a scatter plot, or as parallel coordinates."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from harmonyframe.analysis.inputs import aim_of, marks_of, outputs_of
from harmonyframe.analysis.plots.canvas import GREY, finish, plain, series_style, told_apart
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.definition import Definition, Objective
from harmonyframe.core.errors import InputError
from harmonyframe.space.object_labels import cells_of
from harmonyframe.space.variables import Choice, Integer, Real, Variable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 10_000
_MOST_LINES = 300
_NAMES_PER_INCH = 5
_MOST_AXES = 200
_POINTS_PER_INCH, _HALF_LINE = 72, 6
_LETTER_WIDTH = 0.58
"""Of the size of the font, on average in matplotlib's DejaVu Sans."""
_LABELLED = 12
"""The most parallel axes that show their values, and the most values that an axis lists."""


@attrs.frozen
class Dimension:
    """An axis. `bounds` are a variable's, `ticks` a discrete one's values by number, `marks` limits and targets."""

    label: str
    bounds: tuple[float, float] | None = None
    ticks: Mapping[float, str] = attrs.field(factory=dict)
    log: bool = False
    whole: bool = False
    marks: Sequence[float] = ()


@attrs.frozen(eq=False)
class Cloud:
    """Points (n, k) of one kind. `series` chooses the colour; None is the grey of a reference.

    Estimates have standard `errors` (n, k), and `counts` (n,) of readings.
    """

    points: Floats
    label: str = ""
    series: int | None = 0
    hollow: bool = False
    errors: Floats | None = None
    counts: Ints | None = None


def dimension(definition: Definition, column: int) -> Dimension:
    """The axis for a column, counted through the variables, objectives and constraints."""
    if column < len(definition.variables):
        return _variable(definition, definition.variables[column], column)
    part = outputs_of(definition)[column - len(definition.variables)]
    aim = aim_of(part) if isinstance(part, Objective) else "min"
    return Dimension(part.name + f" ({aim})" * (aim != "min"), marks=list(marks_of(definition, part).values()))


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
    for cloud, label in zip(clouds, told_apart(cloud.label for cloud in clouds), strict=True):
        if len(points := subsample(cloud.points, _MOST_POINTS)):
            columns = [*points.T[: len(dimensions)], np.zeros(len(points))][: max(2, len(dimensions))]
            dots = _dots(cloud)
            if paint and cloud.series is not None:
                marks = {"marker": dots["marker"], "s": dots["markersize"] ** 2, "c": paint(points[:, -1])}
                ax.scatter(*columns, linewidths=0, alpha=1, label=label, **marks)
            else:
                ax.plot(*columns, linestyle="none", label=label, **dots)
    for cloud in clouds:
        _error_bars(ax, cloud, len(dimensions))
    letters = _letters(0.8 * min(ax.bbox.size) if ax.name != "3d" else 0.55 * min(ax.bbox.size), ax)
    titles = told_apart([axis.label for axis in dimensions], letters, 3)
    for letter, axis, title in zip("xyz", dimensions, titles, strict=False):
        _label_axis(ax, letter, axis, title)
    if len(dimensions) == 1:
        ax.set_yticks([])
    if ax.name == "3d":
        solid: Any = ax
        solid.view_init(elev=22, azim=22)
        # The layout makes no room for 3-D titles, so the box shrinks and they move out, past their ticks.
        pads = [_HALF_LINE * title.count("\n") for title in titles]
        for letter, pad in zip("xyz", pads, strict=True):
            getattr(ax, f"{letter}axis").labelpad += pad
        solid.set_box_aspect(None, zoom=0.86 - min(0.25, max(pads) / 50 * ax.figure.dpi / min(ax.bbox.size)))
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
    for cloud, label in zip(clouds, told_apart(cloud.label for cloud in clouds), strict=True):
        if len(points := subsample(cloud.points, _MOST_LINES)):
            heights = np.column_stack([_height(points[:, i], spans[i], dimensions[i].log) for i in range(count)])
            colour = GREY if cloud.series is None else series_style(cloud.series)[0]
            lines = LineCollection(
                [np.column_stack([np.arange(count), row]) for row in heights],
                colors=paint(points[:, -1]) if paint and cloud.series is not None else colour,
                linewidths=0.9,
                linestyles="--" if cloud.hollow else "-",
                alpha=float(np.clip(30 / len(points), 0.25, 0.9)),
                label=label,
            )
            ax.add_collection(lines)
    step = -(-count // max(_LABELLED, int(_NAMES_PER_INCH * ax.bbox.width / ax.figure.dpi)))
    _name_ticks(ax, {float(i): dimensions[i].label for i in range(0, count, step)}, count - 0.4)
    ax.set(xlim=(-0.3, count - 0.7), ylim=(-0.08, 1.08))
    finish(ax)
    ax.tick_params(axis="x", length=0)
    ax.grid(False)
    ax.spines[["left", "bottom"]].set_visible(False)
    dashes = "-" if count <= _LABELLED else (0, (0.5, 4))
    ax.vlines(range(count), 0, 1, color="#555555", linewidth=0.8, linestyle=dashes)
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


def _error_bars(ax: "Axes", cloud: Cloud, dimensions: int) -> None:
    """One standard error to each side, and a ring that grows with the count around a design that has replicates."""
    if cloud.errors is None or cloud.counts is None or not len(cloud.points):
        return
    rows = subsample(np.arange(len(cloud.points), dtype=np.float64), _MOST_LINES).astype(np.intp)
    places = [*cloud.points[rows].T[:dimensions], np.zeros(len(rows))][: max(2, dimensions)]
    bars: dict[str, Any] = {f"{letter}err": cloud.errors[rows, i] for i, letter in enumerate("xyz"[:dimensions])}
    bars |= {"fmt": "none", "ecolor": series_style(cloud.series or 0)[0], "elinewidth": 0.8, "alpha": 0.5}
    bars |= zip("xyz", places, strict=False)
    ax.errorbar(**bars)
    counts = [count for count in np.unique(cloud.counts[rows]).tolist() if count > 1]
    for count in counts:
        ring = {"markersize": 6 + 3 * math.log2(count), "color": bars["ecolor"], "fillstyle": "none", "mew": 0.8}
        label = f"{count} readings" if count in (counts[0], counts[-1]) else None
        ax.plot(*(place[cloud.counts[rows] == count] for place in places), "o", label=label, **ring)


def _dots(cloud: Cloud) -> dict[str, Any]:
    if cloud.series is None:
        size = 10.0 if len(cloud.points) < 20 else 2.4 if cloud.points.shape[1] > 2 else 5.5  # shows from behind
        return {"marker": "o", "markersize": size, "color": GREY, "markeredgewidth": 0}
    colour, marker, _ = series_style(cloud.series)
    size = float(np.clip(14 / len(cloud.points) ** 0.25, 1.8, 6))
    if cloud.hollow:
        return {"marker": "^", "markersize": size + 1, "color": colour, "fillstyle": "none", "markeredgewidth": 0.8}
    return {"marker": marker, "markersize": size, "color": colour, "markeredgewidth": 0}


def _letters(pixels: float, ax: "Axes") -> int:
    """How many letters of a label fit on that length."""
    from matplotlib import rcParams

    return max(1, int(pixels / ax.figure.dpi * _POINTS_PER_INCH / (_LETTER_WIDTH * rcParams["font.size"])))


def _name_ticks(ax: "Axes", names: Mapping[float, str], extent: float) -> None:
    """Names along an x axis of that `extent`: level where a word has room, and otherwise upright."""
    letters = _letters(0.9 * ax.bbox.width * np.diff([*sorted(names), math.inf]).min().clip(max=extent) / extent, ax)
    if max(map(len, names.values())) <= letters or letters >= 10:
        ax.set_xticks(list(names), told_apart(names.values(), letters, 4))
    else:  # a line is as high as two and a half letters are wide
        ax.set_xticks(list(names), told_apart(names.values(), 20, int(np.clip(letters / 2.5 - 1, 1, 3))), rotation=90)


def _label_axis(ax: "Axes", letter: str, axis: Dimension, title: str) -> None:
    from matplotlib.ticker import MaxNLocator

    ax.set(**{f"{letter}label": title})
    ruler = getattr(ax, f"{letter}axis")
    if axis.log and ax.name != "3d":
        ax.set(**{f"{letter}scale": "log"})
    elif axis.ticks and letter == "x" and ax.name != "3d":
        _name_ticks(ax, axis.ticks, 1.08 * (max(axis.ticks) - min(axis.ticks)) or 1)
    elif axis.ticks:
        ruler.set_ticks(list(axis.ticks), told_apart(axis.ticks.values(), 16, 1 + (len(axis.ticks) <= 6)))
    elif axis.whole or ax.name == "3d":
        ruler.set_major_locator(MaxNLocator(4 if ax.name == "3d" else "auto", integer=axis.whole, min_n_ticks=1))
    if axis.bounds and (low := axis.bounds[0]) < (high := axis.bounds[1]):
        room = (high / low) ** 0.04 if axis.log else 0.04 * (high - low)
        ax.set(**{f"{letter}lim": (low / room, high * room) if axis.log else (low - room, high + room)})
    if ax.name != "3d":  # a limit far from every design would squash them, and is left out
        low, high = sorted(ruler.get_view_interval())
        for mark in (mark for mark in axis.marks if 2 * low - high < mark < 2 * high - low and not axis.bounds):
            (ax.axvline if letter == "x" else ax.axhline)(mark, color="#555555", linestyle="--", linewidth=0.8)


def _span(column: Floats) -> tuple[float, float]:
    known = column[~np.isnan(column)]
    return (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)


def _colour_bar(ax: "Axes", shade: Dimension, clouds: Sequence[Cloud]) -> Callable[[Floats], Any]:
    """Put a scale for the clouds' last column beside `ax`, and give the colours of its values."""
    from matplotlib import cm, colormaps, colors

    low, high = shade.bounds or _span(np.concatenate([cloud.points[:, -1] for cloud in clouds]))
    norm = colors.LogNorm(low, high) if shade.log else colors.Normalize(low, high)
    scale = cm.ScalarMappable(norm, colormaps["viridis"].with_extremes(bad=GREY))
    bar = ax.figure.colorbar(scale, ax=ax, label=plain(shade.label, _letters(ax.bbox.height, ax), 3))
    if shade.ticks:
        bar.set_ticks(list(shade.ticks), labels=told_apart(shade.ticks.values(), 16))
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
    texts = told_apart(marks.values(), 16, 1 + (len(marks) <= 6))
    for height, text in zip(_height(np.array(list(marks)), span, axis.log), texts, strict=True):
        ax.annotate(
            text,
            (position, height),
            xytext=(0, 7 if height == 1 else -8 if height == 0 else 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize="x-small",
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
        )
