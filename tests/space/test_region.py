"""Rules, candidates and fixed values, as the space meets them."""

import contextlib
import itertools
import json

import numpy as np
import pytest
from scipy import stats

import harmonyframe as hf
from harmonyframe.storage.trees import pack_definition, unpack_definition


def space_of(variables, *rules, **settings):
    return hf.Definition(variables, [hf.Objective("f")], rules=rules, **settings).space


def made(space, count, seed=0):
    """A sample, and as many designs that were moved to meet the rules."""
    rng = np.random.default_rng(seed)
    unit = rng.random((count, len(space)))
    return space.moved(np.vstack([space.spread(unit, rng), space.centre(unit)]))[1]


@pytest.mark.parametrize("seed", range(16))
def test_random_linear_rules_are_met_or_refused_as_a_full_list_of_designs_says(seed):
    rng = np.random.default_rng(seed)
    kinds = [
        (lambda name: hf.Integer(name, -2, 3), range(-2, 4)),
        (lambda name: hf.Integer(name, 1, 7, step=3), [1, 4, 7]),
        (lambda name: hf.Real(name, -0.5, 1.5, step=0.5), [-0.5, 0, 0.5, 1, 1.5]),
        (lambda name: hf.Choice(name, [5, 0, 2]), [5, 0, 2]),
        (hf.Binary, [0, 1]),
    ]
    picked = [kinds[i] for i in rng.integers(len(kinds), size=4)]
    variables = [make(name) for (make, _), name in zip(picked, "abcd", strict=True)]
    sides = [" + ".join(f"{rng.integers(-3, 4)} * {name}" for name in "abcd") for _ in range(rng.integers(1, 4))]
    rules = [f"{side} {rng.choice(['==', '<=', '>', '>='])} {rng.integers(-3, 7)}" for side in sides]
    rules += [f"nonzero(a, b, c, d) <= {rng.integers(2, 5)}"]
    names = {"nonzero": lambda *values: np.count_nonzero(values)}
    code = compile(" and ".join(rules), "rules", "eval")
    every = itertools.product(*(values for _, values in picked))
    allowed = {row for row in every if eval(code, names, dict(zip("abcd", row, strict=True)))}
    with contextlib.nullcontext() if allowed else pytest.raises(hf.InputError, match="no design can meet"):
        assert set(map(tuple, made(space_of(variables, *rules), 8, seed))) <= allowed


def test_equalities_hold_to_the_last_digits_and_inequalities_and_zeros_exactly():
    variables = [hf.Real("a", -0.3, 0.7), hf.Real("b", 1e-3, 1, log=True), hf.Real("c", 0, 1, step=0.01, length=2)]
    variables += [hf.Real("d", 0, 1000)]
    space = space_of(variables, "a + b + sum(c) + d / 1000 == 1", "b <= 2 * c[0]", "nonzero(a, c, d) < 3")
    a, b, c, e, d = made(space, 200).T
    assert np.abs(a + b + c + e + d / 1000 - 1).max() < 1e-11
    assert (b <= 2 * c).all()
    assert np.count_nonzero([a, c, e, d], axis=0).max() == 2
    assert (c == c.round(2)).all()


def test_a_design_one_digit_past_an_inequality_is_moved_inside():
    space = space_of([hf.Real("a", 0, 1), hf.Real("b", 0, 1)], "a + b <= 1")
    assert 1 - 1e-12 < space.moved(np.array([[1 / 3, 2 / 3 + 1e-15]]))[1].sum() <= 1


@pytest.mark.parametrize("rules", [["sum(x) == 1"], ["sum(x) <= 1", "sum(x) >= 1"], ["0.9999 <= sum(x) <= 1"]])
def test_the_sample_of_a_mixture_is_uniform_and_its_corners_are_reached(rules):
    space = space_of([hf.Real("x", 0, 1, length=8)], *rules)
    for share in made(space, 500)[:500].T:
        assert stats.kstest(share, stats.beta(1, 7).cdf).pvalue > 1e-4
    assert (space.moved(np.eye(8))[1] == np.eye(8)).all()
    np.testing.assert_allclose(
        space.spread(np.full((2, 8), 0.7), np.random.default_rng(0), centre=True)[0], 1 / 8, 0.05
    )
    assert (space.moved(np.array([[0.2, 0.3] + [0] * 6]))[1][0, 2:] == 0).all()
    assert (made(space, 50)[50:] == 0).any()


def test_each_mixture_on_coarse_steps_is_drawn_about_as_often():
    x = made(space_of([hf.Real("x", 0, 1, step=0.25, length=3)], "sum(x) == 1"), 3000)[:3000]
    counts = np.unique(x, axis=0, return_counts=True)[1]
    assert len(counts) == 15
    assert counts.max() < 2 * counts.min()


def test_an_absent_variable_counts_as_zero_and_a_rule_on_absent_ones_holds():
    variables = [hf.Choice("kind", ["plain", "doped", "void"]), hf.Real("a", 0, 1, when={"kind": ["plain", "doped"]})]
    variables += [hf.Real("b", 0, 0.4), hf.Real("c", 0.1, 1, when={"kind": ["doped"]})]
    space = space_of(variables, "a + b + c == 1", "c >= 0.3")
    designs = space.designs(made(space, 60))
    assert {design.pop("kind") for design in designs} == {"plain", "doped"}
    assert all(sum(d.values()) == pytest.approx(1) and d.get("c", 1) >= 0.3 for d in designs)


def test_fixed_values_are_kept_while_the_others_meet_the_rules():
    space = space_of([hf.Real("x", 0, 1, length=4), hf.Choice("oven", ["old", "new"])], "sum(x)==1", "nonzero(x)<=2")
    x = made(fixed := space.fixing({"x[1]": 0.3, "oven": "new"}), 30)
    assert (x[:, [1, 4]] == [0.3, 1]).all()
    assert (np.sort(x[:, :4]) == [0, 0, 0.3, 0.7]).all()
    assert np.isnan(space.fixed).all()
    np.testing.assert_equal(fixed.fixed, [np.nan, 0.3, np.nan, np.nan, 0.75])
    for values, message in [
        ({"owen": "new"}, "did you mean 'oven'"),
        ({"oven": "hot"}, "fixed: 'oven' is 'hot'"),
        ({"x[0]": 2}, "from 0.0 to 1.0"),
        ({"x[0]": 0.3, "x[1]": 0.3}, r"with x\[0\] = 0.3, x\[1\] = 0.3 can meet .* together"),
    ]:
        with pytest.raises(hf.InputError, match=message):
            space.fixing(values)


def test_only_the_rules_that_conflict_are_named():
    with pytest.raises(hf.InputError, match=r"meet 'a \+ b == 1' and 'a >= 0.7' and 'b > 0.3' together"):
        space_of([hf.Real(name, 0, 1) for name in "abc"], "c <= a", "a + b == 1", "a >= 0.7", "c > 0.1", "b > 0.3")


def test_typed_designs_are_told_which_rules_they_break():
    space = space_of([hf.Real(name, 0, 1) for name in "abc"], "a + b + c == 1", "a * b < 0.2")
    x = np.array([[0.3333333] * 3, [0.5, 0.5, 0.05], [1.2, -0.2, 0]])
    assert space.broken(x) == [[], ["a + b + c == 1", "a * b < 0.2"], []]
    assert space.allows(x).tolist() == [True, False, False]


def test_real_settings_are_placed_between_the_steps_and_outside_the_box():
    variables = [hf.Real("t", 40, 80, step=5), hf.Real("c", 1, 100, log=True), hf.Catalogue("d", [1, 2, 8])]
    space = space_of([*variables, hf.Choice("k", [1, 3])])
    x = np.array([[45, 10, 2, 1], [47.5, 1000, 5, 3], [30, 0.1, 14, 1]])
    assert space.holds(x).tolist() == [True, False, False]
    np.testing.assert_allclose(
        space.locate(x)[:, :3], [[1.5 / 9, 0.5, 0.5], [2 / 9, 1.5, 2 / 3], [-1.5 / 9, -0.5, 7 / 6]]
    )
    for wrong in ([45, 10, 2, 2], [45, 0, 2, 1], [np.nan, 10, 2, 1]):
        with pytest.raises(hf.InputError, match=r"^x: .* must be"):
            space.locate(np.array([wrong]))


def test_all_of_a_definition_is_stored():
    definition = hf.Definition(
        [hf.Real("a", 0, 1), hf.Choice("k", ["u", "v"], descriptors={"v": [3, 4], "u": [1, 2], "w": [0, 0]})],
        [hf.Objective("pH", target=7), hf.Objective("cost")],
        [hf.Constraint("cost", upper=3)],
        rules=["a >= 0.1"],
        derived={"cost": "price * a"},
        candidates=np.array([[0.0, 0], [1 / 3, 1], [1 / 3, 1]]),
        per_batch=["k"],
    )
    stored = unpack_definition(json.loads(json.dumps(pack_definition(definition))))
    assert stored == definition
    assert stored.space.descriptors[1].tolist() == [[1, 2], [3, 4]]
    assert stored.space.candidates.tolist() == [[1 / 3, 0.75]]


@pytest.mark.parametrize(
    ("descriptors", "message"), [({"u": [1]}, "lack 'v'"), ([[1]], "each of its 2"), ([[1], [1, 2]], "the same number")]
)
def test_descriptors_must_fit_the_values(descriptors, message):
    with pytest.raises(hf.InputError, match=message):
        hf.Choice("k", ["u", "v"], descriptors=descriptors)


@pytest.mark.parametrize("kind", [hf.Permutation, hf.Subset, hf.Choice, hf.Catalogue])
@pytest.mark.parametrize("count", [10**9, 10**30])
def test_a_huge_list_of_values_is_refused_before_it_is_read(kind, count):
    with pytest.raises(hf.InputError, match="has more than"):
        kind("k", range(count))
