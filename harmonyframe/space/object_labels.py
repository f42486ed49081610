"""How a listed value that is any Python object appears in tables and files: as text. No object is ever stored."""

import enum
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_POSITION = re.compile(r" #[0-9]+$")


def cell_of(value: object) -> bool | int | float | str:
    """A number, truth value or text as it is, and anything else as a label that is the same in every process."""
    if isinstance(value, bool):
        return value
    for kind in (int, float, str):
        if isinstance(value, kind):
            return kind(value)
    return " ".join(_label(value).split())


def cells_of(values: Sequence[object]) -> list[bool | int | float | str]:
    """`cell_of` each. Values that a file would show alike also get their position, as in `Mesh #2`.

    A number or text does so only beside another number or text: "None" stays beside None, but not "1" beside 1.
    """
    cells = [cell_of(value) for value in values]
    if len({*map(str, cells)}) == len(cells):
        return cells
    every = Counter(map(str, cells))
    simple = Counter(str(cell_of(value)) for value in values if isinstance(value, int | float | str))
    return [
        f"{cell} #{i + 1}" if (simple if isinstance(value, int | float | str) else every)[str(cell)] > 1 else cell
        for i, (value, cell) in enumerate(zip(values, cells, strict=True))
    ]


def stored(values: Sequence[object]) -> tuple[object, ...]:
    """`values` as a file keeps them: `cells_of`, except that None and tuples of plain values stay as they are."""
    if {*map(type, values)} <= {bool, int, float, str}:  # every column of an order compares its whole list
        return tuple(values)
    return tuple(value if _is_plain(value) else cell for value, cell in zip(values, cells_of(values), strict=True))


def stored_conditions(when: Mapping[str, Sequence[object]] | None) -> object:
    """What is equal for conditions and their stored form, in which a label can have a position."""
    return when and tuple((name, tuple(_POSITION.sub("", str(cell_of(v))) for v in when[name])) for name in when)


def plain(value: Any) -> Any:
    """One value of a design as JSON can hold it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return [plain(item) for item in value] if isinstance(value, list) else value if _is_plain(value) else cell_of(value)


def with_tuples(value: Any) -> Any:
    """What JSON gave back, with its lists as tuples again."""
    if isinstance(value, dict):
        return {key: with_tuples(item) for key, item in value.items()}
    return tuple(map(with_tuples, value)) if isinstance(value, list) else value


def _is_plain(value: object) -> bool:
    if type(value) is tuple:
        return all(map(_is_plain, value))
    return value is None or type(value) in (bool, int, float, str)


def _label(value: object) -> str:
    if isinstance(value, enum.Enum):
        return str(value.name)
    if isinstance(value, set | frozenset):
        return f"{{{', '.join(sorted(map(_label, value)))}}}"
    if isinstance(name := getattr(value, "__name__", None), str):
        return name
    return type(value).__name__ if type(value).__repr__ is object.__repr__ else _ADDRESS.sub("", repr(value))
