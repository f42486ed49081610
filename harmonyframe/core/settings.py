"""Classes whose attrs fields are settings: checked on construction, and readable from a config."""

import functools
import typing
from abc import ABC

import attrs

from harmonyframe.core.errors import InputError, StrategyError
from harmonyframe.core.setting_types import Setting, Shape, shape_of


@attrs.frozen
class Field:
    """One setting of a class. `default` is `attrs.NOTHING` when it is required."""

    name: str
    attribute: str
    shape: Shape
    help: str
    default: object

    @property
    def required(self) -> bool:
        """Whether the caller must give a value."""
        return self.default is attrs.NOTHING


@functools.cache
def _fields_of(cls: type) -> tuple[Field, ...]:
    if not attrs.has(cls):
        return ()
    try:
        hints = typing.get_type_hints(cls, include_extras=True)
    except NameError as error:
        raise StrategyError(
            f"{cls.__name__}: the type of a field cannot be resolved ({error}); "
            "import it at the top of the module, outside `if TYPE_CHECKING`"
        ) from error
    fields = []
    for field in attrs.fields(cls):
        if not field.init:
            continue
        hint = hints.get(field.name, object)
        setting = next((a for a in typing.get_args(hint) if isinstance(a, Setting)), Setting())
        default = field.default
        if hasattr(default, "factory"):
            default = None if default.takes_self else default.factory()
        fields.append(Field(field.alias, field.name, shape_of(hint, setting), setting.help, default))
    return tuple(fields)


def fields_of(cls: type) -> tuple[Field, ...]:
    """The settings of `cls`, in order. A class that does not use attrs has none."""
    return _fields_of(cls)


class Configurable(ABC):  # noqa: B024 - the interfaces below it add the abstract methods
    """Base of every attrs class whose fields are checked against their annotations when it is made.

    Lists become tuples and numpy numbers become Python's, so equal settings give equal objects.
    """

    __slots__ = ()
    _named_in_errors: typing.ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        owner = type(self).__name__ if self._named_in_errors else ""
        for field in fields_of(type(self)):
            value = field.shape.conform(getattr(self, field.attribute), f"{owner}.{field.name}".lstrip("."))
            object.__setattr__(self, field.attribute, value)
        try:
            self.validate()
        except ValueError as error:
            raise InputError(f"{owner}: {error}" if owner else str(error)) from error

    def validate(self) -> None:  # noqa: B027 - optional
        """Override to check settings against each other; raise `ValueError` with the values and the fix."""


class Declared(Configurable):
    """Plain data that a config gives as a table. `tag` is its `type` key, where several can stand."""

    __slots__ = ()
    tag: typing.ClassVar[str] = ""


class Strategy(Configurable):
    """Base of everything that is registered under a name, and that a config gives as `{ name = ... }`."""

    __slots__ = ()
