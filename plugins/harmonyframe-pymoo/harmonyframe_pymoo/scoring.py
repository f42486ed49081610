"""Evaluating a harmonyframe problem for pymoo, by the rules of a harmony search."""

import numpy as np

import harmonyframe as hf

_FAILED = 1e300
"""The violation of a failed evaluation: worse than any other, yet finite."""


class Scorer:
    """Evaluates batches within a budget.

    Attributes:
        spent: Evaluations so far, failed ones included.
    """

    def __init__(self, problem: hf.Problem, budget: int) -> None:
        self.spent = 0
        self._budget = budget
        self._definition = definition = problem.define()
        self._m, self._k = len(definition.objectives), len(definition.constraints)
        self._admitted = problem.admitted
        self._step = problem.rows_per_call()
        self._worst = np.full(self._m, -np.inf)
        self._first_cause = ""
        self._evaluate = problem.evaluate_fully

    def evaluate(self, x: hf.Floats) -> tuple[hf.Floats, hf.Floats]:
        """f (n, m) and g (n, k) in the user's signs. Rows that fail, are refused, or lie past the budget are NaN."""
        values = np.full((len(x), self._m + self._k), np.nan)
        verdicts = self._admitted(x)
        wanted = (np.arange(len(x)) if verdicts is None else np.flatnonzero(verdicts))[: self._budget - self.spent]
        count = len(wanted)
        step = self._step or max(count, 1)
        for start in range(0, count, step):
            rows = wanted[start : start + step]
            values[rows] = self._call(x[rows])
        failed = ~np.isfinite(values).all(axis=1)
        values[failed] = np.nan
        if count and failed.all() and not self.spent:
            cause = self._first_cause or "a value is not finite"
            raise hf.EvaluationError(
                f"all {count} evaluations of the first generation failed. The first cause: {cause}"
            )
        self.spent += count
        return values[:, : self._m], values[:, self._m :]

    def for_pymoo(self, f: hf.Floats, g: hf.Floats) -> tuple[hf.Floats, hf.Floats]:
        """Finite, minimised objectives (n, m) and the total violation (n,), for what `evaluate` gave.

        pymoo has no failed evaluations. One gets the largest violation, so that it loses every comparison, and the
        worst objectives seen, so that it does not stretch a normalisation.
        """
        failed = np.isnan(f[:, 0])
        minimised = self._definition.minimised(f)
        self._worst = np.fmax(self._worst, np.fmax.reduce(minimised, axis=0))
        minimised[failed] = np.where(np.isfinite(self._worst), self._worst, 0.0)
        return minimised, np.where(failed, _FAILED, np.minimum(self._definition.violation(g, f), _FAILED / 2))

    def _call(self, x: hf.Floats) -> hf.Floats:
        try:
            answers = self._evaluate(x.copy())
        except (hf.EvaluationFailure, TimeoutError) as error:
            if len(x) > 1:  # find out which rows are to blame
                return np.vstack([self._call(row[None]) for row in x])
            self._first_cause = self._first_cause or str(error)
            return np.full((1, self._m + self._k), np.nan)
        self._first_cause = self._first_cause or next(iter(answers.causes.values()), "")
        return np.hstack([answers.f, answers.g])
