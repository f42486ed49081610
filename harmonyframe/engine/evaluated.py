"""Evaluated harmonies as the engine keeps them: what strategies see, and what only the user gets back."""

from collections.abc import Mapping
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.copies import changed
from harmonyframe.core.definition import Definition
from harmonyframe.core.harmonies import Harmonies
from harmonyframe.core.result import Solutions
from harmonyframe.numerics import nondominated


@attrs.frozen(eq=False, slots=False)
class Evaluated:
    """Harmonies as they were evaluated, before any constraint handler.

    Attributes:
        harmonies: As strategies see them.
        g: (n, k) the user's constraint values.
        exact: (n, d) the user's numbers where they came from outside, since the unit box can miss their last digit;
            NaN elsewhere. None if none did.
        extras: (n,) the extra outputs of each, or None for one that has none. None if none has any.
        measured: (n, m) the user's objectives where one has a target, of which `harmonies` has only the distance.
    """

    harmonies: Harmonies
    g: Floats
    exact: Floats | None = None
    extras: NDArray[np.object_] | None = None
    measured: Floats | None = None

    @classmethod
    def of(cls, definition: Definition, unit: Floats, exact: Floats | None, answers: Answers) -> Self:
        """From unit coordinates and their answers. Failed ones must be left out before strategies see them."""
        f, g = answers.f, answers.g
        extras = np.fromiter(answers.extras, object, len(f)) if any(answers.extras) else None
        margins = definition.margins(g, f) if g.shape[1] or definition.limits else g
        harmonies = Harmonies(x=unit, f=definition.minimised(f), g=margins)
        return cls(harmonies, g, exact, extras, f if definition.targets else None)

    def __len__(self) -> int:
        return len(self.g)

    def take(self, rows: Ints) -> Self:
        """The harmonies at `rows`."""
        exact = None if self.exact is None else self.exact[rows]
        extras = None if self.extras is None else self.extras[rows]
        measured = None if self.measured is None else self.measured[rows]
        harmonies = self.harmonies.take(rows)
        g = self.g.take(rows, axis=0) if harmonies.g.shape[1] else harmonies.g
        return type(self)(harmonies, g, exact, extras, measured)

    def join(self, other: Self) -> Self:
        """These, then `other`."""
        lengths, harmonies = (len(self.g), len(other.g)), self.harmonies.join(other.harmonies)
        return type(self)(
            harmonies,
            np.concatenate([self.g, other.g]) if harmonies.g.shape[1] else harmonies.g,
            _joined(self.exact, other.exact, lengths, np.nan),
            _joined(self.extras, other.extras, lengths, None),
            _joined(self.measured, other.measured, lengths, np.nan),
        )

    def carrying(self, data: Mapping[str, Floats]) -> Self:
        """The same, with strategies' `data` on the harmonies."""
        return changed(self, {"harmonies": changed(self.harmonies, {"data": data})})

    def feasible(self) -> Self:
        """Those that meet every constraint."""
        return self.take(np.flatnonzero(self.harmonies.violation == 0))

    def measured_front(self) -> Floats:
        """The `measured` objectives of the feasible ones that no other dominates."""
        feasible = self.feasible()
        assert feasible.measured is not None
        return feasible.measured[nondominated(feasible.harmonies.f)]

    def solutions(self, definition: Definition) -> Solutions:
        """In the user's units and signs."""
        x = definition.space.decode(self.harmonies.x)
        f = self.harmonies.f * definition.signs if self.measured is None else self.measured.copy()
        if self.exact is not None:
            x = np.where(np.isnan(self.exact), x, self.exact)
        extras = () if self.extras is None else tuple(dict(row or {}) for row in self.extras)
        return Solutions(definition=definition, x=x, f=f, g=self.g.copy(), extras=extras if any(extras) else ())


def _joined(
    first: NDArray[Any] | None, second: NDArray[Any] | None, lengths: tuple[int, int], blank: object
) -> NDArray[Any] | None:
    """Two optional columns as one, with `blank` for the rows of one that is missing."""
    if (model := second if first is None else first) is None:
        return None
    return np.concatenate(
        [
            np.full((length, *model.shape[1:]), blank, model.dtype) if part is None else part
            for part, length in zip((first, second), lengths, strict=True)
        ]
    )
