"""What runs on a Dask worker."""

import shutil
import threading
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cloudpickle
import distributed

import harmonyframe as hf
from harmonyframe_dask import parcels

DIED = "the Dask worker died"

_loading = threading.Lock()


class Holder(distributed.WorkerPlugin):
    """Keeps the task on a worker. The scheduler hands a plugin to each worker once, also to one that joins later."""

    def __init__(self, name: str, packed: bytes, programs: Sequence[parcels.Parcel]) -> None:
        self.name = name
        self._packed = packed
        self._parcels = programs
        self._programs: list[hf.ProgramProblem] = []
        self._task: Any = None
        self._folder = Path()

    def setup(self, worker: Any) -> None:
        """Choose where programs' files go on this worker."""
        self._folder = Path(worker.local_directory, self.name).absolute()

    def task(self) -> Any:
        """The task, unpickled on first use: an error while a plugin is set up would keep a worker from starting."""
        with _loading:
            if self._task is None:
                try:
                    self._programs = [parcel.open(self._folder) for parcel in self._parcels]
                except OSError as error:
                    raise hf.Outage(f"a Dask worker cannot store the program's files: {error}") from error
                self._task = parcels.unpack(self._packed, self._programs.__getitem__)
        return self._task

    def answer(self, item: bytes) -> bytes:
        """The task's reply to the pickled `item`, ready to travel."""
        try:
            reply = self.task()(cloudpickle.loads(item))
        except Exception as error:
            failure = _fit_to_travel(error)
        else:
            return parcels.send_home(reply, self._programs, self._folder)
        raise failure  # outside the handler, or `error` would travel as its context

    def transition(self, key: Any, start: str, finish: str, **details: Any) -> None:
        """End the programs once nobody waits for them: Dask releases the tasks of a caller that was killed."""
        if (start, finish) == ("executing", "released") and str(key).startswith(self.name):
            self._end_programs()

    def teardown(self, worker: Any) -> None:
        """Leave nothing behind when the run ends or the worker leaves."""
        self._end_programs()
        if self._folder.name == self.name:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _end_programs(self) -> None:
        for problem in self._programs:
            problem.end_programs()


def _fit_to_travel(error: Exception) -> Exception:
    """`error`, or one that says the same if it or its cause cannot be pickled. Dask would send a bare `Exception`."""
    try:
        cloudpickle.loads(cloudpickle.dumps((error, error.__cause__, error.__context__)))
    except Exception:
        kind = next((k for k in type(error).__mro__ if k.__module__.startswith("harmonyframe.")), None)
        plain = kind(str(error)) if kind else RuntimeError(f"{type(error).__name__}: {error}")
        plain.__cause__ = hf.EvaluationError(f"on the Dask worker:\n{''.join(traceback.format_exception(error))}")
        return plain
    return error


def load(name: str, dask_worker: Any) -> None:
    """Unpickle the task. `Client.run` fills in `dask_worker`."""
    dask_worker.plugins[name].task()


def run(name: str, item: bytes, mark: str | None) -> bytes:
    """The task's pickled reply to the pickled `item`.

    When a worker dies, Dask by default runs all that was assigned to it again, and in the end blames it all. The
    event `mark` is set on the scheduler while this item runs, so the one that was running reports the loss at once,
    and those that only waited behind it run as usual.
    """
    remote: Any = distributed
    holder: Holder = remote.get_worker().plugins[name]
    if mark is None:
        return holder.answer(item)
    started = remote.Event(mark)
    try:
        if started.is_set():
            raise hf.WorkerLost(DIED)
        started.set()
        return holder.answer(item)
    finally:
        started.clear()
