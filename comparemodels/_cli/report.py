from pathlib import Path
from typing import Annotated

import typer


def command(
    results: Annotated[
        Path, typer.Argument(metavar="RESULTS", help="A results.nc, or the folder that holds one.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Folder for the report. Default: beside the file."),
    ] = None,
) -> None:
    """Draw the report of a saved result again, without running anything.

    Example:
        comparemodels report run/results.nc
    """
    from .._commands.report import report
    from .._results import result_path
    from .terminal import show

    show(report(results, out=out), out or result_path(results).parent)
