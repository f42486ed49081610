"""`suggest` and `report`."""

from collections.abc import Sequence
from pathlib import Path

import attrs
import click

from harmonyframe.cli import options
from harmonyframe.config.run import RunConfig, load_config
from harmonyframe.core.errors import InputError, brief, suggestion
from harmonyframe.runs.folder import CONFIG, config_in, holds_search
from harmonyframe.runs.laboratory import Laboratory, opened
from harmonyframe.space.columns import gathered
from harmonyframe.space.encoding import Space
from harmonyframe.tables.files import require
from harmonyframe.tables.sources import design_numbers
from harmonyframe.tables.table import counted

_folder = click.argument("folder", metavar="DIR", type=options.PATH)
_accept = click.option("--accept-changes", is_flag=True, help="Go on although the problem has changed.")


@click.command()
@_folder
@click.option("--config", "file", type=options.PATH, metavar="FILE", help="The TOML config; needed the first time.")
@click.option("--count", type=click.IntRange(0), default=1, show_default=True, help="How many new designs.")
@click.option("--fix", multiple=True, metavar="NAME=VALUE", help="A value that the new designs share; can be repeated.")
@click.option("--again", is_flag=True, help="Also list the designs that still wait, as for a lost sheet.")
@click.option("--xlsx", is_flag=True, help="Write an Excel file, and not CSV.")
@click.option("--evaluations", type=int, help="A larger budget.")
@_accept
def suggest(
    folder: Path,
    file: Path | None,
    count: int,
    fix: tuple[str, ...],
    again: bool,
    xlsx: bool,
    evaluations: int | None,
    accept_changes: bool,
) -> None:
    """Write the next designs to measure into a new sheet in DIR."""
    if xlsx:
        require("openpyxl", "--xlsx")
    config = _config(folder, file, evaluations)
    fixed = _fixed(config.problem.define().space, fix)
    with opened(folder, config, accept_changes) as laboratory:
        sheet, rows, remarks = laboratory.suggest(count, fixed, again, xlsx)
    if sheet is not None:
        click.echo(f"Wrote {counted(rows, 'design')} to {sheet}. Fill in the values, then use `harmonyframe report`.")
    if count and (sheet is None or rows < count):
        loop = laboratory.loop
        reason = f"stopped by {loop.stop_reason}"
        if loop.state.evaluations + len(loop.out()[0]) >= loop.options.evaluations:
            reason = "the budget is used or waits for results; --evaluations raises it"
        elif loop.stop_reason in ("", "exhausted"):
            reason = f"no other new design {'has the fixed values' if fix else 'is allowed'}"
        click.echo(f"No more designs: {reason}.")
    _finish(laboratory, remarks)


@click.command()
@_folder
@click.argument("files", metavar="[FILE]...", type=options.PATH, nargs=-1)
@click.option("--withdraw", type=int, multiple=True, metavar="ID", help="Give up a design. It costs no evaluation.")
@click.option("--correct", type=int, multiple=True, metavar="ID", help="Read the row of a design again.")
@_accept
def report(
    folder: Path, files: tuple[Path, ...], withdraw: tuple[int, ...], correct: tuple[int, ...], accept_changes: bool
) -> None:
    """Read the rows that are done from the sheets in DIR, or from each FILE.

    A sheet is only read, and can be read as often as you like.
    """
    config = _config(folder, None, None)
    with opened(folder, config, accept_changes) as laboratory:
        done = laboratory.report(files, withdraw, correct)
    click.echo(f"Read {counted(done.taken, 'new result')}.")
    for what, ids in done.ids.items():
        click.echo(f"{what}: {', '.join(map(str, ids))}")
    _finish(laboratory, done.remarks)
    if (done.taken or done.ids.keys() & {"Corrected", "Completed"}) and laboratory.loop.has_result:
        click.echo(f"Wrote front.csv and evaluations.csv to {folder}")
    if done.faults:
        raise InputError("\n  ".join(["not everything was read. Correct this, and report again:", *done.faults]))


def _config(folder: Path, file: Path | None, evaluations: int | None) -> RunConfig:
    if file is None and not (holds_search(folder) and config_in(folder)):
        raise InputError(f"{folder} holds no search; start one with `harmonyframe suggest DIR --config FILE`")
    return load_config(file or folder / CONFIG, options.as_overrides(evaluations=evaluations))


def _fixed(space: Space, texts: Sequence[str]) -> dict[str, object]:
    """The value in each NAME=VALUE, which is read like a cell of a sheet. Both may hold an equals sign."""
    variables = {v.name: v for v in (*space.variables, *(whole for whole, _ in gathered(space.variables)))}
    fixed: dict[str, object] = {}
    for text in texts:
        if not (name := max((name for name in variables if text.startswith(f"{name}=")), key=len, default="")):
            fix = suggestion(text.partition("=")[0], variables)
            raise InputError(f"--fix: {brief(text)} does not start with a variable's name and an equals sign; {fix}")
        if name in fixed:
            raise InputError(f"--fix: {name!r} is given twice; for another value, make another sheet")
        alone = Space([attrs.evolve(variables[name], when=None)])
        try:
            fixed |= alone.designs(design_numbers([{name: text[len(name) + 1 :]}], alone, "--fix"))[0]
        except InputError as error:
            raise InputError(str(error).replace(", row 1:", ":", 1)) from None
    return fixed


def _finish(laboratory: Laboratory, remarks: Sequence[str]) -> None:
    loop = laboratory.loop
    waiting = f"; waiting for {', '.join(map(str, ids))}" if (ids := loop.out()[0].tolist()) else ""
    click.echo(f"{loop.state.evaluations:,} of {loop.options.evaluations:,} evaluations are done{waiting}.")
    for remark in remarks:
        click.echo(f"Warning: {remark}", err=True)
