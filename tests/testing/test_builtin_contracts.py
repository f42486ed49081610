"""Every built-in passes the contract of its interface."""

import sys
from collections.abc import Sequence

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe import testing
from harmonyframe.core.settings import Configurable, fields_of
from harmonyframe.problems import BNH
from harmonyframe.testing.watchers import WATCHERS

BUILT_INS = hf.load_registry([])


def halves(x):
    return x[0], 1 - x[0] + x[1] ** 2


PROGRAM = "import sys; x = float(sys.stdin.read().split(':')[1].strip(' }\\n')); print('{\"f1\": %r}' % x)"
REQUIRED = {
    "function": {"function": halves, "bounds": [(0, 1), (-1, 1)], "objectives": 2},
    "program": {"command": [sys.executable, "-S", "-c", PROGRAM], "bounds": [(0, 1)], "objectives": 1},
    "shifted_rotated": {"problem": BNH()},
}


KINDS = {field.name: field.name for field in fields_of(hf.Algorithm) if field.name in BUILT_INS.tables}
KINDS |= {"hmcr": "schedule", "par": "schedule"}
QUICKER = {"ModelledPitch": {"capacity": 12, "rounds": 1}, "GaussianProcess": {"effort": 2}}


def quick(value):
    """`value`, with less effort in the strategies that fit models. They take the same steps, fewer times."""
    if not isinstance(value, Configurable):
        return value
    settings = {field.name: quick(getattr(value, field.attribute)) for field in fields_of(type(value))}
    return type(value)(**settings | QUICKER.get(type(value).__name__, {}))


PRESETS = {e.name: quick(e.offer) for e in BUILT_INS.algorithms if type(e.offer).fitted is hf.Algorithm.fitted}


def made(cls):
    return cls(**{setting.name: in_place_of(setting) for setting in fields_of(cls) if setting.required})


def in_place_of(setting):
    """A value for a required setting: a rate, or strategies to nest."""
    values = (
        hf.MOHSG.pitch,
        hf.MOHSG.ranking,
        hf.MOHSG.crowding,
        hf.MOHSG.memory,
        0.8,
        (hf.MOHSG.pitch, hf.MOHS2.pitch),
    )
    return next(value for value in values if setting.shape.fits(value))


@attrs.frozen(kw_only=True)
class Together(hf.PitchAdjuster):
    """Several watched pitch rules in one search. Each moves every value, and the mean depends on all of them."""

    rules: Sequence[hf.PitchAdjuster]

    def adjust(self, recall, context):
        return np.mean([rule.adjust(recall, context.child(str(i))) for i, rule in enumerate(self.rules)], axis=0)

    def learn(self, outcome, context):
        for i, rule in enumerate(self.rules):
            rule.learn(outcome, context.child(str(i)))


REGISTERED = {kind: {e.name: quick(made(e.offer)) for e in BUILT_INS.tables[kind]} for kind in KINDS.values()}


def others():
    """Each registered class with its defaults, unless a preset holds just that, within MOHSg.

    Most of the time goes to the engine, so they share searches: each takes the next of every kind, and four pitch
    rules. A memory need not ask the ranking or the crowding, so no other memory comes while those are left.
    """
    held = [getattr(preset, field) for preset in PRESETS.values() for field in KINDS]
    held += [rule for rule in REGISTERED["pitch"].values() if type(rule).__name__ in QUICKER]  # slow, and in `frugal`
    left = {kind: [item for item in named.items() if item[1] not in held] for kind, named in REGISTERED.items()}
    while any(left.values()):
        waits = {"pitch", "memory"} if left["ranking"] or left["crowding"] else {"pitch"}
        taken = {field: left[kind].pop() for field, kind in KINDS.items() if left[kind] and kind not in waits}
        if rules := dict(left["pitch"][:4]):
            watched = [WATCHERS["pitch"](inner=rule, inputs=True) for rule in rules.values()]
            taken["pitch"], left["pitch"] = ("+".join(rules), Together(rules=watched)), left["pitch"][4:]
        name = " ".join(name for name, _ in taken.values())
        yield name, attrs.evolve(hf.MOHSG, **{field: strategy for field, (_, strategy) in taken.items()})


COMPOSITIONS = PRESETS | dict(others())


class TestCompositions(testing.AlgorithmContract):
    @pytest.fixture(autouse=True, params=COMPOSITIONS)
    def each(self, request):
        self.algorithm = COMPOSITIONS[request.param]


def test_every_pitch_rule_is_frozen():
    suite = testing.PitchAdjusterContract()
    for rule in REGISTERED["pitch"].values():
        suite.strategy = rule
        suite.test_can_be_registered()


def test_every_registered_strategy_is_in_a_composition():
    held = [getattr(algorithm, field) for algorithm in COMPOSITIONS.values() for field in KINDS]
    held += [watcher.inner for part in held if isinstance(part, Together) for watcher in part.rules]
    assert {type(part) for named in REGISTERED.values() for part in named.values()} <= set(map(type, held))


def test_every_field_that_holds_a_strategy_is_watched():
    assert set(WATCHERS) == set(KINDS)


class TestAcquisitions(testing.AcquisitionContract):
    @pytest.fixture(autouse=True, params=[entry.name for entry in BUILT_INS.tables["acquisition"]])
    def _each(self, request):
        self.strategy = made(BUILT_INS.tables["acquisition"].get(request.param))


class TestSurrogates(testing.SurrogateContract):
    @pytest.fixture(autouse=True, params=[entry.name for entry in BUILT_INS.tables["surrogate"]])
    def each(self, request):
        self.strategy = made(BUILT_INS.tables["surrogate"].get(request.param))


class TestProblems(testing.ProblemContract):
    # A laboratory problem has no function to check: its user measures the designs.
    @pytest.fixture(autouse=True, params=[entry.name for entry in BUILT_INS.problems if entry.name != "laboratory"])
    def each(self, request):
        self.problem = hf.get_problem(request.param, **REQUIRED.get(request.param, {}))


def sometimes_failing(x):
    if x["count"] == 2:
        raise hf.EvaluationFailure("no mesh")
    return {"mass": x["count"] * x["width"], "cost": np.nan if x["width"] > 0.9 else len(x["material"])}


class TestProblemWithFailuresAndMixedVariables(testing.ProblemContract):
    problem = hf.FunctionProblem(
        sometimes_failing,
        variables=[hf.Integer("count", 1, 4), hf.Real("width", 0, 1), hf.Choice("material", ["oak", "steel"])],
        objectives=["mass", "cost"],
    )
