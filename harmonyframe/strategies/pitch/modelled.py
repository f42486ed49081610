"""A pitch rule that searches on models of the evaluations."""

from typing import Annotated, NamedTuple

import attrs
import numpy as np

from harmonyframe import Context, Floats, Ints, Outcome, PitchAdjuster, RankedHarmonies, Recall, Setting, Surrogate
from harmonyframe.models import GaussianProcess
from harmonyframe.strategies.geometry.objective_space import advances
from harmonyframe.strategies.modelled.climbing import Climb
from harmonyframe.strategies.modelled.evidence import all_evidence, known_front, nearest_evidence
from harmonyframe.strategies.modelled.merit import Merit
from harmonyframe.strategies.modelled.models import Models
from harmonyframe.strategies.pitch.portfolio import adjusted


class _Way(NamedTuple):
    """One way to make a harmony.

    Attributes:
        name: Its label in the history.
        reach: How far a continuous value may move from a harmony of the memory, as a share of its range.
        doubt: A factor on the standard deviations of the objectives.
        weight: A factor on its share of the harmonies.
        least: The share that it has whatever it earns.
    """

    name: str
    reach: float
    doubt: float
    weight: float
    least: float


_WAYS = (_Way("near", 0.15, 0.5, 2.0, 0.1), _Way("far", 1.0, 1.0, 3.0, 0.3), _Way("plain", 1.0, 0.5, 0.7, 0.0))
_FAR, _PLAIN = 1, 2
_STARTS, _RANDOM_STARTS, _CARRIED, _PLAIN_CANDIDATES = 96, 24, 16, 6
_DECAY = 0.95


@attrs.frozen(kw_only=True)
class ModelledPitch(PitchAdjuster):
    """Fit a model to each objective and constraint, and make the harmonies that should add the most hypervolume.

    Three ways share the harmonies by what each has lately earned: a search on the models near the memory, one in the
    whole box, and the best of a few plain steps. The history gets their shares under the topic "way". Each harmony
    counts on the others of its batch, and on those that are out. Set the algorithm's `remembered`, or the models see
    only the memory.
    """

    pitch: Annotated[PitchAdjuster, Setting("Makes the plain steps, from which the searches start too.")]
    surrogate: Annotated[Surrogate, Setting("The model of each objective and constraint.")] = GaussianProcess()
    capacity: Annotated[int, Setting("The most evaluations that a model is fitted to.", least=4, most=5000)] = 128
    rounds: Annotated[int, Setting("Rounds of a search on the models.", least=0, most=1000)] = 4
    reach: Annotated[float, Setting("The farthest that a search moves a value, in ranges.", above=0, most=1)] = 1.0

    def adjust(self, recall: Recall, context: Context) -> Floats:
        rng, memory, shares = context.rng, recall.memory, _shares(context)
        evidence = all_evidence(memory, context.recent)
        nearest = nearest_evidence(evidence, recall.values, self.capacity, rng)
        models = Models(self.surrogate, nearest, context.child("models"))
        merit = Merit(known_front(memory, evidence), evidence.f[~np.isnan(evidence.f).any(axis=1)], rng)
        if len(context.pending):
            merit.plan(models.prospects(context.pending))

        ways = shares.cumsum()[:-1].searchsorted((rng.random() + np.arange(len(recall))) / len(recall))
        context.state.set("ways", ways)
        context.record("way", {way.name: share for way, share in zip(_WAYS, shares, strict=True)})
        searched = self._searched(ways[ways != _PLAIN], Climb(models, merit, memory, context), memory, context)
        plain = self._plain(len(recall) - len(searched), Climb(models, merit, memory, context), memory, context)
        return np.concatenate([searched, plain])

    def learn(self, outcome: Outcome, context: Context) -> None:
        state, nothing = context.state, np.zeros(len(_WAYS))
        ways = state.get("ways", np.empty(0, dtype=np.intp))
        earned = np.bincount(ways[outcome.rows], weights=np.sqrt(advances(outcome)), minlength=len(_WAYS))
        decay = _DECAY ** (len(ways) ** 0.5)
        state.set("earned", decay * state.get("earned", nothing) + earned)
        state.set("tried", decay * state.get("tried", nothing) + np.bincount(ways, minlength=len(_WAYS)))

    def _searched(self, ways: Ints, climb: Climb, memory: RankedHarmonies, context: Context) -> Floats:
        """One harmony for each of `ways`, unless no candidate is accepted. They share their candidates.

        The rounds of a batch grow with the root of its size, so a larger batch takes less time for each harmony.
        """
        rng, chosen = context.rng, [memory.x[:0]]
        starts = np.argsort(memory.front, kind="stable")[: max(3, np.count_nonzero(memory.front == 0))]
        rounds = np.diff(np.round(self.rounds * np.linspace(1, len(ways) ** 0.5, len(ways))), prepend=0)
        for turn, way in enumerate(ways.tolist()):
            climb.turn(min(self.reach, _WAYS[way].reach), _WAYS[way].doubt)
            if turn == 0 or way != ways[turn - 1]:
                steps = _recall(memory, starts[rng.integers(len(starts), size=_STARTS)])
                strays = rng.uniform(-0.2, 1.2, (_RANDOM_STARTS * (way == _FAR), len(context.space))).clip(0.0, 1.0)
                strays = np.concatenate([context.state.get("leaders", strays[:0]), context.space.centre(strays)])
                climb.start(steps, adjusted(self.pitch, steps, context.child("pitch")), strays)
            for done in range(int(rounds[turn])):
                climb.breed(max(3, 8 - 2 * done) + min(8, len(ways) - turn - 1))
            chosen.append(climb.choose(1))
        if len(ways):
            context.state.set("leaders", climb.best(_CARRIED).x)
        return np.concatenate(chosen)

    def _plain(self, count: int, climb: Climb, memory: RankedHarmonies, context: Context) -> Floats:
        """`count` harmonies: the best of a few plain steps for each."""
        if not count:
            return memory.x[:0]
        steps = _recall(memory, context.rng.integers(len(memory), size=count * _PLAIN_CANDIDATES))
        moved = adjusted(self.pitch, steps, context.child("pitch"))
        climb.turn(_WAYS[_PLAIN].reach, _WAYS[_PLAIN].doubt)
        climb.start(steps, moved, moved[:0])
        return np.concatenate([climb.choose(count), moved])[:count]


def _recall(memory: RankedHarmonies, rows: Ints) -> Recall:
    return Recall(memory=memory, donors=rows[:, None].repeat(memory.x.shape[1], axis=1))


def _shares(context: Context) -> Floats:
    """Each way's share, by the square of its mean earnings. One imagined harmony of usual earnings steadies that."""
    earned, tried = (context.state.get(name, np.zeros(len(_WAYS))) for name in ("earned", "tried"))
    usual = (earned.sum() + 1e-9) / (tried.sum() + 1)
    credit = np.array([way.weight for way in _WAYS]) * ((earned / usual + 1) / (tried + 1)) ** 2
    least = np.array([way.least for way in _WAYS])
    shares: Floats = least + (1 - least.sum()) * credit / credit.sum()
    return shares
