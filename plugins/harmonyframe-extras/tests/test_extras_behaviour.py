"""Each strategy against its plain definition."""

import math
import re
import subprocess
import sys
from pathlib import Path

import attrs
import harmonyframe_extras as extras
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe.config import load_config


@pytest.fixture
def context():
    return hf.Context(rng=np.random.default_rng(0), space=hf.Space([hf.Real("x", 0, 1)]))


def steps(rule, context):
    memory = hf.Harmonies(x=np.array([[0.5]]), f=np.zeros((1, 2))).ranked(np.zeros(1, dtype=np.intp))
    return rule.adjust(hf.Recall(memory=memory, donors=np.zeros((100_000, 1), dtype=np.intp)), context) - 0.5


def dominates(a, b):
    return all(a <= b) and any(a < b)


def test_gaussian_steps_are_normal(context):
    moves = steps(extras.GaussianPitch(sigma=0.1), context)
    for z in (-2, -1, 0, 0.5, 2):
        assert np.mean(moves < 0.1 * z) == pytest.approx((1 + math.erf(z / math.sqrt(2))) / 2, abs=0.01)


@pytest.mark.parametrize("alpha", [0.5, 1, 1.5, 2])
def test_levy_steps_have_the_characteristic_function_of_a_stable_law(alpha, context):
    moves = steps(extras.LevyPitch(scale=0.1, alpha=alpha), context) / 0.1
    for t in (0.2, 1, 2):
        assert np.exp(1j * t * moves).mean() == pytest.approx(math.exp(-(t**alpha)), abs=0.015)


def test_epsilon_dominance_peels_off_non_dominated_boxes(context):
    f = context.rng.normal(size=(60, 2))
    boxes, expected, left = np.floor(f / [0.5, 0.25]), np.zeros(60, dtype=int), set(range(60))
    while left := {i for i in left if any(dominates(boxes[j], boxes[i]) for j in left)}:
        expected[list(left)] += 1
    assert extras.EpsilonDominance(epsilon=[0.5, 0.25]).rank(f, context).tolist() == expected.tolist()


def test_epsilon_must_fit_the_objectives(context):
    with pytest.raises(hf.InputError, match="has 3 objectives"):
        extras.EpsilonDominance(epsilon=[0.1, 0.1]).rank(np.zeros((4, 3)), context)


@pytest.mark.parametrize("count", [1, 2, 10, 29, 30])
@pytest.mark.parametrize("tied", [False, True])
def test_nearest_neighbour_removes_the_most_crowded_one_by_one(count, tied, context):
    f = context.rng.integers(5, size=(30, 2)) / 4 if tied else context.rng.random((30, 2))
    f[:2] = [[0, 1], [1, 0]]
    rows = list(range(30))

    def gaps(i):
        return sorted(math.sqrt(sum((f[i] - f[j]) ** 2)) for j in rows if j != i)

    front, crowding = hf.Harmonies(x=np.zeros((30, 1)), f=f * [1, 1024]), extras.NearestNeighbourCrowding()
    assert crowding.distance(front, context) == pytest.approx([gaps(i)[0] for i in rows])
    while len(rows) > count:
        rows.remove(min(rows, key=lambda i: (gaps(i)[:2], -i)))
    assert crowding.keep(front, count, context).tolist() == rows


def test_the_archive_covers_all_that_was_seen_with_one_harmony_per_box():
    problem, epsilon = extras.FourBarTruss(), np.array([20.0, 0.0005])
    algorithm = attrs.evolve(hf.MOHSG, size=8, memory=extras.EpsilonArchive(epsilon=epsilon.tolist()))
    search, seen = hf.Search(problem, algorithm, evaluations=800, seed=1), []
    while not search.done:
        seen.append(problem.evaluate(search.ask()))
        search.tell(seen[-1])
    found, everything = search.result().f, np.concatenate(seen)
    assert len(found) > algorithm.size
    assert len(np.unique(np.floor(found / epsilon), axis=0)) == len(found)
    assert all((found - epsilon < f).all(axis=1).any() for f in everything)
    assert not any(dominates(f, mine) for f in everything for mine in found)


def test_the_truss_at_its_lightest():
    f = extras.FourBarTruss().evaluate(np.array([[1, math.sqrt(2), math.sqrt(2), 1]]))
    assert f[0] == pytest.approx([200 * (2 + 2 + 2 + 1), 0.01 * (2 + 2 - 2 + 2)])


def test_a_search_nears_the_truss_front_and_never_passes_it():
    problem = extras.FourBarTruss()
    true, found = problem.pareto_front(20_000), hf.optimize(problem, "mohsg", evaluations=20_000, seed=1).f
    excess = found[:, 1] / np.interp(found[:, 0], *true.T) - 1
    assert excess.min() > -1e-6
    assert np.median(excess) < 0.02


def test_the_readme_config_runs_through_the_entry_point(tmp_path):
    readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    (tmp_path / "run.toml").write_text(re.search(r"```toml\n(.*?)```", readme, re.DOTALL)[1])
    config = load_config(tmp_path / "run.toml", ["evaluations=1000", "seed=1"])
    assert config.algorithm.pitch == extras.LevyPitch(scale=0.02)
    assert len(hf.run(config)) > 10


def test_no_built_in_hides_a_name():
    tables = hf.load_registry(["extras"]).tables.values()
    offers = [table.get(entry.name) for table in tables for entry in table if entry.provider == "extras"]
    assert len(offers) == len(extras.__all__)
    assert all(getattr(extras, name) in offers for name in extras.__all__)


def test_the_import_is_light():
    code = "import sys, harmonyframe_extras; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
