"""Any one file of a folder can be lost, cut short, garbled or outdated."""

import shutil
import time

import numpy as np
import pytest

import harmonyframe as hf

KNOWN = [{"x1": 0.5, "x2": 0.0, "f1": 0.5, "f2": 0.5}]
SMALL = hf.MOHSG.changed(size=10)


class Model:
    def __init__(self, pause=0.0):
        self.calls, self.pause = [], pause

    def __call__(self, x):
        self.calls.append(tuple(x))
        time.sleep(self.pause)
        return {"f1": x[0], "f2": np.nan if x[1] > 0.9 else 1 - x[0] + x[1], "note": "fine"}

    def run(self, folder, **settings):
        problem = hf.FunctionProblem(self, bounds=[(0, 1)] * 2, objectives=2)
        settings = {"evaluations": 60, "seed": 1, "known": KNOWN, "if_exists": "resume"} | settings
        return hf.optimize(problem, SMALL, folder=folder, **settings)


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """Copies of one run after 14 and after 45 evaluations, and the run at its end."""
    root = tmp_path_factory.mktemp("killed")

    def copy(count):
        if count in (14, 45):
            shutil.copytree(root / "whole", root / str(count))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("harmonyframe.storage.record._COPIED", 0)  # as in a long run
        Model(0.0011).run(root / "whole", progress=copy, checkpoint_seconds=0)
    return root


def garbled(data):
    return data[: len(data) // 2] + b"\0" * 40 + data[len(data) // 2 + 40 :]


DAMAGE = {"empty": lambda data: b"", "cut": lambda data: data[: len(data) * 2 // 3], "garbled": garbled}


@pytest.mark.parametrize("name", ["record.bin", "checkpoint.npz", "evaluations.csv", "start_known.csv", "result.npz"])
@pytest.mark.parametrize("damage", ["lost", "outdated", *DAMAGE])
def test_no_evaluation_is_lost_or_repeated(killed, tmp_path, name, damage):
    path, model = shutil.copytree(killed / "45", folder := tmp_path / "run") / name, Model()
    if damage == "lost":
        path.unlink()
    else:
        path.write_bytes(
            (killed / "14" / name).read_bytes() if damage == "outdated" else DAMAGE[damage](path.read_bytes())
        )
    assert len(hf.load_evaluations(folder)) == 45
    result, whole = model.run(folder, known=None), hf.load_evaluations(killed / "whole")
    assert model.calls == list(map(tuple, whole.x[45:]))
    assert result.records() == hf.load_result(killed / "whole").records()
    for without in ("", "record.bin"):  # the table is whole again too
        if without:
            (folder / without).unlink()
            (folder / "checkpoint.npz").unlink()
        every = hf.load_evaluations(folder, known=True)
        assert every.ids.tolist() == every.numbers.tolist() == list(range(61))
        assert np.array_equal(every.f[1:], whole.f, equal_nan=True)


def test_an_older_checkpoint_of_a_smaller_budget_costs_no_call(tmp_path):
    model = Model()
    model.run(tmp_path)
    older = (tmp_path / "checkpoint.npz").read_bytes()
    model.run(tmp_path, evaluations=180)
    (tmp_path / "checkpoint.npz").write_bytes(older)
    assert model.run(tmp_path, evaluations=200).evaluations == 200
    assert len(model.calls) == 200 == len((tmp_path / "evaluations.csv").read_text().splitlines()) - 1
    assert hf.load_evaluations(tmp_path).x.tolist() == [list(x) for x in model.calls]


def test_a_number_that_changed_in_the_record_is_not_believed(killed, tmp_path):
    path, whole = (
        shutil.copytree(killed / "whole", tmp_path / "run") / "record.bin",
        hf.load_evaluations(killed / "whole"),
    )
    path.write_bytes(path.read_bytes().replace(whole.f[30, 1].tobytes(), np.float64(-9).tobytes()))
    (tmp_path / "run/evaluations.csv").unlink()
    assert hf.load_evaluations(tmp_path / "run").numbers.tolist() == [*range(1, 31), *range(32, 61)]
    path.write_bytes(path.read_bytes().replace(b"fine", b"fire", 1))
    assert {extras["note"] for extras in hf.load_evaluations(tmp_path / "run").extras} == {"fine"}


def test_what_came_before_an_exception_is_in_the_table(line, tmp_path):
    def model(x):
        if len(calls := model.calls) == 21:
            raise ZeroDivisionError
        calls.append(x[0])
        return x[0], 1 - x[0]

    model.calls = []
    with pytest.raises(hf.EvaluationError):
        hf.optimize(line(model), "mohsg", evaluations=500, folder=tmp_path)
    (tmp_path / "record.bin").unlink()
    assert hf.load_evaluations(tmp_path).x[:, 0].tolist() == model.calls


@pytest.mark.parametrize("left", [0, 150])
def test_a_lost_config_is_written_again(command, tmp_path, left):
    command("run", "--problem", "p2", "--algorithm", "mohsg", "--evaluations", 200, "--out", "out")
    (tmp_path / "out/run.toml").write_bytes((tmp_path / "out/run.toml").read_bytes()[:left])
    assert command("resume", "out", "--evaluations", 210).exit_code == 0
    assert len(hf.load_evaluations("out")) == 210


@pytest.mark.parametrize("name", ["record.bin", "checkpoint.npz", "evaluations.csv"])
@pytest.mark.parametrize("outdated", [False, True])
def test_a_search_keeps_its_waiting_designs_and_corrections(line, tmp_path, name, outdated):
    def search():
        return hf.Search(line(), SMALL, evaluations=30, seed=1, folder=tmp_path, if_exists="resume")

    first = search()
    trials = first.suggest(6)
    first.report(1, (1, 1))
    older = (tmp_path / name).read_bytes()
    first.report(2, (2, 2))
    first.correct(1, (3, 3))
    first.withdraw(3)
    first.report(4, (4, 4))
    (tmp_path / name).write_bytes(older if outdated else b"")
    second = search()
    assert [(trial.id, trial.design) for trial in second.pending] == [(trial.id, trial.design) for trial in trials[4:]]
    assert second.evaluated().f[:, 0].tolist() == [3, 2, 4] and second.result().f.tolist() == [[2, 2]]
    assert second.suggest()[0].id == 7
    with pytest.raises(hf.InputError, match="another search has written"):
        first.report(5, (5, 5))


@pytest.mark.parametrize("damage", ["outdated", *DAMAGE])
def test_what_no_table_holds_outlasts_the_record(tmp_path, damage):
    """Ids that differ from the numbers, evaluations that rest, and designs that were just handed out."""

    def search(*metals):
        problem = hf.LaboratoryProblem(variables=[hf.Real("w", 0, 1), hf.Choice("metal", metals)], objectives=2)
        return hf.Search(problem, SMALL, seed=1, folder=tmp_path, if_exists="resume", accept_changes=True)

    first, path = search("tin", "iron"), tmp_path / "record.bin"
    trials, older = first.suggest(8), path.read_bytes()
    for trial in trials[:1:-1]:
        first.report(trial.id, (trial.id, -trial.id))
    second = search("tin", "zinc")
    assert len(listed := second.evaluated().ids.tolist()) < 6
    trials += second.suggest(2, fixed={"metal": "tin"}) + second.suggest(1)
    second.withdraw(trials.pop().id)
    path.write_bytes(older if damage == "outdated" else DAMAGE[damage](path.read_bytes()))
    assert hf.load_evaluations(tmp_path).ids.tolist() == listed
    search("tin", "zinc")
    (tmp_path / "checkpoint.npz").unlink()  # the record is whole again
    third = search("tin", "iron")
    assert third.evaluated().ids.tolist() == third.evaluated().f[:, 0].tolist() == [8, 7, 6, 5, 4, 3]
    assert [(t.id, t.design) for t in third.pending] == [(t.id, t.design) for t in trials[:2] + trials[8:]]


def test_a_run_without_a_result_says_so(line, tmp_path):
    hf.Search(line(), SMALL, folder=tmp_path).suggest()
    with pytest.raises(hf.InputError, match="has no result: no allowed design"):
        hf.load_result(tmp_path)
