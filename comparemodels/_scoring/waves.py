"""Waves of a weekly series, found in hindsight. They group scores, and no forecast sees them."""

import numpy as np
import pandas as pd

SMOOTHING_WEEKS = 5
# A trough parts two waves if the peaks on both sides are this many times higher.
LEAST_RISE = 2.5
# A bump under this share of the highest week is no wave.
LEAST_HEIGHT = 0.01


def wave_numbers(weeks: np.ndarray, values: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """The wave, counted from 1, in which each date lies."""
    from scipy.signal import find_peaks

    known = np.isfinite(values)
    if not (values[known] > 0).any():
        return np.ones(len(dates), dtype=int)
    window = pd.Series(values[known]).rolling(SMOOTHING_WEEKS, center=True, min_periods=1)
    smooth = window.mean().to_numpy()
    logs = np.log(np.maximum(smooth, 0) + LEAST_HEIGHT * smooth.max())
    troughs, _ = find_peaks(-logs, prominence=np.log(LEAST_RISE))
    return 1 + np.searchsorted(weeks[known][troughs], dates, side="right")
