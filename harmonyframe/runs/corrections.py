"""The rows that a laboratory has reported before: what has changed in them, and correcting it."""

from pathlib import Path

import numpy as np

from harmonyframe.config.run import RunConfig
from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import InputError, brief
from harmonyframe.engine.amending import amended
from harmonyframe.platforms.files import remove
from harmonyframe.runs.folder import RunFolder
from harmonyframe.runs.known import known_answers
from harmonyframe.storage.evaluation_log import EvaluationLog, newest_table, write_evaluations
from harmonyframe.storage.evaluations import load_evaluations
from harmonyframe.storage.results import RESULT_FILES
from harmonyframe.tables.worksheets import Entry, agreed, id_label


class Reported:
    """The evaluations of a laboratory, by their ids."""

    def __init__(self, folder: Path, config: RunConfig, home: RunFolder) -> None:
        self._folder, self._config, self._home = folder, config, home
        log, label = load_evaluations(folder, home.loop.definition), id_label(home.loop.definition)
        answers = Answers(log.f, log.g, log.extras, {row: cause for row, cause in enumerate(log.causes) if cause})
        self._rows: dict[object, tuple[Floats, Answers]] = {
            outputs.get(label): (log.x[row], answers.take([row])) for row, outputs in enumerate(log.extras)
        }

    def remark(self, entry: Entry) -> str:
        """What to say about a row whose design waits no longer; nothing if the row is as it was read."""
        if (taken := self._rows.get(entry.id)) is None:
            if entry.answers is None or not self._is_whole:
                return ""
            return (
                f"{entry.place}: design {entry.id} was withdrawn, so these values are not used. To use them, give the "
                "row the id of a design that waits, and empty that design's own row"
            )
        if entry.agrees(*taken):
            return ""
        return (
            f"{entry.place}: design {entry.id} was read before with the values "
            f"{brief(np.hstack([taken[1].f, taken[1].g])[0].tolist())}, and the row has changed since. If the row is "
            f"right, report with --correct {entry.id}"
        )

    def correct(self, id: int, rows: list[Entry]) -> None:
        """Put what `rows` say in the place of what was read for `id`."""
        home, definition = self._home, self._home.loop.definition
        if not self._is_whole:
            raise InputError(f"design {id} cannot be corrected: {newest_table(self._folder)} lacks rows; restore it")
        if id not in self._rows:
            raise InputError(f"design {id} cannot be corrected, since no result was read for it")
        if not rows:
            raise InputError(f"design {id} cannot be corrected: no sheet has a row for it with all its values")
        x, answers = agreed(rows, self._rows[id][0])
        if answers is None:
            raise InputError(f"{rows[0].place}: design {id} was counted, so it cannot be withdrawn; write `failed`")
        corrected = self._rows | {id: (x, answers)}
        x, answers = np.array([x for x, _ in corrected.values()]), Answers.joined([a for _, a in corrected.values()])
        home.loop = amended(home.loop, self._config.problem, known_answers(self._config.known, definition), x, answers)
        home.save()  # before the table, so that after a crash the row still differs from it and is named again
        if not home.loop.has_result:
            for name in RESULT_FILES:
                remove(self._folder / name)
        write_evaluations(newest_table(self._folder), definition, x, answers)
        home.table, self._rows = EvaluationLog(self._folder, definition, len(x)), corrected

    @property
    def _is_whole(self) -> bool:
        return len(self._rows) == self._home.loop.state.evaluations
