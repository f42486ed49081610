"""Telling the forms of an answer apart: by name, by position, a pair (f, g), or one record for each row."""

from collections.abc import Mapping, Sequence
from typing import Any

from harmonyframe.core.answers import AnswerError
from harmonyframe.core.errors import brief
from harmonyframe.tables.answers.collector import Collector, Outputs, is_failure
from harmonyframe.tables.matching import Labelled, labelled, misplaced
from harmonyframe.tables.numbers import unwrapped

_TURNED_PAIRS = (("g", "f"), ("G", "F"), ("constraints", "objectives"))


def fill(collector: Collector, answer: object, row: int | None) -> None:
    """Enter a whole answer into one `row` of `collector`, or with None into all of them."""
    outputs = collector.outputs
    table = labelled(answer, outputs.labels)
    by_name = outputs.any_in(table, outputs.names) and not _is_half_named_pair(outputs, answer, table)
    if not outputs.objectives and not by_name and table is None:  # all objectives are derived
        _fill_part(collector, answer, None, outputs.constraints, "g", row)
    elif not outputs.constraints or by_name or isinstance(answer, Mapping):
        if (
            row is None
            and table is None
            and type(answer) is tuple
            and 1 < len(answer) == len(outputs.names) == collector.count
        ):
            raise AnswerError("the answer is a tuple, which could hold rows or columns; return an array (n, m)")
        _fill_part(collector, answer, table, outputs.names, "f", row)
    elif records := _records(collector, answer, row, outputs.objectives, outputs.constraints):
        fill_each(collector, records, row or 0)
        note_rows(collector, answer, records, row)
    elif isinstance(answer, tuple | list) and len(answer) == 2:
        f, g = ((part, labelled(part, outputs.labels)) for part in answer)
        in_order = outputs.any_in(f[1], outputs.objectives) or outputs.any_in(g[1], outputs.constraints)
        if not in_order and (outputs.any_in(f[1], outputs.constraints) or (table and table.labels in _TURNED_PAIRS)):
            f, g = g, f
        _fill_part(collector, *f, outputs.objectives, "f", row)
        _fill_part(collector, *g, outputs.constraints, "g", row)
    elif (table is not None and not table.ordered) or is_failure(answer):
        _fill_part(collector, answer, table, outputs.names, "f", row)
    else:
        rows = (collector.count,) if row is None else ()
        raise AnswerError(
            f"the problem has constraints, so the answer must be a pair (f, g) with shapes "
            f"{(*rows, len(outputs.objectives))} and {(*rows, len(outputs.constraints))}, or name its values; "
            f"got {brief(answer)}"
        )


def fill_each(collector: Collector, answers: Sequence[object], first_row: int = 0) -> None:
    """Enter one whole answer into each row."""
    for row, answer in enumerate(answers, first_row):
        fill(collector, answer, row)


def _is_half_named_pair(outputs: Outputs, answer: object, table: Labelled | None) -> bool:
    """Whether this is a namedtuple (f, g) with one half named after its only output, as `(objectives, stress)`."""
    if not isinstance(answer, tuple) or len(answer) != 2 or len(outputs.names) == 2:
        return False
    found = outputs.found(table)
    halves = [outputs.wanted(half, found) for half in (outputs.objectives, outputs.constraints)]
    return any(len(half) == 1 and found == {half[0]: [place]} for place, half in enumerate(halves))


def _fill_part(
    collector: Collector, part: Any, table: Labelled | None, names: Sequence[str], label: str, row: int | None
) -> None:
    outputs = collector.outputs
    found = outputs.found(table)
    wanted = outputs.wanted(names, found) if outputs.arrays else names
    placed = [name for name in wanted if name in found]
    if table is not None and len(placed) == len(wanted):
        _fill_by_name(collector, table, wanted, row)
    elif not placed and (records := _records(collector, part, row, names)):
        for each, record in enumerate(records, row or 0):
            _fill_part(collector, record, labelled(record, outputs.labels), names, label, each)
        note_rows(collector, part, records, row)
    elif outputs.inputs and outputs.inputs[0] in names and not is_failure(part):
        if table is not None:
            raise outputs.lacking(table, wanted)
        raise AnswerError(
            f"`derived` needs the outputs {brief(outputs.inputs)}, so the answer must name its values; got "
            f"{brief(part)}. Give a dict with the keys {brief(list(outputs.names))}"
        )
    elif not names:
        return
    elif table is None:
        collector.put(part, names, label, row)
    elif not (table.ordered or (outputs.numbered and not isinstance(part, Mapping))):
        raise outputs.lacking(table, wanted)
    elif len(table.labels) == len(names) and all(found[name] == [wanted.index(name)] for name in placed):
        if len(doubts := misplaced(table.labels, tuple(names))) > 1:
            raise AnswerError(
                f"the answer has the labels {brief(list(table.labels))}. By position {doubts[0]}. "
                f"Label the values {brief(list(names))}"
            )
        if placed or doubts:
            collector.warn(f"the labels {brief(list(table.labels))} are read by position, as {brief(list(names))}")
        for name, column in zip(names, table.columns, strict=True):
            collector.put(column, [name], repr(name), row)
    elif placed or not table.ordered:
        raise outputs.lacking(table, wanted)
    else:
        collector.put(part, names, label, row)


def _fill_by_name(collector: Collector, table: Labelled, wanted: Sequence[str], row: int | None) -> None:
    outputs = collector.outputs
    found = outputs.found(table)
    for name in wanted:
        if len(places := found[name]) > 1:
            twice = " and ".join(repr(table.labels[place]) for place in places)
            raise AnswerError(f"the answer has {twice}, and each could be {name!r}; rename all but one")
        collector.put(table.columns[places[0]], outputs.arrays.get(name, [name]), repr(name), row)
    if len(table.labels) == len(wanted):
        return
    meaning = {places[0]: name for name, places in found.items()}
    for place, (label, column) in enumerate(zip(table.labels, table.columns, strict=True)):
        meant = meaning.get(place)
        if meant is None or (meant in outputs.variables and label != meant):  # `Time` may be another thing than `time`
            collector.put_extra(label, column, row)
        if meant in outputs.variables and (label == meant or len(meant) > 1):  # and `T` is seldom `t`
            collector.put_variable(meant, column, row)


def _records(collector: Collector, value: Any, row: int | None, *groups: Sequence[str]) -> Sequence[object]:
    """The items of `value` if there is one for each row, and one of them has a name from each of `groups`."""
    if not isinstance(value, list | tuple):  # a column of polars or pyarrow can hold records too
        value = value.to_list() if hasattr(type(value), "to_list") else unwrapped(value)
    boxed = getattr(getattr(value, "dtype", None), "kind", "") == "O" and getattr(value, "ndim", 0) == 1
    if not (boxed or isinstance(value, list | tuple)) or len(value) != (collector.count if row is None else 1):
        return ()
    outputs, items = collector.outputs, list(value)
    for item in items:
        table = labelled(item, outputs.labels)
        if table is not None and all(outputs.any_in(table, names) for names in groups):
            return items
    return ()


def note_rows(collector: Collector, value: object, records: Sequence[object], row: int | None) -> None:
    """Note the index of `records`, which may have been taken from a sorted table."""
    collector.note_index(value, row)
    if row is None and all(hasattr(record, "iloc") for record in records):  # a row of a frame is named by its index
        collector.indexes.append([getattr(record, "name", None) for record in records])
