"""Answers with their derived values, computed afresh from the variables and the outputs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Bools, Floats
from harmonyframe.space.expressions import Term
from harmonyframe.space.variables import Value


class _Column(NamedTuple):
    """The n readings of one output. An error is NaN where none was given."""

    values: Floats
    absent: Bools
    errors: Floats


def derived_answers(
    answers: Answers,
    given: Sequence[str],
    wanted: tuple[Sequence[str], Sequence[str]],
    terms: Mapping[str, Term],
    variables: Mapping[str, Floats],
) -> Answers:
    """See `Definition.derive`.

    Args:
        answers: What is known.
        given: The name of each column of their `f` and `g`.
        wanted: The names for the new `f`, and for the new `g`.
        terms: The derived values, each after those that it needs.
        variables: The value of each variable.
    """
    table, failed, count = np.hstack([answers.f, answers.g]), answers.failed, len(answers)
    absent = np.zeros(table.shape, dtype=np.bool_) if answers.absent is None else answers.absent
    errors = np.full(table.shape, np.nan) if answers.errors is None else answers.errors
    columns = {name: _Column(table[:, i], absent[:, i], errors[:, i]) for i, name in enumerate(given)}
    extras: list[dict[str, Value]] = [dict(row) for row in answers.extras or [{}] * count]
    causes, names = dict(answers.causes), [*wanted[0], *wanted[1]]

    def column(name: str) -> _Column:
        if name in columns:
            return columns[name]
        cells = (row.get(name) for row in extras)
        values = np.array([cell if isinstance(cell, int | float) else np.nan for cell in cells], dtype=np.float64)
        return _Column(values, np.isnan(values) & ~failed, np.full(count, np.nan))

    for name, term in terms.items():
        needs = {need: column(need) for need in term.names() if need not in variables}
        new, old = _computed(term, needs, variables, count), column(name)
        columns[name] = _Column(*(np.where(new.absent, a, b) for a, b in zip(old, new, strict=True)))
        for row in np.flatnonzero(~np.isfinite(new.values) & ~new.absent & ~failed & (name in names)).tolist():
            causes.setdefault(row, f"the derived value {name!r} is {new.values[row]}")
    table, absent, errors = (np.array(part).T for part in zip(*map(column, names), strict=True))
    void = failed & np.isnan(answers.f).all(axis=1) & np.isnan(answers.g).all(axis=1)  # nothing came back
    table[void], absent[void] = np.nan, False
    for name in {**columns, **dict.fromkeys(names)}:
        values = [np.nan] * count if name in names else np.where(void, np.nan, columns[name].values).tolist()
        for others, value in zip(extras, values, strict=True):
            others.pop(name, None)
            if abs(value) < np.inf:
                others[name] = value
    wrong = np.asarray((~np.isfinite(table) & ~absent).any(axis=1))
    f, g = (part.copy() for part in np.hsplit(table, [len(wanted[0])]))
    return Answers(
        f,
        g,
        extras if any(extras) else (),
        {row: cause for row, cause in causes.items() if wrong[row]},
        answers.warnings,
        errors=None if np.isnan(errors).all() else errors,
        absent=absent if absent.any() else None,
    )


def _computed(term: Term, needs: Mapping[str, _Column], variables: Mapping[str, Floats], count: int) -> _Column:
    """The errors of the readings are taken to be independent, and are carried over by central differences."""
    values = {**variables, **{name: need.values for name, need in needs.items()}}
    result, variance = np.full(count, term.of(values)), np.full(count, np.nan)
    absent = np.zeros(count, dtype=np.bool_)
    for name, need in needs.items():
        result[~np.isfinite(need.values)], absent = np.nan, absent | need.absent
        if not np.isnan(need.errors).all():
            above, below = (term.of(values | {name: need.values + side * need.errors}) for side in (1, -1))
            with np.errstate(all="ignore"):
                share = ((above - below) / 2) ** 2
            variance = np.where(np.isfinite(share) & ~np.isnan(need.errors), np.nan_to_num(variance) + share, variance)
    return _Column(result, absent, np.sqrt(variance))
