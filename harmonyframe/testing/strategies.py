"""The contracts of strategies: one for each interface that a composition holds, and one for a whole composition."""

import copy
import functools
import tempfile
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

import attrs

from harmonyframe.algorithm import Algorithm
from harmonyframe.core.definition import Constraint
from harmonyframe.core.settings import Strategy, fields_of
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
from harmonyframe.registry.discovery import built_in_registry
from harmonyframe.registry.registry import Registry
from harmonyframe.runs.search import Search
from harmonyframe.strategies.presets.paper import MOHSG
from harmonyframe.testing.checks import blaming, identical, no_global_randomness, require
from harmonyframe.testing.scenes import DEGENERATE, ORDINARY, Scene
from harmonyframe.testing.watchers import WATCHERS, WatchedAcquisition, WatchedSurrogate

_Tested = TypeVar("_Tested", bound=Strategy)
_no_warnings = functools.partial(warnings.catch_warnings, action="error", category=RuntimeWarning)


class Rules(ABC):
    """Runs strategies in short searches of the real engine, so they get no call that a run could not make."""

    def test_can_be_registered(self) -> None:
        """It is a frozen attrs class of the right interface."""
        for kind, strategy in self._tested():
            with blaming(strategy, "as a class"):
                Registry().tables[kind].add("tested", type(strategy))
                for field in fields_of(type(strategy)):
                    try:
                        setattr(strategy, field.attribute, getattr(strategy, field.attribute))
                    except AttributeError:
                        continue
                    raise AssertionError(f"`{field.attribute}` can be changed; use @attrs.frozen(kw_only=True)")

    def test_shapes(self) -> None:
        """Answers have the documented shape, type and range, and numpy warns of nothing."""
        self._watch(ORDINARY, inputs=False)

    def test_tiny_and_degenerate_memories(self) -> None:
        """The same holds with one or two harmonies, copies, ties, constant objectives, failures and extreme scales."""
        self._watch(DEGENERATE, inputs=False)

    def test_inputs_unchanged(self) -> None:
        """No array that is handed in is written to."""
        self._watch(ORDINARY, inputs=True)

    def test_deterministic(self) -> None:
        """The same seed gives the same bits, also when the instance is used again, and with history on."""
        for scene in self._staged(ORDINARY):
            with blaming(self._subject(), scene.title):
                algorithm = self._composed()
                require(
                    identical(scene.play(scene.start(algorithm)), scene.play(scene.start(algorithm, history=True))),
                    "two searches with one seed differ; draw from `context.rng`, and keep state in `context.state`",
                )

    def test_no_global_randomness(self) -> None:
        """The global generators of `numpy.random` and `random` are neither drawn from nor seeded."""
        for scene in self._staged(ORDINARY):
            with blaming(self._subject(), scene.title), no_global_randomness("draw from `context.rng`"):
                scene.play(scene.start(self._composed()))

    def test_state_survives_checkpoint(self) -> None:
        """A search that is saved, and loaded with a new instance, goes on as if it had never stopped."""
        for scene in self._staged(ORDINARY):
            stop = scene.batches // 2 - 1
            with blaming(self._subject(), scene.title), tempfile.TemporaryDirectory() as folder:
                search, path = scene.start(self._composed()), Path(folder, "checkpoint")
                scene.play(search, last=stop)
                search.save(path)
                # The original goes on first, so that state in a class or a module is no longer as it was saved.
                expected = scene.play(search, first=stop + 1)
                loaded = Search.load(path, scene, algorithm=scene.fit(self._composed()), registry=built_in_registry())
                require(
                    identical(scene.play(loaded, first=stop + 1), expected),
                    "a resumed search differs from the original; keep all state in `context.state`",
                )

    @abstractmethod
    def _subject(self) -> object:
        """What a failure names."""

    @abstractmethod
    def _tested(self) -> Iterable[tuple[str, Strategy]]:
        """The strategies under test, each with its kind in the registry."""

    @abstractmethod
    def _composed(self) -> Algorithm:
        """The composition, with copies of the strategies under test, which no earlier search has left anything in."""

    @abstractmethod
    def _places(self) -> Sequence[str]:
        """The fields of the composition that the strategies under test fill."""

    def _watched(self, inputs: bool) -> Algorithm:
        """The composition, with each of them within the watcher of its interface."""
        algorithm = self._composed()
        changes: dict[str, Any] = {
            at: WATCHERS[at](inner=getattr(algorithm, at), inputs=inputs) for at in self._places()
        }
        return attrs.evolve(algorithm, **changes)

    def _staged(self, scenes: Sequence[Scene]) -> Sequence[Scene]:
        """Every one of `scenes`, with as many objectives and variables as the composition needs."""
        with blaming(self._subject(), "in its composition"):
            algorithm = self._composed()
            require(
                type(algorithm).fitted is Algorithm.fitted,
                "`algorithm` picks another one to run, so nothing would be checked; give each one that it can pick",
            )
            return [scene.adapted(algorithm) for scene in scenes]

    def _watch(self, scenes: Sequence[Scene], *, inputs: bool) -> None:
        for scene in self._staged(scenes):
            with blaming(self._subject(), scene.title), _no_warnings():
                scene.play(scene.start(self._watched(inputs), history=True))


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
        return [self._kind]

    def _composed(self) -> Algorithm:
        changes: dict[str, Any] = {place: copy.deepcopy(self.strategy) for place in self._places()}
        return attrs.evolve(self.algorithm, **changes)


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


class _ModelContract(_Contract[_Tested]):
    """For a strategy without a field of its own in a composition: its watcher is a pitch rule."""

    def _composed(self) -> Algorithm:
        return self._watched(inputs=False)

    def _watched(self, inputs: bool) -> Algorithm:
        watcher: Any = WatchedSurrogate if self._kind == "surrogate" else WatchedAcquisition
        return attrs.evolve(self.algorithm, pitch=watcher(inner=copy.deepcopy(self.strategy), inputs=inputs))


class SurrogateContract(_ModelContract[Surrogate]):
    """The tests that every `Surrogate` must pass. Forecasts are finite, and no standard deviation is negative."""

    _kind = "surrogate"


class AcquisitionContract(_ModelContract[Acquisition]):
    """The tests that every `Acquisition` must pass. A utility is finite, at least 0, and the same in each call."""

    _kind = "acquisition"


class AlgorithmContract(Rules):
    """The tests of all interfaces at once, for strategies that work together, and one with results in any order."""

    algorithm: Algorithm
    """The composition to check. The checks choose the sizes."""

    def test_results_in_any_order(self) -> None:
        """Answers are sound when several batches are out, and results come back late, in parts, or as failures."""
        for scene in self._staged([attrs.evolve(scene, size=6, batches=7) for scene in ORDINARY]):
            with blaming(self.algorithm, scene.title), _no_warnings():
                scene.play_in_any_order(scene.start(self._watched(inputs=False)))

    def _subject(self) -> object:
        return self.algorithm

    def _places(self) -> Sequence[str]:
        return [place for place in WATCHERS if isinstance(getattr(self.algorithm, place), Strategy)]

    def _tested(self) -> Iterable[tuple[str, Strategy]]:
        parts = {place: getattr(self.algorithm, place) for place in self._places()}
        return [("schedule" if isinstance(part, Schedule) else place, part) for place, part in parts.items()]

    def _composed(self) -> Algorithm:
        return copy.deepcopy(self.algorithm)
