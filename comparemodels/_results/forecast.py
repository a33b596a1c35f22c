"""Quantile forecasts as a Dataset, and as a hub's model-output files."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from .._common.csvfile import file_name
from .._forecast import Forecasts
from . import submission

FORECAST = ("model", "target", "reference_date", "horizon")


def forecast_result(forecasts: Sequence[Forecasts], refused: Mapping[str, str]) -> xr.Dataset:
    return join_locations([one_location(each) for each in forecasts], refused)


def one_location(forecasts: Forecasts) -> xr.Dataset:
    result = xr.Dataset(
        {
            "predicted": (
                (*FORECAST, "level"),
                forecasts.quantiles,
                {"long_name": "forecast quantile", "units": "per week"},
            ),
            "observed": (
                ("target", "time"),
                forecasts.observed,
                {"long_name": "observed value", "units": "per week"},
            ),
            "target_end_date": (
                ("reference_date", "horizon"),
                forecasts.ends.astype("datetime64[ns]"),
                {"long_name": "last day of the week that is forecast"},
            ),
            "fit_failure": (
                ("model", "reference_date"),
                forecasts.failures.astype(object),
                {"long_name": "why the fit at this origin gave no forecast"},
            ),
        },
        coords={
            "model": list(forecasts.models),
            "target": list(forecasts.kinds),
            "reference_date": forecasts.origins.astype("datetime64[ns]"),
            "horizon": ("horizon", forecasts.horizons, {"long_name": "weeks ahead"}),
            "level": ("level", forecasts.levels, {"long_name": "quantile level"}),
            "time": forecasts.weeks.astype("datetime64[ns]"),
        },
    )
    return result.expand_dims(location=[forecasts.location])


def join_locations(located: Sequence[xr.Dataset], refused: Mapping[str, str]) -> xr.Dataset:
    """Align on dates. A refused location is kept, empty, with its reason in `failure`."""
    blanks = {"fit_failure": "", "common": False, "failed": False, "wave": 0}
    result = xr.concat(located, "location", join="outer", fill_value=blanks)
    names = [*result["location"].values.tolist(), *refused]
    order = {
        name: list(dict.fromkeys(label for each in located for label in each[name].values.tolist()))
        for name in ("model", "target")
    }
    result = result.reindex({"location": names, **order}, fill_value=blanks, copy=False)
    reasons = np.array([refused.get(name, "") for name in names], dtype=object)
    return result.assign(failure=("location", reasons, {"long_name": "why it was left out"}))


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    return dict(model_output(result)) | submission.tables(result)


def model_output(result: xr.Dataset) -> Iterator[tuple[str, pd.DataFrame]]:
    """A file for each model and round, named as hubs name them."""
    predicted = result["predicted"].transpose(
        "model", "reference_date", "location", "target", "horizon", "level"
    )
    ends = result["target_end_date"].transpose("reference_date", "location", "horizon").values
    folders = map(file_name, predicted["model"].values.tolist())
    for folder, rounds in zip(folders, predicted.values, strict=True):
        for origin, values, end in zip(result["reference_date"].values, rounds, ends, strict=True):
            location, target, horizon, level = where = np.nonzero(np.isfinite(values))
            if not len(level):
                continue
            date = np.datetime_as_string(origin, "D")
            end_dates, end_codes = np.unique(end[location, horizon], return_inverse=True)
            # Categories keep the files of a hundred locations small in memory.
            once = np.zeros(len(level), dtype=np.int8)
            label = pd.Categorical.from_codes
            frame = pd.DataFrame(
                {
                    "reference_date": label(once, [date]),
                    "target": label(target, result["target"].values),
                    "horizon": result["horizon"].values[horizon].astype(np.int16),
                    "location": label(location, result["location"].values),
                    "target_end_date": label(end_codes, np.datetime_as_string(end_dates, "D")),
                    "output_type": label(once, ["quantile"]),
                    "output_type_id": result["level"].values[level],
                    "value": values[where],
                }
            )
            yield f"model-output/{folder}/{date}-{folder}.csv", frame


def usable(result: xr.Dataset) -> xr.Dataset:
    """Without the locations that were left out."""
    kept = (result["failure"] == "").values
    return result if kept.all() else result.isel(location=kept)
