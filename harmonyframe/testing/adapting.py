"""Changing a scene's problem to meet what strategies need. No scene is left out, so no suite can pass by default."""

import attrs

from harmonyframe.algorithm import Algorithm
from harmonyframe.core.definition import Definition, Objective
from harmonyframe.engine.needs import stated_needs
from harmonyframe.space.columns import gathered
from harmonyframe.space.variables import Real
from harmonyframe.testing.checks import require


def adapted(definition: Definition, algorithm: Algorithm) -> Definition:
    """`definition` with the nearest numbers of objectives and variables that are allowed, and the names asked for."""
    needs = [need for _, _, need in stated_needs(algorithm, "algorithm")]
    names = list(dict.fromkeys(name for need in needs for name in need.objective_names))
    objectives = _nearest(
        len(definition.objectives),
        max([len(names), *(need.least_objectives for need in needs)]),
        [need.most_objectives for need in needs],
        "objectives",
    )
    variables = _nearest(
        len(definition.variables),
        max(need.least_variables for need in needs),
        [need.most_variables for need in needs],
        "variables",
    )
    names += [name for i in range(1, objectives + 1) if (name := f"f{i}") not in names]
    ends = [0, *(at.stop if isinstance(at, slice) else at + 1 for _, at in gathered(definition.variables))]
    kept = max(end for end in ends if end <= variables)  # no permutation or subset is cut in two
    added = [Real(f"added{i}", -1, 2) for i in range(kept, variables)]
    return attrs.evolve(
        definition,
        objectives=[Objective(name) for name in names[:objectives]],
        variables=[*definition.variables[:kept], *added],
    )


def _nearest(count: int, least: int, limits: list[int | None], what: str) -> int:
    count = min(limit for limit in (max(count, least), *limits) if limit is not None)
    require(count >= least, f"no problem has at least {least} and at most {count} {what}; correct `needs`")
    return count
