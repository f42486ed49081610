"""A `SearchState` as the plain tree that a checkpoint holds, and back."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harmonyframe.core.arrays import locked
from harmonyframe.core.definition import Definition
from harmonyframe.core.harmonies import Evidence, Harmonies, RankedHarmonies
from harmonyframe.engine.batch import Arrival, Batch, Designs, Fate, Improvisation
from harmonyframe.engine.evaluated import Evaluated
from harmonyframe.engine.gate import DIGEST_BYTES
from harmonyframe.engine.search_state import SearchState, no_evidence
from harmonyframe.storage import trees

_Tree = dict[str, Any]
_AS_THEY_ARE = (
    "generator",
    "release",
    "picked",
    "first_sample",
    "issued",
    "evaluations",
    "failed",
    "iteration",
    "progress",
    "stop_reason",
)


def pack_state(at: SearchState) -> _Tree:
    """Numbers, text and arrays only."""
    return {name: getattr(at, name) for name in _AS_THEY_ARE} | {
        "batches": [_pack_batch(batch, at) for batch in at.batches],
        "recent": dict(vars(at.recent)),
        "noisy": at.noisy,
        "kept": _pack_evaluated(at.kept),
        "archive": [_pack_evaluated(part) for part in at.archive],
        "memory": None if at.memory is None else _pack_memory(at.memory),
        "states": list(at.states.items()),
        "history": trees.pack_history(at.history),
        "failures": trees.pack_failures(at.failures),
        "seen": _pack_digests(at.seen),
        "known": _pack_digests(sorted(at.known)),
        "warned": list(at.warned),
        "carried": sorted(at.carried),
        "learnt": sorted(at.learnt),
    }


def unpack_state(tree: _Tree, definition: Definition) -> SearchState:
    """The inverse of `pack_state`. Parts that do not fit `definition` or each other raise `ValueError`."""
    parts = tree["archive"] if isinstance(tree["archive"], list) else [tree["archive"]]  # one, before version 3
    at = SearchState(
        **{name: tree[name] for name in _AS_THEY_ARE},
        recent=Evidence(**{"measured": tree["recent"]["f"] * definition.signs} | tree["recent"]),
        noisy=tree.get("noisy", False),
        kept=_unpack_evaluated(tree["kept"]),
        archive=tuple(part for part in map(_unpack_evaluated, parts) if part is not None),
        memory=None if tree["memory"] is None else _unpack_memory(tree["memory"]),
        states={key: locked(value) for key, value in tree["states"]},
        history=trees.unpack_history(tree["history"]),
        failures=trees.unpack_failures(tree["failures"]),
        seen=dict.fromkeys(row.tobytes() for row in tree["seen"]),
        known=frozenset(row.tobytes() for row in tree["known"]),
        warned=tuple(tree["warned"]),
        carried=frozenset(tree["carried"]),
        learnt=frozenset(tree["learnt"]),
    )
    at.batches = tuple(_unpack_batch(batch, at) for batch in tree["batches"])
    blank = no_evidence(definition)
    widths = [array.shape[1] for array in (blank.x, blank.f, blank.g)]
    for rows in (at.memory, at.kept and at.kept.harmonies, at.recent, *(part.harmonies for part in at.archive)):
        if rows and [a.shape for a in (rows.x, rows.f, rows.g)] != [(len(rows), w) for w in widths]:
            raise ValueError("the harmonies do not have the problem's shape")
    for batch in at.batches:
        made = len(batch) if batch.source is None else len(batch.source.rows)
        if {batch.designs.unit.shape, batch.designs.x.shape} != {(made, widths[0])}:
            raise ValueError("the next batch does not have the problem's shape")
    if min(at.evaluations, at.failed, at.iteration, at.progress) < 0:
        raise ValueError("the counts contradict each other")
    return at


def from_version_1(tree: _Tree, definition: Definition, size: int) -> _Tree:
    """A state of format version 1, which had one pending batch, as one of version 2. `size` is the algorithm's."""
    unit, rows, blank = tree["pending"], tree["pending_rows"], no_evidence(definition)
    donors = np.zeros((len(rows), len(definition.space)), dtype=np.intp)  # no strategy of that release could ask
    source = {"memory": None, "rows": rows, "donors": donors, "origins": donors.astype(np.int8)}
    batch = {
        "first": tree["evaluations"] + 1,
        "designs": [unit, definition.space.decode(unit), False],
        "source": source if len(rows) else None,
        "notes": [(key, None) for key, _ in tree["states"]],
        "stated": None,
        "traces": tree["traces"],
        "handed": 0,
        "waiting": np.arange(len(unit)),
        "arrived": [],
        "fates": [],
    }
    return tree | {
        "release": "1.0.0",
        "picked": "",
        "first_sample": size,
        "issued": tree["evaluations"] + len(unit),
        "batches": [batch] if len(unit) else [],
        "recent": {"x": blank.x, "f": blank.f, "g": blank.g},
        "known": [],
        "warned": [],
        "carried": [],
        "learnt": [],
    }


def _pack_batch(batch: Batch, at: SearchState) -> _Tree:
    """A memory or a note that is the state's own is None."""
    source = batch.source
    return {
        "first": batch.first,
        "designs": list(batch.designs),
        "source": source
        and source._asdict()
        | {"memory": None if source.memory is at.memory else _pack_memory(source.memory)}
        | {"data": list(source.data.items())},
        "notes": [(key, None if at.states.get(key) is value else value) for key, value in batch.guessed.items()],
        "stated": list(batch.notes.items()),
        "traces": batch.traces,
        "handed": batch.handed,
        "waiting": batch.waiting,
        "arrived": [
            (place, a.f.tolist(), a.g.tolist(), dict(a.extras), a.errors, a.absent)
            for place, a in batch.arrived.items()
        ],
        "fates": [(fate.places, _pack_harmonies(fate.new), fate.survived) for fate in batch.fates],
    }


def _unpack_batch(tree: _Tree, at: SearchState) -> Batch:
    if (source := tree["source"]) is not None:
        memory = at.memory if source["memory"] is None else _unpack_memory(source["memory"])
        if memory is None:
            raise ValueError("a batch was made from no memory")
        rows, donors, origins = (locked(source[key]) for key in ("rows", "donors", "origins"))
        source = Improvisation(memory, rows, donors, origins, dict(source.get("data", ())))
    guessed = {key: at.states[key] if value is None else locked(value) for key, value in tree["notes"]}
    return Batch(
        first=tree["first"],
        designs=Designs(*tree["designs"]),
        source=source,
        notes=guessed if tree.get("stated") is None else {key: locked(value) for key, value in tree["stated"]},
        guessed=guessed,
        traces=tree["traces"],
        handed=tree["handed"],
        waiting=tree["waiting"],
        arrived={place: Arrival(np.array(f), np.array(g), *rest) for place, f, g, *rest in tree["arrived"]},
        fates=tuple(Fate(places, _unpack_harmonies(new), survived) for places, new, survived in tree["fates"]),
    )


def _pack_digests(digests: Iterable[bytes]) -> NDArray[np.uint8]:
    return np.frombuffer(b"".join(digests), dtype=np.uint8).reshape(-1, DIGEST_BYTES)


def _pack_harmonies(harmonies: Harmonies) -> _Tree:
    return {
        "x": harmonies.x,
        "f": harmonies.f,
        "margins": harmonies.g,
        "violation": harmonies.violation,
        "data": list(harmonies.data.items()),
    }


def _unpack_harmonies(tree: Mapping[str, Any]) -> Harmonies:
    return Harmonies(
        x=tree["x"], f=tree["f"], g=tree["margins"], violation=tree["violation"], data=dict(tree.get("data", ()))
    )


def _pack_memory(memory: RankedHarmonies) -> _Tree:
    return _pack_harmonies(memory) | {"front": memory.front}


def _unpack_memory(tree: _Tree) -> RankedHarmonies:
    return _unpack_harmonies(tree).ranked(tree["front"])


def _pack_evaluated(evaluated: Evaluated | None) -> _Tree | None:
    if evaluated is None:
        return None
    extras = None if evaluated.extras is None else [dict(row or {}) for row in evaluated.extras]
    users = {"g": evaluated.g, "exact": evaluated.exact, "extras": extras, "measured": evaluated.measured}
    return _pack_harmonies(evaluated.harmonies) | users


def _unpack_evaluated(tree: _Tree | None) -> Evaluated | None:
    if tree is None:
        return None
    extras = None if tree.get("extras") is None else np.fromiter(tree["extras"], object, len(tree["g"]))
    return Evaluated(_unpack_harmonies(tree), tree["g"], tree.get("exact"), extras, tree.get("measured"))
