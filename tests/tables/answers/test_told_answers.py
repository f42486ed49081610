"""Each answer meets its own design, and a search goes on through what fails."""

import asyncio
import logging

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harmonyframe as hf
from harmonyframe.core.answers import AnswerError, Answers
from harmonyframe.tables.answers import TellReader, Warner, awaited, read_answer, read_answers

VARIABLES = [hf.Real("width", 1, 9), hf.Real("height", 1, 9), hf.Choice("metal", ["tin", "zinc"])]
FREE = hf.Definition(VARIABLES, [hf.Objective("mass"), hf.Objective("cost")])
BOUND = hf.Definition.box([(0, 1)], 2, 2)
X = FREE.space.decode(np.random.default_rng(0).random((8, 3)))
FRAME = pd.DataFrame(FREE.space.designs(X)).assign(cost=9 / X[:, 0], mass=X[:, 0], heat=X[:, 1])
F = FRAME[["mass", "cost"]].to_numpy()


def problem(function, **settings):
    return hf.FunctionProblem(function, variables=VARIABLES[:2], objectives=["mass", "cost"], **settings)


@given(
    st.permutations(range(8)),
    st.sampled_from([{}, {"width": 2, "height": 2}]),
    st.sampled_from([[], ["height", "metal"]]),
    st.sampled_from(
        [
            lambda frame: frame,
            lambda frame: frame.reset_index(drop=True),
            lambda frame: frame.to_dict("records"),
            lambda frame: frame.to_dict("list"),
            lambda frame: frame.set_index("width"),
            lambda frame: frame.astype({"width": np.float32}),
        ]
    ),
)
def test_rows_that_name_their_designs_meet_them(order, decimals, dropped, container):
    answers = TellReader(FREE).read(X, container(FRAME.iloc[order].round(decimals).drop(columns=dropped)))
    assert answers.f.tolist() == F.tolist()
    assert [extras["heat"] for extras in answers.extras] == X[:, 1].tolist()


def test_designs_can_be_named_by_the_numbers_of_ask():
    assert TellReader(FREE).read(X, FRAME.assign(metal=X[:, 2])[::-1]).f.tolist() == F.tolist()


@pytest.mark.parametrize(
    "container",
    [
        lambda frame: frame,
        lambda frame: frame.set_axis(["a", "b"], axis=1),
        lambda frame: frame.set_axis(frame.index + 100),
        lambda frame: frame.T,
        lambda frame: {"mass": frame["mass"], "cost": FRAME["cost"]},
        lambda frame: [row for _, row in frame.iterrows()],
    ],
)
def test_sorted_rows_that_name_no_design_are_refused(container):
    with pytest.raises(AnswerError, match="by index or by position"):
        TellReader(FREE).read(X, container(FRAME[["mass", "cost"]].sort_values("cost")))


def test_an_index_of_rows_that_were_looked_up_is_no_order():
    frame = FRAME[["mass", "cost"]].set_axis([40, 3, 3, 17, 0, 9, 2, 5])
    assert TellReader(FREE).read(X, frame).f.tolist() == F.tolist()


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME.assign(width=FRAME["width"] + 0.01), "is no unanswered design"),
        (FRAME.iloc[[0, 0, 2, 3, 4, 5, 6, 7]], "row 2 .* is no unanswered design"),
        (FRAME[["metal", "mass", "cost"]].sort_values("metal"), "could be design"),
    ],
)
def test_rows_that_name_other_designs_are_refused(frame, message):
    with pytest.raises(AnswerError, match=message):
        TellReader(FREE).read(X, frame)


def test_a_list_of_two_for_a_batch_of_two():
    f, g, x = np.arange(6.0).reshape(3, 2), -np.arange(6.0).reshape(3, 2), np.zeros((3, 1))
    with pytest.raises(AnswerError, match=r"ambiguous: it could be \[f, g\] .* or one answer for each"):
        TellReader(BOUND).read(x[:2], [f[:2].tolist(), g[:2].tolist()])
    assert TellReader(BOUND).read(x[:2], [(f[0], g[0]), (f[1], g[1])]).f.tolist() == f[:2].tolist()
    for form in (lambda n: [f[:n].tolist(), g[:n].tolist()], lambda n: np.stack([f, g], axis=1)[:n].tolist()):
        reader = TellReader(BOUND)
        for count in (3, 2):
            assert reader.read(x[:count], form(count)).f.tolist() == f[:count].tolist()


def test_the_last_short_batch_of_a_search_is_read_like_the_others():
    bnh = hf.get_problem("bnh")
    search = hf.Search(bnh, "mohsg", evaluations=202, seed=1)
    while not search.done:
        search.tell([part.tolist() for part in bnh.evaluate(search.ask())])
    assert search.result().f.tolist() == hf.optimize(bnh, "mohsg", evaluations=202, seed=1).f.tolist()


def test_a_constraint_that_is_an_array():
    definition = hf.Definition(VARIABLES, [hf.Objective("mass")], [hf.Constraint("s", length=2), hf.Constraint("t")])
    for answer in (
        {"t": 3, "S": np.array([1, 2]), "mass": 0},
        {"s[1]": 2, "s[0]": 1, "t": 3, "mass": 0},
        (0, [1, 2, 3]),
    ):
        assert read_answers(definition, [answer]).g.tolist() == [[1, 2, 3]]
    columns = {"s": [[1, 2], [4, 5], None], "t": [3, 6, 9], "mass": np.zeros(3)}
    np.testing.assert_equal(read_answer(definition, columns, 3).g, [[1, 2, 3], [4, 5, 6], [np.nan, np.nan, 9]])
    with pytest.raises(AnswerError, match="needs a `length`"):
        read_answers(definition, [{"s": [1, 2], "t": [1, 2], "mass": 0}])


@pytest.mark.parametrize("failure", [None, np.nan, (1, 1j), (1, np.ma.masked), hf.InputError("too wide")], ids=repr)
def test_a_search_goes_on_through_failures(small, failure):
    def beam(design):
        if design["width"] <= 6:
            return pd.Series({"cost": 9 / design["width"], "mass": design["width"], "heat": 2 * design["width"]})
        if isinstance(failure, Exception):
            raise failure
        return failure

    result = hf.optimize(problem(beam), small, evaluations=30, seed=1, on_error="fail")
    assert result.failed
    for record in result.records():
        assert record["mass"] == record["width"] == record["heat"] / 2 <= 6


def test_an_async_objective_runs_also_inside_a_running_loop(small):
    async def beam(design):
        await asyncio.sleep(0)
        return design["width"], 9 / design["width"]

    async def notebook():
        return hf.optimize(problem(beam), small, evaluations=20, seed=1)

    result = asyncio.run(notebook())
    assert result.f[:, 0].tolist() == result.x[:, 0].tolist()


def test_awaited_calls_share_one_loop_that_outlives_their_errors():
    async def loop(error=None):
        if error:
            raise error
        return asyncio.get_running_loop()

    (first,) = awaited([loop()])
    for error in (ValueError, SystemExit):
        with pytest.raises(error):
            awaited([loop(error)])
    assert awaited([1, loop()]) == [1, first]


@pytest.mark.parametrize(("constraint", "warnings"), [("fits", 1), (hf.Constraint("fits", lower=1), 0)])
def test_a_boolean_constraint_without_limits_gets_one_warning(small, caplog, constraint, warnings):
    def beam(design):
        return {"mass": design["width"], "cost": 9 / design["width"], "fits": design["width"] < 5}

    result = hf.optimize(problem(beam, constraints=[constraint]), small, evaluations=30, seed=1)
    assert caplog.text.count("Constraint('fits', lower=1)") == warnings
    assert ((result.x[:, 0] >= 5) == bool(warnings)).all()


@pytest.mark.parametrize("batch", [1, 100])
@pytest.mark.parametrize(
    ("cost", "warnings"),
    [
        (lambda u: np.where(u > 0.7, 1e12, u), 1),
        (lambda u: np.where((u > 0.7) & (np.arange(500) > 300), 9999, u), 1),
        (lambda u: np.where(u > 0.7, np.nan, u), 0),
        (lambda u: np.minimum(1e12 * u, 7e11), 0),
        (lambda u: 10 ** (20 * u), 0),
    ],
)
def test_a_huge_value_for_failures_gets_one_warning(caplog, batch, cost, warnings):
    u = np.random.default_rng(0).random(500)
    warner = Warner(FREE)
    with caplog.at_level(logging.WARNING):
        for f in np.column_stack([u, cost(u)]).reshape(-1, batch, 2):
            warner.check(Answers(f, np.empty((batch, 0))))
    assert caplog.text.count("return NaN") == warnings


def test_a_warning_comes_once_also_from_worker_processes(small, caplog):
    beam = problem(lambda design: ((design["width"], 1), design["width"] < 5), constraints=["fits"])
    hf.optimize(beam, small, evaluations=20, seed=1, workers=2)
    assert caplog.text.count("Constraint('fits', lower=1)") == 1
