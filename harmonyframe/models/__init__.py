"""Surrogate models, output transforms, acquisition functions and their optimiser."""

from harmonyframe.interfaces.surrogate import Replicates
from harmonyframe.models.cubic_rbf import CubicRBF
from harmonyframe.models.features import features
from harmonyframe.models.gaussian_process import GaussianProcess

__all__ = ["CubicRBF", "GaussianProcess", "Replicates", "features"]
