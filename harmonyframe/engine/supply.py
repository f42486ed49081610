"""Making batches: the first one, and then one after another."""

from typing import NamedTuple

import attrs
import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats, Ints
from harmonyframe.core.errors import InputError
from harmonyframe.engine import intake, steps
from harmonyframe.engine.batch import Batch, Designs, Improvisation, Notes
from harmonyframe.engine.gate import USED_UP
from harmonyframe.engine.notes import taking_notes
from harmonyframe.engine.search_state import SearchState
from harmonyframe.engine.setup import Setup, warn_once

_SECOND_TRIES, _SECOND_HARMONIES = 10, 100
"""A batch that is dropped whole is improvised again: at most so often, and until so many harmonies were tried."""

_LAST_TRIES = 100
"""How often it is improvised again when the problem admits no uniform design either."""

_SAMPLE_PARTS = 5
"""With `per_batch`, the first sample comes in so many batches, so that the memory has several of the shared values."""


class Past(NamedTuple):
    """What a search is rebuilt from, when its problem or an answer has changed or its checkpoint is lost.

    Attributes:
        x: (n, d) the known designs and the evaluations, oldest first.
        answers: Their outputs.
        numbers: (n,) their numbers; 0 for a known design.
        attempts: The failed attempts that another one followed, by row among the evaluations.
        evaluations: How many there were, with those that the problem can no longer state.
        issued: The last id that was handed out.
        waiting: (k,) the ids that wait for an answer, rising.
        designs: (k, d) their designs.
    """

    x: Floats
    answers: Answers
    numbers: Ints
    attempts: intake.Attempts
    evaluations: int
    issued: int
    waiting: Ints
    designs: Floats


def begin(setup: Setup, at: SearchState, initial: Floats, known: tuple[Floats, Answers] | None) -> None:
    """Take in what is `known`, and make the first batch: `initial`, filled up by the sampler.

    In a search that is rebuilt, `known` has its evaluations too, and what is done or waits is not made again.
    """
    gate, traces = setup.gate, setup.traces()
    waiting = sum(len(batch.waiting) for batch in at.batches)
    room = max(0, setup.options.evaluations - at.evaluations - waiting)
    wanted = steps.sample_size(setup.algorithm, setup.context(at, traces))
    lacking = max(0, wanted - waiting - (0 if known is None else intake.take_known(setup, at, *known)))
    at.first_sample = min(wanted, at.evaluations + waiting + lacking)
    designs = gate.repaired(gate.given(initial, "initial"))
    if not (admitted := gate.admitted(designs)).all():
        rows = ", ".join(str(row + 1) for row in np.flatnonzero(~admitted)[:10])
        why = gate.refuser(designs.take(~admitted))
        warn_once(at, "initial", f"initial: {why} refuses {(~admitted).sum()} designs (rows {rows}); they are left out")
    given = int(admitted.sum())
    fresh = gate.unseen(at, designs, admitted, given)
    # Repeats among the user's own designs are meant, unless the user has ruled all repeats out.
    unknown = admitted & np.array([key not in at.known for key in gate.digests(designs)], dtype=np.bool_)
    designs = designs.take(fresh if gate.strict else unknown)
    if at.issued:
        out = {key for batch in at.batches for key in intake.located(setup, batch.designs.x, "waiting")[1]}
        designs = designs.take(np.flatnonzero([key not in out for key in gate.digests(designs)])[:room])
    if len(designs.x) > room:
        raise InputError(f"initial: {given} rows exceed the {setup.options.evaluations} evaluations; raise these")
    if (missing := min(lacking, room) - (len(designs.x) if at.issued else int(unknown.sum()))) > 0:
        missing = min(missing, _shared_sample(at)) if setup.definition.per_batch else missing
        designs = designs.join(_sampled(_for_one_batch(setup, at, designs.x), at, missing, traces))
    if len(designs.x):
        _add(at, Batch(first=at.issued + 1, designs=designs, traces=traces or {}))
    elif at.issued:
        return
    elif at.kept is None and not at.known:
        raise gate.refusal(setup.rng)
    else:
        prepare(setup, at)


def carry_over(setup: Setup, at: SearchState, past: Past) -> None:
    """Count the evaluations of a search that is rebuilt, and wait for the same designs under the same ids."""
    own = np.flatnonzero(past.numbers)
    intake.note_failures(setup, at, past.x[own], past.answers.take(own), past.attempts, past.numbers[own].tolist())
    at.evaluations, at.issued, at.iteration = past.evaluations, past.issued, max(1, at.iteration)
    if len(past.waiting):
        designs, digests = intake.located(setup, past.designs, "a waiting design")
        places = past.waiting - past.waiting[0]
        designs = designs.take(places.searchsorted(np.arange(places[-1] + 1)))  # the next one fills each gap
        at.batches = (Batch(first=int(past.waiting[0]), designs=designs, waiting=places, handed=len(designs.x)),)
        at.seen = dict.fromkeys(digests) if setup.gate.avoids_repeats(at) else {}
    if at.evaluations >= setup.options.evaluations:
        at.stop_reason = "evaluations"


def prepare(setup: Setup, at: SearchState) -> None:
    """Make the next batch, or say why there is none. There is no need while all the budget is waiting."""
    room = room_for(setup, at)
    done = max(0.0, 1 - room / max(1, setup.options.evaluations - at.first_sample))
    if (count := min(setup.algorithm.batch_at(min(1.0, done)), room)) <= 0 or at.stop_reason:
        return
    if setup.definition.per_batch:
        count = min(left, _shared_sample(at)) if (left := unsampled(setup, at)) else count
        if count > 1 and make(_for_one_batch(setup, at), at, count, sample=left > 0):
            return
    if (found := make(setup, at, 1 if setup.definition.per_batch else count)) or at.batches:
        return
    if found is None and not setup.gate.strict and at.seen:
        warn_once(
            at,
            USED_UP,
            f"no new design is left after {at.evaluations:,} evaluations, so the rest of the budget goes to repeats; "
            "set skip_repeats to stop there",
        )
        at.seen = {}
        prepare(setup, at)
        return
    at.stop_reason = "exhausted"
    if found is not None:
        warn_once(
            at,
            "rare",
            f"the search stops after {at.evaluations:,} evaluations, since chance finds no new design that passes "
            "`admit` and the rules. More may exist; list them as `candidates`, or state linear `rules`",
        )


def room_for(setup: Setup, at: SearchState) -> int:
    """How much of the budget is neither spent nor waiting."""
    return setup.options.evaluations - at.evaluations - sum(len(batch.waiting) for batch in at.batches)


def unsampled(setup: Setup, at: SearchState) -> int:
    """How much of the first sample is still to be made, where it is made in parts."""
    return max(0, min(at.first_sample - setup.options.evaluations, 0) + room_for(setup, at))


def _shared_sample(at: SearchState) -> int:
    return -(-at.first_sample // _SAMPLE_PARTS)


def make(setup: Setup, at: SearchState, count: int, *, sample: bool = False) -> int | None:
    """Add a batch of up to `count` designs. Returns how many: 0 if none was found, and None if none is left."""
    budget, rare = setup.options.evaluations, False
    planned = budget - room_for(setup, at)
    if at.memory is None or sample:  # the first sample is still out, or has failed
        designs = _sampled(setup, at, count, traces := setup.traces())
        batch = Batch(first=at.issued + 1, designs=designs, traces=traces or {}) if len(designs.x) else None
    else:
        at.progress = min(1.0, max(0, planned + count - at.first_sample) / max(1, budget - at.first_sample))
        batch = _improvised(setup, at, count, min(_SECOND_TRIES, -(-_SECOND_HARMONIES // count)))
    if batch is None:
        designs, admitted = setup.gate.draw(at, count, setup.rng)
        rare = setup.gate.may_have_more(at, admitted, count)
        if len(designs.x):
            batch = Batch(first=at.issued + 1, designs=designs)
        elif rare and at.memory is not None:
            batch = _improvised(setup, at, count, _LAST_TRIES)
    if batch is None:
        return 0 if rare else None
    _add(at, batch)
    return len(batch)


def _for_one_batch(setup: Setup, at: SearchState, x: Floats | None = None) -> Setup:
    """`setup` with the variables in `per_batch` fixed: as in the first of `x`, or else as the search would choose."""
    if not setup.definition.per_batch:
        return setup
    if x is None or not len(x):
        trial = at.draft()
        trial.seen = dict(at.seen)
        if not make(setup, trial, 1, sample=unsampled(setup, at) > 0):
            return setup
        x = trial.batches[-1].designs.x
    return attrs.evolve(setup, narrowed=setup.gate.sharing(x[0]))


def _sampled(setup: Setup, at: SearchState, count: int, traces: dict[str, dict[str, float]] | None) -> Designs:
    """The sampler's designs, with uniform ones in place of those that the problem refuses."""
    designs = setup.gate.made(steps.sample(setup.algorithm, count, setup.context(at, traces)))
    admitted = setup.gate.admitted(designs)
    designs = designs.take(setup.gate.unseen(at, designs, admitted, count))
    return designs if admitted.all() else designs.join(setup.gate.draw(at, int((~admitted).sum()), setup.rng)[0])


def _improvised(setup: Setup, at: SearchState, count: int, tries: int) -> Batch | None:
    """The first of `tries` batches in which any design passes the gate."""

    def improvise() -> tuple[Floats, Improvisation]:
        assert at.memory is not None
        return steps.improvise(
            setup.algorithm, at.memory, count, setup.context(at, traces, improvised=True, notes=notes)
        )

    for _ in range(tries):
        traces, at.repeats = setup.traces(), ()
        notes: Notes = {}
        (unit, source), guessed = taking_notes(at, notes, improvise)
        designs = setup.gate.made(unit)
        if not setup.gate.is_open(at):
            rows = setup.gate.unseen(at, designs, setup.gate.admitted(designs), count)
            designs, source = designs.take(rows), source.take(rows)
        batch = Batch(
            first=at.issued + 1, designs=designs, source=source, notes=notes, guessed=guessed, traces=traces or {}
        )
        if len(designs.x):
            return batch
        intake.teach(setup, at, batch, None)
    return None


def _add(at: SearchState, batch: Batch) -> None:
    at.batches, at.issued = (*at.batches, batch), at.issued + len(batch.designs.x)
