"""Changing answers that a search has already taken."""

import attrs

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.engine import intake
from harmonyframe.engine.batch import Batch
from harmonyframe.engine.loop import Loop
from harmonyframe.engine.search_state import SearchState, no_evidence
from harmonyframe.engine.setup import Setup
from harmonyframe.interfaces.problem import Problem


def amended(loop: Loop, problem: Problem, known: tuple[Floats, Answers], x: Floats, answers: Answers) -> Loop:
    """A loop like `loop`, but whose evaluations are x (n, d) with `answers`, after what was `known` at its start.

    The ids, the budget and the waiting designs stay. The memory is chosen afresh and the strategies forget what they
    have learnt, since either may rest on a wrong value.
    """
    old, setup = loop.state, Setup(problem, loop.definition, loop.algorithm, loop.options)
    at = SearchState(
        generator=old.generator,
        recent=no_evidence(loop.definition),
        release=old.release,
        picked=old.picked,
        first_sample=old.first_sample,
        batches=tuple(
            attrs.evolve(batch, source=None, notes={}, guessed={}, arrived={}, fates=()) for batch in old.batches
        ),
        issued=old.issued,
        iteration=old.iteration,
        progress=old.progress,
        stop_reason=old.stop_reason,
        history=list(old.history),
        seen=dict(old.seen),
        warned=old.warned,
        noisy=bool(loop.definition.noisy),
    )
    setup.wind(at)
    if len(known[0]):
        intake.take_known(setup, at, *known)
    everything = Batch(first=1, designs=setup.gate.given(x, "the design that was used"))
    intake.count(setup, at, x, answers, ())
    intake.take(setup, at, everything, everything.waiting, answers, None)
    if setup.gate.avoids_repeats(at):
        at.seen.update(dict.fromkeys(setup.gate.digests(everything.designs)))
    at.generator = dict(setup.rng.bit_generator.state)
    return Loop(problem, loop.algorithm, loop.options, at)
