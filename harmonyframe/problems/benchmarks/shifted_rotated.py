"""A wrapper that takes a problem's optimum off the bounds and the axes."""

import functools
from typing import Annotated

import attrs
import numpy as np

from harmonyframe.core.arrays import Bools, Floats, Ints
from harmonyframe.core.definition import Definition
from harmonyframe.core.setting_types import Setting
from harmonyframe.interfaces.problem import Problem
from harmonyframe.space.variables import Real
from harmonyframe.tables.answers import read_answer

_MOST_VARIABLES = 2000
"""The rotation is a dense matrix."""


@attrs.frozen(eq=False)
class _Frame:
    """`inner = 0.5 + (outer - centre) @ matrix` on `columns`, with both in unit coordinates."""

    inner: Definition
    columns: Ints
    centre: Floats
    matrix: Floats


@attrs.frozen(kw_only=True)
class ShiftedRotated(Problem):
    """Any problem, rotated and placed off-centre inside a larger box. Its true front stays the same.

    Each continuous variable keeps its name and runs from 0 to 1; discrete ones are left alone. The whole original
    box lies strictly inside the new one. A point outside it is evaluated at the nearest point inside, and every
    objective is made worse by `penalty` times the distance, so that it is dominated. Neither clipping to a bound
    nor moving one variable at a time then leads to the optimum.
    """

    problem: Annotated[Problem, Setting("The problem to move.")]
    seed: Annotated[int, Setting("Chooses the rotation and the shift.", least=0)] = 0
    rotate: Annotated[bool, Setting("Whether to rotate as well as shift.")] = True
    penalty: Annotated[
        float, Setting("The loss in each objective at one box width outside the original bounds.", above=0)
    ] = 1.0

    def validate(self) -> None:
        inner = self.problem.define()
        if inner.rules or inner.derived or inner.candidates or inner.per_batch or inner.targets:
            raise ValueError(
                "rules, derived values, candidates and targets cannot be moved; give a problem without any"
            )
        space = inner.space
        for variable, levels in zip(space.variables, space.levels, strict=True):
            if variable.when and not levels:
                raise ValueError(f"{variable.name!r} has a `when`, so it cannot be rotated; give a problem without one")
        count = np.count_nonzero(space.levels == 0)
        if not 1 <= count <= _MOST_VARIABLES:
            raise ValueError(f"the problem has {count:,} continuous variables; give one with 1 to {_MOST_VARIABLES:,}")

    def define(self) -> Definition:
        inner = self._frame.inner
        variables = list(inner.variables)
        for column in self._frame.columns:
            variables[column] = Real(variables[column].name, 0, 1)
        return attrs.evolve(inner, variables=variables)

    def evaluate(self, x: Floats) -> Floats | tuple[Floats, Floats]:
        inner, (original, outside) = self._frame.inner, self._original(x)
        answers = read_answer(inner, self.problem.evaluate(original), len(x))
        f = answers.f + self.penalty * outside * inner.signs
        return (f, answers.g) if inner.constraints else f

    def admitted(self, x: Floats) -> Bools | None:
        asks = type(self.problem).admitted is not Problem.admitted
        return self.problem.admitted(self._original(x)[0]) if asks else None

    def rows_per_call(self) -> int | None:
        return self.problem.rows_per_call()

    def pareto_set(self, count: int | None = None) -> Floats | None:
        original = self.problem.pareto_set(count)
        if original is None:
            return None
        frame = self._frame
        unit = frame.inner.space.encode(original, "the true Pareto set")[:, frame.columns]
        x = np.array(original, dtype=np.float64)
        x[:, frame.columns] = frame.centre + np.linalg.solve(frame.matrix.T, (unit - 0.5).T).T
        return x

    def pareto_front(self, count: int | None = None) -> Floats | None:
        return self.problem.pareto_front(count)

    def _original(self, x: Floats) -> tuple[Floats, Floats]:
        """The repaired harmonies (n, d) of the inner problem, and how far (n, 1) outside its box `x` lies."""
        frame = self._frame
        moved = 0.5 + (x[:, frame.columns] - frame.centre) @ frame.matrix
        unit = np.zeros(x.shape)
        unit[:, frame.columns] = moved.clip(0, 1)
        original = np.array(x, dtype=np.float64)
        original[:, frame.columns] = frame.inner.space.decode(unit)[:, frame.columns]
        return self.problem.repaired(original), np.linalg.norm(moved - unit[:, frame.columns], axis=1, keepdims=True)

    @functools.cached_property
    def _frame(self) -> _Frame:
        inner = self.problem.define()
        columns = np.flatnonzero(inner.space.levels == 0)
        rng = np.random.default_rng(self.seed)
        below, above = rng.uniform(0.05, 0.5, (2, len(columns)))
        rotation = np.eye(len(columns))
        if self.rotate:
            q, r = np.linalg.qr(rng.standard_normal(rotation.shape))
            rotation = q * np.sign(np.diag(r))  # the signs make it uniform over all orthogonal matrices
        reach = np.abs(rotation).sum(axis=1) / 2  # of the rotated box from its centre, along each new axis
        width = below + 2 * reach + above
        return _Frame(inner, columns, (below + reach) / width, width[:, None] * rotation)
