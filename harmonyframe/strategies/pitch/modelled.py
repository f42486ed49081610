"""Bayesian optimisation as a pitch rule."""

from typing import Annotated, NamedTuple

import attrs
import numpy as np

from harmonyframe import (
    Acquisition,
    Context,
    Floats,
    Ints,
    Outcome,
    PitchAdjuster,
    RankedHarmonies,
    Recall,
    Setting,
    Surrogate,
)
from harmonyframe.models import AcquisitionOptimiser, ExpectedHypervolumeImprovement, GaussianProcess, Posterior
from harmonyframe.numerics import squared_gaps
from harmonyframe.strategies.geometry.objective_space import advances
from harmonyframe.strategies.pitch.portfolio import adjusted


class _Arm(NamedTuple):
    """One way to make a harmony: an arm of a bandit.

    Attributes:
        name: Its label in the history.
        radius: That of its trust region around a harmony of the memory, as a share of each range.
        doubt: A factor on the standard deviations of the objectives.
        weight: A factor on its share of the harmonies.
        least: The share that it has whatever it earns.
    """

    name: str
    radius: float
    doubt: float
    weight: float
    least: float


_ARMS = (_Arm("near", 0.15, 0.5, 2.0, 0.1), _Arm("far", 1.0, 1.0, 3.0, 0.3), _Arm("plain", 1.0, 0.5, 0.7, 0.0))
_FAR, _PLAIN = 1, 2

_STARTS, _RANDOM_STARTS, _CARRIED = 96, 24, 16
"""A search starts from so many plain steps, random designs, and best points of the last batch's search."""

_OVERSHOOT = 0.2
"""Random starts are drawn this far beyond the box and clipped, since optima often lie on bounds."""

_RESTARTS, _FEWEST_RESTARTS = 8, 3
"""The first round refines so many restarts, and each later one two fewer. Designs yet to be chosen add one each."""

_PLAIN_TRIES = 6
"""A plain step is the best of so many: few enough that a misleading model cannot do much harm."""

_DECAY = 0.95
"""What is left of an arm's rewards after one more design: it remembers about twenty."""

_CONFIRMING = 0.5
"""Under noise in a discrete space, this times the progress is the chance that a design repeats one of the front.

Only replicates can tell a real peak from a lucky reading there, and no acquisition function sees that worth.
"""

_FLAT_READINGS, _FLAT_PATIENCE = 3, 15
"""While all of three or more readings of an objective are equal, a design explores with a chance of 15 / evaluations.

So a search finds a small region in which there is any yield, and yet goes on if the objective really is constant.
"""


@attrs.frozen(kw_only=True)
class ModelledPitch(PitchAdjuster):
    """Bayesian optimisation: fit a model to each objective and constraint, and maximise an acquisition function.

    Three ways share the harmonies by what each has lately earned: a search in a trust region near the memory, one in
    the whole box, and the best of a few plain steps. The history gets their shares under the topic "way". Each harmony
    counts on the others of its batch, and on those that are out. Under noise it improves on the estimated front, and
    may repeat a design. Set the algorithm's `remembered`, or the models see only the memory.
    """

    pitch: Annotated[PitchAdjuster, Setting("Makes the plain steps, from which the searches start too.")]
    surrogate: Annotated[Surrogate, Setting("The model of each objective and constraint.")] = GaussianProcess()
    acquisition: Annotated[Acquisition, Setting("What a design is worth.")] = ExpectedHypervolumeImprovement()
    capacity: Annotated[int, Setting("The most designs that a model is fitted to.", least=4, most=5000)] = 128
    rounds: Annotated[int, Setting("Rounds of a search on the models.", least=0, most=1000)] = 4
    reach: Annotated[float, Setting("The farthest that a search moves a value, in ranges.", above=0, most=1)] = 1.0

    def adjust(self, recall: Recall, context: Context) -> Floats:
        rng, shares, count = context.rng, _shares(context), len(recall)
        models = context.child("models")
        posterior = Posterior(self.surrogate, recall.memory, models, centres=recall.values, capacity=self.capacity)
        optimiser, f = AcquisitionOptimiser(posterior, self.acquisition, context), posterior.evidence.f
        arms = shares.cumsum()[:-1].searchsorted((rng.random() + np.arange(count)) / count)
        context.notes.set("ways", arms)
        context.record("way", {arm.name: share for arm, share in zip(_ARMS, shares, strict=True)})

        if ((f == np.fmin.reduce(f)).sum(axis=0) >= np.maximum((~np.isnan(f)).sum(axis=0), _FLAT_READINGS)).any():
            arms = arms[rng.random(count) * len(f) > _FLAT_PATIENCE]
        chosen = [optimiser.explore() for _ in range(count - len(arms))]
        if context.noisy and (context.space.candidates is not None or context.space.levels.all()):
            wanted = np.count_nonzero(rng.random(len(arms)) < _CONFIRMING * context.progress)
            chosen.append(_confirming(int(wanted), optimiser, posterior, context))
            arms = arms[: len(arms) - len(chosen[-1])]
        optimiser.clear()
        if (candidates := context.space.candidates) is None:
            chosen += self._searched(arms[arms != _PLAIN], optimiser, posterior.memory, context)
        else:
            for arm in arms.tolist():
                optimiser.clear()
                optimiser.begin(doubt=_ARMS[arm].doubt)
                optimiser.add_candidates(candidates)
                chosen.append(optimiser.choose())
        if missing := count - sum(map(len, chosen)):
            chosen.append(self._plain(missing, optimiser, posterior.memory, context))
        return np.concatenate(chosen)

    def learn(self, outcome: Outcome, context: Context) -> None:
        if context.noisy:  # the rewards would go to luck
            return
        state, nothing = context.state, np.zeros(len(_ARMS))
        arms = context.notes.get("ways", state.get("ways", np.empty(0, dtype=np.intp)))  # in the state until 1.1.0
        earned = np.bincount(arms[outcome.rows], weights=np.sqrt(advances(outcome)), minlength=len(_ARMS))
        decay = _DECAY ** (len(arms) ** 0.5)
        state.set("earned", decay * state.get("earned", nothing) + earned)
        state.set("tried", decay * state.get("tried", nothing) + np.bincount(arms, minlength=len(_ARMS)))

    def _searched(
        self, arms: Ints, optimiser: AcquisitionOptimiser, memory: RankedHarmonies, context: Context
    ) -> list[Floats]:
        """One harmony for each of `arms`, unless no point is accepted.

        The rounds of a batch grow with the root of its size, so a larger batch takes less time for each harmony.
        """
        rng, chosen = context.rng, []
        starts = np.argsort(memory.front, kind="stable")[: max(_FEWEST_RESTARTS, np.count_nonzero(memory.front == 0))]
        rounds = np.diff(np.round(self.rounds * np.linspace(1, len(arms) ** 0.5, len(arms))), prepend=0)
        for turn, arm in enumerate(arms.tolist()):
            optimiser.begin(min(self.reach, _ARMS[arm].radius), _ARMS[arm].doubt)
            if turn == 0 or arm != arms[turn - 1]:
                rows = starts[rng.integers(len(starts), size=_STARTS)]
                optimiser.add(self._steps(memory, rows, context), rows)
                x = rng.uniform(-_OVERSHOOT, 1 + _OVERSHOOT, (_RANDOM_STARTS * (arm == _FAR), len(context.space)))
                repeats = memory.x[starts] if context.noisy else x[:0]
                carried = context.state.get("leaders", x[:0])
                optimiser.add(np.concatenate([repeats, carried, context.space.centre(x.clip(0.0, 1.0))]))
            for done in range(int(rounds[turn])):
                optimiser.refine(max(_FEWEST_RESTARTS, _RESTARTS - 2 * done) + min(_RESTARTS, len(arms) - turn - 1))
            chosen.append(optimiser.choose())
        if len(arms):
            context.state.set("leaders", optimiser.best(_CARRIED))
        return chosen

    def _plain(self, count: int, optimiser: AcquisitionOptimiser, memory: RankedHarmonies, context: Context) -> Floats:
        """`count` harmonies: the best of a few plain steps for each."""
        rows = context.rng.integers(len(memory), size=count * _PLAIN_TRIES)
        moved = self._steps(memory, rows, context)
        optimiser.clear()
        optimiser.begin(_ARMS[_PLAIN].radius, _ARMS[_PLAIN].doubt)
        optimiser.add(moved, rows)
        return np.concatenate([optimiser.choose(count), moved])[:count]

    def _steps(self, memory: RankedHarmonies, rows: Ints, context: Context) -> Floats:
        recall = Recall(memory=memory, donors=rows[:, None].repeat(memory.x.shape[1], axis=1))
        return adjusted(self.pitch, recall, context.child("pitch"))


def _confirming(count: int, optimiser: AcquisitionOptimiser, posterior: Posterior, context: Context) -> Floats:
    """At most `count` designs of the estimated front that have only one reading, to be repeated."""
    front = posterior.memory.x[posterior.memory.front == 0]
    readings = (squared_gaps(front, np.concatenate([posterior.evidence.x, context.pending])) < 1e-12).sum(axis=1)
    optimiser.clear()
    optimiser.begin()
    optimiser.add(front[readings == 1])
    return optimiser.choose(count)


def _shares(context: Context) -> Floats:
    """Each arm's share, by the square of its mean reward.

    Each arm starts with one average reward, so that its first result does not decide its share.
    """
    earned, tried = (context.state.get(name, np.zeros(len(_ARMS))) for name in ("earned", "tried"))
    usual = (earned.sum() + 1e-9) / (tried.sum() + 1)
    credit = np.array([arm.weight for arm in _ARMS]) * ((earned / usual + 1) / (tried + 1)) ** 2
    least = np.array([arm.least for arm in _ARMS])
    shares: Floats = least + (1 - least.sum()) * credit / credit.sum()
    return shares
