"""Divide a fitted curve into waves."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from .curve import WEEK, Curve

LEAST_RISE = 2.0  # a wave's peak, over the dips that part it from any higher one
LEAST_NOISES = 4  # the same rise, in units of the noise
# A backlog reported on one day lifts the 7-day mean for a week. A median of 19 days ignores it.
MEDIAN_DAYS = 19
LATE_IN_A_FALL = 0.25  # the share of it that is still to come


@dataclass(frozen=True)
class Wave:
    """Days from the start of the curve. `start` is the change point, and `end` is inclusive."""

    start: int
    peak: int
    end: int


def split_into_waves(curve: Curve, fitted: np.ndarray, rises: list[int]) -> list[Wave]:
    """`rises` are the days of the events that raise transmission."""
    smooth = median_filter(fitted, MEDIAN_DAYS, mode="nearest")
    peaks = _peaks(curve, smooth)
    starts = [_change_point(fitted, *pair, rises) for pair in pairwise([0, *peaks])]
    waves = []
    for start, peak, stop in zip(starts, peaks, [*starts[1:], len(fitted)], strict=False):
        near = max(start, peak - MEDIAN_DAYS // 2)
        top = near + int(fitted[near : min(stop, peak + MEDIAN_DAYS // 2 + 1)].argmax())
        waves.append(Wave(start, top, stop - 1))
    return waves


def _change_point(fitted: np.ndarray, earlier: int, peak: int, rises: list[int]) -> int:
    """As in the papers, the day of the event that turns the fall from the `earlier` peak.

    If none comes late in that fall, it is the day of the trough.
    """
    trough = earlier + int(fitted[earlier : peak + 1].argmin())
    top, bottom = fitted[earlier : trough + 1].max(), fitted[trough]
    if not earlier and top < LEAST_RISE * bottom:
        return 0
    low = bottom + LATE_IN_A_FALL * (top - bottom)
    latest = min(trough + WEEK // 2, peak)
    turning = [day for day in rises if earlier < day <= latest and fitted[day] <= low]
    return max(turning, default=max(trough, earlier + 1))


def _peaks(curve: Curve, smooth: np.ndarray) -> list[int]:
    from scipy.signal import find_peaks  # slow to import, and `compare` seldom comes here

    roots = curve.root(smooth)

    def stands_out(top: float, base: float) -> bool:
        return top**3 >= LEAST_RISE * base**3 and top - base >= LEAST_NOISES * curve.noise

    if not stands_out(roots.max(), roots.min()):
        return []
    # The padding lets a wave count that the data begin or end within.
    peaks, found = find_peaks(np.pad(roots, 1), prominence=0, plateau_size=1)
    return [
        int(peak) - 1
        for peak, rise, left in zip(peaks, found["prominences"], found["left_edges"], strict=True)
        # A fall from the first day is the tail of a wave that the data do not show.
        if left > 1 and stands_out(roots[peak - 1], roots[peak - 1] - rise)
    ]
