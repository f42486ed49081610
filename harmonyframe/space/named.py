"""What variables and constraints share: a name and, as a column of an array, an order or a subset, their whole."""

from collections.abc import Mapping
from typing import Annotated, Any, SupportsIndex, TypeAlias

import attrs

from harmonyframe.core.setting_types import Setting
from harmonyframe.core.settings import Declared, fields_of

Name: TypeAlias = Annotated[str, Setting("The name in functions, results and plots.")]


class _WithWhole(Declared):
    """The whole is no attrs field, so that `attrs.asdict` gives only what the class can be made from."""

    __slots__ = ("_whole",)


@attrs.frozen(repr=False, eq=False)
class Part(_WithWhole):
    """Something named in a problem. A column's whole counts in comparisons, and goes with it into copies."""

    name: Name

    def __repr__(self) -> str:
        settings = ((field.name, getattr(self, field.attribute)) for field in fields_of(type(self)))
        return f"{type(self).__name__}({', '.join(f'{key}={v!r}' for key, v in settings if v is not None)})"

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if type(other) is type(self) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        if (whole := whole_of(self)) is None:
            return super().__reduce_ex__(protocol)
        return column_of, (whole, type(self), attrs.asdict(self, recurse=False))

    def _key(self) -> tuple[object, ...]:
        values = ((field.eq_key, getattr(self, field.name)) for field in attrs.fields(type(self)))
        return whole_of(self), *(key(value) if key else value for key, value in values)


def whole_of(part: Part) -> Any:
    """The array, order or subset of which `part` is a column, or None."""
    return getattr(part, "_whole", None)


def column_of(whole: Part | None, kind: type[Part], fields: Mapping[str, object]) -> Part:
    """A column of `whole`. The `fields` are not checked again, so that all columns share one list of values."""
    column = object.__new__(kind)
    for name, value in {**fields, "_whole": whole}.items():
        object.__setattr__(column, name, value)
    return column
