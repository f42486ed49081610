"""Batches of harmonies, as strategies see them. Every array in them is read-only.

Many are made in each iteration, and a frozen class without slots is made in half the time.
"""

import enum
import functools
from collections.abc import Mapping
from typing import Self

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from harmonyframe.core.arrays import Bools, Floats, Ints, column_numbers, locked
from harmonyframe.core.copies import assembled
from harmonyframe.core.errors import StrategyError, brief


class Origin(enum.IntEnum):
    """How a value of a new harmony came about. Compare an array of origins with one of these."""

    ADJUSTED = 0
    """Recalled from the memory, and then moved by the pitch rule."""

    RECALLED = 1
    """Recalled from the memory, and left as it was."""

    DRAWN = 2
    """Not taken from the memory."""


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Lineage:
    """Where the rows of a pool came from. The first sample and known designs are new, but they are no children.

    Attributes:
        old: How many rows were there before: the memory in the order of its `Survivors.rows`, then its archive.
        children: (n,) the pool row of each improvised harmony. Failed and skipped ones are missing, so n can be 0.
        rows: (n,) the row of each in its batch, as the donors and the pitch rule made it.
        donors: (n, d) the row of `before` that gave each value.
        origins: (n, d) the `Origin` of each value.
        before: The memory from which the children were made, if any were. With late results, it is an earlier one.
    """

    old: int
    children: Ints
    rows: Ints
    donors: Ints
    origins: NDArray[np.int8]
    before: "RankedHarmonies | None" = None

    def __len__(self) -> int:
        return len(self.children)


_NO_ROWS: Ints = locked(np.empty(0, dtype=np.intp))
_UNKNOWN = Lineage(
    old=0, children=_NO_ROWS, rows=_NO_ROWS, donors=_NO_ROWS[:, None], origins=np.empty((0, 1), dtype=np.int8)
)


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Harmonies:
    """n harmonies, one per row.

    Attributes:
        x: (n, d) variables, in the unit box.
        f: (n, m) objectives: finite, and all minimised.
        g: (n, k) the margin of each limit, <= 0 where it is met. A range or an equality has two limits.
        violation: (n,) total violation, 0 for a harmony that counts as feasible.
        lineage: Where the rows came from. Only the pool of `Memory.select` has one; `take` and `join` drop it.
        data: Strategies' own numbers by name, with a row for each harmony, such as an island or a step size. They come
            from `Recall.attach` and `Survivors.data`, and stay with their harmony. One that got none has NaN.
    """

    x: Floats = attrs.field()
    f: Floats = attrs.field()
    g: Floats = attrs.field()
    violation: Floats = attrs.field()
    lineage: Lineage = attrs.field(default=_UNKNOWN, repr=False)
    data: Mapping[str, Floats] = attrs.field(factory=dict, repr=False)

    @g.default
    def _unconstrained(self) -> Floats:
        return np.empty((len(self.x), 0))

    @violation.default
    def _sum_of_margins(self) -> Floats:
        total: Floats = np.maximum(self.g, 0.0).sum(axis=1) if self.g.size else np.zeros(len(self.x))
        return total

    def __attrs_post_init__(self) -> None:
        for array in (self.x, self.f, self.g, self.violation):
            array.setflags(False)  # type: ignore[call-arg]  # as `locked`, without its call

    def __len__(self) -> int:
        return len(self.x)

    def take(self, rows: Ints) -> "Harmonies":
        """The harmonies at `rows`."""
        x = self.x.take(rows, axis=0)
        g = self.g.take(rows, axis=0) if self.g.shape[1] else np.empty((len(x), 0))
        data = self.data and {key: locked(values[rows]) for key, values in self.data.items()}
        return _harmonies(x, self.f.take(rows, axis=0), g, self.violation.take(rows), data)

    def join(self, other: "Harmonies") -> "Harmonies":
        """These harmonies, then `other`."""
        x, f = np.concatenate([self.x, other.x]), np.concatenate([self.f, other.f])
        g, violation = np.concatenate([self.g, other.g]), np.concatenate([self.violation, other.violation])
        return _harmonies(x, f, g, violation, (self.data or other.data) and _joined_data(self, other))

    def ranked(self, front: Ints) -> "RankedHarmonies":
        """These harmonies with a front number each."""
        return assembled(RankedHarmonies, self.__dict__ | {"lineage": _UNKNOWN, "front": locked(front)})


def carried(key: str, values: ArrayLike, count: int) -> Floats:
    """What a strategy gives as the `data` of `count` harmonies, as a read-only copy."""
    array = np.array(values)
    if array.dtype.kind not in "fiub" or array.shape[:1] != (count,):
        raise StrategyError(f"data {key!r} is {brief(values)}; give numbers, with a row for each of {count} harmonies")
    return locked(array.astype(np.float64))


def _joined_data(first: Harmonies, second: Harmonies) -> dict[str, Floats]:
    data = {}
    for key, model in {**first.data, **second.data}.items():
        parts = [part.data.get(key, np.full((len(part), *model.shape[1:]), np.nan)) for part in (first, second)]
        if parts[0].shape[1:] != parts[1].shape[1:]:
            raise StrategyError(f"data {key!r} has the shapes {parts[0].shape} and {parts[1].shape}; keep its width")
        data[key] = locked(np.concatenate(parts))
    return data


def _harmonies(x: Floats, f: Floats, g: Floats, violation: Floats, data: Mapping[str, Floats]) -> Harmonies:
    for array in (x, f, g, violation):
        array.setflags(False)  # type: ignore[call-arg]  # as `locked`, without its call
    return assembled(Harmonies, {"x": x, "f": f, "g": g, "violation": violation, "lineage": _UNKNOWN, "data": data})


@attrs.frozen(kw_only=True, eq=False, slots=False)
class RankedHarmonies(Harmonies):
    """The harmony memory, in the order in which `Memory.select` named its rows.

    Attributes:
        front: (n,) the front of each harmony; lower is better, and the best is 0.
    """

    front: Ints


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Recall:
    """Values recalled from the memory for n new harmonies, ready for pitch adjustment.

    Attributes:
        memory: The harmony memory.
        donors: (n, d) the memory row that gave each value.
        values: (n, d) the values: `values[i, j]` is `memory.x[donors[i, j], j]`.
        attached: What `attach` was given, here or on a part. A rule that chooses among proposals passes it on.
    """

    memory: RankedHarmonies
    donors: Ints = attrs.field()
    values: Floats = attrs.field()
    attached: dict[str, Floats] = attrs.field(factory=dict, init=False, repr=False)
    _whole: "tuple[Recall, Ints] | None" = attrs.field(default=None, init=False, repr=False)

    @values.default
    def _recalled(self) -> Floats:
        return self.lookup(self.memory.x)

    def __attrs_post_init__(self) -> None:
        locked(self.donors)
        locked(self.values)

    def __len__(self) -> int:
        return len(self.donors)

    def lookup(self, table: Floats) -> Floats:
        """(n, d): for each value, the entry of `table` (memory rows, d) at its donor and variable."""
        entries: Floats = table.take(self._places)
        return entries

    @functools.cached_property
    def _places(self) -> Ints:
        places: Ints = self.donors * self.donors.shape[1]
        places += column_numbers(self.donors.shape)
        return places

    def take(self, rows: Ints) -> Self:
        """The part for the new harmonies at `rows`: what a rule hands to a rule nested in it."""
        donors, values = self.donors.take(rows, axis=0), self.values.take(rows, axis=0)
        part = type(self)(memory=self.memory, donors=donors, values=values)
        object.__setattr__(part, "_whole", (self, rows))
        return part

    def attach(self, key: str, values: ArrayLike) -> None:
        """Give each new harmony a number, or a row of numbers, that it carries from then on as `data[key]`."""
        self._write(key, carried(key, values, len(self)), np.arange(len(self)))

    def _write(self, key: str, given: Floats, rows: Ints) -> None:
        self.attached.setdefault(key, np.full((len(self), *given.shape[1:]), np.nan))[rows] = given
        if self._whole is not None:
            self._whole[0]._write(key, given, self._whole[1][rows])


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Outcome:
    """How the harmonies of one batch fared.

    Attributes:
        rows: (n,) which rows of the batch were evaluated. Failed and skipped ones are missing, so n can be 0.
        new: Those n harmonies, after bound repair and rounding.
        survived: (n,) whether each entered the memory.
        before: The memory from which they were made.
        after: The memory now.
        donors: (n, d) the row of `before` that gave each value.
        origins: (n, d) the `Origin` of each value.
    """

    rows: Ints
    new: Harmonies
    survived: Bools
    before: RankedHarmonies
    after: RankedHarmonies
    donors: Ints = attrs.field()
    origins: NDArray[np.int8] = attrs.field()

    @donors.default
    def _first_row(self) -> Ints:
        return np.zeros(self.new.x.shape, dtype=np.intp)

    @origins.default
    def _all_adjusted(self) -> NDArray[np.int8]:
        return np.full(self.new.x.shape, Origin.ADJUSTED, dtype=np.int8)

    def __attrs_post_init__(self) -> None:
        locked(self.rows)
        locked(self.survived)

    def within(self, rows: Ints) -> Self:
        """The outcome for a nested rule that was given `recall.take(rows)`, with `rows` rising."""
        places = rows.searchsorted(self.rows)
        mine = (rows.searchsorted(self.rows, side="right") > places).nonzero()[0]
        return type(self)(
            rows=places[mine],
            new=self.new.take(mine),
            survived=self.survived[mine],
            before=self.before,
            after=self.after,
            donors=self.donors.take(mine, axis=0),
            origins=self.origins.take(mine, axis=0),
        )


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Survivors:
    """A memory's choice from a pool.

    Attributes:
        rows: The rows of the pool that form the new memory: at least one, and at most its size. They keep
            this order, and a row can stand twice.
        front: The front of each of them, from 0.
        archive: Other rows to keep aside. They donate nothing, return in the next pool and count for the result.
        data: New values for the harmonies' `data`, with a row for each row of the pool.
    """

    rows: Ints
    front: Ints
    archive: Ints = attrs.field(default=_NO_ROWS)
    data: Mapping[str, ArrayLike] = attrs.field(factory=dict)


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Evidence:
    """n evaluations, oldest first, whether or not they entered the memory. A value that is missing is NaN.

    Attributes:
        x: (n, d) variables, in the unit box. A design that was given can lie between steps or outside the box.
        f: (n, m) objectives, all minimised.
        g: (n, k) the margin of each limit, <= 0 where it is met.
        failed: (n,) which evaluations failed. In the other rows, NaN is a reading that was not measured.
        errors: (n, m + k) the standard error that the user gave for each value of `f` and `g`, or NaN.
        measured: (n, m) the objectives as they were measured, in the user's signs.
    """

    x: Floats = attrs.field()
    f: Floats = attrs.field()
    g: Floats = attrs.field()
    failed: Bools = attrs.field()
    errors: Floats = attrs.field()
    measured: Floats = attrs.field()

    @failed.default
    def _incomplete(self) -> Bools:
        return np.asarray(np.isnan(self.f).any(axis=1) | np.isnan(self.g).any(axis=1))

    @errors.default
    def _none_given(self) -> Floats:
        return np.full((len(self.x), self.f.shape[1] + self.g.shape[1]), np.nan)

    @measured.default
    def _as_minimised(self) -> Floats:
        return self.f

    def __attrs_post_init__(self) -> None:
        for array in self.__dict__.values():
            locked(array)

    def __len__(self) -> int:
        return len(self.x)

    def take(self, rows: Ints | Bools | slice) -> Self:
        """The evaluations at `rows`."""
        return type(self)(**{name: array[rows] for name, array in self.__dict__.items()})

    def join(self, other: Self) -> Self:
        """These evaluations, then `other`."""
        return type(self)(**{name: np.concatenate([a, other.__dict__[name]]) for name, a in self.__dict__.items()})
