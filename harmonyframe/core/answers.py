"""An answer as users give it, and answers as a search takes them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, SupportsFloat, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from harmonyframe.core.arrays import Bools, Floats
from harmonyframe.core.errors import InputError
from harmonyframe.space.design_classes import Instance
from harmonyframe.space.variables import Value

Answer: TypeAlias = ArrayLike | SupportsFloat | Sequence[object] | Mapping[str, object] | Instance | None
"""`f`; or `(f, g)` when there are constraints; or anything that holds each value under its name."""

NOT_MEASURED = "not measured"
"""In the place of a reading: it is absent, and nothing failed."""


class AnswerError(InputError):
    """The form of an answer is wrong. That is a mistake in the code, and never a failure of one design."""


@attrs.frozen(eq=False, slots=False)
class Answers:
    """All that the evaluation of n harmonies gave, in the user's units and signs.

    Attributes:
        f: (n, m) objectives. A row with NaN or an infinity, here or in `g`, is a failed evaluation.
        g: (n, k) constraint values.
        extras: Other outputs by name: one mapping for each row, or nothing at all.
        causes: Why a row failed, where that is known.
        warnings: What the user should hear about these answers. A search logs each text once.
        errors: (n, m + k) the standard error that came with each reading of `f` and `g`, or NaN. None if none did.
        absent: (n, m + k) the readings that were not measured. They are NaN, and no failure. None if all were.
    """

    f: Floats
    g: Floats
    extras: Sequence[Mapping[str, Value]] = ()
    causes: Mapping[int, str] = attrs.field(factory=dict)
    warnings: Sequence[str] = ()
    errors: Floats | None = attrs.field(default=None, kw_only=True)
    absent: Bools | None = attrs.field(default=None, kw_only=True)

    def __len__(self) -> int:
        return len(self.f)

    @property
    def failed(self) -> Bools:
        """(n,) the rows with a reading that was measured and is no finite number."""
        wrong = ~np.isfinite(np.hstack([self.f, self.g]))
        return np.asarray((wrong if self.absent is None else wrong & ~self.absent).any(axis=1))

    def take(self, rows: Iterable[int]) -> Self:
        """The answers in these rows, in that order."""
        rows = rows.tolist() if isinstance(rows, np.ndarray) else list(rows)
        return type(self)(
            self.f[rows],
            self.g[rows],
            [self.extras[row] for row in rows] if self.extras else (),
            {new: self.causes[row] for new, row in enumerate(rows) if row in self.causes},
            self.warnings,
            errors=None if self.errors is None else self.errors[rows],
            absent=None if self.absent is None else self.absent[rows],
        )

    @classmethod
    def joined(cls, parts: Sequence["Answers"]) -> Self:
        """The rows of one or more parts, one after another."""
        causes: dict[int, str] = {}
        start = 0
        for part in parts:
            causes |= {start + row: cause for row, cause in part.causes.items()}
            start += len(part)
        any_extras = any(part.extras for part in parts)
        return cls(
            np.concatenate([part.f for part in parts]),
            np.concatenate([part.g for part in parts]),
            [extras for part in parts for extras in part.extras or [{}] * len(part)] if any_extras else (),
            causes,
            tuple(dict.fromkeys(warning for part in parts for warning in part.warnings)),
            errors=_stacked(parts, [part.errors for part in parts], np.nan),
            absent=_stacked(parts, [part.absent for part in parts], False),
        )


def _stacked(parts: Sequence[Answers], arrays: Sequence[NDArray[Any] | None], blank: float) -> NDArray[Any] | None:
    """An optional array of each part as one, with `blank` for the parts that have none."""
    if all(array is None for array in arrays):
        return None
    width = parts[0].f.shape[1] + parts[0].g.shape[1]
    pairs = zip(parts, arrays, strict=True)
    return np.concatenate([np.full((len(part), width), blank) if array is None else array for part, array in pairs])
