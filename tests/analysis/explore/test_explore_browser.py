"""The page in a real Chromium, with a real mouse. What it selects is read from the files that it saves."""

import csv
import itertools
import re
import shutil
from pathlib import Path

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe.analysis.explore.designs import RunRecord
from harmonyframe.analysis.explore.page import page_of
from harmonyframe.cli.exploring import explore
from harmonyframe.core.answers import Answers
from harmonyframe.storage.evaluations import FolderStatus

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="the page of `explore` is not tested: no chromium is on PATH")
OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
WIDTH, LIFE = '=<b>w</b> "&amp;" %{x}', "<i>life</i> $a$"
WOOD, NOTE = "</script><u>trä</u>", '@<img src=x>,"a"\nb'
ALGORITHM = attrs.evolve(hf.get_algorithm("mohsg"), size=10)


def plank(design):
    width, factor = design[WIDTH], {"-steel": 1, WOOD: 2}[design["material"]]
    if width > 8.2:
        return None
    life = 9 * factor + design.get("plies", 0) - width**2
    return {"cost": factor * 9 / width, LIFE: life, "sag": 2 - width, "note": NOTE, "hot": width > 4, "id": 2**55 + 1}


PROBLEM = hf.FunctionProblem(
    plank,
    variables=[
        hf.Real(WIDTH, 1, 9),
        hf.Choice("material", ["-steel", WOOD]),
        hf.Integer("plies", 1, 5, when={"material": [WOOD]}),
    ],
    objectives=["cost", hf.Objective(LIFE, maximize=True)],
    constraints=["sag"],
)


@pytest.fixture(scope="module")
def opened():
    """Opens the page of a folder in the one tab. A script's error, or a request, fails the tests."""
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu", *OFFLINE])
        page, faults = browser.new_page(offline=True, viewport={"width": 1200, "height": 1500}), []
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))

        def open_page(folder, text=None):
            if page.url != (address := (folder / "explore.html").as_uri()):
                if text:
                    (folder / "explore.html").write_text(text, encoding="utf-8")
                else:
                    explore([str(folder)], standalone_mode=False)
                page.goto(address)
                assert not faults
                page.wait_for_selector("body:not([aria-busy])")
            return page

        yield open_page
        browser.close()
    assert not faults


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "planks & more"
    known = [{WIDTH: 5, "material": "-steel", "cost": 0.5, LIFE: -70, "sag": -3}]
    initial = [{WIDTH: width, "material": "-steel"} for width in (1.5, 8.5)]
    hf.optimize(PROBLEM, ALGORITHM, evaluations=80, seed=1, known=known, initial=initial, folder=folder)
    return folder


@pytest.fixture
def page(opened, folder):
    page = opened(folder)
    yield page
    for button in ("#clear", "#unmark"):
        if page.is_visible(button):
            page.click(button)


@pytest.fixture(scope="module")
def records(folder):
    """By the number of the evaluation; the known design has 0."""
    known = {"cost": 0.5, LIFE: -70, "sag": -3, WIDTH: 5, "material": "-steel", "outcome": "ok"}
    return {0: known} | {record["evaluation"]: record for record in hf.load_evaluations(folder).records()}


def download(page, button="#save"):
    with page.expect_download() as saving:
        page.click(button)
    return Path(saving.value.path())


def saved(page, button="#save"):
    with download(page, button).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def numbers(rows):
    return sorted(int(row["evaluation"]) for row in rows)


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=2)
    page.mouse.up()


def along_axis(page, name, share):
    """The point that lies `share` of the way down an axis of the parallel coordinates."""
    box = page.locator(".axis", has=page.get_by_text(name, exact=True)).locator(".track").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + share * box["height"]


def in_plot(page, plot, x, y):
    box = page.locator(f"#{plot} .nsewdrag").bounding_box()
    axes = "({_fullLayout: layout}) => [layout.xaxis.range, layout.yaxis.range]"
    (left, right), (low, high) = page.eval_on_selector(f"#{plot}", axes)
    return box["x"] + (x - left) / (right - left) * box["width"], box["y"] + (high - y) / (high - low) * box["height"]


def coloured_points(page):
    return page.eval_on_selector("#scatter", "p => p.data.flatMap(t => t.hoverinfo == 'skip' ? [] : [...t.x]).length")


def picture(page):
    return page.eval_on_selector("#parallel canvas", "canvas => canvas.toDataURL()")


def test_every_design_has_its_outcome_and_a_box_hides_them(page, records):
    feasible = {n: (r["cost"], -r[LIFE]) for n, r in records.items() if r["outcome"] == "ok" and r["sag"] <= 0}
    front = [
        n for n, a in feasible.items() if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in feasible.values())
    ]
    expected = {n: "infeasible" if r["outcome"] == "ok" else "failed" for n, r in records.items()}
    expected |= dict.fromkeys(feasible, "dominated") | dict.fromkeys(front, "front")
    assert {int(row["evaluation"]): row["outcome"] for row in saved(page)} == expected
    assert expected[0] == "front"
    others = [page.get_by_role("checkbox", name=name) for name in ("dominated", "infeasible", "failed")]
    for box in others:
        box.uncheck()
    assert numbers(saved(page)) == front
    assert coloured_points(page) == len(front)
    for box in others:
        box.check()


def test_dragging_along_axes_filters_every_view(page, records):
    before, widths = picture(page), [record[WIDTH] for record in records.values()]
    drag(page, along_axis(page, WIDTH, 0.25), along_axis(page, WIDTH, 0.75))
    low, high = (float(page.get_by_label(f"{end} {WIDTH}").input_value()) for end in ("Lowest", "Highest"))
    assert [low, high] == pytest.approx(min(widths) + np.ptp(widths) * np.array([0.25, 0.75]), abs=0.06)
    inside = [n for n, record in records.items() if low <= record[WIDTH] <= high]
    assert numbers(saved(page)) == inside
    assert page.inner_text("#count") == f"{len(inside)} of 81 selected"
    assert coloured_points(page) == len(inside)
    assert picture(page) != before

    drag(page, along_axis(page, "material", 0.02), along_axis(page, "material", 0.5))
    assert numbers(saved(page)) == [n for n in inside if records[n]["material"] == WOOD]
    page.mouse.click(*along_axis(page, "material", 0.8))
    page.get_by_label(f"Highest {WIDTH}").fill("4.5")
    page.keyboard.press("Enter")
    inside = [n for n in inside if records[n][WIDTH] <= 4.5]
    page.get_by_text(f"{len(inside)} of 81 selected").wait_for()
    assert numbers(saved(page)) == inside


def test_dragging_in_the_scatter_plot_and_the_progress_selects(page, records):
    before = picture(page)
    drag(page, in_plot(page, "scatter", 2.45, 12.5), in_plot(page, "scatter", 7.5, -20.5))
    page.wait_for_selector("#clear")
    inside = numbers(saved(page))
    surely, perhaps = (  # the mouse is only exact to a pixel
        {n for n, r in records.items() if 2.45 - dx < r["cost"] < 7.5 + dx and -20.5 - dy < r[LIFE] < 12.5 + dy}
        for dx, dy in ((-0.05, -0.6), (0.05, 0.6))
    )
    assert set() < surely <= set(inside) <= perhaps < set(records)
    assert picture(page) != before

    height = page.eval_on_selector("#progress", "plot => plot.data[0].y.at(-1)")
    drag(page, in_plot(page, "progress", 20, height), in_plot(page, "progress", 60, height))
    page.get_by_label("Lowest evaluation").wait_for()
    assert numbers(saved(page)) == [n for n in inside if 20 <= n <= 60]


def test_the_table_sorts_and_a_click_marks_a_design_everywhere(page, records):
    for _ in range(2):
        page.locator("#listed th").get_by_text("cost").click()
    rows, before = saved(page), picture(page)
    costs = [float(row["cost"]) for row in rows if row["cost"]]
    assert costs == sorted(costs, reverse=True)
    assert rows[-1]["cost"] == ""
    page.click("#next")
    assert page.inner_text("#listed tbody tr:first-child td:nth-child(3)") == rows[15]["evaluation"]
    page.click("#listed tbody tr:first-child")
    assert picture(page) != before
    page.mouse.move(*in_plot(page, "scatter", 0.5, -70))
    page.locator("#tip").get_by_text("known").wait_for()
    page.mouse.click(*in_plot(page, "scatter", 0.5, -70))
    page.get_by_text("Save 2 marked").wait_for()
    assert numbers(saved(page, "#save-marked")) == [0, int(rows[15]["evaluation"])]
    assert page.locator("#listed tbody tr:has(:checked)").get_by_text("known").count() == 1


def test_a_saved_file_is_safe_in_a_spreadsheet_and_starts_another_run(page, folder, tmp_path):
    page.locator("#listed th").get_by_text("evaluation").click()
    path = shutil.copy(download(page), tmp_path / "saved.csv")
    assert path.read_bytes().startswith(b"\xef\xbb\xbf\"'=<b>")
    first = saved(page)[1]
    assert (first["material"], first["plies"], first["note"], first["id"]) == (
        "'-steel",
        "",
        f"'{NOTE}",
        str(2**55 + 1),
    )
    log = hf.load_evaluations(folder)
    hf.optimize(PROBLEM, ALGORITHM, evaluations=90, seed=2, initial=path, folder=tmp_path / "initial")
    assert {*map(tuple, log.x)} <= {*map(tuple, hf.load_evaluations(tmp_path / "initial").x)}
    hf.optimize(PROBLEM, ALGORITHM, evaluations=10, seed=2, known=path, folder=tmp_path / "known")
    copied, original = (
        [row[1:-2] for row in csv.reader(file.read_text(encoding="utf-8-sig").splitlines(keepends=True))]
        for file in (tmp_path / "known/start_known.csv", folder / "evaluations.csv")
    )
    assert copied[2:] == original[1:]


def test_names_and_texts_stay_text(page):
    assert page.inner_text("h1") == "planks & more"
    assert page.text_content("#scatter .ytitle") == f"{LIFE} (maximise)"
    page.mouse.move(*in_plot(page, "scatter", 6, 6.75))
    page.wait_for_function("text => document.getElementById('tip').textContent.includes(text)", arg=NOTE)
    for menu, label in (("#x", WIDTH), ("#y", "material"), ("#colour", LIFE)):
        page.select_option(menu, label=label)
    assert page.text_content("#scatter .xtitle") == WIDTH
    assert page.locator("#scatter .ytick").all_text_contents() == ["-steel", "</scri…><u>trä</u>"]
    assert page.text_content("#scatter .cbtitle") == LIFE
    assert page.locator("main b, main u, main img, #tip b, #tip img, main tspan[style]").count() == 0
    assert not page.locator(".modebar-btn[data-title*='Share'], .modebar-btn[data-title*='Cloud']").count()


def test_the_colour_bar_writes_numbers_as_the_axes_do(page):
    page.select_option("#colour", label="seconds")
    assert page.eval_on_selector("#scatter", "plot => plot._fullLayout.coloraxis.colorbar.exponentformat") == "e"


def test_without_webgl_a_third_axis_is_declined_and_the_plot_stays(page):
    page.evaluate("""() => {
        const original = HTMLCanvasElement.prototype.getContext;
        HTMLCanvasElement.prototype.getContext = function (kind, ...more) {
            return kind.includes("webgl") ? null : original.call(this, kind, ...more);
        };
    }""")
    page.select_option("#z", label="cost")
    assert "needs WebGL" in page.inner_text("#scatter-hint")
    assert page.locator("#scatter .point").count() > 0


def test_a_filter_is_made_and_removed_by_keyboard_alone(page, records):
    page.focus("#column")
    for key in ("Home", "ArrowDown", "Tab", "Enter", *"-20", "Tab", *"7.5"):
        page.keyboard.press(key)
    inside = [n for n, record in records.items() if -20 <= record[LIFE] <= 7.5]
    assert page.inner_text("#count") == f"{len(inside)} of 81 selected"
    page.focus("#column")
    for key in ("m", "Tab", "Enter", "Space"):
        page.keyboard.press(key)
    assert numbers(saved(page)) == [n for n in inside if records[n]["material"] == WOOD] != inside
    page.get_by_label("Remove the filter material").press("Enter")
    assert page.evaluate("document.activeElement.id") == "column"
    assert numbers(saved(page)) == inside


def test_marks_stay_in_view_and_come_back_with_the_filters(page):
    page.select_option("#column", label="evaluation")
    page.click("#add-filter")
    page.keyboard.type("30")
    page.click("#listed tbody tr:first-child")
    (marked,) = numbers(saved(page, "#save-marked"))
    page.get_by_label("Lowest evaluation").fill(str(marked + 1))
    page.reload()
    assert page.inner_text("#marked td:nth-child(3):visible") == str(marked)
    assert page.get_by_label("Lowest evaluation").input_value() == str(marked + 1)
    assert numbers(saved(page)) == list(range(marked + 1, 81))
    page.click("#marked tbody tr")
    assert page.is_hidden("#marked")


def test_one_objective_hundreds_of_variables_and_nothing_feasible(opened, tmp_path):
    problem = hf.FunctionProblem(lambda x: ([x.sum()], [1 + x[0]]), bounds=[(0, 1)] * 200, objectives=1, constraints=1)
    hf.optimize(problem, ALGORITHM, evaluations=20, seed=1, folder=tmp_path)
    page = opened(tmp_path)
    assert page.get_by_text("No design is feasible.").is_visible()
    assert page.locator("#curve option").all_text_contents() == ["least violation"]
    assert coloured_points(page) == 20
    page.select_option("#column", label="x200")
    page.click("#add-axis")
    drag(page, along_axis(page, "x200", 0.5), along_axis(page, "x200", -0.05))
    x = hf.load_evaluations(tmp_path).x[:, -1]
    assert numbers(saved(page)) == (np.flatnonzero(x > (x.min() + x.max()) / 2) + 1).tolist()


LABELS = """() => {
    const seen = (node) => node.checkVisibility() && node.textContent.trim();
    const boxOf = (node) => {
        const range = document.createRange();
        range.selectNodeContents(node);
        return (node instanceof SVGElement ? node : range).getBoundingClientRect();
    };
    const found = (frame, selector) => ({
        frame: document.querySelector(frame).getBoundingClientRect().toJSON(),
        labels: [...document.querySelectorAll(selector)].filter(seen).map((n) => [n.textContent, boxOf(n).toJSON()]),
    });
    return [found("#scatter", "#scatter text"), found("#parallel", ".name span, .axis small, .tick")];
}"""


def readable_labels(page):
    """The texts of the scatter plot and of the parallel axes. None leaves its plot, or covers another."""
    texts = []
    for plot in page.evaluate(LABELS):
        frame = plot["frame"]
        for text, box in plot["labels"]:
            assert frame["left"] - 1 <= box["left"] and box["right"] <= frame["right"] + 1, text
            assert frame["top"] - 1 <= box["top"] and box["bottom"] <= frame["bottom"] + 1, text
        for (one, a), (other, b) in itertools.combinations(plot["labels"], 2):
            gaps = (max(a[low], b[low]) - min(a[high], b[high]) for low, high in (("left", "right"), ("top", "bottom")))
            assert max(gaps) > -2, (one, other)
        texts.append([text for text, _ in plot["labels"]])
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.evaluate("[...document.querySelectorAll('select')].every(m => m.scrollWidth <= m.clientWidth)")
    return texts


def test_long_names_are_whole_and_apart_on_a_phone_and_a_desk(opened, tmp_path):
    walls = [f"temperature_wall_{side}" for side in ("inner", "outer")]
    steels = [f"stainless_steel_{grade}_cold_rolled_and_annealed" for grade in (304, 316, 321)]
    aims = ["pressure_drop_Pa", "temperature_outlet_K", "total_annualised_cost_of_the_heat_exchanger_network_EUR"]
    problem = hf.FunctionProblem(
        lambda d: ([d[walls[0]], -d[walls[0]], d[walls[1]]], [d[walls[0]] - d[walls[1]]]),
        variables=[*(hf.Real(name, 300, 600) for name in walls), hf.Choice("steel", steels)],
        objectives=aims,
        constraints=[hf.Constraint("von_mises_stress_at_the_nozzle_MPa", upper=50)],
    )
    hf.optimize(problem, ALGORITHM, evaluations=20, seed=1, folder=tmp_path)
    page = opened(tmp_path)
    page.set_viewport_size({"width": 1280, "height": 900})
    page.select_option("#z", label=aims[2])
    for width in (1280, 390):
        page.set_viewport_size({"width": width, "height": 900})
        page.wait_for_function("scatter._fullLayout.width == scatter.clientWidth")
        key, axes = readable_labels(page)
        assert page.is_disabled("#z") or key == [f"{c}: {aim} (minimise)" for c, aim in zip("xyz", aims, strict=True)]
        assert {*walls, *aims, "\u2264 50"} <= set(axes)
        assert [sum(str(grade) in text for text in axes if "stain" in text) for grade in (304, 316, 321)] == [1, 1, 1]
    if page.is_enabled("#z"):
        page.select_option("#z", label="none")
    page.select_option("#x", label=(x := aims[2]))
    for y, colour in (("steel", "by outcome"), (problem.define().constraints[0].name, "steel")):
        page.select_option("#y", label=y)
        page.select_option("#colour", label=colour)
        titles = [text.removesuffix(" (minimise)").removesuffix(" (\u2264 50)") for text in readable_labels(page)[0]]
        assert {x, y} <= set(titles)
    assert page.evaluate("scatter.layout.shapes.map(line => [line.y0, line.y1])") == [[50, 50]]
    page.set_viewport_size({"width": 1200, "height": 1500})


def test_a_stopped_run_with_noise_shows_its_state_and_the_estimate_but_saves_the_readings(opened, tmp_path):
    definition = hf.Definition(
        [hf.Real("acid", 0, 1)], [hf.Objective("pH", target=7)], [hf.Constraint("haze", upper=3)]
    )
    x, f, g = np.array([[0.1, 7, 1], [0.5, 6.4, 1], [0.5, 7.2, 2], [0.9, 4, np.nan]]).T[..., None]
    estimates = {"f": np.array([[6.8]]), "g": g[:1], "errors": np.array([[0.25, 0.5]]), "counts": np.array([2])}
    run = {"local": np.array([False]), "evaluations": 4, "seed": 1, "stop_reason": "unfinished"}
    result = hf.Result(definition=definition, x=x[1:2], feasibility=np.array([0.97]), **estimates, **run)
    books = {"numbers": np.arange(1, 5), "causes": [""] * 4, "seconds": np.zeros(4)}
    books["extras"] = [{"pH (estimate)": 1.0}] * 4  # as from the file that an earlier page saved
    books["answers"] = Answers(f, g, absent=np.isnan(np.hstack([f, g])))
    designs = RunRecord(definition=definition, x=x, f=f, g=g, result=result, **books)
    page = opened(tmp_path, page_of(designs, "buffer", FolderStatus("stopped", 60, 1_781_524_800)))
    assert re.match(r"Stopped before its end: 4 of 60 evaluations. .* 1\d Jun 2026", page.inner_text("#status"))
    assert page.inner_text("#best") == "Best pH: 6.8 ± 0.25, at evaluation 2"
    assert "front" not in page.inner_text("body") and "`" not in page.inner_text("body")
    bars = "scatter.data.filter(trace => trace.error_y).map(trace => [[...trace.y], [...trace.error_y.array]])"
    assert page.evaluate(bars) == [[[6.8, 6.8], [0.25, 0.25]]]
    assert page.text_content("#scatter .ytitle") == "pH (target 7)"
    keys = ("outcome", "pH", "pH (estimate)", "count of readings", "haze")
    assert [[row[key] for key in keys] for row in saved(page)] == [
        ["best", "6.4", "6.8", "2", "1"],
        ["best", "7.2", "6.8", "2", "2"],
        ["other", "7", "", "", "1"],
        ["incomplete", "4", "", "", "not measured"],
    ]
