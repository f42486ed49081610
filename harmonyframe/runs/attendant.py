"""What a run does for an external program, in the calling process: it looks after files and ends programs."""

import contextlib
import itertools
import logging
import shutil
import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.engine.batch import Arrival
from harmonyframe.engine.front import settled
from harmonyframe.interfaces.problem import Problem
from harmonyframe.problems.program.case import PREFIX
from harmonyframe.problems.program.plan import STDERR
from harmonyframe.problems.program.problem import FOLDER, ProgramProblem, inputs_of, kept, remarks_on
from harmonyframe.runs.campaign import Campaign

_log = logging.getLogger(__name__)
_runs: Counter[int] = Counter()
"""How many runs use each problem just now."""
_lock = threading.Lock()


class Attendant:
    """Removes the working folders that a run no longer needs, and warns if one of the program's `inputs` is edited.

    For `keep = "front"`, a design keeps its folder while the search remembers it, since it may yet join the front.
    Under noise any design may, so all folders stay until the run ends.
    """

    def __init__(self, keep: set[str], campaign: Campaign, inputs: Iterable[Path] = ()) -> None:
        self._keep = keep
        self._unedited = {path: _written_at(path) for path in inputs}
        self._campaign, self._loop = campaign, campaign.loop
        self._held = self._remembered() if "front" in keep and "all" not in keep else None

    @property
    def tidies(self) -> bool:
        """Whether it removes folders that the run has already recorded."""
        return self._held is not None

    def saw(self, answers: Answers) -> None:
        """Call this once the search has taken `answers`."""
        for path in [path for path, before in self._unedited.items() if _written_at(path) not in (before, None)]:
            del self._unedited[path]
            _log.warning(
                "%s was edited during the run, and later evaluations use it as it is now. If that changes their "
                "values, the front mixes two models: start a new run",
                path,
            )
        if self._held is not None:
            succeeded = map(np.all, np.isfinite(np.hstack([answers.f, answers.g])))
            self._held |= _folders(itertools.compress(answers.extras, succeeded))
            if not self._loop.state.noisy:
                _remove(self._held - (remembered := self._remembered()))
                self._held &= remembered

    def discard(self, answers: Answers) -> None:
        """Call this for evaluations that the run throws away."""
        if self._keep:
            _remove(_folders(answers.extras))

    def finish(self) -> None:
        """Remove all but the folders of the result."""
        if self._held and self._loop.has_result:
            result = self._campaign.result()
            parts = (part for part in (result, result.archive, result.least_violating) if part is not None)
            _remove(self._held - _folders(extras for part in parts for extras in part.extras))

    def _remembered(self) -> set[str]:
        state = self._loop.state
        rows = [arrival.extras for batch in state.batches for arrival in batch.arrived.values() if _succeeded(arrival)]
        for part in (state.kept, settled(state.archive) if state.archive else None):
            if part is not None and part.extras is not None:
                rows += filter(None, part.extras)
        return _folders(rows)


@contextlib.contextmanager
def attending(problem: Problem, campaign: Campaign) -> Iterator[Attendant]:
    """Look after `problem` during one run. For any other problem than a program, this does nothing."""
    if not isinstance(problem, ProgramProblem):
        yield Attendant(set(), campaign)
        return
    for remark in remarks_on(problem):
        _log.warning("%s", remark)
    with _lock:
        _runs[id(problem)] += 1
    try:
        yield (attendant := Attendant(kept(problem), campaign, inputs_of(problem)))
        attendant.finish()
    finally:
        with _lock:
            _runs[id(problem)] -= 1
            if not _runs[id(problem)]:
                del _runs[id(problem)]
                problem.end_programs()


def _written_at(path: Path) -> int | None:
    with contextlib.suppress(OSError):  # a file that is gone stops the next evaluation
        return path.stat().st_mtime_ns
    return None


def _succeeded(arrival: Arrival) -> bool:
    return bool(np.isfinite(arrival.f).all() and np.isfinite(arrival.g).all())


def _folders(rows: Iterable[Mapping[str, object]]) -> set[str]:
    return {folder for extras in rows if isinstance(folder := extras.get(FOLDER), str)}


def _remove(folders: Iterable[str]) -> None:
    for folder in map(Path, folders):
        # The name may come from a file or from the program, so only what is plainly a working folder goes.
        if folder.is_absolute() and folder.name.startswith(PREFIX) and (folder / STDERR).is_file():
            shutil.rmtree(folder, ignore_errors=True)
