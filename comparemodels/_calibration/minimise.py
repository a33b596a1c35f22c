"""Levenberg-Marquardt through lmfit, on plain vectors, within a budget of evaluations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import lmfit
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


class _Minimizer(lmfit.Minimizer):
    def _calculate_uncertainties_correlations(self) -> None:
        """Skipped: it costs more than a whole fit, and intervals are worked out elsewhere."""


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
    best_cost, best_x = np.inf, np.array(x0, dtype=float)
    last: dict[str, tuple[bytes, Array]] = {}

    def once(kind: str, compute: Callable[[Array], Array]) -> Callable[[Any], Array]:
        """lmfit and SciPy each try the starting point before the minimiser does."""

        def evaluate(steps: Any) -> Array:
            x = x0 + np.array([step.value for step in steps.values()])
            if kind not in last or last[kind][0] != x.tobytes():
                last[kind] = x.tobytes(), compute(x)
            return last[kind][1].copy()

        return evaluate

    def values(x: Array) -> Array:
        nonlocal best_cost, best_x
        found = residuals(x[None])[0]
        found = np.where(np.abs(found) < FAILED, found, FAILED)
        if (cost := float(found @ found)) < best_cost:
            best_cost, best_x = cost, x
        return np.pad(found, (0, max(len(x) - len(found), 0)))  # MINPACK needs enough rows

    def slopes(x: Array) -> Array:
        found = jacobian(x) if jacobian else finite_differences(residuals, x)[1]
        found = np.where(np.isfinite(found), found, 0.0)
        return np.pad(found, ((0, max(len(x) - len(found), 0)), (0, 0)))

    with np.errstate(all="ignore"):
        if not len(x0):
            values(best_x)
            return Minimum(best_x, best_cost, best_cost < FAILED**2, 1)
        # Steps from x0 start at 0, which makes `factor` the first trust radius.
        steps = lmfit.Parameters()
        steps.add_many(*[(f"x{index}", 0.0) for index in range(len(x0))])
        outcome = _Minimizer(once("values", values), steps, nan_policy="propagate").leastsq(
            max_nfev=budget,
            Dfun=once("slopes", slopes),
            ftol=tolerance,
            xtol=1e-9,
            factor=1.0,
            diag=np.ones(len(x0)),
        )
    converged = bool(outcome.success) and best_cost < FAILED**2
    return Minimum(best_x, best_cost, converged, outcome.nfev)
