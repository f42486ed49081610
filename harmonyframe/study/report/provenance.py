"""What it takes to repeat a study: its config with every setting written out, and the versions of the software."""

import contextlib
import importlib.metadata
import platform
import re
from pathlib import Path
from typing import Any

from harmonyframe.algorithm import Algorithm
from harmonyframe.config.document import FORMAT
from harmonyframe.config.writer import Writer
from harmonyframe.core.errors import InputError
from harmonyframe.core.settings import fields_of
from harmonyframe.core.version import __version__
from harmonyframe.registry.registry import PROJECT, Registry
from harmonyframe.study.plan import Case, Study

_ONLY_PYTHON = "# Some of this study has no name in a config, so this file describes it and cannot be run.\n"


def resolved_config(study: Study, folder: Path, registry: Registry) -> str:
    """TOML that `load_study` reads back as the same study, if all its parts have names."""
    import tomli_w

    try:
        return tomli_w.dumps(_tree(study, Writer(registry, folder)))
    except InputError:
        return _ONLY_PYTHON + tomli_w.dumps(_tree(study, Writer(registry, folder, lenient=True)))


def _tree(study: Study, writer: Writer) -> dict[str, Any]:
    plain = ("title", "description", "seeds", "evaluations", "pictures", "plugins")
    tree = {"format": FORMAT} | {key: writer.write(getattr(study, key), key) for key in plain}
    if study.against is not None:
        tree["against"] = study.against
    with contextlib.suppress(InputError):  # workers never change a result, so a caller's executor can go unsaid
        tree["workers"] = Writer(writer.registry, writer.folder).write(study.workers, "workers")
    return tree | {
        "indicators": [_item(label, item, writer) for label, item in study.indicators.items()],
        "algorithms": [_item(label, item, writer) for label, item in study.algorithms.items()],
        "problems": [_case(label, case, study, writer) for label, case in study.problems.items()],
    }


def _item(label: str, item: object, writer: Writer) -> dict[str, Any]:
    written = writer.write(item, label)
    return {"label": label} | ({"name": written} if isinstance(written, str) else written)


def _case(label: str, case: Case, study: Study, writer: Writer) -> dict[str, Any]:
    table, settings = _item(label, case.problem, writer), {}
    if not writer.lenient and table.keys() & {"evaluations", "settings", "published", "reproduce"}:
        raise InputError(f"{label}: a setting of the problem has the name of a study's key")
    for name, own in case.algorithms.items():
        usual = study.algorithms[name]
        if type(own) is type(usual):
            changed = [f for f in fields_of(type(own)) if getattr(own, f.attribute) is not getattr(usual, f.attribute)]
            pairs = {f.name: [writer.write(getattr(e, f.attribute), name) for e in (own, usual)] for f in changed}
            settings[name] = {key: new for key, (new, old) in pairs.items() if new != old or writer.lenient}
        elif writer.lenient:
            settings[name] = writer.write(own, name)
        else:
            kind = "an algorithm" if isinstance(own, Algorithm) else "a baseline"
            raise InputError(f"{label}: {name} is replaced by {kind} of another class")
    extras = {"settings": settings, "published": case.published, "reproduce": case.reproduce}
    return table | {key: value for key, value in {"evaluations": case.evaluations, **extras}.items() if value}


def versions(config: str, registry: Registry) -> dict[str, str]:
    """Python, the numerical libraries, and the installed plugins that `config` names with what they require."""
    found = {PROJECT: __version__, "Python": platform.python_version()}
    packages = ["numpy", "scipy", "moocore"]
    for point in importlib.metadata.entry_points(group=PROJECT):
        if point.dist and point.name in registry.plugins and f'"{point.name}:' in config:
            required = [re.split(r"[^\w.-]", line)[0] for line in point.dist.requires or () if "extra" not in line]
            packages += [point.dist.name, *required]
    for package in packages:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            found.setdefault(package, importlib.metadata.version(package))
    return found
