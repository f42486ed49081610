"""Compositions of the strategies in this package. They show what can be built, and are not tuned."""

import harmonyframe as hf
from harmonyframe.strategies import (
    CrossoverPitch,
    DifferentialPitch,
    Linear,
    PortfolioPitch,
    SingleVariablePitch,
    TruncatingMemory,
)
from harmonyframe_extras.dynamic import TrackingMemory, TrackingPitch
from harmonyframe_extras.islands import IslandDonors, IslandMemory
from harmonyframe_extras.memetic import NelderMeadPitch
from harmonyframe_extras.pitch import GaussianPitch

_STEPS = PortfolioPitch(rules=(SingleVariablePitch(), CrossoverPitch(), DifferentialPitch()))

ISLANDS = hf.MOHSG.changed(size=100, pitch=GaussianPitch(), memory=IslandMemory(), donors=IslandDonors())
"""Four islands in a ring."""

NELDER_MEAD = hf.ADAPTIVE.changed(size=20, batch=1, pitch=NelderMeadPitch(pitch=_STEPS))
"""A memetic search. The simplex method asks for one design at a time, so a batch has one."""

SHRINKING = hf.ADAPTIVE.changed(
    size=Linear(start=100, end=10), batch=Linear(start=50, end=5), memory=TruncatingMemory()
)
"""The linear reduction of the population that L-SHADE has (Tanabe and Fukunaga, 2014)."""

TRACKING = hf.ADAPTIVE.changed(size=40, pitch=TrackingPitch(pitch=_STEPS), memory=TrackingMemory())
"""For a problem that changes. Its result is the memory, since the best of all evaluations would be out of date."""
