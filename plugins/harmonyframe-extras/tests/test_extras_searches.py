"""Islands, a memetic search, shrinking sizes, a dynamic problem, permutations and step sizes, in whole searches."""

import itertools
import json
import math
import tomllib

import attrs
import harmonyframe_extras as extras
import jsonschema
import numpy as np
import pytest
from click.testing import CliRunner
from scipy.optimize import minimize, rosen

import harmonyframe as hf
from harmonyframe import strategies
from harmonyframe.cli import main
from harmonyframe.config import load_config


def watched(pitch):
    """`pitch`, and the list in which it leaves each outcome."""
    seen = []

    @attrs.frozen
    class Watched(hf.PitchAdjuster):
        def adjust(self, recall, context):
            return pitch.adjust(recall, context)

        def learn(self, outcome, context):
            seen.append(outcome)
            pitch.learn(outcome, context)

    return Watched(), seen


def in_any_order(search, function):
    rng, out = np.random.default_rng(0), search.suggest(30)
    while out:
        for trial in [out.pop(rng.integers(len(out))) for _ in range(min(5, len(out)))]:
            search.report(trial.id, function(trial.x))
        out += search.suggest(5)


def sphere(x):
    return float(((x - 0.3) ** 2).sum())


SPHERE = hf.FunctionProblem(sphere, bounds=[(0, 1)] * 4, objectives=1)


@pytest.mark.parametrize("migrants", [0, 1])
def test_values_reach_another_island_only_by_migration_also_with_late_results(migrants):
    pitch, seen = watched(extras.GaussianPitch())
    memory = extras.IslandMemory(islands=3, interval=2, migrants=migrants)
    algorithm = extras.ISLANDS.changed(size=12, hmcr=1.0, par=0.0, pitch=pitch, memory=memory)
    in_any_order(hf.Search(SPHERE, algorithm, evaluations=400, seed=1), sphere)
    last = seen[-1].after
    values = [set(last.x[last.data["island"] == number].ravel()) for number in range(3)]
    assert np.bincount(last.data["island"].astype(int)).tolist() == [4, 4, 4]
    assert [bool(a & b) for a, b in itertools.combinations(values, 2)] == [bool(migrants)] * 3


@pytest.mark.parametrize("wrapper", [strategies.GrowingMemory, extras.EpsilonArchive])
def test_a_memory_that_wraps_the_islands_keeps_them(wrapper):
    pitch, seen = watched(extras.GaussianPitch())
    algorithm = extras.ISLANDS.changed(size=12, pitch=pitch, memory=wrapper(memory=extras.IslandMemory()))
    hf.optimize("zdt1", algorithm, evaluations=60, seed=1)
    assert seen[-1].after.data["island"].tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3]


def test_the_memetic_search_evaluates_what_scipy_would():
    problem, asked = hf.FunctionProblem(rosen, bounds=[(0, 1)] * 3, objectives=1), []
    search = hf.Search(problem, extras.NELDER_MEAD, evaluations=70, seed=1)
    start = min(first := search.ask(), key=rosen)
    search.tell([rosen(x) for x in first])
    while not search.done:
        search.tell([rosen(x) for x in search.ask() if asked.append(tuple(x)) is None])
    wanted = []
    minimize(lambda x: wanted.append(tuple(x)) or rosen(x), start, method="Nelder-Mead", bounds=[(0, 1)] * 3)
    assert asked == list(dict.fromkeys(wanted))[1 : len(asked) + 1]
    assert search.result().f.min() < rosen(start) / 2


@pytest.mark.parametrize("base", [extras.SHRINKING, hf.AUTO], ids=["shrinking", "auto"])
def test_the_memory_and_the_batch_shrink(base):
    pitch, seen = watched(extras.GaussianPitch())
    sizes = {"size": strategies.Linear(start=100, end=10), "batch": strategies.Linear(start=50, end=5)}
    algorithm = base.changed(pitch=pitch) if base is extras.SHRINKING else base.changed(pitch=pitch, **sizes)
    assert hf.optimize("zdt1", algorithm, evaluations=1000, seed=1).evaluations == 1000
    batches, memories = [len(outcome.rows) for outcome in seen], [len(outcome.after) for outcome in seen]
    assert batches == sorted(batches, reverse=True)
    assert (batches[0], memories[-1]) == (50, 10)
    assert batches[-2] <= 6
    assert max(memories) > 30


@pytest.mark.parametrize("tracks", [False, True])
def test_only_a_tracking_search_ends_at_the_pareto_set_of_the_last_period(tracks):
    problem = extras.FDA1(variables=3, period=600, step=0.25)
    algorithm = extras.TRACKING if tracks else extras.TRACKING.changed(memory=strategies.TruncatingMemory())
    result = hf.optimize(problem, algorithm, evaluations=1800, seed=1)
    g = 1 + ((result.x[:, 1:] - math.sin(math.pi / 4)) ** 2).sum(axis=1)
    assert np.allclose(result.f[:, 1], g * (1 - np.sqrt(result.x[:, 0] / g))) == tracks
    assert (np.quantile(g, 0.9) < 1.05) == tracks


def test_or_opt_makes_every_move_of_a_block_and_no_other():
    problem = hf.FunctionProblem(lambda d: 0.0, variables=[hf.Permutation("route", range(6))], objectives=1)
    space, route = problem.define().space, [3, 0, 5, 1, 4, 2]
    memory = hf.Harmonies(x=space.encode(space.numbers([{"route": route}])), f=np.zeros((1, 1)))
    recall = hf.Recall(memory=memory.ranked(np.zeros(1, dtype=np.intp)), donors=np.zeros((2000, 6), dtype=np.intp))
    context, rule = hf.Context(rng=np.random.default_rng(0), space=space), extras.OrOptPitch(longest=2)
    moved = space.snap(rule.adjust(recall, context), recall.values, context.rng)
    expected = set()
    for length, start, target in itertools.product([1, 2], range(6), range(6)):
        rest = route[:start] + route[start + length :]
        expected.add((*rest[:target], *route[start : start + length], *rest[target:]))
    assert {tuple(design["route"]) for design in space.designs(space.decode(moved))} == expected - {tuple(route)}
    assert rule.columns(space).all()


@pytest.mark.parametrize(
    "wrap",
    [
        lambda rule: rule,
        lambda rule: strategies.ScreenedPitch(pitch=strategies.PortfolioPitch(rules=(rule, rule)), pace=0.0),
        lambda rule: strategies.RestartPitch(pitch=rule, size=5, patience=1000.0),
    ],
    ids=["alone", "screened", "restarted"],
)
def test_step_sizes_are_inherited_and_fall_near_the_optimum(wrap):
    pitch, seen = watched(wrap(extras.SelfAdaptivePitch()))
    hf.optimize(SPHERE, hf.ADAPTIVE.changed(size=5, batch=20, pitch=pitch), evaluations=1000, seed=1)
    assert seen[-1].after.data["sigma"].max() < 0.005


def test_a_screened_harmony_carries_the_data_of_the_proposal_that_was_chosen():
    @attrs.frozen
    class Signing(hf.PitchAdjuster):
        def adjust(self, recall, context):
            recall.attach("x", x := context.rng.random(recall.values.shape))
            return x

    pitch, seen = watched(strategies.ScreenedPitch(pitch=Signing()))
    hf.optimize(SPHERE, hf.ADAPTIVE.changed(size=10, pitch=pitch), evaluations=40, seed=1)
    assert all(np.array_equal(outcome.new.data["x"], outcome.new.x) for outcome in seen)


ROUTE = """{ function = "route.py:length", objectives = 1, variables = [
    { type = "permutation", name = "route", values = [0, 1, 2, 3, 4, 5, 6] }] }"""
CONFIGS = {
    "islands": ('"zdt1"', '{ base = "islands", size = 12, memory.interval = 2 }'),
    "islands in auto": ('"p2"', '{ base = "auto", memory = "island", donors = "island", batch = 25 }'),
    "memetic": ('"bnh"', '{ base = "nelder_mead_hs", pitch.calls = 15 }'),
    "shrinking": (
        '"zdt1"',
        '{ base = "shrinking", size.start = 20, batch = { name = "exponential", start = 12, end = 3 } }',
    ),
    "dynamic": ('{ name = "fda1", period = 35 }', '{ base = "tracking", size = 12 }'),
    "permutation": (ROUTE, '{ base = "adaptive", size = 12, pitch.pitch.specialists = ["or_opt"] }'),
    "step sizes": ('"zdt1"', '{ base = "adaptive", size = 12, pitch.pitch = "self_adaptive" }'),
}


@pytest.fixture(scope="module")
def schema():
    return jsonschema.Draft202012Validator(json.loads(CliRunner().invoke(main, ["schema"]).stdout))


@pytest.mark.parametrize("name", CONFIGS)
def test_each_has_a_config_and_resumes_bit_for_bit(name, schema, tmp_path):
    text = "evaluations = 100\nseed = 1\nproblem = {}\nalgorithm = {}".format(*CONFIGS[name])
    schema.validate(tomllib.loads(text))
    (tmp_path / "run.toml").write_text(text)
    (tmp_path / "route.py").write_text("def length(d):\n    return sum(i * item for i, item in enumerate(d['route']))")
    config = load_config(tmp_path / "run.toml")

    def interrupt(status):
        if status.evaluations >= 45:
            raise KeyboardInterrupt

    def solve(**options):
        return hf.optimize(config.problem, config.algorithm, evaluations=100, seed=1, **options)

    with pytest.raises(KeyboardInterrupt):
        solve(folder=tmp_path / "out", callback=interrupt)
    assert len(hf.load_evaluations(tmp_path / "out")) < 100
    resumed, whole = solve(folder=tmp_path / "out", if_exists="resume"), solve(folder=tmp_path / "whole")
    assert np.array_equal(hf.load_evaluations(tmp_path / "out").f, hf.load_evaluations(tmp_path / "whole").f)
    assert np.array_equal(resumed.x, whole.x)
