"""The inverse Cholesky factor of a covariance, with the same bits for any number of BLAS threads."""

import numpy as np

from harmonyframe import Floats
from harmonyframe.numerics import LARGEST_SYSTEM, product

_TILED = 512
"""Larger systems are left to BLAS and its threads, since tiles would take three times as long."""


def whitener(covariance: Floats, noise: float | Floats) -> Floats:
    """The lower triangular W for which W (covariance + noise I) W' = I. Noise is added until that can be factorised."""
    noise = noise + 1e-13 * float(covariance.diagonal().max())
    while True:
        matrix = covariance.copy()
        matrix.flat[:: len(matrix) + 1] += noise
        try:
            return _inverse_factor(matrix)
        except np.linalg.LinAlgError:
            noise = np.maximum(noise, 100 * np.min(noise))


def _inverse_factor(matrix: Floats) -> Floats:
    from scipy.linalg import lapack

    if len(matrix) <= LARGEST_SYSTEM:
        upper, failed = lapack.dpotrf(matrix.T)
        if failed:
            raise np.linalg.LinAlgError
        inverse: Floats = lapack.dtrtri(upper, overwrite_c=True)[0].T
        return inverse
    half, inverse = len(matrix) // 2, np.zeros(matrix.shape)
    inverse[:half, :half] = first = _inverse_factor(matrix[:half, :half])
    times = product if len(matrix) <= _TILED else lambda a, b: a @ b.T
    below = times(matrix[half:, :half], first)
    inverse[half:, half:] = second = _inverse_factor(matrix[half:, half:] - times(below, below))
    inverse[half:, :half] = -times(second, times(first.T, below))
    return inverse
