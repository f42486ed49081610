"""Which saved runs still count: why one is made again, checking them after an upgrade, and adopting them."""

from collections.abc import Collection, Iterable, Sequence

import attrs
import numpy as np

from harmonyframe.config.fingerprint import Fingerprint, edits, is_value, is_version
from harmonyframe.core.errors import InputError, brief, suggestion
from harmonyframe.core.result import Result
from harmonyframe.study.folder import Filed, RunStore
from harmonyframe.study.plan import Study
from harmonyframe.study.trials import BUDGET, Pairings, RunKey
from harmonyframe.study.wording import counted, listing

EVERY_LABEL = "*"

WRITTEN = "written by the runs"
"""Stands in place of the digest of a file that has turned out to be an output."""

Place = tuple[str, str, int]
"""A problem's label, an algorithm's label, and a seed."""


@attrs.frozen
class Review:
    """What became of the earlier runs that do not match the study.

    Attributes:
        repeated: Those that are made again, with the reason for each.
        adoptable: Those among them that the user could keep.
        upgraded: Those that differ by an upgrade alone, with the reason; by their old key and their new one.
    """

    repeated: dict[Place, str] = attrs.field(factory=dict)
    adoptable: set[Place] = attrs.field(factory=set)
    upgraded: dict[tuple[str, str], dict[Place, str]] = attrs.field(factory=dict)


def labels_to_adopt(adopt: bool | Collection[str], study: Study) -> set[str]:
    """`adopt` as a set of the study's labels."""
    if isinstance(adopt, bool | str):
        adopt = [adopt] if isinstance(adopt, str) else [EVERY_LABEL] * adopt
    if not isinstance(adopt, Collection) or not all(isinstance(label, str) for label in adopt):
        raise InputError(f"adopt: expected True, or a list of labels of problems or algorithms; got {brief(adopt)}")
    known = [*study.problems, *study.algorithms]
    for label in adopt:
        if label not in known and label != EVERY_LABEL:
            raise InputError(f"adopt: no problem or algorithm has the label {label!r}; {suggestion(label, known)}")
    return set(known if EVERY_LABEL in adopt else adopt)


def under_known_keys(pairings: Pairings, earlier: Sequence[Filed]) -> Pairings:
    """`pairings`, each with the key under which the same ingredients were filed before. Outputs do not count."""
    outputs = outputs_in(earlier)

    def inputs(ingredients: Fingerprint) -> frozenset[tuple[str, str]]:
        return frozenset(_inputs(ingredients, outputs).items())

    keys = {inputs(filed.ingredients): filed.key for filed in earlier}
    return {
        problem: {a: attrs.evolve(p, key=keys.get(inputs(p.ingredients), p.key)) for a, p in row.items()}
        for problem, row in pairings.items()
    }


def outputs_in(filed: Iterable[Filed]) -> set[str]:
    """The ingredients that have turned out to be files which the runs write."""
    return {name for one in filed for name, digest in one.ingredients.items() if digest == WRITTEN}


def with_outputs(pairings: Pairings, outputs: Iterable[str]) -> list[Filed]:
    """Entries for the index that mark `outputs` as files which the runs write."""
    marks = dict.fromkeys(outputs, WRITTEN)
    return [Filed(p, a, own.key, own.ingredients | marks) for p, row in pairings.items() for a, own in row.items()]


def left_by_the_runs(before: Pairings, after: Pairings, outputs: Collection[str]) -> list[Filed]:
    """The state in which runs left counters and caches, under the old keys: it is no change by the user.

    Files can be edited while a study runs, so a pairing of which a file differs is left out.
    """
    found = []
    for problem, row in before.items():
        for algorithm, pairing in row.items():
            old, new = pairing.ingredients, after[problem][algorithm].ingredients
            changed = [name for name in old.keys() & new.keys() if old[name] != new[name] and name not in outputs]
            if old != new and all(map(is_value, changed)):
                found.append(Filed(problem, algorithm, pairing.key, new))
    return found


def review(
    pairings: Pairings, seeds: Sequence[int], earlier: Sequence[Filed], store: RunStore, adopt: Collection[str]
) -> Review:
    """Compare each run that `store` lacks with the latest one under its labels, and copy those that are adopted."""
    found, by_labels = Review(), dict[tuple[str, str], list[Filed]]()
    outputs = outputs_in(earlier)
    for filed in reversed(earlier):
        by_labels.setdefault((filed.problem, filed.algorithm), []).append(filed)
    for problem, row in pairings.items():
        for algorithm, pairing in row.items():
            for seed in seeds:
                new, place = RunKey(pairing.key, seed), (problem, algorithm, seed)
                if store.has_file(new):
                    if not store.holds(new):
                        found.repeated[place] = "the saved run is damaged"
                    continue
                candidates = by_labels.get((problem, algorithm), ())
                if (old := next((c for c in candidates if store.holds(RunKey(c.key, seed))), None)) is None:
                    continue
                run = store.get(RunKey(old.key, seed))
                was, now = (_inputs(side.ingredients, outputs) for side in (old, pairing))
                # Runs on another budget, or with other objectives, cannot be compared whatever the user says.
                fits = was.get(BUDGET) == now[BUDGET] and run.result.definition == pairing.problem.define()
                if len(was) == 1 or "Python" in was:  # from 1.0.0 or 1.1.0, whose digests cannot be made again
                    edited, reason = [], f"harmonyframe {run.release} saved the run"
                    reason += "" if fits else " on another budget or problem"
                else:
                    edited, reason = edits(was, now), _reason(was, now)
                # A noisy run never comes out the same, so it cannot be checked.
                unchecked = run.result.definition.noisy and all(is_version(v) for _, v in was.items() ^ now.items())
                if fits and (problem in adopt or algorithm in adopt or unchecked):
                    store.adopt(RunKey(old.key, seed), new, reason)
                elif fits and not edited:
                    found.upgraded.setdefault((old.key, pairing.key), {})[place] = reason
                else:
                    found.repeated[place] = reason
                    found.adoptable.update([place] * fits)
    return found


def same_run(first: Result, second: Result) -> bool:
    """Whether two runs found the same designs and values, bit for bit, and took the same way there."""
    ours, theirs = ([result.x, result.f, *(mark.f for mark in result.history)] for result in (first, second))
    return len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))


def _inputs(ingredients: Fingerprint, outputs: Collection[str]) -> Fingerprint:
    return {name: text for name, text in ingredients.items() if name not in outputs}


def _reason(old: Fingerprint, new: Fingerprint) -> str:
    edited = edits(old, new)
    changed = [n for n in new if old.get(n, new[n]) != new[n] and (n in edited or not is_value(n))]
    names = [f"{name} ({old[name]} to {new[name]})" if is_version(new[name]) else name for name in changed]
    used = listing(sorted(old.keys() ^ new.keys()) or ["the code"])
    return f"{listing(names)} changed" if names else f"the use of {used} changed"


def by_reason(runs: Iterable[tuple[Place, str]]) -> list[tuple[str, str]]:
    """Each reason, after words such as `6 runs of a and b on p`."""
    groups: dict[str, list[Place]] = {}
    for place, reason in runs:
        groups.setdefault(reason, []).append(place)
    told = []
    for reason, places in groups.items():
        problems, algorithms = (listing(list(dict.fromkeys(str(place[i]) for place in places))) for i in (0, 1))
        told.append((f"{counted(len(places), 'run')} of {algorithms} on {problems}", reason))
    return told
