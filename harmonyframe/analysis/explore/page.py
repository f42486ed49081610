"""The page: its markup, style, scripts and data in one text."""

from collections.abc import Mapping
from pathlib import Path

import jinja2

from harmonyframe.analysis.explore.columns import columns_of
from harmonyframe.analysis.explore.designs import Designs
from harmonyframe.analysis.explore.progress import curves_of
from harmonyframe.core.errors import InputError

MOST_DESIGNS, MOST_VALUES = 500_000, 20_000_000
"""Beyond either, the page holds a sample. A browser cannot read a text of more than about 500 MB."""

_ESTIMATES = (
    "The readings are noisy. The best designs are drawn at their estimates, with bars of one standard error. "
    "The other points and the progress are single readings, which may look better by luck."
)


def page_of(designs: Designs, title: str, status: Mapping[str, object] | None = None) -> str:
    """The HTML text. Users' names and texts enter it only as JSON or through the template's escaping.

    `status` has the run's `state`, its `budget`, and the POSIX time at which it was last `written`.
    """
    try:
        from plotly.offline import get_plotlyjs  # type: ignore[import-untyped]
    except ImportError as error:
        raise InputError("explore needs plotly, the extra `explore`; install it with `pip install plotly`") from error
    rows = designs.thinned(min(MOST_DESIGNS, MOST_VALUES // len(designs.definition.names)))
    notes = list(designs.notes)
    if designs.estimated is not None:
        notes.append(_ESTIMATES)
    elif designs.definition.noisy:
        notes.append("The readings are noisy and this run has no estimates yet, so the best ones may be only lucky.")
    if len(rows) < len(designs):
        notes.append(
            f"This page holds {len(rows):,} of the {len(designs):,} designs, because a browser cannot hold them all. "
            "The most common outcomes are sampled evenly."
        )
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("assets")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    data = {
        "title": title,
        "columns": list(columns_of(designs, rows)),
        "curves": list(curves_of(designs)),
        "status": status,
    }
    return environment.get_template("page.html.jinja").render(
        title=title, notes=notes, data=data, plotly=get_plotlyjs()
    )
