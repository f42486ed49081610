"""The values that a user's regular expression finds. Each is a whole number, and a broken one is not passed over."""

import bisect
import contextlib
import re
from collections.abc import Iterator

from harmonyframe.tables.numbers import NOT_FINITE, NUMBER, number_in, numbers_by_mark

_NEAR = 80
"""How many characters around a value are looked at. A bound keeps the time linear in the size of the text."""

# These look at the user's pattern.
_SYNTAX = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?(?!P<)|[()]", re.DOTALL)
_PADDING = re.compile(r"(?:(?:\\[ st+-]|[ -]|\[(?:[ +-]|\\[st+-])+\])(?:[*+?]|\{[0-9,]*\})?)*$")
_OTHER_NUMBER = re.compile(
    r"(?:(?:\\s| )[*+]?)*((?:(?:\\[d.]|-(?=\?)|\[(?:[0-9.eEdD+-]|\\[d.+-])+\])[*+?]*(?!\{))+)|\\.|\[(?:\\.|[^\]\\])*\]"
)
_BEFORE_LITERAL = r"(?!\.)(?:\\s[*?]| [*?]|\(\?[:=](?:[^)]*\|)?|\[[^\]]*?|\\)*"

# These look at the output.
_WORD = re.compile(r"\b[^\W\d]\w*")
_NEXT_WORD = re.compile(rf"[ \t=:]{{0,{10 * _NEAR}}}")
_TOKEN = re.compile(rf"(?!(?<=[^\W\d]|\.)\.|(?<=[^\W\d]|-)-){NUMBER}")  # not the end of `No.5`, `run-5` or `...5`
_UNIT = re.compile(rf"{NUMBER} ?([^\W\d]{{1,4}})\b")
_DIGITS = "0123456789.,'\u2019\u00a0\u2009\u202f"
_BROKEN = rf"(?<!\*)\*{{2,}}(?!\*)|(?<![\w.]){NOT_FINITE}(?!\w)"
_NO_VALUE = r"(?i:n/?a|none|null|undefined|error|failed|diverged|overflow|\?+)(?![ \t]*\w)"
_ALL_WELL = re.compile(r"(?i)(?:ok(?:ay)?|done|pass(?:ed)?|converged|finished|completed?|success\w*|written|saved)\W*")
_PLAIN_UNIT = {
    "K": re.compile(r"(?:\bT(?:_\w+|max|min|in|out|\d+)?\b|(?i:(?<![a-z])temp))[^\d\n]*\Z"),
    "m": re.compile(r"(?i)(?:length|height|depth|radius|diameter|distance|deflection|displacement)[^\d\n]*\Z"),
}
"""Letters that could be a factor, each with the labels after which it can only be a unit."""
_GOES_ON = re.compile(
    r"[.:/_^][0-9]|\.?#|[+-][0-9]+(?![0-9.])|(?<=0)inf|-$"  # 1.2.3, 1:30, 1/3, 1.#INF, Nastran's 1.5-3
    r"| ?[+-] ?[0-9.]+(?:e[+-][0-9]+)?[ij]\b| ?[x*\u00d7] ?10[*^\u207b]| [eE][+-][0-9]"  # 3 + 4i, 3 x 10^4, 3 E+04
    r"| ?[x\u00d7\u00b7] ?10[\u00b2\u00b3\u00b9\u2070-\u2079]|\*\^|\([0-9]+\)e"  # raised digits, 3*^4, 1.23(4)e5
    r"|(?<=1\.0e[+-][0-9]{2}) \*$"  # MATLAB's common factor of a matrix
    r"|(?!k[gmJNW]|m(?:[ms/]|in|ol)|[kMG]?Pa|psi|ft)(?:[TGMKkmu\u00b5\u03bcnpf]|[eEdDij]\b|[^\W\d]+[0-9])",  # 4.7k, 3R3
    re.MULTILINE,
)


class Pattern:
    """A regular expression, as what stands before its group, the group, and what stands after it."""

    def __init__(self, pattern: str) -> None:
        self._regex = re.compile(pattern, re.MULTILINE)
        start, end, depth = len(pattern), len(pattern), 0
        for part in _SYNTAX.finditer(pattern):
            if part[0] == "(" or (depth and part[0] == "(?"):
                start, depth = min(start, part.start()), depth + 1
            elif depth and part[0] == ")" and not (depth := depth - 1):
                end = part.end()
        self._before, self._group, self._after = pattern[:start], pattern[start:end], pattern[end:]
        self._label = _PADDING.sub("", self._before, count=1)
        self._last_word = "".join(_WORD.findall(_SYNTAX.sub(" ", self._label))[-1:])
        self._drops_sign = bool(re.search("[-\u2212]", re.sub(r"\w-\w", "", self._before)))

    def cells(self, text: str, take: str, *, number: bool) -> Iterator[tuple[int, str, str]]:
        """The line and text of each value that `take` needs, and why it must not be taken, if there is a reason."""
        hits = [hit for hit in self._regex.finditer(text) if _span(hit)[0] >= 0 and not _splits_a_word(hit)]
        if number or (hits and number_in(self._whole(hits[0])[0]) is not None):
            hits = sorted([*hits, *self._missed(text, hits, take)], key=_span)
        ends = {"first": hits[:1], "last": hits[-1:]}
        units = {unit[1] for hit in hits if (unit := _UNIT.match(text, _span(hit)[0]))} if take not in ends else set()
        scaled = len({re.sub(r"^[GMkcmu\u00b5\u03bcnp](?=.)", "", unit) for unit in units}) < len(units)
        line, counted = 1, 0
        for hit in ends.get(take, hits):
            start, end = _span(hit)
            line, counted = line + text.count("\n", counted, start), start
            if hit.re is not self._regex:
                doubt = "stands where the value does, but the pattern does not match it"
                yield line, text[start:end], "" if re.fullmatch(_BROKEN, text[start:end]) else doubt
            else:
                cell, doubt = self._whole(hit)
                yield (
                    line,
                    cell,
                    f"is among values in the units {sorted(units)}; print them in one" if scaled else doubt,
                )

    def _missed(self, text: str, hits: list[re.Match[str]], take: str) -> Iterator[re.Match[str]]:
        """The places at which the pattern fails only because of a value: NaN, stars, or a number of another form.

        They are found by the same pattern with a wider group. A group may also be a filter on purpose, so anything but
        NaN and stars counts only after the same label as a true match. A mere word counts only after such a match.
        """
        assigned, padding = self._label.endswith(("=", ":")), self._before[len(self._label) :]
        value = rf"{_BROKEN}|(?<![\w.])(?:{_NO_VALUE}|[+-]?\.?[0-9][\w.+-]{{0,{_NEAR}}})"
        value += rf"|\S{{0,{_NEAR}}}" if assigned else ""
        space = rf"(?:{padding})?[ \t]{{0,{_NEAR}}}" if padding or assigned else ""
        if not (self._group or padding):
            return
        starts, labels = [hit.start() for hit in hits], set(map(_label_of, hits))
        with contextlib.suppress(re.error):  # such as a group in a look-behind
            label, after = (_OTHER_NUMBER.sub(_widened, part) for part in (self._label, self._after))
            for hit in re.finditer(f"{label}{space}({value}){after}", text, re.MULTILINE):
                start, earlier = hit.start(1), bisect.bisect(starts, hit.start(1))
                if start < 0 or _splits_a_word(hit):
                    continue
                if earlier and start <= (found := _span(hits[earlier - 1]))[1]:
                    continue  # within a true match
                if earlier and hit.start() < found[1] and "\n" not in text[found[1] : start]:
                    continue  # the same match, run on along its line
                cell, alone = hit[1], hit[0].strip() == hit[1]
                if re.fullmatch(_BROKEN, cell):
                    counts = not (alone and "*" in cell) and not _is_decoration(text, hit.start(), start)
                elif alone or _label_of(hit) not in labels:
                    counts = False
                elif number_in(cell) is None:
                    counts = bool(earlier and (assigned or _label_of(hit))) and not _ALL_WELL.fullmatch(cell)
                else:
                    counts = cell[0] == "-" or assigned or bool(_label_of(hit) and not cell.isdigit())
                    counts &= take == "last" or not self._drops_sign
                if counts:
                    yield hit

    def _whole(self, hit: re.Match[str]) -> tuple[str, str]:
        """The value of a match, with the rest of its number; and what is wrong with it."""
        text, (start, end) = hit.string, _span(hit)
        if not self._group:
            end = start + len(word[0].rstrip(",;)]")) if (word := re.compile(r"\S+").match(text, start)) else start
        cell = text[start:end].strip()
        start, end = (start := text.find(cell, start)), start + len(cell)
        if self._last_word and (label := text.rfind(self._last_word, hit.start(), start)) >= 0:
            skipped = re.compile(rf"[ \t=:]*({_BROKEN})").match(text, label + len(self._last_word), start)
            if skipped and not _is_decoration(text, label, skipped.start(1)):
                return skipped[1], ""  # as when `MASS\D+` runs over a NaN, to the next number
        token = re.compile(NUMBER).match(text, start)
        if not token or token.end() < end - cell.endswith("."):
            return cell if self._group else cell.removesuffix("."), ""
        counted = self._group.endswith("})") and text[end : end + 1] in tuple("0123456789.+-*")  # a field's width
        named = re.match(_BEFORE_LITERAL + re.escape(text[end : end + 1] or "\0"), self._after)
        if (counted or named) and not text[end : token.end()].strip(_DIGITS):
            cell = token[0][: end - start]
        else:
            cell, end = token[0], token.end()
            rest = re.split(r"[\s,;]", text[end : end + _NEAR])[0]
            unit = _PLAIN_UNIT.get(rest.rstrip(".)]"))
            if (more := _GOES_ON.match(text, end)) and not (unit and unit.search(text, max(0, start - _NEAR), start)):
                whole = cell + max(more[0], rest, key=len)
                return whole, "is no finite number; if it ends in a unit, write that into the pattern"
        return self._with_neighbours(text, start, end, cell, open_ended=not (counted or named))

    def _with_neighbours(self, text: str, start: int, end: int, cell: str, *, open_ended: bool) -> tuple[str, str]:
        """`cell`, unless a sign, a mantissa, a decimal comma or a group of thousands beside it belongs to it."""
        doubt = "is cut by the pattern; let the group match all of it, or write the rest into the pattern"
        named = re.search(r"(?<!\\)[^\W\d]\d+$", self._label if "." in cell else self._before)  # `x1` before `3.5`
        left = text[max(0, start - _NEAR) : start]
        left = "" if (named and left.endswith(named[0])) or self._before.endswith("}") else left
        left = re.sub(r"(?<=[=:]) *- +$", "-", left.replace("\u2212", "-"))
        for token in _TOKEN.finditer(left + cell):
            lost = token[0][: max(0, len(left) - token.start())]
            if token.end() > len(left) and lost.lstrip("+-" if self._drops_sign else "+"):
                return token[0], doubt
        right = text[end : end + _NEAR] if open_ended else ""
        left, right = left[len(left.rstrip(_DIGITS)) :], right[: len(right) - len(right.lstrip(_DIGITS))]
        whole = (left + cell + right).rstrip(_DIGITS[10:])
        if len(whole) > len(cell) and whole[0] not in _DIGITS[10:] and not self._label.endswith(","):
            return (whole, doubt) if numbers_by_mark(whole) else (cell, "")
        return cell, ""


def _widened(part: re.Match[str]) -> str:
    """A part of a pattern that stands for some other number, made to match also where that number is broken."""
    if not re.search(r"(?:\\d|0-9)[^\]]*\]?[*+]", part[1] or ""):
        return part[0]
    return rf"(?:{part[0]}|[ \t]{{0,{_NEAR}}}(?:{_BROKEN}{f'|{NUMBER}' * ('.' in part[1])}))"


def _span(hit: re.Match[str]) -> tuple[int, int]:
    """Where the value is. Without a group, only its start is known."""
    if hit.re.groups:
        return hit.span(1)
    gap = _NEXT_WORD.match(hit.string, hit.end()) or hit
    return gap.end(), gap.end()


def _label_of(hit: re.Match[str]) -> str:
    """The last word of the match before its value."""
    start = _span(hit)[0]
    return "".join(_WORD.findall(hit.string, max(hit.start(), start - _NEAR), start)[-1:])


def _is_decoration(text: str, label: int, value: int) -> bool:
    """Whether stars at `value` close a title, as in `*** MASS ***`."""
    opened = text[max(0, label - 3) : label].rstrip(" ").endswith("**")
    return opened and text[value] == "*" and not {"=", ":"} & set(text[label:value])


def _splits_a_word(hit: re.Match[str]) -> bool:
    """Whether it is only part of a longer name, as `gain` is of `loop_gain` and `gain2`."""
    text, (start, end) = hit.string, hit.span()
    if start and text[start : start + 1].isalpha() and re.fullmatch(r"[^\W\d]", text[start - 1]):
        return True
    return not hit.re.groups and start < end and bool(re.fullmatch(r"\w\w", text[end - 1 : end + 1]))
