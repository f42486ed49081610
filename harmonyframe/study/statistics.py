"""Summaries and rank tests.

A sample holds one score per run. NaN (a failed run, or an indicator that is not defined) is left out. An infinity
(a run that found nothing feasible) stays in, and ranks last.
"""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from harmonyframe.core.arrays import Floats

LEVEL = 0.05
ALL_PAIRS = 20
"""With more algorithms than this, only the pairs with the leader are tested."""

_DIGITS = 12
_EXACT_RANK_SUM = 3_000
"""The p-value is exact while the smaller sample's size times both sizes together is at most this: 38 runs of each."""


@attrs.frozen(kw_only=True)
class Difference:
    """A two-sided rank-sum (Mann-Whitney) test of two algorithms on one problem and indicator.

    Attributes:
        better: The one whose runs tend to score better.
        worse: The other.
        p: The p-value of this test alone.
        p_holm: The p-value after Holm's correction for all pairs on this problem and indicator.
        effect: Vargha and Delaney's A12, from 0.5 to 1: the chance that a run of `better` beats one of `worse`.
    """

    better: str
    worse: str
    p: float
    p_holm: float
    effect: float

    @property
    def significant(self) -> bool:
        """Whether `p_holm` is at most 0.05."""
        return self.p_holm <= LEVEL


@attrs.frozen(kw_only=True)
class Leaderboard:
    """How the algorithms compare on one problem and indicator.

    Attributes:
        order: Those with a score, from the best median to the worst.
        differences: The tested pairs.
        rivals: Those that the first of `order` does not beat significantly.
    """

    order: tuple[str, ...]
    differences: tuple[Difference, ...]
    rivals: tuple[str, ...]

    @property
    def winner(self) -> str | None:
        """The one that is significantly better than every other."""
        return self.order[0] if len(self.order) > 1 and not self.rivals else None

    @property
    def level(self) -> bool:
        """Whether there are several, and none is ahead at all."""
        return len(self.order) > 1 and all(difference.effect == 0.5 for difference in self.differences)


def summary(sample: Floats, maximize: bool) -> dict[str, float]:
    """The mean, best, worst, sample standard deviation, median and interquartile range."""
    values = np.sort(sample[~np.isnan(sample)])
    if not len(values):
        return dict.fromkeys(("mean", "best", "worst", "sd", "median", "iqr"), math.nan)
    low, high = float(values[0]), float(values[-1])
    with np.errstate(invalid="ignore", over="ignore"):
        return {
            "mean": float(values.mean()),
            "best": high if maximize else low,
            "worst": low if maximize else high,
            "sd": float(values.std(ddof=1)) if len(values) > 1 else math.nan,
            "median": quantile(values, 0.5),
            "iqr": quantile(values, 0.75) - quantile(values, 0.25),
        }


def quantile(ordered: Floats, share: float) -> float:
    """As numpy's, but right beside an infinity too."""
    index, part = divmod(share * (len(ordered) - 1), 1)
    low = float(ordered[int(index)])
    high = float(ordered[int(index) + 1]) if part else low
    return low if low == high else (1 - part) * low + part * high


def leaderboard(samples: Mapping[str, Floats]) -> Leaderboard:
    """Order and test costs, of which smaller is better. An untested pair counts in the correction with p = 1."""
    costs = {label: np.sort(rounded(s[~np.isnan(s)])) for label, s in samples.items()}
    scored = [label for label, cost in costs.items() if len(cost)]
    order = sorted(scored, key=lambda label: [quantile(costs[label], share) for share in (0.5, 0.75, 0.25, 1, 0)])
    pairs = list(itertools.combinations(order, 2)) if len(order) <= ALL_PAIRS else [(order[0], o) for o in order[1:]]
    tests = [rank_sum(costs[first], costs[second]) for first, second in pairs]
    corrected = holm([p for p, _ in tests], math.comb(len(order), 2))
    differences = tuple(
        Difference(better=pair[a12 < 0.5], worse=pair[a12 >= 0.5], p=p, p_holm=held, effect=max(a12, 1 - a12))
        for pair, (p, a12), held in zip(pairs, tests, corrected, strict=True)
    )
    beaten = {d.worse for d in differences if d.significant and d.better == order[0]}
    return Leaderboard(
        order=tuple(order), differences=differences, rivals=tuple(o for o in order[1:] if o not in beaten)
    )


def rounded(values: Floats) -> Floats:
    """To 12 digits, so that the rounding errors of a change of units break no tie."""
    return np.array([float(f"{value:.{_DIGITS}g}") for value in values.ravel().tolist()]).reshape(values.shape)


def rank_sum(first: Floats, second: Floats) -> tuple[float, float]:
    """The p-value, and the chance that a value of `first` is lower than one of `second`, ties counting half."""
    from scipy import stats

    ranks, n, m = stats.rankdata(np.concatenate([first, second])), len(first), len(second)
    if not np.ptp(ranks):
        return 1.0, 0.5
    effect = 1 - float(ranks[:n].sum() - n * (n + 1) / 2) / (n * m)
    if min(n, m) * (n + m) > _EXACT_RANK_SUM:
        return float(stats.mannwhitneyu(ranks[:n], ranks[n:], method="asymptotic").pvalue), effect
    doubled = (2 * ranks).astype(np.intp)  # tied ranks end in a half
    chances = _sums_of_ranks(tuple(np.sort(doubled).tolist()), min(n, m))
    seen = int((doubled[:n] if n <= m else doubled[n:]).sum())
    return min(1.0, 2 * float(min(chances[: seen + 1].sum(), chances[seen:].sum()))), effect


@functools.lru_cache(maxsize=64)
def _sums_of_ranks(ranks: tuple[int, ...], size: int) -> Floats:
    """The chance of each sum of `size` of the ascending `ranks`, drawn at random."""
    ways = np.zeros((size + 1, sum(ranks[-size:]) + 1))  # by how many are drawn, and by their sum
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    chances: Floats = ways[size] / ways[size].sum()
    return chances


def holm(p: Sequence[float], family: int) -> list[float]:
    """Holm's step-down correction of `p`, which are the smallest of `family` p-values."""
    corrected, floor = [1.0] * len(p), 0.0
    for done, index in enumerate(sorted(range(len(p)), key=p.__getitem__)):
        corrected[index] = floor = max(floor, min(1.0, (family - done) * p[index]))
    return corrected


def too_few_seeds(seeds: int, algorithms: int) -> bool:
    """Whether even samples that do not overlap at all would miss significance."""
    if algorithms < 2 or seeds > 100:
        return False
    apart = np.arange(seeds, dtype=np.float64)
    return rank_sum(apart, apart + seeds)[0] * math.comb(algorithms, 2) > LEVEL
