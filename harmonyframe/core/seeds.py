"""A seed and a number for each evaluation."""

import hashlib
import secrets
from contextvars import ContextVar

_PRIME = 2**31 - 1
_STRIDE = 1_327_217_885

EVALUATION: ContextVar[tuple[int, int, int] | None] = ContextVar("evaluation", default=None)
"""While a run calls its problem: the run's seed, the number of the design, and how many attempts failed before."""


def evaluation_seed() -> int:
    """Inside an objective: a seed for the random numbers of this evaluation, from 1 to 2**31 - 1.

    It follows from the run's seed and the number of the design, so it is the same with any workers and after a
    resume. No two designs of a run share one, and a retry gets another. A vectorised function gets one for each
    call. Outside `optimize` and `run`, it is drawn at random.
    """
    if (current := EVALUATION.get()) is None:
        return 1 + secrets.randbelow(_PRIME)
    seed, number, attempt = current
    start = int.from_bytes(hashlib.blake2b(f"{seed} {attempt}".encode(), digest_size=8).digest())
    return 1 + (start + number * _STRIDE) % _PRIME


def evaluation_number() -> int:
    """Inside an objective: the id of the first design of this call, which is the clock of a dynamic problem.

    It counts from 1, and is the same with any workers and after a resume. It is 0 in the check for an outage, and 1
    outside `optimize` and `run`.
    """
    return 1 if (current := EVALUATION.get()) is None else current[1]
