"""The language of rules and derived values."""

import math

import numpy as np
import pytest

import harmonyframe as hf

VARIABLES = [
    hf.Real("a", -5, 5),
    hf.Real("wall t", 1, 4),
    hf.Integer("lambda", 0, 9),
    hf.Real("x", 0, 9, length=3),
    hf.Choice("solvent", ["water", "oil"]),
    hf.Subset("sites", ["Oslo", "Rome"]),
    hf.Real("dose", 1, 2, when={"solvent": ["water"]}),
]
DESIGN = {"a": -2, "wall t": 3, "lambda": 7, "x": [1, 0, 4], "solvent": "oil", "sites": ["Rome"]}


def value_of(text, variables=VARIABLES, design=DESIGN):
    problem = hf.FunctionProblem(lambda _: {}, variables=variables, objectives=["f"], derived={"f": text})
    return problem.evaluate(problem.define().space.numbers([design]))[0, 0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("`wall t` / 2 + lambda % 4", 4.5),
        ("-a**2 + 2^3^2 + 2**-1", 508.5),
        ("1_000 * 1e-3 - .5", 0.5),
        ("sum(x) + mean(x, 3) + prod(2, `wall t`) + max(x) + min(x, a) + nonzero(x, a)", 18),
        ("x[0] + 10 * x[-1] + sum(x[1:] - x[:-1]) + `x[2]`", 48),
        ("sum([1, 2, 3] * sqrt(x))", 7),
        ("5 if solvent == 'water' else 6 if a > 0 else 7", 7),
        ('(solvent in ["oil", "water"]) + (lambda not in (6, 7)) + (not a < -3 < 0)', 2),
        ("(a < 0 or a > 1 and a > 2) + (0.1 + 0.2 == 0.3) + (0.1 + 0.2 > 0.3)", 2),
        ("sites['Rome'] + sum(sites) + dose + true", 3),
        ("hypot(3, 4) + degrees(atan2(1, 1)) + log(exp(2)) + log10(100) + cos(pi)", 53),
    ],
)
def test_what_expressions_mean(text, expected):
    assert value_of(text) == pytest.approx(expected)


def test_random_arithmetic_agrees_with_python():
    rng, variables = np.random.default_rng(0), [hf.Real(name, 0, 9) for name in "abc"]

    def text(depth):
        if not depth:
            return rng.choice(["a", "b", "c", "2", "0.7"])
        left, right = text(depth - 1), text(rng.integers(depth))
        forms = [*(f"{left} {sign} {right}" for sign in "+-*/"), f"({left})", f"-{left}", f"abs({left}) ** 2"]
        return rng.choice([*forms, f"max({left}, {right})", f"({left} if {right} > 1.234 else c)"])

    design = {"a": math.pi, "b": math.e, "c": 0.37}
    for expression in (text(4) for _ in range(200)):
        try:
            expected = eval(expression, {}, design)
        except ZeroDivisionError:
            continue
        assert value_of(expression, variables, design) == pytest.approx(expected), expression


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a + lamda <= 1", r"rules\[0\], character 5 .*did you mean 'lambda'"),
        ("a = 1", "character 3 .*write == to compare"),
        ("2a <= 1", r"character 2 .*write \* to multiply"),
        ("wall t <= 1", "did you mean 'wall t'"),
        ("`wall t <= 1", "close the quote"),
        ("(a <= 1", r"'\)' is missing"),
        ("a <=", "a value is missing"),
        ("", "a value is missing"),
        ("a + 1", "is no condition"),
        ("1 > 2", "never holds"),
        ("sqr(a) < 1", "did you mean 'sqrt'"),
        ("sqrt(a, a) < 1", "sqrt takes one value"),
        ("x[3] < 1", "no such item"),
        ("x[1:1] < 1", "no such item"),
        ("x[lambda] < 1", "plain number"),
        ("a[0] < 1", "has one value"),
        ("x < [1, 2]", "2 and 3 items"),
        ("solvent > 1", "'solvent' is no number"),
        ("solvent == 'watr'", "did you mean 'water'"),
        ("'wall t' < 2", "backticks"),
        ("f < 1", "make the rule a constraint"),
        ("a < 9**9**9", "finite"),
        ("a.real < 1", "expected an operator"),
        ("__import__('os') < 1", "is no function"),
        pytest.param("(" * 5000 + "a", "nested more than", id="deep"),
        pytest.param("a" + " / a" * 4000, "too large", id="long chain"),
        pytest.param("a + " * 9000, "characters; shorten", id="long"),
    ],
)
def test_a_mistake_is_named_with_its_place(text, message):
    with pytest.raises(hf.InputError, match=message):
        hf.LaboratoryProblem(variables=VARIABLES, objectives=["f"], rules=[text])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"derived": {"p": "q + 1", "q": "p"}}, "circle, p -> q -> p"),
        ({"derived": {"a": "1"}}, "names a variable"),
        ({"derived": {"f": "2 * x"}}, "has 3 values"),
        ({"derived": {"p": "1 +", "q": "sin("}}, r"(?s)derived\.p.*derived\.q"),
        ({"derived": {"p": "force * a"}, "rules": ["p < 1"]}, "'p' cannot stand in a rule: 'force' is an output"),
        ({"derived": {f"d{i}": f"d{i + 1} + 1" for i in range(300)}}, "list those first"),
        (
            {"derived": {"d0": "a"} | {f"d{i + 1}": f"d{i} + d{i}" for i in range(40)}, "rules": ["d40 < 1"]},
            "too large",
        ),
    ],
)
def test_mistakes_in_derived_values(settings, message):
    with pytest.raises(hf.InputError, match=message):
        hf.LaboratoryProblem(variables=VARIABLES, objectives=["f"], **settings)
