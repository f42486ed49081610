"""What must always hold, over random combinations of features."""

import random
import threading
import zlib

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe.evaluation import Threads

KINDS = [
    hf.Real("real", -1, 3),
    hf.Real("log", 0.1, 100, log=True),
    hf.Real("stepped", 0, 1, step=0.125),
    hf.Integer("whole", 0, 30),
    hf.Catalogue("stock", [2, 3, 5, 8, 13]),
    hf.Choice("kind", ["a", "b", "c"]),
    hf.Binary("on"),
    hf.Real("array", 0, 1, length=2),
    hf.Permutation("order", ["p", "q", "r"]),
    hf.Subset("some", ["u", "v", "w"]),
]
TRUE_FRONT = {
    "auto": (hf.AUTO, 14),
    "frugal": (hf.FRUGAL.changed(batch=4), 24),
    "adaptive": (hf.ADAPTIVE.changed(size=12), 90),
}
PRESETS = TRUE_FRONT | {name: (hf.get_algorithm(name).changed(size=10), 60) for name in ("mohs2", "mohsg", "niching")}


class Case:
    """A problem whose values are a fixed function of the design, so that each can be worked out again."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.name = rng.choice([*PRESETS, "adaptive", "adaptive"])
        self.algorithm, self.budget = PRESETS[self.name]
        variables = [hf.Real("x", 0, 1), *rng.sample(KINDS, rng.randint(0, 3))]
        aims = [{}, {"maximize": True}, {"target": 0.5}]
        objectives = [hf.Objective(f"f{i}", **rng.choice(aims)) for i in range(rng.randint(1, 3))]
        limits = [{"upper": 0.8}, {"lower": 0.2}, {"lower": 0.1, "upper": 0.9}]
        constraints = [hf.Constraint(f"g{i}", **rng.choice(limits)) for i in range(rng.randint(0, 2))]
        self.outputs, self.fails = [part.name for part in objectives + constraints], rng.random() < 0.4
        self.admit = rng.choice([None, None, lambda design: design["x"] < 0.9])
        self.calls, self.stop_at, self.lock = [], None, threading.Lock()
        self.ruled, self.derived, self.listed = (rng.random() < 0.25 for _ in range(3))
        more = {"derived": {"f0": "reading - x"}} if self.derived else {}
        if self.ruled:
            variables.append(hf.Real("share", 0, 1, step=0.125, length=3))
            more["rules"] = ["sum(share) == 1", "nonzero(share) <= 2", "x * share[0] < 0.6"]
        self.problem = hf.FunctionProblem(
            self.count, variables=variables, objectives=objectives, constraints=constraints, admit=self.admit, **more
        )
        if self.listed:
            space, draws = self.problem.define().space, np.random.default_rng([seed, 1])
            self.listed = space.decode(space.spread(draws.random((2 * self.budget, len(space))), draws))
            self.problem = attrs.evolve(self.problem, candidates=self.listed)
        self.space, self.settings = self.problem.define().space, {"evaluations": self.budget, "seed": seed}
        if rng.random() < 0.4:
            designs = self.space.designs(self.space.decode(np.random.default_rng(seed).random((5, len(self.space)))))
            self.settings["known"] = [design | self.answer(design) for design in designs]

    def values(self, design):
        noise = random.Random(zlib.crc32(self.space.numbers([design]).tobytes()))
        values = {name: (design["x"] * (1 + i) + 0.3 * noise.random()) % 1 for i, name in enumerate(self.outputs)}
        return values | {"f0": np.nan} if self.fails and noise.random() < 0.1 else values

    def answer(self, design):
        values = self.values(design)
        return {"reading": values.pop("f0") + design["x"]} | values if self.derived else values

    def expected(self, design):
        answer = self.answer(design)
        return [answer[name] if name in answer else answer["reading"] - design["x"] for name in self.outputs]

    def allows(self, design):
        share = design.get("share", [0, 0, 1])
        listed = self.listed is False or np.isclose(self.listed, self.space.numbers([design])).all(axis=1).any()
        ruled = sum(share) == 1 and min(share) == 0 and design["x"] * share[0] < 0.6
        return listed and ruled and (self.admit is None or self.admit(design))

    def count(self, design):
        with self.lock:
            if len(self.calls) == self.stop_at:
                self.stop_at = None
                raise hf.Outage("the test stops here")
            self.calls.append(design)
        return self.answer(design)

    def optimize(self, **more):
        self.calls = []
        return hf.optimize(self.problem, self.algorithm, **self.settings, **more)


def summary(result):
    return repr((result.records(), result.failed, result.evaluations))


@pytest.mark.parametrize("seed", range(40))
def test_what_always_holds(seed, tmp_path):
    case = Case(seed)
    search = hf.Search(case.problem, case.algorithm, **case.settings)
    while not search.done:
        search.tell([case.answer(design) for design in search.ask_designs()])
        if case.rng.random() < 0.1:
            search.save(tmp_path / "saved")
            search = hf.Search.load(tmp_path / "saved", case.problem)
    result, own, every = search.result(), search.evaluated(), search.evaluated(known=True)
    definition = result.definition

    assert result.evaluations == len(own) == case.budget and result.failed == own.failed.sum()
    assert case.space.holds(own.x).all() and all(map(case.allows, own.designs))
    for solutions in (result, every):
        expected = list(map(case.expected, solutions.designs))
        assert np.array_equal(np.hstack([solutions.f, solutions.g]).tolist(), expected, equal_nan=True)
    assert not definition.violation(result.g).any()

    if case.name in TRUE_FRONT:
        admitted = np.array(list(map(case.allows, every.designs)))
        f = definition.minimised(every.f[admitted & ~every.failed & (definition.violation(every.g) == 0)])
        best = {tuple(row) for row in f if not ((f <= row).all(axis=1) & (f < row).any(axis=1)).any()}
        found = {*map(tuple, definition.minimised(result.f))}
        assert found <= best and len(found) == min(case.algorithm.size, len(best))

    workers = case.rng.choice([1, Threads(count=3)])
    again = {"folder": tmp_path / "run", "if_exists": "resume", "checkpoint_seconds": case.rng.choice([0, 99])}
    case.stop_at = case.rng.randrange(1, case.budget)
    with pytest.raises(hf.Outage):
        case.optimize(workers=workers, **again)
    if lost := case.rng.choice([None, "checkpoint.npz", "record.bin", "evaluations.csv"]):
        (tmp_path / "run" / lost).unlink()
    paid = hf.load_evaluations(tmp_path / "run")
    assert summary(case.optimize(workers=workers, **again)) == summary(result)
    stored = hf.load_evaluations(tmp_path / "run")
    assert np.array_equal(stored.x, own.x) and np.array_equal(stored.f, own.f, equal_nan=True)
    assert len(case.calls) == case.budget - len(paid) or case.fails  # a row of failures is checked by a repeat
