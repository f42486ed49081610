"""The default beside NSGA-II on discrete problems and hard constraints: `python tests/benchmarks/discrete.py`.

Needs pymoo. The networks also need harmonyframe-water and `--water FOLDER`; see discrete_networks.py. A run's front is
that of all feasible designs that it evaluated. Every figure is a mean over the seeds 1, 2, ...
"""

import argparse
import functools
import time
from pathlib import Path

import discrete_problems as problems
import moocore
import numpy as np
from cache import add_cache_option
from verdicts import print_row, verdict

import harmonyframe as hf

# The settings of `adaptive` were chosen on these and on the networks. A problem that causes a change moves here.
TUNING = {
    "knapsack-100": functools.partial(problems.knapsack, 100),
    "knapsack-250": functools.partial(problems.knapsack, 250),
    "salesman": problems.salesman,
    "flow-shop": problems.flow_shop,
    "five-integers": problems.five_integers,
    **{name: functools.partial(problems.walled, name) for name in problems.WALLED},
}
HELD_OUT = {
    "nk-landscape": problems.nk_landscape,
    "assignment": problems.assignment,
    "facilities": problems.facilities,
    "quadratic-assignment": problems.quadratic_assignment,
    "redundancy": problems.redundancy,
    **{name: functools.partial(problems.walled, name) for name in ("mw6", "mw12")},
}
NETWORKS = ("hanoi", "fossolo", "pescara", "modena", "balerma", "pescara-shuffled")


class Recorder:
    """A task's function, which notes the feasible objectives, the distinct designs and its own time."""

    def __init__(self, task):
        self.task, self.feasible, self.seen, self.count, self.seconds = task, [np.empty((0, 2))], set(), 0, 0.0

    def __call__(self, x):
        start, x = time.process_time(), x.astype(float if self.task.kind == "real" else np.intp)
        f, g = self.task.function(x) if self.task.constraints else (self.task.function(x), np.empty((len(x), 0)))
        f, g = f.astype(float), g.reshape(len(x), self.task.constraints).astype(float)
        within = np.arange(len(x)) < self.task.evaluations - self.count  # pymoo finishes its last generation
        self.feasible.append(f[within & (g <= 0).all(axis=1) & np.isfinite(f).all(axis=1)])
        self.seen.update(hash(row.tobytes()) for row in x)
        self.count, self.seconds = self.count + len(x), self.seconds + time.process_time() - start
        return f, g


class Stated(hf.Problem):
    def __init__(self, task, function):
        self.task, self.function = task, function

    def define(self):
        limits = [hf.Constraint(f"g{i}") for i in range(self.task.constraints)]
        return hf.Definition(self.task.variables(), [hf.Objective("f1"), hf.Objective("f2")], limits)

    def evaluate(self, x):
        f, g = self.function(x)
        return (f, g) if self.task.constraints else f


def ours(task, function, seed, algorithm=hf.AUTO):
    hf.optimize(Stated(task, function), algorithm, evaluations=task.evaluations, seed=seed)


def measured(solver, task, seed, cache=None):
    """One run's front, its seconds outside the function, and its share of repeats; from the file `cache` if there."""
    if cache and cache.exists():
        return dict(np.load(cache))
    recorder, start = Recorder(task), time.process_time()
    solver(task, recorder, seed)
    seconds, f = time.process_time() - start - recorder.seconds, np.vstack(recorder.feasible)
    front = moocore.filter_dominated(f) if len(f) else f
    run = {"front": front, "seconds": seconds, "repeats": 1 - len(recorder.seen) / recorder.count}
    if cache:
        cache.parent.mkdir(parents=True, exist_ok=True)
        np.savez(cache, **run)
    return run


def scores(task, fronts):
    """Each front's share of the reference's hypervolume up to 1.1, and its IGD+, both in the reference's box."""
    pooled = moocore.filter_dominated(np.vstack(fronts))
    reference = pooled if task.reference is None else task.reference
    low, extent = reference.min(axis=0), np.ptp(reference, axis=0)
    targets = ((pooled if task.volume else reference) - low) / extent
    whole = task.volume or moocore.hypervolume(targets, ref=1.1)
    scaled = [(front - low) / extent for front in fronts]
    shares = [moocore.hypervolume(f, ref=1.1) / whole if len(f) else 0.0 for f in scaled]
    return np.array(shares), np.array([moocore.igd_plus(f, ref=targets) if len(f) else np.inf for f in scaled])


def compare(name, task, seeds, cache):
    from discrete_peer import nsga2

    runs = [
        measured(solver, task, seed, cache and cache / f"{name.replace('/', '-')}-{solver.__name__}-{seed}.npz")
        for solver in (ours, nsga2)
        for seed in range(1, seeds + 1)
    ]
    shares, gaps = (values.reshape(2, seeds) for values in scores(task, [run["front"] for run in runs]))
    seconds, repeats = (
        np.reshape([run[key] for run in runs], (2, seeds)).mean(axis=1) for key in ("seconds", "repeats")
    )
    print_row(
        name,
        *(f"{shares[0].mean():.3f} {verdict(*shares)}", f"{shares[1].mean():.3f}"),
        *(f"{gaps[0].mean():.3f} {verdict(*-gaps)}", f"{gaps[1].mean():.3f}"),
        f"{seconds[0] / seconds[1]:.2f}",
        f"{repeats[0]:.1%}",
    )


def task_of(name, water):
    if name not in NETWORKS:
        return (TUNING | HELD_OUT)[name]()
    if water is None:
        raise SystemExit(f"{name} needs --water FOLDER; see tests/benchmarks/discrete_networks.py")
    from discrete_networks import network

    return network(name.removesuffix("-shuffled"), water, shuffled=name.endswith("-shuffled"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=[*HELD_OUT, *TUNING, *NETWORKS], help="by default, all")
    parser.add_argument("--water", type=Path, help="the folder with the networks")
    parser.add_argument("--seeds", type=int, default=4)
    add_cache_option(parser)
    arguments = parser.parse_args()
    print_row("Problem", "Hypervolume", "NSGA-II's", "IGD+", "NSGA-II's", "Own time over NSGA-II's", "Repeats")
    print_row("---", *["---:"] * 6)
    for name in arguments.problems or [*HELD_OUT, *TUNING, *(NETWORKS if arguments.water else ())]:
        compare(name, task_of(name, arguments.water), arguments.seeds, arguments.cache)


if __name__ == "__main__":
    main()
