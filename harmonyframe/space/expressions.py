"""The language of `rules` and `derived`. A text is parsed into a tree of known operations, and is never executed.

Python's own parser does not serve, since `yield` and `lambda` are common names here. Arrays are unrolled while
parsing, so that every `Term` is one number for each design.
"""

import functools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from harmonyframe.core import limits
from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import InputError, brief, suggestion

EXACT = 1e-12
"""Two sides that differ by this share of their terms are equal: 0.1 + 0.2 is 0.3."""

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<word>[^\W\d]\w*)"""
    r"""|`(?P<name>[^`]+)`|(?P<text>"[^"]*"|'[^']*')|(?P<sign>\*\*|[<>=!]=|\S)"""
)
_WORDS = ("and", "or", "not", "in", "if", "else")
_CONSTANTS = {"pi": math.pi, "true": 1.0, "True": 1.0, "false": 0.0, "False": 0.0}
COMPARISONS = ("<=", ">=", "==", "!=", "<", ">")
_BINDING = {"if": 1, "or": 2, "and": 3, "+": 6, "-": 6, "*": 7, "/": 7, "%": 7, "**": 9, "^": 9} | dict.fromkeys(
    (*COMPARISONS, "in", "not"), 5
)
_HINTS = {"=": "write == to compare", "&": "write `and`", "|": "write `or`", "≤": "write <=", "≥": "write >="}


def _of_all(function: np.ufunc) -> Callable[..., Any]:
    return lambda *values: functools.reduce(function, values)


_OF_ONE = ("sqrt", "exp", "log", "log10", "log2", "abs", "floor", "ceil", "round", "sign", "radians", "degrees")
_ANGLES = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
_FUNCTIONS = dict.fromkeys((*_OF_ONE, *_ANGLES), 1) | {"atan2": 2, "hypot": 2, "pow": 2}
"""How many arguments each takes. They work on each item of an array."""
_TOTALS = ("sum", "mean", "prod", "min", "max", "nonzero")
"""These take any number of values and arrays, and give one value."""
_OPERATIONS: dict[str, Callable[..., Any]] = {name: getattr(np, name) for name in _FUNCTIONS} | {
    "sum": _of_all(np.add),
    "prod": _of_all(np.multiply),
    "min": _of_all(np.minimum),
    "max": _of_all(np.maximum),
    "nonzero": lambda *values: sum(value != 0 for value in values),
    "and": _of_all(np.logical_and),
    "or": _of_all(np.logical_or),
    "not": np.logical_not,
    "if": np.where,
    "/": np.divide,
    "%": np.mod,
}


class Term(NamedTuple):
    """An operation on `parts`. A "number" or a "text" has a `value`, and a "name" has its name there.

    A comparison compares the sum of its parts with 0. A name whose values are no numbers has their `labels`.
    """

    operation: str
    parts: tuple["Term", ...] = ()
    value: Any = None
    labels: Sequence[object] = ()
    size: int = 1
    depth: int = 1

    def of(self, values: Mapping[str, Floats], slack: float = EXACT) -> Any:
        """Its value for each design, or one for all. It can be NaN. True is 1, and `slack` widens <=, >= and ==."""
        if not self.parts:
            return values[self.value] if self.operation == "name" else np.float64(self.value)
        parts = [part.of(values, slack) for part in self.parts]
        with np.errstate(all="ignore"):
            if self.operation not in COMPARISONS:
                return np.asarray(_OPERATIONS[self.operation](*parts), dtype=np.float64)
            total, scale = sum(parts), sum(map(np.abs, parts))
            equal, sign = self.operation in COMPARISONS[:3], self.operation[0]
            near = (np.abs(total) <= (slack if equal else EXACT) * scale) & np.isfinite(total)
            beyond = ((total < 0) & (sign in "<!")) | ((total > 0) & (sign in ">!"))
        return np.asarray(beyond | near if equal else beyond & ~near, dtype=np.float64)

    def names(self) -> Iterator[str]:
        """The names in it, from left to right."""
        if self.operation == "name":
            yield self.value
        for part in self.parts:
            yield from part.names()

    def linear(self) -> dict[str, float] | None:
        """The factor of each name, with the constant under "", or None if it is not linear."""
        if not self.parts:
            return {self.value: 1.0} if self.operation == "name" else {"": self.value}
        numbers = [part.value for part in self.parts if part.operation == "number"]
        parts, factor = [part for part in self.parts if part.operation != "number"], 1.0
        if self.operation == "prod" and len(parts) == 1:
            factor = math.prod(numbers)
        elif self.operation == "/" and self.parts[1].operation == "number" and numbers[0]:
            factor = 1 / numbers[0]
        elif self.operation == "sum":
            parts = list(self.parts)
        else:
            return None
        factors: dict[str, float] = {}
        for part in parts:
            if (inner := part.linear()) is None:
                return None
            for name, value in inner.items():
                factors[name] = factors.get(name, 0.0) + factor * value
        return factors


Meaning: TypeAlias = Term | dict[object, Term]
"""One value, or the items of an array by their index."""


class Parser:
    """Reads one text by precedence climbing.

    Args:
        text: The expression.
        place: Where it stands, for errors.
        lookup: What a name means. For one that is unknown it raises a `LookupError` that says what to do.
    """

    def __init__(self, text: str, place: str, lookup: Callable[[str], Meaning]) -> None:
        self._text, self._place, self._lookup = text, place, lookup
        if len(text) > limits.EXPRESSION_LENGTH:
            raise InputError(f"{place} has more than {limits.EXPRESSION_LENGTH:,} characters; shorten it")
        self._tokens = [
            ("sign" if match[0] in _WORDS else str(match.lastgroup), match[match.lastgroup or 0], match.start())
            for match in _TOKEN.finditer(text)
        ] + [("end", "", len(text))]
        self._next = self._at = self._depth = self._made = 0

    def parse(self) -> Meaning:
        """The whole text."""
        meaning = self._expression(0)
        self._expect("")
        for term in items(meaning):
            self._numeric(term)
        return meaning

    def _mistake(self, message: str) -> InputError:
        start = max(0, self._at - 40)  # `brief` shows 80 characters
        shown = brief(f"...{self._text[start:]}" if start else self._text)
        return InputError(f"{self._place}, character {self._at + 1} of {shown}: {message}")

    def _sign(self) -> str | None:
        kind, token, _ = self._tokens[self._next]
        return token if kind in ("sign", "end") else None

    def _took(self, sign: str) -> bool:
        self._next += (found := self._sign() == sign)
        return found

    def _expect(self, sign: str) -> None:
        _, token, self._at = self._tokens[self._next]
        if not self._took(sign):
            hint = _HINTS.get(token, "write * to multiply, and put a name with spaces or signs in backticks")
            wanted = repr(sign) if sign else "an operator"
            raise self._mistake(f"expected {wanted}, got {token!r}; {hint}" if token else f"{wanted} is missing")

    def _expression(self, binding: int) -> Meaning:
        self._depth += 1
        if self._depth > limits.EXPRESSION_DEPTH:
            raise self._mistake(f"it is nested more than {limits.EXPRESSION_DEPTH} deep; simplify it")
        left, compared = self._operand(), None
        while (power := _BINDING.get(sign := self._sign() or "", 0)) > binding:
            at, self._next = self._tokens[self._next][2], self._next + 1
            if sign == "not":
                self._expect("in")
            right = self._expression(power - (sign in ("**", "^")))
            if sign == "if":
                self._expect("else")
                left = self._each("if", right, left, self._expression(0))
                continue
            self._at = at
            if sign in COMPARISONS:  # a < b < c is a < b and b < c
                link = self._each(sign, left if compared is None else compared, right)
                left = link if compared is None else self._each("and", left, link)
            elif sign in ("in", "not"):
                left = self._term("or", *items(self._each("==", left, right)))
                left = left if sign == "in" else self._term("not", left)
            else:
                left = self._each({"+": "sum", "*": "prod", "**": "pow", "^": "pow"}.get(sign, sign), left, right)
            compared = right if sign in COMPARISONS else None
        self._depth -= 1
        return left

    def _operand(self) -> Meaning:
        kind, token, self._at = self._tokens[self._next]
        self._next += kind != "end"
        if kind == "number":
            return self._number(float(token))
        if kind == "text":
            return Term("text", value=token[1:-1])
        if kind == "word" and self._took("("):
            return self._call(token)
        if kind in ("word", "name"):
            try:
                return self._indexed(self._lookup(token), token)
            except LookupError as error:
                if token in _CONSTANTS:
                    return self._number(_CONSTANTS[token])
                raise self._mistake(str(error)) from None
        if token in ("-", "+"):
            return self._each("prod", self._number(float(f"{token}1")), self._expression(_BINDING["**"] - 1))
        if token == "not":
            return self._each("not", self._expression(_BINDING["=="] - 1))
        if token in ("(", "["):
            listed = self._listed(")" if token == "(" else "]")
            return listed[0] if token == "(" and len(listed) == 1 else dict(enumerate(_flat(listed)))
        hint = "close the quote" if token and token in "`'\"" else "expected a number, a name or '('"
        raise self._mistake(f"{hint}, got {token!r}" if token else "a value is missing at the end")

    def _listed(self, closing: str) -> list[Meaning]:
        listed = [self._expression(0)]
        while self._took(","):
            listed.append(self._expression(0))
        self._expect(closing)
        return listed

    def _call(self, name: str) -> Meaning:
        if name not in _FUNCTIONS and name not in _TOTALS:
            hint = "write log" if name == "ln" else suggestion(name, [*_FUNCTIONS, *_TOTALS])
            raise self._mistake(f"{name!r} is no function; {hint}")
        at, arguments = self._at, self._listed(")")
        self._at, flat = at, _flat(arguments)
        if name == "mean":
            return self._term("/", self._term("sum", *flat), self._number(len(flat)))
        if name in _TOTALS:
            return self._term(name, *flat)
        if len(arguments) != _FUNCTIONS[name]:
            raise self._mistake(f"{name} takes {'one value' if _FUNCTIONS[name] == 1 else 'two values'}; correct it")
        return self._each(name, *arguments)

    def _indexed(self, array: Meaning, name: str) -> Meaning:
        at = self._at
        if not self._took("["):
            return array
        if isinstance(array, Term):
            raise self._mistake(f"{name!r} has one value; an array is a variable or a constraint with a `length`")
        first = None if self._sign() == ":" else self._index()
        sliced = self._took(":")
        last = self._index() if sliced and self._sign() != "]" else None
        self._expect("]")
        self._at, terms = at, list(array.values())
        if sliced and all(end is None or (type(end) is int and abs(end) <= len(terms)) for end in (first, last)):
            if part := terms[first:last]:
                return dict(enumerate(part))
        elif not sliced and type(first) is int and first < 0 and list(array) == list(range(len(terms))):
            first += len(terms)
        if sliced or first not in array:
            raise self._mistake(f"{name!r} has no such item; it has {brief(list(array))}")
        return array[first]

    def _index(self) -> Any:
        index = self._expression(0)
        if not isinstance(index, Term) or index.operation not in ("number", "text"):
            raise self._mistake("an index must be a plain number or text")
        return int(index.value) if index.operation == "number" and index.value.is_integer() else index.value

    def _each(self, operation: str, *arguments: Meaning) -> Meaning:
        """The operation item by item. A single value goes with every item."""
        lengths = sorted({len(argument) for argument in arguments if isinstance(argument, dict)})
        if not lengths:
            return self._term(operation, *_flat(arguments))
        if len(lengths) > 1:
            raise self._mistake(f"the arrays have {lengths[0]} and {lengths[1]} items; make them equally long")
        columns = [items(a) if isinstance(a, dict) else [a] * lengths[0] for a in arguments]
        return {i: self._term(operation, *parts) for i, parts in enumerate(zip(*columns, strict=True))}

    def _term(self, operation: str, *parts: Term) -> Term:
        if operation in ("==", "!=") and any(part.labels for part in parts):
            return self._label_test(operation, *sorted(parts, key=lambda part: not part.labels))
        for part in parts:
            self._numeric(part)
        if operation == "-" or operation in COMPARISONS:
            parts = (parts[0], *(self._term("prod", self._number(-1), part) for part in _addends(parts[1])))
            operation = "sum" if operation == "-" else operation
        if operation == "sum" or operation in COMPARISONS:  # a long sum is wide, and not deep
            parts = tuple(addend for part in parts for addend in _addends(part))
        elif operation in ("and", "or", "prod") and parts[0].operation == operation:
            parts = (*parts[0].parts, *parts[1:])
        term = Term(operation, parts, None, (), 1 + sum(p.size for p in parts), 1 + max(p.depth for p in parts))
        self._made += 1
        if max(term.size, self._made) > limits.EXPRESSION_TERMS or term.depth > limits.EXPRESSION_DEPTH:
            raise self._mistake("it is too large, with its arrays and derived values written out; simplify it")
        return self._number(float(term.of({}))) if all(part.operation == "number" for part in parts) else term

    def _label_test(self, operation: str, name: Term, other: Term) -> Term:
        """In arrays, a value that is no number stands as its position."""
        if other.labels == name.labels:
            return self._term(operation, name._replace(labels=()), other._replace(labels=()))
        if other.operation not in ("number", "text") or other.value not in name.labels:
            hint = suggestion(str(other.value), map(str, name.labels))
            raise self._mistake(f"compare {name.value!r} with one of its values, in quotes; {hint}")
        return self._term(operation, name._replace(labels=()), self._number(name.labels.index(other.value)))

    def _numeric(self, term: Term) -> None:
        if term.labels:
            raise self._mistake(f"{term.value!r} is no number; compare it, as in {term.value} == {term.labels[0]!r}")
        if term.operation == "text":
            raise self._mistake(f"the text {term.value!r} is no number; if it is a name, put it in backticks")

    def _number(self, value: float) -> Term:
        if not math.isfinite(value):
            raise self._mistake(f"this gives {value}; use finite numbers")
        return Term("number", value=float(value))


def items(meaning: Meaning) -> list[Term]:
    """The items of an array, or the one value."""
    return list(meaning.values()) if isinstance(meaning, dict) else [meaning]


def is_constant(name: str) -> bool:
    """Whether the language gives `name` a value, where the problem does not."""
    return name in _CONSTANTS


def _flat(meanings: Sequence[Meaning]) -> list[Term]:
    return [term for meaning in meanings for term in items(meaning)]


def _addends(term: Term) -> tuple[Term, ...]:
    return term.parts if term.operation == "sum" else (term,)
