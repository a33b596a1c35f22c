from dataclasses import KW_ONLY
from typing import Any

from .declaring import option
from .kinds import Names, Repeated
from .shared import RunOptions, inputs_option


class ScenariosOptions(RunOptions):
    """Run what-if scenarios on a model, or one intervention across all fitted models.

    Examples:
        comparemodels scenarios reinfection
        comparemodels scenarios slihrd my-plans.toml --fit run/results.nc --out plans
        comparemodels scenarios all --fit run/results.nc --cut 30% --date 2021-06-01 --out cut
    """

    model: Any = option(
        "MODEL",
        "A shipped model, your file, or several as a,b. 'all' is every fitted model (the default "
        "with a fit), or else the three published ones.",
        python="Or `Model`s.",
        argument=True,
    )
    file: Any = option(
        "FILE",
        "A scenario file, or a shipped one's name. Default: the scenarios of one model's paper, "
        "and otherwise cuts in transmission.",
        python="Or a dict with a file's keys.",
        argument=True,
    )
    _: KW_ONLY
    fit: Any = option(
        "RESULTS", "A result of compare: its results.nc or its folder. Default: published values."
    )
    # The saved fit and scenario file hold the effect of these.
    location: str | None = option("NAME", "Which place's fit, if there are several.", saved=False)
    cut: Repeated = option("SHARE", "Cut transmission by 0.3 or 30%, with no file.", saved=False)
    date: Any = option(
        "YYYY-MM-DD", "The date or day of the cut. Default: before the highest peak.", saved=False
    )
    only: Names = option(
        "GROUPS", "Cut transmission only to these groups of a stratum.", saved=False
    )
    days: int | None = option("N", "Days to run, from day 0.", saved=False)
    output: str | None = option(
        "NAME", "Whose peak to report, such as H or 'Is + Ia'. Default: daily cases.", saved=False
    )
    capacity: float | None = option("N", "Report when the output passes this level.", saved=False)
    inputs: Any = inputs_option("A fit has its own.")
    draws: int = option(
        "N", "The most draws of a fit to run, for intervals. 0 runs the fit alone.", 1000, least=0
    )
