"""`fit_model`: from a run or a table to a model of its outputs."""

from __future__ import annotations  # so that `help` shows the short names of types

import functools
import logging
import os
from collections.abc import Sequence
from pathlib import Path

from harmonyframe.algorithm import Algorithm
from harmonyframe.analysis.model import Model
from harmonyframe.config.reader import Reader
from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import InputError, brief
from harmonyframe.core.result import Result, Solutions
from harmonyframe.core.setting_types import Instance
from harmonyframe.engine import views
from harmonyframe.interfaces.problem import Problem
from harmonyframe.interfaces.surrogate import Surrogate
from harmonyframe.models import GaussianProcess
from harmonyframe.models.regression import surrogate_of
from harmonyframe.registry.discovery import load_registry
from harmonyframe.runs.initial import Initial, initial_numbers
from harmonyframe.runs.known import Known, known_answers
from harmonyframe.runs.lookup import resolve_problem
from harmonyframe.runs.search import Search
from harmonyframe.space.encoding import Space
from harmonyframe.storage.bundle import CHECKPOINT_VERSION, reading_bundle
from harmonyframe.storage.evaluations import load_evaluations

_log = logging.getLogger(__name__)


def fit_model(
    source: Search | Known,
    *,
    problem: Problem | str | None = None,
    outputs: Sequence[str] | None = None,
    surrogate: Surrogate | None = None,
) -> Model:
    """A model of all evaluations of a run, or of a table. It logs a warning for each output that it cannot predict.

    Args:
        source: A run's folder, a `Search` or `Evaluations`; or, with `problem`, anything that `known` takes.
        problem: Names the variables and outputs of a table. Its function is never called.
        outputs: Only these. By default every objective and constraint, and every extra output that is a number.
        surrogate: By default the one that the run's algorithm uses, or else a Gaussian process.
    """
    if isinstance(source, Result):
        raise InputError("source: a result holds only the best designs; give the run's folder or its Search")
    if not isinstance(surrogate, Surrogate | None):
        raise InputError(f"surrogate: expected a Surrogate such as hf.models.GaussianProcess(), got {brief(surrogate)}")
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        surrogate = surrogate or _surrogate_in(Path(source))
        definition = load_evaluations(source).definition
    elif isinstance(source, Search):
        surrogate, definition = surrogate or surrogate_of(source._loop.algorithm), source._loop.definition
        x, answers = views._recent(source._loop._setup, source._loop.state)
        source = Solutions(definition=definition, x=x, f=answers.f, g=answers.g)
    if problem is not None:
        definition = resolve_problem(problem, None).define()
    x, answers = known_answers(source, definition)
    read = functools.partial(_numbers, definition.space)
    names = [outputs] if isinstance(outputs, str) else outputs
    model = Model(definition, x, answers, surrogate or GaussianProcess(), names, read)
    for warning in filter(None, [*(quality.warning for quality in model.quality.values())]):
        _log.warning("%s", warning)
    return model


def _numbers(space: Space, designs: Initial) -> Floats:
    try:
        return initial_numbers(designs, space)
    except InputError as error:
        text = str(error)
        raise InputError("designs" + text.removeprefix("initial") if text.startswith("initial") else text) from None


def _surrogate_in(folder: Path) -> Surrogate | None:
    """That of the run in `folder`, if its algorithm can be made without running any of the user's code."""
    if not (folder / "checkpoint.npz").exists():
        return None
    reader = Reader(load_registry(), None)
    with reading_bundle(folder / "checkpoint.npz", "checkpoint", CHECKPOINT_VERSION) as tree:
        algorithm = reader.read(Instance(Algorithm), tree["algorithm"], "algorithm")
    for mistake in [mistake for mistake in reader.mistakes if "surrogate" in str(mistake)][:1]:
        _log.warning("a Gaussian process stands in for the run's surrogate, which is not known here (%s)", mistake)
    return None if reader.mistakes else surrogate_of(algorithm)
