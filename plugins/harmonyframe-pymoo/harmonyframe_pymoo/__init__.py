"""pymoo's problems and algorithms in harmonyframe. pymoo itself is imported on first use."""

import harmonyframe as hf
from harmonyframe_pymoo.baselines import AGEMOEA2, GDE3, MOEAD, NSGA2, NSGA3, SMSEMOA
from harmonyframe_pymoo.problem import PymooProblem

__all__ = ["AGEMOEA2", "GDE3", "MOEAD", "NSGA2", "NSGA3", "SMSEMOA", "PymooProblem"]


@hf.hookimpl
def harmonyframe_register(registry: hf.Registry) -> None:
    """Offer the problem `pymoo` and the baselines."""
    registry.problems.add("pymoo", PymooProblem)
    registry.baselines.add("nsga2", NSGA2)
    registry.baselines.add("nsga3", NSGA3)
    registry.baselines.add("sms_emoa", SMSEMOA)
    registry.baselines.add("age_moea2", AGEMOEA2)
    registry.baselines.add("moead", MOEAD)
    registry.baselines.add("gde3", GDE3)
