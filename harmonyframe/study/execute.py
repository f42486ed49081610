"""Running a study from start to end."""

import contextlib
import itertools
import logging
import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from harmonyframe.config.code import with_plugins
from harmonyframe.config.descriptions import caveats_of
from harmonyframe.config.fingerprint import MENTIONED
from harmonyframe.config.sources import Sources
from harmonyframe.core.errors import InputError, brief, cause_of
from harmonyframe.evaluation.choice import evaluator_for
from harmonyframe.evaluation.tasks import replies
from harmonyframe.platforms.files import holding
from harmonyframe.platforms.signals import signals_as_exit
from harmonyframe.registry.discovery import load_registry
from harmonyframe.registry.registry import Registry
from harmonyframe.study import reuse
from harmonyframe.study.comparison import Comparison, pack_comparison
from harmonyframe.study.folder import RUN_FILES, RUNS, Filed, Run, RunStore, claim, keeping_report, write_index
from harmonyframe.study.plan import Study
from harmonyframe.study.report.page import write_report
from harmonyframe.study.reproduction import reproduction
from harmonyframe.study.reuse import Review, by_reason, outputs_in
from harmonyframe.study.scoring import Scorer, reference_for, remarks_on_units
from harmonyframe.study.statistics import too_few_seeds
from harmonyframe.study.trials import Job, Pairings, RunKey, Runner, pair_up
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
    they come from or import are unchanged. After an upgrade, one run of each algorithm on each problem is made again;
    if it comes out the same, the others are kept. A report that is replaced is copied to `earlier/` in the folder.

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
    adopted = reuse.labels_to_adopt(adopt, study)
    if adopted and (overwrite or folder is None):
        raise InputError("adopt: there are no runs to adopt without a folder, or with overwrite; leave one of them out")
    path = None if folder is None else Path(folder).absolute()
    warn_of_few_seeds(study)
    return compare(study, path, overwrite, adopted, progress, registry, lambda found: reproduction(study, found))


def warn_of_few_seeds(study: Study) -> None:
    """Say before any run if no difference can be significant."""
    if too_few_seeds(seeds := len(study.seeds), algorithms := len(study.algorithms)):
        enough = next(count for count in itertools.count(seeds) if not too_few_seeds(count, algorithms))
        now = f"{counted(seeds, 'seed')} and {algorithms} algorithms"
        _log.warning("with %s, no difference can be significant; use at least %d seeds", now, enough)


def compare(
    study: Study,
    path: Path | None,
    overwrite: bool,
    adopted: Collection[str],
    progress: Callable[[int], object] | None,
    registry: Registry | None,
    opening: Callable[[Comparison], list[str]],
    tuner: Callable[[Path, Comparison], None] | None = None,
) -> Comparison:
    """`run_study` with sound arguments. `opening` gives the first sentences of the verdict.

    A `tuner` adds its files to the report. It has settled what is adopted, so no advice on that is given.
    """
    sources, store = Sources(), RunStore(path)
    pairings, filed, found = pair_up(study, sources), list[Filed](), Review()
    with contextlib.ExitStack() as stack:
        if path is not None:
            stack.enter_context(holding(path))
            stack.enter_context(signals_as_exit())
            earlier, scores = claim(path, overwrite)
            pairings = reuse.under_known_keys(pairings, earlier)
            filed, found = _announce(path, study, pairings, store, earlier, adopted)
            write_index(path, filed, scores)
            if tuner is None:
                _advise(found, bool(adopted), (store.get(k) for k in _keys(study, pairings) if store.holds(k)))

        def note_outputs() -> None:
            if path is not None and (outputs := _new_outputs(sources, filed)):
                filed[:0] = reuse.with_outputs(pairings, outputs)
                write_index(path, filed, scores)

        try:
            causes, reused = _carry_out(study, pairings, store, found, progress or (lambda _: None), note_outputs)
        finally:
            note_outputs()
            if path and (left := reuse.left_by_the_runs(pairings, pair_up(study, sources), outputs_in(filed))):
                write_index(path, filed := left + filed, scores)
        comparison, scorers = _compare(study, pairings, store, causes, reused)
        comparison = attrs.evolve(comparison, repeated=found.repeated, opening=opening(comparison))
        if path is not None:
            write_index(path, filed, pack_comparison(comparison))
            with keeping_report(path):
                write_report(path, study, comparison, scorers, with_plugins(registry or load_registry(), study.plugins))
                if tuner is not None:
                    tuner(path, comparison)
    return comparison


def _announce(
    folder: Path, study: Study, pairings: Pairings, store: RunStore, earlier: list[Filed], adopted: Collection[str]
) -> tuple[list[Filed], Review]:
    """Say which saved runs are made again, while there is time to stop. Gives the index's entries, and the reasons."""
    found = reuse.review(pairings, study.seeds, earlier, store, adopted)
    filed = earlier + reuse.with_outputs(pairings, ())
    keys, saved = {entry.key for entry in filed}, (folder / RUNS).glob(RUN_FILES)
    if not earlier and (unlisted := sum(path.name.partition("-")[0] not in keys for path in saved)):
        _log.warning(
            "%s in %s cannot be used: the index that names them is damaged, or harmonyframe 1.0.0 never finished it",
            counted(unlisted, "saved run"),
            folder,
        )
    for runs, reason in by_reason(found.repeated.items()):
        _log.warning("repeating %s, because %s", runs, reason)
    for runs, reason in by_reason(item for places in found.upgraded.values() for item in places.items()):
        _log.warning(
            "checking %s, because %s: one seed of each is run again, and if it agrees, all are kept", runs, reason
        )
    return filed, found


def _advise(found: Review, adopting: bool, saved: Iterable[Run]) -> None:
    if found.adoptable or found.upgraded:
        _log.warning(
            "if that cannot change the results, stop and use --adopt (adopt=True) to keep the saved runs; "
            "--adopt LABEL keeps only one algorithm's, since a new release can change another's results"
        )
    elif adopting and not any(run.adopted for run in saved):
        _log.warning("--adopt changes nothing: no saved run is waiting to be adopted, and repeated runs stay")


def _keys(study: Study, pairings: Pairings) -> list[RunKey]:
    """Seed by seed, so that a mistake in any pairing shows early."""
    return [RunKey(p.key, seed) for seed in study.seeds for row in pairings.values() for p in row.values()]


def _new_outputs(sources: Sources, filed: list[Filed]) -> list[str]:
    """The files that the code names and that were written during this study, for the first time."""
    written = {MENTIONED + name for name in sources.written()}
    outputs = sorted(written - outputs_in(filed)) if written else []
    for name in outputs:
        _log.warning(
            "%s was written while the study ran, so it counts as an output, and a change in it repeats no run; "
            "if it is an input that you edited, use --overwrite (overwrite=True)",
            name.removeprefix(MENTIONED),
        )
    return outputs


def finished_jobs(
    submit: Callable[[Job], Future[dict[str, Any] | str]], jobs: Iterable[Job]
) -> Iterator[tuple[RunKey, dict[str, Any] | str]]:
    """Each run as it finishes, packed; or the cause of its failure."""
    return ((key, cause_of(r) if isinstance(r, Exception) else r) for (key, _), r in replies(submit, jobs))


def _carry_out(
    study: Study,
    pairings: Pairings,
    store: RunStore,
    found: Review,
    progress: Callable[[int], object],
    after_first: Callable[[], None],
) -> tuple[dict[RunKey, str], int]:
    """Fill `store`. Gives the cause of each failed run, and how many runs were there before.

    `after_first` is called when a pairing has had its first run, before that is saved.
    """
    names = {pairing.key: f"{a} on {p}" for p, row in pairings.items() for a, pairing in row.items()}
    uses = Counter(_keys(study, pairings))  # equal pairings under two labels run once
    begun, causes = set[str](), dict[RunKey, str]()
    finished = reused = sum(count for key, count in uses.items() if store.holds(key))
    progress(finished)
    if finished == study.runs:
        return causes, reused
    with evaluator_for(study.workers).open(Runner({p.key: p for r in pairings.values() for p in r.values()})) as submit:

        def make(keys: Iterable[RunKey]) -> None:
            nonlocal finished
            for key, reply in finished_jobs(submit, [(key, None) for key in keys if key not in causes]):
                if key.key not in begun:
                    begun.add(key.key)
                    after_first()
                if isinstance(reply, str):
                    causes[key] = reply
                    if name := names.pop(key.key, None):  # once for each pairing
                        _log.warning("%s failed with seed %d: %s", name, key.seed, reply)
                else:
                    store.put(key, reply)
                progress(finished := finished + uses[key])

        samples = {  # runs that found nothing agree whatever has changed, so they are the last choice
            (old, new): RunKey(new, min((p[2] for p in places), key=lambda n: not store.get(RunKey(old, n)).result))
            for (old, new), places in found.upgraded.items()
        }
        make(dict.fromkeys(samples.values()))
        for (old, new), places in found.upgraded.items():
            sample = samples[old, new]
            before = store.get(RunKey(old, sample.seed)).result
            if len(before) and store.holds(sample) and reuse.same_run(store.get(sample).result, before):
                for *_, seed in places:
                    store.adopt(RunKey(old, seed), RunKey(new, seed), "")
                reused += len(places)
            else:
                seen = f"seed {sample.seed} now gives another result" if len(before) else "no run has a design to check"
                found.repeated.update({place: f"{why}, and {seen}" for place, why in places.items()})
                _log.warning("repeating %s, because %s", *by_reason((p, found.repeated[p]) for p in places)[0])
        finished = sum(count for key, count in uses.items() if store.holds(key) or key in causes)
        make(key for key in uses if not store.holds(key))
    return causes, reused


def _compare(
    study: Study, pairings: Pairings, store: RunStore, causes: Mapping[RunKey, str], reused: int
) -> tuple[Comparison, dict[str, Scorer]]:
    """Score the runs one at a time. Gives each problem's scorer too."""
    shape = (len(study.problems), len(study.algorithms), len(study.seeds))
    values, effort = np.full((*shape, len(study.indicators)), np.nan), np.zeros((*shape, 3))
    shortfall, failures, scorers, adopted = np.zeros_like(values), {}, {}, []
    for p, (problem, row) in enumerate(pairings.items()):
        keys = {}
        for a, (algorithm, pairing) in enumerate(row.items()):
            for s, seed in enumerate(study.seeds):
                if (key := RunKey(pairing.key, seed)) in causes:
                    failures[problem, algorithm, seed] = causes[key]
                else:
                    keys[p, a, s] = key, (problem, algorithm, seed)
        results = (store.get(key).result for key, _ in keys.values())
        scorers[problem] = Scorer(problem, study.indicators, reference_for(study.problems[problem].problem, results))
        for place, (key, labels) in keys.items():
            run = store.get(key)
            values[place], shortfall[place] = scorers[problem](run.result)
            effort[place] = run.result.evaluations, run.seconds, len(run.result)
            if run.adopted:
                adopted.append((labels, run.adopted))
    remarks = [f"Adopted: {runs}, although {reason}." for runs, reason in by_reason(adopted)]
    remarks += [*remarks_on_units(scorers.values()), *(text for s in scorers.values() for text in s.errors.values())]
    caveats = {a: " ".join(caveats_of(tuple(row[a].entrant for row in pairings.values()))) for a in study.algorithms}
    for text in filter(None, dict.fromkeys(caveats.values())):
        remarks.append(f"{', '.join(label for label in caveats if caveats[label] == text)}: {text}")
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
