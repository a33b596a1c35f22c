"""Transmission and Rt along a fit, and 95% bands on its curves."""

import numpy as np
from numpy.typing import NDArray

from .._models import TRANSMISSION, effective_reproduction, parameters_changed, reproduction_number
from .._solver import finite_differences, solve
from .fitting import Fit
from .identifiability import Z_95
from .problem import Problem

Array = NDArray[np.float64]
_WIDEST = 20.0  # on the log scale


def rt(problem: Problem, batch: Array) -> Array:
    """Rt in the middle of each interval: (sample, interval)."""
    model, days = problem.model, problem.observer.middle_days
    parameters, events, _ = problem.inputs(batch)
    moving = [name for event in events for name in parameters_changed(event)]
    solution = solve(
        model,
        days[-1],
        parameters,
        record=[*model.compartments, *moving],
        events=events,
        times=days,
        rtol=problem.rtol,
    )
    constant = {name: values[:, None] for name, values in parameters.items()}
    numbers = effective_reproduction(model, constant | solution.values, days)
    return np.broadcast_to(numbers, (len(batch), len(days)))


def transmission(fit: Fit) -> Array:
    """R0 at the values in force in each interval, over R0 at the fitted constant values."""
    model, days = fit.model, fit.problem.observer.middle_days
    moving = [TRANSMISSION, *(n for event in model.events for n in parameters_changed(event))]
    in_force = solve(model, days[-1], record=moving, times=days).values
    with np.errstate(all="ignore"):
        then = reproduction_number(model, {name: rows[0] for name, rows in in_force.items()})
        return then / reproduction_number(model)


def linear_bands(fit: Fit) -> tuple[Array, Array]:
    """Factors (2, ...) that give the low and high ends, for the predictions and for Rt."""
    problem, near, dynamic = fit.problem, fit.linearised, slice(fit.problem.knots.stop)
    of_rt = finite_differences(lambda batch: rt(problem, batch), fit.x[dynamic])
    return (
        _factors(near.predicted, near.gradients, fit.covariance),
        _factors(*of_rt, fit.covariance[dynamic, dynamic]),
    )


def resampled_bands(fit: Fit, refits: Array) -> tuple[Array, Array]:
    """The same, from the spread of bootstrap refits."""
    predictions = np.array([fit.problem.predicted(x) for x in refits])
    with np.errstate(all="ignore"):
        first, second = (
            np.nan_to_num(
                np.quantile(runs, [0.025, 0.975], axis=0) / np.median(runs, axis=0), nan=1
            )
            for runs in (predictions, rt(fit.problem, refits))
        )
    return first, second


def _factors(values: Array, gradients: Array, covariance: Array) -> Array:
    sd = np.sqrt(np.maximum(np.sum((gradients @ covariance) * gradients, axis=-1), 0))
    width = np.minimum(Z_95 * sd / np.maximum(values, 1e-100), _WIDEST)
    return np.exp([-width, width])
