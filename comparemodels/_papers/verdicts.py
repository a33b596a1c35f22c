"""A claim, the value computed now, and the verdict."""

import math
from dataclasses import dataclass

from .evidence import NeedsData
from .library import Claim
from .measures import compute
from .runs import PaperRuns

VERDICTS = REPRODUCED, DIFFERS, NEEDS_DATA = "reproduced", "differs", "needs data"

# Inputs printed to three or four digits move a result by about this much.
USUAL_TOLERANCE = "2%"
# "Over 300,000" is read as a little over it, not as any larger number.
BOUND_TOLERANCE = "25%"
_SOLVER_ERROR = 1e-6


@dataclass(frozen=True)
class Finding:
    """The claim holds if the computed value is from `low` to `high`."""

    paper: str
    place: str
    claim: str
    relation: str
    published: float
    computed: float
    tolerance: float
    low: float
    high: float
    verdict: str
    cause: str
    measure: str
    quantity: str


def judge(paper: str, claim: Claim, runs: PaperRuns) -> Finding:
    tolerance, low, high = accepted(claim)
    try:
        computed = compute(claim, runs)
    except NeedsData as lack:
        computed, verdict, cause = math.nan, NEEDS_DATA, str(lack)
    else:
        holds = low <= computed <= high
        verdict, cause = (REPRODUCED, "") if holds else (DIFFERS, claim.cause or "Not known.")
    return Finding(
        paper,
        claim.place,
        claim.claim,
        claim.relation,
        claim.published,
        computed,
        tolerance,
        low,
        high,
        verdict,
        cause,
        claim.measure,
        claim.quantity,
    )


def accepted(claim: Claim) -> tuple[float, float, float]:
    """The tolerance in the claim's own unit, and the least and most values that it allows."""
    published = claim.published
    given = claim.tolerance or (USUAL_TOLERANCE if claim.relation == "about" else BOUND_TOLERANCE)
    tolerance = abs(published) * float(given[:-1]) / 100 if isinstance(given, str) else given
    strictly = _SOLVER_ERROR * abs(published)
    low = published + strictly if claim.relation == "over" else published - tolerance
    high = published - strictly if claim.relation == "under" else published + tolerance
    return tolerance, low, high
