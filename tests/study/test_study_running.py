import csv
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import attrs
import numpy as np
import pytest
from click.testing import CliRunner

import harmonyframe as hf
from harmonyframe.analysis import igd, igd_plus
from harmonyframe.cli import main
from harmonyframe.platforms.files import holding
from harmonyframe.storage.bundle import write_bundle
from harmonyframe.study import Case, Study, load_comparison, run_study

G, TWO = attrs.evolve(hf.MOHSG, size=10), attrs.evolve(hf.MOHS2, size=10)
STUDY = Study(problems=["p2"], algorithms={"g": G, "two": TWO}, seeds=3, evaluations=100, pictures=False)


def line(function, **settings):
    return hf.FunctionProblem(function, **{"bounds": [(0, 1)], "objectives": 2} | settings)


@attrs.frozen(kw_only=True)
class Grid(hf.Baseline):
    """Evenly spaced points of one variable, all reported."""

    overspend: int = 0
    failing_seed: int = -1

    def solve(self, problem, evaluations, seed):
        if seed == self.failing_seed:
            raise ZeroDivisionError("no luck")
        x = np.linspace(0, 1, 11)[:, None]
        answer = problem.evaluate(x)
        yield evaluations + self.overspend, x, *(answer if isinstance(answer, tuple) else (answer, np.empty((11, 0))))


def test_a_studys_runs_are_those_of_optimize_and_can_be_opened_again(tmp_path):
    study = attrs.evolve(STUDY, problems={"p": Case("p2", evaluations=205, algorithms={"two": G})}, indicators=["igd"])
    comparison = run_study(study, tmp_path)
    alone = hf.optimize("p2", G, evaluations=205, seed=2)
    assert comparison.scores("p", "two", "igd")[1] == igd(alone.f, hf.get_problem("p2").pareto_front())

    again = load_comparison(tmp_path)
    assert (again.records(), again.verdict()) == (comparison.records(), comparison.verdict())
    assert np.array_equal(again.result("p", "g", 2).x, alone.x)
    assert again.result("p", "g", 2).history[-1].evaluations == 205
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert [float(row["igd"]) for row in rows] == again.to_frame()["igd"].tolist() == again.values.ravel().tolist()
    assert np.array_equal(hf.load_result(tmp_path / rows[1]["file"]).f, alone.f)


def test_only_what_is_new_or_changed_is_run(tmp_path):
    def reused(**changes):
        study = attrs.evolve(STUDY, **changes)
        comparison = run_study(study, tmp_path)
        assert not comparison.reused or np.array_equal(comparison.values, run_study(study).values)
        return comparison.reused

    assert [reused(), reused(), reused(seeds=4), reused(indicators=["gd"])] == [0, 6, 6, 6]
    assert reused(algorithms={"renamed": G, "two": attrs.evolve(TWO, par=0.1), "new": attrs.evolve(G, size=12)}) == 3
    assert reused(evaluations=110) == 0
    assert reused(problems={"p2": line(lambda x: (x[0], 1 - x[0]))}) == 0
    assert reused(problems={"p2": line(lambda x: (x[0], 2 - x[0]))}) == 0
    assert reused(problems={"p2": line(lambda x: (x[0], 1 - x[0]))}) == 6
    assert run_study(STUDY, tmp_path, overwrite=True).reused == 0
    assert len(list((tmp_path / "runs").iterdir())) == 6


def test_a_stopped_study_goes_on_where_it_was(tmp_path):
    def stop(finished):
        if finished == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(STUDY, tmp_path, progress=stop)
    with pytest.raises(hf.InputError, match="has not finished"):
        load_comparison(tmp_path)
    seen = []
    assert np.array_equal(run_study(STUDY, tmp_path, progress=seen.append).values, run_study(STUDY).values)
    assert seen == [4, 5, 6]


def test_damaged_or_swapped_files_are_made_again(tmp_path):
    before = run_study(STUDY, tmp_path)
    first, second, third, *_ = sorted((tmp_path / "runs").iterdir())
    for path in (first, tmp_path / "study.npz"):
        path.write_bytes(path.read_bytes()[:200])
    second.write_bytes(third.read_bytes())
    after = run_study(STUDY, tmp_path)
    assert (after.reused, list(after.repeated.values())) == (4, ["the saved run is damaged"] * 2)
    assert np.array_equal(after.values, before.values)


def test_a_folder_that_is_foreign_newer_or_in_use_is_left_alone(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(hf.InputError, match="belongs to no study"):
        run_study(STUDY, tmp_path)
    write_bundle(tmp_path / "study.npz", "study", 3, {})
    with pytest.raises(hf.InputError, match="upgrade harmonyframe"):
        run_study(STUDY, tmp_path)
    with holding(tmp_path), pytest.raises(hf.StorageError, match="is using"):
        run_study(STUDY, tmp_path, overwrite=True)
    assert (tmp_path / "report.html").read_text() == "mine"


def test_workers_change_nothing_and_a_dead_one_costs_a_retry(tmp_path):
    marker, parent = str(tmp_path / "died"), os.getpid()

    def dies_once(x):
        if os.getpid() != parent and not os.access(marker, os.F_OK):
            os.close(os.open(marker, os.O_CREAT))
            os._exit(1)
        return x[0], 1 - x[0]

    study = attrs.evolve(STUDY, problems={"p": line(dies_once)})
    with ThreadPoolExecutor(2) as pool:
        serial, threads, processes = (
            run_study(attrs.evolve(study, workers=w), tmp_path / str(i)) for i, w in enumerate([1, pool, 2])
        )
    assert (tmp_path / "died").exists()
    assert serial.values.tolist() == threads.values.tolist() == processes.values.tolist()


def test_a_failing_run_is_reported_and_the_rest_stand(tmp_path):
    algorithms = {"g": G, "unlucky": Grid(failing_seed=2), "greedy": Grid(overspend=1)}
    study = attrs.evolve(STUDY, problems={"p": line(lambda x: (x[0], 1 - x[0]))}, algorithms=algorithms)
    comparison = run_study(study, tmp_path)
    assert comparison.failures["p", "unlucky", 2] == "ZeroDivisionError: no luck"
    assert "101 evaluations of a budget of 100" in comparison.failures["p", "greedy", 1]
    assert np.isnan(comparison.scores("p", "unlucky", "hypervolume")).tolist() == [False, True, False]
    assert "4 runs failed" in comparison.verdict()
    assert "no luck" in (tmp_path / "report.html").read_text()
    assert run_study(study, tmp_path).reused == 5
    with pytest.raises(hf.InputError, match="no luck"):
        comparison.result("p", "unlucky", 2)


def test_a_baseline_is_scored_on_its_feasible_front_against_the_pooled_one():
    objectives = ["cost", hf.Objective("gain", maximize=True)]
    hill = line(lambda x: ((x[0], -((x[0] - 0.7) ** 2)), [0.15 - x[0]]), objectives=objectives, constraints=1)
    comparison = run_study(attrs.evolve(STUDY, problems={"p": hill}, algorithms={"g": G, "grid": Grid()}))
    grid = comparison.result("p", "grid", 1)
    assert grid.x.ravel() == pytest.approx([0.2, 0.3, 0.4, 0.5, 0.6, 0.7])
    every = {tuple(f) for a in ("g", "grid") for s in (1, 2, 3) for f in comparison.result("p", a, s).f}
    pooled = [f for f in every if not any(o != f and o[0] <= f[0] and o[1] >= f[1] for o in every)]
    unit = np.ptp(pooled, axis=0)
    assert comparison.scores("p", "grid", "igd_plus")[0] == pytest.approx(
        igd_plus(grid.f / unit, pooled / unit, maximize=[False, True])
    )
    assert comparison.pooled == ("p",)
    assert "pooled front" in comparison.verdict()


def test_a_broken_indicator_costs_only_its_own_scores(tmp_path):
    class Meddling(hf.Indicator):
        def score(self, found):
            found.reference_f[:] = 0

    comparison = run_study(attrs.evolve(STUDY, indicators={"bad": Meddling(), "hypervolume": "hypervolume"}), tmp_path)
    assert np.isnan(comparison.values[..., 0]).all()
    assert np.array_equal(comparison.values[..., 1], run_study(STUDY).values[..., 0])
    assert "bad could not be computed on p2" in (tmp_path / "report.html").read_text()


def test_the_command_repeats_only_the_runs_of_an_edited_plugin(tmp_path):
    plugin = (
        "import attrs\nimport harmonyframe as hf\n"
        "@attrs.frozen(kw_only=True)\nclass Middle(hf.Repair):\n"
        "    def repair(self, x, *_):\n        return x.clip(0.1, 0.9)\n"
        "@hf.hookimpl\ndef harmonyframe_register(registry):\n    registry.repairs.add('middle', Middle)\n"
    )
    (tmp_path / "study.toml").write_text(
        'plugins = ["rule.py"]\nevaluations = 400\npictures = false\nproblems = ["p2"]\n'
        'algorithms = ["mohsg", { name = "mohsg", repair = "middle" }]\n'
    )

    def study(source, file="study.toml"):
        (tmp_path / "rule.py").write_text(source)
        done = CliRunner().invoke(main, ["study", str(tmp_path / file), "--out", str(tmp_path / "out"), "--seeds", "2"])
        return done.exit_code, done.stdout.splitlines()[0].removeprefix("4 runs: ")

    assert study(plugin) == (0, "4 new, 0 from before, 0 failed")
    assert study(f"# A note.\n{plugin}", "out/resolved.toml") == (0, "0 new, 4 from before, 0 failed")
    assert study(plugin.replace("0.9", "0.8")) == (0, "2 new, 2 from before, 0 failed")
    assert study(plugin.replace("0.9", "1 / 0")) == (1, "0 new, 2 from before, 2 failed")


def test_every_kind_of_variable_and_the_problems_rules_go_through_a_study(tmp_path):
    variables = [
        hf.Real("t", 0.1, 0.9, step=0.1),
        hf.Real("plies", 0, 1, length=2),
        hf.Choice("kind", ["a", "b"]),
        hf.Real("pitch", 0, 1, when={"kind": ["b"]}),
        hf.Permutation("order", ["a", "b", "c"]),
        hf.Subset("sites", range(4), size=2),
    ]

    def study(least):
        problem = hf.FunctionProblem(
            lambda d: {"f1": d["t"] + d.get("pitch", 0), "f2": d["plies"].sum() - d["t"], "note": d["order"][0]},
            variables=variables,
            objectives=2,
            admit=lambda d: d["t"] > least,
            repair=lambda d: {**d, "plies": np.sort(d["plies"])},
        )
        return attrs.evolve(STUDY, problems={"p": problem}, algorithms={"g": G}, seeds=2, evaluations=30)

    assert [run_study(study(least), tmp_path).reused for least in (0.25, 0.25, 0.45)] == [0, 2, 0]
    assert min(record["t"] for record in load_comparison(tmp_path).result("p", "g", 1).records()) > 0.45
    assert run_study(study(0.55), tmp_path, adopt=True).reused == 2


def test_a_baseline_gets_no_credit_for_designs_that_the_problem_refuses():
    problem = line(lambda x: (x[0], 1 - x[0]), admit=lambda x: x[0] > 0.75)
    comparison = run_study(attrs.evolve(STUDY, problems={"p": problem}, algorithms={"grid": Grid()}))
    assert comparison.result("p", "grid", 1).x.ravel() == pytest.approx([0.8, 0.9, 1])


def test_a_baseline_must_repair_its_designs():
    class Careful(hf.Baseline):
        def solve(self, problem, evaluations, seed):
            x = problem.repaired(np.array([[0.4], [1.0]]))
            yield 2, x, problem.evaluate(x), np.empty((2, 0))

    problems = {
        "halved": line(lambda x: (x[0], 1 - x[0]), repair=lambda x: x / 2),  # a second repair changes it again
        "sound": line(lambda x: (x[0], 1 - x[0]), repair=lambda x: x.clip(0, 1)),
    }
    comparison = run_study(attrs.evolve(STUDY, problems=problems, algorithms={"a": Grid(), "b": Careful()}, seeds=1))
    assert list(comparison.failures) == [("halved", "a", 1)]
    assert "problem.repaired(x)" in comparison.failures["halved", "a", 1]
    assert comparison.result("halved", "b", 1).x.ravel().tolist() == [0.2, 0.5]


def test_a_file_that_the_code_reads_counts_and_one_that_it_writes_does_not(tmp_path, monkeypatch):
    def model(x):
        with Path("calls.txt").open("a") as log:
            log.write("call")
        return x[0], float(Path("load.txt").read_text()) - x[0]

    def copy_as_if_killed(finished):
        if finished == 1:
            shutil.copytree("out", "killed")

    monkeypatch.chdir(tmp_path)
    study = attrs.evolve(STUDY, problems={"p": line(model)}, algorithms={"g": G}, seeds=2, evaluations=10)
    Path("load.txt").write_text("1")
    run_study(study, "out", progress=copy_as_if_killed)
    assert [run_study(study, folder).reused for folder in ("killed", "out")] == [1, 2]
    Path("load.txt").write_text("2")
    assert list(run_study(study, "out").repeated.values()) == ["the content of load.txt changed"] * 2
