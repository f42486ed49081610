"""A dataclass or attrs class whose annotations state the variables, and whose instances are the designs."""

import dataclasses
import enum
import numbers
import types
import typing
from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar, Generic, Protocol, TypeAlias, TypeVar

import attrs
import numpy as np

from harmonyframe.core.errors import InputError, brief, suggestion
from harmonyframe.space.variables import Binary, Catalogue, Choice, Integer, Permutation, Real, Subset, Variable

_Design = TypeVar("_Design")
_SCALARS = (int, float, str, bool)


class _Dataclass(Protocol):
    __dataclass_fields__: ClassVar[dict[str, Any]]


Instance: TypeAlias = _Dataclass | attrs.AttrsInstance
"""An instance of a dataclass or an attrs class."""


@attrs.frozen
class _Field:
    """`variable` is the one that the annotation states, if any, and `kinds` are the types that it allows."""

    attribute: str
    argument: str
    has_default: bool
    variable: Variable | None
    kinds: tuple[object, ...]

    @property
    def name(self) -> str:
        return self.variable.name if self.variable else self.argument


class DesignClass(Generic[_Design]):
    """Makes instances of `cls` from values by name, and reads them again."""

    def __init__(self, cls: type[_Design]) -> None:
        if not is_design_class(cls):
            raise InputError(f"expected a dataclass or an attrs class, got {brief(cls)}")
        try:
            hints = typing.get_type_hints(cls, include_extras=True)
        except NameError as error:
            raise InputError(
                f"{cls.__name__}: the type of a field cannot be resolved ({error}); define it at the top of the module"
            ) from error
        self.cls = cls
        self.fields = [_Field(*names, *_stated(names[1], hints.get(names[0]))) for names in _arguments(cls)]

    def variables(self) -> list[Variable]:
        """What the fields state. A field that states nothing keeps its default."""
        for field in self.fields:
            if fault := _fault(field):
                raise InputError(f"{self.cls.__name__}.{field.attribute} {fault}")
        return [field.variable for field in self.fields if field.variable]

    def instance(self, values: Mapping[str, object]) -> _Design:
        """A field without a value gets its default, or else None."""
        wanted = (field for field in self.fields if field.name in values or not field.has_default)
        return self.cls(**{field.argument: values.get(field.name) for field in wanted})

    def check(self, names: Collection[str], source: str) -> None:
        """Refuse a field that has no default, and is not among the `names` that `source` has."""
        for field in self.fields:
            if field.name not in names and not field.has_default and not (field.variable and field.variable.when):
                raise InputError(
                    f"{self.cls.__name__}: {source} has no {field.name!r}; {suggestion(field.name, names)}"
                )

    def values(self, design: object) -> dict[str, object]:
        """The variables of an instance, by name."""
        return {field.name: getattr(design, field.attribute) for field in self.fields if field.variable}


@attrs.frozen
class ClassVariables(Sequence[Variable]):
    """The variables that a class states. They keep the class, also through `attrs.evolve`.

    The annotations are read once, here. A worker process gets a script's class without the names that they use.
    """

    cls: type
    maker: DesignClass[object] = attrs.field(init=False, repr=False, eq=False)
    stated: tuple[Variable, ...] = attrs.field(init=False, repr=False)

    @maker.default
    def _read(self) -> DesignClass[object]:
        return DesignClass(self.cls)

    @stated.default
    def _listed(self) -> tuple[Variable, ...]:
        return tuple(self.maker.variables())

    def __getitem__(self, index: Any) -> Any:
        return self.stated[index]

    def __len__(self) -> int:
        return len(self.stated)


def is_design_class(cls: object) -> bool:
    """Whether it is a dataclass or an attrs class, and not an instance of one."""
    return isinstance(cls, type) and (dataclasses.is_dataclass(cls) or attrs.has(cls))


def as_records(designs: object) -> object:
    """Instances whose variables are not named like their fields, as values by name. Anything else stays as it is."""
    if not (isinstance(designs, Sequence) and designs and is_design_class(cls := type(designs[0]))):
        return designs
    try:
        fields = DesignClass[object](cls).fields
    except InputError:  # a plain record can do without its annotations
        return designs
    if all(field.name == field.attribute for field in fields):
        return designs
    return [{f.name: getattr(one, f.attribute) for f in fields} if isinstance(one, cls) else one for one in designs]


def _arguments(cls: type) -> list[tuple[str, str, bool]]:
    """The attribute, the argument's name, and whether there is a default."""
    if attrs.has(cls):
        return [(f.name, f.alias, f.default is not attrs.NOTHING) for f in attrs.fields(cls) if f.init]
    return [
        (f.name, f.name, f.default is not dataclasses.MISSING or f.default_factory is not dataclasses.MISSING)
        for f in dataclasses.fields(cls)
        if f.init
    ]


def _stated(name: str, hint: object) -> tuple[Variable | None, tuple[object, ...]]:
    notes: list[object] = []
    kinds = tuple(_options(hint, notes))
    if variable := next((note for note in notes if isinstance(note, Variable)), None):
        return variable, kinds
    for note in notes:
        if isinstance(note, type) and issubclass(note, Variable):
            raise InputError(f"{name} is annotated with the class {note.__name__}; call it, with a name and its values")
    if kinds == (bool,):
        return Binary(name), kinds
    listed = [_members(kind) for kind in kinds]
    if all(listed) and kinds != (types.NoneType,):
        return Choice(name, [value for members in listed for value in members]), kinds
    return None, kinds


def _options(hint: Any, notes: list[object]) -> list[object]:
    """The members of a union, or the type alone. What `Annotated` adds to them goes into `notes`."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is typing.Annotated:
        notes += arguments[1:]
        return _options(arguments[0], notes)
    if origin in (typing.Union, types.UnionType):
        return [kind for argument in arguments for kind in _options(argument, notes)]
    return _options(hint.__value__, notes) if type(hint).__name__ == "TypeAliasType" else [hint]


def _members(kind: object) -> Sequence[object]:
    if typing.get_origin(kind) is typing.Literal:
        return typing.get_args(kind)
    if isinstance(kind, enum.EnumType):
        return list(kind)
    return (False, True) if kind is bool else (None,) if kind is types.NoneType else ()


def _fault(field: _Field) -> str:
    """Where an instance would not hold what the annotation promises."""
    variable, kinds = field.variable, [kind for kind in field.kinds if kind is not types.NoneType]
    if variable is None:
        example = f'Annotated[float, hf.Real("{field.attribute}", 0, 1)]'
        return "" if field.has_default else f"states no variable; annotate it as in {example}, or give it a default"
    if variable.when and not field.has_default and len(kinds) == len(field.kinds):
        return "is absent from some designs; add `| None` to its type, or give it a default"
    plain = typing.get_origin(kinds[0]) or kinds[0] if len(kinds) == 1 else None
    if isinstance(variable, Permutation | Subset):
        return "holds a list; annotate it as one" if plain in (*_SCALARS, tuple, set, frozenset, np.ndarray) else ""
    if variable.length:
        wrong = plain in (*_SCALARS, list, tuple, set, frozenset)
        return "holds a numpy array; annotate it as one, such as hf.Floats" if wrong else ""
    if isinstance(variable, Real | Integer) and plain in (str, bool):
        return "holds a number; annotate it as one"
    if isinstance(variable, Real) and plain is int:
        return "is an int, but states a real variable; make it a float, or use hf.Integer"
    for value in variable.values if isinstance(variable, Choice | Catalogue) else ():
        if not any(_allows(kind, value) for kind in field.kinds):
            return f"can be {brief(value)}, which its type does not allow; change the type or the values"
    return ""


def _allows(kind: object, value: object) -> bool:
    """False only where it is plain that the type has no such value."""
    if members := _members(kind):
        return value in members
    if kind is str:
        return isinstance(value, str)
    return isinstance(value, numbers.Integral) if kind is int else kind is not float or isinstance(value, numbers.Real)
