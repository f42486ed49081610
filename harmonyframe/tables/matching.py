"""Finding the labels on whatever carries them, and matching them with a problem's names, without a table library."""

import dataclasses
import enum
import functools
import re
import types
import unicodedata
from collections import Counter
from collections.abc import Callable, ItemsView, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from harmonyframe.tables.numbers import unwrapped

_UNIT = re.compile(r"(?<=\S) [(\[](?![0-9]+[)\]])[^()\[\]]*[)\]]$")
"""As in `mass (kg)`. Without the space it could be an element, such as `sites[Oslo]`."""


@functools.lru_cache(maxsize=64)
def matches(labels: tuple[str, ...], names: tuple[str, ...]) -> Mapping[str, Sequence[int]]:
    """For each name that has any, the positions of the labels that mean it.

    The exact spelling comes first. Then letter case is ignored, and then spaces, underscores and a unit in brackets.
    A label never serves two names, so `d` and `D` stay apart.
    """
    found: dict[str, list[int]] = {}
    free = dict(enumerate(labels))
    spellings: tuple[Callable[[str], str], ...] = (tidy, lambda text: tidy(text).casefold(), _bare)
    for spelling in spellings:
        # Only a label may lose its unit: `mass (g)` is not `mass (kg)`.
        spelt = {name: (_plain if spelling is _bare else spelling)(name) for name in names if name not in found}
        shared = Counter(spelt.values())
        wanted = {text: name for name, text in spelt.items() if shared[text] == 1}
        for position, label in list(free.items()):
            if (name := label if label in spelt else wanted.get(spelling(label))) is not None:
                found.setdefault(name, []).append(position)
                del free[position]
    return found


def tidy(text: str) -> str:
    """Text in one Unicode form, with single spaces, plain minus signs and no padding."""
    return " ".join(unicodedata.normalize("NFC", text).split()).replace("\u2212", "-")


def _bare(text: str) -> str:
    return _plain(_UNIT.sub("", tidy(text)))


def _plain(text: str) -> str:
    return re.sub(r"[ _]", "", tidy(text)).casefold()


@functools.lru_cache(maxsize=64)
def misplaced(labels: tuple[str, ...], names: tuple[str, ...]) -> Sequence[str]:
    """In words, each label that holds another name than the one at its position, as `cost_eur` holds `cost`.

    One of these can be chance. Two show that the labels are in another order than the names.
    """
    return [
        f"{label!r} would be {name!r}, but looks like {others[0]!r}"
        for label, name in zip(labels, names, strict=True)
        if not _holds(label, name) and (others := [other for other in names if _holds(label, other)])
    ]


def _holds(label: str, name: str) -> bool:
    """Whether the words of `name` stand in `label`, also as a plural."""
    return any(f" {_words(name)}{ending} " in f" {_words(label)} " for ending in ("", "s", "es")[: len(name)])


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(text)))).casefold()


class Labelled(NamedTuple):
    """Values under labels: a record, or the columns of many.

    Attributes:
        labels: As text, in their own order.
        columns: What stands under each label.
        ordered: Whether it is a sequence or an array too, and so can be read by position.
    """

    labels: tuple[str, ...]
    columns: Sequence[Any]
    ordered: bool


def labelled(value: Any, names: tuple[str, ...]) -> Labelled | None:
    """The labels and columns of `value`, or None if it has none. Of two labelled axes, the one with `names` counts."""
    if isinstance(value, Mapping):
        return _table(value.items(), names, ordered=False)
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return _table(zip(value._fields, value, strict=True), names)
    if isinstance(value, ItemsView):
        return _table(value, names, ordered=False)
    if isinstance(value, list | tuple):
        return _named_items(value, names)
    if isinstance(value, str | float | int | type | None) or hasattr(type(value), "collect"):  # or a lazy frame
        return None
    if fields := getattr(getattr(value, "dtype", None), "names", None):  # a structured array, or one of its rows
        return _table(((field, value[field]) for field in fields), names)
    if isinstance(value, np.ndarray | np.generic):
        return None
    if hasattr(value, "dims") and hasattr(value, "coords"):
        return _along_named_axis(value, names)
    if hasattr(value, "iloc"):
        return _table(_upright(value, names).items(), names)
    for attribute in ("column_names", "colnames", "columns"):  # pyarrow, astropy, polars
        if (labels := getattr(value, attribute, None)) is not None and hasattr(value, "__getitem__"):
            return _table(((label, value[label]) for label in labels), names)
    if hasattr(value, "keys") and hasattr(value, "__getitem__"):
        labels = value.keys()
        return _table(((label, value[label]) for label in labels), names, ordered=isinstance(value, Sequence))
    fields = None if unwrapped(value) is not value or hasattr(value, "__array__") else _fields(value, names)
    return None if fields is None else _table(((f, getattr(value, f)) for f in fields), names, ordered=False)


def row_labels(value: Any) -> list[object] | None:
    """The index that a column or a frame carries along its rows, if any."""
    if hasattr(value, "iloc"):
        return list(value.index.tolist())
    if hasattr(value, "coords") and getattr(value, "dims", None) and (axis := next(iter(value.dims))) in value.coords:
        return list(np.asarray(value.coords[axis]).tolist())
    return None


def _named_items(items: Sequence[Any], names: tuple[str, ...]) -> Labelled | None:
    """Pairs of a name and a value, or columns that know their names, as `[frame.cost, frame.mass]`."""
    if items and all(type(item) is tuple and len(item) == 2 and type(item[0]) is str for item in items):
        table = _table(items, names, ordered=False)
        return table if matches(table.labels, names) else None
    if not (len(items) > 1 and hasattr(items[0], "name") and hasattr(items[0], "__array__")):
        return None
    table = _table(((getattr(column, "name", ""), column) for column in items), names)
    return table if len(matches(table.labels, names)) == len(items) else None


def _table(items: Iterable[tuple[object, Any]], names: tuple[str, ...], ordered: bool = True) -> Labelled:
    pairs = list(items)
    return Labelled(tuple(_text(label, names) for label, _ in pairs), [column for _, column in pairs], ordered)


def _text(label: object, names: tuple[str, ...]) -> str:
    if type(label) is str:
        return label
    if isinstance(label, enum.Enum):
        return label.value if isinstance(label.value, str) else label.name
    if isinstance(label, tuple):  # the levels of a MultiIndex
        levels = tuple(_text(level, names) for level in label)
        return next(iter(found)) if len(found := matches(levels, names)) == 1 else " ".join(levels)
    return label.decode(errors="replace") if isinstance(label, bytes) else str(label)


def _count(labels: Iterable[object], names: tuple[str, ...]) -> int:
    """How many of `names` are among `labels`."""
    return len(matches(tuple(_text(label, names) for label in labels if not isinstance(label, int | float)), names))


def _upright(frame: Any, names: tuple[str, ...]) -> Any:
    """A pandas object with the names along its columns."""
    if not hasattr(frame, "columns"):
        return frame
    if _count(frame.index, names) > _count(frame.columns, names):
        frame = frame.T
    keys = [key for key in frame.index.names if key not in frame.columns and _count([key], names)]
    return frame.reset_index(keys) if keys else frame


def _along_named_axis(array: Any, names: tuple[str, ...]) -> Labelled | None:
    axes = {
        axis: np.asarray(array.coords[key]).tolist()
        for key in array.coords
        for axis, dimension in enumerate(array.dims)
        if getattr(array.coords[key], "dims", (key,)) == (dimension,)
        and _count(np.asarray(array.coords[key]).tolist(), names)
    }
    if not axes:
        return None
    axis = max(axes, key=lambda axis: _count(axes[axis], names))
    return _table(((label, array[(slice(None),) * axis + (i,)]) for i, label in enumerate(axes[axis])), names)


def _fields(record: Any, names: tuple[str, ...]) -> list[str] | None:
    """The attributes of a dataclass, or of any object that has one of `names`."""
    if dataclasses.is_dataclass(record):
        fields = [field.name for field in dataclasses.fields(record)]
    elif attrs.has(type(record)):
        fields = [field.name for field in attrs.fields(type(record))]
    else:
        fields = [] if isinstance(record, types.ModuleType) else list(getattr(record, "__dict__", ()))
    fields = [field for field in fields if not field.startswith("_")]
    fields += [name for name in names if name not in fields and hasattr(type(record), name)]  # properties, slots
    return fields if _count(fields, names) or (fields and not hasattr(record, "__float__")) else None
