"""Reading numbers out of whatever holds them: text, tensors, quantities, masked arrays and nested lists."""

import enum
import math
import numbers
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

NUMBER = (
    r"[+-]?(?:0[xX][0-9a-fA-F]+(?:\.[0-9a-fA-F]*)?[pP][+-][0-9]+|(?:[0-9]+\.[0-9]*|\.[0-9]+)[+-][0-9]{3}(?![0-9.])"
    r"|(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:(?:[eEdD][+-]?|[qQ][+-])[0-9]+)?)"
)
"""A number as programs print it. C has `0x1.8p+1`; Fortran has `1.0D+02`, and leaves the letter out of `1.0-100`."""
NOT_FINITE = r"[+-]?(?i:inf(?:inity)?|[qs]?nan[qs]?(?:\(\w*\))?|1\.#[a-z]+[0-9]*(?:e[+-]0+)?)"
"""Infinity and NaN. The C libraries of Windows write `1.#INF00` and `-nan(ind)`."""

_NUMBER = re.compile(rf"({NOT_FINITE})|{NUMBER}")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:[{other} '\u2019\u00a0\u2009\u202f][0-9]{{3}})+(?![0-9{other}])")
    for mark, other in (".,", ",.")
}
_NOT_AVAILABLE = ("NAType", "NaTType", "MaskedConstant")
_PLAIN = frozenset({float, int, np.float64})


class _Masked:
    def __repr__(self) -> str:
        return "masked"


def number_in(text: str) -> float | None:
    """The number that all of `text` is, with a decimal point and no separator of thousands; or None."""
    text = text.strip().replace("\u2212", "-").lower()
    if not (match := _NUMBER.fullmatch(text)):
        return None
    if match[1]:
        return math.nan if "inf" not in text else -math.inf if text[0] == "-" else math.inf
    try:
        return float.fromhex(text) if "x" in text else float(re.sub(r"[dq]|(?<=[0-9.])(?=[+-])", "e", text))
    except OverflowError:
        return -math.inf if text[0] == "-" else math.inf


def numbers_by_mark(text: str) -> dict[str, float]:
    """What `text` is worth with each decimal mark, `.` and `,`, under which it is a finite number."""
    text, numbers = text.strip().replace("\u2212", "-"), {}
    for mark, other in (".,", ",."):
        end = grouped.end() if (grouped := _GROUPED[mark].match(text)) else 0
        plain = re.sub(r"[^0-9+-]", "", text[:end]) + text[end:]
        if other not in plain and (number := number_in(plain.replace(mark, "."))) is not None and math.isfinite(number):
            numbers[mark] = number
    return numbers


def is_missing(cell: object) -> bool:
    """Whether `cell` stands for no value: None, NaN, a masked value, or pandas' NA."""
    if isinstance(cell, float | np.floating):
        return bool(cell != cell)
    return cell is None or isinstance(cell, _Masked) or type(cell).__name__ in _NOT_AVAILABLE


def number_of(cell: Any) -> float | None:
    """One cell as a float; NaN if it is missing, complex, or other text than a number; None if it is no value."""
    if is_missing(cell):
        return math.nan
    if isinstance(cell, str | bytes):
        number = number_in(cell if isinstance(cell, str) else cell.decode(errors="replace"))
        return math.nan if number is None else number
    if isinstance(cell, np.datetime64 | np.timedelta64):
        return None
    try:
        number_or_complex = complex(cell)
    except OverflowError:
        return math.inf if cell > 0 else -math.inf
    except ValueError:  # a signalling NaN
        return math.nan
    except TypeError:
        return None
    return math.nan if number_or_complex.imag else number_or_complex.real


def unwrapped(value: Any, units: set[str] | None = None) -> Any:
    """`value` without its unit, which is added to `units`, and off its device and its graph of gradients."""
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        if units is not None:
            units.add(str(value.units))
        value = value.magnitude
    for method in ("detach", "cpu", "as_py", "to_pylist"):
        if hasattr(type(value), method):
            value = getattr(value, method)()
    return value


def cells_of(value: Any, units: set[str] | None = None) -> NDArray[Any]:
    """`value` as an array of real numbers, or else of objects for `number_of`.

    Raises:
        ValueError: Its parts are of unequal length.
    """
    if type(value) in _PLAIN or (type(value) in (list, tuple) and _PLAIN.issuperset(map(type, value))):
        return np.asarray(value)
    value = unwrapped(value, units)
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return _stacked([cells_of(part, units) for part in value])
    if isinstance(value, np.ma.MaskedArray):
        data = cells_of(np.asarray(value), units).reshape(value.shape)
        return np.where(mask, _boxed(_Masked()), data) if (mask := np.ma.getmaskarray(value)).any() else data
    if hasattr(value, "dims") and hasattr(value, "data"):  # xarray, which may hold a quantity
        return cells_of(value.data, units)
    if not any(hasattr(value, protocol) for protocol in ("__array__", "__array_interface__", "tolist", "numpy")):
        return np.asarray(value) if isinstance(value, bool) else _boxed(value)
    array = _array(value)
    if array.dtype.kind in "fiub":
        return array
    if array.dtype.kind in "mM":  # their number depends on a unit that nobody has named
        return _boxed(value)
    if array.dtype.kind == "O" and not array.ndim and array.item() is value:
        return array
    return cells_of(array.tolist(), units)


def simple(cell: Any) -> bool | int | float | str | None:
    """One cell as a plain boolean, number or text; None if it is none of them."""
    if isinstance(cell, enum.Enum):
        return cell.value if isinstance(cell.value, str) else cell.name
    if isinstance(cell, str | os.PathLike):
        return str(cell)
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if isinstance(cell, numbers.Integral) and not isinstance(cell, np.timedelta64):
        return int(cell)
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return cell.isoformat() if hasattr(cell, "isoformat") else number_of(cell)


def _array(value: Any) -> NDArray[Any]:
    if hasattr(value, "__array__") or hasattr(value, "__array_interface__"):
        try:
            return np.asarray(value)
        except (TypeError, RuntimeError):  # on a GPU, or of a type that numpy lacks
            if not hasattr(value, "tolist"):
                return _boxed(value)
    return cells_of(value.tolist() if hasattr(value, "tolist") else value.numpy())


def _boxed(value: object) -> NDArray[Any]:
    box = np.empty((), dtype=object)
    box[()] = value
    return box


def _stacked(parts: list[NDArray[Any]]) -> NDArray[Any]:
    """Parts side by side. Axes of length one do not matter, and one missing value stands for a whole part."""
    if len({part.shape for part in parts}) > 1:
        parts = [part.squeeze() for part in parts]
        shape = max((part.shape for part in parts), key=math.prod)
        for part in parts:
            if part.shape != shape and (part.ndim or math.isfinite(number_of(part.item()) or 0.0)):
                raise ValueError("parts of unequal length")
        parts = [np.broadcast_to(part, shape) for part in parts]
    if len({part.dtype.kind for part in parts}) > 1:
        parts = [part.astype(object) for part in parts]
    return np.stack(parts) if parts else np.empty(0)
