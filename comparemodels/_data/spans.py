"""From a location's reports to its timeline. Nothing is interpolated."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .repairs import usable_totals
from .reports import SUNDAY, WEEK, Floats, Indices, Reports, weekday
from .timeline import Record, RecordKind, Timeline, days_within


@dataclass(frozen=True, eq=False)
class Spans:
    """What one target reported, in order. Times are on the clock of `Reports.closes`."""

    kind: RecordKind
    reports: Indices  # the report in which each span closes
    opens: Floats
    closes: Floats
    values: Floats

    def where(self, kept: NDArray[np.bool_]) -> "Spans":
        arrays: tuple[Any, ...] = (self.reports, self.opens, self.closes, self.values)
        return Spans(self.kind, *(each[kept] for each in arrays))


@dataclass(frozen=True, eq=False)
class _Rows:
    firsts: Indices  # the first and the last report of each row
    lasts: Indices
    opens: Floats
    closes: Floats
    step: str


def spans_of(reports: Reports, name: str, repaired: Floats, totals: bool) -> Spans:
    column = reports.columns[name]
    if totals and column.totals is not None:
        values = usable_totals(column.totals)
        at = np.flatnonzero(~np.isnan(values))
        return Spans("total", at, reports.closes[at], reports.closes[at], values[at])
    at = np.flatnonzero(~np.isnan(repaired))
    spans = Spans(column.kind, at, reports.opens[at], reports.closes[at], repaired[at])
    if column.kind != "count":
        return _instants(reports, spans)
    if column.values is not None or column.totals is None or not at.size:
        return spans
    # A rise that was spread over a gap in a running total is gathered up again.
    published = ~np.isnan(usable_totals(column.totals))
    opens = np.where(at == published.argmax(), -np.inf, spans.opens)
    return _joined(replace(spans, opens=opens), ~published[at[:-1]])


def timeline_of(
    reports: Reports, spans: Mapping[str, Spans], window: slice, by_week: bool
) -> Timeline:
    """The spans that lie within the window, in rows. It has no rows if no week is whole."""
    rows = _weeks(reports, window) if by_week else _own_rows(reports, spans, window)
    first = rows.opens[0] if rows.opens.size else 0.0
    zero = 0.0 if reports.unit else np.floor(first)
    return Timeline(
        origin=None if reports.unit else np.datetime64(int(zero), "D").item(),
        unit=reports.unit or "day",
        opens=rows.opens - zero,
        closes=rows.closes - zero,
        labels=reports.ends[rows.lasts],
        step=rows.step,
        records={name: _record(each, rows, zero) for name, each in spans.items()},
    )


def _instants(reports: Reports, spans: Spans) -> Spans:
    """A level stands at its report's date. With no one date, it is the mean of the row's days."""
    if reports.unit:
        return replace(spans, opens=spans.closes)
    if reports.dated_by and spans.kind == "level":
        days = spans.opens if reports.dated_by == "start" else spans.closes - 1
        return replace(spans, opens=days, closes=days)
    among, days = days_within(spans.opens, spans.closes)
    return Spans(spans.kind, spans.reports[among], days, days, spans.values[among])


def _joined(counts: Spans, with_next: NDArray[np.bool_]) -> Spans:
    """Spans that touch become one, where `with_next` allows."""
    apart = ~with_next | (counts.closes[:-1] != counts.opens[1:])
    firsts, lasts = np.flatnonzero(np.r_[True, apart]), np.flatnonzero(np.r_[apart, True])
    values = np.add.reduceat(counts.values, firsts)
    return Spans("count", counts.reports[lasts], counts.opens[firsts], counts.closes[lasts], values)


def _weeks(reports: Reports, window: slice) -> _Rows:
    first = window.start
    if not reports.unit:
        first += int((SUNDAY + 1 - weekday(reports.ends[first])) % WEEK)
    lasts = np.arange(first + WEEK - 1, window.stop, WEEK)
    firsts = lasts - (WEEK - 1)
    return _Rows(firsts, lasts, reports.opens[firsts], reports.closes[lasts], "week")


def _own_rows(reports: Reports, spans: Mapping[str, Spans], window: slice) -> _Rows:
    every = np.arange(window.start, window.stop)
    rows = _Rows(every, every, reports.opens[every], reports.closes[every], reports.step)
    held = np.intersect1d(every, np.concatenate([each.reports for each in spans.values()]))
    daily_counts = any(reports.columns[name].new_counts for name in spans)
    if reports.days == 1 and 0 < len(held) < len(every) / 2 and not daily_counts:
        # Reports on scattered days are their own rows, each back to the one before.
        firsts = np.r_[every[0], held[:-1] + 1]
        rows = _Rows(firsts, held, reports.opens[firsts], reports.closes[held], "interval")
    if reports.unit and not daily_counts:
        if all(each.kind != "count" for each in spans.values()):
            return replace(rows, opens=rows.closes)
        if window.start == 0:  # a first running total has no step before it
            return replace(rows, opens=np.r_[rows.closes[0], rows.opens[1:]])
    return rows


def _record(spans: Spans, rows: _Rows, zero: float) -> Record:
    values = np.full(len(rows.lasts), np.nan)
    inside = np.zeros(len(spans.reports), dtype=bool)
    if values.size:
        inside = (spans.reports >= rows.firsts[0]) & (spans.reports <= rows.lasts[-1])
        inside &= (spans.opens >= rows.opens[0]) | np.isinf(spans.opens)
    spans = spans.where(inside)
    if spans.reports.size:
        row = np.searchsorted(rows.lasts, spans.reports)
        if spans.kind == "total":
            spans = spans.where(np.r_[np.diff(row) > 0, True])
        elif spans.kind == "count":
            spans = _joined(spans, np.diff(row) == 0)
    row = np.searchsorted(rows.lasts, spans.reports)
    filled, firsts, sizes = np.unique(row, return_index=True, return_counts=True)
    if filled.size:
        sums = np.add.reduceat(spans.values, firsts)
        values[filled] = sums if spans.kind == "count" else sums / sizes
        if spans.kind != "count":  # one report's value stands as it is, with no rounding
            alone = spans.reports[firsts] == spans.reports[firsts + sizes - 1]
            values[filled[alone]] = spans.values[firsts[alone]]
    return Record(spans.kind, values, row, spans.opens - zero, spans.closes - zero)
