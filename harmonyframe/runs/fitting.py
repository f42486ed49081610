"""`fit_model`: from a run or a table to a model of its outputs."""

from __future__ import annotations  # so that `help` shows the short names of types

import functools
import logging
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from harmonyframe.algorithm import Algorithm
from harmonyframe.analysis.model import Model, Prediction, TooFewRows, predictions
from harmonyframe.config.reader import Reader
from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import InputError, brief
from harmonyframe.core.result import Result
from harmonyframe.core.setting_types import Instance
from harmonyframe.engine.estimates import noise_hint
from harmonyframe.interfaces.problem import Problem
from harmonyframe.interfaces.surrogate import Surrogate
from harmonyframe.models import GaussianProcess
from harmonyframe.models.regression import surrogate_of
from harmonyframe.registry.discovery import load_registry
from harmonyframe.runs.initial import initial_numbers
from harmonyframe.runs.known import Known, known_answers
from harmonyframe.runs.lookup import resolve_problem
from harmonyframe.runs.search import Search
from harmonyframe.storage.evaluations import Evaluations, load_evaluations, settings_in
from harmonyframe.storage.record import RECORD, Record

_log = logging.getLogger(__name__)


def fit_model(
    source: Search | Known,
    *,
    problem: Problem | str | None = None,
    outputs: Sequence[str] | None = None,
    surrogate: Surrogate | None = None,
) -> Model:
    """A model of all evaluations of a run, or of a table. It warns of the outputs that it cannot predict.

    Args:
        source: A run's folder, a `Search` or `Evaluations`; or, with `problem`, anything that `known` takes.
        problem: Names the variables and outputs of a table. Its function is never called.
        outputs: Only these. By default every objective and constraint, and every extra output that is a number.
        surrogate: By default the one that the run's algorithm uses, or else a Gaussian process.
    """
    if isinstance(source, Result):
        raise InputError("source: a result holds only the best designs; give the run's folder or its Search")
    if surrogate is not None and not isinstance(surrogate, Surrogate):
        raise InputError(f"surrogate: expected a Surrogate such as hf.models.GaussianProcess(), got {brief(surrogate)}")
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        surrogate, source = surrogate or surrogate_in(Path(source)), load_evaluations(source, known=True)
    elif isinstance(source, Search):
        surrogate, source = surrogate or surrogate_of(source._campaign.loop.algorithm), source.evaluated(known=True)
    if problem is not None:
        definition = resolve_problem(problem, None).define()
        x, answers = known_answers(source, definition)
    elif isinstance(source, Evaluations):
        definition, x, answers = source.definition, source.x, source.answers
    else:
        raise InputError(f"source: {brief(source)} is no run's folder and no Search; for a table, also give `problem`")
    read = functools.partial(initial_numbers, space=definition.space, place="designs")
    names = [outputs] if isinstance(outputs, str) else outputs
    model = Model(definition, x, answers, surrogate or GaussianProcess(), names, read)
    poor = {name: quality.warning for name, quality in model.quality.items() if quality.warning}
    warnings = [poor.pop(name) for name in names or definition.names if name in poor]
    if poor:  # a table can have dozens of columns that nobody wants predicted
        warnings.append(f"the extra outputs {brief(list(poor))} cannot be predicted; leave them out with `outputs`")
    for warning in filter(None, [*warnings, "" if model.noisy else noise_hint(definition, x, answers)]):
        _log.warning("%s", warning)
    return model


def expected(algorithm: Algorithm, evaluated: Evaluations, x: Floats) -> dict[str, Prediction]:
    """What to expect of the designs `x`, for each objective and constraint whose model can be trusted. It is silent."""
    definition, surrogate = evaluated.definition, surrogate_of(algorithm)
    try:
        model = Model(definition, evaluated.x, evaluated.answers, surrogate, definition.names[x.shape[1] :], np.array)
    except TooFewRows:
        return {}
    return {name: guess for name, guess in predictions(model, x).items() if not model.quality[name].warning}


def surrogate_in(folder: Path) -> Surrogate | None:
    """That of the run in `folder`, if its algorithm can be made without running any of the user's code."""
    if (settings := settings_in(folder, Record(folder / RECORD))) is None:
        return None
    reader = Reader(load_registry(), None)
    algorithm = reader.read(Instance(Algorithm), settings["algorithm"], "algorithm")
    for mistake in [mistake for mistake in reader.mistakes if "surrogate" in str(mistake)][:1]:
        _log.warning("a Gaussian process stands in for the run's surrogate, which is not known here (%s)", mistake)
    return None if reader.mistakes else surrogate_of(algorithm)
