"""What a tuning searches: its file, and the settings that it may change as the variables of a problem."""

import itertools
import os
import random
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import attrs

from harmonyframe.algorithm import Algorithm
from harmonyframe.config.code import with_plugins
from harmonyframe.config.document import open_document
from harmonyframe.config.reader import INVALID, Reader
from harmonyframe.core import limits
from harmonyframe.core.errors import InputError, brief, suggestion
from harmonyframe.core.setting_types import Setting
from harmonyframe.core.settings import fields_of
from harmonyframe.interfaces.indicator import Indicator
from harmonyframe.registry.discovery import load_registry
from harmonyframe.registry.registry import Registry
from harmonyframe.space.variables import Catalogue, Choice, Integer, Real, Variable
from harmonyframe.study import plan
from harmonyframe.study.loader import is_sound, leaves, nested, read_keys, spelt
from harmonyframe.study.plan import MOST_RUNS, Case, Experiment, find_mistakes, listed_seeds, misfit

DEFAULT_RUNS = 300
_INDICATORS = ("igd_plus", "hypervolume")
_TUNE_KEYS = ("base", "settings", "runs", "seed", "batch")
_LEAST_CANDIDATES = 4
PLACE = "tune.settings"

Design = Mapping[str, Any]
"""The value of each variable that exists. A choice has its label."""

_OFF = 0.005
"""A range stays this far from a rate of 0 or 1, which switches a mechanism off that other problems may need."""

_TRIES = 12  # a value is at fault if it fails with this many random picks of the other settings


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


def ranges_of(values: Mapping[str, Any], reader: Reader) -> "Ranges":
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
    sound = all(is_sound(values[key]) for key in ("base", "indicators", "seeds", "evaluations"))
    if sound and (seen or not reader.mistakes):
        seeds = listed_seeds(values["seeds"])
        reader.mistakes.extend(find_mistakes(seen and cases, {"base": base}, values["indicators"], seeds, budget, None))

    def misfits(algorithm: Algorithm) -> Iterator[str]:
        whys = ((label, misfit(case, algorithm, budget)) for label, case in cases.items() if is_sound(budget))
        return itertools.islice((f"on {label!r}, {why}" for label, why in whys if why), 1)

    return Ranges(values["settings"], base, reader, misfits)


class Ranges:
    """Reads `settings`, and notes their mistakes in `reader`. `misfits` says why an algorithm cannot run, if so.

    A key within a strategy that is itself chosen, as `pitch.bandwidth` is, exists only for the choices that have it.
    """

    def __init__(
        self, settings: object, base: Algorithm, reader: Reader, misfits: Callable[[Algorithm], Iterable[str]]
    ) -> None:
        self.variables: dict[str, Variable] = {}
        self._base, self._reader, self._misfits = base, reader, misfits
        self._choices: dict[str, dict[str, object]] = {}
        self._rounded: set[str] = set()
        if not isinstance(settings, dict) or not settings:
            reader.note(PLACE, f"expected settings such as par = {{ lower = 0, upper = 1 }}; got {brief(settings)}")
            return
        stated = [(key.replace("[", ".").replace("]", ""), value) for key, value in leaves(settings, "", _is_range)]
        for key, value in sorted(stated, key=lambda item: item[0].removesuffix(".name").count(".")):
            try:
                if (variable := self._variable(key, value)) is not INVALID:
                    self.variables[key] = variable
            except InputError as error:
                reader.note(f"{PLACE}.{key}", str(error))
        pool = {key: self._extremes(key) for key in self.variables if base is not INVALID}
        for key in list(pool):  # first each key's own mistakes, which would hide those of the combinations
            own = {
                value: [f for f in self._faults(key, value, pool) if f.startswith(_place(key))] for value in pool[key]
            }
            reader.mistakes.extend(fault for faults in own.values() for fault in faults)
            pool[key] = [value for value, faults in own.items() if not faults]
        reader.mistakes.extend(f for key in pool for value in pool[key] for f in self._faults(key, value, pool))

    def settings(self, design: Design) -> dict[str, Any]:
        """The design as a config would state it."""
        chosen = {key: self._choices[key][value] for key, value in design.items() if key in self._choices}
        return {key: round(v) if key in self._rounded else chosen.get(key, v) for key, v in design.items()}

    def build(self, design: Design) -> tuple[Algorithm, list[str]]:
        """The base with this design's settings, and what is wrong with it."""
        reader = self._reader.at(self._reader.folder)
        reader.mistakes = []
        algorithm = reader.build(Algorithm, nested(self.settings(design), reader, PLACE), PLACE, self._base)
        misfits = () if algorithm is INVALID else self._misfits(algorithm)
        return algorithm, [*reader.mistakes, *(f"{PLACE}: {text}" for text in misfits)]

    def _variable(self, key: str, value: object) -> Any:
        if key in self.variables:
            raise InputError("it is stated twice; remove one")
        if isinstance(value, list | tuple) and value:
            if all(type(item) in (int, float) for item in value):
                return Catalogue(key, sorted(value), when=self._where(key, value[0])[0])
            labels = [spelt(item) for item in value]
            self._choices[key] = dict(zip(labels, value, strict=True))
            return Choice(key, labels, when=self._where(key, labels[0])[0])
        if not isinstance(value, dict) or not _is_range(value):
            raise InputError(f"expected a list of values, or a table with `lower` and `upper`; got {brief(value)}")
        if (real := self._reader.build(Real, {**value, "name": key}, f"{PLACE}.{key}")) is INVALID:
            return INVALID
        if real.length or real.when:
            raise InputError("a range has only `lower`, `upper`, `log` and `step`; remove the rest")
        when, mistakes = self._where(key, real.lower + 0.5)
        if not any(f".{key}: expected an integer" in mistake for mistake in mistakes):
            if 0 <= real.lower < 1 - _OFF and _OFF < real.upper <= 1 and not real.step:
                lower, upper = real.lower or _OFF * real.upper, 1 - _OFF if real.upper == 1 else real.upper
                return attrs.evolve(real, lower=lower, upper=upper, when=when)
            return attrs.evolve(real, when=when)
        if not all(float(value.get(part, 1)).is_integer() for part in ("lower", "upper", "step")):
            raise InputError(f"this setting is an integer, so give whole numbers; got {brief(value)}")
        if real.log:
            self._rounded.add(key)
            return attrs.evolve(real, when=when)
        return Integer(key, int(real.lower), int(real.upper), step=real.step and int(real.step), when=when)

    def _where(self, key: str, value: object) -> tuple[dict[str, list[str]] | None, list[str]]:
        """The choices under which `key` exists, or None for all; and what is said of `value` there."""
        outer = [name for name in self.variables if key.startswith(f"{name.removesuffix('.name')}.")]
        found, mistakes = [], []
        for labels in itertools.product(*map(self._extremes, outer)):
            said = self.build(self._existing(dict(zip(outer, labels, strict=True))) | {key: value})[1]
            if not any("unknown key" in text or "has no keys" in text for text in said):
                found.append(labels)
                mistakes += said
        if outer and not found and self._base is not INVALID:
            raise InputError(f"no choice of {outer[-1]} has this setting ({said[0].rpartition('; ')[2]})")
        when = {name: list(dict.fromkeys(row[i] for row in found)) for i, name in enumerate(outer)}
        return {name: labels for name, labels in when.items() if labels and name in self._choices} or None, mistakes

    def _existing(self, design: Design) -> dict[str, Any]:
        """`design` without the keys whose strategy is not chosen. Outer keys come first."""
        kept: dict[str, Any] = {}
        for key, value in design.items():
            if all(kept.get(name) in labels for name, labels in (self.variables[key].when or {}).items()):
                kept[key] = value
        return kept

    def _extremes(self, key: str) -> list[Any]:
        variable = self.variables[key]
        return [variable.lower, variable.upper] if isinstance(variable, Real | Integer) else list(variable.values)

    def _faults(self, key: str, value: object, pool: Mapping[str, list[Any]]) -> list[str]:
        """What is wrong with `value` whichever of the `pool` the other keys take."""
        rng, faults = random.Random(0), list[list[str]]()
        for _ in range(_TRIES):
            when = self.variables[key].when or {}
            design = {name: rng.choice(when.get(name) or values) for name, values in pool.items() if values}
            faults.append(self.build(self._existing(design | {key: value}))[1])
            if not faults[-1]:
                return []
        return [text for text in faults[0] if all(text in others for others in faults)]


def _place(key: str) -> str:
    return f"{PLACE}.{key.removesuffix('.name')}"


def _is_range(table: Mapping[str, object]) -> bool:
    return any(not isinstance(table[key], list | dict) for key in table.keys() & {"lower", "upper"})
