"""What the commands say of a run: the progress bar, and the summary at its end."""

import contextlib
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import attrs
import numpy as np

from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError
from harmonyframe.core.result import Result, Solutions, table_of
from harmonyframe.interfaces.stop import Status
from harmonyframe.storage.evaluations import Evaluations

_SUMMARY_LINES = 30


@attrs.define
class Best:
    """A callback that keeps the best value of a problem with one objective, in words for the bar."""

    definition: Definition
    text: str = ""

    def __call__(self, status: Status) -> None:
        what = "off the target by" if self.definition.targets else "best reading" if self.definition.noisy else "best"
        self.text = f"{what} {status.f[0, 0]:.6g}" if len(status.f) else f"least violation {status.violation:.3g}"

    def __str__(self) -> str:
        return self.text


@contextlib.contextmanager
def progress_bar(unit: str, total: int, best: Best | None = None) -> Iterator[Callable[[int], object] | None]:
    """A function that moves a bar to the number of finished items; None when standard error is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

    times = (TimeElapsedColumn(), "left", TimeRemainingColumn())
    columns = (BarColumn(), MofNCompleteColumn(), unit, *times, "{task.fields[best]}")
    with Progress(*columns, console=Console(stderr=True), transient=True, speed_estimate_period=24 * 3600) as bar:
        task = bar.add_task(unit, total=total, best=best or "")
        yield lambda finished: bar.update(task, completed=finished)


def record_in(folder: Path) -> Evaluations | None:
    """The evaluations in `folder`, with the known designs, if it has kept them all."""
    from harmonyframe.analysis.explore.designs import load_record

    try:
        record = load_record(folder)
    except InputError:
        return None
    return None if record.partial else record


def summary(result: Result, seconds: float) -> list[str]:
    """How the run went, and its best design or the extent of its front."""
    from harmonyframe.analysis.inputs import aim_of

    ending = "" if result.stop_reason == "evaluations" else f", stopped by {result.stop_reason}"
    lines = [f"{result.evaluations:,} evaluations in {seconds:.1f} s (seed {result.seed}{ending})"]
    if result.algorithm:
        lines.append(f"The algorithm was {result.algorithm}, picked for this budget and problem")
    if result.failures:
        first = result.failures[0].cause.partition("\n")[0]
        lines.append(f"{result.failed:,} failed for good; see failures.csv. The first cause: {first}")
    if (closest := result.least_violating) is not None:
        violation = result.definition.violation(closest.g, closest.f)[0]
        return [*lines, f"Nothing feasible was found. The least violation is {violation:.4g}; see least_violating.csv"]
    objectives = result.definition.objectives
    estimated = ", as estimated from noisy readings" * (result.errors is not None)
    if len(objectives) == 1:
        rows = described(result.take([0]))
        rows.insert(0, rows.pop(len(result.definition.variables)))
        rows[0][0] += f" ({aim_of(objectives[0])})"
        lines.append(f"The best design{estimated}")
        if len(rows) > _SUMMARY_LINES:
            rows[_SUMMARY_LINES:] = [["...", "see front.csv"]]
    else:
        local = f", {result.local.sum():,} of them local" if result.local.any() else ""
        lines.append(f"{len(result):,} {'harmony' if len(result) == 1 else 'harmonies'} on the front{local}{estimated}")
        ranges = (f"{values.min():.6g} to {values.max():.6g}" for values in result.f.T)
        rows = [[each.name, f"({aim_of(each)})", text] for each, text in zip(objectives, ranges, strict=True)]
    return [*lines, *(f"  {line}" for line in aligned(rows))]


def described(designs: Solutions) -> list[list[str]]:
    """For each column, its name and its value in each design. An estimate has its standard error beside it."""
    header, table = table_of(attrs.evolve(designs, errors=None))
    lines = [[name, *map(_shown, cells)] for name, *cells in zip(header, *table, strict=True)]
    if designs.errors is None or designs.counts is None or designs.feasibility is None:
        return lines
    values = np.hstack([designs.f, designs.g])
    for line, *pairs in zip(lines[len(designs.definition.variables) :], values.T, designs.errors.T, strict=False):
        line[1:] = map(_with_error, *pairs)
    lines.append(["readings", *map(str, designs.counts)])
    if designs.definition.constraints or designs.definition.limits:
        lines.append(["chance of being feasible", *(f"{chance:.0%}" for chance in designs.feasibility)])
    return lines


def aligned(lines: Sequence[Sequence[str]]) -> list[str]:
    """The cells in columns."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip() for line in lines]


def _with_error(value: float, error: float) -> str:
    """The error to two digits, and the value to the same place."""
    if 0 < error < math.inf:
        value = round(value, 1 - math.floor(math.log10(error)))
    return f"{value:.10g} \u00b1 {error:.2g}" if error else _shown(float(value))


def _shown(cell: object) -> str:
    """On one line, and with nothing that a terminal would obey."""
    text = "" if cell is None else f"{cell:.6g}" if isinstance(cell, float) else str(cell)
    return text if text.isprintable() else repr(text)
