"""Whatever holds the values, in whatever order and type, each name gets its own value."""

import collections
import dataclasses
import types
from decimal import Decimal
from fractions import Fraction

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import harmonyframe as hf
from harmonyframe.core.answers import AnswerError, Answers
from harmonyframe.tables.answers import read_answer, read_answers
from harmonyframe.tables.numbers import number_in

VARIABLES = [hf.Real("width", 1, 9), hf.Real("height", 1, 9)]
OBJECTIVES = [hf.Objective("mass"), hf.Objective("cost")]
FREE = hf.Definition(VARIABLES, OBJECTIVES)
BOUND = hf.Definition(VARIABLES, OBJECTIVES, [hf.Constraint("stress"), hf.Constraint("sag")])


class Tensor:
    """Like torch: numpy is refused until the gradient is detached and the data has left its device."""

    def __init__(self, data, gradient=True, device=True):
        self.data, self.gradient, self.device = data, gradient, device

    def detach(self):
        return Tensor(self.data, False, self.device)

    def cpu(self):
        return Tensor(self.data, self.gradient, False)

    def __array__(self, dtype=None, copy=None):
        if self.gradient or self.device:
            raise RuntimeError("use tensor.detach().cpu().numpy()")
        return np.asarray(self.data)


@dataclasses.dataclass
class Quantity:
    """Like pint."""

    magnitude: object
    units: str = "kg"

    def __float__(self):
        raise TypeError("cannot convert to dimensionless")


class Frame:
    """Like polars: columns by name, and an array in their order."""

    def __init__(self, data):
        self.data, self.columns = data, list(data)

    def __getitem__(self, name):
        return self.data[name]

    def __array__(self, dtype=None, copy=None):
        return np.column_stack(list(self.data.values()))


class ArrowTable(Frame):
    def __init__(self, data):
        self.data, self.column_names, self.columns = data, list(data), list(data.values())


class DataArray:
    """Like xarray, with the labels along the first axis."""

    def __init__(self, data):
        self.data = np.array(list(data.values()))
        self.dims, self.coords = ("output", "design")[: self.data.ndim], {"output": np.array(list(data))}

    def __getitem__(self, key):
        return self.data[key]


def structured(data):
    return np.rec.fromarrays([np.asarray(column) for column in data.values()], names=list(data))


def as_dataclass(data):
    return dataclasses.make_dataclass("Out", list(data))(**data)


def as_namedtuple(data):
    return collections.namedtuple("Out", data)(**data)


def rows_of(data):
    return [dict(zip(data, row, strict=True)) for row in zip(*data.values(), strict=True)]


NUMBERS = [
    *(float, np.float32, np.longdouble, Decimal, Fraction, complex, str, Tensor, Quantity, np.array),
    lambda v: np.array([v]),
    lambda v: [[v]],
    lambda v: np.ma.array([v]),
    lambda v: f" {v:.6E}".replace("E", "D"),
    lambda v: pd.Series([v]),
    lambda v: Quantity(Tensor([v])),
]
RECORDS = [
    *(dict, types.MappingProxyType, as_dataclass, as_namedtuple),
    lambda data: types.SimpleNamespace(**data),
    lambda data: attrs.make_class("Out", list(data), slots=True)(**data),
    lambda data: [data],
]
PLAIN_RECORDS = [
    *(pd.Series, DataArray),
    lambda data: pd.DataFrame([data]),
    lambda data: pd.Series(data).to_frame(),
    lambda data: structured({name: [value] for name, value in data.items()})[0],
]
TABLES = [
    *(dict, pd.DataFrame, Frame, ArrowTable, DataArray, structured, as_dataclass, as_namedtuple, rows_of),
    lambda data: pd.DataFrame(data).T,
    lambda data: [pd.Series(column, name=name) for name, column in data.items()],
    lambda data: pd.DataFrame(data).convert_dtypes(),
    lambda data: pd.Series(rows_of(data)),
    lambda data: [as_namedtuple(row) for row in rows_of(data)],
    lambda data: [row for _, row in pd.DataFrame(data).iterrows()],
    lambda data: np.ma.array(structured(data).view(np.ndarray)),
    lambda data: {name: Tensor(np.array(column)[:, None]) for name, column in data.items()},
]
SPELLINGS = st.sampled_from([str, str.upper, str.title])
EIGHTHS = st.integers(-999, 999).map(lambda n: n / 8)


def values(answers):
    return np.hstack([answers.f, answers.g]).tolist()


def one(answer, definition=FREE):
    return read_answers(definition, [answer])


def packed(data, truth, definition, containers, convert=lambda value: value):
    """`truth` in any order and spelling: in one container, or as a pair of them."""

    def pack(names):
        spell = data.draw(SPELLINGS)
        order = data.draw(st.permutations(names))
        return data.draw(st.sampled_from(containers))({spell(name): convert(truth[name]) for name in order})

    names = list(truth)
    return (pack(names[:2]), pack(names[2:])) if definition.constraints and data.draw(st.booleans()) else pack(names)


@settings(max_examples=100)
@given(st.data(), st.sampled_from([FREE, BOUND]), st.booleans())
def test_any_record_in_any_order_with_any_numbers(data, definition, plain):
    truth = {name: data.draw(EIGHTHS) for name in definition.names[2:]}
    if plain:
        answer = packed(data, truth, definition, PLAIN_RECORDS)
    else:
        answer = packed(data, truth, definition, RECORDS, lambda value: data.draw(st.sampled_from(NUMBERS))(value))
    assert values(one(answer, definition)) == [list(truth.values())]


@settings(max_examples=100)
@given(st.data(), st.sampled_from([FREE, BOUND]), st.integers(1, 4))
def test_any_table_in_any_order(data, definition, count):
    truth = {name: [data.draw(EIGHTHS) for _ in range(count)] for name in definition.names[2:]}
    answers = read_answer(definition, packed(data, truth, definition, TABLES), count)
    assert values(answers) == np.column_stack(list(truth.values())).tolist()


@given(st.sampled_from(NUMBERS), st.sampled_from(NUMBERS), st.sampled_from([tuple, list]), EIGHTHS)
def test_any_numbers_by_position(first, second, container, value):
    assert values(one(container([first(value), second(2.0)]))) == [[value, 2]]


@pytest.mark.parametrize(
    "answer",
    [
        np.array([[1, 2]]),
        Tensor([1, 2]),
        pd.Series([1, 2]),
        pd.Series({"a": 1, "b": 2}),
        as_namedtuple({"a": 1, "b": 2}),
        pd.Series({"width": 1, "height": 2}),
        pd.Series({"Cost [EUR]": 2, "mass (kg)": 1}),
        pd.Series({("cost", "mean"): 2, ("mass", "mean"): 1}),
    ],
)
def test_other_shapes_and_labels(answer):
    assert values(one(answer)) == [[1, 2]]


def test_labels_that_match_in_part_are_read_only_where_both_readings_agree():
    agreed = one(pd.Series({"mass": 1, "price": 2}))
    assert values(agreed) == [[1, 2]]
    assert "read by position" in agreed.warnings[0]
    with pytest.raises(AnswerError, match=r"no 'mass'.* by position 'cost' would be 'mass'"):
        one(pd.Series({"cost": 2, "weight": 1}))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"mass": 1, "cots": 2}, r"no 'cost'.*'cots' is close: did you mean 'cost'\?"),
        (as_dataclass({"mass": 1, "heat": 2}), "no 'cost'"),
        ({"MASS": 1, "Mass": 3, "cost": 2}, "'MASS' and 'Mass', and each could be 'mass'"),
        ({"mass": [1, 2], "cost": 2}, r"'mass' has shape \(2,\)"),
        ({1.0, 2.0}, "must hold real numbers"),
        ((np.timedelta64(1, "s"), 2), "must hold real numbers"),
        (([1, 2], 3), "unequal length"),
        (1.0, r"shape \(\), expected \(2,\)"),
    ],
)
def test_a_wrong_form_is_refused(answer, message):
    with pytest.raises(AnswerError, match=message):
        one(answer)


def test_names_that_differ_only_in_case_stay_apart():
    definition = hf.Definition([hf.Real("t", 0, 1)], [hf.Objective("T"), hf.Objective("d"), hf.Objective("D")])
    assert values(one({"D": 3, "t": 9, "d": 2, "T": 1}, definition)) == [[1, 2, 3]]
    with pytest.raises(AnswerError, match="no 'T'"):
        one({"D": 3, "t": 9, "d": 2}, definition)


def test_a_pair_that_is_labelled_the_other_way_round():
    assert values(one(({"sag": 4, "stress": 3}, {"cost": 2, "mass": 1}), BOUND)) == [[1, 2, 3, 4]]


MISSING = [
    None,
    np.ma.masked,
    pd.NA,
    pd.NaT,
    1j,
    "n/a",
    "",
    np.ma.array([5.0], mask=True),
    [np.ma.masked],
    Decimal("sNaN"),
]


@pytest.mark.parametrize("missing", MISSING, ids=repr)
def test_what_is_no_number_fails_and_the_other_values_are_kept(missing):
    for answer in (((1.0, missing), (3, 4)), {"sag": 4, "stress": 3, "cost": missing, "mass": 1}):
        answers = one(answer, BOUND)
        np.testing.assert_equal(values(answers), [[1, np.nan, 3, 4]])
        assert answers.causes[0].startswith("cost is ")
    np.testing.assert_equal(values(one((missing, (3, 4)), BOUND)), [[np.nan, np.nan, 3, 4]])
    for definition in (FREE, BOUND):
        assert np.isnan(values(one(missing, definition))).all()
    np.testing.assert_equal(read_answer(FREE, [[1, 2], missing, (3, 4)], 3).f, [[1, 2], [np.nan] * 2, [3, 4]])


@pytest.mark.parametrize("container", [lambda f: f, list, lambda f: {"mass": f[:, 0], "cost": f[:, 1]}, Quantity])
def test_a_mask_is_seen_at_any_depth(container):
    answers = read_answer(FREE, container(np.ma.masked_greater([[1, 2], [3, 9], [5, 6]], 8)), 3)
    np.testing.assert_equal(answers.f, [[1, 2], [3, np.nan], [5, 6]])
    assert answers.causes == {1: "cost is masked"}


def test_extra_outputs_keep_their_types_and_what_cannot_be_kept_is_named():
    extras = {"heat": np.array([4.0]), "status": "0.5", "steps": np.int32(7), "ok": np.True_}
    answers = one({"mass": 1, "cost": 2, "mesh": np.eye(3), "note": None, "width": 3, **extras})
    assert repr(answers.extras) == "[{'heat': 4.0, 'status': '0.5', 'steps': 7, 'ok': True}]"
    assert answers.warnings == ("the output 'mesh' is not kept: it is not one number, text or boolean",)
    columns = read_answer(FREE, {"mass": [1, 2], "cost": [3, 4], "heat": [5, None], "solver": "a"}, 2)
    assert columns.extras == [{"heat": 5, "solver": "a"}, {"solver": "a"}]


def test_a_change_of_unit_is_not_silent():
    answers = read_answers(FREE, [{"mass": Quantity(1, unit), "cost": 1} for unit in ("kg", "g", "kg")])
    assert [warning.split(",")[0] for warning in answers.warnings] == ["'mass' came in kg", "'mass' came in g"]


def test_the_callers_array_is_not_kept():
    f = np.ones((3, 2))
    assert not np.shares_memory(read_answer(FREE, f, 3).f, f)


def test_joining_and_taking_keep_each_row_whole():
    whole = Answers.joined([one((1, 2)), one({"mass": None, "cost": 4, "heat": 5})]).take([1, 0])
    assert (whole.f[:, 1].tolist(), whole.extras, whole.causes) == ([4, 2], [{"heat": 5}, {}], {0: "mass is None"})


@pytest.mark.parametrize(
    ("text", "number"),
    [("0.95", 0.95), ("1.0D+02", 100), ("-.5d1", -5), ("0.1-100", 1e-101), ("-Inf", -np.inf)]
    + [(text, None) for text in ("1_000", "1,5", "2024-001", "1.5 kg", "****", "")],
)
def test_numbers_in_text(text, number):
    assert number_in(text) == number
