"""What the default picks."""

import attrs
import numpy as np
import pytest

import harmonyframe as hf
from harmonyframe.strategies import HelpedPitch, PortfolioPitch, Reflect

BOX = hf.Definition.box([(0, 1)] * 5, 2)


@pytest.mark.parametrize("evaluations", [1, 2, 5, 12])
def test_any_budget_works(line, evaluations):
    result = hf.optimize(line(), evaluations=evaluations, seed=1)
    assert (result.algorithm, len(result.f)) == ("frugal", evaluations)


def test_it_picks_by_the_budget():
    assert hf.AUTO.fitted(BOX, 100) == ("frugal", hf.FRUGAL)
    assert hf.AUTO.fitted(BOX, 500) == ("frugal", attrs.evolve(hf.FRUGAL, batch=10))
    assert hf.AUTO.fitted(BOX, 501)[0] == "adaptive"
    assert hf.AUTO.fitted(BOX, 10_000) == ("adaptive", hf.ADAPTIVE)


def test_it_leaves_the_models_out_where_they_do_not_pay():
    order = attrs.evolve(BOX, variables=[hf.Permutation("order", range(30))])
    for definition in (order, hf.Definition.box([(0, 1)] * 1000, 2)):
        name, algorithm = hf.AUTO.fitted(definition, 50)
        assert (name, algorithm.pitch, algorithm.sampler) == ("adaptive", hf.ADAPTIVE.pitch, hf.FRUGAL.sampler)


@pytest.mark.parametrize("evaluations", [50, 1_000, 10_000])
@pytest.mark.parametrize("change", [{"repair": Reflect()}, {"size": 20}, {"sampler": hf.ADAPTIVE.sampler}])
def test_a_change_applies_to_whatever_it_picks(evaluations, change):
    name, picked = hf.AUTO.fitted(BOX, evaluations)
    assert hf.AUTO.changed(**change).changed(par=0.5).fitted(BOX, evaluations) == (
        name,
        picked.changed(**change, par=0.5),
    )
    assert hf.AUTO.changed(batch_ratio=0.2).fitted(BOX, evaluations)[1].batch == 20
    assert repr(attrs.evolve(hf.AUTO, size=20)) == "hf.AUTO.changed(size=20)"


def test_a_rule_with_a_weight_of_zero_makes_nothing(line, small):
    pitch = PortfolioPitch(rules=(Marked(low=0.0), Marked(low=0.5)), weights=(0,))
    result = hf.optimize(line(), small.changed(pitch=pitch, hmcr=1.0, par=1.0), evaluations=60, history=True)
    assert {rule for step in result.history[1:] for rule in step.traces["heard"]} == {"0.5"}
    with pytest.raises(hf.InputError, match="every weight is 0"):
        attrs.evolve(pitch, weights=(0, 0))


def test_with_only_another_batch_it_still_picks():
    assert hf.AUTO.changed(batch=8).fitted(BOX, 50) == ("frugal", hf.FRUGAL.changed(batch=8))
    assert hf.AUTO.changed(batch=8).fitted(BOX, 10_000) == ("adaptive", hf.ADAPTIVE.changed(batch=8))
    assert repr(hf.AUTO.changed(batch=8)) == "hf.AUTO.changed(batch=8)"


def test_the_models_help_fades_by_small_steps():
    def modelled(evaluations):
        pitch = hf.AUTO.fitted(BOX, evaluations)[1].pitch
        return pitch.share * (1 - pitch.start) if isinstance(pitch, HelpedPitch) else float(pitch == hf.FRUGAL.pitch)

    shares = np.array([modelled(evaluations) for evaluations in range(100, 10_001, 100)])
    assert (shares[0], shares[-1]) == (1, 0)
    assert (np.abs(np.diff(shares) + 0.025) < 0.026).all()


@attrs.frozen(kw_only=True)
class Marked(hf.PitchAdjuster):
    """Makes values just above `low`, and checks that it hears of those alone."""

    low: float

    def adjust(self, recall, context):
        return self.low + context.rng.random(recall.values.shape) / 4

    def learn(self, outcome, context):
        assert (np.abs(outcome.new.x - self.low - 1 / 8) <= 1 / 8).all()
        context.record("heard", {str(self.low): len(outcome.rows)})


def test_a_helper_makes_its_share_from_its_start(line, small):
    pitch = HelpedPitch(pitch=Marked(low=0.0), helper=Marked(low=0.5), share=0.3, start=0.6)
    result = hf.optimize(line(), attrs.evolve(small, pitch=pitch, hmcr=1.0, par=1.0), evaluations=30, history=True)
    assert [step.traces["heard"] for step in result.history[1:]] == [{"0.0": 10}, {"0.0": 7, "0.5": 3}]
