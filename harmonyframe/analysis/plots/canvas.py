"""Figures without pyplot, colours for colour-blind readers, and labels that stay text."""

import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from os.path import commonprefix
from pathlib import Path
from typing import TYPE_CHECKING

from harmonyframe.core.errors import InputError
from harmonyframe.platforms.files import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""The palette of Okabe and Ito, without its yellow, which is faint on white."""

GREY = "#C4C4C4"
DOTS_PER_INCH = 130
_LEGEND_LETTERS = 52
_MARKERS = "osD^vPX*"
_DASHES = ("-", "--", "-.", ":")


def series_style(index: int) -> tuple[str, str, str]:
    """The colour, marker and dashes of a series. Each differs from its neighbours' in all three."""
    return COLOURS[index % len(COLOURS)], _MARKERS[index % len(_MARKERS)], _DASHES[index % len(_DASHES)]


def plain(text: str, letters: int = 48, lines: int = 1) -> str:
    """A user's name in the form that matplotlib shows letter for letter.

    It is shortened in the middle to fill `lines` lines of `letters`. Breaking it between words can take a line more.
    """
    rest, done = _shortened(text, letters * lines), []
    while len(rest) > letters:
        at = max((m.end() for m in re.finditer(r"[\s_,(/]", rest[:letters]) if m.end() > letters / 3), default=letters)
        done.append(rest[:at].rstrip())
        rest = rest[at:]
    text = "\n".join([*done, rest]).replace("$", r"\$")
    return f"\u200b{text}" if text.startswith("_") else text  # a legend leaves out labels that start with _


def told_apart(names: Iterable[str], letters: int = 48, lines: int = 1) -> list[str]:
    """Each name as `plain` gives it. Those that would read the same lose what they share, or at last get a number."""
    names, room = list(names), letters * lines
    short = {name: _shortened(name, room) for name in names}
    for text in [text for text, count in Counter(short.values()).items() if count > 1]:
        alike = [name for name in short if short[name] == text]
        shared = (len(commonprefix([name[::way] for name in alike])) for way in (1, -1))  # noqa: RUF071  # no paths
        start, end = (max(0, count - room // 4) for count in shared)
        cut = [name[: room // 4] + "\u2026" + name[max(start, room // 4) : len(name) - end] for name in alike]
        cut = [_shortened(text + "\u2026" * bool(end), room) for text in cut]
        if len({*cut, *short.values()}) < len(cut) + len({*short.values()}):
            cut = [f"{_shortened(name, room - 4)} #{list(short).index(name) + 1}" for name in alike]
        short.update(zip(alike, cut, strict=True))
    return [plain(short[name], letters, lines) for name in names]


def _shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest // 3]}\u2026{text[longest // 3 + 1 - longest :]}"


def new_figure(width: float, height: float) -> "Figure":
    """A figure of that size in inches, which pyplot does not know of."""
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise InputError("plots need matplotlib; install it with `pip install matplotlib`") from error
    return Figure(figsize=(width, height), dpi=DOTS_PER_INCH, layout="constrained")


def add_axes(figure: "Figure", dimensions: int = 2, position: int = 111) -> "Axes":
    """New axes: three-dimensional for exactly three `dimensions`."""
    axes: Axes = figure.add_subplot(position, projection="3d" if dimensions == 3 else None)
    return axes


def finish(ax: "Axes") -> "Axes":
    """Give flat axes a light frame, and put the legend where it hides nothing: above the axes, or else beside them."""
    if ax.name != "3d":
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#EBEBEB", linewidth=0.6)
        ax.set_axisbelow(True)
    if labels := ax.get_legend_handles_labels()[1]:
        above = sum(len(label) + 5 for label in labels) <= _LEGEND_LETTERS
        legend = ax.legend(
            loc="lower right" if above else "upper left",
            bbox_to_anchor=(1, 1),
            ncols=len(labels) if above else 1,
            fontsize="small",
            frameon=False,
            borderaxespad=0,
            columnspacing=0.8,
            handletextpad=0.4,
            handlelength=1.6,
        )
        for handle in filter(None, legend.legend_handles):
            handle.set_alpha(1)
    return ax


def save(figure: "Figure", path: Path) -> None:
    """Replace `path` with the figure, in the format of its suffix."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=path.suffix.lstrip(".") or "png", dpi=DOTS_PER_INCH)
    with replacing(path) as file:
        file.write(buffer.getvalue())


def file_names(labels: Sequence[str]) -> list[str]:
    """For each label, a name that any file system takes and tells from the others."""
    names: list[str] = []
    for label in labels:
        name = re.sub(r"[^a-z0-9_]+", "-", label.lower())[:60].strip("-") or "unnamed"
        while name in names:
            name += "_"
        names.append(name)
    return names
