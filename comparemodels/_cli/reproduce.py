from typing import Annotated, Any

from typer import Option

from . import options
from .reading import with_reading
from .terminal import show


@with_reading
def command(
    paper: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="first-wave, preprint, ogana-2025, wangari or mbogo. May repeat. Default: all.",
        ),
    ] = None,
    data: Annotated[
        str | None,
        Option(metavar="SOURCE", help="Your file, or a country to download. Default: no data."),
    ] = None,
    location: options.Location = None,
    population: options.Population = None,
    start: options.Start = None,
    end: options.End = None,
    periods: Annotated[
        str | None,
        Option(metavar="DATE,DATE,DATE", help="Last days of baseline, mitigation and relaxation."),
    ] = None,
    tested: Annotated[
        str | None, Option(metavar="N,N,N", help="Tests done by each of those days.")
    ] = None,
    out: options.Out = options.DEFAULT_OUT,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    reading: dict[str, Any] | None = None,
) -> None:
    """Check the five papers claim by claim, or run the first-wave method on your own data.

    Examples:
        comparemodels reproduce --data kenya
        comparemodels reproduce --paper first-wave --data mine.csv --population 5e6
    """
    from .._commands.reproduce import reproduce

    result = reproduce(
        paper,
        data=data,
        location=location,
        population=population,
        start=start,
        end=end,
        reading=reading,
        periods=periods,
        tested=tested,
        out=out,
        seed=seed,
        workers=workers,
    )
    show(result, out)
