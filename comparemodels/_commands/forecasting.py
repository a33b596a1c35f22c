"""What `backtest` and `forecast` share: from their arguments to each location's forecasts."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from .._calibration import Study, study_of
from .._common.errors import InputError
from .._data import Series
from .._execution import run_tasks
from .._forecast import (
    ADDED,
    ENSEMBLE,
    REFERENCES,
    Contest,
    Forecasts,
    Pool,
    Projection,
    forecast_locations,
    load_forecasters,
)
from .._options.forecast import BacktestOptions, ForecastingOptions
from .._solver import warm_up

NONE, ALL = "none", "all"


def run_forecasts(
    given: ForecastingOptions, week_ends: int | None = None
) -> tuple[list[Forecasts], dict[str, str], dict[str, Any]]:
    """The forecasts, the reason for each location that has none, and the settings to save.

    Daily data are added up into weeks that end on the weekday `week_ends`, from 0 for Monday.
    """
    study = study_of(given)
    models = [] if study.models == (NONE,) else study.load_models()
    for model in models:
        if model.name.casefold() in (ENSEMBLE, *REFERENCES):
            raise InputError(
                f"A model cannot be called '{model.name}': that forecast is added to every run. "
                "Give it another `name` in its file."
            )
    custom = load_forecasters(given.forecasters, [*(model.name for model in models), *ADDED])
    series, refused = study.load_series()
    targets = tuple(study.choose_targets(series, models))
    pool = _pool(study, series, targets, week_ends)
    contest = Contest(
        [Projection(each, study.fit_settings(each), study.seed, study.future) for each in models],
        custom,
        targets,
        study.every if isinstance(given, BacktestOptions) else None,
        study.seed,
        pool,
        week_ends,
    )

    warm_up(models)
    run = partial(run_tasks, workers=given.workers, scheduler=given.scheduler, out=given.out)
    forecasts, failed = forecast_locations(series, contest, run)
    if not forecasts:
        raise InputError(next(iter(failed.values())))
    resolved = {
        "data": series,
        "models": models or NONE,
        "targets": targets,
        "forecasters": [each.name for each in custom],
        "pool": pool.to_settings() if pool else NONE,
    }
    return forecasts, refused | failed, vars(study) | resolved


def _pool(
    study: Study, chosen: list[Series], targets: tuple[str, ...], week_ends: int | None
) -> Pool | None:
    """Every location of the data, whether it was chosen or not."""
    if isinstance(study.pool, Mapping):  # as a result saved it
        return Pool.from_settings(study.pool)
    if study.pool not in (ALL, NONE):
        raise InputError(f"--pool must be {ALL} or {NONE}, not {study.pool!r}.")
    if study.pool == NONE:
        return None
    everywhere = chosen
    if study.location not in (ALL, [ALL]) and (study.location or chosen[0].downloaded):
        everywhere = study.model_copy(update={"location": ALL}).load_series()[0]
    return Pool.of(everywhere, targets, week_ends) if len(everywhere) > 1 else None
