"""The config of one run."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Literal

import attrs

from harmonyframe.algorithm import Algorithm
from harmonyframe.config.code import with_plugins
from harmonyframe.config.document import FORMAT, SHARED_KEYS, open_document
from harmonyframe.config.writer import Writer
from harmonyframe.core import limits
from harmonyframe.core.errors import ConfigError
from harmonyframe.core.setting_types import Setting
from harmonyframe.engine.options import Options
from harmonyframe.interfaces.evaluator import Evaluator
from harmonyframe.interfaces.problem import Problem
from harmonyframe.registry.discovery import load_registry
from harmonyframe.registry.registry import Registry
from harmonyframe.strategies.presets.auto import AUTO

DEFAULT_CHECKPOINT_SECONDS = 10.0


@attrs.frozen(kw_only=True)
class RunConfig(Options):
    """One run, as a TOML file states it. Each attribute is the key of the same name."""

    problem: Annotated[Problem, Setting("A name, or a table with `name`, `function` or `command`.")]
    algorithm: Annotated[Algorithm, Setting("A name, or a table of changes to its `base`.")] = AUTO
    initial: Annotated[Path | None, Setting("A CSV file of designs, or a result's folder, to start from.")] = None
    known: Annotated[
        Path | None, Setting("A table, or a run's folder, of designs with their values. They are not evaluated again.")
    ] = None
    workers: Annotated[
        int | Evaluator, Setting("How many processes evaluate, or an evaluator.", least=1, most=limits.WORKERS)
    ] = 1
    asynchronous: Annotated[
        bool | int,
        Setting(
            "Give a free worker a new design at once. A number says how many workers there are.",
            least=1,
            most=limits.SIZE,
        ),
    ] = False
    retries: Annotated[int, Setting("Further attempts at a failed evaluation, beside the budget.", least=0)] = 0
    on_error: Annotated[
        Literal["raise", "fail"], Setting("Whether an exception ends the run, or is a failed evaluation.")
    ] = "raise"
    checkpoint_seconds: Annotated[float, Setting("The least time between two checkpoints.", least=0)] = (
        DEFAULT_CHECKPOINT_SECONDS
    )
    plugins: Annotated[Sequence[Path], Setting(SHARED_KEYS["plugins"])] = ()

    def validate(self) -> None:
        self.check_fit(self.problem.define(), self.algorithm, known=self.known is not None)


def load_config(
    path: str | os.PathLike[str] | None, overrides: Iterable[str] = (), *, registry: Registry | None = None
) -> RunConfig:
    """Read a run's TOML file. The plugins and functions that it names are run.

    Args:
        path: The file; None to build the config from `overrides` alone.
        overrides: Items such as `"algorithm.hmcr=0.9"`, read as if they stood in the file.
        registry: The names to use; by default the built-ins and installed plugins.

    Raises:
        ConfigError: With every mistake in the file.
    """
    document = open_document(None if path is None else Path(path), overrides, registry)
    if "problem" not in document.data and (other := document.data.keys() & {"tune", "algorithms"}):
        command = "tune" if "tune" in other else "study"
        raise ConfigError([f"problem: missing; this seems to be a file for `harmonyframe {command}`"], document.source)
    data = document.data | {"plugins": [str(file) for file in document.plugins]}
    config: RunConfig = document.reader.build(RunConfig, data, "", also=tuple(SHARED_KEYS))
    document.reader.finish(document.source)
    return config


def dump_config(config: RunConfig, folder: str | os.PathLike[str] = ".", *, registry: Registry | None = None) -> str:
    """The TOML text of `config`, with every setting written out. `load_config` reads it back as an equal one.

    Args:
        config: The run.
        folder: Where the text will be saved; paths near it are written relative to it.
        registry: The names to use; by default the built-ins and installed plugins.
    """
    import tomli_w

    names = with_plugins(registry or load_registry(), config.plugins)
    return tomli_w.dumps({"format": FORMAT} | Writer(names, Path(folder)).settings(config))


def load_variants(path: str | os.PathLike[str], *, registry: Registry | None = None) -> dict[str, Algorithm]:
    """The algorithms that a TOML file defines under `[variants.NAME]`, by name."""
    document = open_document(Path(path), (), registry)
    document.reader.finish(document.source)
    return {name: document.reader.algorithm(name, "") for name in document.reader.variants}
