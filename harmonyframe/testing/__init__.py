"""Contract suites for plugin authors. Subclass one in a pytest file, and give it your strategy.

```python
from harmonyframe.testing import PitchAdjusterContract


class TestCauchy(PitchAdjusterContract):
    strategy = CauchyPitch(scale=0.05)
```

Each rule is one test. To waive a rule, override its method.
"""

from harmonyframe.testing.problem import ProblemContract
from harmonyframe.testing.strategies import (
    AcquisitionContract,
    AlgorithmContract,
    ConstraintHandlerContract,
    CrowdingContract,
    DonorsContract,
    DrawContract,
    MemoryContract,
    PitchAdjusterContract,
    RankingContract,
    RepairContract,
    SamplerContract,
    ScheduleContract,
    SurrogateContract,
)

__all__ = [
    "AcquisitionContract",
    "AlgorithmContract",
    "ConstraintHandlerContract",
    "CrowdingContract",
    "DonorsContract",
    "DrawContract",
    "MemoryContract",
    "PitchAdjusterContract",
    "ProblemContract",
    "RankingContract",
    "RepairContract",
    "SamplerContract",
    "ScheduleContract",
    "SurrogateContract",
]
