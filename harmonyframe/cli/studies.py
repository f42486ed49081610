"""`study`, `reproduce` and `tune`."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from harmonyframe.cli import options
from harmonyframe.cli.progress import progress_bar
from harmonyframe.platforms.signals import Terminated

_OPTIONS = (
    click.option(
        "--out", type=options.PATH, required=True, metavar="DIR", help="The folder for the runs and the report."
    ),
    click.option("--seeds", type=int, metavar="N", help="Use the seeds 1 to N."),
    options.workers,
    options.evaluator,
    options.overrides,
    options.overwrite,
    click.option(
        "--adopt",
        multiple=True,
        is_flag=False,
        flag_value="*",
        metavar="[LABEL]",
        help="Use saved runs in spite of changes: all, or those of one problem or algorithm. Can be repeated.",
    ),
)


def _with_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@click.command()
@click.argument("file", type=options.PATH)
@_with_options
def study(file: Path, **given: Any) -> None:
    """Compare algorithms on problems, and write a report.

    FILE is a study in TOML. Runs that DIR already holds are not repeated, so the same command goes on with a stopped
    study, or adds what is new in FILE. Runs whose code or settings have changed are made again.
    """
    _carry_out(file, **given)


@click.command()
@_with_options
def reproduce(**given: Any) -> None:
    """Repeat the experiments of the MOHSg paper.

    This is a bundled study: Tables 3-8 beside the published means, and the counterparts of Figures 2-13.
    """
    from harmonyframe.study import PAPER

    _carry_out(PAPER, **given)


@click.command()
@click.argument("file", type=options.PATH)
@_with_options
def tune(file: Path, out: Path, overwrite: bool, adopt: tuple[str, ...], **given: Any) -> None:
    """Search for the best settings of an algorithm.

    FILE is a tuning in TOML. DIR gets variants.toml, which defines the variant `tuned`, and a report that compares it
    with its base. The same command goes on with a stopped tuning, or with more runs.
    """
    from harmonyframe.study import load_tuning, run_tuning
    from harmonyframe.study.folder import VARIANTS
    from harmonyframe.study.tuner import total_runs

    tuning = load_tuning(file, _overrides(file, **given))
    with _watching(total_runs(tuning)) as progress:
        tuned = run_tuning(tuning, out, overwrite=overwrite, adopt=adopt, progress=progress)
    click.echo(f"{tuned.comparison.verdict()}\nWrote {out / VARIANTS}, with report.html and candidates.csv beside it")
    if tuned.comparison.failures:
        raise click.exceptions.Exit(1)


def _overrides(
    file: Path, seeds: int | None, workers: int | None, evaluator: str | None, overrides: tuple[str, ...]
) -> list[str]:
    return [*options.as_overrides(seeds=seeds), *options.worker_overrides(file, workers, evaluator), *overrides]


@contextlib.contextmanager
def _watching(runs: int) -> Iterator[Callable[[int], object] | None]:
    try:
        with progress_bar("runs", runs) as progress:
            yield progress
    except (KeyboardInterrupt, Terminated):
        click.echo("Stopped. Finished runs are saved; repeat the command, without --overwrite, to go on.", err=True)
        raise click.exceptions.Exit(1) from None


def _carry_out(file: Path, out: Path, overwrite: bool, adopt: tuple[str, ...], **given: Any) -> None:
    from harmonyframe.study import load_study, run_study
    from harmonyframe.study.comparison import opening
    from harmonyframe.study.folder import REPORT

    plan = load_study(file, _overrides(file, **given))
    with _watching(plan.runs) as progress:
        comparison = run_study(plan, out, overwrite=overwrite, adopt=adopt, progress=progress)
    failed, reused, lines = len(comparison.failures), comparison.reused, comparison.verdict().splitlines()
    counts = f"{plan.runs:,} runs: {plan.runs - reused - failed:,} new, {reused:,} from before, {failed:,} failed"
    lines.insert(len(opening(comparison)), counts)
    click.echo("\n".join([*lines, f"Wrote {out / REPORT}, with runs.csv, tables.md and tables.tex beside it"]))
    if failed:
        raise click.exceptions.Exit(1)
