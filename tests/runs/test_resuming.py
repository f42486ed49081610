"""Time limits, other machines, held files, locks and seeds."""

import errno
import os
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe.evaluation import Processes, Threads
from harmonyframe.runs.known import known_answers
from harmonyframe.strategies import Stagnation, TimeLimit


class Unknown(ThreadPoolExecutor):
    """An executor that does not say how many workers it has."""

    def __init__(self):
        self.pool = ThreadPoolExecutor(3)

    def submit(self, function, *arguments):
        return self.pool.submit(function, *arguments)


@pytest.mark.parametrize("workers", [1, Threads(count=3), Unknown()], ids=["serial", "threads", "executor"])
@pytest.mark.parametrize("folder", [False, True])
def test_nothing_starts_after_a_time_limit_and_what_finished_is_kept(line, tmp_path, monkeypatch, workers, folder):
    calls, real = [], time.time
    monkeypatch.setattr(time, "time", lambda: real() + 1e6 * (len(calls) >= 10))
    problem = line(lambda x: calls.append(x[0]) or (x[0], 1 - x[0]))
    arguments = {"evaluations": 300, "seed": 1, "workers": workers} | {"folder": tmp_path if folder else None}
    result = hf.optimize(problem, "mohsg", stop=[TimeLimit(seconds=1000)], **arguments)
    assert result.stop_reason == "time" and 10 <= len(calls) <= 12
    assert (result.evaluations, sorted(result.x[:, 0])) == (len(calls), sorted(calls))
    if folder:
        assert len(hf.load_evaluations(tmp_path)) == len(calls)
        resumed = hf.optimize(problem, "mohsg", if_exists="resume", **arguments)
        assert len(calls) == 300
        assert resumed.records() == hf.optimize(line(), "mohsg", evaluations=300, seed=1).records()


def test_the_stopping_rules_may_change_on_resuming(command):
    stop = "stop=[{name='stagnation', patience=1, tolerance=1.0}]"
    command("run", "--problem", "p2", "--algorithm", "mohsg", "--evaluations", 2000, "--set", stop, "--out", "out")
    assert hf.load_result("out").stop_reason == "stagnation"
    assert command("resume", "out", "--set", "stop=[]").exit_code == 0
    assert hf.load_result("out").evaluations == 2000


@pytest.mark.parametrize("asynchronous", [False, True])
def test_other_floating_point_repeats_and_loses_nothing(line, small, tmp_path, monkeypatch, asynchronous):
    calls = []

    def slow(x):
        if len(calls) == 35 and slow.dies:
            shutil.copytree(tmp_path / "first", tmp_path / "killed")
            raise KeyboardInterrupt
        time.sleep(0.0011)
        calls.append(x[0])
        return x[0], 1 - x[0]

    slow.dies, arguments = True, {"evaluations": 50, "seed": 1, "asynchronous": asynchronous, "if_exists": "resume"}
    with pytest.raises(KeyboardInterrupt):
        hf.optimize(line(slow), small, folder=tmp_path / "first", checkpoint_seconds=999, **arguments)
    slow.dies, adjust = False, type(small.pitch).adjust
    monkeypatch.setattr(type(small.pitch), "adjust", lambda *given: adjust(*given) * (1 - 1e-12))
    result = hf.optimize(line(slow), small, folder=tmp_path / "killed", **arguments)
    assert len(calls) == 50
    assert hf.load_evaluations(tmp_path / "killed").x[:, 0].tolist() == calls
    assert (result.x[:, 0] == result.f[:, 0]).all()


@pytest.mark.parametrize("change", [{"seed": 2}, {"evaluations": 20}, {"asynchronous": True, "workers": Unknown()}])
def test_a_refused_resume_changes_nothing(small, tmp_path, change):
    arguments = {"evaluations": 30, "seed": 1, "folder": tmp_path, "if_exists": "resume"}
    hf.optimize("p2", small, **arguments)
    before = {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in tmp_path.glob("[!.]*")}
    with pytest.raises(hf.InputError):
        hf.optimize("p2", small, **arguments | change)
    assert {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in tmp_path.glob("[!.]*")} == before


@pytest.fixture
def held(monkeypatch):
    """The names of files that can only be read, as on Windows while Excel has them open."""
    names, replace, open_file = set(), os.replace, Path.open

    def refuse(path):
        if Path(path).name in names:
            raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "replace", lambda old, new: refuse(new) or replace(old, new))
    monkeypatch.setattr(
        Path,
        "open",
        lambda path, mode="r", *a, **k: ((mode in ("r", "rb") or refuse(path)) and 0) or open_file(path, mode, *a, **k),
    )
    return names


@pytest.mark.parametrize("name", ["front.csv", "evaluations.csv", "checkpoint.npz"])
@pytest.mark.parametrize("until", [40, 99])
def test_a_file_that_is_held_open_is_stale_and_the_run_goes_on(small, tmp_path, held, caplog, name, until):
    def excel(status):
        (held.add if 20 <= status.evaluations < until else held.discard)(name)

    arguments = {"evaluations": 60, "seed": 1, "folder": tmp_path, "if_exists": "resume", "checkpoint_seconds": 0}
    result = hf.optimize("p2", small, callback=excel, **arguments)
    assert [name in record.message and "stale" in record.message for record in caplog.records] == [True]
    assert len(hf.load_evaluations(tmp_path)) == hf.load_result(tmp_path).evaluations == 60
    if until > 60:
        held.clear()
        hf.optimize("p2", small, **arguments)
    assert len((tmp_path / "evaluations.csv").read_text().splitlines()) == 61
    assert len((tmp_path / "front.csv").read_text().splitlines()) == len(result) + 1
    assert not (tmp_path / "evaluations.latest.csv").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="flock")
@pytest.mark.filterwarnings("ignore:flock not supported")
@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_flock_a_dead_runs_lock_is_named(small, tmp_path, monkeypatch, number):
    def no_flock(*_):
        raise OSError(number, os.strerror(number))

    def copy_locks(_):
        locks.update({path: path.read_text() for path in tmp_path.glob(".lock*")})

    monkeypatch.setattr("fcntl.flock", no_flock)
    locks, arguments = {}, {"evaluations": 10, "folder": tmp_path, "if_exists": "resume"}
    hf.optimize("p2", small, callback=copy_locks, **arguments)
    (lock,) = [path for path, text in locks.items() if text]
    lock.write_text("12345\nanother-host\n")
    with pytest.raises(hf.StorageError, match=f"delete its lock {lock} "):
        hf.optimize("p2", small, **arguments)
    lock.unlink()
    assert hf.optimize("p2", small, **arguments).evaluations == 10


def test_each_evaluation_has_a_seed_of_its_own(line, small, tmp_path):
    def noisy(x):
        return {"f1": x[0], "f2": np.random.default_rng(hf.evaluation_seed()).random(), "seed": hf.evaluation_seed()}

    def seeds(folder, seed=1, **settings):
        hf.optimize(line(noisy), small, seed=seed, folder=tmp_path / folder, if_exists="resume", **settings)
        return [extras["seed"] for extras in hf.load_evaluations(tmp_path / folder).extras]

    serial = seeds("serial", evaluations=30)
    assert len(set(serial)) == 30 and set(serial).isdisjoint(seeds("other", 2, evaluations=30))
    seeds("resumed", evaluations=20)
    assert seeds("resumed", evaluations=30, workers=Processes(count=2, timeout=3e6)) == serial


def test_known_designs_are_copied_so_that_the_run_can_be_repeated(command, write):
    write("known.csv", "x1,x2,f1,f2,by\n0.5,0.5,-100,-100,hand\n0.25,0.5,,,rig\n")
    algorithm = "algorithm={base='mohsg', size=10}"
    done = command(
        "run", "--problem", "p2", "--evaluations", 5, "--set", algorithm, "--set", "known=known.csv", "--out", "a"
    )
    assert done.exit_code == 0, done.output
    Path("known.csv").unlink()
    assert command("run", "a/run.toml", "--out", "b").exit_code == 0
    assert hf.load_result("b").records() == [{"x1": 0.5, "x2": 0.5, "f1": -100, "f2": -100, "by": "hand"}]
    assert hf.load_evaluations("a").x.tolist() == hf.load_evaluations("b").x.tolist()
    third = hf.optimize("p2", "mohsg", evaluations=3, known="b")
    assert (third.evaluations, third.f.tolist()) == (3, [[-100, -100]])


def test_idle_workers_are_pointed_out_once(line, small, caplog):
    hf.optimize(line(), small, evaluations=30, workers=Threads(count=10))
    hf.optimize(line(), attrs.evolve(small, batch=2), evaluations=30, workers=Threads(count=8), asynchronous=True)
    assert not caplog.records
    hf.optimize(line(), attrs.evolve(small, batch=2), evaluations=30, workers=Threads(count=8))
    assert ["set its `batch` to 8, or use asynchronous=True" in record.message for record in caplog.records] == [True]


def test_a_run_can_replace_another_whose_tables_are_held_open(small, tmp_path, held, monkeypatch):
    def unlink(path, missing_ok=False):
        if path.name in held:
            raise PermissionError(errno.EACCES, "Permission denied")
        delete(path, missing_ok)

    hf.optimize("zdt1", small, evaluations=30, folder=tmp_path)
    delete = Path.unlink
    monkeypatch.setattr(Path, "unlink", unlink)
    held.update(["front.csv", "evaluations.csv"])
    hf.optimize("p2", small, evaluations=20, folder=tmp_path, if_exists="overwrite")
    assert hf.load_evaluations(tmp_path).x.shape == (20, 2)


@pytest.mark.skipif(sys.platform == "win32", reason="needs sh")
def test_the_table_names_only_the_working_folders_that_were_kept(small, tmp_path):
    command = ["sh", "-c", 'echo \'{"f1": {{x1}}, "f2": {{x2}}}\'']
    settings = {"bounds": [(0, 1)] * 2, "objectives": 2, "marks": ("{{", "}}"), "scratch": tmp_path / "scratch"}
    problem = hf.ProgramProblem(command, keep="front", **settings)
    result = hf.optimize(problem, small, evaluations=12, seed=1, folder=tmp_path / "out")
    named = {extras["folder"] for extras in hf.load_evaluations(tmp_path / "out").extras if extras}
    assert named == set(map(str, problem.scratch.iterdir())) and len(named) == len(result) < 12


@pytest.mark.parametrize("evaluations", [30, 32])
def test_a_known_folder_whose_table_began_late_also_gives_its_front(line, small, tmp_path, evaluations):
    run = {"seed": 1, "folder": tmp_path, "if_exists": "resume"}
    hf.optimize(line(), small, evaluations=30, **run)
    for name in ("evaluations.csv", "record.bin"):  # release 1.0.0 wrote neither
        (tmp_path / name).unlink()
    front = hf.optimize(line(), small, evaluations=evaluations, **run).x[:, 0]
    x, answers = known_answers(tmp_path, line().define())
    assert set(x[:, 0]) >= {*front, *hf.load_evaluations(tmp_path).x[:, 0]}
    assert (answers.f[:, 0] == x[:, 0]).all()


def test_stagnation_waits_as_many_evaluations_however_small_the_batches_are(line, small):
    def spent(algorithm, patience, evaluations):
        stop = [Stagnation(patience=patience)]
        return hf.optimize(line(lambda x: (1, 1)), algorithm, evaluations=evaluations, seed=1, stop=stop).evaluations

    assert [spent(attrs.evolve(small, batch=batch), 3, 100) for batch in (None, 5, 1)] == [40, 40, 40]
    assert spent(hf.AUTO, 2, 30) == 30
