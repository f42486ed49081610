"""A pitch rule that spends arithmetic to save evaluations."""

from typing import Annotated

import attrs
import numpy as np

from harmonyframe import Context, Floats, Harmonies, Ints, Outcome, PitchAdjuster, RankedHarmonies, Recall, Setting
from harmonyframe.models import CubicRBF
from harmonyframe.numerics import LARGEST_SYSTEM, distinct_rows, squared_gaps
from harmonyframe.strategies.geometry.levels import discrete
from harmonyframe.strategies.geometry.objective_space import lead, overtaking
from harmonyframe.strategies.memory.scouting import UNCONSTRAINED
from harmonyframe.strategies.pitch.boundary import corrected
from harmonyframe.strategies.pitch.novelty import note_dropped, renewed, renewing
from harmonyframe.strategies.pitch.portfolio import adjusted

_GROUP = 25
"""How many new harmonies share a model."""

_MIDWAY = (0.1, 0.8)
"""The models pay most before this stretch of a run, in finding the front, and after it, in placing it exactly."""

_MODELLED_LIMITS = 64
_DECAY = 0.8
_MOSTLY = 0.8
_SLOW = 10
"""Leaps begin at so many times the pace at which the models would rest."""


@attrs.frozen(kw_only=True)
class ScreenedPitch(PitchAdjuster):
    """Ask another rule for several candidates for each harmony, and keep the one that a cheap model likes best.

    Harmonies from one part of the front share a model, fitted to the nearest evaluations. Candidates that it expects
    to be infeasible are first moved onto its boundary. Without constraints the models rest while the front hardly
    advances, since they then cost more time than they save evaluations. With constraints they go on, but then some
    harmonies leap, since a model never favours a valley that it has not seen: one variable is drawn afresh.
    """

    pitch: Annotated[PitchAdjuster, Setting("The rule that proposes.")]
    candidates: Annotated[int, Setting("Proposals for each harmony.", least=1, most=100)] = 6
    corrections: Annotated[int, Setting("Steps that move a candidate to the boundary.", least=0, most=100)] = 3
    remembered: Annotated[int, Setting("Recent evaluations kept for the models.", least=0, most=10_000)] = 200
    pace: Annotated[
        float,
        Setting(
            "The models rest while new harmonies overtake the front by less, in ranges. 0: never.", least=0, most=1
        ),
    ] = 0.00005
    leaps: Annotated[float, Setting("Share of harmonies that leap.", least=0, most=1)] = 0.0
    rest: Annotated[
        float, Setting("With constraints, the share of batches without models in mid-run.", least=0, most=1)
    ] = 0.0
    retries: Annotated[int, Setting("How often a repeat is moved on by random discrete steps.", least=0, most=100)] = 0
    most_discrete: Annotated[
        int | None, Setting("No models for more discrete variables, if they are most of the variables.", least=0)
    ] = None

    def adjust(self, recall: Recall, context: Context) -> Floats:
        x, renews = self._screened(recall, context), self.retries and renewing(context)
        context.notes.set("unvetted", 0 if renews else len(x))
        return renewed(x, recall.values, self.retries, context) if renews else x

    def _screened(self, recall: Recall, context: Context) -> Floats:
        count, pace, limited = len(recall), context.state.get("pace", 1.0), bool(recall.memory.g.size)
        slow, too_discrete = limited and pace < _SLOW * self.pace, self._too_discrete(context)
        midway = limited and _MIDWAY[0] < context.progress < _MIDWAY[1]
        rests = midway and (context.iteration * self.rest) % 1 < self.rest  # evenly spread over the batches
        if rests or too_discrete or (pace < self.pace and not limited):
            answer, chosen = adjusted(self.pitch, recall, context.child("pitch")).copy(), np.arange(count)
        else:
            answer, chosen = self._best_candidates(recall, context)
        if slow and self.leaps and not too_discrete:
            rows = np.flatnonzero(context.rng.random(count) < self.leaps)
            answer[rows], chosen[rows] = recall.values[rows], -1
            answer[rows, context.rng.integers(answer.shape[1], size=len(rows))] = context.rng.random(len(rows))
        context.notes.set("chosen", chosen)
        return answer

    def _best_candidates(self, recall: Recall, context: Context) -> tuple[Floats, Ints]:
        """One candidate for each harmony, and its row among all that the nested rule made."""
        count = len(recall)
        surplus = recall.take(np.repeat(np.arange(count), self.candidates))
        x = adjusted(self.pitch, surplus, context.child("pitch"))
        landed = context.space.snap(x.clip(0.0, 1.0), surplus.values, context.rng)
        better, merit = self._judge(recall, landed, context)
        merit[(better == surplus.values).all(axis=1)] = -np.inf
        chosen = merit.reshape(count, self.candidates).argmax(axis=1) + np.arange(count) * self.candidates
        for key, values in surplus.attached.items():
            recall.attach(key, values[chosen])
        # A value that is left as proposed is the algorithm's to repair.
        return np.where((context.space.levels > 0) | (better != landed), better, x)[chosen], chosen

    def learn(self, outcome: Outcome, context: Context) -> None:
        if self.retries and (count := context.notes.get("unvetted", 0)):
            note_dropped(count - len(outcome.rows), count, context)
        if self._too_discrete(context):
            return self.pitch.learn(outcome, context.child("pitch"))
        state, new = context.state, _table(outcome.new)
        state.set("recent", np.concatenate([new, state.get("recent", new[:0])])[: self.remembered])
        ahead = overtaking(outcome.new.f[outcome.survived], outcome.before)
        pace = ahead.clip(0.0, 0.1).sum() / max(1, len(new))
        state.set("pace", _DECAY * state.get("pace", 10 * self.pace) + (1 - _DECAY) * pace)
        chosen = context.notes.get("chosen", np.empty(0, dtype=np.intp))
        if (chosen < 0).any():  # the nested rule made no leap
            proposed = np.flatnonzero(chosen >= 0)
            outcome, chosen = outcome.within(proposed), chosen[proposed]
        return self.pitch.learn(attrs.evolve(outcome, rows=chosen[outcome.rows]), context.child("pitch"))

    def _too_discrete(self, context: Context) -> bool:
        space = context.space
        return self.most_discrete is not None and discrete(space) > max(self.most_discrete, _MOSTLY * len(space))

    def _judge(self, recall: Recall, candidates: Floats, context: Context) -> tuple[Floats, Floats]:
        """The candidates after their corrections, and the merit that the models expect of each."""
        memory, objectives = recall.memory, recall.memory.f.shape[1]
        x, y = _evidence(memory, context)
        # What a constraint handler lets pass as feasible is left alone.
        tolerated = float(memory.g[memory.violation == 0].max(initial=0.0))
        free = context.shared.get(UNCONSTRAINED, np.zeros(0, dtype=np.bool_))
        free = free if len(free) == len(memory) else np.zeros(len(memory), dtype=np.bool_)
        bound = ~free[recall.donors[:, 0]].repeat(self.candidates)
        candidates, forecast = candidates.copy(), np.empty((len(candidates), y.shape[1]))
        for group in _groups(memory.f[recall.donors[:, 0]], context.iteration):
            near = squared_gaps(recall.values[group], x).min(axis=0).argsort(kind="stable")[:LARGEST_SYSTEM]
            model = CubicRBF(x[near], y[near])
            rows = (group[:, None] * self.candidates + np.arange(self.candidates)).ravel()
            if y.shape[1] > objectives and len(held := rows[bound[rows]]):
                candidates[held] = corrected(candidates[held], model, objectives, tolerated, self.corrections, context)
            forecast[rows] = model.predict(candidates[rows])
        merit = lead(forecast[:, :objectives], memory)
        if y.shape[1] > objectives:
            worst = forecast[:, objectives:].max(axis=1)
            behind_all = merit.min() - 1 - worst.argsort(kind="stable").argsort()
            merit = np.where(bound & (worst > tolerated), behind_all, merit)
        return candidates, merit


def _table(harmonies: Harmonies) -> Floats:
    return np.concatenate([harmonies.x, harmonies.f, harmonies.g], axis=1)


def _evidence(memory: RankedHarmonies, context: Context) -> tuple[Floats, Floats]:
    """The distinct x of the memory and the recent evaluations; and their objectives, then the most broken limits."""
    known = _table(memory)
    known = np.concatenate([known, context.state.get("recent", known[:0])])
    variables, first_limit = memory.x.shape[1], known.shape[1] - memory.g.shape[1]
    known = known[distinct_rows(known[:, :variables])]
    if memory.g.shape[1] > _MODELLED_LIMITS:
        limits = np.argsort(-(known[:, first_limit:] > 0).sum(axis=0), kind="stable")[:_MODELLED_LIMITS]
        known = np.concatenate([known[:, :first_limit], known[:, first_limit + limits]], axis=1)
    return known[:, :variables], known[:, variables:]


def _groups(f: Floats, turn: int) -> list[Ints]:
    """The rows of `f`, in runs along one objective. The objectives take turns."""
    return np.array_split(f[:, turn % f.shape[1]].argsort(kind="stable"), -(-len(f) // _GROUP))
