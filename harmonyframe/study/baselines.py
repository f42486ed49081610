"""Running another library's optimiser, and holding its answers to the problem's rules."""

from collections.abc import Iterator

import numpy as np

from harmonyframe.analysis.inputs import as_points
from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Bools, Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import StrategyError, brief
from harmonyframe.core.result import Result
from harmonyframe.interfaces.baseline import Baseline
from harmonyframe.interfaces.problem import Problem
from harmonyframe.numerics.pareto import nondominated
from harmonyframe.problems.user_problem import UserProblem
from harmonyframe.space.region import Region

_ROUNDING = 1e-9


def results_of(baseline: Baseline, problem: Problem, budget: int, seed: int) -> Iterator[Result]:
    """The baseline's front after each of its generations; at least one."""
    place, result = f"{type(baseline).__name__}.solve", None
    watched = _Watched(problem) if _has_repair(problem) else None
    for answer in baseline.solve(watched or problem, budget, seed):
        result = _as_result(problem, budget, place, seed, *answer)
        if watched and (design := watched.first_unrepaired(result.x)) is not None:
            raise StrategyError(
                f"{place} gave the design {brief(design)}, which the problem's repair would change; evaluate and "
                "yield `problem.repaired(x)`"
            )
        yield result
    if result is None:
        raise StrategyError(f"{place} gave no answer; yield at least one")


def _has_repair(problem: Problem) -> bool:
    if isinstance(problem.define().space, Region):
        return True
    if type(problem).repaired is UserProblem.repaired:
        return getattr(problem, "repair", None) is not None
    return type(problem).repaired is not Problem.repaired


class _Watched(Problem):
    """A problem that notes what its repair gave, since repairing a design twice may change it again.

    Other libraries know nothing of rules and candidates, so these reach them as a repair and a refusal.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._sound: set[bytes] = set()

    def __getattr__(self, name: str) -> object:
        return getattr(object.__getattribute__(self, "_problem"), name)

    def define(self) -> Definition:
        return self._problem.define()

    def evaluate(self, x: Floats) -> Floats | tuple[Floats, Floats]:
        return self._problem.evaluate(x)

    def evaluate_fully(self, x: Floats) -> Answers:
        return self._problem.evaluate_fully(x)

    def admitted(self, x: Floats) -> Bools | None:
        if not isinstance(space := self.define().space, Region):
            return self._problem.admitted(x)
        allowed = space.allows(x)
        if allowed.any() and (verdicts := self._problem.admitted(x[allowed])) is not None:
            allowed[allowed] = verdicts
        return allowed

    def rows_per_call(self) -> int | None:
        return self._problem.rows_per_call()

    def repaired(self, x: Floats) -> Floats:
        if isinstance(space := self.define().space, Region) and len(x):
            x = space.moved(space.encode(x))[1]
        x = self._problem.repaired(x)
        self._sound.update(row.tobytes() for row in np.asarray(x, dtype=np.float64))
        return x

    def first_unrepaired(self, x: Floats) -> object:
        """The first design in x (n, d) that neither came from the repair nor is left alone by it; or None."""
        if not len(x := x[[row.tobytes() not in self._sound for row in x]]):
            return None
        space = self.define().space
        changed = (abs(self._problem.repaired(x.copy()) - x) > _ROUNDING * space.span).any(axis=1)
        self._sound.update(row.tobytes() for row in x[~changed])
        return space.designs(x[changed])[0] if changed.any() else None


def _as_result(
    problem: Problem, budget: int, place: str, seed: int, spent: int, x: Floats, f: Floats, g: Floats
) -> Result:
    """A baseline's answer, held to what a harmony search reports: on budget, finite, allowed and non-dominated."""
    definition = problem.define()
    if not 0 <= spent <= budget:
        raise StrategyError(f"{place} spent {spent:,} evaluations of a budget of {budget:,}; stop in time")
    x = as_points(x, f"{place}: x", len(definition.variables))
    f, g = np.array(f, dtype=np.float64), np.array(g, dtype=np.float64) if np.size(g) else np.empty((len(x), 0))
    shapes = (len(x), len(definition.objectives)), (len(x), len(definition.constraints))
    if not len(x):
        f, g = map(np.empty, shapes)
    if (f.shape, g.shape) != shapes:
        raise StrategyError(f"{place}: f and g have the shapes {f.shape} and {g.shape}; give {shapes[0]}, {shapes[1]}")
    rows = np.flatnonzero(np.isfinite(f).all(axis=1) & np.isfinite(g).all(axis=1))
    rows = rows[definition.violation(g[rows], f[rows]) == 0]
    if len(rows) and (admitted := _Watched(problem).admitted(x[rows])) is not None:
        rows = rows[admitted]
    rows = rows[nondominated(definition.minimised(f[rows]))]
    rows = rows[np.lexsort(definition.minimised(f[rows]).T[::-1])]
    return Result(
        definition=definition,
        x=x[rows],
        f=f[rows],
        g=g[rows],
        local=np.zeros(len(rows), dtype=np.bool_),
        evaluations=int(spent),
        seed=seed,
        stop_reason="evaluations",
    )
