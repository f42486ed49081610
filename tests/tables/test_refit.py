"""Evaluations under a changed definition."""

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe.core.answers import Answers
from harmonyframe.tables.refit import refit, refit_designs

MASS = [hf.Objective("mass")]
VARIABLES = [
    hf.Real("width", 1, 9),
    hf.Integer("n", 0, 9, length=2),
    hf.Choice("metal", ["tin", "zinc", None, len]),
    hf.Catalogue("gap", [0.5, 1, 2]),
    hf.Permutation("order", ["a", "b", "c"]),
    hf.Subset("sites", ["Oslo", "Rome", "Bern"]),
    hf.Real("coat", 0, 1, when={"metal": ["zinc"]}),
]
OLD = hf.Definition(VARIABLES, MASS)
X = OLD.space.decode(np.random.default_rng(0).random((60, len(OLD.space))))
DESIGNS = OLD.space.designs(X, plain=True)


def changed(*variables, without=()):
    by_name = {variable.name: variable for variable in (*VARIABLES, *variables)}
    return hf.Definition([variable for name, variable in by_name.items() if name not in without], MASS)


def seen_by(new):
    rows, x = refit_designs(OLD, X, new, "out")
    return rows.tolist(), new.space.designs(x, plain=True)


@pytest.mark.parametrize("seed", range(10))
def test_designs_keep_their_values_whatever_the_order_of_variables_and_lists(seed):
    rng = np.random.default_rng(seed)

    def shuffled(items):
        return [items[i] for i in rng.permutation(len(items))]

    variables = [attrs.evolve(v, values=shuffled(v.values)) if hasattr(v, "values") else v for v in VARIABLES]
    rows, designs = seen_by(hf.Definition(shuffled(variables), MASS))
    assert rows == list(range(60))
    assert [d | {"sites": set(d["sites"])} for d in designs] == [d | {"sites": set(d["sites"])} for d in DESIGNS]


@pytest.mark.parametrize(
    ("new", "stays", "added"),
    [
        (changed(hf.Real("width", 4, 6, step=0.5), hf.Integer("n", 4, 8, step=2, length=2)), bool, {}),
        (changed(hf.Real("gap", 0.7, 3)), bool, {}),
        (changed(hf.Integer("gap", 0, 3)), lambda d: d["gap"] != 0.5, {}),
        (changed(hf.Real("gap", 2, 2)), bool, {}),
        (changed(hf.Choice("gap", ["none", 1, 0.5])), lambda d: d["gap"] != 2, {}),
        (changed(hf.Choice("metal", ["iron", "tin"]), without=["coat"]), lambda d: d["metal"] == "tin", {}),
        (changed(hf.Subset("sites", ["Oslo", "Riga", "Rome"])), lambda d: "Bern" not in d["sites"], {}),
        (changed(hf.Subset("sites", ["Oslo", "Rome", "Bern"], size=2)), lambda d: len(d["sites"]) == 2, {}),
        (changed(hf.Permutation("order", ["a", "b"])), lambda d: False, {}),
        (changed(hf.Permutation("order", ["a", "b", "c", "d"])), lambda d: False, {}),
        (changed(hf.Real("coat", 0, 1)), lambda d: "coat" in d, {}),
        (changed(hf.Real("coat", 0, 1, was=0)), bool, {"coat": 0}),
        (changed(hf.Real("wall", 3, 4, was=2)), bool, {"wall": 2}),
        (changed(hf.Binary("on", length=2, was=True)), bool, {"on": [True, True]}),
        (changed(hf.Choice("oven", ["new", "old"], was="old")), bool, {"oven": "old"}),
        (changed(hf.Subset("tools", ["saw", "file"], was=["file"])), bool, {"tools": ["file"]}),
        (changed(hf.Catalogue("gap", [0.5, 1, 2, 3]), hf.Real("shim", 0, 1, when={"gap": [3]})), bool, {}),
    ],
)
def test_what_can_be_stated_is_kept_as_it_was(new, stays, added):
    rows = [row for row, design in enumerate(DESIGNS) if stays(design)]
    assert seen_by(new) == (rows, [added | DESIGNS[row] for row in rows])


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (changed(without=["width"]), "out: the variable 'width' varied .* equal bounds"),
        (changed(hf.Integer("n", 0, 9, length=1)), r"'n\[1\]' varied"),
        (changed(hf.Real("wall", 1, 4)), "no variable 'wall'. Give it `was`"),
        (changed(hf.Choice("oven", ["new"], was="old")), "`was` of 'oven' is 'old'"),
    ],
)
def test_a_change_that_makes_values_untrue_is_refused(new, message):
    with pytest.raises(hf.InputError, match=message):
        seen_by(new)


def test_outputs_change_their_roles_and_come_back():
    width, fixed = hf.Real("width", 1, 9), hf.Real("height", 2, 2)
    old = hf.Definition([width, fixed], [hf.Objective("mass"), hf.Objective("cost")], [hf.Constraint("sag")])
    x, f = np.array([[1.0, 2], [2, 2], [3, 2], [4, 2]]), np.array([[1, 5], [2, 6], [np.nan] * 2, [4, np.nan]])
    extras = [{"Heat": 7, "air": 40}, {}, {}, {"Heat": 9}]
    answers = Answers(f, np.array([[-1], [-2], [np.nan], [-4]]), extras, {2: "crash", 3: "no price"})
    variables = [hf.Real("air", 0, 99, was=50), width]
    new = hf.Definition(variables, [hf.Objective("sag"), hf.Objective("heat")], [hf.Constraint("mass")])
    _, x, seen = refit(old, x, answers, new, "out")
    assert x.tolist() == [[40, 1], [50, 2], [50, 3], [50, 4]]
    np.testing.assert_equal(np.hstack([seen.f, seen.g]), [[-1, 7, 1], [-2, np.nan, 2], [np.nan] * 3, [-4, 9, 4]])
    assert (seen.failed.tolist(), np.argwhere(seen.absent).tolist()) == ([False, False, True, False], [[1, 1]])
    assert (seen.extras, seen.causes) == ([{"cost": 5}, {"cost": 6}, {}, {}], {2: "crash"})
    back = refit(new, x, seen, attrs.evolve(old, variables=variables), "out")[2]
    np.testing.assert_equal((back.f, back.g), (answers.f, answers.g))
    other = attrs.evolve(new, constraints=[hf.Constraint("noise")])
    with pytest.raises(hf.InputError, match=r"out has no 'noise', only .*'cost'"):
        refit(new, x, seen, other, "out")
    assert refit(new, x, seen, other, "out", strict=False)[2].absent[:, 2].tolist() == [True, True, False, True]


def test_a_value_of_an_earlier_formula_is_not_kept_where_the_new_one_lacks_a_reading():
    old = hf.Definition(VARIABLES[:1], MASS, derived={"mass": "2 * half", "half": "gross / 2"})
    new = attrs.evolve(old, derived={"mass": "2 * half", "half": "(gross - tare) / 2"})
    x = X[:2, :1]
    answers = old.derive(x, Answers(np.array([[6.0], [8]]), np.empty((2, 0)), [{"tare": 1}, {}]))
    np.testing.assert_equal(refit(old, x, answers, new, "out")[2].f, [[5], [np.nan]])
    with pytest.raises(hf.InputError, match="out has no 'tare'"):
        refit(old, x[1:], answers.take([1]), new, "out")
    said = attrs.evolve(answers, extras=[row | {"tare": "not measured"} for row in answers.extras])
    assert refit(old, x, said, new, "out")[2].absent.all()
