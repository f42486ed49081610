"""Pitch rules that are written as a loop."""

import attrs
import numpy as np
import pytest
from scipy.optimize import minimize

import harmonyframe as hf
from harmonyframe.strategies import SequentialPitch
from harmonyframe.strategies.pitch import sequential

HEARD = []


@attrs.frozen(kw_only=True)
class Listening(SequentialPitch):
    """Asks for random batches of any size, and notes what comes back."""

    def steps(self, episode):
        for _ in range(6):
            x = episode.rng.random((episode.rng.integers(1, 9), 2))
            HEARD.append((x, (yield x)))


@attrs.frozen(kw_only=True)
class Simplex(SequentialPitch):
    def search(self, episode, evaluate):
        HEARD.append(episode.start)
        simplex(lambda x: evaluate(x).f[0, 0], episode.start)


@attrs.frozen(kw_only=True)
class Asking(SequentialPitch):
    requests: tuple[float, ...] = ()
    again: bool = False

    def steps(self, episode):
        for value in self.requests if not episode.number else ():
            x = np.full(2, value)
            HEARD.append((yield episode.repeat(x) if self.again else x).f[0, 0])


def simplex(function, start):
    minimize(function, start, method="Nelder-Mead", bounds=[(0, 1)] * 2, options={"maxfev": 30})


def bowl(x):
    return float((x[0] - 0.3) ** 2 + 3 * (x[1] - 0.6) ** 2)


def searching(pitch, evaluations=120, batch=4, **settings):
    HEARD.clear()
    problem = hf.FunctionProblem(bowl, bounds=[(0, 1)] * 2, objectives=1, **settings)
    return hf.Search(problem, hf.FRUGAL.changed(pitch=pitch, batch=batch), evaluations=evaluations, seed=1)


def finish(search, function=bowl):
    seen = []
    while not search.done:
        seen.extend(x := search.ask())
        search.tell([[function(row)] for row in x])
    return np.array(seen)


@pytest.mark.parametrize("seed", range(3))
def test_each_request_gets_its_own_answers_whatever_their_order(seed):
    rng, out = np.random.default_rng(seed), []
    search = searching(
        Listening(share=1), batch=int(rng.integers(2, 6)), repair=lambda x: np.array([round(x[0], 3), x[1]])
    )
    while out := out + list(search.suggest(int(rng.integers(1, 7)))):
        rng.shuffle(out)
        for _ in range(rng.integers(1, len(out) + 1)):
            x = np.array(list((trial := out.pop()).design.values()))
            search.report(trial.id, [np.nan if x[0] > 0.8 else bowl(x)])
    asked, answers = np.concatenate([x for x, _ in HEARD]), [answer for _, answer in HEARD]
    x, f = np.concatenate([a.x for a in answers]), np.concatenate([a.f[:, 0] for a in answers])
    assert len(HEARD) >= 6
    assert np.array_equal(failed := np.isnan(f), asked[:, 0].round(3) > 0.8)
    assert np.allclose(x[~failed], np.c_[asked[:, 0].round(3), asked[:, 1]][~failed], rtol=0, atol=1e-12)
    assert np.allclose(f[~failed], [bowl(row) for row in x[~failed]])


@pytest.mark.parametrize("rule", [Listening(), Simplex()])
def test_a_replayed_episode_goes_on_as_a_suspended_one(rule, tmp_path):
    def forgetting(x):
        sequential._RUNS.clear()
        return bowl(x)

    expected = finish(searching(rule))
    assert np.array_equal(finish(searching(rule), forgetting), expected)
    search = searching(rule)
    for _ in range(4):
        search.tell([[bowl(x)] for x in search.ask()])
    search.save(tmp_path / "saved")
    rest = finish(hf.Search.load(tmp_path / "saved", hf.FunctionProblem(bowl, bounds=[(0, 1)] * 2, objectives=1)))
    assert np.array_equal(rest, expected[-len(rest) :])


def test_a_wrapped_method_evaluates_what_it_would_alone_and_leaves_the_rest_of_each_batch():
    seen, alone = finish(searching(Simplex(), 140)), []
    simplex(lambda x: alone.append(x.copy()) or bowl(x), HEARD[0])
    assert all((seen == x).all(axis=1).any() for x in alone)
    assert len(np.unique(seen, axis=0)) == 140


@pytest.mark.parametrize(("again", "heard"), [(False, [1, 1]), (True, [1, 2])])
def test_a_design_is_evaluated_again_only_on_request(again, heard):
    calls = iter(range(1, 9))
    finish(searching(Asking(requests=(0.5, 0.5), again=again), 30), lambda x: next(calls) if (x == 0.5).all() else 9)
    assert heard == HEARD


def test_episodes_that_earn_nothing_become_rare():
    finish(searching(Listening(), 1_000, batch=20), lambda x: 1.0)
    assert sum(len(x) for x, _ in HEARD) < 150


def test_no_episode_starts_under_noise():
    finish(searching(Listening(), 30, noisy=True))
    assert not HEARD


def test_mistakes_name_the_rule():
    @attrs.frozen(kw_only=True)
    class Wide(SequentialPitch):
        def steps(self, episode):
            yield np.zeros(3)

    with pytest.raises(hf.StrategyError, match=r"Wide asked for shape \(1, 3\).*2 values"):
        finish(searching(Wide()))
    with pytest.raises(hf.StrategyError, match="neither `steps` nor `search`"):
        finish(searching(SequentialPitch()))
