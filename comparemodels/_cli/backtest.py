from typing import Annotated, Any

from typer import Option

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
    every: Annotated[
        int | None, Option(metavar="WEEKS", help="Between origins. Default: 1.")
    ] = None,
    values: Values = None,
    free: Free = None,
    fixed: Fixed = None,
    budget: Budget = None,
    out: options.Out = options.DEFAULT_OUT,
    seed: options.OptionalSeed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Rank models by how well they would have forecast a series.

    Example:
        comparemodels backtest --data counts.csv --population 47000000 --every 2
    """
    arguments = as_arguments(dict(locals()))
    from .._commands.backtest import backtest

    show(backtest(**arguments), out)
