"""Designs, with or without their readings, from whatever a user gives: a file, a table, records, arrays or a result."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from harmonyframe.core.answers import AnswerError, Answers
from harmonyframe.core.arrays import Bools, Floats
from harmonyframe.core.definition import Definition, with_inputs
from harmonyframe.core.errors import InputError, brief
from harmonyframe.space.design_classes import as_records
from harmonyframe.space.encoding import Space
from harmonyframe.tables.answers import read_answer
from harmonyframe.tables.files import read_spreadsheet
from harmonyframe.tables.frames import as_table
from harmonyframe.tables.matching import labelled, matches, misplaced, row_labels
from harmonyframe.tables.numbers import cells_of, number_of
from harmonyframe.tables.reader import FAILED, UNREADABLE, WORDS, Header, TableReader
from harmonyframe.tables.refit import earlier_numbers, recordable
from harmonyframe.tables.table import UserTable, counted
from harmonyframe.tables.writing import text_of

_log = logging.getLogger(__name__)


def design_numbers(given: object, space: Space, place: str) -> Floats:
    """The user's numbers (n, d) of designs in a file, a table, records or an array. The variables must take all."""
    reader = TableReader(_designs_table(given, space, place), Header(space))
    if reader.table.in_file and not len(reader.table):
        raise InputError(f"{given} has a header and no rows; add at least one design")
    x = _settled(reader, space)
    _raise_first(reader, x, ~space.holds(x), strict=True)
    for note in reader.notes:
        _log.warning("%s", note)
    return x[reader.rows]


def read_evaluations(given: Any, definition: Definition, place: str) -> tuple[Floats, Answers]:
    """The designs and answers in a file, a table, records, or the arrays `(x, f)` or `(x, f, g)`.

    Rows that were not run, or that are not `recordable`, are left out. The answers' warnings say so.
    """
    if type(given) in (tuple, list) and len(given) in (2, 3) and _holds_designs(given[0], type(given) is tuple):
        reader = TableReader(_designs_table(given[0], definition.space, place), Header(definition.space))
        x, answers = _kept(reader, definition, _from_arrays(given, reader, definition, place))
        return x, definition.derive(x, answers, definition)
    # A row has what derived values are made from, or else these values themselves. Variables give the rest.
    formulas = definition.formulas
    computed = {name for name in formulas.terms if {name, name.rpartition("[")[0]} & formulas.settings.keys()}
    stated = with_inputs(definition, computed) if definition.derived else definition
    header, asked = Header(definition.space, stated), Header(definition.space, definition.asked)

    def lacking(labels: tuple[str, ...]) -> list[str]:
        return [name for name in header.lacking(labels) if name not in formulas.inputs] and asked.lacking(labels)

    is_file = isinstance(given, str | os.PathLike)
    if (table := read_spreadsheet(Path(given), lacking) if is_file else as_table(given, header, place)) is None:
        raise InputError(
            f"{place}: expected a result, a folder, a file, a table with named columns, or the tuple (x, f) with a row "
            f"for each design in both; got {brief(given)}"
        )
    if missing := lacking(table.header):
        raise InputError(
            f"{place}: {missing[0]!r} is missing from {brief(list(table.header))}; give every variable, objective and "
            "constraint. Designs without values belong in `initial`"
        )
    reader = TableReader(table, header)
    reader.notes += [f"{given} has a header and no rows"] * (is_file and not len(table))
    x, answers = _kept(reader, definition, _from_table(reader))
    return x, definition.derive(x, answers, stated)


def _settled(reader: TableReader, space: Space) -> Floats:
    x = reader.x
    np.copyto(x, earlier_numbers(space), where=np.isnan(x))
    return space.settled(x)


def _raise_first(reader: TableReader, x: Floats, bad: Bools, strict: bool) -> None:
    bad[list(reader.faults)] = True
    for row in reader.rows[bad[reader.rows]][:1].tolist():
        raise InputError(reader.faults[row]) if row in reader.faults else reader.refusal(row, x[row], strict=strict)


def _kept(reader: TableReader, definition: Definition, answers: Answers) -> tuple[Floats, Answers]:
    """The rows that were run and can be recorded. A design with an empty or unreadable cell is an error."""
    space, table = definition.space, reader.table
    if answers.absent is not None:
        idle = np.asarray(answers.absent.all(axis=1))
        idle[list(reader.faults)] = False
        if rows := reader.rows[idle[reader.rows]].tolist():
            reader.notes.append(
                f"{table.place(*rows)}: {counted(len(rows), 'row', verb=True)} passed over as not run, with no "
                "reading. For a failed evaluation, write `failed`"
            )
        reader.rows = reader.rows[~idle[reader.rows]]
    x = _settled(reader, space)
    _raise_first(reader, x, np.asarray(~(x > UNREADABLE).all(axis=1)), strict=False)
    fits = recordable(space, x)[reader.rows]
    if rows := reader.rows[~fits].tolist():
        reader.notes.append(
            f"{table.place(*rows)}: {counted(len(rows), 'design', verb=True)} left out, for a value that its "
            f"variable cannot take ({reader.refusal(rows[0], x[rows[0]], strict=False)})"
        )
    if len(kept := reader.rows[fits]) < len(x):
        x, answers = x[kept], answers.take(kept)
    return x, attrs.evolve(answers, warnings=(*(f"{table.source}: {text}" for text in answers.warnings), *reader.notes))


def _from_table(reader: TableReader) -> Answers:
    """In a run's own table, `outcome` says which rows failed, and its books are no extra outputs."""
    table, data = reader.table, set(reader.rows.tolist())
    books = {label.rstrip("_"): i for i, label in enumerate(table.header) if i not in reader.columns.values()}
    is_log, failed = "evaluation" in books and "outcome" in books, {}
    if "outcome" in books:
        pairs = zip(table.cells(books["outcome"]), table.cells(books.get("cause", books["outcome"])), strict=True)
        for row, (outcome, cause) in enumerate(pairs):
            if isinstance(outcome, str) and outcome.casefold() in FAILED:
                failed[row] = text_of(cause) if isinstance(cause, str) else ""
    ignored = ("evaluation", "outcome", "cause", "seconds") if is_log else ("local",)
    answers = reader.answers([table.header[books[word]] for word in ignored if word in books], failed)
    doubtful = set(np.flatnonzero(answers.failed).tolist()) & data - failed.keys()
    for name, words in reader.words.items():
        doubtful -= {row for row, word in words.items() if word in FAILED and word != "n/a"}
        if rows := [row for row, word in words.items() if word not in WORDS and row in data]:
            texts = brief(list(dict.fromkeys(reader.cell(name, row) for row in rows)))
            reader.notes.append(
                f"{table.place(*rows)}: {name!r} is {texts[1:].removesuffix(']')}, which counts as not measured; write "
                "a number, `failed` or `not measured`"
            )
    if doubtful:
        reader.notes.append(
            f"{table.place(*sorted(doubtful))}: counted as failed, for a reading such as None, NaN or n/a. If nothing "
            "failed, write `not measured`"
        )
    return answers


def _designs_table(designs: Any, space: Space, place: str) -> UserTable:
    """Designs by name, or else by position, as a table with a column for each variable."""
    header, names = Header(space), tuple(variable.name for variable in space.variables)
    if isinstance(designs, str | os.PathLike):
        return read_spreadsheet(Path(designs), header.lacking)
    designs = as_records(designs)
    if (table := as_table(designs, header, place)) is None:
        first = designs[0] if isinstance(designs, Sequence) and designs else None
        unnamed = labelled(designs, names) or labelled(first, names)
        _check_positions(unnamed.labels if unnamed else (), names, place)
        return _by_position(designs, space, place)
    if not (missing := header.lacking(table.header)):
        return table
    found = matches(table.header, header.names)
    agrees = len(table.header) == len(names) and all(names[places[0]] == name for name, places in found.items())
    if not agrees or isinstance(designs, Mapping) or isinstance(next(iter(designs), None), Mapping):
        raise InputError(
            f"{place}: {missing[0]!r} is missing from {brief(list(table.header))}; give it a value under that name"
        )
    _check_positions(table.header, names, place)
    return _by_position(list(zip(*map(table.cells, range(len(names))), strict=True)), space, place)


def _check_positions(labels: tuple[str, ...], names: tuple[str, ...], place: str) -> None:
    doubts = misplaced(labels, names) if len(labels) == len(names) else ()
    if len(doubts) > 1:
        raise InputError(
            f"{place} has the labels {brief(list(labels))}. By position {doubts[0]}. "
            f"Label the values {brief(list(names))}"
        )
    if doubts:
        _log.warning("%s: the labels %s are read by position, as %s", place, brief(list(labels)), brief(list(names)))


def _by_position(rows: object, space: Space, place: str) -> UserTable:
    try:
        cells = cells_of(rows)
    except ValueError:
        cells = np.array([...])
    numbers = [number_of(cell) for cell in cells.flat] if cells.dtype.kind == "O" else None
    if numbers is not None and None in numbers:
        raise InputError(f"{place}: expected rows of numbers, or designs by name, got {brief(rows)}")
    x: Floats = np.asarray(cells if numbers is None else numbers, dtype=np.float64).reshape(cells.shape)
    if x.ndim != 2 or x.shape[1] != len(space):
        raise InputError(f"{place} has shape {x.shape}, expected (n, {len(space)}); give one row per design")
    return UserTable(place, tuple(v.name for v in space.variables), range(1, len(x) + 1), list(x.T), is_array=True)


def _holds_designs(first: object, lists_too: bool) -> bool:
    """Whether the first item of `known` is a whole table of designs, and not one record."""
    rows = lists_too and isinstance(first, list | tuple) and first and all(np.iterable(row) for row in first)
    return bool(rows and not hasattr(first, "_fields")) or len(getattr(first, "shape", ())) == 2


def _from_arrays(given: Sequence[Any], reader: TableReader, definition: Definition, place: str) -> Answers:
    space, x = definition.space, _settled(reader, definition.space)
    values = tuple(_beside(part, row_labels(given[0]), place) for part in given[1:])
    x[~recordable(space, x)] = space.decode(np.full((1, len(space)), 0.5))  # any design can stand in
    if len(values) == 2 and not definition.constraints:
        if np.size(values[1]):
            raise InputError(f"{place}: g was given, but the problem has no constraints; declare them, or give (x, f)")
        values = values[:1]
    try:
        return read_answer(definition, values[0] if len(values) == 1 else values, len(x), x)
    except AnswerError as error:
        form = "(x, f, g)" if definition.constraints else "(x, f)"
        raise AnswerError(f"{place} must be {form}, with a row for each of the {len(x)} designs: {error}") from None


def _beside(values: Any, index: list[object] | None, place: str) -> Any:
    """`values` for the designs that have this `index`. Where both have the same one, its order does not matter."""
    if index is None or (own := row_labels(values)) is None:
        return values
    if own == index:
        return values.reset_index(drop=True) if hasattr(values, "iloc") else values
    if set(own) == set(index):
        raise InputError(
            f"{place}: the designs have the index {brief(index)} and their values {brief(own)}, so rows could belong "
            "together by index or by position. Use `x.join(f)` for the first, and `.to_numpy()` for the second"
        )
    return values
