"""Windows and macOS, with their behaviour simulated."""

import errno
import os
import queue
import signal
import stat
import subprocess
import sys
import time
import types
from pathlib import Path

import pytest

from harmonyframe.platforms import console, disk, signals, waiting, workers
from harmonyframe.platforms.files import FileInUse, write_text

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX system")


@pytest.fixture
def system(monkeypatch):
    """Makes our platform modules, and no others, see another system."""

    def become(name):
        for module in (console, disk, signals, waiting, workers):
            monkeypatch.setattr(module, "sys", types.SimpleNamespace(platform=name))

    return become


def test_on_windows_a_wait_comes_back_so_that_ctrl_c_is_seen(system):
    system("win32")
    assert waiting.next_from(queue.SimpleQueue()) is None


def test_hints_are_quoted_for_the_systems_shell(system):
    system("win32")
    assert [console.quoted(path) for path in (r"C:\runs\a", r"my runs\a&b")] == [r"C:\runs\a", r'"my runs\a&b"']
    system("darwin")
    assert console.quoted("my runs/a") == "'my runs/a'"


@pytest.mark.parametrize(("refusals", "text"), [(2, "new"), (99, "old")])
def test_on_windows_a_file_that_is_held_for_a_moment_is_still_replaced(system, tmp_path, monkeypatch, refusals, text):
    path, replace, tries = tmp_path / "front.csv", os.replace, []

    def scanned(old, new):
        tries.append(new)
        if len(tries) <= refusals:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(old, new)

    path.write_text("old")
    system("win32")
    monkeypatch.setattr(os, "replace", scanned)
    try:
        write_text(path, "new")
    except FileInUse as error:
        assert "front.csv" in str(error) and text == "old"
    assert (path.read_text(), list(tmp_path.iterdir())) == (text, [path])


@posix
def test_the_folder_is_synced_after_a_rename(tmp_path, monkeypatch):
    synced, path = [], tmp_path / "state"
    monkeypatch.setattr(os, "fsync", lambda file: synced.append((stat.S_ISDIR(os.fstat(file).st_mode), path.exists())))
    write_text(path, "text")
    assert synced == [(False, False), (True, True)]


@posix
def test_on_windows_ctrl_break_saves_and_a_second_signal_does_not_end_the_save(system, monkeypatch):
    system("win32")
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGUSR2, raising=False)
    with pytest.raises(signals.Terminated) as caught, signals.signals_as_exit():
        try:
            signal.raise_signal(signal.SIGBREAK)
        finally:
            signal.raise_signal(signal.SIGBREAK)
    assert caught.value.__context__ is None
    assert signal.getsignal(signal.SIGBREAK) == signal.SIG_DFL
    assert signals.asked_to_end(0xC000013A) and not signals.asked_to_end(143)


def test_on_windows_a_worker_waits_on_its_parents_handle_and_ends_its_tree(system, monkeypatch):
    events, done = [], queue.SimpleQueue()
    winapi = types.SimpleNamespace(
        SYNCHRONIZE=0x100000,
        INFINITE=0xFFFFFFFF,
        OpenProcess=lambda access, inherit, pid: f"handle of {pid}",
        WaitForSingleObject=lambda handle, _: events.append(handle),
    )
    system("win32")
    monkeypatch.setitem(sys.modules, "_winapi", winapi)
    monkeypatch.setattr(workers, "subprocess", types.SimpleNamespace(run=lambda words, **_: events.append(words)))
    monkeypatch.setattr(workers, "os", types.SimpleNamespace(getpid=lambda: 7, kill=lambda pid, _: done.put(pid)))
    workers.tie_to_parent(42, None)
    assert (done.get(timeout=60), events) == (7, ["handle of 42", ["taskkill", "/F", "/T", "/PID", "7"]])


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("name", ["linux", "darwin"])
def test_a_worker_ends_with_its_grandchildren(system, monkeypatch, name):
    with subprocess.Popen(["sh", "-c", "sh -c 'sleep 60 & echo $$ $!; wait' & wait"], stdout=subprocess.PIPE) as top:
        child, grandchild = map(int, top.stdout.readline().split())
        listing = types.SimpleNamespace(stdout=f"    1     0\n {grandchild} {child}\n {child} {top.pid}\n".encode())
        monkeypatch.setattr(workers, "subprocess", types.SimpleNamespace(run=lambda *_, **__: listing))
        system(name)
        started = time.monotonic()
        workers.kill_tree(top.pid)
        top.stdout.read()  # it ends when the last of the three does
    assert time.monotonic() - started < 50


@posix
def test_workers_need_neither_psutil_nor_pgrep(python):
    script = """
        import sys
        sys.modules["psutil"] = None
        import harmonyframe as hf
        problem = hf.FunctionProblem(lambda x: (x[0], -x[0]), bounds=[(0, 1)], objectives=2)
        print(hf.optimize(problem, "mohsg", evaluations=200, workers=2).evaluations)
    """
    assert python(script, PATH="", PYTHONWARNINGS="error::UserWarning") == "200\n"


def test_output_in_cp1252_can_name_any_objective(python, write):
    write("model.py", "def f(x):\n    return x[0], -x[0]\n")
    problem = '{ function = "model.py:f", bounds = [[0, 1]], objectives = ["\u03c3", "b"] }'
    write("run.toml", f'algorithm = "mohsg"\nevaluations = 200\nproblem = {problem}')
    script = """
        import sys
        sys.modules["matplotlib"] = None
        from harmonyframe.cli import main
        main(["run", "run.toml", "--out", "out"])
    """
    assert r"\u03c3" in python(script, PYTHONIOENCODING="cp1252")
    assert Path("out/front.csv").read_bytes().startswith("\ufeffx1,\u03c3".encode())
