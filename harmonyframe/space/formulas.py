"""What the names in `rules` and `derived` mean, and the values of the derived ones."""

import functools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import InputError, suggestion
from harmonyframe.space import object_labels
from harmonyframe.space.columns import gathered
from harmonyframe.space.encoding import Space
from harmonyframe.space.expressions import COMPARISONS, Meaning, Parser, Term, is_constant, items
from harmonyframe.space.variables import Integer, Real, Subset, Variable


class Formulas:
    """The derived values of a problem.

    Args:
        space: The variables.
        derived: The expression for each name.
        outputs: The objectives and constraints: for an array, its length.

    Attributes:
        terms: Each derived value after all that it needs. An array has one for each item, such as `load[0]`.
        inputs: The outputs that they need and that are no objective or constraint.
        mistakes: What is wrong with the texts, each with its place.
    """

    def __init__(self, space: Space, derived: Mapping[str, str], outputs: Mapping[str, int | None]) -> None:
        self._space, self._derived, self._outputs = space, derived, outputs
        self.terms: dict[str, Term] = {}
        self.inputs: list[str] = []
        self.mistakes: list[str] = []
        self._columns = {variable.name: i for i, variable in enumerate(space.variables)}
        self._variables: dict[str, Meaning] = {}
        for whole, at in gathered(space.variables):
            values = () if isinstance(whole, Subset) else getattr(whole, "values", ())
            labels = () if all(isinstance(v, int | float) for v in values) else object_labels.cells_of(values)
            names = [v.name for v in space.variables[at]] if isinstance(at, slice) else [whole.name]
            terms = [Term("name", value=name, labels=labels) for name in names]
            self._variables |= dict(zip(names, terms, strict=True))
            if isinstance(at, slice):
                keys = object_labels.cells_of(whole.values) if isinstance(whole, Subset) else range(len(terms))
                self._variables[whole.name] = dict(zip(keys, terms, strict=True))
        self._labelled = {name for name, term in self._variables.items() if isinstance(term, Term) and term.labels}
        self._done: dict[str, Meaning] = {}
        self._written_out: dict[str, Meaning] = {}
        self._unfit: dict[str, str] = {}
        self._open: list[str] = []
        for name in derived:
            try:
                if name in self._variables or not name.strip() or not name.isprintable():
                    raise InputError(f"derived: {name!r} names a variable, or cannot be a name; rename it")
                self._output(name)
            except (InputError, RecursionError) as error:
                deep = f"derived.{name} waits for too long a chain of later values; list those first"
                self.mistakes.append(str(error) if isinstance(error, InputError) else deep)
                self._open.clear()

    def rule(self, text: str, place: str) -> list[Term]:
        """The terms of a rule, in variables alone."""
        _ = self.settings
        return items(Parser(text, place, self._variable).parse())

    def is_labelled(self, name: str) -> bool:
        """Whether the values of this column are no numbers."""
        return name in self._labelled

    def values(self, x: Floats) -> dict[str, Floats]:
        """What terms take for the user's numbers x (n, d). An absent variable is 0, and has none of its labels."""
        present = self._space.exists(x)
        if not present.all():
            x = np.where(present, x, [-1.0 * (name in self._labelled) for name in self._columns])
        return dict(zip(self._columns, x.T, strict=True))

    @functools.cached_property
    def settings(self) -> dict[str, Meaning]:
        """The derived values that need no output, written out in variables."""
        for name in self._done:
            try:
                self._written_out[name] = Parser(self._derived[name], f"derived.{name}", self._variable).parse()
            except InputError as error:
                self._unfit[name] = f"{name!r} cannot stand in a rule: {str(error).rpartition(': ')[2]}"
        return self._written_out

    def as_variables(self) -> list[Variable]:
        """For each of `settings`, a variable that is written like it: an integer if it is always whole."""
        kinds = {name: Integer if all(map(self._is_whole, items(m))) else Real for name, m in self.settings.items()}
        return [kinds[n](n, 0, 1, length=len(m) if isinstance(m, dict) else None) for n, m in self.settings.items()]

    def settings_at(self, x: Floats) -> dict[str, float | list[float]]:
        """The value of each of `settings` for one design (d,)."""
        values, found = self.values(x[None]), dict[str, float | list[float]]()
        for name, meaning in self.settings.items():
            numbers = [term.of(values).item() for term in items(meaning)]
            if all(map(self._is_whole, items(meaning))) and all(map(math.isfinite, numbers)):
                numbers = [*map(round, numbers)]
            found[name] = numbers if isinstance(meaning, dict) else numbers[0]
        return found

    def _is_whole(self, term: Term) -> bool:
        if term.operation == "name":
            variable = self._space.variables[self._columns[term.value]]
            return not isinstance(variable, Real) and all(isinstance(v, int) for v in getattr(variable, "values", ()))
        if term.operation in ("sum", "prod", "min", "max", "abs", "%", "if"):
            return all(map(self._is_whole, term.parts))
        whole = (*COMPARISONS, "floor", "ceil", "round", "sign", "nonzero", "and", "or", "not")
        return term.value.is_integer() if term.operation == "number" else term.operation in whole

    def _variable(self, name: str) -> Meaning:
        if name in self._variables:
            return self._variables[name]
        if name in self._written_out:
            return self._written_out[name]
        if name in self._derived:
            raise LookupError(self._unfit[name])
        if name in self._outputs or name in self.inputs:
            raise LookupError(f"{name!r} is an output, and a rule can use only variables; make the rule a constraint")
        raise LookupError(f"{name!r} is no variable; {suggestion(name, [*self._variables, *self._derived])}")

    def _output(self, name: str) -> Meaning:
        if name in self._variables:
            return self._variables[name]
        if name in self._derived:
            return self._done.get(name) or self._derive(name)
        if name not in self._outputs and name not in self.inputs:
            if is_constant(name):
                raise LookupError(name)
            self.inputs.append(name)
        return _named(name, self._outputs.get(name))

    def _derive(self, name: str) -> Meaning:
        if name in self._open:
            circle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise LookupError(f"derived values need each other in a circle, {circle}; rename or change one")
        self._open.append(name)
        meaning = Parser(self._derived[name], f"derived.{name}", self._output).parse()
        self._open.pop()
        length = len(meaning) if isinstance(meaning, dict) else None
        if self._outputs.get(name, length) != length:
            raise InputError(
                f"derived.{name} has {length or 1} values, but the output {name!r} has {self._outputs[name] or 1}; "
                "use sum, min or max, or give a constraint that `length`"
            )
        self._done[name] = _named(name, length)
        self.terms |= {key.value: term for key, term in zip(items(self._done[name]), items(meaning), strict=True)}
        return self._done[name]


def _named(name: str, length: int | None) -> Meaning:
    if length is None:
        return Term("name", value=name)
    return {i: Term("name", value=f"{name}[{i}]") for i in range(length)}


def refuse(mistakes: Sequence[str]) -> None:
    """Raise one error for all of `mistakes`, if there are any."""
    if mistakes:
        raise InputError("\n  ".join(dict.fromkeys(mistakes)))
