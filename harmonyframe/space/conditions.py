"""Which variables exist in a design, by their `when`."""

import graphlib
from collections.abc import Callable, Sequence

import numpy as np

from harmonyframe.core.arrays import Bools, Floats
from harmonyframe.core.errors import InputError, suggestion
from harmonyframe.space.columns import gathered
from harmonyframe.space.variables import Real, Variable


class Conditions:
    """The conditions of all columns. It is false when there are none.

    Args:
        variables: One for each column.
        number: The number for a value of a column, or an error that starts with the given place.

    Attributes:
        parents: The columns that decide whether others exist.
    """

    def __init__(self, variables: Sequence[Variable], number: Callable[[int, object, str], float]) -> None:
        columns = {variable.name: i for i, variable in enumerate(variables)}
        rules: dict[str, tuple[int | slice, dict[int, list[float]]]] = {}
        owners = np.empty(len(variables), dtype=object)
        wholes = gathered(variables)
        firsts = {whole.name: variables[at.start].name for whole, at in wholes if isinstance(at, slice)}
        for whole, at in wholes:
            owners[at], place = whole.name, f"`when` of {whole.name!r}"
            for name, values in (whole.when or {}).items():
                if name in firsts:
                    raise InputError(
                        f"{place}: {name!r} has several values; name one of them, such as {firsts[name]!r}"
                    )
                if name not in columns:
                    raise InputError(f"{place}: {name!r} is no variable; {suggestion(name, columns)}")
                if isinstance(parent := variables[columns[name]], Real) and parent.step is None:
                    raise InputError(f"{place}: {name!r} is continuous; name a variable that has a list or steps")
                allowed = [number(columns[name], value, place) for value in values]
                rules.setdefault(whole.name, (at, {}))[1][columns[name]] = allowed
        graph = {name: [owners[parent] for parent in parents] for name, (_, parents) in rules.items()}
        try:
            self._rules = [rules[name] for name in graphlib.TopologicalSorter(graph).static_order() if name in rules]
        except graphlib.CycleError as error:
            raise InputError(f"`when` goes in a circle: {' -> '.join(error.args[1])}; remove one condition") from None
        self.parents = np.array(sorted({i for _, parents in self._rules for i in parents}), dtype=np.intp)

    def __bool__(self) -> bool:
        return bool(self._rules)

    def present(self, x: Floats) -> Bools:
        """Which of the numbers x (n, d) belong to their design. What depends on an absent variable is absent."""
        present = np.ones(x.shape, dtype=np.bool_)
        for at, parents in self._rules:
            met = [present[:, i] & (x[:, i, None] == allowed).any(axis=1) for i, allowed in parents.items()]
            present.T[at] = np.all(met, axis=0)
        return present
