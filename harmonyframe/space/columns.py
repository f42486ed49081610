"""Arrays, orders and subsets as one plain part for each column, and back."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import attrs

from harmonyframe.space import object_labels
from harmonyframe.space.named import Part, column_of, whole_of
from harmonyframe.space.variables import Binary, Catalogue, Permutation, Subset

_Part = TypeVar("_Part", bound=Part)


def width_of(part: Part) -> int:
    """How many columns it fills."""
    return len(part.values) if isinstance(part, Permutation | Subset) else getattr(part, "length", None) or 1


def expanded(parts: Iterable[_Part]) -> tuple[_Part, ...]:
    """One part for each column: `plies[0]` of an array, `order[0]` for the first item, `sites[Oslo]` if chosen."""
    return tuple(column for whole, _ in gathered(tuple(parts)) for column in _columns(whole))


def gathered(columns: Sequence[_Part]) -> list[tuple[_Part, int | slice]]:
    """The parts as they were declared, each with its column, or with the slice of its columns.

    Columns that were taken out of their whole stand for themselves.
    """
    parts: list[tuple[_Part, int | slice]] = []
    start = 0
    while start < len(columns):
        whole = whole_of(columns[start])
        stop = start + (1 if whole is None else width_of(whole))
        if whole is not None and [(whole_of(c), c.name) for c in columns[start:stop]] == [
            (whole, name) for name in _names(whole)
        ]:
            parts.append((whole, slice(start, stop)))
            start = stop
        else:
            parts.append((columns[start], start))
            start += 1
    return parts


def _names(whole: Part) -> list[str]:
    keys = object_labels.cells_of(whole.values) if isinstance(whole, Subset) else range(width_of(whole))
    return [f"{whole.name}[{key}]" for key in keys]


def _columns(whole: Any) -> list[Any]:
    model: Part
    if isinstance(whole, Permutation):
        model = Catalogue(whole.name, whole.values, when=whole.when)
    elif isinstance(whole, Subset):
        model = Binary(whole.name, when=whole.when)
    elif whole.length is not None:
        model = attrs.evolve(whole, length=None)
    else:
        return [whole if whole_of(whole) is None else column_of(None, type(whole), attrs.asdict(whole, recurse=False))]
    fields = attrs.asdict(model, recurse=False)
    return [column_of(whole, type(model), fields | {"name": name}) for name in _names(whole)]
