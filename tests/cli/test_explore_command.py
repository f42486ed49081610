import json
import re
import sys
from pathlib import Path

import harmonyframe as hf


def data_in(path):
    return json.loads(re.search('type="application/json">(.*?)</script>', Path(path).read_text(encoding="utf-8"))[1])


def test_the_code_of_the_config_is_not_run(write, command):
    write("model.py", "def cost(x):\n    return x[0], 1 - x[0]\n")
    write("run.toml", 'evaluations = 100\n[problem]\nfunction = "model.py:cost"\nbounds = [[0, 1]]\nobjectives = 2\n')
    assert command("run", "run.toml", "--out", "out").exit_code == 0
    write("model.py", "open('ran', 'w').close()\n")
    assert "explore.html" in command("explore", "out").output
    assert [column["name"] for column in data_in("out/explore.html")["columns"]][:3] == ["x1", "f1", "f2"]
    assert not Path("ran").exists()

    before = Path("out/front.csv").read_bytes()
    assert command("explore", "out", "--out", "out/front.csv").exit_code == 2
    assert Path("out/front.csv").read_bytes() == before


def test_a_laboratory_is_explored_from_its_first_report(write, command, monkeypatch):
    problem = (
        'name = "laboratory"\nvariables = [{ name = "heat", lower = 1, upper = 9 }]\nobjectives = ["mass", "cost"]'
    )
    write("lab.toml", f"evaluations = 30\n[problem]\n{problem}\n")
    command("suggest", "lab", "--config", "lab.toml", "--count", 2)
    assert "no evaluation yet" in command("explore", "lab").output
    header, first, second = Path("lab/designs-001.csv").read_text().splitlines()
    first = ",".join([*first.split(",")[:2], "3", "4", "sticky"])
    write("lab/designs-001.csv", "\n".join(["id,heat,mass,cost,remark", first, second]))
    assert header.startswith("id,heat,mass,cost")
    assert command("report", "lab").exit_code == 0
    assert command("explore", "lab", "--out", "pages/lab.html").exit_code == 0
    assert {column["name"]: column.get("labels") for column in data_in("pages/lab.html")["columns"]}["remark"] == [
        "sticky"
    ]

    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    assert "pip install plotly" in command("explore", "lab").output


def test_a_killed_run_is_told_from_a_live_one_and_its_convergence_is_drawn(write, command, python):
    python(
        """
        import os, harmonyframe as hf
        from harmonyframe.cli.exploring import explore

        def look(status):
            explore(["out", "--out", "live.html"], standalone_mode=False)
            os._exit(0)

        hf.optimize("p2", "mohsg", evaluations=5000, seed=1, folder="out", callback=look)
        """
    )
    assert command("explore", "out").exit_code == 0
    live, killed = (data_in(page)["status"] for page in ("live.html", "out/explore.html"))
    assert (live["state"], killed["state"], killed["budget"]) == ("running", "stopped", 5000)
    assert killed["evaluations"] == len(hf.load_evaluations("out")) > 0
    assert Path("out/run.toml").stat().st_mtime <= killed["written"] <= Path("live.html").stat().st_mtime
    assert command("plot", "out", "--kind", "convergence").exit_code == 0
    assert Path("out/plots/convergence.png").exists()
