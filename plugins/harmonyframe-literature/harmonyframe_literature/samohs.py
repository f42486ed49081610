"""Rates and a bandwidth for each variable that follow the memory's variance, after Dai, Yuan and Zhang (2015).

The ideas are the paper's. The equations are ours, and have not been compared with the paper's.
"""

from typing import Annotated

import attrs
import numpy as np

import harmonyframe as hf


@attrs.frozen(kw_only=True)
class VarianceRate(hf.Schedule):
    """A rate for each variable. It stays while that variable's variance in the memory falls, and else is drawn again.

    It starts halfway between the limits.

    Caveat: The equations and limits are our own, for an idea of Dai et al. (2015). Do not report the results as those
    of their algorithm.
    """

    least: Annotated[float, hf.Setting("The lowest rate.", least=0, most=1)] = 0.0
    most: Annotated[float, hf.Setting("The highest rate.", least=0, most=1)] = 1.0

    def validate(self) -> None:
        if self.least > self.most:
            raise ValueError(f"least is {self.least}, above most = {self.most}; exchange them")

    def value(self, progress: float) -> float:
        return (self.least + self.most) / 2

    def rate_for(self, recall: hf.Recall, context: hf.Context) -> hf.Floats:
        return self._current(context)[None]

    def learn(self, outcome: hf.Outcome, context: hf.Context) -> None:
        fell = outcome.after.x.var(axis=0) < outcome.before.x.var(axis=0)
        drawn = context.rng.uniform(self.least, self.most, len(fell))
        context.state.set("rates", np.where(fell, self._current(context), drawn))

    def _current(self, context: hf.Context) -> hf.Floats:
        return context.state.get("rates", np.full(len(context.space), self.value(0)))


@attrs.frozen(kw_only=True)
class DeviationPitch(hf.PitchAdjuster):
    """A step of U(-1, 1) times the variable's standard deviation in the memory.

    Caveat: The equations and limits are our own, for an idea of Dai et al. (2015). Do not report the results as those
    of their algorithm.
    """

    scale: Annotated[float, hf.Setting("The bandwidth, in standard deviations.", above=0, most=100)] = 1.0

    def adjust(self, recall: hf.Recall, context: hf.Context) -> hf.Floats:
        bandwidth: hf.Floats = self.scale * recall.memory.x.std(axis=0)
        return recall.values + bandwidth * context.rng.uniform(-1, 1, recall.values.shape)
