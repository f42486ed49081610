"""What is drawn agrees with runs.csv, also where runs failed or found nothing feasible."""

import csv
import itertools
import re
import shutil
import statistics

import attrs
import numpy as np
import pytest
from matplotlib.text import Text
from scipy.stats import rankdata

import harmonyframe as hf
from harmonyframe.analysis.plots.canvas import new_figure
from harmonyframe.study import Study, run_study
from harmonyframe.study.report import figures
from harmonyframe.study.report.pictures import problem_figures
from harmonyframe.study.report.ranks import rank_figure
from harmonyframe.study.report.tables import means_table
from harmonyframe.study.scoring import reference_for

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
LONG = "mohs2(pitch.bandwidth=0.01, hmcr=0.7, ranking=dominator_count, size=200, crowding=distance)"


@attrs.frozen
class Scripted(hf.Baseline):
    """For each seed, how far from the front it ends; or "nothing" feasible; or it "fails"."""

    script: tuple[float | str, ...]

    def solve(self, problem, evaluations, seed):
        if (step := self.script[seed - 1]) == "fails":
            raise RuntimeError("no licence")
        for spent, more in ((evaluations // 2, 0.1), (evaluations, 0)):
            x = np.array([[0.0, 1], [0.5, 0.5], [1, 0]]) + (60 if step == "nothing" else step + more)
            yield spent, x, *problem.evaluate(x)


class Plane(hf.Problem):
    def define(self):
        names = [hf.Objective(f"temperature_of_the_wall_at_the_outlet_{side}_K") for side in ("inner", "outer")]
        return hf.Definition([hf.Real(f"thickness_{n}", 0, 99) for n in "ab"], names, [hf.Constraint("g", upper=50)])

    def evaluate(self, x):
        return x, x[:, :1]

    def pareto_front(self, count=None):
        return np.column_stack([(t := np.linspace(0, 1, 777)), 1 - t])


def compare(scripts, folder=None, problems="p", **settings):
    algorithms = {label: Scripted(tuple(script)) for label, script in scripts.items()}
    seeds, problems = len(next(iter(scripts.values()))), dict.fromkeys(problems, Plane())
    study = Study(problems=problems, algorithms=algorithms, seeds=seeds, evaluations=20, pictures=False, **settings)
    return run_study(study, folder)


def figures_of(comparison):
    return {figure.kind: figure for figure in problem_figures(comparison, "p", reference_for(Plane(), []), 20)}


def drawn(panel):
    panel.draw(ax := new_figure(4, 3).add_subplot())
    return ax


def test_convergence_without_a_curve_says_why(tmp_path):
    comparison = compare({label: [0.1, *["nothing"] * 4] for label in "ab"}, tmp_path)
    ax = drawn(figures_of(comparison)["convergence"].panels[0])
    assert (ax.get_xlim()[0], len(ax.get_yticks())) == (0, 0)
    assert "feasible" in ax.texts[0].get_text()


@pytest.mark.parametrize("seed", range(3))
def test_every_figure_agrees_with_the_rows(seed, tmp_path):
    rng = np.random.default_rng(seed)
    scripts = {
        label: [rng.choice(["nothing", "fails"]).item() if rng.random() < risk else rng.random() / 2 for _ in range(5)]
        for label, risk in (("a", 0.1), ("b", 0.4), ("c", 0.7))
    }
    scripts |= {"lucky": [0.01, *["nothing"] * 4], "broken": ["fails"] * 5}
    comparison = compare(scripts, tmp_path)
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text(encoding="utf-8").splitlines()))
    kept = {label: [row for row in rows if row["algorithm"] == label and not row["failure"]] for label in scripts}
    empty = {label: sum(row["points"] == "0" for row in runs) for label, runs in kept.items()}
    found = figures_of(comparison)

    def assert_counted(text, label):
        for count, words in ((empty[label], "found nothing"), (5 - len(kept[label]), "failed")):
            assert re.findall(rf"(\d) of 5 {words}", text) == [str(count)] * bool(count)

    def median(label, indicator):
        return statistics.median([float(row[indicator]) for row in kept[label]] or [np.inf])

    for indicator, panel in zip(comparison.indicators, found["boxes"].panels, strict=True):
        ax = drawn(panel)
        medians = {-round(np.mean(line.get_ydata())): line.get_xdata()[0] for line in ax.lines if line.get_gid()}
        boxes = {-round(bar.get_center()[1]): (bar.get_x(), bar.get_x() + bar.get_width()) for bar in ax.patches}
        for row, (label, tick) in enumerate(zip(scripts, ax.get_yticklabels(), strict=True)):
            assert_counted(tick.get_text(), label)
            assert medians.get(row, np.inf) == pytest.approx(median(label, indicator))
            if kept[label]:
                quartiles = np.percentile([min(float(run[indicator]), 1e9) for run in kept[label]], [25, 75])
                assert boxes[row] == pytest.approx(quartiles.clip(*ax.get_xlim()))

    for label, line in zip(scripts, drawn(found["convergence"].panels[0]).lines, strict=True):
        assert_counted(line.get_label(), label)
        assert np.nan_to_num(line.get_ydata()[-1], nan=np.inf) == pytest.approx(median(label, "igd_plus"), rel=1e-12)

    finished = [label for label in scripts if kept[label]]
    for label, surfaces, front in zip(finished, found["attainment"].panels, found["fronts"].panels, strict=True):
        assert_counted(surfaces.title, label)
        assert_counted(front.title, label)
        steps = sorted(scripts[label][int(run["seed"]) - 1] if run["points"] != "0" else np.inf for run in kept[label])
        expected = {"best": steps[0], "median": steps[len(steps) // 2], "worst": steps[-1]}
        lowest = {line.get_label(): min(line.get_ydata()) for line in drawn(surfaces).lines[1:]}
        assert lowest == pytest.approx({name: step for name, step in expected.items() if step < np.inf})
        assert [min(line.get_ydata()) for line in drawn(front).lines[1:]] == steps[: int(steps[0] < np.inf)]

    assert "4 of 5 runs of lucky" in comparison.verdict()
    assert re.search(r"inf . \(4 of 5 found nothing\)", (tmp_path / "tables.md").read_text(encoding="utf-8"))


def test_a_winner_with_a_score_of_0_that_the_ranks_do_not_set_apart_is_explained(tmp_path):
    far = np.arange(5) / 10
    comparison = compare({"far": (far + 9).tolist(), "near": (far + 3).tolist()}, tmp_path, "pq")
    assert comparison.winner("p", "hypervolume") == "near"
    assert "0.000e+0 (0.0e+0) + (by IGD+)" in (tmp_path / "tables.md").read_text(encoding="utf-8")
    figure = rank_figure(comparison, "hypervolume")
    assert "near wins on 2 problems, yet its mean rank does not differ significantly from that of far" in figure.note
    assert figure.note in (tmp_path / "report.html").read_text(encoding="utf-8")
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text(encoding="utf-8").splitlines()))
    medians = np.median(np.reshape([float(row["igd_plus"]) for row in rows], (2, 2, 5)), axis=2)
    ranks = dict(zip(("far", "near"), rankdata(medians, axis=1).mean(axis=0), strict=True))
    ticks = [tick.get_text().split() for tick in drawn(figure.panels[0]).get_yticklabels()[:-1]]
    assert {name: float(rank) for name, rank in ticks} == ranks


def test_a_mark_that_the_means_contradict_is_explained():
    comparison = compare({"steady": [0.2 + i / 100 for i in range(9)], "bold": [*(i / 100 for i in range(8)), 40]})
    cell = means_table(comparison, "igd_plus", "steady", "holm").rows[0][1]
    assert (cell.aside[-1], cell.remark) == ("+", "by ranks, not means")


def test_the_marks_agree_with_the_verdict_unless_the_correction_is_switched_off(tmp_path):
    scripts = {label: [start + i / 100 for i in range(4)] for label, start in (("a", 0.1), ("b", 0.2), ("c", 0.3))}
    for settings, totals in (({}, "0/0/1"), ({"correction": "none"}, "0/1/0")):
        comparison = compare(scripts, tmp_path, indicators=["igd"], **settings)
        assert not any(difference.significant for difference in comparison.differences("p", "igd"))
        assert f"| {totals} | {totals} |" in (tmp_path / "tables.md").read_text(encoding="utf-8")


def test_long_names_stay_inside_their_panel_apart_and_different(monkeypatch):
    names = [LONG, LONG.replace("0.7", "0.9"), LONG.replace("dominator_count", "pareto")]
    comparison = compare({name: [0.1 * i, "nothing", "fails", 0.3] for i, name in enumerate(names)}, None, "pq")
    sheets = []
    monkeypatch.setattr(figures, "_METADATA", {})
    monkeypatch.setattr(figures, "new_figure", lambda *size: sheets.append(new_figure(*size)) or sheets[-1])
    found = figures_of(comparison)
    for figure in (rank_figure(comparison, "igd_plus"), *map(found.get, ("attainment", "convergence", "boxes"))):
        figures.render(figure)
        assert len({panel.title for panel in figure.panels}) == len(figure.panels)
        for part in sheets[-1].subfigs:
            texts = [
                text
                for text in part.findobj(Text)
                if text.get_visible() and re.match(r"[^$]*[a-z]{3}", text.get_text())
            ]
            assert len({text.get_text() for text in texts}) == len(texts)
            boxes = [text.get_window_extent().padded(-1) for text in texts]
            for text, box in zip(texts, boxes, strict=True):
                assert part.bbox.contains(*box.p0) and part.bbox.contains(*box.p1), text
            assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


@pytest.mark.skipif(not CHROMIUM, reason="the layout of the report is not tested: no chromium is on PATH")
def test_long_names_and_remarks_stay_in_their_cells_on_a_phone_and_a_desk(tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    compare({LONG: [0.1, "nothing", "fails"], LONG.replace("0.7", "0.9"): [0.2] * 3}, tmp_path, ["p", LONG])
    with playwright.sync_playwright() as driver:
        options = ["--disable-gpu", "--disable-background-networking"]
        page = driver.chromium.launch(executable_path=CHROMIUM, args=options).new_page(offline=True)
        page.goto((tmp_path / "report.html").as_uri())
        for width in (390, 1280):
            page.set_viewport_size({"width": width, "height": 900})
            spilling = "nodes => nodes.filter(n => n.scrollWidth > n.clientWidth + 1).map(n => n.textContent)"
            assert page.eval_on_selector_all("html, td, th, p, h2, .scroll", spilling) == []


def test_an_objective_with_a_target_is_drawn_as_it_is_scored():
    class Aimed(Plane):
        def define(self):
            plain = super().define()
            return attrs.evolve(plain, objectives=[hf.Objective("pH", target=0.7), plain.objectives[1]])

    study = Study(problems={"p": Aimed()}, algorithms={"a": Scripted((0.1,))}, seeds=1, evaluations=20)
    found = {f.kind: f for f in problem_figures(run_study(study), "p", reference_for(Aimed(), []), 20)}
    ax = drawn(found["fronts"].panels[0])
    assert ax.get_xlabel().replace("\n", " ") == "distance of pH from 0.7"
    assert ax.lines[1].get_xydata() == pytest.approx(np.array([[0.1, 0.6], [0.4, 0.1]]))
