"""An Optuna sampler at work on a harmonyframe problem, by the rules of a harmony search."""

import graphlib
from collections.abc import Iterator

import numpy as np
import optuna
from optuna.trial import TrialState

import harmonyframe as hf
from harmonyframe.numerics import distinct_rows, nondominated

_MOST_REFUSALS = 1000
"""Designs in a row that the problem refuses, after which a run ends."""

_HOPELESS = 20
"""It is an error when so many evaluations have failed, and none has succeeded."""


def drive(
    sampler: optuna.samplers.BaseSampler, problem: hf.Problem, evaluations: int
) -> Iterator[tuple[int, hf.Floats, hf.Floats, hf.Floats]]:
    """After each evaluation: how many there were, then x, f and g of the front."""
    definition = problem.define()
    dialogue = _Dialogue(sampler, definition)
    front = np.empty((0, len(definition.names)))
    cuts = np.cumsum([len(definition.variables), len(definition.objectives)])
    spent = refusals = failures = 0
    while spent < evaluations and refusals < _MOST_REFUSALS:
        trial, x = dialogue.ask()
        x = problem.repaired(x)
        if (verdict := problem.admitted(x)) is not None and not verdict[0]:
            dialogue.tell(trial, None)
            refusals += 1
            continue
        spent, refusals, answers = spent + 1, 0, _evaluated(problem, x)
        dialogue.tell(trial, None if isinstance(answers, str) else answers)
        if isinstance(answers, str):
            if (failures := failures + 1) == spent == min(_HOPELESS, evaluations):
                raise hf.EvaluationError(f"all of the first {spent} evaluations failed. The last cause: {answers}")
        elif not definition.violation(answers.g, answers.f)[0]:
            front = np.vstack([front, np.hstack([x, answers.f, answers.g])])
            front = front[distinct_rows(front[:, : cuts[0]])]
            front = front[nondominated(definition.minimised(front[:, cuts[0] : cuts[1]]))]
        best_x, best_f, best_g = np.hsplit(front, cuts)
        yield spent, best_x, best_f, best_g
    if not spent:
        raise hf.EvaluationError(f"the problem admitted none of {_MOST_REFUSALS:,} designs; loosen its `admit`")


def _evaluated(problem: hf.Problem, x: hf.Floats) -> hf.Answers | str:
    """The answers for one design (1, d), or the cause of its failure."""
    try:
        answers = problem.evaluate_fully(x.copy())
    except (hf.EvaluationFailure, TimeoutError) as error:
        return str(error)
    if np.isfinite(answers.f).all() and np.isfinite(answers.g).all():
        return answers
    return answers.causes.get(0, "a value is not finite")


class _Dialogue:
    """A study in which all objectives are minimised, and each column of the unit box is a parameter."""

    def __init__(self, sampler: optuna.samplers.BaseSampler, definition: hf.Definition) -> None:
        self._definition, space = definition, definition.space
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        try:
            self._study = optuna.create_study(sampler=sampler, directions=["minimize"] * len(definition.objectives))
        finally:
            optuna.logging.set_verbosity(verbosity)
        self._levels = space.levels.astype(int)
        for group in (*space.orders, *space.subsets):  # Optuna has no such parameters, so each item gets a real key
            self._levels[group] = 0
        columns = {variable.name: i for i, variable in enumerate(space.variables)}
        parents = {i: [columns[name] for name in variable.when or ()] for i, variable in enumerate(space.variables)}
        self._order = list(graphlib.TopologicalSorter(parents).static_order())
        self._extremes: hf.Floats | None = None

    def ask(self) -> tuple[optuna.Trial, hf.Floats]:
        """A trial and its design (1, d). It is not asked for a variable that is absent."""
        trial, space = self._study.ask(), self._definition.space
        unit = np.full((1, len(space)), 0.5)
        for i in self._order:
            variable, levels = space.variables[i], int(self._levels[i])
            if variable.when and not space.present(unit)[0, i]:
                continue
            if not levels:
                unit[0, i] = trial.suggest_float(variable.name, 0.0, 1.0)
            elif isinstance(variable, hf.Choice | hf.Binary):
                unit[0, i] = (trial.suggest_categorical(variable.name, range(levels)) + 0.5) / levels
            else:
                unit[0, i] = (trial.suggest_int(variable.name, 0, levels - 1) + 0.5) / levels
        return trial, space.decode(unit)

    def tell(self, trial: optuna.Trial, answers: hf.Answers | None) -> None:
        """End `trial`. Without answers it is told as worse than all before it.

        Samplers pass over a trial that is told as failed, and would propose its design again and again.
        """
        definition = self._definition
        if answers is not None:
            values = np.hstack([definition.minimised(answers.f), definition.margins(answers.g, answers.f)])[0]
            seen = values[None] if self._extremes is None else np.vstack([self._extremes, values])
            self._extremes = np.array([seen.min(axis=0), seen.max(axis=0)])
        elif self._extremes is not None:
            best, worst = self._extremes
            values = np.nextafter(worst + (0.1 * worst - 0.1 * best), np.inf)
        else:
            self._study.tell(trial, state=TrialState.FAIL)
            return
        for i, margin in enumerate(values[len(definition.objectives) :].tolist()):
            trial.set_constraint(str(i), margin)
        self._study.tell(trial, values[: len(definition.objectives)].tolist())
