"""Figures made of panels: whole for a paper, and cut into their panels for a page of any width."""

import io
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from harmonyframe.analysis.plots.canvas import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Item = TypeVar("_Item")
_ACROSS = 3
_DOTS_PER_INCH = 160
_LINE_INCHES = 0.16
# Fonts are embedded as TrueType, which publishers ask for. Without a date or random ids, equal figures are equal files.
_STYLE: Any = {"font.size": 9, "pdf.fonttype": 42, "svg.hashsalt": "harmonyframe", "text.usetex": False}
_METADATA = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


class Panel(NamedTuple):
    """`title` stands above it, and `text` says what it shows to those who cannot see it."""

    title: str
    text: str
    draw: Callable[["Axes"], object]
    solid: bool = False


class Figure(NamedTuple):
    """`kind` is one of `FIGURE_KINDS`, `size` that of a panel in inches, and `note` is added to its caption."""

    kind: str
    panels: Sequence[Panel]
    size: tuple[float, float] = (3.0, 2.7)
    note: str = ""


class Tile(NamedTuple):
    """One panel as a PNG."""

    text: str
    png: bytes
    width: int
    height: int


def in_rows(items: Sequence[_Item], across: int = _ACROSS) -> list[list[_Item]]:
    """The fewest rows of at most `across` items, as equally long as they can be."""
    parts = np.array_split(np.arange(len(items)), -(-len(items) // across)) if items else []
    return [[items[index] for index in part] for part in parts]


def lines_of(labels: Iterable[str]) -> int:
    """How many lines the tallest of `labels` has."""
    return 1 + max(label.count("\n") for label in labels)


def render(figure: Figure) -> tuple[dict[str, bytes], list[Tile]]:
    """The figure's files by suffix, and its panels. The panels of a shorter row grow to fill it."""
    import matplotlib
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    rows, places = in_rows(figure.panels), []
    with matplotlib.rc_context(_STYLE):
        height = figure.size[1] + _LINE_INCHES * (lines_of(panel.title for panel in figure.panels) - 1)
        sheet: Any = new_figure(figure.size[0] * len(rows[0]), height * len(rows))
        sheet.set_dpi(_DOTS_PER_INCH)
        sheet.get_layout_engine().set(w_pad=0.07, h_pad=0.05)
        columns = int(np.lcm.reduce([len(row) for row in rows]))
        grid = sheet.add_gridspec(len(rows), columns, wspace=0, hspace=0)
        for r, row in enumerate(rows):
            for c, panel in enumerate(row):
                part = sheet.add_subfigure(grid[r, c * columns // len(row) : (c + 1) * columns // len(row)])
                panel.draw(part.add_subplot(projection="3d" if panel.solid else None))
                # Equally many lines keep the axes of a row level.
                spare = max(other.title.count("\n") for other in row) - panel.title.count("\n")
                part.suptitle(panel.title + "\n" * spare, fontsize=10)
                places.append(part)
        canvas: Any = FigureCanvasAgg(sheet)
        canvas.draw()
        if crowded := [ax for ax in sheet.axes if ax.name != "3d" and _labels_touch(ax)]:
            for ax in crowded:
                ax.tick_params(axis="x", labelrotation=45)
            canvas.draw()
        pixels = np.array(canvas.buffer_rgba())
        sheet.set_layout_engine(None)  # the layout is the costly part, and is the same in every format
        tiles = []
        for panel, part in zip(figure.panels, places, strict=True):
            left, bottom, right, top = np.maximum(np.round(part.bbox.extents), 0).astype(int)
            cut = pixels[max(len(pixels) - top, 0) : len(pixels) - bottom, left:right]
            tiles.append(Tile(panel.text, _png(cut), cut.shape[1], cut.shape[0]))
        files = {"png": _png(pixels)}
        for suffix, metadata in _METADATA.items():
            sheet.savefig(buffer := io.BytesIO(), format=suffix, metadata=metadata)
            files[suffix] = buffer.getvalue()
    return files, tiles


def _labels_touch(ax: "Axes") -> bool:
    """Whether two level labels of the x axis run into each other."""
    labels = [label for label in ax.get_xticklabels() if label.get_text() and not label.get_rotation()]
    boxes = [label.get_window_extent().padded(3) for label in labels]
    return any(left.overlaps(right) for left, right in itertools.pairwise(boxes))


def _png(pixels: Any) -> bytes:
    from matplotlib.image import imsave

    imsave(buffer := io.BytesIO(), np.ascontiguousarray(pixels), format="png", pil_kwargs={"compress_level": 3})
    return buffer.getvalue()
