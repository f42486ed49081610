"""The kinds of decision variable."""

import enum
import math
from collections.abc import Iterable, KeysView, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, ClassVar, TypeAlias, cast

import attrs

from harmonyframe.core import limits
from harmonyframe.core.errors import InputError, brief
from harmonyframe.core.setting_types import ANY_VALUE, Setting
from harmonyframe.space import object_labels
from harmonyframe.space.named import Part

Value: TypeAlias = bool | int | float | str
"""What a plain variable can take. For the types of arrays, orders and objects, state the variables in a class."""

Length: TypeAlias = Annotated[
    int | None, Setting("Makes it an array of this many values.", least=1, most=limits.VARIABLES)
]


@attrs.frozen(repr=False, eq=False)
class _Variable(Part):
    when: Annotated[
        Mapping[str, Sequence[Annotated[object, ANY_VALUE]]] | None,
        Setting("It exists only when each variable named here has one of the values listed for it.", nonempty=True),
    ] = attrs.field(default=None, kw_only=True, eq=object_labels.stored_conditions)
    was: Annotated[
        Sequence[Annotated[object, ANY_VALUE]] | Annotated[object, ANY_VALUE] | None,
        Setting("Its value in earlier evaluations that lack it."),
    ] = attrs.field(default=None, kw_only=True, eq=lambda _: None)


@attrs.frozen(repr=False, eq=False)
class Real(_Variable):
    """A real number from `lower` to `upper`, both included. Equal bounds fix it."""

    tag: ClassVar[str] = "real"
    lower: Annotated[float, Setting("The lowest value.")]
    upper: Annotated[float, Setting("The highest value.")]
    log: Annotated[bool, Setting("Search on a logarithmic scale.")] = attrs.field(default=False, kw_only=True)
    step: Annotated[float | None, Setting("Only `lower` and whole steps above it.", above=0)] = attrs.field(
        default=None, kw_only=True
    )
    length: Length = attrs.field(default=None, kw_only=True)

    def validate(self) -> None:
        if not math.isfinite(self.upper - self.lower):
            raise ValueError(f"the range of {self.name!r} overflows; narrow its bounds")
        _check_range(self)
        if self.log and self.lower <= 0:
            raise ValueError(f"{self.name!r} has a log scale, so lower ({self.lower}) must be above 0")
        if self.log and self.step:
            raise ValueError(f"{self.name!r} has both a step and a log scale; remove one, or make it a catalogue")


@attrs.frozen(repr=False, eq=False)
class Integer(_Variable):
    """A whole number from `lower` to `upper`, both included. Functions see an `int`."""

    tag: ClassVar[str] = "integer"
    lower: Annotated[int, Setting("The lowest value.", least=-(2**52), most=2**52)]
    upper: Annotated[int, Setting("The highest value.", least=-(2**52), most=2**52)]
    step: Annotated[int | None, Setting("Only `lower` and whole steps above it.", least=1)] = attrs.field(
        default=None, kw_only=True
    )
    length: Length = attrs.field(default=None, kw_only=True)

    def validate(self) -> None:
        _check_range(self)


def _as_listed(values: Iterable[object]) -> Sequence[Value]:
    """Any objects can be listed. To a type checker they are read back as `Value`, which programs rely on."""
    return cast("Sequence[Value]", list(values) if isinstance(values, enum.EnumType | KeysView) else values)


@attrs.frozen(repr=False, eq=False)
class _Listed(_Variable):
    values: Annotated[Sequence[Annotated[Value, ANY_VALUE]], Setting("The values to choose from.", nonempty=True)] = (
        attrs.field(converter=_as_listed, eq=object_labels.stored)
    )

    def __attrs_post_init__(self) -> None:
        most = limits.LISTED if hasattr(self, "length") else limits.VARIABLES  # an order has a column for each value
        sliceable = isinstance(self.values, range | list | tuple) or bool(getattr(self.values, "shape", ()))
        if sliceable and len(self.values[: most + 1]) > most:  # before any item is looked at; `len` alone can overflow
            fix = "list fewer, or make it an integer variable" if most == limits.LISTED else "list fewer"
            raise InputError(f"{type(self).__name__}: {self.name!r} has more than {most:,} values; {fix}")
        super().__attrs_post_init__()

    def validate(self) -> None:
        seen: dict[object, object] = {}
        for value, cell in zip(self.values, object_labels.stored(self.values), strict=True):
            if cell in seen or ("object", id(value)) in seen:
                first = brief(seen.get(cell, value))
                also = "" if first == brief(value) else f" (it equals {first})"
                raise ValueError(f"{self.name!r} lists {brief(value)} twice{also}; remove one")
            seen[cell] = seen["object", id(value)] = value


@attrs.frozen(repr=False, eq=False)
class Catalogue(_Listed):
    """One of an ordered list, such as stock sizes: values next to each other are taken to be alike."""

    tag: ClassVar[str] = "catalogue"
    length: Length = attrs.field(default=None, kw_only=True)


@attrs.frozen(repr=False, eq=False)
class Choice(_Listed):
    """One of an unordered list, such as materials: a step leads to any other value equally."""

    tag: ClassVar[str] = "choice"
    length: Length = attrs.field(default=None, kw_only=True)
    descriptors: Annotated[
        Mapping[str, Sequence[float]] | Sequence[Sequence[float]] | None,
        Setting(
            "Numbers that tell models which values are alike: a list for each, by name or in order.", nonempty=True
        ),
    ] = attrs.field(default=None, kw_only=True)

    def validate(self) -> None:
        super().validate()
        if (rows := self.descriptors) is None:
            return
        labels, place = [str(cell) for cell in object_labels.cells_of(self.values)], f"descriptors of {self.name!r}"
        if isinstance(rows, Mapping):  # a table may describe more values than are in use
            if lacking := [label for label in labels if label not in rows]:
                raise ValueError(f"{place} lack {lacking[0]!r}; they have {brief(list(rows))}")
            rows = tuple(rows[label] for label in labels)
        if len(rows) != len(labels):
            raise ValueError(f"{place} are {len(rows)} lists; give one for each of its {len(labels)} values")
        for label, row in zip(labels, rows, strict=True):
            if len(row) != len(rows[0]):
                counts = f"{len(rows[0])} numbers for {labels[0]!r} and {len(row)} for {label!r}"
                raise ValueError(f"{place} have {counts}; give the same number for each")
        object.__setattr__(self, "descriptors", rows)


@attrs.frozen(repr=False, eq=False)
class Binary(_Variable):
    """On or off. Functions see a `bool`."""

    tag: ClassVar[str] = "binary"
    length: Length = attrs.field(default=None, kw_only=True)

    @property
    def values(self) -> Sequence[Value]:
        """False, then true."""
        return (False, True)


# `Definition.variables` only ever holds the five kinds above. A type checker takes the two below for choices, so
# that a program which handles those five has handled every `Variable`.
if TYPE_CHECKING:
    _Items = Choice
else:
    _Items = _Listed


@attrs.frozen(repr=False, eq=False)
class Permutation(_Items):
    """All of `values`, in an order that the search chooses. Functions see a list."""

    tag: ClassVar[str] = "permutation"


@attrs.frozen(repr=False, eq=False)
class Subset(_Items):
    """Some of `values`. Functions see a list of the chosen ones, in the order in which they are listed here."""

    tag: ClassVar[str] = "subset"
    size: Annotated[int | None, Setting("How many are chosen; by default any number.", least=1)] = attrs.field(
        default=None, kw_only=True
    )

    def validate(self) -> None:
        super().validate()
        if self.size is not None and self.size > len(self.values):
            raise ValueError(f"size ({self.size}) of {self.name!r} exceeds its {len(self.values)} values; lower it")


Variable: TypeAlias = Real | Integer | Catalogue | Choice | Binary | Permutation | Subset


def steps_of(variable: Real | Integer) -> tuple[int, Fraction | int, Fraction | int]:
    """How many values it has (0 if it is continuous), the lowest, and the step, as the fractions that were meant."""
    if isinstance(variable, Integer):
        return (variable.upper - variable.lower) // (variable.step or 1) + 1, variable.lower, variable.step or 1
    if variable.step is None:
        return int(variable.lower == variable.upper), 0, 0
    lower, upper, step = map(_meant, (variable.lower, variable.upper, variable.step))
    return math.floor((upper - lower) / step + Fraction(1, 10**9)) + 1, lower, step


def _meant(number: float) -> Fraction:
    """1/10 for 0.1, and 1/3 for 0.333..."""
    simple = Fraction(number).limit_denominator(1000)
    return simple if math.isclose(simple, number, rel_tol=4e-16) else Fraction(repr(number))


def _check_range(variable: Real | Integer) -> None:
    name, lower, upper = variable.name, variable.lower, variable.upper
    if lower > upper:
        raise ValueError(f"lower ({lower}) of {name!r} is above upper ({upper}); swap them")
    count = steps_of(variable)[0]
    if count > limits.LEVELS:
        fix = "make its step larger" if variable.step else "make it a real variable"
        raise ValueError(f"{name!r} has more than {limits.LEVELS:,} values; {fix}")
    if variable.step and count == 1 and lower < upper:
        raise ValueError(f"step ({variable.step}) of {name!r} is more than its range, {lower} to {upper}; lower it")
    if isinstance(variable, Real) and variable.step and variable.step < 4 * math.ulp(max(-lower, upper)):
        raise ValueError(f"step ({variable.step}) of {name!r} is lost in rounding at these bounds; make it larger")
