"""Whether reading a simulator's output takes linear time: `python tests/benchmarks/reading.py`.

Each reader gets texts that repeat a short piece, at one size and at eight times that size. Linear time gives a ratio
of 8, and quadratic time 64. Half of the pieces are drawn with a seed. The exit status is 1 if a ratio is above 20.
"""

import contextlib
import random
import sys
import time

import harmonyframe as hf
from harmonyframe.problems.program.readings import read_value
from harmonyframe.tables.numbers import numbers_by_mark

SIZE, FACTOR, LIMIT = 8000, 8, 20
NOISE_SECONDS = 0.002
PIECES = [
    "1",
    " ",
    "*",
    "\n",
    "=",
    "x=",
    "x=1,",
    "x = 1.5\n",
    "x = NaN\n",
    "1 2\n",
    "1,250 ",
    "\n\nx f\n1 2",
    "1.0E+00-",
]
PIECES += ['{"x": 1}', '{"x": nan}\n', '{"x":\n', "[", "\x1b[", "\n\nword 1\n", "1.", ",000", "x\n", "-", "0x1"]
READINGS = [{"pattern": "x ?="}, {"pattern": "x ?= *([0-9.E+-]+)"}, {"column": "x"}, {"column": 2}, {"key": "x"}]


def seconds(reading, text):
    times = []
    for _ in range(2):
        start = time.process_time()
        with contextlib.suppress(hf.EvaluationFailure):
            read_value(hf.Reading(**reading, take="greatest"), text, number=True) if reading else numbers_by_mark(text)
        times.append(time.process_time() - start)
    return min(times)


def main():
    rng = random.Random(1)
    pieces = PIECES + ["".join(rng.choices(PIECES, k=3)) for _ in PIECES]
    worst = 0
    for reading in [*READINGS, {}]:
        ratios = []
        for piece in pieces:
            head = rng.choice(["x f\n1 2\n", "x = 1"]) if reading else ""
            small, large = (seconds(reading, head + piece * (n // len(piece))) for n in (SIZE, SIZE * FACTOR))
            ratios.append((large / max(small, NOISE_SECONDS), piece, large))
        ratio, piece, large = max(ratios)
        print(f"{reading or 'one cell'!s:40} worst ratio {ratio:5.1f}, {large:.2f} s, on {piece!r}", flush=True)
        worst = max(worst, ratio)
    return int(worst > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
