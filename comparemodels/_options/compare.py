from dataclasses import KW_ONLY

from .declaring import option
from .shared import StudyOptions


class CompareOptions(StudyOptions):
    """Fit models to the same series in the same way, and score them side by side.

    Example:
        comparemodels compare --data counts.csv --population 47000000 --out run
    """

    fits_with = "_calibration"

    _: KW_ONLY
    protocol: str = option("NAME", "shared, own or published.", "shared")
    step: str = option(
        "week|day", "The interval of an observation.", "week", choices=("week", "day")
    )
    loss: str = option("NAME", "negative-binomial, poisson or least-squares.", "negative-binomial")
    fit_totals: bool = option(
        "", "Fit running totals, as some papers do. Their errors are not independent.", False
    )
    reporting_lag: bool = option("", "Fit a reporting lag for each target after the first.", True)
    knot_days: float = option("N", "Days between knots on transmission.", 14.0, least=1)
    chain_sd: float = option("X", "The expected weekly move in log transmission.", 0.3, above=0)
    drift_days: float = option(
        "N", "Days between knots on later targets' reporting. 0 keeps it constant.", 56.0, least=0
    )
    starts: int = option("N", "Starting points for each fit.", 3, least=1, most=1000)
    intervals: str = option("NAME", "jacobian (Wald intervals), bootstrap or profile.", "jacobian")
    resamples: int = option("N", "Refits for the bootstrap.", 200, least=20, most=100_000)
