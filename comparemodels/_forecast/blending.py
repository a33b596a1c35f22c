"""One point forecast from a model's two futures, weighted by their earlier errors."""

import numpy as np
from scipy.special import expit, logit

from .forecasts import resolution
from .intervals import ERRORS_KEPT, ROOT

# Before there are errors. Holding transmission seldom works for a new disease.
FIRST_HELD_SHARE = 0.1
# Overlapping forecasts are far from independent, so each origin counts as part of a trial.
TRIALS_AN_ORIGIN = 0.25
OFFSET = 3.0  # keeps the ratios of a few counts from deciding


def blended(points: np.ndarray, history: np.ndarray, kind: str) -> np.ndarray:
    """Points[origin, horizon] from `points[future, origin, horizon]`: turning, then held.

    `history` holds the observations up to the last origin, a week for each origin.
    """
    if len(points) == 1:
        return points[0]
    small = OFFSET * resolution(kind)
    logs, seen = np.log(points + small), np.log(history + small)
    horizons = range(1, points.shape[2] + 1)
    errors = np.hstack([(logs[:, :-h, h - 1] - seen[h:])[:, -ERRORS_KEPT:] for h in horizons])
    errors = errors[:, np.isfinite(errors).all(axis=0)]
    turning, held = np.log(np.sum(errors**2, axis=1) + 1e-12)
    # The log ratio of two normal likelihoods, each with its own variance.
    evidence = TRIALS_AN_ORIGIN * errors.shape[1] / len(horizons) * (turning - held) / 2
    share = expit(logit(FIRST_HELD_SHARE) + evidence)
    return ((1 - share) * points[0] ** ROOT + share * points[1] ** ROOT) ** (1 / ROOT)
