"""The `backtest` command."""

import xarray as xr

from .._options.forecast import BacktestOptions
from .._results.score import scored_result
from .calling import command
from .forecasting import run_forecasts
from .writing import write_result


@command(BacktestOptions)
def backtest(given: BacktestOptions) -> xr.Dataset:
    """`predicted(location, model, target, reference_date, horizon, level)`, a `wis` for each
    forecast, `relative_wis` with its interval, and `wis_ratio` between each pair of models.
    """
    forecasts, refused, settings = run_forecasts(given)
    result = scored_result(forecasts, refused, settings["seed"])
    return write_result(result, given, settings)
