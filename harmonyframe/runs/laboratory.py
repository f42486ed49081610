"""A search that lives in a folder, and whose designs are measured by people over days."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import attrs
import numpy as np

from harmonyframe.config.run import RunConfig
from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import InputError, brief
from harmonyframe.engine.loop import Loop
from harmonyframe.platforms.files import holding
from harmonyframe.problems.laboratory import LaboratoryProblem
from harmonyframe.runs.campaign import Campaign
from harmonyframe.runs.corrections import Reported
from harmonyframe.runs.opening import open_campaign
from harmonyframe.tables.sheet_files import other_tables_in, sheets_in, write_sheet
from harmonyframe.tables.worksheets import Entry, Worksheet, agreed


@attrs.define
class Reading:
    """What one pass over the sheets did.

    Attributes:
        done: The ids whose values were taken.
        failed: Those of them that failed.
        changed: Those of them that were made with other values than the suggested ones.
        withdrawn: The ids that were given up.
        corrected: The ids whose earlier values were replaced.
        faults: Why some rows or files could not be read. They are read again the next time.
        remarks: What people typed that the search has not taken.
    """

    done: list[int] = attrs.Factory(list)
    failed: list[int] = attrs.Factory(list)
    changed: list[int] = attrs.Factory(list)
    withdrawn: list[int] = attrs.Factory(list)
    corrected: list[int] = attrs.Factory(list)
    faults: list[str] = attrs.Factory(list)
    remarks: list[str] = attrs.Factory(list)

    @contextlib.contextmanager
    def noting(self) -> Iterator[None]:
        """Note a fault, and go on with the other rows."""
        try:
            yield
        except InputError as error:
            self.faults.append(str(error))


@contextlib.contextmanager
def opened(folder: Path, config: RunConfig, accept_changes: bool = False) -> Iterator["Laboratory"]:
    """The search of `config` in `folder`, which is started if there is none."""
    if not isinstance(config.problem, LaboratoryProblem):
        raise InputError(
            "this problem evaluates by itself, with `harmonyframe run`; for measured values, give it "
            'name = "laboratory", and no function or command'
        )

    with holding(folder):
        campaign = open_campaign(config, folder=folder, if_exists="resume", accept_changes=accept_changes)
        with campaign.keeping(lambda: campaign.loop.suggested > 0):
            campaign.take_held()
            yield Laboratory(folder, campaign)


class Laboratory:
    """A search whose designs go out on sheets, and whose values come back on them."""

    def __init__(self, folder: Path, campaign: Campaign) -> None:
        self._folder, self._campaign = folder, campaign

    @property
    def loop(self) -> Loop:
        """The search."""
        return self._campaign.loop

    def suggest(self, count: int, again: bool = False, xlsx: bool = False) -> tuple[Path | None, int]:
        """A new sheet with `count` more designs, and how many rows it has. With `again`, all that wait are on it."""
        if count and (unread := self._unread(sheets_in(self._folder))):
            raise InputError(
                f"the sheets have results for the designs {brief(unread)}, which the next designs should learn from; "
                f"first use `harmonyframe report {self._folder}`"
            )
        ids, x = self._campaign.suggest(count)
        self._campaign.save()  # first, so that no sheet ever has a design that the search does not know
        ids, x = self.loop.out() if again else (ids, x)
        return write_sheet(self._folder, self.loop.definition, ids, x, xlsx) if len(ids) else None, len(ids)

    def report(self, files: Sequence[Path], withdraw: Sequence[int] = (), correct: Sequence[int] = ()) -> Reading:
        """Take the rows that are done, in the order of their ids, from `files` or else from the folder's sheets.

        Before that, the rows of the ids `correct` replace what was read. After it, the ids `withdraw` are given up.
        """
        reading = Reading()
        entries, waiting = self._entries(files or sheets_in(self._folder), reading), self._waiting()
        reported = Reported(self._campaign)
        for id in dict.fromkeys(correct):
            with reading.noting():
                reported.correct(id, entries.get(id, []))
                reading.corrected.append(id)
        for id, rows in sorted(entries.items()):
            with reading.noting():
                if id in waiting:
                    self._take(rows, waiting, reading)
                elif not 1 <= id <= self.loop.suggested:
                    raise InputError(f"{rows[0].place}: no design has the id {id}; is the sheet from this folder?")
                else:
                    reading.remarks += filter(None, map(reported.remark, rows))
        for id in withdraw:
            if id in (out := list(self._waiting())):
                self._campaign.withdraw(id)
                reading.withdrawn.append(id)
            else:
                reading.faults.append(f"design {id} cannot be withdrawn; those that wait are {brief(out)}")
        self._campaign.save()
        for file in () if files else other_tables_in(self._folder):
            if unread := self._unread([file]):
                reading.remarks.append(
                    f"{file} has results for the designs {brief(unread)}, but only files named designs-NNN are read. "
                    "Rename it, or give it after the folder"
                )
        return reading

    def _waiting(self) -> dict[int, Floats]:
        ids, x = self.loop.out()
        return dict(zip(ids.tolist(), x, strict=True))

    def _entries(self, files: Sequence[Path], reading: Reading) -> dict[int, list[Entry]]:
        """The rows that are done, by their ids."""
        entries: dict[int, list[Entry]] = {}
        for file in files:
            with reading.noting():
                sheet = Worksheet(file, self.loop.definition)
                for row in sheet.rows:
                    with reading.noting():
                        if (entry := sheet.entry(row)) is not None:
                            entries.setdefault(entry.id, []).append(entry)
        return entries

    def _unread(self, files: Sequence[Path]) -> list[int]:
        """The ids whose results `report` would take from `files`."""
        waiting, unread = self._waiting(), []
        for id, rows in sorted(self._entries(files, Reading()).items()):
            with contextlib.suppress(InputError):
                if id in waiting and _outcome(rows, waiting)[1] is not None:
                    unread.append(id)
        return unread

    def _take(self, rows: list[Entry], waiting: dict[int, Floats], reading: Reading) -> None:
        entry, suggested = rows[0], waiting[rows[0].id]
        x, answers = _outcome(rows, waiting)
        if answers is None:
            self._campaign.withdraw(entry.id)
            reading.withdrawn.append(entry.id)
            return
        self._campaign.report(entry.id, x[None], answers)
        reading.done.append(entry.id)
        reading.changed += [entry.id] * (not entry.shows(suggested))
        reading.failed += [entry.id] * (not np.isfinite(np.hstack([answers.f, answers.g])).all())


def _outcome(rows: list[Entry], waiting: dict[int, Floats]) -> tuple[Floats, Answers | None]:
    """`agreed` for the rows of a waiting design, unless they seem to belong to another."""
    entry = rows[0]
    x, answers = agreed(rows, waiting[entry.id])
    if answers is not None and not entry.shows(waiting[entry.id]):
        for owner in (id for id, design in waiting.items() if entry.shows(design, closely=True)):
            raise InputError(
                f"{entry.place} has the id {entry.id}, but the variables of design {owner}. Were only some columns "
                "sorted? Put the ids, variables and values of each design back into one row"
            )
    return x, answers
