"""Samplers: how the first harmonies are made."""

from typing import Annotated

import attrs
import numpy as np

from harmonyframe import Context, Floats, Sampler, Setting
from harmonyframe.models import likeliest_feasible


@attrs.frozen(kw_only=True)
class UniformSampler(Sampler):
    """Independent uniform values, as in the paper."""

    def sample(self, count: int, context: Context) -> Floats:
        return context.rng.random((count, len(context.space)))


@attrs.frozen(kw_only=True)
class LatinHypercube(Sampler):
    """Each variable's range is cut into as many equal parts as there are harmonies, and each part gets one."""

    def sample(self, count: int, context: Context) -> Floats:
        parts = np.tile(np.arange(count)[:, None], len(context.space))
        x: Floats = (context.rng.permuted(parts, axis=0) + context.rng.random(parts.shape)) / count
        return x


@attrs.frozen(kw_only=True)
class SmallSample(Sampler):
    """Just enough harmonies for a first model: three more than there are variables, and at most half the budget.

    The sampler is asked again while no evaluation has given objectives. If those evaluations broke limits, it then
    picks the harmonies that a model of the limits finds the likeliest to meet them.
    """

    most: Annotated[int, Setting("The most harmonies, however many variables there are.", least=1)] = 13
    sampler: Annotated[Sampler, Setting("Makes them.")] = LatinHypercube()
    centre: Annotated[bool, Setting("Whether the very first harmony is the middle of the box.")] = False

    def sample(self, count: int, context: Context) -> Floats:
        if (context.recent.g > 0).any() and np.isnan(context.recent.f).any(axis=1).all():
            return likeliest_feasible(count, context.child("models"))
        x = self.sampler.sample(count, context.child("sampler"))
        if self.centre and not context.evaluations and not len(context.pending):
            return np.concatenate([np.full_like(x[:1], 0.5), x[1:]])
        return x

    def count_for(self, size: int, context: Context) -> int:
        return max(1, min(len(context.space) + 3, self.most, (context.budget + 1) // 2))
