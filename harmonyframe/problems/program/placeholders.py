"""Placeholders such as `{{width:8.3f}}`. They are only looked up, and never evaluated."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import attrs

from harmonyframe.core.errors import EvaluationFailure, brief, suggestion
from harmonyframe.problems.program.formats import Format
from harmonyframe.space.object_labels import stored
from harmonyframe.space.variables import Integer, Permutation, Real, Subset, Value, Variable

SEED = "seed"
"""Unless a variable has this name, it stands for the evaluation's seed."""

_WORD = re.compile(r"[^\W\d]\w*")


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


class Parser:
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
