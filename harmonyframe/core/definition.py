"""What a problem is made of: variables, objectives and constraints."""

import functools
import math
from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Self, TypeAlias, cast

import attrs
import numpy as np

from harmonyframe.core import limits
from harmonyframe.core.arrays import Floats, Ints, locked
from harmonyframe.core.errors import InputError
from harmonyframe.core.setting_types import Setting
from harmonyframe.core.settings import Record
from harmonyframe.space.columns import expanded, gathered, width_of
from harmonyframe.space.encoding import Space
from harmonyframe.space.named import Name, Part
from harmonyframe.space.variables import Length, Real, Variable

_LARGEST_MARGIN = 1e300
"""Small enough for the margins of all constraints to have a finite sum."""

Noisy: TypeAlias = Annotated[
    bool | None, Setting("Whether two readings of one design can differ. If not given, replicates decide.")
]


@attrs.frozen
class Objective(Record):
    """A quantity to minimise, or to maximise."""

    name: Name
    maximize: Annotated[bool, Setting("Whether more is better.")] = attrs.field(default=False, kw_only=True)


@attrs.frozen(repr=False, eq=False)
class Constraint(Part):
    """A quantity that must stay within limits, or equal a value. With no limit given, it must be <= 0."""

    lower: Annotated[float | None, Setting("The lowest feasible value.")] = attrs.field(default=None, kw_only=True)
    upper: Annotated[float | None, Setting("The highest feasible value.")] = attrs.field(default=None, kw_only=True)
    equals: Annotated[float | None, Setting("The value to meet.")] = attrs.field(default=None, kw_only=True)
    tolerance: Annotated[
        float | None,
        Setting(
            "How far past a limit is still feasible: 1e-4 for `equals` and 0 otherwise, if not given.",
            least=0,
        ),
    ] = attrs.field(default=None, kw_only=True)
    scale: Annotated[float, Setting("The excess that counts as a violation of 1.", above=0)] = attrs.field(
        default=1.0, kw_only=True
    )
    length: Length = attrs.field(default=None, kw_only=True)

    def validate(self) -> None:
        if self.equals is not None and (self.lower, self.upper) != (None, None):
            raise ValueError(f"{self.name!r} has both `equals` and a limit; give one or the other")
        if self.lower is not None and self.upper is not None and self.lower > self.upper:
            raise ValueError(f"lower ({self.lower}) of {self.name!r} is above upper ({self.upper}); swap them")

    def interval(self) -> tuple[float, float]:
        """The lowest and highest feasible value, with the tolerance included."""
        if self.equals is not None:
            slack = 1e-4 if self.tolerance is None else self.tolerance
            return self.equals - slack, self.equals + slack
        lower = -math.inf if self.lower is None else self.lower
        upper = self.upper if self.upper is not None else 0.0 if self.lower is None else math.inf
        return lower - (self.tolerance or 0.0), upper + (self.tolerance or 0.0)


@attrs.frozen
class Definition(Record):
    """The variables, objectives and constraints of a problem. All their names differ.

    It holds one plain variable for each column of `x`, and one constraint for each column of `g`. So an array, an
    order or a subset that it is given stands there as its columns, such as `plies[0]`.
    """

    variables: Annotated[Sequence[Variable], Setting(nonempty=True)]
    objectives: Annotated[Sequence[Objective], Setting(nonempty=True)]
    constraints: Sequence[Constraint] = ()
    noisy: Noisy = attrs.field(default=None, kw_only=True)

    @classmethod
    def box(cls, bounds: Sequence[Sequence[float]], objectives: int, constraints: int = 0) -> Self:
        """Real variables x1, x2, ... within `bounds`, minimised objectives f1, ... and constraints g1 <= 0, ..."""
        _check_counts(len(bounds), objectives, constraints)
        pairs = tuple((lower, upper) for lower, upper in bounds)
        plain = {type(end) for pair in pairs for end in pair} <= {int, float, np.float64}  # True equals 1, but is wrong
        return cast("Self", (_recent_box if plain else _box)(cls, pairs, objectives, constraints))

    def validate(self) -> None:
        _check_counts(sum(map(width_of, self.variables)), len(self.objectives), sum(map(width_of, self.constraints)))
        object.__setattr__(self, "variables", expanded(self.variables))
        object.__setattr__(self, "constraints", expanded(self.constraints))
        wholes = [whole.name for whole, at in gathered([*self.variables, *self.constraints]) if isinstance(at, slice)]
        for name, count in Counter([*wholes, *self.names]).items():
            if not name.strip() or not name.isprintable():
                raise ValueError(f"{name!r} cannot be a name; use visible characters on one line")
            if count > 1:
                raise ValueError(f"{name!r} names {count} variables, objectives or constraints; rename one")
        if any(variable.when for variable in self.variables):
            Space(self.variables)  # which checks the conditions

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each column: the variables, then the objectives, then the constraints."""
        return tuple(part.name for parts in (self.variables, self.objectives, self.constraints) for part in parts)

    @functools.cached_property
    def outputs(self) -> dict[str, int | slice]:
        """The column of each objective and constraint, counted through `f` and then `g`. An array has a slice."""
        m = len(self.objectives)
        return {objective.name: i for i, objective in enumerate(self.objectives)} | {
            whole.name: slice(m + at.start, m + at.stop) if isinstance(at, slice) else m + at
            for whole, at in gathered(self.constraints)
        }

    @functools.cached_property
    def space(self) -> Space:
        """The variables' bounds, and their map to the unit box."""
        return Space(self.variables)

    @functools.cached_property
    def signs(self) -> Floats:
        """(m,): -1 where an objective is maximised, else 1. `f * signs` is minimised."""
        return locked(np.array([-1.0 if objective.maximize else 1.0 for objective in self.objectives]))

    @functools.cached_property
    def _limits(self) -> tuple[Ints, Floats, Floats]:
        """For each finite limit: its constraint, its value, and the scale, which is negative for a lower limit."""
        sides = [
            (column, limit, sign * constraint.scale)
            for column, constraint in enumerate(self.constraints)
            for limit, sign in zip(constraint.interval(), (-1, 1), strict=True)
            if math.isfinite(limit)
        ]
        columns, values, scales = np.array(sides).reshape(-1, 3).T
        return columns.astype(np.intp), values, scales

    def margins(self, g: Floats) -> Floats:
        """How far constraint values (n, k) lie beyond each limit, over their scale: <= 0 where it is met.

        A range or an equality has two limits, the lower first, so that each margin is as smooth as its constraint.
        """
        columns, values, scales = self._limits
        with np.errstate(over="ignore"):
            margins: Floats = (g.take(columns, axis=1) - values) / scales
        return margins.clip(-_LARGEST_MARGIN, _LARGEST_MARGIN)

    def margin_errors(self, errors: Floats) -> Floats:
        """The standard errors (n, k) of constraint values, as those of their `margins`."""
        columns, _, scales = self._limits
        return errors.take(columns, axis=1) / np.abs(scales)

    def violation(self, g: Floats) -> Floats:
        """(n,): the sum of the positive `margins`. A harmony is feasible when it is 0."""
        total: Floats = np.maximum(self.margins(g), 0.0).sum(axis=1)
        return total


def _box(cls: type[Definition], bounds: Sequence[Sequence[float]], objectives: int, constraints: int) -> Definition:
    return cls(
        [Real(f"x{i}", lower, upper) for i, (lower, upper) in enumerate(bounds, 1)],
        [Objective(f"f{i + 1}") for i in range(objectives)],
        [Constraint(f"g{i + 1}") for i in range(constraints)],
    )


_recent_box = functools.lru_cache(maxsize=8, typed=True)(_box)
"""A run calls `define` several times, which in a short run would be much of its time."""


def _check_counts(variables: int, objectives: int, constraints: int) -> None:
    for what, count, limit in (
        ("variables", variables, limits.VARIABLES),
        ("objectives", objectives, limits.OBJECTIVES),
        ("constraints", constraints, limits.CONSTRAINTS),
    ):
        if count > limit:
            raise InputError(f"{count:,} {what} are more than the limit of {limit:,}; use fewer")
