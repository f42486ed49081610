"""Coordinate search, for hundreds or thousands of real variables."""

from typing import Annotated

import attrs
import numpy as np

from harmonyframe import Evidence, Floats, Setting
from harmonyframe.strategies.pitch.sequential import Episode, SequentialPitch, Steps

_BLOCK = 128
"""Variables that are probed from one design. Between blocks, the design moves on."""

_SCALES = np.array([[2.0], [1.0], [0.5], [0.2]])
"""Multiples of a block's joint move. A parabola falls short at a kink, and overshoots where variables are coupled."""

_ENOUGH = 0.03
"""With several objectives, an episode ends when a sweep adds less than this share to its gains."""

_FEW = 0.25
"""Variables that trade one objective for another are held only if they are at most this share of a block."""


@attrs.frozen(kw_only=True)
class CoordinatePitch(SequentialPitch):
    """Probes each real variable on both sides, and then moves all of them at once to the lowest points of parabolas.

    A sweep takes two evaluations for each variable, and its own time grows only linearly. With several objectives, the
    few variables that set the place on the front are held, so that an episode lands where it started. That is the
    split into position and distance variables of Ma et al. (2016), MOEA/DVA.
    """

    step: Annotated[float, Setting("The first probe, as a share of the range.", above=0, most=0.25)] = 0.25

    def steps(self, episode: Episode) -> Steps:
        free, objectives = np.flatnonzero(episode.real), len(episode.weights)
        here, steps, total = (yield episode.start), np.full(len(episode.start), self.step), 0.0
        to_an_end = episode.number < objectives
        while len(free) and not here.failed[0] and steps[free].max() > 1e-12:
            gain = 0.0
            for block in np.array_split(free, -(-len(free) // _BLOCK)):
                x, step, each = here.x[0, block], steps[block], np.arange(len(block))
                offsets = np.stack([np.where(x >= step, -step, 2 * step), np.where(x + step <= 1, step, -2 * step)])
                designs = np.tile(here.x[0], (2, len(block), 1))
                designs[:, each, block] += offsets
                probes = yield designs.reshape(2 * len(block), -1)
                move = _lowest(offsets, _changes(probes, here, episode).reshape(2, -1))
                trades = ((probes.f > here.f).any(axis=1) & (probes.f < here.f).any(axis=1)).reshape(2, -1).any(axis=0)
                if not to_an_end and trades.mean() <= _FEW:
                    move[trades] = 0.0
                steps[block] = (np.abs(move) / 2).clip(step / 4, self.step)
                if move.any():
                    designs = np.tile(here.x[0], (len(_SCALES), 1))
                    designs[:, block] += _SCALES * move
                    trials = yield designs
                    changes = np.nan_to_num(_changes(trials, here, episode))
                    if changes.min() < 0:
                        here, gain = trials.take(changes.argmin(0, keepdims=True)), gain - changes.min()
            total += gain
            if gain <= (_ENOUGH if objectives > 1 else 0.0) * total:
                return


def _changes(answers: Evidence, here: Evidence, episode: Episode) -> Floats:
    """The change in the violation while there is one. Else that in the cost, or NaN where a limit is broken."""
    violation = answers.g.clip(min=0).sum(axis=1)
    if (before := here.g.clip(min=0).sum()) > 0:
        return np.asarray(violation - before).clip(-1e100, 1e100)
    change = (answers.f.clip(-1e100, 1e100) - here.f.clip(-1e100, 1e100)) @ episode.weights
    return np.where(violation > 0, np.nan, change)


def _lowest(offsets: Floats, changes: Floats) -> Floats:
    """For the `changes` (2, n) at two `offsets` (2, n): the lowest point of a parabola, or else the best one tried."""
    slopes, reach = changes / offsets, 4 * np.abs(offsets).min(axis=0)
    curvature = (slopes[1] - slopes[0]) / (offsets[1] - offsets[0])
    vertex = (offsets[0] - slopes[0] / np.where(curvature > 1e-100, curvature, np.nan)) / 2
    known = np.nan_to_num(changes)
    tried = np.where(known.min(axis=0) < 0, offsets[known.argmin(axis=0), np.arange(len(reach))], 0.0)
    return np.where(np.isnan(vertex), tried, vertex.clip(-reach, reach))
