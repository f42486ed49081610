"""Reading values from a simulator's own output: by pattern, by column, or from JSON."""

import json
import math
import re
from collections.abc import Collection, Iterable
from pathlib import PureWindowsPath
from typing import Annotated, Any, Literal, NamedTuple

import attrs

from harmonyframe.core.errors import EvaluationFailure, brief
from harmonyframe.core.setting_types import Setting
from harmonyframe.core.settings import Declared
from harmonyframe.problems.program.columns import column_of
from harmonyframe.problems.program.patterns import Pattern
from harmonyframe.tables.numbers import number_of

STDOUT = "stdout.txt"

_COLOUR = re.compile(r"\x1b(?:\[[0-9;?]*[A-Za-z]|\(B)")
_START = re.compile(r'^([ \t]*)\{(?=\s*(?:["}]|\Z))', re.MULTILINE)
_NEXT = re.compile(r'[ \t,]*()\{(?=\s*(?:["}]|\Z))')
_EXACT_DIGITS = 15


@attrs.frozen
class Reading(Declared):
    """Where a program's output holds one value. Give one of `pattern`, `column` and `key`."""

    pattern: Annotated[
        str | None, Setting("A regular expression. The value is its group, or without one the word after it.")
    ] = None
    column: Annotated[str | int | None, Setting("The heading of a CSV column, or its number from 1.", least=1)] = (
        attrs.field(default=None, kw_only=True)
    )
    key: Annotated[str | None, Setting("A path into JSON, such as `results.modes[0]`.")] = attrs.field(
        default=None, kw_only=True
    )
    file: Annotated[str, Setting("The file in the working folder; by default, standard output.")] = attrs.field(
        default=STDOUT, kw_only=True
    )
    take: Annotated[
        Literal["first", "last", "least", "greatest", "all"],
        Setting("Which of several matches, rows or items counts; `all` is for a constraint with a length."),
    ] = attrs.field(default="last", kw_only=True)

    def validate(self) -> None:
        if [self.pattern, self.column, self.key].count(None) != 2 or "" in (self.pattern, self.column, self.key):
            raise ValueError("give exactly one of `pattern`, `column` and `key`")
        object.__setattr__(self, "file", inner_path(self.file, "file"))
        try:
            groups = re.compile(self.pattern or "").groups
        except (re.error, OverflowError, RecursionError) as error:
            raise ValueError(f"pattern {self.pattern!r} is no regular expression ({error}); correct it") from None
        if groups > 1:
            raise ValueError(f"pattern {self.pattern!r} has {groups} groups; write all but the value's as (?:...)")


class Found(NamedTuple):
    """A value, and the place that it was read from."""

    value: Any
    place: str


def inner_path(name: str, setting: str) -> str:
    """The name of a file in the working folder, in its plain form."""
    path = PureWindowsPath(name)
    if path.anchor or ".." in path.parts or not path.parts or "\0" in name:
        raise ValueError(f"{setting} {name!r} is not inside the working folder; give a relative path")
    return path.as_posix()


def uncoloured(text: str) -> str:
    """`text` without the codes that colour it in a terminal."""
    return _COLOUR.sub("", text)


def read_value(reading: Reading, text: str, *, number: bool) -> Found:
    """The value in `text`. With `number`, anything but a finite number is a failure that quotes its place."""
    if not re.search(r"(?i)\\(?:x1b|033|u001b)|\x1b|\\\[\S*m", reading.pattern or ""):  # unless it expects colours
        text = uncoloured(text)

    def place(where: int | str) -> str:
        if isinstance(where, str):
            return f"{reading.file}, {where}"
        line = text.split("\n", where)[where - 1]
        return f"{reading.file}, line {where}: {brief(line.strip())}"

    cells, numbers = [], []
    for where, cell, doubt in _cells(reading, text, number):
        if (value := number_of(cell)) is None or not math.isfinite(value):
            if not number and reading.take in ("first", "last") and (cell or reading.column is None):
                return Found(cell, place(where))
            what = f"{brief(cell)} {doubt or 'is no finite number'}" if cell != "" else "the value is missing or broken"
            raise EvaluationFailure(f"{what}, in {place(where)}")
        cells.append((where, cell, doubt))
        numbers.append(value)
    if not cells:
        wanted = f"matches '{reading.pattern}'" if reading.column is None else f"is in column {reading.column!r}"
        if re.search(reading.pattern or "(?!)", text, re.MULTILINE):
            wanted += " with a value and as whole words"
        end = f"it ends with {brief(text.strip()[-70:])}" if text.strip() else "it is empty"
        raise EvaluationFailure(f"{reading.file}: nothing {wanted}; {end}")
    chosen = 0 if reading.take == "all" else numbers.index(min(numbers) if reading.take == "least" else max(numbers))
    for where, cell, doubt in cells if reading.take == "all" else [cells[chosen]]:
        if doubt:
            raise EvaluationFailure(f"{brief(cell)} {doubt}, in {place(where)}")
    where, cell, _ = cells[chosen]
    among = f"; {reading.take} of {len(cells)}" if len(cells) > 1 else ""
    taken = numbers if reading.take == "all" else numbers[chosen] if isinstance(cell, str) else cell
    return Found(taken, place(where) + among)


def _cells(reading: Reading, text: str, number: bool) -> Iterable[tuple[int | str, Any, str]]:
    """The candidates for `take`: each with its line or its path into JSON, and any reason not to take it."""
    if reading.pattern is not None:
        return Pattern(reading.pattern).cells(text, reading.take, number=number)
    try:
        column = reading.column or 1
        cells = _items(text, reading.key, reading.file) if reading.key else column_of(text, column, reading.take)
    except ValueError as error:
        raise EvaluationFailure(f"{reading.file}: {error}") from None
    return {"first": cells[:1], "last": cells[-1:]}.get(reading.take, cells)


def _items(text: str, key: str, source: str) -> list[tuple[str, Any, str]]:
    steps = re.findall(r"[^.\[\]]+", key)
    try:
        value = _DECODER.decode(text)
    except (ValueError, RecursionError):
        value, _ = last_object(text, source, [key, *steps[:1]])
    for step in [key] if isinstance(value, dict) and key in value else steps:
        try:
            value = value[int(step)] if isinstance(value, list) else {**value}[step]
        except (LookupError, TypeError, ValueError):
            there = list(value) if isinstance(value, dict) else value
            raise ValueError(f"{key!r} is not there: no {step!r} in {brief(there)}") from None
    if value == []:
        raise ValueError(f"{key!r} is an empty list")
    if isinstance(value, list):
        return [(f"{key}[{i}]", item, "") for i, item in enumerate(value)]
    return [(key, value, "")]


class _Text(str):
    """Text in which json does not count the lines for each error, which would take quadratic time."""

    def count(self, *_: object) -> int:
        return 0

    rfind = count


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(table := dict(pairs)) < len(pairs):
        raise ValueError(f"it has a name twice: {brief([key for key, _ in pairs])}")
    return table


_DECODER = json.JSONDecoder(
    object_pairs_hook=_without_repeats, parse_int=lambda text: int(text) if len(text) <= _EXACT_DIGITS else float(text)
)


def last_object(text: str, source: str, names: Collection[str]) -> tuple[dict[str, Any], int]:
    """The last object that has one of `names`, or else the last of all, and its line.

    An object starts a line, or follows another. Other text is passed over.
    A broken object at the end is a failure: an earlier one, or one within it, may hold an intermediate value.
    """
    found: tuple[dict[str, Any], int] | None = None
    broken: tuple[int, Exception] | None = None
    text, position, depth, ended = _Text(text), 0, 0, -1
    while match := (position == ended and _NEXT.match(text, position)) or _START.search(text, position):
        position = match.end()
        if broken and len(match[1]) > depth:
            continue
        try:
            value, ended = _DECODER.raw_decode(text, position - 1)
        except (ValueError, RecursionError) as error:
            broken, depth = (match.start(), error), len(match[1])
            position = len(text) if isinstance(error, RecursionError) else max(position, getattr(error, "pos", 0) - 1)
            continue
        position = ended
        if not value.keys().isdisjoint(names):
            found, broken = (value, match.start()), None
        elif found is None or found[0].keys().isdisjoint(names):
            found = value, match.start()
    if broken:
        start, cause = broken
        line, why = str.count(text, "\n", 0, getattr(cause, "pos", start)) + 1, getattr(cause, "msg", cause)
        raise EvaluationFailure(
            f"{source} does not end with a JSON object (line {line}: {why}): {brief(text[start : start + 200])}"
        )
    if found is None:
        raise EvaluationFailure(f"{source} does not end with a JSON object: {brief(text.strip()[-60:])}")
    return found[0], str.count(text, "\n", 0, found[1]) + 1
