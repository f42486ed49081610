"""Every evaluation of a run, read back from its folder."""

import itertools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from harmonyframe.core.arrays import Bools, Floats, Ints
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError, brief
from harmonyframe.core.result import Solutions
from harmonyframe.space.variables import Value
from harmonyframe.storage import trees
from harmonyframe.storage.bundle import CHECKPOINT_VERSION, reading_bundle
from harmonyframe.storage.evaluation_log import extras_in, newest_table
from harmonyframe.storage.evaluation_rows import are_plain, bookkeeping, cells_in, text_in, value_in, whole_rows

_ROWS_AT_ONCE = 10_000


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Evaluations(Solutions):
    """The evaluations of a run, in its order. A value that an evaluation did not give is NaN.

    `records` and `to_frame` end with the columns `evaluation`, `outcome`, `cause` and `seconds`.

    Attributes:
        numbers: (n,) their numbers in the run, from 1.
        causes: For each, why it failed; empty if it did not.
        seconds: (n,) how long each took. The rows of a vectorised call share its time.
    """

    numbers: Ints
    causes: Sequence[str]
    seconds: Floats

    @property
    def failed(self) -> Bools:
        """(n,) which of them failed."""
        return np.logical_not(np.isfinite(np.hstack([self.f, self.g])).all(axis=1))

    def _others(self) -> list[dict[str, Any]]:
        """The extra outputs, and last `evaluation`, `outcome`, `cause` and `seconds`."""
        others = super()._others()
        blank = dict.fromkeys(key for other in others for key in other)
        names = bookkeeping([*self.definition.names, *self.definition.outputs, *blank])
        outcomes = np.where(self.failed, "failed", "ok").tolist()
        books = zip(self.numbers.tolist(), outcomes, self.causes, self.seconds.tolist(), strict=True)
        return [blank | other | dict(zip(names, book, strict=True)) for other, book in zip(others, books, strict=True)]

    def _summary(self) -> str:
        return f"{len(self)} evaluations, {self.failed.sum()} failed"

    def __repr__(self) -> str:
        return f"<Evaluations: {self._summary()}>"


def load_evaluations(folder: str | os.PathLike[str], definition: Definition | None = None) -> Evaluations:
    """What `evaluations.csv` in a run's `folder` holds. The run may still be going.

    Args:
        folder: The run's folder. The path of its `evaluations.csv` works too.
        definition: The problem's definition; by default, the one in the folder's checkpoint.
    """
    folder = Path(folder).parent if Path(folder).is_file() else Path(folder)
    if definition is None:
        with reading_bundle(folder / "checkpoint.npz", "checkpoint", CHECKPOINT_VERSION) as tree:
            definition = trees.unpack_definition(tree["definition"])
    path = newest_table(folder)
    try:
        with path.open("rb") as file:
            extras = extras_in(next(rows := whole_rows(file), b""), definition, path)
            parts = [_read([], extras, definition, path)]
            while some := list(itertools.islice(rows, _ROWS_AT_ONCE)):
                parts.append(_read(some, extras, definition, path))
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}; runs have this table since release 1.1.0, and hf.load_result "
            "reads what an earlier one kept"
        ) from error
    return Evaluations(
        definition=definition,
        **{name: np.concatenate([getattr(p, name) for p in parts]) for name in ("x", "f", "g", "numbers", "seconds")},
        extras=[outputs for part in parts for outputs in part.extras],
        causes=[cause for part in parts for cause in part.causes],
    )


def _read(rows: list[bytes], extras: list[str], definition: Definition, path: Path) -> Evaluations:
    space, d, m, width = definition.space, len(definition.variables), len(definition.objectives), len(definition.names)
    table = [cells_in(row) for row in rows]
    numbers, plain = np.empty(len(rows), dtype=np.intp), are_plain(space)
    values = np.empty((len(rows), width + 1))
    start = 0 if plain else d
    for row, cells in enumerate(table):
        try:
            if len(cells) != width + len(extras) + 4:
                raise ValueError(f"it has {len(cells)} cells, and the header {width + len(extras) + 4}")
            rows[row].decode()  # a spreadsheet may have saved it in a code page
            numbers[row] = int(cells[0])
            values[row, start:] = [float(cell or "nan") for cell in (*cells[1 + start : 1 + width], cells[-1])]
            if plain and not np.isfinite(values[row, :d]).all():
                raise ValueError("a variable has no number")
        except (ValueError, OverflowError) as error:
            raise InputError(
                f"{path}: the row of evaluation {brief(text_in(cells[0]))} was changed ({error}); restore it"
            ) from None
    if not plain:
        designs = [_named(definition.names[:d], cells[1:]) for cells in table]
        values[:, :d] = space.numbers(designs, str(path))
        space.encode(values[:, :d], str(path))
    return Evaluations(
        definition=definition,
        x=values[:, :d],
        f=values[:, d : d + m],
        g=values[:, d + m : -1],
        extras=[_named(extras, cells[1 + width :]) for cells in table] if extras else (),
        numbers=numbers,
        causes=[text_in(cells[-2]) for cells in table],
        seconds=values[:, -1],
    )


def _named(names: Sequence[str], cells: list[bytes]) -> dict[str, Value]:
    pairs = zip(names, map(value_in, cells), strict=False)
    return {name: value for name, value in pairs if value is not None}
