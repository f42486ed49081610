"""More strategies for harmonyframe, each a short model of an interface or of a way to extend the search."""

import harmonyframe as hf
from harmonyframe_extras.algorithms import ISLANDS, NELDER_MEAD, SHRINKING, TRACKING
from harmonyframe_extras.crowding import NearestNeighbourCrowding
from harmonyframe_extras.dynamic import FDA1, TrackingMemory, TrackingPitch
from harmonyframe_extras.islands import IslandDonors, IslandMemory
from harmonyframe_extras.memetic import NelderMeadPitch
from harmonyframe_extras.memory import EpsilonArchive
from harmonyframe_extras.orders import OrOptPitch
from harmonyframe_extras.pitch import GaussianPitch, LevyPitch, SelfAdaptivePitch
from harmonyframe_extras.ranking import EpsilonDominance
from harmonyframe_extras.truss import FourBarTruss

__all__ = [
    "FDA1",
    "ISLANDS",
    "NELDER_MEAD",
    "SHRINKING",
    "TRACKING",
    "EpsilonArchive",
    "EpsilonDominance",
    "FourBarTruss",
    "GaussianPitch",
    "IslandDonors",
    "IslandMemory",
    "LevyPitch",
    "NearestNeighbourCrowding",
    "NelderMeadPitch",
    "OrOptPitch",
    "SelfAdaptivePitch",
    "TrackingMemory",
    "TrackingPitch",
]


@hf.hookimpl
def harmonyframe_register(registry: hf.Registry) -> None:
    """Give each class and composition the name that configs use."""
    registry.pitch_adjusters.add("gaussian", GaussianPitch)
    registry.pitch_adjusters.add("levy", LevyPitch)
    registry.pitch_adjusters.add("self_adaptive", SelfAdaptivePitch)
    registry.pitch_adjusters.add("nelder_mead", NelderMeadPitch)
    registry.pitch_adjusters.add("or_opt", OrOptPitch)
    registry.pitch_adjusters.add("tracking", TrackingPitch)
    registry.rankings.add("epsilon_dominance", EpsilonDominance)
    registry.crowdings.add("nearest_neighbour", NearestNeighbourCrowding)
    registry.memories.add("epsilon_archive", EpsilonArchive)
    registry.memories.add("island", IslandMemory)
    registry.memories.add("tracking", TrackingMemory)
    registry.donors.add("island", IslandDonors)
    registry.problems.add("four_bar_truss", FourBarTruss)
    registry.problems.add("fda1", FDA1)
    registry.algorithms.add("islands", ISLANDS)
    registry.algorithms.add("nelder_mead_hs", NELDER_MEAD)
    registry.algorithms.add("shrinking", SHRINKING)
    registry.algorithms.add("tracking", TRACKING)
