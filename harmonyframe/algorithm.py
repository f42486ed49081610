"""An algorithm is data: a frozen composition of strategies."""

from collections.abc import Mapping
from typing import Annotated, Self, TypedDict, Unpack

import attrs

from harmonyframe.core import limits
from harmonyframe.core.definition import Definition
from harmonyframe.core.setting_types import Setting
from harmonyframe.core.settings import Configurable, Strategy, fields_of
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


class _Settings(TypedDict, total=False):
    """The fields of `Algorithm`, for type checkers."""

    size: int
    hmcr: float | Schedule
    par: float | Schedule
    pitch: PitchAdjuster
    ranking: Ranking
    crowding: Crowding
    memory: Memory
    donors: Donors
    repair: Repair
    sampler: Sampler
    constraints: ConstraintHandler
    batch_ratio: float
    batch: int | None
    draw: Draw | None
    remembered: int
    avoid_repeats: int


@attrs.frozen(kw_only=True, repr=False)
class Algorithm(Configurable):
    """A harmony search. Make a variant with `hf.MOHSG.changed(size=100, par=0.6)`."""

    size: Annotated[int, Setting("Harmonies in the memory.", least=2, most=limits.SIZE)]
    hmcr: Annotated[
        float | Schedule,
        Setting("Chance that a value is recalled from the memory, not drawn.", least=0, most=1),
    ]
    par: Annotated[float | Schedule, Setting("Chance that a recalled value is adjusted.", least=0, most=1)]
    pitch: Annotated[PitchAdjuster, Setting("How recalled values move.")]
    ranking: Annotated[Ranking, Setting("The front of each harmony.")]
    crowding: Annotated[Crowding, Setting("Who stays when a front is cut.")]
    memory: Annotated[Memory, Setting("Who survives, given the ranking and the crowding.")]
    donors: Annotated[Donors, Setting("Which rows give their values.")]
    repair: Annotated[Repair, Setting("What happens to values outside the bounds.")]
    sampler: Annotated[Sampler, Setting("How the first harmonies are made.")]
    constraints: Annotated[ConstraintHandler, Setting("How constraints enter the ranking.")]
    batch_ratio: Annotated[float, Setting("New harmonies per iteration, over `size`.", above=0, most=4)] = 1.0
    _batch: Annotated[
        int | None, Setting("New harmonies per iteration, in place of `batch_ratio`.", least=1, most=limits.SIZE)
    ] = attrs.field(default=None, alias="batch")
    draw: Annotated[Draw | None, Setting("The values that are not recalled; uniform if not given.")] = None
    remembered: Annotated[
        int, Setting("How many of the latest evaluations strategies can see.", least=0, most=limits.SIZE)
    ] = 0
    avoid_repeats: Annotated[
        int, Setting("A new harmony is dropped if it is among at least so many of the latest ones.", least=0)
    ] = 0

    def __repr__(self) -> str:
        settings = (f"{field.name}={getattr(self, field.attribute)!r}" for field in fields_of(type(self)))
        return f"Algorithm({', '.join(settings)})"

    @property
    def batch(self) -> int:
        """New harmonies per iteration."""
        return self._batch or max(1, round(self.size * self.batch_ratio))

    def strategies(self) -> tuple[Strategy, ...]:
        """Every strategy in the composition, however deeply it is nested, the outermost first."""
        values: list[object] = [self]
        for value in values:
            if isinstance(value, Configurable):
                values += [getattr(value, field.attribute) for field in fields_of(type(value))]
            elif isinstance(value, Mapping | tuple):
                values += value.values() if isinstance(value, Mapping) else value
        return tuple(value for value in values if isinstance(value, Strategy))

    def changed(self, **settings: Unpack[_Settings]) -> Self:
        """A variant with other settings. It is `attrs.evolve`, in a form that every type checker can check."""
        return attrs.evolve(self, **settings)

    def fitted(self, definition: Definition, evaluations: int) -> tuple[str, "Algorithm"]:
        """What runs on this problem with this budget: this algorithm, or the name and the algorithm that it picks."""
        return "", self
