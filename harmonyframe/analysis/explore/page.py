"""The page: its markup, style, scripts and data in one text."""

from pathlib import Path

import jinja2

from harmonyframe.analysis.explore.columns import columns_of
from harmonyframe.analysis.explore.designs import RunRecord, curves_of
from harmonyframe.core.errors import InputError
from harmonyframe.storage.evaluations import FolderStatus

MOST_DESIGNS, MOST_VALUES = 500_000, 20_000_000
"""Beyond either, the page holds a sample. A browser cannot read a text of more than about 500 MB."""

_ONLY_THE_RESULT = "This folder does not hold every evaluation, so the page shows what its result kept."
_ESTIMATES = (
    "The readings are noisy. The best designs are drawn at their estimates, with bars of one standard error. "
    "The other points and the progress are single readings, which may look better by luck."
)


def page_of(designs: RunRecord, title: str, status: FolderStatus | None = None) -> str:
    """The HTML text. Users' names and texts enter it only as JSON or through the template's escaping."""
    try:
        from plotly.offline import get_plotlyjs  # type: ignore[import-untyped]
    except ImportError as error:
        raise InputError("explore needs plotly, the extra `explore`; install it with `pip install plotly`") from error
    rows = designs.thinned(min(MOST_DESIGNS, MOST_VALUES // len(designs.definition.names)))
    notes = [_ONLY_THE_RESULT] * designs.partial
    if (estimates := designs.estimates) is not None:
        stale = f" The estimates rest on the first {estimates.evaluations:,} evaluations."
        notes.append(_ESTIMATES + stale * bool(estimates.evaluations < designs.numbers.max()))
    elif designs.definition.noisy:
        notes.append("The readings are noisy and this run has no estimates yet, so the best ones may be only lucky.")
    if len(rows) < len(designs):
        notes.append(
            f"This page holds {len(rows):,} of the {len(designs):,} designs, because a browser cannot hold them all. "
            "The most common outcomes are sampled evenly."
        )
    assets = jinja2.FileSystemLoader(Path(__file__).with_name("assets"))
    environment = jinja2.Environment(loader=assets, autoescape=True, undefined=jinja2.StrictUndefined)
    spent = max(int(designs.numbers.max()), designs.result.evaluations if designs.result is not None else 0)
    data = {
        "title": title,
        "columns": list(columns_of(designs, rows)),
        "curves": list(curves_of(designs)),
        "status": status and status._asdict() | {"evaluations": spent},
    }
    template = environment.get_template("page.html.jinja")
    return template.render(title=title, notes=notes, data=data, plotly=get_plotlyjs())
