"""A table in memory, of any library, as columns under a header."""

import collections
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from harmonyframe.core.errors import InputError, brief
from harmonyframe.tables.matching import Labelled, labelled, matches, row_labels
from harmonyframe.tables.numbers import cells_of, is_missing, unwrapped
from harmonyframe.tables.reader import Header
from harmonyframe.tables.table import UserTable


def as_table(value: Any, header: Header, source: str) -> UserTable | None:
    """Columns by name, one record, or a list of records. None if `value` has no label that `header` knows."""
    table = labelled(value, header.names)
    if table is not None and (isinstance(value, Mapping) or matches(table.labels, header.names)):
        if _is_one_record(table, header):
            return _from_records([table], header, source)
        return _from_columns(table, source, is_frame=not isinstance(value, Mapping | Sequence | np.ndarray))
    if isinstance(value, Sequence) or getattr(getattr(value, "dtype", None), "kind", "") == "O":
        records = [labelled(record, header.names) for record in (value if np.iterable(value) else ())]
        tables = [table for table in records if table is not None]
        if any(not table.ordered or matches(table.labels, header.names) for table in tables):
            if None in records:
                raise InputError(f"{source}, row {records.index(None) + 1} has no names, as other rows do; add them")
            return _from_records(tables, header, source)
    return None


def _is_one_record(table: Labelled, header: Header) -> bool:
    """Whether some name has one value under it, and not a column of values."""
    for name, places in matches(table.labels, header.names).items():
        column = _column(table.columns[places[0]])
        if column is None or (name in header.wholes and len(column) and _is_flat(column)):
            return True
    return False


def _is_flat(cells: Sequence[object]) -> bool:
    """Whether `cells` are the items of one array, order or subset, and not such a list in each row."""
    lists = (_column(cell) is not None or (isinstance(cell, str) and cell.startswith("[")) for cell in cells)
    return not any(lists) and not all(map(is_missing, cells))


def _column(value: Any) -> Any:
    """The cells of a column; None for one value."""
    value = unwrapped(value)
    kind = dtype.kind if isinstance(dtype := getattr(value, "dtype", None), np.dtype) else ""
    if kind in ("f", "i") and (type(value) is np.ndarray or hasattr(value, "iloc")) and value.ndim == 1:
        return np.asarray(value)  # which is read without a look at each cell
    if isinstance(value, Sequence | set | frozenset) and not isinstance(value, str | bytes):
        return list(value)
    if hasattr(value, "iloc") or (hasattr(value, "to_list") and not hasattr(value, "ndim")):
        return list(value.to_list())
    if getattr(getattr(value, "dtype", None), "kind", "") == "O" and value.ndim:
        return list(value)
    return list(cells.tolist()) if (cells := cells_of(value)).ndim else None


def _from_columns(table: Labelled, source: str, is_frame: bool) -> UserTable:
    columns = [_column(column) for column in table.columns]
    if len(lengths := {len(column) for column in columns if column is not None}) > 1:
        raise InputError(
            f"{source} has columns of the lengths {brief(sorted(lengths))}; give each a value in every row"
        )
    indexed = {id(getattr(column, "index", column)): column for column in table.columns}  # a frame's share one
    if len(indexed) > 1 and len({str(index) for column in indexed.values() if (index := row_labels(column))}) > 1:
        raise InputError(
            f"the columns of {source} have different indexes; put them into one DataFrame, which aligns them"
        )
    count = max(lengths, default=0)
    filled = [[given] * count if cells is None else cells for given, cells in zip(table.columns, columns, strict=True)]
    return UserTable(source, table.labels, range(1, count + 1), filled, is_frame=is_frame)


def _from_records(tables: Sequence[Labelled], header: Header, source: str) -> UserTable:
    columns: dict[str, list[object]] = collections.defaultdict(lambda: [""] * len(tables))
    for row, table in enumerate(tables):
        labels = list(table.labels)
        for name, places in matches(table.labels, header.names).items():
            if len(places) > 1:
                raise InputError(f"{source}, row {row + 1}: {len(places)} values are named {name!r}; keep one")
            labels[places[0]] = name
        for label, cell in zip(labels, table.columns, strict=True):
            columns[label][row] = cell
    return UserTable(source, tuple(columns), range(1, len(tables) + 1), list(columns.values()))
