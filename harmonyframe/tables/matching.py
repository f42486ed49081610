"""Matching the labels that users write with the names of a problem."""

import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

_UNIT = re.compile(r"(?<=\S) [(\[](?![0-9]+[)\]])[^()\[\]]*[)\]]$")
"""As in `mass (kg)`. Without the space it could be an element, such as `sites[Oslo]`."""


@functools.lru_cache(maxsize=64)
def matches(labels: tuple[str, ...], names: tuple[str, ...]) -> Mapping[str, Sequence[int]]:
    """For each name that has any, the positions of the labels that mean it.

    The exact spelling comes first. Then letter case is ignored, and then spaces, underscores and a unit in brackets.
    A label never serves two names, so `d` and `D` stay apart.
    """
    found: dict[str, list[int]] = {}
    free = dict(enumerate(labels))
    spellings: tuple[Callable[[str], str], ...] = (tidy, lambda text: tidy(text).casefold(), _bare)
    for spelling in spellings:
        # Only a label may lose its unit: `mass (g)` is not `mass (kg)`.
        spelt = {name: (_plain if spelling is _bare else spelling)(name) for name in names if name not in found}
        shared = Counter(spelt.values())
        wanted = {text: name for name, text in spelt.items() if shared[text] == 1}
        for position, label in list(free.items()):
            if (name := label if label in spelt else wanted.get(spelling(label))) is not None:
                found.setdefault(name, []).append(position)
                del free[position]
    return found


def tidy(text: str) -> str:
    """Text in one Unicode form, with single spaces, plain minus signs and no padding."""
    return " ".join(unicodedata.normalize("NFC", text).split()).replace("\u2212", "-")


def _bare(text: str) -> str:
    return _plain(_UNIT.sub("", tidy(text)))


def _plain(text: str) -> str:
    return re.sub(r"[ _]", "", tidy(text)).casefold()


@functools.lru_cache(maxsize=64)
def misplaced(labels: tuple[str, ...], names: tuple[str, ...]) -> Sequence[str]:
    """In words, each label that holds another name than the one at its position, as `cost_eur` holds `cost`.

    One of these can be chance. Two show that the labels are in another order than the names.
    """
    return [
        f"{label!r} would be {name!r}, but looks like {others[0]!r}"
        for label, name in zip(labels, names, strict=True)
        if not _holds(label, name) and (others := [other for other in names if _holds(label, other)])
    ]


def _holds(label: str, name: str) -> bool:
    """Whether the words of `name` stand in `label`, also as a plural."""
    return any(f" {_words(name)}{ending} " in f" {_words(label)} " for ending in ("", "s", "es")[: len(name)])


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(text)))).casefold()
