import copy
import json
import random
import tomllib
from pathlib import Path

import attrs
import jsonschema
import pytest
import tomli_w

import harmonyframe as hf
from harmonyframe import strategies
from harmonyframe.config import RunConfig, dump_config, json_schema, load_config, load_variants

MODEL = "def beam(x):\n    return {'cost': x['width'], 'stiffness': x['width'] * x['ribs'], 'stress': 1}\n"
FULL = """
seed = 1
evaluations = 500
retries = 1
on_error = "fail"
history = true
workers = { name = "threads", count = 2 }
stop = ["stagnation", { name = "time", seconds = 60 }]

[problem]
function = "model.py:beam"
variables = [
    { name = "width", lower = 0.1, upper = 2, log = true },
    { name = "ribs", type = "integer", lower = 0, upper = 5 },
    { name = "métal", type = "choice", values = ["steel", "tin"] },
]
objectives = ["cost", { name = "stiffness", maximize = true }]
constraints = [{ name = "stress", upper = 200 }]

[algorithm]
base = "mohsg"
size = 20
ranking = "pareto"
par = { name = "linear", start = 0.2, end = 0.9 }
pitch = { name = "fixed", bandwidth = 0.01 }
"""
RULE = """
import attrs
import harmonyframe as hf

@attrs.frozen(kw_only=True)
class Twice(hf.PitchAdjuster):
    inner: hf.PitchAdjuster
    limit: float | None = 2.0

    def adjust(self, recall, context):
        return 2 * self.inner.adjust(recall, context.child("inner")) - recall.values

@hf.hookimpl
def harmonyframe_register(registry):
    registry.pitch_adjusters.add("twice", Twice)
"""


@pytest.fixture
def full(write):
    write("project/model.py", MODEL)
    return write("project/run.toml", FULL)


def mistakes(path, *overrides):
    with pytest.raises(hf.ConfigError) as caught:
        load_config(path, overrides)
    return list(caught.value.mistakes)


def test_a_config_means_what_python_would(full):
    config = load_config(full)
    assert config.algorithm == attrs.evolve(
        hf.MOHSG, size=20, par=strategies.Linear(start=0.2, end=0.9), pitch=strategies.FixedPitch(bandwidth=0.01)
    )
    assert config.problem.define() == hf.Definition(
        [hf.Real("width", 0.1, 2, log=True), hf.Integer("ribs", 0, 5), hf.Choice("métal", ["steel", "tin"])],
        [hf.Objective("cost"), hf.Objective("stiffness", maximize=True)],
        [hf.Constraint("stress", upper=200)],
    )
    assert config.stop == (strategies.Stagnation(), strategies.TimeLimit(seconds=60))
    assert hf.run(config).feasible


def test_a_config_round_trips_into_another_folder(full, write):
    config = load_config(full)
    text = dump_config(config, "elsewhere/deep")
    assert 'function = "../../project/model.py:beam"' in text
    assert load_config(write("elsewhere/deep/run.toml", text)) == config


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(json.dumps(json_schema()))
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize("entry", list(hf.load_registry().algorithms), ids=lambda entry: entry.name)
def test_every_preset_round_trips_and_fits_the_schema(entry, write, validator):
    config = RunConfig(problem=hf.get_problem("shifted_rotated", problem=hf.get_problem("zdt1")), algorithm=entry.offer)
    assert load_config(write("run.toml", dump_config(config))) == config
    validator.validate(tomllib.loads(dump_config(config)))


def test_a_local_plugin_nests_round_trips_and_stays_private(write):
    write("rules.py", RULE)
    path = write(
        "run.toml",
        """
        plugins = ["rules.py"]
        problem = "p2"
        evaluations = 400
        [algorithm]
        base = "mohsg"
        pitch = { name = "twice", limit = "none", inner = { name = "twice", inner = "fixed" } }
        """,
    )
    config = load_config(path)
    assert (config.algorithm.pitch.limit, config.algorithm.pitch.inner.inner) == (None, strategies.FixedPitch())
    assert load_config(write("again.toml", dump_config(config))) == config
    assert hf.run(config, folder="out").evaluations == 400
    assert not hf.load_registry().pitch_adjusters.matching("twice")
    deep = "algorithm.pitch=" + '{name="twice",inner=' * 40 + '"fixed"' + "}" * 40
    assert "nested deeper than the limit of 32" in mistakes(path, deep)[0]


@pytest.mark.parametrize("reference", ["model:beam", "model.py:beam", "kit.parts:beam", "kit/parts.py:beam"])
def test_a_function_is_found_beside_its_config_and_again_from_the_result(full, write, reference):
    write("project/kit/parts.py", MODEL)
    config = load_config(full, [f"problem.function={reference}"])
    assert load_config(write("out/run.toml", dump_config(config, "out"))) == config


def test_variants_build_on_each_other_across_files(write):
    library = write(
        "library/variants.toml",
        """
        [variants.wider]
        base = "wide"
        pitch.start = 5.0
        [variants.wide]
        base = "mohs3"
        size = 50
        """,
    )
    path = write("run.toml", 'include = ["library/variants.toml"]\nproblem = "p2"\nalgorithm = "wider"')
    wider = attrs.evolve(hf.MOHS3, size=50, pitch=attrs.evolve(hf.MOHS3.pitch, start=5))
    assert load_config(path).algorithm == load_variants(library)["wider"] == wider
    assert load_config(path, ["algorithm.hmcr=0.9"]).algorithm == attrs.evolve(wider, hmcr=0.9)
    assert mistakes(path, "algorithm=widr") == ["algorithm: unknown algorithm 'widr'; did you mean 'wider'?"]
    assert mistakes(path, "variants.a.base=b", "variants.b.base=a") == [
        "variants.b.base: variants are built on each other in a cycle: a -> b -> a; break it"
    ]
    assert "reserved" in mistakes(path, "variants.mohsg.size=5")[0]
    assert "has this name too" in mistakes(path, "variants.wide.size=5")[0]


def test_overrides_reach_into_lists_and_names(full):
    config = load_config(full, ["problem.variables[1].upper=7", "stop.0.patience=3", "algorithm.pitch=genotype"])
    assert config.problem.variables[1].upper == 7
    assert (config.stop[0].patience, config.algorithm.pitch) == (3, strategies.GenotypePitch())
    assert [m.split(": ", 1)[1] for m in mistakes(full, "seed", "stop.5=time", "seed.x=1")] == [
        "expected KEY=VALUE, such as algorithm.hmcr=0.9",
        "stop is a list; give a place from 0 to 1",
        "seed is 1, which has no keys; set it as a whole",
    ]


def test_all_mistakes_come_at_once_with_their_paths(full):
    found = mistakes(
        full,
        "evaluatoins=5",
        "algorithm.size=2.9",
        "algorithm.hmcr=nan",
        "algorithm.par.end=-1",
        "algorithm.ranking=paretto",
        "algorithm.pitch.bandwith=1",
        'history="false"',
        "on_error=fial",
        "seed='7'",
        "problem.function=model.py:bean",
        "problem.variables.0.upper=0.01",
        "problem.variables.1.type=intger",
        "stop.1={name='time'}",
    )
    assert sorted(found) == [
        "algorithm.hmcr: expected a finite number >= 0 and <= 1, got nan",
        "algorithm.par.end: expected a finite number >= 0, got -1",
        "algorithm.pitch.bandwith: unknown key; did you mean 'bandwidth'?",
        "algorithm.ranking: unknown ranking 'paretto'; did you mean 'pareto'?",
        "algorithm.size: expected an integer >= 2 and <= 1000000 or a Schedule, got 2.9",
        "evaluatoins: unknown key; did you mean 'evaluations'?",
        "history: expected true or false, got 'false'",
        "on_error: expected 'raise' or 'fail', got 'fial'; did you mean 'fail'?",
        "problem.function: model.py has no function 'bean'; did you mean 'beam'?",
        "problem.variables[0]: lower (0.1) of 'width' is above upper (0.01); swap them",
        "problem.variables[1].type: unknown type 'intger'; did you mean 'integer'?",
        "seed: '7' is text; write a number with no quotes and no comma",
        "stop[1].seconds: missing; give a finite number > 0",
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_files_saved_on_windows_read_like_clean_ones(full, encoding):
    clean = load_config(full)
    full.write_bytes(FULL.replace("\n", "\r\n").encode(encoding))
    assert load_config(full) == clean


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FULL.encode("cp1252"), "line 15: byte 0xe9 is not UTF-8.*legacy code page"),
        (b'initial = "C:\\Users\\start.csv"', "forward slashes"),
        ("problem = \u201cp2\u201d".encode(), "curly quotes"),
        (b"format = 2", "format version 2, newer"),
        (b"seed = " + b"[" * 5000, "nested too deeply|not valid TOML"),
        (b"#" * (11 * 2**20), "larger than the limit of 10 MB"),
    ],
    ids=range(6),
)
def test_unreadable_files_name_the_cause(full, data, message):
    full.write_bytes(data)
    with pytest.raises(hf.InputError, match=message):
        load_config(full)


def mutations(count):
    """The full config with one value replaced, removed or added."""
    rng = random.Random(0)
    values = [-1, 0, 3, 2.9, True, "x", "none", "linear", "pareto", "mohs2", [], ["x"], {}, {"name": "fixed"}, {"a": 1}]
    for _ in range(count):
        data = parent = tomllib.loads(FULL)
        while True:
            key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
            if not isinstance(parent[key], dict | list) or rng.random() < 0.15:
                break
            parent = parent[key]
        if (action := rng.random()) < 0.15:
            del parent[key]
        else:
            parent["extra" if action < 0.25 and isinstance(parent, dict) else key] = copy.deepcopy(rng.choice(values))
        yield data


def test_the_schema_agrees_with_the_loader(full, validator):
    registry, verdicts = hf.load_registry(), []
    beyond_a_schema = ("swap them", "log scale", "cannot fill", "give either", "twice", "rename one")
    for data in mutations(400):
        full.write_text(tomli_w.dumps(data), encoding="utf-8")
        try:
            load_config(full, registry=registry)
            valid = True
        except hf.ConfigError as error:
            parts = data["algorithm"].values() if isinstance(data.get("algorithm"), dict) else ()
            inherited = any(isinstance(part, dict) and "name" not in part for part in parts)
            if inherited or any(words in str(error) for words in beyond_a_schema):
                continue
            valid = False
        assert validator.is_valid(data) == valid, data
        verdicts.append(valid)
    assert min(verdicts.count(True), verdicts.count(False)) > 50


def test_mutated_text_gives_only_our_error(full):
    rng, data, refused, registry = random.Random(0), FULL.encode(), 0, hf.load_registry([])
    for _ in range(500):
        at = rng.randrange(len(data))
        full.write_bytes(data[:at] + bytes([rng.choice(b"\0\xff\"'[]{},.=#\n-e9x")]) + data[at + rng.randrange(3) :])
        try:
            load_config(full, registry=registry)
        except hf.InputError:
            refused += 1
    assert refused > 350


def test_what_a_config_cannot_hold_is_named():
    with pytest.raises(hf.InputError, match=r"problem\.function: a config cannot hold <function"):
        dump_config(RunConfig(problem=hf.FunctionProblem(lambda x: x, bounds=[(0, 1)], objectives=1)))


def test_a_programs_files_are_relative_to_the_config(write):
    path = write("project/run.toml", '[problem]\ncommand = ["./solve"]\nbounds = [[0, 1]]\nobjectives = 1')
    assert load_config(path).problem.root == Path("project").resolve()
