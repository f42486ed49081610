"""An algorithm is data: a frozen composition of strategies."""

from collections.abc import Mapping
from typing import Annotated, Self, TypedDict, Unpack

import attrs

from harmonyframe.core import limits
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import StrategyError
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

_PROGRESS = [step / 100 for step in range(101)]


class _Settings(TypedDict, total=False):
    """The fields of `Algorithm`, for type checkers."""

    size: int | Schedule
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
    batch: int | Schedule | None
    draw: Draw | None
    remembered: int
    avoid_repeats: int


@attrs.frozen(kw_only=True, repr=False)
class Algorithm(Configurable):
    """A harmony search. Make a variant with `hf.MOHSG.changed(size=100, par=0.6)`."""

    _size: Annotated[int | Schedule, Setting("Harmonies in the memory.", least=2, most=limits.SIZE)] = attrs.field(
        alias="size"
    )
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
        int | Schedule | None,
        Setting("New harmonies per iteration, in place of `batch_ratio`.", least=1, most=limits.SIZE),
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
    def size(self) -> int:
        """Harmonies in the memory; under a schedule, the most."""
        return self._size if isinstance(self._size, int) else max(map(self.size_at, _PROGRESS))

    @property
    def batch(self) -> int:
        """New harmonies per iteration; under a schedule, the most."""
        fixed = isinstance(self._size, int) and not isinstance(self._batch, Schedule)
        return self.batch_at(0.0) if fixed else max(map(self.batch_at, _PROGRESS))

    def size_at(self, progress: float) -> int:
        """Harmonies in the memory at `progress`, which runs from 0 to 1."""
        return self._size if isinstance(self._size, int) else _count(self._size, progress, 2)

    def batch_at(self, progress: float) -> int:
        """New harmonies in the iteration that starts at `progress`."""
        if self._batch is None:
            return max(1, round(self.size_at(progress) * self.batch_ratio))
        return self._batch if isinstance(self._batch, int) else _count(self._batch, progress, 1)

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


def _count(schedule: Schedule, progress: float, least: int) -> int:
    if not (value := schedule.value(progress)) <= limits.SIZE:
        raise StrategyError(f"{schedule!r} gives {value} harmonies; a size or a batch is at most {limits.SIZE:,}")
    return round(max(least, value))
