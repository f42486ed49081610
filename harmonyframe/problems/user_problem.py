"""How users state the variables, objectives and constraints of their own problem."""

import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

import attrs
import numpy as np

from harmonyframe.core import limits
from harmonyframe.core.arrays import Bools, Floats
from harmonyframe.core.definition import Constraint, Definition, Derived, Noisy, Objective, PerBatch, Rules
from harmonyframe.core.errors import EvaluationError, InputError, brief, cause_of, suggestion
from harmonyframe.core.setting_types import Many, Setting
from harmonyframe.interfaces.problem import Problem
from harmonyframe.space.columns import gathered
from harmonyframe.space.design_classes import ClassVariables, DesignClass
from harmonyframe.space.encoding import Space
from harmonyframe.space.variables import Real, Variable
from harmonyframe.tables.sources import design_numbers

_Part = TypeVar("_Part")
_ROUNDING = 1e-9


def _as_variables(variables: Sequence[Variable] | type | None) -> Sequence[Variable] | None:
    return ClassVariables(variables) if isinstance(variables, type) else variables


def _as_compared(table: object) -> object:
    """A frame or an array has no plain `==`, and equals only itself."""
    return repr(table) if isinstance(table, Path | list | tuple | dict | None) else id(table)


@attrs.frozen(kw_only=True)
class UserProblem(Problem):
    """The settings that a function and an external program have in common."""

    bounds: Annotated[
        Sequence[tuple[float, float]] | None,
        Setting("Lower and upper bound of each real variable x1, x2, ...; or give `variables`.", nonempty=True),
    ] = None
    variables: Annotated[
        Sequence[Variable] | None,
        Setting("Named variables of any kind, or in Python a class that states them; or give `bounds`.", nonempty=True),
    ] = attrs.field(default=None, converter=_as_variables)
    objectives: Annotated[
        int | Sequence[str | Objective],
        Setting("How many, or a list; a bare name is minimised.", least=1, most=limits.OBJECTIVES, nonempty=True),
    ]
    constraints: Annotated[
        int | Sequence[str | Constraint],
        Setting("How many, or a list; without limits each must be <= 0.", least=0, most=limits.CONSTRAINTS),
    ] = 0
    admit: Annotated[
        Callable[[Any], bool | np.bool_] | None,
        Setting("A cheap rule on one design. A design that it refuses costs no evaluation."),
    ] = None
    repair: Annotated[
        Callable[[Any], object] | None, Setting("Takes one design, and returns the design to evaluate in its place.")
    ] = None
    noisy: Noisy = None
    rules: Rules = ()
    derived: Derived = attrs.field(default=None, hash=False)
    candidates: Annotated[Path | object | None, Setting("The only designs that can be made: a table, or its file.")] = (
        attrs.field(default=None, eq=_as_compared, repr=False)
    )
    per_batch: PerBatch = ()
    version: Annotated[
        str | int | None, Setting("Change it when the results change for a reason that no source file shows.")
    ] = None

    def __attrs_post_init__(self) -> None:
        variables = self.variables
        if isinstance(variables, ClassVariables):
            object.__setattr__(self, "variables", variables.stated)  # to be checked as a list
        super().__attrs_post_init__()
        if isinstance(variables, ClassVariables):
            object.__setattr__(self, "variables", variables)

    def validate(self) -> None:
        if (self.bounds is None) == (self._variables() is None):
            raise ValueError("give either `bounds` or `variables`")
        self.define()

    def define(self) -> Definition:
        return self._definition

    def fingerprint(self) -> Mapping[str, str]:
        """The `version`, and the digest of each function's source file if a config named it."""
        digests = {name: getattr(function, "source_digest", None) for name, function in self._functions().items()}
        digests["version"] = repr(self.version)
        return {name: digest for name, digest in digests.items() if isinstance(digest, str)}

    def repaired(self, x: Floats) -> Floats:
        if self.repair is None or not len(x):
            return x
        names = dict.fromkeys(whole.name for whole, _ in gathered(self.define().variables))
        designs = [self._mended(design, names) for design in self._call("repair", self.repair, x)]
        try:
            return self._numbers(designs)
        except InputError:
            for given, design in zip(self._designs(x), designs, strict=True):
                try:
                    self._numbers([design])
                except InputError as error:
                    raise InputError(f"{error}. It was given {brief(given)}") from None
            raise

    def admitted(self, x: Floats) -> Bools | None:
        if self.admit is None:
            return None
        verdicts = self._call("admit", self.admit, x)
        for verdict in verdicts:
            if not isinstance(verdict, bool | np.bool_):
                raise InputError(f"`admit` returned {brief(verdict)}; it must return True or False for one design")
        return np.array(verdicts, dtype=np.bool_)

    def _functions(self) -> dict[str, object]:
        return {"admit": self.admit, "repair": self.repair}

    def _variables(self) -> Sequence[Variable] | None:
        return self.variables

    @functools.cached_property
    def _class(self) -> DesignClass[object] | None:
        variables = self._variables()
        return variables.maker if isinstance(variables, ClassVariables) else None

    def _designs(self, x: Floats) -> Sequence[object]:
        """Each harmony as the user's functions take it."""
        if self.bounds is not None:
            return list(x.copy())
        designs = self.define().space.designs(x)
        return designs if self._class is None else list(map(self._class.instance, designs))

    def _call(self, name: str, function: Callable[[Any], object], x: Floats) -> list[object]:
        answers: list[object] = []
        try:
            answers.extend(map(function, self._designs(x)))
        except Exception as error:
            design = self._designs(x)[len(answers)]
            raise EvaluationError(f"`{name}` failed at {brief(design)}: {cause_of(error)}") from error
        return answers

    def _numbers(self, designs: Sequence[Mapping[str, object]]) -> Floats:
        """What `repair` returned, as numbers that the variables can take."""
        space = self.define().space
        mended = space.numbers(designs, "what `repair` returned")
        # Arithmetic such as a division by a sum can pass a bound by a rounding error.
        within = mended.clip(space.lower, space.upper)
        mended = np.where(np.abs(mended - within) <= _ROUNDING * space.span, within, mended)
        space.encode(mended, "what `repair` returned")
        return mended

    def _mended(self, design: object, names: Collection[str]) -> Mapping[str, object]:
        """What `repair` returned, by name."""
        if self._class and isinstance(design, self._class.cls):
            return self._class.values(design)
        if isinstance(design, Mapping):
            for key in design.keys() - set(names):
                raise InputError(f"`repair` returned {key!r}, which is no variable; {suggestion(str(key), names)}")
            return design
        if self.bounds is None:
            raise InputError(f"`repair` returned {brief(design)}; it must return the whole design, as it got it")
        if not (Many((), nonempty=True).fits(design) and isinstance(design, Collection) and len(design) == len(names)):
            raise InputError(f"`repair` returned {brief(design)}; it must return an array of {len(names)} numbers")
        return dict(zip(names, design, strict=True))

    @functools.cached_property
    def _definition(self) -> Definition:
        variables = self._variables() or [Real(f"x{i}", *ends) for i, ends in enumerate(self.bounds or (), 1)]
        listed = None if self.candidates is None else design_numbers(self.candidates, Space(variables), "candidates")
        return Definition(
            tuple(variables),
            [Objective(part) if isinstance(part, str) else part for part in _listed(self.objectives, "f")],
            [Constraint(part) if isinstance(part, str) else part for part in _listed(self.constraints, "g")],
            noisy=self.noisy,
            rules=self.rules,
            derived=self.derived or None,
            candidates=listed,
            per_batch=self.per_batch,
        )


def _listed(parts: int | Sequence[_Part], letter: str) -> Sequence[str | _Part]:
    return [f"{letter}{i + 1}" for i in range(parts)] if isinstance(parts, int) else parts
