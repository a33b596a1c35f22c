"""The result of `compare`, aligned over location, model, target and time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._calibration import METRICS, Evidence
from .._data import Timeline
from .._models import SEED
from . import posterior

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
    "ever_infected": (("time",), np.nan, "share of people ever infected, at the interval's end"),
    "ever_infected_low": (("time",), np.nan, "low end of that share's 95% band"),
    "ever_infected_high": (("time",), np.nan, "high end of that share's 95% band"),
    "errors": (("target",), "", "the likelihood, in words"),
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
    "priors": ((), "", "a line for each prior: its subject, its distribution and its origin"),
    "assumptions": ((), "", "what the answers rest on, a sentence on each line"),
    "conflicts": (
        (),
        "",
        "what is impossible or at odds with the evidence, a sentence on each line",
    ),
    "draws": ((), "", "draws of the fitted epidemic, for scenarios and sensitivity"),
    "quantity_value": (("quantity",), np.nan, "a quantity that follows from the fit"),
    "quantity_low": (("quantity",), np.nan, "low end of the quantity's 95% interval"),
    "quantity_high": (("quantity",), np.nan, "high end of the quantity's 95% interval"),
    "survey_predicted": (("survey",), np.nan, "fitted share with antibodies"),
    "survey_predicted_low": (("survey",), np.nan, "low end of that share's 95% interval"),
    "survey_predicted_high": (("survey",), np.nan, "high end of that share's 95% interval"),
    "survey_left_out": (("survey",), np.nan, "the same share, from a fit without that survey"),
    "survey_conflict": (("survey",), False, "whether the fit cannot meet the survey"),
    "value": (("parameter",), np.nan, "parameter value"),
    "low": (("parameter",), np.nan, "low end of the parameter's 95% interval"),
    "high": (("parameter",), np.nan, "high end of the parameter's 95% interval"),
    "fitted": (("parameter",), False, "whether the parameter was fitted"),
    "identified": (("parameter",), False, "whether the data fix the parameter"),
    "note": (("parameter",), "", "why the parameter is not identified"),
}

# Along these, a summary has a value for each label. Along the others it has an array.
_LABELLED = ("parameter", "quantity")
_SURVEYS = {
    "survey_start": ("", "first day of the survey"),
    "survey_end": ("", "last day of the survey"),
    "survey_observed": (np.nan, "share with antibodies, adjusted for the assay"),
    "survey_observed_low": (np.nan, "low end of its 95% interval, from sampling"),
    "survey_observed_high": (np.nan, "high end of its 95% interval, from sampling"),
    "survey_source": ("", "where the survey was published"),
    "survey_group": ("", "the group that was surveyed, if not everyone"),
}
_OTHERS = {
    "target_unit": "what the target's values are",
    "failure": "why the location has no result",
    "account": "the rows that were used and left out",
    "mean_rank": "mean rank by AIC over the locations",
    "mean_rank_low": "low end of the mean rank's 95% interval",
    "mean_rank_high": "high end of the mean rank's 95% interval",
    "share_first": "share of the locations in which the model has the lowest AIC",
}

Fits = Mapping[tuple[str, str], Mapping[str, Any]]


def compare_result(
    evidence: Mapping[str, Evidence],
    targets: Sequence[str],
    failures: Mapping[str, str],
    models: Sequence[str],
    fits: Fits,
    seed: int,
    shared_fits: Fits | None = None,
) -> xr.Dataset:
    """`fits` are summaries, by location and model. One in `failures` has only a reason."""
    timelines = {place: each.timeline for place, each in evidence.items()}
    first = next(iter(timelines.values()))
    times = np.unique(np.concatenate([each.labels for each in timelines.values()]))
    parameters = dict.fromkeys(name for fit in fits.values() for name in fit.get("value", ()))
    quantities = dict.fromkeys(n for fit in fits.values() for n in fit.get("quantity_value", ()))
    coords: dict[str, Any] = {
        "location": list(dict.fromkeys([*evidence, *failures])),
        "model": list(models),
        "target": list(targets),
        "time": _time(times, first),
        # The models' own parameters come first.
        "parameter": np.array(sorted(parameters, key=lambda n: (" " in n, n == SEED)), dtype=str),
        "quantity": np.array(list(quantities), dtype=str),
        "survey": 1 + np.arange(max(len(each.surveys) for each in evidence.values())),
    }
    when = {place: np.searchsorted(times, each.labels) for place, each in timelines.items()}
    observed = np.full([len(coords[dim]) for dim in ("location", "target", "time")], np.nan)
    for row, (place, each) in enumerate(timelines.items()):
        # What the fits met, which may leave out a value or be the rises of a running total.
        met = (
            fit["observed"] for key, fit in fits.items() if key[0] == place and "observed" in fit
        )
        given = {name: (each.records[name].kind, each.records[name].values) for name in targets}
        kinds, values = zip(*next(met, given).values(), strict=True)
        observed[row][:, when[place]] = values
    units = {
        "count": f"per {first.step}",
        "total": "in total",
        "rate": "(share)",
        "level": "(people)",
    }

    result = xr.Dataset(
        {
            "observed": (("location", "target", "time"), observed, {"long_name": "observed value"}),
            **_variables(coords, when, fits),
            **_surveys(coords, evidence),
            "target_unit": ("target", [units[kind] for kind in kinds]),
            "failure": ("location", [failures.get(place, "") for place in coords["location"]]),
            "account": ("location", [_account(timelines.get(p)) for p in coords["location"]]),
        },
        coords,
    )
    if shared_fits:
        names = ("predicted", "r2", "aic", "converged")
        kept = {key: {n: fit[n] for n in names if n in fit} for key, fit in shared_fits.items()}
        shared = _variables(coords, when, kept)
        result = result.assign({f"shared_{name}": shared[name] for name in names})
    if any("sampler" in fit for fit in fits.values()):
        sampled = _variables(coords, when, fits, posterior.VARIABLES)
        result = posterior.with_draws(result.assign(sampled), fits)
    if not len(coords["survey"]):
        result = result.drop_dims("survey")
    result = result.assign(_ranking(result, seed))
    for name in _OTHERS.keys() & result.keys():
        result[name].attrs["long_name"] = _OTHERS[name]
    return result


def _time(times: Any, timeline: Timeline) -> xr.Variable:
    if timeline.origin is None:
        days = float(timeline.closes[-1] / timeline.labels[-1])
        attributes = {"long_name": "time at the interval's end", "unit": timeline.unit}
        return xr.Variable("time", times, attributes | {"days_in_unit": days})
    # Nanoseconds, which other tools expect, reach only from 1678 to 2262.
    usual = np.datetime64("1678") < times[0] and times[-1] < np.datetime64("2262")
    dates = times.astype("datetime64[ns]" if usual else "datetime64[s]")
    return xr.Variable("time", dates, {"long_name": "last day of the interval"})


def _account(timeline: Timeline | None) -> str:
    return "\n".join(timeline.account) if timeline else ""


def _blank(coords: Mapping[str, Any], dims: Sequence[str], blank: Any) -> Any:
    return np.full(
        [len(coords[dim]) for dim in dims], blank, type(blank) if blank != "" else object
    )


def _surveys(coords: Mapping[str, Any], evidence: Mapping[str, Evidence]) -> dict[str, xr.Variable]:
    dims = ("location", "survey")
    arrays = {name: _blank(coords, dims, blank) for name, (blank, _) in _SURVEYS.items()}
    for row, each in enumerate(evidence.values()):
        for column, one in enumerate(each.surveys):
            cells = str(one.start), str(one.end), one.share, *one.interval, one.source, one.group
            for array, cell in zip(arrays.values(), cells, strict=True):
                array[row, column] = cell
    return {n: xr.Variable(dims, arrays[n], {"long_name": _SURVEYS[n][1]}) for n in arrays}


def _variables(
    coords: Mapping[str, Any],
    when: Mapping[str, Any],
    fits: Fits,
    declared: Mapping[str, tuple[tuple[str, ...], Any, str]] = _VARIABLES,
) -> dict[str, xr.Variable]:
    arrays = {n: _blank(coords, (*_FIT, *dims), blank) for n, (dims, blank, _) in declared.items()}
    position = {dim: {name: i for i, name in enumerate(coords[dim])} for dim in (*_FIT, *_LABELLED)}
    for (place, model), fit in fits.items():
        at = position["location"][place], position["model"][model]
        for name in fit.keys() & arrays.keys():
            value, (*_, last) = fit[name], ("", *declared[name][0])
            if last in _LABELLED:
                arrays[name][at][[position[last][label] for label in value]] = list(value.values())
            elif last in ("time", "survey"):
                arrays[name][at][..., when[place] if last == "time" else slice(len(value))] = value
            else:
                arrays[name][at] = value
    return {
        name: xr.Variable((*_FIT, *dims), arrays[name], {"long_name": long_name})
        for name, (dims, _, long_name) in declared.items()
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
    scores += [name for name in posterior.SCORE_COLUMNS if name in result]
    columns = ["value", "low", "high", "identified", "fitted", "converged", "note"]
    columns += [name for name in posterior.PARAMETER_COLUMNS if name in result]
    parameters = rows(columns, "parameter")
    # Where nothing was fitted, the values that were used are what a reader wants.
    any_fitted = parameters.groupby(list(_FIT))["fitted"].transform("any")
    listed = parameters["fitted"] | (~any_fitted.astype(bool) & parameters["value"].notna())
    found = {"scores.csv": rows(scores, "target"), "parameters.csv": parameters[listed]}
    if "quantity" in done.dims:
        names = {f"quantity_{key}": key for key in ("value", "low", "high")}
        sampled = {f"quantity_{key}": key for key in ("r_hat", "ess") if key in result}
        quantities = rows([*names, "converged", *sampled], "quantity").rename(
            columns=names | sampled
        )
        found["quantities.csv"] = quantities.dropna(subset="value")
    if "survey" in done.dims:
        names = {f"survey_{key}": key for key in ("start", "end", "observed", "predicted")}
        names |= {f"survey_predicted_{key}": key for key in ("low", "high")}
        others = ["observed_low", "observed_high", "left_out", "conflict", "source"]
        others += ["group"] * bool("survey_group" in done and (done["survey_group"] != "").any())
        names |= {f"survey_{key}": key for key in others}
        surveys = rows([*names, "converged"], "survey").rename(columns=names)
        found["surveys.csv"] = surveys.dropna(subset="observed").drop(columns="survey")
    if len(failed):
        found["failures.csv"] = failed.rename("reason").reset_index()
    return found
