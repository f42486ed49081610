"""Running a config from start to end."""

import contextlib
import functools
import logging
import math
import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from harmonyframe.config.run import RunConfig
from harmonyframe.core.errors import InputError, brief
from harmonyframe.core.result import Result
from harmonyframe.engine.loop import Loop
from harmonyframe.evaluation.call import Call
from harmonyframe.evaluation.choice import evaluator_for
from harmonyframe.evaluation.dispatcher import Dispatcher
from harmonyframe.evaluation.outages import Watch
from harmonyframe.interfaces.stop import Status
from harmonyframe.platforms.files import holding
from harmonyframe.problems.laboratory import LaboratoryProblem
from harmonyframe.problems.program.problem import FOLDER
from harmonyframe.registry.registry import Registry
from harmonyframe.runs.attendant import attending
from harmonyframe.runs.driver import AsynchronousDriver, BatchDriver, Driver
from harmonyframe.runs.folder import IfExists
from harmonyframe.runs.initial import Initial
from harmonyframe.runs.known import Known
from harmonyframe.runs.opening import check_folder, open_campaign

_LEAST_SECONDS = 0.1
"""A shorter time limit still lets a quick batch finish."""

_log = logging.getLogger(__name__)


def run(
    config: RunConfig,
    *,
    initial: Initial = None,
    known: Known = None,
    callback: Callable[[Status], object] | None = None,
    progress: Callable[[int], object] | None = None,
    folder: str | os.PathLike[str] | None = None,
    if_exists: IfExists = "error",
    accept_changes: bool = False,
    registry: Registry | None = None,
) -> Result:
    """Run a config, as `harmonyframe run` does. The other arguments are those of `optimize`."""
    check_folder(folder, if_exists)
    for name, function in (("callback", callback), ("progress", progress)):
        if function is not None and not callable(function):
            raise InputError(f"{name}: expected a function, got {brief(function)}")
    problem, evaluator = config.problem, evaluator_for(config.workers)
    if isinstance(problem, LaboratoryProblem):
        raise problem.refusal()

    with contextlib.ExitStack() as stack:
        if path := None if folder is None else Path(folder):
            stack.enter_context(holding(path))
        campaign = open_campaign(
            config,
            initial=initial,
            known=known,
            folder=path,
            if_exists=if_exists,
            accept_changes=accept_changes,
            registry=registry,
            listed=False,
        )
        loop = campaign.loop
        attendant = stack.enter_context(attending(problem, campaign))
        call = Call(problem, loop.definition, loop.options.seed or 0, tolerant=config.on_error == "fail")
        dispatcher = Dispatcher(
            call=call,
            submit=stack.enter_context(evaluator.open(call)),
            evaluator=evaluator,
            retries=config.retries,
            watch=_watch(loop, resumable=path is not None),
            deadline=_deadline(loop),
            discard=attendant.discard,
        )
        make = _driver_for(config, loop, dispatcher.capacity)
        driver = make(campaign=campaign, dispatcher=dispatcher, callback=callback, progress=progress, saw=attendant.saw)
        stack.enter_context(campaign.keeping(lambda: dispatcher.watch.control is not None))
        driver.run()
        if campaign.folder and attendant.tidies:
            attendant.finish()
            campaign.forget_extra(FOLDER, lambda kept: not Path(str(kept)).exists())
        result = campaign.result()
    _log.info("stopped on %s after %d evaluations", result.stop_reason, result.evaluations)
    return result


def _deadline(loop: Loop) -> float:
    """The time of day after which no evaluation starts."""
    allowed = min((rule.seconds_allowed() for rule in loop.options.stop), default=math.inf)
    return time.time() - loop.seconds + max(allowed, _LEAST_SECONDS)


def _watch(loop: Loop, resumable: bool) -> Watch:
    """A watch that knows how the run went so far. Its first control is a design from before, if there is one."""
    failed, worked = loop.state.failed, loop.state.evaluations - loop.state.failed
    if (kept := loop.state.kept) is None:
        return Watch(failed, worked, None, resumable)
    return Watch(failed, worked, kept.take(np.arange(1)).solutions(loop.definition).x, resumable)


def _driver_for(config: RunConfig, loop: Loop, workers: int | None) -> Callable[..., Driver]:
    """The kind of driver that `config` asks for. It says once if workers will stand idle."""
    batch, rows = loop.algorithm.batch, config.problem.rows_per_call()
    if config.asynchronous is True and workers is None:
        raise InputError("asynchronous: these workers do not say how many they are; give that, as in asynchronous=16")
    if config.asynchronous:
        return functools.partial(AsynchronousDriver, calls=None if config.asynchronous is True else config.asynchronous)
    if rows is None and workers != 1:
        _log.warning("the problem evaluates whole batches, so one worker does it all; give a function a `chunk`")
    elif rows is not None and workers is not None and workers > (calls := -(-batch // rows)):
        picked, wanted = loop.state.picked, workers * rows
        how = f' (hf.AUTO.changed(batch={wanted}), or base = "{picked}" in a config)' if picked else ""
        _log.warning(
            "only %d of the %d workers will be busy, since the algorithm's batch is %d; set its `batch` to %d%s, "
            "or use asynchronous=True",
            *(calls, workers, batch, wanted, how),
        )
    return BatchDriver
