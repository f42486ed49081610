"""A model of every output of a problem: what it expects of new designs, and how far that can be trusted."""

import logging
import math
import numbers
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Bools, Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError, brief, suggestion
from harmonyframe.interfaces.surrogate import Replicates, Surrogate
from harmonyframe.models import features
from harmonyframe.models.regression import FEWEST_DESIGNS, Z95, computed, validated, varies
from harmonyframe.numerics import blocks, squared_gaps
from harmonyframe.space.columns import gathered
from harmonyframe.tables.worksheets import id_label

_POOR = 0.5
"""A model that explains less than this share of the variance of unseen designs is called poor."""

_VAGUE = 0.5
"""Importance is a guess if the model's errors across the bounds are above this share of the variation that it sees."""

_NARROWEST = 0.5
"""Calibration may shrink errors to this share. The designs of a run lie close together, and so are easy to predict."""

_REPLICATES_DIFFER = 1e-6
"""By more than this share of their value, readings differ by more than rounding."""

_FAR_RANGES, _FAR_GAPS, _NEAR = 0.5, 2.0, 0.25
"""A design is far if a column lies this many ranges of the data outside them; or if the nearest row is this many times
as far as any row is from its neighbour, and farther than `_NEAR` in the unit box."""

_ROWS_PER_AXIS = 5
"""With so many rows for each column, the principal axes count as columns: variables may only have moved together."""

_WIDEST_CHOICE = 200
"""Up to so many values of a choice get a column each. A table has more rows to learn them from than a search has."""

_SOBOL_POINTS, _SOBOL_WORK = 2**12, 2**16
"""The base sample gives total effects to about 0.01. With many variables it shrinks, to keep so many predictions."""

_log = logging.getLogger(__name__)


class TooFewRows(InputError):
    """No output has enough readings for a model."""


@attrs.frozen(kw_only=True, eq=False)
class Prediction:
    """What a model expects of one output for n designs, in the user's units. What it cannot know is NaN.

    Attributes:
        mean: (n,) the expected value.
        sd: (n,) the standard deviation of the true value about `mean`. Within 1.96 of them lie 95 values in 100.
        noise: (n,) the standard deviation of one reading about the true value; 0 unless the readings are noisy.
        far: (n,) which designs lie far outside the data. Their `sd` is at least that of all readings.
    """

    mean: Floats
    sd: Floats
    noise: Floats
    far: Bools


@attrs.frozen(kw_only=True, eq=False)
class ModelQuality:
    """How well a model predicts one output of designs that it has not seen, by cross-validation.

    Attributes:
        designs: How many different designs have a reading.
        r2: The share of the variance that it explains: 1 is perfect, and 0 is no better than the mean.
        rmse: The root mean square error, in the user's units. It includes the noise of the readings.
        warning: Why the model should not be trusted; empty if it can be.
        observed: The mean readings of the designs that were left out in turn.
        predicted: What was expected of them.
    """

    designs: int
    r2: float = math.nan
    rmse: float = math.nan
    warning: str = ""
    observed: Floats = attrs.field(factory=lambda: np.empty(0), repr=False)
    predicted: Floats = attrs.field(factory=lambda: np.empty(0), repr=False)


class Model:
    """What the evaluations of a problem say about other designs. `fit_model` makes one.

    Attributes:
        definition: The problem's variables, objectives and constraints.
        noisy: Whether the readings count as noisy: the problem says so, replicates differ, or errors were given.
        quality: For each output by name, how well it is predicted.
    """

    def __init__(
        self,
        definition: Definition,
        x: Floats,
        answers: Answers,
        surrogate: Surrogate,
        outputs: Sequence[str] | None,
        read: Callable[[Any], Floats],
    ) -> None:
        self.definition, self._read, points = definition, read, _points(definition, x)
        columns, exact = _columns(definition, answers), computed(definition, x)
        for name in set(outputs or ()) - columns.keys():
            raise InputError(f"outputs: {brief(name)} is no output with numbers; {suggestion(str(name), columns)}")
        pooled = {name: Replicates.of(points, *column) for name, column in columns.items()}
        differ = any(_scatters(pooled[name]) for name in definition.names[x.shape[1] :])
        self.noisy = differ if definition.noisy is None else definition.noisy
        self._fits = {
            name: _Fit(name, pooled[name], surrogate, definition, self.noisy or _scatters(pooled[name]), name in exact)
            for name in outputs or columns
        }
        self._untried = (x == x[:1]).all(axis=0) & (definition.space.levels != 1)
        self.quality = {name: fit.quality for name, fit in self._fits.items()}
        if (most := max(quality.designs for quality in self.quality.values())) < FEWEST_DESIGNS:
            raise TooFewRows(
                f"too few rows for a model: {most} different designs have readings, and it needs at least "
                f"{FEWEST_DESIGNS}; evaluate more designs first"
            )

    def __repr__(self) -> str:
        return f"<Model: {', '.join(f'{name} R²={quality.r2:.2f}' for name, quality in self.quality.items())}>"

    def predict(self, designs: object) -> dict[str, Prediction]:
        """For each output by name, what to expect of `designs`, in any form that `initial` takes."""
        guesses = predictions(self, self._read(designs))
        if len(far := np.flatnonzero(np.any([guess.far for guess in guesses.values()], axis=0))):
            _log.warning(
                "the designs in rows %s lie far outside the data, so their predictions are guesses; evaluate some "
                "designs near them",
                brief((far + 1).tolist()),
            )
        return guesses

    def importance(self) -> dict[str, dict[str, float]]:
        """For each output and variable, the share of the variance in which the variable takes part.

        This is Sobol's total-effect index of the model, by the estimator of Jansen (1999), with all variables drawn
        evenly and independently within their bounds. An array, an order or a subset counts as one variable. One that
        never varied in the data gets NaN.
        """
        from scipy.stats import qmc

        space, wholes = self.definition.space, list(gathered(self.definition.variables))
        count = int(np.clip(2 ** int(math.log2(_SOBOL_WORK / (len(wholes) + 2))), 128, _SOBOL_POINTS))
        first, second = np.hsplit(qmc.Sobol(2 * len(space), seed=0).random(count), 2)

        def values(unit: Floats) -> Floats:
            points = features(unit := space.centre(unit), space, _WIDEST_CHOICE)
            exact = computed(self.definition, space.decode(unit))
            return np.array([exact.get(name, fit.mean(points)) / fit.spread for name, fit in self._fits.items()])

        base, shares, learnt = values(first), {}, np.array([not fit.exact for fit in self._fits.values()])
        variance = np.hstack([base, values(second)]).var(axis=1) + 1e-300
        for whole, columns in wholes:
            mixed = first.copy()
            mixed[:, columns] = second[:, columns]
            share = (((values(mixed) - base) ** 2).mean(axis=1) / 2 / variance).clip(0.0, 1.0)
            shares[whole.name] = np.where(self._untried[columns].all() & learnt, np.nan, share).tolist()
        if names := guessed(self):
            _log.warning("for %s the importance is a guess; evaluate more designs, all over the bounds", brief(names))
        return {name: {key: share[i] for key, share in shares.items()} for i, name in enumerate(self._fits)}


def predictions(model: Model, x: Floats, names: Sequence[str] = ()) -> dict[str, Prediction]:
    """`model.predict` for the user's numbers (n, d), which may lie off the steps or the bounds. It logs nothing."""
    points, exact = _points(model.definition, x), computed(model.definition, x)
    return {name: model._fits[name].predict(points, exact.get(name)) for name in names or model._fits}


def guessed(model: Model) -> list[str]:
    """The outputs of which the data say too little across the bounds, however well they predict their own designs."""
    space = model.definition.space
    return [
        name
        for name, guess in predictions(model, space.decode(np.random.default_rng(0).random((200, len(space))))).items()
        if model.quality[name].r2 < _POOR or guess.far.mean() > 0.5 or _rms(guess.sd) > _VAGUE * _spread(guess.mean)
    ]


class _Fit:
    """The model of one output, with its errors scaled so that 95% intervals held in cross-validation.

    An `exact` output has a formula, and needs none.
    """

    def __init__(
        self, name: str, pooled: Replicates, surrogate: Surrogate, definition: Definition, noisy: bool, exact: bool
    ) -> None:
        self._readings = readings = pooled.take(pooled.count > 0)
        count, y, self._model, self.spread, self.exact = len(readings), readings.mean, None, 1.0, exact
        if exact:
            self.quality = ModelQuality(designs=count, r2=1.0, rmse=0.0, observed=y, predicted=y)
            return
        if count < FEWEST_DESIGNS or not varies(y):
            why = f"has readings of only {count} designs, too few for a model"
            why = why if count < FEWEST_DESIGNS else f"is constant ({y[0]:.6g}), so nothing can be learnt"
            self.quality = ModelQuality(designs=count, warning=f"{name!r} {why}; evaluate more, and other, designs")
            return
        self._model, (observed, predicted, deviation) = validated(surrogate, definition.space, readings, noisy=noisy)
        self.spread, rmse = _spread(y), _rms(observed - predicted)
        r2 = 1 - min(rmse / (_spread(observed) if varies(observed) else self.spread), 1e100) ** 2
        # Conformal prediction (Lei et al. 2018): the factor that would have covered 95 in 100, counting the next.
        scores = np.abs(observed - predicted) / np.where(deviation > 0, deviation, self.spread)
        self._factor = max(float(np.quantile(scores, 0.95, method="weibull")) / Z95, 1.0 if noisy else _NARROWEST)
        warning = (
            f"the model of {name!r} is too poor to trust: for designs that it has not seen, R² is {r2:.2f} and the "
            f"usual error {rmse:.3g}; evaluate more designs"
        )
        self.quality = ModelQuality(
            designs=count, r2=r2, rmse=rmse, warning=warning * (r2 < _POOR), observed=observed, predicted=predicted
        )
        some, self._axes = readings.x[:: 1 + count // 1000], np.eye(readings.x.shape[1])
        self._reach = max(_NEAR**2, _FAR_GAPS**2 * np.partition(squared_gaps(some, some), 1, axis=1)[:, 1].max())
        if count >= _ROWS_PER_AXIS * len(self._axes) > _ROWS_PER_AXIS:
            self._axes = np.hstack([self._axes, np.linalg.eigh(np.cov(readings.x.T))[1]])

    def mean(self, points: Floats) -> Floats:
        return np.full(len(points), np.nan) if self._model is None else self._model.mean(points)

    def predict(self, points: Floats, exact: Floats | None) -> Prediction:
        far, (mean, sd, noise) = np.zeros(len(points), dtype=np.bool_), np.full((3, len(points)), np.nan)
        if exact is not None:
            mean, sd, noise = exact, np.zeros(len(points)), np.zeros(len(points))
        elif self._model is not None and len(points):
            far, (mean, sd, noise) = self._far(points), self._model.predict(points)
            # One surprise can make the factor huge, but an interval gains nothing by being wider than all readings.
            sd = np.minimum(sd * self._factor, np.maximum(sd, np.ptp(self._readings.mean / 2)))
            sd = np.maximum(sd, self.spread * far)
        elif len(self._readings) >= FEWEST_DESIGNS:
            mean[:] = self._readings.mean[0]
        return Prediction(mean=mean, sd=sd, noise=noise, far=far)

    def _far(self, points: Floats) -> Bools:
        data, along = self._readings.x @ self._axes, points @ self._axes
        slack = _FAR_RANGES * np.ptp(data, axis=0) + _NEAR**2
        far: Bools = np.any((along < data.min(axis=0) - slack) | (along > data.max(axis=0) + slack), axis=1)
        for part in blocks(len(points), len(data)):
            far[part] |= squared_gaps(points[part], self._readings.x).min(axis=1) > self._reach
        return far


def _points(definition: Definition, x: Floats) -> Floats:
    return features(definition.space.locate(x), definition.space, _WIDEST_CHOICE)


def _columns(definition: Definition, answers: Answers) -> dict[str, tuple[Floats, Floats | None]]:
    """The readings and the given errors of each objective and constraint, and of each extra output with numbers."""
    values, names = np.hstack([answers.f, answers.g]), definition.names[len(definition.variables) :]
    extras = defaultdict[str, Floats](lambda: np.full(len(values), np.nan))
    taken = {*definition.names, id_label(definition)}
    for row, outputs in enumerate(answers.extras):
        for key, value in outputs.items():
            if isinstance(value, numbers.Real) and key not in taken:
                extras[key][row] = value
    columns = dict(zip(names, values.T, strict=True)) | extras
    errors = {name: extras.get(f"{name}_se") for name in columns}
    errors |= {} if answers.errors is None else dict(zip(names, answers.errors.T, strict=True))
    return {name: (y, errors[name]) for name, y in columns.items() if name[-3:] != "_se" or name[:-3] not in columns}


def _scatters(readings: Replicates) -> bool:
    return bool((np.fmax(readings.scatter, readings.error) > _REPLICATES_DIFFER * np.abs(readings.mean)).any())


def _spread(values: Floats) -> float:
    return _rms(values - values.mean())


def _rms(values: Floats) -> float:
    return float(np.hypot.reduce(values)) / math.sqrt(len(values))
