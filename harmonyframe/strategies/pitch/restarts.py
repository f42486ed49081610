"""A search within the search, which starts again when it stalls."""

from typing import Annotated

import attrs
import numpy as np

from harmonyframe import (
    Context,
    Crowding,
    Donors,
    Floats,
    Harmonies,
    Memory,
    Outcome,
    PitchAdjuster,
    RankedHarmonies,
    Ranking,
    Recall,
    Setting,
    State,
)
from harmonyframe.strategies.crowding.hypervolume import HypervolumePruning
from harmonyframe.strategies.donors import WholeHarmonyDonors
from harmonyframe.strategies.geometry.objective_space import lead
from harmonyframe.strategies.memory.truncating import TruncatingMemory
from harmonyframe.strategies.pitch.portfolio import adjusted
from harmonyframe.strategies.ranking.pareto import ParetoRanking

_PROGRESS = 1e-3
"""A lead over the front that is below this share of the memory's ranges is no progress."""


@attrs.frozen(kw_only=True)
class RestartPitch(PitchAdjuster):
    """Runs another rule on a memory of its own. When that stalls, the sampler fills a new and larger one.

    The algorithm's memory still sees every harmony, so a restart loses nothing. The history gets the size under the
    topic "restart".
    """

    pitch: Annotated[PitchAdjuster, Setting("The rule that moves the harmonies.")]
    size: Annotated[int, Setting("Harmonies in the first memory.", least=2, most=10_000)] = 20
    growth: Annotated[float, Setting("The factor on the size at each restart.", least=1, most=10)] = 2.0
    patience: Annotated[float, Setting("Tries without progress before a restart, over the size.", above=0)] = 20.0
    donors: Annotated[Donors, Setting("Which rows give their values.")] = WholeHarmonyDonors()
    memory: Annotated[Memory, Setting("Who survives.")] = TruncatingMemory()
    ranking: Annotated[Ranking, Setting("The front of each harmony.")] = ParetoRanking()
    crowding: Annotated[Crowding, Setting("Who stays when a front is cut.")] = HypervolumePruning()

    def adjust(self, recall: Recall, context: Context) -> Floats:
        run, size = context.state.get("restarts", 0), self._size(context)
        own = context.child("run")
        context.notes.set("restarts", run)
        context.notes.set("count", len(recall))
        context.record("restart", {"size": size})
        if own.state.get("tried", 0) < size or (memory := _load(own.state, recall.memory)) is None:
            return context.sample(len(recall))
        donors = self.donors.choose(memory, len(recall), own.child("donors"))
        own.notes.set("donors", donors)
        _save(own.notes, memory)
        x = adjusted(self.pitch, inner := Recall(memory=memory, donors=donors), own.child("pitch"))
        for key, values in inner.attached.items():
            recall.attach(key, values)
        return x

    def learn(self, outcome: Outcome, context: Context) -> None:
        if context.notes.get("restarts", 0) != (run := context.state.get("restarts", 0)):
            return
        own, new, size = context.child("run"), outcome.new, self._size(context)
        own.state.set("tried", tried := own.state.get("tried", 0) + context.notes.get("count", 0))
        old = _load(own.state, outcome.after)
        if not len(pool := new if old is None else old.join(new)):
            return
        choice = self.memory.select(pool, size, self.ranking, self.crowding, own.child("memory"))
        after = pool.take(choice.rows).ranked(choice.front - choice.front.min())
        _save(own.state, after)
        survived = np.zeros(len(pool), dtype=np.bool_)
        survived[choice.rows] = True
        survived = survived[len(pool) - len(new) :]
        if (before := _load(own.notes, outcome.after)) is not None:
            donors = own.notes.get("donors", outcome.donors)[outcome.rows]
            inner = attrs.evolve(outcome, survived=survived, before=before, after=after, donors=donors)
            self.pitch.learn(inner, own.child("pitch"))
            self.donors.learn(inner, own.child("donors"))
        if before is None or _has_advanced(new.take(survived.nonzero()[0]), before):
            own.state.set("advanced", tried)
        elif tried - own.state.get("advanced", 0) > self.patience * size:
            own.state.clear()
            context.state.set("restarts", run + 1)

    def _size(self, context: Context) -> int:
        return round(self.size * self.growth ** min(context.state.get("restarts", 0), 6))


def _has_advanced(new: Harmonies, before: RankedHarmonies) -> bool:
    if not len(new) or (least := before.violation.min()) > 0:
        return bool(len(new)) and bool(new.violation.min() < (1 - _PROGRESS) * least)
    return bool(((lead(new.f, before) > _PROGRESS) & (new.violation == 0)).any())


def _save(state: State, memory: RankedHarmonies) -> None:
    state.set("memory", np.column_stack([memory.x, memory.f, memory.g, memory.violation, memory.front]))
    for key, values in memory.data.items():
        state.child("data").set(key, values)


def _load(state: State, like: Harmonies) -> RankedHarmonies | None:
    if not len(table := state.get("memory", like.x[:0])):
        return None
    d, m = like.x.shape[1], like.f.shape[1]
    x, f, g, violation = table[:, :d].copy(), table[:, d : d + m], table[:, d + m : -2], table[:, -2]
    data = {key: state.child("data").get(key, x) for key in like.data if key in state.child("data")}
    return RankedHarmonies(x=x, f=f, g=g, violation=violation, front=table[:, -1].astype(np.intp), data=data)
