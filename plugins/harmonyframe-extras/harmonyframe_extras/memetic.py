"""A local search from scipy, as a pitch rule."""

from collections.abc import Callable
from typing import Annotated

import attrs
import numpy as np

import harmonyframe as hf
from harmonyframe.strategies import Episode, SequentialPitch

_WORST = 1e100
"""The cost of a design that failed or is infeasible. With infinity, scipy would warn."""


@attrs.frozen(kw_only=True)
class NelderMeadPitch(SequentialPitch):
    """Polishes the real variables of the best harmony with the simplex method. It needs `hmcr = 1` and `par = 1`.

    Reference: Nelder and Mead (1965).
    """

    calls: Annotated[int, hf.Setting("The most evaluations of one local search.", least=2, most=1000)] = 100

    def search(self, episode: Episode, evaluate: Callable[[hf.Floats], hf.Evidence]) -> None:
        from scipy.optimize import minimize  # here, because every command imports every plugin

        def cost(values: hf.Floats) -> float:
            x = episode.start.copy()
            x[real] = values
            answer = evaluate(x)
            return _WORST if answer.failed[0] or (answer.g > 0).any() else float(answer.f[0] @ episode.weights)

        if len(real := np.flatnonzero(episode.real)):
            bounds = [(0, 1)] * len(real)
            minimize(cost, episode.start[real], method="Nelder-Mead", bounds=bounds, options={"maxfev": self.calls})
