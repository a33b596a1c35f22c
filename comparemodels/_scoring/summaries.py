"""Means of the scores that a result keeps for each forecast, over common forecasts only."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from .metrics import CALIBRATION
from .pairwise import relative_skill
from .rules import Rules
from .scores import BY_SCALE


def summarise(
    scores: xr.Dataset, over: Sequence[str] = ("reference_date", "horizon")
) -> xr.Dataset:
    common = scores["common"].astype(bool)
    means = scores[[*CALIBRATION, *BY_SCALE]].where(common).mean(over)
    rules = Rules.of(scores)
    if rules.pairwise:
        baseline = scores["model"].values.tolist().index(rules.baseline)
        relative = xr.apply_ufunc(
            lambda wis: relative_skill(wis.reshape(len(wis), -1), baseline),
            scores["wis"].where(common),
            input_core_dims=[["model", *over]],
            output_core_dims=[["model"]],
            vectorize=True,
        ).transpose(*means["wis"].dims)
    else:
        reference = means["wis"].sel(model=rules.baseline, drop=True)
        relative = means["wis"] / reference.where(reference > 0)
    return means.assign(
        relative_wis=relative,
        forecasts=common.sum(over),
        failed=(common & scores["failed"].astype(bool)).sum(over),
    )


def by_horizon(scores: xr.Dataset) -> xr.Dataset:
    return summarise(scores, over=["reference_date"])


def by_wave(scores: xr.Dataset) -> xr.Dataset:
    waves = np.setdiff1d(scores["wave"], [0])
    summaries = []
    for wave in waves:
        inside = scores["wave"] == wave
        dates = scores["reference_date"].where(inside)
        first, last = (end("reference_date", skipna=True) for end in (dates.min, dates.max))
        own = scores.assign(common=scores["common"].astype(bool) & inside)
        summary = summarise(own.isel(reference_date=inside.any("location").values))
        summaries.append(summary.assign(first_origin=first, last_origin=last))
    return xr.concat(summaries, xr.DataArray(waves, dims="wave", name="wave"))


def across_locations(relative_wis: xr.DataArray) -> xr.DataArray:
    """The geometric mean, so that twice as good and twice as bad cancel."""
    logs = xr.apply_ufunc(np.log, relative_wis.where(relative_wis > 0))
    return xr.apply_ufunc(np.exp, logs.mean("location"))
