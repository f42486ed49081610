"""Other libraries' test suites and optimisers in harmonyframe. Each library is imported on first use."""

import harmonyframe as hf
from harmonyframe_benchmarks.bayesian import QLogNEHVI
from harmonyframe_benchmarks.cma_es import CMAES
from harmonyframe_benchmarks.coco import CocoProblem
from harmonyframe_benchmarks.jmetal import JMetalProblem

__all__ = ["CMAES", "CocoProblem", "JMetalProblem", "QLogNEHVI"]


@hf.hookimpl
def harmonyframe_register(registry: hf.Registry) -> None:
    """Offer the problems and the baselines."""
    registry.problems.add("jmetal", JMetalProblem)
    registry.problems.add("coco", CocoProblem)
    registry.baselines.add("cma_es", CMAES)
    registry.baselines.add("qlognehvi", QLogNEHVI)
