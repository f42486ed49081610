"""Designs, with or without values, from every kind of table."""

import collections
import csv
import tracemalloc
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harmonyframe as hf
from harmonyframe.runs.initial import initial_numbers
from harmonyframe.runs.known import known_answers
from harmonyframe.tables.writing import write_csv

BEAM = hf.Definition(
    [hf.Real("width", 1, 9), hf.Real("height", 1, 9)],
    [hf.Objective("mass"), hf.Objective("cost")],
    [hf.Constraint("sag")],
)
COLUMNS = {"width": [2, 3], "height": [7, 8.5], "mass": [4, 5], "cost": [0.5, 0.25], "sag": [-1, 1], "heat": [6, 9]}
RICH = hf.Definition(
    [
        hf.Real("plies", 0, 1, length=2),
        hf.Permutation("order", ["a", "b", "c"]),
        hf.Subset("sites", ["Oslo", "Rome", 3]),
        hf.Choice("mesh", [None, (1, 2), "304", len]),
        hf.Real("pitch", 0, 1, step=0.1, when={"mesh": ["304"]}),
    ],
    [hf.Objective("mass")],
    [hf.Constraint("stress", length=2)],
)
RICH_X = RICH.space.decode(np.random.default_rng(0).random((12, len(RICH.space))))


def records(columns):
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@given(
    st.permutations(list(COLUMNS)),
    st.sampled_from([str, str.upper, str.title]),
    st.sampled_from([float, Decimal, str, np.float32]),
    st.sampled_from(
        [
            *(dict, pd.DataFrame, records),
            lambda columns: pd.DataFrame(columns).T,
            lambda columns: pd.DataFrame(columns).to_records(index=False),
            lambda columns: [collections.namedtuple("Row", row)(**row) for row in records(columns)],
            lambda columns: [pd.Series(row) for row in records(columns)],
        ]
    ),
)
def test_any_table_in_any_order(order, spell, number, container):
    table = container({spell(name): [number(value) for value in COLUMNS[name]] for name in order})
    assert initial_numbers(table, BEAM.space).tolist() == [[2, 7], [3, 8.5]]
    x, answers = known_answers(table, BEAM)
    assert np.hstack([x, answers.f, answers.g]).T.tolist() == list(COLUMNS.values())[:5]
    assert [float(extras[spell("heat")]) for extras in answers.extras] == [6, 9]


@pytest.mark.parametrize(
    "initial",
    [
        [[2, 7]],
        pd.DataFrame({"a": [2], "b": [7]}),
        pd.DataFrame({"width": [2], "depth": [7]}),
        pd.Series({"Height": 7, "Width": 2}),
        {"height": 7, "width": 2},
    ],
)
def test_other_forms_of_one_design(initial):
    assert initial_numbers(initial, BEAM.space).tolist() == [[2, 7]]


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        (pd.DataFrame({"height": [7], "breadth": [2]}), "'width' is missing"),
        (pd.DataFrame({"height_mm": [7], "width_mm": [2]}), "'height_mm' would be 'width', but looks like 'height'"),
        ([collections.namedtuple("Row", "beamHeight beamWidth")(7, 2)], "looks like 'height'"),
        ([{"width": 2, "depth": 7}], "'height' is missing"),
        (np.ma.array([[2, 7]], mask=[[0, 1]]), "'height' is nan"),
        ({"width": [2, 3], "height": np.ma.array([7, 8], mask=[0, 1])}, "row 2: 'height' is missing"),
        ({"width": [2, 3], "height": [7]}, r"lengths \[1, 2\]"),
        ({"width": pd.Series([2, 3]), "height": pd.Series([7, 8], [1, 0])}, "different indexes"),
        ([{"width": 2, "height": 7}, [2, 7]], "row 2 has no names"),
    ],
)
def test_what_is_no_design_for_sure_is_refused(initial, message):
    with pytest.raises(hf.InputError, match=message):
        initial_numbers(initial, BEAM.space)


def test_a_listed_value_is_found_within_rounding(write):
    space = hf.Definition([hf.Catalogue("t", np.arange(0.1, 1, 0.1))], [hf.Objective("f")]).space
    for initial in ([{"t": 0.3}], [[0.3]], pd.DataFrame({"T": np.float32([0.3])}), write("t.csv", "t\n0.3\n")):
        assert initial_numbers(initial, space).tolist() == [[0.1 + 0.2]]


def test_a_listed_list_of_one_item_stays_a_list():
    space = hf.Definition([hf.Choice("t", [[3], [1, 2]])], [hf.Objective("f")]).space
    assert space.designs(initial_numbers([{"t": [3]}], space), plain=True) == space.designs(
        np.zeros((1, 1)), plain=True
    )


def test_an_excel_file(tmp_path):
    rows = [["March"], [], [None, *COLUMNS], *([None, *row.values()] for row in records(COLUMNS))]
    path = workbook(tmp_path / "start.xlsx", [["notes"]], rows)
    assert initial_numbers(path, BEAM.space).tolist() == [[2, 7], [3, 8.5]]
    assert known_answers(path, BEAM)[1].extras == [{"heat": 6}, {"heat": 9}]
    with pytest.raises(hf.InputError, match="both have the columns"):
        initial_numbers(workbook(path, rows, rows), BEAM.space)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(hf.InputError, match="cannot be read as an Excel file"):
        initial_numbers(path, BEAM.space)


def test_every_kind_of_variable_comes_back_from_every_table(tmp_path):
    space, names = RICH.space, [variable.name for variable in RICH.variables]
    write_csv(tmp_path / "flat.csv", names, space.cells(RICH_X))
    whole = pd.DataFrame(space.designs(RICH_X))
    pd.DataFrame(space.designs(RICH_X, plain=True)).fillna({"mesh": "None"}).to_csv(tmp_path / "whole.csv")
    flat = pd.DataFrame(space.cells(RICH_X), columns=names)
    for initial in (space.designs(RICH_X), whole, flat, tmp_path / "flat.csv", tmp_path / "whole.csv"):
        assert initial_numbers(initial, space).tolist() == RICH_X.tolist()
    rows = [[304 if cell == "304" else cell for cell in row] for row in space.cells(RICH_X)]
    assert initial_numbers(workbook(tmp_path / "a.xlsx", [names, *rows]), space) == pytest.approx(RICH_X)
    x, answers = known_answers(whole.assign(mass=1, stress=[[2, 3]] * 12), RICH)
    assert (x.tolist(), answers.g.tolist()) == (RICH_X.tolist(), [[2, 3]] * 12)


def test_known_values_as_people_write_them(write):
    text = "Cost;mass;sag;height;width;lab\n0,5;1.234;TRUE;7;2;007\nn/a;;-1;8;3;=1\n"
    x, answers = known_answers(write("known.csv", text), BEAM)
    np.testing.assert_equal(np.hstack([x, answers.f, answers.g]), [[2, 7, 1234, 0.5, 1], [3, 8, np.nan, np.nan, -1]])
    assert answers.extras == [{"lab": "007"}, {"lab": "=1"}]
    for old, new, message in (
        ("0,5", "1", "could mean 1.234 or 1234.0"),
        ("0,5", "5 kg", "line 2: .* not a number|could mean"),
    ):
        with pytest.raises(hf.InputError, match=message):
            known_answers(write("known.csv", text.replace(old, new)), BEAM)


def test_known_from_a_result_its_folder_and_arrays(tmp_path, small):
    def beam(design):
        return {"cost": 9 / design["width"], "mass": design["width"] if design["width"] < 7 else None, "sag": 0}

    settings = {"variables": BEAM.variables[::-1], "objectives": ["cost", "mass"], "constraints": ["sag"]}
    result = hf.optimize(hf.FunctionProblem(beam, **settings), small, evaluations=30, seed=1, folder=tmp_path)
    for known, good, failed in (
        (result, len(result), result.failed),
        (tmp_path, 30 - result.failed, result.failed),
        (tmp_path / "evaluations.csv", 30 - result.failed, result.failed),
        (tmp_path / "front.csv", len(result), 0),
        ((result.x[:, ::-1], result.f[:, ::-1], result.g), len(result), 0),
    ):
        x, answers = known_answers(known, BEAM)
        worked = np.isfinite(answers.f).all(axis=1)
        assert (worked.sum(), (~worked).sum()) == (good, failed)
        assert answers.f[worked, 0].tolist() == x[worked, 0].tolist()
        assert not answers.extras
    with pytest.raises(hf.InputError, match=r"'mass' is missing .* belong in `initial`"):
        known_answers(result.designs, BEAM)


def test_known_designs_stay_outside_the_bounds_and_go_with_an_unlisted_value(tmp_path, small, caplog):
    def problem(upper, metals):
        variables = [hf.Real("width", 1, upper), hf.Choice("metal", metals)]
        return hf.FunctionProblem(lambda d: (d["width"], -d["width"]), variables=variables, objectives=2)

    result = hf.optimize(problem(9, ["tin", "zinc"]), small, evaluations=30, seed=1, folder=tmp_path)
    every = hf.load_evaluations(tmp_path)
    for known, source in (
        (result, result),
        (result.records(), result),
        ((result.x, result.f), result),
        ((pd.DataFrame(result.designs), result.f), result),
        (tmp_path, every),
        (tmp_path / "evaluations.csv", every),
    ):
        caplog.clear()
        x, answers = known_answers(known, problem(2, ["tin"]).define())
        widths = [d["width"] for d in source.designs if d["metal"] == "tin"]
        assert x[:, 0].tolist() == answers.f[:, 0].tolist() == widths != []
        left_out, outside = caplog.messages
        assert f"{len(source) - len(widths)} designs are left out" in left_out
        assert f"{sum(width > 2 for width in widths)} of {len(widths)} designs are not allowed" in outside


@pytest.mark.parametrize("width", [None, "wide", np.nan])
def test_a_known_design_that_cannot_be_read_is_still_an_error(width):
    with pytest.raises(hf.InputError, match="known, row 2: 'width'"):
        known_answers(COLUMNS | {"width": [20, width]}, BEAM)


def test_known_frames_of_designs_and_values_must_agree_on_their_index():
    frame = pd.DataFrame(COLUMNS)
    x, f, g = frame[["height", "width"]], frame[["cost", "mass"]], frame["sag"]
    for container in (tuple, list):
        designs, answers = known_answers(container([x[::-1], f[::-1], g[::-1]]), BEAM)
        assert (designs[:, 0].tolist(), answers.f[:, 0].tolist()) == ([3, 2], [5, 4])
    for known in ((x[::-1], f, g), (x.set_axis([10, 20]), f.set_axis([10, 20])[::-1], [0, 0])):
        with pytest.raises(hf.InputError, match="by index or by position"):
            known_answers(known, BEAM)


def test_text_stays_one_cell_of_text_and_excel_sees_utf_8(tmp_path):
    write_csv(tmp_path / "a.csv", ["σ", "cause"], [[1.5, "no\r=1+1"], [None, "\r=1+1"]])  # noqa: RUF001
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf\xcf\x83,")
    with (tmp_path / "a.csv").open(newline="", encoding="utf-8") as file:
        assert list(csv.reader(file))[1:] == [["1.5", "no\n=1+1"], ["", "'\n=1+1"]]


def test_a_small_file_takes_little_memory(write):
    path = write("start.csv", "width,height\n2,0.7D+01\n")
    tracemalloc.start()
    try:
        assert initial_numbers(path, BEAM.space).tolist() == [[2, 7]]
        assert tracemalloc.get_traced_memory()[1] < 2**21
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("rounded", [lambda x: x.astype(np.float32), np.vectorize(lambda x: float(f"{x:.15g}"))])
@pytest.mark.parametrize("fixed", [[], [hf.Real("c", 0.7, 0.7)]])
def test_designs_on_the_bounds_survive_single_precision_and_excel(rounded, fixed):
    variables = [hf.Real("a", 0.1, 0.3, log=True), hf.Real("b", 1 / 3, 2 / 3), *fixed]
    definition = hf.Definition(variables, [hf.Objective("mass")])
    space = definition.space
    x = rounded(np.array([space.lower, space.upper])).astype(float)
    assert ((x < space.lower) | (x > space.upper)).any()
    for designs in (x, pd.DataFrame(x, columns=definition.names[:-1])):
        for read in (initial_numbers(designs, space), known_answers((designs, [1, 2]), definition)[0]):
            assert read.tolist() == x.clip(space.lower, space.upper).tolist()


@pytest.mark.parametrize(("lower", "upper", "value"), [(1, 1e9, 0.99), (1e6, 1e6 + 1, 1e6 - 0.01), (0, 1, -1e-9)])
def test_more_than_rounding_is_still_out_of_bounds(lower, upper, value):
    with pytest.raises(hf.InputError, match="it must be a number from"):
        initial_numbers([[value]], hf.Space([hf.Real("a", lower, upper)]))


def test_a_repair_that_misses_a_bound_by_rounding_gives_the_bound():
    class Missing(hf.FunctionProblem):
        def repaired(self, x):
            return np.tile([0.1 + 0.2, 0.3 - 0.1 - 0.2], (len(x), 1))

    problem = Missing(sum, bounds=[(0, 0.3)] * 2, objectives=1)
    assert hf.Search(problem, "mohsg", evaluations=200, seed=1).ask()[0].tolist() == [0.3, 0]


def test_several_results_folders_and_files_are_joined(tmp_path, small, write):
    problem = hf.FunctionProblem(lambda x: (x[0], -x[0]), bounds=[(0, 1)], objectives=2)
    first = hf.optimize(problem, small, evaluations=small.size, seed=1)
    second = hf.optimize(problem, small, evaluations=small.size, seed=2, folder=tmp_path / "run")
    sources = [first, tmp_path / "run", str(write("more.csv", "x1,f1,f2\n0.5,0.5,-0.5\n"))]
    x, answers = known_answers(sources, problem.define())
    assert x[:, 0].tolist() == answers.f[:, 0].tolist()
    for read in (x, initial_numbers(sources, problem.define().space)):
        assert sorted(read[:, 0]) == sorted([*first.x[:, 0], *second.x[:, 0], 0.5])


def test_known_values_get_the_warnings_of_any_answer(caplog):
    known_answers(COLUMNS | {"sag": [True, False]}, BEAM)
    (warning,) = caplog.messages
    assert warning.startswith("known: the constraint 'sag' is True or False")


def test_known_arrays_are_those_of_a_result_and_their_errors_say_known():
    free, x, f = hf.Definition(BEAM.variables, BEAM.objectives), np.full((3, 2), 2), np.arange(6).reshape(3, 2)
    assert known_answers((x, f, np.empty((3, 0))), free)[1].f.tolist() == f.tolist()
    for known, definition, message in (
        ((x, f, f), free, "known: g was given, but the problem has no constraints"),
        ((x, f[:2]), free, r"known must be \(x, f\), with a row for each of the 3 designs"),
        ((x, f), BEAM, r"known must be \(x, f, g\)"),
        ((x[0], f[0]), free, "known: .* with a row for each design"),
    ):
        with pytest.raises(hf.InputError, match=message):
            known_answers(known, definition)
