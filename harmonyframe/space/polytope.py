"""Meeting linear rules by construction: moving designs into the region that they allow, and sampling it evenly.

All of it works on the user's numbers of the k columns that the rules name. Distances count in units of their ranges.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from harmonyframe.core.arrays import Bools, Floats, Ints
from harmonyframe.space.expressions import EXACT
from harmonyframe.space.grid import Grid
from harmonyframe.space.variables import Catalogue, Integer, Real, Variable

_INSIDE = 1e-14
"""A design is moved this far inside an inequality, so that the user's own arithmetic finds it met."""

_RELEASES = 4
"""How often a projection starts afresh from where it got stuck, before the row is left to the exact solver."""

_NODES = 20_000
"""The solver's effort for one design. A time limit would make results depend on the machine."""

_THICKNESS = 1e-6
"""For the random walk every limit is wider by this, so that an equality is a thin slab with an inside."""

_NEWTON_STEPS = 60
"""Each about doubles the distance from a limit, and that must grow from `_THICKNESS` to 1."""

_SWEEPS = 30
"""Steps of the random walk for each column. On simplices of 3 to 30 columns, the start is forgotten after 20."""


class Limits(NamedTuple):
    """For each of n designs: the bounds (n, k) of its columns, and those (n, m) of the rules."""

    lower: Floats
    upper: Floats
    low: Floats
    high: Floats

    def take(self, rows: Ints | Bools) -> "Limits":
        """Those of the designs at `rows`, as copies."""
        return Limits(*(array[rows] for array in self))

    def pinned(self, where: Bools, x: Floats | float) -> "Limits":
        """With the values `where` held at `x`."""
        return self._replace(lower=np.where(where, x, self.lower), upper=np.where(where, x, self.upper))


class Polytope:
    """The designs with `low <= factors @ x <= high`, on their steps, and with few enough values that are not 0.

    Args:
        variables: The k columns, which are all numeric.
        ends: (2, k) their lowest and highest numbers.
        factors: (m, k) of the rules.
        counts: For each rule on `nonzero`, (k,) which columns it counts, and how many of them may be other than 0.
    """

    def __init__(
        self, variables: Sequence[Variable], ends: Floats, factors: Floats, counts: Sequence[tuple[Bools, int]]
    ) -> None:
        self._factors, self._counts = factors, counts
        self._span = np.where(ends[1] > ends[0], ends[1] - ends[0], 1.0)
        self._scale = np.abs(factors) @ np.abs(ends).max(axis=0)
        self._decimals = 10.0 ** (6 - np.floor(np.log10(self._span))).clip(0, 22)  # exact as floats
        self._norms = np.linalg.norm(factors * self._span, axis=1)
        self._rows = factors * self._span / self._norms[:, None]
        self._stepped = np.flatnonzero([not isinstance(v, Real) or bool(v.step) for v in variables])
        self._continuous = np.delete(factors, self._stepped, axis=1).any(axis=1)
        self._variables = [
            v if isinstance(v, Real | Integer) else Catalogue(v.name, sorted(v.values))
            for v in (variables[i] for i in self._stepped.tolist())
        ]
        self._grid = Grid(self._variables)
        self._has_zero = np.ones(len(variables), dtype=np.bool_)
        self._has_zero[self._stepped] = self._grid.nearest(np.zeros((1, len(self._stepped))))[1][0]

    def meets(self, x: Floats, limits: Limits, *, closely: bool = False) -> Bools:
        """(n,) which of x (n, k), which are on their steps, meet all rules. See `_beyond` for `closely`."""
        met = ~np.logical_or(*self._beyond(x, limits, closely=closely)).any(axis=1)
        for counted, most in self._counts:
            met &= np.count_nonzero(x[:, counted], axis=1) <= most
        return np.asarray(met)

    def near(self, x: Floats, limits: Limits) -> tuple[Floats, Bools]:
        """Designs near x (n, k), and (n,) which of them meet all rules. It is quick, but can miss one that exists.

        Columns with steps are rounded one at a time, and the others make up for each: a diving heuristic.
        """
        if self._counts:
            limits = self.sparse(self._projected(x, limits)[0], x, limits)
        x, met = self._projected(x, limits)
        # Coarse steps go first. Among equals the order differs by design, so that no column always takes the rest.
        ties = np.sin(np.outer(x @ np.sqrt(np.arange(2, 2 + x.shape[1])), 1e3 + np.arange(len(self._stepped)) ** 2))
        coarse = np.log2((self._grid.levels - 1).clip(1) / self._span[self._stepped]).round(3)
        rows = np.arange(len(x))
        for turn in (1e4 * coarse + ties).argsort().T:
            given, column = x[:, self._stepped], self._stepped[turn]
            cells = self._grid.nearest(given)[0]
            nearest = self._grid.numbers(cells)
            other = self._grid.numbers((cells + np.sign(given - nearest)).clip(0, self._grid.levels - 1))
            free = (np.arange(x.shape[1]) == column[:, None]) & (limits.lower < limits.upper)
            tried = limits.pinned(free, nearest[rows, turn][:, None])
            moved, fits = self._projected(x, tried, met)
            if (again := met & ~fits).any():
                tried = tried.pinned(free & again[:, None], other[rows, turn][:, None])
                moved[again], fits[again] = self._projected(x[again], tried.take(again))
            x, limits, met = moved, tried, met & fits
        return self._tidied(x, limits), met & self.meets(x, limits)

    def sparse(self, x: Floats, ties: Floats, limits: Limits) -> Limits:
        """`limits` with all but the largest values of x (n, k) held at 0, as each count asks."""
        for counted, most in self._counts:
            needed = (limits.lower > 0) | (limits.upper < 0) | (~self._has_zero & (limits.lower < limits.upper))
            size = np.where(needed, np.inf, (np.abs(x) + EXACT * np.abs(ties)) / self._span)
            size[~counted | ((limits.lower == 0) & (limits.upper == 0))] = -1
            limits = limits.pinned(counted & ~needed & ((-size).argsort(kind="stable").argsort() >= most), 0.0)
        return limits

    def nearest(self, x: Floats, limits: Limits) -> Floats | None:
        """The design (1, k) nearest to x that meets all rules, by a mixed-integer program; None if there is none."""
        from scipy import optimize, sparse

        lower, upper, low, high = (array[0] for array in limits)
        k, free = len(lower), lower < upper
        # The unknowns are `u`, with x = lower + basis @ u; each column's distance; and whether it is other than 0.
        blocks = [np.array([width]) for width in upper - lower]
        tops, whole, listed = np.ones(k), np.zeros(k), np.zeros(k)
        for variable, i, levels in zip(self._variables, self._stepped, self._grid.levels, strict=True):
            if free[i] and isinstance(variable, Catalogue):
                blocks[i], whole[i], listed[i] = np.array(variable.values, dtype=np.float64) - lower[i], 1, 1
            elif free[i]:
                blocks[i], whole[i], tops[i] = blocks[i] / (levels - 1), 1, levels - 1
        basis = sparse.block_diag([block[None] / span for block, span in zip(blocks, self._span, strict=True)])
        ones: Any = sparse.block_diag([np.full((1, len(b)), flag) for b, flag in zip(blocks, listed, strict=True)])
        start, shift, eye = lower / self._span, (x[0] - lower) / self._span, sparse.eye(k)
        counted = np.array([columns for columns, _ in self._counts], dtype=np.float64).reshape(-1, k)
        norms, least = self._norms, self._factors @ lower
        rules = [
            ([sparse.csr_array(self._rows) @ basis, None, None], (low - least) / norms, (high - least) / norms),
            ([ones, None, None], listed, listed),
            ([basis, -eye, None], np.full(k, -np.inf), shift),
            ([basis, eye, None], shift, np.full(k, np.inf)),
            ([basis, None, -sparse.diags(upper / self._span)], np.full(k, -np.inf), -start),
            ([basis, None, -sparse.diags(start)], -start, np.full(k, np.inf)),
            ([None, None, sparse.csr_array(counted)], np.zeros(len(counted)), [most for _, most in self._counts]),
        ]
        matrices, floors, ceilings = zip(*rules, strict=True)
        sizes = [len(block) for block in blocks]
        solution = optimize.milp(
            np.repeat([0.0, 1.0, 0.0], [sum(sizes), k, k]),
            integrality=np.concatenate([whole.repeat(sizes), np.zeros(k), counted.any(axis=0)]),
            bounds=optimize.Bounds(0, np.concatenate([tops.repeat(sizes), np.full(k, np.inf), np.ones(k)])),
            constraints=optimize.LinearConstraint(sparse.bmat(matrices), np.hstack(floors), np.hstack(ceilings)),
            options={"node_limit": _NODES, "mip_rel_gap": 0.5},  # any near design will do
        ).x
        if solution is None:
            return None
        x = (lower + basis @ solution[: sum(sizes)] * self._span)[None]
        x, met = self.near(x, limits.pinned(counted.any(axis=0) & (solution[-k:] < 0.5), 0.0))  # to the last digit
        return x if met[0] else None

    def walk(self, x: Floats, limits: Limits, rng: np.random.Generator, moving: Bools) -> Floats:
        """From x (n, k), which meet the rules, to independent uniform points of the region. They need `near` after it.

        This is coordinate hit-and-run (Smith 1984), along the axes of the Dikin ellipsoid at the analytic centre, so
        that a thin region mixes as fast as a round one. The rows that are not `moving` stay at that centre.
        """
        k, walls = x.shape[1], np.vstack([np.eye(x.shape[1]), self._rows])
        cell = np.zeros(k)
        cell[self._stepped] = 0.5 / (self._grid.levels - 1).clip(1)  # so that the first and last step get their share
        room = _THICKNESS + np.hstack([cell * (limits.lower < limits.upper), np.zeros(limits.low.shape)])
        units, place = np.hstack([self._span, self._norms]), np.hstack([x, x @ self._factors.T])
        below = (place - np.hstack([limits.lower, limits.low])) / units + room
        above = (np.hstack([limits.upper, limits.high]) - place) / units + room
        _, first, kind = np.unique(np.hstack(limits), axis=0, return_index=True, return_inverse=True)
        x, below, above, kind = x[first], below[first], above[first], kind.ravel()
        for _ in range(_NEWTON_STEPS):
            hessian = (walls.T * (below**-2 + above**-2)[:, None]) @ walls
            step = np.linalg.solve(hessian, ((1 / below - 1 / above) @ walls)[..., None])[..., 0]
            change = step @ walls.T
            share = 1 / np.maximum(1, 2 * np.maximum(-change / below, change / above).max(axis=1, keepdims=True))
            x, below, above = x + share * step * self._span, below + share * change, above - share * change
            if np.abs(change / np.minimum(below, above)).max() < 0.1:
                break
        axes = np.linalg.inv(np.linalg.cholesky(hessian)) @ walls.T
        x, below, above = x[kind], below[kind], above[kind]
        for axis in range(_SWEEPS * k):
            change = axes[kind, axis % k]
            speeds = np.hstack([change / above, -change / below])
            ahead, back = 1 / speeds.max(axis=1, keepdims=True), 1 / speeds.min(axis=1, keepdims=True)
            change = change * moving[:, None] * (back + (ahead - back) * rng.uniform(EXACT, 1 - EXACT, back.shape))
            x, below, above = x + change[:, :k] * self._span, below + change, above - change
        return x

    def _tidied(self, x: Floats, limits: Limits) -> Floats:
        """With 0.4 for 0.39999999999999, in each row where that passes no limit by a single digit."""
        short = np.rint(x * self._decimals) / self._decimals
        short = np.where(np.abs(short - x) <= EXACT * self._span, short, x).clip(limits.lower, limits.upper)
        values, slack = short @ self._factors.T, (limits.low == limits.high) * _INSIDE * self._scale
        fits = ((values >= limits.low - slack) & (values <= limits.high + slack)).all(axis=1)
        return np.where((fits & ((short == 0) | (x != 0)).all(axis=1))[:, None], short, x)

    def _beyond(self, x: Floats, limits: Limits, *, closely: bool) -> tuple[Bools, Bools]:
        """Which rules are missed below and above. `closely` forgives no digit where a move inside can mend it."""
        values, slack = x @ self._factors.T, EXACT * self._scale
        if closely:
            slack = slack * ~(self._continuous & (limits.low < limits.high))
        return values < limits.low - slack, values > limits.high + slack

    def _projected(self, x: Floats, limits: Limits, hopeful: Bools | None = None) -> tuple[Floats, Bools]:
        """Shortest moves onto the broken rules. A value that reaches a bound stays there, as in Michelot (1986)."""
        x, met = x.clip(limits.lower, limits.upper), np.zeros(len(x), dtype=np.bool_)
        rows = np.arange(len(x)) if hopeful is None else np.flatnonzero(hopeful)
        limits = limits.take(rows)
        # What is at its lower bound stays there if it can, so that a mixture gains no traces of unused ingredients.
        free, goals = x[rows] > limits.lower, np.full(limits.low.shape, np.nan)
        releases, clipped = np.zeros(len(rows)), np.ones(len(rows), dtype=np.bool_)
        for turn in itertools.count():
            under, over = self._beyond(x[rows], limits, closely=not turn)
            met[rows] = ~(under | over).any(axis=1)
            stuck = ~clipped & ~((under | over) & np.isnan(goals)).any(axis=1)
            free[stuck], goals[stuck] = (limits.lower < limits.upper)[stuck], np.nan
            inside = np.minimum(_INSIDE * self._scale, (limits.high - limits.low) / 2)
            goals = np.where(under, limits.low + inside, np.where(over, limits.high - inside, goals))
            if not (left := ~met[rows] & (releases + stuck <= _RELEASES)).any():
                break
            rows, limits, free, goals = rows[left], limits.take(left), free[left], goals[left]
            releases, active = (releases + stuck)[left], ~np.isnan(goals)
            walls = self._rows * active[:, :, None] * free[:, None]
            gaps = np.where(active, goals - x[rows] @ self._factors.T, 0.0) / self._norms
            if len(self._rows) == 1:  # the usual mixture, for which a division is several times as fast
                step = gaps * walls[:, 0] / np.maximum((walls[:, 0] ** 2).sum(axis=1, keepdims=True), EXACT**2)
            else:
                step = (np.linalg.pinv(walls, rcond=1e-10) @ gaps[..., None])[..., 0]
            moved, dust = x[rows] + step * self._span * free, 10 * _INSIDE * self._span
            low, high = moved <= limits.lower + dust, moved >= limits.upper - dust
            x[rows] = np.where(low, limits.lower, np.where(high, limits.upper, moved))
            clipped, free = (free & (low | high)).any(axis=1), free & ~low & ~high
        return x, met
