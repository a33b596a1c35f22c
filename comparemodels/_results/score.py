"""Scored forecasts as a Dataset, and its tables."""

import json
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from .._forecast import Forecasts
from .._scoring import (
    LEAST_SHARE_MADE,
    SCALES,
    USUAL_RULES,
    Account,
    Collected,
    Rules,
    by_horizon,
    by_wave,
    contenders_among,
    rank,
    score_forecasts,
    summarise,
    wave_numbers,
)
from .forecast import FORECAST, join_locations, one_location, usable

POOLED = "pooled_"
KEYS = ["location", "model", "target", "scale"]
SCORES = [
    "coverage_50",
    "coverage_95",
    "bias",
    "wis",
    "dispersion",
    "overprediction",
    "underprediction",
    "penalty",
]
MEANS = ["relative_wis", *SCORES, "forecasts", "failed"]
UNCERTAINTY = ["relative_wis_low", "relative_wis_high", "share_first"]
LONG_NAMES = {
    "wis": "weighted interval score",
    "dispersion": "part of WIS from the width of the intervals",
    "overprediction": "part of WIS from forecasting too high",
    "underprediction": "part of WIS from forecasting too low",
    "penalty": "part of WIS charged for a failed fit",
    "coverage_50": "whether the 50% interval held the observation",
    "coverage_95": "whether the 95% interval held the observation",
    "bias": "from -1 (too low) to 1 (too high)",
    "common": "whether this forecast counts in the means and ratios",
    "submitted": "whether the files have these forecasts; the others are added references",
    "share_made": "forecasts made, as a share of those of the model that made the most",
    "failed": "whether a failed fit is charged for this forecast",
    "wave": "wave in which the origin lies",
    "relative_wis": "WIS relative to the baseline's, on the same forecasts",
    "relative_wis_low": "lower 95% limit of relative WIS",
    "relative_wis_high": "upper 95% limit of relative WIS",
    "share_first": "share of bootstrap resamples in which the model leads",
    "wis_ratio": "mean WIS over that of the rival, on the same forecasts",
    "wis_ratio_low": "lower 95% limit of the ratio, widened for the number of pairs",
    "wis_ratio_high": "upper 95% limit of the ratio, widened for the number of pairs",
}


def scored_result(
    forecasts: Sequence[Forecasts],
    refused: Mapping[str, str],
    seed: int,
    rules: Rules = USUAL_RULES,
) -> xr.Dataset:
    result = join_locations([_scored(each, seed, rules) for each in forecasts], refused)
    if len(forecasts) > 1:
        pooled = _described(rank(result, seed, rules), ", across locations")
        result = result.reindex(rival=result["model"].values, copy=False)
        result = result.assign({f"{POOLED}{name}": pooled[name] for name in pooled})
    return result.assign_attrs(rules.attributes)


def hub_result(found: Collected, account: Account, seed: int, rules: Rules) -> xr.Dataset:
    """With which forecasts came from the files, and the account of reading them."""
    result = scored_result(found.forecasts, found.refused, seed, rules)
    axes = list(found.submitted.columns)
    submitted = np.zeros([result.sizes[axis] for axis in axes], dtype=bool)
    at = np.array([result.indexes[axis].get_indexer(found.submitted[axis]) for axis in axes])
    submitted[tuple(at[:, (at >= 0).all(axis=0)])] = True
    result["submitted"] = axes, submitted
    faults = [[model, file, fault] for (file, model), fault in account.left_out.items()]
    return _described(result).assign_attrs(
        notes=json.dumps(account.caveats),
        understood=json.dumps(account.understood),
        left_out=json.dumps(faults),
    )


def files_left_out(result: xr.Dataset) -> pd.DataFrame:
    faults = json.loads(result.attrs.get("left_out", "[]"))
    return pd.DataFrame(faults, columns=["model", "file", "fault"])


def _scored(forecasts: Forecasts, seed: int, rules: Rules) -> xr.Dataset:
    result = one_location(forecasts).assign_coords(scale=list(SCALES))
    result["horizon"].attrs["long_name"] = f"{rules.unit}s ahead"
    for name in ("predicted", "observed"):
        result[name].attrs["units"] = f"per {rules.unit}"
    for name, values in score_forecasts(forecasts, rules).items():
        result[name] = (("location", *FORECAST, "scale")[: values.ndim + 1], values[None])
    waves = wave_numbers(forecasts.weeks, forecasts.observed[0], forecasts.origins)
    result["wave"] = (("location", "reference_date"), waves[None])
    return _described(
        result.merge(rank(result, seed, rules).expand_dims(location=[forecasts.location]))
    )


def _described(result: xr.Dataset, suffix: str = "") -> xr.Dataset:
    for name, long_name in LONG_NAMES.items():
        if name in result:
            result[name].attrs = {"long_name": long_name + suffix}
    return result


def ranking_of(result: xr.Dataset) -> xr.Dataset:
    """The ranking across locations, or that of the only one."""
    return pooled if len(pooled := _pooled(result)) else usable(result).isel(location=0)


def _pooled(result: xr.Dataset) -> xr.Dataset:
    names = {name: str(name).removeprefix(POOLED) for name in result if POOLED in str(name)}
    return result[list(names)].rename(names)


def in_order(ranking: xr.Dataset) -> list[str]:
    """The models that can lead at one target and scale, from the lowest relative WIS."""
    relative = ranking["relative_wis"].to_series().dropna()
    if "share_made" in ranking:
        relative = relative[ranking["share_made"].to_series()[relative.index] >= LEAST_SHARE_MADE]
    contenders = contenders_among(list(relative.index), Rules.of(ranking).baseline)
    return list(relative[contenders].sort_values(kind="stable").index)


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    result = usable(result)
    ranked = UNCERTAINTY + ["share_made"] * ("share_made" in result)
    overall = summarise(result).assign({name: result[name] for name in ranked})
    ratios = ["wis_ratio", "wis_ratio_low", "wis_ratio_high"]
    pairs = _table(result, ratios, [*KEYS, "rival"]).dropna(subset="wis_ratio")
    each = [*KEYS, "reference_date", "horizon"]
    waves = _table(by_wave(result), ["first_origin", "last_origin", *MEANS], [*KEYS, "wave"])
    horizons = _table(by_horizon(result), MEANS, [*KEYS, "horizon"])
    found = {
        "forecast_scores.csv": _table(overall, MEANS + ranked, KEYS),
        "scores_by_horizon.csv": horizons[horizons["forecasts"] > 0],
        "scores_by_wave.csv": waves[waves["forecasts"] > 0],
        "scores_by_forecast.csv": _table(result, [*SCORES, "common"], each).dropna(subset="wis"),
        "comparisons.csv": pairs[pairs["model"] != pairs["rival"]],
    }
    if len(pooled := _pooled(result)):
        found["ranking.csv"] = _table(pooled, ["relative_wis", *ranked], KEYS[1:])
    if len(faults := files_left_out(result)):
        found["files_left_out.csv"] = faults
    return found


def _table(source: xr.Dataset, columns: list[str], keys: list[str]) -> pd.DataFrame:
    frame = source[columns].to_dataframe(dim_order=keys)[columns]
    return frame.reset_index()
