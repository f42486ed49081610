"""One run of a study, wherever it takes place."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs

from harmonyframe.algorithm import Algorithm
from harmonyframe.config.fingerprint import ALGORITHM, PROBLEM, Fingerprint, fingerprint
from harmonyframe.config.sources import Sources, hash_of
from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import cause_of
from harmonyframe.core.result import Snapshot
from harmonyframe.core.version import __version__
from harmonyframe.interfaces.problem import Problem
from harmonyframe.platforms.signals import Terminated
from harmonyframe.runs.optimize import optimize
from harmonyframe.storage.results import pack_result
from harmonyframe.study.baselines import results_of
from harmonyframe.study.plan import Entrant, Study

MARKS = 20
"""A run keeps its last front within each of this many equal parts of its budget."""

BUDGET = "the budget"

_CAUSE_LENGTH = 2000


@attrs.frozen
class Pairing:
    """An algorithm on a problem with a budget. `key` is a digest of the `ingredients` of all three."""

    problem: Problem
    entrant: Entrant
    evaluations: int
    ingredients: Fingerprint
    key: str


Pairings = Mapping[str, Mapping[str, Pairing]]
"""By the labels of the problem and then of the algorithm."""


class RunKey(NamedTuple):
    """One run: the key of its pairing, and its seed."""

    key: str
    seed: int


Job = tuple[RunKey, Algorithm | None]
"""A run, and the algorithm that takes the place of its pairing's, if one does."""


def pair_up(study: Study, sources: Sources) -> Pairings:
    """Every pairing, by problem and then by algorithm. Labels are no part of a key."""

    def described(entrants: Mapping[str, Entrant]) -> dict[str, tuple[Entrant, Fingerprint]]:
        return {label: (e, fingerprint(e, ALGORITHM, sources, label)) for label, e in entrants.items()}

    usual, pairings = described(study.algorithms), dict[str, dict[str, Pairing]]()
    for name, case in study.problems.items():
        problem, budget, pairings[name] = case.problem, case.evaluations or study.evaluations, {}
        # The fingerprint has a function's file itself, and the reason names it.
        stated = {key: text for key, text in problem.fingerprint().items() if key != "source"}
        of_problem = fingerprint((problem.define(), problem, stated), PROBLEM, sources, name)
        for label, (entrant, of_entrant) in (usual | described(case.algorithms)).items():
            every = {BUDGET: f"{budget:,}"} | of_problem
            for key, text in of_entrant.items():
                every[key] = text if every.get(key, text) == text else f"{every[key]} {text}"
            pairings[name][label] = Pairing(problem, entrant, budget, every, hash_of(ascii(sorted(every.items()))))
    return pairings


@attrs.frozen
class Runner:
    """The task of a study's workers."""

    pairings: Mapping[str, Pairing]

    def __call__(self, job: Job) -> dict[str, Any] | str:
        """The run as a packed result with its `seconds` and `release`; or, if it failed, the cause."""
        (key, seed), started = job[0], time.perf_counter()
        pairing = attrs.evolve(self.pairings[key], entrant=job[1]) if job[1] else self.pairings[key]
        history: dict[int, Snapshot] = {}

        def keep(evaluations: int, f: Floats) -> None:
            history[-(-evaluations * MARKS // pairing.evaluations)] = Snapshot(evaluations=evaluations, f=f, traces={})

        try:
            if isinstance(pairing.entrant, Algorithm):
                result = optimize(
                    pairing.problem,
                    pairing.entrant,
                    evaluations=pairing.evaluations,
                    seed=seed,
                    callback=lambda status: keep(status.evaluations, status.f),
                )
            else:
                for result in results_of(pairing.entrant, pairing.problem, pairing.evaluations, seed):
                    keep(result.evaluations, result.f)
        except Terminated:
            raise
        except (Exception, SystemExit) as error:
            return cause_of(error)[:_CAUSE_LENGTH] or "it failed"
        tree = pack_result(attrs.evolve(result, history=tuple(history.values())))
        return tree | {"seconds": time.perf_counter() - started, "release": __version__}
