"""Covariance matrix adaptation (CMA-ES) as a pitch rule.

Equation numbers are those of Hansen (2016), The CMA Evolution Strategy: A Tutorial.
"""

import functools
import math
from typing import Annotated, NamedTuple

import attrs
import numpy as np

from harmonyframe import Context, Floats, Ints, Outcome, PitchAdjuster, RankedHarmonies, Recall, Setting, Space, State
from harmonyframe.numerics import LARGEST_SYSTEM, product
from harmonyframe.strategies.geometry.levels import MOST_LEVELS, within
from harmonyframe.strategies.geometry.objective_space import ends, lead

_HOPELESS = 0.01
"""A run ends when its values differ by less than this share of their distance from the best harmony."""

_PATIENCE = 20
"""A run ends when its median has not improved for so many generations, and some more in a small population."""

_FLAT, _NARROWEST, _WORST_CONDITION = 1e-13, 1e-13, 1e14
"""Limits of double precision: on the relative differences of values, the step, and the matrix's condition."""


class _Gaussian(NamedTuple):
    """The distribution `mean + step * root @ normal`, and what its updates carry along."""

    mean: Floats
    step: float
    covariance: Floats
    root: Floats
    inverse_root: Floats
    step_path: Floats
    covariance_path: Floats
    generation: int

    @classmethod
    def round(cls, mean: Floats, step: float) -> "_Gaussian":
        identity, still = np.eye(len(mean)), np.zeros(len(mean))
        return cls(mean, step, identity, identity, identity, still, still, 0)

    @classmethod
    def load(cls, state: State) -> "_Gaussian":
        return cls._make(state.get(name, 0) for name in cls._fields)

    def save(self, state: State) -> None:
        for name, value in self._asdict().items():
            state.set(name, value)


@attrs.frozen(kw_only=True)
class CovariancePitch(PitchAdjuster):
    """Draws from a Gaussian that learns its mean, step size and covariance from the order of its own harmonies.

    It is the active CMA-ES, for narrow, rotated or rugged valleys, and it ignores the recalled values. A generation is
    all harmonies that have come back, once there are enough. The first run starts at the best harmony. When a run has
    converged, the next starts at a new sample with a larger population (IPOP; Auger and Hansen 2005). Variables with a
    short list of values are those of the best harmony. With several objectives, the lead over the front sets the order.
    """

    step: Annotated[float, Setting("The first step size of a run, as a share of the range.", above=0, most=1)] = 0.2
    growth: Annotated[float, Setting("The factor on the population at each restart.", least=1, most=10)] = 2.0

    def adjust(self, recall: Recall, context: Context) -> Floats:
        state, columns = context.state, _columns(context.space)
        best = recall.memory.x[ends(recall.memory)[0]]
        x = np.tile(best, (len(recall), 1))
        if "mean" not in state:
            _Gaussian.round(best[columns], self.step).save(state)
        normal = context.rng.standard_normal((len(x), len(columns)))
        x[:, columns] = state.get("mean", best) + state.get("step", 0.0) * normal @ state.get("root", x).T
        if len(guess := state.get("guess", best[:0])):
            x[0, columns] = guess
            state.set("guess", best[:0])
        context.notes.set("run", state.get("run", 0))
        context.notes.set("count", len(x))
        return x

    def learn(self, outcome: Outcome, context: Context) -> None:
        state, new, columns = context.state, outcome.new, _columns(context.space)
        if context.notes.get("run", 0) != (run := state.get("run", 0)) or not len(columns):
            return
        cost = new.f[:, 0] if new.f.shape[1] == 1 else -lead(new.f, outcome.before)
        table = np.column_stack([new.violation, cost, new.x.take(columns, axis=1)])
        table = np.concatenate([state.get("arrived", table[:0]), table])
        population = (4 + int(3 * math.log(len(columns)))) * self.growth ** min(run, 8)  # Eq. 48
        tried = state.get("tried", 0) + context.notes.get("count", 0)
        ended = tried > 20 * population  # nearly all fail, or are repeats
        if len(table) >= population:
            table = table[np.lexsort((table[:, 1], table[:, 0]))]
            gaussian = _updated(_Gaussian.load(state), table[:, 2:])
            gaussian.save(state)
            if new.f.shape[1] == 1:
                state.set("guess", _guess(gaussian, table, state))
            ended = _has_converged(gaussian, table, outcome.after, state)
            table, tried = table[:0], 0
        state.set("arrived", table)
        state.set("tried", tried)
        if ended:
            state.clear()
            state.set("run", run + 1)
            _Gaussian.round(context.sample(1)[0, columns], self.step).save(state)


@functools.lru_cache(maxsize=4)
def _columns(space: Space) -> Ints:
    """Those that are continuous, or nearly so."""
    fine = (space.levels > MOST_LEVELS) & ~space.unordered & ~within(space.orders, space)
    return np.flatnonzero((space.levels == 0) | fine)


def _guess(gaussian: _Gaussian, table: Floats, state: State) -> Floats:
    """The lowest point of a quadratic fit to the latest generations, or nothing while they are few or infeasible.

    Mixed terms join when there are enough points for them. Reference: Hansen (2019), lq-CMA-ES.
    """
    n = len(gaussian.mean)
    terms = (n + 1) * (n + 2) // 2
    known = np.concatenate([table, state.get("known", table[:0])])[: 4 * (terms if terms <= LARGEST_SYSTEM else n + 1)]
    state.set("known", known)
    if not 2 * n + 1 < min(len(known), LARGEST_SYSTEM) or known[:, 0].any() or np.abs(known[:, 1]).max() > 1e100:
        return np.empty(0)
    z = (known[:, 2:] - gaussian.mean) @ gaussian.inverse_root / gaussian.step
    i, j = np.nonzero(np.tri(n) if len(known) > 1.1 * terms else np.eye(n))
    weights = np.linspace(20, 1, len(known))[known[:, 1].argsort().argsort()]
    features = np.concatenate([np.ones((1, len(z))), z.T, z.T[i] * z.T[j]]) * weights
    system = product(features, features)
    system.flat[:: len(system) + 1] *= 1 + 1e-10
    fit = np.linalg.solve(system + 1e-30 * np.eye(len(system)), features @ ((known[:, 1] - table[0, 1]) * weights))
    hessian = np.zeros((n, n))
    hessian[i, j] = fit[n + 1 :]
    curvatures, axes = np.linalg.eigh(hessian + hessian.T)
    newton = -axes @ (fit[1 : n + 1] @ axes / np.maximum(np.abs(curvatures), 1e-30))
    newton *= 2 * math.sqrt(n) / max(2 * math.sqrt(n), float(np.linalg.norm(newton)))  # at most twice a usual step
    return np.asarray(gaussian.mean + gaussian.step * gaussian.covariance @ gaussian.inverse_root @ newton)


def _has_converged(gaussian: _Gaussian, table: Floats, memory: RankedHarmonies, state: State) -> bool:
    """From the generation's `table` of violations and costs, best first."""
    axes = np.einsum("ij,ij->j", gaussian.root, gaussian.root)
    if gaussian.step * axes.max() ** 0.5 < _NARROWEST or axes.max() > _WORST_CONDITION * axes.min():
        return True
    middle = table[len(table) // 2, :2].tolist()
    if not gaussian.generation > 1 or middle < state.get("middle", table[0]).tolist():
        state.set("middle", middle)
        state.set("improved", gaussian.generation)
    if gaussian.generation - state.get("improved", 0) > _PATIENCE + 30 * len(axes) / len(table):
        return True
    if table[0, 0] > 0 or memory.f.shape[1] > 1:
        return False
    least, spread = float(table[0, 1]), float(table[:, 1].max()) - float(table[:, 1].min())
    return spread <= max(_FLAT * abs(least), _HOPELESS * (least - float(memory.f[ends(memory)[0], 0])))


@functools.lru_cache(maxsize=64)
def _constants(n: int, population: int) -> tuple[Floats, float, float, float, float, float, float]:
    """Table 1: the weights, mu_eff, c_sigma, d_sigma, c_c, c_1 and c_mu."""
    raw = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))
    good, bad = raw[raw > 0], raw[raw < 0]
    mu_eff, mu_eff_bad = (float(part.sum() ** 2 / (part**2).sum()) for part in (good, bad))
    c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
    d_sigma = 1 + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + c_sigma
    c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
    c_1 = 2 / ((n + 1.3) ** 2 + mu_eff)
    c_mu = min(1 - c_1, 2 * (0.25 + mu_eff - 2 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))
    negative = min(1 + c_1 / c_mu, 1 + 2 * mu_eff_bad / (mu_eff + 2), (1 - c_1 - c_mu) / (n * c_mu))
    return np.where(raw > 0, raw / good.sum(), -negative * raw / bad.sum()), mu_eff, c_sigma, d_sigma, c_c, c_1, c_mu


def _updated(old: _Gaussian, x: Floats) -> _Gaussian:
    """After a generation `x` (population, n), best first: Eqs. 41 to 47."""
    n, generation = x.shape[1], old.generation + 1
    weights, mu_eff, c_sigma, d_sigma, c_c, c_1, c_mu = _constants(n, len(x))
    y = (x - old.mean) / old.step
    lengths = np.linalg.norm(y @ old.inverse_root, axis=1) + 1e-100
    # A repaired or late harmony can lie far out, so its step is shortened (Hansen 2011, on injecting solutions).
    kept = np.minimum(lengths, math.sqrt(n) + 2 * n / (n + 2))
    y *= (kept / lengths)[:, None]
    shift = np.maximum(weights, 0.0) @ y

    step_path = (1 - c_sigma) * old.step_path + math.sqrt(c_sigma * (2 - c_sigma) * mu_eff) * shift @ old.inverse_root
    travelled = math.sqrt(step_path @ step_path) / (math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2)))
    steady = travelled / math.sqrt(1 - (1 - c_sigma) ** (2 * generation)) < 1.4 + 2 / (n + 1)
    path = (1 - c_c) * old.covariance_path + steady * math.sqrt(c_c * (2 - c_c) * mu_eff) * shift

    active = np.where(weights < 0, weights * n / kept**2, weights)
    decay = 1 + c_1 * (not steady) * c_c * (2 - c_c) - c_1 - c_mu * weights.sum()
    covariance = decay * old.covariance + c_1 * path[:, None] * path + c_mu * (active * y.T) @ y
    variances, axes = np.linalg.eigh(covariance)
    deviations = np.sqrt(variances.clip(min=1e-100))
    step = min(old.step * math.exp(min(1.0, c_sigma / d_sigma * (travelled - 1))), 1 / deviations[-1])
    root, inverse_root = axes * deviations, (axes / deviations) @ axes.T
    return _Gaussian(old.mean + old.step * shift, step, covariance, root, inverse_root, step_path, path, generation)
