"""Warning, once in a search, about answers that are valid but probably not what was meant."""

import logging

import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition

_SAMPLE = 200
"""How many of the first evaluations show what ordinary values are."""

_LEAST_PENALTY = 999.0
_GAP = 100.0
"""A penalty lies this many times the size of the ordinary values beyond them."""

_log = logging.getLogger(__name__)


class Warner:
    """Sees all answers of one search, in the process that drives it."""

    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self._said: set[str] = set()
        self._sample = np.empty((0, len(definition.objectives)))
        self._suspect: Floats | None = np.full(len(definition.objectives), _LEAST_PENALTY)

    def check(self, answers: Answers) -> None:
        """Log the warnings of `answers` that have not been logged, and look for a huge value that marks failures."""
        for warning in answers.warnings:
            if warning not in self._said:
                self._said.add(warning)
                _log.warning("%s", warning)
        if self._suspect is None:
            return
        learning = len(self._sample) < _SAMPLE
        if not learning and not np.count_nonzero(abs(answers.f) >= self._suspect):
            return
        seen = np.concatenate([self._sample, answers.f])
        large = (abs(seen) >= self._suspect) & np.isfinite(seen)
        for column in np.flatnonzero(large.any(axis=0)).tolist():
            if (penalty := _penalty(seen[:, column] * self._definition.signs[column])) is not None:
                self._suspect = None
                _log.warning(
                    "%r is %g for several designs, far beyond its other values. If that marks a failure, return NaN "
                    "instead: a huge number distorts the scale of the objective, and the front gets worse",
                    self._definition.objectives[column].name,
                    penalty * self._definition.signs[column],
                )
                return
        if learning:
            self._sample = seen[:_SAMPLE]
            if len(seen) >= _SAMPLE:
                self._suspect = np.maximum(self._suspect, np.where(np.isfinite(seen), abs(seen), 0).max(axis=0))
        elif (rows := np.flatnonzero(large[_SAMPLE:].any(axis=1))).size:  # keep some, to see whether they come again
            self._sample = np.concatenate([self._sample[:_SAMPLE], seen[_SAMPLE + rows[-20:]]])


def _penalty(values: Floats) -> float | None:
    """The worst of the minimised `values`, if it comes again and again and lies far beyond several others."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if len(distinct) < 4 or counts[-1] < 2 or distinct[-1] < _LEAST_PENALTY:
        return None
    return float(distinct[-1]) if distinct[-1] / _GAP > abs(distinct[:-1]).max() else None
