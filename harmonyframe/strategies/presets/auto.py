"""The default, which picks a composition by the budget and the problem."""

from collections.abc import Mapping
from typing import Any, Self

import attrs
import numpy as np

from harmonyframe import Algorithm, Definition, Space
from harmonyframe.numerics import LARGEST_SYSTEM
from harmonyframe.strategies.pitch.coordinates import CoordinatePitch
from harmonyframe.strategies.pitch.helped import HelpedPitch
from harmonyframe.strategies.pitch.modelled import ModelledPitch
from harmonyframe.strategies.pitch.refinement import RefinementPitch
from harmonyframe.strategies.presets.adaptive import ADAPTIVE, SCREENED
from harmonyframe.strategies.presets.frugal import FRUGAL, STEPS
from harmonyframe.strategies.presets.memetic import GLOBAL, MEMETIC, MIXED

_MOST_VARIABLES, _MOST_ORDERED = 500, 12

# Settings change evenly between these budgets, so that no budget is much worse than a smaller one. The number of
# batches stays about the same, and with it the time that the models take.
_BATCH = {100: 1, 500: 10, 2500: 50}
_HELPERS_SHARE = {500: 1.0, 2500: 0.3}
_HELPERS_START = {500: 0.0, 2500: 0.25, 8000: 1.0}
_HELPERS_REACH = {500: 1.0, 2500: 0.15}  # long jumps can lead a whole memory into a deceptive valley

_CONSTRAINED_BATCH = {10_000: 50, 20_000: 80}  # a batch has a fixed cost in time, which is high with constraints

_AMPLE = 15_000
"""Without constraints, a shorter run loses more to searches from new samples than it gains."""

_GRADIENTS = 12
"""A local search is worth starting if the budget pays for so many gradients."""

_FEW_DISCRETE = 4
"""With more discrete variables than this, and than real ones, the search among them comes first."""

# A local search makes one step in two batches, so these are small. Only long runs can spare much for harmony search.
_MEMETIC_BATCH = {200: 1, 500: 3, 3000: 4, 10_000: 12, 100_000: 50}
_FREE_BATCH = {5: 32, 20: 20}  # at 10,000 without constraints, by variables: few need few steps, so time can be saved
_STEPS_WEIGHT = {2000: 0.0, 5000: 1.0}
_RESTART_WEIGHT = {2000: 0.0, 10_000: 0.3, 50_000: 1.0}


@attrs.frozen(kw_only=True, repr=False)
class Auto(Algorithm):
    """Picks an algorithm. It shows the settings of `adaptive`; those that are changed apply to whatever it picks."""

    _named: frozenset[str] = attrs.field(default=frozenset(), init=False, eq=False)

    def changed(self, **settings: Any) -> Self:
        variant = attrs.evolve(self, **settings)
        object.__setattr__(variant, "_named", self._named.union(settings))  # also those set to the value they show
        return variant

    def changes(self) -> dict[str, Any]:
        """The settings that the user has set."""
        shown, named = _settings(ADAPTIVE), self._named - {"batch"}
        return {name: value for name, value in _settings(self).items() if name in named or value != shown[name]}

    def fitted(self, definition: Definition, evaluations: int) -> tuple[str, Algorithm]:
        name, algorithm = _pick(definition, evaluations)
        if "batch_ratio" in (changes := self.changes()):
            changes.setdefault("batch", None)
        return name, attrs.evolve(algorithm, **changes)

    def __repr__(self) -> str:
        changes = ", ".join(f"{name}={value!r}" for name, value in self.changes().items())
        return f"hf.AUTO.changed({changes})" if changes else "hf.AUTO"


def _pick(definition: Definition, evaluations: int) -> tuple[str, Algorithm]:
    """An algorithm for the budget, with local searches around it where the problem has real variables for them."""
    name, algorithm = _for_budget(definition, evaluations)
    space = definition.space
    reals, others = int(np.count_nonzero(space.levels == 0)), int(np.count_nonzero(space.levels > 1))
    if not reals or definition.noisy or space.candidates is not None or evaluations < _GRADIENTS * (reals + 1):
        return name, algorithm
    if reals > LARGEST_SYSTEM:
        return name, algorithm.changed(pitch=CoordinatePitch(pitch=algorithm.pitch, share=0.8))
    refinement = RefinementPitch(pitch=algorithm.pitch, check_noise=definition.noisy is None)
    if len(definition.objectives) > 1:
        return name, algorithm if others > reals else _for_fronts(algorithm, refinement, definition, evaluations)
    if others > max(reals, _FEW_DISCRETE):
        return name, algorithm.changed(pitch=attrs.evolve(refinement, share=0.2, wait=0.5))
    batch = round(
        _at(evaluations, _MEMETIC_BATCH | ({} if definition.constraints else {10_000: _at(reals, _FREE_BATCH)}))
    )
    if name == "frugal":
        return name, algorithm.changed(pitch=attrs.evolve(refinement, share=0.7), batch=batch, sampler=MEMETIC.sampler)
    weights = (3.0, _at(evaluations, _STEPS_WEIGHT), _at(evaluations, _RESTART_WEIGHT))
    pitch = attrs.evolve(refinement, pitch=MIXED if others else attrs.evolve(GLOBAL, weights=weights))
    return "memetic", MEMETIC.changed(pitch=pitch, batch=batch)


def _for_fronts(
    algorithm: Algorithm, refinement: RefinementPitch, definition: Definition, evaluations: int
) -> Algorithm:
    """With several objectives: SQP to meet equalities, and in long runs coordinate search to leave a pocket."""
    if any(c.equals is not None or (c.lower is not None and c.lower == c.upper) for c in definition.constraints):
        return algorithm.changed(pitch=attrs.evolve(refinement, share=0.3))
    if algorithm is not ADAPTIVE or len(definition.objectives) > 2:
        return algorithm
    if definition.constraints:
        batch = round(_at(evaluations, _CONSTRAINED_BATCH))
        algorithm = algorithm.changed(pitch=attrs.evolve(SCREENED, rest=0.85), batch=batch)
    elif evaluations < _AMPLE:
        return algorithm
    return algorithm.changed(pitch=CoordinatePitch(pitch=algorithm.pitch, share=0.25, wait=0.1))


def _for_budget(definition: Definition, evaluations: int) -> tuple[str, Algorithm]:
    if evaluations >= max(_HELPERS_START):
        return "adaptive", ADAPTIVE
    batch = round(_at(evaluations, _BATCH))
    if not _suits_models(definition.space):
        return "adaptive", attrs.evolve(ADAPTIVE, batch=batch, sampler=FRUGAL.sampler, memory=FRUGAL.memory)
    if evaluations <= min(_HELPERS_START):
        return "frugal", attrs.evolve(FRUGAL, batch=batch)
    share, start = _at(evaluations, _HELPERS_SHARE), _at(evaluations, _HELPERS_START)
    helper = ModelledPitch(pitch=STEPS, capacity=192, rounds=2, reach=_at(evaluations, _HELPERS_REACH))
    pitch = HelpedPitch(pitch=ADAPTIVE.pitch, helper=helper, share=share, start=start)
    return "adaptive", attrs.evolve(ADAPTIVE, batch=batch, pitch=pitch, remembered=FRUGAL.remembered)


def _suits_models(space: Space) -> bool:
    """Not with very many variables, where they are slow; nor with a long order, whose neighbours they cannot see."""
    ordered = sum(order.stop - order.start for order in space.orders)
    return len(space) <= _MOST_VARIABLES and ordered <= max(_MOST_ORDERED, len(space) / 2)


def _at(count: int, table: Mapping[int, float]) -> float:
    return round(float(np.interp(count, list(table), list(table.values()))), 3)


def _settings(algorithm: Algorithm) -> dict[str, Any]:
    return {field.name.lstrip("_"): getattr(algorithm, field.name) for field in attrs.fields(Algorithm)}


AUTO: Algorithm = Auto(**_settings(ADAPTIVE))
"""The default: `frugal` up to 500 evaluations, then `adaptive` with less and less help from the models of `frugal`."""
