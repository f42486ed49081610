import random

import pytest

import harmonyframe as hf

PROBLEM = hf.FunctionProblem(
    len,
    variables=[hf.Real("Länge", -5, 2000), hf.Integer("n", 0, 9), hf.Choice("metal", ["tin", "Stål"]), hf.Binary("on")],
    objectives=1,
)
CLEAN = "Länge,n,metal,on\n1.5,3,tin,True\n-0.25,0,Stål,False\n"
DESIGNS = [{"Länge": 1.5, "n": 3, "metal": "tin", "on": True}, {"Länge": -0.25, "n": 0, "metal": "Stål", "on": False}]


@pytest.fixture
def read(tmp_path, small):
    def first_two(data, problem=PROBLEM):
        (tmp_path / "start.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
        return hf.Search(problem, small, initial=tmp_path / "start.csv").ask_designs()[:2]

    return first_two


@pytest.mark.parametrize(
    "data",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Best designs, March\n,,,\n" + CLEAN + ",,,\n\n",
        'cost,ON,Metal,N,LÄNGE\n7,yes,TIN,3,"1,5"\n8,0,stål,0,"-2,5E-1"\n',
    ],
)
def test_files_as_spreadsheets_save_them(read, data):
    assert read(data) == [pytest.approx(design) for design in DESIGNS]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "no header row names"),
        (CLEAN.replace("metal", "mettle"), r"no header row names \['metal'\]"),
        (CLEAN.splitlines()[0], "a header and no rows"),
        (CLEAN.replace("1.5", "1,5"), "line 2: 5 cells under a header of 4"),
        (CLEAN.replace(",False", ""), "line 3: 3 cells"),
        (CLEAN.replace(",3,", ",3.5,"), "line 2: 'n' is '3.5'; it must be a whole number from 0 to 9"),
        (CLEAN.replace("1.5", "nan"), "line 2: 'Länge' is 'nan'"),
        (CLEAN.replace("tin", "zinc"), "line 2: 'metal' is 'zinc'; it must be one of"),
        (CLEAN.replace("on\n", "on,n\n"), "2 columns are named 'n'"),
        ("Länge;n;metal;on\n1.234;3;tin;1\n", "'1.234' for 'Länge' could mean 1.234 or 1234.0"),
        ("Länge;n;metal;on\n1.5;3;tin;1\n1,5;3;tin;1\n", "line 3: '1,5' has another decimal mark"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(read, data, message):
    with pytest.raises(hf.InputError, match=message):
        read(data)


def test_other_rows_settle_a_number_with_two_readings(read):
    assert read("Länge;n;metal;on\n1.234;3;tin;1\n0,5;3;tin;1\n")[0]["Länge"] == pytest.approx(1234)


def test_names_that_differ_only_in_case(read):
    problem = hf.FunctionProblem(len, variables=[hf.Integer("d", 0, 9), hf.Integer("D", 0, 9)], objectives=1)
    assert read("D,d\n1,2\n", problem)[0] == {"d": 2, "D": 1}
    with pytest.raises(hf.InputError, match=r"no header row names \['d'\]"):
        read("D\n1\n", problem)


def test_one_column_with_decimal_commas(read, line):
    assert read("x1\n0,5\n0,25\n", line()) == [{"x1": 0.5}, {"x1": 0.25}]


def test_a_mutated_file_gives_our_error_or_spares_the_other_row(read):
    rng, data, refused = random.Random(0), CLEAN.encode(), 0
    for _ in range(400):
        at = rng.randrange(data.index(b"-0.25") + 1, len(data))
        try:
            designs = read(data[:at] + bytes([rng.choice(b'\0",;\n.-e9 x')]) + data[at + rng.randrange(2) :])
        except hf.InputError:
            refused += 1
        else:
            assert designs[0] == pytest.approx(DESIGNS[0])
    assert refused > 200


def among(texts):
    return hf.FunctionProblem(
        lambda x: (texts.index(x["text"]), -texts.index(x["text"])), variables=[hf.Choice("text", texts)], objectives=2
    )


def test_texts_that_differ_by_an_apostrophe_come_back_as_they_were(tmp_path, small):
    texts = ["=a", "'=a", "''=a", "'b", "b"]
    initial = [{"text": text} for text in texts]
    result = hf.optimize(among(texts), small, evaluations=small.size, seed=1, initial=initial, folder=tmp_path)
    assert hf.load_evaluations(tmp_path).designs[:5] == initial
    for source in (tmp_path / "front.csv", result.records()):
        assert hf.Search(among(texts), small, initial=source).ask_designs()[:5] == result.designs


def test_texts_that_differ_by_a_leading_space_are_not_guessed(read):
    with pytest.raises(hf.InputError, match=r"line 2: 'c' for 'text' could mean ' c' or 'c'; .* spaces"):
        read("text\n c\n", among([" c", "c"]))
    assert read('text\n" c"\n', among([" c", "c"]))[0] == {"text": " c"}
