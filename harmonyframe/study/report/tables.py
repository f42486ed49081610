"""The tables of a report, in no format yet."""

import math
import re
from collections.abc import Sequence

import attrs
import numpy as np

from harmonyframe.study.comparison import Comparison, costs_of, finding, leaderboard_of, losses, outside_the_box
from harmonyframe.study.plan import Case
from harmonyframe.study.report.ranks import joined_winner, mean_ranks
from harmonyframe.study.statistics import ALL_PAIRS, LEVEL, rank_sum, rounded, summary
from harmonyframe.study.wording import counted

_STATISTICS = {"mean": "Mean", "best": "Best", "worst": "Worst", "sd": "SD", "median": "Median", "iqr": "IQR"}
_LISTED_FAILURES = 200
_UNCORRECTED = "each pair by itself, so that it can find more differences than the verdict"
_BETTER, _WORSE, _EQUAL = _MARKS = "+\u2212="


@attrs.frozen
class Cell:
    """Text, or a number as Python prints it. `aside` follows it, as in `(0.01) +`, and last a `remark`."""

    text: str
    number: bool = False
    strong: bool = False
    aside: str = ""
    remark: str = ""


@attrs.frozen
class ReportTable:
    """A row that is a string is a heading across the table. `means` marks the table of problems by algorithms."""

    title: str
    note: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell] | str]
    means: bool = False

    @property
    def numeric(self) -> list[bool]:
        """Which columns hold numbers."""
        rows = [row for row in self.rows if not isinstance(row, str)]
        return [any(row[column].number for row in rows) for column in range(len(self.header))]


def _number(value: float, style: str = "#.4g", strong: bool = False) -> Cell:
    return Cell("n/a" if math.isnan(value) else format(value, style).rstrip("."), number=True, strong=strong)


def _best(values: Sequence[float], maximize: bool) -> float:
    """The best of `values`; NaN, which equals none of them, if there is nothing to choose."""
    known = {value for value in values if not math.isnan(value)}
    return (max if maximize else min)(known) if len(known) > 1 else math.nan


def means_table(comparison: Comparison, indicator: str, against: str, correction: str) -> ReportTable:
    """Problems by algorithms: the mean and standard deviation, and how each compares with `against`."""
    maximize = comparison.maximize[comparison.indicators.index(indicator)]
    order = [*(label for label in comparison.algorithms if label != against), against]
    rows: list[Sequence[Cell] | str] = []
    marks, zeros = {label: list[str]() for label in order}, False
    for problem in comparison.problems:
        summaries = {label: summary(comparison.scores(problem, label, indicator), maximize) for label in order}
        best, cells = _best([numbers["mean"] for numbers in summaries.values()], maximize), [Cell(problem)]
        zeros |= outside_the_box(comparison, problem, indicator)[0] > 0
        tested, other = _marks(comparison, problem, indicator, against, correction), summaries[against]["mean"]
        for label, numbers in summaries.items():
            mean, mark, remarks = numbers["mean"], tested.get(label, ""), [losses(comparison, problem, label)]
            marks[label].append(mark)
            shown = _short(mean, 3) != _short(other, 3) and ((mean > other) == maximize) == (mark == _BETTER)
            if mark in (_BETTER, _WORSE) and not shown:
                by_distance = mean == other == 0 and outside_the_box(comparison, problem, indicator)[0]
                remarks.insert(0, "by IGD+" if by_distance else "by ranks, not means")
            aside = ("" if math.isnan(numbers["sd"]) else f"({_short(numbers['sd'], 1)}) ") + mark
            cells.append(Cell(_short(mean, 3), True, mean == best, aside.strip(), "; ".join(filter(None, remarks))))
        rows.append(cells)
    note = (
        f"Mean (standard deviation) over {counted(len(comparison.seeds), 'seed')}; "
        f"{'larger' if maximize else 'smaller'} is better. Bold: the best mean."
    )
    if len(order) > 1:
        totals = [Cell("/".join(str(marks[label].count(mark)) for mark in _MARKS), True) for label in order[:-1]]
        rows.append([Cell("/".join(_MARKS)), *totals, Cell("", True)])
        pairs = "with Holm's correction over all pairs on a problem, as in the verdict"
        note += (
            f" {_BETTER}, {_WORSE} and {_EQUAL}: significantly better than {against}, significantly worse, and "
            f"neither (two-sided rank-sum test at the 5% level, {pairs if correction == 'holm' else _UNCORRECTED})."
        )
    if zeros:
        note += " Runs that score 0 lie outside the reference box, and are ranked by IGD+."
    if comparison.failures:
        note += " Failed runs are left out."
    return ReportTable(f"Results by {indicator}", note, ["Problem", *order], rows, means=True)


def _marks(comparison: Comparison, problem: str, indicator: str, against: str, correction: str) -> dict[str, str]:
    """How each other algorithm that has a score compares with `against`."""
    costs = {label: rounded(c[~np.isnan(c)]) for label, c in costs_of(comparison, problem, indicator).items()}
    found, marks = leaderboard_of(comparison, problem, indicator), {}
    held = {frozenset((d.better, d.worse)): d.p_holm for d in found.differences}
    for label in found.order:
        if label != against and len(costs[against]):
            p, effect = rank_sum(costs[label], costs[against])
            if correction == "holm":  # a pair that the verdict did not test gets Holm's strictest factor
                p = held.get(frozenset((label, against)), p * math.comb(len(found.order), 2))
            marks[label] = _EQUAL if p > LEVEL else _BETTER if effect > 0.5 else _WORSE
    return marks


def _short(value: float, decimals: int) -> str:
    """As in `1.234e-2`."""
    return "n/a" if math.isnan(value) else re.sub(r"(?<=e[-+])0(?=\d)", "", f"{value:.{decimals}e}")


def verdict_table(comparison: Comparison) -> ReportTable:
    """The leader by problem and indicator."""
    rows = []
    for problem in comparison.problems:
        cells = [Cell(problem)]
        for indicator in comparison.indicators:
            found = leaderboard_of(comparison, problem, indicator)
            outside, inside = outside_the_box(comparison, problem, indicator)
            text = found.winner or ("level" if found.level else f"({found.order[0]})" if found.order else "n/a")
            cells.append(Cell(text, strong=bool(found.winner), remark="by IGD+" * (outside > 0 and not inside)))
        rows.append(cells)
    note = (
        "Bold: significantly better than every other algorithm (rank-sum tests, Holm's correction, 5% level). "
        "In brackets: the best median, but not significantly."
    )
    return ReportTable("Who wins where", note, ["Problem", *comparison.indicators], rows)


def friedman_table(comparison: Comparison) -> ReportTable:
    """Each algorithm's mean rank over the problems."""
    columns = [mean_ranks(comparison, indicator) for indicator in comparison.indicators]
    best = [_best(list(ranks.values()), maximize=False) for ranks, _, _ in columns]
    rows: list[Sequence[Cell] | str] = [
        [Cell(label), *(_number(c[0][label], ".2f", c[0][label] == top) for c, top in zip(columns, best, strict=True))]
        for label in sorted(comparison.algorithms, key=lambda label: np.nan_to_num(columns[0][0][label]))
    ]
    rows.append("Friedman's test")
    rows.append([Cell("p"), *(_number(p, "#.2g") for _, p, _ in columns)])
    rows.append([Cell("problems"), *(_number(count, "d") for _, _, count in columns)])
    note = (
        "The mean, over the problems on which all have a score, of the rank of each median; 1 is best. The test needs "
        "three algorithms and two problems. "
        "Its p is exact for small studies, and otherwise only a rough guide with few problems."
    )
    note = " ".join([note, *filter(None, (joined_winner(comparison, label) for label in comparison.indicators))])
    return ReportTable("Friedman ranks", note, ["Algorithm", *comparison.indicators], rows)


def score_table(comparison: Comparison, problem: str, case: Case) -> ReportTable:
    """The summary of each indicator and algorithm, beside the published means if there are any."""
    values = comparison.values[comparison.problems.index(problem)]
    gaps = bool(np.isnan(values).any())
    rows: list[Sequence[Cell] | str] = []
    for i, (indicator, maximize) in enumerate(zip(comparison.indicators, comparison.maximize, strict=True)):
        direction = "larger" if maximize else "smaller"
        rows.append(f"{indicator} ({direction} is better): {finding(comparison, problem, indicator)}")
        summaries = [summary(sample, maximize) for sample in values[..., i]]
        top = {key: _best([s[key] for s in summaries], maximize) for key in ("mean", "median")}
        for algorithm, sample, numbers in zip(comparison.algorithms, values[..., i], summaries, strict=True):
            cells = [_number(numbers[key], strong=numbers[key] == top.get(key)) for key in _STATISTICS]
            if case.published:
                mean = case.published.get(algorithm, {}).get(indicator, math.nan)
                cells[1:1] = [_number(mean), _number(numbers["mean"] / mean if mean else math.nan, ".2f")]
            name = Cell(algorithm, remark=losses(comparison, problem, algorithm))
            rows.append([name, *cells, *[_number(int((~np.isnan(sample)).sum()), "d")] * gaps])
    header = ["Algorithm", *_STATISTICS.values(), *["Runs"] * gaps]
    note = "Bold: the best mean and the best median."
    if case.published:
        header[2:2] = ["Published", "Ratio"]
        note += " Ratio: this mean over the published one."
    if np.isinf(values).any():
        note += " A run that found nothing feasible is infinitely far from the front."
    if problem in comparison.pooled:
        note += " No true front is known, so the reference is the pooled front of all runs."
    return ReportTable(f"Scores on {problem}", note, header, rows)


def difference_table(comparison: Comparison, problem: str) -> ReportTable:
    """The test of each pair of algorithms."""
    rows: list[Sequence[Cell] | str] = []
    for indicator in comparison.indicators:
        if differences := comparison.differences(problem, indicator):
            rows.append(indicator)
        for d in differences:
            numbers = [_number(d.p_holm, "#.2g", d.significant), _number(d.p, "#.2g"), _number(d.effect, ".2f")]
            rows.append([Cell(d.better, strong=d.significant), Cell(d.worse), *numbers])
    note = (
        "Two-sided Mann-Whitney tests, with Holm's correction over an indicator's pairs. Bold: significant at 5%. "
        "A12 (Vargha and Delaney) is the chance that a run of the first beats a run of the second."
    )
    if len(comparison.algorithms) > ALL_PAIRS:
        note += " Only pairs with the best median are shown."
    return ReportTable(f"Tests on {problem}", note, ["Ahead", "Behind", "p (Holm)", "p", "A12"], rows)


def failure_table(comparison: Comparison) -> ReportTable:
    """The failed runs, with the first cause of each algorithm on each problem."""
    groups: dict[tuple[str, str], list[str]] = {}
    for (problem, algorithm, _), cause in comparison.failures.items():
        groups.setdefault((problem, algorithm), []).append(cause)
    rows = [
        [Cell(problem), Cell(algorithm), _number(len(causes), "d"), Cell(causes[0][:300])]
        for (problem, algorithm), causes in list(groups.items())[:_LISTED_FAILURES]
    ]
    note = "runs.csv has every cause. Failed runs are tried again when the study is repeated."
    return ReportTable("Failed runs", note, ["Problem", "Algorithm", "Runs", "First cause"], rows)
