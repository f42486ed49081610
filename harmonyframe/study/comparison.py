"""What a study gives back: its scores, and the verdict on them in words."""

import itertools
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from harmonyframe.analysis.inputs import positions
from harmonyframe.core.arrays import Floats, locked
from harmonyframe.core.errors import InputError, brief
from harmonyframe.core.result import Result
from harmonyframe.study.folder import RunStore, reading_index
from harmonyframe.study.statistics import Difference, Leaderboard, leaderboard, too_few_seeds
from harmonyframe.study.trials import RunKey
from harmonyframe.study.wording import counted, listing

if TYPE_CHECKING:
    import pandas

_LISTS = ("problems", "algorithms", "seeds", "indicators", "maximize", "pooled")


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Comparison:
    """The scores of a study. `run_study` and `load_comparison` make one.

    Attributes:
        problems: Their labels.
        algorithms: Their labels.
        seeds: The seeds.
        indicators: Their labels.
        maximize: For each indicator, whether larger is better.
        values: (problems, algorithms, seeds, indicators); NaN for a failed run or an undefined indicator.
        failures: The cause of each failed run, by (problem, algorithm, seed).
        pooled: The problems with no known front, which were scored against the best of all their runs.
        reused: How many runs the folder held already.
        repeated: Why each run was made again although the folder had one, by (problem, algorithm, seed).
    """

    problems: tuple[str, ...]
    algorithms: tuple[str, ...]
    seeds: tuple[int, ...]
    indicators: tuple[str, ...]
    maximize: tuple[bool, ...]
    values: Floats = attrs.field(converter=locked)
    failures: Mapping[tuple[str, str, int], str]
    pooled: tuple[str, ...]
    reused: int
    _effort: Floats  # (problems, algorithms, seeds, 3): evaluations, seconds and points
    _keys: Sequence[Sequence[str]]
    _store: RunStore
    repeated: Mapping[tuple[str, str, int], str] = attrs.field(factory=dict)
    # Like `values`: the scaled IGD+ of a run that has a hypervolume of 0, by which such runs are ranked; else 0.
    _shortfall: Floats = attrs.field(default=attrs.Factory(lambda self: np.zeros_like(self.values), takes_self=True))
    _opening: Sequence[str] = ()
    _remarks: Sequence[str] = ()
    _leaderboards: dict[tuple[str, str], Leaderboard] = attrs.field(factory=dict, init=False)

    def scores(self, problem: str, algorithm: str, indicator: str) -> Floats:
        """One score per seed."""
        (p, a), i = self._cell(problem, algorithm), _place(indicator, self.indicators, "indicator")
        return self.values[p, a, :, i]

    def result(self, problem: str, algorithm: str, seed: int) -> Result:
        """One run, with up to 20 snapshots as its history."""
        p, a = self._cell(problem, algorithm)
        if seed not in self.seeds:
            raise InputError(f"seed: {brief(seed)} is not in the study; choose from {brief(self.seeds)}")
        if cause := self.failures.get((problem, algorithm, seed)):
            raise InputError(f"{algorithm!r} failed on {problem!r} with seed {seed}, and has no result: {cause}")
        return self._store.get(RunKey(self._keys[p][a], int(seed))).result

    def differences(self, problem: str, indicator: str) -> tuple[Difference, ...]:
        """The test of each pair of algorithms; with more than 20, of each pair with the best median."""
        return leaderboard_of(self, problem, indicator).differences

    def winner(self, problem: str, indicator: str) -> str | None:
        """The algorithm that is significantly better than every other, if one is."""
        return leaderboard_of(self, problem, indicator).winner

    def verdict(self) -> str:
        """In words: who wins by each indicator, and by the first, who leads on each problem."""
        details = [f"  {problem}: {finding(self, problem, self.indicators[0])}" for problem in self.problems]
        first, *others = (headline(self, indicator) for indicator in self.indicators)
        return "\n".join([*self._opening, first, *details, *others, *caveats(self)])

    def records(self) -> list[dict[str, Any]]:
        """One dict per run: the rows of `runs.csv`. What a run lacks is None."""
        records = []
        for (p, problem), (a, algorithm), (s, seed) in itertools.product(
            enumerate(self.problems), enumerate(self.algorithms), enumerate(self.seeds)
        ):
            failure = self.failures.get((problem, algorithm, seed))
            evaluations, seconds, points = self._effort[p, a, s].tolist()
            effort = {"evaluations": int(evaluations), "seconds": round(seconds, 4), "points": int(points)}
            scores = [None if np.isnan(score) else score for score in self.values[p, a, s].tolist()]
            records.append(
                {"problem": problem, "algorithm": algorithm, "seed": seed}
                | dict(zip(self.indicators, scores, strict=True))
                | (dict.fromkeys(effort) if failure else effort)
                | {"failure": failure, "file": None if failure else self._store.file(RunKey(self._keys[p][a], seed))}
            )
        return records

    def to_frame(self) -> "pandas.DataFrame":
        """`records` as a pandas DataFrame."""
        try:
            import pandas
        except ImportError as error:
            raise InputError("to_frame needs pandas; install it with `pip install pandas`") from error
        return pandas.DataFrame(self.records())

    def __repr__(self) -> str:
        counts = ", ".join(f"{len(getattr(self, name))} {name}" for name in _LISTS[:3])
        return f"<Comparison: {counts}, {len(self.failures)} failed runs>"

    def _cell(self, problem: str, algorithm: str) -> tuple[int, int]:
        return _place(problem, self.problems, "problem"), _place(algorithm, self.algorithms, "algorithm")


def _place(label: str, labels: Sequence[str], kind: str) -> int:
    return positions([label], labels, kind)[0]


def costs_of(comparison: Comparison, problem: str, indicator: str) -> dict[str, Floats]:
    """By algorithm, what the runs are ranked by: smaller is better."""
    p, i = _place(problem, comparison.problems, "problem"), _place(indicator, comparison.indicators, "indicator")
    costs = comparison.values[p, :, :, i] * (-1 if comparison.maximize[i] else 1) + comparison._shortfall[p, :, :, i]
    return dict(zip(comparison.algorithms, costs, strict=True))


def leaderboard_of(comparison: Comparison, problem: str, indicator: str) -> Leaderboard:
    """The order and tests on one problem and indicator, worked out once."""
    if (problem, indicator) not in comparison._leaderboards:
        comparison._leaderboards[problem, indicator] = leaderboard(costs_of(comparison, problem, indicator))
    return comparison._leaderboards[problem, indicator]


def outside_the_box(comparison: Comparison, problem: str, indicator: str) -> tuple[int, int]:
    """How many runs found something feasible but have a hypervolume of 0, and how many have more."""
    place = comparison.problems.index(problem), ..., comparison.indicators.index(indicator)
    shortfall = comparison._shortfall[place]
    return int(((shortfall > 0) & np.isfinite(shortfall)).sum()), int((comparison.values[place] > 0).sum())


def without_result(comparison: Comparison, problem: str, algorithm: str) -> tuple[int, int]:
    """How many runs found nothing feasible, and how many failed."""
    failed = np.array([(problem, algorithm, seed) in comparison.failures for seed in comparison.seeds])
    points = comparison._effort[*comparison._cell(problem, algorithm), :, 2]
    return int((points[~failed] == 0).sum()), int(failed.sum())


def losses(comparison: Comparison, problem: str, algorithm: str) -> str:
    """The same in a few words; empty if every run has a result."""
    counts = zip(without_result(comparison, problem, algorithm), ("found nothing", "failed"), strict=True)
    return ", ".join(f"{count} of {len(comparison.seeds)} {what}" for count, what in counts if count)


def opening(comparison: Comparison) -> Sequence[str]:
    """Whether a paper was reproduced, if the study asks that."""
    return comparison._opening


def headline(comparison: Comparison, indicator: str) -> str:
    """Who is significantly best on how many problems."""
    wins = Counter(comparison.winner(problem, indicator) for problem in comparison.problems)
    total, undecided = len(comparison.problems), wins.pop(None, 0)
    if not wins:
        return f"By {indicator}, no algorithm is significantly best on any problem."
    (first, count), *others = wins.most_common()
    parts = [f"{first} is significantly best on {count} of {counted(total, 'problem')}"]
    parts += [f"{label} on {count}" for label, count in others]
    return f"By {indicator}, {', '.join(parts)}{f'; {undecided} without a clear winner' if undecided else ''}."


def finding(comparison: Comparison, problem: str, indicator: str) -> str:
    """Who leads on one problem, and whether significantly."""
    found = leaderboard_of(comparison, problem, indicator)
    empty, failed = np.sum([without_result(comparison, problem, label) for label in comparison.algorithms], axis=0)
    if empty and empty + failed == len(comparison.algorithms) * len(comparison.seeds):
        return "no run found a feasible design"
    if len(found.order) < 2:
        return f"only {found.order[0]} has a score" if found.order else "there are no scores"
    outside, inside = outside_the_box(comparison, problem, indicator)
    lead = "no run reaches the reference box; by IGD+, " if outside and not inside else ""
    if found.winner:
        return f"{lead}{found.winner} is significantly best"
    if found.level:
        return f"{lead}all are level"
    return f"{lead}{found.order[0]} leads, but not significantly over {listing(found.rivals)}"


def caveats(comparison: Comparison) -> list[str]:
    """What a reader of the verdict has to know."""
    notes = []
    if count := len(comparison.failures):
        notes.append(f"{counted(count, 'run')} failed and {'is' if count == 1 else 'are'} left out of the scores.")
    cells = itertools.product(comparison.problems, comparison.algorithms)
    if empty := {cell: count for cell in cells if (count := without_result(comparison, *cell)[0])}:
        parts = [
            f"{n} of {len(comparison.seeds)} runs of {label} on {problem}" for (problem, label), n in empty.items()
        ]
        notes.append(
            f"{counted(sum(empty.values()), 'run')} found nothing feasible, which ranks last: {listing(parts)}."
        )
    if too_few_seeds(len(comparison.seeds), len(comparison.algorithms)):
        notes.append("There are too few seeds for any algorithm to be significantly best; add seeds.")
    if comparison.pooled:
        notes.append(
            f"No true front is known for {listing(comparison.pooled)}: scores there are against the pooled front of "
            "all runs, and change when runs are added."
        )
    for indicator in comparison.indicators:
        counts = {problem: outside_the_box(comparison, problem, indicator) for problem in comparison.problems}
        if blind := [problem for problem, (outside, inside) in counts.items() if outside and not inside]:
            notes.append(f"On {listing(blind)}, no run reaches the reference box of {indicator}, so IGD+ ranks them.")
        if partly := {problem: outside for problem, (outside, inside) in counts.items() if outside and inside}:
            notes.append(
                f"On {listing(list(partly))}, {indicator} is 0 for {counted(sum(partly.values()), 'run')} outside "
                "the reference box. Such runs rank behind the others, in the order of their IGD+."
            )
    return [*notes, *comparison._remarks]


def pack_comparison(comparison: Comparison) -> dict[str, Any]:
    """The `scores` of a study's index."""
    content = {name: getattr(comparison, name) for name in (*_LISTS, "values", "reused")}
    content |= {name: getattr(comparison, f"_{name}") for name in ("effort", "keys", "shortfall", "opening", "remarks")}
    by_run = {"failures": comparison.failures, "repeated": comparison.repeated}
    return content | {name: [[*run, text] for run, text in texts.items()] for name, texts in by_run.items()}


def load_comparison(folder: str | os.PathLike[str]) -> Comparison:
    """The comparison that the last finished study left in `folder`. None of the study's code is run."""
    with reading_index(Path(folder)) as index:
        if not (tree := index["scores"]):
            raise InputError(f"the study in {folder} has not finished; run it again to go on")
        lists: dict[str, Any] = {name: tuple(tree[name]) for name in _LISTS}
        shape = tuple(len(lists[name]) for name in _LISTS[:4])
        return Comparison(
            **lists,
            values=tree["values"].reshape(shape),
            failures={(problem, algorithm, seed): cause for problem, algorithm, seed, cause in tree["failures"]},
            reused=tree["reused"],
            effort=tree["effort"].reshape(*shape[:3], 3),
            keys=tree["keys"],
            repeated={(problem, algorithm, seed): reason for problem, algorithm, seed, reason in tree["repeated"]},
            shortfall=tree["shortfall"].reshape(shape),
            opening=tuple(tree["opening"]),
            remarks=tuple(tree["remarks"]),
            store=RunStore(Path(folder).absolute()),
        )
