"""Designs whose values are known before a search begins."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from harmonyframe.core.answers import AnswerError, Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError, brief
from harmonyframe.core.result import Result, Solutions
from harmonyframe.runs.initial import Source, are_sources, table_or_numbers
from harmonyframe.runs.sieve import Sieve
from harmonyframe.storage.evaluation_log import KNOWN, newest_table
from harmonyframe.storage.evaluations import Evaluations, load_evaluations
from harmonyframe.storage.results import RESULT_FILES, load_result
from harmonyframe.tables.answers import read_answer, read_answers
from harmonyframe.tables.answers.outputs import Outputs
from harmonyframe.tables.designs import DesignColumns, Header
from harmonyframe.tables.frames import as_spreadsheet
from harmonyframe.tables.headers import row_labels
from harmonyframe.tables.outcomes import OutcomeColumns, OutcomeHeader
from harmonyframe.tables.spreadsheets import Spreadsheet, is_blank, read_spreadsheet

Known: TypeAlias = (
    Source
    | Sequence[Source]
    | Sequence[Mapping[str, object]]
    | Mapping[str, object]
    | ArrayLike
    | tuple[ArrayLike, ArrayLike]
    | tuple[ArrayLike, ArrayLike, ArrayLike]
    | None
)
"""Earlier results, runs' folders, or CSV or Excel files; records; a table; or the arrays `(x, f)` or `(x, f, g)`."""

_Part: TypeAlias = tuple[Floats, Answers]

_log = logging.getLogger(__name__)


def known_answers(known: Known, definition: Definition) -> tuple[Floats, Answers]:
    """The user's numbers (n, d) and the answers of `known`, matched with `definition` by name.

    A row with a missing value is a failed evaluation. Designs that the variables cannot take are left out.
    """
    sieve = Sieve(definition.space)
    parts = [(np.empty((0, len(definition.space))), read_answers(definition, [])), *_parts(known, definition, sieve)]
    sieve.warn()
    answers = Answers.joined([answers for _, answers in parts])
    for warning in answers.warnings:
        _log.warning("known: %s", warning)
    return np.concatenate([x for x, _ in parts]), answers


def _parts(known: Any, definition: Definition, sieve: Sieve) -> list[_Part]:
    header = OutcomeHeader(definition)
    if known is None or are_sources(known):
        return [part for source in known or () for part in _parts(source, definition, sieve)]
    if isinstance(known, str | os.PathLike):
        path = Path(known)
        if path.is_dir() and newest_table(path).exists():
            return _from_folder(path, definition, sieve)
        if not path.is_dir() and path.suffix != ".npz":
            return [_from_table(read_spreadsheet(path, header.lacking), definition, header, sieve)]
        known = load_result(path)
    if isinstance(known, Solutions):
        return _from_solutions(known, definition, sieve)
    if type(known) in (tuple, list) and len(known) in (2, 3) and _holds_designs(known[0], type(known) is tuple):
        return [_from_arrays(known[0], known[1:], definition, sieve)]
    if (table := as_spreadsheet(known, header, "known")) is None:
        raise InputError(
            "known: expected a result, a folder, a file, a table with named columns, or the tuple (x, f) with a row "
            f"for each design in both; got {brief(known)}"
        )
    if missing := header.lacking(table.header):
        raise InputError(
            f"known: {missing[0]!r} is missing from {brief(list(table.header))}; give every variable, objective and "
            "constraint. Designs without values belong in `initial`"
        )
    return [_from_table(table, definition, header, sieve)]


def _from_folder(folder: Path, definition: Definition, sieve: Sieve) -> list[_Part]:
    """What the run was given, and its table. If that lacks rows, as when 1.0.0 began the run, also its result."""
    # Read first, so that a whole table has at least as many evaluations, also while the run goes on.
    result = load_result(folder) if (folder / RESULT_FILES[0]).exists() else None
    parts = _parts(folder / KNOWN, definition, sieve) if (folder / KNOWN).exists() else []
    parts += _from_solutions(log := load_evaluations(folder), definition, sieve)
    if result is not None and len(log) < result.evaluations:
        seen = {design.tobytes() for x, _ in parts for design in x}
        for x, answers in _from_solutions(result, definition, sieve):
            new = [row for row, design in enumerate(x) if design.tobytes() not in seen]
            parts.append((x[new], answers.take(new)))
    return parts


def _holds_designs(first: object, lists_too: bool) -> bool:
    """Whether the first item of `known` is a whole table of designs, and not one record."""
    rows = lists_too and isinstance(first, list | tuple) and first and all(np.iterable(row) for row in first)
    return bool(rows and not hasattr(first, "_fields")) or len(getattr(first, "shape", ())) == 2


def _from_arrays(designs: Any, values: Sequence[Any], definition: Definition, sieve: Sieve) -> _Part:
    space = definition.space
    if isinstance(given := table_or_numbers(designs, space, "known"), Spreadsheet):
        count, (x, rows) = len(given.rows), sieve.table(given, DesignColumns(given, space, Header(space)))
    else:
        count, (x, rows) = len(given), sieve.numbers(given)
    values = tuple(_beside(part, row_labels(designs)) for part in values)
    every = space.decode(np.full((count, len(space)), 0.5))  # any design can stand in for one that is left out
    every[rows] = x
    if len(values) == 2 and not definition.constraints:
        if np.size(values[1]):
            raise InputError("known: g was given, but the problem has no constraints; declare them, or give (x, f)")
        values = values[:1]
    try:
        return x, read_answer(definition, values[0] if len(values) == 1 else values, count, every).take(rows)
    except AnswerError as error:
        form = "(x, f, g)" if definition.constraints else "(x, f)"
        raise AnswerError(f"known must be {form}, with a row for each of the {count} designs: {error}") from None


def _beside(values: Any, index: list[object] | None) -> Any:
    """`values` for the designs that have this `index`. Where both have the same one, its order does not matter."""
    if index is None or (own := row_labels(values)) is None:
        return values
    if own == index:
        return values.reset_index(drop=True) if hasattr(values, "iloc") else values
    if set(own) == set(index):
        raise InputError(
            f"known: the designs have the index {brief(index)} and their values {brief(own)}, so rows could belong "
            "together by index or by position. Use `x.join(f)` for the first, and `.to_numpy()` for the second"
        )
    return values


def _from_table(table: Spreadsheet, definition: Definition, header: OutcomeHeader, sieve: Sieve) -> _Part:
    """The columns with which a run keeps its books are no extra outputs."""
    books = {label.rstrip("_"): label for label in table.header}
    is_log = "evaluation" in books and "outcome" in books
    ignored = [books.get(word, "") for word in (("evaluation", "outcome", "cause", "seconds") if is_log else ["local"])]
    reader = OutcomeColumns(table, definition, header, ignored)
    (x, kept), parts = sieve.table(table, reader.designs), [read_answers(definition, [])]
    for row in (table.rows[number] for number in kept):
        table.check(row, reader.columns.values())
        answers = reader.answer(row)
        if is_log and "cause" in books and answers.causes:
            cause = row.at(table.header.index(books["cause"]))
            answers = attrs.evolve(answers, causes={0: cause} if isinstance(cause, str) and not is_blank(cause) else {})
        parts.append(answers)
    return x, Answers.joined(parts)


def _from_solutions(known: Solutions, definition: Definition, sieve: Sieve) -> list[_Part]:
    """Of a result: the front, the rest of its archive or the least violating design, and the failures."""
    theirs = Outputs.of(known.definition).names
    ours = Outputs.of(definition).names
    if missing := [name for name in ours if name not in theirs]:
        raise InputError(
            f"known has no {missing[0]!r}, only {brief(list(theirs))}; to evaluate its designs again, use `initial`"
        )
    columns, m = [theirs.index(name) for name in ours], len(definition.objectives)
    others = (known.archive, known.least_violating) if isinstance(known, Result) else ()
    parts: list[_Part] = []
    seen: set[bytes] = set()
    for solutions in (known, *(other for other in others if other is not None)):
        x, kept = solutions.x, list(range(len(solutions.x)))
        if solutions.definition.variables != definition.variables:
            x, kept = sieve.designs(solutions.definition.space.designs(x, plain=True))
        values = np.hstack([solutions.f, solutions.g])[:, columns]
        new = [row for row, design in enumerate(x) if design.tobytes() not in seen]
        seen.update(design.tobytes() for design in x)
        stated = solutions.causes if isinstance(solutions, Evaluations) else ()
        causes = {row: cause for row, cause in enumerate(stated) if cause}
        parts.append((x[new], Answers(values[:, :m], values[:, m:], solutions.extras, causes).take(kept).take(new)))
    if isinstance(known, Result) and (failures := [failure for failure in known.failures if not failure.retried]):
        values = np.full((len(failures), len(ours)), np.nan)
        answers = Answers(values[:, :m], values[:, m:], causes=dict(enumerate(failure.cause for failure in failures)))
        x, kept = sieve.designs([failure.design for failure in failures])
        parts.append((x, answers.take(kept)))
    return parts
