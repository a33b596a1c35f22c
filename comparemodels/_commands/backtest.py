"""The `backtest` command."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from .._common.dates import DateLike
from .._common.files import PathLike
from .._results.score import scored_result
from .deliver import deliver
from .forecasting import Models, Names, run_forecasts


def backtest(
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
    every: int | None = None,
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
    """Rank models by how well they would have forecast a series, one to four weeks ahead.

    Each model is refitted at every origin, on the reports up to that day. The models' `ensemble`
    and two references, `baseline` and `trend`, are added. docs/forecasts.md has the method.

    Args:
        study: A study file, or the name of a shipped one. An argument overrides it.
        every: Weeks between origins; by default 1. It changes no forecast, and saves no fits.

    The other arguments are those of `compare`.

    Returns:
        `predicted(location, model, target, reference_date, horizon, level)`, a `wis` for each
        forecast, `relative_wis` with its interval, and `wis_ratio` between each pair of models.
    """
    forecasts, refused, settings = run_forecasts(dict(locals()))
    result = scored_result(forecasts, refused, settings["seed"])
    return deliver(result, "backtest", settings, out)
