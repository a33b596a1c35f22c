"""Normal errors with one variance: least squares."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..._common.priors import Prior
from .likelihood import Array, Likelihood, Spread


@dataclass(frozen=True, eq=False)
class Normal(Likelihood):
    sd: Any = 1.0

    @property
    def words(self) -> str:
        return "normal, with an estimated constant variance (least squares)"

    @property
    def dispersion(self) -> Any:
        return self.sd

    def spreads(self, observed: Array) -> list[Spread]:
        size = float(np.abs(observed).max(initial=0)) or 1.0
        # Data with no noise at all would otherwise have an infinite likelihood.
        prior = Prior("lognormal", (round(float(np.log(size / 20)), 1), 2.0), 0.0)
        return [Spread("sd", (1e-4 * size, 1e100), prior)]

    def impossible(self, observed: Array) -> tuple[NDArray[np.bool_], str]:
        return np.zeros(len(observed), dtype=bool), ""

    def residuals(self, observed: Array, mean: Array) -> tuple[Array, Array]:
        return (mean - observed) / self.sd, np.ones(mean.shape) / self.sd

    def log_density(self, observed: Array, mean: Array) -> Array:
        return -0.5 * (self.residuals(observed, mean)[0] ** 2 + np.log(2 * np.pi * self.sd**2))

    def refitted(
        self, observed: Array, mean: Array, leverage: Array, priors: Mapping[str, Prior]
    ) -> Self:
        """It has a closed form, which also gives a search under a prior its start."""
        squares = replace(self, sd=1.0).residuals(observed, mean)[0] ** 2
        sd = np.sqrt(squares.sum() / max(np.sum(1 - leverage), 1.0))
        found = replace(self, sd=max(float(sd), self.spreads(observed)[0].limits[0]))
        return Likelihood.refitted(found, observed, mean, leverage, priors) if priors else found

    def draw(self, mean: Array, random: np.random.Generator) -> Array:
        return random.normal(mean, self.sd)
