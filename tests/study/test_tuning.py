"""Tuning: what it finds, what it says, and that it can be stopped."""

import csv
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe.config import load_config
from harmonyframe.config.code import with_plugins
from harmonyframe.strategies import FixedPitch, Reflect
from harmonyframe.study import Tuning, run_tuning, trials, tuner
from harmonyframe.study.tuning import ranges_of, reader_for

BASE = hf.MOHSG.changed(size=10)
RATE = {"lower": 0, "upper": 1}
FILE = """
    evaluations = 300
    problems = ["zdt1"]
    test_problems = ["zdt2"]
    seeds = 6
    pictures = false

    [tune]
    base = { base = "mohsg", size = 20, hmcr = 0.1 }
    runs = 20
    seed = 1

    [tune.settings]
    hmcr = { lower = 0, upper = 1 }
    repair = ["clip", "reflect"]
"""
PLUGIN = """
import attrs, numpy as np, harmonyframe as hf

@attrs.frozen(kw_only=True)
class Half(hf.Repair):
    def repair(self, x, context):
        return np.where(x == x.clip(0, 1), x, 0.5)

@hf.hookimpl
def harmonyframe_register(registry):
    registry.repairs.add("half", Half)
"""


def quick(**changes):
    usual = {"base": BASE, "settings": {"par": RATE}, "problems": ["p2"], "runs": 8}
    return Tuning(**usual | {"evaluations": 20, "seeds": 4, "pictures": False} | changes)


def ranges(settings, **changes):
    tuning = quick(settings=settings, **changes)
    return ranges_of(attrs.asdict(tuning, recurse=False), reader_for(tuning))


@pytest.fixture
def made(monkeypatch):
    """The problem, algorithm and seed of every run."""
    runs = []

    def optimize(problem, algorithm, **options):
        runs.append((problem, algorithm, options["seed"]))
        return hf.optimize(problem, algorithm, **options)

    monkeypatch.setattr(trials, "optimize", optimize)
    return runs


def test_the_command_repairs_a_bad_setting_and_any_config_can_include_the_variant(write, command, made, tmp_path):
    done = command("tune", write("tune.toml", FILE), "--out", "out")
    assert done.exit_code == 0, done.output
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    for words in ("Tuning found better settings", "never saw (zdt2), tuned is significantly better", "runs: hmcr"):
        assert words in done.stdout
        assert words in report
    tuned = load_config(
        write("run.toml", 'include = ["out/variants.toml"]\nproblem = "p2"\nalgorithm = "tuned"')
    ).algorithm
    assert (tuned.hmcr > 0.7, tuned.size) == (True, 20)
    searched, compared = made[:20], made[20:]
    assert {problem for problem, _, _ in searched} == {hf.get_problem("zdt1")}
    assert {seed for *_, seed in searched}.isdisjoint(seed for *_, seed in compared)
    assert (len(compared), tuned in [algorithm for _, algorithm, _ in compared]) == (24, True)
    rows = list(csv.DictReader((tmp_path / "out/candidates.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [float(row["hmcr"]) for row in rows] == [algorithm.hmcr for _, algorithm, _ in searched]


def test_it_says_so_when_no_setting_matters(made):
    tuned = run_tuning(quick(settings={"remembered": [0, 5]}))
    assert not tuned.improved
    assert "Tuning found nothing better" in tuned.comparison.verdict()
    assert "There are no `test_problems`" in tuned.comparison.verdict()
    assert (tuned.importance, "do not show which settings" in tuned.comparison.verdict()) == ({}, True)
    assert len({seed for *_, seed in made[:8]}) == 8


def test_a_stop_or_workers_change_nothing_and_no_run_is_made_twice(tmp_path, made, line):
    def stop(finished):
        if finished == 11:
            raise KeyboardInterrupt

    tuning = quick(problems={"a": "p2", "no known front": line(lambda x: (x[0], (x[0] - 0.7) ** 2))}, runs=16)
    with ThreadPoolExecutor(2) as pool:
        whole = run_tuning(attrs.evolve(tuning, workers=pool))
    count = len(made)
    made.clear()
    with pytest.raises(KeyboardInterrupt):
        run_tuning(tuning, tmp_path, progress=stop)
    assert [run_tuning(tuning, tmp_path).settings for _ in range(2)] == [whole.settings] * 2
    assert len(made) == count
    made.clear()
    run_tuning(attrs.evolve(tuning, runs=20), tmp_path)
    assert sum(seed > 4 for *_, seed in made) == 4


def test_another_tuning_or_a_foreign_file_is_left_alone(tmp_path, line):
    (tmp_path / "variants.toml").write_text("mine")
    with pytest.raises(hf.InputError, match="belongs to no tuning"):
        run_tuning(quick(), tmp_path)
    first, edited = (quick(problems={"p": line(version=version)}, runs=4) for version in (1, 2))
    run_tuning(first, out := tmp_path / "out")
    with pytest.raises(hf.InputError, match="other problems, budgets, settings or seed"):
        run_tuning(attrs.evolve(first, settings={"hmcr": RATE}), out, adopt=True)
    with pytest.raises(hf.InputError, match="the problem changed"):
        run_tuning(edited, out)
    run_tuning(edited, out, adopt=True)
    (notes := out / "search/runs/notes.txt").write_text("mine")
    run_tuning(attrs.evolve(first, seed=2), out, overwrite=True)
    assert (notes.exists(), len(list(notes.parent.glob("*.npz")))) == (True, 4)


def test_the_code_of_a_choice_counts_wherever_its_name_comes_from_but_comments_do_not(tmp_path):
    def tune(source, local):
        (file := tmp_path / "mine.py").write_text(source)
        names = {"plugins": [file]} if local else {"registry": with_plugins(hf.load_registry([]), [file])}
        run_tuning(quick(settings={"repair": ["clip", "mine:half"]}, runs=4, seeds=1, **names), tmp_path / str(local))

    for local in (True, False):
        tune(PLUGIN, local)
        tune(f"{PLUGIN}# a remark", local)
        with pytest.raises(hf.InputError, match=r"mine\.py.* changed"):
            tune(PLUGIN.replace("0.5", "0.4"), local)


def test_no_variant_is_replaced_without_a_copy_and_no_advice_is_given_that_cannot_be_taken(tmp_path, caplog):
    file, texts = tmp_path / "variants.toml", set()
    run_tuning(quick(runs=4, evaluations=40), tmp_path)
    for runs, overwrite in ((4, False), (16, False), (4, True)):
        file.write_text(f"{file.read_text()}# my note {len(texts)}")
        texts.add(file.read_text())
        run_tuning(quick(runs=runs, evaluations=40), tmp_path, overwrite=overwrite)
    assert sorted(path.read_text() for path in tmp_path.glob("earlier/*/variants.toml")) == sorted(texts)
    assert "repeating 4 runs of tuned" in caplog.text
    assert [words for words in ("--adopt", "'cost'") if words in caplog.text] == []


def test_an_importance_that_is_a_guess_says_so(monkeypatch):
    monkeypatch.setattr(tuner._Search, "best", lambda self, _: (self.designs[0], {"par": 1.0}, True))
    assert "par 1.00. This is a rough guess" in run_tuning(quick(runs=4, seeds=1)).comparison.verdict()


def test_a_setting_exists_only_for_the_choices_that_have_it():
    found = ranges(
        {
            "size": {"lower": 4, "upper": 20, "log": True},
            "batch": {"lower": 1, "upper": 5},
            "pitch": {"name": ["genotype", "fixed"], "bandwidth": {"lower": 0.01, "upper": 0.5}},
            "par": [0.5, "linear"],
            "par.start": RATE,
            "par.end": [0.1, 0.9],
            "repair": ["clip", Reflect()],
        }
    )
    space = hf.LaboratoryProblem(variables=list(found.variables.values()), objectives=1).define().space
    designs = space.designs(space.decode(np.random.default_rng(0).random((40, len(space)))))
    for design in designs:
        algorithm, mistakes = found.build(design)
        assert (mistakes, algorithm.size, algorithm.batch) == ([], round(design["size"]), design["batch"])
        assert isinstance(algorithm.pitch, FixedPitch) == ("pitch.bandwidth" in design)
        assert getattr(algorithm.par, "start", None) == design.get("par.start")
    assert {len(design) for design in designs} == {5, 6, 7, 8}


def test_a_range_never_switches_a_rate_off_but_a_list_can():
    variables = ranges({"par": RATE, "hmcr": [0, 1]}).variables
    assert 0 < variables["par"].lower < 0.01 < 0.99 < variables["par"].upper < 1
    assert list(variables["hmcr"].values) == [0, 1]


def test_candidates_that_fail_are_avoided_and_a_problem_that_always_fails_is_named(line):
    @attrs.frozen(kw_only=True)
    class Broken(hf.Repair):
        def repair(self, *_):
            raise ZeroDivisionError

    assert run_tuning(quick(settings={"par": RATE, "repair": [Broken(), "clip"]})).settings["repair"] == "clip"
    with pytest.raises(hf.EvaluationError, match=r"no candidate could be run.*ZeroDivisionError"):
        run_tuning(quick(problems={"p": line(lambda x: 1 / 0)}))


def test_a_file_that_is_given_to_run_names_its_own_command(write, command):
    for name, text in (("tune", FILE), ("study", 'problems = ["p2"]\nalgorithms = ["mohsg"]')):
        assert f"a file for `harmonyframe {name}`" in command("run", write("file.toml", text), "--out", "out").stderr


def test_a_baseline_cannot_be_tuned_and_the_error_says_what_can_be_done(write, command):
    file = write("tune.toml", FILE.replace('{ base = "mohsg", size = 20, hmcr = 0.1 }', '"nsga2"'))
    assert "'nsga2' is a baseline; list it in a study" in command("check", file).stderr


def test_all_mistakes_come_at_once(write, command):
    text = """
        evaluations = 100
        problems = ["zdt1", "zdtx"]
        test_problems = ["zdt1"]
        algorithms = ["mohsg"]

        [tune]
        base = { base = "mohsg", size = 10 }
        runs = 3
        sead = 1

        [tune.settings]
        size = { lower = 10, upper = 500 }
        batch = { lower = 0.5, upper = 4 }
        hmcr = { lower = 0.3, upper = 1.5 }
        par = { lower = 0.9, upper = 0.1 }
        batch_ratio = { lower = 0, upper = 1, log = true }
        remembered = { lower = 1, uper = 5 }
        ranking = ["pareto", "paretto"]
        donor = ["per_variable"]
        repair = "clip"
        pitch = ["genotype", "fixed"]
        "pitch.bandwith" = [0.1]
    """
    done = command("tune", write("tune.toml", text).name, "--out", "out")
    assert (done.exit_code, done.stderr) == (2, command("check", "tune.toml").stderr)
    expected = ["'zdtx'", "would be no test", "algorithms: unknown key", "tune.runs", "did you mean 'seed'", "500"]
    expected += [f"settings.{key}:" for key in ("batch", "hmcr", "par", "batch_ratio", "donor", "repair")]
    expected += ["did you mean 'upper'", "did you mean 'pareto'", "did you mean 'bandwidth'"]
    assert [words for words in expected if words not in done.stderr] == []
