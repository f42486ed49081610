"""Warm starts: the designs that a search begins with."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import InputError, brief
from harmonyframe.core.result import Result, Solutions
from harmonyframe.space.design_classes import Instance, as_records
from harmonyframe.space.encoding import Space
from harmonyframe.storage.results import load_result
from harmonyframe.tables.designs import DesignColumns, Header, read_designs
from harmonyframe.tables.frames import as_spreadsheet
from harmonyframe.tables.headers import labelled
from harmonyframe.tables.matching import matches, misplaced
from harmonyframe.tables.numbers import cells_of, number_of
from harmonyframe.tables.spreadsheets import Spreadsheet

Source: TypeAlias = Solutions | str | os.PathLike[str]
"""An earlier result, a run's folder, or a file."""

Initial: TypeAlias = (
    ArrayLike | Sequence[Mapping[str, object] | Instance] | Mapping[str, object] | Source | Sequence[Source] | None
)
"""An array (n, d); designs by name as records, instances or a table; or earlier results, their folders, or files."""

_log = logging.getLogger(__name__)


def initial_numbers(initial: Initial, space: Space) -> Floats:
    """`initial` as the user's numbers (n, d), all of which the variables can take."""
    x = _numbers(initial, space)
    space.encode(x, "initial")
    return x


def are_sources(given: object) -> bool:
    """Whether `given` is a list of any number of results, folders and files."""
    if not isinstance(given, Sequence) or isinstance(given, str):
        return False
    return all(isinstance(item, Solutions | str | os.PathLike) for item in given)


def _numbers(initial: Any, space: Space) -> Floats:
    if initial is None or are_sources(initial):
        return np.concatenate([np.empty((0, len(space))), *(_numbers(source, space) for source in initial or ())])
    if isinstance(initial, str | os.PathLike):
        path = Path(initial)
        if not path.is_dir() and path.suffix != ".npz":
            return read_designs(path, space)
        initial = load_result(path)
    if isinstance(initial, Result) and initial.least_violating is not None:
        initial = initial.least_violating
    if isinstance(initial, Solutions):
        return space.numbers(initial.definition.space.designs(initial.x, plain=True), "initial")
    if isinstance(rows := table_or_numbers(initial, space, "initial"), Spreadsheet):
        return DesignColumns(rows, space, Header(space)).numbers()
    return exact_numbers(rows, space, "initial")


def table_or_numbers(designs: Any, space: Space, source: str) -> Spreadsheet | Floats:
    """Designs in memory: a table if they are named, and else an array (n, d). Their values are not yet checked."""
    header, names = Header(space), tuple(variable.name for variable in space.variables)
    designs = as_records(designs)
    if (table := as_spreadsheet(designs, header, source)) is None:
        first = designs[0] if isinstance(designs, Sequence) and designs else None
        unnamed = labelled(designs, names) or labelled(first, names)
        _check_positions(unnamed.labels if unnamed else (), names, source)
        return _by_position(designs, space, source)
    if not (missing := header.lacking(table.header)):
        return table
    found = matches(table.header, header.names)
    agrees = len(table.header) == len(names) and all(names[places[0]] == name for name, places in found.items())
    if not agrees or isinstance(designs, Mapping) or isinstance(next(iter(designs), None), Mapping):
        raise InputError(
            f"{source}: {missing[0]!r} is missing from {brief(list(table.header))}; give it a value under that name"
        )
    _check_positions(table.header, names, source)
    return _by_position([row.cells for row in table.rows], space, source)


def exact_numbers(x: Floats, space: Space, source: str) -> Floats:
    """The numbers x (n, d), all of which the variables can take, with bounds and listed values exactly."""
    space.encode(x, source)
    return space.numbers(space.designs(x), source) if space.levels.any() else x.clip(space.lower, space.upper)


def _check_positions(labels: tuple[str, ...], names: tuple[str, ...], source: str) -> None:
    doubts = misplaced(labels, names) if len(labels) == len(names) else ()
    if len(doubts) > 1:
        raise InputError(
            f"{source} has the labels {brief(list(labels))}. By position {doubts[0]}. "
            f"Label the values {brief(list(names))}"
        )
    if doubts:
        _log.warning("%s: the labels %s are read by position, as %s", source, brief(list(labels)), brief(list(names)))


def _by_position(rows: object, space: Space, source: str) -> Floats:
    try:
        cells = cells_of(rows)
    except ValueError:
        cells = np.array([...])
    numbers = [number_of(cell) for cell in cells.flat] if cells.dtype.kind == "O" else None
    if numbers is not None and None in numbers:
        raise InputError(f"{source}: expected rows of numbers, or designs by name, got {brief(rows)}")
    x: Floats = np.array(cells if numbers is None else numbers, dtype=np.float64).reshape(cells.shape)
    if x.ndim != 2 or x.shape[1] != len(space):
        raise InputError(f"{source} has shape {x.shape}, expected (n, {len(space)}); give one row per design")
    return x
