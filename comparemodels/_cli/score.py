from pathlib import Path
from typing import Annotated, Any

import typer

from .options import DEFAULT_OUT, Data, End, Location, Out, Population, Seed, Start, Workers
from .reading import with_reading


@with_reading
def command(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="A hub, its model-output folder, or one file.")
    ],
    data: Data = None,
    location: Location = None,
    population: Population = None,
    start: Start = None,
    end: End = None,
    models: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Models to score. Default: all.")
    ] = None,
    targets: Annotated[
        list[str] | None,
        typer.Option(metavar="TARGET=COLUMN", help="Targets to score, with their data columns."),
    ] = None,
    out: Out = DEFAULT_OUT,
    seed: Seed = 0,
    workers: Workers = None,
    reading: dict[str, Any] | None = None,
) -> None:
    """Score anyone's hubverse forecasts against a series.

    Example:
        comparemodels score hub/model-output --data cases.csv --out scores
    """
    flags = dict(locals())
    from .._commands.score import score
    from .terminal import show

    show(score(**flags), out)
