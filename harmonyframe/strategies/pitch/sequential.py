"""Pitch rules that ask for evaluations one after another, as a local search does.

A run of such a rule is an *episode*. Its code is deterministic, so its start, its seed and the values that it was given
say all about it. Only those are kept in the state. After a resume or an error, the episode is replayed from them.
"""

import weakref
from collections.abc import Callable, Generator
from typing import Annotated, TypeAlias

import attrs
import numpy as np

from harmonyframe import (
    Bools,
    Context,
    Evidence,
    Floats,
    Harmonies,
    Outcome,
    PitchAdjuster,
    RankedHarmonies,
    Recall,
    Setting,
    Space,
    State,
    StrategyError,
)
from harmonyframe.strategies.geometry.objective_space import advances, ends
from harmonyframe.strategies.pitch.portfolio import PortfolioPitch, adjusted
from harmonyframe.strategies.pitch.single_variable import SingleVariablePitch

Steps: TypeAlias = Generator[Floats, Evidence, None]

_PATIENCE = 4
"""After so many episodes that added nothing to the front, the pause between two episodes has doubled."""

_GAIN, _LEAD = 1e-7, 0.02
"""What counts as adding to the front: this relative gain in one objective, or this lead over a front of several."""

_ASIDE = 0.05
"""At an end of the front, the weight of the other objectives."""

_VISITED = 50
"""So many designs that episodes started or ended at are kept, so that no other episode starts there."""


@attrs.define(kw_only=True, eq=False)
class Episode:
    """All that one run of a `SequentialPitch` may depend on, besides the rule's settings and the answers it gets.

    Attributes:
        start: (d,) the design to start from, in the unit box.
        weights: (m,) the weighted sum `f @ weights` is the value to lower. With one objective, the weight is 1.
        record: The lowest such value among the feasible harmonies when the episode began; infinite if there was none.
        number: How many episodes came before.
        space: The variables.
        rng: The only source of randomness.
    """

    start: Floats
    weights: Floats
    record: float
    number: int
    space: Space
    rng: np.random.Generator
    _repeated: bool = attrs.field(default=False, init=False)

    @property
    def real(self) -> Bools:
        """(d,) which columns of `start` are continuous, and not absent by a condition."""
        return np.asarray((self.space.levels == 0) & self.space.present(self.start[None])[0])

    def repeat(self, x: Floats) -> Floats:
        """`x`, marked as a request that is to be evaluated although it was before."""
        self._repeated = True
        return x


@attrs.frozen(kw_only=True)
class SequentialPitch(PitchAdjuster):
    """A rule that is written as a loop. Implement either `steps`, a generator, or `search`, a plain function.

    Its requests take the first rows of a batch, and `pitch` fills the others. After each episode it pauses, so that it
    uses at most `share` of the evaluations. The pause grows with every episode that adds nothing to the front, and
    doubles when an episode does not even improve on its start. On a noisy problem, no episode starts.
    """

    pitch: Annotated[PitchAdjuster, Setting("Makes the rest of each batch.")] = PortfolioPitch(
        rules=(SingleVariablePitch(),)
    )
    share: Annotated[float, Setting("The share of the evaluations while its episodes pay.", above=0, most=1)] = 0.5
    wait: Annotated[float, Setting("The progress at which the first episode starts.", least=0, most=1)] = 0.0

    def steps(self, episode: Episode) -> Steps:
        """Yield designs (n, d) or (d,) in the unit box, and get their `Evidence` back. Return to end the episode.

        A design that failed, or that the problem refused, comes back as NaN. `x` holds the designs after any repair.
        """
        answers: list[Evidence] = []

        def evaluate(x: Floats) -> Evidence:
            if (answer := next(earlier, None)) is None:
                raise _UnansweredError(np.array(x, dtype=np.float64))
            episode._repeated = False
            return answer

        seeded = episode.rng.bit_generator.state
        while True:
            earlier, episode.rng.bit_generator.state = iter(answers), seeded
            try:
                return self.search(episode, evaluate)
            except _UnansweredError as unanswered:
                request = unanswered.args[0]
            answers.append((yield request))

    def search(self, episode: Episode, evaluate: Callable[[Floats], Evidence]) -> None:
        """As `steps`, for code that calls a function, such as `scipy.optimize.minimize`.

        It is run again from the top for each new answer, so limit an episode to some hundred calls of `evaluate`.
        """
        raise StrategyError(f"{type(self).__name__} has neither `steps` nor `search`; implement one of them")

    def restart(self, memory: RankedHarmonies, context: Context) -> Floats:
        """(d,) where an episode starts when the best design has had one: by default, at a new sample."""
        return context.sample(1)[0]  # type: ignore[no-any-return]

    def adjust(self, recall: Recall, context: Context) -> Floats:
        own, x, first = context.state.child("episode"), recall.values[:0], 0
        if "cursor" not in own and self._is_due(context):
            self._begin(recall.memory, context)
        if (run := self._running(recall.memory, context)) is not None:
            first = own.get("handed", 0)
            x = run.request[first - run.answered :][: len(recall)]
            own.set("handed", first + len(x))
            if run.episode._repeated:
                context.repeat(x)
        context.notes.child("episode").set("first", first)
        context.notes.set("asked", x)
        context.notes.set("count", len(recall))
        if len(x) == len(recall):
            return x
        rest = recall.take(np.arange(len(x), len(recall))) if len(x) else recall
        return np.concatenate([x, adjusted(self.pitch, rest, context.child("pitch"))])

    def learn(self, outcome: Outcome, context: Context) -> None:
        asked, count = context.notes.get("asked", outcome.new.x[:0]), context.notes.get("count", 0)
        if len(asked):
            _note_answers(asked, outcome, context)
        if len(asked) < count:
            rest = outcome.within(np.arange(len(asked), count)) if len(asked) else outcome
            self.pitch.learn(rest, context.child("pitch"))

    def _is_due(self, context: Context) -> bool:
        waited = context.progress >= self.wait and context.evaluations >= context.state.get("due", 0.0)
        return waited and not context.noisy

    def _begin(self, memory: RankedHarmonies, context: Context) -> None:
        """With several objectives, the episodes take turns: one at each end of the front, then two restarts."""
        state, own, objectives = context.state, context.state.child("episode"), memory.f.shape[1]
        end, weights = state.get("episodes", 0) % (objectives + 2 if objectives > 1 else 1), np.ones(objectives)
        best = memory.x[ends(memory)[end % objectives]]
        fresh = end < objectives and not (visited(context) == best).all(axis=1).any()
        if objectives > 1:
            spans = np.ptp(memory.f / 2, axis=0)
            weights[np.arange(objectives) != end] = _ASIDE if fresh else 1.0
            weights /= np.where(spans > 1e-100, spans, 1.0)
        own.set("start", best if fresh else self.restart(memory, context))
        own.set("record", (memory.f[memory.violation == 0].clip(-1e100, 1e100) @ weights).min(initial=np.inf))
        own.set("weights", weights)
        own.set("seed", context.rng.integers(2**62))
        own.set("began", context.evaluations)
        own.set("cursor", [0])

    def _running(self, memory: RankedHarmonies, context: Context) -> "_Run | None":
        """The episode, advanced to its first request that is not fully answered. None if there is none."""
        own = context.state.child("episode")
        if not len(cursor := own.get("cursor", np.empty(0, dtype=np.intp))):
            return None
        if (cached := _RUNS.pop(id(cursor), None)) is not None:
            run = cached[1]
        else:
            episode = Episode(
                start=own.get("start", memory.x[0]),
                weights=own.get("weights", memory.f[0]),
                record=own.get("record", np.inf),
                number=context.state.get("episodes", 0),
                space=context.space,
                rng=np.random.default_rng(own.get("seed", 0)),
            )
            run = _Run(self, episode)
        received = own.get("received", 0)
        run.advance(own, received if received == own.get("handed", 0) else int(cursor[0]))
        if not len(run.request) and received == own.get("handed", 0):
            self._end(run, memory, context)
            return None
        own.set("cursor", [run.answered])
        key = id(cursor := own.get("cursor", cursor))
        _RUNS[key] = weakref.ref(cursor, lambda _: _RUNS.pop(key, None)), run
        return run

    def _end(self, run: "_Run", memory: RankedHarmonies, context: Context) -> None:
        state, own, objectives = context.state, context.state.child("episode"), memory.f.shape[1]
        values = own.get("values", np.empty((0, objectives)))
        cost, violation = values[:, :objectives] @ run.episode.weights, values[:, objectives:].clip(min=0).sum(axis=1)
        stuck = not len(values) or not ((cost < cost[0]) | (violation < violation[0])).any()
        paid = own.get("paid", 0) > 0
        state.set("misses", misses := 0 if paid else state.get("misses", 0) + 1)
        state.set("stuck", times := min(60, state.get("stuck", 0) + 1) if stuck else 0)
        budget = max(1, len(values)) / self.share * (1 + misses / _PATIENCE) * 2.0**times
        state.set("due", own.get("began", 0) + budget)
        found = memory.x[ends(memory)] if paid else memory.x[:0]
        state.set("visited", np.vstack([run.episode.start, found, visited(context)])[:_VISITED])
        state.set("episodes", run.episode.number + 1)
        own.clear()


def visited(context: Context) -> Floats:
    """(n, d) the latest designs that episodes started from, or left as the best."""
    return context.state.get("visited", np.empty((0, len(context.space))))


class _UnansweredError(BaseException):
    """Stops a `search` at its first request that has no answer yet, also through a library's `except Exception`."""


class _Run:
    """A suspended episode.

    Attributes:
        answered: How many designs it has had answers for.
        request: (n, d) those that it waits for; none when it has ended.
    """

    def __init__(self, rule: SequentialPitch, episode: Episode) -> None:
        self.episode, self.answered, self._name = episode, 0, type(rule).__name__
        self._steps = rule.steps(episode)
        self.request = self._checked(next(self._steps, None))

    def advance(self, own: State, complete: int) -> None:
        """Answer every request that lies within the first `complete` designs."""
        while len(self.request) and (stop := self.answered + len(self.request)) <= complete:
            x, moved = self.request.copy(), own.get("moved", np.empty((0, 3)))
            if len(moved):
                row, column, value = moved[(moved[:, 0] >= self.answered) & (moved[:, 0] < stop)].T
                x[row.astype(np.intp) - self.answered, column.astype(np.intp)] = value
            values, objectives = own.get("values", x)[self.answered : stop].copy(), len(self.episode.weights)
            self.answered, self.episode._repeated = stop, False
            try:
                request = self._steps.send(Evidence(x=x, f=values[:, :objectives], g=values[:, objectives:]))
            except StopIteration:
                request = None
            self.request = self._checked(request)

    def _checked(self, request: Floats | None) -> Floats:
        width = len(self.episode.start)
        x = np.empty((0, width)) if request is None else np.array(request, dtype=np.float64, ndmin=2)
        if x.shape[1:] != (width,) or (request is not None and not len(x)):
            raise StrategyError(f"{self._name} asked for shape {x.shape}; ask for one or more rows of {width} values")
        return x.clip(0.0, 1.0) if np.isfinite(x).all() else x[:0]  # a method that was fed NaN has broken down


_RUNS: dict[int, tuple[object, _Run]] = {}
"""Saves the replay. A run is kept under the id of the cursor that it left in the state, while that array lives."""


def _note_answers(asked: Floats, outcome: Outcome, context: Context) -> None:
    """Keep the values of the designs `asked`, and where the designs that were evaluated differ from them."""
    own, first, new = context.state.child("episode"), context.notes.child("episode").get("first", 0), outcome.new
    rows = outcome.rows[: outcome.rows.searchsorted(len(asked))]
    width = new.f.shape[1] + new.g.shape[1]
    values, earlier = np.full((own.get("handed", 0), width), np.nan), own.get("values", np.empty((0, width)))
    values[: len(earlier)] = earlier
    values[first + rows] = np.concatenate([new.f, new.g], axis=1)[: len(rows)]
    if len(rows) < len(asked):  # the engine drops repeats, so look for their values
        for row in np.setdiff1d(np.arange(len(asked)), rows):
            values[first + row] = _recalled(asked[row], (outcome.after, outcome.before, context.recent), width)
    if (differs := new.x[: len(rows)] != asked[rows]).any():
        at, column = differs.nonzero()
        moved = np.column_stack([first + rows[at], column, new.x[at, column]])
        own.set("moved", np.concatenate([own.get("moved", moved[:0]), moved]))
    own.set("values", values)
    own.set("received", own.get("received", 0) + len(asked))
    if "paid" not in own and outcome.survived[: len(rows)].any() and _pays(outcome, len(rows), own):
        own.set("paid", 1)


def _recalled(x: Floats, sources: tuple[Harmonies | Evidence, ...], width: int) -> Floats:
    for known in sources:
        if len(same := (known.x == x).all(axis=1).nonzero()[0]):
            return np.concatenate([known.f[same[0]], known.g[same[0]]])
    return np.full(width, np.nan)


def _pays(outcome: Outcome, count: int, own: State) -> bool:
    """Whether one of the first `count` new harmonies is beyond the front, by more than a last digit."""
    new, ahead = outcome.new, advances(outcome)[:count]
    if new.f.shape[1] > 1:
        return bool(ahead.max() > _LEAD)
    record = own.get("record", np.inf)
    return bool(((ahead > 0) & (record == np.inf or new.f[:count, 0] < record - _GAIN * abs(record))).any())
