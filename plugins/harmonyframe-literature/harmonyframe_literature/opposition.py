"""Opposition-based learning. The opposite of a value is `lower + upper - value`, which is `1 - x` in the unit box."""

import attrs
import numpy as np

import harmonyframe as hf


@attrs.frozen(kw_only=True)
class OppositeSampler(hf.Sampler):
    """Uniform harmonies and their opposites: twice as many as the memory holds, so that the better half stays."""

    def count_for(self, size: int, context: hf.Context) -> int:
        return 2 * size

    def sample(self, count: int, context: hf.Context) -> hf.Floats:
        x = context.rng.random(((count + 1) // 2, len(context.space)))
        return np.concatenate([x, 1 - x])[:count]


@attrs.frozen(kw_only=True)
class OppositeDraw(hf.Draw):
    """A value that is not recalled is the opposite of its donor's value.

    Caveat: Drawing opposite values is our own rule and follows no single paper. It is not the generation jumping of
    Singh et al. (2014).
    """

    def draw(self, recall: hf.Recall, context: hf.Context) -> hf.Floats:
        return 1 - recall.values
