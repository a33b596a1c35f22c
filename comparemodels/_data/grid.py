"""One location's dated figures, put on a regular grid of days or weeks."""

from dataclasses import dataclass

import numpy as np

from .._common.errors import InputError
from .observations import over_weeks
from .repairs import LEAST_IN_THREE_WEEKLY_TOTALS
from .reports import WEEK, WEEKDAYS, Column, Dates, Floats, Kind, Reports, weekday

MOST_DAYS = 75_000
LEAST_WEEKLY_TOTALS = 4


@dataclass(frozen=True, eq=False)
class Figures:
    """One measure at one place. The dates are in order, each once."""

    name: str
    kind: Kind
    cumulative: bool
    dates: Dates
    values: Floats


def on_grid(figures: list[Figures], week_date: str | None, label: str, notes: list[str]) -> Reports:
    """Every interval from the first date to the last; those with no row are blank."""
    figures = [each for each in figures if not np.isnan(each.values).all()]
    if not figures:
        raise InputError(f"{label}: every cell is empty.")
    dates = np.unique(np.concatenate([each.dates for each in figures]))
    days = _interval(dates, label)
    grid = np.arange(dates[0], dates[-1] + 1, days)

    arrays: dict[str, dict[str, Floats]] = {each.name: {} for each in figures}
    for each in figures:
        values = np.full(len(grid), np.nan)
        values[np.searchsorted(grid, each.dates)] = each.values
        arrays[each.name]["totals" if each.cumulative else "values"] = values
    kinds = {each.name: each.kind for each in figures}
    columns = {name: Column(kinds[name], **parts) for name, parts in arrays.items()}

    if days == WEEK:
        dated = week_date or ("start" if weekday(dates[0]) == 0 else "end")
        grid = grid + (WEEK - 1 if dated == "start" else 0)
        doubt = "" if week_date else f" Each date is taken as its week's {dated}; see --week-date."
        notes.append(f"Rows are weeks, {_span_of(grid[0])}.{doubt}")
    return Reports(grid, days, columns)


def hidden_weeks(reports: Reports, notes: list[str]) -> Reports | None:
    """Weekly reports, if all that daily rows hold is a total on the same day of each week."""
    leading = [reports.columns[name] for name in reports.leading]
    if reports.days == WEEK or any(column.kind != "count" for column in leading):
        return None
    changes = np.abs(np.nan_to_num([_changes(column) for column in leading]))
    reported = np.flatnonzero(changes.any(axis=0))
    if (
        len(reported) < LEAST_WEEKLY_TOTALS
        or (np.diff(reported) % WEEK).any()
        or changes.sum() < LEAST_IN_THREE_WEEKLY_TOTALS
    ):
        return None

    first = reported[0] % WEEK
    ends = reports.ends[first::WEEK]

    def weeks(values: Floats) -> Floats:
        padded = np.concatenate([np.full(WEEK - 1 - first, np.nan), values])
        return padded[: len(ends) * WEEK].reshape(-1, WEEK)

    columns = {}
    for name, column in reports.columns.items():
        values = None
        if column.values is not None:
            days = weeks(column.values)
            only_totals = column.kind == "count" and not np.nan_to_num(days[:, :-1]).any()
            values = days[:, -1] if only_totals else over_weeks(days, column.kind)
        totals = None if column.totals is None else column.totals[first::WEEK]
        columns[name] = Column(column.kind, values, totals)
    notes.append(f"The daily rows hold only weekly totals, so they are weeks, {_span_of(ends[0])}.")
    return Reports(ends, WEEK, columns)


def _changes(column: Column) -> Floats:
    if column.values is not None or column.totals is None:
        return np.asarray(column.values)
    known = ~np.isnan(column.totals)
    changes = np.zeros(len(known))
    changes[known] = np.diff(column.totals[known], prepend=column.totals[known][:1])
    return changes


def _interval(dates: Dates, label: str) -> int:
    gaps = np.diff(dates).astype(int)
    if not gaps.size:
        return 1
    usual = int(np.sort(gaps)[(len(gaps) - 1) // 2])
    if usual > WEEK:
        raise InputError(
            f"{label}: the dates ({dates[0]}, {dates[1]}, ...) are mostly {usual} days apart. "
            "Only daily and weekly data can be used. If they are, check --date-order."
        )
    days = 1 if (gaps % WEEK).any() else WEEK
    if gaps.max() > 2 * 366 + days * len(dates):
        before, after = dates[gaps.argmax() :][:2]
        raise InputError(f"{label}: there is no row from {before} to {after}. Is one mistyped?")
    if gaps.sum() > MOST_DAYS:
        raise InputError(f"{label}: the dates span more than the limit of {MOST_DAYS:,} days.")
    return days


def _span_of(end: np.datetime64) -> str:
    return f"{WEEKDAYS[weekday(end + 1)]} to {WEEKDAYS[weekday(end)]}"
