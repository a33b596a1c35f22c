from typing import Any

from . import options
from .forecasting import Budget, Fixed, Free, Study, Targets, Values, as_arguments
from .reading import with_reading
from .terminal import show


@with_reading
def command(
    study: Study = None,
    data: options.Data = None,
    location: options.Location = None,
    population: options.Population = None,
    start: options.Start = None,
    end: options.End = None,
    reading: dict[str, Any] | None = None,
    models: options.Models = None,
    targets: Targets = None,
    values: Values = None,
    free: Free = None,
    fixed: Fixed = None,
    budget: Budget = None,
    out: options.Out = options.DEFAULT_OUT,
    seed: options.OptionalSeed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Forecast the four weeks after the end of a series.

    Example:
        comparemodels forecast --data counts.csv --population 47000000
    """
    arguments = as_arguments(dict(locals()))
    from .._commands.forecast import forecast

    show(forecast(**arguments), out)
