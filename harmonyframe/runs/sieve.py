"""Leaving out the known designs that the variables can no longer take, as after their bounds were narrowed."""

import logging
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import InputError
from harmonyframe.runs.initial import exact_numbers
from harmonyframe.space.columns import gathered
from harmonyframe.space.encoding import Space
from harmonyframe.space.variables import Integer, Real
from harmonyframe.tables.designs import DesignColumns, UnfitValueError, checked
from harmonyframe.tables.numbers import is_missing, number_of
from harmonyframe.tables.spreadsheets import Spreadsheet

_log = logging.getLogger(__name__)

Kept = tuple[Floats, list[int]]
"""The user's numbers (n, d) of the designs that are kept, and their rows."""


class Sieve:
    """Keeps the designs that lie in `space`. A design with a missing or unreadable value is still an error."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._reasons: list[str] = []

    def table(self, table: Spreadsheet, columns: DesignColumns) -> Kept:
        """Of the rows of `table`."""
        designs = {}
        for number, row in enumerate(table.rows):
            try:
                designs[number] = columns.design(row)
            except UnfitValueError as error:
                self._reasons.append(str(error))
        numbers = list(designs)
        x, rows = self.designs(list(designs.values()), lambda row: table.place(table.rows[numbers[row]]))
        return x, [numbers[row] for row in rows]

    def designs(self, designs: Sequence[Mapping[str, object]], place: Callable[[int], str] | None = None) -> Kept:
        """Of designs by name. `place` says where a row stands."""
        return self._sift(
            len(designs),
            lambda rows: checked(self._space, designs[rows], "known"),
            lambda row: self._is_complete(designs[row]),
            place,
        )

    def numbers(self, x: Floats) -> Kept:
        """Of the user's numbers (n, d)."""
        return self._sift(
            len(x), lambda rows: exact_numbers(x[rows], self._space, "known"), lambda row: np.isfinite(x[row]).all()
        )

    def warn(self) -> None:
        """Say once what was left out."""
        if count := len(self._reasons):
            designs = "1 design is" if count == 1 else f"{count:,} designs are"
            _log.warning(
                "known: %s left out, for a value that its variable cannot take (%s)", designs, self._reasons[0]
            )

    def _sift(
        self,
        count: int,
        read: Callable[[slice], Floats],
        is_complete: Callable[[int], object],
        place: Callable[[int], str] | None = None,
    ) -> Kept:
        try:
            return read(slice(None)), list(range(count))
        except InputError:
            kept = {}
        for row in range(count):
            try:
                kept[row] = read(slice(row, row + 1))[0]
            except InputError as error:
                reason = str(error).replace("known, row 1", place(row) if place else f"known, row {row + 1}", 1)
                if not is_complete(row):
                    raise InputError(reason) from None
                self._reasons.append(reason)
        return np.reshape(list(kept.values()), (len(kept), len(self._space))), list(kept)

    def _is_complete(self, design: Mapping[str, object]) -> bool:
        """Whether each variable that is always present has a value, and a number where it takes numbers."""
        for whole, at in gathered(self._space.variables):
            elements = self._space.variables[at] if isinstance(at, slice) and whole.name not in design else [whole]
            for variable in elements:
                if variable.name not in design:
                    if not whole.when:
                        return False
                elif isinstance(whole, Real | Integer):
                    numbers = map(number_of, np.ravel(np.array(design[variable.name], dtype=object)))
                    if any(is_missing(number) for number in numbers):
                        return False
        return True
