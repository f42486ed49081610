"""The contracts of single strategies: one for each interface that a composition holds."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Generic, TypeVar

import attrs

from harmonyframe.algorithm import Algorithm
from harmonyframe.core.definition import Constraint
from harmonyframe.core.settings import Strategy
from harmonyframe.interfaces.acquisition import Acquisition
from harmonyframe.interfaces.constraint_handler import ConstraintHandler
from harmonyframe.interfaces.crowding import Crowding
from harmonyframe.interfaces.donors import Donors
from harmonyframe.interfaces.draw import Draw
from harmonyframe.interfaces.memory import Memory
from harmonyframe.interfaces.pitch_adjuster import PitchAdjuster
from harmonyframe.interfaces.ranking import Ranking
from harmonyframe.interfaces.repair import Repair
from harmonyframe.interfaces.sampler import Sampler
from harmonyframe.interfaces.schedule import Schedule
from harmonyframe.interfaces.surrogate import Surrogate
from harmonyframe.strategies.presets.paper import MOHSG
from harmonyframe.testing.checks import require
from harmonyframe.testing.rules import Rules
from harmonyframe.testing.scene import Scene
from harmonyframe.testing.watchers import WATCHERS
from harmonyframe.testing.watchers.forecasting import WatchedAcquisition, WatchedSurrogate

_Tested = TypeVar("_Tested", bound=Strategy)


class _Contract(Rules, Generic[_Tested]):
    strategy: _Tested
    """The instance to check."""

    algorithm: Algorithm = MOHSG
    """The composition in which it takes its place. The checks choose the sizes."""

    _kind: ClassVar[str]

    def _subject(self) -> object:
        return self.strategy

    def _tested(self) -> Iterable[tuple[str, Strategy]]:
        return [(self._kind, self.strategy)]

    def _places(self) -> Sequence[str]:
        """The fields of the composition that the strategy fills."""
        return [self._kind]

    def _composed(self) -> Algorithm:
        changes: dict[str, Any] = {place: copy.deepcopy(self.strategy) for place in self._places()}
        return attrs.evolve(self.algorithm, **changes)

    def _watched(self, inputs: bool) -> Algorithm:
        return watching(self._composed(), self._places(), inputs)


def watching(algorithm: Algorithm, places: Iterable[str], inputs: bool) -> Algorithm:
    """`algorithm` with the strategies in these fields within their watchers."""
    changes: dict[str, Any] = {
        place: WATCHERS[place](inner=getattr(algorithm, place), inputs=inputs) for place in places
    }
    return attrs.evolve(algorithm, **changes)


class RankingContract(_Contract[Ranking]):
    """The tests that every `Ranking` must pass. Fronts are integers, one per row, and the best is 0."""

    _kind = "ranking"


class CrowdingContract(_Contract[Crowding]):
    """The tests that every `Crowding` must pass. No distance is NaN, and `keep` gives `count` different rows."""

    _kind = "crowding"


class PitchAdjusterContract(_Contract[PitchAdjuster]):
    """The tests that every `PitchAdjuster` must pass. Values are finite, and `learn` copes with missing rows."""

    _kind = "pitch"


class MemoryContract(_Contract[Memory]):
    """The tests that every `Memory` must pass. From 1 to `size` rows survive, and the archive holds other rows."""

    _kind = "memory"


class DonorsContract(_Contract[Donors]):
    """The tests that every `Donors` must pass. Each value gets a row of the memory, however few it holds."""

    _kind = "donors"


class RepairContract(_Contract[Repair]):
    """The tests that every `Repair` must pass. All values end in the unit box, and those that were inside stay."""

    _kind = "repair"


class SamplerContract(_Contract[Sampler]):
    """The tests that every `Sampler` must pass. It gives as many points as are asked for, in the unit box."""

    _kind = "sampler"


class ScheduleContract(_Contract[Schedule]):
    """The tests that every `Schedule` must pass. Rates are finite, and fit the batch.

    It is both HMCR and PAR, unless `algorithm` holds it as one of them.
    """

    _kind = "schedule"

    def _places(self) -> Sequence[str]:
        rates = ("hmcr", "par")
        return [rate for rate in rates if getattr(self.algorithm, rate) == self.strategy] or rates


class DrawContract(_Contract[Draw]):
    """The tests that every `Draw` must pass. Values are finite, and `learn` copes with missing rows."""

    _kind = "draw"

    def _composed(self) -> Algorithm:
        require(self.algorithm.hmcr != 1, "`algorithm` has hmcr = 1, so no value is drawn; give it a lower one")
        return super()._composed()


class ConstraintHandlerContract(_Contract[ConstraintHandler]):
    """The tests that every `ConstraintHandler` must pass. The rows stay, and no violation is negative."""

    _kind = "constraints"

    def _staged(self, scenes: Sequence[Scene]) -> Sequence[Scene]:
        limit = [Constraint("g1")]
        constrained = [attrs.evolve(s, definition=attrs.evolve(s.definition, constraints=limit)) for s in scenes]
        return super()._staged([scenes[0], *constrained])


class SurrogateContract(_Contract[Surrogate]):
    """The tests that every `Surrogate` must pass. Forecasts are finite, and no standard deviation is negative."""

    _kind = "surrogate"

    def _composed(self) -> Algorithm:
        return self._watched(inputs=False)

    def _watched(self, inputs: bool) -> Algorithm:
        return attrs.evolve(self.algorithm, pitch=WatchedSurrogate(inner=copy.deepcopy(self.strategy), inputs=inputs))


class AcquisitionContract(_Contract[Acquisition]):
    """The tests that every `Acquisition` must pass. A utility is finite, at least 0, and the same in each call."""

    _kind = "acquisition"

    def _composed(self) -> Algorithm:
        return self._watched(inputs=False)

    def _watched(self, inputs: bool) -> Algorithm:
        return attrs.evolve(self.algorithm, pitch=WatchedAcquisition(inner=copy.deepcopy(self.strategy), inputs=inputs))
