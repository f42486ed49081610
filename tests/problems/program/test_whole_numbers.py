"""A value is a whole number or a failure: never a part of one, and never an earlier one in place of a broken one."""

import math
import random
import re
import shutil
import subprocess

import pytest

import harmonyframe as hf
from harmonyframe.problems.program.readings import last_object, read_value
from harmonyframe.tables.numbers import number_in, numbers_by_mark

FLOAT = r"([-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?)"
PATTERNS = ["MASS =", "MASS = ", r"MASS =\s*(\S+)", "MASS = +([0-9.E+-]+)", rf"MASS =\s*{FLOAT}", r"MASS = *([\d.]+)"]
PATTERNS += [r"MASS\D+([\d.]+)", r"MASS.*?(-?\d+\.\d+)", r"^ *MASS = +(?P<mass>\d+)"]
BROKEN = ["NaN", "-nan", "-nan(ind)", "******", "Infinity", "-Inf", "+Infinity", "1.#INF00", "-1.#IND", "1.#QNAN0"]


def value(text, *pattern, **settings):
    """The number, or None for a failure."""
    try:
        return read_value(hf.Reading(*pattern, **settings), text, number=True).value
    except hf.EvaluationFailure:
        return None


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_broken_value_is_never_passed_over(pattern):
    for word in BROKEN:
        for gap in ("", " ", "      "):
            broken = f"MASS ={gap}{word}\nstep 4.5 done\n"
            assert value(f"MASS = 3.5\n{broken}", pattern) is None, broken
            assert value(f"{broken}MASS = 3.5\n", pattern, take="greatest") is None, broken


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_part_of_a_word_is_no_value(pattern):
    words = [
        "4.7k",
        "4k7",
        "2.2uF",
        "1.5Meg",
        "1,250",
        "3,5",
        "1.250,5",
        "1'250.5",
        "1\u202f250.5",
        "1.2.3",
        "1:30",
        "1/3",
    ]
    for word in [
        *words,
        "1.5-3",
        "1.5-",
        "1.5E",
        "1.5E 03",
        "3.0 + 4.0i",
        "3.0+4.0j",
        "1.5 x 10^4",
        "1.0e+03 *",
        "0x1F",
        "1.5\u00d710\u00b3",
        "1.5*^3",
        "1.234(5)e-3",
    ]:
        if "." in word or r"\d+\.\d+" not in pattern:
            assert value(f"MASS = 3.5\nMASS = {word}\n", pattern) is None, word


@pytest.mark.parametrize("word", ["diverged", "n/a", "", "-2.5", "did not converge"])
def test_a_later_value_that_the_group_does_not_match_is_a_failure(word):
    with pytest.raises(hf.EvaluationFailure, match=f"stdout.txt, line 2: 'MASS = ?{word}'"):
        read_value(hf.Reading("MASS = ([0-9.]+)"), f"MASS = 3.5\nMASS = {word}\n", number=True)


@pytest.mark.parametrize(
    ("pattern", "text", "expected"),
    [
        (rf"x = {FLOAT}", "x = 0.1234+105", 0.1234e105),
        (rf"x = {FLOAT}", "x = -.1234-105", -0.1234e-105),
        (r"x = (\d+)", "x = 3.75", 3.75),
        ("x =", "\x1b[1mx =\x1b[0m \x1b[1;32m3.5\x1b[0m", 3.5),
        (r"x = \x1b\[32m([0-9.]+)", "x = \x1b[32m3.5\x1b[0m", 3.5),
        ("sag = -([0-9.]+)", "sag = -3.5", 3.5),
        ("sag = [-+]?([0-9.]+)", "sag = 2\nsag = -3.5", 3.5),
        ("x = ([0-9.]+)", "x = 3.5kg", 3.5),
        ("x = ([0-9.]+)", "x = 3.5%, y = NaN", 3.5),
        ("x = ([0-9.]+)", "x = 3.5.", 3.5),
        ("x = ([0-9.]+)", "* x = 3.5 *", 3.5),
        ("x = ([0-9.]+)", "x = rho * V\nx = 3.5", 3.5),
        ("x = ([0-9.]+)k", "x = 4.7k", 4.7),
        ("x = ([0-9.]+) kg", "x = 3.5 kg\nx = 7.7 lb", 3.5),
        (r"x = (\d+)/", "x = 12/40", 12),
        (r"x\W+(\d\S*)", "x......3.5", 3.5),
        (r"x\W+([\d.]+)", "**x** 3.5\n*** x ***", 3.5),
        (r"p=\(\d+,\s*(\d+)", "p=(1,2)", 2),
        (r"x: (?=\d)([\d.]+)", "x: 3.5\nx: OK", 3.5),
        (r"run-(\d+)", "run-35", 35),
        (r"x,([\d.]+)", "x,3,250", 3),
        (r"^\d+,(\d+)", "1,250", 250),
        (r"Total\s+(\d+\.\d+)", "Total 3.5\nTotal time 4.5\nTotal 12 warnings\nTotal error 2", 3.5),
        (r"^ *([\d.]+)$", " 3.5\n\n*********", 3.5),
        (r"^.{6}(.{6})", "12.50013.50014.500", 13.5),
        (r"(\S\d\.\d+E[+-]\d\d)$", " 1.0E+00-2.0E+00", -2),
        (r"sag[\s\S]*?(-?\d\.\d+E[+-]\d+)", "sag at time 1.0\n\n  12  -2.5E-01\nsteps = 4", -0.25),
        (r"res = \S+ x = ([\d.]+)", "res = inf x = 3.5", 3.5),
        (r"x =\s+([\d.]+)", "x =\n\n    3.5000\n", 3.5),
        (r"(?<=x = )([\d.]+)", "x = 3.5", 3.5),
        (r"(?:x|y) = ((?:\d|\.)+)|never", "y = 3.5", 3.5),
        (r"T = ([\d.]+)", "T = 300K", 300),
        (r"temperature: ([\d.]+)", "Outlet temperature: 300K.", 300),
        (r"LENGTH = ([\d.]+)", "LENGTH = 3.5m", 3.5),
        (r"x: ([\d.]+)", "x: 3.5\nx: OK\nx: written to file", 3.5),
        (r"x1([\d.]+)", "x13.5", 3.5),
        (r"x1 *([\d.]+)", "x1 2.5\nx113.5", 13.5),
        (r"mode [1-2] f=([\d.]+)", "mode 2 f=3.5\nmode 3 f=NaN", 3.5),
        (r"r=[\d.]+ x=([\d.]+)", "r=NaN x=2.5\nr=0.1 x=3.5", 3.5),
        (r"R = ([\d.]+)", "T = 300K R = 4.7K", None),
        (r"delay = ([\d.]+)", "length\ndelay = 3.5m", None),
        (r"x: ([\d.]+)", "x: 3.5\nx: unstable", None),
        (r"x1 *([\d.]+)", "x1 3.5\nx12 4.5", None),
        (r"x =\D*([\d.]+)", "x = - 3.5", None),
        (r"r=[0-9.]+ x=([\d.]+)", "r=0.1 x=3.5\nr=NaN x=NaN", None),
        (r"r=[0-9.]+ x=([\d.]+)", "r=0.1 x=3.5\nr=1e-05 x=4.5", None),
        (r"r= +-?\d+\.\d+ x= +(\S+)", "r= 0.1 x= 3.5\nr=**** x=****", None),
        (r"x=([\d.]+) r=[\d.E+-]+$", "x=3.5 r=0.1\nx=Inf r=Inf", None),
        (r"it \d+ x (\S+)", "it 999 x 3.5\nit *** x 4.5", None),
        (r"([\d.]+) kg", "1.5E+03 kg", None),
        (r"([\d.]+) kg", "1,250 kg", None),
        (r"([\d.]+) kg", "3.5 kg\nNaN kg", None),
        (r"([\d.]+) kg", "\u22123.5 kg", None),
        (r"x.*([\d.]+)", "x = 3.75", None),
        (r"x\W+", "x = -3.5", None),
        (r"^ *\d+ +([\d.]+)", " 1 3.5\n 2 *****", None),
        (r"(?s)RESULTS.*x = ([\d.]+)", "RESULTS\nx = 3.5\nx = NaN", None),
        (r"x =\s+(\S+)", "x =\n\n   1.0e+03 *\n\n    1.2340    5.6780\n", None),
    ],
)
def test_what_a_pattern_means(pattern, text, expected):
    assert value(text, pattern) == expected


@pytest.mark.parametrize("column", ["f", 2])
class TestTables:
    @pytest.mark.parametrize("gap", ["\t", " ", "|", " | ", ";"])
    def test_a_comma_means_what_the_rest_of_the_table_shows(self, column, gap):
        def read(rows):
            return value(f"t f\n{rows}".replace(" ", gap), column=column)

        assert read("0.5 1,250") == read("1 0.5\n2 1,250") == 1250
        assert read("0,5 1,250") == 1.25
        assert read("1 1,250") == (1.25 if gap == ";" else None)
        assert read("0,5 1.5\n1 1,250") is read("0,5 1.250") is None

    @pytest.mark.parametrize("stars", ["*" * 16, "******** *******", "*" * 9])
    def test_a_last_row_of_stars_is_a_failure(self, column, stars):
        assert value(f"t f\n   1.000   2.000\n{stars}\n", column=column) is None

    def test_a_first_row_of_stars_is_a_failure(self, column):
        assert value(f"t f\n{'*' * 16}\n   1.000   2.000\n", column=column, take="greatest") is None

    @pytest.mark.parametrize(
        "table",
        ["***\nt f\n1 2\n***", f"t f\n1 2\n{'*' * 60}", "t f\n1 2\n\n*****\nEnd", "t,f\n1,2\n***", "t f\n1 2\n* * *"],
    )
    def test_a_banner_is_no_row(self, column, table):
        assert value(table, column=column) == 2

    @pytest.mark.parametrize("width", range(2, 10))
    def test_a_sentence_under_a_table_is_no_row(self, column, width):
        rows = [["t", "f", *"abcdeghi"], [0, 1.5, *range(8)], [1, "\x1b[31m.1234-105\x1b[0m", *range(8)]]
        table = "".join(" ".join(map(str, row[:width])) + "\n" for row in rows)
        text = f"{table}Loop time of 0.5 on 1 procs\n\nNlocal: 4000 ave 4000 max\n99.5% CPU use\n"
        assert value(text, column=column, take="all") == [1.5, 0.1234e-105]

    @pytest.mark.parametrize(
        "line",
        ["ERROR: lost 40 atoms", "The solution has diverged", "3 5.0 not steady", "NaN NaN", "Step 0 has diverged"],
    )
    def test_trouble_under_a_table_is_a_failure(self, column, line):
        assert value(f"t f\n1 2\n{line}\n", column=column) is None

    @pytest.mark.parametrize(
        "line", ["***", " *****", "It has not diverged", "No step diverged", "0 cells diverged", "Time = 5.5"]
    )
    def test_a_harmless_remark_is_no_row(self, column, line):
        assert value(f"t f g\n   1.000   2.000   3.000\n{line}\n", column=column) == 2

    def test_a_footer_is_not_taken_for_a_row(self, column):
        total = "t f\n1 2.5\n2 3.5\nTotal 6.0\n"
        assert [value(total, column=column, take=take) for take in ("last", "least", "greatest")] == [6, 2.5, None]
        assert value("t f\n1 2.5\nElapsed 12.1\n", column=column) is None

    def test_a_common_factor_of_matlab_is_not_dropped(self, column):
        assert value("t f\n\n   1.0e+03 *\n\n    0.0010    5.6780\n", column=column) is None


def test_values_in_different_units_are_not_compared():
    log = "t = 900 ms\nt = 1.2 s\n"
    assert (value(log, "t ="), value(log, "t =", take="greatest")) == (1.2, None)
    assert value("t = 900 ms\nt = 12 ms\nt = 3 at last", "t =", take="greatest") == 900


def test_an_ambiguous_cell_is_quoted_with_its_place():
    with pytest.raises(hf.EvaluationFailure, match=r"'1,250' could mean 1.25 or 1250.0.*a.txt, line 2: '1 1,250'"):
        read_value(hf.Reading(column="f", file="a.txt"), "t f\n1 1,250", number=True)


def test_the_last_json_object_counts_also_on_one_line():
    assert last_object('log\n{"a": 1}{"a": 2}, {"a": 3}', "out", ["a"]) == ({"a": 3}, 2)
    with pytest.raises(hf.EvaluationFailure, match="line 3"):
        last_object('{"a": 1}\n{\n"a": ****}', "out", ["a"])


# What programs really print: (text, the number that was printed, the error that the format allows).


def samples(count=24):
    rng = random.Random(1)
    wild = [rng.choice((-1, 1)) * rng.uniform(1, 10) * 10.0 ** rng.randint(-n, n) for n in (6, 300) * (count // 2)]
    return [0.0, 1.0, -0.5, 1250.0, 1e100, -1e-100, math.inf, -math.inf, math.nan, *wild]


def close(found, true, fixed):
    """Each format has at least 4 significant digits, or if it is `fixed`, 3 decimals."""
    return math.isclose(found, true, rel_tol=6e-4, abs_tol=6e-4 if fixed else 0)


def check_printed(rows):
    assert len(rows) > 100
    for text, true, fixed in rows:
        usable = math.isfinite(true) and "*" not in text
        log, table = f"MASS = 7.25\nMASS ={text}\n", f"t f\n1.5 7.25\n2.5 {text}\n"
        sure = [value(log, "MASS ="), value(log, PATTERNS[2]), value(table, column="f"), value(table, column=2)]
        sure.append(value(f'{{"a": "{text}"}}', key="a"))
        for found in sure:
            assert close(found, true, fixed) if usable else found is None, text
        for pattern in PATTERNS[:-2]:
            found = value(log, pattern)
            assert found is None or (usable and close(found, true, fixed)), (pattern, text)


def compiled(compiler, source, formats, tmp_path):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    subprocess.run([compiler, source, "-o", tmp_path / "print"], check=True)
    numbers = "\n".join(map(repr, samples())) + "\n"
    lines = subprocess.run([tmp_path / "print"], input=numbers, capture_output=True, text=True, check=True).stdout
    cases = [(number, form[0] == "F" or form[-1] == "f") for number in samples() for form in formats]
    return [(line, *case) for line, case in zip(lines.splitlines(), cases, strict=True)]


def test_what_gcc_prints(write, tmp_path):
    formats = ["%f", "%.3f", "%+012.3f", "%e", "% .4E", "%g", "%#G", "%.17g", "%-14.5g", "%a", "%A"]
    prints = "".join(f'printf("{form}\\n", x);' for form in formats)
    source = f'#include <stdio.h>\nint main(void) {{ double x; while (scanf("%lf", &x) == 1) {{ {prints} }} }}\n'
    check_printed(compiled("gcc", write("print.c", source), formats, tmp_path))


def test_what_gfortran_prints(write, tmp_path):
    formats = ["F10.3", "F0.3", "E12.4", "E10.4", "D14.6", "ES12.4", "EN14.4", "E14.4E3", "E12.4E1", "G14.5", "G0"]
    formats += ["1PE12.4", "SP,ES12.4", "*"]
    writes = "".join(f"write(*, {repr(f'({form})') if form != '*' else form}) x\n" for form in formats)
    source = f"real(8) x\ndo\nread(*, *, end=9) x\n{writes}end do\n9 end\n"
    check_printed(compiled("gfortran", write("print.f90", source), formats, tmp_path))


def test_what_python_prints_and_the_formats_of_matlab():
    python = ["", "e", ".4E", "g", "+.3f", " 020.3f", "^16.5g"]
    matlab = [".4f", ".15f", ".4e", ".15e", ".5g", ".15g"]  # short, long, shortE, longE, shortG, longG
    rows = [(format(x, form), x, form.endswith("f")) for x in samples() for form in python + matlab]
    check_printed([*rows, *((text.replace("inf", "Inf").replace("nan", "NaN"), *rest) for text, *rest in rows[-117:])])


@pytest.mark.parametrize(("group", "mark"), [",.", ".,", "'.", "\u2019.", "\u00a0,", "\u202f,", " ,"])
def test_what_spreadsheets_show(group, mark):
    for number in filter(math.isfinite, samples()):
        for form in (",.3f", ",.4f", ".3f", ".4E"):
            text = format(number, form).translate({ord(","): group, ord("."): mark})
            assert close(numbers_by_mark(text)[mark], number, form[-1] == "f"), text
            found = value(f"t\tf\n0{mark}5\t{text}", column="f")
            assert found is None or close(found, number, form[-1] == "f"), text
    for text in ("#N/A", "#DIV/0!", "#####", "12%", "$3.50", "(3.50)", "1/2", "01.02.2024", "12:30", "1,23,4"):
        assert (numbers_by_mark(text), value(f"t\tf\n1\t2\n2\t{text}", column="f")) == ({}, None), text


def test_the_grammar_agrees_with_python_wherever_both_read():
    rng, read = random.Random(2), 0
    for _ in range(5000):
        text = "".join(rng.choices([*"0123456789..+-eE ", "inf", "nan"], k=rng.randint(1, 7)))
        try:
            expected = float(text)
        except ValueError:
            assert number_in(text) is None or re.search(r"\.\d*[+-]\d{3} *$", text), text
        else:
            read += 1
            assert repr(number_in(text)) == repr(expected)
    assert read > 500


def test_damaged_output_gives_a_value_or_a_failure_and_no_other_error():
    rng = random.Random(3)
    texts = [
        "MASS = 1.5E+02 kg\nMASS = -2,5\n",
        "# t f\n0 1.5\n\n1 2.5D0\n",
        't;"f"\n0;1,5\n',
        '{"a": [1,\n{"a": 2}]}\n',
    ]
    pieces = [
        *'\n\n  \t,;|"*#{}[].-+eE=09\0\u2212\u00b2\u0663',
        "NaN",
        "\x1b[0m",
        "MASS =",
        "f",
        "9" * 400,
        "0x1p+9999",
    ]
    readings = [*({"pattern": pattern} for pattern in PATTERNS), {"column": "f"}, {"column": 2}, {"key": "a"}]
    outcomes = set()
    for _ in range(500):
        text = rng.choice(texts)
        for _ in range(rng.randint(1, 5)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(pieces) + text[at + rng.randint(0, 2) :]
        for reading in readings:
            found = value(text, **reading, take=rng.choice(["first", "last", "least"]))
            assert found is None or math.isfinite(found), (reading, text)
            outcomes.add(found is None)
    assert outcomes == {True, False}
