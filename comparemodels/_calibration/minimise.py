"""Levenberg-Marquardt through lmfit, on plain vectors, within a budget of evaluations."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._solver import finite_differences

Array = NDArray[np.float64]
# What a failed run costs. It keeps the residuals' length, and the minimiser steps back from it.
FAILED = 1e8


@dataclass(frozen=True)
class Minimum:
    x: Array
    cost: float  # the sum of squared residuals
    converged: bool
    evaluations: int


def minimise(
    residuals: Callable[[Array], Array],
    x0: Array,
    budget: int = 200,
    *,
    jacobian: Callable[[Array], Array] | None = None,
    tolerance: float = 1e-6,
) -> Minimum:
    """Minimise the squares of `residuals`, a function from (sample, x) to (sample, residual).

    Unknowns are unbounded, and a change of 1 in any of them should be a large change.
    """
    # lmfit imports Matplotlib, which a command that only reads a fit should not wait for.
    from .lmfit_parts import Minimizer, Steps

    best_cost, best_x = np.inf, np.array(x0, dtype=float)

    # lmfit and SciPy each try the starting point before the minimiser does.
    @lru_cache(maxsize=2)
    def values(point: bytes) -> Array:
        nonlocal best_cost, best_x
        found = residuals(np.frombuffer(point)[None])[0]
        found = np.where(np.abs(found) < FAILED, found, FAILED)
        if (cost := float(found @ found)) < best_cost:
            best_cost, best_x = cost, np.frombuffer(point).copy()
        return found

    @lru_cache(maxsize=1)
    def slopes(point: bytes) -> Array:
        x = np.frombuffer(point)
        found = jacobian(x) if jacobian else finite_differences(residuals, x)[1]
        return _triangle(np.column_stack([values(point), np.where(np.isfinite(found), found, 0.0)]))

    def point_of(steps: Any) -> bytes:
        return (x0 + np.array([step.value for step in steps.values()])).tobytes()

    # MINPACK gets the problem rotated, so that the residuals lie along the first axis and the
    # Jacobian is square. Its steps are the same, and BLAS has done most of its factorisation.
    def rotated_values(steps: Any) -> Array:
        return np.concatenate([[np.linalg.norm(values(point_of(steps)))], np.zeros(len(x0))])

    def rotated_slopes(steps: Any) -> Array:
        return slopes(point_of(steps))[:, 1:].copy()

    with np.errstate(all="ignore"):
        if not len(x0):
            values(best_x.tobytes())
            return Minimum(best_x, best_cost, best_cost < FAILED**2, 1)
        # Steps from x0 start at 0, which makes `factor` the first trust radius.
        steps = Steps()
        steps.add_many(*[(f"x{index}", 0.0) for index in range(len(x0))])
        outcome = Minimizer(rotated_values, steps, nan_policy="propagate").leastsq(
            max_nfev=budget,
            Dfun=rotated_slopes,
            ftol=tolerance,
            xtol=1e-9,
            factor=1.0,
            diag=np.ones(len(x0)),
        )
    converged = bool(outcome.success) and best_cost < FAILED**2
    return Minimum(best_x, best_cost, converged, outcome.nfev)


def _triangle(matrix: Array) -> Any:
    """The square R of a QR factorisation, with a first element that is not negative."""
    try:
        return np.linalg.cholesky(matrix.T @ matrix).T
    except np.linalg.LinAlgError:  # singular to rounding, which only the slower way can take
        upper = np.asarray(np.linalg.qr(matrix, mode="r"))
        upper[0] *= -1 if upper[0, 0] < 0 else 1
        return np.pad(upper, ((0, matrix.shape[1] - len(upper)), (0, 0)))
