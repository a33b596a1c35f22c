"""The `forecast` command."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from .._common.dates import DateLike
from .._common.files import PathLike
from .._results.forecast import forecast_result
from .deliver import deliver
from .forecasting import Models, Names, run_forecasts


def forecast(
    study: PathLike | None = None,
    *,
    data: Any = None,
    location: Names | None = None,
    population: float | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    reading: Mapping[str, Any] | None = None,
    models: Models | None = None,
    targets: Names | None = None,
    set: Mapping[str, float] | None = None,
    free: Names | None = None,
    fixed: Names | None = None,
    scales: Mapping[str, float] | None = None,
    budget: int | None = None,
    out: PathLike | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> xr.Dataset:
    """Forecast the four weeks after the last whole week of a series.

    This is the forecast that `backtest` would make from that origin. The arguments are those of
    `compare`; `end` forecasts from an earlier date.

    Returns:
        `predicted(location, model, target, reference_date, horizon, level)`: 23 quantiles from
        each model, their `ensemble`, `baseline` and `trend`.
    """
    forecasts, refused, settings = run_forecasts(dict(locals()))
    return deliver(forecast_result(forecasts, refused), "forecast", settings, out)
