"""Reading one value from a simulator's own output."""

import math
import re
from collections.abc import Iterable
from pathlib import PureWindowsPath
from typing import Annotated, Any, Literal, NamedTuple

import attrs

from harmonyframe.core.errors import EvaluationFailure, brief
from harmonyframe.core.setting_types import Setting
from harmonyframe.core.settings import Record
from harmonyframe.problems.program.columns import column_of
from harmonyframe.problems.program.json_output import DECODER, last_object
from harmonyframe.problems.program.patterns import Pattern
from harmonyframe.tables.numbers import number_of

STDOUT = "stdout.txt"

_COLOUR = re.compile(r"\x1b(?:\[[0-9;?]*[A-Za-z]|\(B)")


@attrs.frozen
class Reading(Record):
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
            if not number and reading.take in ("first", "last"):
                return Found(cell, place(where))
            raise EvaluationFailure(f"{brief(cell)} {doubt or 'is no finite number'}, in {place(where)}")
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
        cells = _items(text, reading.key, reading.file) if reading.key else column_of(text, reading.column or 1)
    except ValueError as error:
        raise EvaluationFailure(f"{reading.file}: {error}") from None
    return {"first": cells[:1], "last": cells[-1:]}.get(reading.take, cells)


def _items(text: str, key: str, source: str) -> list[tuple[str, Any, str]]:
    steps = re.findall(r"[^.\[\]]+", key)
    try:
        value = DECODER.decode(text)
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
