"""What a study compares."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, TypeAlias

import attrs

from harmonyframe.algorithm import Algorithm
from harmonyframe.analysis.scores import IGDPlus
from harmonyframe.config.document import SHARED_KEYS
from harmonyframe.core import limits
from harmonyframe.core.errors import InputError, brief, suggestion
from harmonyframe.core.setting_types import Either, Many, Number, Setting
from harmonyframe.core.settings import Configurable
from harmonyframe.engine.needs import check_needs
from harmonyframe.engine.options import DEFAULT_EVALUATIONS, Options
from harmonyframe.evaluation.choice import evaluator_for
from harmonyframe.interfaces.baseline import Baseline
from harmonyframe.interfaces.evaluator import Evaluator
from harmonyframe.interfaces.indicator import Indicator
from harmonyframe.interfaces.problem import Problem
from harmonyframe.registry.discovery import load_registry
from harmonyframe.registry.registry import Registry
from harmonyframe.runs.lookup import resolve_problem

MOST_RUNS = 100_000
MOST_ALGORITHMS = 1_000
LONGEST_LABEL = 200
DEFAULT_SEEDS = 10
DEFAULT_INDICATORS = ("hypervolume", "igd_plus")

RUN_COLUMNS = ("problem", "algorithm", "seed", "evaluations", "seconds", "points", "failure", "file")
"""The columns of `runs.csv` beside the indicators."""

SEEDS = Either(
    (
        Number(True, Setting(least=1, most=MOST_RUNS)),
        Many((Number(True, Setting(least=0, most=2**63 - 1)),), nonempty=True),
    )
)

Entrant: TypeAlias = Algorithm | Baseline


def find_entrant(name: str, registry: Registry, variants: Sequence[str] = ()) -> Algorithm | type[Baseline]:
    """The algorithm of that name, or else the baseline. `variants` are only offered as spellings."""
    for table in (registry.algorithms, registry.baselines):
        if table.matching(name):
            return table.get(name)
    known = [*variants, *(entry.name for table in (registry.algorithms, registry.baselines) for entry in table)]
    hint = "" if any(registry.baselines) else ". pymoo's algorithms need the plugin harmonyframe-pymoo"
    raise InputError(f"unknown algorithm {name!r}; {suggestion(name, known)}{hint}".replace("?.", "?"))


def _labelled(items: object, place: str, make: Callable[[Any], Any]) -> dict[str, Any]:
    """A list of names, or a dict from labels to names or objects, as a dict of what `make` gives."""
    if isinstance(items, list | tuple) and all(isinstance(item, str) for item in items):
        if twice := [name for name, count in Counter(items).items() if count > 1]:
            raise InputError(f"{place}: {twice[0]!r} is listed twice; remove one")
        items = {name: name for name in items}
    if not isinstance(items, Mapping):
        raise InputError(f"{place}: expected a list of names, or a dict from labels to objects; got {brief(items)}")
    return {label: make(item) for label, item in items.items()}


def _problem(problem: Problem | str) -> Problem:
    return resolve_problem(problem, None)


def _with_defaults(offer: object, place: str) -> object:
    try:
        return offer() if isinstance(offer, type) else offer
    except TypeError as error:
        raise InputError(f"{place}: settings are missing ({error}); pass an instance in a dict") from None


def _entrants(items: Sequence[str] | Mapping[str, Algorithm | Baseline | str]) -> Mapping[str, Entrant]:
    def make(item: object) -> object:
        if any(cls.__module__.startswith("pymoo.") for cls in type(item).__mro__):
            raise InputError(
                f"algorithms: {type(item).__name__} is pymoo's own class; install the plugin harmonyframe-pymoo, and "
                'give one of its baselines, such as "nsga2" or harmonyframe_pymoo.NSGA2(size=100)'
            )
        return _with_defaults(find_entrant(item, load_registry()), item) if isinstance(item, str) else item

    return _labelled(items, "algorithms", make)


def as_indicators(items: Sequence[str] | Mapping[str, Indicator | str]) -> Mapping[str, Indicator]:
    def make(item: object) -> object:
        if not isinstance(item, str):
            return item
        offer = load_registry().indicators.get(item)
        return IGDPlus(scaled=True) if offer is IGDPlus else _with_defaults(offer, item)  # a default has no units

    return _labelled(items, "indicators", make)


def listed_seeds(seeds: int | Sequence[int]) -> Sequence[int]:
    """A number N as the seeds 1 to N."""
    if isinstance(seeds, range) and seeds[MOST_RUNS:]:
        raise InputError(f"seeds: {seeds} has more than the limit of {MOST_RUNS:,} runs; use fewer")
    plain: Any = SEEDS.conform(seeds, "seeds")
    return range(1, plain + 1) if isinstance(plain, int) else tuple(plain)


def _workers(workers: int | Evaluator | Executor) -> int | Evaluator:
    return evaluator_for(workers) if isinstance(workers, Executor) else workers


@attrs.frozen
class Case(Configurable):
    """A problem, with what is special about it in a study.

    Attributes:
        problem: The problem, or its registered name.
        evaluations: Its own budget.
        algorithms: By label, what runs on this problem in the place of the study's algorithm.
        published: Means to show beside the measured ones, by algorithm and then by indicator.
        reproduce: The indicators whose published means decide whether the paper counts as reproduced.
    """

    problem: Problem = attrs.field(converter=_problem)
    evaluations: Annotated[int | None, Setting("This problem's own budget.", least=1, most=2**53)] = attrs.field(
        default=None, kw_only=True
    )
    algorithms: Mapping[str, Algorithm | Baseline] = attrs.field(factory=dict, kw_only=True)
    published: Mapping[str, Mapping[str, float]] = attrs.field(factory=dict, kw_only=True)
    reproduce: Sequence[str] = attrs.field(default=(), kw_only=True)


def as_cases(items: Sequence[str] | Mapping[str, Case | Problem | str]) -> Mapping[str, Case]:
    return _labelled(items, "problems", lambda item: item if isinstance(item, Case) else Case(item))


@attrs.frozen(kw_only=True)
class Experiment(Configurable):
    """The settings that a study and a tuning share."""

    _named_in_errors: ClassVar[bool] = False

    problems: Annotated[Mapping[str, Case], Setting("What to solve.")] = attrs.field(converter=as_cases)
    indicators: Annotated[Mapping[str, Indicator], Setting("What to score by; the first leads the verdict.")] = (
        attrs.field(default=DEFAULT_INDICATORS, converter=as_indicators)
    )
    seeds: Annotated[Sequence[int], Setting("A list, or a number N for 1 to N.")] = attrs.field(
        default=DEFAULT_SEEDS, converter=listed_seeds
    )
    evaluations: Annotated[int, Setting("The budget of each run.", least=1, most=2**53)] = DEFAULT_EVALUATIONS
    workers: Annotated[
        int | Evaluator, Setting("How many processes share the runs, or an evaluator.", least=1, most=limits.WORKERS)
    ] = attrs.field(default=1, converter=_workers)
    title: Annotated[str, Setting("The heading of the report.")] = "Study"
    description: Annotated[str, Setting("A paragraph under the heading.")] = ""
    pictures: Annotated[bool, Setting("Whether the report has pictures.")] = True
    plugins: Annotated[Sequence[Path], Setting(SHARED_KEYS["plugins"])] = ()


@attrs.frozen(kw_only=True)
class Study(Experiment):
    """Every algorithm on every problem with every seed. Each attribute is the key of the same name in a study file.

    `problems`, `algorithms` and `indicators` each take a list of registered names, or a dict from labels to names
    or objects, which need not be registered.
    """

    algorithms: Annotated[Mapping[str, Algorithm | Baseline], Setting("What to compare.")] = attrs.field(
        converter=_entrants
    )
    against: Annotated[
        str | None, Setting("The algorithm that the table tests the others against; by default the first.")
    ] = None
    correction: Annotated[
        Literal["holm", "none"],
        Setting("How that table allows for testing many pairs: by Holm's correction, as the verdict does, or not."),
    ] = "holm"

    def validate(self) -> None:
        mistakes = find_mistakes(
            self.problems, self.algorithms, self.indicators, self.seeds, self.evaluations, self.against
        )
        if (mistake := next(mistakes, None)) is not None:
            raise ValueError(mistake)

    @property
    def runs(self) -> int:
        """Problems times algorithms times seeds."""
        return len(self.problems) * len(self.algorithms) * len(self.seeds)


def find_mistakes(
    cases: Mapping[str, Case],
    entrants: Mapping[str, Entrant],
    indicators: Mapping[str, Indicator],
    seeds: Sequence[int],
    evaluations: int,
    against: str | None,
) -> Iterator[str]:
    """What is wrong with these parts of a study when they are taken together."""
    if against is not None and against not in entrants:
        yield f"against: {against!r} is no algorithm of the study; {suggestion(against, entrants)}"
    for place, labels in (("problems", cases), ("algorithms", entrants), ("indicators", indicators)):
        if not labels:
            yield f"{place}: there are none; give at least one"
        for label in labels:
            if not label.strip() or not label.isprintable() or len(label) > LONGEST_LABEL:
                yield f"{place}: {brief(label)} cannot be a label; give one of 1 to {LONGEST_LABEL} visible characters"
    for label in indicators.keys() & RUN_COLUMNS:
        yield f"indicators: {label!r} is a column of runs.csv already; give another label"
    if twice := [seed for seed, count in Counter(seeds).items() if count > 1]:
        yield f"seeds: {twice[0]} is listed twice, and would count as two runs; remove one"
    if len(entrants) > MOST_ALGORITHMS:
        yield f"algorithms: {len(entrants):,} are more than the limit of {MOST_ALGORITHMS:,}; use fewer"
    elif (runs := len(cases) * len(entrants) * len(seeds)) > MOST_RUNS:
        yield (
            f"seeds: {len(cases):,} problems, {len(entrants):,} algorithms and {len(seeds):,} seeds make {runs:,} "
            f"runs, more than the limit of {MOST_RUNS:,}; split the study"
        )
    else:
        for label, case in cases.items():
            found = _case_mistakes(case, entrants, indicators, evaluations)
            yield from (f"problems: on {label!r}, {mistake}" for mistake in found)


def _case_mistakes(
    case: Case, entrants: Mapping[str, Entrant], indicators: Mapping[str, Indicator], evaluations: int
) -> Iterator[str]:
    for label in {**case.algorithms, **case.published}:
        if label not in entrants:
            yield f"{label!r} is no algorithm of the study; {suggestion(label, entrants)}"
    for label in {label: None for means in case.published.values() for label in means}:
        if label not in indicators:
            yield f"the published {label!r} is no indicator of the study; {suggestion(label, indicators)}"
    for label in case.reproduce:
        if not any(label in means for means in case.published.values()):
            yield f"{label!r} is to be reproduced, but has no published mean; give one in `published`"
    misfits = (
        (label, misfit(case, entrant, evaluations)) for label, entrant in {**entrants, **case.algorithms}.items()
    )
    yield from itertools.islice((f"{label!r} cannot run: {why}" for label, why in misfits if why), 1)


def misfit(case: Case, entrant: Entrant, evaluations: int) -> str:
    """Why `entrant` cannot run on this problem; empty if it can."""
    try:
        if isinstance(entrant, Algorithm):
            Options(evaluations=case.evaluations or evaluations).check_fit(case.problem.define(), entrant)
        else:
            check_needs(entrant, case.problem.define(), "algorithm")
    except InputError as error:
        return str(error)
    return ""
