"""The search for a first feasible design, while no evaluation has given objectives and so there is no memory."""

import numpy as np

from harmonyframe import Context, Floats, Harmonies, Recall
from harmonyframe.models import GaussianProcess
from harmonyframe.strategies.modelled.climbing import Climb
from harmonyframe.strategies.modelled.evidence import all_evidence, nearest_evidence
from harmonyframe.strategies.modelled.merit import Merit
from harmonyframe.strategies.modelled.models import Models

_STARTS, _CAPACITY, _ROUNDS, _LINES = 100, 128, 4, 8


def likeliest_feasible(count: int, context: Context) -> Floats:
    """`count` harmonies, apart from one another, that models of `context.recent` expect to meet every limit."""
    recent, rng = context.recent, context.rng
    x = context.space.centre(rng.random((_STARTS + count, len(context.space))))
    starts = Harmonies(x=x, f=np.zeros((len(x), recent.f.shape[1]))).ranked(np.zeros(len(x), dtype=np.intp))
    evidence = all_evidence(Harmonies(x=recent.x[:0], f=recent.f[:0], g=recent.g[:0]), recent)
    models = Models(GaussianProcess(), nearest_evidence(evidence, recent.x[-1:], _CAPACITY, rng), context)
    merit = Merit(starts.f[:0], starts.f, rng)
    if len(context.pending):
        merit.plan(models.prospects(context.pending))
    climb, chosen = Climb(models, merit, starts, context), []
    climb.start(Recall(memory=starts, donors=np.arange(len(x))[:, None].repeat(x.shape[1], axis=1)), x, x[:0])
    for turn in range(count):
        climb.turn(reach=1.0, doubt=1.0)
        for _ in range(1 if turn else _ROUNDS):
            climb.breed(_LINES)
        chosen.append(climb.choose(1))
    return np.concatenate([*chosen, x])[:count]
