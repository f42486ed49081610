"""Write the reference pages from the code: `python docs/generate.py [FOLDER]`, by default into docs/reference."""

import importlib
import inspect
import pkgutil
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import click

import harmonyframe as hf
from harmonyframe.cli import main as command_line
from harmonyframe.config import RunConfig
from harmonyframe.config.descriptions import describe_entry, describe_parameters, inline_toml
from harmonyframe.config.document import SHARED_KEYS
from harmonyframe.core.settings import Configurable
from harmonyframe.study import Study

REGISTRY = hf.load_registry(plugins=[])
"""The built-ins alone, so that the pages do not depend on what is installed."""

HEADINGS = {
    "algorithm": "Algorithms",
    "pitch": "Pitch rules",
    "ranking": "Rankings",
    "crowding": "Crowdings",
    "memory": "Memories",
    "donors": "Donors",
    "draw": "Draws",
    "schedule": "Schedules",
    "repair": "Bound repair",
    "sampler": "Samplers",
    "constraints": "Constraint handlers",
    "surrogate": "Surrogate models",
    "acquisition": "Acquisition functions",
    "stop": "Stopping rules",
    "evaluator": "Evaluators",
    "indicator": "Indicators",
    "baseline": "Baselines",
}

STUDY_FILE_TYPES = {
    **dict.fromkeys(("problems", "algorithms", "indicators"), "a list of names or tables"),
    "seeds": "an integer or a list of them",
}
"""Where a study file differs from the attributes of `Study`."""


def pages() -> dict[str, str]:
    """The text of every page, by file name."""
    blocks = {"strategies": _strategies(), "problems": _problems(), "config": _config(), "cli": _commands()}
    for module in public_modules():
        blocks[module.__name__.replace("harmonyframe", "api").replace(".", "-")] = _api(module)
    return {f"{name}.md": "\n\n".join(filter(None, page)) + "\n" for name, page in blocks.items()}


def public_modules() -> list[ModuleType]:
    """The package, and each of its subpackages that has an `__all__`."""
    names = [found.name for found in pkgutil.iter_modules(hf.__path__, "harmonyframe.") if found.ispkg]
    return [hf, *(module for module in map(importlib.import_module, names) if hasattr(module, "__all__"))]


def _strategies() -> Iterator[str]:
    yield "# Strategies"
    yield (
        'In a config, a strategy is its name, or a table such as `{ name = "fixed", bandwidth = 0.01 }`. '
        "`harmonyframe list` and `harmonyframe describe NAME` also show those of installed plugins."
    )
    for kind in sorted(REGISTRY.tables.keys() - {"problem"}, key=list(HEADINGS).index):
        if list(REGISTRY.tables[kind]):
            yield f"## {HEADINGS[kind]}"
            yield from _entries(kind, "###")


def _problems() -> Iterator[str]:
    yield "# Problems"
    yield "In a config, these are the `name` of `[problem]`. In Python, `hf.get_problem(name, **settings)` makes one."
    yield from _entries("problem", "##")


def _entries(kind: str, level: str) -> Iterator[str]:
    table = REGISTRY.tables[kind]
    for entry in sorted(table, key=lambda entry: re.sub(r"\d+", lambda digits: digits[0].zfill(4), entry.name)):
        described = describe_entry(table, entry, REGISTRY)
        yield f"{level} `{entry.name}` {{ #{kind}-{entry.name} }}"
        yield _prose(described["description"])
        if isinstance(entry.offer, hf.Algorithm):
            yield _table(("Key", "Value"), ((f"`{p['name']}`", _default(p)) for p in described["parameters"]))
        else:
            yield _settings(described["parameters"])
        reference = f" Reference: {_prose(described['reference'])}" if described["reference"] else ""
        yield _python_name(entry.offer) + reference


def _python_name(offer: object) -> str:
    for module in public_modules():
        for name in module.__all__:
            if getattr(module, name) is offer:
                return f"In Python: [`{module.__name__}.{name}`][]."
    return ""


def _config() -> Iterator[str]:
    yield "# Config"
    yield (
        "A config is a TOML file, and its paths are relative to it. `harmonyframe check FILE` reports every mistake, "
        "and `harmonyframe schema` prints a JSON Schema for editors. The settings of each name are under "
        "[Strategies](strategies.md) and [Problems](problems.md)."
    )
    yield "## Any file"
    yield _table(("Key", "Meaning"), ((f"`{key}`", _prose(text)) for key, text in SHARED_KEYS.items()))
    for heading, cls in (("A run", RunConfig), ("A study", Study)):
        yield f"## {heading}"
        parameters = [p for p in describe_parameters(cls, REGISTRY) if p["name"] not in SHARED_KEYS]
        yield _settings(p | {"type": STUDY_FILE_TYPES.get(p["name"], p["type"])} for p in parameters)
    yield "[Studies](../studies.md) explains the further keys of these tables, such as `label` and `grid`."
    yield "## An algorithm"
    yield "`base` names the algorithm or variant to start from. Each key that is left out keeps its value there."
    parameters = describe_parameters(hf.Algorithm, REGISTRY)
    yield _table(("Key", "Meaning"), ((f"`{p['name']}`", _meaning(p)) for p in parameters))
    yield "## Variables"
    yield "Each item of a problem's `variables` is a table. Its `type` is `real` unless given."
    for variable in (hf.Real, hf.Integer, hf.Catalogue, hf.Choice, hf.Binary, hf.Permutation, hf.Subset):
        yield from _record(f'### `type = "{variable.tag}"`', variable)
    yield from _record("## Objectives", hf.Objective)
    yield from _record("## Constraints", hf.Constraint)


def _record(heading: str, cls: type) -> tuple[str, ...]:
    return heading, _prose(inspect.getdoc(cls) or ""), _settings(describe_parameters(cls, REGISTRY))


def _commands() -> Iterator[str]:
    yield "# Command line"
    yield "The exit status is 0 when done, 2 for bad input, and 1 for anything else."
    root = click.Context(command_line, info_name="harmonyframe")
    for name in command_line.list_commands(root):
        command = command_line.get_command(root, name)
        assert command is not None
        context = click.Context(command, root, name)
        yield f"## `{name}`"
        yield f"```text\n{' '.join([context.command_path, *command.collect_usage_pieces(context)])}\n```"
        yield _prose(inspect.cleandoc(command.help or "").replace("\b\n", ""))
        records = filter(None, (p.get_help_record(context) for p in command.params if isinstance(p, click.Option)))
        yield _table(("Option", "Meaning"), ((f"`{flags}`", _prose(text)) for flags, text in records))


def _api(module: ModuleType) -> Iterator[str]:
    yield f"# {module.__name__}"
    yield inspect.getdoc(module) or ""
    offers = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
    offers = {name: offer for name, offer in offers.items() if not inspect.ismodule(offer)}  # these have own pages
    for name in sorted(offers, key=lambda name: not inspect.isfunction(offers[name])):
        offer, path = offers[name], f"{module.__name__}.{name}"
        yield _documented(path, 2)
        if isinstance(offer, type):
            if issubclass(offer, Configurable):
                yield _settings(describe_parameters(offer, REGISTRY))
            yield from (_documented(f"{path}.{method}", 3) for method in _methods(offer))


def _documented(path: str, level: int) -> str:
    return f"::: {path}\n    options:\n      heading_level: {level}"


def _methods(cls: type) -> list[str]:
    """The documented methods and properties of `cls` and of its private bases, which have no entry of their own."""
    owners = [cls, *(base for base in cls.__mro__[1:] if base.__name__.startswith("_"))]
    members = {name: member for owner in reversed(owners) for name, member in vars(owner).items()}
    return [
        name
        for name, member in members.items()
        if not name.startswith("_") and (inspect.isroutine(member) or isinstance(member, property)) and member.__doc__
    ]


def _settings(parameters: Iterable[dict[str, Any]]) -> str:
    return _table(("Setting", "Default", "Meaning"), ((f"`{p['name']}`", _default(p), _meaning(p)) for p in parameters))


def _default(parameter: dict[str, Any]) -> str:
    if parameter["required"] or parameter["default"] is None:
        return "required" if parameter["required"] else "none"
    if parameter["type"] == "an Algorithm":  # too long to spell out
        for entry in REGISTRY.algorithms:
            settings = describe_parameters(entry.offer, REGISTRY)
            if parameter["default"] == {setting["name"]: setting["default"] for setting in settings}:
                return f'`"{entry.name}"`'
    return f"`{inline_toml(parameter['default'])}`"


def _meaning(parameter: dict[str, Any]) -> str:
    return _prose(f"{parameter['help']} Takes {parameter['type']}.")


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(' '.join(cell.split()) for cell in row)} |" for row in rows]
    return "\n".join([f"| {' | '.join(header)} |", "|---" * len(header) + "|", *lines]) if lines else ""


def _prose(text: str) -> str:
    """Plain text as Markdown. Code in backticks stays as it is."""
    parts = re.split(r"(```.*?```|`[^`]*`)", text, flags=re.DOTALL)
    parts[::2] = [re.sub(r"([*|\[\]$])", r"\\\1", part).replace("<", "&lt;") for part in parts[::2]]
    return "".join(parts)


def main() -> None:
    """Write the pages into the folder."""
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("reference")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in pages().items():
        (folder / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
