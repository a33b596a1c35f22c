"""The `forecast` command."""

import xarray as xr

from .._options.forecast import ForecastOptions
from .._results.forecast import forecast_result
from .calling import command
from .forecasting import run_forecasts
from .writing import write_result


@command(ForecastOptions)
def forecast(given: ForecastOptions) -> xr.Dataset:
    """`predicted(location, model, target, reference_date, horizon, level)`: 23 quantiles from each
    model, their `ensemble`, `baseline` and `trend`.
    """
    forecasts, refused, settings = run_forecasts(given)
    return write_result(forecast_result(forecasts, refused), given, settings)
