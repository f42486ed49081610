"""The manual, without its generated reference, opened from disk in a real Chromium."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
# The search wants every word, knows no other forms of it, and puts titles first. So a guide's title states its task.
GUIDES = {
    "how to write a plugin": "plugins",
    "writing a plugin": "plugins",
    "run a simulator": "simulators",
    "plan experiments": "laboratory",
    "define a problem": "problems",
    "choose an algorithm": "choosing",
    "resume a run": "long-runs",
    "how to compare algorithms": "studies",
    "plot results": "results",
    "use a cluster": "dask",
}


@pytest.mark.skipif(not CHROMIUM, reason="the search of the site is not tested: no chromium is on PATH")
def test_the_search_finds_each_guide_first_without_a_server_or_a_network(tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    settings = (ROOT / "mkdocs.yml").read_text(encoding="utf-8").partition("  - mkdocstrings:")[0]
    settings = re.sub(r"(?ms)^markdown_extensions:.*?\n\n", "", settings)
    (tmp_path / "mkdocs.yml").write_text(settings, encoding="utf-8")
    shutil.copytree(ROOT / "docs/theme", tmp_path / "docs/theme")
    for path in (ROOT / "docs").glob("*.md"):
        shutil.copy(path, tmp_path / "docs")
    subprocess.run([sys.executable, "-m", "zensical", "build"], cwd=tmp_path, check=True, capture_output=True)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])
        page, faults = browser.new_page(offline=True), []
        page.on("requestfailed", lambda request: faults.append(request.url))
        page.goto((tmp_path / "site/index.html").as_uri())
        assert not faults
        page.get_by_role("button", name="Search").first.click()
        first = {}
        for query in GUIDES:
            page.get_by_placeholder("Search").fill(query)
            link = page.locator(f"a[href*='h={query.replace(' ', '+')}']").first.get_attribute("href")
            first[query] = re.search(r"([\w-]+)\.html", link)[1]
        assert first == GUIDES
