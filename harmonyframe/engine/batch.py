"""A batch, from when it is made until the last of its designs is back."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Bools, Floats, Ints
from harmonyframe.core.harmonies import Harmonies, RankedHarmonies
from harmonyframe.space.variables import Value

Notes: TypeAlias = dict[str, NDArray[Any]]


class Designs(NamedTuple):
    """n designs in the unit box, and as the user's numbers. `exact` says that `x` was not just decoded."""

    unit: Floats
    x: Floats
    exact: bool = False

    def take(self, rows: Ints | Bools) -> "Designs":
        """The designs at `rows`."""
        return Designs(self.unit[rows], self.x[rows], self.exact)

    def join(self, other: "Designs") -> "Designs":
        """These, then `other`."""
        unit, x = np.concatenate([self.unit, other.unit]), np.concatenate([self.x, other.x])
        return Designs(unit, x, (self.exact and len(self.x) > 0) or other.exact)


class Improvisation(NamedTuple):
    """How the designs of a batch were made. Each array has one row for each design that was not dropped.

    Attributes:
        memory: The memory from which they were made.
        rows: (n,) the row of each among those that the strategies made.
        donors: (n, d) the memory row that gave each value.
        origins: (n, d) the `Origin` of each value.
        data: What strategies attached to them.
    """

    memory: RankedHarmonies
    rows: Ints
    donors: Ints
    origins: NDArray[np.int8]
    data: Mapping[str, Floats]

    def take(self, places: Ints) -> "Improvisation":
        """The part for the designs at `places`, which rise."""
        if len(places) == len(self.rows):
            return self
        data = {key: values[places] for key, values in self.data.items()}
        return Improvisation(self.memory, self.rows[places], self.donors[places], self.origins[places], data)


class Arrival(NamedTuple):
    """The answer for one design, which the memory has not seen yet."""

    f: Floats
    g: Floats
    extras: Mapping[str, Value]
    errors: Floats | None = None
    absent: Bools | None = None

    def answers(self) -> Answers:
        """As answers of one row."""
        errors, absent = (None if part is None else part[None] for part in (self.errors, self.absent))
        return Answers(self.f[None], self.g[None], [self.extras], errors=errors, absent=absent)  # type: ignore[arg-type]


class Fate(NamedTuple):
    """Designs that the memory has judged: their places in the batch, their values, and whether each entered."""

    places: Ints
    new: Harmonies
    survived: Bools


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Batch:
    """Designs that were made together. A *place* is a row of `designs`.

    Attributes:
        first: The id of the first design. The others follow.
        designs: The designs.
        source: How they were improvised; None if they were sampled or given.
        notes: What strategies noted about it.
        guessed: The states that older strategies wrote while they made it, and see again when it is back.
        traces: What strategies recorded for the history.
        handed: How many were handed out by `suggest`.
        waiting: The places that are neither reported nor withdrawn.
        arrived: The answers that the memory has not seen yet, by place.
        fates: What the memory made of the others.
    """

    first: int
    designs: Designs
    source: Improvisation | None = None
    notes: Mapping[str, NDArray[Any]] = attrs.field(factory=dict)
    guessed: Mapping[str, NDArray[Any]] = attrs.field(factory=dict)
    traces: Mapping[str, Mapping[str, float]] = attrs.field(factory=dict)
    handed: int = 0
    waiting: Ints = attrs.field()
    arrived: Mapping[int, Arrival] = attrs.field(factory=dict)
    fates: tuple[Fate, ...] = ()

    @waiting.default
    def _all(self) -> Ints:
        return np.arange(len(self.designs.x))

    def __len__(self) -> int:
        return len(self.designs.x)

    @property
    def out(self) -> Ints:
        """The places that were handed out, and are not back."""
        return self.waiting[self.waiting < self.handed]
