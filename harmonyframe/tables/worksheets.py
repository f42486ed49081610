"""The rows of a laboratory's sheet, in which people have filled in what they measured."""

import itertools
import math
from decimal import Decimal
from pathlib import Path

import attrs
import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError, brief
from harmonyframe.space.named import whole_of
from harmonyframe.space.variables import Subset
from harmonyframe.tables.answers.collector import Outputs
from harmonyframe.tables.files import read_spreadsheet
from harmonyframe.tables.matching import matches
from harmonyframe.tables.reader import NOT_YET, UNREADABLE, WITHDRAWN, WORDS, Header, TableReader
from harmonyframe.tables.refit import earlier_numbers, recordable
from harmonyframe.tables.table import UnsavedFormula, is_blank

EXPECTED = "expected "
"""Starts the label of a column that shows what the models expect of an output. It is never read."""

_DIGITS_LOST = 1e-9
"""What a spreadsheet changes by saving a number that nobody touched, as a share of it."""

_CLOSE = 0.005
"""The most that rounding to three digits changes, as a share of a number. A cell that differs by more was edited."""


def id_label(definition: Definition, word: str = "id") -> str:
    """The label of the column that numbers the designs: `word`, unless the problem has that name."""
    taken = {name.casefold() for name in (*definition.names, *definition.asked.names)}
    return next(label for n in itertools.count() if (label := word + "_" * n) not in taken)


def is_rounded(shown: float, value: float, share: float = _CLOSE) -> bool:
    """Whether `shown` is `value`, rounded to its decimals, and differs by no more than this `share` of it."""
    if not math.isfinite(shown):
        return False
    last = 10.0 ** min(0, int(Decimal(repr(shown)).normalize().as_tuple().exponent))
    return abs(shown - value) <= min(last / 2, share * abs(value) if value else 0) + _DIGITS_LOST * abs(value)


class Worksheet:
    """One sheet as people left it. It may be older than the problem, and so lack columns.

    Attributes:
        rows: Those in which a reading is filled in, or that are withdrawn.
        ids: Those of all rows.
        faults: Why other rows cannot be read.
        copies: The rows that may be replicates, and are taken for copies of other rows.
        notes: What was passed over.
        lacking: The outputs that have no column.
        unfounded: The rows with a derived value and no reading. A 0 does not count: it may come from a formula.
    """

    def __init__(self, path: Path, definition: Definition) -> None:
        label, asked = id_label(definition), definition.asked
        header = Header(definition.space, asked, (label,))
        items = {v.name for v in definition.variables if isinstance(whole_of(v), Subset)}

        def lacking(labels: tuple[str, ...]) -> list[str]:
            missing = header.lacking(labels)
            optional = {label, *header.outputs(labels), *(items if items - set(missing) else ())}
            return [name for name in missing if name not in optional]

        table = read_spreadsheet(path, lacking)
        self.space, self.reader = definition.space, TableReader(table, header, short_rows=True)
        self.lacking = [name for name in header.outputs(table.header) if name not in self.reader.columns]
        answers = self.reader.answers([EXPECTED + name for name in (*table.header, *definition.names)])
        self.notes = [*(f"{path}: {text}" for text in answers.warnings), *self.reader.notes]
        self.rows: list[Row] = []
        self.ids: set[int | None] = set()
        self.faults: dict[int, str] = {}
        self.copies: list[int] = []
        for row in self.reader.rows.tolist():
            try:
                self._read(row, label, answers.take([row]), asked)
            except InputError as error:
                self.faults[row] = str(error)
        derived = definition.formulas.terms.keys() - definition.formulas.settings.keys()
        named = (places for name, places in matches(table.header, definition.names).items() if name in derived)
        columns = [table.cells(places[0]) for places in named]
        idle = sorted({*self.reader.rows.tolist()} - {row.index for row in self.rows} - self.faults.keys())
        self.unfounded = [row for row in idle if any(self.reader.numbers(cells[row]) - {0} for cells in columns)]

    def _read(self, row: int, label: str, answers: Answers, asked: Definition) -> None:
        reader, place = self.reader, self.reader.table.place(row)
        if row in reader.faults:
            raise InputError(reader.faults[row])
        words = {name: words[row] for name, words in reader.words.items() if row in words}
        for name, word in words.items():
            if word not in WORDS:
                raise InputError(
                    f"{place}: {name!r} is {brief(reader.cell(name, row))}; write a number, `failed` or `withdrawn`. "
                    "If there is no reading, write `not measured`, or leave the cell empty until it comes"
                )
        outputs, withdrawn = Outputs.of(asked), any(word in WITHDRAWN for word in words.values())
        empty = {each for name in words if words[name] in NOT_YET for each in outputs.arrays.get(name, [name])}
        cell = reader.cell(label, row)
        ids = [int(number) for number in reader.numbers(cell) if number.is_integer()]
        self.ids.update(ids)
        if not withdrawn and empty and answers.absent is not None and answers.absent.all():
            return
        if not is_blank(cell) and len(ids) != 1:
            fix = "open the file in a spreadsheet and save it" if isinstance(cell, UnsavedFormula) else "restore it"
            raise InputError(f"{place}: the id is {brief(cell)}; {fix}. For a design of your own, leave the id empty")
        if "failed" in words.values():
            answers = attrs.evolve(answers, causes={0: "it was reported as failed"})
        to_come = {outputs.column[name] for name in empty}
        self.rows.append(Row(self, row, ids[0] if ids else None, answers, to_come, withdrawn))


@attrs.frozen(eq=False)
class Row:
    """A row that has been filled in. `to_come` has the outputs whose cells are still empty."""

    sheet: Worksheet
    index: int
    id: int | None
    answers: Answers
    to_come: set[int]
    withdrawn: bool

    @property
    def place(self) -> str:
        """Where it is, for a message."""
        return self.sheet.reader.table.place(self.index)

    def used(self, suggested: Floats | None, remarks: list[str] | None = None) -> Floats:
        """(d,) the design that was made: the row's, with the `suggested` value in each empty cell.

        That value also counts where rounding has made it one that its variable cannot take.
        """
        space, typed = self.sheet.space, self._typed(suggested)
        if suggested is None:
            x = np.where(np.isnan(typed), earlier_numbers(space), typed)
        else:
            x = np.where(np.isnan(typed) & space.exists(suggested[None])[0], suggested, typed)
            for i in np.flatnonzero(x != suggested).tolist():
                shown, value, alone = float(x[i]), float(suggested[i]), suggested[None].copy()
                alone[0, i] = shown
                if not is_rounded(shown, value, math.inf) or space.holds(alone)[0]:
                    continue
                if not recordable(space, alone)[0]:
                    x[i] = value
                elif not shown.is_integer():
                    x[i], name = value, space.variables[i].name
                    if remarks is not None:
                        remarks.append(f"{self.place}: {name!r} is {shown}, which is taken for {value}, rounded")
        used: Floats = space.settled(x[None])[0]
        if not recordable(space, used[None])[0]:
            hint = "" if suggested is None else ". If a spreadsheet has changed the suggested value, empty the cell"
            raise InputError(f"{self.sheet.reader.refusal(self.index, used, strict=False)}{hint}")
        return used

    def shows(self, x: Floats, *, closely: bool = False) -> bool:
        """Whether the row has the design x (d,), perhaps rounded. With `closely`, that cannot be by chance."""
        space, typed = self.sheet.space, self._typed(x)
        if closely and (space.levels.all() or np.isnan(typed).all() or (abs(typed - x) > _CLOSE * space.span).any()):
            return False
        pairs = zip(typed.tolist(), x.tolist(), space.exists(x[None])[0], strict=True)
        return all(shown != shown or not exists or is_rounded(shown, value, math.inf) for shown, value, exists in pairs)

    def _typed(self, near: Floats | None) -> Floats:
        """The row's numbers. A cell that can be read as the number in `near` is exactly that."""
        reader = self.sheet.reader
        typed: Floats = reader.x[self.index].copy()
        if near is None:
            return typed
        for i in np.flatnonzero(typed != near).tolist():
            cell = reader.cell(self.sheet.space.variables[i].name, self.index)
            meanings = reader.numbers(cell) if typed[i] == UNREADABLE else [typed[i]]
            if any(abs(n - near[i]) <= _DIGITS_LOST * abs(near[i]) for n in meanings):
                typed[i] = near[i]
        return typed
