"""The names that an answer is matched with."""

import functools
from collections.abc import Mapping, Sequence

from harmonyframe.core.answers import AnswerError
from harmonyframe.core.definition import Definition, Input
from harmonyframe.core.errors import brief, suggestion
from harmonyframe.space.columns import gathered
from harmonyframe.tables.headers import Labelled
from harmonyframe.tables.matching import matches

Found = Mapping[str, Sequence[int]]


class Outputs:
    """What a definition wants from an evaluation.

    Attributes:
        names: The objectives, then the constraints: one for each column.
        arrays: For each array among them, the names of its elements.
        variables: The names under which an answer may repeat its design.
        labels: All of these.
        unlimited: The constraints that state no limit, and so must be <= 0.
        numbered: Whether the user gave counts and no names.
        inputs: The outputs that only derived values need. The user has given them no order.
    """

    def __init__(self, definition: Definition) -> None:
        self.objectives = tuple(objective.name for objective in definition.objectives)
        self.constraints = tuple(constraint.name for constraint in definition.constraints)
        self.names = self.objectives + self.constraints
        self.column = {name: column for column, name in enumerate(self.names)}
        self.arrays = {name: self.names[at] for name, at in definition.outputs.items() if isinstance(at, slice)}
        wholes = (whole for whole, _ in gathered(definition.variables))
        self.variables = frozenset(variable.name for variable in (*definition.variables, *wholes))
        self.labels = (*self.names, *self.arrays, *sorted(self.variables))
        self.unlimited = {c.name for c in definition.constraints if (c.lower, c.upper, c.equals) == (None,) * 3}
        self.numbered = all(name[0] in "fg" and name[1:].isdigit() for name in self.names)
        self.inputs = [objective.name for objective in definition.objectives if isinstance(objective, Input)]
        self._array_of = {element: name for name, elements in self.arrays.items() for element in elements}

    @classmethod
    def of(cls, definition: Definition) -> "Outputs":
        """The outputs of `definition`, which are worked out once for the many calls of a search."""
        return _cached(_Same(definition))

    def found(self, table: Labelled | None) -> Found:
        """Where in `table` each name stands."""
        return {} if table is None else matches(table.labels, self.labels)

    def wanted(self, names: Sequence[str], found: Found) -> list[str]:
        """`names`, with an array in place of its elements unless these are `found` one by one."""
        whole = {name for name, elements in self.arrays.items() if name in found or elements[0] not in found}
        return list(dict.fromkeys(self._array_of[n] if self._array_of.get(n) in whole else n for n in names))

    def any_in(self, table: Labelled | None, names: Sequence[str]) -> bool:
        """Whether `table` has one of `names`."""
        found = self.found(table)
        return bool(found) and any(name in found or self._array_of.get(name) in found for name in names)

    def lacking(self, table: Labelled, wanted: Sequence[str]) -> AnswerError:
        """The error for a `table` that does not have all of `wanted`."""
        found = self.found(table)
        name = next(name for name in wanted if name not in found)
        taken = {place for places in found.values() for place in places}
        hint = suggestion(name, (label for place, label in enumerate(table.labels) if place not in taken))
        fix = f"{hint.removeprefix('did you mean ')[:-1]} is close: did you mean {name!r}?" if hint[-1] == "?" else ""
        if table.ordered and len(table.labels) == len(wanted):
            fix += f" By name it is incomplete, and by position {table.labels[0]!r} would be {wanted[0]!r}."
        if name in self.inputs and not fix:
            fix = f"`derived` needs it; if it means a variable, {suggestion(name, self.variables)}"
            fix += "" if fix.endswith("?") else "."
        return AnswerError(
            f"the answer has no {name!r}; it has {brief(list(table.labels))}. {fix.strip()}".strip()
            + f" Label the values {brief(list(wanted))}"
        )


class _Same:
    """A definition as a key that is quick to hash."""

    def __init__(self, definition: Definition) -> None:
        self.definition = definition

    def __hash__(self) -> int:
        return id(self.definition)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.definition is self.definition


@functools.lru_cache(maxsize=8)
def _cached(key: _Same) -> Outputs:
    return Outputs(key.definition)
