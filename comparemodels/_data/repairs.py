"""Reporting faults in counts, with one rule for each. docs/data.md states the rules for users.

A rule sees only the reports that it is given, so a series that is cut first learns nothing from
what came later.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .reports import WEEK, Floats, Indices, Reports, Times, time_text
from .words import amount

# Zeros are believed unless the counts around them reach this level, by length of interval...
LEVEL_THAT_EXCLUDES_ZERO = {1: 10, WEEK: 30}
# ...and the run of zeros would have held this many.
LEAST_HIDDEN_BY_ZEROS = 50
LEAST_IN_THREE_WEEKLY_TOTALS = 15
LEAST_BACKLOG = 30
BACKLOG_FACTOR = 4
OPENING_FACTOR = 5
RESTATED_DAYS = 56
DATES_LISTED = 3
GAP, RESET = "gap in the running total", "running total drops to 0"
_OVER_GAPS = "the rise of {} is spread evenly over the gap, to give regular days or weeks"
_NOT_REPORTED = "read as not reported, in {} of the rows"


@dataclass
class _Log:
    """The dates at which each rule was applied."""

    ends: Times
    since: int  # what lies before the window is not listed
    found: dict[tuple[str, str], list[tuple[int, float]]] = field(default_factory=dict)

    def add(self, fault: str, remedy: str, index: int, size: float) -> None:
        """`remedy` has a place for the size."""
        if index >= self.since:
            self.found.setdefault((fault, remedy), []).append((index, size))

    def sentences(self, name: str) -> list[str]:
        return [
            f"{name}: {fault} ({self._when(times)}): "
            f"{remedy.format(amount(sum(size for _, size in times)))}."
            for (fault, remedy), times in self.found.items()
        ]

    def _when(self, times: list[tuple[int, float]]) -> str:
        dates = list(map(time_text, self.ends[sorted(index for index, _ in times)]))
        if len(dates) > DATES_LISTED:
            return f"{len(dates)} times from {dates[0]} to {dates[-1]}"
        return ", ".join(dates)


def repair(reports: Reports, name: str, since: int, as_reported: bool) -> tuple[Floats, list[str]]:
    """Counts per interval, none negative, and a sentence for each rule that was applied."""
    column = reports.columns[name]
    days = reports.days or max(round(np.median(reports.closes - reports.opens)), 1)
    log = _Log(reports.ends, since)
    if column.values is None:
        assert column.totals is not None
        counts = _increments(column.totals, log)
    else:
        counts = column.values.copy()
        if column.totals is not None:
            _fill_from_totals(counts, column.totals, log)
    _take_back_corrections(counts, days, log, cumulative=column.values is None)
    if not as_reported and reports.days:
        if days == 1:
            _spread_scheduled_reports(counts, log)
        # First those too large for the zeros before them to explain, then those that remain.
        _move_backlogs(counts, days, log, covered=1 + _zeros_before(counts))
        _resolve_silences(counts, days, log, cumulative=column.totals is not None)
        _move_backlogs(counts, days, log, covered=1)
        _drop_stale_end(counts, days, log)
    return counts, log.sentences(name)


def usable_totals(totals: Floats) -> Floats:
    """Without the zeros that stand for no report."""
    # A lone case that is struck off, and stays so, is a correction like any other.
    reset = (totals == 0) & (np.fmax.accumulate(totals) >= LEVEL_THAT_EXCLUDES_ZERO[1])
    return np.where(reset, np.nan, totals)


def _increments(published: Floats, log: _Log) -> Floats:
    totals = usable_totals(published)
    for first, stop in zip(*_runs(np.isnan(totals) & ~np.isnan(published)), strict=True):
        log.add(RESET, _NOT_REPORTED, first, stop - first)

    counts = np.full(len(totals), np.nan)
    known = np.flatnonzero(~np.isnan(totals))
    if not known.size:
        return counts
    counts[known] = np.diff(totals[known], prepend=0)
    for gap in np.flatnonzero(np.diff(known) > 1):
        previous, index = known[gap : gap + 2]
        if counts[index] >= 0 and (size := _spread(counts, previous + 1, index)):
            log.add(GAP, _OVER_GAPS, index, size)

    opening, following = counts[known[0]], counts[known[0] + 1 :][:WEEK]
    if opening > OPENING_FACTOR * np.nanmax(following, initial=LEVEL_THAT_EXCLUDES_ZERO[1]):
        counts[known[0]] = np.nan
        log.add(
            f"running total opens at {opening:,.0f}", "left out, as earlier counts", known[0], 0
        )
    return counts


def _fill_from_totals(counts: Floats, totals: Floats, log: _Log) -> None:
    rise = np.diff(totals, prepend=np.nan)
    blank = np.isnan(counts) & (rise >= 0)
    # Publishers carry a total forward after reports stop, so it says nothing about those blanks.
    reported = np.flatnonzero(~np.isnan(counts) | (rise > 0))
    if not reported.size:
        return
    blank[reported[-1] + 1 :] = False
    counts[blank] = rise[blank]
    for index in reported[0] + np.flatnonzero(blank[reported[0] :]):
        log.add(
            "blank beside a running total", "filled with its change, {} in all", index, rise[index]
        )


def _take_back_corrections(counts: Floats, days: int, log: _Log, cumulative: bool) -> None:
    fault = "running total falls" if cumulative else "negative count"
    for index in np.flatnonzero(counts < 0).tolist():
        size = -counts[index]
        if (slip := _slip_undone(counts, index)) is not None:
            pair = [index, slip]
            counts[pair] = _apportion(counts[pair].sum(), np.ones(2))
            log.add(fault, "{} set against the jump beside it", index, size)
        elif (so_far := np.nansum(counts[: index + 1])) >= 0:
            _restate(counts, index, days)
            log.add(fault, "{} taken from earlier counts, in proportion", index, size)
        else:
            counts[: index + 1] -= counts[: index + 1]  # blanks stay blank
            log.add(fault, "{} more than all earlier counts, which become 0", index, -so_far)


def _slip_undone(counts: Floats, index: int) -> int | None:
    """Where a fall is matched by a jump within three reports, as after a typing slip."""
    first = max(index - 3, 0)
    near = np.nan_to_num(counts[first : index + 4])
    jump = int(near.argmax())
    rest = np.delete(near, jump).max(initial=0)
    return first + jump if near[jump] >= max(-counts[index], 3 * rest) else None


def _spread_scheduled_reports(counts: Floats, log: _Log) -> None:
    """A gap that recurs three weeks running is a timetable: the next report covers it."""
    firsts, stops = _runs(np.isnan(counts) | (counts == 0))
    weekly = (stops - firsts == WEEK - 1) & (stops < len(counts))
    totals = _recurring(stops[weekly], counts, LEAST_IN_THREE_WEEKLY_TOTALS)
    for stop in totals:
        size = _spread(counts, stop - WEEK + 1, stop)
        log.add("weekly total among daily reports", "{} spread evenly over 7 days", stop, size)

    # The first weekly report, or one moved by a holiday, covers the blanks before it too.
    firsts, stops = _runs(np.isnan(counts))
    beside = np.isin(firsts - 1, totals) | np.isin(stops + WEEK, totals)
    moved = beside & (stops - firsts < 1.5 * WEEK) & (firsts > 0) & (stops < len(counts))
    for first, stop in zip(firsts[moved], stops[moved], strict=True):
        size = _spread(counts, first, stop)
        log.add("weekly report off its usual day", "{} spread back to the last", stop, size)

    firsts, stops = _runs(np.isnan(counts))
    for length in range(1, WEEK - 1):
        alike = (stops - firsts == length) & (firsts > 0) & (stops < len(counts))
        for stop in _recurring(stops[alike], counts, 0):
            size = _spread(counts, stop - length, stop)
            log.add("no report on the same weekdays", "the next, {}, spread over them", stop, size)


def _recurring(stops: Indices, counts: Floats, least: float) -> Indices:
    """Those that belong to three in a row, a week apart, whose counts add up to `least`."""
    threes = stops[np.isin(stops + WEEK, stops) & np.isin(stops + 2 * WEEK, stops)]
    members = threes[:, None] + WEEK * np.arange(3)
    return np.unique(members[counts[members].sum(axis=1) >= least])


def _resolve_silences(counts: Floats, days: int, log: _Log, cumulative: bool) -> None:
    """Zeros that the counts around them rule out."""
    reported = counts.copy()
    firsts, stops = _runs(counts == 0)
    least, memory = LEVEL_THAT_EXCLUDES_ZERO[days], max(WEEK // days, 2)
    abrupt = (firsts > 0) & (reported[firsts - 1] >= least)
    for first, stop in zip(firsts[abrupt], stops[abrupt], strict=True):
        length = stop - first
        level = min(_mean(reported[max(first - memory, 0) : first]), reported[first - 1])
        if level < least or level * length < LEAST_HIDDEN_BY_ZEROS:
            continue
        if days == 1 and _is_weekday_rhythm(reported, first, stop):
            continue
        after = reported[stop : stop + 2 * memory]
        if _mean(after) < least / 2:
            continue
        usual = np.fmin(level, _mean(after[1:]))
        # A running total that stands still for a few days has caught up when it next moves.
        batch = 0 if cumulative and length * days < WEEK else usual * max(1.5, (length + 1) / 4)
        if after.size and after[0] >= batch:
            size = _spread(counts, first, stop)
            log.add("zeros and then a batch", "{} spread evenly over them", stop, size)
        else:
            counts[first:stop] = np.nan
            log.add("zeros amid high counts", _NOT_REPORTED, first, length)


def _drop_stale_end(counts: Floats, days: int, log: _Log) -> None:
    """Counts too low to rule out a few zeros can rule out weeks of them, if they were steady."""
    month, fortnight = 4 * WEEK // days, 2 * WEEK // days
    first = int(np.flatnonzero(counts != 0).max(initial=-1)) + 1
    length = len(counts) - first
    if first < 2 * month or length < fortnight:
        return
    level = _mean(counts[first - month : first])
    steady = _mean(counts[first - fortnight : first]) >= 0.75 * level
    if steady and level >= days and level * length >= LEAST_HIDDEN_BY_ZEROS:
        counts[first:] = np.nan
        log.add("steady counts and then only zeros", _NOT_REPORTED, first, length)


def _is_weekday_rhythm(counts: Floats, first: int, stop: int) -> bool:
    """Whether a short run of zeros is also there a week or two away, as at weekends."""
    if stop - first >= WEEK - 2:
        return False
    shifts = [s for s in (-14, -7, 7, 14) if first + s >= 0 and stop + s <= len(counts)]
    return sum(not counts[first + s : stop + s].any() for s in shifts) >= max(len(shifts) / 2, 1)


def _move_backlogs(counts: Floats, days: int, log: _Log, covered: Indices | int) -> None:
    """A surge has high neighbours, and a weekday peak recurs. A backlog stands alone."""
    reach = 2 * WEEK // days
    around = sliding_window_view(np.pad(np.nan_to_num(counts), reach), 2 * reach + 1)
    # Among days, one other backlog may be near.
    rival = np.sort(np.delete(around, reach, axis=1))[:, -2 if days == 1 else -1]
    share = counts / covered
    for index in np.flatnonzero(
        (share >= LEAST_BACKLOG) & (share > BACKLOG_FACTOR * rival)
    ).tolist():
        # Until a week has followed, it could be the start of a surge.
        followed = np.count_nonzero(counts[index + 1 :][:reach] >= 0) >= max(WEEK // days, 2)
        # With little before it, it is an outbreak from one source.
        established = index >= 2 * reach and np.nansum(counts[:index]) >= counts[index] / 2
        if followed and established:
            reported = counts[index]
            _restate(counts, index, days)
            size = reported - counts[index]
            log.add("backlog", "{} moved to earlier counts, in proportion", index, size)


def _zeros_before(counts: Floats) -> Indices:
    firsts, stops = _runs(counts == 0)
    lengths = np.zeros(len(counts) + 1, dtype=np.intp)
    lengths[stops] = stops - firsts
    return lengths[:-1]


def _restate(counts: Floats, index: int, days: int) -> None:
    """Give one interval its usual count, and scale those before it so that the total is kept."""
    recent = counts[max(index - max(WEEK // days, 2), 0) : index]
    recent = recent[~np.isnan(recent)]
    reach = max(RESTATED_DAYS // days, 2)
    # Reach back until no count changes by more than a half, if the series allows.
    while reach < index and np.nansum(counts[index - reach : index]) < 2 * abs(counts[index]):
        reach *= 2
    window = counts[max(index - reach, 0) : index + 1]
    known = ~np.isnan(window)
    weights = window[known]
    total = weights.sum()
    weights[-1] = np.median(recent) if recent.size else 0
    window[known] = _apportion(total, weights)


def _spread(counts: Floats, first: int, report: int) -> float:
    size = float(counts[report])
    counts[first : report + 1] = _apportion(size, np.ones(report + 1 - first))
    return size


def _apportion(total: float, weights: Floats) -> Floats:
    """Shares that add up to `total`, and are whole numbers if it is."""
    if not weights.any():
        return np.zeros_like(weights)
    running = np.cumsum(weights)
    running = total * (running / running[-1])
    return np.diff(np.round(running) if total % 1 == 0 else running, prepend=0)


def _runs(flags: NDArray[np.bool_]) -> tuple[Indices, Indices]:
    """Where each run of true values starts, and where it has stopped."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else np.nan
