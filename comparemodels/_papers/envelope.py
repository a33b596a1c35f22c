"""The sizes of a mitigation and a relaxation that best fit a curve (Ogana et al. 2021, 6.2.2).

The paper narrows a family of curves by eye. Here the family is every pair of sizes whose RMSE is
close to the least, and the envelope is the lowest and highest of its curves on each day.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from .._calibration.metrics import r2
from .._models import SEED, Model, Ramp
from .._solver import solve
from .estimator import Floats

RAMP_DAYS = 15
CLOSE = 1.25  # of the least RMSE
# Each ramp multiplies beta by between 1/20 and 20. The search is on the logarithm of that.
REACH = float(np.log(20))
_INSIDE = 0.99  # of that reach; a fit beyond it has run into the limit
_FIRST_SHARES = (1e-10, 0.05)  # infected on day 0
_NODES, _STARTS, _BUDGET = 61, 4, 60


@dataclass(frozen=True)
class Envelope:
    """Sizes are percentages: a fall for the mitigation, and a rise for the relaxation."""

    sizes: dict[str, dict[str, Any]]
    curves: dict[str, Floats]
    r2: float
    converged: bool


def fit_seed(
    model: Model, ramp_days: tuple[int, int], observed: Floats, counts: bool
) -> tuple[Model, float]:
    """The model with the starting share that, fitted together with two ramps, suits the data.

    Also the N that divides `observed`. For counts it is fitted: the model's wave turns over only
    as its susceptible share runs down, which it never would on a country's whole population.
    """
    seen = ~np.isnan(observed)
    scale = np.abs(observed[seen]).max() or 1.0
    shape = observed[seen] / scale
    seed_per_share = model.values[SEED] / float(model.initial_state({})["I"])

    def values(logs: Floats) -> dict[str, Any]:
        return {SEED: np.exp(logs[2]) * seed_per_share}

    def fitted(logs: Floats) -> tuple[Floats, Floats]:
        shares = _curves(model, ramp_days, len(observed), logs[:2], values(logs))[:, seen]
        shares = np.nan_to_num(shares, nan=1.0)
        people = (
            scale * (shares @ shape) / (shares**2).sum(axis=1) if counts else np.ones(len(shares))
        )
        return shares * people[:, None] / scale - shape, people

    box = np.array([(-REACH, REACH), (-REACH, REACH), np.log(_FIRST_SHARES)]).T
    spread = qmc.Halton(box.shape[1], scramble=False).random(_NODES**2)[1:]
    fit = _least(lambda logs: fitted(logs)[0], qmc.scale(spread, *box).T, box)
    return model.with_values(values(fit.x)), float(fitted(fit.x)[1][0])


def fit_envelope(model: Model, ramp_days: tuple[int, int], observed: Floats) -> Envelope:
    """`observed` has a value or NaN for each day from the model's day 0."""
    seen = ~np.isnan(observed)
    scale = np.abs(observed[seen]).max() or 1.0
    curves = partial(_curves, model, ramp_days, len(observed))

    def residuals(logs: Floats) -> Floats:
        return np.nan_to_num(curves(logs)[:, seen] - observed[seen], nan=1.0) / scale

    square = np.array(np.meshgrid(*[np.linspace(-1, 1, _NODES)] * 2)).reshape(2, -1)
    fit = _least(residuals, _INSIDE * REACH * square, (-REACH, REACH))

    # The close pairs form a thin, slanted ellipse, so the grid is laid along its axes.
    least = np.linalg.norm(fit.fun)
    _, steepness, axes = np.linalg.svd(fit.jac, full_matrices=False)
    radii = np.minimum(2 * least * np.sqrt(CLOSE**2 - 1) / np.maximum(steepness, 1e-12), REACH)
    family = np.clip(fit.x[:, None] + (axes.T * radii) @ square, -REACH, REACH)
    distances = np.linalg.norm(residuals(family), axis=1)
    family = family[:, distances <= max(CLOSE * least, distances.min())]

    members, best = curves(family), curves(fit.x)[0]
    lowest, highest = members.min(axis=0), members.max(axis=0)
    sizes = _sizes(family)
    return Envelope(
        sizes={
            name: {
                "best": size,
                "mean": sizes[name].mean(),
                "low": sizes[name].min(),
                "high": sizes[name].max(),
            }
            for name, size in _sizes(fit.x).items()
        },
        curves={
            "observed": observed,
            "best": best,
            "low": lowest,
            "high": highest,
            "midpoint": (lowest + highest) / 2,
        },
        r2=float(r2(observed[seen], best[seen])),
        converged=bool(fit.success and np.abs(fit.x).max() < _INSIDE * REACH),
    )


def _least(residuals: Callable[[Floats], Floats], nodes: Floats, bounds: Any) -> Any:
    """Least squares from the best few nodes. `residuals` takes one point, or a column for each."""
    starts = nodes[:, np.linalg.norm(residuals(nodes), axis=1).argsort()[:_STARTS]]
    fits = [
        least_squares(lambda x: residuals(x)[0], start, "3-point", bounds, max_nfev=_BUDGET)
        for start in starts.T
    ]
    return min(fits, key=lambda each: each.cost)


def _curves(
    model: Model,
    ramp_days: tuple[int, int],
    length: int,
    logs: Floats,
    values: dict[str, Floats] | None = None,
) -> Floats:
    ramps = [
        Ramp(day, "beta", -np.expm1(log), RAMP_DAYS)
        for day, log in zip(ramp_days, logs, strict=True)
    ]
    return solve(model, length - 1, values, record=["I"], events=ramps, rtol=1e-9).values["I"]


def _sizes(logs: Floats) -> dict[str, Floats]:
    return {"mitigation": -100 * np.expm1(logs[0]), "relaxation": 100 * np.expm1(logs[1])}
