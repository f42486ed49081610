"""The classic constrained problems with two objectives. Constraints are g <= 0, scaled as pymoo scales them."""

from abc import abstractmethod

import attrs
import numpy as np

from harmonyframe.core.arrays import Floats
from harmonyframe.core.definition import Constraint, Definition, Objective
from harmonyframe.interfaces.problem import Problem
from harmonyframe.numerics.pareto import nondominated
from harmonyframe.numerics.points import normalized
from harmonyframe.problems.benchmarks.benchmark import Benchmark
from harmonyframe.problems.benchmarks.sampling import line
from harmonyframe.space.variables import Real


class _Traced(Benchmark):
    """A problem whose Pareto set is the feasible, non-dominated part of a few known curves."""

    __slots__ = ()

    @abstractmethod
    def evaluate(self, x: Floats) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def _curves(self, t: Floats) -> list[Floats]:
        """The points (n, d) of each curve, for t (n,) in [0, 1]."""

    def _sample(self, count: int) -> Floats:
        x = np.vstack(self._curves(line(0, 1, max(50_000, count))))
        f, g = self.evaluate(x)
        rows = np.flatnonzero((g <= 0).all(axis=1))
        rows = rows[nondominated(f[rows])]
        rows = rows[np.argsort(f[rows, 0], kind="stable")]
        # Points are spaced evenly along the front; a gap between two of its pieces has next to no length.
        steps = np.linalg.norm(np.diff(normalized(f[rows]), axis=0), axis=1).clip(max=1e-3)
        length = np.concatenate([[0], np.cumsum(steps)])
        return x[rows[np.unique(length.searchsorted(line(0, length[-1], count)))]]


def _segment(t: Floats, start: tuple[float, ...], end: tuple[float, ...]) -> Floats:
    points: Floats = start + np.outer(t, np.subtract(end, start))
    return points


@attrs.frozen(kw_only=True)
class BNH(_Traced):
    """BNH: a convex front that its two constraints leave whole. Reference: Binh and Korn (1997)."""

    def define(self) -> Definition:
        return Definition.box([(0, 5), (0, 3)], 2, 2)

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        a, b = x.T
        f = [4 * (a**2 + b**2), (a - 5) ** 2 + (b - 5) ** 2]
        g = [((a - 5) ** 2 + b**2) / 25 - 1, 1 - ((a - 8) ** 2 + (b + 3) ** 2) / 7.7]
        return np.column_stack(f), np.column_stack(g)

    def _curves(self, t: Floats) -> list[Floats]:
        return [_segment(t, (0, 0), (3, 3)), _segment(t, (3, 3), (5, 3))]


@attrs.frozen(kw_only=True)
class SRN(_Traced):
    """SRN: a straight front that ends along its two constraints. Reference: Srinivas and Deb (1994).

    The set is the usual line x1 = -2.5, and the two optimal stretches of constraint boundary beyond its ends.
    """

    def define(self) -> Definition:
        return Definition.box([(-20, 20)] * 2, 2, 2)

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        a, b = x.T
        f = [2 + (a - 2) ** 2 + (b - 1) ** 2, 9 * a - (b - 1) ** 2]
        return np.column_stack(f), np.column_stack([a**2 + b**2 - 225, a - 3 * b + 10])

    def _curves(self, t: Floats) -> list[Floats]:
        a = -2.5 - 3 * t
        arc = np.column_stack([a, np.sqrt(225 - a**2) - 1e-12])
        return [_segment(t, (1.1, 3.7 + 1e-12), (-2.5, 2.5 + 1e-12)), _segment(t, (-2.5, 2.5), tuple(arc[0])), arc]


@attrs.frozen(kw_only=True)
class TNK(_Traced):
    """TNK: a front in pieces along a wavy constraint. Reference: Tanaka et al. (1995)."""

    def define(self) -> Definition:
        return Definition.box([(0, np.pi)] * 2, 2, 2)

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        a, b = x.T
        g = [1 + 0.1 * np.cos(16 * np.arctan2(a, b)) - a**2 - b**2, 2 * ((a - 0.5) ** 2 + (b - 0.5) ** 2) - 1]
        return np.column_stack([a, b]), np.column_stack(g)

    def _curves(self, t: Floats) -> list[Floats]:
        angle = t * np.pi / 2
        radius = np.sqrt(1 + 0.1 * np.cos(16 * angle)) + 1e-12
        return [np.column_stack([radius * np.sin(angle), radius * np.cos(angle)])]


@attrs.frozen(kw_only=True)
class OSY(_Traced):
    """OSY: six variables, and a front of five parts with other active constraints each.

    Reference: Osyczka and Kundu (1995).
    """

    def define(self) -> Definition:
        return Definition.box([(0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)], 2, 6)

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        a, b, c, d, e, h = x.T
        f1 = -(25 * (a - 2) ** 2 + (b - 2) ** 2 + (c - 1) ** 2 + (d - 4) ** 2 + (e - 1) ** 2)
        g = [
            (2 - a - b) / 2,
            (a + b - 6) / 6,
            (b - a - 2) / 2,
            (a - 3 * b - 2) / 2,
            ((c - 3) ** 2 + d - 4) / 4,
            (4 - (e - 3) ** 2 - h) / 4,
        ]
        return np.column_stack([f1, (x**2).sum(axis=1)]), np.column_stack(g)

    def _curves(self, t: Floats) -> list[Floats]:
        return [
            _segment(t, (5, 1, 1, 0, 5, 0), (5, 1, 5, 0, 5, 0)),
            _segment(t, (5, 1, 1, 0, 1, 0), (5, 1, 5, 0, 1, 0)),
            _segment(t, (4, 2 / 3 + 1e-12, 1, 0, 1, 0), (5, 1 + 1e-12, 1, 0, 1, 0)),
            _segment(t, (0, 2, 1, 0, 1, 0), (0, 2, 5, 0, 1, 0)),
            _segment(t, (0, 2, 1, 0, 1, 0), (1, 1, 1, 0, 1, 0)),
        ]


@attrs.frozen(kw_only=True)
class WeldedBeam(Problem):
    """The welded beam: cost against deflection, within limits on shear, bending, geometry and buckling.

    Lengths are in inches. The true front is not known. Reference: Deb and Sundar (2006).
    """

    def define(self) -> Definition:
        weld = [Real("weld_thickness", 0.125, 5), Real("weld_length", 0.1, 10)]
        bar = [Real("bar_height", 0.1, 10), Real("bar_width", 0.125, 5)]
        constraints = [Constraint(name) for name in ("shear", "bending", "geometry", "buckling")]
        return Definition([*weld, *bar], [Objective("cost"), Objective("deflection")], constraints)

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        weld, length, height, width = x.T
        load, overhang = 6000, 14
        cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (overhang + length)
        deflection = 2.1952 / (width * height**3)

        throat = np.sqrt(2) * weld * length
        radius = np.hypot(length, weld + height) / 2
        direct = load / throat
        torsion = direct * (overhang + length / 2) * radius / (length**2 / 12 + (weld + height) ** 2 / 4)
        shear = np.sqrt(direct**2 + torsion**2 + direct * torsion * length / radius)
        bending = 6 * load * overhang / (width * height**2)
        buckling = 64746.022 * (1 - 0.0282346 * height) * height * width**3
        g = [shear / 13_600 - 1, bending / 30_000 - 1, (weld - width) / 4.875, 1 - buckling / load]
        return np.column_stack([cost, deflection]), np.column_stack(g)
