"""Scores of quantile forecasts.

Each takes `quantiles[..., level]`, `observed[...]` and rising `levels` that pair up around 0.5.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

Metric = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


def dispersion(quantiles: np.ndarray, observed: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The part of WIS that the intervals' widths make (Bracher et al. 2021, equation 1)."""
    lower = levels < 0.5
    widths = (quantiles[..., ::-1] - quantiles)[..., lower]
    return 2 * np.sum(widths * levels[lower], axis=-1) / len(levels)


def overprediction(quantiles: np.ndarray, observed: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The part of WIS from lower bounds, and the median, that lie above the observation."""
    weights = 1 + np.sign(0.5 - levels)
    return np.mean(weights * np.maximum(quantiles - observed[..., None], 0), axis=-1)


def underprediction(quantiles: np.ndarray, observed: np.ndarray, levels: np.ndarray) -> np.ndarray:
    return overprediction(-quantiles[..., ::-1], -observed, levels)


def coverage(
    quantiles: np.ndarray, observed: np.ndarray, levels: np.ndarray, share: float
) -> np.ndarray:
    """1 where the central interval holds the observation; NaN if the levels lack that interval."""
    lower = np.flatnonzero(np.isclose(levels, (1 - share) / 2))
    if not len(lower):
        return np.full(quantiles.shape[:-1], np.nan)
    low, high = quantiles[..., lower[0]], quantiles[..., -1 - lower[0]]
    return ((low <= observed) & (observed <= high)).astype(float)


def bias(quantiles: np.ndarray, observed: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """From -1 (every quantile too low) to 1 (every one too high), as scoringutils defines it."""
    median = quantiles[..., len(levels) // 2]
    highest_below = np.where(quantiles <= observed[..., None], levels, 0).max(axis=-1)
    lowest_above = np.where(quantiles >= observed[..., None], levels, 1).min(axis=-1)
    return np.select(
        [observed < median, observed > median], [1 - 2 * highest_below, 1 - 2 * lowest_above], 0.0
    )


# These add up to the weighted interval score, and differ between the natural and log scales.
WIS_PARTS: dict[str, Metric] = {
    "dispersion": dispersion,
    "overprediction": overprediction,
    "underprediction": underprediction,
}
# These depend on order alone, so they are the same on every scale.
CALIBRATION: dict[str, Metric] = {
    "coverage_50": partial(coverage, share=0.5),
    "coverage_95": partial(coverage, share=0.95),
    "bias": bias,
}
