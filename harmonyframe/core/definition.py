"""What a problem is made of: variables, objectives and constraints."""

import functools
import math
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from typing import Annotated, Self, TypeAlias, cast

import attrs
import numpy as np

from harmonyframe.core import limits as sizes
from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats, Ints, locked
from harmonyframe.core.derived import derived_answers
from harmonyframe.core.errors import InputError, suggestion
from harmonyframe.core.setting_types import Setting
from harmonyframe.core.settings import Declared
from harmonyframe.space.columns import expanded, gathered, width_of
from harmonyframe.space.encoding import Space
from harmonyframe.space.formulas import Formulas, refuse
from harmonyframe.space.named import Name, Part
from harmonyframe.space.region import Candidates, Region
from harmonyframe.space.variables import Length, Real, Variable

_LARGEST_MARGIN = 1e300
"""Small enough for the margins of all constraints to have a finite sum."""

Noisy: TypeAlias = Annotated[
    bool | None, Setting("Whether two readings of one design can differ. If not given, replicates decide.")
]
Rules: TypeAlias = Annotated[Sequence[str], Setting("What every design must meet, such as `a + b + c == 1`.")]
Derived: TypeAlias = Annotated[
    Mapping[str, str] | None, Setting("Values that are computed from variables and outputs, such as `force / area`.")
]
PerBatch: TypeAlias = Annotated[Sequence[str], Setting("Variables that have one value in all designs of a batch.")]


@attrs.frozen(repr=False)
class Objective(Declared):
    """A quantity to minimise, to maximise, or to bring near a target."""

    name: Name
    maximize: Annotated[bool, Setting("Whether more is better.")] = attrs.field(default=False, kw_only=True)
    target: Annotated[float | None, Setting("Nearer to this value is better.")] = attrs.field(
        default=None, kw_only=True
    )

    def validate(self) -> None:
        if self.maximize and self.target is not None:
            raise ValueError(f"{self.name!r} has both `maximize` and a `target`; give one or the other")

    def __repr__(self) -> str:
        target = "" if self.target is None else f", target={self.target!r}"
        return f"Objective(name={self.name!r}, maximize={self.maximize!r}{target})"


class Input(Objective):
    """Stands in `Definition.asked` for an output that only derived values need."""

    __slots__ = ()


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


def _as_candidates(x: Floats | Candidates | None) -> Candidates | None:
    return Candidates(x) if isinstance(x, np.ndarray) else x


@attrs.frozen
class Definition(Declared):
    """The variables, objectives and constraints of a problem. All their names differ.

    It holds one plain variable for each column of `x`, and one constraint for each column of `g`. So an array, an
    order or a subset that it is given stands there as its columns, such as `plies[0]`. A constraint that has an
    objective's name is moved to `limits`: it is measured once, and has no column in `g`.
    """

    variables: Annotated[Sequence[Variable], Setting(nonempty=True)]
    objectives: Annotated[Sequence[Objective], Setting(nonempty=True)]
    constraints: Sequence[Constraint] = ()
    noisy: Noisy = attrs.field(default=None, kw_only=True)
    limits: Sequence[Constraint] = attrs.field(default=(), kw_only=True)
    rules: Rules = attrs.field(default=(), kw_only=True)
    derived: Derived = attrs.field(default=None, kw_only=True, hash=False)
    candidates: Candidates | None = attrs.field(default=None, kw_only=True, converter=_as_candidates)
    per_batch: PerBatch = attrs.field(default=(), kw_only=True)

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
        aims, stated = {objective.name for objective in self.objectives}, (*self.constraints, *self.limits)
        object.__setattr__(self, "limits", tuple(c for c in stated if c.name in aims and c.length is None))
        object.__setattr__(self, "constraints", expanded(c for c in stated if c not in self.limits))
        for limit in self.limits:
            if (limit.lower, limit.upper, limit.equals) == (None, None, None):
                raise ValueError(
                    f"{limit.name!r} names an objective and a constraint; rename one, or give the constraint a "
                    "`lower` or `upper` to limit the objective"
                )
        wholes = [whole.name for whole, at in gathered([*self.variables, *self.constraints]) if isinstance(at, slice)]
        for name, count in Counter([*wholes, *self.names]).items():
            if not name.strip() or not name.isprintable():
                raise ValueError(f"{name!r} cannot be a name; use visible characters on one line")
            if count > 1:
                raise ValueError(f"{name!r} names {count} variables, objectives or constraints; rename one")
        variables = [whole.name for whole, _ in gathered(self.variables)] if self.per_batch else []
        for name in self.per_batch:
            if name not in variables:
                raise ValueError(f"per_batch: {name!r} is no variable; {suggestion(name, variables)}")
        if self.rules or self.derived or self.candidates or any(variable.when for variable in self.variables):
            _ = self.space  # which checks them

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
        """The variables' bounds, their map to the unit box, and the rules and candidates."""
        if self.derived:
            refuse(self.formulas.mistakes)
        if self.rules or self.candidates or self.per_batch:
            return Region(self.variables, self.formulas, self.rules, self.candidates)
        return Space(self.variables)

    @functools.cached_property
    def formulas(self) -> Formulas:
        """The derived values, parsed."""
        lengths = {name: at.stop - at.start if isinstance(at, slice) else None for name, at in self.outputs.items()}
        return Formulas(Space(self.variables), self.derived or {}, lengths)

    @property
    def asked(self) -> "Definition":
        """What an evaluation must answer: the outputs that are not derived, and those that derived values need."""
        return self._asked if self.derived else self

    @functools.cached_property
    def _asked(self) -> "Definition":
        return with_inputs(self, self.formulas.terms)

    def derive(self, x: Floats, answers: Answers, source: "Definition | None" = None) -> Answers:
        """The answers for this definition, from those for `source` (by default `asked`) at the designs x (n, d).

        Outputs are found by name, also among the extra ones, and one that is not found is absent. A derived value
        is computed afresh. Where that needs an absent reading, a value under its own name is kept.
        """
        if (source := source or self.asked) is self and not self.derived:
            return answers
        wanted = [part.name for part in self.objectives], [part.name for part in self.constraints]
        given = source.names[len(source.variables) :]
        return derived_answers(answers, given, wanted, self.formulas.terms, self.formulas.values(x))

    @functools.cached_property
    def signs(self) -> Floats:
        """(m,): -1 where an objective is maximised, else 1. See `minimised`, which also knows targets."""
        return locked(np.array([-1.0 if objective.maximize else 1.0 for objective in self.objectives]))

    @functools.cached_property
    def targets(self) -> dict[int, float]:
        """The target of each objective that has one, by its column."""
        return {i: objective.target for i, objective in enumerate(self.objectives) if objective.target is not None}

    def minimised(self, f: Floats) -> Floats:
        """Measured objectives (..., m) so that less is better: negated if maximised, or the distance to a target."""
        costs = f * self.signs
        for column, target in self.targets.items():
            costs[..., column] = np.abs(costs[..., column] - target)
        return costs

    @functools.cached_property
    def _limits(self) -> tuple[Ints, Floats, Floats]:
        """For each finite limit: its column in `g` and then `f`, its value, and the scale, negative if lower."""
        k = len(self.constraints)
        sides = [
            (column, limit, sign * constraint.scale)
            for column, constraint in [
                *enumerate(self.constraints),
                *((k + cast("int", self.outputs[limit.name]), limit) for limit in self.limits),
            ]
            for limit, sign in zip(constraint.interval(), (-1, 1), strict=True)
            if math.isfinite(limit)
        ]
        columns, values, scales = np.array(sides).reshape(-1, 3).T
        return columns.astype(np.intp), values, scales

    def margins(self, g: Floats, f: Floats | None = None) -> Floats:
        """How far constraint values (n, k) lie beyond each limit, over their scale: <= 0 where it is met.

        A range or an equality has two limits, the lower first, so that each margin is as smooth as its constraint.
        The margins of `limits` come last, and need the measured objectives `f` (n, m).
        """
        columns, values, scales = self._limits
        with np.errstate(over="ignore"):
            margins: Floats = (self._limited(g, f).take(columns, axis=1) - values) / scales
        return margins.clip(-_LARGEST_MARGIN, _LARGEST_MARGIN)

    def margin_errors(self, errors: Floats, of_f: Floats | None = None) -> Floats:
        """The standard errors (n, k) of constraint values and (n, m) of objectives, as those of their `margins`."""
        columns, _, scales = self._limits
        return self._limited(errors, of_f).take(columns, axis=1) / np.abs(scales)

    def violation(self, g: Floats, f: Floats | None = None) -> Floats:
        """(n,): the sum of the positive `margins`. A harmony is feasible when it is 0."""
        total: Floats = np.maximum(self.margins(g, f), 0.0).sum(axis=1)
        return total

    def _limited(self, g: Floats, f: Floats | None) -> Floats:
        if self.limits and f is None and len(g):
            raise InputError(f"the objective {self.limits[0].name!r} has a limit, so give `f` as well as `g`")
        return np.hstack([g, np.empty((0, len(self.objectives))) if f is None else f]) if self.limits else g


def with_inputs(definition: Definition, without: Container[str]) -> Definition:
    """A plain definition of the outputs that derived values need, and of all others but those `without`."""
    constraints = [constraint for constraint in definition.constraints if constraint.name not in without]
    plain = Definition(definition.variables, definition.objectives, constraints, noisy=definition.noisy)
    objectives = [objective for objective in definition.objectives if objective.name not in without]
    object.__setattr__(plain, "objectives", (*objectives, *map(Input, definition.formulas.inputs)))  # maybe none
    object.__setattr__(plain, "space", definition.space)
    return plain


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
        ("variables", variables, sizes.VARIABLES),
        ("objectives", objectives, sizes.OBJECTIVES),
        ("constraints", constraints, sizes.CONSTRAINTS),
    ):
        if count > limit:
            raise InputError(f"{count:,} {what} are more than the limit of {limit:,}; use fewer")
