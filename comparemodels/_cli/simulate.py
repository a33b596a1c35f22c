from typing import Annotated

from typer import Argument, Option

from . import options
from .terminal import show


def command(
    model: Annotated[str, Argument(help="A shipped model, or a model file.")],
    days: Annotated[
        int | None, Option(metavar="N", help="Default: a year, or 90 days past the last event.")
    ] = None,
    values: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="A parameter. May repeat.")
    ] = None,
    outputs: Annotated[
        list[str] | None, Option(metavar="A,B", help="What to keep. Default: everything.")
    ] = None,
    start: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="The date of day 0.")] = None,
    tolerance: Annotated[
        float | None, Option(metavar="X", help="The relative error allowed in each step.")
    ] = None,
    out: options.Out = options.DEFAULT_OUT,
    seed: options.Seed = 0,
    workers: options.Workers = None,
) -> None:
    """Run a model at its published values, or at yours.

    Example:
        comparemodels simulate reinfection --days 730 --set kappa=0 --out run
    """
    from .._commands.simulate import simulate

    result = simulate(
        model,
        days=days,
        parameters=options.pairs(values, "--set"),
        outputs=outputs,
        start=start,
        tolerance=tolerance,
        out=out,
        seed=seed,
        workers=workers,
    )
    show(result, out)
