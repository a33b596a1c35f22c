from typing import Annotated

from typer import Argument, Option

from . import options
from .terminal import show


def command(
    model: Annotated[
        str | None,
        Argument(metavar="MODEL", help="A shipped model, your file, several as a,b, or 'all'."),
    ] = None,
    file: Annotated[
        str | None,
        Argument(metavar="[FILE]", help="A scenario file. Default: those of the model's paper."),
    ] = None,
    fit: Annotated[
        str | None,
        Option(metavar="RESULTS", help="A results.nc from compare. Default: published values."),
    ] = None,
    location: Annotated[
        str | None, Option(metavar="NAME", help="Which place's fit, if there are several.")
    ] = None,
    cut: Annotated[
        list[str] | None,
        Option(metavar="SHARE", help="Cut transmission by 0.3 or 30%, with no file. May repeat."),
    ] = None,
    date: Annotated[
        str | None,
        Option(metavar="YYYY-MM-DD", help="When the cut comes. Default: before the highest peak."),
    ] = None,
    days: Annotated[int | None, Option(metavar="N", help="Days to run, from day 0.")] = None,
    output: Annotated[
        str | None, Option(metavar="NAME", help="Whose peak to report. Default: daily cases.")
    ] = None,
    capacity: Annotated[
        float | None, Option(metavar="N", help="Report when the output passes this level.")
    ] = None,
    out: options.Out = options.DEFAULT_OUT,
    seed: options.Seed = 0,
    workers: options.Workers = None,
) -> None:
    """Run what-if scenarios on a model, or one intervention across all fitted models.

    Examples:
        comparemodels scenarios reinfection
        comparemodels scenarios slihrd my-plans.toml --fit run/results.nc --out plans
        comparemodels scenarios all --fit run/results.nc --cut 30% --date 2021-06-01 --out cut
    """
    from .._commands.scenarios import scenarios

    result = scenarios(
        model,
        file,
        fit=fit,
        location=location,
        cut=cut,
        date=date,
        days=days,
        output=output,
        capacity=capacity,
        out=out,
        seed=seed,
        workers=workers,
    )
    show(result, out)
