"""A user's Python function as a problem."""

import functools
import inspect
import types
import typing
from collections.abc import Awaitable, Callable, Sequence
from typing import Annotated, Any

import attrs

from harmonyframe.core.answers import Answer, Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.setting_types import Setting
from harmonyframe.problems.user_problem import UserProblem
from harmonyframe.space.design_classes import ClassVariables, is_design_class
from harmonyframe.space.variables import Variable
from harmonyframe.tables.answers import awaited, read_answer, read_answers


@attrs.frozen
class FunctionProblem(UserProblem):
    """A Python function as a problem.

    With `bounds`, the function gets an array (d,). With `variables`, it gets a dict from each name to its real
    value, or an instance of the class that states them; `variables` can be left out if the function's parameter is
    annotated with that class. It returns `f`; or `(f, g)` when there are constraints; or a dict with every objective
    and constraint by name. A vectorised function gets an array (n, d), or arrays by name, and answers for all n.
    """

    # The parameter is the user's to annotate: an array, a dict or a TypedDict.
    function: Annotated[
        Callable[[Any], Answer | Awaitable[Answer]], Setting("In a config, `module:function` or `file.py:function`.")
    ]
    vectorized: Annotated[bool, Setting("The function takes many harmonies at once.")] = attrs.field(
        default=False, kw_only=True
    )
    chunk: Annotated[
        int | None, Setting("Rows per call of a vectorised function, so that workers can share a batch.", least=1)
    ] = attrs.field(default=None, kw_only=True)
    # A field, so that it goes to worker processes, where the annotation of a script's function cannot be read.
    _annotated: ClassVariables | None = attrs.field(default=None, init=False, repr=False, eq=False)

    def validate(self) -> None:
        if self.variables is None and self.bounds is None:
            cls = _class_taken_by(getattr(self.function, "function", self.function))  # a config wraps what it names
            object.__setattr__(self, "_annotated", cls and ClassVariables(cls))
        if self.chunk is not None and not self.vectorized:
            raise ValueError(f"chunk = {self.chunk} is for vectorised functions; set `vectorized`, or remove it")
        super().validate()

    def rows_per_call(self) -> int | None:
        return self.chunk if self.vectorized else 1

    def evaluate(self, x: Floats) -> Floats | tuple[Floats, Floats]:
        answers = self._answers(x)
        return (answers.f, answers.g) if self.define().constraints else answers.f

    def evaluate_fully(self, x: Floats) -> Answers:
        overridden = type(self).evaluate is not FunctionProblem.evaluate
        return super().evaluate_fully(x) if overridden else self._answers(x)

    def _functions(self) -> dict[str, object]:
        return {"source": self.function} | super()._functions()

    def _answers(self, x: Floats) -> Answers:
        definition = self.define()
        if self.vectorized:
            answers = read_answer(definition.asked, awaited([self.function(self._batch(x))])[0], len(x), x)
        else:
            answers = read_answers(definition.asked, awaited([self.function(design) for design in self._designs(x)]))
        return definition.derive(x, answers)

    def _variables(self) -> Sequence[Variable] | None:
        return self._annotated if self.variables is None else self.variables

    def _batch(self, x: Floats) -> object:
        """All harmonies as a vectorised function takes them."""
        if self.bounds is not None:
            return x
        arrays = self.define().space.arrays(x)
        return arrays if self._class is None else self._class.instance(arrays)


def _class_taken_by(function: Callable[..., object]) -> type | None:
    """The design class with which the first parameter of `function` is annotated, if there is one."""
    try:
        hint = next(iter(inspect.signature(function).parameters.values())).annotation
    except (StopIteration, TypeError, ValueError):
        return None
    if isinstance(hint, str):  # the other annotations may name what only a type checker imports
        holder = types.SimpleNamespace(__annotations__={"design": hint})
        try:
            hint = typing.get_type_hints(holder, _globals_of(function))["design"]
        except (AttributeError, NameError, SyntaxError, TypeError) as error:
            raise ValueError(
                f"give either `bounds` or `variables`; the function's annotation {hint!r} cannot be resolved ({error})"
            ) from error
    return hint if is_design_class(hint) else None


def _globals_of(function: Any) -> dict[str, Any]:
    function = inspect.unwrap(function)
    if isinstance(function, functools.partial):
        return _globals_of(function.func)
    names: dict[str, Any] | None = getattr(function, "__globals__", None)
    return getattr(type(function).__call__, "__globals__", {}) if names is None else names
