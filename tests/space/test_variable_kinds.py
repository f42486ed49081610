"""Steps, arrays, orders, subsets, conditions and objects, from the space to the files of a run."""

import csv
import enum
import itertools
import json
import tomllib
from collections import Counter
from decimal import Decimal

import attrs
import jsonschema
import numpy as np
import pytest

import harmonyframe as hf


class Mesh:
    """It has no repr, and must never be pickled."""

    def __init__(self, cells):
        self.cells = cells

    def __reduce__(self):
        raise AssertionError("pickled")


def every_kind():
    coarse, fine = Mesh(10), Mesh(20)
    return [
        hf.Real("pitch", 0, 1, when={"kind": ["b"]}),
        hf.Choice("kind", ["a", "b"]),
        hf.Real("t", 0.1, 0.9, step=0.1),
        hf.Real("plies", 0, 1, length=2),
        hf.Integer("bolts", 2, 9, step=2, length=2),
        hf.Binary("open", length=2),
        hf.Permutation("order", ["x", "y", "z"]),
        hf.Subset("sites", range(5), size=2),
        hf.Subset("options", ["fan", "lid"]),
        hf.Choice("grid", [None, (2, 3), coarse, fine]),
        hf.Integer("layers", 1, 3, when={"grid": [fine], "open[0]": [True]}),
    ]


def model(x):
    assert ("pitch" in x) == (x["kind"] == "b")
    assert ("layers" in x) == (getattr(x["grid"], "cells", 0) == 20 and x["open"][0])
    assert len(repr(x["t"])) == 3
    assert [x[name].dtype.kind for name in ("plies", "bolts", "open")] == ["f", "i", "b"]
    assert set(x["bolts"]) <= {2, 4, 6, 8}
    assert sorted(x["order"]) == ["x", "y", "z"]
    assert len(set(x["sites"])) == 2
    if x["t"] == 0.9:
        raise hf.EvaluationFailure("too thick")
    cost = x["t"] + x["plies"].sum() + x["order"].index("z") + sum(x["sites"]) + x.get("pitch", 0.5)
    return {"cost": cost, "loss": 1 / cost + len(x["options"]), "stress": x["bolts"] * x["t"], "heat": 2 * x["t"]}


def problem():
    stress = hf.Constraint("stress", upper=4, length=2)
    return hf.FunctionProblem(model, variables=every_kind(), objectives=["cost", "loss"], constraints=[stress])


def space_of(*variables):
    return hf.Definition(variables, [hf.Objective("f")]).space


@pytest.mark.parametrize("name", [entry.name for entry in hf.load_registry([]).algorithms])
def test_every_preset_gives_the_function_valid_designs(name):
    result = hf.optimize(problem(), attrs.evolve(hf.get_algorithm(name), size=12), evaluations=48, seed=1)
    assert len(result)
    for design, record in zip(result.designs, result.records(), strict=True):
        answer = model(design)
        assert [record[key] for key in answer] == [
            answer["cost"],
            answer["loss"],
            list(answer["stress"]),
            answer["heat"],
        ]
        assert tuple(record) == result.columns


def test_the_three_forms_of_a_harmony_agree():
    space, rng = space_of(*every_kind()), np.random.default_rng(1)
    unit = rng.random((200, len(space)))
    x, centred = space.decode(unit), space.centre(unit)
    assert np.array_equal(space.decode(centred), x)
    assert np.array_equal(space.encode(x), centred)
    assert np.array_equal(space.snap(centred, centred, rng), centred)
    assert np.array_equal(space.numbers(space.designs(x)), x)
    assert np.array_equal(space.numbers(json.loads(json.dumps(space.designs(x, plain=True)))), x)
    names = [variable.name for variable in space.variables]
    assert np.array_equal(space.numbers([dict(zip(names, row, strict=True)) for row in space.cells(x)]), x)
    snapped = space.snap(unit, space.centre(rng.random(unit.shape)), rng)
    assert np.array_equal(space.encode(space.decode(snapped)), snapped)


@pytest.mark.parametrize(
    ("lower", "upper", "step"),
    [
        ("0.1", "0.9", "0.1"),
        ("-1.05", "2", "0.35"),
        ("0", "1", "0.3"),
        ("1e-9", "5e-9", "1e-9"),
        ("7", "7.1", "0.0007"),
    ],
)
def test_steps_are_the_decimals_that_were_meant(lower, upper, step):
    low, high, stride = map(Decimal, (lower, upper, step))
    expected = [float(low + i * stride) for i in range(int((high - low) // stride) + 1)]
    space = space_of(hf.Real("t", float(lower), float(upper), step=float(step)))
    assert np.unique(space.decode(np.linspace(0, 1, 999)[:, None])).tolist() == expected


def test_a_number_means_the_value_that_it_misses_by_rounding():
    sizes = np.arange(0.1, 1, 0.1)
    space = space_of(hf.Catalogue("size", sizes), hf.Real("t", 0, 1, step=0.1))
    assert space.numbers([{"size": 0.3, "t": 3 * 0.1}]).tolist() == [[sizes[2], 0.3]]
    with pytest.raises(hf.InputError, match=r"'size' is 0\.301"):
        space.numbers([{"size": 0.301, "t": 0.3}])
    with pytest.raises(hf.InputError, match=r"in steps of 0\.1"):
        space.encode(np.array([[0.3, 0.31]]))


def test_random_keys_give_every_order_and_subset_equally():
    space = space_of(hf.Permutation("order", ["a", "b", "c"]), hf.Subset("some", range(4), size=2))
    designs = space.designs(space.decode(np.random.default_rng(1).random((3000, 7))))
    for name, every in (("order", itertools.permutations("abc")), ("some", itertools.combinations(range(4), 2))):
        counts = Counter(tuple(design[name]) for design in designs)
        assert set(counts) == set(every)
        assert all(420 < count < 580 for count in counts.values())


def test_the_item_that_a_step_moved_keeps_its_new_place():
    space = space_of(hf.Permutation("order", ["a", "b", "c", "d"]), hf.Subset("some", range(4), size=2))
    origin = space.encode(space.numbers([{"order": ["a", "b", "c", "d"], "some": [0, 1]}] * 50))
    moved = origin.copy()
    moved[:, 0], moved[:, 7] = origin[:, 2], 0.75
    designs = space.designs(space.decode(space.snap(moved, origin, np.random.default_rng(1))))
    assert {"".join(design["order"]) for design in designs} == {"bcad"}
    assert {tuple(design["some"]) for design in designs} == {(0, 3), (1, 3)}


def test_designs_that_differ_only_in_absent_variables_are_one():
    variables = [
        hf.Binary("fast", when={"blades": [3]}),
        hf.Integer("blades", 2, 3, when={"fan": [True]}),
        hf.Binary("fan"),
    ]
    seen = []
    counted = hf.FunctionProblem(lambda x: seen.append(x) or len(x), variables=variables, objectives=1)
    result = hf.optimize(counted, attrs.evolve(hf.MOHSG, size=2), evaluations=50, seed=1, skip_repeats=True)
    assert result.stop_reason == "exhausted"
    assert sorted(map(list, map(dict.values, seen))) == [[False], [False, 3, True], [True, 3, True], [2, True]]


def test_a_variable_that_comes_into_existence_is_drawn_afresh():
    space = space_of(hf.Binary("fan"), hf.Real("speed", 0, 1, when={"fan": [True]}))
    origin = space.centre(np.zeros((200, 2)))
    speeds = space.snap(origin + np.array([0.5, 0]), origin, np.random.default_rng(1))[:, 1]
    assert np.histogram(speeds, 4, (0, 1))[0].min() > 30


def test_a_run_resumes_and_its_files_can_be_read_without_the_objects(tmp_path, small):
    whole = hf.optimize(first := problem(), small, evaluations=120, seed=1)
    hf.optimize(problem(), small, evaluations=120, seed=1, folder=tmp_path, callback=lambda s: s.evaluations >= 60)
    hf.optimize(problem(), small, evaluations=120, seed=1, folder=tmp_path, if_exists="resume")
    loaded = hf.load_result(tmp_path)
    assert loaded.failures
    assert [record["plies"] for record in loaded.records()] == [design["plies"].tolist() for design in whole.designs]
    assert loaded.definition == whole.definition
    assert loaded.to_frame().equals(whole.to_frame())
    assert not (tmp_path / "run.toml").exists()
    with (tmp_path / "front.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == list(whole.to_frame().columns) == [*whole.definition.names, "heat"]
    assert [row["pitch"] == "" for row in rows] == [row["kind"] == "a" for row in rows]
    for initial in (loaded, whole, whole.records(), whole.to_frame(), tmp_path / "front.csv"):
        assert np.allclose(hf.Search(first, small, seed=2, initial=initial).ask()[: len(whole)], whole.x)


def test_a_checkpoint_notices_another_size_of_a_subset(tmp_path, small):
    two, three = (hf.FunctionProblem(len, variables=[hf.Subset("s", range(5), size=n)], objectives=1) for n in (2, 3))
    hf.Search(two, small, seed=1).save(tmp_path / "saved")
    with pytest.raises(hf.InputError, match="the problem has changed"):
        hf.Search.load(tmp_path / "saved", three)


def test_a_vectorised_function_gets_the_same_values_as_arrays():
    batches = []
    vectorised = attrs.evolve(
        problem(), function=lambda x: batches.append(x) or x["plies"], constraints=0, vectorized=True
    )
    space = vectorised.define().space
    x = space.decode(np.random.default_rng(1).random((20, len(space))))
    vectorised.evaluate(x)
    assert [batches[0][name].shape for name in ("t", "order", "sites", "options")] == [(20,), (20, 3), (20, 2), (20,)]
    for row, design in enumerate(space.designs(x)):
        assert all(np.array_equal(batches[0][name][row], value) for name, value in design.items())


def test_a_config_states_every_plain_kind(write, command):
    write("model.py", "def f(x): return {'f1': x['order'].index('b') + sum(x['sites']) + x['t'], 'load': x['n']}")
    config = """
        evaluations = 300
        seed = 1
        algorithm = { base = "mohsg", size = 10 }
        [problem]
        function = "model.py:f"
        objectives = 1
        constraints = [{ name = "load", upper = 1, length = 2 }]
        variables = [
            { name = "t", lower = 0.1, upper = 0.3, step = 0.1 },
            { name = "n", type = "integer", lower = 1, upper = 2, length = 2 },
            { name = "order", type = "permutation", values = ["a", "b", "c"] },
            { name = "sites", type = "subset", values = [3, 1, 2], size = 2 },
            { name = "pitch", lower = 0, upper = 1, when = { t = [0.3] } },
        ]
    """
    assert command("run", write("run.toml", config), "--out", "out").exit_code == 0
    best = json.loads(command("pick", "out", "--json").stdout)[0]["values"]
    assert best.pop("order")[0] == "b"
    assert best == {"t": 0.1, "n": [1, 1], "sites": [1, 2], "pitch": None, "f1": 3.1, "load": [1, 1]}
    assert command("check", "out/run.toml").exit_code == 0
    jsonschema.validate(tomllib.loads(config), json.loads(command("schema").stdout))


def test_a_definition_made_from_the_columns_of_another_is_the_same():
    definition = problem().define()
    again = hf.Definition(list(definition.variables), definition.objectives, definition.constraints)
    assert (again.space.orders, again.outputs) == (definition.space.orders, definition.outputs)
    assert again.space.orders
    assert hash(again) == hash(definition)
    assert space_of(*definition.variables[:4]).designs(np.array([[0, 0, 0.1, 1]])) == [
        {"kind": "a", "t": 0.1, "plies[0]": 1}
    ]


def test_functions_see_the_very_objects_that_were_listed():
    Metal = enum.IntEnum("Metal", ["TIN", "ZINC"])
    for values in (list(Metal), [np.sin, lambda x: x, lambda x: -x], [{"a": 1}, [1], np.ones(2), None, "None"]):
        space = space_of(hf.Choice("c", values))
        designs = space.designs(x := space.decode((np.arange(len(values))[:, None] + 0.5) / len(values)))
        assert all(design["c"] is value for design, value in zip(designs, values, strict=True))
        assert np.array_equal(space.numbers(designs), x)
        assert np.array_equal(space.numbers(space.designs(x, plain=True)), x)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: [hf.Real("t", 0, 1, step=2)], "more than its range"),
        (lambda: [hf.Real("t", 1, 9, step=1, log=True)], "both a step and a log scale"),
        (lambda: [hf.Subset("s", [1, 2], size=3)], "exceeds its 2 values"),
        (lambda: [hf.Permutation("p", [(1, 2), (1, 2)])], "twice"),
        (lambda: [hf.Choice("c", [mesh := Mesh(1), mesh])], "twice"),
        (lambda: [hf.Binary("b", length=2), hf.Binary("b")], "'b' names 2"),
        (lambda: [hf.Binary(name, length=60_000) for name in "ab"], "120,000 variables"),
        (lambda: [hf.Binary("fan"), hf.Binary("b", when={"fen": [True]})], "did you mean 'fan'"),
        (lambda: [hf.Choice("k", ["a"]), hf.Binary("b", when={"k": ["z"]})], "`when` of 'b': 'k' is 'z'"),
        (lambda: [hf.Choice("k", ["a"]), hf.Binary("b", when={"k": "a"})], "non-empty list"),
        (lambda: [hf.Real("r", 0, 1), hf.Binary("b", when={"r": [1]})], "continuous"),
        (lambda: [hf.Binary("a", when={"b": [True]}), hf.Binary("b", when={"a": [True]})], "in a circle"),
    ],
)
def test_a_wrong_statement_is_refused(make, message):
    with pytest.raises(hf.InputError, match=message):
        hf.FunctionProblem(len, variables=make(), objectives=1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"order": ["x", "x", "z"]}, "each of its values once"),
        ({"order": "xyz"}, "a list of 3 values"),
        ({"sites": [1]}, "2 of its values"),
        ({"sites": [1, 7]}, "different values from"),
        ({"plies": [0, 2]}, r"'plies\[1\]' is 2"),
        ({"kind": "b", "pitch": None}, "'pitch' is None"),
    ],
)
def test_a_wrong_design_is_refused(change, message):
    space = space_of(*every_kind())
    [design] = space.designs(space.decode(np.zeros((1, len(space)))))
    with pytest.raises(hf.InputError, match=message):
        space.encode(space.numbers([design | change]))
