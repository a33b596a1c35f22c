"""The `waves` command."""

from collections.abc import Mapping

import xarray as xr

from .._common.errors import InputError
from .._data import load_many
from .._execution import Failure, Task, run_tasks
from .._models import Model, load_model
from .._options.waves import WavesOptions
from .._results.waves import waves_result
from .._waves import fit_waves, transmission_rate
from .calling import command
from .writing import write_result


@command(WavesOptions)
def waves(given: WavesOptions) -> xr.Dataset:
    """`observed`, `predicted`, `transmission` and `re` by (location, time); `event_*` by (location,
    event); `wave_*` by (location, wave); and for each location its error measures, its `schedule`
    as the text of a model file, and any `failure`.
    """
    chosen = _with_values(load_model(given.model), given.parameters or {})
    series, failures = load_many(given.data, **given.selection(), wanted=[given.target])
    tasks = [
        Task(fit_waves, (each, given.target, chosen, given.max_events), each.location)
        for each in series
    ]
    outcomes = run_tasks(
        tasks,
        workers=given.workers,
        scheduler=given.scheduler,
        out=given.out,
        label="Finding waves",
    )
    fits = {}
    for each, outcome in zip(series, outcomes, strict=True):
        if isinstance(outcome, Failure):
            failures[each.location] = outcome.reason
        else:
            fits[each.location] = outcome
    if not fits:
        raise InputError(next(iter(failures.values())))
    settings = {
        "data": series,
        "model": chosen,
        "parameters": {name: chosen.values[name] for name in given.parameters or {}},
    }
    return write_result(waves_result(fits, failures, given.target, chosen.name), given, settings)


def _with_values(model: Model, parameters: Mapping[str, float]) -> Model:
    changed = model.with_values(parameters)
    rate = transmission_rate(changed)
    for parameter in parameters:
        if parameter == rate or model.parameters[parameter].builtin:
            raise InputError(
                f"{parameter} cannot be set: waves fits it, or takes it from the data."
            )
    return changed
