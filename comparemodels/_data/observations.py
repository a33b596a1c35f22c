"""Repaired values over regular intervals: what a model is fitted to."""

from dataclasses import dataclass

import numpy as np

from .reports import WEEK, Dates, Floats, Kind, weekday

LEAST_DAYS_IN_A_MEAN = 4


@dataclass(frozen=True, eq=False)
class Observations:
    """Contiguous intervals of one length, from `start` to `end` inclusive. NaN is missing.

    A count is the sum over its interval. A rate or a level is the mean over it.
    """

    start: Dates
    end: Dates
    values: dict[str, Floats]
    kinds: dict[str, Kind]


def in_weeks(daily: Observations, last_weekday: int) -> Observations:
    """Whole weeks that end on one weekday, from 0 for Monday to 6 for Sunday."""
    first = int((last_weekday + 1 - weekday(daily.start[0])) % WEEK)
    stop = first + max(len(daily.start) - first, 0) // WEEK * WEEK
    values = {
        name: over_weeks(values[first:stop].reshape(-1, WEEK), daily.kinds[name])
        for name, values in daily.values.items()
    }
    start = daily.start[first:stop:WEEK]
    return Observations(start, start + (WEEK - 1), values, daily.kinds)


def over_weeks(weeks: Floats, kind: Kind) -> Floats:
    """One value for each row of seven days. A count with a missing day is missing."""
    if kind == "count":
        return weeks.sum(axis=1)
    known = np.count_nonzero(~np.isnan(weeks), axis=1)
    means = np.nansum(weeks, axis=1) / np.maximum(known, 1)
    # A figure that is only ever given once a week stands for its week.
    least = LEAST_DAYS_IN_A_MEAN if known.max(initial=0) >= LEAST_DAYS_IN_A_MEAN else 1
    return np.where(known >= least, means, np.nan)
