import csv
import html.parser
import re
import shutil
import subprocess

import attrs
import numpy as np
import pytest
from markdown_it import MarkdownIt

import harmonyframe as hf
from harmonyframe.analysis.plots.canvas import new_figure
from harmonyframe.study import Case, Study, run_study
from harmonyframe.study.report import figures
from harmonyframe.study.report.figures import in_rows
from harmonyframe.study.report.markup import latex, latex_text
from harmonyframe.study.report.pictures import problem_figures
from harmonyframe.study.report.tables import Cell, ReportTable
from harmonyframe.study.scoring import reference_for

GOOD, BAD = "=1+1 <b>&amp; a_b 5% $x^$", "[*#] \\end{x} | `q` _u_ ~ é \u03b1"
PROBLEM = "../<i>p&2"
SMALL = attrs.evolve(hf.MOHSG, size=20)
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")  # some are both


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


class Hopeless(hf.Problem):
    def define(self):
        return hf.Definition.box([(0, 1)], 2, 1)

    def evaluate(self, x):
        return np.hstack([x, -x]), np.ones_like(x)

    def pareto_front(self, count=None):
        return np.array([[0.0, 0.0], [1.0, -1.0]])


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    study = Study(
        problems={PROBLEM: Case("zdt1", published={GOOD: {"igd": 2.0}}), "hopeless": Hopeless()},
        algorithms={BAD: attrs.evolve(SMALL, hmcr=0.0), GOOD: SMALL},
        indicators=["igd"],
        seeds=5,
        evaluations=600,
        title="<script>",
        against=GOOD,
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("harmonyframe.study.report.page.PICTURED_PROBLEMS", 1)
        return folder, run_study(study, folder)


def test_the_page_opens_with_the_verdict_and_needs_nothing_else(report):
    folder, comparison = report
    page = Page((folder / "report.html").read_text(encoding="utf-8"))
    assert comparison.winner(PROBLEM, "igd") == GOOD
    verdict = f"By igd, {GOOD} is significantly best on 1 of 2 problems; 1 without a clear winner."
    order = [
        page.texts.index(text)
        for text in (verdict, "Results by igd", "Critical differences", "Attainment surfaces", "Fronts")
    ]
    assert order == sorted(order)
    assert all(link.startswith(("#", "data:image/png")) for link in page.links)
    assert sum(link.startswith("data:") for link in page.links) == 9
    assert not page.tags & {"script", "i", "link"}
    assert {GOOD, BAD, PROBLEM} <= set(page.texts)
    assert "cannot be run" in (folder / "resolved.toml").read_text(encoding="utf-8")
    files = {path.name: path.read_bytes() for path in (folder / "figures").iterdir()}
    for name in ("igd.ranks", *(f"i-p-2.{kind}" for kind in ("attainment", "fronts", "sets", "convergence", "boxes"))):
        assert files[f"{name}.png"].startswith(b"\x89PNG")
        assert files[f"{name}.pdf"].startswith(b"%PDF") and b"/Type3" not in files[f"{name}.pdf"]
        assert b"<svg" in files[f"{name}.svg"]


def test_the_table_of_means_is_the_same_in_every_format(report):
    folder, comparison = report
    bad, good = (comparison.scores(PROBLEM, label, "igd") for label in (BAD, GOOD))
    expected = [bad.mean(), bad.std(ddof=1), good.mean(), good.std(ddof=1)]
    html_page, markdown, tex = (
        (folder / name).read_text("utf-8") for name in ("report.html", "tables.md", "tables.tex")
    )
    for text in (" ".join(Page(html_page).texts), markdown, tex.replace(r"\mbox{-}", "-").replace("$-$", "\u2212")):
        table = text.partition("Results by igd")[2].partition("Who wins")[0]
        assert [float(n) for n in re.findall(r"\d\.\d+e[-+]\d", table)] == pytest.approx(expected, rel=0.05)
        assert re.search(r"\)[ ~]\u2212", table) and "0/1/1" in table


@pytest.mark.parametrize("count", range(1, 13))
def test_rows_of_panels_are_as_even_as_they_can_be(count):
    lengths = [len(row) for row in in_rows(range(count))]
    assert (sum(lengths), len(lengths)) == (count, -(-count // 3))
    assert max(lengths) - min(lengths) <= 1


def test_no_legend_covers_the_axes_and_three_objectives_show_the_median_run(monkeypatch):
    algorithms = {f"{i} {'long name ' * 5}": attrs.evolve(SMALL, par=i / 12) for i in range(12)}
    comparison = run_study(Study(problems=["dtlz2"], algorithms=algorithms, seeds=3, evaluations=20))
    drawn = {f.kind: f for f in problem_figures(comparison, "dtlz2", reference_for(hf.get_problem("dtlz2"), []), 20)}
    sheets = []
    monkeypatch.setattr(figures, "_METADATA", {})  # the layout is the same in PDF and SVG, so save neither
    monkeypatch.setattr(figures, "new_figure", lambda *size: sheets.append(new_figure(*size)) or sheets[-1])
    for figure in (drawn["convergence"], drawn["median"]._replace(panels=drawn["median"].panels[:1])):
        figures.render(figure)
        (part,) = sheets[-1].subfigs
        (ax,) = part.axes
        (legend,) = [*part.legends, *filter(None, [ax.get_legend()])]
        box = legend.get_window_extent().padded(-1)
        assert not box.overlaps(ax.bbox) and part.bbox.contains(*box.p0) and part.bbox.contains(*box.p1)
    middle = np.argsort(
        comparison.scores("dtlz2", next(iter(algorithms)), "hypervolume") * -1 + comparison._shortfall[0, 0, :, 0]
    )[1]
    assert legend.get_texts()[-1].get_text() == f"seed {middle + 1}"


@pytest.mark.parametrize(("problem", "name"), [("zdt1", "true front"), ("welded_beam", "pooled front")])
def test_an_attainment_plot_names_its_grey_front(problem, name):
    comparison = run_study(Study(problems=[problem], algorithms={"small": SMALL}, seeds=1, evaluations=100))
    reference = reference_for(hf.get_problem(problem), [comparison.result(problem, "small", 1)])
    ax = new_figure(3, 3).add_subplot()
    next(problem_figures(comparison, problem, reference, 100)).panels[0].draw(ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [name, "best", "median", "worst"]


def test_labels_that_would_run_into_each_other_are_slanted(monkeypatch):
    sheet = new_figure(6, 2.7)
    monkeypatch.setattr(figures, "_METADATA", {})
    monkeypatch.setattr(figures, "new_figure", lambda *size: sheet)
    panels = [figures.Panel("", "", lambda ax, far=far: ax.set_xticks(np.arange(8) * far)) for far in (1, 12_500)]
    figures.render(figures.Figure("fronts", panels))
    assert [ax.get_xticklabels()[0].get_rotation() for ax in sheet.axes] == [0, 45]


def test_markdown_shows_the_names_and_the_right_numbers(report):
    folder, comparison = report
    page = Page(MarkdownIt().enable("table").render((folder / "tables.md").read_text(encoding="utf-8")))
    cells = [text for text in page.texts if text.strip()]
    assert {GOOD, BAD, PROBLEM} <= set(cells)
    start = cells.index(GOOD, cells.index("IQR")) + 1
    s = comparison.scores(PROBLEM, GOOD, "igd")
    iqr = np.subtract(*np.percentile(s, [75, 25]))
    expected = [s.mean(), 2, round(s.mean() / 2, 2), s.min(), s.max(), s.std(ddof=1), np.median(s), iqr]
    assert [float(cell) for cell in cells[start : start + 8]] == pytest.approx(expected, rel=1e-3)


def test_the_csv_holds_no_formula(report):
    rows = list(csv.DictReader((report[0] / "runs.csv").read_text(encoding="utf-8").splitlines()))
    assert (len(rows), {row["algorithm"] for row in rows}) == (20, {BAD, f"'{GOOD}"})


def test_latex_escapes():
    assert latex_text("a_b & 5% <\u6f22") == r"a\_b \& 5\% \textless{}{[}U+6F22{]}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_with_any_character(report, tmp_path):
    every = latex_text(" ".join(map(chr, [*range(1, 0x400), 0x6F22, 0x1F600])))
    text = (
        (report[0] / "tables.tex").read_text(encoding="utf-8").replace("\\end{document}", f"{every}\\end{{document}}")
    )
    (tmp_path / "tables.tex").write_text(text, encoding="utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "tables.tex"], cwd=tmp_path, capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout[-1000:]


def means(problems, algorithms):
    rows = [[Cell("welded_beam"), *[Cell("-1.234e-10", True, True, "(1.2e-10) +")] * algorithms]] * problems
    return latex("", [], [ReportTable("Results", "", ["Problem", *["optuna_random"] * algorithms], rows, means=True)])


def test_a_heading_never_breaks_inside_a_number():
    table = ReportTable(
        "Results", "", ["Problem", "mohs2(pitch.bandwidth=0.01)"], [[Cell("p"), Cell("1", True)]], means=True
    )
    assert r"pitch.\allowbreak{}bandwidth=\penalty50{}0.01)" in latex("", [], [table])


def test_seven_algorithms_stand_side_by_side_in_latex():
    assert [means(5, algorithms).count(r"\begin{tabular}") for algorithms in (2, 7, 8)] == [1, 1, 2]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(("problems", "algorithms"), [(22, 7), (44, 7), (44, 4), (8, 15)])
def test_the_table_of_means_fits_the_page(problems, algorithms, tmp_path):
    (tmp_path / "t.tex").write_text(means(problems, algorithms), encoding="utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, capture_output=True, input=b"")
    assert done.returncode == 0 and not re.search(rb"Overfull|too large", done.stdout), done.stdout[-1000:]
