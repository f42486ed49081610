import csv
import random
import re
import shutil
from pathlib import Path

import openpyxl
import pytest

import harmonyframe as hf

CONFIG = """
    algorithm = { base = "mohsg", size = 4 }
    evaluations = 8
    seed = 1

    [problem]
    name = "laboratory"
    variables = [
        { name = "width", lower = 1, upper = 9 },
        { name = "gap", type = "catalogue", values = [0.125, 0.375] },
        { name = "metal", type = "choice", values = ["tin", "Stål"] },
    ]
    objectives = ["mass", "cost"]
"""


def rows_of(path):
    with Path(path).open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def save(path, rows, delimiter=","):
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows)


def measured(row, **changes):
    row = row | changes
    return row | {"mass": float(row["width"]), "cost": 9 / float(row["width"])} | changes


def logged():
    return {int(row["id"]): row for row in rows_of("lab/evaluations.csv")}


@pytest.fixture
def rows(write, command):
    """The first sheet, with four designs."""
    done = command("suggest", "lab", "--config", write("lab.toml", CONFIG), "--count", 4)
    assert "waiting for 1, 2, 3, 4" in done.output, done.output
    return rows_of("lab/designs-001.csv")


@pytest.fixture
def report(command):
    def save_and_report(rows, *arguments, status=0, delimiter=","):
        save("lab/designs-001.csv", rows, delimiter)
        typed = Path("lab/designs-001.csv").read_bytes()
        done = command("report", "lab", *arguments)
        assert done.exit_code == status, done.output
        assert Path("lab/designs-001.csv").read_bytes() == typed
        return done.output

    return save_and_report


def test_days_in_a_laboratory(rows, report, command):
    day = [measured(rows[3]) | {"note": "cloudy"}, rows[2] | {"mass": 5}, measured(rows[1]), rows[0]]
    assert "'cost' is still to come: 3\n3 of 8 evaluations are done; waiting for 1." in report(day)
    assert "Read 0 new results" in report(day)
    assert "Wrote 4 designs" in command("suggest", "lab", "--count", 9).output
    day[1], day[3] = rows[2] | {"mass": 5, "cost": "Failed"}, rows[0] | {"mass": "withdrawn"}
    assert "Withdrawn: 1\nCompleted: 3\n3 of 8" in report(day)
    assert "Wrote 1 design " in command("suggest", "lab", "--config", "lab.toml", "--count", 9).output

    save("lab/designs-002.csv", [measured(row) for row in rows_of("lab/designs-002.csv")])
    book, (last,) = openpyxl.Workbook(), rows_of("lab/designs-003.csv")
    book.active.append(list(last))
    book.active.append(list(measured(last, id=9, width=float(last["width"])).values()))
    book.save("lab/designs-003.xlsx")
    assert "8 of 8 evaluations are done." in report(day)

    assert list(logged()) == [2, 3, 4, 5, 6, 7, 8, 9]
    assert (logged()[4]["note"], logged()[3]["outcome"], float(logged()[3]["mass"])) == ("cloudy", "failed", 5)
    front = hf.load_result("lab").records()
    assert len(front) == len(rows_of("lab/front.csv")) > 1
    for record in front:
        assert record["mass"] == pytest.approx(record["width"]) == float(logged()[record["id"]]["width"])
    assert command("pick", "lab").exit_code == 0
    assert "--evaluations raises it" in command("suggest", "lab").output
    assert "Wrote 1 design " in command("suggest", "lab", "--evaluations", 9).output


def test_rounded_rows_with_decimal_commas_and_values_really_used(rows, report):
    rounded = [measured(r, width=f"{float(r['width']):.1f}", gap=f"{float(r['gap']):.2f}") for r in rows]
    rounded[0] = measured(rounded[0], width="8.75", metal="TIN")
    output = report([{k: str(v).replace(".", ",") for k, v in row.items()} for row in rounded], delimiter=";")
    assert "Made with other values than suggested: 1\n" in output
    assert [(float(row["width"]), row["gap"]) for row in logged().values()] == [
        (float(new["width"]), old["gap"]) for new, old in zip(rounded, rows, strict=True)
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": "12 EUR"}, "line 2: 'cost' is '12 EUR', which is not a number"),
        ({"cost": "tomorrow"}, "line 2: 'cost' is 'tomorrow'; write a number, `failed` or `withdrawn`"),
        ({"width": "wide"}, "line 2: 'width' is 'wide'; it must be a number from 1"),
        ({"gap": "0.2"}, "line 2: 'gap' is '0.2'; it must be one of"),
        ({"id": "1b"}, "line 2: the id is '1b'"),
        ({"id": "77"}, "no design has the id 77"),
        ({"id": "3"}, "line 2 has the id 3, but the variables of design 1"),
    ],
)
def test_a_faulty_row_waits_and_the_others_are_taken(rows, report, change, message):
    assert message in report([measured(rows[0]) | change, measured(rows[1])], status=2)
    assert list(logged()) == [2]
    report([measured(rows[0]), measured(rows[1])])
    assert list(logged()) == [2, 1]


def test_what_comes_too_late_is_named(rows, report):
    report([measured(rows[0])], "--withdraw", 2)
    assert "Warning" not in report([measured(rows[0], cost=round(measured(rows[0])["cost"], 2))])
    output = report([measured(rows[0], cost=99), measured(rows[1])])
    assert "design 1 was read before" in output
    assert "--correct 1" in output
    assert "design 2 was withdrawn" in output
    assert list(logged()) == [1]
    report([measured(rows[0]), measured(rows[1], id="")])
    assert logged()[5]["width"] == rows[1]["width"]


@pytest.mark.parametrize("algorithm", ['"frugal"', '{ base = "adaptive", size = 4 }', '{ base = "mohs3", size = 4 }'])
def test_a_typo_is_corrected_while_other_designs_wait(write, command, report, algorithm):
    write("old.csv", "width,gap,metal,mass,cost\n9,0.125,tin,9,1\n")
    config = CONFIG.replace('{ base = "mohsg", size = 4 }', algorithm).replace("= 8", '= 12\nknown = "old.csv"')
    command("suggest", "lab", "--config", write("lab.toml", config), "--count", 8)
    rows = [measured(row) | {"note": ""} for row in rows_of("lab/designs-001.csv")]
    report([rows[0] | {"mass": 0.1, "cost": 0.1}, rows[1] | {"cost": "failed"}, *rows[2:7]])
    command("suggest", "lab", "--count", 2)
    assert [record["id"] for record in hf.load_result("lab").records()] == [1]

    rows[0] = measured(rows[0], width=1.5, note="typo")
    output = report(rows[:7], "--correct", 1, "--correct", 2)
    assert "Corrected: 1, 2\n7 of 12 evaluations are done; waiting for 8, 9, 10." in output
    assert "Warning" not in output
    result = hf.load_result("lab")
    assert (result.failed, Path("lab/failures.csv").exists()) == (0, False)
    assert len(result.f) >= 4
    assert 9 in result.f[:, 0]  # what was known is still there
    assert result.f.prod(axis=1) == pytest.approx(9)
    assert [logged()[1][name] for name in ("evaluation", "width", "mass", "note")] == ["1", "1.5", "1.5", "typo"]

    command("suggest", "lab", "--again", "--count", 9)
    last = rows_of("lab/designs-003.csv")
    assert [list(row.values())[:6] for row in last[1:3]] == [
        list(row.values())[:6] for row in rows_of("lab/designs-002.csv")
    ]
    save("lab/designs-003.csv", [measured(row) for row in last])
    assert "12 of 12 evaluations are done." in report(rows[:7])
    assert list(logged()) == list(range(1, 13))


def test_what_cannot_be_corrected(rows, report):
    report([measured(rows[0])])
    assert "no result was read for it" in report([measured(rows[0])], "--correct", 2, status=2)
    assert "no sheet has a row" in report([rows[0]], "--correct", 1, status=2)
    assert "write `failed`" in report([rows[0] | {"mass": "withdrawn"}], "--correct", 1, status=2)
    report([rows[0] | {"mass": "failed"}], "--correct", 1)
    assert not Path("lab/front.csv").exists()
    Path("lab/evaluations.csv").unlink()
    assert "Corrected: 1" in report([measured(rows[0])], "--correct", 1)
    assert logged()[1]["outcome"] == "ok"


def test_results_that_nobody_has_read_are_named(rows, command):
    save("lab/monday.csv", [measured(rows[1])])
    assert "monday.csv has results for the designs [2]" in command("report", "lab").output
    assert "Read 1 new" in command("report", "lab", "lab/monday.csv").output
    assert "Warning" not in command("report", "lab").output
    save("lab/designs-001.csv", [measured(rows[0]), measured(rows[2], gap=20)])
    assert "results for the designs [1]" in command("suggest", "lab").output
    command("report", "lab")
    assert "Wrote 1 design " in command("suggest", "lab").output  # a faulty row holds nothing up


def test_a_text_that_a_spreadsheet_made_a_date(rows, report):
    assert "empty the cell" in report([measured(rows[0], metal="01. Mrz")], status=2)
    report([measured(rows[0], metal="")])
    assert logged()[1]["metal"] == rows[0]["metal"]


def test_an_excel_sheet_keeps_texts_and_numbers_apart(write, command):
    texts = ["007", "1-3", "=1+1", "#N/A"]
    config = CONFIG.replace('["tin", "Stål"]', str(texts)).replace("size = 4", "size = 8")
    command("suggest", "lab", "--config", write("lab.toml", config), "--count", 8, "--xlsx")
    book = openpyxl.load_workbook("lab/designs-001.xlsx")
    for _, width, _, metal, mass, cost in book.active.iter_rows(min_row=2):
        assert (width.data_type, metal.data_type) == ("n", "s")
        mass.value, cost.value = width.value, 9 / width.value
    book.save("lab/designs-001.xlsx")
    assert command("report", "lab").output.startswith("Read 8 new results.\n8 of 8")
    assert {row["metal"].lstrip("'") for row in logged().values()} == set(texts)


def test_values_are_fixed_for_one_sheet(rows, command):
    command("suggest", "lab", "--count", 3, "--fix", "metal=stål", "--fix", "width=2.5")
    assert {(row["metal"], row["width"]) for row in rows_of("lab/designs-002.csv")} == {("Stål", "2.5")}
    assert "--fix: 'width' is '20'; it must be a number from" in command("suggest", "lab", "--fix", "width=20").output
    assert "did you mean 'metal'?" in command("suggest", "lab", "--fix", "mettal=tin").output


def test_a_lost_sheet_is_written_again(rows, command):
    Path("lab/designs-001.csv").rename("lab/designs-001 (copy).csv")
    command("suggest", "lab", "--again", "--count", 0)
    assert rows_of("lab/designs-002.csv") == rows


def test_run_and_laboratory_do_not_mix(rows, command, write):
    before = Path("lab/checkpoint.npz").read_bytes()
    assert "no function to run" in command("resume", "lab").output
    assert "no function to run" in command("run", "lab.toml", "--out", "lab", "--overwrite").output
    assert Path("lab/checkpoint.npz").read_bytes() == before
    assert "evaluates by itself" in command("suggest", "p", "--config", write("p.toml", 'problem = "p2"')).output
    assert "holds no search" in command("report", "p").output


def own(width, mass, cost, id=""):
    return {"id": id, "width": width, "gap": 0.125, "metal": "tin", "mass": mass, "cost": cost}


def test_rows_of_your_own_and_replicates_count_once(rows, report, command):
    first = measured(rows[0])
    sheet = [own(2, 7, 1), first, first | {"cost": 99}, own(2, 7, 1), first | {"id": "", "mass": 0}, first]
    output = report(sheet)
    assert "Read 5 new results.\nYour own designs and replicates, with new ids: 5, 6, 7, 8\n" in output
    assert "line 7: the same as another row" in output
    assert "line 7: the same as another row" in report(sheet)  # also when there is nothing new
    save("lab/designs-001.csv", sheet := sheet[:-1])
    shutil.copy("lab/designs-001.csv", "lab/designs-001 (copy).csv")
    assert report(sheet[::-1]) == "Read 0 new results.\n5 of 8 evaluations are done; waiting for 2, 3, 4.\n"

    Path("lab/designs-001 (copy).csv").unlink()
    sheet[0] = own(2, 6, 1)
    (id,) = re.findall(r"Read 0 new .* has changed since. .* --correct (\d)", report(sheet), re.DOTALL)
    assert "Warning" not in report(sheet, "--correct", id)
    assert sorted(float(row["mass"]) for row in logged().values() if float(row["width"]) == 2) == [6, 7]

    save("lab/designs-002.csv", [first | {"cost": 55}, measured(rows[1], id="")])
    assert "first use `harmonyframe report" in command("suggest", "lab").output
    assert "with new ids: 9\n7 of 8 evaluations are done; waiting for 3, 4." in report(sheet)
    assert "Read 0 new" in report(sheet)


def test_a_row_of_your_own_that_is_known_is_not_counted_again(write, command):
    save("old.csv", [own(2, 7, 1)])
    command("suggest", "lab", "--config", write("lab.toml", CONFIG.replace("= 8", '= 8\nknown = "old.csv"')))
    save("lab/old.csv", [own(2, 7, 1), own(2, 7, 3)])
    assert "old.csv has results for designs of your own" in command("report", "lab").output
    output = command("report", "lab", "lab/old.csv").output
    assert "Read 1 new" in output
    assert "line 2: already in `known`" in output
    assert "Warning" not in command("report", "lab").output


def test_a_copy_that_differs_is_no_replicate(rows, report):
    sheet = [measured(rows[0]), own(2, 7, 1)]
    save("lab/designs-001 (copy).csv", [measured(rows[0], cost=99), own(2, 7, 3)])
    assert report(sheet).count("has changed since") == 2
    assert len(logged()) == 2


@pytest.mark.parametrize("seed", range(3))
def test_the_record_ends_as_the_sheet_in_whatever_order_its_cells_are_filled(rows, report, seed):
    rng = random.Random(seed)
    final = [measured(row) | {"note": "ok"} for row in rows]
    final[1]["cost"] = "not measured"
    final += [final[0] | {"mass": 20, "cost": 30}, *(own(3, 40 + i, 50 + i) | {"note": "mine"} for i in range(2))]
    sheet = [row | {"mass": "", "cost": "", "note": ""} for row in final]
    cells = [(row, name) for row in range(len(final)) for name in ("mass", "note")]
    rng.shuffle(cells)
    for row, name in list(cells):  # a reading follows another of its row, by which a row without an id is known
        if name == "mass":
            cells.insert(rng.randint(cells.index((row, name)) + 1, len(cells)), (row, "cost"))
    for step, (row, name) in enumerate(cells, 1):
        sheet[row][name] = final[row][name]
        if step % 4 == 0 or step == len(cells):
            assert "changed since" not in report(rng.sample(sheet, len(sheet)))
    done = hf.load_evaluations("lab")
    assert not done.failed.any()
    assert sorted((r["mass"], str(r["cost"]), r["note"]) for r in done.records()) == sorted(
        (r["mass"], "nan" if r["cost"] == "not measured" else str(float(r["cost"])), r["note"]) for r in final
    )


@pytest.mark.parametrize(("read", "edited"), [(0.4, 0), (1.45, 1), (1049, 1000), (61.4, 61), (0.044, 0.04)])
def test_an_edit_is_not_taken_for_rounding(rows, report, read, edited):
    report([measured(rows[0], cost=read)])
    assert "has changed since" in report([measured(rows[0], cost=edited)])


def test_real_settings_are_recorded_and_stay_out_of_the_result(write, command, report):
    config = CONFIG.replace("upper = 9", "upper = 9, step = 2") + '    rules = ["width * gap <= 3"]'
    command("suggest", "lab", "--config", write("lab.toml", config), "--count", 4)
    changes = [{"width": 4}, {"width": 11}, {"width": 9, "gap": 0.375}, {"mass": 50, "cost": 50}]
    sheet = [measured(row, **change) for row, change in zip(rows_of("lab/designs-001.csv"), changes, strict=True)]
    output = report(sheet)
    assert "design 1 is outside its variables ('width' is 4.0; it must be a number from 1" in output
    assert "design 3 breaks the rule 'width * gap <= 3'" in output
    assert hf.load_evaluations("lab").x[:3, 0].tolist() == [4, 11, 9]
    assert [record["id"] for record in hf.load_result("lab").records()] == [4]
    assert "Warning" not in report(sheet)


def test_units_totals_and_files_that_are_not_read_are_named(rows, report, command):
    blank = dict.fromkeys(rows[0], "")
    sheet = [blank | {"width": "mm", "cost": "EUR"}, measured(rows[0]), blank | {"id": "Total", "cost": 9}]
    Path("lab/designs-001.numbers").touch()
    output = report(sheet)
    assert [text in output for text in ("Read 1 new", "row of units", "row of totals")] == [True] * 3
    assert "passed over" not in report(sheet)
    assert "designs-001.numbers is not read" in command("suggest", "lab").output


def test_old_sheets_are_read_after_the_problem_has_changed(rows, report, command, write):
    sheet = [measured(rows[0], metal="tin"), measured(rows[1], metal="Stål"), rows[2] | {"metal": "tin"}]
    sheet = [row | {"heat": 7} for row in sheet] + [own(2, 7, 1) | {"metal": "Stål"}]
    report(sheet)
    config = CONFIG.replace(
        '["tin", "Stål"] },', '["tin", "zinc"] }, { name = "wall", lower = 1, upper = 4, was = 2 },'
    )
    config = config.replace('["mass", "cost"]', '["mass", "heat"]\n    derived = { load = "mass * wall" }')
    done = command("suggest", "lab", "--config", write("lab.toml", config), "--accept-changes")
    assert list(rows_of("lab/designs-002.csv")[0])[:7] == ["id", "width", "gap", "metal", "wall", "mass", "heat"], (
        done.output
    )
    assert "changed since" not in report(sheet)
    assert logged()[1]["heat"] == "7.0"
    assert float(logged()[1]["load"]) == 2 * float(logged()[1]["mass"])


def test_the_sheet_shows_what_is_expected_and_noise_is_hinted_at_once(write, command, report):
    config = """
        algorithm = { base = "mohsg", size = 40 }
        evaluations = 60
        seed = 1
        problem = { name = "laboratory", variables = [{ name = "t", lower = 0, upper = 9 }], objectives = ["a", "b"] }
    """
    command("suggest", "lab", "--config", write("lab.toml", config), "--count", 36)
    rng = random.Random(0)
    sheet = [r | {"a": 10 * float(r["t"]), "b": rng.gauss(0, 1)} for r in rows_of("lab/designs-001.csv")]
    assert "the readings of 'b' look noisy" in report(sheet[:30])
    assert "noisy" not in report(sheet)
    command("suggest", "lab")
    (row,) = rows_of("lab/designs-002.csv")
    assert list(row) == ["id", "t", "a", "b", "expected a"]
    assert float(row["expected a"].split()[0]) == pytest.approx(10 * float(row["t"]), abs=1)
    save("lab/designs-002.csv", [row | {"a": 1, "b": 1}])
    report(sheet)
    assert "expected a" not in logged()[37]


def test_a_row_of_your_own_that_another_sheet_has_too_is_named(rows, report):
    report([own(2, 0, 0)])
    save("lab/designs-002.csv", [own(2, 0, 0)])
    assert "designs-002.csv, line 2: the same as another row" in report([own(2, 0, 0)])
    assert "Read 1 new" in report([own(2, 0, 0), own(2, 0, 0)])


def test_faults_are_listed_in_the_order_of_their_rows(rows, report):
    sheet = [measured(rows[0], metal="lead"), measured(rows[1], cost="<1"), own(11, 1, 1)]
    assert re.findall(r"line (\d)", report(sheet, status=2)) == ["4", "2", "3"]  # after a warning about the last


def test_a_waiting_design_that_a_new_rule_forbids_is_named_and_not_listed_again(rows, write, command):
    limit = sorted(float(row["width"]) for row in rows)[2]
    config = write("lab.toml", f'{CONFIG}    rules = ["width <= {limit}"]')
    output = command("suggest", "lab", "--config", config, "--accept-changes", "--again", "--count", 0).output
    (gone,) = (row for row in rows if row not in rows_of("lab/designs-002.csv"))
    assert float(gone["width"]) > limit
    assert f"design {gone['id']} still waits, but now breaks the rule" in output


def test_why_there_are_no_more_designs(write, command):
    save("stock.csv", [own(width, "", "") for width in (2, 3, 4)])
    config = write("lab.toml", CONFIG + '    candidates = "stock.csv"')
    assert "no other new design is allowed" in command("suggest", "lab", "--config", config, "--count", 4).output
    assert "no other new design has the fixed" in command("suggest", "lab", "--fix", "width=2").output
    assert "given twice" in command("suggest", "lab", "--fix", "width=2", "--fix", "width=3").output


def test_a_derived_value_goes_with_the_reading_that_a_correction_takes_back(write, command, report):
    config = write("lab.toml", CONFIG + '    derived = { cost = "2 * hours" }')
    command("suggest", "lab", "--config", config)
    (row,) = rows_of("lab/designs-001.csv")
    report([row | {"mass": 1, "hours": 3}])
    assert hf.load_evaluations("lab").f.tolist() == [[1, 6]]
    report([row | {"mass": 1, "hours": "not measured"}], "--correct", 1)
    assert hf.load_evaluations("lab").answers.absent.tolist() == [[False, True]]


def test_a_row_with_a_derived_value_and_no_reading_is_named(write, command, report):
    command("suggest", "lab", "--config", write("lab.toml", CONFIG + '    derived = { cost = "2 * hours" }'))
    assert "line 3: not counted" in report([own(2, "", cost) | {"hours": ""} for cost in (0, 6, "#VALUE!")])
