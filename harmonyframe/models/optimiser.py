"""The acquisition optimiser: a population of restarts, each from a harmony of the memory, or a list of candidates."""

import numpy as np

from harmonyframe import Context, Floats, Harmonies, Ints
from harmonyframe.interfaces.acquisition import Acquisition
from harmonyframe.interfaces.surrogate import Surrogate
from harmonyframe.models.acquisitions import ExpectedHypervolumeImprovement
from harmonyframe.models.criterion import Criterion
from harmonyframe.models.gaussian_process import GaussianProcess
from harmonyframe.models.posterior import Posterior, PosteriorForecast
from harmonyframe.numerics import blocks, squared_gaps

_CHILDREN, _KEPT = 80, 200
"""Points made in a round, and kept for the next design of a batch. At this size a round costs little but its calls."""

_PROBE = 1e-4
"""The step of a finite difference, which the single precision of a utility can still resolve."""

_LINE = np.geomspace(0.004, 2.0, 8)[:, None]
"""The lengths of a line search along the gradient, in trust-region radii. The longest takes values to their bounds."""

_FINEST_GAUSSIAN, _FINEST_DIFFERENCE = 0.001, 0.02
"""Random steps have log-uniform lengths down to these, since the scale of the criterion's peak is not known."""

_GAP_TRIES = 10
"""An exploring design is the farthest of so many random ones (Mitchell 1991). With more, it would lie in a corner."""

_LISTED, _LISTED_LEADERS = 10_000, 16
"""Of a longer list of candidates, so many are scored at random, and as many again near the best of those."""

_FEASIBLE_STARTS, _FEASIBLE_CAPACITY, _FEASIBLE_ROUNDS, _FEASIBLE_RESTARTS = 100, 128, 4, 8
"""The effort of `likeliest_feasible`: about that of a search for one design in `ModelledPitch`."""


class AcquisitionOptimiser:
    """Chooses the designs of one batch, one after another. Each counts on those before it, and on those that are out.

    For each design, call `begin`, then `add` and `refine` as needed, then `choose`. The points that were found stay for
    the next design. Only points that pass `context.vet` count. Under noise, those of the memory pass it again.
    """

    def __init__(self, posterior: Posterior, acquisition: Acquisition, context: Context) -> None:
        self._posterior, self._context, self._origins = posterior, context, posterior.memory.x
        self._criterion, self._radius = Criterion(posterior, acquisition, context), 1.0
        self._listed: PosteriorForecast | None = None
        if context.noisy:
            context.repeat(self._origins)
        self.clear()

    def clear(self) -> None:
        """Forget the points that were found."""
        nothing = self._posterior.seen[:0]
        self._found = PosteriorForecast(self._origins[:0], nothing, nothing, np.empty(0))
        self._scores: Floats = np.empty(0)
        self._restarts: Ints = np.empty(0, dtype=np.intp)

    def begin(self, radius: float = 1.0, doubt: float = 1.0) -> None:
        """Begin the next choice.

        Args:
            radius: That of the trust region: continuous values stay so near to the harmony that they started from.
            doubt: A factor on the standard deviations of the objectives. Below 1, the choice is greedier.
        """
        if len(self._scores) > _KEPT:
            drawn = self._context.rng.integers(len(self._scores), size=_KEPT // 2)
            rows = np.union1d(self._leaders(_KEPT // 2), drawn)
            self._found, self._restarts = self._found.take(rows), self._restarts[rows]
        self._radius = radius
        self._criterion.aim(doubt)
        self._scores = self._criterion(self._found)

    def add(self, x: Floats, rows: Ints | None = None) -> None:
        """Add the points `x` (n, d), which steps from these `rows` of the memory made. Others join the nearest row."""
        if rows is None:
            self._add(x, x, squared_gaps(x, self._origins).argmin(axis=1))
        else:
            self._add(x, self._origins[rows], rows)

    def add_candidates(self, candidates: Floats) -> None:
        """Add the best that are left of `candidates` (n, d), the same list in each call."""
        if self._listed is None:
            self._listed = self._shortlist(candidates)
        order, start, before = np.argsort(-self._criterion(self._listed), kind="stable"), 0, len(self._scores)
        while len(self._scores) == before and start < len(order):  # the best may all have been evaluated
            self.add(self._listed.x[order[start : (start := 2 * start + _LISTED_LEADERS)]])

    def refine(self, restarts: int) -> None:
        """Add random steps from the leaders of the best `restarts`, and steps up the gradient from the very best."""
        rng, leaders, found = self._context.rng, self._leaders(restarts), self._found.x
        if not len(leaders):
            return
        rows = leaders[(rng.random(_CHILDREN) ** 2 * len(leaders)).astype(np.intp)]
        x = _varied(found[rows], np.concatenate([self._origins, found[leaders]]), self._radius, rng)
        if not self._context.space.levels.all():
            uphill = self._uphill(found[leaders[0]], self._scores[leaders[0]])
            x, rows = np.concatenate([x, uphill]), np.concatenate([rows, leaders[:1].repeat(len(uphill))])
        self._add(x, found[rows], self._restarts[rows])

    def best(self, count: int) -> Floats:
        """The leaders of the `count` best restarts, best first. There are fewer if few points passed."""
        return self._found.x[self._leaders(count)]

    def choose(self, count: int = 1) -> Floats:
        """The `best`, on which later choices count."""
        chosen = self._found.take(self._leaders(count))
        self._criterion.believe(chosen)
        return chosen.x

    def explore(self) -> Floats:
        """Choose a design that is likely to be feasible and far from all others, whatever its objectives."""
        self.clear()
        self._radius, space = 1.0, self._context.space
        self._criterion.aim_at_gaps()
        self.add(space.spread(self._context.rng.random((_GAP_TRIES, len(space))), self._context.rng))
        return self.choose()

    def _add(self, x: Floats, parents: Floats, restarts: Ints) -> None:
        if not len(x):
            return
        space, origins = self._context.space, self._origins[restarts]
        radius = np.where(space.levels > 0, 1.0, self._radius)
        x = space.snap(x.clip(origins - radius, origins + radius).clip(0.0, 1.0), parents, self._context.rng)
        x, accepted = self._context.vet(x)
        if accepted.any():
            new = self._posterior.predict(x[accepted])
            self._found = self._found.join(new)
            self._scores = np.concatenate([self._scores, self._criterion(new)])
            self._restarts = np.concatenate([self._restarts, restarts[accepted]])

    def _leaders(self, count: int) -> Ints:
        """The best point of each of the `count` best restarts. Those outside the trust region come last."""
        order = np.argsort(-self._scores, kind="stable")
        if self._radius < 1:
            moves = np.abs(self._found.x - self._origins[self._restarts]) * (self._context.space.levels == 0)
            order = order[np.argsort(moves.max(axis=1)[order] > self._radius + 1e-9, kind="stable")]
        return order[np.sort(np.unique(self._restarts[order], return_index=True)[1])[:count]]

    def _uphill(self, x: Floats, score: float) -> Floats:
        """Steps of several lengths from `x` (d,), along the criterion's gradient and along a flattened one."""
        free = np.flatnonzero(self._context.space.levels == 0)
        nudges = np.where(x[free] < 0.5, _PROBE, -_PROBE)
        probes = np.tile(x, (len(free), 1))
        probes[np.arange(len(free)), free] += nudges
        slope = np.zeros(len(x))
        if len(self._context.space.linear[0]):  # the slope within the rules, which a probe along an axis would break
            probes = self._context.vet(probes)[0]
        slope[free] = (self._criterion(self._posterior.predict(probes)) - score) / nudges
        slope[((x <= 0) & (slope < 0)) | ((x >= 1) & (slope > 0))] = 0.0
        size = np.abs(slope) + 1e-100
        steps = np.concatenate([slope / size.max() * _LINE, slope / (size + size.mean() / 4) * _LINE])
        uphill: Floats = x + self._radius * steps
        return uphill

    def _shortlist(self, candidates: Floats) -> PosteriorForecast:
        if len(candidates) <= 2 * _LISTED:
            return self._posterior.predict(candidates)
        drawn = self._posterior.predict(candidates[self._context.rng.choice(len(candidates), _LISTED, replace=False)])
        leaders = drawn.x[np.argsort(-self._criterion(drawn), kind="stable")[:_LISTED_LEADERS]]
        centres = np.concatenate([leaders, self._context.rng.permutation(self._origins)[:_LISTED_LEADERS]])
        parts = blocks(len(candidates), len(centres) + centres.shape[1])
        gaps = np.concatenate([squared_gaps(centres, candidates[rows]).min(axis=0) for rows in parts])
        return drawn.join(self._posterior.predict(candidates[np.sort(gaps.argpartition(_LISTED)[:_LISTED])]))


def _varied(x: Floats, guides: Floats, radius: float, rng: np.random.Generator) -> Floats:
    """Each row of `x` after a step in one variable (30% of the rows), about three (25%) or all.

    Half of the steps are Gaussian, a quarter are differences of two `guides`, and the rest lead to a guide: all the
    way, which copies values, or part of it.
    """
    count, variables = x.shape
    kind, size, share = rng.random((3, count, 1))
    head, tail = guides[rng.integers(len(guides), size=(2, count))]
    gaussian = rng.standard_normal(x.shape) * (radius * _FINEST_GAUSSIAN ** (size**1.5))
    step = np.where(kind < 0.5, gaussian, np.where(kind < 0.75, (head - tail) * _FINEST_DIFFERENCE**size, head - x))
    step *= np.where(kind > 0.85, rng.uniform(-0.5, 1.0, (count, 1)) ** 3, 1.0)
    draw = rng.random(x.shape)
    moves = draw < np.where(share < 0.3, 0.0, np.where(share < 0.55, min(0.5, 3 / variables), 1.0))
    moves[np.arange(count), draw.argmin(axis=1)] = True
    varied: Floats = x + step * moves
    return varied


def likeliest_feasible(count: int, context: Context) -> Floats:
    """`count` harmonies, apart from one another, that models of `context.recent` expect to meet every limit.

    It serves a sampler while no evaluation has given objectives. The models are those of the algorithm's surrogate.
    """
    recent, chosen = context.recent, []
    surrogate = next((part for part in context.strategies if isinstance(part, Surrogate)), GaussianProcess())
    nobody = Harmonies(x=recent.x[:0], f=recent.f[:0], g=recent.g[:0]).ranked(np.empty(0, dtype=np.intp))
    posterior = Posterior(surrogate, nobody, context, centres=recent.x[-1:], capacity=_FEASIBLE_CAPACITY)
    x = context.space.centre(context.rng.random((_FEASIBLE_STARTS + count, len(context.space))))
    posterior.memory = Harmonies(x=x, f=np.zeros((len(x), recent.f.shape[1]))).ranked(np.zeros(len(x), dtype=np.intp))
    optimiser = AcquisitionOptimiser(posterior, ExpectedHypervolumeImprovement(), context)
    optimiser.add(x, np.arange(len(x)))
    for turn in range(count):
        optimiser.begin()
        for _ in range(1 if turn else _FEASIBLE_ROUNDS):
            optimiser.refine(_FEASIBLE_RESTARTS)
        chosen.append(optimiser.choose())
    return np.concatenate([*chosen, x])[:count]
