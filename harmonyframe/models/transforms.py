"""Output transforms: monotone changes of scale that make an output easier to model (Snelson et al. 2004)."""

import attrs
import numpy as np

from harmonyframe import Floats, Ints
from harmonyframe.models.whitening import whitener
from harmonyframe.numerics import product, squared_gaps

_PLAIN_BONUS = 3.0
"""By how much the log likelihood of a transform must beat that of the output as it is, since several are tried."""

_FEWEST_ROWS, _MOST_ROWS = 4, 96
"""Fewer values say nothing about their scale, and more would cost more than a fit."""

_JUDGES = ((1e-4, 0.3, 1e-8), (1.0, 0.3, 1e-6), (1.0, 2.0, 1e-2))
"""The kernel's weight, its inverse squared length scale and the noise: nearly a polynomial, smooth, and rough."""

_WIDTHS, _WIDTHS_ABOUT_ZERO = (0.1, 0.5), (0.02, 0.5)
"""The quantiles of the distances from the origin that are tried as widths. Objectives often close in on zero."""


@attrs.frozen
class Arcsinh:
    """arcsinh((y - origin) / width): straight within a width of the origin, and a logarithm beyond it.

    A width of 0 leaves the output as it is.
    """

    origin: float = 0.0
    width: float = 0.0

    def __call__(self, y: Floats) -> Floats:
        """The transformed values."""
        return np.arcsinh((y - self.origin) / self.width) if self.width else y

    def inverse(self, z: Floats) -> Floats:
        """The values that are transformed to `z`."""
        return self.origin + self.width * np.sinh(z.clip(-250, 250)) if self.width else z

    def slope(self, y: Floats) -> Floats:
        """The derivative at `y`, which is the factor on a small error."""
        return 1 / np.hypot(self.width, y - self.origin) if self.width else np.ones(len(y))


def likeliest_transform(x: Floats, y: Floats, *, is_margin: bool = False) -> Arcsinh:
    """The transform under which `y` (n,), which varies and lies in [-1, 1], is most like a smooth function of `x`.

    The judges are three fixed Gaussian processes, and the likelihood includes the Jacobian, as in Box and Cox (1964).
    `is_margin` says that `y` is the margin of a limit.
    """
    rows, one_sign = _untied(y)[-_MOST_ROWS:], np.abs(y).min() > 1e-200 and not y.min() < 0 < y.max()
    logarithm = [Arcsinh(0.0, float(np.abs(y).min()) / 1e6)] if one_sign else []
    if len(rows) < _FEWEST_ROWS:
        return Arcsinh()
    x, y = x[rows], y[rows]
    transforms = [Arcsinh(), *logarithm, *_candidates(y, is_margin)]
    z = np.array([transform(y) for transform in transforms])
    z -= z.mean(axis=1, keepdims=True)
    jacobian = [_PLAIN_BONUS] + [np.log(transform.slope(y)).sum() for transform in transforms[1:]]
    centred = 2 * x - 1
    terms = np.concatenate([centred, centred**2], axis=1)
    trend, gaps = 1 + product(terms, terms) / x.shape[1], squared_gaps(centred, centred) / x.shape[1]
    best = np.full(len(transforms), -np.inf)
    for weight, relevance, noise in _JUDGES:
        factor = whitener(trend + weight / (1 + relevance * gaps), noise)
        misfit = (product(z, factor) ** 2).sum(axis=1) + 1e-300
        best = np.maximum(best, np.log(factor.diagonal()).sum() - len(y) / 2 * np.log(misfit))
    return transforms[int((best + jacobian).argmax())]


def _untied(y: Floats) -> Ints:
    """One row for each value, since the likelihood of a repeated value has no bound as a transform closes in on it.

    Values that are zero but for rounding, far below all others, count as one.
    """
    sizes = np.sort(np.abs(y))
    rounding = sizes[:-1][(sizes[:-1] < 1e-14) & (sizes[1:] > 1e-7)].max(initial=0.0)
    return np.sort(np.unique(np.where(np.abs(y) <= rounding, 0.0, y), return_index=True)[1])


def _candidates(y: Floats, is_margin: bool) -> list[Arcsinh]:
    """Transforms about zero, and about the lowest value. No width is so small that it would single out one value."""
    transforms = []
    for origin in (0.0, float(y.min())):
        sizes = np.sort(np.abs(y - origin))
        sizes = sizes[1:][sizes[1:] > 1e-100]
        if len(sizes):
            shares = _WIDTHS if is_margin or origin else _WIDTHS_ABOUT_ZERO
            transforms += [Arcsinh(origin, float(sizes[int(share * len(sizes))])) for share in shares]
    return transforms
