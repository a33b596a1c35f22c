"""The fits that are about as good, where nothing but the curve says how many were infected.

More infections and less reporting trade against each other along a ridge that is flat until the
susceptibles begin to run out. The Jacobian sees only its tangent, so it is walked.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._models import SEED
from .optimum import Optimum, descend
from .problem import Problem
from .quantities import cases_among
from .search import AS_GOOD
from .steering import slopes_of_infections, steered

Array = NDArray[np.float64]

STRIDE = 0.5  # in the log of the number infected
_FEW = 0.06  # below this share infected the ridge is straight, and needs no short strides
_LONGEST_STRIDE = 1.5
_MOST_STRIDES = 12
_ALL_REPORTED = 0.97
_BUDGET, _TOLERANCE = 6, 5e-3
# The weights of the data's deviance and of the smoothing, towards more infections and fewer.
# That transmission is smooth is an assumption, so it counts for less than the data do. With fewer
# infected, transmission can always make the same curve: only the spacing of its knots could object.
_WEIGHTS = {1: (1.0, 0.25), -1: (0.1, 0.0)}


def level_of_cases(problem: Problem) -> int:
    """The element of x that is their reporting fraction."""
    return problem.columns[cases_among(problem.streams) or 0].start


def along_ridge(best: Optimum) -> Array:
    """(fit, x): the optimum, and the fits to either side of it."""
    return np.array([best.x, *_walk(best, 1), *_walk(best, -1)])


def _walk(best: Optimum, direction: int) -> Iterator[Array]:
    problem, x, level = best.problem, best.x, level_of_cases(best.problem)
    worst, shortened = _misfit(best, x, direction) + AS_GOOD, 1.0
    for _ in range(_MOST_STRIDES):
        infected = problem.run(x[None], None, ["ever_infected"])
        to_few = np.log(_FEW / max(problem.quantities["ever_infected"].of(infected)[0], 1e-12))
        straight = to_few if direction > 0 else _LONGEST_STRIDE * (to_few > 0)
        stride = shortened * float(np.clip(straight, STRIDE, _LONGEST_STRIDE))
        if direction < 0:
            stride = min(stride, np.log(_ALL_REPORTED / problem.free[level].value(x[level])))
        if stride < 0.05:
            return
        guess = _with_infections(best, x, direction * stride)
        found = descend(problem, guess, best.errors, _BUDGET, _TOLERANCE, held=level).x
        if _misfit(best, found, direction) < worst:
            x = found
            yield x
        elif shortened == 1:
            shortened = 0.5
            continue
        if shortened < 1:
            return


def _with_infections(best: Optimum, before: Array, log_factor: float) -> Array:
    """A guess at the same reports from more or fewer infections."""
    problem, x = best.problem, before.copy()
    for index, free in problem.free.items():
        if free.name == SEED:
            x[index] += log_factor
        elif index >= problem.knots.stop:
            scale = free.value(x[index]) * np.exp(-log_factor)
            x[index] = free.x_of(min(scale, _ALL_REPORTED) if free.bounds else scale)
    infections, slopes = slopes_of_infections(problem, before)
    guesses = np.vstack([x, steered(problem, x[None], infections[None] + log_factor, slopes)])
    costs = np.sum(problem.residuals(guesses, best.errors) ** 2, axis=1)
    return guesses[np.nan_to_num(costs, nan=np.inf).argmin()]


def _misfit(best: Optimum, x: Array, direction: int) -> float:
    """The weighted deviance, without the weak priors: they are no evidence."""
    problem, (of_data, of_smoothing) = best.problem, _WEIGHTS[direction]
    squares = problem.residuals(x[None], best.errors)[0] ** 2
    first = len(squares) - len(problem.penalty)
    data, given, smoothing, _ = np.split(
        squares, [problem.rows[-1].stop, first, first + len(problem.smoothness)]
    )
    return float(of_data * data.sum() + given.sum() + of_smoothing * smoothing.sum())
