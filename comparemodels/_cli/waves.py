from typing import Annotated, Any

from typer import Option

from . import options
from .reading import with_reading
from .terminal import show


@with_reading
def command(
    target: Annotated[
        str, Option(metavar="NAME", help="What to fit, such as cases or positivity.")
    ] = "cases",
    data: options.Data = None,
    location: options.Location = None,
    population: options.Population = None,
    start: options.Start = None,
    end: options.End = None,
    model: Annotated[
        str, Option(metavar="NAME", help="The model that the events act on: shipped, or a file.")
    ] = "sird",
    values: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Another value for a parameter. May repeat."),
    ] = None,
    max_events: Annotated[
        int | None, Option(metavar="N", help="The most events. Default: the BIC decides.")
    ] = None,
    out: options.Out = options.DEFAULT_OUT,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    reading: dict[str, Any] | None = None,
) -> None:
    """Find the waves of a series, and a schedule of events that makes them.

    Example:
        comparemodels waves --data kenya --target positivity
    """
    from .._commands.waves import waves

    parameters: dict[str, Any] = options.pairs(values, "--set")
    result = waves(
        data,
        target=target,
        location=location,
        population=population,
        start=start,
        end=end,
        reading=reading,
        model=model,
        parameters=parameters,
        max_events=max_events,
        out=out,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
    )
    show(result, out)
