"""What noisy readings say of the true values, and the front that follows from that."""

import numpy as np

from harmonyframe.algorithm import Algorithm
from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Bools, Floats, Ints
from harmonyframe.core.definition import Definition
from harmonyframe.core.result import Solutions
from harmonyframe.interfaces.surrogate import Replicates, Surrogate
from harmonyframe.models import GaussianProcess, features
from harmonyframe.models.regression import FEWEST_DESIGNS, Regression, chances, surrogate_of, varies
from harmonyframe.numerics import distinct_rows, nondominated
from harmonyframe.space.encoding import Space

_SURE = (0.8, 0.5)
"""The front holds the designs whose chance of being feasible reaches the first of these that any does. At a half, a
front along a limit would be wrong for nearly every second design."""

_PENALTY_GAP = 1000
"""Readings that are this many times as large as all smaller ones are penalty values. They would swamp a model."""

_AUDIBLE, _HEARD_ROWS = 0.1, 400
"""Noise is worth a hint from this share of an output's deviation. So many rows are plenty to find that."""


def estimates(definition: Definition, algorithm: Algorithm, x: Floats, answers: Answers) -> Solutions:
    """For each design of `x` (n, d) that has a reading of every output: the estimates of its true values.

    The extra outputs are those of its latest evaluation that did not fail.
    """
    surrogate, space, m = surrogate_of(algorithm), definition.space, len(definition.objectives)
    points, worked = features(space.locate(x), space), np.flatnonzero(~answers.failed)
    computed = definition.formulas.settings if definition.derived else {}
    exact = (name in computed or name.rpartition("[")[0] in computed for name in definition.names[len(space) :])
    pooled = [_estimate(surrogate, space, *pair) for pair in zip(_pooled(points, answers), exact, strict=True)]
    mean, errors = np.array(pooled).transpose(1, 2, 0)
    latest = Replicates.of(points, np.where(answers.failed, np.nan, 0.0))
    last = {(points[row] + 0.0).tobytes(): row for row in worked.tolist()} if any(answers.extras) else {}
    found = Solutions(
        definition=definition,
        x=x[distinct_rows(points)],
        f=mean[:, :m],
        g=mean[:, m:],
        extras=[dict(answers.extras[last.get((point + 0.0).tobytes(), 0)]) for point in latest.x] if last else (),
        errors=errors,
        counts=latest.count,
        feasibility=np.prod([np.ones(len(mean)), *chances(definition, mean, errors).values()], axis=0),
    )
    return found.take(np.flatnonzero((latest.count > 0) & ~np.isnan(mean).any(axis=1)))


def best_rows(found: Solutions, allowed: Bools) -> Ints:
    """Of the `allowed` estimates, those that count as feasible and that no such other dominates, sorted."""
    definition, chance = found.definition, np.ones(len(found)) if found.feasibility is None else found.feasibility
    within = allowed & (definition.violation(found.g, found.f) == 0)
    rows = np.flatnonzero(next((sure for least in _SURE if (sure := within & (chance >= least)).any()), within))
    rows = rows[nondominated(definition.minimised(found.f[rows]))]
    return rows[np.lexsort(definition.minimised(found.f[rows]).T[::-1])]


def noise_hint(definition: Definition, x: Floats, answers: Answers) -> str:
    """A sentence for the user if the readings look noisy and the problem says nothing about that; else ""."""
    if definition.noisy is not None or not len(x):
        return ""
    points = features(definition.space.locate(x), definition.space)
    for name, pooled in zip(definition.names[x.shape[1] :], _pooled(points, answers), strict=True):
        readings = pooled.take(np.flatnonzero(pooled.count)[-_HEARD_ROWS:])
        # With fewer rows than twice the terms of a quadratic trend, noise cannot be told from the unknown shape.
        if len(readings) >= 4 * points.shape[1] + 2 * FEWEST_DESIGNS and varies(readings.mean):
            model = Regression(GaussianProcess(), definition.space, readings, noisy=True)
            noise = float(np.median(model.predict(readings.x)[2]))
            if noise > _AUDIBLE * readings.mean.std():
                return (
                    f"the readings of {name!r} look noisy, by about {noise:.2g}, so the best of them may be luck. Set "
                    "`noisy` to true to get estimates with errors, or to false if repeating a design gives the same"
                )
    return ""


def _pooled(points: Floats, answers: Answers) -> list[Replicates]:
    values = np.hstack([answers.f, answers.g])
    errors = np.full(values.shape, np.nan) if answers.errors is None else answers.errors
    return [Replicates.of(points, y, error) for y, error in zip(values.T, errors.T, strict=True)]


def _estimate(surrogate: Surrogate, space: Space, pooled: Replicates, exact: bool) -> tuple[Floats, Floats]:
    """The true value at each point and its standard error. Without a model these are the mean's, or NaN if unknown."""
    sizes = np.unique(np.abs(pooled.mean[pooled.count > 0]))
    beyond = sizes[FEWEST_DESIGNS:][sizes[FEWEST_DESIGNS:] / _PENALTY_GAP > sizes[FEWEST_DESIGNS - 1 : -1]]
    penalised = np.abs(pooled.mean) >= beyond.min(initial=np.inf)
    readings = pooled.take(read := (pooled.count > 0) & ~penalised)
    mean, error = pooled.mean.copy(), np.full(len(pooled), np.nan)
    repeated = readings.take(readings.count > 1)
    # Replicates of one value may agree because it is a floor, such as no yield. Those of several show an exact output.
    if exact or (not readings.noise and varies(repeated.mean)):
        error[read] = 0.0
    elif len(readings) >= FEWEST_DESIGNS and varies(readings.mean):
        mean[read], error[read], _ = Regression(surrogate, space, readings, noisy=True).predict(readings.x)
    elif readings.noise or len(repeated) or len(readings) >= FEWEST_DESIGNS:
        error[read] = readings.noise / np.sqrt(readings.count)
        error = np.where(np.isnan(pooled.error), error, pooled.error)
    error[penalised] = np.fmax.reduce(error, initial=np.nan)
    return mean, error
