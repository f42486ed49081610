"""Which evaluations the models of a search see."""

import attrs
import numpy as np

from harmonyframe import Bools, Evidence, Floats, Harmonies, Ints, RankedHarmonies, Space
from harmonyframe.numerics import distinct_rows, nondominated, squared_gaps

_LARGEST = 1e100
"""Values are cut to this size, so that their squares are finite."""

_PENALTY_GAP = 100
"""A shared worst value is a penalty if it lies so many ranges beyond the others. No smooth output does that."""

_MOST_CENTRES, _MOST_CROWDED_OUT = 8, 200
"""Bounds on the time: the harmonies whose neighbours are looked up, and the front's members outside the memory."""


def all_evidence(memory: Harmonies, recent: Evidence) -> Evidence:
    """The members of `memory` that are older than `recent`, then `recent`. Penalty values become failures."""
    evidence = Evidence(x=memory.x, f=memory.f, g=memory.g, measured=np.full(memory.f.shape, np.nan))
    if len(recent):
        designs = _design_numbers(np.concatenate([memory.x, recent.x]))
        evidence = evidence.take(~np.isin(designs[: len(memory)], designs[len(memory) :][~recent.failed])).join(recent)
    f, g, measured = (values.clip(-_LARGEST, _LARGEST) for values in (evidence.f, evidence.g, evidence.measured))
    marked = _penalties(f)
    f[marked] = measured[marked] = np.nan
    return attrs.evolve(evidence, f=f, g=g, measured=measured, failed=evidence.failed | marked.any(axis=1))


def _penalties(f: Floats) -> Bools:
    """Where `f` has a worst value that several rows share, far beyond all others."""
    marked = np.zeros(f.shape, dtype=np.bool_)
    for j, column in enumerate(f.T):
        worst = np.fmax.reduce(column, initial=-np.inf)
        others, shared = column[column < worst], np.count_nonzero(column == worst) > 1
        if shared and len(others) > 2 and worst - others.max() > _PENALTY_GAP * np.ptp(others) > 0:
            marked[:, j] = column == worst
    return marked & ~(marked | np.isnan(f)).any(axis=1).all()


def nearest_evidence(evidence: Evidence, centres: Floats, count: int, rng: np.random.Generator) -> Evidence:
    """All readings of at most `count` designs: the newest quarter, a third at random, and the nearest to `centres`."""
    if len(evidence) <= count:
        return evidence
    designs = _design_numbers(evidence.x)
    rows = np.sort(len(designs) - 1 - np.unique(designs[::-1], return_index=True)[1])
    gaps = squared_gaps(centres[:_MOST_CENTRES], evidence.x[rows])
    rank = gaps.argsort(axis=1, kind="stable").argsort(axis=1).min(axis=0)
    rank[rng.integers(len(rows), size=count // 3)] = -1
    rank[-count // 4 :] = -2
    return evidence.take(np.isin(designs, designs[rows[rank.argsort(kind="stable")[:count]]]))


def complete(evidence: Evidence, space: Space) -> Bools:
    """Which rows could be on the front: they have every reading, and lie in the box and on the steps."""
    allowed = np.abs(space.centre(evidence.x.clip(0.0, 1.0)) - evidence.x) < 1e-9
    return np.asarray(np.hstack([allowed, ~np.isnan(evidence.f), ~np.isnan(evidence.g)]).all(axis=1))


def known_front(memory: RankedHarmonies, others: Floats) -> Floats:
    """The memory's feasible first front, with those of the feasible objectives `others` that were crowded out of it.

    Without those, the gaps that they left would be filled again and again.
    """
    front: Floats = memory.f[(memory.front == 0) & (memory.violation == 0)].clip(-_LARGEST, _LARGEST)
    if not len(front):
        return front
    both: Floats = np.concatenate([front, others[nondominated(others)][-_MOST_CROWDED_OUT:]])
    both = both[(np.arange(len(both)) < len(front)) | (nondominated(both) & nondominated(-both))]
    return both[distinct_rows(both)]


def _design_numbers(x: Floats) -> Ints:
    """(n,) numbers that are equal for equal rows."""
    whole = np.ascontiguousarray(x + 0.0).view(np.dtype((np.void, 8 * x.shape[1]))).ravel()
    return np.unique(whole, return_inverse=True)[1]
