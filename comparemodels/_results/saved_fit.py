"""The fits in a result of `compare`, ready to be run again."""

import math

import numpy as np
import xarray as xr

from .._calibration.fitted import Fit
from .._common.errors import InputError, unknown
from .._common.files import PathLike
from .._data import Series
from .._models import Model
from .netcdf import open_result
from .provenance import series_of
from .saved_draws import unpacked


def saved_fits(
    source: PathLike | xr.Dataset, location: str | None = None
) -> tuple[list[Fit], Series]:
    """The fits that did not fail in one location, and the series that they were fitted to."""
    result, label = open_result(source), label_of(source)
    if result.attrs["command"] != "compare":
        raise InputError(
            f"{label} is from `{result.attrs['command']}`. A fit comes from `compare`."
        )
    solved = result["fitted_model"] != ""
    places = result["location"].values[solved.any("model").values].tolist()
    if not places:
        raise InputError(f"{label} holds no fit: every one failed.")
    series = [each for each in series_of(result) if each.location in places]
    if location is not None:
        series = [each for each in series if each.answers_to(location)]
        if not series:
            raise unknown("location", location, places, label)
    if len(series) > 1:
        raise InputError(
            f"{label} has fits for {len(series):,} places. Choose one with --location."
        )
    here = result.sel(location=series[0].location)
    models = np.flatnonzero(solved.sel(location=series[0].location))
    return [_saved_fit(here.isel(model=index)) for index in models], series[0]


def label_of(source: PathLike | xr.Dataset) -> str:
    return "The fit" if isinstance(source, xr.Dataset) else str(source)


def _saved_fit(fit: xr.Dataset) -> Fit:
    model = Model.from_json(fit["fitted_model"].item())
    fit = fit.isel(time=fit["predicted"].notnull().any("target").values)
    if "days_in_unit" in fit["time"].attrs:
        closes = fit["time"].values * fit["time"].attrs["days_in_unit"] - model.clock
    else:
        closes = (fit["time"].values.astype("datetime64[D]") - np.datetime64(model.start)).astype(
            int
        ) + 1
    days = max(math.ceil(closes[-1]), 1)
    interval_of_day = np.searchsorted(closes, np.arange(days), side="right").clip(
        max=len(closes) - 1
    )
    texts = {
        name: fit[name].item() if name in fit else ""
        for name in ("assumptions", "conflicts", "draws")
    }
    targets = fit["target"].values.tolist()
    loose = fit["parameter"].values[(fit["fitted"] & ~fit["identified"]).values].tolist()
    return Fit(
        location=fit["location"].item(),
        model=model,
        days=days,
        converged=bool(fit["converged"]),
        scales=dict(zip(targets, fit["reporting_scale"].values[:, interval_of_day], strict=True)),
        lags={t: float(lag) for t, lag in zip(targets, fit["reporting_lag"], strict=True) if lag},
        unidentified=[name for name in loose if name in model.parameters],
        caveats=texts["assumptions"].splitlines(),
        conflicts=texts["conflicts"].splitlines(),
        draws=unpacked(texts["draws"]),
    )
