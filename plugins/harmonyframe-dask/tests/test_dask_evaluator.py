import os
import socket
import subprocess
import sys
import threading
import time

import attrs
import dask.config
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from harmonyframe_dask import Dask

import harmonyframe as hf

SMALL = attrs.evolve(hf.MOHS2, size=10)


def problem_of(function):
    return hf.FunctionProblem(function, bounds=[(0, 1)], objectives=2)


def search(function, workers=1):
    return hf.optimize(problem_of(function), SMALL, evaluations=30, seed=1, workers=workers)


def dying_once(marker):
    def function(x):
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return x[0], 1 - x[0]
        os._exit(1)

    return function


def alive(processes):
    """Those that still run after a wait."""
    deadline = time.monotonic() + 30
    while time.monotonic() < deadline:
        try:
            if not (processes := [p for p in processes if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]):
                break
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.05)
    return processes


@pytest.fixture(scope="module")
def client():
    environment = dict(os.environ)
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
    os.environ.clear()
    os.environ.update(environment)


@pytest.mark.parametrize("by", ["client", "address"])
def test_a_lambda_gives_the_serial_result_and_leaves_nothing_behind(client, by):
    workers = Dask(client=client) if by == "client" else Dask(address=client.scheduler.address, count=3)
    here = os.getpid()
    result = search(lambda x: (x[0], 1 - x[0] if os.getpid() != here else np.nan), workers)
    assert np.array_equal(result.f, search(lambda x: (x[0], 1 - x[0])).f)
    plugins = client.run(lambda dask_worker: [name for name in dask_worker.plugins if "harmonyframe" in name])
    assert list(plugins.values()) == [[], []]


@pytest.mark.parametrize(("base", "raised"), [(Exception, hf.EvaluationError), (hf.Outage, hf.Outage)])
def test_an_exception_that_cannot_be_pickled_still_gives_its_cause(client, base, raised):
    def function(x):
        class Locked(base):
            def __init__(self):
                super().__init__("licence lost")
                self.lock = threading.Lock()

        raise Locked

    with pytest.raises(raised, match="licence lost") as caught:
        search(function, Dask(client=client))
    assert "executor" not in str(caught.value)


def test_an_asynchronous_run_goes_on_past_a_slow_design(client, tmp_path):
    done = tmp_path / "done"
    done.mkdir()

    def function(x):
        deadline = time.monotonic() + 60
        while x[0] == 0.5 and len(list(done.iterdir())) < 13 and time.monotonic() < deadline:
            time.sleep(0.02)  # until all others are back, which a batch of 10 would never let happen
        (done / str(time.monotonic_ns())).touch()
        return x[0], 1 - x[0]

    problem, folder = problem_of(function), tmp_path / "run"
    settings = {"workers": Dask(client=client), "initial": [[0.5]], "skip_repeats": True, "folder": folder}
    hf.optimize(problem, SMALL, evaluations=14, seed=1, asynchronous=True, **settings)
    log = hf.load_evaluations(folder)
    assert log.x[:, 0].tolist().index(0.5) >= 12
    assert np.array_equal(log.f[:, 0], log.x[:, 0])


def test_the_task_is_packed_once_and_loaded_once_by_each_worker(client, tmp_path):
    log = tmp_path / "log"

    def note(word):
        with log.open("a") as file:
            file.write(f"{word}\n")
        return abs

    class Task:
        def __reduce__(self):
            note("packed")
            return note, ("loaded",)

    with Dask(client=client).open(Task()) as submit:
        assert [future.result() for future in [submit(-i) for i in range(20)]] == list(range(20))
    assert log.read_text().split() == ["packed", "loaded", "loaded"]


def test_a_death_on_a_given_cluster_costs_one_retry_of_one_evaluation(client, tmp_path):
    result = search(dying_once(tmp_path / "died"), Dask(client=client))
    assert [(failure.cause, failure.retried) for failure in result.failures] == [("the Dask worker died", True)]
    assert np.array_equal(result.f, search(lambda x: (x[0], 1 - x[0])).f)
    client.wait_for_workers(2)


def test_an_exception_in_the_objective_ends_the_run_with_its_cause(client):
    with pytest.raises(hf.EvaluationError, match="ZeroDivisionError"):
        search(lambda x: 1 / 0, Dask(client=client))


def test_a_problem_that_workers_cannot_load_fails_before_any_evaluation(client):
    class Task:
        def __reduce__(self):
            return __import__, ("only_on_the_laptop",)

    with pytest.raises(hf.InputError, match="only_on_the_laptop"), Dask(client=client).open(Task()):
        pass


def test_an_unpicklable_problem_fails_before_a_cluster_starts(monkeypatch):
    monkeypatch.delattr(subprocess, "Popen")
    lock = threading.Lock()
    with pytest.raises(hf.InputError, match=r"cannot pickle '_thread\.lock'"):
        search(lambda x: (x[0], lock.locked()), Dask())


def test_an_address_with_no_scheduler():
    with socket.socket() as reserved, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(hf.InputError, match="no Dask scheduler answers"):
            search(lambda x: (x[0], 1 - x[0]), Dask(address=f"tcp://127.0.0.1:{reserved.getsockname()[1]}"))


@pytest.mark.parametrize("settings", [{"count": 0}, {"address": " "}, {"client": "tcp://127.0.0.1:1"}])
def test_bad_settings(settings):
    with pytest.raises(hf.InputError, match=next(iter(settings))):
        Dask(**settings)


def test_the_command_survives_a_death_on_its_local_cluster(tmp_path):
    (tmp_path / "model.py").write_text(
        "import os\n"
        "def f(x):\n"
        "    try:\n"
        "        os.mkdir('died')\n"
        "    except FileExistsError:\n"
        "        return x[0], 1 - x[0]\n"
        "    os._exit(1)\n"
    )
    (tmp_path / "run.toml").write_text(
        'seed = 1\nevaluations = 30\nalgorithm = { base = "mohs2", size = 10 }\n'
        'problem = { function = "model.py:f", bounds = [[0, 1]], objectives = 2 }\n'
    )
    command = [sys.executable, "-m", "harmonyframe", "run", "run.toml", "--evaluator=dask", "--workers=2", "--out=out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    result = hf.load_result(tmp_path / "out")
    assert [(failure.cause, failure.retried) for failure in result.failures] == [("the Dask worker died", True)]
    assert np.array_equal(result.f, search(lambda x: (x[0], 1 - x[0])).f)


def test_an_unguarded_script_runs_once_on_loopback_and_its_cluster_dies_with_it(tmp_path):
    (tmp_path / "beside.py").write_text(
        "import time\ndef slow(x):\n    print('evaluating', flush=True)\n    time.sleep(600)\n"
    )
    (tmp_path / "script.py").write_text(
        "import sys, beside, harmonyframe as hf\n"
        "workers = hf.load_registry(['dask']).evaluators.get('dask')(count=1)\n"
        "print('dask' in sys.modules, flush=True)\n"
        "hf.optimize(hf.FunctionProblem(beside.slow, bounds=[(0, 1)], objectives=2), 'mohs2', workers=workers)\n"
    )
    with subprocess.Popen([sys.executable, tmp_path / "script.py"], stdout=subprocess.PIPE, text=True) as script:
        try:
            assert [script.stdout.readline(), script.stdout.readline()] == ["False\n", "evaluating\n"]
            cluster = psutil.Process(script.pid).children(recursive=True)
            sockets = [connection for process in cluster for connection in process.net_connections()]
            assert {connection.laddr.ip for connection in sockets} == {"127.0.0.1"}
        finally:
            script.kill()
    assert alive(cluster) == []
