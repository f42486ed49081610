"""Pitch rules. They move every value; the engine applies PAR, repairs the bounds and rounds discrete variables."""

from typing import Annotated

import attrs
import numpy as np

import harmonyframe as hf


@attrs.frozen(kw_only=True)
class GaussianPitch(hf.PitchAdjuster):
    """A normally distributed step."""

    sigma: Annotated[float, hf.Setting("Standard deviation, as a share of the range.", above=0, most=1)] = 0.02

    def adjust(self, recall: hf.Recall, context: hf.Context) -> hf.Floats:
        return recall.values + self.sigma * context.rng.standard_normal(recall.values.shape)


@attrs.frozen(kw_only=True)
class LevyPitch(hf.PitchAdjuster):
    """A Lévy flight: mostly small steps, and now and then a long jump.

    Steps follow the symmetric stable law exactly. With `alpha = 1` that is Cauchy's, and with `alpha = 2` a normal
    law of variance 2.
    Reference: Chambers, Mallows and Stuck (1976), for the sampling.
    """

    scale: Annotated[float, hf.Setting("About the median step, as a share of the range.", above=0, most=1)] = 0.01
    alpha: Annotated[float, hf.Setting("The tail index: lower means more long jumps.", least=0.5, most=2)] = 1.5

    def adjust(self, recall: hf.Recall, context: hf.Context) -> hf.Floats:
        alpha, shape = self.alpha, recall.values.shape
        angle = context.rng.uniform(-np.pi / 2, np.pi / 2, shape)
        wait = np.maximum(context.rng.standard_exponential(shape), 1e-100)
        step: hf.Floats = np.sin(alpha * angle) / np.cos(angle) ** (1 / alpha)
        step *= (np.cos((1 - alpha) * angle) / wait) ** (1 / alpha - 1)
        return recall.values + self.scale * step


@attrs.frozen(kw_only=True)
class SelfAdaptivePitch(hf.PitchAdjuster):
    """Each harmony carries its own step size. A child varies that of its first donor, so good step sizes survive.

    Reference: Beyer and Schwefel (2002), log-normal self-adaptation.
    """

    sigma: Annotated[float, hf.Setting("The first step size, as a share of the range.", above=0, most=1)] = 0.1

    def adjust(self, recall: hf.Recall, context: hf.Context) -> hf.Floats:
        count, width = recall.values.shape
        sigmas = recall.memory.data.get("sigma", np.full(len(recall.memory), np.nan))
        inherited = np.nan_to_num(sigmas[recall.donors[:, 0]], nan=self.sigma)
        sigma = np.minimum(inherited * np.exp(context.rng.standard_normal(count) / np.sqrt(width)), 1.0)
        recall.attach("sigma", sigma)
        moved: hf.Floats = recall.values + sigma[:, None] * context.rng.standard_normal((count, width))
        return moved
