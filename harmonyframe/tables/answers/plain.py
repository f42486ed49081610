"""A short cut for the usual answers: bare numbers in exactly the right places. None means "not one of those"."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition, Input

_NUMBERS = frozenset({float, int, np.float64, np.float32, np.int64})


def plain_batch(definition: Definition, answer: Any, count: int) -> Answers | None:
    """One answer for `count` harmonies: arrays, lists of rows, or a dict of columns."""
    m, k = len(definition.objectives), len(definition.constraints)
    f: Floats | None
    if m and type(definition.objectives[-1]) is Input and m + k > 1:  # such outputs have no order
        return None
    if type(answer) is dict:
        if answer.keys() != definition.outputs.keys() or len(answer) != m + k:
            return None
        columns = [answer[name] for name in definition.outputs]
        if not all(_is_array(column, (count,)) for column in columns):
            return None
        values = np.array(columns, dtype=np.float64).T
        return Answers(values[:, :m].copy(), values[:, m:].copy())
    if not k:
        return None if (f := _block(answer, count, m)) is None else Answers(f, np.empty((count, 0)))
    if type(answer) is not tuple or len(answer) != 2:
        return None
    f, g = _block(answer[0], count, m), _block(answer[1], count, k)
    return None if f is None or g is None else Answers(f, g)


def plain_rows(definition: Definition, answers: Sequence[Any]) -> Answers | None:
    """One answer for each harmony: numbers, a pair of them, or a dict of them."""
    m, k = len(definition.objectives), len(definition.constraints)
    if m and type(definition.objectives[-1]) is Input and m + k > 1:
        return None
    f, g = np.empty((len(answers), m)), np.empty((len(answers), k))
    try:
        for row, answer in enumerate(answers):
            if not k and _is_row(answer, m):
                f[row] = answer
            elif k and type(answer) is tuple and len(answer) == 2 and _is_row(answer[0], m) and _is_row(answer[1], k):
                f[row], g[row] = answer
            elif type(answer) is dict and answer.keys() == definition.outputs.keys():
                if not _is_row(values := [answer[name] for name in definition.outputs], m + k):
                    return None
                f[row], g[row] = values[:m], values[m:]
            else:
                return None
    except OverflowError:
        return None
    return Answers(f, g)


def _block(value: Any, count: int, width: int) -> Floats | None:
    if _is_array(value, (count, width)):
        return np.array(value, np.float64, order="C")
    if width == 1 and _is_array(value, (count,)):
        return np.array(value[:, None], np.float64)
    if type(value) is list and len(value) == count and all(type(row) in (list, tuple) for row in value):
        numbers = [number for row in value for number in row]
        if set(map(len, value)) == {width} and _NUMBERS.issuperset(map(type, numbers)):
            block = np.array(numbers)
            return block.astype(np.float64).reshape(count, width) if block.dtype.kind != "O" else None
    return None


def _is_array(value: Any, shape: tuple[int, ...]) -> bool:
    return type(value) is np.ndarray and value.shape == shape and value.dtype.kind in "fiu"


def _is_row(value: Any, length: int) -> bool:
    if type(value) is tuple or type(value) is list:
        return len(value) == length and _NUMBERS.issuperset(map(type, value))
    return (length == 1 and type(value) in _NUMBERS) or _is_array(value, (length,))
