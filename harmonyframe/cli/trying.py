"""`try`: one design through a problem, step by step."""

import contextlib
import json
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from harmonyframe.cli import options
from harmonyframe.config.run import load_config
from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import EvaluationError, EvaluationFailure, HarmonyError, InputError, cause_of, suggestion
from harmonyframe.platforms.children import status_text
from harmonyframe.platforms.console import quoted
from harmonyframe.problems.program.evaluation import Evaluation
from harmonyframe.problems.program.plan import INPUT
from harmonyframe.problems.program.problem import ProgramProblem, evaluation_of, remarks_on
from harmonyframe.problems.program.readings import Found
from harmonyframe.space.columns import gathered
from harmonyframe.space.encoding import Space
from harmonyframe.space.region import Region


@click.command("try")
@click.argument("file", type=options.PATH)
@click.argument("values", nargs=-1, metavar="[NAME=VALUE]...")
@options.overrides
def try_design(file: Path, values: tuple[str, ...], overrides: tuple[str, ...]) -> None:
    """Evaluate one design, and show what was written, run and read.

    A variable that is not given takes its middle value. A list is written as JSON: plies=[1,2,3]. A program's
    working folder is kept. The exit status is 1 if the evaluation fails.
    """
    problem = load_config(file, overrides).problem
    definition = problem.define()
    x = problem.repaired(_harmony(definition.space, values))
    _section("Design", (f"{name} = {_shown(v)}" for name, v in definition.space.designs(x, plain=True)[0].items()))
    if not definition.space.allows(x)[0]:
        rules = " and ".join(map(repr, definition.space.broken(x)[0]))
        why = f"breaks {rules}" if rules else "is no candidate"
        click.echo(f"Warning: this design {why}, so a run would not evaluate it", err=True)
    if (admitted := problem.admitted(x)) is not None and not admitted[0]:
        click.echo("Warning: `admit` refuses this design, so a run would not evaluate it", err=True)
    started = time.monotonic()
    if program := isinstance(problem, ProgramProblem):
        answers = _through_program(problem, x[0])
    else:
        try:
            answers = problem.evaluate_fully(x)
        except HarmonyError:
            raise
        except Exception as error:
            raise EvaluationError(f"the objective raised {cause_of(error)}") from error
    row = dict(zip(definition.names[len(definition.variables) :], [*answers.f[0], *answers.g[0]], strict=True))
    row |= (answers.extras or [{}])[0]
    names = [name for name in definition.formulas.terms if name in row] if program else row
    _section("Derived" if program else "Answer", (f"{name} = {_shown(row[name])}" for name in names))
    if not np.isfinite(np.hstack([answers.f, answers.g])).all():
        raise EvaluationFailure(f"the evaluation failed: {answers.causes.get(0, 'a value is not finite')}")
    limits = [*zip(definition.constraints, answers.g[0], strict=True)]
    limits += [(limit, answers.f[0, definition.outputs[limit.name]]) for limit in definition.limits]
    broken = [limit.name for limit, value in limits if not limit.interval()[0] <= value <= limit.interval()[1]]
    verdict = f"breaks {', '.join(broken)}" if broken else "is feasible"
    click.echo(f"The design {verdict}. It took {time.monotonic() - started:.2f} s.")


def _harmony(space: Space, values: Sequence[str]) -> Floats:
    """(1, d): the middle of the space, with the given values in it."""
    middle = space.decode(space.centre(np.full((1, len(space)), 0.5)))
    middle = space.moved(space.encode(middle))[1] if isinstance(space, Region) else middle
    design: dict[str, Any] = space.designs(middle, plain=True)[0]
    variables = {whole.name: whole for whole, _ in gathered(space.variables)}
    # A variable that is absent in the middle may be present with the given values.
    design = {name: column[0] for name, column in space.arrays(middle).items()} | design
    for item in values:
        name, equals, text = item.partition("=")
        if not equals or name not in variables:
            raise InputError(f"{item!r} is not NAME=VALUE with a variable's name; {suggestion(name, variables)}")
        design[name] = text
        if text not in getattr(variables[name], "values", ()):
            with contextlib.suppress(ValueError, RecursionError):
                design[name] = float(text) if text.lstrip("+-")[:1] == "." else json.loads(text)
    x = space.numbers([design], "the design")
    space.encode(x, "the design")
    return x


def _through_program(problem: ProgramProblem, x: Floats) -> Answers:
    for remark in remarks_on(problem):
        click.echo(f"Warning: {remark}", err=True)
    evaluation = evaluation_of(problem, x)
    try:
        answers = evaluation.carry_out()
    finally:
        problem.end_programs()
    _section(f"Written in {evaluation.folder}", _written(evaluation))
    endings = [(c, "ended at the time limit" if s is None else f"status {status_text(s)}") for c, s in evaluation.ran]
    _section("Run", (f"{' '.join(map(quoted, command))}  ({ending})" for command, ending in endings))
    _section("Read", (_read(name, found) for name, found in evaluation.found.items()))
    for text, path in evaluation.plan.named_files().items():
        if path and text != str(path) and any(text in command for command, _ in evaluation.ran):
            click.echo(f"Note: {text} means the evaluation's own file, and not {path}", err=True)
    for name, file in evaluation.plan.case.files.items():
        copy = evaluation.folder / name
        if not file.template and copy.is_file() and copy.stat().st_mtime_ns > file.stamp[1]:
            click.echo(f"Warning: the program rewrote {name}; if it is old output, take it out of the case", err=True)
    return answers


def _read(name: str, found: Found | EvaluationFailure) -> str:
    return f"{name} = {_shown(found.value)}  ({found.place})" if isinstance(found, Found) else f"{name}: {found}"


def _written(evaluation: Evaluation) -> Iterator[str]:
    files = evaluation.plan.case.files
    for placeholder in (p for file in files.values() if file.template for p in file.template.placeholders):
        with contextlib.suppress(EvaluationFailure):  # the cause of the failure says so
            yield f"{placeholder.place}: {placeholder.text} -> {placeholder.fill(evaluation.values)!r}"
    for way, linked in (("copied", False), ("linked", True)):
        if names := [name for name, file in files.items() if not file.template and file.linked == linked]:
            yield f"{way}: {', '.join(names[:10])}{f' and {len(names) - 10} more' if names[10:] else ''}"
    if INPUT not in files:
        yield f"{INPUT}: the design"


def _section(title: str, lines: Iterator[str]) -> None:
    if body := [f"  {line}" for line in lines]:
        click.echo("\n".join([title, *body]))


def _shown(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)
