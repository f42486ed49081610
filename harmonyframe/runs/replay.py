"""Bringing a loop from its checkpoint up to its record, by the same calls that an earlier process made."""

from collections import deque
from pathlib import Path

import numpy as np

from harmonyframe.engine.loop import Loop
from harmonyframe.runs.campaign import Campaign
from harmonyframe.storage.evaluations import fitted
from harmonyframe.storage.journal import journalled
from harmonyframe.storage.record import Entry, joined


def replayed(campaign: Campaign, folder: Path) -> bool:
    """Tell the loop all that the record has beyond it. False if that does not fit, so that it must be rebuilt."""
    loop, late, others = campaign.loop, [], []
    for entry in campaign.record:
        if entry.kind == "done" and (new := (entry.numbers > loop.state.evaluations) | (entry.numbers == 0)).any():
            late.append(entry.where(new))
        elif entry.kind in ("waiting", "withdrawn"):
            others.append(entry)
    if any(entry.definition != loop.definition for entry in late):
        return False
    # First what was counted, then what an asynchronous run of format version 2 had taken, in its order.
    todo = deque(
        sorted(late, key=lambda e: (0, e.numbers[0]) if e.numbers[0] else (1, 0) if e.suggested else (2, e.ids[0]))
    )
    while todo and not campaign.held:
        if not _take_next(campaign, todo):
            return False
        if not todo and not campaign.held and loop.state.release == "1.0.0" and not loop.stop_reason:
            ids, x = loop.waiting()
            todo.extend(entry for entry in journalled(folder, loop.definition, ids, x) if entry.ids[0] in ids)
    _reach(loop, max((int(entry.ids.max()) for entry in others), default=0))
    for id in (id for entry in others if entry.kind == "withdrawn" for id in entry.ids.tolist()):
        if id in loop.out()[0]:
            loop.withdraw([id])
    out = dict(zip(loop.out()[0].tolist(), loop.out()[1], strict=True))
    waiting = fitted((entry for entry in others if entry.kind == "waiting"), loop.definition, "the record")
    return all(id in out and np.array_equal(out[id], x) for id, x in zip(waiting.ids.tolist(), waiting.x, strict=True))


def _take_next(campaign: Campaign, todo: deque[Entry]) -> bool:
    """Tell the loop of one call that was reported singly, or of all that belong to its batch."""
    loop = campaign.loop
    _reach(loop, todo[0].suggested or 0)
    if todo[0].ids[0] not in loop.waiting()[0]:
        _reach(loop, int(todo[0].ids[0]))
    (ids, x), parts = loop.waiting(), list[Entry]()
    while todo and todo[0].ids[0] in ids and not (parts and (parts[0].suggested or todo[0].suggested)):
        entry = todo.popleft()
        waits = np.logical_and.accumulate(np.isin(entry.ids, ids))
        parts.append(entry.where(waits))
        if not waits.all():  # rows that came from the table can span batches
            todo.appendleft(entry.where(~waits))
    if not parts:
        return False
    entry = joined(parts)._replace(definition=loop.definition)
    if not (todo or entry.suggested or len(entry.ids) == len(ids)):
        campaign.held = [entry]
        return True
    if len(parts) > 1:  # slow calls were recorded as they finished, and quick ones with their batch
        entry = entry.take((entry.numbers if entry.numbers.all() else entry.ids).argsort())
    whole = not entry.suggested and np.array_equal(entry.ids, ids) and not entry.answers.failed.all()
    campaign.take(entry, whole=whole, other_designs=not (whole and np.array_equal(entry.x, x)), patient=True)
    loop.pause = ""
    return True


def _reach(loop: Loop, id: int) -> None:
    if id > loop.suggested:
        loop.suggest(id - loop.suggested)
