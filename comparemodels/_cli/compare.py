from typing import Annotated, Any

from typer import Argument, Option

from . import options
from .reading import with_reading
from .terminal import show


def _fitting(metavar: str | None, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel="Fitting", show_default=False)


Many = list[str] | None


@with_reading
def command(
    study: Annotated[str | None, Argument(help="A study file, or a shipped study's name.")] = None,
    data: options.Data = None,
    location: options.Location = None,
    population: options.Population = None,
    start: options.Start = None,
    end: options.End = None,
    reading: dict[str, Any] | None = None,
    models: options.Models = None,
    targets: Annotated[Many, Option(metavar="A,B", help="Default: cases and deaths.")] = None,
    protocol: Annotated[
        str | None, Option(metavar="NAME", help="shared (the default), own or published.")
    ] = None,
    step: Annotated[str | None, _fitting("week|day", "The interval of an observation.")] = None,
    loss: Annotated[
        str | None, _fitting("NAME", "negative-binomial (the default), poisson or least-squares.")
    ] = None,
    fit_totals: Annotated[
        bool | None, _fitting(None, "Fit running totals, as some papers do.", "--fit-totals")
    ] = None,
    values: Annotated[Many, _fitting("NAME=VALUE", "A parameter's value.", "--set")] = None,
    free: Annotated[Many, _fitting("A,MODEL.B", "Fit these parameters too.")] = None,
    fixed: Annotated[Many, _fitting("A,MODEL.B", "Keep these at their values.")] = None,
    scales: Annotated[
        Many, _fitting("TARGET=RATIO", "A known ratio of reported to modelled.")
    ] = None,
    reporting_lag: Annotated[
        bool | None, _fitting(None, "Fit a reporting lag for deaths and other later targets.")
    ] = None,
    knot_days: Annotated[float | None, _fitting("N", "Days between knots on transmission.")] = None,
    chain_sd: Annotated[float | None, _fitting("X", "Weekly move in log transmission.")] = None,
    drift_days: Annotated[float | None, _fitting("N", "Days between knots on scales.")] = None,
    starts: Annotated[int | None, _fitting("N", "Starting points for each fit.")] = None,
    budget: Annotated[int | None, _fitting("N", "Evaluations for the final descent.")] = None,
    intervals: Annotated[
        str | None, _fitting("NAME", "jacobian (the default), bootstrap or profile.")
    ] = None,
    resamples: Annotated[int | None, _fitting("N", "Refits for the bootstrap.")] = None,
    out: options.Out = options.DEFAULT_OUT,
    seed: options.OptionalSeed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Fit models to the same series, and score them side by side.

    Example:
        comparemodels compare --data counts.csv --population 47000000 --out run
    """
    given = dict(locals())
    from .._commands.compare import compare

    given["set"] = options.pairs(given.pop("values"), "--set")
    given["scales"] = options.pairs(scales, "--scales")
    show(compare(**given), out)
