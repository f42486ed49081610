import errno
import io
import json
import os
import random
import time
import zipfile

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe import strategies


@attrs.frozen(kw_only=True)
class Shrinking(hf.PitchAdjuster):
    factor: float = 0.9

    def adjust(self, recall, context):
        context.state.set("step", context.state.get("step", 0.5) * self.factor)
        return recall.values + context.rng.normal(0, context.state.get("step", 0.0), recall.values.shape)


def finish(search, problem):
    while not search.done:
        search.tell(problem.evaluate(search.ask()))
    return search.result()


@pytest.fixture
def saved(small, tmp_path):
    search = hf.Search("zdt1", small, evaluations=50, seed=1)
    search.tell(hf.get_problem("zdt1").evaluate(search.ask()))
    search.save(tmp_path / "state")
    return tmp_path / "state"


def rewrite(path, change):
    with zipfile.ZipFile(path) as bundle:
        members = {name: bundle.read(name) for name in bundle.namelist()}
    index = json.loads(members["index.json"])
    change(index, members)
    with zipfile.ZipFile(path, "w") as bundle:
        for name, data in (members | {"index.json": json.dumps(index)}).items():
            bundle.writestr(name, data)


def test_saving_between_ask_and_tell_keeps_an_unregistered_rules_state(small, tmp_path):
    problem, algorithm = hf.get_problem("bnh"), attrs.evolve(small, pitch=Shrinking(factor=0.7))
    options = {"evaluations": 100, "seed": 1, "stop": [strategies.Stagnation(patience=2, tolerance=0.2)]}
    search = hf.Search(problem, algorithm, **options)
    while not search.done:
        x = search.ask()
        search.save(tmp_path / "state")
        search = hf.Search.load(tmp_path / "state", problem)
        search.tell(problem.evaluate(x))
    whole = hf.optimize(problem, algorithm, **options)
    assert (search.result().records(), search.evaluations) == (whole.records(), whole.evaluations)


def test_a_rule_that_cannot_be_found_by_name_is_passed_in(small, tmp_path):
    class Local(Shrinking):
        pass

    algorithm = attrs.evolve(small, pitch=Local())
    hf.Search("p2", algorithm).save(tmp_path / "state")
    with pytest.raises(hf.InputError, match=r"Local.* is not loaded.*pass the `registry` or the `algorithm`"):
        hf.Search.load(tmp_path / "state", "p2")
    with pytest.raises(hf.InputError, match=r"algorithm\.size is 11, but .* was saved with 10"):
        hf.Search.load(tmp_path / "state", "p2", algorithm=attrs.evolve(algorithm, size=11))
    assert len(hf.Search.load(tmp_path / "state", "p2", algorithm=algorithm).ask()) == 10


def test_a_finished_search_can_get_a_larger_budget(small, tmp_path):
    hf.optimize("p2", small, evaluations=50, seed=1, folder=tmp_path)
    longer = hf.optimize("p2", small, evaluations=90, folder=tmp_path, if_exists="resume")
    assert longer.records() == hf.optimize("p2", small, evaluations=90, seed=1).records()
    with pytest.raises(hf.InputError, match="80 is below the saved 90"):
        hf.Search.load(tmp_path / "checkpoint.npz", "p2", evaluations=80)


def test_a_time_limit_only_pauses(small, tmp_path):
    arguments = {"evaluations": 30, "stop": [strategies.TimeLimit(seconds=1e-9)], "folder": tmp_path}
    results = [hf.optimize("p2", small, if_exists="resume", **arguments) for _ in range(4)]
    assert [(r.evaluations, r.stop_reason) for r in results] == [(10, "time"), (20, "time"), *[(30, "evaluations")] * 2]


def test_a_changed_problem_is_refused(saved):
    with pytest.raises(hf.InputError, match="it had 30 variables, and has 5"):
        hf.Search.load(saved, hf.get_problem("zdt1", variables=5))
    with pytest.raises(hf.InputError, match="'x6' varied in the earlier evaluations"):
        hf.Search.load(saved, hf.get_problem("zdt1", variables=5), accept_changes=True)
    with pytest.raises(hf.InputError, match=r"its class was \w+1, and is \w+2"):
        hf.Search.load(saved, "zdt2")
    assert hf.Search.load(saved, "zdt2", accept_changes=True).evaluations == 10


def test_a_newer_format_is_refused(saved):
    rewrite(saved, lambda index, _: index.update(version=4))
    with pytest.raises(hf.InputError, match="format version 4, newer than this release's 3; upgrade"):
        hf.Search.load(saved, "zdt1")


def test_a_pickled_array_is_never_opened(saved, tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    data = io.BytesIO()
    np.save(data, np.array([Trap()]), allow_pickle=True)
    rewrite(saved, lambda _, members: members.update({"0.npy": data.getvalue()}))
    with pytest.raises(hf.InputError, match="damaged"):
        hf.Search.load(saved, "zdt1")
    assert not (tmp_path / "sprung").exists()


def test_a_damaged_checkpoint_is_refused_or_reads_the_same(saved):
    problem, data, rng, refused = hf.get_problem("zdt1"), saved.read_bytes(), random.Random(0), 0
    expected = finish(hf.Search.load(saved, problem), problem).records()
    for trial in range(300):
        at = rng.randrange(len(data))
        saved.write_bytes(
            data[:at] if trial % 5 == 0 else data[:at] + bytes([data[at] ^ 1 << trial % 8]) + data[at + 1 :]
        )
        try:
            search = hf.Search.load(saved, problem)
        except hf.InputError:
            refused += 1
        else:
            assert finish(search, problem).records() == expected
    assert refused > 200


def test_a_checkpoint_whose_parts_do_not_fit_is_refused(saved):
    def swap(index, _):
        state = index["content"]["state"]
        state["batches"][0]["designs"][0] = state["kept"]["f"]

    rewrite(saved, swap)
    with pytest.raises(hf.InputError, match="damaged"):
        hf.Search.load(saved, "zdt1")


def test_a_full_disk_leaves_the_last_good_state(small, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill(status):
        if status.evaluations == 40:
            monkeypatch.setattr(os, "fsync", full)

    arguments = {"evaluations": 80, "seed": 1, "folder": tmp_path, "checkpoint_seconds": 0}
    with pytest.raises(hf.StorageError, match=r"record\.bin: No space left on device"):
        hf.optimize("p2", small, callback=fill, **arguments)
    monkeypatch.undo()
    assert not list(tmp_path.glob("*.partial"))
    assert hf.load_result(tmp_path).evaluations == 30
    resumed = hf.optimize("p2", small, if_exists="resume", **arguments)
    assert resumed.records() == hf.optimize("p2", small, evaluations=80, seed=1).records()


def test_a_second_process_is_kept_out(small, tmp_path, python):
    script = """
        import harmonyframe as hf
        try:
            hf.optimize("p2", folder="run", if_exists="overwrite")
        except hf.StorageError as error:
            print(error)
    """
    said = []
    hf.optimize("p2", small, evaluations=10, folder=tmp_path / "run", callback=lambda _: said.append(python(script)))
    assert "another run is using run" in said[0]


def test_finished_evaluations_of_an_interrupted_batch_are_not_repeated(line, small, tmp_path):
    calls = []

    def slow(x):
        calls.append(x[0])
        if len(calls) in (5, 18):
            raise KeyboardInterrupt
        time.sleep(0.002)
        return x[0], (1 - x[0] if x[0] < 0.8 else np.nan)

    arguments = {"evaluations": 30, "seed": 1, "folder": tmp_path, "if_exists": "resume"}
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            hf.optimize(line(slow), small, **arguments)
        with (tmp_path / "journal.log").open("ab") as journal:
            journal.write(b'\n0badc0de {"n": 9, "x": "to')
    assert hf.load_result(tmp_path).stop_reason == "unfinished"
    result = hf.optimize(line(slow), small, **arguments)
    assert len(calls) == 32
    whole = hf.optimize(line(slow), small, evaluations=30, seed=1)
    assert (result.records(), result.failures) == (whole.records(), whole.failures)


def test_a_result_comes_back_whole_and_its_text_stays_text(small, tmp_path):
    problem = hf.FunctionProblem(
        lambda x: ((x["=a"], np.nan if x["=a"] > 0.8 else -x["=a"]), x["=a"] - 0.5),
        variables=[hf.Real("=a", 0, 1), hf.Choice("b,c", ["@SUM(1)"])],
        objectives=["+up", "down"],
        constraints=1,
    )
    result = hf.optimize(problem, small, evaluations=50, seed=1, history=True, archive=True)
    hf.save_result(result, tmp_path)
    back = hf.load_result(tmp_path)
    assert (repr(back), back.definition, back.failures) == (repr(result), result.definition, result.failures)
    assert (back.records(), back.archive.records()) == (result.records(), result.archive.records())
    assert [(s.f.tolist(), s.traces) for s in back.history] == [(s.f.tolist(), s.traces) for s in result.history]
    header, first = (tmp_path / "front.csv").read_text().splitlines()[:2]
    assert header == "'=a,\"b,c\",'+up,down,g1"
    assert ",'@SUM(1)," in first
    assert hf.Search(problem, small, initial=tmp_path / "front.csv").ask_designs()[0] == result.designs[0]
    with pytest.raises(hf.InputError, match="exists; choose another folder"):
        hf.save_result(result, tmp_path)
