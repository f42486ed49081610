"""The reasons for repeated runs, adopting them, and the folders of release 1.0.0."""

import functools
import shutil
from pathlib import Path

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe.config import fingerprint
from harmonyframe.storage.bundle import write_bundle
from harmonyframe.study import Study, load_comparison, load_study, run_study, trials

G = attrs.evolve(hf.MOHSG, size=10)


def slope(file, x):
    return x[0], float(file.read_text()) - x[0]


@pytest.fixture
def study(tmp_path, line):
    (data := tmp_path / "slope.txt").write_text("1")
    problems = {"mine": line(functools.partial(slope, data)), "p2": "p2"}
    plan = Study(problems=problems, algorithms={"g": G}, seeds=2, evaluations=20, pictures=False)
    run_study(plan, tmp_path / "out")
    return plan


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copytree(Path(__file__).parents[1] / "project/format-1/study", tmp_path / "old"))


def test_each_repeated_run_has_its_reason_which_is_said_before_it_starts(study, tmp_path, caplog, monkeypatch):
    (tmp_path / "slope.txt").write_text("2")
    said = []
    again = run_study(attrs.evolve(study, seeds=3), tmp_path / "out", progress=lambda _: said.append(caplog.text))
    assert again.repeated == {("mine", "g", seed): "the file slope.txt changed" for seed in (1, 2)}
    assert "repeating 2 runs of g on mine, because the file slope.txt changed" in said[0]
    assert load_comparison(tmp_path / "out").repeated == again.repeated
    assert "because the file slope.txt changed" in (tmp_path / "out/report.html").read_text(encoding="utf-8")

    changed = attrs.evolve(study, algorithms={"g": attrs.evolve(G, par=0.1)}, evaluations=30)
    reason = run_study(changed, tmp_path / "out").repeated["p2", "g", 1]
    assert reason == "the budget (20 to 30) and the algorithm changed"


def test_an_upgrade_costs_one_run_unless_the_results_differ(study, tmp_path, monkeypatch):
    def again(**changes):
        comparison = run_study(attrs.evolve(study, **changes), out)
        return comparison.reused, sorted({place[0] for place in comparison.repeated})

    out, made = tmp_path / "out", []
    monkeypatch.setattr(trials, "optimize", lambda *a, **k: made.append(k["seed"]) or hf.optimize(*a, **k))
    monkeypatch.setattr(fingerprint, "__version__", "9.0")
    assert (again(), again(), made) == ((4, []), (4, []), [1, 1])
    monkeypatch.setattr(fingerprint, "__version__", "9.1")
    (tmp_path / "slope.txt").write_text("1.0")  # the same results, but an edit
    assert again() == (2, ["mine"])
    monkeypatch.setattr(fingerprint, "__version__", "9.2")
    assert again(algorithms={"g": attrs.evolve(G, par=0.1)}) == (0, ["mine", "p2"])  # as if a preset had changed


@pytest.mark.parametrize(("limit", "reused"), [(-1, 0), (0.1, 6)])
def test_a_run_that_found_nothing_vouches_for_no_other(tmp_path, monkeypatch, limit, reused):
    problem = hf.FunctionProblem(lambda x: ([x[0], -x[0]], x - limit), bounds=[(0, 1)], objectives=2, constraints=1)
    algorithms = {"g": hf.MOHSG.changed(size=4)}
    study = Study(problems={"p": problem}, algorithms=algorithms, seeds=6, evaluations=4, pictures=False)
    found, made = [row["seed"] for row in run_study(study, tmp_path).records() if row["points"]], []
    monkeypatch.setattr(trials, "optimize", lambda *a, **k: made.append(k["seed"]) or hf.optimize(*a, **k))
    monkeypatch.setattr(fingerprint, "__version__", "9.0")
    study = attrs.evolve(study, seeds=sorted(study.seeds, key=found.__contains__))  # the empty runs come first
    assert (run_study(study, tmp_path).reused, made) == (reused, found[:1] or list(study.seeds))
    assert len(found) < 6
    assert not load_comparison(tmp_path).failures


def test_a_noisy_study_survives_an_upgrade(tmp_path, line, monkeypatch):
    problem = line(lambda x: (x[0], np.random.default_rng().random() - x[0]), noisy=True)
    study = Study(problems={"p": problem}, algorithms={"g": G}, seeds=2, evaluations=10, pictures=False)
    run_study(study, tmp_path)
    monkeypatch.setattr(fingerprint, "__version__", "9.0")
    assert "Adopted: 2 runs of g on p, although harmonyframe" in run_study(study, tmp_path).verdict()


def test_no_report_is_replaced_without_a_copy(study, tmp_path):
    out, reports = tmp_path / "out", []
    for seeds, overwrite in ((2, False), (3, False), (3, False), (1, True)):
        reports.append((out / "runs.csv").read_bytes())
        run_study(attrs.evolve(study, seeds=seeds), out, overwrite=overwrite)
    assert sorted(path.read_bytes() for path in out.glob("earlier/*/runs.csv")) == sorted(set(reports))


def test_adopting_too_late_says_so(study, tmp_path, caplog):
    (tmp_path / "slope.txt").write_text("2")
    run_study(study, tmp_path / "out")
    run_study(study, tmp_path / "out", adopt=True)
    assert "--adopt changes nothing" in caplog.text


def test_adopted_runs_stay_adopted_and_marked(study, tmp_path):
    before = load_comparison(tmp_path / "out")
    (tmp_path / "slope.txt").write_text("2")
    for adopt in (["mine"], False):
        after = run_study(study, tmp_path / "out", adopt=adopt)
        assert (after.reused, after.repeated) == (4, {})
        assert np.array_equal(after.values, before.values)
        assert "Adopted: 2 runs of g on mine, although the file slope.txt changed." in after.verdict()


def test_other_budgets_and_definitions_are_never_adopted(study, tmp_path, line):
    assert run_study(attrs.evolve(study, evaluations=30), tmp_path / "out", adopt=True).reused == 0
    wider = attrs.evolve(study, problems={"mine": line(bounds=[(0, 2)])}, evaluations=30)
    assert run_study(wider, tmp_path / "out", adopt=True).reused == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"adopt": ["mien"]}, "did you mean 'mine'"),
        ({"adopt": 3}, "expected True"),
        ({"adopt": True, "overwrite": True}, "no runs"),
    ],
)
def test_a_wrong_adoption_is_refused_and_loses_nothing(study, tmp_path, arguments, message):
    with pytest.raises(hf.InputError, match=message):
        run_study(study, tmp_path / "out", **arguments)
    assert len(list((tmp_path / "out/runs").iterdir())) == 4


@pytest.mark.parametrize("stored", ["format-1", "format-2"])
def test_of_an_earlier_release_the_runs_that_still_hold_are_kept(stored, tmp_path, command):
    old = Path(shutil.copytree(Path(__file__).parents[1] / "project" / stored / "study", tmp_path / "old"))
    before, report = load_comparison(old), (old / "runs.csv").read_bytes()
    done = command("study", old / "resolved.toml", "--out", old, "--set", "algorithms.1.par=0.1")
    assert "4 runs: 2 new, 2 from before" in done.stdout
    assert "saved the run, and seed 1 now gives another result" in done.stderr
    assert np.array_equal(load_comparison(old).values[0, 0], before.values[0, 0])
    assert [path.read_bytes() for path in old.glob("earlier/*/runs.csv")] == [report]


def test_a_folder_of_1_0_0_still_opens_and_is_adopted_after_a_stop(old, command):
    def stop(_):
        raise KeyboardInterrupt

    before = load_comparison(old).records()
    with pytest.raises(KeyboardInterrupt):
        run_study(load_study(old / "resolved.toml"), old, progress=stop)
    assert load_comparison(old).records() == before
    assert (
        "6 runs: 2 new, 4 from before"
        in command("study", old / "resolved.toml", "--adopt", "--out", old, "--seeds", 3).stdout
    )


def test_runs_that_no_index_names_are_kept_and_reported(old, caplog):
    write_bundle(old / "study.npz", "study", 1, {})
    assert run_study(load_study(old / "resolved.toml"), old, adopt=True).reused == 0
    assert "4 saved runs" in caplog.text


def test_a_counter_or_cache_that_the_runs_fill_is_no_change(tmp_path, line):
    calls, offset = [], [1]
    problem = line(lambda x: calls.append(float(x[0])) or (x[0], offset[0] - x[0]))

    def reused(seeds):
        study = Study(problems={"p": problem}, algorithms={"g": G}, seeds=seeds, evaluations=10, pictures=False)
        return run_study(study, tmp_path).reused

    assert ([reused(1), reused(2), reused(2)], len(calls)) == ([0, 1, 2], 20)
    offset[0] = 2
    assert reused(2) == 0


def test_auto_takes_a_small_budget_and_its_runs_are_used_again(tmp_path):
    study = Study(problems=["p2"], algorithms=["auto"], seeds=1, evaluations=12, pictures=False)
    first, second = run_study(study, tmp_path), run_study(load_study(tmp_path / "resolved.toml"), tmp_path)
    assert np.array_equal(first.result("p2", "auto", 1).f, hf.optimize("p2", "auto", evaluations=12, seed=1).f)
    assert second.reused == 1
