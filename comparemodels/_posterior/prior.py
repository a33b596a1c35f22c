"""Draws from a problem's prior, the constant that normalises it, and the effect of widening it."""

import copy
import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from .._calibration.free import FreeParameter
from .._calibration.knots import PIN_SD
from .._calibration.problem import Problem
from .sampler import Array
from .tempering import POINTS, Base, tempered
from .unknowns import unknowns_of

WIDER = 2.0
_BATCH = 512
_ROUGH_RTOL = 1e-4


@dataclass(frozen=True, eq=False)
class PriorDraws:
    """A prior on a quantity multiplies the others. `log_mass` is the integral of that product."""

    points: Array  # NaN in the columns whose prior is improper
    log_mass: float = 0.0
    se: float = 0.0


def improper(problem: Problem) -> list[str]:
    return [e.name for e in unknowns_of(problem).values() if e.prior and not e.prior.proper]


def draw_prior(problem: Problem, count: int, random: np.random.Generator) -> PriorDraws:
    names = list(problem.quantity_priors)
    if not names or improper(problem):
        return PriorDraws(_placed(problem, _draw_raw(problem, count, random)))
    solved = [name for name in names if problem.quantities[name].needs]
    groups = filter(None, [[name for name in names if name not in solved], solved])
    raw, *mass = tempered(
        _draw_raw(problem, POINTS, random),
        Base(list(problem.free), partial(_own, problem)),
        [partial(_on, problem, group) for group in groups],
        random,
    )
    kept = np.resize(random.permutation(POINTS), count)
    return PriorDraws(_placed(problem, raw[kept]), *mass)


@np.errstate(all="ignore")
def _own(problem: Problem, points: Array) -> Array:
    """The log of the priors on the single numbers of x."""
    logs = [each.log_prior(points[:, at]) for at, each in problem.free.items()]
    return np.sum([*logs, *(pool.log_factor(points) for pool in problem.pools)], axis=0)


@np.errstate(all="ignore")
def _on(problem: Problem, names: list[str], raw: Array) -> Array:
    """The log of the priors on some quantities."""
    rough, parts = copy.copy(problem), []
    rough.rtol = _ROUGH_RTOL
    solved = any(problem.quantities[name].needs for name in names)
    for x in np.array_split(_placed(problem, raw)[:, : problem.size], -(-len(raw) // _BATCH)):
        runs = rough.run(x) if solved else problem.unsolved(x)
        logs = [
            problem.quantity_priors[n].log_density(problem.quantities[n].of(runs)) for n in names
        ]
        parts.append(sum(logs) + np.zeros(len(x)))
    found = np.concatenate(parts)
    return np.where(found < np.inf, found, -np.inf)


def _draw_raw(problem: Problem, count: int, random: np.random.Generator) -> Array:
    """The single numbers of x from their own priors, and standard normals in place of the rest."""
    raw = random.standard_normal((count, problem.size + len(problem.spreads)))
    for column, each in problem.free.items():
        raw[:, column] = _quantile(each, ndtr(raw[:, column]))
    for pool in problem.pools:
        raw[:, pool.columns] = pool.draw(count, random)
    return raw


def _placed(problem: Problem, raw: Array) -> Array:
    """Points, with those normals turned into drifts, spreads and knots."""
    points = raw.copy()
    for reporting, columns in zip(problem.reporting, problem.columns, strict=True):
        if len(root := reporting.penalty[:, 1:]):
            drift = slice(columns.start + 1, columns.stop)
            points[:, drift] = raw[:, drift] @ np.linalg.inv(root).T
    for column, (*_, each) in enumerate(problem.spreads, problem.size):
        points[:, column] = _quantile(each, ndtr(raw[:, column]))
    if knots := len(problem.knot_days):
        rows = np.vstack([problem.autoregression, np.full(knots, 1 / (knots * PIN_SD))])
        normals = points[:, problem.knots]
        normals[:, :-1] *= problem.spreads[-1][2].value(points[:, -1:]) / problem.settings.chain_sd
        log_r0 = problem.log_r0(problem.inputs(points[:, : problem.size])[0])
        points[:, problem.knots] = normals @ np.linalg.inv(rows).T + log_r0[:, None]
    return points


def _quantile(free: FreeParameter, shares: Array) -> Array:
    """Of x."""
    if free.prior is None:
        return free.centre + free.weak_sd * ndtri(shares)
    if not free.prior.proper:
        return np.full(len(shares), np.nan)
    values = np.maximum(free.prior.quantile(shares), -math.inf if free.bounds else 1e-300)
    if free.bounds is None:
        return np.log(values)
    low, high, at = (np.log(each) if free.log else each for each in (*free.bounds, values))
    place = np.clip((at - low) / (high - low), 1e-12, 1 - 1e-12)
    return np.log(place / (1 - place))


def normal_scores(problem: Problem, points: Array) -> Array:
    """The single numbers, each on the scale that makes its own prior a standard normal."""
    scores = np.linspace(-6, 6, 601)
    shares = ndtr(scores)
    return np.column_stack(
        [
            np.interp(points[:, column], _quantile(each, shares), scores)
            for column, each in unknowns_of(problem).items()
        ]
    )


def gain_if_wider(scores: Array) -> float:
    """The change in log evidence if each prior were WIDER times as wide, on the scale of `scores`.

    It takes the posterior to be normal there. Reweighting the draws would need no such assumption,
    but has an infinite variance wherever the posterior is only the prior.
    """
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(scores.T)))
    slack = 1 - WIDER**-2
    left = 1 - slack * np.minimum(variances, 1)
    squares = (scores.mean(axis=0) @ directions) ** 2
    return float(np.sum(slack * squares / (2 * left) - 0.5 * np.log(left) - math.log(WIDER)))
