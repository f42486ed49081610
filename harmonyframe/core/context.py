"""What a strategy may know about the search, and where it keeps what it learns."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self, TypeVar, cast

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from harmonyframe.core.arrays import Bools, Floats, locked
from harmonyframe.core.copies import assembled
from harmonyframe.core.definition import Constraint, Objective
from harmonyframe.core.errors import StrategyError, brief
from harmonyframe.core.harmonies import Evidence
from harmonyframe.core.settings import Strategy
from harmonyframe.space.encoding import Space

_Kept = TypeVar("_Kept", int, float, NDArray[np.float64], NDArray[np.intp], NDArray[np.bool_])


class State:
    """One strategy's own numbers and arrays, kept between iterations and in checkpoints.

    ```python
    calls = context.state.get("calls", 0)
    context.state.set("calls", calls + 1)
    ```

    Arrays go in as copies and come out read-only.
    """

    __slots__ = ("_prefix", "_store")

    def __init__(self, store: dict[str, NDArray[Any]] | None = None, prefix: str = "") -> None:
        self._store = {} if store is None else store
        self._prefix = prefix

    def __contains__(self, key: str) -> bool:
        return self._store.get(self._prefix + key) is not None

    def get(self, key: str, default: _Kept) -> _Kept:
        """The value last set for `key`, or `default`."""
        value = self._store.get(self._prefix + key)
        if value is None:
            return default
        return cast("_Kept", value if value.ndim else value.item())

    def set(self, key: str, value: ArrayLike) -> None:
        """Keep a number, or an array of numbers or booleans."""
        array = np.array(value, order="C")
        if array.dtype.kind not in "fiub":
            raise StrategyError(
                f"state {self._prefix + key!r} is {brief(value)}; keep only numbers and arrays of numbers, "
                "which a checkpoint can hold"
            )
        self._store[self._prefix + key] = locked(array)

    def clear(self) -> None:
        """Forget everything, also the states of nested strategies."""
        for key in [key for key in self._store if key.startswith(self._prefix)]:
            del self._store[key]

    def child(self, name: str) -> "State":
        """The separate state of a nested strategy."""
        return State(self._store, f"{self._prefix}{name}/")


def _accept_all(x: Floats) -> tuple[Floats, Bools]:
    return x, np.ones(len(x), dtype=np.bool_)


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Context:
    """Handed to every call of a strategy.

    Attributes:
        rng: The only source of randomness.
        space: The variables.
        iteration: 0 for the first sample, then 1, 2, ...: the paper's g.
        progress: The paper's g / NI: 0 for the first sample, and 1 for the batch that ends the budget.
        state: This strategy's own state.
        traces: Where `record` writes; None when no history is kept.
        shared: The one state that all strategies of the composition see.
        objectives: The name and direction of each column of `f`. A maximised one is negated there.
        budget: The evaluations allowed.
        evaluations: The evaluations finished so far.
        recent: The latest evaluations and known designs, failed ones too: as many as `Algorithm.remembered`.
        pending: (k, d) the designs that are being evaluated, in the unit box. None are when batches take turns.
        vet: For harmonies (n, d) in the unit box: the same after the problem's repair, and (n,) which of them the
            engine would hand out, because the problem admits them and they are no repeats to avoid.
        constraints: The constraints. Each finite limit of each is a column of `g`, the lower limit first.
        noisy: Whether two readings of one design can differ. It can turn true in mid-run, when replicates do.
        notes: What this strategy notes about the batch that it is making. It gets the same notes in `learn` and in
            `select` for that batch, however many others were made since. `state` is for what carries over.
        sample: For a count: so many harmonies (n, d) from the algorithm's sampler.
        repeat: Lets harmonies (n, d) of this batch be evaluated although they were before, unless the user set
            `skip_repeats`. A harmony that stands twice may be evaluated twice.
        strategies: Every strategy of the algorithm, the outermost first. A sampler finds the user's surrogate here.
    """

    rng: np.random.Generator
    space: Space
    iteration: int = 0
    progress: float = 0.0
    state: State = attrs.field(factory=State)
    traces: dict[str, dict[str, float]] | None = None
    shared: State = attrs.field(factory=State)
    objectives: Sequence[Objective] = ()
    budget: int = 0
    evaluations: int = 0
    recent: Evidence = attrs.field()
    pending: Floats = attrs.field()
    vet: Callable[[Floats], tuple[Floats, Bools]] = attrs.field(default=_accept_all, repr=False)
    constraints: Sequence[Constraint] = ()
    noisy: bool = False
    notes: State = attrs.field(factory=State)
    sample: Callable[[int], Floats] = attrs.field(repr=False)
    repeat: Callable[[Floats], None] = attrs.field(default=lambda x: None, repr=False)
    strategies: Sequence[Strategy] = attrs.field(default=(), repr=False)

    @sample.default
    def _uniform(self) -> Callable[[int], Floats]:
        return lambda count: self.space.centre(self.rng.random((count, len(self.space))))

    @recent.default
    def _nothing_evaluated(self) -> Evidence:
        return Evidence(x=self._nothing_pending(), f=np.empty((0, len(self.objectives))), g=np.empty((0, 0)))

    @pending.default
    def _nothing_pending(self) -> Floats:
        return np.empty((0, len(self.space)))

    def child(self, name: str) -> Self:
        """The context for a nested strategy: the same, with a state and notes of its own under `name`."""
        return assembled(
            type(self), {**self.__dict__, "state": self.state.child(name), "notes": self.notes.child(name)}
        )

    def record(self, topic: str, values: Mapping[str, float]) -> None:
        """Add labelled numbers to this iteration's history, such as `record("share", {"levy": 0.3})`."""
        if self.traces is not None:
            self.traces.setdefault(topic, {}).update({label: float(value) for label, value in values.items()})
