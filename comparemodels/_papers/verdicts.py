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
FAR_PAST_A_BOUND = 1.25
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
    note: str
    otherwise: str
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
        if claim.needs:
            verdict, cause = NEEDS_DATA, claim.needs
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
        "" if math.isnan(computed) else _note(claim, computed),
        "" if math.isnan(computed) else _second_reading(claim, runs),
        claim.measure,
        claim.quantity,
    )


def _note(claim: Claim, computed: float) -> str:
    if claim.relation == "over" and computed > FAR_PAST_A_BOUND * claim.published:
        times = computed / claim.published
        return f"The bound holds, and ours is {times:.1f} times it. {claim.note}".strip()
    return claim.note


def _second_reading(claim: Claim, runs: PaperRuns) -> str:
    if claim.otherwise is None:
        return ""
    value = compute(claim.under(claim.otherwise), runs)
    return f"{claim.otherwise.claim}: {value:{',.0f' if abs(value) >= 1000 else '.3g'}}"


def accepted(claim: Claim) -> tuple[float, float, float]:
    """The tolerance in the claim's own unit, and the least and most values that it allows."""
    published = claim.published
    strictly = _SOLVER_ERROR * abs(published)
    if claim.relation == "over":
        return 0.0, published + strictly, math.inf
    if claim.relation == "under":
        return 0.0, -math.inf, published - strictly
    given = claim.tolerance or USUAL_TOLERANCE
    tolerance = abs(published) * float(given[:-1]) / 100 if isinstance(given, str) else given
    return tolerance, published - tolerance, published + tolerance
