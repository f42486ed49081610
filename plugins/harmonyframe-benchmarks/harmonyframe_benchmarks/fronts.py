"""Reference fronts: from a file, or computed for the suites whose fronts follow from their formulas."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

import harmonyframe as hf
from harmonyframe.numerics import nondominated
from harmonyframe_benchmarks.corrections import LIFT, lircmop_constraints, lircmop_curve

POINTS = 1000
"""The size of a computed front, as in the CEC 2009 competition."""

_HALVINGS = 45
"""Bisection steps that take a gap of 0.01 to the precision of a float."""


def read_front(path: Path, objectives: int) -> hf.Floats:
    """The points (k, objectives) of a text file: one in each line, with spaces or commas between its numbers."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeDecodeError) as error:
        raise hf.InputError(f"front: cannot read {path} ({error}); name a UTF-8 text file") from None
    points = []
    for number, line in enumerate(lines, 1):
        text = line.replace('"', "").strip().rstrip(",;")
        if not text or text.split()[0] == "#":  # without the space, it may be a spreadsheet's #DIV/0!
            continue
        separator = next((mark for mark in ";," if mark in text), None)
        try:
            point = [float(cell) for cell in text.split(separator)]
        except ValueError:
            point = []
        if len(point) != objectives or not all(map(math.isfinite, point)):
            raise hf.InputError(
                f"front: {path}, line {number}: expected {objectives} numbers with spaces or commas between them, got "
                f"{text[:60]!r}; use decimal points, and put '# ' before a line that is no point"
            )
        points.append(point)
    if not points:
        raise hf.InputError(f"front: {path} holds no points; write one in each line")
    return np.array(points)


def best_of(f: hf.Floats) -> hf.Floats:
    """The distinct, non-dominated rows of `f`."""
    f = np.unique(f, axis=0)
    return f[nondominated(f)]


def spread(dimensions: int, count: int) -> hf.Floats:
    """About `count` points of the unit cube: a grid, or a Halton sequence where a grid would be too coarse."""
    from scipy.stats import qmc

    if dimensions > 2:
        return np.vstack([np.zeros(dimensions), np.ones(dimensions), qmc.Halton(dimensions, rng=0).random(count)])
    axes = np.meshgrid(*[np.linspace(0, 1, max(2, round(count ** (1 / dimensions))))] * dimensions)
    return np.column_stack([axis.ravel() for axis in axes])


def uf_front(number: int, count: int) -> hf.Floats:
    """The fronts that the CEC 2009 report states."""
    if number in (8, 10):
        return _octant(count)
    if number == 9:
        f = _simplex(count)
        share, rest = f[:, 0], f[:, 0] + f[:, 1]
        return f[(4 * share <= rest) | (4 * share >= 3 * rest)]
    t = np.linspace(0, 1, 21 if number == 5 else count)
    if number == 6:
        t = t[(t == 0) | ((t >= 0.25) & (t <= 0.5)) | (t >= 0.75)]
    return np.column_stack([t, 1 - t ** (0.5 if number <= 3 else 2 if number == 4 else 1)])


def lircmop_front(number: int, count: int) -> hf.Floats:
    """The best feasible points. From LIR-CMOP5 on, the constraints are functions of the objectives alone."""
    if number >= 13:  # the innermost sphere that the constraints allow
        return _octant(count) * (1 + LIFT if number == 13 else 1.75)
    if number <= 4:  # both distance terms must be at least 0.5
        t = np.linspace(0, 1, count)
        t = t if number <= 2 else t[np.sin(20 * np.pi * t) >= 0.5]
        t = t if len(t) else np.array([0.025])  # the middle of the first allowed stretch
        return np.column_stack([t, 1 - t ** (2 if number % 2 else 0.5)]) + 0.5

    def allowed(f: hf.Floats) -> hf.Bools:
        return np.asarray((lircmop_constraints(number, f) <= 0).all(axis=-1))

    # Every point above and right of the curve can be reached. So go up from it, and right from its lower end.
    curve = lircmop_curve(number, np.linspace(0, 1, count))
    end = _first_allowed(curve[-1:], np.array([1.0, 0.0]), allowed)
    beyond = np.linspace(curve[-1], end[0], math.ceil(count * (end[0, 0] - curve[-1, 0]) / np.ptp(curve[:, 0])))
    return best_of(np.vstack([_first_allowed(np.vstack([curve, beyond]), np.array([0.0, 1.0]), allowed), end]))


def _first_allowed(starts: hf.Floats, direction: hf.Floats, allowed: Callable[[hf.Floats], hf.Bools]) -> hf.Floats:
    steps = np.linspace(0, 5, 501)  # no infeasible region of the suite reaches further
    first = allowed(starts[:, None] + steps[:, None] * direction).argmax(axis=1)
    low, high = steps[np.maximum(first - 1, 0), None], steps[first, None]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        inside = allowed(starts + middle * direction)[:, None]
        low, high = np.where(inside, low, middle), np.where(inside, middle, high)
    return np.asarray(starts + high * direction)


def _simplex(count: int) -> hf.Floats:
    parts = max(1, round(math.sqrt(2 * count) - 1.5))
    counts = [(i, j, parts - i - j) for i in range(parts + 1) for j in range(parts + 1 - i)]
    return np.asarray(np.divide(counts, parts))


def _octant(count: int) -> hf.Floats:
    f = _simplex(count)
    return np.asarray(f / np.linalg.norm(f, axis=1, keepdims=True))
