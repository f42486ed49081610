import importlib
import pickle
import subprocess
import sys

import cocoex
import numpy as np
import pytest
from harmonyframe_benchmarks import CocoProblem, JMetalProblem, corrections, jmetal
from scipy.spatial import KDTree

import harmonyframe as hf
from harmonyframe.testing import ProblemContract

DESIGN = np.arange(1, 31) * 0.37 % 1
PYGMO = {
    1: [1.2903549113, 0.985311159757],
    2: [1.31737518791, 0.893070280303],
    3: [1.91823918762, 1.61808608492],
    4: [0.584043211564, 1.04575478173],
    5: [4.3037003213, 3.80230691592],
    6: [4.33712495434, 3.27101202878],
    7: [1.74002737366, 0.773914950429],
    8: [4.33349893735, 5.18171156331, 5.61409152724],
    9: [4.57230700681, 5.17779269123, 5.32506870925],
    10: [18.7940612603, 19.8627174448, 22.8389185955],
}
"""What pygmo 2.20's `cec2009(k, dim=30)` gives for DESIGN."""


class TestJMetal(ProblemContract):
    problem = JMetalProblem("LIRCMOP3")


class TestCoco(ProblemContract):
    problem = CocoProblem(suite="bbob-biobj-mixint", function=2)


def sample(problem, count):
    space = problem.define().space
    return space.decode(np.random.default_rng(0).random((count, len(space))))


def theirs(name, design, **keywords):
    jmetal._module("uf")
    native = getattr(importlib.import_module(f"jmetal.problem.multiobjective.{jmetal._SUITES[name]}"), name)(**keywords)
    solution = native.create_solution(np.random.default_rng(0))
    solution.variables = list(design)
    return native, native.evaluate(solution)


def test_every_problem_has_jmetalpys_values_and_verdicts():
    for name in jmetal._SUITES.keys() - {"LIRCMOP7", "LIRCMOP8", "LIRCMOP13", "LIRCMOP14"}:
        problem = JMetalProblem(name, corrected=name not in {*corrections.CORRECTED, *corrections.UNCORRECTED})
        answers = problem.evaluate_fully(x := sample(problem, 3))
        for design, f, violation in zip(x, answers.f, problem.define().violation(answers.g), strict=True):
            native, solution = theirs(name, design.tolist())
            assert f.tolist() == list(solution.objectives), name
            assert violation == pytest.approx(-sum(value for value in solution.constraints if value < 0)), name
        space = problem.define().space
        assert (space.lower.tolist(), space.upper.tolist()) == (native.lower_bound, native.upper_bound)


def test_zcats_settings_reach_jmetalpy():
    keywords = {"level": 3, "bias": True}
    problem = JMetalProblem("zcat-4", variables=9, objectives=3, complicated=True, **keywords)
    x = sample(problem, 1)
    keywords |= {"number_of_variables": 9, "number_of_objectives": 3, "complicated_pareto_set": True}
    assert problem.evaluate(x)[0].tolist() == theirs("ZCAT4", x[0], **keywords)[1].objectives


@pytest.mark.parametrize("number", PYGMO)
def test_uf_is_the_competitions(number):
    problem = JMetalProblem(f"UF{number}")
    assert problem.evaluate(DESIGN[None])[0] == pytest.approx(PYGMO[number], rel=1e-10)
    assert problem.define().space.lower[-1] == {3: 0, 4: -2, 8: -2, 9: -2, 10: -2}.get(number, -1)


@pytest.mark.parametrize("number", [1, 4, 5, 6, 7, 8, 9, 10])
def test_ufs_front_is_the_best_part_of_its_pareto_set(number):
    problem, j = JMetalProblem(f"UF{number}", variables=6), np.arange(1, 7)
    if number < 8:
        t = np.linspace(0, 1, 401)[:, None] ** (5 if number == 7 else 1)
        x = np.hstack([t, np.sin(6 * np.pi * t + j * np.pi / 6)[:, 1:]])
    else:
        t = np.mgrid[0:1:41j, 0:1:41j].reshape(2, -1).T
        x = np.hstack([t, (2 * t[:, 1:] * np.sin(2 * np.pi * t[:, :1] + j * np.pi / 6))[:, 2:]])
    f, front = problem.evaluate(x).round(9), problem.pareto_front()
    assert KDTree(f).query(front)[0].max() < 0.04
    assert (front[:, None] - f).max(axis=2).min(axis=0).max() < 0.04  # nothing reachable lies before the front


def test_re23_is_the_pressure_vessel():
    """The best known design of that classic problem costs 6059.71."""
    f = JMetalProblem("RE23").evaluate(np.array([[13.2, 6.9, 42.098445, 176.636604]]))
    assert f[0] == pytest.approx([6059.71, 0], abs=0.01)


def test_a_division_by_zero_is_a_failed_evaluation():
    assert JMetalProblem("RE22").evaluate_fully(np.array([[1.0, 0, 1], [1, 1, 1]])).failed.tolist() == [True, False]


def lircmop_design(number, f):
    """A design with the objectives f, on or behind the unconstrained front, worked out from the paper."""
    power, j = 0.5 if number in (2, 4, 5, 7, 10, 11) else 2, np.arange(1, 31)
    t = np.clip(f[0] - 0.5 if number <= 4 else f[0] - 0.7057 if number <= 8 else f[0] / 1.7057, 0, 1)
    shape = np.array([t, 1 - t**power])
    if number > 8:
        t = t if shape[1] or not f[1] else 0.999
        shape = np.array([t, 1 - t**power])
        distances = (np.where(shape > 0, f / 1.7057 / np.maximum(shape, 1e-99), 1) - 1) / 10
    else:
        distances = f - shape if number <= 4 else (f - shape - 0.7057) / 10
    angle = np.pi / 2 * t * (j / 30 if number > 4 else np.ones(30))
    x = np.where(j % 2, np.sin(angle), np.cos(angle))
    x[0], x[2], x[1] = t, x[2] + np.sqrt(max(distances[0], 0)), x[1] + np.sqrt(max(distances[1], 0))
    return x


@pytest.mark.parametrize("number", range(1, 13))
def test_lircmops_front_is_reached_by_feasible_designs(number):
    problem = JMetalProblem(f"LIR-CMOP{number}")
    front = problem.pareto_front(200)
    f, g = problem.evaluate(np.array([lircmop_design(number, point) for point in front]))
    assert f == pytest.approx(front, abs=1e-7) and g.max() < 1e-7
    if number >= 5:  # jMetalPy's ellipses are right, unlike its objectives and its waves
        native, solution = theirs(f"LIRCMOP{ {7: 5, 8: 6}.get(number, number) }", DESIGN)
        native = getattr(sys.modules[native.__module__], f"LIRCMOP{number}")()
        native.number_of_constraints = lambda: g.shape[1]
        solution.objectives = f[len(f) // 2].tolist()
        solution._constraints, solution.number_of_constraints = [0.0] * g.shape[1], g.shape[1]
        ellipses = -np.array(native.evaluate_constraints(solution).constraints)[int(number > 8) :]
        assert g[len(f) // 2, : len(ellipses)] == pytest.approx(ellipses, abs=1e-12)


def test_the_front_of_lircmop12_is_the_papers_eight_points():
    f1 = [0, 0.2652, 0.6187, 0.9723, 1.3258, 1.6794, 2.032, 2.569]
    points = np.column_stack([f1, [2.258, 1.8562, 1.5026, 1.149, 0.7955, 0.4419, 0.099, 0]])
    front = JMetalProblem("LIRCMOP12").pareto_front()
    assert max(KDTree(front).query(points)[0].max(), KDTree(points).query(front)[0].max()) < 0.02


@pytest.mark.parametrize(
    ("number", "radius", "allowed"), [(13, 1.7057, [1, 1, 0, 1, 0, 1]), (14, 1.75, [0, 1, 0, 1, 0, 1])]
)
def test_the_shells_of_lircmop(number, radius, allowed):
    problem, radii = JMetalProblem(f"LIRCMOP{number}"), np.array([1.7057, 1.77, 1.85, 1.95, 2.5, 3.1])
    x = np.full((6, 30), 0.5)
    x[:, 0], x[:, 3] = 1 / 3, 0.5 + np.sqrt((radii - 1.7057) / 10)
    f, g = problem.evaluate(x)
    assert f == pytest.approx(radii[:, None] * np.sqrt([3 / 8, 3 / 8, 1 / 4]))
    assert (g <= 0).all(axis=1).tolist() == allowed
    assert np.linalg.norm(problem.pareto_front(), axis=1) == pytest.approx(radius)


@pytest.mark.parametrize(("number", "objectives"), [(1, 2), (11, 2), (3, 3), (14, 3), (19, 3), (4, 5)])
def test_zcats_front_spans_its_box_and_nothing_beats_it(number, objectives):
    problem = JMetalProblem(f"ZCAT{number}", objectives=objectives, variables=5, complicated=True)
    front = problem.pareto_front(150)
    assert front.max(axis=0) == pytest.approx(np.arange(1, objectives + 1) ** 2, rel=0.03)
    assert not (problem.evaluate(sample(problem, 50))[:, None] < front).all(axis=2).any()


@pytest.mark.parametrize("suite", ["bbob", "bbob-biobj", "bbob-constrained", "bbob-mixint"])
def test_coco_has_its_own_values_and_optimum(suite):
    problem = pickle.loads(pickle.dumps(CocoProblem(suite=suite, function=9, variables=10, instance=2)))
    loaded = cocoex.Suite(suite, "instances: 1-3", "dimensions: 10 function_indices: 8-10")
    native = loaded.get_problem_by_function_dimension_instance(9, 10, 2)
    answers, space = problem.evaluate_fully(x := sample(problem, 4)), problem.define().space
    assert answers.f.tolist() == [np.atleast_1d(native(design)).tolist() for design in x]
    assert np.array_equal([space.lower, space.upper], [native.lower_bounds, native.upper_bounds])
    assert np.count_nonzero(space.levels) == native.number_of_integer_variables
    if suite == "bbob-constrained":
        assert answers.g.tolist() == [native.constraint(design).tolist() for design in x]
        assert problem.define().violation(problem.evaluate(native.initial_solution[None])[1]) == 0  # COCO's is feasible
    if suite == "bbob-biobj":
        assert problem.pareto_front() is None
        assert CocoProblem(suite=suite, function=1, bound=5).define().space.upper.tolist() == [5] * 5
    else:
        assert not native.final_target_hit
        assert problem.pareto_front().tolist() == [[native(problem.pareto_set()[0])]] and native.final_target_hit


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("jmetal", {"problem": "zkat1"}, "did you mean 'ZCAT1'"),
        ("jmetal", {"problem": "RE41"}, "not the published problem"),
        ("jmetal", {"problem": "RE34", "variables": 6}, "no setting `variables`"),
        ("jmetal", {"problem": "LIRCMOP13", "corrected": False}, "IndexError"),
        ("jmetal", {"problem": "ZCAT1", "variables": 5, "objectives": 9}, "number_of_variables >= 8"),
        ("jmetal", {"problem": "RE21", "front": "no-such-file"}, "cannot read no-such-file"),
        ("coco", {"function": 25}, "has 1 to 24"),
        ("coco", {"function": 1, "variables": 4}, "variables is 4"),
        ("coco", {"function": 1, "suite": "bbob-biobj", "instance": 16}, "has 1 to 15"),
    ],
)
def test_bad_settings(name, settings, message):
    with pytest.raises(hf.InputError, match=message):
        hf.get_problem(name, **settings)


def test_a_front_from_a_file(tmp_path):
    (path := tmp_path / "front.pf").write_text("\ufeff# cost, sag\n1e3\t0.5 \n\n2000, 0.25,\n;\n", encoding="utf-8")
    assert JMetalProblem("RE21", front=path).pareto_front().tolist() == [[1000, 0.5], [2000, 0.25]]
    assert CocoProblem(suite="bbob-biobj", function=1, front=path).pareto_front().shape == (2, 2)
    for text in "1 2 3", "1,5 2,5", "1 nan", "f1 f2", "#DIV/0!,2":
        path.write_text(f"1 2\n{text}")
        with pytest.raises(hf.InputError, match="line 2: expected 2 numbers"):
            JMetalProblem("RE21", front=path)


def test_libraries_are_loaded_late_and_leave_logging_alone(tmp_path):
    code = """
import logging, sys, harmonyframe_benchmarks as plugin
assert not {"jmetal", "cocoex", "cma", "torch"} & set(sys.modules)
logging.basicConfig(filename="log", filemode="w")
plugin.JMetalProblem("UF4")
logging.warning("still open")
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert "still open" in (tmp_path / "log").read_text()
