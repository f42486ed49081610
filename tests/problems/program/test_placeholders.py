import codecs
import json
import re
from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harmonyframe as hf
from harmonyframe.problems.program.placeholders import Format

VARIABLES = [
    hf.Real("t", -100, 100),
    hf.Integer("n", 0, 999),
    hf.Choice("metal", ["tin", "stål"]),
    hf.Binary("on"),
    hf.Real("plies", 0, 9, length=2),
    hf.Permutation("order", ["a", "b", "c"]),
    hf.Subset("sites", [10, 20, 30]),
    hf.Real("pitch", 0, 1, when={"metal": ["tin"]}),
]
DESIGN = {"t": 1.5, "n": 7, "metal": "stål", "on": True, "plies": [1.0, 2.5], "order": ["c", "a", "b"], "sites": [30]}


@pytest.fixture
def make(tmp_path):
    (tmp_path / "case").mkdir()

    def problem(deck="", *arguments, script="echo f = 1", **settings):
        (tmp_path / "case/deck").write_bytes(deck.encode() if isinstance(deck, str) else deck)
        given = {"variables": VARIABLES, "objectives": ["f"], "read": {"f": "f ="}, "keep": "all", "case": "case"}
        command = ["sh", "-c", script, "sh", *arguments]
        return hf.ProgramProblem(command, root=tmp_path, scratch=tmp_path / "work", **given | settings)

    return problem


def evaluated(problem, design=DESIGN):
    return problem.evaluate_fully(problem.define().space.numbers([design]))


def folder_of(problem):
    answers = evaluated(problem)
    assert not answers.causes
    return Path(answers.extras[0]["folder"])


@pytest.mark.parametrize(
    ("deck", "filled"),
    [
        ("{{t}} {{ n }} {{metal}} {{on}} {{on:d}}", "1.5 7 stål true 1"),
        (
            "|{{t:8.3f}}{{n:05d}}{{t:12.3E}}{{t:11.2D}}{{metal:6}}{{t:<6}}|",
            "|   1.50000007   1.500E+00   1.50D+00stål  1.5   |",
        ),
        ("{{plies}};{{plies[1]}};{{plies:5.1f}};{{order[, ]}};{{sites}}", "1.0 2.5;2.5;  1.0  2.5;c, a, b;30"),
        ("{{order[\\n]}}\r\n", "c\r\na\r\nb\r\n"),
        ("[{{pitch|none}}][{{pitch:4|0.}}][{{pitch:4|}}][{{sites[1]|-1}}]", "[none][  0.][    ][-1]"),
        ("{{{t}}} {{{t}}*2} ${{n}}", "{1.5} {1.5*2} $7"),
        ("{t} $t ${t} #{t} {{1, 2}, {t, n}} {{t, n}} {{0}} {{a b}} {{a}{b}} {{ .Id }} %s {{n}}", None),
    ],
)
def test_what_is_written(make, deck, filled):
    assert (folder_of(make(deck)) / "deck").read_bytes().decode() == (filled or deck.replace("{{n}}", "7"))


def test_arguments_and_json_hold_every_kind_of_variable(make):
    arguments = ["--t={{t:.2f}}", "{{order}}", "{{pitch|}}", "{{plies[,]}}", "{{metal}}", "{{seed}}"]
    folder = folder_of(make("", *arguments, script="printf '%s\\n' \"$@\" > seen; echo f = 1"))
    *seen, seed = (folder / "seen").read_text(encoding="utf-8").splitlines()
    assert seen == ["--t=1.50", "c", "a", "b", "1.0,2.5", "stål"]
    assert int(seed) > 0
    assert json.loads((folder / "input.json").read_text()) == DESIGN


def test_other_marks_leave_braces_to_the_simulator(make):
    assert (folder_of(make("{{t}} <<t:>5>> 1<<2>>3", marks=["<<", ">>"])) / "deck").read_text() == "{{t}}   1.5 1<<2>>3"


def test_a_value_is_never_filled_again(make):
    problem = make("{{w}} {{n}}", variables=[hf.Choice("w", ["{{n}} \\1 $(id)"]), hf.Integer("n", 1, 1)])
    answers = evaluated(problem, {"w": "{{n}} \\1 $(id)", "n": 1})
    assert Path(answers.extras[0]["folder"], "deck").read_text() == "{{n}} \\1 $(id) 1"


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (b"\x81\x8d", "cp1252"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
def test_encodings_and_line_ends_are_kept(make, mark, encoding):
    text = "* 20 °C\r\nT {}\rM {}\n\tend \x1a"
    problem = make(mark + text.format("{{t}}", "{{metal}}").encode(encoding))
    assert (folder_of(problem) / "deck").read_bytes() == mark + text.format(1.5, "stål").encode(encoding)


def test_a_binary_file_is_left_alone(make):
    assert (folder_of(make(data := b"\x01\0\0\0{{t}}{{zz}}\xff")) / "deck").read_bytes() == data


@pytest.mark.parametrize(
    ("deck", "message"),
    [
        ("\r\n{{metl}}", "deck, line 2: unknown placeholder '{{metl}}'; did you mean 'metal'?"),
        ("{{2 * t}}", "never evaluated"),
        ("{{t.__class__}}", "never evaluated"),
        ("{{__import__('os').getcwd()}}", "unknown placeholder"),
        ("{{t:5.1f}}", "'-100.0' needs 6 columns, and its field has 5"),
        ("{{n:2}}", "'999' needs 3 columns"),
        ("{{metal:3}}", "'stål' needs 4 columns"),
        ("{{metal:.2f}}", "is text"),
        ("{{t:d}}", "no whole number"),
        ("{{t:F8.3}}", "'F8.3' is no format"),
        ("{{t[0]}}", "has one value"),
        ("{{plies[2]}}", "numbered from 0 to 1"),
        ("{{plies[-1]}}", "numbered from 0 to 1"),
        ("{{pitch}}", "can be absent"),
    ],
)
def test_a_mistake_is_found_before_any_evaluation(make, deck, message):
    with pytest.raises(hf.InputError, match=re.escape(message)):
        make(deck)


def test_a_value_that_overflows_between_the_bounds_fails_its_evaluation(make):
    problem = make("{{t:9.2e}}")
    assert "deck, line 1: {{t:9.2e}}: '-1.00e-120' needs 10" in evaluated(problem, DESIGN | {"t": -1e-120}).causes[0]


@given(st.floats(allow_nan=False, allow_infinity=False, min_value=-1e300, max_value=1e300), st.integers(10, 30))
def test_a_width_alone_is_filled_with_digits(value, width):
    text = Format(width=width).write(value)
    assert len(text) == width
    assert "." in text
    assert float(text) == pytest.approx(value, rel=10.0 ** (8 - width), abs=0)


def test_the_case_is_copied_or_linked(make, write, tmp_path):
    for name in ("mesh/big.msh", "mesh/small.msh", "data/table", "out/checkpoint.npz"):
        write(f"case/{name}", "{{n}}" if "small" in name else "text")
    write("case/solve", "#!/bin/sh\necho changed > data/table; echo f = $(cat -)").chmod(0o555)
    (tmp_path / "case/empty").mkdir()
    folder = folder_of(attrs.evolve(make("{{t}}", link=["mesh"], stdin="deck"), command=["./solve"]))
    assert (folder / "stdout.txt").read_text() == "f = 1.5\n"
    assert [path.name for path in folder.rglob("*") if path.is_symlink()] == ["big.msh"]
    assert (folder / "mesh/small.msh").read_text() == "7"
    assert (folder / "empty").is_dir()
    assert not (folder / "out").exists()
    assert (tmp_path / "case/data/table").read_text() == "text"


def test_writing_through_a_link_stops_the_run(make):
    with pytest.raises(hf.Outage, match="take it out of `link`"):
        evaluated(make("text", link=["*"], script="echo more >> deck; echo f = 1"))


@pytest.mark.parametrize("old", ["f = 5", "f = {{n}}"])
@pytest.mark.parametrize("link", [[], ["*"]])
def test_old_output_is_never_read(make, write, old, link):
    write("case/result.txt", old)
    write("result.txt", old)
    settings = {"read": {"f": hf.Reading("f =", file="./result.txt")}, "link": link}
    assert "the program did not write result.txt" in evaluated(make(**settings)).causes[0]
    assert evaluated(make("", "result.txt", script="echo f = 3 >> $1", **settings)).f.tolist() == [[3]]
    assert Path("result.txt").read_text() == Path("case/result.txt").read_text() == old


def test_an_old_output_json_is_never_read(make, write):
    write("case/output.json", '{"f": 5}')
    write("case/stdout.txt", '{"f": 5}\n')
    assert np.isnan(evaluated(make(read=None, script="true")).f).all()


def test_the_fingerprint_follows_every_file_of_the_case(make, write):
    prints = [make("{{t}}").fingerprint(), make("{{t}} ").fingerprint()]
    write("case/table", "1")
    prints.append(make("{{t}}").fingerprint())
    assert all(any(other[key] != text for key, text in prints[0].items()) for other in prints[1:])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"case": "lost"}, "cannot read .*lost"),
        ({"link": ["dek"]}, "did you mean 'deck'"),
        ({"stdin": "dek"}, "did you mean 'deck'"),
        ({"read": {"g": "g ="}}, "does not say where 'f' is"),
        ({"read": {"f": "f ("}}, "no regular expression"),
        ({"then": [[]]}, "is empty"),
        ({"marks": ["", "}"]}, "two visible texts"),
        ({"keep": "best"}, "keep"),
    ],
)
def test_bad_settings(make, settings, message):
    with pytest.raises(hf.InputError, match=message):
        make(**settings)
