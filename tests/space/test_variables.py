from collections import Counter

import attrs
import numpy as np
import pytest

import harmonyframe as hf

VARIABLES = [
    hf.Real("rate", 1e-6, 1, log=True),
    hf.Integer("teeth", -3, 9),
    hf.Catalogue("size", [2, 2.5, 10]),
    hf.Choice("metal", ["steel", "brass", "tin"]),
    hf.Binary("cooled"),
]
SPACE = hf.Definition(VARIABLES, [hf.Objective("cost")]).space
PITCH_RULES = [
    entry
    for entry in hf.load_registry([]).pitch_adjusters
    if all(f.default is not attrs.NOTHING for f in attrs.fields(entry.offer))
]


def cost(x):
    return (
        abs(np.log10(x["rate"]) + 3) + abs(x["teeth"] - 7) + abs(x["size"] - 2.5) + (x["metal"] != "tin") - x["cooled"]
    )


@pytest.mark.parametrize("entry", PITCH_RULES, ids=lambda entry: entry.name)
def test_every_pitch_rule_works_with_every_kind_of_variable(entry):
    algorithm = attrs.evolve(hf.MOHSG, size=20, hmcr=0.8, par=0.3, pitch=entry.offer())
    result = hf.optimize(
        hf.FunctionProblem(cost, variables=VARIABLES, objectives=1), algorithm, evaluations=1500, seed=1
    )
    best = result.designs[0]
    assert best == {"rate": pytest.approx(1e-3, rel=0.9), "teeth": 7, "size": 2.5, "metal": "tin", "cooled": True}
    assert [type(value) for value in best.values()] == [float, int, float, str, bool]


def test_a_vectorised_function_gets_typed_columns(small):
    def vectorised(x):
        assert [column.dtype.kind for column in x.values()] == ["f", "i", "f", "U", "b"]
        return cost(x)

    plain, fast = (
        hf.optimize(
            hf.FunctionProblem(f, variables=VARIABLES, objectives=1, vectorized=v), small, evaluations=90, seed=1
        )
        for f, v in ((cost, False), (vectorised, True))
    )
    assert plain.designs == fast.designs


def test_a_log_scale_is_uniform_in_the_exponent():
    rates = SPACE.decode(np.linspace(0, 1, 7)[:, None].repeat(5, axis=1))[:, 0]
    np.testing.assert_allclose(rates, 10.0 ** np.arange(-6, 1))


def test_a_small_step_moves_an_integer_to_its_neighbour_and_a_choice_anywhere():
    origin = SPACE.encode(SPACE.numbers([{"rate": 1, "teeth": 4, "size": 2, "metal": "steel", "cooled": False}] * 6000))
    designs = SPACE.designs(
        SPACE.decode(SPACE.snap(origin + np.array([0, 0.1 / 13, 0, 0.2 / 3, 0]), origin, np.random.default_rng(0)))
    )
    assert Counter(d["teeth"] for d in designs) == pytest.approx({4: 5400, 5: 600}, rel=0.2)
    assert Counter(d["metal"] for d in designs) == pytest.approx({"steel": 4800, "brass": 600, "tin": 600}, rel=0.2)
    assert {(d["size"], d["cooled"]) for d in designs} == {(2, False)}


@pytest.mark.parametrize(
    ("constraint", "feasible"),
    [
        (hf.Constraint("c"), [-2, -1, 0]),
        (hf.Constraint("c", lower=1), [1, 2, 3]),
        (hf.Constraint("c", lower=-1, upper=1), [-1, 0, 1]),
        (hf.Constraint("c", upper=-2, tolerance=1), [-2, -1]),
        (hf.Constraint("c", equals=2), [2]),
        (hf.Constraint("c", equals=2, tolerance=1), [1, 2, 3]),
    ],
)
def test_constraint_limits(constraint, feasible, small):
    problem = hf.FunctionProblem(
        lambda x: {"up": x["n"], "down": -x["n"], "c": x["n"]},
        variables=[hf.Integer("n", -2, 3)],
        objectives=["up", "down"],
        constraints=[constraint],
    )
    assert hf.optimize(problem, small, evaluations=50, seed=1, skip_repeats=True).g.ravel().tolist() == feasible


def test_warm_starts_are_evaluated_first_from_every_source(small, tmp_path):
    problem = hf.FunctionProblem(lambda x: (cost(x), x["rate"]), variables=VARIABLES, objectives=2)
    earlier = hf.optimize(problem, small, evaluations=200, seed=1, folder=tmp_path)
    frame = earlier.to_frame()
    for source in (earlier, earlier.x, earlier.designs, tmp_path, tmp_path / "front.csv", frame[frame.columns[::-1]]):
        first = hf.Search(problem, small, initial=source).ask()
        assert len(first) == 10
        np.testing.assert_allclose(first[: len(earlier)], earlier.x, rtol=1e-14)


def test_a_warm_start_larger_than_the_memory_is_evaluated_whole(line, small):
    x = np.linspace(0, 1, 25)[:, None]
    assert hf.optimize(line(), small, evaluations=25, initial=x, archive=True).archive.x.tolist() == x.tolist()


def test_equal_boxes_are_built_once_and_wrong_ones_are_still_refused():
    box = hf.Definition.box([(0, 1)], 2)
    assert hf.Definition.box(np.array([[0.0, 1.0]]), 2) is box
    assert hf.Definition.box([(0, 1)], 2, 1) != box
    for wrong in (True, [1]):
        with pytest.raises(hf.InputError, match="expected a finite number"):
            hf.Definition.box([(0, wrong)], 2)
