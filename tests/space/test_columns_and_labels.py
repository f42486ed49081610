"""What a column knows of its whole, and how listed values are told apart in files and messages."""

import copy
import pickle

import attrs
import pytest

import harmonyframe as hf


def definition(*variables):
    return hf.Definition(variables, [hf.Objective("f")], [hf.Constraint("g", length=2)])


@pytest.mark.parametrize(
    "part",
    [
        hf.Real("a", 1, 2, log=True),
        hf.Integer("a", 0, 4, step=2, when={"b": [True]}),
        hf.Catalogue("a", [1, 2]),
        hf.Choice("a", ["x", "y"], length=2),
        hf.Binary("a"),
        hf.Subset("a", [1, 2], size=1),
        hf.Constraint("a", upper=1),
    ],
    ids=repr,
)
def test_a_part_is_made_again_from_its_fields(part):
    assert type(part)(**attrs.asdict(part)) == part


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda part: pickle.loads(pickle.dumps(part))])
def test_copies_of_columns_still_make_their_whole(clone):
    first = definition(hf.Permutation("p", ["a", "b"]), hf.Subset("s", [1, 2, 3], size=2), hf.Binary("b", length=2))
    again = hf.Definition([*map(clone, first.variables)], first.objectives, [*map(clone, first.constraints)])
    assert again == first == clone(first)
    assert hash(again) == hash(first)
    assert (again.space.orders, again.space.subsets) == ((slice(0, 2),), (slice(2, 5),))
    assert again.outputs["g"] == slice(1, 3)


def test_definitions_with_the_same_columns_can_differ():
    assert definition(hf.Subset("s", [1, 2, 3], size=2)) != definition(hf.Subset("s", [1, 2, 3], size=1))
    assert definition(hf.Permutation("p", [1, 2])) != definition(hf.Catalogue("p", [1, 2], length=2))


@pytest.mark.parametrize("values", [[1, "1"], [True, "True"], [None, "None"]], ids=repr)
def test_values_that_print_alike_come_back_from_a_file(values, tmp_path, small):
    def model(x):
        return x["z"] + values.index(x["t"]), -x["z"] - values.index(x["t"])

    problem = hf.FunctionProblem(model, variables=[hf.Choice("t", values), hf.Real("z", 0, 1)], objectives=2)
    hf.optimize(problem, small, evaluations=40, seed=1, folder=tmp_path / "run")
    result = hf.optimize(problem, small, evaluations=40, seed=2, known=tmp_path / "run" / "evaluations.csv")
    assert [list(model(design)) for design in result.designs] == result.f.tolist()


def test_messages_name_what_to_write():
    with pytest.raises(hf.InputError, match=r"lists False twice \(it equals 0\)"):
        hf.Choice("t", [0, False])
    with pytest.raises(hf.InputError, match=r"'s' has several values; name one of them, such as 's\[Oslo\]'"):
        definition(hf.Subset("s", ["Oslo", "Rome"]), hf.Binary("b", when={"s": ["Oslo"]}))
    with pytest.raises(hf.InputError, match=r"\['object #1', 'object #2'\]: the listed object itself, or its label"):
        definition(hf.Choice("t", [object(), object()])).space.numbers([{"t": object()}])


def test_a_wrong_repair_is_shown_with_the_design_that_it_got():
    problem = hf.FunctionProblem(
        lambda x: 0, variables=[hf.Integer("n", 0, 4)], objectives=1, repair=lambda x: {"n": x["n"] / 2}
    )
    with pytest.raises(hf.InputError, match=r"returned: 'n' is 1.5; .* It was given \{'n': 3\}"):
        problem.repaired(problem.define().space.numbers([{"n": 2}, {"n": 3}]))
