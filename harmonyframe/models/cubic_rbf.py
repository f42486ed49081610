"""A small interpolating model of the objectives and constraints."""

import numpy as np

from harmonyframe import Floats, Ints
from harmonyframe.numerics import product, squared_gaps

_RIDGE = 1e-6
_SLOPE = 100.0
_CURVATURE = 10.0
"""The weights of the trend's linear and quadratic terms against the radial ones.

They are large so that a linear or quadratic limit is modelled almost exactly, which an equality needs.
"""

_OUTLIER = 3.0
_LARGEST = float(np.finfo(np.float64).max)


class CubicRBF:
    """A model through the values `y` (n, k) at `x` (n, d), for 1 <= n <= `algebra.LARGEST_SYSTEM`.

    It is a cubic radial basis function plus a trend that is quadratic in each variable. A small ridge lets it take
    repeated points, and fewer points than variables. Far outliers of `y`, such as penalty values, are pulled in
    first. Reference: Regis and Shoemaker (2007).

    Attributes:
        radius: The root mean square distance of `x` from its centre.
    """

    def __init__(self, x: Floats, y: Floats) -> None:
        count = len(x)
        self._centre = x.sum(axis=0) / count
        offsets = x - self._centre
        variance = np.einsum("nd,nd->d", offsets, offsets) / count + 1e-18
        self._deviation, self.radius = np.sqrt(variance), float(np.sqrt(variance.sum()))
        self._points = offsets / self.radius

        low, high = np.sort(y, axis=0)[[count // 10, -1 - count // 10]] / 2  # halved, so that no range overflows
        self._low, self._extent = low, np.where(high > low, high - low, 1.0)
        with np.errstate(over="ignore"):
            targets = ((y / 2 - low) / self._extent).clip(-_OUTLIER, 1 + _OUTLIER)
        trend = self._trend(offsets)
        system = self._kernel(offsets)
        system += product(trend, trend)
        system.flat[:: count + 1] += _RIDGE
        try:
            self._weights = np.linalg.solve(system, targets).T
        except np.linalg.LinAlgError:
            self._weights = np.zeros_like(targets.T)
        self._coefficients = product(self._weights, trend.T)

    def predict(self, queries: Floats) -> Floats:
        """(q, k) values at `queries` (q, d). One beyond the range of floats is the largest float."""
        offsets = queries - self._centre
        scaled = product(self._kernel(offsets), self._weights) + product(self._trend(offsets), self._coefficients)
        with np.errstate(over="ignore"):
            values: Floats = 2 * (self._low + self._extent * scaled)
        return values.clip(-_LARGEST, _LARGEST)

    def tangents(self, queries: Floats, columns: Ints) -> tuple[Floats, Floats]:
        """For the `columns` (q, c) of each of `queries` (q, d): where the linearised value is zero.

        Gives unit normals (q, c, d), along which the value rises, and how far (q, c) each query lies beyond its zero.
        """
        variables, offsets = queries.shape[1], queries - self._centre
        units = offsets / self.radius
        distances, weights = np.sqrt(squared_gaps(units, self._points))[:, None], self._weights[columns]
        coefficients, pull = self._coefficients[columns], weights * distances
        values = (pull * distances**2).sum(axis=2) + np.einsum("qcj,qj->qc", coefficients, self._trend(offsets))
        linear, quadratic = coefficients[..., 1 : 1 + variables], coefficients[..., 1 + variables :]
        slopes = (_SLOPE * linear + 2 * _CURVATURE * quadratic * (offsets / self._deviation)[:, None]) / self._deviation
        slopes += 3 / self.radius * (pull.sum(axis=2, keepdims=True) * units[:, None] - pull @ self._points)
        lengths = np.sqrt(np.einsum("qcd,qcd->qc", slopes, slopes)) + 1e-30
        with np.errstate(over="ignore"):
            beyond = (values + (self._low / self._extent)[columns]) / lengths
        return slopes / lengths[..., None], beyond.clip(-10.0, 10.0)

    def _kernel(self, offsets: Floats) -> Floats:
        squares = squared_gaps(offsets / self.radius, self._points)
        squares *= np.sqrt(squares)
        return squares

    def _trend(self, offsets: Floats) -> Floats:
        standard = offsets / self._deviation
        constant = np.full((len(offsets), 1), _SLOPE)
        return np.concatenate([constant, _SLOPE * standard, _CURVATURE * standard * standard], axis=1)
