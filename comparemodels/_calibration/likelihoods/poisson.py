"""Counts whose variance is their mean."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import gammaln, xlogy

from .likelihood import LEAST_MEAN, Array, Likelihood, deviance_residuals


@dataclass(frozen=True, eq=False)
class Poisson(Likelihood):
    counts_only: ClassVar[bool] = True

    @property
    def words(self) -> str:
        return "Poisson"

    def residuals(self, observed: Array, mean: Array) -> tuple[Array, Array]:
        mean = np.maximum(mean, 0) + LEAST_MEAN
        deviance = 2 * (xlogy(observed, observed / mean) - (observed - mean))
        return deviance_residuals(observed, mean, deviance, mean)

    def log_density(self, observed: Array, mean: Array) -> Array:
        mean = np.maximum(mean, 0) + LEAST_MEAN
        return observed * np.log(mean) - mean - gammaln(observed + 1)

    def draw(self, mean: Array, random: np.random.Generator) -> Array:
        return random.poisson(np.maximum(mean, 0)).astype(float)
