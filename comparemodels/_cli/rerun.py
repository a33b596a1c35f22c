from pathlib import Path
from typing import Annotated

import typer

from .options import Out, Scheduler, Workers


def command(
    results: Annotated[
        Path, typer.Argument(metavar="RESULTS", help="A results.nc, or the folder that holds one.")
    ],
    out: Out = Path("rerun"),
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a study again from its result file alone.

    The file holds the data, the models, the settings and the seed.

    Example:
        comparemodels rerun run/results.nc --out again
    """
    from .._commands.rerun import rerun
    from .terminal import show

    show(rerun(results, out=out, workers=workers, scheduler=scheduler), out)
