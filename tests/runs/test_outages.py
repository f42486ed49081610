"""A failure of the design is not a failure of the world."""

import errno
import os
import random
import signal
import subprocess
import sys
import threading
import time

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe.evaluation import Threads
from harmonyframe.storage import record
from harmonyframe.strategies import TimeLimit


class Simulator:
    """Fails by itself where x is above `limit`. From call `down_from` on, `trouble` is all that it does."""

    def __init__(self, down_from=np.inf, trouble=None, limit=1.0):
        self.down_from, self.trouble, self.limit = down_from, trouble or no_licence, limit
        self.calls, self.worked, self.lock = 0, [], threading.Lock()

    def __call__(self, x):
        with self.lock:
            self.calls += 1
            down = self.calls >= self.down_from
        if down:
            return self.trouble()
        if x[0] > self.limit:
            raise hf.EvaluationFailure("no mesh")
        self.worked.append(x.tobytes())
        return x[0] + x[1], 1 - x[0]


def no_licence():
    raise hf.EvaluationFailure("no licence")


def raising(error):
    def trouble():
        raise error

    return trouble


@pytest.fixture
def solve(small, tmp_path):
    def run(function, folder="out", batch=10, evaluations=60, **settings):
        problem = hf.FunctionProblem(function, bounds=[(0, 1)] * 2, objectives=2)
        where = {"folder": tmp_path / folder, "if_exists": "resume"} if folder else {}
        algorithm = attrs.evolve(small, batch=batch)
        return hf.optimize(problem, algorithm, evaluations=evaluations, seed=1, **where, **settings)

    return run


def same(result, whole):
    return (result.records(), result.failures, result.evaluations) == (
        whole.records(),
        whole.failures,
        whole.evaluations,
    )


@pytest.mark.parametrize(
    ("down_from", "trouble", "settings"),
    [
        (25, no_licence, {}),
        (30, no_licence, {"checkpoint_seconds": 0}),  # the first failure ends a batch
        (60, no_licence, {}),  # ... or the run
        (2, no_licence, {}),
        (25, no_licence, {"batch": 1, "checkpoint_seconds": 0}),
        (29, no_licence, {"workers": Threads(count=4), "checkpoint_seconds": 0}),
        (25, no_licence, {"retries": 2}),
        (29, lambda: (np.nan, np.nan), {}),
        (25, raising(ConnectionError("no licence")), {"on_error": "fail"}),
        (25, raising(OSError(errno.ENOSPC, "no licence")), {"on_error": "fail"}),
        (25, raising(hf.Outage("no licence")), {"on_error": "fail"}),
    ],
)
def test_an_outage_stops_the_run_and_costs_nothing(solve, tmp_path, down_from, trouble, settings):
    whole, simulator = solve(Simulator(), None, **settings), Simulator(down_from, trouble)
    for _ in range(2):  # the second time, it still lasts
        with pytest.raises(hf.Outage, match=r"no licence|f1 is nan"):
            solve(simulator, **settings)
        assert not hf.load_evaluations(tmp_path / "out").failed.any()
    assert simulator.calls < down_from + (60 if down_from > 20 else 100)
    simulator.down_from = np.inf
    assert same(solve(simulator, **settings), whole)
    assert len(simulator.worked) == 60
    assert hf.load_evaluations(tmp_path / "out").numbers.tolist() == list(range(1, 61))


@pytest.mark.parametrize(
    ("down_from", "settings"),
    [(25, {}), (30, {}), (25, {"batch": 1}), (25, {"workers": Threads(count=3)}), (25, {"asynchronous": 1})],
)
def test_an_outage_that_meets_the_time_limit_costs_nothing(solve, monkeypatch, down_from, settings):
    simulator, real = Simulator(down_from), time.time
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: real() + 1e6 * (simulator.calls >= down_from))
        assert solve(simulator, stop=[TimeLimit(seconds=1000)], checkpoint_seconds=0, **settings).stop_reason == "time"
    simulator.down_from = np.inf
    assert same(solve(simulator, **settings), solve(Simulator(), None, **settings))
    assert len(simulator.worked) == 60


@pytest.mark.parametrize("settings", [{}, {"batch": 1}, {"asynchronous": 1}])
def test_resumes_get_past_bad_designs_however_short_their_time_is(solve, monkeypatch, settings):
    simulator, real, settings = Simulator(limit=0.6), time.time, settings | {"evaluations": 14}
    whole = solve(Simulator(limit=0.6), None, **settings)
    monkeypatch.setattr(time, "time", lambda: real() + 1e6 * simulator.calls)
    results = (solve(simulator, stop=[TimeLimit(seconds=1000)], **settings) for _ in range(14))
    assert same(next(result for result in results if result.stop_reason != "time"), whole)
    assert whole.failed


def test_an_outage_is_told_from_the_problems_own_failures(solve):
    whole, simulator = solve(Simulator(limit=0.6), None, evaluations=100), Simulator(48, limit=0.6)
    with pytest.raises(hf.Outage):
        solve(simulator, evaluations=100, checkpoint_seconds=0)
    assert same(solve(Simulator(limit=0.6), evaluations=100), whole)
    assert whole.failed > 5


def test_a_problem_that_fails_often_by_itself_has_no_outage(solve):
    initial = [[0.01, 0.5]] + [[0.9, 0.1 * i] for i in range(9)]
    simulator = Simulator(limit=0.05)
    whole = solve(Simulator(limit=0.05), None, initial=initial * 4)
    assert same(solve(simulator, initial=initial * 4), whole)
    assert simulator.calls <= 60 + 3 and whole.failed >= 36

    rng = random.Random(0)
    flaky = solve(lambda x: no_licence() if rng.random() < 0.7 else (x[0], -x[0]), "flaky", evaluations=600)
    assert flaky.evaluations == 600 and flaky.failed > 350


def test_a_row_of_bad_designs_is_checked_once_and_then_counts(solve):
    initial, simulator = [[0.1, i / 30] for i in range(30)] + [[0.9, i / 4] for i in range(4)], Simulator(limit=0.5)
    result = solve(simulator, initial=[*initial, [0.2, 0.2]], evaluations=35)
    assert (result.failed, simulator.calls) == (4, 36)


@pytest.mark.parametrize("settings", [{}, {"workers": Threads(count=3)}, {"asynchronous": 1}])
def test_without_a_folder_an_outage_ends_the_run_with_its_result(solve, caplog, settings):
    simulator = Simulator(61, lambda: (np.nan, np.nan))
    result = solve(simulator, None, evaluations=1000, **settings)
    assert (result.stop_reason, result.evaluations - result.failed) == ("outage", 60) and simulator.calls < 80
    assert len(result) and "has stopped working" in caplog.text


def test_an_outage_that_the_objective_raises_carries_the_result(solve):
    with pytest.raises(hf.Outage) as raised:
        solve(Simulator(25, raising(hf.Outage("no licence"))), None)
    assert raised.value.result.evaluations == 24


def test_the_command_exits_with_the_cause_and_resumes(command, write, tmp_path):
    model = """
        from pathlib import Path
        import harmonyframe as hf

        def f(x):
            with open("calls", "a") as log:
                log.write(".")
            if Path("calls").stat().st_size >= 25 and not Path("licence").exists():
                raise hf.EvaluationFailure("no licence")
            return x[0], 1 - x[0]
    """
    write("model.py", model)
    write(
        "run.toml",
        'algorithm = "mohsg"\nevaluations = 300\n[problem]\nfunction = "model.py:f"\nbounds = [[0, 1]]\nobjectives = 2',
    )
    stopped = command("run", "run.toml", "--out", "out")
    assert stopped.exit_code == 1 and "no licence" in stopped.output and "harmonyframe resume out" in stopped.output
    assert (tmp_path / "calls").stat().st_size < 35
    write("licence", "")
    assert command("resume", "out").exit_code == 0
    assert (hf.load_result("out").evaluations, hf.load_result("out").failed) == (300, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
@pytest.mark.parametrize("call", [25, 30])
def test_a_failure_just_before_a_signal_is_evaluated_again(solve, name, call):
    number, simulator = getattr(signal, name), Simulator()

    def children_first(x):
        if len(simulator.worked) == call - 1:
            children_first.failures += 1
            if children_first.failures == 1:
                raise hf.EvaluationFailure("the program ended with status 1")
            os.kill(os.getpid(), number)
            time.sleep(60)
        return simulator(x)

    children_first.failures, before = 0, signal.signal(number, signal.SIG_DFL)
    try:
        with pytest.raises(SystemExit):
            solve(children_first, checkpoint_seconds=0)
    finally:
        signal.signal(number, before)
    assert same(solve(simulator), solve(Simulator(), None))
    assert len(simulator.worked) == 60


def test_a_child_that_a_signal_ended_leaves_no_trace(solve):
    simulator, hits = Simulator(), [subprocess.CalledProcessError(-signal.SIGTERM, "solver")]

    def hit_once(x):
        if len(simulator.worked) == 24 and hits:
            raise hits.pop()
        return simulator(x)

    assert same(solve(hit_once, None, on_error="fail"), solve(Simulator(), None))


def test_a_full_disk_repeats_no_evaluation(solve, tmp_path, monkeypatch):
    simulator, append = Simulator(), record.Record._append

    def slow(x):
        time.sleep(0.002)
        return simulator(x)

    def append_if_room(self, parts, sync):
        if simulator.calls >= 25 and list((tmp_path / "out").glob(".reserve*")):
            raise hf.StorageError("No space left on device")
        append(self, parts, sync)

    with monkeypatch.context() as patch, pytest.raises(hf.StorageError, match="No space"):
        patch.setattr(record.Record, "_append", append_if_room)
        solve(slow, workers=Threads(count=2))
    assert same(solve(slow), solve(Simulator(), None))
    assert len(simulator.worked) == 60


def test_an_input_error_of_the_objective_is_a_failure_but_a_wrong_shape_is_not(solve):
    def picky(x):
        return raising(hf.InputError("too thin"))() if x[0] < 0.3 else (x[0], -x[0])

    assert {failure.cause for failure in solve(picky, None, on_error="fail").failures} == {"too thin"}
    with pytest.raises(hf.InputError, match="too thin"):
        solve(picky, None)
    with pytest.raises(hf.InputError, match="shape"):
        solve(lambda x: (1, 2, 3), None, on_error="fail")


def test_a_known_design_shows_an_outage_that_was_there_from_the_start(solve):
    with pytest.raises(hf.Outage, match="no licence"):
        solve(Simulator(1), known=[{"x1": 0.5, "x2": 0.5, "f1": 1.0, "f2": 0.5}])
    assert solve(Simulator()).failed == 0
