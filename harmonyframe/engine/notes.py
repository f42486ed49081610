"""Guesses which state belongs to a batch, for plugins that were written before there was `Context.notes`.

Such a strategy writes into its state what it did for a batch, and reads that when the batch is back. Later batches
overwrite it, so each batch keeps its own values, and they are restored when it returns. A key that carries over from
batch to batch is not restored. It is one that is read and then written while batches are made, and is also written
when they return.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypeVar

from numpy.typing import NDArray

from harmonyframe.engine.search_state import SearchState

Notes: TypeAlias = Mapping[str, NDArray[Any]]

_Answer = TypeVar("_Answer")


class _Watched(dict[str, NDArray[Any]]):
    """States that know which keys were read before they were written."""

    def __init__(self, states: Notes) -> None:
        super().__init__(states)
        self.before = states
        self.read: set[str] = set()

    def get(self, key: str, default: Any = None) -> Any:
        if (value := super().get(key)) is self.before.get(key):
            self.read.add(key)
        return default if value is None else value


def taking_notes(at: SearchState, stated: Notes, making: Callable[[], _Answer]) -> tuple[_Answer, Notes]:
    """The answer of `making`, and the states that it wrote, apart from those of strategies that fill `stated`."""
    at.states = watched = _Watched(at.states)
    answer = making()
    at.states = dict(watched)
    if not watched:
        return answer, {}
    notes = {key: value for key, value in watched.items() if watched.before.get(key) is not value}
    if exempt := {key.rpartition("/")[0] for key in stated}:
        notes = {key: value for key, value in notes.items() if key.rpartition("/")[0] not in exempt}
    at.carried |= watched.read & notes.keys()
    return answer, notes


def with_notes(at: SearchState, notes: Notes, step: Callable[[], _Answer]) -> tuple[_Answer, Notes]:
    """The answer of `step`, run with a batch's `notes` in place, and those notes as it left them."""
    if not notes and not at.carried:
        return step(), notes
    notes = {key: value for key, value in notes.items() if key not in at.learnt}
    newest = {key: at.states.get(key) for key in notes}
    at.states.update(notes)
    carried = {key: at.states.get(key) for key in at.carried}
    answer = step()
    at.learnt |= {key for key, value in carried.items() if at.states.get(key) is not value}
    left = {key: at.states[key] for key in notes if key in at.states}
    for key, value in newest.items():
        if left.get(key) is notes[key]:  # untouched, so the newest value comes back
            if value is None:
                del at.states[key]
            else:
                at.states[key] = value
    return answer, left
