"""Reading one value from a simulator's own output."""

import math
import re
from pathlib import PureWindowsPath
from typing import Annotated, Any, Literal, NamedTuple

import attrs

from harmonyframe.core.errors import EvaluationFailure, brief
from harmonyframe.core.setting_types import Setting
from harmonyframe.core.settings import Record
from harmonyframe.problems.program.columns import column_of
from harmonyframe.problems.program.json_output import DECODER, last_object
from harmonyframe.tables.numbers import number_in, number_of

STDOUT = "stdout.txt"

_NEXT_WORD = re.compile(r"[ \t=:]*(\S*)")
_IN_WORD = re.compile(r"(?<=[^\W\d])\w")
_EXPONENT = re.compile(r"(?:(?<=[0-9.])[eEdD][+-]?|(?<=[eEdD])[+-]?|(?<=[eEdD][+-]))[0-9]+")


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


def read_value(reading: Reading, text: str, *, number: bool) -> Found:
    """The value in `text`. With `number`, anything but a finite number is a failure that quotes its place."""
    try:
        cells = _cells(reading, text)
    except ValueError as error:
        raise EvaluationFailure(f"{reading.file}: {error}") from None
    cells = {"first": cells[:1], "last": cells[-1:]}.get(reading.take, cells)

    def place(where: int | str) -> str:
        if isinstance(where, str):
            return f"{reading.file}, {where}"
        line = text.split("\n", where)[where - 1]
        return f"{reading.file}, line {where}: {brief(line.strip())}"

    numbers = []
    for where, cell in cells:
        if (value := number_of(cell)) is None or not math.isfinite(value):
            if not number and reading.take in ("first", "last"):
                return Found(cell, place(where))
            raise EvaluationFailure(f"{brief(cell)} is no finite number, in {place(where)}")
        numbers.append(value)
    if reading.take == "all":
        return Found(numbers, place(cells[0][0]))
    chosen = numbers.index(min(numbers) if reading.take == "least" else max(numbers))
    where, cell = cells[chosen]
    return Found(numbers[chosen] if isinstance(cell, str) else cell, place(where))


def _cells(reading: Reading, text: str) -> list[tuple[Any, Any]]:
    """Each candidate after its place: the number of a line, or a path into JSON."""
    if reading.key is not None:
        return _items(text, reading.key, reading.file)
    cells = _matches(text, reading.pattern or "") if reading.column is None else column_of(text, reading.column)
    if not cells:
        wanted = f"matches '{reading.pattern}'" if reading.column is None else f"is in column {reading.column!r}"
        if re.search(reading.pattern or "(?!)", text, re.MULTILINE):
            wanted += " with a value and as whole words"
        end = f"it ends with {brief(text.strip()[-70:])}" if text.strip() else "it is empty"
        raise ValueError(f"nothing {wanted}; {end}")
    return cells


def _matches(text: str, pattern: str) -> list[tuple[int, str]]:
    cells, line, counted = [], 1, 0
    for match in re.finditer(pattern, text, re.MULTILINE):
        value = match if match.re.groups else _NEXT_WORD.match(text, match.end())
        if value is None or value[1] is None or _splits_a_word(match):
            continue
        cell = value[1].strip()
        if value is not match:
            cell = cell.rstrip(",;)]")
            cell = cell.removesuffix(".") if number_in(cell) is None else cell
        elif (exponent := _EXPONENT.match(text, value.end(1))) and number_in(cell + exponent[0]) is not None:
            cell += exponent[0]  # a group such as ([0-9.E+-]+) stops in the middle of 1.0D+02
        line, counted = line + text.count("\n", counted, value.start(1)), max(counted, value.start(1))
        cells.append((line, cell))
    return cells


def _splits_a_word(match: re.Match[str]) -> bool:
    """Whether it is only part of a longer name, as `gain` is of `loop_gain` and `gain2`."""
    text, (start, end) = match.string, match.span()
    if text[start : start + 1].isalpha() and _IN_WORD.match(text, start):
        return True
    return not match.re.groups and start < end and bool(re.fullmatch(r"\w\w", text[end - 1 : end + 1]))


def _items(text: str, key: str, source: str) -> list[tuple[str, Any]]:
    steps = re.findall(r"[^.\[\]]+", key)
    try:
        value = DECODER.decode(text)
    except (ValueError, RecursionError):
        value = last_object(text, source, [key, *steps[:1]])
    for step in [key] if isinstance(value, dict) and key in value else steps:
        try:
            value = value[int(step)] if isinstance(value, list) else {**value}[step]
        except (LookupError, TypeError, ValueError):
            there = list(value) if isinstance(value, dict) else value
            raise ValueError(f"{key!r} is not there: no {step!r} in {brief(there)}") from None
    if value == []:
        raise ValueError(f"{key!r} is an empty list")
    return [(f"{key}[{i}]", item) for i, item in enumerate(value)] if isinstance(value, list) else [(key, value)]
