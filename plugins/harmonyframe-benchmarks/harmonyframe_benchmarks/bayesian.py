"""BoTorch's qLogNEHVI on any harmonyframe problem."""

import operator
import warnings
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import attrs
import numpy as np

import harmonyframe as hf
from harmonyframe.numerics import distinct_rows, nondominated
from harmonyframe_benchmarks.ledger import Ledger
from harmonyframe_benchmarks.libraries import library, process_lock

_BEYOND = 0.1
"""The reference point lies this share of the front's extent beyond its worst values, as in BoTorch and Ax."""

_LEAST_POOL = 256
"""Sobol points from which the first designs, and substitutes for refused ones, are taken. A power of 2."""


@attrs.frozen(kw_only=True)
class QLogNEHVI(hf.Baseline):
    """BoTorch's Bayesian optimisation with qLogNEHVI, or qLogNEI for one objective. It needs botorch and torch.

    Each objective and constraint has a `SingleTaskGP`. A discrete variable is a rounded real, and a failed evaluation
    counts as the worst so far. Its answer is the feasible, non-dominated part of all evaluations.
    Reference: Ament, Daulton, Eriksson, Balandat and Bakshy (2023), Advances in Neural Information Processing Systems.
    """

    initial: Annotated[int | None, hf.Setting("Sobol points at the start; by default 2 (d + 1).", least=2)] = None
    batch: Annotated[int, hf.Setting("q: how many designs are chosen together.", least=1, most=100)] = 1
    samples: Annotated[int, hf.Setting("Monte Carlo samples of the acquisition function.", least=1)] = 128
    restarts: Annotated[int, hf.Setting("Starts of the acquisition optimiser.", least=1)] = 10
    raw_samples: Annotated[int, hf.Setting("Points among which those starts are chosen.", least=1)] = 512
    reference: Annotated[
        Sequence[float] | None,
        hf.Setting("The worst useful value of each objective. By default it follows the front so far.", nonempty=True),
    ] = None

    def validate(self) -> None:
        if self.raw_samples < self.restarts:
            raise ValueError(f"raw_samples is {self.raw_samples}, below restarts ({self.restarts}); raise it")

    def solve(
        self, problem: hf.Problem, evaluations: int, seed: int
    ) -> Iterator[tuple[int, hf.Floats, hf.Floats, hf.Floats]]:
        from scipy.stats import qmc

        ledger, rng = Ledger(problem, evaluations), np.random.default_rng(seed)
        definition, space = ledger.definition, ledger.definition.space
        m, initial = len(definition.objectives), self.initial or 2 * (len(space) + 1)
        if self.reference is not None and len(self.reference) != m:
            raise hf.InputError(f"reference has {len(self.reference)} values for {m} objectives; give one for each")
        with process_lock, warnings.catch_warnings(action="ignore"):
            library("botorch", "botorch")
        reference = None if self.reference is None else definition.minimised(np.array(self.reference, dtype=np.float64))
        seen: hf.Floats = np.empty((0, len(space)))
        told: list[hf.Floats] = []
        while ledger.left:
            x, admitted = ledger.prepare(qmc.Sobol(len(space), rng=rng).random(_LEAST_POOL))
            if not admitted.any():
                continue
            pool = _fresh(x[admitted], seen)
            pool = pool if len(pool) else x[admitted]  # a small space is used up, so designs are repeated
            if len(seen) < initial or np.isnan(np.vstack(told)).any(axis=1).all():
                x = pool[: max(initial - len(seen), 1)]
            else:
                torch = library("torch", "botorch")
                with process_lock, warnings.catch_warnings(action="ignore"), torch.random.fork_rng(devices=[]):
                    torch.manual_seed(int(rng.integers(2**31)))
                    acquisition = self._acquisition(space.encode(seen, "x"), np.vstack(told), m, reference)
                    x = self._choose(acquisition, ledger, seen, pool)
            told.append(np.hstack(ledger.evaluate(x, np.ones(len(x), dtype=np.bool_))))
            seen = np.vstack([seen, x])
            yield ledger.answer()

    def _acquisition(self, unit: hf.Floats, values: hf.Floats, m: int, reference: hf.Floats | None) -> Any:
        """Fitted to `values`: m minimised objectives, then margins."""
        torch, botorch, gpytorch = (library(name, "botorch") for name in ("torch", "botorch", "gpytorch"))
        single, several = botorch.acquisition, library("botorch.acquisition.multi_objective", "botorch")
        values = np.where(np.isnan(values), np.nanmax(values, axis=0), values)
        # BoTorch maximises. Its tolerances are absolute, so the objectives are given a deviation of 1.
        scales = np.where(np.ptp(values[:, :m], axis=0) > 0, values[:, :m].std(axis=0), 1.0)
        x, y = torch.tensor(unit), torch.tensor(np.hstack([-values[:, :m] / scales, values[:, m:]]))
        model = botorch.models.ModelListGP(*(botorch.models.SingleTaskGP(x, column) for column in y.split(1, dim=1)))
        botorch.fit_gpytorch_mll(gpytorch.mlls.SumMarginalLogLikelihood(model.likelihood, model))
        shared: dict[str, Any] = {
            "X_baseline": x,
            "sampler": botorch.sampling.SobolQMCNormalSampler(torch.Size([self.samples])),
            "constraints": [operator.itemgetter((..., i)) for i in range(m, y.shape[1])] or None,
            "prune_baseline": True,
        }
        if m == 1:
            first = single.GenericMCObjective(lambda y, X: y[..., 0])
            return single.qLogNoisyExpectedImprovement(model, objective=first, **shared)
        corner = -(_reference(values[:, :m], values[:, m:]) if reference is None else reference) / scales
        objective = several.IdentityMCMultiOutputObjective(list(range(m)))
        return several.qLogNoisyExpectedHypervolumeImprovement(model, corner.tolist(), objective=objective, **shared)

    def _choose(self, acquisition: Any, ledger: Ledger, seen: hf.Floats, pool: hf.Floats) -> hf.Floats:
        """The next batch. The best designs of `pool` stand in for those that are refused or already evaluated."""
        torch, optim = library("torch", "botorch"), library("botorch.optim", "botorch")
        space, count = ledger.definition.space, min(self.batch, ledger.left)
        box = torch.tensor(np.repeat([[0.0], [1.0]], len(space), axis=1))
        points, _ = optim.optimize_acqf(acquisition, box, count, self.restarts, self.raw_samples, sequential=True)
        x, admitted = ledger.prepare(points.detach().numpy().clip(0, 1))
        x = _fresh(x[admitted], seen)
        if len(x) < count and len(pool := _fresh(pool, x)):
            choices = torch.tensor(space.encode(pool, "x"))
            acquisition.set_X_pending(torch.tensor(space.encode(x, "x")) if len(x) else None)
            best, _ = optim.optimize_acqf_discrete(acquisition, min(count - len(x), len(pool)), choices)
            x = np.vstack([x, pool[torch.cdist(best, choices).argmin(dim=1).numpy()]])
        return x


def _fresh(x: hf.Floats, seen: hf.Floats) -> hf.Floats:
    """The distinct rows of `x` that are not in `seen`."""
    rows = distinct_rows(np.vstack([seen, x])) - len(seen)
    return x[rows[rows >= 0]]


def _reference(costs: hf.Floats, margins: hf.Floats) -> hf.Floats:
    """Just beyond the feasible front; or beyond all evaluations, in an objective in which the front has no extent."""
    feasible = costs[(margins <= 0).all(axis=1)]
    front = feasible[nondominated(feasible)] if len(feasible) else costs
    worst = np.where(np.ptp(front, axis=0) > 0, front.max(axis=0), costs.max(axis=0))
    return np.asarray(worst + _BEYOND * (worst - front.min(axis=0)))
