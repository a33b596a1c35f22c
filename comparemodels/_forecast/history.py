"""What was known at an origin. Every forecast gets its data from here, and from nowhere else."""

from dataclasses import replace

import numpy as np

from .._common.dates import as_date
from .._common.errors import InputError
from .._data import Observations, Series
from .forecasts import WEEK, on_dates

# Nobody forecasts a target that has gone unreported for this long.
STALE_WEEKS = 8


def known_at(series: Series, targets: tuple[str, ...], origin: np.datetime64) -> Observations:
    """The weeks up to `origin`, repaired as they would have been on that day."""
    kinds = {target: series.kinds[target] for target in targets}
    try:
        seen = series.until(origin).observe(targets, week_ends=as_date(origin, "origin").weekday())
    except InputError:  # not one whole week yet
        ends = np.array([origin])
        values = {target: np.array([np.nan]) for target in targets}
    else:
        ends = np.arange(seen.end[0], origin + WEEK, WEEK)
        values = {target: on_dates(seen.end, seen.values[target], ends) for target in targets}
    return Observations(ends - np.timedelta64(6, "D"), ends, values, kinds)


def after_waiting(series: Series, days: int) -> Series:
    """So that an origin sees the versions that were published up to so many days after it."""
    sooner = [replace(each, published=each.published - days) for each in series.reports.revisions]
    return replace(series, reports=replace(series.reports, revisions=tuple(sooner)))


def is_current(history: np.ndarray) -> bool:
    return bool(np.isfinite(history[-STALE_WEEKS:]).any())
