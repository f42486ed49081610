"""`new-plugin`."""

import re
import shutil
import tomllib
from pathlib import Path
from string import Template

import click

from harmonyframe.core.errors import InputError, brief
from harmonyframe.core.version import __version__
from harmonyframe.platforms.files import write_text, writing
from harmonyframe.registry.table import BUILT_IN

_NAME = re.compile(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*")
_LONGEST_NAME = 30
_TEMPLATES = Path(__file__).with_name("templates")
_KINDS = tomllib.loads((_TEMPLATES / "kinds.toml").read_text(encoding="utf-8"))
_DEFAULT = _KINDS.pop("default")
_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "example.toml": "example.toml",
    "src/${package}/__init__.py": "plugin.py",
    "tests/test_${rule}.py": "test_plugin.py",
}


@click.command("new-plugin")
@click.argument("name")
@click.option("--kind", type=click.Choice(list(_KINDS)), default="pitch", show_default=True, help="What it offers.")
def new_plugin(name: str, kind: str) -> None:
    """Start a plugin package in the folder NAME.

    It holds a working example to edit, its tests and a config that runs it. NAME is in lower case, such as
    `cauchy` or `my-rule`; the package is called harmonyframe-NAME.
    """
    words = _words_for(name, kind)
    for key, text in (_KINDS[kind] | _DEFAULT | _KINDS[kind]).items():  # the defaults use the kind's words
        words[key] = Template(text).substitute(words)
    folder = Path(name)
    with writing(folder):
        try:
            folder.mkdir()
        except FileExistsError:
            raise InputError(f"{name} already exists here; choose another name, or move it away") from None
    try:
        for target, source in _FILES.items():
            template = Template((_TEMPLATES / f"{source}.template").read_text(encoding="utf-8"))
            write_text(folder / Template(target).substitute(words), template.substitute(words))
        write_text(folder / "src" / words["package"] / "py.typed", "")
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    click.echo(
        f"Wrote {name}. The {words['what']} is in {name}/src/{words['package']}/__init__.py. Next:\n"
        f"  cd {name}\n"
        '  pip install -e ".[test]"\n'
        "  pytest && mypy\n"
        f"  harmonyframe {words['command']} example.toml --out results"
    )


def _words_for(name: str, kind: str) -> dict[str, str]:
    """What the templates call the plugin. The prefix keeps its package from hiding any other module."""
    short = re.sub(f"^{BUILT_IN}[-_]", "", name)
    if not _NAME.fullmatch(short) or len(short) > _LONGEST_NAME:
        raise InputError(
            f"{brief(name)} cannot name a plugin; use up to {_LONGEST_NAME} lower-case letters and digits, starting "
            "with a letter, with single '-' or '_' between words, such as my-rule"
        )
    if short == BUILT_IN:
        raise InputError(f"{name!r} is reserved for the built-ins; choose another name")
    parts = re.split("[-_]", short)
    return {
        "provider": short,
        "rule": "_".join(parts),
        "distribution": "-".join([BUILT_IN, *parts]),
        "package": "_".join([BUILT_IN, *parts]),
        "cls": "".join(map(str.capitalize, parts)).removesuffix(kind.title()) + kind.title(),
        "version": __version__,
    }
