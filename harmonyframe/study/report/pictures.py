"""The figures of one problem, and among them the convergence curves and box plots."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from harmonyframe.analysis.plots.canvas import finish, plain, series_style, told_apart
from harmonyframe.analysis.plots.scatter import subsample
from harmonyframe.analysis.scores import IGDPlus
from harmonyframe.core.arrays import Floats, locked
from harmonyframe.core.result import Result
from harmonyframe.study.comparison import Comparison, costs_of, leaderboard_of, losses, outside_the_box
from harmonyframe.study.report.figures import Figure, Panel, lines_of
from harmonyframe.study.report.fronts import Series, captions, front_figures
from harmonyframe.study.scoring import Reference
from harmonyframe.study.statistics import quantile
from harmonyframe.study.trials import MARKS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHOWN_ALGORITHMS = 12
SHOWN_SEEDS = 100

_CURVE_REFERENCE = 300
_TICK, _LEGEND = 26, 56
_SHADED = 5
"""With more curves than this, their bands would hide each other."""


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
    yield from front_figures(finished, reference)
    names = captions(algorithms, _LEGEND, 2)
    across = max(1, min(4, (_LEGEND + 12) // (max(map(len, names)) + 6)))
    curves = functools.partial(
        _convergence, algorithms=algorithms, names=names, across=across, reference=reference, budget=budget
    )
    height = 2.7 + 0.16 * -(-len(algorithms) // across) * lines_of(names)
    yield Figure("convergence", [Panel(plain(problem, 44, 2), "Convergence", curves)], (4.5, height))
    boxes, names = [], captions(algorithms, _TICK, 3)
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
