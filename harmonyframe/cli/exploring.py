"""`explore`. It reads a run's folder, and runs none of the code that its config names."""

from pathlib import Path

import click

from harmonyframe.analysis.explore.designs import load_record
from harmonyframe.analysis.explore.page import page_of
from harmonyframe.cli import options
from harmonyframe.core.errors import InputError
from harmonyframe.platforms.files import write_text
from harmonyframe.storage.evaluations import folder_status


@click.command()
@click.argument("folder", metavar="DIR", type=options.PATH)
@click.option("--out", type=options.PATH, metavar="FILE", help="Where the page goes; by default DIR/explore.html.")
def explore(folder: Path, out: Path | None) -> None:
    """Write a page in which you plot, filter, sort and save the designs in DIR.

    The page is one HTML file that needs no network. The run may still be going.
    """
    out = out or folder / "explore.html"
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out: {out} does not end in .html; give the name of the page, such as front.html")
    write_text(out, page_of(load_record(folder), folder.resolve().name, folder_status(folder)))
    click.echo(f"Wrote {out} ({out.stat().st_size / 1e6:.1f} MB). Open it in a browser.")
