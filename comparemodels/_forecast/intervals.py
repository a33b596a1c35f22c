"""Quantiles around a point forecast, sized by the same forecaster's earlier errors."""

import numpy as np
from scipy.special import stdtrit

from .forecasts import LEVELS, possible, resolution

# Errors are about as large at a peak as in a trough on this scale.
ROOT = 0.25
# Added to a count before its root. A small count's median lies about this far below its mean, so
# it is not added to the points.
OFFSET = 0.3
ERRORS_KEPT = 40
HALF_LIFE_WEEKS = 12.0
# Errors grow about as the horizon to this power.
WIDENING = 0.75
# One-week errors are the freshest, so they have this share in sizing every horizon.
FIRST_HORIZON_SHARE = 0.25
# Before there are errors, one week ahead is taken to be off by 30%. That counts as one error.
ASSUMED_ERROR = 0.3
# Student's t, scaled so that its quartiles lie at this multiple of the mean absolute error.
DEGREES_OF_FREEDOM = 3.5
QUARTILE = 0.72


def quantiles_around(
    points: np.ndarray, history: np.ndarray, kind: str, levels: np.ndarray = LEVELS
) -> np.ndarray:
    """Quantiles[horizon, level] for the last of the weekly `points[origin, horizon]`.

    `history` holds the observations up to the last origin, a week for each row of `points`.
    """
    small = OFFSET * resolution(kind)
    points, history = np.maximum(points, small) ** ROOT, (history + small) ** ROOT
    horizons = np.arange(1, points.shape[1] + 1)
    assumed = ASSUMED_ERROR * ROOT * points[-1] * horizons**WIDENING
    size = np.array(
        [_mean_error(points[:-h, h - 1] - history[h:], assumed[h - 1]) for h in horizons]
    )
    size += FIRST_HORIZON_SHARE * (size[0] * horizons**WIDENING - size)
    shape = QUARTILE * stdtrit(DEGREES_OF_FREEDOM, levels) / stdtrit(DEGREES_OF_FREEDOM, 0.75)
    roots = np.maximum(points[-1][:, None] + size[:, None] * shape, 0.0)
    return possible(roots ** (1 / ROOT) - small, kind)


def _mean_error(errors: np.ndarray, assumed: float) -> float:
    sizes = np.abs(errors[::-1][:ERRORS_KEPT])
    ages = np.flatnonzero(np.isfinite(sizes))
    weights = 0.5 ** (ages / HALF_LIFE_WEEKS)
    # The assumed error fades as real ones come in.
    assumed_weight = 0.5 ** (len(ages) / HALF_LIFE_WEEKS)
    total = np.sum(weights * sizes[ages]) + assumed_weight * assumed
    return float(total / (weights.sum() + assumed_weight))
