"""Prior distributions, as users write them: `lognormal(1.6, 0.1)`."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .errors import suggest

Z_95 = 1.959964
ARGUMENTS = {
    "normal": ("mean", "sd"),
    "lognormal": ("meanlog", "sdlog"),
    "gamma": ("shape", "rate"),
    "exponential": ("rate",),
    "beta": ("a", "b"),
    "cauchy": ("centre", "scale"),
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "interval": ("low", "high"),
    "none": (),
}
_POSITIVE = ("sd", "sdlog", "shape", "rate", "a", "b", "scale")
_LEAST_MASS = 1e-9
_WALL = 0.002  # of a uniform's width: how far past an end costs as much as one standard deviation


@dataclass(frozen=True)
class Prior:
    """A distribution, cut to `low` and `high` and normalised there. `none` is flat."""

    family: str
    arguments: tuple[float, ...] = ()
    low: float = -math.inf
    high: float = math.inf

    def __str__(self) -> str:
        numbers = ", ".join(f"{number:.4g}" for number in self.arguments)
        return f"{self.family}({numbers})" if numbers else self.family

    @property
    def proper(self) -> bool:
        return self.family != "none" or math.isfinite(self.high - self.low)

    @property
    def is_flat(self) -> bool:
        return self.family in ("none", "uniform", "loguniform")

    def cut(self, low: float, high: float) -> "Prior":
        """Raises ValueError if it has no mass there."""
        within = replace(self, low=max(low, self.low), high=min(high, self.high))
        if not (within.low < within.high and within._mass > _LEAST_MASS):
            raise ValueError(f"{self} has no mass between {low:g} and {high:g}.")
        return within

    def log_density(self, value: Any) -> Any:
        inside = (value >= self.low) & (value <= self.high)
        with np.errstate(all="ignore"):
            return np.where(inside, self._log_kernel(value) + self._log_constant, -np.inf)

    def quantile(self, share: Any) -> Any:
        if self.family == "none":
            return self.low + share * (self.high - self.low)
        return self._scipy.ppf(self._scipy.cdf(self.low) + share * self._mass)

    def residual(self, value: Any) -> Any:
        """Its square is the prior's deviance, on the scale where the prior is nearest to normal."""
        family, (a, b) = self._plain
        match family:
            case "normal":
                return (value - a) / b
            case "lognormal":
                return (np.log(value) - a) / b
            case "exponential":
                return np.sqrt(2 * a * value)
            case "cauchy":
                centre, half = a, np.log1p(((value - a) / b) ** 2)
            case "gamma":
                centre, half = a / b, b * value - a - a * np.log(value * b / a)
            case "beta":
                centre = a / (a + b)
                half = a * np.log(centre / value) + b * np.log((1 - centre) / (1 - value))
            case _:
                past = value - np.clip(value, self.low, self.high)
                return past / (_WALL * (self.high - self.low))
        return np.sign(value - centre) * np.sqrt(2 * np.maximum(half, 0))

    @cached_property
    def _plain(self) -> tuple[str, tuple[float, float]]:
        """A published interval is lognormal, or normal if it reaches 0."""
        a, b = (*self.arguments, 0.0, 0.0)[:2]
        if self.family != "interval":
            return self.family, (a, b)
        family, a, b = ("lognormal", math.log(a), math.log(b)) if a > 0 else ("normal", a, b)
        return family, ((a + b) / 2, (b - a) / (2 * Z_95))

    def _log_kernel(self, value: Any) -> Any:
        """SciPy's own log densities cost more than a batch of solves."""
        family, (a, b) = self._plain
        match family:
            case "normal":
                return -0.5 * ((value - a) / b) ** 2
            case "lognormal":
                return -0.5 * ((np.log(value) - a) / b) ** 2 - np.log(value)
            case "gamma":
                return (a - 1) * np.log(value) - b * value
            case "exponential":
                return -a * value
            case "beta":
                return (a - 1) * np.log(value) + (b - 1) * np.log1p(-value)
            case "cauchy":
                return -np.log1p(((value - a) / b) ** 2)
            case "loguniform":
                return -np.log(value)
        return np.zeros(np.shape(value))

    @cached_property
    def _log_constant(self) -> float:
        if self.family == "none":
            return -math.log(self.high - self.low) if self.proper else 0.0
        point = self._scipy.median() if self.family != "beta" else 0.5
        return float(self._scipy.logpdf(point) - self._log_kernel(point) - math.log(self._mass))

    @cached_property
    def _mass(self) -> float:
        if self.family == "none":
            return 1.0
        return float(self._scipy.cdf(self.high) - self._scipy.cdf(self.low))

    @cached_property
    def _scipy(self) -> Any:
        from scipy import stats  # slow to import, and a model file only needs its priors parsed

        family, (a, b) = self._plain
        return {
            "normal": lambda: stats.norm(a, b),
            "lognormal": lambda: stats.lognorm(b, scale=math.exp(a)),
            "gamma": lambda: stats.gamma(a, scale=1 / b),
            "exponential": lambda: stats.expon(scale=1 / a),
            "beta": lambda: stats.beta(a, b),
            "cauchy": lambda: stats.cauchy(a, b),
            "uniform": lambda: stats.uniform(a, b - a),
            "loguniform": lambda: stats.loguniform(a, b),
        }[family]()

    def __reduce__(self) -> tuple[Any, ...]:
        # Equal priors give equal bytes, whatever has been cached on them.
        return Prior, (self.family, self.arguments, self.low, self.high)


def parse_prior(text: str) -> Prior:
    """Raises ValueError with the cause. The caller adds the file and the place."""
    found = re.fullmatch(r"\s*([\w-]+)\s*(?:\((.*)\))?\s*", str(text).replace("−", "-"))
    if not found:
        raise ValueError(f"'{str(text)[:60]}' is not a distribution. Write one as normal(2, 1).")
    family = found[1].lower().replace("-", "")
    if family not in ARGUMENTS:
        raise ValueError(f"unknown distribution '{found[1][:60]}'. {suggest(family, ARGUMENTS)}")
    names = ARGUMENTS[family]
    form = f"{family}({', '.join(names)})" if names else family
    try:
        numbers = tuple(map(float, found[2].split(","))) if (found[2] or "").strip() else ()
        given = dict(zip(names, numbers, strict=True))
    except ValueError:
        raise ValueError(f"write {form}, with plain numbers.") from None
    for name, number in given.items():
        if not abs(number) < (700 if name == "meanlog" else 1e100):
            raise ValueError(f"in {form}, {name} cannot be {number:g}.")
        if number < 1e-100 and (name in _POSITIVE or family == "loguniform"):
            raise ValueError(f"in {form}, {name} must be above 0, not {number:g}.")
    if "low" in given and given["low"] >= given["high"]:
        raise ValueError(f"in {form}, low must be below high.")
    if family in ("uniform", "loguniform"):
        return Prior(family, numbers, *numbers)
    if family == "beta":
        return Prior(family, numbers, 0.0, 1.0)
    positive = Prior(family, numbers)._plain[0] in ("lognormal", "gamma", "exponential")
    return Prior(family, numbers, 0.0 if positive else -math.inf)
