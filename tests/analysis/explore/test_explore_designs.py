import itertools

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe.analysis.explore import page
from harmonyframe.analysis.explore.designs import RunRecord, Standing, curves_of


def designs_of(f, g=None, maximize=False):
    """Evaluated in this order. With `maximize`, the last objective is maximised."""
    n, m = np.shape(f)
    objectives = [hf.Objective(f"f{i + 1}", maximize=maximize and i == m - 1) for i in range(m)]
    return RunRecord(
        definition=hf.Definition([hf.Real("x", 0, 1)], objectives, [] if g is None else [hf.Constraint("g")]),
        x=np.zeros((n, 1)),
        f=np.array(f, dtype=float),
        g=np.empty((n, 0)) if g is None else np.array(g, dtype=float)[:, None],
        numbers=np.arange(1, n + 1),
        causes=[""] * n,
        seconds=np.zeros(n),
    )


def test_outcomes_follow_directions_and_constraints():
    designs = designs_of([[1, 1], [2, 3], [2, 2], [0, 9], [np.nan, 9], [0, 9]], [0, -1, 0, 1, 0, np.nan], maximize=True)
    names = [Standing(code).name for code in designs.standings]
    assert names == ["FRONT", "FRONT", "DOMINATED", "INFEASIBLE", "FAILED", "FAILED"]


def test_with_one_objective_the_best_designs_are_the_front():
    designs = designs_of([[1], [3], [2], [3]], maximize=True)
    assert (designs.standings == Standing.FRONT).tolist() == [False, True, False, True]
    assert list(curves_of(designs)) == [{"name": "highest f1", "x": [1, 2, 4], "y": [1, 3, 3]}]


def test_progress_counts_only_what_is_feasible():
    volume, first, second, violation = curves_of(designs_of([[-9, -9], [1, 0], [0, 1], [0.5, 0.5]], [2, 0, 0, 0]))
    areas = np.array([0.11, 0.21, 0.46])  # up to (1.1, 1.1)
    assert volume["x"] == [2, 3, 4]
    assert volume["y"] == pytest.approx(100 * areas / areas[-1])
    assert (first["x"], first["y"], second["y"], violation["y"]) == ([2, 3, 4], [1, 0, 0], [0, 0], [2, 0, 0])


def test_many_objectives_have_no_hypervolume_and_failures_no_progress():
    assert [curve["name"] for curve in curves_of(designs_of(np.eye(5)))] == [f"lowest f{i}" for i in range(1, 6)]
    assert not list(curves_of(designs_of([[np.nan, np.nan]], [np.nan])))


def test_a_run_too_large_for_a_browser_keeps_its_rare_outcomes_and_says_so(monkeypatch):
    designs = designs_of([*itertools.product(range(1, 11), repeat=2), [np.nan, 0], [0, 20]])
    rows = designs.thinned(20)
    assert np.bincount(designs.standings[rows]).tolist() == [2, 0, 17, 0, 0, 1]
    assert designs.thinned(102).tolist() == list(range(102))
    monkeypatch.setattr(page, "MOST_VALUES", 60)
    assert "This page holds 20 of the 102 designs" in page.page_of(designs, "large")


def test_a_target_and_a_limit_on_an_objective_decide_the_front_and_the_progress():
    definition = hf.Definition([hf.Real("x", 0, 1)], [hf.Objective("f1", target=7)], [hf.Constraint("f1", upper=7)])
    designs = attrs.evolve(designs_of([[1], [7.1], [6.5], [5]]), definition=definition)
    assert [Standing(code).name for code in designs.standings] == ["DOMINATED", "INFEASIBLE", "FRONT", "DOMINATED"]
    assert next(curves_of(designs)) == {"name": "nearest f1", "x": [1, 3, 4], "y": [1, 6.5, 6.5]}


def test_a_design_outside_the_bounds_is_never_the_best():
    designs = attrs.evolve(designs_of([[1], [2]]), x=np.array([[1.5], [0.5]]))
    assert designs.standings.tolist() == [Standing.INFEASIBLE, Standing.FRONT]
    assert next(curves_of(designs))["y"] == [2, 2]
