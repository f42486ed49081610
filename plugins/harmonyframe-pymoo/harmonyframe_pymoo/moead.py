"""pymoo's MOEA/D, made to accept constraints. This module imports pymoo, so it is loaded on first use."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.core.problem import Problem


class FeasibleFirst(MOEAD):  # type: ignore[misc]
    """An offspring replaces a neighbour that violates more. Between equals, pymoo's decomposition decides.

    This is the constrained-domination rule of Jan and Khanum (2013), Applied Soft Computing 13(1). Where everything
    is feasible, it changes nothing.
    """

    def _setup(self, problem: Any, **options: object) -> None:
        super()._setup(Problem(n_obj=problem.n_obj), **options)  # pymoo refuses a problem with constraints

    def _replace(self, k: int, off: Any) -> None:
        near = self.neighbors[k]
        f, g = self.pop[near].get("F", "G")
        theirs = self.decomposition.do(f, weights=self.ref_dirs[near], ideal_point=self.ideal)
        its = self.decomposition.do(off.F[None], weights=self.ref_dirs[near], ideal_point=self.ideal)
        self.pop[near[np.where(g[:, 0] == off.G[0], its < theirs, off.G[0] < g[:, 0])]] = off
