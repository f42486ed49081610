"""Moved to `harmonyframe.models`."""

from harmonyframe.models.gaussian_process import GaussianProcess

__all__ = ["GaussianProcess"]
