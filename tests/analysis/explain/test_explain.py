"""The page of `explain`: its figures against algebra, and its look in a real Chromium."""

import re
import shutil

import numpy as np
import pytest
from scipy.stats import norm

import harmonyframe as hf
from harmonyframe.cli.predicting import explain

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
WALL, MASS, WOOD = '=<b>w</b> "&amp;"', "mass_" * 14, "</svg><img src=x>trä"


def plank(design):
    return {MASS: design[WALL] + (design["material"] == WOOD), "sag": 10 - design[WALL], "stress": 2 * design[WALL]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    variables = [hf.Real(WALL, 1, 9), hf.Choice("material", ["steel", WOOD])]
    limits = [hf.Constraint("stress", upper=10.2)]
    problem = hf.FunctionProblem(plank, variables=variables, objectives=[MASS, "sag"], constraints=limits)
    folder = tmp_path_factory.mktemp("runs") / "a & b"
    hf.optimize(problem, hf.MOHSG.changed(size=20), evaluations=20, seed=1, folder=folder)
    explain([str(folder), "--design", f"{WALL}=5", "--tolerance", f"{WALL}=6%"], standalone_mode=False)
    return folder


def text(folder, section):
    part = (folder / "explain.html").read_text(encoding="utf-8").split(f'id="{section}"')[1].split("</section>")[0]
    return " ".join(re.sub("<[^>]*>", " ", part).split())


def test_the_figures_are_those_that_algebra_gives(folder):
    # The wall scatters by 5 * 6% / 3 = 0.1, and the stress by twice that, so its limit is one deviation away.
    assert float(re.search(r"Any limit ([\d.]+)%", text(folder, "breaks"))[1]) == pytest.approx(
        100 * norm.sf(1), abs=0.5
    )
    low, high = re.search(r"stress: 95% within (\S+) to (\S+)", text(folder, "tolerances")).groups()
    assert (float(low), float(high)) == pytest.approx((10 - 0.392, 10 + 0.392), abs=0.01)
    assert text(folder, "importance").endswith("100% 100% material 4% 0% 0%")


@pytest.mark.skipif(not CHROMIUM, reason="the page of `explain` is not tested: no chromium is on PATH")
def test_the_page_fits_a_phone_and_a_desk_asks_for_nothing_and_keeps_text_as_text(folder):
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu", *OFFLINE])
        page, faults = browser.new_page(offline=True), []
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: request.url.endswith("explain.html") or faults.append(request.url))
        page.goto((folder / "explain.html").as_uri(), timeout=120_000)
        for width in (390, 1280):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert min(page.eval_on_selector_all("svg", "all => all.map(svg => svg.clientWidth)")) > 150
        assert page.locator("#slices svg").count() == 6
        assert page.locator("img, b, script").count() == 0
        assert WOOD in page.inner_text("#slices")
        assert page.locator("#design tbody th").first.inner_text() == WALL
        browser.close()
    assert not faults


@pytest.mark.parametrize(
    ("ts", "limit", "verdict"),
    [
        ([*np.linspace(0, 1, 11), 0.1, 0.9, 0.8, 0.05], 9, "Probably not"),
        (np.linspace(0.6, 1, 8), 9, "Probably."),
        (np.linspace(0, 1, 8), -1, "Yes: no design"),
    ],
)
def test_the_outlook_tells_a_finished_search_from_an_open_one(ts, limit, verdict, line, command, tmp_path):
    problem = line(lambda x: ([(x[0] - 0.3) ** 2], [x[0] - limit]), objectives=1, constraints=1)
    hf.optimize(problem, hf.MOHSG.changed(size=len(ts)), evaluations=len(ts), initial=np.c_[ts], folder="out")
    assert command("explain", "out").exit_code == 0
    assert f"pay? {verdict}" in text(tmp_path / "out", "outlook")
    assert "No tolerance was given" in text(tmp_path / "out", "tolerances")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--row", "99"], "no row 99"),
        (["--tolerance", "material=1"], "no quantity"),
        (["--tolerance", f"{WALL}=-1"], "give a size"),
        (["--tolerance", "materal=1"], "'material'"),
        (["--out", "front.csv"], "does not end in .html"),
    ],
)
def test_mistakes_are_named(folder, command, arguments, said):
    done = command("explain", folder, *arguments)
    assert (done.exit_code, said in done.output) == (2, True), done.output
