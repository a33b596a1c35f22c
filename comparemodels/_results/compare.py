"""The result of `compare`, aligned over location, model, target and time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._calibration import METRICS, Calibration
from .._data import Observations
from .._models import SEED

_FIT = ("location", "model")
_RESAMPLES = 2000

# name: (dimensions after location and model, what a failed fit has, long name)
_VARIABLES: dict[str, tuple[tuple[str, ...], Any, str]] = {
    "predicted": (("target", "time"), np.nan, "fitted value"),
    "predicted_low": (("target", "time"), np.nan, "low end of the fitted value's 95% band"),
    "predicted_high": (("target", "time"), np.nan, "high end of the fitted value's 95% band"),
    "reporting_scale": (("target", "time"), np.nan, "reported, over the model's output"),
    "transmission": (("time",), np.nan, "multiplier on transmission"),
    "rt": (("time",), np.nan, "effective reproduction number"),
    "rt_low": (("time",), np.nan, "low end of Rt's 95% band"),
    "rt_high": (("time",), np.nan, "high end of Rt's 95% band"),
    "r2": (("target",), np.nan, "share of the variance explained"),
    "rmse": (("target",), np.nan, "root mean square error"),
    "nrmse": (("target",), np.nan, "RMSE over the range of the data"),
    "hh": (("target",), np.nan, "Hanna-Heinold index, with no square root"),
    "loglik": (("target",), np.nan, "log-likelihood of the target"),
    "dispersion": (("target",), np.nan, "negative binomial size, or normal standard deviation"),
    "dispersion_power": (("target",), np.nan, "power of the mean by which that size grows"),
    "reporting_lag": (("target",), np.nan, "mean reporting lag, in days"),
    "total_loglik": ((), np.nan, "log-likelihood of all targets"),
    "aic": ((), np.nan, "Akaike information criterion"),
    "bic": ((), np.nan, "Bayesian information criterion"),
    "effective_parameters": ((), np.nan, "effective degrees of freedom"),
    "evaluations": ((), np.nan, "evaluations of the objective"),
    "converged": ((), False, "whether the fit converged"),
    "message": ((), "", "how the fit ended"),
    "combinations": ((), "", "combinations of parameters that the data fix"),
    "fitted_model": ((), "", "the model with its fitted values and events, as JSON"),
    "value": (("parameter",), np.nan, "parameter value"),
    "low": (("parameter",), np.nan, "low end of the parameter's 95% interval"),
    "high": (("parameter",), np.nan, "high end of the parameter's 95% interval"),
    "fitted": (("parameter",), False, "whether the parameter was fitted"),
    "identified": (("parameter",), False, "whether the data fix the parameter"),
    "note": (("parameter",), "", "why the parameter is not identified"),
}

Fits = Mapping[tuple[str, str], Calibration]


def compare_result(
    observations: Mapping[str, Observations],
    failures: Mapping[str, str],
    models: Sequence[str],
    fits: Fits,
    seed: int,
    shared_fits: Fits | None = None,
) -> xr.Dataset:
    """`fits` are by location and model. A location in `failures` has a reason and nothing else."""
    first = next(iter(observations.values()))
    times = np.unique(np.concatenate([each.end for each in observations.values()]))
    coords: dict[str, Any] = {
        "location": list(dict.fromkeys([*observations, *failures])),
        "model": list(models),
        "target": list(first.values),
        "time": times.astype("datetime64[ns]"),
        "parameter": sorted(
            dict.fromkeys(name for fit in fits.values() for name in fit.by_parameter),
            key=lambda name: (" " in name, name == SEED),  # the models' own come first
        ),
    }
    when = {place: np.searchsorted(times, each.end) for place, each in observations.items()}
    observed = np.full([len(coords[dim]) for dim in ("location", "target", "time")], np.nan)
    for row, (place, each) in enumerate(observations.items()):
        observed[row][:, when[place]] = list(each.values.values())
    per = "per day" if first.start[0] == first.end[0] else "per week"
    units = {"count": per, "rate": "(share)", "level": "(people)"}

    result = xr.Dataset(
        {
            "observed": (("location", "target", "time"), observed, {"long_name": "observed value"}),
            **_variables(coords, when, fits),
            "target_unit": ("target", [units[kind] for kind in first.kinds.values()]),
            "failure": ("location", [failures.get(place, "") for place in coords["location"]]),
        },
        coords | {"parameter": np.array(coords["parameter"], dtype=str)},
    )
    result["time"].attrs["long_name"] = "last day of the interval"
    if shared_fits:
        shared = _variables(coords, when, shared_fits, with_parameters=False)
        result = result.assign(
            {f"shared_{name}": shared[name] for name in ("predicted", "r2", "aic", "converged")}
        )
    return result.assign(_ranking(result, seed))


def _variables(
    coords: Mapping[str, Any], when: Mapping[str, Any], fits: Fits, with_parameters: bool = True
) -> dict[str, xr.Variable]:
    arrays = {
        name: np.full(
            [len(coords[dim]) for dim in (*_FIT, *dims)],
            blank,
            type(blank) if blank != "" else object,
        )
        for name, (dims, blank, _) in _VARIABLES.items()
    }
    position = {
        dim: {name: i for i, name in enumerate(coords[dim])} for dim in (*_FIT, "parameter")
    }
    for (place, model), fit in fits.items():
        at = position["location"][place], position["model"][model]
        ended = {"converged": fit.converged, "message": fit.message}
        for name, value in {**ended, **fit.overall, **fit.by_target}.items():
            arrays[name][at] = value
        for name, values in (fit.by_time | fit.by_target_and_time).items():
            arrays[name][at][..., when[place]] = values
        for parameter, row in fit.by_parameter.items() if with_parameters else ():
            for name, cell in row.items():
                arrays[name][at][position["parameter"][parameter]] = cell
    return {
        name: xr.Variable((*_FIT, *dims), arrays[name], {"long_name": long_name})
        for name, (dims, _, long_name) in _VARIABLES.items()
    }


def _ranking(result: xr.Dataset, seed: int) -> dict[str, tuple[str, Any]]:
    """Mean rank by AIC, resampling locations. A fit that did not converge ranks last."""
    aic = pd.DataFrame(result["aic"].where(result["converged"]).values).dropna(how="all")
    if min(aic.shape) < 2:
        return {}
    ranks = aic.rank(axis=1, na_option="bottom").to_numpy()
    random = np.random.default_rng(seed)
    counts = random.multinomial(len(ranks), np.full(len(ranks), 1 / len(ranks)), _RESAMPLES)
    low, high = np.quantile(counts @ ranks / len(ranks), [0.025, 0.975], axis=0)
    return {
        "mean_rank": ("model", ranks.mean(axis=0)),
        "mean_rank_low": ("model", low),
        "mean_rank_high": ("model", high),
        "share_first": ("model", (ranks == ranks.min(axis=1, keepdims=True)).mean(axis=0)),
    }


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    failed = result["failure"].to_series().loc[lambda reasons: reasons != ""]
    done = result.drop_sel(location=failed.index)

    def rows(names: list[str], last_dim: str) -> pd.DataFrame:
        return done[names].to_dataframe([*_FIT, last_dim])[names].reset_index()

    scores = [*METRICS, "loglik", "aic", "bic", "converged"]
    scores += ["total_loglik", "effective_parameters", "dispersion", "dispersion_power", "message"]
    parameters = rows(
        ["value", "low", "high", "identified", "fitted", "converged", "note"], "parameter"
    )
    # Where nothing was fitted, the values that were used are what a reader wants.
    any_fitted = parameters.groupby(list(_FIT))["fitted"].transform("any")
    listed = parameters["fitted"] | (~any_fitted.astype(bool) & parameters["value"].notna())
    found = {"scores.csv": rows(scores, "target"), "parameters.csv": parameters[listed]}
    if len(failed):
        found["failures.csv"] = failed.rename("reason").reset_index()
    return found
