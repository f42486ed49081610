"""The one call that most users need."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Literal

from harmonyframe.algorithm import Algorithm
from harmonyframe.config.run import DEFAULT_CHECKPOINT_SECONDS, RunConfig
from harmonyframe.core.result import Result
from harmonyframe.engine.options import DEFAULT_EVALUATIONS
from harmonyframe.evaluation.choice import evaluator_for
from harmonyframe.interfaces.evaluator import Evaluator
from harmonyframe.interfaces.problem import Problem
from harmonyframe.interfaces.stop import Status, Stop
from harmonyframe.registry.registry import Registry
from harmonyframe.runs.execute import run
from harmonyframe.runs.folder import IfExists
from harmonyframe.runs.initial import Initial
from harmonyframe.runs.known import Known
from harmonyframe.runs.lookup import resolve
from harmonyframe.strategies.presets.auto import AUTO


def optimize(
    problem: Problem | str,
    algorithm: Algorithm | str = AUTO,
    *,
    evaluations: int = DEFAULT_EVALUATIONS,
    seed: int | None = None,
    initial: Initial = None,
    known: Known = None,
    stop: Sequence[Stop] = (),
    history: bool = False,
    archive: bool = False,
    skip_repeats: bool = False,
    workers: int | Evaluator | Executor = 1,
    asynchronous: bool | int = False,
    retries: int = 0,
    on_error: Literal["raise", "fail"] = "raise",
    callback: Callable[[Status], object] | None = None,
    progress: Callable[[int], object] | None = None,
    folder: str | os.PathLike[str] | None = None,
    if_exists: IfExists = "error",
    accept_changes: bool = False,
    checkpoint_seconds: float = DEFAULT_CHECKPOINT_SECONDS,
    registry: Registry | None = None,
) -> Result:
    """Search for the Pareto front of `problem`.

    Args:
        problem: A problem, or a registered name.
        algorithm: A composition, or a registered name; by default `auto`, which picks one by the budget.
        evaluations: The budget, which is met exactly.
        seed: The same seed gives the same bits. Without one, one is drawn and kept in the result.
        initial: Designs to start from, which are evaluated first: an array (n, d), a list of dicts, an earlier
            result or its folder, or a CSV file.
        known: Designs with their values, which are never evaluated again and do not count against the budget: an
            earlier result, a run's folder, a table, or a CSV or Excel file.
        stop: Rules that can end the search sooner.
        history: Keep the front and the strategies' traces of every iteration.
        archive: Keep every feasible non-dominated harmony seen.
        skip_repeats: Never evaluate the same harmony twice.
        workers: A number of processes, an evaluator, or an executor of yours. By itself it never changes the result.
        asynchronous: Give a free worker a new design at once, without waiting for the rest of a batch. The result
            then depends on the order of arrival. A number says how many workers there are, where they do not.
        retries: Further attempts at a failed evaluation. They do not count against the budget.
        on_error: Whether an exception in the objective ends the search, or is a failed evaluation.
        callback: Called after every batch; a true answer stops the search.
        progress: Called with the number of finished evaluations as it grows.
        folder: Where to keep every evaluation, checkpoints and the result. Ctrl-C, SIGTERM and an outage save first.
        if_exists: What to do when `folder` holds a run. With "resume", the same call goes on where it stopped.
        accept_changes: Resume although the problem's definition, settings or source changed. No evaluation is lost.
        checkpoint_seconds: The least time between two checkpoints.
        registry: The names to use; by default the built-ins and installed plugins.

    Raises:
        InputError: An argument is wrong, or the objective's answer has the wrong shape.
        EvaluationError: The objective raised, or the first `size` evaluations all failed.
        Outage: No design can be evaluated just now. The run in `folder` can be resumed. Without a folder, an outage
            that the run finds by itself ends it with the result so far.
        StorageError: `folder` cannot be written, or another run is using it.
    """
    problem, algorithm = resolve(problem, algorithm, registry)
    config = RunConfig(
        problem=problem,
        algorithm=algorithm,
        evaluations=evaluations,
        seed=seed,
        known=None if known is None else Path(),  # it only says that there are some; `run` gets them as they are
        stop=stop,
        history=history,
        archive=archive,
        skip_repeats=skip_repeats,
        workers=evaluator_for(workers) if isinstance(workers, Executor) else workers,
        asynchronous=asynchronous,
        retries=retries,
        on_error=on_error,
        checkpoint_seconds=checkpoint_seconds,
    )
    return run(
        config,
        initial=initial,
        known=known,
        callback=callback,
        progress=progress,
        folder=folder,
        if_exists=if_exists,
        accept_changes=accept_changes,
        registry=registry,
    )
