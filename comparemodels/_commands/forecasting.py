"""What `backtest` and `forecast` share: from their arguments to each location's forecasts."""

from functools import partial
from typing import Any

from .._calibration import study_of
from .._common.errors import InputError
from .._execution import run_tasks
from .._forecast import ADDED, Forecaster, Forecasts, forecast_locations
from .._options.forecast import BacktestOptions, ForecastOptions
from .._solver import warm_up


def run_forecasts(given: ForecastOptions) -> tuple[list[Forecasts], dict[str, str], dict[str, Any]]:
    """The forecasts, the reason for each location that has none, and the settings to save."""
    study = study_of(given)
    models = study.load_models()
    for model in models:
        if model.name.casefold() in ADDED:
            raise InputError(
                f"A model cannot be called '{model.name}': that forecast is added to every run. "
                "Give it another `name` in its file."
            )
    series, refused = study.load_series()
    targets = study.choose_targets(series, models)
    settings = vars(study) | {"data": series, "models": models, "targets": targets}

    warm_up(models)
    forecasts, failed = forecast_locations(
        series,
        [Forecaster(model, study.fit_settings(model), study.seed) for model in models],
        tuple(targets),
        study.every if isinstance(given, BacktestOptions) else None,
        study.seed,
        partial(run_tasks, workers=given.workers, scheduler=given.scheduler, out=given.out),
    )
    if not forecasts:
        raise InputError(next(iter(failed.values())))
    return forecasts, refused | failed, settings
