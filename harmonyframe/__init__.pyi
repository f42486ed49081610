"""The public names. `__init__.py` reads this file, and imports each of them when it is first used."""

from . import analysis, config, evaluation, models, numerics, problems, strategies, study
from .algorithm import Algorithm
from .analysis.model import Model, ModelQuality, Prediction
from .core.answers import Answers
from .core.arrays import Bools, Floats, Ints
from .core.context import Context, State
from .core.definition import Constraint, Definition, Objective
from .core.errors import (
    ConfigError,
    EvaluationError,
    EvaluationFailure,
    HarmonyError,
    InputError,
    StorageError,
    StrategyError,
)
from .core.harmonies import Evidence, Harmonies, Lineage, Origin, Outcome, RankedHarmonies, Recall, Survivors
from .core.needs import Needs
from .core.result import Failure, Result, Snapshot, Solutions
from .core.seeds import evaluation_number, evaluation_seed
from .core.setting_types import Setting
from .core.version import __version__
from .interfaces.acquisition import Acquisition, Utility
from .interfaces.baseline import Baseline
from .interfaces.constraint_handler import ConstraintHandler
from .interfaces.crowding import Crowding
from .interfaces.donors import Donors
from .interfaces.draw import Draw
from .interfaces.evaluator import Evaluator, Outage, WorkerLost
from .interfaces.indicator import Approximation, Indicator
from .interfaces.memory import Memory
from .interfaces.pitch_adjuster import PitchAdjuster
from .interfaces.problem import Problem
from .interfaces.ranking import Ranking
from .interfaces.repair import Repair
from .interfaces.sampler import Sampler
from .interfaces.schedule import Schedule
from .interfaces.stop import Status, Stop
from .interfaces.surrogate import Forecast, Surrogate
from .problems.function import FunctionProblem
from .problems.laboratory import LaboratoryProblem
from .problems.program import ProgramProblem, Reading
from .registry.discovery import load_registry
from .registry.registry import Registry, hookimpl
from .runs.execute import run
from .runs.fitting import fit_model
from .runs.lookup import get_algorithm, get_problem
from .runs.optimize import optimize
from .runs.search import Search, Trial
from .space.encoding import Space
from .space.variables import Binary, Catalogue, Choice, Integer, Permutation, Real, Subset, Value, Variable
from .storage.evaluations import Evaluations, load_evaluations
from .storage.results import load_result, save_result
from .strategies.presets.adaptive import ADAPTIVE
from .strategies.presets.auto import AUTO
from .strategies.presets.frugal import FRUGAL
from .strategies.presets.niching import NICHING
from .strategies.presets.paper import MOHS2, MOHS3, MOHSG

__all__ = [
    "ADAPTIVE",
    "AUTO",
    "FRUGAL",
    "MOHS2",
    "MOHS3",
    "MOHSG",
    "NICHING",
    "Acquisition",
    "Algorithm",
    "Answers",
    "Approximation",
    "Baseline",
    "Binary",
    "Bools",
    "Catalogue",
    "Choice",
    "ConfigError",
    "Constraint",
    "ConstraintHandler",
    "Context",
    "Crowding",
    "Definition",
    "Donors",
    "Draw",
    "EvaluationError",
    "EvaluationFailure",
    "Evaluations",
    "Evaluator",
    "Evidence",
    "Failure",
    "Floats",
    "Forecast",
    "FunctionProblem",
    "Harmonies",
    "HarmonyError",
    "Indicator",
    "InputError",
    "Integer",
    "Ints",
    "LaboratoryProblem",
    "Lineage",
    "Memory",
    "Model",
    "ModelQuality",
    "Needs",
    "Objective",
    "Origin",
    "Outage",
    "Outcome",
    "Permutation",
    "PitchAdjuster",
    "Prediction",
    "Problem",
    "ProgramProblem",
    "RankedHarmonies",
    "Ranking",
    "Reading",
    "Real",
    "Recall",
    "Registry",
    "Repair",
    "Result",
    "Sampler",
    "Schedule",
    "Search",
    "Setting",
    "Snapshot",
    "Solutions",
    "Space",
    "State",
    "Status",
    "Stop",
    "StorageError",
    "StrategyError",
    "Subset",
    "Surrogate",
    "Survivors",
    "Trial",
    "Utility",
    "Value",
    "Variable",
    "WorkerLost",
    "__version__",
    "analysis",
    "config",
    "evaluation",
    "evaluation_number",
    "evaluation_seed",
    "fit_model",
    "get_algorithm",
    "get_problem",
    "hookimpl",
    "load_evaluations",
    "load_registry",
    "load_result",
    "models",
    "numerics",
    "optimize",
    "problems",
    "run",
    "save_result",
    "strategies",
    "study",
]
