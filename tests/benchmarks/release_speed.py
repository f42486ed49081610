"""This clone beside release 1.1.0, in one run: `python tests/benchmarks/release_speed.py`. Linux only.

The release comes from the clone's history. The two take turns in a process each, and the median ratio of their CPU
times counts.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from verdicts import print_header, print_row

ROOT, RELEASE = Path(__file__).parents[2], "b579df1"
RUNS = [
    *((name, size, 50_000, "no") for size in (200, 2000) for name in ("mohs2", "mohs3", "mohsg")),
    ("mohs2", "usual", 1_000_000, "yes"),
    ("mohsg", "usual", 50_000, "yes"),
    ("adaptive", "usual", 5_000, "yes"),
]
TIMER = """
import re, sys, tempfile, time
import attrs
import harmonyframe as hf

problem = hf.get_problem("zdt1", variables=30)
for line in sys.stdin:
    name, size, evaluations, kept, seed = line.split()
    algorithm = name if size == "usual" else attrs.evolve(hf.get_algorithm(name), size=int(size))
    with tempfile.TemporaryDirectory() as folder:
        started, folder = time.process_time(), folder if kept == "yes" else None
        hf.optimize(problem, algorithm, evaluations=int(evaluations), seed=int(seed), folder=folder)
        seconds, peak = time.process_time() - started, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())
        print(seconds, int(peak[1]) / 1024, flush=True)
"""


def timer(source):
    environment, pipe = os.environ | {"PYTHONPATH": str(source)}, subprocess.PIPE
    return subprocess.Popen(
        [sys.executable, "-c", TIMER], cwd=source, env=environment, stdin=pipe, stdout=pipe, text=True
    )


def measured(process, *run):
    """CPU seconds, and the most memory that the process has held so far, in MB."""
    print(*run, file=process.stdin, flush=True)
    return tuple(map(float, process.stdout.readline().split()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=31)
    rounds = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "release.zip")
        subprocess.run(["git", "archive", "-o", archive, RELEASE, "harmonyframe"], cwd=ROOT, check=True)
        zipfile.ZipFile(archive).extractall(folder)
        print_header("Algorithm", "Size", "Evaluations", "Folder", "Time over the release's", "Peak MB, its and ours")
        with timer(folder) as release, timer(ROOT) as checkout:
            for run in RUNS:
                seeds = range(1 + (rounds if run[2] < 10**6 else min(rounds, 3)))
                pairs = [[measured(process, *run, seed) for process in (release, checkout)] for seed in seeds]
                share = statistics.median(new[0] / old[0] for old, new in pairs[1:])  # the first round warms up
                print_row(*run, f"{share:.2f}", " and ".join(f"{peak:.0f}" for _, peak in pairs[-1]))
