"""The names of the `frugal` and `auto` presets, and of their strategies."""

from harmonyframe.models import ExpectedHypervolumeImprovement, GaussianProcess, LowerConfidenceBound, ParEGO
from harmonyframe.registry.registry import Registry
from harmonyframe.strategies.memory.front import FrontMemory
from harmonyframe.strategies.pitch.helped import HelpedPitch
from harmonyframe.strategies.pitch.modelled import ModelledPitch
from harmonyframe.strategies.presets.auto import AUTO
from harmonyframe.strategies.presets.frugal import FRUGAL
from harmonyframe.strategies.samplers import SmallSample


def register(registry: Registry) -> None:
    """Add this family to `registry`."""
    registry.algorithms.add("auto", AUTO)
    registry.algorithms.add("frugal", FRUGAL)
    registry.pitch_adjusters.add("modelled", ModelledPitch)
    registry.pitch_adjusters.add("helped", HelpedPitch)
    registry.surrogates.add("gaussian_process", GaussianProcess)
    registry.acquisitions.add("ehvi", ExpectedHypervolumeImprovement)
    registry.acquisitions.add("parego", ParEGO)
    registry.acquisitions.add("lcb", LowerConfidenceBound)
    registry.memories.add("front", FrontMemory)
    registry.samplers.add("small", SmallSample)
