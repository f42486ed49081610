"""The default beside NSGA-II with 1,000 variables: `python tests/benchmarks/many_variables.py`.

Needs pymoo. The problems have ZDT1's front, with the optimum of each distance variable inside the box. The hypervolume
is a share of the box up to (1.1, 1.1), and the true front has 0.724.
"""

import argparse
import time

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from quality_problems import Formula
from verdicts import print_row

import harmonyframe as hf


def shaped(variables, power, moving):
    """ZDT1 with distances |x - optimum| ** power. A moving optimum follows a different wave in each variable."""
    centre, phase = np.random.default_rng(0).uniform([0.25, 0], [0.75, 2 * np.pi], (variables - 1, 2)).T

    def function(x):
        optimum = centre + 0.2 * np.sin(np.pi * x[:, :1] + phase) if moving else centre
        g = 1 + 9 * (np.abs(x[:, 1:] - optimum) ** power).mean(axis=1)
        return np.column_stack([x[:, 0], g - np.sqrt(x[:, 0] * g)])

    return function


def ours(function, variables, evaluations, seed):
    problem = hf.FunctionProblem(function, bounds=[(0, 1)] * variables, objectives=2, vectorized=True)
    return hf.optimize(problem, evaluations=evaluations, seed=seed).f


def theirs(function, variables, evaluations, seed):
    problem = Formula(lambda x: (function(x), None), [0] * variables, [1] * variables, 2)
    return minimize(problem, NSGA2(100), ("n_eval", evaluations), seed=seed).F


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variables", type=int, default=1_000)
    parser.add_argument("--evaluations", type=int, default=50_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--without-peer", action="store_true")
    arguments = parser.parse_args()
    print_row("Power", "Moving", "Solver", "Hypervolume", "Seconds")
    for power, moving in ((1, False), (1, True), (2, False), (2, True)):
        for solver in (ours, theirs)[: 2 - arguments.without_peer]:
            start, function = time.process_time(), shaped(arguments.variables, power, moving)
            f = solver(function, arguments.variables, arguments.evaluations, arguments.seed)
            volume = f"{moocore.hypervolume(f, ref=[1.1, 1.1]) / 1.21:.3f}"
            print_row(str(power), str(moving), solver.__name__, volume, f"{time.process_time() - start:.1f}")


if __name__ == "__main__":
    main()
