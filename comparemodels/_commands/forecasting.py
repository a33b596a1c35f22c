"""What `backtest` and `forecast` share: from their arguments to each location's forecasts."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from .._calibration import Study, load_study
from .._common.arguments import whole_number
from .._common.errors import InputError
from .._common.files import PathLike
from .._execution import run_tasks
from .._forecast import ADDED, Forecaster, Forecasts, forecast_locations
from .._models import Model
from .._solver import warm_up
from .deliver import check_out

Names = str | Sequence[str]
Models = PathLike | Model | Sequence[PathLike | Model]

MOST_WEEKS_APART = 520


def run_forecasts(
    arguments: dict[str, Any],
) -> tuple[list[Forecasts], dict[str, str], dict[str, Any]]:
    """The forecasts, the reason for each location that has none, and the settings to save.

    Origins roll if `every` is among the arguments, even as None.
    """
    flags = {name: value for name, value in arguments.items() if name in Study.model_fields}
    if (every := arguments.get("every")) is not None:
        flags["backtest"] = {"every": whole_number(every, "--every", 1, MOST_WEEKS_APART)}
    study = load_study(arguments["study"], **flags)
    check_out(arguments["out"])
    models = study.load_models()
    for model in models:
        if model.name.casefold() in ADDED:
            raise InputError(
                f"A model cannot be called '{model.name}': that forecast is added to every run. "
                "Give it another `name` in its file."
            )
    series, refused = study.load_series()
    targets = study.choose_targets(series, models)
    settings = study.model_dump(include={"free", "fixed", "scales", "budget", "seed"})
    settings |= {"data": series, "models": models, "targets": targets}
    if "every" in arguments:
        settings["every"] = study.backtest.every

    warm_up(models)
    forecasts, failed = forecast_locations(
        series,
        [Forecaster(model, study.fit_settings(model), study.seed) for model in models],
        tuple(targets),
        settings.get("every"),
        study.seed,
        partial(run_tasks, **{name: arguments[name] for name in ("workers", "scheduler", "out")}),
    )
    if not forecasts:
        raise InputError(next(iter(failed.values())))
    return forecasts, refused | failed, settings
