"""The steps of a harmony search: sample, improvise, survive, learn, report."""

import numpy as np
from numpy.typing import NDArray

from harmonyframe.algorithm import Algorithm
from harmonyframe.core.arrays import Bools, Floats, Ints, locked
from harmonyframe.core.context import Context
from harmonyframe.core.copies import changed
from harmonyframe.core.harmonies import Harmonies, Lineage, Origin, Outcome, RankedHarmonies, Recall, carried
from harmonyframe.engine import guards
from harmonyframe.engine.batch import Improvisation
from harmonyframe.engine.evaluated import Evaluated
from harmonyframe.engine.front import Front, best_of
from harmonyframe.interfaces.component import Learner
from harmonyframe.interfaces.schedule import Schedule
from harmonyframe.numerics.randomness import WORD, random_words


def sample_size(algorithm: Algorithm, context: Context) -> int:
    """How many harmonies the first sample has."""
    count = algorithm.sampler.count_for(algorithm.size_at(0.0), context.child("sampler"))
    return guards.count(count, algorithm.sampler, "count_for")


def sample(algorithm: Algorithm, count: int, context: Context) -> Floats:
    """`count` harmonies that need no memory."""
    if not count:
        return np.empty((0, len(context.space)))
    x = algorithm.sampler.sample(count, context.child("sampler"))
    x = guards.in_unit_box(x, (count, len(context.space)), algorithm.sampler, "sample")
    # The centre is the usual first point of a mixture design. A uniform sample in many dimensions never comes near it.
    is_first = count > 1 and not (context.evaluations or len(context.pending))
    return context.space.spread(x, context.rng, centre=is_first)


def improvise(
    algorithm: Algorithm, memory: RankedHarmonies, count: int, context: Context
) -> tuple[Floats, Improvisation]:
    """`count` new harmonies: each value is recalled and adjusted, only recalled, or drawn afresh."""
    shape = (count, len(context.space))
    donors = algorithm.donors.choose(memory, count, context.child("donors"))
    recall = Recall(memory=memory, donors=guards.rows(donors, shape, len(memory), algorithm.donors, "choose"))
    hmcr, par = _rate(algorithm.hmcr, recall, "hmcr", context), _rate(algorithm.par, recall, "par", context)
    x = guards.finite(algorithm.pitch.adjust(recall, context.child("pitch")), shape, algorithm.pitch, "adjust")
    draw = algorithm.draw
    drawn = None if draw is None else guards.finite(draw.draw(recall, context.child("draw")), shape, draw, "draw")

    if isinstance(chance := hmcr * par, float) and chance == 1:
        origins = np.full(shape, Origin.ADJUSTED, dtype=np.int8)
    else:
        luck = random_words(context.rng, shape)  # one draw settles all three cases
        is_adjusted, is_drawn = luck < _in_words(chance), luck >= _in_words(hmcr)
        adjusted, fresh = is_adjusted.ravel().nonzero()[0], is_drawn.ravel().nonzero()[0]
        values = recall.values.flatten()
        values[adjusted] = x.take(adjusted)
        values[fresh] = context.rng.random(len(fresh)) if drawn is None else drawn.take(fresh)
        x, origins = values.reshape(shape), _origins(is_adjusted, is_drawn)

    x = guards.in_unit_box(algorithm.repair.repair(x, context.child("repair")), shape, algorithm.repair, "repair")
    source = Improvisation(memory, locked(np.arange(count)), recall.donors, locked(origins), recall.attached)
    return context.space.snap(x, recall.values, context.rng), source


def survive(
    algorithm: Algorithm, kept: Evaluated | None, new: Evaluated, source: Improvisation | None, context: Context
) -> tuple[Evaluated, RankedHarmonies, Harmonies, Ints]:
    """Choose among old and new.

    Args:
        algorithm: The strategies.
        kept: The memory, then its archive; None at the start.
        new: Harmonies of one batch that were just evaluated.
        source: How they were improvised, if they were.
        context: That of the batch.

    Returns:
        The next `kept`, the memory as strategies see it, the pool as they saw it, and its rows that are the memory.
    """
    pool = new if kept is None else kept.join(new)
    handler = algorithm.constraints
    seen = guards.treated(handler.treat(pool.harmonies, context.child("constraints")), pool.harmonies, handler)
    size, data = algorithm.size_at(context.progress), pool.harmonies.data
    traced = changed(seen, {"lineage": _lineage(len(seen.x), new, source), "data": data})
    choice = algorithm.memory.select(traced, size, algorithm.ranking, algorithm.crowding, context.child("memory"))
    choice = guards.survivors(choice, len(seen.x), size, algorithm.memory)
    if data or choice.data:
        data = {**data, **{key: carried(key, values, len(seen.x)) for key, values in choice.data.items()}}
        pool, seen = pool.carrying(data), changed(seen, {"data": data})

    kept = pool.take(np.concatenate([choice.rows, choice.archive]) if choice.archive.size else choice.rows)
    same = seen is pool.harmonies and not choice.archive.size
    return kept, (kept.harmonies if same else seen.take(choice.rows)).ranked(choice.front), seen, choice.rows


def learners(algorithm: Algorithm) -> dict[str, Learner]:
    """The strategies that have a `learn` of their own, by role. Where there are none, no outcome is worked out."""
    parts = {role: getattr(algorithm, role) for role in ("donors", "hmcr", "par", "pitch", "draw")}
    return {
        role: part
        for role, part in parts.items()
        if isinstance(part, Learner) and type(part).learn is not Learner.learn
    }


def learn(algorithm: Algorithm, outcome: Outcome, context: Context) -> None:
    """Tell the strategies that made a batch how it fared."""
    for role, learner in learners(algorithm).items():
        learner.learn(outcome, context.child(role))


def report(algorithm: Algorithm, kept: Evaluated, front: Front, context: Context) -> tuple[Evaluated, Bools]:
    """The true front or the memory's own answer, sorted by objective, and which of the harmonies are local."""
    feasible = kept.feasible()
    if algorithm.memory.reports_true_front:
        best = best_of(front, feasible, algorithm, context.child("memory"))
        return best.take(np.lexsort(best.harmonies.f.T[::-1])), np.zeros(len(best), dtype=np.bool_)
    if not len(feasible):
        return feasible, np.zeros(0, dtype=np.bool_)
    rows, local = algorithm.memory.report(
        feasible.harmonies, algorithm.size, algorithm.crowding, context.child("memory")
    )
    rows = guards.rows(rows, None, len(feasible), algorithm.memory, "report")
    local = guards.rows(np.asarray(local).astype(np.intp), rows.shape, 2, algorithm.memory, "report") > 0
    order = np.lexsort((*feasible.harmonies.f[rows].T[::-1], local))
    return feasible.take(rows[order]), local[order]


def _rate(rate: float | Schedule, recall: Recall, role: str, context: Context) -> float | Floats:
    if isinstance(rate, float | int):
        return rate
    return guards.rate(rate.rate_for(recall, context.child(role)), (len(recall.donors), recall.donors.shape[1]), rate)


def _in_words(chance: float | Floats) -> int | Floats:
    return round(chance * WORD) if isinstance(chance, float) else chance * WORD


def _origins(is_adjusted: Bools, is_drawn: Bools) -> NDArray[np.int8]:
    """ADJUSTED is 0, RECALLED is 1 and DRAWN is 2."""
    origins: NDArray[np.int8] = (~is_adjusted).view(np.int8) + is_drawn.view(np.int8)
    return origins


def _lineage(pool: int, new: Evaluated, source: Improvisation | None) -> Lineage:
    old = pool - len(new.g)
    if source is not None:
        before, rows, donors, origins, _ = source
        return Lineage(old=old, children=np.arange(old, pool), rows=rows, donors=donors, origins=origins, before=before)
    nobody = np.empty((0, new.harmonies.x.shape[1]), dtype=np.intp)
    return Lineage(old=old, children=nobody[:, 0], rows=nobody[:, 0], donors=nobody, origins=nobody.astype(np.int8))
