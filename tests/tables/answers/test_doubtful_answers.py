"""Labels that match no name can still show that reading by position would be wrong."""

from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

import harmonyframe as hf
from harmonyframe.core.answers import AnswerError
from harmonyframe.tables.answers import TellReader, read_answers

OBJECTIVES = [hf.Objective("mass"), hf.Objective("cost")]
FREE = hf.Definition([hf.Real("width", 1, 9)], OBJECTIVES)
X = np.array([[3.0], [1.0], [2.0]])
FRAME = pd.DataFrame({"mass": X[:, 0], "cost": 9 / X[:, 0]})


@pytest.mark.parametrize("labels", ["cost_eur mass_kg", "totalCost totalMass", "costs masses"])
def test_labels_that_hold_the_names_in_another_order_are_refused(labels):
    with pytest.raises(AnswerError, match="would be 'mass', but looks like 'cost'"):
        read_answers(FREE, [pd.Series([2, 1], labels.split())])
    answers = read_answers(FREE, [pd.Series([1, 2], labels.split()[::-1])])
    assert (answers.f.tolist(), answers.warnings) == ([[1, 2]], ())


def test_one_such_label_may_be_chance():
    answers = read_answers(FREE, [pd.Series({"weight": 1, "price_per_mass": 2})])
    assert answers.f.tolist() == [[1, 2]]
    assert "read by position" in answers.warnings[0]


@pytest.mark.parametrize(
    "sort",
    [
        lambda frame: frame.sort_values("mass").reset_index(),
        lambda frame: frame.sort_values("mass").to_records(),
        lambda frame: frame.assign(ID=[1, 2, 3]).sort_values("mass").to_dict("records"),
        lambda frame: frame.set_axis(["run0", "run1", "run2"]).sort_values("mass"),
    ],
)
def test_row_numbers_in_a_column_or_in_text_show_a_sorted_table(sort):
    with pytest.raises(AnswerError, match="or by position"):
        TellReader(FREE).read(X, sort(FRAME))
    assert TellReader(FREE).read(X, sort(FRAME.assign(width=X[:, 0]))).f.tolist() == FRAME.to_numpy().tolist()


def test_other_columns_may_count_in_any_order():
    assert TellReader(FREE).read(X, FRAME.assign(rank=[2, 0, 1])).f.tolist() == FRAME.to_numpy().tolist()
    assert len(read_answers(FREE, [{"mass": 1, "cost": 2, "index": i} for i in (1, 0)]).f) == 2


@pytest.mark.parametrize(
    ("constraints", "answer"),
    [
        (["sag"], namedtuple("Pair", "objectives sag")([1, 2], 3)),
        (["sag", "heat"], namedtuple("Pair", "g f")([3, 4], [1, 2])),
        (["sag"], [("sag", 3), ("cost", 2), ("mass", 1)]),
        (["sag"], {"sag": 3, "cost": 2, "mass": 1}.items()),
    ],
)
def test_named_halves_and_pairs_of_name_and_value(constraints, answer):
    answers = read_answers(hf.Definition(FREE.variables, OBJECTIVES, list(map(hf.Constraint, constraints))), [answer])
    assert (answers.f.tolist(), answers.g.tolist()) == ([[1, 2]], [[3, 4][: len(constraints)]])


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_output_that_is_spelt_nearly_as_a_variable_is_kept(small, vectorized):
    def answer(x):
        return {"a": x["t"], "b": 1 - x["t"], "T": 300 + x["t"], "Depth (mm)": x["depth"]}

    variables = [hf.Real("t", 0, 1), hf.Real("depth", 0, 1)]
    problem = hf.FunctionProblem(answer, variables=variables, objectives=["a", "b"], vectorized=vectorized)
    record = hf.optimize(problem, small, evaluations=10, seed=1).records()[0]
    assert (record["T"], record["Depth (mm)"]) == (300 + record["t"], record["depth"])
