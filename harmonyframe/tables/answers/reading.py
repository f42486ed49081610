"""Reading answers. Labels are matched by name, and what has two readings is refused."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from harmonyframe.core.answers import AnswerError, Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition, Input
from harmonyframe.core.errors import brief
from harmonyframe.tables.answers.collector import Collector, Outputs, is_failure
from harmonyframe.tables.answers.forms import fill, fill_each, note_rows
from harmonyframe.tables.matching import labelled

_NUMBERS = frozenset({float, int, np.float64, np.float32, np.int64})


def read_answer(definition: Definition, answer: object, count: int, x: Floats | None = None) -> Answers:
    """One answer for `count` harmonies at once. With their values `x`, rows that name their designs are matched."""
    if (plain := _plain_batch(definition, answer, count)) is not None:
        return plain
    collector = Collector(definition, count)
    fill(collector, answer, None)
    return collector.answers(x)


def read_answers(definition: Definition, answers: Sequence[object], x: Floats | None = None) -> Answers:
    """One answer for each harmony. With their values `x`, the answers may be the rows of a sorted table."""
    if (plain := _plain_rows(definition, answers)) is not None:
        return plain
    collector = Collector(definition, len(answers))
    fill_each(collector, answers)
    if x is not None:
        note_rows(collector, answers, answers, None)
    return collector.answers(x)


def read_derived(definition: Definition, x: Floats, read: Callable[[Definition], Answers]) -> Answers:
    """What `read` finds for the designs x: what derived values are made from, or else these values themselves."""
    try:
        return definition.derive(x, read(definition.asked))
    except AnswerError:
        if definition.derived:
            with contextlib.suppress(AnswerError):
                return definition.derive(x, read(definition), definition)
        raise


class TellReader:
    """Reads what one search is told.

    A list of two can be the pair `[f, g]`, or the answers of two harmonies. Where both fit, it is read as the lists
    of earlier batches were; this is all that the reader remembers.
    """

    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self._lists_are_pairs: set[bool] = set()

    def read(self, x: Floats, answer: object, g: object = None) -> Answers:
        """The answers for the batch `x`, in its order."""
        return read_derived(self._definition, x, lambda definition: self._read(definition, x, answer, g))

    def _read(self, definition: Definition, x: Floats, answer: object, g: object) -> Answers:
        count = len(x)
        if g is not None:
            if not definition.constraints:
                raise AnswerError("g was given, but the problem has no constraints; declare them, or leave g out")
            return read_answer(definition, (answer, g), count, x)
        if count > 1 and (answer is None or np.isscalar(answer)) and is_failure(answer):
            raise AnswerError(
                f"the answer must hold real numbers, got {brief(answer)} for all {count} harmonies; if all of them "
                "failed, tell a list with one None for each"
            )
        if (
            not isinstance(answer, list)
            or len(answer) not in (count, 2)
            or labelled(answer, Outputs.of(definition).names)
        ):
            return read_answer(definition, answer, count, x)
        if count == 2 and definition.constraints:
            return self._either(definition, x, answer)
        answers = (
            read_answers(definition, answer, x) if len(answer) == count else read_answer(definition, answer, count, x)
        )
        self._lists_are_pairs.add(len(answer) != count)
        return answers

    def _either(self, definition: Definition, x: Floats, answer: list[object]) -> Answers:
        try:
            pair = read_answer(definition, answer, len(x), x)
        except AnswerError:
            return read_answers(definition, answer, x)
        try:
            rows = read_answers(definition, answer, x)
        except AnswerError:
            return pair
        if len(self._lists_are_pairs) == 1:
            return pair if True in self._lists_are_pairs else rows
        same = np.array_equal(np.hstack([pair.f, pair.g]), np.hstack([rows.f, rows.g]), equal_nan=True)
        if same or all(isinstance(item, tuple) or is_failure(item) for item in answer):  # (f, g) is the stated form
            return rows
        raise AnswerError(
            f"{brief(answer)} is ambiguous: it could be [f, g] for the batch, or one answer for each of its two "
            "harmonies. Call `tell(f, g)` for the first, or give each answer as a tuple (f, g) for the second"
        )


def _plain_batch(definition: Definition, answer: Any, count: int) -> Answers | None:
    """A short cut for bare numbers in exactly the right places: arrays, lists of rows, or a dict of columns."""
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


def _plain_rows(definition: Definition, answers: Sequence[Any]) -> Answers | None:
    """The same for one answer for each harmony: numbers, a pair of them, or a dict of them."""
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
