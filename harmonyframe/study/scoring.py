"""Scoring the runs on one problem."""

import logging
import math
from collections.abc import Iterable, Iterator, Mapping

import attrs
import numpy as np

from harmonyframe.analysis.plots.overview import true_points
from harmonyframe.analysis.plots.scatter import subsample
from harmonyframe.analysis.scores import GD, IGD, Hypervolume, IGDPlus, Spacing
from harmonyframe.core.arrays import Floats, locked
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import cause_of
from harmonyframe.core.result import Result
from harmonyframe.interfaces.indicator import Approximation, Indicator
from harmonyframe.interfaces.problem import Problem
from harmonyframe.numerics.pareto import nondominated
from harmonyframe.study.wording import listing

POOLED_POINTS = 10_000
_UNEQUAL_RANGES = 5

_log = logging.getLogger(__name__)


@attrs.frozen(kw_only=True, eq=False)
class Reference:
    """What a problem's runs are scored against.

    Attributes:
        definition: The problem's.
        x: The true Pareto set, or None.
        f: The front, minimised. It has no rows if it is `pooled` and no run found anything feasible.
        pooled: Whether it is the best of all runs, for want of the true one.
        spread: (m,) how far the points of all runs and of the front lie apart in each objective.
    """

    definition: Definition
    x: Floats | None
    f: Floats
    pooled: bool
    spread: Floats

    def beside(self, x: Floats, f: Floats) -> Approximation:
        """Designs and their objectives in the user's signs, ready to be scored."""
        minimised = locked(self.definition.minimised(f))
        return Approximation(
            x=locked(x.copy()), f=minimised, reference_x=self.x, reference_f=self.f, spread=self.spread
        )


def reference_for(problem: Problem, results: Iterable[Result]) -> Reference:
    """The true front; or else the non-dominated points of all `results`, evenly thinned to `POOLED_POINTS`."""
    definition, (x, true) = problem.define(), true_points(problem)
    ends = f = np.empty((0, len(definition.objectives))) if true is None else definition.minimised(true)
    for result in results:
        if len(ends := np.concatenate([ends, definition.minimised(result.f)])):
            ends = np.stack([ends.min(axis=0), ends.max(axis=0)])
        if true is None:
            f = np.concatenate([f, definition.minimised(result.f)])
            f = f[nondominated(f)]
    if true is None and len(f := np.unique(f, axis=0)) > POOLED_POINTS:  # the extremes stay, since they set the scale
        f = np.unique(np.concatenate([subsample(f, POOLED_POINTS), f[f.argmin(0)], f[f.argmax(0)]]), axis=0)
    spread = np.ptp(ends, axis=0) if len(ends) else np.zeros(f.shape[1])
    return Reference(
        definition=definition, x=x if x is None else locked(x), f=locked(f), pooled=true is None, spread=locked(spread)
    )


@attrs.frozen
class Scorer:
    """Scores the runs on `problem`. An indicator that raises gives NaN, and its first error is kept in `errors`."""

    problem: str
    indicators: Mapping[str, Indicator]
    reference: Reference
    errors: dict[str, str] = attrs.field(factory=dict, init=False)

    def __call__(self, result: Result) -> tuple[list[float], list[float]]:
        """The scores; and beside each hypervolume of 0, which tells no runs apart, the scaled IGD+."""
        if not len(self.reference.f):
            return [math.nan] * len(self.indicators), [0.0] * len(self.indicators)
        found = self.reference.beside(result.x, result.f)
        scores = [self._score(label, found) for label in self.indicators]
        outside = [isinstance(i, Hypervolume) and s == 0 for i, s in zip(self.indicators.values(), scores, strict=True)]
        return scores, [IGDPlus(scaled=True).score(found) if out else 0.0 for out in outside]

    def _score(self, label: str, found: Approximation) -> float:
        try:
            return float(self.indicators[label].score(found))
        except Exception as error:  # a plugin can raise anything, and the other scores still stand
            if label not in self.errors:
                self.errors[label] = f"{label} could not be computed on {self.problem}: {cause_of(error)}"
                _log.warning("%s", self.errors[label])
            return math.nan


def remarks_on_units(scorers: Iterable[Scorer]) -> Iterator[str]:
    """A warning where distances in the objectives' own units let one objective outweigh the others."""
    problems, labels = [], list[str]()
    for scorer in scorers:
        distances = {k: i for k, i in scorer.indicators.items() if isinstance(i, IGD | IGDPlus | GD | Spacing)}
        labels = [label for label, indicator in distances.items() if not indicator.scaled]
        ranges = np.ptp(scorer.reference.f, axis=0) if len(scorer.reference.f) else np.zeros(1)
        if labels and ranges.max() > _UNEQUAL_RANGES * ranges.min():
            problems.append(scorer.problem)
    if problems:
        yield (
            f"On {listing(problems)}, the objectives differ much in range, so the order by {listing(labels)} depends "
            "on their units. With `scaled = true` it does not."
        )
