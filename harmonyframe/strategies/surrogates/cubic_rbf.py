"""Moved to `harmonyframe.models`."""

from harmonyframe.models.cubic_rbf import CubicRBF as Surrogate

__all__ = ["Surrogate"]
