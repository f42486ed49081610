"""The command line. Exit status: 0 done, 2 bad input, 1 anything else."""

import importlib
import logging
import sys
from typing import Any

import click

from harmonyframe.core.errors import HarmonyError, InputError
from harmonyframe.core.version import __version__
from harmonyframe.platforms.console import print_any_character

_COMMANDS = {
    "run": ("running", "run", "Optimise a problem."),
    "resume": ("running", "resume", "Go on with a run that was stopped."),
    "suggest": ("laboratory", "suggest", "Write the next designs for a laboratory to a CSV file."),
    "report": ("laboratory", "report", "Read a laboratory's results back."),
    "check": ("configs", "check", "Report every mistake in a config."),
    "try": ("trying", "try_design", "Evaluate one design, and show each step."),
    "schema": ("configs", "schema", "Print the JSON Schema of a run's config."),
    "plot": ("results", "plot", "Draw a result."),
    "pick": ("results", "pick", "Choose designs from a result."),
    "explore": ("exploring", "explore", "Write a page in which you filter, sort and save designs."),
    "predict": ("predicting", "predict", "Say what to expect of designs that were not evaluated."),
    "explain": ("predicting", "explain", "Write a page that defends one design."),
    "study": ("studies", "study", "Compare algorithms over problems and seeds."),
    "tune": ("studies", "tune", "Search for the best settings of an algorithm."),
    "reproduce": ("studies", "reproduce", "Run the paper's experiments."),
    "list": ("catalogue", "list_names", "List the registered names."),
    "describe": ("catalogue", "describe", "Show a name's parameters, defaults and limits."),
    "plugins": ("catalogue", "plugins", "List the plugins, what they offer, and failures."),
    "new-plugin": ("scaffold", "new_plugin", "Write the package of a new plugin."),
}
"""The module, function and summary of each command. `--help` imports none of them, so it needs no numpy."""


class _Commands(click.Group):
    """Loads a command's module when it is needed, and turns our errors into a message and a status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module, name, _ = _COMMANDS[cmd_name]
        command: click.Command = getattr(importlib.import_module(f"{__name__}.{module}"), name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, _, summary) in _COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        print_any_character()
        logger, handler = logging.getLogger("harmonyframe"), logging.StreamHandler(sys.stderr)
        handler.setLevel(logging.WARNING)
        handler.setFormatter(logging.Formatter("Warning: %(message)s"))
        logger.addHandler(handler)
        try:
            return super().invoke(ctx)
        except HarmonyError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)
        finally:
            logger.removeHandler(handler)


@click.group("harmonyframe", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="harmonyframe")
def main() -> None:
    """Multi-objective Harmony Search.

    \b
    Try: harmonyframe run --problem p2 --algorithm mohsg --out results/p2
    """
