"""What every estimator is: a `Problem` in, and a `Fit` out."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.priors import Prior
from .._solver import RTOL
from .curves import Bands, Curves
from .fitted import Draws, Fit
from .likelihoods import Likelihood
from .metrics import METRICS
from .plausibility import assumptions, conflicts, survey_misses
from .problem import Problem
from .reporting import DRIFT_SD
from .unknowns import SMOOTHNESS

Array = NDArray[np.float64]
Row = Mapping[str, float | bool | str]
_OVER_TIME = {"predicted": "predicted", "rt": "rt", "ever_infected_by": "ever_infected"}


class Estimator(ABC):
    """It is pickled and sent to a worker, so it holds only its options."""

    @abstractmethod
    def estimate(self, problem: Problem, seed: int) -> Fit:
        """Raises FitError if the model cannot be solved. `fit_of` makes the answer."""


@dataclass(frozen=True, eq=False)
class Estimates:
    """What an estimator finds out. All the rest of a `Fit` follows from it."""

    x: Array  # the one epidemic that stands for the fit
    errors: Sequence[Likelihood]
    values: Curves  # of all that `curves` gives, with no axis for samples
    bands: Bands
    parameters: Mapping[str, Row]  # value, low, high, identified and note, for each that was fitted
    effective_parameters: float
    converged: bool
    message: str
    draws: Array | None = None  # (draw, x)
    drawn: Curves = field(default_factory=dict)  # the quantities of those
    exact: bool = False
    more: Mapping[str, Any] = field(default_factory=dict)  # other variables of the result


def fit_of(problem: Problem, found: Estimates) -> Fit:
    parameters, events, lags = problem.inputs(found.x)
    model = problem.model.with_values(parameters).with_events(events)
    rows = {
        name: {"value": parameter.value, "note": "not fitted"}
        for name, parameter in model.parameters.items()
        if not parameter.builtin
    } | {name: {**row, "fitted": True} for name, row in found.parameters.items()}
    names = [target.name for target in problem.targets]
    loose = [name for name, row in found.parameters.items() if not row["identified"]]
    assumed, at_odds = assumptions(problem), conflicts(problem, found.x, found.values)
    on_bounds = [name for name in loose if str(found.parameters[name]["note"]).endswith("bound")]
    if on_bounds and problem.settings.as_written:
        at_odds.append(
            f"The range of {' and '.join(on_bounds)} holds the fit back, so every interval is too "
            "narrow. Widen it in the model's file."
        )
    summary = {
        "converged": found.converged,
        "message": found.message,
        "fitted_model": model.to_json(),
        "reporting_lag": [float(lags.get(name, 0.0)) for name in names],
        "priors": "\n".join("\t".join(row) for row in _priors(problem, found.exact)),
        "assumptions": "\n".join(assumed),
        "conflicts": "\n".join(at_odds),
        "observed": {target.name: (target.kind, target.values) for target in problem.targets},
        "errors": [
            each.words + ", the same for each" * (index in problem.with_one_sd)
            for index, each in enumerate(found.errors[: len(names)])
        ],
        **_scores(problem, found),
        **_banded(problem, found),
        **found.more,
    }
    for name, row in rows.items():
        for key, cell in row.items():
            summary.setdefault(key, {})[name] = cell
    row_of_day = problem.row_of_day
    return Fit(
        model,
        problem.evidence.location,
        len(row_of_day),
        found.converged,
        dict(zip(names, found.values["reporting_scale"][:, row_of_day], strict=True)),
        {name: float(lag) for name, lag in lags.items()},
        [name for name in loose if name in model.parameters],
        assumed,
        None if found.draws is None else _draws(problem, found.draws, found),
        summary,
        at_odds,
    )


def _scores(problem: Problem, found: Estimates) -> dict[str, Any]:
    runs = problem.run(found.x[None], min(RTOL, problem.rtol))
    totals = [float(each.sum()) for each in problem.log_likelihoods(runs, found.errors)]
    errors, freedom = found.errors[: len(problem.targets)], found.effective_parameters
    pairs = list(zip(problem.targets, found.values["predicted"], strict=True))
    return {
        name: [of(target.values, predicted) for target, predicted in pairs]
        for name, of in METRICS.items()
    } | {
        "loglik": totals[: len(errors)],
        "dispersion": [float(np.squeeze(each.dispersion)) for each in errors],
        "dispersion_power": [float(np.squeeze(getattr(e, "power", np.nan))) for e in errors],
        "total_loglik": sum(totals),
        "effective_parameters": freedom,
        "aic": 2 * freedom - 2 * sum(totals),
        "bic": float(np.log(problem.rows[-1].stop)) * freedom - 2 * sum(totals),
    }


def _banded(problem: Problem, found: Estimates) -> dict[str, Any]:
    values, bands = found.values, dict(found.bands)
    if "growth_rate" in bands:  # where growth may be 0, the doubling time has no upper end
        with np.errstate(divide="ignore"):
            bands["doubling_time"] = np.log(2) / np.maximum(bands["growth_rate"][::-1], 0)
    banded: dict[str, Any] = {
        name: values[name] for name in ("reporting_scale", "transmission") if name in values
    }
    for key, name in (_OVER_TIME | {"survey": "survey_predicted"}).items():
        if key in values:
            banded |= {
                name: values[key],
                f"{name}_low": bands[key][0],
                f"{name}_high": bands[key][1],
            }
    if "survey" in values:
        banded["survey_conflict"] = survey_misses(problem, values["survey"])
    single = [name for name, value in values.items() if not value.ndim and np.isfinite(value)]
    return banded | {
        "quantity_value": {name: float(values[name]) for name in single},
        "quantity_low": {name: float(bands[name][0]) for name in single},
        "quantity_high": {name: float(bands[name][1]) for name in single},
    }


def _draws(problem: Problem, batch: Array, found: Estimates) -> Draws:
    parameters, events, lags = problem.inputs(batch)
    scales = {
        target.name: scale if scale.shape[1] == 1 else scale[:, problem.row_of_day]
        for target, scale in zip(problem.targets, problem.scales(batch), strict=False)
    }
    days = (len(batch), len(problem.row_of_day))
    values = {each.name: each.value(batch[:, index]) for index, each in problem.free.items()}
    values |= {name: each for name, each in found.drawn.items() if each.ndim == 1}
    scales = {name: np.broadcast_to(each, days) for name, each in scales.items()}
    return Draws(parameters, events, scales, lags, found.exact, values)


def _priors(problem: Problem, sampled: bool) -> list[tuple[str, str, str]]:
    """Every prior that acted: on what, which, and whether it was given or is a default."""
    given, settings = problem.settings.priors, problem.settings
    spreads = [each for _, _, each in problem.spreads if sampled or each.name in given]
    spreads = [each for each in spreads if sampled or each.name != SMOOTHNESS]
    texts: dict[str, Prior | str] = {
        e.name: e.prior_text for e in (*problem.free.values(), *spreads)
    }
    texts |= problem.quantity_priors
    for pool in problem.pools:
        pooled = f"its listed value, moved by a shift that all groups share and by {pool.name}"
        texts |= {problem.dynamic[column].name: pooled for column in pool.columns}
        texts[pool.name] = f"{pool.prior}, between groups, on the logit of their place in the range"
    if len(problem.knot_days):
        sd = "its own" if sampled else f"{settings.chain_sd:g}"
        texts["log transmission"] = (
            f"AR(1), with a weekly sd of {sd} (--chain-sd) and a weekly autocorrelation of "
            f"{settings.chain_autocorrelation:g}"
        )
    for index, target in enumerate(problem.targets):
        if problem.reporting[index].basis.shape[1] > 1:
            texts[f"drift in the scale of {target.name}"] = (
                f"random walk, with an sd of {DRIFT_SD[index > 0]:g} each "
                f"{settings.drift_days:g} days (--drift-days)"
            )
    return [
        (name, str(text), "given" if name in given else "default") for name, text in texts.items()
    ]
