"""The moves for orders, subsets and discrete variables, against their plain definitions."""

import itertools

import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe import strategies
from harmonyframe.strategies.pitch.step_effects import StepEffects

MIXED = [hf.Real("speed", 0, 1), hf.Permutation("order", range(6)), hf.Subset("crew", range(5), size=2)]


def moved_by(rule, variables, count=400, rows=1):
    """The space, the memory's rows, and `count` moves of its first row."""
    rng, space = np.random.default_rng(1), hf.Space(variables)
    x = space.centre(rng.random((rows, len(space))))
    memory = hf.Harmonies(x=x, f=rng.random((rows, 2))).ranked(np.zeros(rows, dtype=np.intp))
    recall = hf.Recall(memory=memory, donors=np.zeros((count, len(space)), dtype=np.intp))
    return space, x, rule.adjust(recall, hf.Context(rng=rng, space=space))


def inserted(order, i, j):
    order.insert(j, order.pop(i))


def reversed_between(order, i, j):
    order[i : j + 1] = order[i : j + 1][::-1]


def exchanged(order, i, j):
    order[i], order[j] = order[j], order[i]


@pytest.mark.parametrize(
    ("rule", "move"),
    [
        (strategies.InsertionPitch(), inserted),
        (strategies.ReversalPitch(), reversed_between),
        (strategies.ExchangePitch(), exchanged),
    ],
)
def test_a_rule_makes_every_move_of_its_kind_and_no_other(rule, move):
    space, (start,), moved = moved_by(rule, MIXED[:2])
    before, expected = tuple(start[1:].argsort()), set()
    for i, j in itertools.permutations(range(6), 2):
        move(order := list(before), i, j)
        expected.add(tuple(order))
    assert set(map(tuple, moved[:, 1:].argsort(axis=1))) == expected - {before}
    assert (moved[:, 0] == start[0]).all()
    assert np.array_equal(space.centre(moved), moved)


@pytest.mark.parametrize("rule", [strategies.InsertionPitch(borrow=1), strategies.ReversalPitch(borrow=1)])
def test_a_borrowed_link_comes_from_another_row(rule):
    def links(keys):
        return set(map(frozenset, itertools.pairwise(keys.argsort())))

    _, (own, other), moved = moved_by(rule, [hf.Permutation("order", range(40))], rows=2)
    gained = [bool((links(keys) - links(own)) & links(other)) for keys in moved]
    assert np.mean(gained) > 0.45  # half the partners are the row itself; by chance it would be about 0.1


def test_an_exchange_moves_in_the_order_or_in_the_subset():
    _, (start,), moved = moved_by(strategies.ExchangePitch(), MIXED)
    in_order, in_subset = ((moved != start)[:, columns].sum(axis=1) for columns in (slice(1, 7), slice(7, 12)))
    assert set(zip(in_order, in_subset, strict=True)) == {(2, 0), (0, 2)}
    assert ((moved[:, 7:] > 0.5).sum(axis=1) == 2).all()


@pytest.mark.parametrize("rule", [strategies.SegmentPitch(), strategies.LearntStepPitch()])
def test_steps_leave_reals_and_orders_alone(rule):
    space, (start, *_), moved = moved_by(rule, [*MIXED, hf.Integer("plies", 0, 5, length=8)], rows=12)
    assert np.array_equal((moved != start).any(axis=0), rule.columns(space))
    assert not rule.columns(space)[:7].any()


def test_a_specialist_only_joins_where_it_has_variables():
    def team(variables):
        problem = hf.FunctionProblem(lambda design: (design["speed"], 1), variables=variables, objectives=2)
        return set(hf.optimize(problem, "adaptive", evaluations=150, seed=1, history=True).history[-1].traces["share"])

    assert team(MIXED[:2]) - team(MIXED[:1]) == {"InsertionPitch", "ReversalPitch", "ExchangePitch"}
    assert team(MIXED[::2]) - team(MIXED[:1]) == {"ExchangePitch", "LearntStepPitch"}


def test_the_effects_of_steps_are_learnt_from_moves_in_several_variables():
    rng, levels, unordered, state = np.random.default_rng(2), np.array([2, 5, 4]), np.array([0, 0, 1], bool), hf.State()
    table = rng.standard_normal((3, 5))
    for _ in range(100):
        old, new = rng.integers(levels, size=(2, 20, 3))
        changes = (table[range(3), new] - table[range(3), old]).sum(axis=1)
        StepEffects(levels, unordered, 1, state).learn(old, new, changes[None])
    columns, old, new = np.array([[0, 1, 1, 2, 2], [1, 0, 3, 0, 3], [0, 4, 2, 2, 1]])
    predicted = StepEffects(levels, unordered, 1, state).predict(columns, old, new)
    assert predicted[0] == pytest.approx(table[columns, new] - table[columns, old], abs=0.01)
