"""The composition for one objective: harmony search with local searches."""

from harmonyframe import Algorithm
from harmonyframe.strategies.pitch.covariance import CovariancePitch
from harmonyframe.strategies.pitch.mixing import CrossoverPitch, DifferentialPitch, RecombinationPitch
from harmonyframe.strategies.pitch.portfolio import PortfolioPitch
from harmonyframe.strategies.pitch.refinement import RefinementPitch
from harmonyframe.strategies.pitch.restarts import RestartPitch
from harmonyframe.strategies.pitch.single_variable import SingleVariablePitch
from harmonyframe.strategies.presets.adaptive import SCREENED
from harmonyframe.strategies.presets.frugal import FRUGAL
from harmonyframe.strategies.samplers import SmallSample

_HARMONY_SEARCH = PortfolioPitch(
    rules=(
        SingleVariablePitch(),
        CrossoverPitch(locality=0.0),
        DifferentialPitch(locality=0.0),
        DifferentialPitch(factors=(0.5, 1.0), share=0.15, locality=0.0),
        RecombinationPitch(),
    ),
    by_batch=True,
)

GLOBAL = PortfolioPitch(
    rules=(CovariancePitch(), SingleVariablePitch(), RestartPitch(pitch=_HARMONY_SEARCH)),
    weights=(3.0, 1.0, 0.3),
    by_batch=True,
)

MIXED = PortfolioPitch(rules=(CovariancePitch(), RestartPitch(pitch=SCREENED)), weights=(1.0, 3.0), by_batch=True)
"""In the place of `GLOBAL` where some variables are discrete, which the rules of `adaptive` move best."""

MEMETIC: Algorithm = FRUGAL.changed(
    batch=12,
    pitch=RefinementPitch(pitch=GLOBAL, check_noise=True),
    sampler=SmallSample(centre=True),
    remembered=100,
)
"""Ours, for one objective and real variables: SQP, CMA-ES and a restarted harmony search share the evaluations."""
