"""An answer as users give it, and answers as a search takes them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Self, SupportsFloat, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import InputError
from harmonyframe.space.design_classes import Instance
from harmonyframe.space.variables import Value

Answer: TypeAlias = ArrayLike | SupportsFloat | Sequence[object] | Mapping[str, object] | Instance | None
"""`f`; or `(f, g)` when there are constraints; or anything that holds each value under its name."""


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
    """

    f: Floats
    g: Floats
    extras: Sequence[Mapping[str, Value]] = ()
    causes: Mapping[int, str] = attrs.field(factory=dict)
    warnings: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.f)

    def take(self, rows: Iterable[int]) -> Self:
        """The answers in these rows, in that order."""
        rows = list(rows)
        return type(self)(
            self.f[rows],
            self.g[rows],
            [self.extras[row] for row in rows] if self.extras else (),
            {new: self.causes[row] for new, row in enumerate(rows) if row in self.causes},
            self.warnings,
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
        )
