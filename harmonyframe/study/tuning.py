"""What a tuning searches, and reading its file."""

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import attrs

from harmonyframe.algorithm import Algorithm
from harmonyframe.config.code import with_plugins
from harmonyframe.config.document import open_document
from harmonyframe.config.reader import INVALID, Reader
from harmonyframe.core import limits
from harmonyframe.core.errors import brief, suggestion
from harmonyframe.core.setting_types import Setting
from harmonyframe.core.settings import fields_of
from harmonyframe.interfaces.indicator import Indicator
from harmonyframe.registry.discovery import load_registry
from harmonyframe.registry.registry import Registry
from harmonyframe.study import plan
from harmonyframe.study.loader import is_sound, read_keys
from harmonyframe.study.plan import MOST_RUNS, Case, Experiment, find_mistakes, listed_seeds, misfit
from harmonyframe.study.ranges import Ranges

DEFAULT_RUNS = 300
_INDICATORS = ("igd_plus", "hypervolume")
_TUNE_KEYS = ("base", "settings", "runs", "seed", "batch")
_LEAST_CANDIDATES = 4


def _as_algorithm(base: Algorithm | str) -> Algorithm:
    return load_registry().algorithms.get(base) if isinstance(base, str) else base


@attrs.frozen(kw_only=True)
class Tuning(Experiment):
    """A search for the settings of `base` that do best on `problems`, by the first of `indicators`.

    Each attribute is the key of the same name in a tuning file, and those that a `Study` has mean the same. `seeds` are
    the fresh ones, with which the result is compared with its base.
    """

    base: Annotated[Algorithm, Setting("The algorithm to tune.")] = attrs.field(converter=_as_algorithm)
    settings: Annotated[
        Mapping[str, Any], Setting("By dotted key: a list of values, or `lower` and `upper` with `log` or `step`.")
    ]
    runs: Annotated[int, Setting("How many runs the search may make.", least=1, most=MOST_RUNS)] = DEFAULT_RUNS
    seed: Annotated[int, Setting("The seed of the search.", least=0, most=2**30)] = 1
    batch: Annotated[int, Setting("How many candidates are tried at once.", least=1, most=limits.WORKERS)] = 4
    test_problems: Annotated[Mapping[str, Case], Setting("Problems that the search never sees.")] = attrs.field(
        default=(), converter=plan.as_cases
    )
    indicators: Annotated[Mapping[str, Indicator], Setting("What to score by; the first is tuned for.")] = attrs.field(
        default=_INDICATORS, converter=plan.as_indicators
    )
    title: Annotated[str, Setting("The heading of the report.")] = "Tuning"
    registry: Registry | None = attrs.field(default=None, eq=False, repr=False)

    def validate(self) -> None:
        reader = reader_for(self)
        ranges_of(attrs.asdict(self, recurse=False), reader)
        reader.finish("the tuning")


def load_tuning(
    path: str | os.PathLike[str], overrides: Iterable[str] = (), *, registry: Registry | None = None
) -> Tuning:
    """Read a tuning's TOML file. The plugins and functions that it names are run.

    Args:
        path: The file.
        overrides: Items such as `"tune.runs=100"`, read as if they stood in the file.
        registry: The names to use; by default the built-ins and installed plugins.

    Raises:
        ConfigError: With every mistake in the file.
    """
    document = open_document(Path(path), overrides, registry)
    reader, shapes = document.reader, {field.name: field.shape for field in fields_of(Tuning)}
    values = read_keys(document, fields_of(Experiment), _INDICATORS, also=("tune", "test_problems"))
    values |= {"base": INVALID, "settings": None, "runs": DEFAULT_RUNS}
    if not isinstance(table := document.data.get("tune", {}), dict):
        reader.note("tune", f"expected a table, as in [tune]; got {brief(table)}")
        table = {}
    for key, value in table.items():
        if key in _TUNE_KEYS:
            values[key] = value if key == "settings" else reader.read(shapes[key], value, f"tune.{key}")
        else:
            hint = "move it above [tune]" if key in shapes else suggestion(key, _TUNE_KEYS)
            reader.note(f"tune.{key}", f"unknown key; {hint}")
    if "base" not in table:
        reader.note("tune.base", 'missing; name the algorithm to tune, as in base = "mohsg"')
    ranges_of(values, reader)
    reader.finish(document.source)
    return Tuning(**values, registry=registry)


def reader_for(tuning: Tuning) -> Reader:
    """A reader that knows the names which the settings may use."""
    return Reader(with_plugins(tuning.registry or load_registry(), tuning.plugins), Path.cwd())


def ranges_of(values: Mapping[str, Any], reader: Reader) -> Ranges:
    """The ranges of a tuning with these values. Notes all mistakes that can be seen beside the `INVALID` ones."""
    seen, tests = ({k: c for k, c in values[key].items() if c is not INVALID} for key in ("problems", "test_problems"))
    base, runs, budget, cases = values["base"], values["runs"], values["evaluations"], seen | tests
    for label, case in cases.items():
        if label in tests and (label in seen or any(case.problem == other.problem for other in seen.values())):
            reader.note("test_problems", f"{label!r} is among `problems` too, so it would be no test; remove one")
        if case.algorithms:
            reader.note("problems", f"{label!r} has settings of its own, which a tuning cannot use; remove them")
    if is_sound(runs) and runs < (least := _LEAST_CANDIDATES * len(values["problems"])):
        reader.note("tune.runs", f"each candidate runs on every problem, so {runs} is too few; give at least {least}")
    if all(is_sound(values[key]) for key in ("base", "indicators", "seeds", "evaluations")) and (
        seen or not reader.mistakes
    ):
        seeds = listed_seeds(values["seeds"])
        reader.mistakes.extend(find_mistakes(seen and cases, {"base": base}, values["indicators"], seeds, budget, None))

    def misfits(algorithm: Algorithm) -> Iterator[str]:
        whys = ((label, misfit(case, algorithm, budget)) for label, case in cases.items() if is_sound(budget))
        return itertools.islice((f"on {label!r}, {why}" for label, why in whys if why), 1)

    return Ranges(values["settings"], base, reader, misfits)
