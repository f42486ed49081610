"""`run` and `resume`."""

import importlib.util
import time
from pathlib import Path

import click

from harmonyframe.cli import options
from harmonyframe.cli.progress import Best, progress_bar, record_in, summary
from harmonyframe.config.run import RunConfig, load_config
from harmonyframe.core.errors import EvaluationError, HarmonyError, InputError, StorageError
from harmonyframe.platforms.console import quoted
from harmonyframe.platforms.files import FileInUse
from harmonyframe.platforms.signals import Terminated
from harmonyframe.runs import execute
from harmonyframe.runs.folder import CONFIG, PICTURE, IfExists, config_in, holds_search
from harmonyframe.storage.evaluation_log import EVALUATIONS


@click.command()
@click.argument("file", type=options.PATH, required=False)
@click.option("--out", type=options.PATH, required=True, metavar="DIR", help="The folder for results and checkpoints.")
@click.option("--problem", metavar="NAME", help="A registered problem.")
@click.option("--algorithm", metavar="NAME", help="A registered algorithm, or a variant of FILE.")
@click.option("--seed", type=int, help="The seed; drawn and recorded if there is none.")
@click.option("--evaluations", type=int, help="The budget.")
@options.workers
@options.evaluator
@options.asynchronous
@options.overrides
@options.overwrite
def run(
    file: Path | None,
    out: Path,
    problem: str | None,
    algorithm: str | None,
    seed: int | None,
    evaluations: int | None,
    workers: int | None,
    evaluator: str | None,
    asynchronous: bool,
    overrides: tuple[str, ...],
    overwrite: bool,
) -> None:
    """Optimise a problem.

    FILE is a TOML config. Options override it, and can stand in for it.
    """
    if file is None and problem is None and not overrides:
        raise click.UsageError("give a config FILE, or --problem NAME (see `harmonyframe list problem`)")
    flags = options.as_overrides(
        problem=problem, algorithm=algorithm, seed=seed, evaluations=evaluations, asynchronous=asynchronous or None
    )
    config = load_config(file, [*flags, *options.worker_overrides(file, workers, evaluator), *overrides])
    _carry_out(config, out, "overwrite" if overwrite else "error", accept_changes=False)


@click.command()
@click.argument("folder", metavar="DIR", type=options.PATH)
@click.option("--config", "file", type=options.PATH, metavar="FILE", help="A TOML config in place of the run's own.")
@click.option("--evaluations", type=int, help="A larger budget.")
@options.workers
@options.evaluator
@options.asynchronous
@options.overrides
@click.option("--accept-changes", is_flag=True, help="Go on although the problem has changed.")
def resume(
    folder: Path,
    file: Path | None,
    evaluations: int | None,
    workers: int | None,
    evaluator: str | None,
    asynchronous: bool,
    overrides: tuple[str, ...],
    accept_changes: bool,
) -> None:
    """Go on with the run in DIR."""
    if (file := file or config_in(folder)) is None:
        from_python = holds_search(folder)
        fix = "repeat the Python call with if_exists='resume'" if from_python else "start one with `harmonyframe run`"
        raise InputError(f"{folder} has no {CONFIG}, so there is no run to resume; {fix}")
    flags = options.as_overrides(evaluations=evaluations, asynchronous=asynchronous or None)
    flags += options.worker_overrides(file, workers, evaluator)
    _carry_out(load_config(file, [*flags, *overrides]), folder, "resume", accept_changes)


def _carry_out(config: RunConfig, folder: Path, if_exists: IfExists, accept_changes: bool) -> None:
    started, definition = time.monotonic(), config.problem.define()
    best = Best(definition) if len(definition.objectives) == 1 else None
    try:
        with progress_bar("evaluations", config.evaluations, best) as progress:
            result = execute.run(
                config,
                callback=best if progress else None,
                progress=progress,
                folder=folder,
                if_exists=if_exists,
                accept_changes=accept_changes,
            )
    except (KeyboardInterrupt, Terminated, EvaluationError, StorageError) as error:
        if holds_search(folder):
            saved = "Not done" if isinstance(error, StorageError) else "Stopped and saved"
            click.echo(f"{saved}. Go on with: harmonyframe resume {quoted(folder)}", err=True)
        if isinstance(error, HarmonyError):
            raise
        raise click.exceptions.Exit(1) from None
    click.echo("\n".join(summary(result, time.monotonic() - started)))
    written = ["front.csv", EVALUATIONS, CONFIG]
    if importlib.util.find_spec("matplotlib") is None:
        click.echo("No picture: install matplotlib (the extra `plot`), then use `harmonyframe plot`.")
    elif result.feasible:
        from harmonyframe.analysis.plots.overview import save_overview

        try:
            save_overview(result, folder / PICTURE, config.problem, record_in(folder) if best else None)
            written.append(PICTURE)
        except FileInUse as error:
            click.echo(f"Warning: {error}. It is stale", err=True)
    click.echo(f"Wrote {', '.join(written)} to {folder}")
