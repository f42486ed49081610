"""Runs that are disturbed once and then resumed: `python tests/benchmarks/disturbed_runs.py`. Linux only.

Each has a shell script as its program, which fails by itself on a tenth of the designs, and two workers: processes and
threads in turn. The disk that fills is a small tmpfs, in a mount namespace of the benchmark's own (`unshare`).
"""

import argparse
import contextlib
import csv
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import attrs

import harmonyframe as hf
from harmonyframe.core import seeds
from harmonyframe.evaluation import Processes, Threads

EVALUATIONS = 24
KINDS = ("kill -9", "SIGTERM, children first", "SIGTERM, parent first", "SIGHUP", "outage", "full disk")
FILES = ("record.bin", "checkpoint.npz", "evaluations.csv", "result.npz", "front.csv")
KINDS += tuple(f"kill -9, then {name} damaged" for name in FILES)
PROGRAM = """
echo "start $3" >> "$4/calls"
if [ -e "$4/outage" ]; then echo "no licence" >&2; exit 1; fi
sleep 0.05
case $2 in 0.9*) echo "no mesh" >&2; exit 1;; esac
awk -v a="$1" -v b="$2" 'BEGIN { print "{\\"f1\\":", a, ", \\"f2\\":", (1 + b) * (1 - sqrt(a)), "}" }' || exit 1
echo "end $3" >> "$4/calls"
"""
COLUMNS = (
    "runs",
    "stopped",
    "same front",
    "same table",
    "recorded, repeated",
    "succeeded unseen, repeated",
    "processes left",
)


def solve(home, disk, seed, workers):
    """The run, in a process of its own. Everything that it starts has `home` in its environment."""

    def main():
        os.setsid()
        os.environ["DISTURBED_RUN"] = str(home)
        problem = hf.ProgramProblem(
            ["sh", "./model.sh", "{{x1}}", "{{x2}}", "{{seed}}", str(home)],
            bounds=[(0, 1)] * 2,
            objectives=2,
            marks=("{{", "}}"),
            root=home,
            scratch=disk / "scratch",
        )
        where = {"folder": disk / "out", "if_exists": "resume", "checkpoint_seconds": 0.2}
        try:
            algorithm = attrs.evolve(hf.MOHSG, size=6)
            hf.optimize(problem, algorithm, evaluations=EVALUATIONS, seed=seed, workers=workers, **where)
        except (hf.Outage, hf.StorageError):
            sys.exit(1)

    process = multiprocessing.get_context("fork").Process(target=main)
    process.start()
    return process


def family(home):
    """The living processes that the run in `home` started."""
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if f"DISTURBED_RUN={home}\0".encode() in (folder / "environ").read_bytes():
                found.append(int(folder.name))
    return found


def send(pids, number):
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, number)


def calls(home, word):
    """The seed of each call of the program that has come as far as `word`."""
    lines = (home / "calls").read_text().splitlines()
    return [int(line.split()[1]) for line in lines if line.startswith(word)]


def seed_of(run_seed, number):
    seeds.EVALUATION.set((run_seed, number, 0))
    return hf.evaluation_seed()


def disturb(kind, process, home, disk, rng):
    if kind == "outage":
        (home / "outage").touch()
    elif kind == "full disk":
        with contextlib.suppress(OSError), (disk / "filler").open("wb", buffering=0) as file:
            while True:
                file.write(bytes(2**16))
    elif kind.startswith("kill -9"):
        send([process.pid], signal.SIGKILL)
    else:
        children = kind != "SIGTERM, parent first"
        for _ in range(2):
            send(family(home) if children else [process.pid], signal.SIGHUP if kind == "SIGHUP" else signal.SIGTERM)
            time.sleep(rng.uniform(0, 0.1))
            children = not children


def damage(path, older, rng):
    """Delete a file, cut it short, garble it, or put an older copy in its place."""
    data = path.read_bytes() if path.exists() else b""
    path.unlink(missing_ok=True)
    at = rng.randint(0, len(data))
    if (new := rng.choice([None, data[:at], data[:at] + bytes(30) + data[at + 30 :], older])) is not None:
        path.write_bytes(new)


def held(folder, without):
    """The numbers of the evaluations that the files of `folder` hold, apart from one."""
    if without != "record.bin":
        return hf.load_evaluations(folder).numbers.tolist()
    with (folder / "evaluations.csv").open(newline="") as file:
        return [int(row["evaluation"]) for row in csv.DictReader(file)]


def outcome(disk):
    table = hf.load_evaluations(disk / "out")
    return (disk / "out/front.csv").read_bytes(), (table.numbers.tolist(), table.x.tobytes(), table.f.tobytes())


@contextlib.contextmanager
def places():
    with tempfile.TemporaryDirectory() as folder:
        home, disk = Path(folder), Path(folder, "disk")
        disk.mkdir()
        (home / "model.sh").write_text(PROGRAM)
        (home / "calls").touch()
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", disk], check=True)
        try:
            yield home, disk
        finally:
            subprocess.run(["umount", "--lazy", disk], check=True)


def undisturbed(seed):
    with places() as (home, disk):
        solve(home, disk, seed, 1).join()
        return outcome(disk)


def trial(number, seed, expected):
    rng, kind = random.Random(number), KINDS[number % len(KINDS)]
    with places() as (home, disk):
        process = solve(home, disk, seed, (Processes if number // len(KINDS) % 2 else Threads)(count=2))
        moment = rng.randint(3, EVALUATIONS - 2)  # before the first success, a failure looks like a wrong command
        name, older = next((name for name in FILES if name in kind), ""), None
        while len(calls(home, "start")) < moment and process.is_alive():
            if name and older is None and len(calls(home, "start")) > moment // 2 and (disk / "out" / name).exists():
                older = (disk / "out" / name).read_bytes()
            time.sleep(0.005)
        time.sleep(rng.uniform(0, 0.05))
        disturb(kind, process, home, disk, rng)
        process.join()
        deadline = time.monotonic() + 10
        while (left := family(home)) and time.monotonic() < deadline:
            time.sleep(0.1)
        send(left, signal.SIGKILL)

        recorded = {seed_of(seed, n) for n in held(disk / "out", name)}
        if name:
            damage(disk / "out" / name, older, rng)
        ended, started = set(calls(home, "end")) - {seed_of(seed, 0)}, len(calls(home, "start"))
        for cause in (home / "outage", disk / "filler"):
            cause.unlink(missing_ok=True)
        solve(home, disk, seed, Threads(count=2)).join()
        again, (front, table) = set(calls(home, "start")[started:]), outcome(disk)
    repeated = len(again & recorded), len(again & ended - recorded)
    return kind, (1, process.exitcode != 0, front == expected[0], table == expected[1], *repeated, len(left))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=220)
    parser.add_argument("--jobs", type=int, default=2, help="how many runs at once")
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if not arguments.inside:
        os.execvp("unshare", ["unshare", "--map-root-user", "--mount", sys.executable, *sys.argv, "--inside"])
    with tempfile.TemporaryDirectory() as warm:  # the forks then have nothing left to import
        hf.optimize("p2", "mohsg", evaluations=200, folder=warm)
    totals = defaultdict(Counter)
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("fork")) as pool:
        expected = list(pool.map(undisturbed, range(5)))
        numbers = range(arguments.runs)
        trials = pool.map(trial, numbers, [n % 5 for n in numbers], [expected[n % 5] for n in numbers])
        for number, (kind, counts) in enumerate(trials):
            if not (counts[2] and counts[3]) or counts[4] or counts[6]:
                print(f"run {number}, {kind}: {dict(zip(COLUMNS, counts, strict=True))}", flush=True)
            for row in (kind, "all"):
                totals[row].update(dict(zip(COLUMNS, map(int, counts), strict=True)))
    print(f"| | {' | '.join(COLUMNS)} |\n{'|---' * (len(COLUMNS) + 1)}|")
    for kind in (*KINDS, "all"):
        print(f"| {kind} | {' | '.join(str(totals[kind][column]) for column in COLUMNS)} |")
    total = totals["all"]
    sound = total["same front"] == total["same table"] == total["runs"]
    sys.exit(not sound or total["recorded, repeated"] + total["processes left"] > 0)
