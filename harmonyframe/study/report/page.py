"""Writing what a study found: the CSV of all runs, the tables, the figures and `report.html`."""

import base64
import functools
import importlib.util
import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from harmonyframe.analysis.plots.canvas import file_names
from harmonyframe.core.errors import cause_of
from harmonyframe.platforms.files import replacing, write_text
from harmonyframe.registry.registry import Registry
from harmonyframe.study import folder as files
from harmonyframe.study.comparison import Comparison, caveats, headline, opening
from harmonyframe.study.plan import Study
from harmonyframe.study.report import markup, pictures, provenance, tables
from harmonyframe.study.report.figures import Figure, Tile, in_rows, render
from harmonyframe.study.report.ranks import rank_figure
from harmonyframe.study.reuse import by_reason
from harmonyframe.study.scoring import Scorer
from harmonyframe.study.wording import counted
from harmonyframe.tables.writing import write_csv

if TYPE_CHECKING:
    import jinja2

PICTURED_PROBLEMS = 50

_SCORES = (
    "Convergence and box plots",
    "Curves: the median over the runs; with up to five algorithms, the middle half is shaded. Boxes: the median and "
    "quartiles; whiskers reach the last run within 1.5 IQR. A run that found nothing feasible counts as the worst. "
    "Where it makes a median or a quartile infinite, a curve has a gap. An arrow stands for such runs, and is black "
    "if the median is among them.",
)
_CAPTIONS = {
    "ranks": (
        "Critical differences",
        "A thick bar joins algorithms that do not differ significantly: their mean ranks are closer than the critical "
        "difference (CD) of Nemenyi's test at the 5% level, or Friedman's test finds no difference at all.",
    ),
    "attainment": (
        "Attainment surfaces",
        "What at least one run reaches (best), more than half of the runs (median), and all (worst).",
    ),
    "median": ("Median runs", "The run in the middle by the first indicator; of two, the worse."),
    "fronts": ("Fronts", "All runs of an algorithm merged: the points that none of them dominates."),
    "sets": ("Pareto sets", "The same points in decision space."),
    "convergence": _SCORES,
    "boxes": _SCORES,
}

_log = logging.getLogger(__name__)


class _Gallery(NamedTuple):
    title: str
    caption: str
    rows: Sequence[Sequence[Tile]]


class _Section(NamedTuple):
    problem: str
    budget: int
    scores: tables.ReportTable
    tests: tables.ReportTable
    galleries: list[_Gallery]


def write_report(
    folder: Path, study: Study, comparison: Comparison, scorers: Mapping[str, Scorer], registry: Registry
) -> None:
    """Replace the report's files in `folder`. The numbers come first, so that no picture can cost them."""
    records = comparison.records()
    write_csv(folder / files.TIDY, list(records[0]), (record.values() for record in records))
    config = provenance.resolved_config(study, folder, registry)
    software = ", ".join(f"{name} {v}" for name, v in provenance.versions(config, registry).items())
    write_text(folder / files.RESOLVED, f"# Made with {software}\n{config}")

    about, warnings = [text for text in (study.description, _design(study)) if text], caveats(comparison)
    verdict = [*opening(comparison), *(headline(comparison, indicator) for indicator in comparison.indicators)]
    record = [f"Made with {software}.", f"Seeds: {', '.join(map(str, study.seeds))}."]
    record += [f"Repeated: {runs}, because {reason}." for runs, reason in by_reason(comparison.repeated.items())]
    against = study.against or comparison.algorithms[0]
    overall = [tables.means_table(comparison, label, against, study.correction) for label in comparison.indicators]
    overall += [tables.verdict_table(comparison), tables.friedman_table(comparison), tables.failure_table(comparison)]
    overall = [table for table in overall if table.rows]
    sections = []
    for problem, case in study.problems.items():
        scores, tests = tables.score_table(comparison, problem, case), tables.difference_table(comparison, problem)
        sections.append(_Section(problem, case.evaluations or study.evaluations, scores, tests, []))
    every = [*overall, *(table for s in sections for table in (s.scores, s.tests) if table.rows)]
    for name, write in ((files.MARKDOWN, markup.markdown), (files.LATEX, markup.latex)):
        write_text(folder / name, write(study.title, [*verdict, *warnings, *about, *record], every))

    warnings += filter(None, [_without_pictures(study)])
    files.clear_figures(folder)
    ranks = []
    if study.pictures and importlib.util.find_spec("matplotlib"):
        names = file_names(comparison.indicators)
        diagrams = zip(names, (rank_figure(comparison, label) for label in comparison.indicators), strict=True)
        ranks = _galleries(((name, figure) for name, figure in diagrams if figure), folder, across=2)
        for section, name in zip(sections[:PICTURED_PROBLEMS], file_names(comparison.problems), strict=False):
            problem, budget = section.problem, section.budget
            try:
                figures = pictures.problem_figures(comparison, problem, scorers[problem].reference, budget)
                section.galleries.extend(_galleries(((name, figure) for figure in figures), folder, across=4))
            except (ArithmeticError, ValueError) as error:  # values that matplotlib cannot put on an axis
                warnings.append(f"{problem} could not be drawn: {cause_of(error)}")
                _log.warning("%s", warnings[-1])
    texts = {"title": study.title, "verdict": verdict, "warnings": warnings, "about": about, "record": record}
    page = _template().render(texts | {"overall": overall, "ranks": ranks, "sections": sections, "config": config})
    write_text(folder / files.REPORT, page)


def _design(study: Study) -> str:
    parts = (("algorithm", study.algorithms), ("problem", study.problems), ("seed", study.seeds))
    algorithms, problems, seeds = (counted(len(items), word) for word, items in parts)
    return f"{algorithms} on {problems} with {seeds}: {counted(study.runs, 'run')}."


def _without_pictures(study: Study) -> str:
    """What the pictures leave out, if anything."""
    if not study.pictures:
        return ""
    if importlib.util.find_spec("matplotlib") is None:
        _log.warning(note := "The report has no pictures: install matplotlib (the extra `plot`), and repeat the study.")
        return note
    limits = (
        (study.problems, PICTURED_PROBLEMS, "the first {} problems"),
        (study.algorithms, pictures.SHOWN_ALGORITHMS, "each problem's best {} algorithms by the first indicator"),
        (study.seeds, pictures.SHOWN_SEEDS, "the fronts and curves of the first {} seeds"),
    )
    cuts = [text.format(most) for items, most, text in limits if len(items) > most]
    return f"Pictures show only {' and '.join(cuts)}." if cuts else ""


def _galleries(figures: Iterable[tuple[str, Figure]], folder: Path, across: int) -> list[_Gallery]:
    """Save each named figure in every format, and give the panels under their headings."""
    groups: dict[tuple[str, str], list[Tile]] = {}
    notes = []
    for name, figure in figures:
        contents, tiles = render(figure)
        for suffix, content in contents.items():
            with replacing(folder / files.FIGURES / f"{name}.{figure.kind}.{suffix}") as file:
                file.write(content)
        groups.setdefault(_CAPTIONS[figure.kind], []).extend(tiles)
        notes.append(figure.note)
    return [
        _Gallery(title, " ".join([text, *notes]), in_rows(tiles, across)) for (title, text), tiles in groups.items()
    ]


@functools.cache
def _template() -> "jinja2.Template":
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["counted"] = counted
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["pieces"] = re.compile(r"(?=\()|(?<=[=_])|(?<=\.)(?!\d)").split  # where a name may break
    return environment.get_template("report.html.jinja")
