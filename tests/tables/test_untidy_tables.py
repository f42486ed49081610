"""Tables of earlier results as people keep them. Each row is read rightly, or named."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import harmonyframe as hf
from harmonyframe.runs.known import known_answers
from harmonyframe.tables.answers import read_answer, read_answers

VARIABLES = [hf.Real("bath", 40, 80, step=5), hf.Choice("steel", ["304", "316L"])]
DYE = hf.Definition(VARIABLES, [hf.Objective("yield", maximize=True), hf.Objective("impurity")])
HEADER = ["bath", "steel", "yield", "impurity"]
TEXT = "bath,steel,yield,impurity\n45,304,61.5,0.5\n50,316L,70,2\n"
VALUES = [[45, 0, 61.5, 0.5], [50, 1, 70, 2]]


def read(known):
    x, answers = known_answers(known, DYE)
    return np.hstack([x, answers.f]).tolist(), answers


def save_ods(path, rows):
    def cell(value):
        if isinstance(value, str) and value.startswith("="):
            return f'<table:table-cell table:formula="of:{value}"/>'
        if isinstance(value, str) and value.startswith("#"):
            return cell("?").replace("?", value).replace('"string"', '"string" office:string-value=""')
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        return f'<table:table-cell office:value-type="{kind}"><text:p>{value}</text:p></table:table-cell>'

    table = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest></manifest:manifest>")
        archive.writestr(
            "content.xml",
            '<office:document-content><office:body><office:spreadsheet><table:table table:name="March">'
            f"{table}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return path


def save_xlsx(path, rows, formula_value=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    if formula_value:
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in parts.items():
                archive.writestr(
                    name, data.replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>").replace(b"<v/>", formula_value)
                )
    return path


@pytest.mark.parametrize("save", [save_ods, save_xlsx])
def test_workbooks_are_read_and_a_formula_without_a_value_is_named(tmp_path, save, caplog):
    path = tmp_path / "book"
    assert read(save(path, [["March"], HEADER, [45, 304, 61.5, 0.5], [50, "316L", 70, 2]]))[0] == VALUES
    read(save(path, [HEADER, [45, 304, 61.5, "#DIV/0!"]]))
    assert "'impurity' is '#DIV/0!'" in caplog.text
    for row in (["=50+5", 304, 1, 2], [45, "=50+5", 1, 2], [45, 304, "=50+5", "=50+5"]):
        with pytest.raises(hf.InputError, match=r"=50\+5'.* has no saved value; open the file .*save it"):
            read(save(path, [HEADER, row]))


def test_a_formula_gives_its_saved_value_unless_that_is_a_stand_in(tmp_path):
    rows = [HEADER, [45, 304, "=50+5", 2]]
    assert read(save_xlsx(tmp_path / "a.xlsx", rows, b"<v>55</v>"))[0] == [[45, 0, 55, 2]]
    with pytest.raises(hf.InputError, match="row 2: 'yield' in cell C2 is the formula"):
        read(save_xlsx(tmp_path / "a.xlsx", rows, b"<v>0</v>"))


@pytest.mark.parametrize("frame", [False, True])
@pytest.mark.parametrize(
    ("text", "note"),
    [
        (TEXT.replace("\n45", "\n°C,,%,mg/m3\n45"), "is passed over as a row of units: ['°C', '%', 'mg/m3']"),
        (TEXT + "Total,,131.5,2.5\n", "is passed over as a row of totals"),
        ("run," + TEXT.replace("\n4", "\na,4").replace("\n5", "\nb,5") + "Sum:,95,304,131.5,2.5\n", "row of totals"),
        (TEXT + "Measured on 3 May\n", "is passed over as a remark"),
        (TEXT + "55,304,PENDING,PENDING\n60,304,,\n,304,Not measured,\n", "3 rows are passed over as not run"),
        (TEXT + "55,brass,1,2\n", "1 design is left out, for a value that its variable cannot take"),
    ],
)
def test_rows_that_are_passed_over_are_named_once(write, caplog, text, note, frame):
    path = write("old.csv", text)
    assert read(pd.read_csv(path) if frame else path)[0] == VALUES
    (message,) = caplog.messages
    assert note in message


def test_what_stands_above_the_header_or_on_a_like_sheet_is_named(write, caplog, tmp_path):
    assert read(write("old.csv", "55,304,1,2\n" + TEXT))[0] == VALUES
    book = openpyxl.load_workbook(save_xlsx(tmp_path / "a.xlsx", [HEADER, [45, 304, 1, 2]]))
    book.create_sheet("April").append(["bath", "steel", "yeild", "impurity"])
    book.save(tmp_path / "a.xlsx")
    read(tmp_path / "a.xlsx")
    assert "above the header, in row 1," in caplog.messages[0]
    assert "sheet 'April' is passed over: it has no column 'yield'" in caplog.messages[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("70", "$310.75"), r"line 3: 'yield' is '\$310.75', .* unit belongs in the header"),
        (TEXT.replace("0.5", "<0.1"), "line 2: 'impurity' is '<0.1', which is not a number"),
        (TEXT.replace("bath,steel,yield,impurity", "a,b,c,d"), r"closest row is \['a', .* Name a column"),
        (TEXT.partition("\n")[2], "seems to have no header; add a first row"),
    ],
)
def test_what_cannot_be_read_says_what_to_change(write, text, message):
    with pytest.raises(hf.InputError, match=message):
        read(write("old.csv", text))


@pytest.mark.parametrize(
    ("cell", "failed", "named"),
    [
        ("", False, ""),
        ("Not Measured", False, ""),
        ("trace", False, "line 2: 'impurity' is 'trace', which counts as not measured"),
        ("#DIV/0!", False, "'#DIV/0!'"),
        ("failed", True, ""),
        ("n/a", True, "line 2: counted as failed"),
    ],
)
def test_the_other_readings_of_a_row_count(write, caplog, cell, failed, named):
    values, answers = read(write("old.csv", TEXT.replace("0.5", cell)))
    assert (values[0][:3], answers.failed.tolist()) == (VALUES[0][:3], [failed, False])
    assert np.isnan(values[0][3])
    assert [named in message for message in caplog.messages] == [True] * bool(named)


def test_failures_of_our_own_tables_and_of_records_stay_failures(write):
    text = "evaluation,bath,steel,yield,impurity,lot,outcome,cause,seconds\n1,45,304,,,7,failed,it boiled,2\n"
    for known in (path := write("copy.csv", text), pd.read_csv(path)):
        answers = read(known)[1]
        assert (answers.failed.tolist(), answers.causes, answers.extras) == ([True], {0: "it boiled"}, [{"lot": 7}])
    assert read([dict(zip(HEADER, [45, "304", None, np.nan], strict=True))])[1].failed.tolist() == [True]


def test_real_settings_and_a_variable_that_the_table_lacks(write):
    definition = hf.Definition([*VARIABLES, hf.Real("salt", 0, 1, was=0.25)], DYE.objectives)
    x, _ = known_answers(write("old.csv", TEXT.replace("45", "30").replace("50", "47.5")), definition)
    assert x.tolist() == [[30, 0, 0.25], [47.5, 1, 0.25]]


def test_absent_readings_and_standard_errors_in_every_form(write):
    rows = [{"yield": 61.5, "impurity": "not measured", "yield_se": 0.8}, {"yield": 70, "impurity": 2}]
    columns = {"yield": [61.5, 70], "impurity": ["not measured", 2], "Yield SE": [0.8, None]}
    text = "bath,steel,yield,impurity,yield_se (%)\n45,304,61.5,not measured,0.8\n50,316L,70,2,\n"
    for answers in (
        read_answers(DYE, rows),
        read_answer(DYE, columns, 2),
        read_answer(DYE, pd.DataFrame(columns), 2),
        read(columns | {"bath": [45, 50], "steel": ["304", "316L"]})[1],
        read(write("old.csv", text))[1],
    ):
        assert (answers.absent.tolist(), answers.failed.any()) == ([[False, True], [False, False]], False)
        np.testing.assert_equal(answers.errors, [[0.8, np.nan], [np.nan, np.nan]])
        assert not answers.causes
    assert read_answers(DYE, [(61.5, "not measured")]).absent.tolist() == [[False, True]]
    wrong = read_answers(DYE, [rows[0] | {"yield_se": -1}])
    assert wrong.errors is None
    assert "'yield_se' is not always a number of 0 or more" in wrong.warnings[0]


def test_an_earlier_run_follows_the_rules_of_a_changed_problem(tmp_path, small):
    def problem(*names, constraints=()):
        variables = [hf.Real(name, 1, 9) for name in names]
        return hf.FunctionProblem(
            lambda d: {"mass": d["h1"], "cost": -d["h1"], "syy": 2 * d["h1"]},
            variables=variables,
            objectives=["mass", "cost"],
            constraints=constraints,
        )

    result = hf.optimize(problem("h1", "h3"), small, evaluations=20, seed=1, folder=tmp_path)
    for known in (result, tmp_path, *(tmp_path / name for name in ("evaluations.csv", "front.csv", "result.npz"))):
        with pytest.raises(hf.InputError, match=r"'h3' varied .* Keep it with equal bounds"):
            known_answers(known, problem("h1").define())
        x, answers = known_answers(known, problem("h3", "h1", constraints=["syy"]).define())
        assert answers.g[:, 0].tolist() == (2 * x[:, 1]).tolist() != []
