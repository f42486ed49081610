"""Finding the JSON object in what a program wrote."""

import json
import re
from collections.abc import Collection
from typing import Any

from harmonyframe.core.errors import EvaluationFailure, brief

_START = re.compile(r'^([ \t]*)\{(?=\s*(?:["}]|\Z))', re.MULTILINE)
_NEXT = re.compile(r'[ \t,]*()\{(?=\s*(?:["}]|\Z))')
_EXACT_DIGITS = 15


class _Text(str):
    """Text in which json does not count the lines for each error, which would take quadratic time."""

    def count(self, *_: object) -> int:
        return 0

    rfind = count


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(table := dict(pairs)) < len(pairs):
        raise ValueError(f"it has a name twice: {brief([key for key, _ in pairs])}")
    return table


DECODER = json.JSONDecoder(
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
            value, ended = DECODER.raw_decode(text, position - 1)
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
