"""Setting the knots of transmission so that infections follow a given course.

A small error in an early knot grows into a different epidemic, so knots cannot be corrected all at
once. They are corrected in the order of time, a few with each solve.
"""

import numpy as np
from numpy.typing import NDArray

from .._models import INFECTIONS, counting_infections
from .._solver import finite_differences, solve
from .problem import Problem

Array = NDArray[np.float64]

_KNOTS_A_SOLVE = 4
_KNOTS_CORRECTED = 8  # so each is corrected twice
_LARGEST_CORRECTION = 1.0


def log_infections(problem: Problem, batch: Array, knots: int | None = None) -> Array:
    """On the day before each of the first so many knots: (sample, knot)."""
    parameters, events, _ = problem.inputs(batch)
    days = np.maximum(problem.knot_days[:knots, None] + [-0.5, 0.0], [0.0, 0.25]).ravel()
    model = counting_infections(problem.model)
    totals = solve(
        model,
        days[-1],
        parameters,
        record=[INFECTIONS],
        events=events,
        times=days,
        rtol=problem.rtol,
    ).values[INFECTIONS]
    return np.log(np.maximum(totals[:, 1::2] - totals[:, ::2], 1e-300))


def slopes_of_infections(problem: Problem, x: Array) -> tuple[Array, Array]:
    """Log infections at x, and their Jacobian in the part of x that needs the solver."""
    return finite_differences(lambda batch: log_infections(problem, batch), x[: problem.knots.stop])


def steered(problem: Problem, batch: Array, wanted: Array, slopes: Array) -> Array:
    """The batch, with knots that give each sample about its `wanted` log infections."""
    batch, count = batch.copy(), len(problem.knot_days)
    knots, slopes = batch[:, problem.knots], slopes[:, problem.knots]
    for front in range(_KNOTS_A_SOLVE, count + _KNOTS_CORRECTED, _KNOTS_A_SOLVE):
        near = slice(max(front - _KNOTS_CORRECTED, 0), min(front, count))
        misses = (wanted[:, : near.stop] - log_infections(problem, batch, near.stop))[:, near]
        change = np.nan_to_num(misses) @ np.linalg.pinv(slopes[near, near], 1e-3).T
        change = np.clip(change, -_LARGEST_CORRECTION, _LARGEST_CORRECTION)
        knots[:, near] += change
        # What was wrong, such as the number left susceptible, is most likely to stay so.
        knots[:, near.stop :] += change[:, -2:].mean(axis=1, keepdims=True)
    return batch
