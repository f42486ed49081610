"""A search that lives in a folder, and whose designs are measured by people over days."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import attrs
import numpy as np

from harmonyframe.config.run import RunConfig
from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import InputError, brief
from harmonyframe.engine.estimates import noise_hint
from harmonyframe.engine.loop import Loop
from harmonyframe.platforms.files import holding
from harmonyframe.problems.laboratory import LaboratoryProblem
from harmonyframe.runs.campaign import Campaign
from harmonyframe.runs.fitting import expected
from harmonyframe.runs.known import why_not_allowed
from harmonyframe.runs.opening import open_campaign
from harmonyframe.storage.evaluation_log import KNOWN
from harmonyframe.storage.results import RESULT_FILES
from harmonyframe.tables.ledger import Ledger, LedgerEntry
from harmonyframe.tables.refit import refit
from harmonyframe.tables.sheet_files import others_in, sheets_in, write_sheet
from harmonyframe.tables.worksheets import id_label

_MODELLED_ROWS = 500
"""The hint of noise rests on so many of the latest rows, which keeps `report` quick."""


@attrs.frozen
class Report:
    """What one pass over the sheets did.

    Attributes:
        taken: How many new results it counted.
        ids: The ids of the designs to which something else happened, under words that say what.
        faults: As in a `Ledger`, and so are `remarks`.
    """

    taken: int
    ids: Mapping[str, Sequence[int]]
    faults: Sequence[str]
    remarks: Sequence[str]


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
        self._folder, self._campaign, self._definition = folder, campaign, campaign.loop.definition

    @property
    def loop(self) -> Loop:
        """The search."""
        return self._campaign.loop

    def suggest(
        self, count: int, fixed: Mapping[str, object], again: bool, xlsx: bool
    ) -> tuple[Path | None, int, list[str]]:
        """A new sheet with `count` more designs, how many rows it has, and what the user should know of other sheets.

        The new designs have the `fixed` values. With `again`, all allowed ones that wait are on it.
        """
        ledger = self._ledger(sheets_in(self._folder))
        if count and ledger.news:
            raise InputError(
                f"the sheets have {_results(ledger.news)}, which the next designs should learn from; first use "
                f"`harmonyframe report {self._folder}`"
            )
        remarks = [*ledger.faults, *self._unread_files()]
        ids, x = self._campaign.suggest(count, fixed)
        self._campaign.save()  # first, so that no sheet ever has a design that the search does not know
        out, designs = self.loop.out()
        allowed = self._definition.space.allows(designs)  # the problem may have changed since one was suggested
        for id, design in zip(out[~allowed], designs[~allowed], strict=True):
            why = why_not_allowed(self._definition.space, design)
            remarks.append(f"design {id} still waits, but now {why}. Unless it was made, report with --withdraw {id}")
        ids, x = (out[allowed], designs[allowed]) if again else (ids, x)
        sheet = write_sheet(self._folder, self._definition, ids, x, self._expected(x), xlsx) if len(ids) else None
        return sheet, len(ids), remarks

    def report(self, files: Sequence[Path], withdraw: Sequence[int] = (), correct: Sequence[int] = ()) -> Report:
        """Take what is new in `files`, or else in the folder's sheets.

        The rows of the ids `correct` replace what was read. After that, the ids `withdraw` are given up.
        """
        campaign, suggested = self._campaign, self._waiting()
        ledger = self._ledger(files or sheets_in(self._folder), correct)
        corrected = ledger.correct()
        if amended := [e for e in ledger.experiments if e.amended and not e.row]:
            campaign.correct(np.array([e.id for e in amended]), *self._evaluations(amended))
        answered = sorted((e for e in ledger.experiments if e.row and e.id), key=lambda e: e.id)
        for experiment in answered:
            campaign.report(experiment.id, *self._evaluations([experiment]))
        if own := [e for e in ledger.experiments if not e.id]:
            for id, experiment in enumerate(own, self.loop.suggested + 1):
                experiment.id = id
            campaign.add(*self._evaluations(own))
        withdrawn = []
        for id in dict.fromkeys([*sorted(ledger.withdrawn & ledger.waiting.keys()), *withdraw]):
            if id in (waiting := list(self._waiting())):
                campaign.withdraw(id)
                withdrawn.append(id)
            else:
                ledger.faults.append(f"design {id} cannot be withdrawn; those that wait are {brief(waiting)}")
        campaign.save()
        ids = {
            "Failed": [e.id for e in answered + own if e.answers.failed[0]],
            "Made with other values than suggested": [
                e.id for e in answered if e.row and not e.row.shows(suggested[e.id])
            ],
            "Your own designs and replicates, with new ids": [e.id for e in own],
            "Withdrawn": withdrawn,
            "Corrected": corrected,
            "Completed": [e.id for e in amended if e.completed and e.id not in corrected],
        } | {
            f"Counted, and {name!r} is still to come": [e.id for e in ledger.experiments if e.awaits(column)]
            for column, name in enumerate(self._definition.asked.names[len(self._definition.variables) :])
        }
        made = answered + own + [e for e in amended if e.id in corrected]
        remarks = [*ledger.remarks, *self._not_allowed(made), *(() if files else self._unread_files())]
        remarks += self._noise_hint(len(answered + own))
        return Report(len(answered + own), {what: some for what, some in ids.items() if some}, ledger.faults, remarks)

    def _waiting(self) -> dict[int, Floats]:
        ids, x = self.loop.out()
        return dict(zip(ids.tolist(), x, strict=True))

    def _ledger(self, files: Sequence[Path], correct: Sequence[int] = ()) -> Ledger:
        definition, every = self._definition, self._campaign.evaluated(known=True)
        answers = refit(definition, every.x, every.answers, definition.asked, "the record", strict=False)[2]
        done = [LedgerEntry(id, every.x[row], answers.take([row])) for row, id in enumerate(every.ids.tolist()) if id]
        recorded = {id for entry in self._campaign.record if entry.kind != "withdrawn" for id in entry.ids.tolist()}
        known = np.hstack([every.x, answers.f, answers.g])[every.ids == 0]
        resting = recorded - {0, *self._waiting(), *(experiment.id for experiment in done)}
        ledger = Ledger(definition, done, self._waiting(), self.loop.suggested, resting, dict.fromkeys(correct), known)
        for file in files:
            ledger.read(file)
        return ledger

    def _evaluations(self, experiments: Sequence[LedgerEntry]) -> tuple[Floats, Answers]:
        """As the search takes them, each with its id among its extra outputs."""
        label, asked = id_label(self._definition), self._definition.asked
        x, answers = np.array([e.x for e in experiments]), Answers.joined([e.answers for e in experiments])
        extras = [{label: e.id, **(e.answers.extras or [{}])[0]} for e in experiments]
        answers = attrs.evolve(answers, extras=extras, errors=None)
        return refit(asked, x, answers, self._definition, "the sheet", strict=False)[1:]

    def _expected(self, x: Floats) -> dict[str, list[str]]:
        """For each reading that a model predicts well, where it will lie for the designs x two times in three."""
        return {
            name: list(map(_with_error, guess.mean.tolist(), np.hypot(guess.sd, guess.noise).tolist()))
            for name, guess in expected(self.loop.algorithm, self._campaign.evaluated(known=True), x).items()
            if name in self._definition.asked.names
        }

    def _noise_hint(self, new: int) -> list[str]:
        """The hint of noise, if it is the `new` last results that give rise to it."""
        if not new or self.loop.state.noisy:
            return []
        every = self._campaign.evaluated(known=True)

        def hint(count: int) -> str:
            rows = np.arange(count)[-_MODELLED_ROWS:]
            return noise_hint(self._definition, every.x[rows], every.answers.take(rows))

        text = hint(len(every))
        return [text] if text and not (self.loop.state.evaluations > new and hint(len(every) - new)) else []

    def _not_allowed(self, experiments: Sequence[LedgerEntry]) -> Iterator[str]:
        space = self._definition.space
        for e in experiments:
            if not space.allows(e.x[None])[0]:
                yield (
                    f"{f'{e.row.place}: ' if e.row else ''}design {e.id} {why_not_allowed(space, e.x)}. It is recorded "
                    f"as typed and teaches the models, but is not in the result. After a typo, use --correct {e.id}"
                )

    def _unread_files(self) -> Iterator[str]:
        for file, is_readable in others_in(self._folder).items():
            is_ours = file.name in (*RESULT_FILES, KNOWN) or file.name.startswith("evaluations")
            if not is_readable:
                yield f"{file} is not read; if it has results, save it as CSV, .xlsx or .ods"
            elif not is_ours and (news := self._ledger([file]).news):
                yield (
                    f"{file} has {_results(news)}, but only files named designs-NNN are read. Rename it, or give it "
                    "after the folder to `report`"
                )


def _with_error(mean: float, error: float) -> str:
    """As `61.5 +/- 3.2`, to two digits of the error. It is text, so that no spreadsheet takes it for a reading."""
    if not 0 < error < math.inf:
        return f"{mean:.6g}" if error == 0 else ""
    return f"{round(mean, 1 - math.floor(math.log10(error))) + 0.0:.6g} +/- {float(f'{error:.2g}'):g}"


def _results(news: Sequence[LedgerEntry]) -> str:
    ids = sorted(experiment.id for experiment in news if experiment.id)
    return f"results for the designs {brief(ids)}" if ids else "results for designs of your own"
