"""The settings that a tuning may change, as the variables of a problem."""

import itertools
import random
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs

from harmonyframe.algorithm import Algorithm
from harmonyframe.config.reader import INVALID, Reader
from harmonyframe.core.errors import InputError, brief
from harmonyframe.space.variables import Catalogue, Choice, Integer, Real, Variable
from harmonyframe.study.loader import leaves, nested, spelt

PLACE = "tune.settings"

Design = Mapping[str, Any]
"""The value of each variable that exists. A choice has its label."""

_OFF = 0.005
"""A range stays this far from a rate of 0 or 1, which switches a mechanism off that other problems may need."""

_TRIES = 12  # a value is at fault if it fails with this many random picks of the other settings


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
