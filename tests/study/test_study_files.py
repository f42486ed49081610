import attrs
import pytest
from click.testing import CliRunner

import harmonyframe as hf
from harmonyframe.cli import main
from harmonyframe.study import PAPER, Case, Study, load_study
from harmonyframe.study.report.provenance import resolved_config

STUDY = """
seeds = [3, 5]
against = "mine"
evaluations = 500
indicators = ["hypervolume", { name = "igd", scaled = true }]
algorithms = [
    "mine",
    { name = "mohsg", par = 0.5 },
    { base = "mohs2", label = "é", grid = { hmcr = [0.5, 0.9], pitch.bandwidth = [0.1, 0.2] } },
]

[variants.mine]
base = "mohsg"
size = 50

[[problems]]
name = "zdt1"
variables = 4

[[problems]]
name = "p6"
evaluations = 900
settings."*".size = 30
settings."é".par = 0.1
settings.mine = { size = 40, pitch = "fixed" }
published.mine.hypervolume = 0.5
reproduce = ["hypervolume"]
"""


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return load_study(tmp_path / "study.toml", overrides)

    return load


def test_names_variants_grids_and_settings_per_problem(load):
    study = load(STUDY, "variants.mine.hmcr=0.3")
    assert list(study.problems) == ["zdt1(variables=4)", "p6"]
    assert list(study.indicators) == ["hypervolume", "igd(scaled=true)"]
    assert list(study.algorithms)[:3] == ["mine", "mohsg(par=0.5)", "é(hmcr=0.5, pitch.bandwidth=0.1)"]
    assert (study.runs, study.seeds) == (24, (3, 5))
    assert study.algorithms["mine"] == attrs.evolve(hf.MOHSG, size=50, hmcr=0.3)
    corner = attrs.evolve(hf.MOHS2, hmcr=0.9, pitch=attrs.evolve(hf.MOHS2.pitch, bandwidth=0.2))
    assert study.algorithms["é(hmcr=0.9, pitch.bandwidth=0.2)"] == corner
    own = study.problems["p6"].algorithms
    assert own["é(hmcr=0.9, pitch.bandwidth=0.2)"] == attrs.evolve(corner, size=30, par=0.1)
    assert (own["mine"].size, own["mohsg(par=0.5)"].size, study.problems["p6"].evaluations) == (40, 30, 900)


def test_a_grid_can_choose_a_strategy_and_set_it_at_once(load):
    grid = '{ "par.start" = [0.1], par = [{ name = "linear", end = 0.5 }, { name = "exponential", end = 0.5 }] }'
    study = load(f'problems = ["p2"]\nalgorithms = [{{ name = "mohsg", grid = {grid} }}]')
    rates = [(type(a.par).__name__, a.par.start, a.par.end) for a in study.algorithms.values()]
    assert rates == [("Linear", 0.1, 0.5), ("Exponential", 0.1, 0.5)]


@pytest.mark.parametrize("text", [STUDY, PAPER.read_text(encoding="utf-8")], ids=["own", "paper"])
def test_the_resolved_config_reads_back_as_the_same_study(load, tmp_path, text):
    study = load(text)
    assert load(resolved_config(study, tmp_path, hf.load_registry())) == study


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_reads_like_a_clean_one(load, encoding):
    assert load(STUDY.replace("\n", "\r\n"), encoding=encoding) == load(STUDY)


def test_every_mistake_is_reported_at_once(load):
    with pytest.raises(hf.ConfigError) as caught:
        load("""
            seed = 1
            seeds = 2.5
            evaluatons = 10
            indicators = ["hypervolum", 7]
            algorithms = ["mohsgg", "mohs2", "mohs2", { name = "mohs3", grid = { par = [0.5, 7], hmcr = [0.1] } },
                          { name = "mohsg", grid = { par = 0.5 } }]
            problems = [{ name = "p2", evaluations = 0, settings.mohs22.par = 1, settings.mohs2.parr = 1 }, "zdt"]
        """)
    assert [mistake.partition(": ")[0] for mistake in caught.value.mistakes] == [
        "seed",
        "seeds",
        "evaluatons",
        "algorithms[0]",
        "algorithms[2]",
        "algorithms[3].grid.par",
        "algorithms[4].grid.par",
        "problems[0].evaluations",
        "problems[0].settings.mohs22",
        "problems[0].settings.mohs2.parr",
        "problems[1].name",
        "indicators[0].name",
        "indicators[1]",
    ]
    assert "did you mean 'mohsg'?" in caught.value.mistakes[3]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("evaluations=100", "'mohsg' cannot run.*cannot fill a memory"),
        ("seeds=[1, 1]", "1 is listed twice"),
        ("seeds=100000000000", "seeds: expected"),
        ("seeds=60000", "120,000 runs, more than the limit of 100,000"),
        (f"algorithms.0={{ grid = {{ {', '.join(f'k{i} = [1, 2, 3]' for i in range(40))} }} }}", "limit of 1,000"),
        ("against=mohsq", "did you mean 'mohsg'"),
        ('problems.0.reproduce=["igd_plus"]', "has no published mean"),
        ("problems=[]", "give a list"),
        ("problems.0.published.mohsg.igd=1", "no indicator of the study"),
        ('problems.0.label=" "', "cannot be a label"),
        ('indicators=[{ name = "igd", label = "seed" }]', "column of runs.csv"),
    ],
)
def test_mistakes_across_keys_and_past_the_limits(load, override, message):
    with pytest.raises(hf.ConfigError, match=message):
        load('problems = ["p2", "p3"]\nalgorithms = ["mohsg"]', override)


@pytest.mark.parametrize("value", ["1", "nan", "true", '""', "[]", "[[1]]", "{}", "{ a = [] }", "1979-05-27"])
def test_no_wrong_value_gives_a_traceback(load, value):
    keys = ["seeds", "workers", "title", "indicators.1", "indicators.1.name", "algorithms", "algorithms.1.name"]
    keys += [f"algorithms.2.{key}" for key in ("base", "label", "grid", "grid.hmcr", "grid.pitch")]
    keys += [f"problems.1.{key}" for key in ("name", "settings", "settings.mine", "published", "function", "command")]
    refused = 0
    for key in keys:
        try:
            load(STUDY, f"{key}={value}")
        except hf.ConfigError:
            refused += 1
    assert refused >= len(keys) - 5


def test_check_knows_a_study(load, tmp_path):
    load(STUDY)
    assert "valid study" in CliRunner().invoke(main, ["check", str(tmp_path / "study.toml")]).output


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"problems": "p2"}, "a list of names"),
        ({"problems": {"f": abs}}, "wrap it in hf.FunctionProblem"),
        ({"algorithms": [hf.MOHSG]}, "a dict from labels"),
        ({"algorithms": {"a": 1}}, "expected an Algorithm or a Baseline"),
        ({"algorithms": ["mohsg", "mohsg"]}, "listed twice"),
        ({"algorithms": []}, "there are none"),
        ({"seeds": range(10**30)}, "limit"),
        ({"problems": {"p": Case("p2", algorithms={"mohsq": hf.MOHSG})}}, "did you mean 'mohsg'"),
    ],
)
def test_mistakes_in_python(changes, message):
    with pytest.raises(hf.InputError, match=message):
        Study(**{"problems": ["p2"], "algorithms": ["mohsg"]} | changes)
