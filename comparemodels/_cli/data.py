"""`comparemodels data`."""

import sys
from contextlib import redirect_stdout
from typing import Annotated, Any

import typer

from .options import End, Location, Population, Start
from .reading import with_reading
from .terminal import print_paragraph


@with_reading
def command(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="SOURCE", help="A file, a JHU folder, a country or a synthetic series."
        ),
    ] = None,
    location: Location = None,
    population: Population = None,
    start: Start = None,
    end: End = None,
    reading: dict[str, Any] | None = None,
) -> None:
    """Print a series as it is read, as CSV.

    What was understood, and each repair, go to standard error.

    Example:
        comparemodels data my-counts.xlsx --column cases=Positives > clean.csv
    """
    from .._commands.data import data
    from .._common.csvfile import write_csv
    from .._data.dataset import to_frame

    series = data(
        source, location=location, population=population, start=start, end=end, reading=reading
    )
    with redirect_stdout(sys.stderr):
        for heading in ("understood", "repairs", "refused", "credit"):
            if series.attrs[heading]:
                print(f"{heading.capitalize()}:")
            for sentence in series.attrs[heading].splitlines():
                print_paragraph(sentence, lead="- ")
    write_csv(to_frame(series), sys.stdout)
