"""Files that format version 3 wrote open whole. `format-3/` is never written again. Its runs are on `model.py`."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import harmonyframe as hf


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("format-3"), tmp_path / "stored"))


@pytest.mark.parametrize("kept", ["everything", "record.bin"])
def test_a_changed_campaign_opens_whole_and_goes_on(stored, command, kept):
    recipe, folder = runpy.run_path(stored / "model.py")["recipe"], stored / "campaign"
    result = hf.load_result(folder)
    assert len(result) == len(result.errors) == 3 and result.definition.targets == {0: 7}
    for path in folder.iterdir():
        if kept not in ("everything", path.name):
            path.unlink()
    every = hf.load_evaluations(folder, known=True)
    assert every.ids.tolist() == [0, 4, 1, 2, 5] and every.answers.absent[-1].tolist() == [True, False, False]
    assert every.f[:, 1].tolist() == [recipe(design)["yield"] for design in every.designs]
    assert every.g[:, 0].tolist() == [2 * design["a"] + design["b"] for design in every.designs]
    assert set(every.answers.errors[:, 1]) == {0.5} and {design["t"] for design in every.designs} == {40}
    assert "4 of 12 evaluations are done; waiting for 6, 7, 8" in command("suggest", folder).output


def test_a_killed_run_repeats_nothing(stored):
    bowl, calls = runpy.run_path(stored / "model.py")["bowl"], []
    before = hf.load_evaluations(stored / "killed")
    problem = hf.FunctionProblem(
        lambda x: calls.append(x) or bowl(x), bounds=[(0, 1)] * 2, objectives=["depth"], constraints=["rim"]
    )
    result = hf.optimize(problem, evaluations=40, folder=stored / "killed", if_exists="resume")
    assert (len(before), len(calls), result.f[0, 0]) == (22, 18, pytest.approx(1 / 105, rel=0.01))
    assert np.array_equal(hf.load_evaluations(stored / "killed").x[:22], before.x)


def test_a_tuning_goes_on_with_its_candidates(stored, command):
    before = (stored / "tuning/candidates.csv").read_text().splitlines()
    done = command("tune", stored / "tune.toml", "--out", stored / "tuning", "--set", "tune.runs=6", "--adopt")
    assert done.exit_code == 0, done.output
    after = (stored / "tuning/candidates.csv").read_text().splitlines()
    assert (len(before), len(after)) == (5, 7)
    assert [row.split(",")[:3] for row in after[:5]] == [row.split(",")[:3] for row in before]
