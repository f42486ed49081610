"""`plot` and `pick`. Both read a result's folder, and run none of the code that its config names."""

import contextlib
from pathlib import Path
from typing import Any

import click

from harmonyframe.cli import options
from harmonyframe.cli.progress import aligned, described, record_in
from harmonyframe.core.errors import InputError
from harmonyframe.core.result import Result, table_of
from harmonyframe.interfaces.problem import Problem
from harmonyframe.storage.results import RESULT_FILES, load_result
from harmonyframe.storage.trees import pack_extras
from harmonyframe.tables.writing import csv_text

_KINDS = ("overview", "front", "parallel", "set", "convergence", "traces")


@click.command()
@click.argument("folder", metavar="DIR", type=options.PATH)
@click.option("--kind", "kinds", multiple=True, type=click.Choice(_KINDS), help="Only this plot; can be repeated.")
@click.option("--out", type=options.PATH, metavar="DIR", help="Where the pictures go; by default DIR/plots.")
@click.option("--format", "suffix", type=click.Choice(("png", "pdf", "svg")), default="png", help="By default png.")
@click.option("--axis", "axes", multiple=True, metavar="NAME", help="A column of front.csv for the axes; repeat it.")
@click.option("--color", metavar="NAME", help="A column of front.csv that gives each design its colour.")
def plot(
    folder: Path, kinds: tuple[str, ...], out: Path | None, suffix: str, axes: tuple[str, ...], color: str | None
) -> None:
    """Draw the result in DIR.

    Traces (bandwidths, a portfolio's shares) need a run with `history = true`.
    """
    from harmonyframe.analysis.plots import canvas, overview
    from harmonyframe.analysis.plots import results as plots

    wanted, home = set(kinds or _KINDS), folder if folder.is_dir() else folder.parent
    out, record = out or home / "plots", record_in(home) if wanted & {"overview", "convergence"} else None

    def write(name: str, ax: Any) -> None:
        canvas.save(ax.figure, path := out / f"{name}.{suffix}")
        click.echo(f"Wrote {path}")

    if record and wanted == {"convergence"} and not (home / RESULT_FILES[0]).exists():  # as after a kill
        write("convergence", plots.plot_convergence(record))
        return
    result = load_result(folder)
    if not result.feasible:
        raise InputError(f"the result in {folder} has no feasible design to draw; see least_violating.csv")
    for kind, source in (("convergence", record or result.history), ("traces", result.history)):
        if not source and kind in kinds:
            raise InputError(f"the result in {folder} has no history to draw {kind} from; run with --set history=true")
    if not kinds and not result.history:
        wanted -= {"traces"} if record else {"traces", "convergence"}
    if not kinds and not axes and result.f.shape[1] == 1:
        wanted -= {"front", "parallel"}
    problem = _registered_problem(home, result) if wanted - {"parallel", "traces"} else None
    true_x, true_f = (None, None) if problem is None else overview.true_points(problem)
    topics = sorted({topic for snapshot in result.history for topic in snapshot.traces})
    if "traces" in kinds and not topics:
        raise InputError(f"the strategies of the run in {folder} recorded no traces; leave out --kind traces")

    shown = axes or None
    if "overview" in wanted:
        overview.save_overview(result, path := out / f"overview.{suffix}", problem, record)
        click.echo(f"Wrote {path}")
    if "front" in wanted:
        write("front", plots.plot_front(result, reference=None if axes else true_f, objectives=shown, color=color))
    if "parallel" in wanted:
        write("parallel", plots.plot_parallel(result, columns=shown, color=color))
    if "set" in wanted:
        write("set", plots.plot_set(result, reference=true_x, color=color))
    if "convergence" in wanted:
        write("convergence", plots.plot_convergence(record or result, reference=true_f))
    for topic, name in zip(topics, canvas.file_names(topics), strict=True) if "traces" in wanted else ():
        write(f"trace-{name}", plots.plot_trace(result, topic))


@click.command()
@click.argument("folder", metavar="DIR", type=options.PATH)
@click.option("--knee", is_flag=True, help="The knee of the front. This is the default.")
@click.option("--weights", multiple=True, metavar="LIST", help="How much each objective matters: 2,1 or cost=2,mass=1.")
@click.option("--target", multiple=True, metavar="LIST", help="The design nearest to these values: 10,3 or cost=10.")
@click.option("--representatives", type=click.IntRange(min=1), metavar="K", help="K designs that stand for the front.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, with the columns of front.csv.")
@options.as_json
def pick(
    folder: Path,
    knee: bool,
    weights: tuple[str, ...],
    target: tuple[str, ...],
    representatives: int | None,
    as_csv: bool,
    as_json: bool,
) -> None:
    """Choose designs from the result in DIR."""
    from harmonyframe.analysis import choosing

    if sum(map(bool, (knee, weights, target, representatives))) > 1 or (as_csv and as_json):
        raise click.UsageError("give one of --knee, --weights, --target and --representatives, and --csv or --json")
    result = load_result(folder)
    if representatives:
        rows = choosing.pick_representatives(result, representatives)
    elif weights:
        rows = [choosing.pick_weighted(result, _numbers(weights, "--weights"))]
    elif target:
        rows = [choosing.pick_nearest(result, _numbers(target, "--target"))]
    else:
        rows = [choosing.pick_knee(result)]
    # Local harmonies are never picked, so their mark is left out.
    chosen = result.take(rows)
    if as_json:
        records = pack_extras(chosen.records())
        options.echo_json([{"row": row, "values": record} for row, record in zip(rows, records, strict=True)])
    elif as_csv:
        click.echo(csv_text(*table_of(chosen)), nl=False)
    else:
        click.echo("\n".join(aligned([["row", *map(str, rows)], *described(chosen)])))


def _numbers(texts: tuple[str, ...], flag: str) -> list[float] | dict[str, float]:
    """`2,1` as a list, and `cost=2,mass=1` as a dict. A name that holds a comma gets a flag of its own."""
    items = [item for text in texts for item in ([text] if text.count("=") == 1 else text.split(","))]
    pairs = [item.rpartition("=") for item in items]
    with contextlib.suppress(ValueError):
        if not any(equals for _, equals, _ in pairs):
            return [float(item) for item in items]
        if all(equals for _, equals, _ in pairs) and len({name.strip() for name, _, _ in pairs}) == len(pairs):
            return {name.strip(): float(value) for name, _, value in pairs}
    raise InputError(
        f"{flag}: cannot read {' '.join(texts)!r}; write one number per objective as in 2,0.5, "
        "or name each once as in cost=2,mass=0.5"
    )


def _registered_problem(folder: Path, result: Result) -> Problem | None:
    """The run's problem, if it is a built-in or an installed plugin's, and still the one of the result."""
    from harmonyframe.config.document import parse_toml
    from harmonyframe.config.reader import Reader
    from harmonyframe.core.setting_types import Instance
    from harmonyframe.registry.discovery import load_registry
    from harmonyframe.runs.folder import CONFIG

    try:
        table = parse_toml(folder / CONFIG).get("problem")
    except InputError:
        return None
    if isinstance(table, dict) and table.keys() & {"function", "command"}:
        return None
    # A reader without a folder loads no function, and the config's own plugins are left out.
    problem = Reader(load_registry(), None).read(Instance(Problem), table, "problem")
    return problem if isinstance(problem, Problem) and problem.define() == result.definition else None
