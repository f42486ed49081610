"""Evaluations that were recorded under one definition, as another definition sees them. All is matched by name."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Bools, Floats, Ints
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError, brief
from harmonyframe.space import object_labels
from harmonyframe.space.columns import gathered, width_of
from harmonyframe.space.encoding import Space
from harmonyframe.space.listed_values import ValueList
from harmonyframe.space.named import whole_of
from harmonyframe.space.variables import Integer, Permutation, Real, Subset, Value, Variable
from harmonyframe.tables.answers.collector import errors_in
from harmonyframe.tables.matching import matches
from harmonyframe.tables.numbers import number_of

Extras = Sequence[Mapping[str, Value]]


def refit(
    old: Definition, x: Floats, answers: Answers, new: Definition, place: str, *, strict: bool = True
) -> tuple[Ints, Floats, Answers]:
    """The rows that are `recordable` under `new`, with their numbers and their answers under it.

    An extra output can become a variable, an objective or a constraint, and an output that is no longer declared
    becomes an extra one. An output that a row lacks is absent there.

    Raises:
        InputError: The change would make the values untrue; or, if `strict`, no row has one of the outputs.
    """
    rows, x = refit_designs(old, x, new, place, answers.extras)
    answers = answers if len(rows) == len(answers) else answers.take(rows)
    asked, outdated = _refit_answers(old, answers, new.asked), _outdated(old, new)
    if outdated:
        asked = attrs.evolve(
            asked, extras=[{k: v for k, v in row.items() if k not in outdated} for row in asked.extras]
        )
    seen = new.derive(x, asked)
    if strict and seen.absent is not None:
        unseen = np.array(_outputs(new))[(seen.absent | seen.failed[:, None]).all(axis=0) & seen.absent.any(axis=0)]
        if set(unseen.tolist()) - (set(_outputs(old)) - outdated):
            held = dict.fromkeys([*_outputs(old), *(label for row in answers.extras for label in row)])
            for name in (name for name in _outputs(new.asked) if name not in held):
                raise InputError(
                    f"{place} has no {name!r}, only {brief(list(held))}; use one of these names, or evaluate its "
                    "designs again in a new run, with `initial`. In a laboratory, first add that column to the "
                    "sheets, with `not measured` where there is no reading, and report it"
                )
    return rows, x, seen


def _outdated(old: Definition, new: Definition) -> set[str]:
    """The derived values whose formula has changed, or that need one of those."""
    outdated: set[str] = set()
    for name, term in new.formulas.terms.items() if old.derived and new.derived else ():
        if old.formulas.terms.get(name, term) != term or outdated.intersection(term.names()):
            outdated.add(name)
    return outdated


def refit_designs(old: Definition, x: Floats, new: Definition, place: str, extras: Extras = ()) -> tuple[Ints, Floats]:
    """`refit` for designs alone, such as those that wait for their answers."""
    if old.variables == new.variables:
        return np.arange(len(x)), x
    space, existed = new.space, old.space.exists(x)
    places = {variable.name: column for column, variable in enumerate(old.variables)}
    recorded = _extra_columns(extras, [variable.name for variable in new.variables if variable.name not in places])
    earlier = {whole.name: whole for whole, _ in gathered(old.variables)}
    fitted, lacking = np.full((len(x), len(space)), np.nan), {}
    for whole, at in gathered(new.variables):
        columns = range(at.start, at.stop) if isinstance(at, slice) else [at]
        for column, was in zip(columns, _was(whole, len(columns)), strict=True):
            variable = new.variables[column]
            if (source := places.pop(variable.name, None)) is not None:
                numbers = _translated(x[:, source], old.variables[source], variable)
                fitted[:, column] = np.where(existed[:, source], numbers, was)
            elif variable.name in recorded:
                cells = recorded[variable.name]
                fitted[:, column] = np.where([cell is None for cell in cells], was, numbers_for(variable, cells))
            elif isinstance(whole, Subset) and isinstance(earlier.get(whole.name), Subset):
                fitted[:, column] = 0  # a new item was never chosen
            elif whole.was is not None:
                fitted[:, column] = was
            elif not (isinstance(whole, Permutation) and whole.name in earlier):
                lacking[column] = variable.name if whole.name in earlier else whole.name
    fitted = space.settled(fitted)
    exists = space.exists(fitted)
    for column, name in lacking.items():
        if exists[:, column].any():
            raise InputError(
                f"{place}: the earlier evaluations have no variable {name!r}. Give it `was`, the value that it had "
                "in them; if it was only renamed, keep its old name"
            )
    kept = recordable(space, fitted)
    listed = {whole.name for whole, _ in gathered(new.variables) if isinstance(whole, Subset | Permutation)}
    for column in list(places.values()):
        if (whole := whole_of(old.variables[column])) is not None and whole.name in listed:  # an item is gone
            kept &= ~existed[:, column] | (isinstance(whole, Subset) & (x[:, column] == 0))
            del places[old.variables[column].name]
    for name, column in places.items():
        values = x[kept & existed[:, column], column]
        if (len(values) == 1 and old.space.levels[column] != 1) or (values != values[:1]).any():
            raise InputError(
                f"{place}: the variable {name!r} varied in the earlier evaluations, and the problem no longer has it, "
                "so their values would be untrue. Keep it with equal bounds, or with one listed value; or start anew"
            )
    return np.flatnonzero(kept), fitted[kept]


def recordable(space: Space, x: Floats) -> Bools:
    """(n,) which rows of the settled numbers x (n, d) can stand in the record, and so teach the models.

    They may have numbers between the steps and outside the bounds. They may not have an unlisted value, a
    fraction for an integer, or a number that is not positive on a log scale.
    """
    fits = np.isfinite(x)
    for whole, at in gathered(space.variables):
        part = x[:, at]
        if isinstance(whole, Real | Integer):
            fits[:, at] &= (part == part.round()) if isinstance(whole, Integer) else (part > 0) | (not whole.log)
            continue
        numbers = np.array([0.0, 1.0]) if isinstance(whole, Subset) else ValueList(whole.values).numbers
        fits[:, at] &= np.isin(part, numbers)
        if isinstance(whole, Permutation):
            fits[:, at] &= (np.sort(part) == np.sort(numbers)).all(axis=1, keepdims=True)
        elif isinstance(whole, Subset) and whole.size:
            fits[:, at] &= part.sum(axis=1, keepdims=True) == whole.size
    return np.asarray((fits | ~space.exists(x)).all(axis=1))


def numbers_for(variable: Variable, values: Sequence[object]) -> Floats:
    """What stands for each of `values` in the column of a plain `variable`; NaN where nothing does."""
    among = None if isinstance(variable, Real | Integer) else ValueList(variable.values)
    if among is None or among.numeric:
        return np.array([number_of(value) for value in values], dtype=np.float64)
    return np.array([among.position(value) for value in values], dtype=np.float64)


def earlier_numbers(space: Space) -> Floats:
    """(d,) the number for each column in the evaluations that lack it: its `was`, or NaN."""
    return np.concatenate([_was(whole, width_of(whole)) for whole, _ in gathered(space.variables)])


def _was(whole: Variable, width: int) -> Floats:
    if whole.was is None:
        return np.full(width, np.nan)
    space, many = Space([attrs.evolve(whole, when=None)]), isinstance(whole.was, list | tuple | np.ndarray)
    was: Any = [whole.was] * width if getattr(whole, "length", None) and not many else whole.was
    if isinstance(whole, Permutation | Subset):
        numbers: Floats = space.numbers([{whole.name: was}], "`was`")[0]
        return numbers
    values = list(was) if getattr(whole, "length", None) else [was]
    numbers = numbers_for(whole, values)
    if len(values) != width or not recordable(space, space.settled(numbers[None])).all():
        raise InputError(f"`was` of {whole.name!r} is {brief(whole.was)}; give a value that the variable can hold")
    return numbers


def _translated(numbers: Floats, old: Variable, new: Variable) -> Floats:
    """A column of `old` as one of `new`. The numbers differ where they are positions in a list."""
    if isinstance(old, Real | Integer) or ValueList(old.values).numeric:
        if isinstance(new, Real | Integer) or ValueList(new.values).numeric:
            return numbers
        distinct, where = np.unique(numbers, return_inverse=True)
        return numbers_for(new, distinct.tolist())[where]
    return numbers_for(new, object_labels.stored(old.values))[numbers.astype(np.intp)]


def _extra_columns(extras: Extras, names: Sequence[str]) -> dict[str, list[Value | None]]:
    """Those of `names` that are among the extra outputs, each with its value in every row, or None."""
    labels = tuple(dict.fromkeys(label for row in extras for label in row)) if names else ()
    found = matches(labels, tuple(names))
    return {name: [row.get(labels[places[0]]) for row in extras] for name, places in found.items()}


def _outputs(definition: Definition) -> tuple[str, ...]:
    return definition.names[len(definition.variables) :]


def _refit_answers(old: Definition, answers: Answers, new: Definition) -> Answers:
    before, after = _outputs(old), _outputs(new)
    values, failed = np.hstack([answers.f, answers.g]), answers.failed
    was_absent = np.zeros(values.shape, dtype=np.bool_) if answers.absent is None else answers.absent
    recorded = _extra_columns(answers.extras, [name for name in after if name not in before])
    fitted, errors = np.full((2, len(values), len(after)), np.nan)
    if (stated := errors_in(answers.extras, after)) is not None:
        errors = stated
    absent = np.zeros(fitted.shape, dtype=np.bool_)
    for column, name in enumerate(after):
        if name in before:
            fitted[:, column], absent[:, column] = values[:, before.index(name)], was_absent[:, before.index(name)]
            if answers.errors is not None:
                errors[:, column] = answers.errors[:, before.index(name)]
            continue
        if name in recorded:
            fitted[:, column] = np.array([number_of(cell) for cell in recorded[name]], dtype=np.float64)
        absent[:, column] = np.isnan(fitted[:, column]) & ~failed
    extras = answers.extras
    gone = {name: values[:, before.index(name)].tolist() for name in before if name not in after}
    if gone or (extras and old.names != new.names):
        extras = [dict(row) for row in extras or [{}] * len(values)]
        labels = tuple(dict.fromkeys(label for row in extras for label in row))
        for places in matches(labels, tuple(name for name in new.names if name not in old.names)).values():
            for row in extras:
                row.pop(labels[places[0]], None)
        for name, cells in gone.items():
            for row, cell in zip(extras, cells, strict=True):
                if cell == cell:
                    row[name] = cell
    still = (~np.isfinite(fitted) & ~absent).any(axis=1)
    m = len(new.objectives)
    return Answers(
        fitted[:, :m].copy(),
        fitted[:, m:].copy(),
        extras if any(extras) else (),
        {row: cause for row, cause in answers.causes.items() if still[row]},
        answers.warnings,
        errors=None if np.isnan(errors).all() else errors,
        absent=absent if absent.any() else None,
    )
