"""Taking answers in: the memory chooses, and the strategies that made the batch learn."""

from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Bools, Floats, Ints, all_finite
from harmonyframe.core.definition import Definition
from harmonyframe.core.harmonies import Evidence, Harmonies, Outcome
from harmonyframe.core.result import Failure
from harmonyframe.engine import steps
from harmonyframe.engine.batch import Batch, Designs, Fate
from harmonyframe.engine.evaluated import Evaluated
from harmonyframe.engine.front import extended, shortlist
from harmonyframe.engine.notes import Notes, with_notes
from harmonyframe.engine.search_state import SearchState
from harmonyframe.engine.setup import Setup, Traces, warn_once
from harmonyframe.numerics import distinct_rows

RECORDED_FAILURES = 10_000

_ROUNDING = 1e-6
"""Two readings that differ by less than this share are the same, as after single precision or a printed table."""

Attempts: TypeAlias = Sequence[tuple[int, str]]
"""Failed attempts that another one followed: the row of the answers, and the cause."""


def count(setup: Setup, at: SearchState, x: Floats, answers: Answers, attempts: Attempts) -> None:
    """Count the evaluations of the designs `x`, and note their failures."""
    setup.warner.check(answers)
    earlier, at.evaluations = at.evaluations, at.evaluations + len(x)
    if attempts or not _all_succeeded(answers):
        note_failures(setup, at, x, answers, attempts, range(earlier + 1, at.evaluations + 1))


def note_failures(
    setup: Setup, at: SearchState, x: Floats, answers: Answers, attempts: Attempts, numbers: Sequence[int]
) -> None:
    """Add the failed attempts among the evaluations with these `numbers` to the result's."""
    failed = np.flatnonzero(answers.failed).tolist()
    final = [(row, answers.causes.get(row, "a value is NaN or infinite"), False) for row in failed]
    every = sorted([*((row, cause, True) for row, cause in attempts), *final], key=lambda attempt: attempt[0])
    recorded = every[: RECORDED_FAILURES - len(at.failures)]
    designs = setup.definition.space.designs(x[[row for row, _, _ in recorded]], plain=True)
    at.failed += len(failed)
    at.failures.extend(
        Failure(evaluation=numbers[row], design=design, cause=cause, retried=retried)
        for (row, cause, retried), design in zip(recorded, designs, strict=True)
    )


def located(setup: Setup, x: Floats, place: str) -> tuple[Designs, list[bytes]]:
    """Real settings, which may lie off the steps or outside the bounds, and the digests of those that do not."""
    space, gate = setup.definition.space, setup.gate
    if (held := space.holds(x)).all():
        return (designs := gate.given(x, place)), gate.digests(designs)
    unit, x, inside = space.locate(x, place), x.copy(), gate.given(x[held], place)
    unit[held], x[held] = inside.unit, inside.x
    return Designs(unit, x, exact=True), gate.digests(inside)


def take_known(setup: Setup, at: SearchState, x: Floats, answers: Answers) -> int:
    """Take in designs whose values are known. Returns how many different ones the memory could choose from."""
    designs, digests = located(setup, x, "known")
    at.known = frozenset(digests)
    new, rows = _evaluated(setup, at, designs, answers)
    if not (admitted := setup.gate.admitted(designs if rows is None else designs.take(rows))).all():
        warn_once(at, "known", f"known: `admit` refuses {(~admitted).sum()} designs; they cannot be on the front")
        new = new.take(np.flatnonzero(admitted))
    if len(new):
        at.kept, at.memory, _, _ = steps.survive(setup.algorithm, None, shortlist(new), None, setup.context(at, None))
        archive(setup, at, new)
    return len(distinct_rows(new.harmonies.x))


def take_arrived(setup: Setup, at: SearchState, batch: Batch) -> Batch:
    """Let the memory choose among the answers that have arrived for `batch`, whatever their order was."""
    if not batch.arrived:
        return batch
    places = sorted(batch.arrived)
    answers = Answers.joined([batch.arrived[place].answers() for place in places])
    traces = setup.traces(batch.traces)
    fates, notes = take(setup, at, batch, np.array(places), answers, traces)
    at.replace(batch, taken := attrs.evolve(batch, arrived={}, fates=fates, guessed=notes, traces=traces or {}))
    return taken


def take(
    setup: Setup, at: SearchState, batch: Batch, places: Ints, answers: Answers, traces: Traces | None
) -> tuple[tuple[Fate, ...], Notes]:
    """Let the memory choose among the designs at `places`, which rise. Returns the batch's fates and notes."""
    designs = batch.designs
    new, rows = _evaluated(setup, at, designs if len(places) == len(designs.x) else designs.take(places), answers)
    if at.kept is None and not len(new):
        return batch.fates, batch.guessed
    places = places if rows is None else places[rows]
    source = None if batch.source is None else batch.source.take(places)
    if source is not None and source.data:
        new = new.carrying(source.data)
    context = setup.context(at, traces, improvised=source is not None, notes=dict(batch.notes))
    (at.kept, at.memory, pool, chosen), notes = with_notes(
        at, batch.guessed, lambda: steps.survive(setup.algorithm, at.kept, new, source, context)
    )
    archive(setup, at, new)
    if source is None or not setup.learns:
        return batch.fates, notes
    survived, children = np.zeros(len(pool), dtype=np.bool_), np.arange(len(pool) - len(new), len(pool))
    survived[chosen] = True
    return (*batch.fates, Fate(places, pool.take(children), survived[children])), notes


def teach(setup: Setup, at: SearchState, batch: Batch, traces: Traces | None) -> None:
    """Tell the strategies that made `batch` how it fared, now that nothing of it is left to come."""
    if batch.source is None or at.memory is None or not setup.learns:
        return
    places = np.empty(0, dtype=np.intp)
    places, new, survived = batch.fates[0] if batch.fates else Fate(places, at.memory.take(places), places > 0)
    if len(batch.fates) > 1:
        for fate in batch.fates[1:]:
            places, new = np.concatenate([places, fate.places]), new.join(fate.new)
            survived = np.concatenate([survived, fate.survived])
        order = places.argsort()
        places, new, survived = places[order], new.take(order), survived[order]
    before, rows, donors, origins, _ = batch.source.take(places)
    outcome = Outcome(
        rows=rows, new=new, survived=survived, before=before, after=at.memory, donors=donors, origins=origins
    )
    context = setup.context(at, traces, improvised=True, notes=dict(batch.notes))
    with_notes(at, batch.guessed, lambda: steps.learn(setup.algorithm, outcome, context))


def _evaluated(setup: Setup, at: SearchState, designs: Designs, answers: Answers) -> tuple[Evaluated, Ints | None]:
    """The complete evaluations of allowed designs, and their rows, or None if all are. `at.recent` gains all."""
    if not (complete := _all_succeeded(answers)):
        f, g = (np.where(np.isfinite(values), values, np.nan) for values in (answers.f, answers.g))
        answers = attrs.evolve(answers, f=f, g=g)
    new = Evaluated.of(setup.definition, designs.unit, designs.x if designs.exact else None, answers)
    if most := setup.algorithm.remembered:
        evidence = at.recent.join(_evidence(setup.definition, new.harmonies, answers))
        at.recent = evidence.take(slice(-most, None))
        if not at.noisy and setup.definition.noisy is None and _replicates_differ(evidence):
            at.noisy = True
            warn_once(
                at,
                "noisy",
                "two readings of one design differ, so the problem counts as noisy and the result holds estimates; "
                "set `noisy` to true to confirm that, or to false to keep the readings as they are",
            )
    if complete and not designs.exact:
        return new, None
    rows = np.flatnonzero(_succeeded(answers) & (setup.definition.space.allows(designs.x) if designs.exact else True))
    return new.take(rows), rows


def _evidence(definition: Definition, new: Harmonies, answers: Answers) -> Evidence:
    evidence = Evidence(x=new.x, f=new.f, g=new.g, failed=answers.failed, measured=answers.f.copy())
    if answers.errors is None:
        return evidence
    of_f, of_g = np.hsplit(answers.errors, [new.f.shape[1]])
    return attrs.evolve(evidence, errors=np.hstack([of_f, definition.margin_errors(of_g, of_f)]))


def _replicates_differ(evidence: Evidence) -> bool:
    sums = evidence.x.sum(axis=1) + evidence.x[:, 0] / 3  # equal for equal designs, and seldom for others
    if (np.diff(np.sort(sums)) != 0).all():
        return False
    order = np.lexsort(evidence.x.T)
    x, values = evidence.x[order], np.hstack([evidence.measured, evidence.g])[order]
    same = (x[1:] == x[:-1]).all(axis=1)
    first, second = values[1:][same], values[:-1][same]
    return bool((np.abs(first - second) > _ROUNDING * np.maximum(np.abs(first), np.abs(second))).any())


def _all_succeeded(answers: Answers) -> bool:
    return all_finite(answers.f) and (not answers.g.size or all_finite(answers.g))


def _succeeded(answers: Answers) -> Bools:
    return np.asarray(np.isfinite(answers.f).all(axis=1) & np.isfinite(answers.g).all(axis=1))


def archive(setup: Setup, at: SearchState, new: Evaluated) -> None:
    """Let `new` onto the true front, if that is kept."""
    if setup.keeps_front:
        at.archive = extended(at.archive, new, setup.algorithm.size, bounded=not setup.options.archive)
