"""The public surface is pinned in `surface.txt`. Run this file to write that again after an addition."""

import ast
import importlib
import inspect
import re
from pathlib import Path

import attrs
import click

import harmonyframe as hf
from harmonyframe.cli import main
from harmonyframe.config.document import SHARED_KEYS

PINNED = Path(__file__).with_name("surface.txt")
PACKAGES = ("analysis", "config", "evaluation", "models", "numerics", "problems", "strategies", "study", "testing")
PLUGINS = [path.parent.name.partition("-")[2] for path in Path(__file__).parents[2].glob("plugins/*/pyproject.toml")]
MODULES = ("harmonyframe", *(f"harmonyframe.{p}" for p in PACKAGES), *(f"harmonyframe_{p}" for p in PLUGINS))


def parameters(path, function):
    """One line for each parameter, so that a new one changes no line."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name != "self":
            position = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{place}: "
            yield f"{path}({position}{parameter.name}{default_of(parameter)})"


def default_of(parameter):
    if parameter.default is parameter.empty:
        return ""
    return f"={parameter.default!r}" if isinstance(parameter.default, int | float | str | None) else "=..."


def members(path, cls, public):
    """What `cls` adds to its public bases. A base that is a strategy too may have become public only later."""
    bases = [base for base in cls.__mro__[1:] if base in public]
    yield from (f"{path} is a {base.__name__}" for base in bases)
    if inspect.isfunction(cls.__init__) and not inspect.isabstract(cls):
        yield from parameters(path, cls)
    fields = [field.name for field in attrs.fields(cls)] if attrs.has(cls) else []
    owners = [owner for owner in cls.__mro__ if owner.__module__.startswith("harmonyframe")]
    names = {*fields, *(name for owner in owners for name in vars(owner))}
    for name in names - {name for base in bases if ".strategies." not in base.__module__ for name in dir(base)}:
        if not name.startswith("_"):
            yield f"{path}.{name}{' (abstract)' * (name in getattr(cls, '__abstractmethods__', ()))}"
            if inspect.isroutine(member := getattr(cls, name, None)):
                yield from parameters(f"{path}.{name}", member)


def python_api():
    modules = list(map(importlib.import_module, MODULES))
    offers = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    classes = {offer for offer in offers.values() if inspect.isclass(offer)}
    for path, offer in offers.items():
        yield path
        if inspect.isfunction(offer):
            yield from parameters(path, offer)
        elif inspect.isclass(offer) and offer.__module__.startswith("harmonyframe"):
            yield from members(path, offer, classes)


def command_line():
    context = click.Context(main)
    for name in main.list_commands(context):
        yield f"command {name}"
        for parameter in main.get_command(context, name).params:
            yield from (f"command {name} {flag}" for flag in parameter.opts + parameter.secondary_opts)


def surface():
    """A config's keys are the parameters of the classes that it names."""
    registry = hf.load_registry(PLUGINS)
    tables = [f"harmonyframe.Registry.{name}" for name in vars(registry)]
    names = [f"{kind} {entry.provider}:{entry.name}" for kind, table in registry.tables.items() for entry in table]
    return {*python_api(), *command_line(), *tables, *names, *(f"config key {key}" for key in SHARED_KEYS)}


def test_the_surface_is_as_pinned():
    pinned, found = set(PINNED.read_text(encoding="utf-8").splitlines()), surface()
    assert not pinned - found, "these are promised to users"
    assert not found - pinned, "if these are meant to be public, run this file"


def imports_of(pattern):
    """Each name that the matching files import from harmonyframe, as (module, name)."""
    for source in Path(__file__).parents[2].glob(pattern):
        for node in ast.walk(ast.parse(source.read_bytes())):
            if isinstance(node, ast.ImportFrom) and re.match(r"harmonyframe\b", node.module or ""):
                yield from ((node.module, alias.name) for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((alias.name, None) for alias in node.names if re.match(r"harmonyframe\b", alias.name))


def is_public(module, name):
    return module in MODULES and name in (None, *importlib.import_module(module).__all__)


def test_the_plugins_import_public_names_only():
    imported = set(imports_of("plugins/*/harmonyframe_*/**/*.py"))
    assert ("harmonyframe", None) in imported
    assert not {pair for pair in imported if not is_public(*pair)}


def test_every_preset_could_be_a_plugin():
    """Beside each other, the built-in strategies import public names only."""
    imported = set(imports_of("harmonyframe/strategies/**/*.py"))
    assert ("harmonyframe", "PitchAdjuster") in imported
    assert not {pair for pair in imported if not (pair[0].startswith("harmonyframe.strategies.") or is_public(*pair))}


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(surface())), encoding="utf-8")
