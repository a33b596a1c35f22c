"""Draws from a problem's prior, the constant that normalises it, and the effect of widening it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from .._calibration.free import FreeParameter
from .._calibration.knots import PIN_SD
from .._calibration.problem import Problem
from .._calibration.quantities import Runs
from .mixture import effective_size, resampled
from .posterior import Posterior
from .sampler import Array
from .unknowns import unknowns_of

WIDER = 2.0
_TRIED_FOR_EACH, _MOST_BATCHES = 2, 10


@dataclass(frozen=True, eq=False)
class PriorDraws:
    """A prior on a quantity multiplies the others. `log_mass` is the integral of that product."""

    points: Array  # NaN in the columns whose prior is improper
    log_mass: float = 0.0
    se: float = 0.0


def improper(problem: Problem) -> list[str]:
    return [e.name for e in unknowns_of(problem).values() if e.prior and not e.prior.proper]


def draw_prior(posterior: Posterior, count: int, random: np.random.Generator) -> PriorDraws:
    problem = posterior.problem
    if not problem.quantity_priors or improper(problem):
        return PriorDraws(_draw_each(problem, count, random))
    batches, weights = [], np.zeros(0)
    for _ in range(_MOST_BATCHES):
        batches.append(_draw_each(problem, _TRIED_FOR_EACH * max(count, 1000), random))
        parts = [_on_quantities(problem, part) for part in posterior.batches(batches[-1])]
        weights = np.concatenate([weights, *parts])
        if weights.any() and effective_size(weights) > 400:
            break
    points = np.concatenate(batches)
    if not weights.any():
        return PriorDraws(points[:count], math.nan, math.nan)
    se = weights.std() / weights.mean() / math.sqrt(len(weights))
    return PriorDraws(points[resampled(weights, count, random)], math.log(weights.mean()), se)


def _draw_each(problem: Problem, count: int, random: np.random.Generator) -> Array:
    points = np.zeros((count, problem.size + len(problem.spreads)))
    for reporting, columns in zip(problem.reporting, problem.columns, strict=True):
        if len(root := reporting.penalty[:, 1:]):
            normals = random.standard_normal((len(root), count))
            points[:, columns.start + 1 : columns.stop] = np.linalg.solve(root, normals).T
    for column, each in unknowns_of(problem).items():
        points[:, column] = _quantile(each, random.random(count))
    for pool in problem.pools:
        points[:, pool.columns] = pool.draw(count, random)
    if knots := len(problem.knot_days):
        rows = np.vstack([problem.autoregression, np.full(knots, 1 / (knots * PIN_SD))])
        normals = random.standard_normal((knots, count))
        normals[:-1] *= problem.spreads[-1][2].value(points[:, -1]) / problem.settings.chain_sd
        log_r0 = problem.log_r0(problem.inputs(points[:, : problem.size])[0])
        points[:, problem.knots] = np.linalg.solve(rows, normals).T + log_r0[:, None]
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


def _on_quantities(problem: Problem, points: Array) -> Array:
    x, priors = points[:, : problem.size], problem.quantity_priors
    with np.errstate(all="ignore"):
        solved = any(problem.quantities[name].needs for name in priors)
        runs = problem.run(x) if solved else Runs(*problem.inputs(x), [], [], {}, {})
        logs = sum(prior.log_density(problem.quantities[n].of(runs)) for n, prior in priors.items())
    return np.broadcast_to(np.nan_to_num(np.exp(logs), posinf=0), len(points))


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
