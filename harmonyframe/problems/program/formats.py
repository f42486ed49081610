"""How one value is written into a simulator's input."""

import re
from decimal import Decimal
from typing import Self

import attrs

from harmonyframe.space.variables import Value

_FORMAT = re.compile(r"([<>]?)([+ ]?#?0?)([1-9][0-9]{0,2})?(\.[0-9]{1,2})?([dfeEDgGs]?)")
_FEWEST_DIGITS = 3
"""A number that must be rounded to fewer significant digits does not fit its field."""


@attrs.frozen
class Format:
    """Python's notation for formats, with Fortran's `D`. A width is exact: what is wider is a `ValueError`."""

    align: str = ""
    flags: str = ""
    width: int = 0
    precision: str = ""
    kind: str = ""

    @classmethod
    def parse(cls, text: str) -> Self:
        """The format that a placeholder has after its colon."""
        if not (match := _FORMAT.fullmatch(text)):
            raise ValueError(f"{text!r} is no format; write one such as 8, 5d, 10.3f, 12.4E, 12.4D or <8s")
        align, flags, width, precision, kind = match.groups("")
        return cls(align, flags, int(width or 0), precision, kind)

    def write(self, value: Value) -> str:
        """`value` as text."""
        if isinstance(value, bool) and self.kind in ("", "s"):
            value = str(value).lower()
        if isinstance(value, str):
            if self.flags or self.precision or self.kind not in ("", "s"):
                raise ValueError(f"{value!r} is text, and the format is for numbers; give only a width")
            return self.pad(value)
        if self.kind == "d":
            if value != int(value):
                raise ValueError(f"{value!r} is no whole number; use the format .0f to round it")
            value = int(value)
        if isinstance(value, float) and self.width and not (self.flags or self.precision or self.kind):
            return self.pad(_fitted(value, self.width), ">")
        kind = {"D": "E", "s": ""}.get(self.kind, self.kind) or ("g" if self.precision else "")
        text = format(value, f"{self.align}{self.flags}{self.width or ''}{self.precision}{kind}")
        return self.pad(text.replace("E", "D") if self.kind == "D" else text)

    def pad(self, text: str, align: str = "<") -> str:
        """`text`, filled up to the width."""
        if len(text) > self.width > 0:
            raise ValueError(
                f"{text!r} needs {len(text)} columns, and its field has {self.width}; "
                "widen the field, write fewer digits, or narrow the variable"
            )
        return text.rjust(self.width) if (self.align or align) == ">" else text.ljust(self.width)


def _fitted(value: float, width: int) -> str:
    """As many digits as fit. There is always a point, since Fortran would otherwise place one by its format."""
    exact = Decimal(repr(value)).normalize()
    for digits in range(max(len(exact.as_tuple().digits), _FEWEST_DIGITS), _FEWEST_DIGITS - 1, -1):
        number = Decimal(f"{exact:.{digits - 1}e}").normalize()
        plain, (mantissa, exponent) = f"{number:f}", f"{number:e}".split("e")
        scientific = f"{mantissa if '.' in mantissa else mantissa + '.'}E{int(exponent)}"
        forms = (plain, re.sub(r"^(-?)0\.", r"\1.", plain)) if "." in plain else (f"{plain}.0", f"{plain}.")
        for text in (*forms, scientific):
            if len(text) <= width:
                return text
    return scientific
