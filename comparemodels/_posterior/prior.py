"""Draws from a problem's prior, the constant that normalises it, and the effect of widening it."""

import copy
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from .._calibration.free import FreeParameter
from .._calibration.knots import PIN_SD
from .._calibration.problem import Problem
from .._calibration.quantities import Runs
from .mixture import Mixture, effective_size, fitted, resampled
from .sampler import Array
from .unknowns import unknowns_of

WIDER = 2.0
_BATCH, _MOST_ROUNDS = 4096, 8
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
    """By importance sampling, since priors on quantities may leave very little of the others."""
    names = list(problem.quantity_priors)
    if not names or improper(problem) or not problem.free:
        return PriorDraws(_draw_each(problem, count, random))
    columns, proposal = list(problem.free), None
    unsolved = [name for name in names if not problem.quantities[name].needs]
    # Those that need no run are cheap, so they narrow the search first.
    for used in filter(None, [unsolved, names if names != unsolved else []]):
        size = _BATCH if used is unsolved else _BATCH // 8
        for _ in range(_MOST_ROUNDS):
            points, own, of_quantities = _tried(problem, used, proposal, size, random)
            if not np.isfinite(own + of_quantities).any():
                return PriorDraws(points[:count], math.nan, math.nan)
            power, enough = 1.0, 0.1 * np.isfinite(own + of_quantities).sum()
            while effective_size(_weights(own + power * of_quantities)) < enough and power > 1e-6:
                power *= 0.7
            if power == 1:
                break
            power = power if power > 1e-6 else 1.0
            found = fitted(points[:, columns], _weights(own + power * of_quantities), 6, random)
            proposal = Mixture.of((0.9, found), (0.1, found.widened(1.7)))
    points, own, of_quantities = _tried(problem, names, proposal, 3 * size, random)
    weights = _weights(own + of_quantities)
    log_mass = np.max(own + of_quantities) + math.log(weights.mean())
    se = weights.std() / weights.mean() / math.sqrt(len(weights))
    return PriorDraws(points[random.permutation(resampled(weights, count, random))], log_mass, se)


def _weights(logs: Array) -> Array:
    return np.exp(logs - logs.max())


def _tried(
    problem: Problem,
    names: list[str],
    proposal: Mixture | None,
    count: int,
    random: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Points, the log of their own priors over the proposal, and that of the priors on `names`."""
    single = proposal.draw(count, random) if proposal else None
    points, own = _draw_each(problem, count, random, single), np.zeros(count)
    rough, logs = copy.copy(problem), []
    rough.rtol = _ROUGH_RTOL
    with np.errstate(all="ignore"):
        if proposal and single is not None:
            own += sum(each.log_prior(points[:, at]) for at, each in problem.free.items())
            own += sum(pool.log_factor(points) for pool in problem.pools)
            own -= proposal.log_density(single)
        solved = any(problem.quantities[name].needs for name in names)
        for x in np.array_split(points[:, : problem.size], -(-count // 512)):
            runs = rough.run(x) if solved else Runs(*problem.inputs(x), [], [], {}, {})
            each = [
                problem.quantity_priors[n].log_density(problem.quantities[n].of(runs))
                for n in names
            ]
            logs.append(sum(each) + np.zeros(len(x)))
    own, of_names = (np.where(a < np.inf, a, -np.inf) for a in (own, np.concatenate(logs)))
    return points, own, of_names


def _draw_each(
    problem: Problem, count: int, random: np.random.Generator, single: Array | None = None
) -> Array:
    """Each from its own prior, but for the `single` numbers of x if they are given."""
    points = np.zeros((count, problem.size + len(problem.spreads)))
    for reporting, columns in zip(problem.reporting, problem.columns, strict=True):
        if len(root := reporting.penalty[:, 1:]):
            normals = random.standard_normal((len(root), count))
            points[:, columns.start + 1 : columns.stop] = np.linalg.solve(root, normals).T
    for column, each in unknowns_of(problem).items():
        points[:, column] = _quantile(each, random.random(count))
    for pool in problem.pools:
        points[:, pool.columns] = pool.draw(count, random)
    if single is not None:
        points[:, list(problem.free)] = single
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
