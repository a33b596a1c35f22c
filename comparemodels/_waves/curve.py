"""The daily curve that a schedule is fitted to, and the noise in it."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np
import pandas as pd

WEEK = 7

# Noise is taken as no less than this share of the highest root (3% of the peak itself), or a
# smooth series would earn an event for every ripple.
LEAST_NOISE = 0.01

# Months of zeros would let the infected dwindle to 1e-20, from which no event could raise the
# next wave in time. So the curve is held near this share of the offset, by a prior on its log.
EMBERS, EMBERS_SPREAD = 0.01, 2.0


@dataclass(frozen=True)
class Curve:
    """`values[day]` is NaN where there is no observation, and a week's mean if `smoothed`.

    Errors are measured between cube roots: on the plain scale the largest wave hides the rest,
    and on the log scale events are spent on the troughs. `offset` is a value too small to matter,
    which keeps the root's slope finite at 0.
    """

    values: np.ndarray
    offset: float
    smoothed: bool = False

    def root(self, values: np.ndarray) -> np.ndarray:
        return np.cbrt(np.maximum(values, 0) + self.offset)

    def errors(self, predicted: np.ndarray, days: np.ndarray) -> np.ndarray:
        """Deviance residuals for a variance that grows as the mean to the power 4/3 (Tweedie).

        Near a good fit they are differences of roots. Unlike those, they do not pull the curve
        below the mean of a series that comes in lumps.
        """
        fitted, observed = self.root(predicted), self.roots[days]
        deviance = (fitted - observed) * np.sqrt((1 + 2 * observed / fitted) / 3)
        fading = np.log1p(EMBERS * self.offset / np.maximum(predicted, 1e-200)) / EMBERS_SPREAD
        return (deviance / self.noise - fading) * self._weights[days]

    @cached_property
    def roots(self) -> np.ndarray:
        return self.root(self.values)

    @cached_property
    def observed_days(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.values))

    @cached_property
    def weeks(self) -> int:
        """The weeks with an observation: the number of independent ones, for the criterion."""
        return len(np.unique(self.observed_days // WEEK))

    @cached_property
    def noise(self) -> float:
        """The standard deviation of the root of a week's mean.

        Third differences from week to week remove a wave's own rise and turn; those of white
        noise have 20 times its variance. Their median ignores a few lumps of late reports.
        """
        means = pd.Series(self.roots)
        if not self.smoothed:
            means = means.rolling(WEEK, min_periods=1).mean()
        sizes = means.diff(WEEK).diff(WEEK).diff(WEEK).abs().dropna()
        normal = NormalDist(sigma=20**0.5).inv_cdf(0.75)
        estimate = sizes.median() / normal if len(sizes) else 0.0
        return float(max(estimate, LEAST_NOISE * np.nanmax(self.roots)))

    @cached_property
    def _weights(self) -> np.ndarray:
        """Of each day's error, such that a usual week counts as one observation."""
        in_week = np.bincount(self.observed_days // WEEK, minlength=len(self.values) // WEEK + 1)
        in_week = np.maximum(in_week, np.median(in_week[in_week > 0]))
        return np.repeat(1 / np.sqrt(in_week), WEEK)
