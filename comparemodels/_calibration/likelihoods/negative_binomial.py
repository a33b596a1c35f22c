"""Counts with variance mean + mean² / size."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import gammaln, xlogy

from ..._common.priors import Prior
from .likelihood import LEAST_MEAN, Array, Likelihood, Observed, Spread, deviance_residuals

# Its root, the coefficient of variation beyond Poisson, is then half-normal with a scale of 1.
_OVERDISPERSION = Spread("overdispersion", (1e-6, 20.0), Prior("gamma", (0.5, 0.5), 0.0), start=0.1)
_POWER = Spread("power", (0.0, 1.0), Prior("uniform", (0.0, 1.0), 0.0, 1.0), log=False, start=0.3)


@dataclass(frozen=True, eq=False)
class NegativeBinomial(Likelihood):
    """size = level^power / overdispersion. The standard form has a power of 0.

    `levels` are first-fit means over their geometric mean. Real counts are relatively noisier in
    troughs than at peaks, and with one size for all, the troughs would blur the peaks.
    """

    overdispersion: Any = 0.1
    power: Any = 0.0
    levels: Any = 1.0
    standard: bool = True
    counts_only: ClassVar[bool] = True

    @classmethod
    def of(cls, observed: Observed) -> Self:
        return cls() if observed.as_written else cls(power=0.3, standard=False)

    @property
    def words(self) -> str:
        size = "constant" if self.standard else "power function of the mean"
        return f"negative binomial, with a size that was an estimated {size}"

    @property
    def dispersion(self) -> Any:
        return 1 / self.overdispersion

    @property
    def size(self) -> Any:
        return self.dispersion if self.standard else self.dispersion * self.levels**self.power

    def spreads(self, observed: Array) -> list[Spread]:
        return [_OVERDISPERSION] if self.standard else [_OVERDISPERSION, _POWER]

    def around(self, mean: Array) -> Self:
        # Set once. Levels that followed each refit could chase it for ever.
        if self.standard or np.ndim(self.levels):
            return self
        logs = np.log1p(np.maximum(mean, 0))
        return replace(self, levels=np.exp(logs - logs.mean()))

    def residuals(self, observed: Array, mean: Array) -> tuple[Array, Array]:
        size, mean = self.size, np.maximum(mean, 0) + LEAST_MEAN
        excess = (observed + size) * np.log1p((observed - mean) / (mean + size))
        deviance = 2 * (xlogy(observed, observed / mean) - excess)
        return deviance_residuals(observed, mean, deviance, mean + mean**2 / size)

    def log_density(self, observed: Array, mean: Array) -> Array:
        # Past this size it is Poisson, and the difference of the gamma functions is rounding.
        size, mean = np.minimum(self.size, 1e9), np.maximum(mean, 0) + LEAST_MEAN
        ways = gammaln(observed + size) - gammaln(size) - gammaln(observed + 1)
        return ways + observed * np.log(mean / (mean + size)) - size * np.log1p(mean / size)

    def draw(self, mean: Array, random: np.random.Generator) -> Array:
        rates = random.gamma(self.size, np.maximum(mean, 0) / self.size)
        return random.poisson(rates).astype(float)
