"""Outcomes as they were published. Forecasters aim at those, and not at our repairs."""

from dataclasses import replace

import numpy as np

from .._data import Observations, Series
from .._data.repairs import usable_totals
from .._forecast import on_dates


def as_published(
    series: Series, targets: tuple[str, ...], step: str = "week", week_ends: int | None = None
) -> Observations:
    """A backlog stays in its week, and so does a correction, even if the week is then negative."""
    reports = series.reports
    # A week of zeros before the first case is an outcome too.
    start = series.start or reports.starts[0].item()
    unrepaired = replace(series, as_reported=True, start=start).observe(targets, step, week_ends)
    ends, length = unrepaired.end, 7 if step == "week" else 1
    values = dict(unrepaired.values)
    for name in targets:
        column = reports.columns[name]
        if column.kind != "count":
            continue
        if column.values is not None:
            within = ends[:, None] - np.arange(0, length, reports.days)
            given = on_dates(reports.ends, column.values, within).sum(axis=1)
        else:
            assert column.totals is not None
            totals = usable_totals(column.totals)
            given = on_dates(reports.ends, totals, ends) - on_dates(
                reports.ends, totals, ends - length
            )
        values[name] = np.where(np.isfinite(given), given, values[name])
    return replace(unrepaired, values=values)
