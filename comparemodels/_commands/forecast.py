"""The `forecast` command."""

import json

import xarray as xr

from .._options.forecast import ForecastOptions
from .._results.forecast import forecast_result
from .calling import command
from .forecasting import run_forecasts
from .submitting import submission_of
from .writing import write_result


@command(ForecastOptions)
def forecast(given: ForecastOptions) -> xr.Dataset:
    """`predicted(location, model, target, reference_date, horizon, level)`: 23 quantiles from each
    model, their `ensemble`, `baseline` and `trend`; and `pooled` and `combined`, if the data hold
    5 or more locations.
    """
    week_ends, plan_for = submission_of(given)
    forecasts, refused, settings = run_forecasts(given, week_ends)
    result = forecast_result(forecasts, refused)
    if plan := plan_for(forecasts, settings["data"]):
        result = result.assign_attrs(submission=json.dumps(plan))
    return write_result(result, given, {**settings, "hub": plan})
