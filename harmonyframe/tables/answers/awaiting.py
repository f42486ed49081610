"""Running an `async def` objective from code that is not asynchronous."""

import inspect
import os
import threading
from collections.abc import Awaitable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import asyncio

_PLAIN = frozenset({tuple, list, dict, float})
_lock = threading.Lock()
_loops: dict[int, "asyncio.AbstractEventLoop"] = {}
"""By process, because a forked child inherits the loop but not its thread."""


def awaited(answers: list[object]) -> list[object]:
    """`answers`, with each awaitable among them replaced by its result.

    All run on one event loop in a thread of its own. So the caller's loop may be running, as in a notebook, and a
    client or a semaphore that the objective keeps between calls stays with the loop that it was first used on.
    """
    if _PLAIN.issuperset(map(type, answers)):
        return answers
    return [
        _result(answer) if hasattr(answer, "__await__") and inspect.isawaitable(answer) else answer
        for answer in answers
    ]


def _result(answer: Awaitable[object]) -> object:
    import asyncio

    async def outcome() -> tuple[object, BaseException | None]:
        try:
            return await answer, None
        except (SystemExit, KeyboardInterrupt) as error:  # these would end the loop
            return None, error

    with _lock:
        if (loop := _loops.get(os.getpid())) is None:
            loop = _loops[os.getpid()] = asyncio.new_event_loop()
            threading.Thread(target=loop.run_forever, name="harmonyframe-async", daemon=True).start()
    future = asyncio.run_coroutine_threadsafe(outcome(), loop)
    finished = threading.Event()
    future.add_done_callback(lambda _: finished.set())
    try:
        while not finished.wait(0.2):  # on Windows, Ctrl-C cannot interrupt a wait without an end
            pass
    finally:
        future.cancel()
    value, error = future.result()
    if error is not None:
        raise error
    return value
