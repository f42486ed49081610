"""Comparing algorithms: problems by algorithms by seeds, scored, tested and reported.

```python
from harmonyframe.study import Study, run_study

comparison = run_study(Study(problems=["p2", "zdt1"], algorithms=["mohs2", "mohsg"], seeds=10), "results")
print(comparison.verdict())
```
"""

from pathlib import Path

from harmonyframe.study.comparison import Comparison, load_comparison
from harmonyframe.study.execute import run_study
from harmonyframe.study.loader import load_study
from harmonyframe.study.plan import Case, Study
from harmonyframe.study.statistics import Difference
from harmonyframe.study.tuner import Tuned, run_tuning
from harmonyframe.study.tuning import Tuning, load_tuning

PAPER = Path(__file__).with_name("paper.toml")
"""The study file of `harmonyframe reproduce`."""

__all__ = [
    "PAPER",
    "Case",
    "Comparison",
    "Difference",
    "Study",
    "Tuned",
    "Tuning",
    "load_comparison",
    "load_study",
    "load_tuning",
    "run_study",
    "run_tuning",
]
