"""What a search gives back."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from harmonyframe.core.arrays import Bools, Floats, Ints
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError
from harmonyframe.space.columns import gathered
from harmonyframe.space.design_classes import DesignClass
from harmonyframe.space.encoding import Space
from harmonyframe.space.variables import Value

if TYPE_CHECKING:
    import pandas

_Design = TypeVar("_Design")

ARRAYS = ("x", "f", "g", "errors", "counts", "feasibility")
"""The fields of `Solutions` that are arrays with a row for each harmony."""


@attrs.frozen(kw_only=True, eq=False)
class Solutions:
    """n evaluated harmonies, in the user's units and signs.

    Attributes:
        definition: The variables, objectives and constraints that the columns stand for.
        x: (n, d) variables. A list that is not all numbers shows the position; `designs` has the value.
        f: (n, m) objectives.
        g: (n, k) constraint values.
        extras: What the answers held beside these: one mapping for each harmony, or nothing at all.
        errors: (n, m + k) for a noisy problem, the standard errors of `f` and `g`, which are then estimates of the
            true values. Else None, and so are `counts` and `feasibility`.
        counts: (n,) how many evaluations of each harmony gave readings.
        feasibility: (n,) the chance that its true values meet every constraint.
    """

    definition: Definition = attrs.field(repr=False)
    x: Floats
    f: Floats
    g: Floats
    extras: Sequence[Mapping[str, Value]] = ()
    errors: Floats | None = None
    counts: Ints | None = None
    feasibility: Floats | None = None

    def __len__(self) -> int:
        return len(self.x)

    def take(self, rows: Sequence[int] | Ints) -> "Solutions":
        """The harmonies at `rows`, in that order."""
        arrays = {name: getattr(self, name) for name in ARRAYS}
        return Solutions(
            definition=self.definition,
            extras=tuple(self.extras[row] for row in rows) if self.extras else (),
            **{name: array[list(rows)] for name, array in arrays.items() if array is not None},
        )

    @property
    def designs(self) -> list[dict[str, Value]]:
        """For each harmony, the real value of each variable by name."""
        return self.definition.space.designs(self.x)

    def records(self) -> list[dict[str, Value]]:
        """For each harmony, its variables, objectives, constraints and extra outputs by name.

        An array is a list here, and what a harmony lacks is None. Estimates come with a key such as `yield_se` for
        each standard error, with `readings` for their count, and under constraints with `feasibility`.
        """
        columns, outputs = self.columns, self.definition.outputs
        rows = zip(self.designs, np.hstack([self.f, self.g]).tolist(), self._others(), strict=True)
        merged = (other | design | {name: values[at] for name, at in outputs.items()} for design, values, other in rows)
        blank: dict[str, Any] = dict.fromkeys(columns)
        return [blank | {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in row.items()} for row in merged]

    def instances(self, cls: type[_Design]) -> list[_Design]:
        """For each harmony, an instance of a dataclass or attrs class whose fields are among the keys of `records`.

        That is the class that stated the variables, or one with fields for objectives or extra outputs.
        """
        maker = DesignClass(cls)
        maker.check(self.columns, "the result")
        # A result that was loaded has labels in the place of objects, and the class has the objects.
        stated = {field.name: field.variable for field in maker.fields if field.variable}
        declared = {whole.name: whole for whole, _ in gathered(self.definition.variables)}
        space = Space([stated[name] if stated.get(name) == whole else whole for name, whole in declared.items()])
        outputs = ({key: value for key, value in record.items() if key not in declared} for record in self.records())
        return [maker.instance(design | rest) for design, rest in zip(space.designs(self.x), outputs, strict=True)]

    @property
    def columns(self) -> tuple[str, ...]:
        """The keys of `records`, in order."""
        variables = (whole.name for whole, _ in gathered(self.definition.variables))
        return (*variables, *self.definition.outputs, *_keys(self._others()))

    def to_frame(self) -> "pandas.DataFrame":
        """A pandas DataFrame like `front.csv`: `records`, with one column for each element of an array."""
        try:
            import pandas
        except ImportError as error:
            raise InputError("to_frame needs pandas; install it with `pip install pandas`") from error
        header, rows = table_of(self)
        return pandas.DataFrame(rows, columns=header)

    def _others(self) -> list[dict[str, Any]]:
        """For each harmony, what is known of it beside the problem's own columns."""
        definition = self.definition
        taken = {*definition.names, *definition.outputs, *(whole.name for whole, _ in gathered(definition.variables))}
        marks = self._marks()
        hidden = taken | {name for name in marks if name.endswith("_se")}  # a reading's error, beside the estimate's
        extras = [{key: row[key] for key in row if key not in hidden} for row in self.extras or [{}] * len(self)]
        if not marks:
            return extras
        blank, named = dict.fromkeys(_keys(extras)), {}
        for name, values in marks.items():
            while name in taken or name in blank:
                name += "_"
            named[name] = values.tolist()
        return [blank | row | {name: values[i] for name, values in named.items()} for i, row in enumerate(extras)]

    def _marks(self) -> dict[str, NDArray[Any]]:
        """Our own columns, which come last. One whose name the user has taken gets an underscore."""
        if self.errors is None or self.counts is None or self.feasibility is None:
            return {}
        names = self.definition.names[len(self.definition.variables) :]
        errors = {f"{name}_se": column for name, column in zip(names, self.errors.T, strict=True)}
        limited = self.definition.constraints or self.definition.limits
        return errors | {"readings": self.counts} | ({"feasibility": self.feasibility} if limited else {})

    def _repr_html_(self) -> str:
        from harmonyframe.core.notebook import html_table

        closest = getattr(self, "least_violating", None)
        note = ". The least violating harmony:" if closest else ""
        return html_table(f"{self._summary()}{note}", *table_of(closest or self))

    def _summary(self) -> str:
        return f"{len(self)} harmonies"


def table_of(solutions: Solutions) -> tuple[list[str], list[list[Any]]]:
    """A header and rows of plain cells: the columns of `x`, `f` and `g`, and then the other keys of `records`."""
    definition, others = solutions.definition, solutions._others()
    keys = _keys(others)
    parts = zip(definition.space.cells(solutions.x), solutions.f.tolist(), solutions.g.tolist(), others, strict=True)
    return [*definition.names, *keys], [[*x, *f, *g, *map(other.get, keys)] for x, f, g, other in parts]


def _keys(rows: Sequence[Mapping[str, object]]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


@attrs.frozen(kw_only=True)
class Failure:
    """One failed attempt at an evaluation.

    Attributes:
        evaluation: Its number in the search, from 1.
        design: The variables.
        cause: What went wrong.
        retried: Whether another attempt followed. If not, the evaluation counts as failed.
    """

    evaluation: int
    design: Mapping[str, Value]
    cause: str
    retried: bool


@attrs.frozen(kw_only=True, eq=False)
class Snapshot:
    """One iteration of the history.

    Attributes:
        evaluations: Evaluations so far.
        f: (n, m) the feasible non-dominated objectives in the memory, in the user's signs.
        traces: What strategies recorded, by topic and label, such as `traces["bandwidth"]["x1"]`.
    """

    evaluations: int
    f: Floats
    traces: Mapping[str, Mapping[str, float]]


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Result(Solutions):
    """The best feasible harmonies of the memory, sorted by objective, and how the search went.

    Attributes:
        local: (n,) which harmonies belong to a local Pareto set. Only a niching memory reports any.
        evaluations: Evaluations spent, failed ones included.
        seed: The seed, given or drawn.
        algorithm: The name of the algorithm that `auto` picked; else empty.
        stop_reason: "evaluations", "time", "stagnation", "callback", "exhausted" (no new harmony is left), a
            plugin's own word, "outage", or "unfinished".
        failed: How many evaluations failed for good.
        failures: The failed attempts with their causes: the first 10,000.
        least_violating: When nothing is feasible, the one harmony that came closest; else None.
        archive: With `archive=True`, every feasible non-dominated harmony seen; else None.
        history: With `history=True`, one snapshot per batch.
    """

    local: Bools
    evaluations: int
    seed: int
    stop_reason: str
    algorithm: str = ""
    failed: int = 0
    failures: tuple[Failure, ...] = ()
    least_violating: Solutions | None = None
    archive: Solutions | None = None
    history: tuple[Snapshot, ...] = ()

    @property
    def feasible(self) -> bool:
        """Whether anything feasible was found. If not, `x` and `f` have no rows."""
        return len(self) > 0

    def _marks(self) -> dict[str, NDArray[Any]]:
        return super()._marks() | ({"local": self.local} if self.local.any() else {})

    def _summary(self) -> str:
        found = f"{len(self)} harmonies" if self.feasible else "nothing feasible"
        if self.feasible and self.f.shape[1] == 1:
            found = f"best {self.definition.objectives[0].name}={self.f[0, 0]:.6g}"
            found += "" if self.errors is None else f" ± {self.errors[0, 0]:.2g}"
        picked = f", algorithm={self.algorithm!r}" if self.algorithm else ""
        return (
            f"{found}, evaluations={self.evaluations}, failed={self.failed}, seed={self.seed}, "
            f"stop_reason={self.stop_reason!r}{picked}"
        )

    def __repr__(self) -> str:
        return f"<Result: {self._summary()}>"
