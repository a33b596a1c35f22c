"""How each kind of claim is computed. A new kind is one function and one row of MEASURES."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from .._calibration import metrics
from .._scenarios import run_change
from .._solver import solve
from .evidence import NeedsData, by_day, running_total
from .first_wave import POSITIVITY
from .library import Claim
from .runs import RUN_DAYS, PaperRuns, curve_of, day_of, prepared

LEAST_COVERED = 0.5  # share of a window's days that must have data
_JUST_BEFORE = 1e-7  # days


def _r0(claim: Claim, _: PaperRuns) -> float:
    return run_change(*prepared(claim), RUN_DAYS, []).r0[0]


def _value(claim: Claim, _: PaperRuns) -> float:
    return curve_of(claim)[pd.Timestamp(claim.date)]


def _value_before(claim: Claim, _: PaperRuns) -> float:
    """On a date in the model's own schedule, before that date's events."""
    model = prepared(claim)[0].model
    day = day_of(model, claim.date)
    solution = solve(model, day, claim.set, record=[claim.quantity], times=[day - _JUST_BEFORE])
    return solution.values[claim.quantity][0, 0]


def _total(claim: Claim, _: PaperRuns) -> float:
    return _window(curve_of(claim), claim.model_copy(update={"end": claim.date})).sum()


def _peak(claim: Claim, _: PaperRuns) -> float:
    return _window(curve_of(claim).rolling(claim.smooth, center=True).mean(), claim).max()


def _peak_day(claim: Claim, _: PaperRuns) -> float:
    """Counted from `start`, or else from day 0."""
    return _window(curve_of(claim), claim).argmax()


def _prcc(claim: Claim, runs: PaperRuns) -> float:
    return runs.prcc[claim.quantity]


def _reported(claim: Claim, runs: PaperRuns) -> float:
    series = runs.evidence.having(claim.quantity, whole_until=claim.date)
    return running_total(series, claim.quantity)[pd.Timestamp(claim.date)]


def _error(metric: Callable[..., float], claim: Claim, runs: PaperRuns) -> float:
    """Between the model's I and test positivity, on the days that have a value."""
    observed = by_day(runs.evidence.having("positivity"), "positivity").dropna()
    predicted = _window(curve_of(claim.model_copy(update={"quantity": "I"})), claim)
    days = predicted.index.intersection(observed.index)
    if len(days) < LEAST_COVERED * len(predicted):
        raise NeedsData(
            f"The series has positivity for {len(days)} of these {len(predicted)} days."
        )
    return metric(observed[days].to_numpy(), predicted[days].to_numpy())


def _objective(claim: Claim, runs: PaperRuns) -> float:
    runs.evidence.having("deaths")
    index, tables = claim.period - 1, runs.tables
    return float(runs.setup.periods[index].objective(tables.gamma[index], tables.beta[index]))


def _estimate(claim: Claim, runs: PaperRuns) -> float:
    runs.evidence.having("deaths")
    return getattr(runs.first_wave.estimates[claim.period - 1], claim.quantity.lower())


def _best_ramp(claim: Claim, runs: PaperRuns) -> float:
    if runs.first_wave.target != POSITIVITY:
        raise NeedsData("The series has too little positivity in the first wave.")
    return runs.first_wave.envelope.sizes[claim.quantity]["best"]


def _window(curve: pd.Series, claim: Claim) -> pd.Series:
    first, last = (date and pd.Timestamp(date) for date in (claim.start, claim.end))
    return curve.loc[first:last]


MEASURES: dict[str, Callable[[Claim, PaperRuns], float]] = {
    "R0": _r0,
    "value": _value,
    "value_before": _value_before,
    "total": _total,
    "peak": _peak,
    "peak_day": _peak_day,
    "prcc": _prcc,
    "reported": _reported,
    "r2": partial(_error, metrics.r2),
    "rmse": partial(_error, metrics.rmse),
    "nrmse": partial(_error, metrics.nrmse),
    "hh": partial(_error, metrics.hh),
    "objective": _objective,
    "estimate": _estimate,
    "best_ramp": _best_ramp,
}


def compute(claim: Claim, runs: PaperRuns) -> float:
    """With `versus`, the ratio to the same measure at those other values."""
    measure = MEASURES[claim.measure]
    value = float(measure(claim, runs))
    if claim.versus is not None:
        value /= measure(claim.model_copy(update={"set": claim.versus}), runs)
    return value * claim.times
