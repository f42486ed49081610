"""Placeholders such as `{{width:8.3f}}`. They are only looked up, and never evaluated."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any, Self

import attrs

from harmonyframe.core.errors import EvaluationFailure, brief, suggestion
from harmonyframe.space.object_labels import stored
from harmonyframe.space.variables import Integer, Permutation, Real, Subset, Value, Variable

SEED = "seed"
"""Unless a variable has this name, it stands for the evaluation's seed."""

_WORD = re.compile(r"[^\W\d]\w*")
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


@attrs.frozen
class Placeholder:
    """One placeholder.

    Attributes:
        text: All of it, as it is written.
        place: Its file and line, or its argument.
        name: The variable.
        item: The index of one item of a list; or what stands between all its items; or None.
        format: How each value is written.
        default: What is written where there is no value.
    """

    text: str
    place: str
    name: str
    item: int | str | None
    format: Format
    default: str | None

    def words(self, design: Mapping[str, Any]) -> list[str]:
        """The text of each value that this stands for."""
        values = _flat(design.get(self.name))
        if isinstance(self.item, int):
            values = values[self.item : self.item + 1]
        try:
            if not values and self.default:
                return [self.format.pad(self.default, ">")]
            return [self.format.write(value) for value in values]
        except ValueError as error:
            raise EvaluationFailure(f"{self.place}: {self.text}: {error}") from None

    def fill(self, design: Mapping[str, Any], line_end: str = "\n") -> str:
        """The text that takes its place. Fields with a width need nothing between them."""
        between = self.item if isinstance(self.item, str) else "" if self.format.width else " "
        return between.replace(r"\n", line_end).replace(r"\t", "\t").join(self.words(design) or [self.format.pad("")])


@attrs.frozen
class Template:
    """A text, as its plain parts and its placeholders."""

    parts: tuple[str | Placeholder, ...]
    line_end: str = "\n"

    @property
    def placeholders(self) -> list[Placeholder]:
        """In order."""
        return [part for part in self.parts if isinstance(part, Placeholder)]

    def fill(self, design: Mapping[str, Any]) -> str:
        """The text for one design."""
        return "".join(part if isinstance(part, str) else part.fill(design, self.line_end) for part in self.parts)

    def arguments(self, design: Mapping[str, Any]) -> list[str]:
        """As arguments of a command: a placeholder that stands alone gives one argument for each value."""
        match self.parts:
            case (Placeholder(item=int() | None) as alone,):
                return alone.words(design)
        return [self.fill(design)]


class TemplateParser:
    """Finds the placeholders of one problem.

    Attributes:
        opening: The mark that starts a placeholder.
        mistakes: What was wrong in the texts so far, each with its place.
    """

    def __init__(self, variables: Iterable[Variable], marks: tuple[str, str]) -> None:
        self.opening = marks[0]
        self.mistakes: list[str] = []
        self._variables: dict[str, Variable] = {SEED: Integer(SEED, 1, 2**31 - 1)} | {v.name: v for v in variables}
        opening, closing = map(re.escape, marks)
        names = "|".join(map(re.escape, sorted(self._variables, key=len, reverse=True)))
        self._pattern = re.compile(
            rf"{opening} *(?P<name>{names})(?:\[(?P<item>[^\]\r\n]+)\])?(?::(?P<format>[<>+ #.\w]+?))?"
            rf"(?:\|(?P<default>[^\r\n]*?))? *{closing}"
            rf"|{opening}(?=(?P<other>[^{opening}{closing}\r\n]{{1,200}}){closing})"
        )
        self._closing = marks[1]

    def parse(self, text: str, place: Callable[[int], str], encoding: str = "utf-8") -> Template:
        """The template of `text`. `place` names a line by its number."""
        ending = re.search(r"\r\n?|\n", text)
        line_end = ending[0] if ending else "\n"
        parts: list[str | Placeholder] = []
        start, counted, line = 0, 0, 1
        for match in self._pattern.finditer(text):
            line, counted = line + text.count(line_end[-1], counted, match.start()), match.start()
            if match["other"]:
                self._suspect(match["other"], place(line))
                continue
            try:
                parts += [text[start : match.start()], self._placeholder(match, place(line), encoding)]
                start = match.end()
            except ValueError as error:
                self.mistakes.append(f"{place(line)}: {match[0]}: {error}")
        return Template(tuple(part for part in [*parts, text[start:]] if part != ""), line_end)

    def _placeholder(self, match: re.Match[str], place: str, encoding: str) -> Placeholder:
        variable, item = self._variables[match["name"]], match["item"]
        form, length = Format.parse(match["format"] or ""), _length(variable)
        if item is not None and length is None:
            raise ValueError(f"{variable.name!r} has one value; leave out [{item}]")
        if item is not None and any(character.isalnum() for character in re.sub(r"\\[nt]", "", item)):
            if not item.isdecimal() or int(item) >= (length or 0):
                raise ValueError(f"the items of {variable.name!r} are numbered from 0 to {(length or 0) - 1}")
            item = int(item)
        if match["default"] is None and variable.when:
            raise ValueError(f"{variable.name!r} can be absent; add what to write then, as in {variable.name}|0")
        form.pad(match["default"] or "")
        for value in _examples(variable):
            try:
                form.write(value).encode(encoding)
            except UnicodeEncodeError:
                raise ValueError(f"{value!r} cannot be written in {encoding}; save the file as UTF-8") from None
        return Placeholder(match[0], place, variable.name, item, form, match["default"])

    def _suspect(self, inside: str, place: str) -> None:
        """Note what was probably meant as a placeholder. Nested lists such as {{1, 2}} and {{a, b}} are left alone."""
        if re.match(r"[^\[]*,", inside) or not (words := _WORD.findall(inside)):
            return
        if self._variables.keys() & set(words):
            fix = "it can only be name[item]:format|default, and is never evaluated"
        elif _WORD.match(inside.strip()) and " " not in re.split(r"[\[:|]", inside.strip())[0]:
            fix = suggestion(words[0], self._variables)
        else:
            return
        self.mistakes.append(
            f"{place}: unknown placeholder {brief(self.opening + inside + self._closing)}; {fix} "
            "(if this text is the simulator's own, choose other `marks`)"
        )


def _length(variable: Variable) -> int | None:
    if isinstance(variable, Permutation | Subset):
        return getattr(variable, "size", None) or len(variable.values)
    return variable.length


def _examples(variable: Variable) -> Iterator[Value]:
    """Values that try a format: all that are listed, or the bounds and one between them."""
    if isinstance(variable, Real | Integer):
        yield from (variable.lower, variable.upper)
        if isinstance(variable, Real):
            yield variable.lower + (variable.step or (variable.upper - variable.lower) / 7)
    else:
        yield from _flat(stored(variable.values))


def _flat(value: Any) -> list[Value]:
    if isinstance(value, list | tuple):
        return [part for item in value for part in _flat(item)]
    return [] if value is None else [value]
