"""Errors that are normal on the log scale. The model gives the median."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._common.priors import Prior
from .likelihood import Array, Spread
from .normal import Normal

_LEAST_MEDIAN = 1e-100


@dataclass(frozen=True, eq=False)
class Lognormal(Normal):
    @property
    def words(self) -> str:
        return "lognormal, with an estimated standard deviation of the logarithm"

    def spreads(self, observed: Array) -> list[Spread]:
        return [Spread("sd", (1e-4, 1e3), Prior("lognormal", (-1.0, 1.5), 0.0))]

    def impossible(self, observed: Array) -> tuple[NDArray[np.bool_], str]:
        return observed <= 0, "cannot be zero or less"

    def residuals(self, observed: Array, mean: Array) -> tuple[Array, Array]:
        observed, median = np.maximum(observed, _LEAST_MEDIAN), np.maximum(mean, _LEAST_MEDIAN)
        return np.log(median / observed) / self.sd, 1 / (median * self.sd)

    def log_density(self, observed: Array, mean: Array) -> Array:
        return super().log_density(observed, mean) - np.log(observed)

    def draw(self, mean: Array, random: np.random.Generator) -> Array:
        return random.lognormal(np.log(np.maximum(mean, _LEAST_MEDIAN)), self.sd)
