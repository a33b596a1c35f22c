"""The `waves` command."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from .._common.arguments import whole_number
from .._common.dates import DateLike
from .._common.errors import InputError
from .._common.files import PathLike
from .._data import load_many
from .._execution import Failure, Task, run_tasks
from .._models import Model, load_model
from .._results.waves import waves_result
from .._waves import fit_waves, transmission_rate
from .deliver import check_out, deliver


def waves(
    data: Any = None,
    *,
    target: str = "cases",
    location: str | Sequence[str] | None = None,
    population: float | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    reading: Mapping[str, Any] | None = None,
    model: PathLike | Model = "sird",
    parameters: Mapping[str, float] | None = None,
    max_events: int | None = None,
    out: PathLike | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
) -> xr.Dataset:
    """Find a series' waves, and the ramps, jumps and exponential phases that make them.

    Args:
        data: A file, a country, a DataFrame, or nothing for the synthetic series.
        target: What to fit, such as "cases" or "positivity".
        location: One place in the data, several, or "all". One that fails stops no other.
        population: People in the place. Without it, counts are taken not to deplete them.
        start, end: The first and last day of data to use.
        reading: What cannot be inferred from a table, such as its date order.
        model: A shipped name, a model file or a `Model`. The events act on its transmission rate.
        parameters: Other values for its parameters, such as {"gamma": 0.2}.
        max_events: The most events for a location. By default the BIC alone decides.
        out: A folder for results.nc, the report, the tables and schedule.toml.
        seed: Recorded only: the search draws no random numbers.
        workers: Cores to share the locations among. By default, all.
        scheduler: The address of a Dask scheduler, or a client.

    Returns:
        `observed`, `predicted`, `transmission` and `re` by (location, time); `event_*` by
        (location, event); `wave_*` by (location, wave); and for each location its error measures,
        its `schedule` as the text of a model file, and any `failure`.
    """
    check_out(out)
    seed = whole_number(seed, "--seed")
    if max_events is not None:
        max_events = whole_number(max_events, "--max-events")
    chosen = _with_values(load_model(model), parameters or {})
    series, failures = load_many(
        data, location=location, population=population, start=start, end=end, reading=reading
    )
    tasks = [Task(fit_waves, (each, target, chosen, max_events), each.location) for each in series]
    outcomes = run_tasks(
        tasks, workers=workers, scheduler=scheduler, out=out, label="Finding waves"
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
        "target": target,
        "model": chosen,
        "parameters": {name: chosen.values[name] for name in parameters or {}},
        "max_events": max_events,
        "seed": seed,
    }
    return deliver(waves_result(fits, failures, target, chosen.name), "waves", settings, out)


def _with_values(model: Model, parameters: Mapping[str, float]) -> Model:
    changed = model.with_values(parameters)
    rate = transmission_rate(changed)
    for parameter in parameters:
        if parameter == rate or model.parameters[parameter].builtin:
            raise InputError(
                f"{parameter} cannot be set: waves fits it, or takes it from the data."
            )
    return changed
