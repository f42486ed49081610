"""Designs whose values are known before a search begins."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import InputError, brief
from harmonyframe.core.result import Result, Solutions
from harmonyframe.runs.initial import Source, sources_in
from harmonyframe.space.encoding import Space
from harmonyframe.storage.bundle import CHECKPOINT
from harmonyframe.storage.evaluation_log import KNOWN
from harmonyframe.storage.evaluations import Evaluations, load_evaluations
from harmonyframe.storage.record import RECORD
from harmonyframe.storage.results import RESULT_FILES, load_result
from harmonyframe.tables.answers import read_answers
from harmonyframe.tables.refit import refit, refit_designs
from harmonyframe.tables.sources import read_evaluations
from harmonyframe.tables.table import counted

Known: TypeAlias = (
    Source
    | Sequence[Source]
    | Sequence[Mapping[str, object]]
    | Mapping[str, object]
    | ArrayLike
    | tuple[ArrayLike, ArrayLike]
    | tuple[ArrayLike, ArrayLike, ArrayLike]
    | None
)
"""Earlier results, runs' folders, or CSV or Excel files; records; a table; or the arrays `(x, f)` or `(x, f, g)`."""

_Part: TypeAlias = tuple[Floats, Answers]

_log = logging.getLogger(__name__)


def known_answers(known: Known, definition: Definition, place: str = "known") -> tuple[Floats, Answers]:
    """The user's numbers (n, d) and the answers of `known`, matched with `definition` by name.

    The numbers may lie between the steps and outside the bounds. A warning names the rows that are left out.
    """
    parts = [_part(source, definition, place) for source in sources_in(known)]
    parts = parts or [(np.empty((0, len(definition.space))), read_answers(definition, []))]
    x, answers = np.concatenate([x for x, _ in parts]), Answers.joined([answers for _, answers in parts])
    for warning in answers.warnings:
        _log.warning("%s", warning)
    is_copy = isinstance(known, Path) and known.name == KNOWN  # which is read at each resume
    if not is_copy and len(rows := np.flatnonzero(~definition.space.allows(x))):
        _log.warning(
            "%s: %s designs are not allowed; the first %s. They teach the models, but are not in the result",
            place,
            f"{len(rows):,} of {len(x):,}",
            why_not_allowed(definition.space, x[rows[0]]),
        )
    return x, attrs.evolve(answers, warnings=())


def why_not_allowed(space: Space, x: Floats) -> str:
    """What is wrong with the design x (d,), as the rest of a sentence about it."""
    try:
        space.encode(x[None], "")
    except InputError as error:
        return f"is outside its variables ({str(error).partition(': ')[2]})"
    rules = " and ".join(f"breaks the rule {rule!r}" for rule in space.broken(x[None])[0])
    return rules or "is no candidate"


def _part(source: Any, definition: Definition, place: str) -> _Part:
    if isinstance(source, Path):
        place, folder = str(source), source.parent
        if source.name == "evaluations.csv" and any((folder / name).exists() for name in (RECORD, CHECKPOINT)):
            source = folder  # which also has what that run was given, and says which columns were variables
        elif source.name in RESULT_FILES[1:] and (folder / RESULT_FILES[0]).exists():
            result = load_result(folder)
            refit_designs(result.definition, result.x, definition, place, result.extras)  # only for its refusals
        if source.is_dir():
            source = load_evaluations(source, known=True)
        elif source.suffix == ".npz":
            source = load_result(source)
    if isinstance(source, Solutions):
        return _from_solutions(source, definition, place)
    return read_evaluations(source, definition, place)


def _from_solutions(known: Solutions, definition: Definition, place: str) -> _Part:
    """Of a result: the front, the rest of its archive or the least violating design, and the failures."""
    old, x = known.definition, known.x
    answers = known.answers if isinstance(known, Evaluations) else Answers(known.f, known.g, known.extras)
    if isinstance(known, Result):
        for other in (known.archive, known.least_violating):
            if other is not None:
                seen = {design.tobytes() for design in x}
                new = [row for row, design in enumerate(other.x) if design.tobytes() not in seen]
                x = np.concatenate([x, other.x[new]])
                answers = Answers.joined([answers, Answers(other.f, other.g, other.extras).take(new)])
        if failures := [failure for failure in known.failures if not failure.retried]:
            x = np.concatenate([x, old.space.numbers([failure.design for failure in failures], place)])
            failed = read_answers(old, [None] * len(failures))
            answers = Answers.joined([answers, attrs.evolve(failed, causes=dict(enumerate(f.cause for f in failures)))])
    rows, kept, answers = refit(old, x, answers, definition, place)
    if count := len(x) - len(rows):
        design = old.space.designs(x[np.setdiff1d(np.arange(len(x)), rows)[:1]], plain=True)[0]
        designs = counted(count, "design", verb=True)
        note = f"{place}: {designs} left out, for a value that its variable cannot take, such as {brief(design)}"
        answers = attrs.evolve(answers, warnings=(note,))
    return kept, answers
