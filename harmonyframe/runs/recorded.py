"""Every design that a run's folder holds. Only data files are read, so no code of the problem runs."""

from pathlib import Path

import numpy as np

from harmonyframe.analysis.explore.designs import Designs
from harmonyframe.core.errors import InputError
from harmonyframe.runs.folder import holds_search
from harmonyframe.storage.evaluation_log import newest_table
from harmonyframe.storage.evaluations import load_evaluations
from harmonyframe.storage.record import RECORD
from harmonyframe.storage.results import RESULT_FILES, load_result

_ONLY_THE_RESULT = "This folder does not hold every evaluation, so the page shows what its result kept."
_UNFINISHED = "The run had not finished when this page was written. To update it, run `harmonyframe explore` again."


def recorded_designs(folder: Path) -> Designs:
    """The known designs and the evaluations so far. The result stands in for evaluations that were not kept."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; give the folder of a run")
    result = load_result(folder) if (folder / RESULT_FILES[0]).exists() else None
    if result is None and not (folder / RECORD).exists() and not newest_table(folder).exists():
        fix = "go on with `harmonyframe resume` first" if holds_search(folder) else "give the folder of a run"
        raise InputError(f"{folder} holds neither evaluations nor a result; {fix}")
    if not len(every := load_evaluations(folder, known=True)):
        raise InputError(f"{folder} holds no evaluation yet; try again when the first one is done")
    # The result was read first, so a whole record has at least as many evaluations, also while the run goes on.
    partial = result is not None and int(np.count_nonzero(every.ids)) < result.evaluations
    local = set() if result is None else {design.tobytes() for design in result.x[result.local]}
    return Designs(
        **{name: getattr(every, name) for name in ("definition", "x", "f", "g", "extras", "causes", "seconds")},
        numbers=np.where(partial & (every.numbers == 0), np.nan, every.numbers),
        local=np.array([design.tobytes() in local for design in every.x]),
        history=result.history if result else (),
        notes=[_ONLY_THE_RESULT] * partial + [_UNFINISHED] * (result is None or result.stop_reason == "unfinished"),
    )
