"""`check` and `schema`."""

from pathlib import Path

import click

from harmonyframe.cli import options
from harmonyframe.config.document import SHARED_KEYS, parse_toml
from harmonyframe.config.run import load_config, load_variants
from harmonyframe.config.schema import json_schema
from harmonyframe.core.errors import suggestion
from harmonyframe.engine.gate import Gate
from harmonyframe.problems.program.problem import ProgramProblem, remarks_on
from harmonyframe.runs.initial import initial_numbers
from harmonyframe.runs.known import known_answers


@click.command()
@click.argument("file", type=options.PATH)
@options.overrides
def check(file: Path, overrides: tuple[str, ...]) -> None:
    """Report every mistake in a config.

    FILE is a run, a study, a tuning or variants. Nothing is evaluated, but the Python files that it names are run.
    """
    keys = parse_toml(file).keys()
    if "variants" in keys and keys <= SHARED_KEYS.keys() and not overrides:
        click.echo(f"{file} is valid: variants {', '.join(load_variants(file))}")
    elif "tune" in keys:
        from harmonyframe.study import load_tuning

        load_tuning(file, overrides)
        click.echo(f"{file} is a valid tuning")
    elif "problem" not in keys and keys & {"problems", "algorithms"} and "algorithm" not in keys:
        from harmonyframe.study import load_study
        from harmonyframe.study.execute import warn_of_few_seeds

        warn_of_few_seeds(load_study(file, overrides))
        click.echo(f"{file} is a valid study")
    else:
        config = load_config(file, overrides)
        definition = config.problem.define()
        for remark in remarks_on(config.problem, here=True) if isinstance(config.problem, ProgramProblem) else ():
            click.echo(f"Warning: {remark}", err=True)
        starts = len(initial_numbers(config.initial, definition.space))
        counts = {
            "variables": len(definition.variables),
            "objectives": len(definition.objectives),
            "constraints": len(definition.constraints),
            "evaluations": config.evaluations,
            "initial designs": starts,
            "known evaluations": len(known_answers(config.known, definition)[0]),
        }
        if definition.rules and not (starts or counts["known evaluations"]):
            Gate(config.problem, definition.space, False, 0).check_rules()
        if definition.derived and (inputs := definition.formulas.inputs):
            click.echo(f"Note: `derived` needs these outputs from each evaluation: {', '.join(inputs)}", err=True)
            for name in inputs:
                if (hint := suggestion(name, definition.names)).endswith("?"):
                    click.echo(f"Note: {name!r} is taken for an output; if it is misspelt, {hint}", err=True)
        click.echo(f"{file} is valid. " + ", ".join(f"{key}: {count:,}" for key, count in counts.items() if count))


@click.command()
def schema() -> None:
    """Print the JSON Schema of a run's config.

    It has the names of the installed plugins too.
    """
    options.echo_json(json_schema())
