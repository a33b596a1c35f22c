"""A series as the daily curve that waves are fitted to."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._common.errors import InputError
from .._data import Series
from .curve import WEEK, Curve

LEAST_WEEKS = 4
MOST_DAYS = 20 * 366
LEAST_DAYS_IN_A_MEAN = 4
OFFSET = 1e-4  # of the peak


@dataclass(frozen=True)
class Observed:
    start: dt.date
    curve: Curve
    is_rate: bool
    unit: str
    meaning: str


def observed_curve(series: Series, target: str) -> Observed:
    """Counts become their centred 7-day mean, which a weekly report gives for its middle day."""
    observations = series.observe([target], series.step)
    reported, kind = observations.values[target], observations.kinds[target]
    if series.step == "week":
        values = np.full(WEEK * len(reported), np.nan)
        values[WEEK // 2 :: WEEK] = reported / WEEK if kind == "count" else reported
        meaning = "each week's daily mean, on its middle day"
    elif kind == "count":
        week = pd.Series(reported).rolling(WEEK, center=True, min_periods=LEAST_DAYS_IN_A_MEAN)
        values = week.mean().clip(lower=0).to_numpy()
        meaning = "the centred 7-day mean"
    else:
        values, meaning = reported, "the daily value"

    known = np.flatnonzero(np.isfinite(values))
    weeks = len(np.unique((known - known[:1]) // WEEK))
    where = f"{series.location}: {target}"
    if weeks < LEAST_WEEKS:
        raise InputError(f"{where} is known in {weeks} weeks, and waves needs {LEAST_WEEKS}.")
    values = values[known[0] : known[-1] + 1]
    if len(values) > MOST_DAYS:
        raise InputError(
            f"{where} spans {len(values):,} days, past the limit of {MOST_DAYS:,}. "
            "Use --start and --end."
        )
    # Below one person a day, the flicker between 0 and 1 would pass for large relative errors.
    offset = max(OFFSET * np.nanmax(values), 1e-8 if kind == "rate" else 1.0)
    return Observed(
        observations.start[0].item() + dt.timedelta(int(known[0])),
        Curve(values, offset, smoothed=kind == "count"),
        kind == "rate",
        {"count": "people a day", "rate": "share", "level": "people"}[kind],
        meaning,
    )
