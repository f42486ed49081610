"""Running a tuning: the search over settings, and the fair test of what it found.

A candidate runs once on every problem, with a seed of its own. Its cost is the mean logarithm of its scores, so that no
problem's scale counts. A pooled front, and with it every cost, changes with each new run. So each batch is suggested by
a new `Search` that knows all costs so far, and the candidates are the only state.
"""

import contextlib
import logging
import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from harmonyframe.algorithm import Algorithm
from harmonyframe.analysis.model import guessed
from harmonyframe.config.document import FORMAT
from harmonyframe.config.fingerprint import ALGORITHM, PROBLEM, Fingerprint, edits, fingerprint
from harmonyframe.config.sources import Sources, hash_of
from harmonyframe.config.writer import Writer
from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import EvaluationError, InputError, brief
from harmonyframe.core.result import Result
from harmonyframe.core.settings import fields_of
from harmonyframe.evaluation.choice import evaluator_for
from harmonyframe.platforms.files import holding, write_text
from harmonyframe.platforms.signals import signals_as_exit
from harmonyframe.problems.laboratory import LaboratoryProblem
from harmonyframe.registry.registry import Registry
from harmonyframe.runs.fitting import fit_model
from harmonyframe.runs.search import Search
from harmonyframe.storage.bundle import reading_bundle, write_bundle
from harmonyframe.strategies.presets.frugal import FRUGAL
from harmonyframe.strategies.samplers import LatinHypercube
from harmonyframe.study.comparison import Comparison, costs_of
from harmonyframe.study.execute import compare, finished_jobs, warn_of_few_seeds
from harmonyframe.study.folder import (
    CANDIDATES,
    RUN_FILES,
    RUNS,
    SEARCH,
    VARIANTS,
    RunStore,
    claim,
    remove,
    write_index,
)
from harmonyframe.study.loader import leaves, spelt
from harmonyframe.study.plan import Experiment, Study
from harmonyframe.study.reuse import labels_to_adopt
from harmonyframe.study.scoring import Scorer, reference_for
from harmonyframe.study.statistics import LEVEL, rank_sum
from harmonyframe.study.trials import RunKey, Runner, pair_up
from harmonyframe.study.tuning import Design, Tuning, ranges_of, reader_for
from harmonyframe.study.wording import counted, listing
from harmonyframe.tables.writing import write_csv

_STATE, _KIND, _VERSION = "candidates.npz", "tuning", 1
TUNED, _COST = "tuned", "cost"
_SAMPLED = 0.25  # this share of the candidates is spread evenly, so that the model has seen every choice
_NEAREST = 0.01  # the best cost counts as this share of the range from perfect, which bounds its logarithm
_HOPELESS = 12  # if this many candidates fail and none runs, the fault is not in their settings
_SEEDS = 2**32  # the search's runs have seeds above this, so the comparison's are fresh

_log = logging.getLogger(__name__)


@attrs.frozen(kw_only=True, eq=False)
class Tuned:
    """What a tuning found.

    Attributes:
        algorithm: The base with the best settings.
        settings: Those settings, by dotted key.
        improved: Whether it is significantly better than the base on the training problems, with fresh seeds.
        importance: For each key, Sobol's total-effect index in a model of the search's runs; empty if that is poor.
        comparison: The base against `tuned`, on the training and the test problems. Its verdict says all this in words.
    """

    algorithm: Algorithm
    settings: Mapping[str, Any]
    improved: bool
    importance: Mapping[str, float]
    comparison: Comparison


def total_runs(tuning: Tuning) -> int:
    """The runs of the search, and those of the comparison."""
    problems = len(tuning.problems)
    return tuning.runs // problems * problems + 2 * len(tuning.seeds) * (problems + len(tuning.test_problems))


def run_tuning(
    tuning: Tuning,
    folder: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    adopt: bool | Collection[str] = False,
    progress: Callable[[int], object] | None = None,
) -> Tuned:
    """Search the settings, then compare the best with the base in a study. The number of workers changes no result.

    Args:
        tuning: What to tune.
        folder: Where each run is saved, with `variants.toml` and the report. The same call goes on after a stop, or
            with more `runs`. None keeps everything in memory.
        overwrite: Drop the runs that `folder` holds.
        adopt: Go on although the code or the data have changed.
        progress: Called with the number of finished runs as it grows.

    Raises:
        InputError: `folder` holds another tuning, or files of the same names that are no tuning's.
        EvaluationError: None of the first candidates could be run.
    """
    if not isinstance(tuning, Tuning):
        raise InputError(f"tuning: expected a Tuning, got {brief(tuning)}; `load_tuning` reads one from a file")
    path, progress = None if folder is None else Path(folder).absolute(), progress or (lambda _: None)
    search = _Search(tuning, path and path / SEARCH, progress)
    base = next((e.name for e in search.registry.algorithms if e.offer == tuning.base and e.name != TUNED), "base")
    shared = {field.name: getattr(tuning, field.name) for field in fields_of(Experiment)}
    shared["problems"] = {**tuning.problems, **tuning.test_problems}
    study = Study(**shared, algorithms={base: tuning.base, TUNED: tuning.base})
    adopted = labels_to_adopt(adopt, study) - {TUNED}  # the last `tuned` may have been another algorithm
    warn_of_few_seeds(study)
    with contextlib.ExitStack() as stack:
        if path is not None:
            stack.enter_context(holding(path / SEARCH))
            stack.enter_context(signals_as_exit())
            with holding(path):
                search.take_up(path, overwrite, bool(adopted))
        costs = search.run(attrs.evolve(study, problems=tuning.problems, algorithms={base: tuning.base}))
        with _quiet_models():
            design, importance, rough = search.best(costs)
        settings, algorithm = search.ranges.settings(design), search.ranges.build(design)[0]

        def opening(comparison: Comparison) -> list[str]:
            return _findings(tuning, comparison, settings, importance, rough, search.finished)

        def write(folder: Path, comparison: Comparison) -> None:
            write_text(folder / VARIANTS, _variants(tuning, algorithm, opening(comparison), search.registry, folder))
            search.write_table(folder / CANDIDATES, costs)

        study = attrs.evolve(study, algorithms={base: tuning.base, TUNED: algorithm})
        comparison = compare(
            study, path, False, adopted, lambda n: progress(search.finished + n), tuning.registry, opening, write
        )
    improved = _outcome(comparison, tuning.problems)[0] > 0
    return Tuned(
        algorithm=algorithm, settings=settings, improved=improved, importance=importance, comparison=comparison
    )


@contextlib.contextmanager
def _quiet_models() -> Iterator[None]:
    """A model's warnings speak of designs and a `cost` that the user never stated. The findings say what they mean."""
    with contextlib.ExitStack() as stack:
        for logger in (logging.getLogger(part.__module__) for part in (fit_model, guessed)):
            logger.addFilter(mute := lambda _: False)
            stack.callback(logger.removeFilter, mute)
        yield


class _Search:
    """The candidates so far, and their runs, which are kept in `folder`."""

    def __init__(self, tuning: Tuning, folder: Path | None, progress: Callable[[int], object]) -> None:
        self._tuning, self._folder, self._progress, self._store = tuning, folder, progress, RunStore(folder)
        reader = reader_for(tuning)
        self.registry, self.ranges = reader.registry, ranges_of(attrs.asdict(tuning, recurse=False), reader)
        self.problem = LaboratoryProblem(
            variables=list(self.ranges.variables.values()),
            objectives=[_COST],
            noisy=True,
            admit=lambda design: not self.ranges.build(design)[1],
        )
        self.designs: list[Design] = []
        self.finished = 0
        self._results: dict[str, dict[int, Result]] = {label: {} for label in tuning.problems}
        self._scores: dict[str, dict[int, float]] = {label: {} for label in tuning.problems}
        self._cause, self._made_from = "", Fingerprint()
        budgets = {label: case.evaluations or tuning.evaluations for label, case in tuning.problems.items()}
        self._chosen = sorted(leaves(dict(tuning.settings), ""), key=lambda leaf: leaf[0])
        stated = [f"{key} {spelt(value)}" for key, value in self._chosen]
        self._plan = hash_of(repr([tuning.seed, sorted(budgets.items()), stated]))
        self._words = sorted(set(re.findall(r"[\w.:-]+", " ".join(spelt(value) for _, value in self._chosen))))

    def take_up(self, folder: Path, overwrite: bool, adopt: bool) -> None:
        """Read the candidates of an earlier call, if they belong to this tuning."""
        state, runs = folder / SEARCH / _STATE, list((folder / SEARCH / RUNS).glob(RUN_FILES))
        advice = "choose another folder, or start again with --overwrite (overwrite=True)"
        if not overwrite and not state.exists():
            for path in filter(Path.exists, [folder / VARIANTS, folder / CANDIDATES, *runs]):
                raise InputError(f"{path} exists and belongs to no tuning; {advice}")
        write_index(folder, *claim(folder, overwrite))
        if overwrite or not runs:
            remove([*runs, *[folder / VARIANTS, folder / CANDIDATES] * overwrite])  # `claim` has copied these two
            return
        with reading_bundle(state, _KIND, _VERSION) as tree:
            plan, saved, self.designs = tree["plan"], dict(tree["fingerprint"]), list(tree["candidates"])
        if plan != self._plan:
            raise InputError(f"{folder} holds a tuning with other problems, budgets, settings or seed; {advice}")
        now = self._fingerprint()
        if not adopt and (changed := [name for name in edits(saved, now) if name in saved]):
            raise InputError(
                f"since the tuning in {folder} began, {listing(changed)} changed; if that cannot change the results, "
                f"use --adopt (adopt=True); or {advice}"
            )

    def run(self, study: Study) -> Floats:
        """Try candidates until the runs are spent, and give their costs. `study` has the base on the problems."""
        tuning, count = self._tuning, self._tuning.runs // len(self._tuning.problems)
        pairings = {label: next(iter(row.values())) for label, row in pair_up(study, Sources()).items()}
        self._made_from, costs, begun = self._fingerprint(), np.empty(0), set()
        with evaluator_for(tuning.workers).open(Runner(pairings)) as submit:
            while len(costs) < count:
                if len(self.designs) == len(costs):
                    self.designs += self._suggested(costs, count - len(costs))
                    self._save()
                jobs = self._jobs(range(len(costs), min(count, len(self.designs))))
                for key, reply in finished_jobs(submit, jobs):
                    if key.key not in begun:  # what the runs themselves change, such as a log, does not count
                        begun.add(key.key)
                        self._made_from = dict(self._made_from.items() & self._fingerprint().items())
                        self._save()
                    self._take(key, reply)
                costs = self._costs(min(count, len(self.designs)))
                if np.isnan(costs).all() and len(costs) >= min(count, _HOPELESS):
                    raise EvaluationError(f"no candidate could be run on all problems: {self._cause}")
        del self.designs[count:]
        return costs

    def best(self, costs: Floats) -> tuple[Design, dict[str, float], bool]:
        """The candidate that a model of all runs expects most of; each key's importance, and whether it is a guess."""
        model = None
        with contextlib.suppress(InputError):  # there are too few different candidates
            model = fit_model(self._table(costs), problem=self.problem)
        if model is None or np.isnan(guesses := model.predict(self.designs)[_COST].mean).any():
            ran = [(design, cost) for design, cost in zip(self.designs, costs, strict=True) if not np.isnan(cost)]
            return min((d for d, _ in ran), key=lambda d: np.mean([c for same, c in ran if same == d])), {}, False
        best = self.designs[int(np.where(np.isnan(costs), np.inf, guesses).argmin())]
        return best, {} if model.quality[_COST].warning else dict(model.importance()[_COST]), bool(guessed(model))

    def _table(self, costs: Floats) -> list[dict[str, Any]]:
        """The candidates with their costs."""
        return [{**design, _COST: cost} for design, cost in zip(self.designs, costs.tolist(), strict=True)]

    def write_table(self, path: Path, costs: Floats) -> None:
        """One row for each candidate: its settings, and its cost."""
        rows = (map(self.ranges.settings(design).get, self.ranges.variables) for design in self.designs)
        cells = ([v if v is None or np.isscalar(v) else spelt(v) for v in row] for row in rows)
        header = ["candidate", *self.ranges.variables, _COST]
        write_csv(path, header, ([n + 1, *c, costs[n]] for n, c in enumerate(cells)))

    def _suggested(self, costs: Floats, left: int) -> list[Design]:
        count = min(self._tuning.batch, left)
        algorithm = FRUGAL.changed(batch=count)
        if not len(costs):
            count = max(2, count, round(left * _SAMPLED))
            algorithm = algorithm.changed(size=count, sampler=LatinHypercube())
        known, seed = None if np.isnan(costs).all() else self._table(costs), self._seed(len(costs))
        search = Search(self.problem, algorithm, evaluations=left, seed=seed, known=known)
        designs: list[Design] = [trial.design for trial in search.suggest(count)]
        # Few choices are soon all tried. Then the best so far run again, with other seeds.
        return designs or [self.designs[n] for n in np.argsort(costs)[:count]]

    def _jobs(self, numbers: Sequence[int]) -> list[tuple[RunKey, Algorithm | None]]:
        """The runs of these candidates that are not saved. Those that are, are taken."""
        jobs: list[tuple[RunKey, Algorithm | None]] = []
        for number in numbers:
            algorithm = self.ranges.build(self.designs[number])[0]
            for key in (RunKey(label, self._seed(number)) for label in self._tuning.problems):
                if self._store.holds(_filed(key)):
                    self._take(key, None)
                else:
                    jobs.append((key, algorithm))
        return jobs

    def _take(self, key: RunKey, reply: dict[str, Any] | str | None) -> None:
        if isinstance(reply, str):
            if not self._cause:
                _log.warning("a candidate failed on %s, and the search will avoid its like: %s", key.key, reply)
            self._cause = reply
        else:
            if reply is not None:
                self._store.put(_filed(key), reply)
            self._results[key.key][key.seed % _SEEDS] = attrs.evolve(self._store.get(_filed(key)).result, history=())
        self.finished += 1
        self._progress(self.finished)

    def _costs(self, count: int) -> Floats:
        """The cost of each candidate; NaN if one of its runs failed."""
        name, indicator = next(iter(self._tuning.indicators.items()))
        for label, results in self._results.items():
            reference = reference_for(self._tuning.problems[label].problem, results.values())
            scorer, scores = Scorer(label, {name: indicator}, reference), self._scores[label]
            settled = not reference.pooled and np.ptp(reference.f, axis=0).all()  # else new runs move the scale
            for number in results.keys() - (scores.keys() if settled else set()):
                (score,), (shortfall,) = scorer(results[number])
                cost = (-score if indicator.maximize else score) + shortfall
                scores[number] = cost if len(results[number]) else np.inf
            self._cause = next(iter(scorer.errors.values()), self._cause)
        logs = [_logarithms(np.array([s.get(n, np.nan) for n in range(count)])) for s in self._scores.values()]
        return np.array(np.mean(logs, axis=0))

    def _seed(self, number: int) -> int:
        return (self._tuning.seed + 1) * _SEEDS + number

    def _fingerprint(self) -> Fingerprint:
        sources, cases = Sources(), sorted(self._tuning.problems.items())
        problems = fingerprint([(case.problem, case.problem.fingerprint()) for _, case in cases], PROBLEM, sources)
        named = [e.offer for word in self._words for kind in self.registry.tables.values() for e in kind.matching(word)]
        return fingerprint((self._tuning.base, self._chosen, named), ALGORITHM, sources) | problems

    def _save(self) -> None:
        if self._folder is not None:
            content = {"plan": self._plan, "fingerprint": self._made_from, "candidates": self.designs}
            write_bundle(self._folder / _STATE, _KIND, _VERSION, content)


def _filed(key: RunKey) -> RunKey:
    """A problem's label may be no name for a file."""
    return RunKey(hash_of(key.key), key.seed)


def _logarithms(costs: Floats) -> Floats:
    """Of distances as they are; of other costs, the gaps to the best. A run with nothing feasible is behind all."""
    finite = costs[np.isfinite(costs)]
    if len(finite) and finite.min() <= 0:
        costs = costs - finite.min() + (_NEAREST * np.ptp(finite) or 1.0)
    logs: Floats = np.log(costs)
    return np.minimum(logs, max(logs[np.isfinite(logs)], default=0.0) + 1)


def _outcome(comparison: Comparison, problems: Collection[str]) -> tuple[int, str]:
    """Whether `tuned` is better (1) or worse (-1) than the base on these problems together; and that in words."""
    from scipy import stats

    base, indicator = comparison.algorithms[0], comparison.indicators[0]
    costs = np.array([np.concatenate(list(costs_of(comparison, p, indicator).values())) for p in problems])
    ranks = stats.rankdata(np.where(np.isnan(costs), np.inf, costs), axis=1)  # a failed run ranks last
    theirs, ours = np.split(ranks.mean(axis=0), 2)
    p, effect = rank_sum(ours, theirs)
    sign = 0 if p > LEVEL else 1 if effect > 0.5 else -1
    word = ("not significantly better", "significantly better", "significantly worse")[sign]
    return sign, f"{TUNED} is {word} than {base} (p = {p:.2g})"


def _findings(
    tuning: Tuning, comparison: Comparison, settings: Design, importance: Mapping[str, float], rough: bool, runs: int
) -> list[str]:
    sign, words = _outcome(comparison, tuning.problems)
    test = "There are no `test_problems`, so nothing shows that the settings suit other problems."
    if tests := list(tuning.test_problems):
        test = f"On the test problems, which the search never saw ({listing(tests)}), {_outcome(comparison, tests)[1]}."
    values = (f"{key} = {f'{v:.4g}' if isinstance(v, float) else spelt(v)}" for key, v in settings.items())
    shares = (f"{key} {importance[key]:.2f}" for key in sorted(importance, key=lambda key: -importance[key]))
    found = "better settings" if sign > 0 else "nothing better than the base"
    seeds, doubt = counted(len(tuning.seeds), "fresh seed"), " This is a rough guess; more `runs` improve it." * rough
    return [
        f"Tuning found {found}. By {comparison.indicators[0]} with {seeds} on the training problems, {words}.",
        test,
        f"The best settings in {counted(runs, 'run')}: {', '.join(values)}.",
        f"How much each setting mattered, as Sobol's total-effect index in a model of those runs: {', '.join(shares)}."
        + doubt
        if importance
        else "The runs do not show which settings mattered: they are too few, or chance outweighs the settings.",
    ]


def _variants(tuning: Tuning, algorithm: Algorithm, findings: Sequence[str], registry: Registry, folder: Path) -> str:
    """Every setting is written out, so that the variant stays the same if its base changes."""
    import tomli_w

    writer, notes = Writer(registry, folder), list(findings[:3])
    try:
        table = writer.write(algorithm, TUNED)
    except InputError as error:
        notes.append(f"No config can include this file as it is: {error}.")
        table = attrs.evolve(writer, lenient=True).write(algorithm, TUNED)
    tree = {"format": FORMAT, "plugins": writer.write(tuning.plugins, "plugins"), "variants": {TUNED: table}}
    return "".join(f"# {' '.join(note.split())}\n" for note in notes) + tomli_w.dumps(tree)
