"""A table in memory, of any library, as rows under a header."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from harmonyframe.core.errors import InputError, brief
from harmonyframe.tables.designs import Header
from harmonyframe.tables.headers import Table, labelled, row_labels
from harmonyframe.tables.matching import matches
from harmonyframe.tables.numbers import cells_of, is_missing, unwrapped
from harmonyframe.tables.spreadsheets import Row, Spreadsheet

_NOT_GIVEN = ""


def as_spreadsheet(value: Any, header: Header, source: str) -> Spreadsheet | None:
    """Columns by name, one record, or a list of records. None if `value` has no label that `header` knows."""
    table = labelled(value, header.names)
    if table is not None and (isinstance(value, Mapping) or matches(table.labels, header.names)):
        return _from_records([table], header, source) if _is_one_record(table, header) else _from_columns(table, source)
    if isinstance(value, Sequence) or getattr(getattr(value, "dtype", None), "kind", "") == "O":
        records = [labelled(record, header.names) for record in (value if np.iterable(value) else ())]
        tables = [table for table in records if table is not None]
        if any(not table.ordered or matches(table.labels, header.names) for table in tables):
            if None in records:
                raise InputError(f"{source}, row {records.index(None) + 1} has no names, as other rows do; add them")
            return _from_records(tables, header, source)
    return None


def _is_one_record(table: Table, header: Header) -> bool:
    """Whether some name has one value under it, and not a column of values."""
    for name, places in matches(table.labels, header.names).items():
        column = _column(table.columns[places[0]])
        if column is None or (name in header.wholes and column and _is_flat(column)):
            return True
    return False


def _is_flat(cells: Sequence[object]) -> bool:
    """Whether `cells` are the items of one array, order or subset, and not such a list in each row."""
    lists = (_column(cell) is not None or (isinstance(cell, str) and cell.startswith("[")) for cell in cells)
    return not any(lists) and not all(map(is_missing, cells))


def _column(value: Any) -> list[Any] | None:
    """The cells of a column; None for one value."""
    value = unwrapped(value)
    if isinstance(value, Sequence | set | frozenset) and not isinstance(value, str | bytes):
        return list(value)
    if hasattr(value, "iloc") or (hasattr(value, "to_list") and not hasattr(value, "ndim")):
        return list(value.to_list())
    if getattr(getattr(value, "dtype", None), "kind", "") == "O" and value.ndim:
        return list(value)
    return list(cells.tolist()) if (cells := cells_of(value)).ndim else None


def _from_columns(table: Table, source: str) -> Spreadsheet:
    columns = [_column(column) for column in table.columns]
    if len(lengths := {len(column) for column in columns if column is not None}) > 1:
        raise InputError(
            f"{source} has columns of the lengths {brief(sorted(lengths))}; give each a value in every row"
        )
    if len({str(index) for column in table.columns if (index := row_labels(column))}) > 1:
        raise InputError(
            f"the columns of {source} have different indexes; put them into one DataFrame, which aligns them"
        )
    count = max(lengths, default=0)
    filled = [[given] * count if cells is None else cells for given, cells in zip(table.columns, columns, strict=True)]
    return Spreadsheet(source, table.labels, [Row(n, cells) for n, cells in enumerate(zip(*filled, strict=True), 1)])


def _from_records(tables: Sequence[Table], header: Header, source: str) -> Spreadsheet:
    records = []
    for number, table in enumerate(tables, 1):
        labels = list(table.labels)
        for name, places in matches(table.labels, header.names).items():
            if len(places) > 1:
                raise InputError(f"{source}, row {number}: {len(places)} values are named {name!r}; keep one")
            labels[places[0]] = name
        records.append(dict(zip(labels, table.columns, strict=True)))
    names = tuple(dict.fromkeys(label for record in records for label in record))
    rows = [Row(n, [record.get(name, _NOT_GIVEN) for name in names]) for n, record in enumerate(records, 1)]
    return Spreadsheet(source, names, rows)
