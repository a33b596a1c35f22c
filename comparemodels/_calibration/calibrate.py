"""One piece of a comparison: fit one model to one series, and keep what a result needs."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from .._data import Observations
from .._models import Model
from . import curves
from .fitting import Fit, FitError, fit
from .identifiability import LOOSEST_SD, Z_95, Identifiability
from .intervals import along_ridges, bootstrap, distant_rivals, profile
from .metrics import METRICS
from .problem import Problem
from .settings import FitSettings

Array = NDArray[np.float64]
_LEAST_SHARE_OF_REFITS = 0.5


@dataclass(frozen=True)
class Calibration:
    """Values by what they run over. A failed fit has only its message."""

    message: str
    converged: bool = False
    overall: dict[str, float | str] = field(default_factory=dict)
    by_time: dict[str, Array] = field(default_factory=dict)
    by_target: dict[str, Array] = field(default_factory=dict)
    by_target_and_time: dict[str, Array] = field(default_factory=dict)
    by_parameter: dict[str, dict[str, float | bool | str]] = field(default_factory=dict)


def calibrate(
    model: Model,
    observations: Observations,
    population: float,
    settings: FitSettings,
    seed: int,
    intervals: str = "jacobian",
    resamples: int = 0,
) -> Calibration:
    try:
        found = fit(Problem(model, observations, population, settings), seed)
    except FitError as failure:
        return Calibration(str(failure))
    known = Identifiability(found)
    if rivals := distant_rivals(found, known):
        known = Identifiability(replace(found, rivals=[*found.rivals, *rivals]))
    ends = along_ridges(found, known, found.x + Z_95 * np.outer([-1, 1], known.sd))
    message = _message(found)
    bands = curves.linear_bands(found)
    if intervals == "bootstrap" and found.problem.size:
        refits = bootstrap(found, population, resamples, seed)
        message += f"; {len(refits)} of {resamples} bootstrap refits converged"
        if len(refits) >= _LEAST_SHARE_OF_REFITS * resamples:
            spread = np.quantile(refits, [0.025, 0.975], axis=0) - np.median(refits, axis=0)
            ends, bands = (
                _merged(known, ends, found.x + spread),
                curves.resampled_bands(found, refits),
            )
        else:
            message += ", too few, so the intervals are the Jacobian's"
    elif intervals == "profile":
        profiled = ends.copy()
        for index in found.problem.unknowns:
            profiled[:, index] = profile(found, index)
        ends = _merged(known, ends, profiled)

    predicted = np.array(list(found.predicted.values()))
    rt = curves.rt(found.problem, found.x[None])[0]
    pairs = list(zip(observations.values.values(), predicted, strict=True))
    return Calibration(
        message,
        found.converged,
        overall={
            "total_loglik": sum(found.log_likelihoods.values()),
            "aic": found.aic,
            "bic": found.bic,
            "effective_parameters": found.effective_parameters,
            "evaluations": found.evaluations,
            "combinations": "\n".join(known.combinations()),
            "fitted_model": found.model.to_json(),
        },
        by_time={"transmission": curves.transmission(found)} | _banded("rt", rt, bands[1]),
        by_target={name: np.array([of(*pair) for pair in pairs]) for name, of in METRICS.items()}
        | {
            "loglik": np.array(list(found.log_likelihoods.values())),
            "dispersion": np.array([noise.dispersion for noise in found.noises], dtype=float),
            "dispersion_power": np.array([getattr(n, "power", np.nan) for n in found.noises]),
            "reporting_lag": np.array([found.lags.get(name, 0.0) for name in observations.values]),
        },
        by_target_and_time=_banded("predicted", predicted, bands[0])
        | {"reporting_scale": np.array(list(found.scales.values()))},
        by_parameter=_parameters(found, known, ends),
    )


def _message(found: Fit) -> str:
    if found.problem.settings.protocol == "published":
        return "nothing was fitted"
    if found.converged:
        return "converged"
    if found.evaluations < found.problem.settings.budget:
        return "the fit and its dispersions did not settle; try more --starts, or another --loss"
    return f"stopped after {found.evaluations} evaluations; try a larger --budget or more --starts"


def _merged(known: Identifiability, linear: Array, refitted: Array) -> Array:
    """Refits lean on the priors, so where the data are silent they may not narrow an interval."""
    widest = np.array([np.minimum(linear[0], refitted[0]), np.maximum(linear[1], refitted[1])])
    identified = [known.is_identified(index) for index in range(linear.shape[1])]
    return np.where(identified, refitted, widest)


def _banded(name: str, values: Array, factors: Array) -> dict[str, Array]:
    return {name: values, f"{name}_low": values * factors[0], f"{name}_high": values * factors[1]}


def _parameters(
    found: Fit, known: Identifiability, ends: Array
) -> dict[str, dict[str, float | bool | str]]:
    rows: dict[str, dict[str, float | bool | str]] = {
        name: {"value": parameter.value, "note": "not fitted"}
        for name, parameter in found.model.parameters.items()
        if not parameter.builtin
    }
    for index, unknown in found.problem.unknowns.items():
        low, high = unknown.interval(*ends[:, index])
        widened = known.is_identified(index) and np.ptp(ends[:, index]) > 2 * Z_95 * LOOSEST_SD
        rows[unknown.name] = {
            "value": float(unknown.value(found.x[index])),
            "low": low,
            "high": high,
            "fitted": True,
            "identified": known.is_identified(index) and not widened,
            "note": "refits find a wide range of values that fit" if widened else known.note(index),
        }
    return rows
