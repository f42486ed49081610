"""Evaluating a harmonyframe problem for another library, by the rules of a harmony search."""

import numpy as np

import harmonyframe as hf
from harmonyframe.numerics import distinct_rows, nondominated

_HOPELESS = 20
"""It is an error when so many evaluations have failed, and none has succeeded."""

_MOST_REFUSALS = 10_000
"""Designs in a row that the problem refuses, after which a run ends."""


class Ledger:
    """Spends a budget, and keeps the feasible, non-dominated part of all evaluations.

    Attributes:
        definition: The problem's.
        spent: Evaluations so far, failed ones included.
    """

    def __init__(self, problem: hf.Problem, budget: int) -> None:
        self.definition, self.spent = problem.define(), 0
        self._problem, self._budget = problem, budget
        self._refusals = self._successes = 0
        sizes = [len(self.definition.variables), len(self.definition.objectives), len(self.definition.constraints)]
        self._cuts, self._front = np.cumsum(sizes[:2]), np.empty((0, sum(sizes)))
        self._cause = "a value is not finite"

    @property
    def left(self) -> int:
        """How many evaluations may follow; none if the problem refuses everything."""
        return self._budget - self.spent if self._refusals < _MOST_REFUSALS else 0

    def prepare(self, unit: hf.Floats) -> tuple[hf.Floats, hf.Bools]:
        """The repaired designs at these points (n, d) of the unit box, and which of them the problem admits."""
        x = self._problem.repaired(self.definition.space.decode(unit))
        verdicts = self._problem.admitted(x)
        admitted = np.ones(len(x), dtype=np.bool_) if verdicts is None else verdicts
        self._refusals = 0 if admitted.any() else self._refusals + len(x)
        if not self.left and not self.spent:
            raise hf.EvaluationError(f"the problem admitted none of {self._refusals:,} designs; loosen its `admit`")
        return x, admitted

    def evaluate(self, x: hf.Floats, admitted: hf.Bools) -> tuple[hf.Floats, hf.Floats]:
        """Minimised objectives (n, m) and margins (n, c). Rows that fail, are refused or exceed the budget are NaN."""
        definition, rows = self.definition, np.flatnonzero(admitted)[: self.left]
        values = np.full((len(x), self._front.shape[1] - x.shape[1]), np.nan)
        step = self._problem.rows_per_call() or max(len(rows), 1)
        for start in range(0, len(rows), step):
            values[rows[start : start + step]] = self._call(x[rows[start : start + step]])
        sound = np.isfinite(values).all(axis=1)
        values[~sound] = np.nan
        self.spent, self._successes = self.spent + len(rows), self._successes + int(sound.sum())
        if not self._successes and self.spent >= min(_HOPELESS, self._budget):
            raise hf.EvaluationError(f"all of the first {self.spent} evaluations failed. The last cause: {self._cause}")
        f, g = np.hsplit(values, [len(definition.objectives)])
        front = np.vstack([self._front, np.hstack([x, values])[sound & (definition.violation(g, f) == 0)]])
        if len(front):
            front = front[distinct_rows(front[:, : x.shape[1]])]
            self._front = front[nondominated(definition.minimised(np.hsplit(front, self._cuts)[1]))]
        return definition.minimised(f), definition.margins(g, f)

    def answer(self) -> tuple[int, hf.Floats, hf.Floats, hf.Floats]:
        """What a baseline yields."""
        x, f, g = np.hsplit(self._front, self._cuts)
        return self.spent, x, f, g

    def _call(self, x: hf.Floats) -> hf.Floats:
        try:
            answers = self._problem.evaluate_fully(x.copy())
        except (hf.EvaluationFailure, TimeoutError) as error:
            if len(x) > 1:  # find out which rows are to blame
                return np.vstack([self._call(row[None]) for row in x])
            self._cause = str(error)
            return np.full((1, self._front.shape[1] - x.shape[1]), np.nan)
        self._cause = next(iter(answers.causes.values()), self._cause)
        return np.hstack([answers.f, answers.g])
