from dataclasses import KW_ONLY
from typing import Any

from .declaring import option
from .kinds import NameOrTable, Texts
from .shared import StudyOptions


class CompareOptions(StudyOptions):
    """Fit models to the same series in the same way, and score them side by side.

    Example:
        comparemodels compare --data counts.csv --population 47000000 --out run
    """

    fits_with = "_calibration"

    _: KW_ONLY
    protocol: str = option(
        "NAME",
        "shared gives every model the same smooth transmission. as-written fits your model's free "
        "parameters and nothing else. Also own, and published.",
        "shared",
    )
    step: str | None = option(
        "week|day",
        "The interval of an observation. Default: the data's own, but five weeks or more of days "
        "are fitted by week, unless as-written.",
        choices=("week", "day"),
    )
    loss: NameOrTable = option(
        "[TARGET=]NAME",
        "The likelihood: negative-binomial, poisson, least-squares, lognormal or binomial.",
        "negative-binomial",
    )
    priors: Texts = option(
        "NAME=DIST",
        "A prior on a parameter or a quantity, such as 'R0=interval(2, 3)'.",
        flag="--prior",
    )
    surveys: Any = option(
        "FILE|kenya|none",
        "Serosurveys to fit. Default: Kenya's for --data kenya and its synthetic series.",
        python="Or a DataFrame.",
    )
    method: str = option("NAME", "lmfit finds the best fit; mcmc samples the posterior.", "lmfit")
    draws: int | None = option(
        "N", "Draws to keep, for intervals and scenarios. Default: the method's own.", least=16
    )
    fit_totals: bool = option(
        "", "Fit running totals, as some papers do. Their errors are not independent.", False
    )
    reporting_lag: bool = option("", "Fit a reporting lag for each target after the first.", True)
    knot_days: float = option("N", "Days between knots on transmission.", 14.0, least=1)
    chain_sd: float = option("X", "The expected weekly move in log transmission.", 0.3, above=0)
    drift_days: float = option(
        "N", "Days between knots on reporting fractions. 0 keeps them constant.", 56.0, least=0
    )
    starts: int = option("N", "Starting points for each fit.", 3, least=1, most=1000)
    intervals: str = option("NAME", "jacobian (Wald intervals), bootstrap or profile.", "jacobian")
    resamples: int = option("N", "Refits for the bootstrap.", 200, least=20, most=100_000)
    format_1: bool = option(
        "", "Fit as results of format 1 were fitted. `rerun` sets it.", False, flag=None
    )
