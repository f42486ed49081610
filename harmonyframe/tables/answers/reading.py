"""Reading answers. Labels are matched by name, and what has two readings is refused."""

import contextlib
from collections.abc import Callable, Sequence

import numpy as np

from harmonyframe.core.answers import AnswerError, Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import brief
from harmonyframe.tables.answers.collector import Collector, is_failure
from harmonyframe.tables.answers.forms import fill, fill_each, fill_told_rows
from harmonyframe.tables.answers.outputs import Outputs
from harmonyframe.tables.answers.plain import plain_batch, plain_rows
from harmonyframe.tables.headers import labelled


def read_answer(definition: Definition, answer: object, count: int, x: Floats | None = None) -> Answers:
    """One answer for `count` harmonies at once. With their values `x`, rows that name their designs are matched."""
    if (plain := plain_batch(definition, answer, count)) is not None:
        return plain
    collector = Collector(definition, count)
    fill(collector, answer, None)
    return collector.answers(x)


def read_answers(definition: Definition, answers: Sequence[object], x: Floats | None = None) -> Answers:
    """One answer for each harmony. With their values `x`, the answers may be the rows of a sorted table."""
    if (plain := plain_rows(definition, answers)) is not None:
        return plain
    collector = Collector(definition, len(answers))
    (fill_each if x is None else fill_told_rows)(collector, answers)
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
