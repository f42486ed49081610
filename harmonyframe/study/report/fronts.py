"""Pictures of what the runs found: attainment surfaces or the median run, and the merged fronts and sets."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from harmonyframe.analysis.plots.canvas import finish, series_style, told_apart
from harmonyframe.analysis.plots.scatter import Cloud, Dimension, dimension, draw
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.result import Result
from harmonyframe.numerics.pareto import attainment, nondominated
from harmonyframe.study.report.figures import Figure, Panel
from harmonyframe.study.scoring import Reference
from harmonyframe.study.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STRAYS = 0.005
_TITLE = 32


class Series(NamedTuple):
    """An algorithm's runs on one problem, from the best to the worst, the number of its colour, and its `losses`."""

    runs: Sequence[Result]
    style: int
    losses: str


def captions(algorithms: Mapping[str, Series], letters: int, lines: int) -> list[str]:
    """The name of each algorithm, and under it how many of its runs have no result."""
    notes = (f"\n({series.losses})".replace(", ", ",\n") * bool(series.losses) for series in algorithms.values())
    return [name + note for name, note in zip(told_apart(algorithms, letters, lines), notes, strict=True)]


def front_figures(algorithms: Mapping[str, Series], reference: Reference) -> Iterator[Figure]:
    """A panel for each algorithm in each figure. All fronts of a figure are drawn to one scale."""
    definition = reference.definition
    d, m = len(definition.variables), len(definition.objectives)
    front = Cloud(reference.f * definition.signs, "pooled front" if reference.pooled else "true front", None)

    def axes_for(points: Sequence[Floats]) -> list[Dimension]:
        low, high = _view(np.concatenate([front.points, *points]), front.points)
        return [Dimension(_label(definition, i), (low[i], high[i])) for i in range(m)]

    panels, titles = [], dict(zip(algorithms, captions(algorithms, _TITLE, 3), strict=True))
    if m == 2:
        signed = [[definition.minimised(run.f) for run in series.runs] for series in algorithms.values()]
        axes = axes_for([attainment(runs, len(runs) // 2 + 1) * definition.signs for runs in signed])
        for label, series in algorithms.items():
            surfaces = functools.partial(_surfaces, series=series, axes=axes, front=front, signs=definition.signs)
            panels.append(Panel(titles[label], f"Attainment surfaces of {label}", surfaces))
    else:
        middle = {label: series.runs[len(series.runs) // 2] for label, series in algorithms.items()}
        axes = axes_for([_placed(run) for run in middle.values()])
        for label, run in middle.items():
            clouds = [front, Cloud(_placed(run), f"seed {run.seed}", algorithms[label].style)]
            panels.append(_scatter(titles[label], f"The median run of {label}", axes, clouds))
    yield Figure("attainment" if m == 2 else "median", panels)

    merged = {label: _merged(series.runs) for label, series in algorithms.items()}
    true_set = [] if reference.x is None else [Cloud(reference.x, "true set", None)]
    for kind, axes, columns, behind in (
        ("fronts", axes_for([points[:, d:] for pair in merged.values() for points in pair]), slice(d, None), [front]),
        ("sets", [dimension(definition, i) for i in range(d)], slice(d), true_set),
    ):
        panels = []
        for label, (best, local) in merged.items():
            style = algorithms[label].style
            clouds = [*behind, Cloud(best[:, columns], counted(len(best), "point"), style)]
            if len(local):
                clouds.append(Cloud(local[:, columns], f"{len(local):,} local", style, hollow=True))
            hidden = _off_the_scale(best[:, d:], axes) if kind == "fronts" else 0
            title = titles[label] + f"\n({hidden} off the scale)" * bool(hidden)
            panels.append(_scatter(title, f"Merged {kind} of {label}", axes, clouds))
        yield Figure(kind, panels)


def _placed(run: Result) -> Floats:
    """Its objectives as they are scored: one with a target as the distance from it."""
    return run.definition.minimised(run.f) * run.definition.signs


def _label(definition: Definition, objective: int) -> str:
    if (target := definition.targets.get(objective)) is None:
        return dimension(definition, len(definition.variables) + objective).label
    return f"distance of {definition.objectives[objective].name} from {target:.10g}"


def _scatter(title: str, text: str, axes: Sequence[Dimension], clouds: Sequence[Cloud]) -> Panel:
    solid = len(axes) == 3 and not any(axis.log or axis.ticks for axis in axes)
    return Panel(title, text, lambda ax: draw(ax, axes, clouds), solid)


def _surfaces(ax: "Axes", series: Series, axes: Sequence[Dimension], front: Cloud, signs: Floats) -> None:
    """What one run, half of the runs, and all runs reach."""
    draw(ax, axes, [front])
    fronts, colour = [_placed(run) * signs for run in series.runs], series_style(series.style)[0]
    edge = np.max(np.array([ax.get_xlim(), ax.get_ylim()]).T * signs, axis=0)
    levels = (("best", 1, ":", 1.0), ("median", len(fronts) // 2 + 1, "-", 1.5), ("worst", len(fronts), "--", 0.8))
    for name, runs, dashes, width in levels:
        if len(corners := attainment(fronts, runs)):
            far = np.maximum(edge, corners.max(axis=0))
            x, y = (np.vstack([[corners[0, 0], far[1]], corners, [far[0], corners[-1, 1]]]) * signs).T
            ax.plot(x, y, dashes, drawstyle="steps-post", color=colour, linewidth=width, label=name)
    finish(ax)


def _merged(results: Sequence[Result]) -> tuple[Floats, Floats]:
    """Rows of x and f: those that no run dominates, and those that their run marked as local."""
    points = np.concatenate([np.hstack([result.x, _placed(result)]) for result in results])
    local, definition = np.concatenate([result.local for result in results]), results[0].definition
    best = points[~local]
    return best[nondominated(best[:, len(definition.variables) :] * definition.signs)], points[local]


def _off_the_scale(points: Floats, axes: Sequence[Dimension]) -> int:
    low, high = np.array([axis.bounds for axis in axes]).T
    return int(((points < low) | (points > high)).any(axis=1).sum())


def _view(points: Floats, front: Floats) -> tuple[Floats, Floats]:
    """The range of `points`; in a flat plot, without the few strays that would squash the `front`."""
    low, high = points.min(axis=0), points.max(axis=0)
    if points.shape[1] != 2:
        return low, high
    most = np.concatenate([front, np.quantile(points, [_STRAYS, 1 - _STRAYS], axis=0)])
    slack = np.ptp(most, axis=0) / 4
    return np.maximum(low, most.min(axis=0) - slack), np.minimum(high, most.max(axis=0) + slack)
