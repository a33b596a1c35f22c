"""The protocol `own`, for a model whose published events were dated from another place's data."""

from dataclasses import replace
from typing import Any

from .._calibration import Calibration, FitSettings, calibrate
from .._data import Observations, Series
from .._models import Model
from .fit import fit_waves
from .schedule import model_in
from .subject import transmission_rate


def needs_own_events(model: Model, series: Series) -> bool:
    place = model.content.get("events_from", "")
    return bool(place) and not series.answers_to(place)


def calibrate_on_found_events(
    series: Series,
    model: Model,
    observations: Observations,
    population: float,
    settings: FitSettings,
    *others: Any,
) -> Calibration:
    """`calibrate`, with the events that `waves` finds in the first target."""
    rate = transmission_rate(model)
    found = fit_waves(series, next(iter(observations.values)), model, None)
    scheduled = replace(model_in(str(found.facts["schedule"])), name=model.name)
    # The starting rate belongs to the schedule, and need not lie in the file's range.
    parameter = scheduled.parameters[rate]
    around = replace(parameter, range=(parameter.value / 10, parameter.value * 10), log=True)
    scheduled = replace(scheduled, parameters={**scheduled.parameters, rate: around})
    fit = calibrate(scheduled, observations, population, settings, *others)
    return replace(fit, message=f"{fit.message}; its events were found in these data")
