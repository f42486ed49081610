"""Mixtures of eight ingredients: `python tests/benchmarks/mixtures.py rules`, or `repair` to divide by the sum.

Prints the hypervolume of the front for each seed, as a share of the true front's. With `repair` it also
runs on releases that have no `rules`. Choices were made on ten other draws of these two kinds.
"""

import argparse

import moocore
import numpy as np
from scipy.optimize import minimize

import harmonyframe as hf

COUNT = 8
_rng = np.random.default_rng(8)
PRICE, STRENGTH = _rng.uniform(1, 10, (2, COUNT))
SYNERGY = np.triu(_rng.normal(0, 8, (COUNT, COUNT)), 1)
RECIPES = _rng.dirichlet(np.full(COUNT, 3.0), 2)


def blend(x):
    """A price, and a strength by Scheffé's quadratic model. The best blends leave most ingredients out."""
    return x @ PRICE, -(x @ (STRENGTH + PRICE) + x @ SYNERGY @ x)


def balance(x):
    """The distances to two recipes that use every ingredient, so that the best blends lie far from all edges."""
    return tuple(1 - np.exp(-10 * ((x - recipe) ** 2).sum()) for recipe in RECIPES)


def true_front(function):
    """By SLSQP from several starts, for each of a row of limits on the first objective."""
    rng, whole = np.random.default_rng(0), {"type": "eq", "fun": lambda x: x.sum() - 1}

    def best(objective, *limits):
        starts, rules = rng.dirichlet(np.ones(COUNT), 8), [whole, *limits]
        runs = [
            minimize(lambda x: function(x)[objective], x, bounds=[(0, 1)] * COUNT, constraints=rules) for x in starts
        ]
        return [function(run.x) for run in runs if run.success]

    ends = [min(best(i), key=lambda f, i=i: f[i]) for i in (0, 1)]
    tops = np.linspace(ends[0][0], ends[1][0], 60)
    found = [f for top in tops for f in best(1, {"type": "ineq", "fun": lambda x, top=top: top - function(x)[0]})]
    return moocore.filter_dominated(np.array(ends + found))


def to_one(design):
    total = design["x"].sum()
    return {"x": design["x"] / total if total else np.full(COUNT, 1 / COUNT)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("way", choices=["rules", "repair"])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--evaluations", type=int, default=60)
    parser.add_argument("--algorithm", default="auto")
    options = parser.parse_args()
    way = {"rules": ["sum(x) == 1"]} if options.way == "rules" else {"repair": to_one}
    for function in (blend, balance):
        true = true_front(function)
        low, span = true.min(axis=0), np.ptp(true, axis=0)
        problem = hf.FunctionProblem(
            lambda d, function=function: function(d["x"]),
            variables=[hf.Real("x", 0, 1, length=COUNT)],
            objectives=2,
            **way,
        )
        fronts = [
            hf.optimize(problem, options.algorithm, evaluations=options.evaluations, seed=s + 1).f
            for s in range(options.seeds)
        ]
        whole, *volumes = (moocore.hypervolume((f - low) / span, ref=[1.1, 1.1]) for f in [true, *fronts])
        shares = np.array(volumes) / whole
        print(f"{function.__name__}: mean {shares.mean():.3f}, worst {shares.min():.3f}", shares.round(3), flush=True)


if __name__ == "__main__":
    main()
