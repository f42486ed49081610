"""One objective, targets, limits on objectives and estimates, in the plots and on the command line."""

import io
import sys

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe import analysis
from harmonyframe.analysis.plots import overview
from harmonyframe.cli import results as commands
from harmonyframe.cli.progress import summary
from harmonyframe.storage.evaluations import Evaluations

PH = hf.Definition(
    [hf.Real("acid", 0, 1)],
    [hf.Objective("pH", target=7), hf.Objective("yield", maximize=True)],
    [hf.Constraint("yield", lower=58)],
)
BOWL = """
    evaluations = 60
    seed = 1
    algorithm = { base = "mohsg", size = 10 }
    problem = { function = "model.py:f", bounds = [[0, 1], [0, 1]], objectives = ["cost"] }
"""


def result_of(f, definition=PH, **estimates):
    x, g = np.linspace(0, 1, len(f))[:, None], np.empty((len(f), 0))
    run = {"local": np.zeros(len(f), dtype=bool), "evaluations": 9, "seed": 1, "stop_reason": "evaluations"}
    return hf.Result(definition=definition, x=x, f=np.array(f, dtype=float), g=g, **run, **estimates)


@pytest.fixture
def noisy():
    errors = np.array([[0.1, 2.5], [0.2, 1.5], [0.3, 3.5]])
    estimates = {"errors": errors, "counts": np.array([1, 4, 1]), "feasibility": np.array([0.8, 0.99, 1])}
    return result_of([[7.1, 60], [6.70123, 75], [5, 78]], **estimates)


def test_a_target_counts_by_its_distance_and_is_shown_as_measured():
    result = result_of([[7.1, 60], [6.7, 75], [5, 78]])
    assert analysis.pick_weighted(result, {"pH": 1}) == 0
    assert analysis.pick_knee(result) == 1
    assert analysis.pick_nearest(result, {"pH": 5.2}) == 2
    ax = analysis.plot_front(result)
    points, target, limit = ax.lines
    assert (points.get_xydata().tolist(), ax.get_xlabel()) == (result.f.tolist(), "pH (target 7)")
    assert (target.get_xdata()[0], limit.get_ydata()[0]) == (7, 58)
    assert "pH     (target 7)  5 to 7.1" in summary(result, 1)[-2]


@pytest.mark.parametrize("seed", range(5))
def test_convergence_from_the_record_counts_what_was_feasible_by_then(seed):
    rng = np.random.default_rng(seed)
    f = rng.uniform([4, 50], [10, 90], (30, 2))
    f[rng.random(30) < 0.2] = np.nan
    numbers = rng.permutation(30) + 1
    rest = {"x": np.zeros((30, 1)), "g": f[:, :0], "numbers": numbers, "causes": [""] * 30, "seconds": f[:, 0]}
    line = analysis.plot_convergence(Evaluations(definition=PH, f=f, **rest), reference=[[7, 50], [10, 90]]).lines[0]
    for spent, volume in line.get_xydata():
        found = f[(numbers <= spent) & (f[:, 1] >= 58)]
        scaled = np.column_stack([abs(found[:, 0] - 7) / 3, (90 - found[:, 1]) / 40])
        assert volume == pytest.approx(analysis.hypervolume(scaled, [1.1, 1.1]) / 1.21)
    alone = Evaluations(definition=hf.Definition(PH.variables, PH.objectives[:1]), f=f[:, :1], **rest)
    steps, values = analysis.plot_convergence(alone).lines[0].get_data()
    for spent in range(int(steps[0]), 31):
        so_far = f[numbers <= spent, 0]
        assert values[np.searchsorted(steps, spent, "right") - 1] == so_far[np.nanargmin(abs(so_far - 7))]


def test_plots_show_errors_and_counts(noisy):
    ax = analysis.plot_front(noisy, objectives=["acid", "yield"], color="readings")
    across, upright = (np.array(bars.get_segments()) for bars in ax.containers[0].lines[2])
    assert upright[..., 1].tolist() == [[57.5, 62.5], [73.5, 76.5], [74.5, 81.5]]
    assert not np.ptp(across[..., 0], axis=1).any()
    assert [line.get_xydata().tolist() for line in ax.lines if line.get_label() == "4 readings"] == [[[0.5, 75]]]
    analysis.plot_front(noisy, objectives=["acid", "yield", "pH"]).figure.draw_without_rendering()
    assert not analysis.plot_set(noisy).containers


def test_pick_shows_the_estimate_its_error_and_the_count(noisy, command, monkeypatch):
    monkeypatch.setattr(commands, "load_result", lambda folder: noisy)
    lines = [" ".join(line.split()) for line in command("pick", ".").output.splitlines()]
    assert lines[2:] == ["pH 6.7 ± 0.2", "yield 75 ± 1.5", "readings 4", "chance of being feasible 99%"]
    assert "pH_se,yield_se,readings" in command("pick", ".", "--csv").output


def test_one_objective_has_a_best_design_and_a_history_but_no_front(write, command, monkeypatch, tmp_path):
    write("model.py", "def f(x):\n    return 3 + ((x - 0.3) ** 2).sum()\n")
    write("run.toml", BOWL)
    figures = []
    monkeypatch.setattr(overview, "save", lambda figure, path: figures.append(figure))
    said = command("run", "run.toml", "--out", "out").output
    result, record = hf.load_result("out"), hf.load_evaluations("out")
    best = f"{record.f.min():.6g}"
    assert f"The best design\n  cost (min)  {best}\n  x1          {result.x[0, 0]:.6g}\n" in said
    assert f"best cost={best}" in repr(result) and "the front" not in said
    history, design = figures[0].axes
    assert (history.get_title("left"), design.get_title("left")) == (f"Best value: {best}", "Best design")
    assert set(history.lines[0].get_ydata()) == set(np.minimum.accumulate(record.f[:, 0]))

    assert command("plot", "out").exit_code == 0
    assert {path.stem for path in (tmp_path / "out/plots").iterdir()} == {"convergence", "set"}
    (tmp_path / "out/result.npz").unlink()
    assert command("plot", "out", "--kind", "convergence").exit_code == 0


def test_the_bar_shows_the_best_value(write, monkeypatch):
    from harmonyframe.cli.running import run

    write("model.py", "def f(x):\n    return 3 + ((x - 0.3) ** 2).sum()\n")
    write("run.toml", BOWL)
    terminal = io.StringIO()
    monkeypatch.setattr(terminal, "isatty", lambda: True)
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(overview, "save_overview", lambda *arguments: None)
    monkeypatch.setenv("TERM", "xterm")
    run(["run.toml", "--out", "out"], standalone_mode=False)
    assert f"best {hf.load_result('out').f[0, 0]:.6g}" in terminal.getvalue()


@pytest.mark.parametrize("shown", [slice(2), slice(1, 4), slice(None)], ids=["flat", "solid", "parallel"])
def test_long_names_stay_inside_the_picture_apart_and_different(shown):
    names = [f"temperature_of_the_wall_{side}_at_the_outlet_of_the_heat_exchanger_K" for side in "abcdefg"]
    steels = hf.Choice("steel", [f"stainless_steel_{grade}_cold_rolled_and_annealed" for grade in (304, 316, 321)])
    definition = hf.Definition([steels], [hf.Objective(name) for name in names])
    result = attrs.evolve(result_of(np.eye(7), definition), x=np.arange(7.0)[:, None] % 3)
    ax = analysis.plot_front(result, objectives=["steel", *names][shown])
    ax.figure.draw_without_rendering()
    texts = [*ax.texts, *ax.get_xticklabels(), *(getattr(ax, f"{c}axis").label for c in "xyz"[: 2 + (ax.name == "3d")])]
    texts = [text for text in texts if len(text.get_text()) > 12]
    assert len({text.get_text() for text in texts}) == len(texts) >= 3
    boxes = [text.get_window_extent().padded(-1) for text in texts]
    assert all(ax.figure.bbox.contains(*box.p0) and ax.figure.bbox.contains(*box.p1) for box in boxes)
    assert ax.name == "3d" or all(box.count_overlaps(boxes) == 1 for box in boxes)
