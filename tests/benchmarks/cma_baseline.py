"""The baseline `cma_es` beside the cma package used directly: the share of COCO's 51 targets reached on bbob."""

import argparse

import cma
import numpy as np
from harmonyframe_benchmarks import CMAES, CocoProblem

TARGETS = 10 ** np.linspace(2, -8, 51)


def through_the_plugin(problem, budget, seed):
    *_, (_, _, f, _) = CMAES().solve(problem, budget, seed)
    return f.min()


def directly(problem, budget, seed):
    values, rng, count = [], np.random.default_rng(seed), problem.variables

    def function(x):
        values.append(problem.evaluate(x[None])[0, 0])
        return values[-1]

    options = {"bounds": [-5, 5], "maxfevals": budget, "seed": seed, "verbose": -9}
    cma.fmin2(function, lambda: rng.uniform(-5, 5, count), 2, options, restarts=9)
    return min(values[:budget])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--evaluations", type=int, default=1000)
    arguments = parser.parse_args()
    problems = [CocoProblem(function=number) for number in range(1, 25)]
    for solve in through_the_plugin, directly:
        shares = [
            np.mean([solve(p, arguments.evaluations, seed) - p.pareto_front()[0, 0] <= TARGETS for p in problems])
            for seed in range(1, arguments.seeds + 1)
        ]
        print(solve.__name__, np.round(shares, 3), f"mean {np.mean(shares):.3f}", flush=True)
