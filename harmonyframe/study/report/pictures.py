"""The figures of one problem: convergence, box plots, attainment surfaces or the median run, fronts and sets."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import attrs
import numpy as np

from harmonyframe.analysis.plots.canvas import finish, plain, series_style, told_apart
from harmonyframe.analysis.plots.scatter import Cloud, Dimension, dimension, draw, subsample
from harmonyframe.analysis.scores import IGDPlus
from harmonyframe.core.arrays import Floats, locked
from harmonyframe.core.definition import Definition
from harmonyframe.core.result import Result
from harmonyframe.numerics.pareto import attainment, nondominated
from harmonyframe.study.comparison import Comparison, costs_of, leaderboard_of, losses, outside_the_box
from harmonyframe.study.report.figures import Figure, Panel, lines_of
from harmonyframe.study.scoring import Reference
from harmonyframe.study.statistics import quantile
from harmonyframe.study.trials import MARKS
from harmonyframe.study.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHOWN_ALGORITHMS = 12
SHOWN_SEEDS = 100

_CURVE_REFERENCE = 300
_TICK, _LEGEND = 26, 56
_SHADED = 5
"""With more curves than this, their bands would hide each other."""
_STRAYS = 0.005
_TITLE = 32


class Series(NamedTuple):
    """An algorithm's runs on one problem, from the best to the worst, the number of its colour, and its `losses`."""

    runs: Sequence[Result]
    style: int
    losses: str


def _captions(algorithms: Mapping[str, Series], letters: int, lines: int) -> list[str]:
    """The name of each algorithm, and under it how many of its runs have no result."""
    notes = (f"\n({series.losses})".replace(", ", ",\n") * bool(series.losses) for series in algorithms.values())
    return [name + note for name, note in zip(told_apart(algorithms, letters, lines), notes, strict=True)]


def problem_figures(comparison: Comparison, problem: str, reference: Reference, budget: int) -> Iterator[Figure]:
    """The figures of the best algorithms by the first indicator."""
    first = comparison.indicators[0]
    best = list(dict.fromkeys([*leaderboard_of(comparison, problem, first).order, *comparison.algorithms]))
    shown = [label for label in comparison.algorithms if label in best[:SHOWN_ALGORITHMS]]
    costs, algorithms = costs_of(comparison, problem, first), {}
    for style, label in enumerate(shown):
        seeds = [comparison.seeds[s] for s in np.argsort(costs[label][:SHOWN_SEEDS], kind="stable")]
        runs = [comparison.result(problem, label, s) for s in seeds if (problem, label, s) not in comparison.failures]
        algorithms[label] = Series(runs, style, losses(comparison, problem, label))
    finished = {label: series for label, series in algorithms.items() if series.runs}
    if not len(reference.f) or not finished:
        return
    yield from _front_figures(finished, reference)
    names = _captions(algorithms, _LEGEND, 2)
    across = max(1, min(4, (_LEGEND + 12) // (max(map(len, names)) + 6)))
    curves = functools.partial(
        _convergence, algorithms=algorithms, names=names, across=across, reference=reference, budget=budget
    )
    height = 2.7 + 0.16 * -(-len(algorithms) // across) * lines_of(names)
    yield Figure("convergence", [Panel(plain(problem, 44, 2), "Convergence", curves)], (4.5, height))
    boxes, names = [], _captions(algorithms, _TICK, 3)
    titles = told_apart(comparison.indicators, 40, 2)
    for indicator, title, maximize in zip(comparison.indicators, titles, comparison.maximize, strict=True):
        samples = [comparison.scores(problem, label, indicator) for label in algorithms]
        if np.isfinite(samples).any():
            legend = f"{'larger' if maximize else 'smaller'} is better"
            if outside := outside_the_box(comparison, problem, indicator)[0]:
                legend += f"\n{outside} at 0, ranked by IGD+"
            box = functools.partial(_boxes, samples=samples, names=names, legend=legend)
            boxes.append(Panel(title, f"Box plot of {indicator}", box))
    if boxes:
        yield Figure("boxes", boxes, (4.0, max(2.8, 1 + (0.12 + 0.12 * lines_of(names)) * len(algorithms))))


def _convergence(
    ax: "Axes", algorithms: Mapping[str, Series], names: Sequence[str], across: int, reference: Reference, budget: int
) -> None:
    marks, lowest = np.array([budget * mark // MARKS for mark in range(1, MARKS + 1)]), np.inf
    indicator = IGDPlus(scaled=True)
    thinned = attrs.evolve(reference, f=locked(subsample(reference.f, _CURVE_REFERENCE)))

    def curve(result: Result) -> Floats:
        """At each mark, the score of the last front before it. The last is the result's, as in `runs.csv`."""
        scores = np.array([np.inf, *(indicator.score(thinned.beside(s.f[:, :0], s.f)) for s in result.history)])
        before = scores[np.searchsorted([s.evaluations for s in result.history], marks[:-1], side="right")]
        return np.append(before, indicator.score(reference.beside(result.x, result.f)))

    for name, series in zip(names, algorithms.values(), strict=True):
        ordered = np.sort([curve(result) for result in series.runs] or [np.full(MARKS, np.inf)], axis=0).T
        quartiles = np.array([[quantile(scores, share) for scores in ordered] for share in (0.25, 0.5, 0.75)])
        lowest = min(lowest, quartiles.min())
        low, middle, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
        colour, marker, dashes = series_style(series.style)
        if len(algorithms) <= _SHADED:
            ax.fill_between(marks, low, high, color=colour, alpha=0.15, linewidth=0)
        ax.plot(marks, middle, color=colour, linestyle=dashes, marker=marker, markersize=3, lw=1, label=name)
    ax.set(xlabel="evaluations", ylabel="scaled IGD+", yscale="log" if 0 < lowest < np.inf else "linear")
    ax.locator_params(axis="x", nbins=4)
    if all(np.isnan(line.get_ydata()).all() for line in ax.lines):
        ax.set(xlim=(0, budget), yticks=[])
        ax.text(0.5, 0.5, "no median run\nfound anything feasible", ha="center", transform=ax.transAxes)
    handles, labels = finish(ax).get_legend_handles_labels()
    if beside := ax.get_legend():
        beside.remove()
    ax.figure.legend(handles, labels, loc="outside lower center", ncols=across, fontsize="small", frameon=False)


def _boxes(ax: "Axes", samples: Sequence[Floats], names: Sequence[str], legend: str) -> None:
    """The quartiles are those of the tables, in which an infinite score counts."""
    values = np.concatenate([sample[np.isfinite(sample)] for sample in samples])
    if values.min() > 0 and values.max() > 30 * values.min():
        ax.set_xscale("log")
    else:
        ax.locator_params(axis="x", nbins=3)
    ax.update_datalim([(values.min(), 0), (values.max(), 0)])
    ax.margins(x=0.12)
    edges = ax.set_xlim(ax.get_xlim())
    for row, sample in enumerate(samples):
        if not len(ordered := np.sort(sample[~np.isnan(sample)])):
            continue
        q1, median, q3 = (quantile(ordered, share) for share in (0.25, 0.5, 0.75))
        finite, colour = ordered[np.isfinite(ordered)], series_style(row)[0]
        # A box that has no end shows each run that has a score.
        near = (finite >= q1 - 1.5 * (q3 - q1)) & (finite <= q3 + 1.5 * (q3 - q1)) & math.isfinite(q3 - q1)
        low, high = np.clip([q1, q3], *edges)
        ax.barh(-row, high - low, 0.5, low, color=(colour, 0.45), edgecolor=colour)
        if near.any():
            ends = [min(finite[near][0], q1), max(finite[near][-1], q3)]
            ax.hlines([-row, -row], [q1, q3], ends, color="black", linewidth=1)
        if math.isfinite(median):
            ax.plot([median] * 2, [-row - 0.25, -row + 0.25], color="black", gid="median")
        ax.plot(finite[~near], np.full((~near).sum(), -row), "o", color=colour, markersize=3)
        for edge, arrow, infinity in zip(edges, "<>", (-math.inf, math.inf), strict=True):
            if infinity in ordered:
                ax.plot(edge, -row, arrow, color="black" if median == infinity else colour, clip_on=False)
    ax.set_yticks(-np.arange(len(samples)), names, fontsize="small")
    ax.set(ylim=(0.4 - len(samples), 0.6), xlabel=legend)
    finish(ax)


def _front_figures(algorithms: Mapping[str, Series], reference: Reference) -> Iterator[Figure]:
    """A panel for each algorithm in each figure. All fronts of a figure are drawn to one scale."""
    definition = reference.definition
    d, m = len(definition.variables), len(definition.objectives)
    front = Cloud(reference.f * definition.signs, "pooled front" if reference.pooled else "true front", None)

    def axes_for(points: Sequence[Floats]) -> list[Dimension]:
        low, high = _view(np.concatenate([front.points, *points]), front.points)
        return [Dimension(_label(definition, i), (low[i], high[i])) for i in range(m)]

    panels, titles = [], dict(zip(algorithms, _captions(algorithms, _TITLE, 3), strict=True))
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
