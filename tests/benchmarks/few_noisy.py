"""The default under noise, beside BoTorch's qLogNEHVI: `python tests/benchmarks/few_noisy.py --botorch 10`.

Each objective, scaled from ideal to nadir, gets Gaussian noise of 0.1. A run has 60 evaluations in batches of 6. Ten
designs are picked from its reported front. The score is their true hypervolume, and the excess is what was reported
beyond that. BoTorch is told the reference point, and we are not. It needs `pip install botorch` and takes an hour.
"""

import argparse
import time

import numpy as np
from cache import add_cache_option, cached
from few_noisy_problems import BATCH, EVALUATIONS, PROBLEMS, botorch_front, scored
from verdicts import print_header, print_row

import harmonyframe as hf


def our_front(task, seed, algorithm=hf.AUTO):
    rng = np.random.default_rng(seed)
    variables = [hf.Real(f"x{i}", *ends) for i, ends in enumerate(zip(task.lower, task.upper, strict=True))]
    if task.kinds:
        variables[-1] = hf.Choice("kind", range(task.kinds))
    limits = task.true(np.array([task.upper], dtype=float))[1].shape[1]

    def read(design):
        f, g = task.read(np.array([list(design.values())], dtype=float), rng)
        return (f[0], g[0]) if limits else f[0]

    problem = hf.FunctionProblem(read, variables=variables, objectives=len(task.ideal), constraints=limits, noisy=True)
    result = hf.optimize(problem, algorithm.changed(batch=BATCH), evaluations=EVALUATIONS, seed=seed)
    return result.x, result.f


def noisy_run(name, who, seed):
    """Return the score, the excess and the seconds of CPU."""
    started = time.process_time()
    front = (our_front if who == "ours" else botorch_front)(PROBLEMS[name], seed)
    seconds = time.process_time() - started
    return np.array([*scored(PROBLEMS[name], *front), seconds])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--botorch", type=int, default=0, metavar="SEEDS", help="also run BoTorch, with so many seeds")
    add_cache_option(parser)
    arguments = parser.parse_args()
    peer = ["BoTorch", "Its excess", "Its seconds", "Ratio"] if arguments.botorch else []
    print_header("Problem", "Score", "Excess", "Seconds", *peer)
    rows = []
    for name in PROBLEMS:
        row = list(np.mean([noisy_run(name, "ours", seed + 1) for seed in range(arguments.seeds)], axis=0))
        if peer:
            runs = [cached(arguments.cache, noisy_run, name, "botorch", seed + 1) for seed in range(arguments.botorch)]
            row += [*np.mean(runs, axis=0), row[0] / np.mean(runs, axis=0)[0]]
        rows.append(row)
        print_row(name, *(f"{value:.3f}" for value in row))
    print_row("Mean", *(f"{value:.3f}" for value in np.mean(rows, axis=0)))


if __name__ == "__main__":
    main()
