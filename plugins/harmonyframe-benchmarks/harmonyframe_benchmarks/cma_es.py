"""The cma package's CMA-ES on any harmonyframe problem with one objective."""

import warnings
from collections.abc import Iterator
from typing import Annotated, Any

import attrs
import numpy as np

import harmonyframe as hf
from harmonyframe_benchmarks.ledger import Ledger
from harmonyframe_benchmarks.libraries import library, process_lock

_FAILED = 1e100
"""What CMA-ES is told of a failed or refused design: worse than any other, with a finite square."""

_LARGEST_POPULATION = 10_000
"""Restarts grow the population no further."""


@attrs.frozen(kw_only=True)
class CMAES(hf.Baseline):
    """The cma package's CMA-ES with restarts (IPOP), for one objective. Its answer is the best feasible evaluation.

    Each start is at a random point. An infeasible design ranks behind the feasible ones, by its total violation.
    Reference: Auger and Hansen (2005), IEEE Congress on Evolutionary Computation.
    """

    sigma: Annotated[float, hf.Setting("The first step size, as a share of each range.", above=0, most=1)] = 0.2
    size: Annotated[
        int | None, hf.Setting("The first population; by default 4 + 3 ln d.", least=3, most=_LARGEST_POPULATION)
    ] = None
    growth: Annotated[float, hf.Setting("The factor on the population at each restart.", least=1)] = 2.0
    active: Annotated[bool, hf.Setting("Whether bad designs also shape the covariance matrix.")] = True

    def needs(self) -> hf.Needs:
        return hf.Needs(most_objectives=1)

    def solve(
        self, problem: hf.Problem, evaluations: int, seed: int
    ) -> Iterator[tuple[int, hf.Floats, hf.Floats, hf.Floats]]:
        ledger, rng = Ledger(problem, evaluations), np.random.default_rng(seed)
        space, objectives = ledger.definition.space, len(ledger.definition.objectives)
        if objectives > 1:
            raise hf.InputError(f"cma_es takes one objective, and this problem has {objectives}; use nsga2 or moead")
        levels = np.zeros(max(len(space), 2))  # cma needs two variables
        levels[: len(space)] = space.levels
        for keys in (*space.orders, *space.subsets):
            levels[keys] = 0
        size: float | None = self.size
        while ledger.left:
            strategy = self._start(levels, size, rng)
            while ledger.left and not strategy.stop():
                with process_lock, warnings.catch_warnings(action="ignore"):
                    points = strategy.ask()
                costs, margins = ledger.evaluate(*ledger.prepare(np.array(points)[:, : len(space)].clip(0, 1)))
                with process_lock, warnings.catch_warnings(action="ignore"):
                    strategy.tell(points, _fitness(costs[:, 0], margins).tolist())
                yield ledger.answer()
            size = min((size or strategy.popsize) * self.growth, _LARGEST_POPULATION)

    def _start(self, levels: hf.Floats, size: float | None, rng: np.random.Generator) -> Any:
        options = {
            "bounds": [0, 1],
            "CMA_active": self.active,
            "randn": lambda *shape: rng.standard_normal(shape),
            "seed": np.nan,  # any other would seed numpy's global generator
            "signals_filename": "",
            "verbose": -9,
        }
        if size:
            options["popsize"] = round(size)
        if (levels > 1).any():
            # A discrete variable is a rounded real. A floor on its step size lets it still reach the next value.
            options["minstd"] = np.where(levels > 1, min(0.2, self.sigma) / np.maximum(levels, 1), 0.0)
        with process_lock, warnings.catch_warnings(action="ignore"):
            return library("cma", "cma").CMAEvolutionStrategy(rng.random(len(levels)), self.sigma, options)


def _fitness(costs: hf.Floats, margins: hf.Floats) -> hf.Floats:
    """Deb's rule (2000): an infeasible design gets the worst feasible cost of its generation, plus its violation."""
    violation = np.maximum(margins, 0).sum(axis=1)
    feasible = ~np.isnan(costs) & (violation == 0)
    worst = costs[feasible].max() if feasible.any() else 0.0
    fitness = np.where(feasible, costs, np.nextafter(worst + violation, np.inf))
    return np.where(np.isnan(costs), _FAILED, np.minimum(fitness, _FAILED / 2))
