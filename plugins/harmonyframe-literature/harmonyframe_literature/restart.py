"""Starting again when a search stalls. The memory decides when, and the rates then have whole harmonies drawn.

They share three numbers:

- `restarts`: how many there were. The memory writes it.
- `missing`: how many drawn harmonies the memory still waits for. The memory writes it.
- `made_after`: the number of restarts when a batch was made. The rate writes it, so that a late result is recognised.
"""

from typing import Annotated

import attrs
import numpy as np

import harmonyframe as hf
from harmonyframe.strategies import ParetoRanking, TruncatingMemory


@attrs.frozen(kw_only=True)
class RestartRate(hf.Schedule):
    """Another rate, which forgets what it has learnt at a restart, and is 0 until the memory is full again.

    Use it for `hmcr` with the memory `restart`, and also for `par` if that learns.
    """

    rate: Annotated[float | hf.Schedule, hf.Setting("The rate between restarts.", least=0, most=1)] = 0.95

    def value(self, progress: float) -> float:
        return self.rate.value(progress) if isinstance(self.rate, hf.Schedule) else self.rate

    def rate_for(self, recall: hf.Recall, context: hf.Context) -> float | hf.Floats:
        shared, inner = context.shared.child("restart"), context.child("rate")
        shared.set("made_after", shared.get("restarts", 0))
        if _refilling(context, inner):
            return 0.0
        return self.rate.rate_for(recall, inner) if isinstance(self.rate, hf.Schedule) else self.rate

    def learn(self, outcome: hf.Outcome, context: hf.Context) -> None:
        if isinstance(self.rate, hf.Schedule) and _teaches(context):
            self.rate.learn(outcome, context.child("rate"))


@attrs.frozen(kw_only=True)
class RestartPitch(hf.PitchAdjuster):
    """Another pitch rule, which forgets what it has learnt when the memory `restart` starts afresh."""

    rule: Annotated[hf.PitchAdjuster, hf.Setting("The rule between restarts.")]

    def adjust(self, recall: hf.Recall, context: hf.Context) -> hf.Floats:
        inner = context.child("rule")
        return recall.values if _refilling(context, inner) else self.rule.adjust(recall, inner)

    def learn(self, outcome: hf.Outcome, context: hf.Context) -> None:
        if _teaches(context):
            self.rule.learn(outcome, context.child("rule"))


@attrs.frozen(kw_only=True)
class RestartMemory(hf.Memory):
    """Another memory, which starts afresh when no new harmony has dominated one of its first front for a while.

    The best `size` harmonies of earlier starts stay in an archive: they count for the result, and donate nothing.
    It needs the rate `restart` for `hmcr`.
    """

    patience: Annotated[int, hf.Setting("Evaluations without progress before a restart.", least=1)] = 1000
    memory: Annotated[hf.Memory, hf.Setting("Who survives between restarts.")] = attrs.field(factory=TruncatingMemory)

    def select(
        self, pool: hf.Harmonies, size: int, ranking: hf.Ranking, crowding: hf.Crowding, context: hf.Context
    ) -> hf.Survivors:
        state, lineage = context.state, pool.lineage
        if len(lineage.children) and "made_after" not in context.shared.child("restart"):
            raise hf.InputError('the memory `restart` needs whole harmonies drawn; set hmcr = { name = "restart" }')
        held, everyone = state.get("held", 0), np.arange(len(pool))
        new, data = everyone[lineage.old :], {}
        if len(new) and not (len(lineage.children) and _late(context)):
            members = np.concatenate([everyone[:held], new])
            retired = everyone[held : lineage.old]
            shifted = attrs.evolve(lineage, old=held, children=lineage.children - (lineage.old - held))
            part = attrs.evolve(pool.take(members), lineage=shifted)
            choice = self.memory.select(part, size, ranking, crowding, context.child("memory"))
            rows, aside = members[choice.rows], members[choice.archive]
            for key, values in choice.data.items():
                data[key] = np.array(pool.data.get(key, np.full((len(pool), *np.shape(values)[1:]), np.nan)))
                data[key][members] = values
            state.set("front", choice.front)
            state.set("held", len(rows) + len(aside))
            self._restart_if_stalled(part, size, context)
        else:
            rows = everyone[: len(state.get("front", everyone))]
            aside, retired = everyone[len(rows) : held], everyone[max(held, len(rows)) :]
        if len(retired) > size:
            best = TruncatingMemory().select(pool.take(retired), size, ranking, crowding, context.child("archive"))
            retired = retired[best.rows]
        archive = np.concatenate([aside, retired])
        return hf.Survivors(rows=rows, front=state.get("front", everyone), archive=archive, data=data)

    def report(
        self, kept: hf.Harmonies, size: int, crowding: hf.Crowding, context: hf.Context
    ) -> tuple[hf.Ints, hf.Bools]:
        return self.memory.report(kept, size, crowding, context.child("memory"))

    def _restart_if_stalled(self, pool: hf.Harmonies, size: int, context: hf.Context) -> None:
        state, shared, old = context.state, context.shared.child("restart"), pool.lineage.old
        missing, new = shared.get("missing", 0), len(pool) - old
        stalled = 0 if missing or not old or _progressed(pool, context) else state.get("stalled", 0) + new
        state.set("stalled", stalled)
        shared.set("missing", max(missing - new, 0))
        if stalled >= self.patience:
            shared.set("restarts", shared.get("restarts", 0) + 1)
            shared.set("missing", size)
            state.set("held", 0)
            context.child("memory").state.clear()
        context.record("restart", {"restarts": shared.get("restarts", 0)})


def _refilling(context: hf.Context, inner: hf.Context) -> bool:
    """Whether this batch is drawn for a fresh memory. If so, the nested strategy forgets everything."""
    refilling = context.shared.child("restart").get("missing", 0) > 0
    context.state.set("refilling", refilling)
    if refilling:
        inner.state.clear()
    return refilling


def _teaches(context: hf.Context) -> bool:
    """Whether the nested strategy made this batch, and has forgotten nothing since."""
    return not context.state.get("refilling", False) and not _late(context)


def _late(context: hf.Context) -> bool:
    """Whether this batch was made before the latest restart."""
    shared = context.shared.child("restart")
    return shared.get("made_after", 0) < shared.get("restarts", 0)


def _progressed(pool: hf.Harmonies, context: hf.Context) -> bool:
    """Whether a new harmony has pushed an old one out of the first front."""
    old = np.arange(pool.lineage.old)
    before, after = ParetoRanking().fronts(pool.take(old), context), ParetoRanking().fronts(pool, context)
    return bool(after[old][before == 0].any())
