"""Drawing from a prior times some factors, and their mean under it, by sequential Monte Carlo.

Priors on quantities may leave a millionth of the parameters' own prior, on a thin sheet. So each
factor comes in by degrees, and the points move between the steps.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from .mixture import effective_size, fitted, resampled
from .sampler import Array

LogOf = Callable[[Array], Array]
_ISLANDS, _EACH = 8, 256  # islands resample apart, so their scatter gives the error
POINTS = _ISLANDS * _EACH
_MOVES, _MOST_STEPS = 4, 60


@dataclass(frozen=True, eq=False)
class Base:
    """The prior: `log_density` of some `columns`, and a standard normal for each of the rest."""

    columns: list[int]
    log_density: LogOf


@np.errstate(invalid="ignore", divide="ignore")
def tempered(
    points: Array, base: Base, factors: Sequence[LogOf], random: np.random.Generator
) -> tuple[Array, float, float]:
    """From POINTS of the prior: points, and the log of the factors' mean with its error.

    The factors are logs too, with the cheapest first.
    """
    masses, logs = np.zeros(_ISLANDS), np.empty((0, POINTS))
    for count, factor in enumerate(factors, 1):
        logs, left = np.vstack([logs, factor(points)]), 1.0
        for _ in range(_MOST_STEPS):
            if not left or not np.isfinite(logs[-1]).any():
                break
            step, enough = left, np.isfinite(logs[-1]).sum() / 2
            while effective_size(np.exp(step * (logs[-1] - logs[-1].max()))) < enough:
                step *= 0.8
            left -= step
            by_island = step * logs[-1].reshape(_ISLANDS, _EACH)
            masses += logsumexp(by_island, axis=1) - math.log(_EACH)
            kept = _survivors(by_island, random)
            points, logs = points[kept], logs[:, kept]
            _move(base, factors[:count], [*[1.0] * (count - 1), 1 - left], points, logs, random)
        if left:
            return points, math.nan, math.nan
    # The error has no bound as one island comes to hold all the mass.
    sharing = effective_size(np.exp(masses - masses.max()))
    se = math.sqrt(max(1 - sharing / _ISLANDS, 0) / max(sharing - 1, 1e-9))
    return points, float(logsumexp(masses) - math.log(_ISLANDS)), se


def _survivors(by_island: Array, random: np.random.Generator) -> NDArray[np.intp]:
    """An island with no point left is settled again from the best."""
    tops = by_island.max(axis=1)
    sources = np.where(np.isfinite(tops), np.arange(_ISLANDS), tops.argmax())
    return np.concatenate(
        [_EACH * n + resampled(np.exp(by_island[n] - tops[n]), _EACH, random) for n in sources]
    )


def _move(
    base: Base,
    factors: Sequence[LogOf],
    powers: Sequence[float],
    points: Array,
    logs: Array,
    random: np.random.Generator,
) -> None:
    """Metropolis-Hastings in place. A factor is worked out only for those that passed the last."""
    for move in range(_MOVES):
        tried, gains = _proposed(base, points, bool(move % 2), random)
        passing, found = np.arange(POINTS), logs.copy()
        for row, (factor, power) in enumerate(zip(factors, powers, strict=True)):
            if len(passing):
                found[row, passing] = factor(tried[passing])
                gain = power * (found[row] - logs[row]) + (0 if row else gains)
                passing = passing[gain[passing] > -random.standard_exponential(len(passing))]
        points[passing], logs[:, passing] = tried[passing], found[:, passing]


def _proposed(
    base: Base, points: Array, near: bool, random: np.random.Generator
) -> tuple[Array, Array]:
    """With the log of the prior's and the proposal's part in the odds of acceptance.

    Each half learns from the other. Proposals fitted to a point itself would drive it away.
    """
    turns = math.pi / 2 * random.random((POINTS, 1)) ** 3
    tried = np.cos(turns) * points + np.sin(turns) * random.standard_normal(points.shape)
    if not base.columns:
        return tried, np.zeros(POINTS)
    halves, moved, gains = np.split(points[:, base.columns], 2), [], []
    for own, other in (halves, halves[::-1]):
        if near:
            lengths = random.uniform(0.1, 1.2, (len(own), 1)) / math.sqrt(own.shape[1])
            moved.append(own + lengths * (random.permutation(other) - random.permutation(other)))
            gains.append(np.zeros(len(own)))
        else:
            mixture = fitted(other, np.ones(len(other)), 3, random)
            moved.append(random.permutation(mixture.draw(len(own), random)))
            gains.append(mixture.log_density(own) - mixture.log_density(moved[-1]))
    tried[:, base.columns] = np.vstack(moved)
    return tried, np.concatenate(gains) + base.log_density(tried) - base.log_density(points)
