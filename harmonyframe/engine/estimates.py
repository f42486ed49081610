"""What noisy readings say of the true values, and the front that follows from that."""

import numpy as np

from harmonyframe.algorithm import Algorithm
from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Bools, Floats, Ints
from harmonyframe.core.definition import Definition
from harmonyframe.core.result import Solutions
from harmonyframe.interfaces.surrogate import Replicates, Surrogate
from harmonyframe.models import GaussianProcess, features
from harmonyframe.models.regression import FEWEST_DESIGNS, Regression, chance_of_all, computed, surrogate_of, varies
from harmonyframe.numerics import distinct_rows, nondominated
from harmonyframe.space.encoding import Space

_SURE = (0.8, 0.5)
"""The front holds the designs whose chance of being feasible reaches the first of these that any does. At a half, a
front along a limit would be wrong for nearly every second design."""

_MEDIAN_SCATTER, _LACK_OF_FIT, _FEWEST_REPLICATED = 0.75, 0.7, 5
"""The median deviation of two or three normal readings, over the true one. Replicates that scatter by less than the
second share of a model's noise show a lack of fit."""

_PENALTY_GAP = 1000
"""Readings this many times as large as all smaller ones, such as penalties, would swamp a model, and get their own."""

_AUDIBLE, _HEARD_ROWS = 0.1, 400
"""Noise is worth a hint from this share of an output's deviation. So many rows are plenty to find that."""


def estimates(definition: Definition, algorithm: Algorithm, x: Floats, answers: Answers) -> Solutions:
    """For each design of `x` (n, d) that has a reading of every output: the estimates of its true values.

    The extra outputs are those of its latest evaluation that did not fail.
    """
    surrogate, space, m = surrogate_of(algorithm), definition.space, len(definition.objectives)
    points, worked = features(space.locate(x), space), np.flatnonzero(~answers.failed)
    exact, columns = computed(definition, x), _pooled(definition, points, answers)
    pooled = [_estimate(surrogate, space, readings, name in exact) for name, readings in columns.items()]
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
        feasibility=chance_of_all(definition, mean, errors),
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
    if answers.errors is not None and (answers.errors > 0).any():
        return "the readings come with standard errors; set `noisy` to true, so that results use them"
    points = features(definition.space.locate(x), definition.space)
    for name, pooled in _pooled(definition, points, answers).items():
        readings = pooled.take(np.flatnonzero(pooled.count)[-_HEARD_ROWS:])
        # With fewer rows than twice the terms of a quadratic trend, noise cannot be told from the unknown shape.
        if len(readings) >= 4 * points.shape[1] + 2 * FEWEST_DESIGNS and varies(readings.mean):
            model = Regression(GaussianProcess(), definition.space, readings, noisy=True)
            noise = float(np.median(model.predict(readings.x)[2]))
            if noise / (unit := np.abs(readings.mean).max()) > _AUDIBLE * (readings.mean / unit).std():
                return (
                    f"the readings of {name!r} look noisy, by about {noise:.2g}, so the best of them may be luck. Set "
                    "`noisy` to true to get estimates with errors, or to false if repeating a design gives the same"
                )
    return ""


def _pooled(definition: Definition, points: Floats, answers: Answers) -> dict[str, Replicates]:
    values, names = np.hstack([answers.f, answers.g]), definition.names[len(definition.variables) :]
    errors = np.full(values.shape, np.nan) if answers.errors is None else answers.errors
    return {name: Replicates.of(points, y, error) for name, y, error in zip(names, values.T, errors.T, strict=True)}


def _estimate(surrogate: Surrogate, space: Space, pooled: Replicates, exact: bool) -> tuple[Floats, Floats]:
    """The true value at each point and its standard error. Without a model these are the mean's, or NaN if unknown."""
    sizes = np.unique(np.abs(pooled.mean[pooled.count > 0]))
    beyond = sizes[FEWEST_DESIGNS:][sizes[FEWEST_DESIGNS:] / _PENALTY_GAP > sizes[FEWEST_DESIGNS - 1 : -1]]
    mean, error = pooled.mean.copy(), np.full(len(pooled), np.nan)
    group = beyond.searchsorted(np.abs(pooled.mean), "right")
    for number in range(len(beyond) + 1):
        readings = pooled.take(read := (pooled.count > 0) & (group == number))
        repeated = readings.take(readings.count > 1)
        # Replicates of one value may agree because it is a floor, such as no yield. Of several, the output is exact.
        if exact or (not readings.noise and varies(repeated.mean)):
            error[read] = 0.0
        elif len(readings) >= FEWEST_DESIGNS and varies(readings.mean):
            mean[read], error[read] = _modelled(surrogate, space, readings)
        elif readings.noise or len(repeated) or len(readings) >= FEWEST_DESIGNS:
            error[read] = np.where(np.isnan(readings.error), readings.noise / np.sqrt(readings.count), readings.error)
    return mean, error


def _modelled(surrogate: Surrogate, space: Space, readings: Replicates) -> tuple[Floats, Floats]:
    """The model's values and errors, drawn towards each design's own mean if replicates show a lack of fit.

    If they agree far better than the model's noise, the rest is true differences that the model smoothed away. The
    weight is then that of a random effect. The median keeps a few wild replicates from hiding this.
    """
    mean, error, noises = Regression(surrogate, space, readings, noisy=True).predict(readings.x)
    scatter, noise = readings.scatter[readings.scatter > 0], float(np.median(noises))  # a floor shows no noise
    # On a coarse grid a lack of fit is the rule. Elsewhere one pair that agrees by chance must not decide.
    fewest = 1 if space.candidates is not None or space.levels.all() else _FEWEST_REPLICATED
    is_known = len(scatter) >= fewest and np.isnan(readings.error).all()
    pure = float(np.median(scatter)) / _MEDIAN_SCATTER if is_known else np.inf
    if not pure < _LACK_OF_FIT * noise:
        return mean, error
    misfit = 1 - (pure / noise) ** 2
    weight = misfit / (misfit + (1 - misfit) / readings.count)
    # Few replicates may agree by chance, so in the error the model's noise counts as one more of them.
    own = np.hypot(readings.noise * len(scatter) ** 0.5, noise) * np.sqrt(weight / readings.count / (len(scatter) + 1))
    return mean + weight * (readings.mean - mean), np.hypot((1 - weight) * error, own)
