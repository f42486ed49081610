"""Local refinement by sequential quadratic programming (SQP), with gradients from finite differences.

Equation numbers are those of Nocedal and Wright (2006), Numerical Optimization.
"""

from collections.abc import Generator
from typing import Annotated, NamedTuple, TypeVar

import attrs
import numpy as np

from harmonyframe import Context, Evidence, Floats, Ints, RankedHarmonies, Setting
from harmonyframe.numerics import LARGEST_SYSTEM
from harmonyframe.strategies.pitch.sequential import Episode, SequentialPitch, Steps, visited

_Value = TypeVar("_Value")
_Asking = Generator[Floats, Evidence, _Value]

_STEPS = 1e-9 * 30.0 ** np.arange(6)
"""The finite differences to try, as shares of a range: from what suits full precision to what suits three digits."""

_SMOOTH, _USABLE = 1e-3, 0.3
"""Relative errors of a slope: one that needs no wider step, and the largest that still points downhill."""

_RETRIES = (1.0, 0.9, 0.8)
"""A difference that fails is tried again a little shorter, since one false slope spoils what BFGS has learnt."""

_RIPPLE = 0.5
"""An objective ripples if a parabola misses its rise over the longest of `_STEPS` by this share of its own terms."""

_FLATNESS = 1e-4
"""Without limits, the first curvature is made this low, since BFGS corrects a low one much sooner than a high one."""

_INSIDE = 1e-10
"""Steps aim so far inside a limit, in the unit box, so that the design that they converge to is feasible."""

_HOPELESS = 0.03
"""An episode ends when three steps in a row each close less than this share of its distance from the best design."""

_NEAR_FRONT = 0.003
"""With several objectives, steps that gain less than this share of their ranges are left to the other rules."""

_NEIGHBOURS = 0.8
"""The chance that an episode starts at a discrete neighbour of a refined best design, and not at a new sample."""


class _Point(NamedTuple):
    """A design, and its `values`: the objective, then the margin of each limit. They are NaN if it failed."""

    x: Floats
    values: Floats


@attrs.frozen(kw_only=True)
class RefinementPitch(SequentialPitch):
    """Sequential quadratic programming on the real variables: fast and exact where the problem is smooth.

    It uses the values of the constraints, so it follows limits and meets equalities. Discrete variables keep their
    values within an episode. Once the best design is refined, episodes start from its discrete neighbours and from new
    samples. The finite difference widens until it outweighs the rounding of the outputs.
    With more than 96 real variables it does nothing.
    """

    check_noise: Annotated[bool, Setting("Evaluate the first start again, and stop if its values differ.")] = False

    def restart(self, memory: RankedHarmonies, context: Context) -> Floats:
        space, rng, columns = context.space, context.rng, np.flatnonzero(context.space.levels > 1)
        if not len(columns) or rng.random() >= _NEIGHBOURS:
            return super().restart(memory, context)
        reach = np.geomspace(1, 4, 60)[:, None]  # of each candidate, in values: the first one that is new is taken
        origin = memory.x[rng.choice(np.flatnonzero(memory.front == 0), 1)].repeat(len(reach), axis=0)
        shape, moved = (len(reach), len(columns)), origin.copy()
        steps = np.round(rng.uniform(-1.49, 1.49, shape) * reach) * (rng.random(shape) < 2 / len(columns))
        moved[:, columns] += steps / space.levels[columns] * (1 + 1e-9)  # inexact, so that a choice goes anywhere
        moved, tried = space.snap(moved.clip(0.0, 1.0), origin, rng), visited(context)[:, None, columns]
        return moved[(moved[:, columns] != tried).any(axis=2).all(axis=0).argmax()]  # type: ignore[no-any-return]

    def steps(self, episode: Episode) -> Steps:
        if not 0 < len(free := np.flatnonzero(episode.real)) <= LARGEST_SYSTEM:
            return
        here = yield from _evaluated(episode.start, episode)
        if self.check_noise and not episode.number:
            again = yield from _evaluated(episode.repeat(episode.start), episode)
            if not np.allclose(here.values, again.values, rtol=1e-6, atol=0):
                return
        if not len(here.values[1:]) and here.values[0] > episode.record and len(free) == len(here.x):
            others = yield episode.rng.random((2 * len(free), len(free)))  # a low start tends to lie in a deep valley
            values = _values(others, episode)
            here = min(
                [here, *map(_Point, others.x, values)], key=lambda point: np.nan_to_num(point.values[0], nan=np.inf)
            )
        if not np.isnan(here.values).any() and (step := (yield from _finite_difference(here, free, episode))):
            yield from _descend(here, free, step, episode)


def _descend(here: _Point, free: Ints, step: float, episode: Episode) -> _Asking[None]:
    """Algorithm 18.3, until a line search fails even with central differences, or the merit has stopped falling."""
    central, penalties, radius, idle = False, np.zeros(len(here.values) - 1), 0.3, 0
    slopes = yield from _slopes(here, free, step, central, episode)
    hessian = np.eye(len(free)) * (np.linalg.norm(slopes[0]) or 1.0) * (1.0 if len(penalties) else _FLATNESS)
    for _ in range(100 + 20 * len(free)):
        there, inside = None, _inside(here, slopes)
        if (solution := _direction(_Point(here.x, here.values + inside), free, slopes, hessian, radius)) is not None:
            direction, multipliers = solution
            penalties = np.maximum(1.1 * multipliers, (penalties + multipliers) / 2)  # after Powell (1978)
            there = yield from _line_search(here, free, direction, slopes, penalties, inside, episode)
        if there is None:
            if central or solution is None:
                return
            # What limits an exact function now is its curvature, and what limits a rounded one is its last digit.
            step, central = step / 10 if step == _STEPS[0] else min(10 * step, _STEPS[-1]), True
            slopes = yield from _slopes(here, free, step, central, episode)
            continue
        before, moved = _merit(here.values + inside, penalties), (there.x - here.x)[free]
        negligible = max(1e-14 * abs(before), _HOPELESS * (before - episode.record))
        if len(episode.weights) > 1:
            negligible = _NEAR_FRONT
        if (idle := idle + 1 if before - _merit(there.values + inside, penalties) < negligible else 0) > 2:
            return
        earlier, slopes = slopes, (yield from _slopes(there, free, step, central, episode))
        hessian = _updated(hessian, moved, np.concatenate([[1.0], multipliers]) @ (slopes - earlier))
        here, radius = there, max(4 * float(np.linalg.norm(moved)), radius / 2)


def _values(answers: Evidence, episode: Episode) -> Floats:
    return np.concatenate([answers.f @ episode.weights[:, None], answers.g], axis=1).clip(-1e100, 1e100)


def _evaluated(x: Floats, episode: Episode) -> _Asking[_Point]:
    answers = yield x
    return _Point(answers.x[0], _values(answers, episode)[0])


def _finite_difference(here: _Point, free: Ints, episode: Episode) -> _Asking[float]:
    """The shortest of `_STEPS` at which two slopes along one line agree in every output; 0 if none is usable.

    The first episode also gives way if the objective ripples. It would only descend into the nearest ripple, before the
    other rules have had a turn.
    """
    line, lengths = np.zeros(len(here.x)), np.exp([[0.0], [1.0]])  # rounded values cannot keep an irrational ratio
    line[free] = np.copysign(episode.rng.uniform(0.5, 1.0, len(free)), 0.5 - here.x[free])
    least, best = _USABLE, 0.0
    for step in _STEPS.tolist():
        near, far = (_values((yield here.x + step * lengths * line), episode) - here.values) / lengths
        errors = np.where(far == 0, _USABLE / 2, np.abs(near - far) / (np.abs(far) + 1e-300))
        if far.any() and (error := errors.max()) < least:
            least, best = error, step
        if least < _SMOOTH:
            break
    if not episode.number and least < _SMOOTH and best < _STEPS[-2] and len(here.values) == 1:
        short, long = _STEPS[-2:]
        rises = _values((yield here.x + _STEPS[-2:, None] * line), episode)[:, 0] - here.values[0]
        slope = far[0] / best
        bend = (rises[0] - slope * short) * (long / short) ** 2  # of the parabola through the shorter step
        if abs(slope * long + bend - rises[1]) > _RIPPLE * (abs(slope * long) + abs(bend)):
            return 0.0
    return best


def _slopes(here: _Point, free: Ints, step: float, central: bool, episode: Episode) -> _Asking[Floats]:
    """(1 + limits, free) the gradients, by Eq. 8.1 or 8.7. A variable whose steps all fail gets 0, and so stays."""
    count, x = len(free), here.x[free]
    ahead = np.where(x + step <= 1, step, -step)
    behind = np.where((x >= step) & (ahead > 0), -step, 2 * ahead)
    offsets = np.concatenate([ahead, behind]) if central else ahead
    slopes, columns = np.full((len(here.values), len(offsets)), np.nan), np.resize(free, len(offsets))
    for part in _RETRIES:
        if len(missing := np.flatnonzero(np.isnan(slopes).any(axis=0))):
            designs = np.tile(here.x, (len(missing), 1))
            designs[np.arange(len(missing)), columns[missing]] += part * offsets[missing]
            slopes[:, missing] = (_values((yield designs), episode) - here.values).T / (part * offsets[missing])
    if central:  # the slope of the parabola through three points, also where both lie on one side
        slopes = (slopes[:, :count] * behind - slopes[:, count:] * ahead) / (behind - ahead)
    return np.where(np.isnan(slopes), 0.0, slopes)


def _inside(here: _Point, slopes: Floats) -> Floats:
    """What to add to `values` so that steps aim inside each limit, but not across a narrow band such as an equality."""
    normals, margins = slopes[1:], here.values[1:]
    lengths = np.linalg.norm(normals, axis=1)
    inside = _INSIDE * lengths
    order = np.abs(normals @ np.sqrt(np.arange(normals.shape[1]) + np.pi)).argsort()  # a band's sides become neighbours
    one, other = order[:-1], order[1:]
    facing = np.linalg.norm(normals[one] + normals[other], axis=1) < _SMOOTH * lengths[one]
    for side in (one, other):
        inside[side] = np.minimum(inside[side], np.where(facing, np.abs(margins[one] + margins[other]) / 4, np.inf))
    return np.concatenate([[0.0], inside])


def _direction(
    here: _Point, free: Ints, slopes: Floats, hessian: Floats, radius: float
) -> tuple[Floats, Floats] | None:
    """The step that solves the quadratic subproblem (Eq. 18.11), and the multipliers of the limits.

    It is solved as a least-distance problem (Lawson and Hanson 1974, Chapter 23). A step that meets no limit is cut to
    `radius`. If the linearised limits cannot all
    be met, the step removes only a part of their violation.
    """
    from scipy.optimize import nnls

    x, margins, lengths = here.x[free], here.values[1:], np.linalg.norm(slopes[1:], axis=1)
    try:
        root = np.linalg.inv(np.linalg.cholesky(hessian))
    except np.linalg.LinAlgError:
        return None
    newton, margins = -(root @ slopes[0]) @ root, np.where(lengths > 0, margins, -1.0)
    short = newton * min(1.0, radius / (np.linalg.norm(newton) + 1e-300))
    if (slopes[1:] @ short <= -margins).all() and (np.abs(x + short - 0.5) <= 0.5).all():
        return short, np.zeros(len(margins))
    normals = np.concatenate([slopes[1:], np.eye(len(x)), -np.eye(len(x))])
    turned = normals @ root.T
    scales = np.linalg.norm(turned, axis=1) + 1e-150
    for part in (1.0, 0.5, 0.1, 0.01):
        excess = (normals @ newton + np.concatenate([np.minimum(margins, part * margins), x - 1, -x])) / scales
        size = max(excess.max(), 1e-150)
        system, target = np.vstack([-turned.T / scales, (excess / size).clip(min=-1e12)]), np.eye(len(x) + 1)[-1]
        try:
            dual, residual = nnls(system, target, maxiter=10 * len(normals))
        except (RuntimeError, ValueError):
            return None
        if residual > 1e-7:
            multipliers = dual * size / residual**2 / scales
            step = newton - (multipliers @ turned) @ root
            return (x + step).clip(0.0, 1.0) - x, multipliers[: len(margins)]
    return None


def _merit(values: Floats, penalties: Floats) -> float:
    """Eq. 15.24, with a penalty for each limit."""
    return float(values[0] + penalties @ np.maximum(values[1:], 0.0))


def _line_search(
    here: _Point, free: Ints, direction: Floats, slopes: Floats, penalties: Floats, inside: Floats, episode: Episode
) -> _Asking[_Point | None]:
    """The first point along `direction` that lowers the merit enough (Eq. 18.28), if there is one.

    The merit has the limits that the step aims at. Otherwise the last step, to inside a limit, would count as a loss.
    """
    merit, length = _merit(here.values + inside, penalties), 1.0
    slope = _merit(here.values + inside + slopes @ direction, penalties) - merit
    for _ in range(8):
        if not slope < 0 or length * np.abs(direction).max() < 1e-13:
            break
        x = here.x.copy()
        x[free] += length * direction
        there = yield from _evaluated(x, episode)
        achieved = (_merit(there.values + inside, penalties) - merit) / min(length * slope, -1e-200)
        factor = 0.5 if np.isnan(achieved) else 0.5 / max(0.125, 1 - achieved)  # to the lowest point: Eq. 3.58
        if achieved > 0.01:
            x[free] = here.x[free] + factor * length * direction
            if 0.8 < factor < 1.25 or penalties.any() or np.abs(x - 0.5).max() > 0.5:
                return there
            other = yield from _evaluated(x, episode)  # BFGS learns faster from a step that ends near that point
            return other if other.values[0] < there.values[0] and (other.values[1:] <= 0).all() else there
        length *= max(0.1, factor)
    return None


def _updated(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """The damped BFGS update, which keeps the matrix positive definite: Eqs. 18.15 and 18.16."""
    expected = hessian @ step
    if not (curvature := step @ expected) > 1e-200:
        return hessian
    if (found := step @ change) < 0.2 * curvature:
        damping = 0.8 * curvature / (curvature - found)
        change, found = damping * change + (1 - damping) * expected, 0.2 * curvature
    return hessian + np.outer(change, change / found) - np.outer(expected, expected / curvature)
