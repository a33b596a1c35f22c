"""Numbers that are not what they seem: codes for missing values, and totals that start again."""

import re

import numpy as np

from .reports import Floats, Kind, Times
from .words import amount, counted, quoted


def negative_code(values: Floats, kind: Kind, cumulative: bool) -> float | None:
    """Corrections come in all sizes, where a code is always the same."""
    found, times = np.unique(values[values < 0], return_counts=True)
    if not found.size:
        return None
    code, count = float(found[times.argmax()]), int(times.max())
    if re.fullmatch(r"-(99+|88+|77+|999+8)", f"{code:.15g}") and 2 * count >= times.sum():
        return code
    if kind == "count" and cumulative:
        return code
    often = count >= (2 if code <= -9 else max(3, 0.1 * len(values)))
    alone = len(found) == 1 or (kind == "count" and count >= max(5, 0.8 * times.sum()))
    return code if often and alone and kind == "count" else None


def doubts_about(heading: str, values: Floats, kind: Kind, lone_negative: bool) -> list[str]:
    known, doubts = values[~np.isnan(values)], []
    largest = known.max(initial=0)
    rest = known[known < largest]
    if re.fullmatch("999+", f"{largest:.15g}") and rest.size and largest > 5 * rest.max():
        doubts.append(
            f"{quoted(heading)} holds {amount(largest)}, far above its other values. If that "
            f"stands for a missing value, give --missing {largest:.0f}."
        )
    if kind == "count" and lone_negative and (negative := known[known < 0]).size:
        doubts.append(
            f"{quoted(heading)} holds {negative[0]:g}, which is read as a correction. If it "
            f"stands for a missing value, give --missing {negative[0]:g}."
        )
    positive = np.flatnonzero(known > 0)
    jumps = np.minimum(known[positive[:-1]], known[positive[1:]])[np.diff(positive) > 1]
    if kind == "level" and (count := int(np.count_nonzero(jumps >= 20))):
        doubts.append(
            f"{quoted(heading)} drops to 0 and comes back {counted(count, 'time')}. If 0 stands "
            "for a missing value, give --missing 0."
        )
    return doubts


def carried_over(dates: Times, totals: Floats) -> tuple[Floats, int]:
    """A total for the year or the season to date, made to run on; and how often it began again."""
    at = np.flatnonzero(totals > 0)
    known = totals[at]
    # After a slip the total is back at once. After a restart it climbs from the bottom.
    following = np.append(known[2:], 0)[: max(len(known) - 1, 0)]
    falls = np.flatnonzero((known[1:] < known[:-1] / 4) & (following < 0.75 * known[:-1]))
    falls = falls[(falls > 0) & (known[falls] < 3 * known[falls - 1])]
    if dates.dtype.kind != "M" or not falls.size:
        return totals, 0
    # It restarts in January, or else at the same time in several years.
    days = (dates[at[falls] + 1] - dates[at[falls] + 1].astype("datetime64[Y]")).astype(int)
    if not (((days < 32) | (days > 360)).all() or (len(days) > 1 and np.ptp(days) < 32)):
        return totals, 0
    carried = np.zeros(len(totals))
    carried[at[falls] + 1] = known[falls]
    return totals + np.cumsum(carried), len(falls)
