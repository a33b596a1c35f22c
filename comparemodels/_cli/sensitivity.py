from typing import Annotated

from typer import Argument, Option

from .options import DEFAULT_OUT, OptionalSeed, Out, Scheduler, Workers
from .terminal import show


def command(
    design: Annotated[
        list[str],
        Argument(
            metavar="MODEL_OR_DESIGN...",
            help="A shipped model or design, or your own file. Several are compared by role.",
        ),
    ],
    method: Annotated[
        list[str] | None,
        Option(metavar="A,B", help="Any of prcc, sobol, morris and elasticity. Default: prcc."),
    ] = None,
    output: Annotated[
        list[str] | None,
        Option(
            metavar="WHAT",
            help="R0, or peak:, peak_day:, final: or series: and a name. May repeat.",
        ),
    ] = None,
    samples: Annotated[
        int | None,
        Option(
            metavar="N",
            help="With k parameters: N runs for PRCC; N (k + 3) for Sobol, with N rounded up to a "
            "power of two; N trajectories of k + 2 runs for Morris.",
        ),
    ] = None,
    days: Annotated[int | None, Option(metavar="N", help="Length of each run.")] = None,
    every: Annotated[
        int | None,
        Option(metavar="DAYS", help="Step of a series. Default: 1 up to a year, then weeks."),
    ] = None,
    second_order: Annotated[
        bool | None,
        Option("--second-order/--no-second-order", help="Sobol indices of pairs: twice the runs."),
    ] = None,
    by_role: Annotated[
        bool | None,
        Option(
            "--by-role/--by-parameter",
            help="Vary each role as one group in Sobol and Morris. Default: with several models.",
        ),
    ] = None,
    fit: Annotated[
        str | None, Option(metavar="RESULTS", help="Centre the ranges on this saved fit.")
    ] = None,
    location: Annotated[
        str | None, Option(metavar="NAME", help="Whose fit, if the file holds several places.")
    ] = None,
    spread: Annotated[
        float | None,
        Option(metavar="SHARE", help="Half width of centred ranges. Default: 0.2 of the value."),
    ] = None,
    out: Out = DEFAULT_OUT,
    seed: OptionalSeed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find which parameters drive a model: LHS-PRCC, Sobol, Morris and elasticities.

    Example:
        comparemodels sensitivity reinfection --method prcc,sobol,morris --output R0 --out run
    """
    from .._commands.sensitivity import sensitivity

    result = sensitivity(
        design,
        method=method,
        output=output,
        samples=samples,
        days=days,
        every=every,
        second_order=second_order,
        by_role=by_role,
        fit=fit,
        location=location,
        spread=spread,
        out=out,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
    )
    show(result, out)
