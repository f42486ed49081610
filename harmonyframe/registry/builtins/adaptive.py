"""The names of the presets `adaptive` and `memetic`, and of their strategies."""

from harmonyframe import strategies
from harmonyframe.registry.registry import Registry
from harmonyframe.strategies.level_sampler import LevelSampler
from harmonyframe.strategies.memory.scouting import ScoutingMemory
from harmonyframe.strategies.pitch.learnt_steps import LearntStepPitch
from harmonyframe.strategies.pitch.orders import ExchangePitch, InsertionPitch, ReversalPitch
from harmonyframe.strategies.pitch.segment import SegmentPitch
from harmonyframe.strategies.presets.adaptive import ADAPTIVE
from harmonyframe.strategies.presets.memetic import MEMETIC


def register(registry: Registry) -> None:
    """Add this family to `registry`."""
    registry.algorithms.add("adaptive", ADAPTIVE)
    registry.algorithms.add("memetic", MEMETIC)
    registry.donors.add("whole_harmony", strategies.WholeHarmonyDonors)
    registry.pitch_adjusters.add("single_variable", strategies.SingleVariablePitch)
    registry.pitch_adjusters.add("differential", strategies.DifferentialPitch)
    registry.pitch_adjusters.add("crossover", strategies.CrossoverPitch)
    registry.pitch_adjusters.add("local_covariance", strategies.LocalCovariancePitch)
    registry.pitch_adjusters.add("recombination", strategies.RecombinationPitch)
    registry.pitch_adjusters.add("gradient", strategies.GradientPitch)
    registry.pitch_adjusters.add("learnt_step", LearntStepPitch)
    registry.pitch_adjusters.add("segment", SegmentPitch)
    registry.pitch_adjusters.add("insertion", InsertionPitch)
    registry.pitch_adjusters.add("reversal", ReversalPitch)
    registry.pitch_adjusters.add("exchange", ExchangePitch)
    registry.pitch_adjusters.add("portfolio", strategies.PortfolioPitch)
    registry.pitch_adjusters.add("screened", strategies.ScreenedPitch)
    registry.pitch_adjusters.add("refinement", strategies.RefinementPitch)
    registry.pitch_adjusters.add("coordinate", strategies.CoordinatePitch)
    registry.pitch_adjusters.add("covariance", strategies.CovariancePitch)
    registry.pitch_adjusters.add("restart", strategies.RestartPitch)
    registry.memories.add("growing", strategies.GrowingMemory)
    registry.memories.add("scouting", ScoutingMemory)
    registry.samplers.add("level", LevelSampler)
    registry.crowdings.add("hypervolume", strategies.HypervolumePruning)
    registry.crowdings.add("density", strategies.DensityPruning)
