"""The composition that gives the best front for its evaluations."""

from harmonyframe import Algorithm
from harmonyframe.strategies.constraints import FeasibilityFirst
from harmonyframe.strategies.crowding.hypervolume import HypervolumePruning
from harmonyframe.strategies.donors import WholeHarmonyDonors
from harmonyframe.strategies.level_sampler import LevelSampler
from harmonyframe.strategies.memory.growing import GrowingMemory
from harmonyframe.strategies.memory.scouting import ScoutingMemory
from harmonyframe.strategies.pitch.gradient import GradientPitch
from harmonyframe.strategies.pitch.learnt_steps import LearntStepPitch
from harmonyframe.strategies.pitch.mixing import (
    CrossoverPitch,
    DifferentialPitch,
    LocalCovariancePitch,
    RecombinationPitch,
)
from harmonyframe.strategies.pitch.orders import ExchangePitch, InsertionPitch, ReversalPitch
from harmonyframe.strategies.pitch.portfolio import PortfolioPitch
from harmonyframe.strategies.pitch.screened import ScreenedPitch
from harmonyframe.strategies.pitch.segment import SegmentPitch
from harmonyframe.strategies.pitch.single_variable import SingleVariablePitch
from harmonyframe.strategies.ranking.pareto import ParetoRanking
from harmonyframe.strategies.repairs import Clip

_RULES = (
    SingleVariablePitch(),
    CrossoverPitch(),
    DifferentialPitch(),
    DifferentialPitch(factors=(0.5, 1.0), share=0.15, locality=0.0),
    LocalCovariancePitch(),
    RecombinationPitch(),
    GradientPitch(),
)
_WEIGHTS = (2.0, 2.0, 1.0, 1.0, 1.0, 1.0, 0.25)  # a gradient step pays on few problems, and there it soon earns more
_SPECIALISTS = (LearntStepPitch(), SegmentPitch(), InsertionPitch(), ReversalPitch(), ExchangePitch())

SCREENED: ScreenedPitch = ScreenedPitch(
    pitch=PortfolioPitch(rules=_RULES, weights=_WEIGHTS, specialists=_SPECIALISTS),
    leaps=0.25,
    retries=2,
    most_discrete=20,
)

ADAPTIVE: Algorithm = Algorithm(
    size=100,
    batch_ratio=0.5,
    hmcr=1.0,
    par=1.0,
    pitch=SCREENED,
    ranking=ParetoRanking(),
    crowding=HypervolumePruning(),
    memory=GrowingMemory(per_discrete=20, memory=ScoutingMemory()),
    donors=WholeHarmonyDonors(ends=0.15),
    repair=Clip(),
    sampler=LevelSampler(),
    constraints=FeasibilityFirst(),
    remembered=200,  # so that it notices when replicates differ
    avoid_repeats=20_000,
)
"""Ours, for thousands of evaluations: a portfolio of pitch rules that learns, screened by a cheap model."""
