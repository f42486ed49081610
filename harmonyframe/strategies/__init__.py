"""The built-in strategies, for composing algorithms in Python."""

from harmonyframe.models import GaussianProcess
from harmonyframe.strategies.constraints import EpsilonConstraint, FeasibilityFirst, Penalty
from harmonyframe.strategies.crowding.closest_pair import ClosestPairPruning
from harmonyframe.strategies.crowding.density import DensityPruning
from harmonyframe.strategies.crowding.distance import GenotypeCrowding, NoCrowding, PhenotypeCrowding
from harmonyframe.strategies.crowding.hypervolume import HypervolumePruning
from harmonyframe.strategies.donors import IsolatedDonors, PerVariableDonors, WholeHarmonyDonors
from harmonyframe.strategies.level_sampler import LevelSampler
from harmonyframe.strategies.memory.front import FrontMemory
from harmonyframe.strategies.memory.growing import GrowingMemory
from harmonyframe.strategies.memory.niche import NicheMemory
from harmonyframe.strategies.memory.scouting import ScoutingMemory
from harmonyframe.strategies.memory.truncating import TruncatingMemory
from harmonyframe.strategies.pitch.coordinates import CoordinatePitch
from harmonyframe.strategies.pitch.covariance import CovariancePitch
from harmonyframe.strategies.pitch.gradient import GradientPitch
from harmonyframe.strategies.pitch.helped import HelpedPitch
from harmonyframe.strategies.pitch.learnt_steps import LearntStepPitch
from harmonyframe.strategies.pitch.mixing import (
    CrossoverPitch,
    DifferentialPitch,
    LocalCovariancePitch,
    RecombinationPitch,
)
from harmonyframe.strategies.pitch.modelled import ModelledPitch
from harmonyframe.strategies.pitch.neighbour import NeighbourGaussianPitch, NeighbourLinePitch
from harmonyframe.strategies.pitch.orders import ExchangePitch, InsertionPitch, ReversalPitch
from harmonyframe.strategies.pitch.paper import (
    FixedPitch,
    GenotypePitch,
    GlobalBestPitch,
    MahdaviPitch,
    PortillaFloresPitch,
    WangHuangPitch,
)
from harmonyframe.strategies.pitch.portfolio import PortfolioPitch
from harmonyframe.strategies.pitch.refinement import RefinementPitch
from harmonyframe.strategies.pitch.restarts import RestartPitch
from harmonyframe.strategies.pitch.screened import ScreenedPitch
from harmonyframe.strategies.pitch.segment import SegmentPitch
from harmonyframe.strategies.pitch.sequential import Episode, SequentialPitch
from harmonyframe.strategies.pitch.single_variable import SingleVariablePitch
from harmonyframe.strategies.pitch.specialist import SpecialistPitch
from harmonyframe.strategies.ranking.dominator_count import DominatorCount
from harmonyframe.strategies.ranking.pareto import ParetoRanking
from harmonyframe.strategies.repairs import Clip, Redraw, Reflect
from harmonyframe.strategies.samplers import LatinHypercube, SmallSample, UniformSampler
from harmonyframe.strategies.schedules import Constant, Exponential, Linear
from harmonyframe.strategies.stops import Stagnation, TimeLimit

__all__ = [
    "Clip",
    "ClosestPairPruning",
    "Constant",
    "CoordinatePitch",
    "CovariancePitch",
    "CrossoverPitch",
    "DensityPruning",
    "DifferentialPitch",
    "DominatorCount",
    "Episode",
    "EpsilonConstraint",
    "ExchangePitch",
    "Exponential",
    "FeasibilityFirst",
    "FixedPitch",
    "FrontMemory",
    "GaussianProcess",
    "GenotypeCrowding",
    "GenotypePitch",
    "GlobalBestPitch",
    "GradientPitch",
    "GrowingMemory",
    "HelpedPitch",
    "HypervolumePruning",
    "InsertionPitch",
    "IsolatedDonors",
    "LatinHypercube",
    "LearntStepPitch",
    "LevelSampler",
    "Linear",
    "LocalCovariancePitch",
    "MahdaviPitch",
    "ModelledPitch",
    "NeighbourGaussianPitch",
    "NeighbourLinePitch",
    "NicheMemory",
    "NoCrowding",
    "ParetoRanking",
    "Penalty",
    "PerVariableDonors",
    "PhenotypeCrowding",
    "PortfolioPitch",
    "PortillaFloresPitch",
    "RecombinationPitch",
    "Redraw",
    "RefinementPitch",
    "Reflect",
    "RestartPitch",
    "ReversalPitch",
    "ScoutingMemory",
    "ScreenedPitch",
    "SegmentPitch",
    "SequentialPitch",
    "SingleVariablePitch",
    "SmallSample",
    "SpecialistPitch",
    "Stagnation",
    "TimeLimit",
    "TruncatingMemory",
    "UniformSampler",
    "WangHuangPitch",
    "WholeHarmonyDonors",
]
