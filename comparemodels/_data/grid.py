"""One location's dated figures, put in the rows of its reports."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._common.errors import InputError
from .intervals import Rows, Timing, rows_for, week_span
from .observations import over_weeks
from .remarks import Remarks
from .repairs import LEAST_IN_THREE_WEEKLY_TOTALS
from .reports import WEEK, Column, Dates, Floats, Kind, Reports, Revisions, Times
from .words import counted

LEAST_WEEKLY_TOTALS = 4


@dataclass(frozen=True, eq=False)
class Figures:
    """One measure at one place. The dates are in order, each once."""

    name: str
    kind: Kind
    cumulative: bool
    dates: Times
    values: Floats
    lengths: Floats | None = None  # in days, if the table gives the interval that each date ends
    # When each value was published, its date, and the value; in order of publication.
    history: tuple[Dates, Times, Floats] | None = None
    doubts: tuple[str, ...] = ()

    @property
    def new_counts(self) -> bool:
        return self.kind == "count" and not self.cumulative

    def between(self, first: Any, last: Any) -> "Figures":
        def inside(times: Times) -> Any:
            return (times >= (times if first is None else first)) & (
                times <= (times if last is None else last)
            )

        kept, history = inside(self.dates), self.history
        if history is not None:
            known = inside(history[1])
            history = history[0][known], history[1][known], history[2][known]
        lengths = None if self.lengths is None else self.lengths[kept]
        return replace(
            self, dates=self.dates[kept], values=self.values[kept], lengths=lengths, history=history
        )


def on_grid(figures: list[Figures], timing: Timing, label: str, said: Remarks) -> Reports:
    """Every interval from the first date to the last. One with no row is blank, or else zero."""
    zeros = timing.absent == "zero"
    if all(np.isnan(each.values).all() for each in figures):
        raise InputError(f"{label}: every cell is empty.")
    figures = [
        each
        for each in figures
        if not np.isnan(each.values).all() or (zeros and each.new_counts and not each.values.size)
    ]
    dates, firsts = np.unique(np.concatenate([each.dates for each in figures]), return_index=True)
    lengths = None
    if all(each.lengths is not None for each in figures):
        lengths = np.concatenate([np.asarray(each.lengths) for each in figures])[firsts]
    times = dates
    if zeros and timing.every is not None and (lengths is None or np.ptp(lengths) == 0):
        times = np.union1d(dates, timing.every)  # a place's zeros run on while others report
        lengths = None if lengths is None else np.full(len(times), lengths[0])
    counts = [each.name for each in figures if each.new_counts]
    rows = rows_for(times, lengths, bool(counts), timing, label, said)
    if counts:
        _account_for_absent_rows(len(dates), rows, timing, said, counts)

    arrays: dict[str, dict[str, Floats]] = {each.name: {} for each in figures}
    revisions = []
    for each in figures:
        values = np.full(len(rows.keys), 0.0 if zeros and each.new_counts else np.nan)
        values[np.searchsorted(rows.keys, each.dates)] = each.values
        part = "totals" if each.cumulative else "values"
        arrays[each.name][part] = values
        said.doubts += [(each.name, text) for text in each.doubts]
        if each.history is not None:
            published, when, was = each.history
            at = np.searchsorted(rows.keys, when)
            revisions.append(Revisions(each.name, part, published, at, was))
    kinds = {each.name: each.kind for each in figures}
    columns = {name: Column(kinds[name], **parts) for name, parts in arrays.items()}
    return replace(rows.frame, columns=columns, revisions=tuple(revisions))


def _account_for_absent_rows(
    present: int, rows: Rows, timing: Timing, said: Remarks, counts: list[str]
) -> None:
    if not (absent := len(rows.keys) - present):
        return
    share = f"{absent:,} of {counted(len(rows.keys), rows.frame.step)}"
    fact = f"{share} {'has' if absent == 1 else 'have'} no row"
    if timing.absent or timing.by_day:
        said.note(f"{fact}: read as {'zero' if timing.absent == 'zero' else 'not reported'}.")
        return
    for name in counts:
        said.doubt(
            f"{fact}: read as not reported. If that means no cases, give --absent zero; if the "
            "next row holds them, --absent next.",
            name,
        )


def hidden_weeks(reports: Reports, said: Remarks) -> Reports | None:
    """Weekly reports, if all that daily rows hold is a total on the same day of each week."""
    leading = [reports.columns[name] for name in reports.leading]
    daily = reports.days == 1 and not reports.unit and not reports.revisions
    if not daily or any(column.kind != "count" for column in leading):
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
    said.note(f"The daily rows hold only weekly totals, so they are weeks, {week_span(ends[0])}.")
    return Reports(ends, WEEK, columns)


def _changes(column: Column) -> Floats:
    if column.values is not None or column.totals is None:
        return np.asarray(column.values)
    known = ~np.isnan(column.totals)
    changes = np.zeros(len(known))
    changes[known] = np.diff(column.totals[known], prepend=column.totals[known][:1])
    return changes
