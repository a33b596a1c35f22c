"""The stretch of time that each row stands for, from the times at which a table has rows."""

from dataclasses import dataclass, replace

import numpy as np

from .._common.errors import InputError
from .remarks import Remarks
from .reports import DAYS_IN, WEEK, WEEKDAYS, Dates, Floats, Reports, Times, time_text, weekday

MOST_DAYS = 75_000
MOST_ROWS = 200_000
_MONTHS_IN = {1: "month", 3: "quarter", 12: "year"}
_NEXT = "If a day with no row had no cases, give --absent zero; if no report, --absent missing."


@dataclass(frozen=True, eq=False)
class Timing:
    """What a table and its user say about its times."""

    unit: str | None = None  # if they are plain numbers
    dated_by: str | None = None  # "start" or "end" of a row's interval
    period: str | None = None  # that a heading names, such as "week"
    absent: str | None = None  # what a time with no row means
    by_day: bool = False  # the repairs will spread batches, so uneven dates may stay days
    every: Times | None = None  # the times of all the table's rows, at any location


@dataclass(frozen=True, eq=False)
class Rows:
    keys: Times  # how the table gives, or would give, the time of each row
    frame: Reports  # with no columns yet


def rows_for(
    times: Times, lengths: Floats | None, counts: bool, timing: Timing, label: str, said: Remarks
) -> Rows:
    """`times` rise. `counts` says that some column holds new counts, which need an interval."""
    _check_span(times, timing, label)
    if lengths is not None:
        rows = _stated(times, lengths, timing.unit, label)
    elif timing.unit:
        rows = _numbered(times, counts, timing, said)
    else:
        rows = _calendar(times, counts, timing, said) or _dated(times, counts, timing, said)
    frame = rows.frame
    if timing.absent == "next" and counts and len(times) < len(rows.keys):
        kept = np.isin(rows.keys, times)
        lengths = np.diff(frame.closes[kept], prepend=frame.opens[0])
        uneven = Reports(frame.ends[kept], 0, {}, lengths, unit=frame.unit, dated_by="end")
        return Rows(rows.keys[kept], uneven)
    return rows


def week_span(end: np.datetime64) -> str:
    return f"{WEEKDAYS[weekday(end + 1)]} to {WEEKDAYS[weekday(end)]}"


def _check_span(times: Times, timing: Timing, label: str) -> None:
    days = times * DAYS_IN[timing.unit] if timing.unit else (times - times[0]).astype(float)
    gaps = np.diff(days)
    usual = np.sort(gaps)[(len(gaps) - 1) // 2] if len(gaps) > 1 else 366
    if gaps.max(initial=0) > 2 * 366 + usual * len(days):
        before, after = map(time_text, times[gaps.argmax() :][:2])
        raise InputError(
            f"{label}: there is no row from {before} to {after}. Is one mistyped? "
            "--start or --end leaves it out."
        )
    if np.abs(days).max() > MOST_DAYS:
        raise InputError(f"{label}: the times span more than the limit of {MOST_DAYS:,} days.")


def _stated(ends: Times, lengths: Floats, unit: str | None, label: str) -> Rows:
    """Intervals that the table gives outright."""
    frame = Reports(ends, 0, {}, lengths, unit=unit)
    if (overlaps := np.flatnonzero(frame.opens[1:] < frame.closes[:-1])).size:
        starts = frame.opens / DAYS_IN[unit] if unit else frame.starts
        one, other = (
            f"{time_text(starts[at])} to {time_text(ends[at])}" for at in overlaps[0] + np.arange(2)
        )
        raise InputError(
            f"{label}: the intervals {one} and {other} overlap, so their counts would be used "
            "twice. Correct one, or keep one kind of row with --where COLUMN=VALUE."
        )
    if not unit:
        firsts, stops = frame.starts.astype("datetime64[M]"), (ends + 1).astype("datetime64[M]")
        months = (stops - firsts).astype(int)
        whole = ((firsts == frame.starts) & (stops == ends + 1) & (months == months[0])).all()
        if whole and not ((firsts - firsts[0]).astype(int) % months[0]).any():
            frame = _months(firsts[0], firsts[-1], int(months[0]))
            return Rows(frame.ends, frame)
    if np.ptp(lengths) < 1e-9 and lengths[0] > 0:
        step = lengths[0] / DAYS_IN[unit] if unit else int(lengths[0])
        if (keys := _lattice(ends, step)) is not None:
            return Rows(keys, _equal(keys, lengths[0], unit))
    return Rows(ends, frame)


def _numbered(times: Floats, counts: bool, timing: Timing, said: Remarks) -> Rows:
    """A count covers the step that ends at its time."""
    unit = timing.unit or "day"
    gaps = np.diff(times) if len(times) > 1 else np.ones(1)
    whole = timing.absent == "zero" and not (times % 1).any()
    step = 1.0 if whole else float(gaps.min())
    keys = _lattice(times, step)
    filled = keys is not None and len(keys) == len(times)
    dense = timing.absent in ("zero", "missing") or np.median(gaps) < 1.5 * step
    if keys is not None and (filled or (counts and dense)):
        step = round(step, 9) if len(keys) < 2 else (keys[-1] - keys[0]) / (len(keys) - 1)
        return Rows(keys, _equal(keys, step * DAYS_IN[unit], unit))
    if counts and not timing.absent:
        said.doubt(f"The times are uneven, so each count covers the gap before it. {_NEXT}")
    first = times[0] if 0 < times[0] <= gaps.max() else gaps[0]
    return Rows(times, Reports(times, 0, {}, np.r_[first, gaps] * DAYS_IN[unit], unit=unit))


def _calendar(dates: Dates, counts: bool, timing: Timing, said: Remarks) -> Rows | None:
    """Months, quarters or years, if every date is the same day of its month."""
    months = dates.astype("datetime64[M]")
    into = (dates - months).astype(int)
    last_days = bool(((dates + 1).astype("datetime64[M]") != months).all())
    if len(dates) < 2 or not (last_days or ((counts or timing.period) and not np.ptp(into))):
        return None
    each = int(np.gcd.reduce(np.diff(months).astype(int)))
    each = each if 12 % each == 0 else 1 if each % 12 else 12
    if into[0] and not last_days and (each > 1 or len(dates) < 3):
        return None
    firsts = months - (each - 1) * last_days
    frame = _months(firsts[0], firsts[-1], each)
    keys = frame.ends if last_days else frame.starts + into[0]
    keys = np.minimum(keys, frame.ends)
    what = f"calendar {frame.period}s" if each in _MONTHS_IN else f"{each} months each"
    said.note(f"Rows are {what}, and the first runs from {frame.starts[0]} to {frame.ends[0]}.")
    return Rows(keys, replace(frame, dated_by="end" if last_days and not timing.period else None))


def _dated(dates: Dates, counts: bool, timing: Timing, said: Remarks) -> Rows:
    gaps = np.diff(dates).astype(int)
    if not gaps.size:
        return Rows(dates, _equal(dates, 1))
    usual, step = int(np.sort(gaps)[(len(gaps) - 1) // 2]), int(np.gcd.reduce(gaps))
    if step % WEEK == 0 and (usual == WEEK or counts or timing.period):
        longer = usual == step and (step == 2 * WEEK or not (timing.period or timing.absent))
        return _periods(dates, step if longer else WEEK, counts, timing, said)
    if counts and usual == step > 1 and len(gaps) > 1 and not timing.absent:
        return _periods(dates, step, counts, timing, said)
    sparse = usual > 1 and 2 * len(dates) <= gaps.sum()
    by_day = timing.absent in ("zero", "missing") or (timing.by_day and usual <= WEEK)
    if (counts and sparse and not by_day) or (not counts and usual > WEEK):
        return _gaps(dates, usual, counts, timing, said)
    days = np.arange(dates[0], dates[-1] + 1)
    return Rows(days, _equal(days, 1))


def _periods(dates: Dates, days: int, counts: bool, timing: Timing, said: Remarks) -> Rows:
    """A running total or a level stands at its date, so only new counts can follow theirs."""
    begins = days % WEEK == 0 and weekday(dates[0]) == 0 and (counts or bool(timing.period))
    side = timing.dated_by or ("start" if begins else "end")
    keys = np.arange(dates[0], dates[-1] + 1, days)
    frame = _equal(keys + (days - 1) * (side == "start"), days)
    noun = frame.step
    guess = f" Each date is taken as its {noun}'s {side}; see --week-date." * (not timing.dated_by)
    if noun == "interval":
        said.doubt(f"The dates are {days} days apart, so each count covers {days} days.{guess}")
    else:
        said.note(f"Rows are {noun}s, {week_span(frame.ends[0])}.{guess}")
    return Rows(keys, replace(frame, dated_by=None if timing.period else side))


def _gaps(dates: Dates, usual: int, counts: bool, timing: Timing, said: Remarks) -> Rows:
    """Each row covers the days since the report before it, or up to the next."""
    gaps = np.diff(dates).astype(int)
    if counts and usual == WEEK:  # among weeks, a longer gap is a missing report
        gaps = np.where(gaps % WEEK, gaps, WEEK)
    side = timing.dated_by if counts and timing.dated_by else "end"
    lengths = np.r_[gaps, usual] if side == "start" else np.r_[usual if counts else 1, gaps]
    if counts and not timing.absent:
        covers = "up to the next row" if side == "start" else "since the row before"
        said.doubt(f"The dates are uneven, so each count covers the days {covers}. {_NEXT}")
    ends = dates + (lengths - 1) * (side == "start")
    return Rows(dates, Reports(ends, 0, {}, lengths.astype(float), dated_by=side))


def _lattice(times: Times, step: float) -> Times | None:
    """Every step from the first time to the last, if all the times are among them."""
    positions = (times - times[0]).astype(float) / step
    nearest = np.round(positions).astype(np.intp)
    if np.abs(positions - nearest).max() > 1e-6 * len(times) or nearest[-1] > MOST_ROWS:
        return None
    lattice = times[0] + step * np.arange(nearest[-1] + 1)
    lattice[nearest] = times
    return lattice


def _equal(ends: Times, days: float, unit: str | None = None) -> Reports:
    period = next((name for name, each in DAYS_IN.items() if abs(each - days) < 1e-6), "interval")
    if period in ("day", "week"):
        return Reports(ends, round(days), {}, unit=unit)
    return Reports(ends, 0, {}, np.full(len(ends), float(days)), period, unit)


def _months(first: np.datetime64, last: np.datetime64, each: int) -> Reports:
    edges = np.arange(first, last + each + 1, each).astype("datetime64[D]")
    lengths = np.diff(edges).astype(float)
    return Reports(edges[1:] - 1, 0, {}, lengths, _MONTHS_IN.get(each, "interval"))
