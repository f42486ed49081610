"""Bayesian optimisation in parts: surrogates, output transforms, acquisition functions and their optimiser."""

from harmonyframe.interfaces.surrogate import Replicates
from harmonyframe.models.acquisitions import ExpectedHypervolumeImprovement, LowerConfidenceBound, ParEGO
from harmonyframe.models.cubic_rbf import CubicRBF
from harmonyframe.models.features import features
from harmonyframe.models.gaussian_process import GaussianProcess
from harmonyframe.models.optimiser import AcquisitionOptimiser, likeliest_feasible
from harmonyframe.models.posterior import Posterior, PosteriorForecast
from harmonyframe.models.transforms import Arcsinh, likeliest_transform

__all__ = [
    "AcquisitionOptimiser",
    "Arcsinh",
    "CubicRBF",
    "ExpectedHypervolumeImprovement",
    "GaussianProcess",
    "LowerConfidenceBound",
    "ParEGO",
    "Posterior",
    "PosteriorForecast",
    "Replicates",
    "features",
    "likeliest_feasible",
    "likeliest_transform",
]
