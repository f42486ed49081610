"""A search as its user sees it: the status after a batch, and the result."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.context import Context
from harmonyframe.core.errors import InputError
from harmonyframe.core.harmonies import Harmonies
from harmonyframe.core.result import Result, Solutions
from harmonyframe.engine import steps
from harmonyframe.engine.batch import Designs
from harmonyframe.engine.front import settled
from harmonyframe.engine.search_state import SearchState
from harmonyframe.engine.setup import Setup
from harmonyframe.interfaces.stop import Status
from harmonyframe.numerics import nondominated


def status(setup: Setup, at: SearchState, seconds: float) -> Status:
    """What stopping rules and callbacks see. The front has at most `size` rows, however large an archive grows."""
    algorithm = setup.algorithm
    f, violation = at.recent.f[:0], math.inf
    if at.kept is not None:
        kept, size = at.kept.harmonies, algorithm.size
        f, violation = kept.f[kept.violation == 0], float(kept.violation.min())
        if len(f := f[nondominated(f)]) > size:
            f = f[np.lexsort(f.T[::-1])[np.linspace(0, len(f) - 1, size).round().astype(np.intp)]]
    return Status(
        iteration=max(0, at.iteration - 1),
        evaluations=at.evaluations,
        budget=setup.options.evaluations,
        seconds=seconds,
        f=f * setup.definition.signs,
        signs=setup.definition.signs,
        violation=violation,
        batch_weight=min(1.0, algorithm.batch / max(1, round(algorithm.size * algorithm.batch_ratio))),
    )


def result(
    setup: Setup, at: SearchState, stop_reason: str, evaluated: Callable[[], tuple[Floats, Answers]] | None = None
) -> Result:
    """The best that `at` holds; under noise, the best of all that is `evaluated`. The report may change `at`."""
    if at.kept is None:
        if at.failures and at.failed == at.evaluations:
            raise InputError(
                f"there is no result, since all {at.evaluations} evaluations have failed. "
                f"The first: {at.failures[0].cause}"
            )
        fix = "no evaluated design fits the problem" if at.evaluations else "tell the values of the first batch first"
        raise InputError(f"there is no result yet; {fix}")
    definition, context = setup.definition, setup.context(at, None)
    if at.noisy and evaluated and not (every := evaluated())[1].failed.all():
        found, closest, archive = _estimated(setup, *every, context)
        local = np.zeros(len(found), dtype=np.bool_)
    else:
        best, local = steps.report(setup.algorithm, at.kept, at.archive, context)
        nearest = at.kept.take(at.kept.harmonies.violation.argmin(0, keepdims=True))
        found, closest = best.solutions(definition), None if len(best) else nearest.solutions(definition)
        archive = settled(at.archive).solutions(definition) if setup.options.archive and at.archive else None
    return Result(
        **attrs.asdict(found, recurse=False),
        local=local,
        evaluations=at.evaluations,
        seed=setup.options.seed or 0,
        algorithm=at.picked,
        stop_reason=stop_reason or "unfinished",
        failed=at.failed,
        failures=tuple(at.failures),
        least_violating=closest,
        archive=archive,
        history=tuple(at.history),
    )


def _estimated(
    setup: Setup, x: Floats, answers: Answers, context: Context
) -> tuple[Solutions, Solutions | None, Solutions | None]:
    """The estimated front, cut to the algorithm's size; the least violating design; and the archive."""
    from harmonyframe.engine.estimates import best_rows, estimates

    definition, algorithm = setup.definition, setup.algorithm
    found = estimates(definition, algorithm, x, answers)
    unit, allowed = definition.space.locate(found.x), definition.space.allows(found.x)
    allowed[allowed] = setup.gate.admitted(Designs(unit[allowed], found.x[allowed]))
    rows, closest = best_rows(found, allowed), None
    archive = found.take(rows) if setup.options.archive else None
    if len(rows) > algorithm.size:
        front = Harmonies(x=unit[rows], f=definition.minimised(found.f[rows]))
        rows = rows[np.sort(algorithm.crowding.keep(front, algorithm.size, context.child("crowding")))]
    if not len(rows) and allowed.any():
        closest = found.take([int(np.where(allowed, definition.violation(found.g, found.f), np.inf).argmin())])
    return found.take(rows), closest, archive
