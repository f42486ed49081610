"""A pitch rule that learns which of its rules to use."""

from typing import Annotated

import attrs
import numpy as np

from harmonyframe import Context, Floats, Outcome, PitchAdjuster, Recall, Setting, Space, StrategyError
from harmonyframe.strategies.geometry.objective_space import advances
from harmonyframe.strategies.pitch.specialist import SpecialistPitch

_BUNDLE = 0.25


@attrs.frozen(kw_only=True)
class PortfolioPitch(PitchAdjuster):
    """Each harmony is moved by one of several rules, drawn in proportion to what each has lately earned.

    A harmony that enters the memory earns the root of its lead over the old first front or, while nothing is
    feasible, of the share by which it cut the least violation. A rule's credit is the decayed mean of its harmonies'
    earnings. Any pitch rules will do: each has its own state, and hears how its own harmonies fared. The history
    gets the shares under the topic "share". A specialist joins the rules if the problem has variables for it, with a
    weight of `emphasis` times the root of their share. Reference: Thierens (2005), probability matching.
    """

    rules: Annotated[tuple[PitchAdjuster, ...], Setting("The rules to choose among.", nonempty=True)]
    decay: Annotated[float, Setting("Share of the credit that outlasts an iteration.", least=0, most=1)] = 0.85
    exploration: Annotated[float, Setting("Share of harmonies split without regard to credit.", least=0, most=1)] = 0.3
    weights: Annotated[
        tuple[float, ...], Setting("A factor on each rule's share; 1 for those not listed.", least=0, most=1e6)
    ] = ()
    specialists: Annotated[tuple[SpecialistPitch, ...], Setting("Rules for some kinds of variable.")] = ()
    emphasis: Annotated[float, Setting("A specialist's weight if it suits all variables.", above=0, most=1e6)] = 10.0
    by_batch: Annotated[bool, Setting("Whether one rule makes a whole batch, which takes less time.")] = False

    def validate(self) -> None:
        if len(self.weights) > len(self.rules):
            raise ValueError(f"there are {len(self.weights)} weights for {len(self.rules)} rules; remove the surplus")
        if len(self.weights) == len(self.rules) and not any(self.weights):
            raise ValueError("every weight is 0, so no rule is left; raise one")

    def adjust(self, recall: Recall, context: Context) -> Floats:
        rules, weights = self._team(context.space)
        shares = self._shares(weights, context)
        if context.traces is not None:
            context.record("share", dict(zip(_labels(rules), shares, strict=True)))
        if self.by_batch:
            index = int(shares.cumsum()[:-1].searchsorted(context.rng.random(), side="right"))
            context.notes.set("choice", np.full(len(recall), index))
            return adjusted(rules[index], recall, context.child(str(index)))
        if len(rules) > len(self.rules):
            shares = _bundled(shares, context.rng)
        choice = shares.cumsum()[:-1].searchsorted(context.rng.random(len(recall)), side="right")
        context.notes.set("choice", choice)
        moved = np.empty(recall.values.shape)
        for index, rule in enumerate(rules):
            if len(rows := (choice == index).nonzero()[0]):
                moved[rows] = adjusted(rule, recall.take(rows), context.child(str(index)))
        return moved

    def learn(self, outcome: Outcome, context: Context) -> None:
        rules, _ = self._team(context.space)
        state, count = context.state, len(rules)
        choice = context.notes.get("choice", np.empty(0, dtype=np.intp))
        if self.exploration < 1:  # otherwise credit decides nothing
            made_by = choice[outcome.rows]
            earned = np.bincount(made_by, weights=np.sqrt(advances(outcome)), minlength=count)
            state.set("earned", self.decay * state.get("earned", np.zeros(count)) + earned)
            tried = np.bincount(made_by, minlength=count)
            state.set("tried", self.decay * state.get("tried", np.zeros(count)) + tried)
        for index, rule in enumerate(rules):
            if type(rule).learn is not PitchAdjuster.learn and len(rows := (choice == index).nonzero()[0]):
                rule.learn(outcome if len(rows) == len(choice) else outcome.within(rows), context.child(str(index)))

    def _team(self, space: Space) -> tuple[list[PitchAdjuster], Floats]:
        """The rules that work on this space, and their weights, which add up to 1."""
        rules, weights = list(self.rules), [*self.weights, *[1.0] * (len(self.rules) - len(self.weights))]
        for specialist in self.specialists:
            if suited := np.count_nonzero(specialist.columns(space)):
                rules.append(specialist)
                weights.append(self.emphasis * (suited / len(space)) ** 0.5)
        return rules, np.divide(weights, sum(weights))

    def _shares(self, weights: Floats, context: Context) -> Floats:
        nothing = np.zeros(len(weights))
        credit = weights * context.state.get("earned", nothing) / (context.state.get("tried", nothing) + 1)
        if (total := credit.sum()) < 1e-100:
            return weights
        shares: Floats = self.exploration * weights + (1 - self.exploration) * credit / total
        return shares


def _bundled(shares: Floats, rng: np.random.Generator) -> Floats:
    """About the same shares on average, but a small one is larger in some batches and absent from the others.

    A call of a rule takes much the same time for one harmony as for ten.
    """
    enough = min(_BUNDLE, shares.max())
    bundled: Floats = np.maximum(shares, enough) * (rng.random(len(shares)) * enough < shares)
    bundled /= bundled.sum()
    return bundled


def _labels(rules: list[PitchAdjuster]) -> list[str]:
    """The rules' class names, numbered where one comes more than once."""
    names = [type(rule).__name__ for rule in rules]
    return [f"{name} {names[:i].count(name) + 1}" if names.count(name) > 1 else name for i, name in enumerate(names)]


def adjusted(rule: PitchAdjuster, recall: Recall, context: Context) -> Floats:
    """The answer of a nested rule, checked here so that an error names that rule and not its wrapper."""
    moved = np.asarray(rule.adjust(recall, context))
    if moved.shape != recall.values.shape or moved.dtype.kind not in "fiub":
        raise StrategyError(
            f"{type(rule).__name__}.adjust returned {moved.dtype} of shape {moved.shape}; "
            f"return numbers of shape {recall.values.shape}, as recall.values has"
        )
    if not np.isfinite(moved).all():
        raise StrategyError(f"{type(rule).__name__}.adjust returned NaN or infinity; return finite values")
    return moved.astype(np.float64, copy=False)
