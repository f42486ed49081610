"""The critical-difference diagram: mean ranks over the problems, joined where they do not differ significantly."""

import functools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from harmonyframe.analysis.plots.canvas import plain, told_apart
from harmonyframe.study.comparison import Comparison, costs_of
from harmonyframe.study.mean_ranks import cliques, critical_difference, friedman
from harmonyframe.study.report.figures import Figure, Panel, lines_of
from harmonyframe.study.statistics import LEVEL, summary
from harmonyframe.study.wording import counted, listing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_RANKED = 40
_TICK = 26


def mean_ranks(comparison: Comparison, indicator: str) -> tuple[dict[str, float], float, int]:
    """Each algorithm's mean rank by its medians, Friedman's p-value, and the number of problems that count."""
    costs = (costs_of(comparison, problem, indicator).values() for problem in comparison.problems)
    ranks, p, count = friedman(np.array([[summary(sample, False)["median"] for sample in row] for row in costs]))
    return dict(zip(comparison.algorithms, ranks.tolist(), strict=True)), p, count


def _bars(ranks: Mapping[str, float], p: float, problems: int) -> tuple[list[str], list[tuple[int, int]]]:
    """The algorithms by rank, and the first and last of each stretch that does not differ significantly."""
    order = sorted(ranks, key=ranks.__getitem__)
    distance = critical_difference(len(ranks), problems)
    return order, [(0, len(order) - 1)] if p > LEVEL else cliques([ranks[label] for label in order], distance)


def joined_winner(comparison: Comparison, indicator: str) -> str:
    """Why the algorithm that wins most often is not set apart by its mean rank; empty if it is, or none wins."""
    ranks, p, count = mean_ranks(comparison, indicator)
    wins = [comparison.winner(problem, indicator) for problem in comparison.problems]
    leader = max(ranks, key=wins.count)
    if count < 2 or leader not in wins:
        return ""
    order, bars = _bars(ranks, p, count)
    joined = {label for first, last in bars if leader in order[first : last + 1] for label in order[first : last + 1]}
    if not (others := [label for label in order if label in joined - {leader}]):
        return ""
    return (
        f"By {indicator}, {leader} wins on {counted(wins.count(leader), 'problem')}, yet its mean rank does not differ "
        f"significantly from that of {listing(others)}. A win compares the runs on one problem. Mean ranks ask whether "
        f"the order holds on other problems too, and these {count} problems do not show that."
    )


def rank_figure(comparison: Comparison, indicator: str) -> Figure | None:
    """The diagram; None with fewer than two algorithms or problems to rank, or too many algorithms."""
    ranks, p, count = mean_ranks(comparison, indicator)
    if count < 2 or not 2 <= len(ranks) <= MOST_RANKED:
        return None
    title = f"{plain(indicator, 40, 2)}\n{count} problems" + ("" if math.isnan(p) else f", Friedman p = {p:.2g}")
    names = dict(zip(ranks, told_apart(ranks, _TICK, 3), strict=True))
    draw = functools.partial(_diagram, ranks=ranks, names=names, p=p, problems=count)
    size = (4.5, 1.25 + (0.1 + 0.12 * lines_of(names.values())) * len(ranks))
    panel = Panel(title, f"Critical-difference diagram of {indicator}", draw)
    return Figure("ranks", [panel], size, joined_winner(comparison, indicator))


def _diagram(ax: "Axes", ranks: Mapping[str, float], names: Mapping[str, str], p: float, problems: int) -> None:
    """All names stand on one side, so that long ones leave room for the scale."""
    from matplotlib.ticker import MaxNLocator

    (order, bars), distance = _bars(ranks, p, problems), critical_difference(len(ranks), problems)
    places, count = [ranks[label] for label in order], len(order)
    rows = 0.45 * len(bars) + 0.9 + np.arange(count)
    margin = 0.04 * count
    for place, row in zip(places, rows, strict=True):
        ax.plot([place, place, 1 - margin], [0, row, row], color="#555555", linewidth=0.7)
    for level, (first, last) in enumerate(bars, 1):
        ends = [places[first] - margin / 4, places[last] + margin / 4]
        ax.plot(ends, [0.45 * level] * 2, color="black", linewidth=2.5, solid_capstyle="butt")
    base = rows[-1] + 1.3
    ax.plot([1, 1 + distance], [base, base], "|-", color="#0072B2", linewidth=1.2)
    ax.set_yticks([*rows, base], [*(f"{names[label]}  {ranks[label]:.2f}" for label in order), f"CD = {distance:.2f}"])
    ax.set(xlim=(1 - margin, max(count, 1 + distance) + margin), ylim=(base + 0.5, 0))
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    ax.xaxis.set_label_position("top")
    ax.set_xlabel("mean rank (1 is best)")
    ax.tick_params(top=True, labeltop=True, bottom=False, labelbottom=False, left=False, labelsize="small")
    ax.spines[["left", "right", "bottom"]].set_visible(False)
