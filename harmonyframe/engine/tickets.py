"""Single designs by their ids: handing them out, taking their answers, and giving them up."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats, Ints, locked
from harmonyframe.core.errors import InputError
from harmonyframe.engine import intake
from harmonyframe.engine.batch import Arrival, Batch, Designs
from harmonyframe.engine.search_state import SearchState
from harmonyframe.engine.setup import Setup


def gather(at: SearchState, places: Sequence[Ints]) -> tuple[Ints, Floats]:
    """The ids and the designs, which are not to be changed, at some `places` of each batch."""
    if len(places) == 1 and len(places[0]) == len((batch := at.batches[0]).designs.x):
        return batch.first + places[0], locked(batch.designs.x)
    ids, x = [np.empty(0, dtype=np.intp)], [at.recent.x[:0]]
    for batch, mine in zip(at.batches, places, strict=True):
        ids.append(batch.first + mine)
        x.append(batch.designs.x[mine])
    return np.concatenate(ids), np.concatenate(x)


def hand_out(at: SearchState, most: int) -> list[int]:
    """The ids of up to `most` designs that were made and not yet handed out. They are in the newest batch."""
    if not at.batches:
        return []
    batch = at.batches[-1]
    places = batch.waiting[batch.waiting >= batch.handed][:most]
    if len(places):
        at.replace(batch, attrs.evolve(batch, handed=int(places[-1]) + 1))
    return [batch.first + place for place in places.tolist()]


def unsuggested(at: SearchState) -> Designs | None:
    """The designs that were made and not yet handed out, if there are any."""
    count = at.issued - at.suggested
    return at.batches[-1].designs.take(np.arange(-count, 0)) if count else None


def take_back(setup: Setup, at: SearchState) -> None:
    """Forget the `unsuggested` designs, and free their ids."""
    if (designs := unsuggested(at)) is None:
        return
    batch, digests = at.batches[-1], set(setup.gate.digests(designs))
    places = np.arange(len(batch) - len(designs.x))
    source, waiting = batch.source and batch.source.take(places), batch.waiting[batch.waiting < len(places)]
    shorter = attrs.evolve(batch, designs=batch.designs.take(places), source=source, waiting=waiting)
    at.replace(batch, shorter if len(places) else None)
    at.issued, at.seen = at.issued - len(designs.x), {key: None for key in at.seen if key not in digests}


def receive(
    setup: Setup, at: SearchState, ids: Ints, answers: Answers, attempts: intake.Attempts, x: Floats | None
) -> None:
    """Keep the `answers` with their batches. `x` holds the designs that were really used."""
    used = np.empty((len(ids), len(setup.definition.space)))
    for batch, rows, places in _located(at, ids):
        designs = batch.designs if x is None else _as_used(setup, at, batch.designs, places, x[rows])
        used[rows] = designs.x[places]
        arrived = {
            place: Arrival(
                answers.f[row].copy(),
                answers.g[row].copy(),
                answers.extras[row] if answers.extras else {},
                None if answers.errors is None else answers.errors[row],
                None if answers.absent is None else answers.absent[row],
            )
            for row, place in zip(rows.tolist(), places.tolist(), strict=True)
        }
        waiting = np.setdiff1d(batch.waiting, places, assume_unique=True)
        at.replace(batch, attrs.evolve(batch, designs=designs, waiting=waiting, arrived={**batch.arrived, **arrived}))
    intake.count(setup, at, used, answers, attempts)


def cancel(at: SearchState, ids: Ints) -> None:
    """Wait no longer for these designs."""
    for batch, _, places in _located(at, ids):
        at.replace(batch, attrs.evolve(batch, waiting=np.setdiff1d(batch.waiting, places, assume_unique=True)))


def _located(at: SearchState, ids: Ints) -> Iterator[tuple[Batch, Ints, Ints]]:
    """Each batch that holds any of `ids`, the rows of `ids` that it holds, and their places in it."""
    waiting = {batch.first + place for batch in at.batches for place in batch.waiting.tolist()}
    for number in ids.tolist():
        if number not in waiting:
            raise InputError(f"design {number} is not waiting for an answer; give each id of `suggest` once")
        waiting.remove(number)
    for batch in at.batches:
        if len(rows := np.flatnonzero((ids >= batch.first) & (ids < batch.first + len(batch)))):
            yield batch, rows, ids[rows] - batch.first


def _as_used(setup: Setup, at: SearchState, designs: Designs, places: Ints, x: Floats) -> Designs:
    changed = (x != designs.x[places]).any(axis=1)
    if not changed.any():
        return designs
    used, digests = intake.located(setup, x[changed], "the design that was used")
    if setup.gate.avoids_repeats(at):
        at.seen.update(dict.fromkeys(digests))
    unit, numbers = designs.unit.copy(), designs.x.copy()
    unit[places[changed]], numbers[places[changed]] = used.unit, used.x
    return Designs(unit, numbers, exact=True)
