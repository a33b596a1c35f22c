"""Positives among a known number of trials, given as a count or as a share."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, xlogy

from .likelihood import Array, Likelihood, Observed, deviance_residuals

_EDGE = 1e-12


@dataclass(frozen=True, eq=False)
class Binomial(Likelihood):
    trials: Any = 1.0
    positives_a_unit: Any = 1.0  # the trials for a share, and 1 for a count

    @classmethod
    def of(cls, observed: Observed) -> Self:
        if observed.trials is None:
            raise ValueError(
                "binomial errors on a share need the number tested. Give the data a column "
                "`tests`, or name another as binomial(COLUMN)"
            )
        return cls(observed.trials, observed.trials if observed.is_share else 1.0)

    @property
    def words(self) -> str:
        return "binomial"

    def impossible(self, observed: Array) -> tuple[NDArray[np.bool_], str]:
        positives = observed * self.positives_a_unit
        return (positives < 0) | (positives > self.trials), "must lie between none and all tested"

    def residuals(self, observed: Array, mean: Array) -> tuple[Array, Array]:
        n, k = self.trials, observed * self.positives_a_unit
        expected = n * self._chance(mean)
        deviance = 2 * (xlogy(k, k / expected) + xlogy(n - k, (n - k) / (n - expected)))
        residuals, slopes = deviance_residuals(k, expected, deviance, expected * (1 - expected / n))
        return residuals, slopes * self.positives_a_unit

    def log_density(self, observed: Array, mean: Array) -> Array:
        n, k, chance = self.trials, observed * self.positives_a_unit, self._chance(mean)
        ways = gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
        return ways + k * np.log(chance) + (n - k) * np.log1p(-chance)

    def draw(self, mean: Array, random: np.random.Generator) -> Array:
        trials = np.round(self.trials).astype(np.int64)
        return random.binomial(trials, self._chance(mean)) / self.positives_a_unit

    def _chance(self, mean: Array) -> Array:
        return np.clip(mean * self.positives_a_unit / self.trials, _EDGE, 1 - _EDGE)
