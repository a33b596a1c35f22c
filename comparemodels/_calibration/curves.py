"""All that a result says about a batch of x: the fitted curves, Rt, and the quantities."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from .._common.priors import Z_95
from .._models import (
    EVER_INFECTED,
    TRANSMISSION,
    counting_infections,
    effective_reproduction,
    reproduction_number,
)
from .._solver import solve
from .problem import Problem
from .quantities import Runs, cases_among

Array = NDArray[np.float64]
Curves = Mapping[str, Array]
Bands = Mapping[str, Array]  # the low and the high ends, along the first axis

HIGHEST_R0 = "highest_R0"
REPORTING_RANGE = ("lowest_reporting_fraction", "highest_reporting_fraction")
_CUMULATIVE = ("ever_infected", "ever_infected_by", "survey")
_WIDEST = 20.0  # on the log or logit scale


def curves(problem: Problem, batch: Array, rtol: float | None = None) -> dict[str, Array]:
    """Each has the samples along its first axis. Those with no other axis are the quantities."""
    return _of_runs(problem, batch, problem.run(batch, rtol, problem.quantities))


def _of_runs(problem: Problem, batch: Array, runs: Runs) -> dict[str, Array]:
    targets, shape = len(problem.targets), (len(batch), len(problem.days))
    with np.errstate(all="ignore"):
        found = {name: quantity.of(runs) for name, quantity in problem.quantities.items()}
        if problem.model.infected:
            found |= _over_time(problem, runs)
            found[HIGHEST_R0] = np.fmax(found[HIGHEST_R0], found["R0"])
        if "reporting_fraction" in found and (cases := cases_among(problem.streams)) is not None:
            weights, scales = runs.outputs[cases] + 1e-300, runs.scales[cases]
            drift = scales / (np.sum(weights * scales, axis=1) / weights.sum(axis=1))[:, None]
            if problem.reporting[cases].basis.shape[1] > 1:
                ends = drift.min(axis=1), drift.max(axis=1)
                for name, end in zip(REPORTING_RANGE, ends, strict=True):
                    found[name] = end * found["reporting_fraction"]
    for name, rows in (("predicted", runs.predicted), ("reporting_scale", runs.scales)):
        found[name] = np.stack([np.broadcast_to(each, shape) for each in rows[:targets]], axis=1)
    if problem.evidence.surveys:
        found["survey"] = runs.predicted[-1]
    return {k: np.broadcast_to(v, (len(batch), *v.shape[1:])) for k, v in found.items()}


def _over_time(problem: Problem, runs: Runs) -> dict[str, Array]:
    """Rt and transmission in the middle of each row, and the share infected by its end."""
    model, days = problem.model, problem.days
    moving = {TRANSMISSION, *model.moving(runs.events)}
    times, at = np.unique([days, problem.closes], return_inverse=True)
    middle, end = at.reshape(2, -1)
    solved = solve(
        counting_infections(model),
        times[-1],
        runs.parameters,
        record=[*model.compartments, *sorted(moving), EVER_INFECTED],
        events=runs.events,
        times=times,
        rtol=problem.rtol,
    ).values
    ever_infected = np.clip(solved.pop(EVER_INFECTED)[:, end], 0, 1)
    now = {name: values[:, None] for name, values in runs.parameters.items()}
    now |= {name: values[:, middle] for name, values in solved.items()}
    usual = np.exp(problem.log_r0(dict(runs.parameters)))[:, None]
    if moving == {TRANSMISSION} and not model.depends_on_time:
        given = runs.parameters.get(TRANSMISSION, model.values[TRANSMISSION])
        r0 = usual * now[TRANSMISSION] / np.reshape(given, (-1, 1))
    else:
        names = [name for name in now if name in model.parameters]
        *values, when = (a.ravel() for a in np.broadcast_arrays(*(now[n] for n in names), days))
        r0 = reproduction_number(model, dict(zip(names, values, strict=True)), day=when)
        r0 = r0.reshape(-1, len(days))
    return {
        "rt": effective_reproduction(model, now, days),
        "ever_infected_by": ever_infected,
        "transmission": r0 / usual,
        HIGHEST_R0: np.fmax.reduce(r0, axis=1),
    }


def wald_bands(problem: Problem, x: Array, covariance: Array, centre: Curves) -> dict[str, Array]:
    """95% bands by the delta method, each on the scale that keeps it within its limits."""

    def flattened(batch: Array, runs: Runs) -> Array:
        found = _of_runs(problem, batch, runs)
        return np.hstack([found[name].reshape(len(batch), -1) for name in centre])

    _, slopes = problem.slopes(flattened, x, problem.quantities)
    sds = np.sqrt(np.maximum(np.sum((slopes @ covariance) * slopes, axis=1), 0))
    sizes = np.cumsum([each.size for each in centre.values()])[:-1]
    bands = {}
    for (name, value), sd in zip(centre.items(), np.split(sds, sizes), strict=True):
        reach = Z_95 * np.multiply.outer([-1, 1], sd.reshape(value.shape))
        low, high = problem.quantities[name].limits if name in problem.quantities else (0, math.inf)
        if low < 0:
            bands[name] = value + reach
        elif name in _CUMULATIVE:  # on the log of the cumulative hazard, which is nearly linear
            hazard = -np.log1p(-np.clip(value, 1e-100, 1 - 1e-15))
            reach = reach / (hazard * np.exp(-hazard))
            bands[name] = -np.expm1(-hazard * np.exp(np.clip(reach, -_WIDEST, _WIDEST)))
        elif (high == 1 or name in REPORTING_RANGE) and np.all(value < 1):
            reach = reach / np.maximum(value * (1 - value), 1e-100)
            bands[name] = expit(logit(np.maximum(value, 0)) + np.clip(reach, -_WIDEST, _WIDEST))
        else:
            reach = reach / np.maximum(value, 1e-100)
            bands[name] = value * np.exp(np.clip(reach, -_WIDEST, _WIDEST))
    return bands


def quantile_bands(runs: Curves) -> dict[str, Array]:
    """The middle 95% of a batch."""
    return {name: _quantiles(values) for name, values in runs.items()}


def _quantiles(values: Array) -> Array:
    missing = np.isnan(values)
    if not missing.any():
        return np.quantile(values, [0.025, 0.975], axis=0)
    ends = np.nanquantile(np.where(missing.all(axis=0), 0.0, values), [0.025, 0.975], axis=0)
    return np.where(missing.all(axis=0), np.nan, ends)


def widest(bands: Bands, others: Bands) -> dict[str, Array]:
    return {
        name: np.array([np.fmin(ends[0], others[name][0]), np.fmax(ends[1], others[name][1])])
        for name, ends in bands.items()
    }
