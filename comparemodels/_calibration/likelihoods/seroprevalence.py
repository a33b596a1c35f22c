"""The errors of serosurveys: normal on the logit of the share that tests positive."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit

from .likelihood import Array, Likelihood

_EDGE = 1e-12


@dataclass(frozen=True, eq=False)
class Seroprevalence(Likelihood):
    """Observations and means are both true shares, and both pass through the assay."""

    sd: Any = 1.0
    sensitivity: Any = 1.0
    specificity: Any = 1.0

    @property
    def words(self) -> str:
        return "normal on the logit scale"

    def residuals(self, observed: Array, mean: Array) -> tuple[Array, Array]:
        expected = self.positive(mean)
        slopes = (self.sensitivity + self.specificity - 1) / (expected * (1 - expected) * self.sd)
        return (logit(expected) - logit(self.positive(observed))) / self.sd, slopes

    def log_density(self, observed: Array, mean: Array) -> Array:
        return -0.5 * (self.residuals(observed, mean)[0] ** 2 + np.log(2 * np.pi * self.sd**2))

    def draw(self, mean: Array, random: np.random.Generator) -> Array:
        positive = expit(random.normal(logit(self.positive(mean)), self.sd))
        return (positive + self.specificity - 1) / (self.sensitivity + self.specificity - 1)

    def positive(self, share: Array) -> Array:
        tested = self.sensitivity * share + (1 - self.specificity) * (1 - share)
        return np.clip(tested, _EDGE, 1 - _EDGE)
