"""Files that format version 2 wrote open whole. `format-2/` is never written again.

Its runs are on `model.py` or on a straight front, so the values that must come back can be worked out again.
"""

import csv
import runpy
import shutil
from pathlib import Path

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe.study import load_comparison


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("format-2"), tmp_path / "stored"))


@pytest.mark.parametrize(("name", "evaluations", "failed"), [("frugal", 20, 2), ("adaptive", 40, 0)])
def test_a_result_and_its_evaluations_open_whole(stored, name, evaluations, failed):
    line = runpy.run_path(stored / "model.py")["line"]
    result, table = hf.load_result(stored / name), hf.load_evaluations(stored / name)
    assert (result.evaluations, result.failed, len(result)) == (evaluations, failed, 9)
    assert (len(table), table.failed.sum(), len(result.failures)) == (evaluations, failed, failed)
    assert result.history[-1].evaluations == evaluations
    for solutions in (result, result.archive, table):
        for design, f, extras in zip(solutions.designs, solutions.f, solutions.extras, strict=True):
            answer = line(design)
            assert np.array_equal(f, np.array([answer["wait"], answer["cost"]], dtype=float), equal_nan=True)
            assert extras == {"note": answer["note"]}


@pytest.mark.parametrize(("name", "evaluations"), [("frugal", 23), ("adaptive", 60)])
def test_a_checkpoint_goes_on(stored, command, name, evaluations):
    before = hf.load_evaluations(stored / name)
    done = command("resume", stored / name, "--evaluations", evaluations)
    assert done.exit_code == 0, done.output
    after = hf.load_evaluations(stored / name)
    assert len(after) == len(np.unique(after.x, axis=0)) == evaluations
    assert np.array_equal(after.x[: len(before)], before.x)


def test_a_journal_spares_its_evaluations(stored, line):
    calls = []
    problem = line(lambda x: calls.append(x) or (x[0], 1 - x[0]))
    hf.optimize(problem, "mohsg", evaluations=200, folder=stored / "killed", if_exists="resume")
    assert (len(hf.load_evaluations(stored / "killed")), len(calls)) == (200, 200 - 5)


def test_a_laboratory_still_waits_for_its_designs(stored, command):
    sheet = stored / "laboratory/designs-001.csv"
    sheet.write_text(sheet.read_text().replace(",,", ",1,1"))
    assert "Read 2 new results" in command("report", stored / "laboratory").output
    assert len(hf.load_evaluations(stored / "laboratory")) == 4


def test_a_study_opens_whole_and_goes_on(stored, command):
    comparison = load_comparison(stored / "study")
    written = list(csv.DictReader((stored / "study/runs.csv").read_text().splitlines()))
    assert len(written) == 4
    for record, row in zip(comparison.records(), written, strict=True):
        assert (record["algorithm"], record["hypervolume"]) == (row["algorithm"], float(row["hypervolume"]))
        assert len(comparison.result(row["problem"], row["algorithm"], int(row["seed"]))) == int(row["points"])
    done = command("study", stored / "study/resolved.toml", "--out", stored / "study", "--seeds", 3, "--adopt")
    assert "6 runs: 2 new, 4 from before, 0 failed" in done.output


@pytest.mark.parametrize(
    ("name", "finished", "budget", "settings"),
    [
        ("killed-asynchronous", 27, 50, {"algorithm": hf.MOHSG.changed(size=10), "asynchronous": 3}),
        ("killed-default", 15, 24, {}),
    ],
)
@pytest.mark.parametrize("lost", ["", "evaluations.csv"])
def test_a_killed_run_repeats_nothing(stored, name, finished, budget, settings, lost):
    def model(x):
        calls.append(tuple(x))
        return x[0], np.nan if x[1] > 0.8 else 1 - x[0] + x[1]

    calls, before = [], hf.load_evaluations(stored / name)
    if lost:
        (stored / name / lost).unlink()
    problem = hf.FunctionProblem(model, bounds=[(0, 1)] * 2, objectives=2)
    result = hf.optimize(problem, evaluations=budget, folder=stored / name, if_exists="resume", **settings)
    after = hf.load_evaluations(stored / name)
    assert (len(calls), result.evaluations) == (budget - finished, budget)
    assert after.numbers.tolist() == sorted(after.ids) == list(range(1, budget + 1))
    assert np.array_equal(after.x[: len(before)], before.x)
    assert len(hf.load_evaluations(stored / name, known=True)) == budget + (name == "killed-default")


def test_a_resume_puts_a_dominated_result_right(stored):
    table, old = hf.load_evaluations(stored / "dominated"), hf.load_result(stored / "dominated")
    feasible = table.f[table.g[:, 0] <= 700]
    front = {tuple(f) for f in feasible if not ((feasible <= f).all(axis=1) & (feasible < f).any(axis=1)).any()}
    problem = hf.FunctionProblem(print, **attrs.asdict(table.definition, recurse=False, filter=lambda _, value: value))
    new = hf.optimize(problem, "adaptive", evaluations=400, folder=stored / "dominated", if_exists="resume")
    assert {*map(tuple, new.f)} == front != {*map(tuple, old.f)}


def test_a_laboratory_keeps_the_ids_of_results_that_came_in_any_order(stored, command):
    folder = stored / "laboratory-unordered"
    assert hf.load_evaluations(folder).ids.tolist() == [4, 2]
    done = command("report", folder)
    assert "Read 0 new results" in done.output and "waiting for 3, 5" in done.output and "Warning" not in done.output
    (folder / "checkpoint.npz").unlink()
    assert "2 of 12 evaluations are done; waiting for 3, 5, 6" in command("suggest", folder).output
    assert hf.load_evaluations(folder).ids.tolist() == [4, 2]
