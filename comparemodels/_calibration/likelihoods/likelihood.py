"""What every likelihood gives. Squared residuals sum to the deviance, so least squares finds the
maximum of the likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from ..._common.priors import Prior

Array = NDArray[np.float64]
LEAST_MEAN = 1e-6  # keeps the likelihood finite where a model predicts nothing at all


class Residuals(Protocol):
    def residuals(self, observed: Array, mean: Array) -> tuple[Array, Array]:
        """The residuals, and their derivatives with respect to the mean."""


@dataclass(frozen=True)
class Observed:
    """What a likelihood may know of its data."""

    values: Array
    is_share: bool
    trials: Any  # the people of whom each value is a count or a share; None if unknown
    as_written: bool  # the textbook form is wanted


@dataclass(frozen=True)
class Spread:
    """A field of a likelihood that is estimated. Only a sampler uses the default `prior`."""

    name: str
    limits: tuple[float, float]
    prior: Prior
    log: bool = True
    start: float | None = None  # of every search, where the last one may have ended on a plateau


@dataclass(frozen=True, eq=False)
class Likelihood(ABC):
    """The mean has the shape (..., observation), and a spread may have the shape (..., 1)."""

    counts_only: ClassVar[bool] = False  # a share then gets normal errors in its place

    @classmethod
    def of(cls, observed: Observed) -> Self:
        return cls()

    @property
    @abstractmethod
    def words(self) -> str:
        """For the methods text: "Errors in cases were ..."."""

    @abstractmethod
    def log_density(self, observed: Array, mean: Array) -> Array:
        """Of each observation."""

    @abstractmethod
    def residuals(self, observed: Array, mean: Array) -> tuple[Array, Array]:
        """Deviance residuals, and their derivatives with respect to the mean."""

    @abstractmethod
    def draw(self, mean: Array, random: np.random.Generator) -> Array: ...

    def spreads(self, observed: Array) -> list[Spread]:
        return []

    @property
    def dispersion(self) -> Any:
        """The spread that results show."""
        return np.nan

    def impossible(self, observed: Array) -> tuple[NDArray[np.bool_], str]:
        """The observations that it cannot give, and why."""
        return observed < 0, "cannot be negative"

    def around(self, mean: Array) -> Self:
        """With whatever it takes, once, from a first fit."""
        return self

    def refitted(
        self, observed: Array, mean: Array, leverage: Array, priors: Mapping[str, Prior]
    ) -> Self:
        """With its spreads estimated, allowing for how far the fit follows each point."""
        settled = self.around(mean)
        if not (spreads := settled.spreads(observed)):
            return settled
        logs = np.array([spread.log for spread in spreads])

        def at(point: Array) -> Any:
            values = np.where(logs, np.exp(point), point).tolist()
            return replace(settled, **{s.name: v for s, v in zip(spreads, values, strict=True)})

        def cost(point: Array) -> float:
            # The Cox-Reid adjustment. Without it, many knots make the noise look too small.
            errors = at(point)
            adjustment = leverage @ np.log(errors.residuals(mean, mean)[1] + 1e-300)
            beliefs = [prior.residual(getattr(errors, name)) ** 2 for name, prior in priors.items()]
            return float(adjustment - errors.log_density(observed, mean).sum() + sum(beliefs) / 2)

        limits = np.array([_within(each, priors.get(each.name)) for each in spreads])
        start = np.clip([each.start or getattr(settled, each.name) for each in spreads], *limits.T)
        start[logs], limits[logs] = np.log(start[logs]), np.log(limits[logs])
        return at(minimize(cost, start, method="L-BFGS-B", jac="3-point", bounds=limits).x)


def _within(spread: Spread, prior: Prior | None) -> tuple[float, float]:
    low, high = spread.limits
    return (max(low, prior.low), min(high, prior.high)) if prior else (low, high)


def deviance_residuals(
    observed: Array, mean: Array, deviance: Array, variance: Array
) -> tuple[Array, Array]:
    """For a likelihood in the exponential family, whose score is (observed − mean) / variance."""
    pearson = (mean - observed) / np.sqrt(variance)
    # Near a perfect fit the deviance is lost to rounding, and equals the Pearson residual's square.
    close = np.abs(mean - observed) < 1e-5 * mean
    residuals = np.where(close, pearson, np.sign(pearson) * np.sqrt(np.abs(deviance)))
    ratio = np.divide(pearson, residuals, out=np.ones_like(pearson), where=residuals != 0)
    return residuals, ratio / np.sqrt(variance)
