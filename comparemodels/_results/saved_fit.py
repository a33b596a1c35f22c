"""The fits in a result of `compare`, ready to be run again."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._common.errors import InputError
from .._common.files import PathLike
from .._models import Model
from .netcdf import open_result


@dataclass(frozen=True)
class SavedFit:
    """Solving `model` repeats the fit: it has the fitted values, start, population and events."""

    location: str
    model: Model
    last_date: dt.date
    converged: bool
    # Reported over the model's output, for each day from the model's start to `last_date`.
    scales: dict[str, NDArray[np.float64]]
    lags: dict[str, float]
    # For each fitted parameter of the model: low, high and whether the data identify it.
    intervals: dict[str, tuple[float, float, bool]]


def saved_fits(source: PathLike | xr.Dataset) -> list[SavedFit]:
    """Every fit that did not fail, by location and then by model."""
    result = open_result(source)
    if result.attrs["command"] != "compare":
        label = "This result" if isinstance(source, xr.Dataset) else f"{source}"
        raise InputError(
            f"{label} is from `{result.attrs['command']}`. A fit comes from `compare`."
        )
    return [
        _saved_fit(result.isel(location=place, model=model))
        for place, model in np.argwhere(result["fitted_model"].values != "")
    ]


def _saved_fit(fit: xr.Dataset) -> SavedFit:
    model = Model.from_json(fit["fitted_model"].item())
    fit = fit.isel(time=fit["predicted"].notnull().any("target").values)
    ends = fit["time"].values.astype("datetime64[D]")
    interval_of_day = np.searchsorted(ends, np.arange(np.datetime64(model.start), ends[-1] + 1))
    targets = fit["target"].values.tolist()
    rows = fit[["low", "high", "identified", "fitted"]].to_dataframe()
    return SavedFit(
        location=fit["location"].item(),
        model=model,
        last_date=ends[-1].item(),
        converged=bool(fit["converged"]),
        scales=dict(zip(targets, fit["reporting_scale"].values[:, interval_of_day], strict=True)),
        lags={t: float(lag) for t, lag in zip(targets, fit["reporting_lag"], strict=True) if lag},
        intervals={
            str(name): (row["low"], row["high"], bool(row["identified"]))
            for name, row in rows[rows["fitted"]].iterrows()
            if name in model.parameters
        },
    )
