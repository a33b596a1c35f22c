"""Observation errors. Squared residuals sum to the deviance, so least squares finds the maximum
of the likelihood."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import gammaln, xlogy

Array = NDArray[np.float64]
LEAST_MEAN = 1e-6  # keeps the likelihood finite where a model predicts nothing at all
_SIZES = (0.05, 1e6)


class Residuals(Protocol):
    def residuals(self, observed: Array, mean: Array) -> tuple[Array, Array]:
        """The residuals, and their derivatives with respect to the mean."""


class Noise(Residuals, Protocol):
    estimated: ClassVar[int]  # the parameters that it adds to a fit

    @property
    def dispersion(self) -> float | None: ...

    def log_likelihood(self, observed: Array, mean: Array) -> float: ...

    def refitted(self, observed: Array, mean: Array, leverage: Array) -> "Noise":
        """With its dispersion estimated, allowing for how far the fit follows each point."""

    def draw(self, mean: Array, random: np.random.Generator) -> Array: ...


@dataclass(frozen=True)
class LogScale:
    """Least squares on logarithms: nearly linear in growth rates, so safe from a poor start."""

    offset: float
    sd: float = 0.25

    def residuals(self, observed: Array, mean: Array) -> tuple[Array, Array]:
        shifted = np.maximum(mean, 0) + self.offset
        return np.log(shifted / (observed + self.offset)) / self.sd, 1 / (shifted * self.sd)


@dataclass(frozen=True)
class Normal:
    dispersion: float = 1.0  # the standard deviation
    estimated: ClassVar[int] = 1

    def residuals(self, observed: Array, mean: Array) -> tuple[Array, Array]:
        return (mean - observed) / self.dispersion, np.full(mean.shape, 1 / self.dispersion)

    def log_likelihood(self, observed: Array, mean: Array) -> float:
        squares = self.residuals(observed, mean)[0] ** 2
        return float(-0.5 * np.sum(squares + np.log(2 * np.pi * self.dispersion**2)))

    def refitted(self, observed: Array, mean: Array, leverage: Array) -> "Normal":
        variance = np.sum((observed - mean) ** 2) / max(np.sum(1 - leverage), 1.0)
        # Data with no noise at all would otherwise have an infinite likelihood.
        return Normal(max(float(np.sqrt(variance)), 1e-4 * float(observed.max()), 1e-12))

    def draw(self, mean: Array, random: np.random.Generator) -> Array:
        return random.normal(mean, self.dispersion)


@dataclass(frozen=True)
class Poisson:
    dispersion: None = None
    estimated: ClassVar[int] = 0

    def residuals(self, observed: Array, mean: Array) -> tuple[Array, Array]:
        mean = np.maximum(mean, 0) + LEAST_MEAN
        deviance = 2 * (xlogy(observed, observed / mean) - (observed - mean))
        return _deviance_residuals(observed, mean, deviance, mean)

    def log_likelihood(self, observed: Array, mean: Array) -> float:
        mean = np.maximum(mean, 0) + LEAST_MEAN
        return float(np.sum(xlogy(observed, mean) - mean - gammaln(observed + 1)))

    def refitted(self, observed: Array, mean: Array, leverage: Array) -> "Poisson":
        return self

    def draw(self, mean: Array, random: np.random.Generator) -> Array:
        return random.poisson(np.maximum(mean, 0)).astype(float)


@dataclass(frozen=True, eq=False)
class NegativeBinomial:
    """Variance = mean + mean² / size, where size = dispersion × level^power.

    `levels` are first-fit means over their geometric mean. Real counts are relatively noisier in
    troughs than at peaks, and with one size for all, the troughs would blur the peaks.
    """

    dispersion: float = 10.0
    power: float = 0.0
    levels: Array | float = 1.0
    estimated: ClassVar[int] = 2

    @property
    def size(self) -> Array | float:
        return self.dispersion * self.levels**self.power

    def residuals(self, observed: Array, mean: Array) -> tuple[Array, Array]:
        size, mean = self.size, np.maximum(mean, 0) + LEAST_MEAN
        excess = (observed + size) * np.log1p((observed - mean) / (mean + size))
        deviance = 2 * (xlogy(observed, observed / mean) - excess)
        return _deviance_residuals(observed, mean, deviance, mean + mean**2 / size)

    def log_likelihood(self, observed: Array, mean: Array) -> float:
        size, mean = self.size, np.maximum(mean, 0) + LEAST_MEAN
        ways = gammaln(observed + size) - gammaln(size) - gammaln(observed + 1)
        chances = xlogy(observed, mean / (mean + size)) - size * np.log1p(mean / size)
        return float(np.sum(ways + chances))

    def refitted(self, observed: Array, mean: Array, leverage: Array) -> "NegativeBinomial":
        logs = np.log1p(np.maximum(mean, 0))
        # Set once, from the first fit. Levels that followed each refit could chase it for ever.
        levels = self.levels if np.ndim(self.levels) else np.exp(logs - logs.mean())

        def noise_at(point: Array) -> NegativeBinomial:
            return NegativeBinomial(float(np.exp(point[0])), float(point[1]), levels)

        def cost(point: Array) -> float:
            # The Cox-Reid adjustment. Without it, many knots make the noise look too small.
            noise = noise_at(point)
            adjustment = 0.5 * np.sum(leverage * np.log1p(np.maximum(mean, 0) / noise.size))
            return -noise.log_likelihood(observed, mean) - adjustment

        start, bounds = [np.log(10.0), 0.3], [np.log(_SIZES), (0.0, 1.0)]
        found = minimize(cost, start, method="L-BFGS-B", bounds=bounds, options={"eps": 1e-4})
        return noise_at(found.x)

    def draw(self, mean: Array, random: np.random.Generator) -> Array:
        rates = random.gamma(self.size, np.maximum(mean, 0) / self.size)
        return random.poisson(rates).astype(float)


def noise_for(loss: str, kind: str) -> Noise:
    """A rate is no count, so its errors are normal whatever the loss."""
    if loss == "least-squares" or kind == "rate":
        return Normal()
    return Poisson() if loss == "poisson" else NegativeBinomial()


def _deviance_residuals(
    observed: Array, mean: Array, deviance: Array, variance: Array
) -> tuple[Array, Array]:
    pearson = (mean - observed) / np.sqrt(variance)
    # Near a perfect fit the deviance is lost to rounding, and equals the Pearson residual's square.
    close = np.abs(mean - observed) < 1e-5 * mean
    residuals = np.where(close, pearson, np.sign(pearson) * np.sqrt(np.abs(deviance)))
    ratio = np.divide(pearson, residuals, out=np.ones_like(pearson), where=residuals != 0)
    return residuals, ratio / np.sqrt(variance)
