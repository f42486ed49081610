"""Running a study from start to end."""

import contextlib
import logging
import os
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

import attrs
import numpy as np

from harmonyframe.config.code import with_plugins
from harmonyframe.core.errors import InputError, brief, cause_of
from harmonyframe.evaluation.choice import evaluator_for
from harmonyframe.evaluation.tasks import replies
from harmonyframe.platforms.files import holding
from harmonyframe.platforms.signals import signals_as_exit
from harmonyframe.registry.discovery import load_registry
from harmonyframe.registry.registry import Registry
from harmonyframe.study.comparison import Comparison, pack_comparison
from harmonyframe.study.folder import Filed, RunStore, claim, unlisted_runs, write_index
from harmonyframe.study.plan import Study
from harmonyframe.study.report.page import write_report
from harmonyframe.study.reproduction import reproduction
from harmonyframe.study.reuse import (
    Place,
    by_reason,
    labels_to_adopt,
    left_by_the_runs,
    outputs_in,
    review,
    under_known_keys,
    with_outputs,
)
from harmonyframe.study.scoring import Scorer, reference_for, remarks_on_units
from harmonyframe.study.sources import Sources
from harmonyframe.study.trials import Pairings, Runner, Trial, pair_up
from harmonyframe.study.wording import counted

_log = logging.getLogger(__name__)


def run_study(
    study: Study,
    folder: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    adopt: bool | Collection[str] = False,
    progress: Callable[[int], object] | None = None,
    registry: Registry | None = None,
) -> Comparison:
    """Carry out the runs that `folder` does not hold yet, score all of them, and write the report.

    A run that fails is logged and listed in `failures`; it does not end the study, and is tried again next time.

    A saved run is used again only if its problem, algorithm and budget hold the same values, and if your files that
    they come from or import, and the packages that they use, are unchanged. Of the script or notebook that starts
    the study, only the functions, classes and variables that they refer to count.

    Args:
        study: What to compare.
        folder: Where each run is saved as it finishes, and the report. None keeps everything in memory.
        overwrite: Drop the runs that `folder` holds.
        adopt: Use saved runs in spite of changes: True for all, or the labels of problems or algorithms.
        progress: Called with the number of finished runs as it grows.
        registry: The names with which the resolved config is written.

    Raises:
        InputError: `folder` holds files of the same names that are no study's.
        StorageError: `folder` cannot be written, or another process is using it.
    """
    if not isinstance(study, Study):
        raise InputError(f"study: expected a Study, got {brief(study)}; `load_study` reads one from a file")
    if progress is not None and not callable(progress):
        raise InputError(f"progress: expected a function, got {brief(progress)}")
    adopted = labels_to_adopt(adopt, study)
    if adopted and (overwrite or folder is None):
        raise InputError("adopt: there are no runs to adopt without a folder, or with overwrite; leave one of them out")
    path = None if folder is None else Path(folder).absolute()
    sources, store = Sources(), RunStore(path)
    pairings, filed, repeated = pair_up(study, sources), list[Filed](), dict[Place, str]()
    with contextlib.ExitStack() as stack:
        if path is not None:
            stack.enter_context(holding(path))
            stack.enter_context(signals_as_exit())
            earlier, scores = claim(path, overwrite)
            pairings = under_known_keys(pairings, earlier)
            filed, repeated = _announce(path, study, pairings, store, earlier, adopted)
            write_index(path, filed, scores)

        def note_outputs() -> None:
            if path is not None and (outputs := _new_outputs(sources, filed)):
                filed[:0] = with_outputs(pairings, outputs)
                write_index(path, filed, scores)

        try:
            causes, reused = _carry_out(study, pairings, store, progress or (lambda _: None), note_outputs)
        finally:
            note_outputs()
            if path is not None and (left := left_by_the_runs(pairings, pair_up(study, sources), outputs_in(filed))):
                write_index(path, filed := left + filed, scores)
        comparison, scorers = _compare(study, pairings, store, causes, reused)
        comparison = attrs.evolve(comparison, repeated=repeated, opening=reproduction(study, comparison))
        if path is not None:
            write_index(path, filed, pack_comparison(comparison))
            write_report(path, study, comparison, scorers, with_plugins(registry or load_registry(), study.plugins))
    return comparison


def _announce(
    folder: Path, study: Study, pairings: Pairings, store: RunStore, earlier: list[Filed], adopted: Collection[str]
) -> tuple[list[Filed], dict[Place, str]]:
    """Say which saved runs are made again, while there is time to stop. Gives the index's entries, and the reasons."""
    found = review(pairings, study.seeds, earlier, store, adopted)
    filed = earlier + [Filed(p, a, own.key, own.ingredients) for p, row in pairings.items() for a, own in row.items()]
    if not earlier and (unlisted := unlisted_runs(folder, filed)):
        _log.warning(
            "%s in %s cannot be used: the index that names them is damaged, or harmonyframe 1.0.0 never finished it",
            counted(unlisted, "saved run"),
            folder,
        )
    for runs, reason in by_reason(found.repeated.items()):
        _log.warning("repeating %s, because %s", runs, reason)
    if found.adoptable:
        _log.warning(
            "if that cannot change the results, stop and use --adopt (adopt=True) to keep the saved runs; "
            "--adopt LABEL keeps only one algorithm's, since a new release can change another's results"
        )
    return filed, found.repeated


def _new_outputs(sources: Sources, filed: list[Filed]) -> list[str]:
    """The files that the code names and that were written during this study, for the first time."""
    written = sources.data.written()
    outputs = sorted(written.keys() - outputs_in(filed)) if written else []
    for name in outputs:
        _log.warning(
            "%s was written while the study ran, so it counts as an output, and a change in it repeats no run; "
            "if it is an input that you edited, use --overwrite (overwrite=True)",
            written[name].name,
        )
    return outputs


def _carry_out(
    study: Study,
    pairings: Pairings,
    store: RunStore,
    progress: Callable[[int], object],
    after_first: Callable[[], None],
) -> tuple[dict[Trial, str], int]:
    """Fill `store`. Gives the cause of each failed run, and how many runs were there before.

    `after_first` is called when a pairing has had its first run, before that is saved.
    """
    begun = set[str]()
    every = [(problem, label, pairing) for problem, row in pairings.items() for label, pairing in row.items()]
    names = {pairing.key: f"{label} on {problem}" for problem, label, pairing in every}
    # Seed by seed, so that a mistake in any pairing shows early. Equal pairings under two labels run once.
    uses = Counter(Trial(pairing.key, seed) for seed in study.seeds for _, _, pairing in every)
    todo = [trial for trial in uses if not store.holds(trial)]
    finished = reused = study.runs - sum(uses[trial] for trial in todo)
    causes: dict[Trial, str] = {}
    progress(finished)
    if not todo:
        return causes, reused
    with evaluator_for(study.workers).open(Runner({pairing.key: pairing for _, _, pairing in every})) as submit:
        for trial, outcome in replies(submit, todo):
            if trial.key not in begun:
                begun.add(trial.key)
                after_first()
            reply = cause_of(outcome) if isinstance(outcome, Exception) else outcome
            if isinstance(reply, str):
                causes[trial] = reply
                if name := names.pop(trial.key, None):  # once for each pairing
                    _log.warning("%s failed with seed %d: %s", name, trial.seed, reply)
            else:
                store.put(trial, reply)
            finished += uses[trial]
            progress(finished)
    return causes, reused


def _compare(
    study: Study, pairings: Pairings, store: RunStore, causes: Mapping[Trial, str], reused: int
) -> tuple[Comparison, dict[str, Scorer]]:
    """Score the runs one at a time. Gives each problem's scorer too."""
    shape = (len(study.problems), len(study.algorithms), len(study.seeds))
    values, effort = np.full((*shape, len(study.indicators)), np.nan), np.zeros((*shape, 3))
    shortfall, failures, scorers, adopted = np.zeros_like(values), {}, {}, []
    for p, (problem, row) in enumerate(pairings.items()):
        trials = {}
        for a, (algorithm, pairing) in enumerate(row.items()):
            for s, seed in enumerate(study.seeds):
                if (trial := Trial(pairing.key, seed)) in causes:
                    failures[problem, algorithm, seed] = causes[trial]
                else:
                    trials[p, a, s] = trial, (problem, algorithm, seed)
        results = (store.get(trial).result for trial, _ in trials.values())
        scorers[problem] = Scorer(problem, study.indicators, reference_for(study.problems[problem].problem, results))
        for place, (trial, labels) in trials.items():
            run = store.get(trial)
            values[place], shortfall[place] = scorers[problem](run.result)
            effort[place] = run.result.evaluations, run.seconds, len(run.result)
            if run.adopted:
                adopted.append((labels, run.adopted))
    remarks = [f"Adopted: {runs}, although {reason}." for runs, reason in by_reason(adopted)]
    remarks += [*remarks_on_units(scorers.values()), *(text for s in scorers.values() for text in s.errors.values())]
    comparison = Comparison(
        problems=tuple(study.problems),
        algorithms=tuple(study.algorithms),
        seeds=tuple(study.seeds),
        indicators=tuple(study.indicators),
        maximize=tuple(bool(indicator.maximize) for indicator in study.indicators.values()),
        values=values,
        failures=failures,
        pooled=tuple(problem for problem, scorer in scorers.items() if scorer.reference.pooled),
        reused=reused,
        effort=effort,
        keys=[[pairing.key for pairing in row.values()] for row in pairings.values()],
        store=store,
        shortfall=shortfall,
        remarks=remarks,
    )
    return comparison, scorers
