"""The rows that a laboratory has reported before: what has changed in them, and correcting it."""


import numpy as np

from harmonyframe.core.errors import InputError, brief
from harmonyframe.runs.campaign import Campaign
from harmonyframe.tables.worksheets import Entry, agreed


class Reported:
    """The evaluations of a laboratory, by their ids."""

    def __init__(self, campaign: Campaign) -> None:
        self._campaign, done = campaign, campaign.evaluated()
        self._rows = {id: (done.x[row], done.answers.take([row])) for row, id in enumerate(done.ids.tolist())}

    def remark(self, entry: Entry) -> str:
        """What to say about a row whose design waits no longer; nothing if the row is as it was read."""
        if (taken := self._rows.get(entry.id)) is None:
            if entry.answers is None:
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
        if id not in self._rows:
            raise InputError(f"design {id} cannot be corrected, since no result was read for it")
        if not rows:
            raise InputError(f"design {id} cannot be corrected: no sheet has a row for it with all its values")
        x, answers = agreed(rows, self._rows[id][0])
        if answers is None:
            raise InputError(f"{rows[0].place}: design {id} was counted, so it cannot be withdrawn; write `failed`")
        self._campaign.correct(np.array([id]), x[None], answers)
        self._rows[id] = x, answers
