"""`predict` and `explain`. Both read a run's folder, and run none of the code that its config names."""

import contextlib
import math
from pathlib import Path

import click
import numpy as np

from harmonyframe.analysis.choosing import pick_knee
from harmonyframe.analysis.explain.page import Tolerance, page_of
from harmonyframe.cli import options
from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import InputError, brief, suggestion
from harmonyframe.platforms.files import write_text
from harmonyframe.runs.fitting import fit_model, surrogate_in
from harmonyframe.space.columns import gathered
from harmonyframe.space.encoding import Space
from harmonyframe.space.variables import Catalogue, Integer, Real
from harmonyframe.storage.evaluations import load_evaluations
from harmonyframe.storage.results import load_result
from harmonyframe.tables.sources import design_numbers
from harmonyframe.tables.writing import csv_text

_folder = click.argument("folder", metavar="DIR", type=click.Path(exists=True, file_okay=False, path_type=Path))
_values = click.option("--design", "values", multiple=True, metavar="NAME=VALUE", help="A variable's value; repeat it.")


@click.command()
@_folder
@click.argument("file", metavar="[DESIGNS]", type=options.PATH, required=False)
@_values
@click.option("--output", "outputs", multiple=True, metavar="NAME", help="Only this output; can be repeated.")
def predict(folder: Path, file: Path | None, values: tuple[str, ...], outputs: tuple[str, ...]) -> None:
    """Print as CSV what the evaluations in DIR lead one to expect of other designs.

    DESIGNS is a CSV or Excel file with a column for each variable; or give one design with --design. Each output gets
    its expected value, and under NAME_sd the standard deviation of the true value about that.
    """
    if bool(file) == bool(values):
        raise click.UsageError("give a file of designs, or --design NAME=VALUE for each variable")
    model = fit_model(folder, outputs=outputs or None)
    space = model.definition.space
    x = design_numbers(file, space, "designs") if file else _design(space, {}, values)
    header, rows = [variable.name for variable in space.variables], space.cells(x)
    for name, guess in model.predict(x).items():
        header += [name, f"{name}_sd"]
        for row, *pair in zip(rows, guess.mean.tolist(), guess.sd.tolist(), strict=True):
            row += [None if math.isnan(value) else value for value in pair]
        quality = model.quality[name]
        if not quality.warning:
            click.echo(f"{name}: R² {quality.r2:.2f}, usual error {quality.rmse:.3g} for unseen designs", err=True)
    click.echo(csv_text(header, rows), nl=False)


@click.command()
@_folder
@click.option("--row", type=click.IntRange(min=0), help="The row of the front that `pick` prints; by default the knee.")
@_values
@click.option(
    "--tolerance", "tolerances", multiple=True, metavar="NAME=SIZE", help="As wall=0.1 or wall=2%; repeat it."
)
@click.option("--out", type=options.PATH, metavar="FILE", help="Where the page goes; by default DIR/explain.html.")
def explain(
    folder: Path, row: int | None, values: tuple[str, ...], tolerances: tuple[str, ...], out: Path | None
) -> None:
    """Write a page that defends one design of the result in DIR.

    It shows which variables matter, how the outputs move and scatter, how good the model is, and whether more
    evaluations would pay. --design changes values of the chosen row. A tolerance is plus or minus three standard
    deviations. The page is one HTML file that needs no network.
    """
    out, result = out or folder / "explain.html", load_result(folder)
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out: {out} does not end in .html; give the name of the page, such as design.html")
    front, space = result.least_violating or result, result.definition.space
    row = (pick_knee(result) if result.feasible else 0) if row is None else row
    if row >= len(front):
        raise InputError(f"--row: the front has no row {row}; give a number from 0 to {len(front) - 1}")
    design, given = front.x[row], _tolerances(space, tolerances)
    if values:
        cells = dict[str, object](zip(result.definition.names, space.cells(design[None])[0], strict=False))
        design = _design(space, cells, values)[0]
    evaluated = load_evaluations(folder, result.definition, known=True)
    title = f"{folder.resolve().name}: row {row}{', changed' * bool(values)}"
    model = fit_model(evaluated, surrogate=surrogate_in(folder))
    write_text(out, page_of(model, evaluated, front, design, given, title))
    click.echo(f"Wrote {out}. Open it in a browser.")


def _pairs(space: Space, texts: tuple[str, ...], flag: str) -> list[tuple[list[int], str]]:
    """For each NAME=VALUE: the columns of that variable or array, and the value. Both may hold an equals sign."""
    columns = {whole.name: np.atleast_1d(np.arange(len(space))[at]).tolist() for whole, at in gathered(space.variables)}
    columns |= {variable.name: [column] for column, variable in enumerate(space.variables)}
    pairs = []
    for text in texts:
        if not (name := max((name for name in columns if text.startswith(f"{name}=")), key=len, default="")):
            fix = suggestion(text.partition("=")[0], columns)
            raise InputError(f"{flag}: {brief(text)} does not start with a variable's name and an equals sign; {fix}")
        pairs.append((columns[name], text[len(name) + 1 :]))
    return pairs


def _design(space: Space, base: dict[str, object], texts: tuple[str, ...]) -> Floats:
    given = {space.variables[i].name: text for columns, text in _pairs(space, texts, "--design") for i in columns}
    return design_numbers([base | given], space, "--design")


def _tolerances(space: Space, texts: tuple[str, ...]) -> dict[int, Tolerance]:
    found: dict[int, Tolerance] = {}
    for columns, text in _pairs(space, texts, "--tolerance"):
        variable, amount, relative = space.variables[columns[0]], math.nan, text.rstrip().endswith("%")
        if not isinstance(variable, Real | Integer | Catalogue):
            raise InputError(f"--tolerance: {variable.name!r} is no quantity that can scatter; leave it out")
        with contextlib.suppress(ValueError):
            amount = float(text.strip().removesuffix("%")) / (100 if relative else 1)
        if not 0 <= amount <= (1 if relative else max(space.span[columns[0]], abs(space.upper[columns[0]]))):
            raise InputError(
                f"--tolerance: {variable.name!r} has {brief(text)}; give a size from 0 to that of the variable, as "
                "0.1, or a share up to 100%, as 2%"
            )
        found |= dict.fromkeys(columns, Tolerance(amount, relative))
    return found
