"""How one parameter is spread over its range."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import stats

Shape = Literal["uniform", "log-uniform", "triangular", "truncated-normal"]


@dataclass(frozen=True, eq=False)
class Drawn:
    """As a fit's draws have it. Its range holds the central 95% of them."""

    values: np.ndarray

    @property
    def low(self) -> float:
        return float(self.quantile(np.array(0.025)))

    @property
    def high(self) -> float:
        return float(self.quantile(np.array(0.975)))

    def quantile(self, share: np.ndarray) -> np.ndarray:
        return np.quantile(self.values, share)

    def __str__(self) -> str:
        return "the fit's draws"


@dataclass(frozen=True)
class Distribution:
    """Raises ValueError, with a cause that a user can act on, if the numbers do not fit."""

    low: float
    high: float
    shape: Shape = "uniform"
    mode: float | None = None
    mean: float | None = None
    sd: float | None = None

    def __post_init__(self) -> None:
        written = f"[{self.low:g}, {self.high:g}]"
        if self.low == self.high:
            raise ValueError(f"the range {written} is empty. Widen it, or move it to [fixed].")
        if self.low > self.high:
            raise ValueError(f"the range {written} is reversed. Put the lower end first.")
        if not np.isfinite(self.high - self.low):
            raise ValueError(f"the range {written} is too wide to sample.")
        if self.shape == "log-uniform" and self.low <= 0:
            raise ValueError(f"a log-uniform range must lie above 0, and {written} does not.")
        needed = {"triangular": ("mode",), "truncated-normal": ("mean", "sd")}.get(self.shape, ())
        for key in ("mode", "mean", "sd"):
            if (getattr(self, key) is not None) != (key in needed):
                verb = "needs" if key in needed else "takes no"
                raise ValueError(f"a {self.shape} distribution {verb} '{key}'.")
        for key, centre in (("mode", self.mode), ("mean", self.mean)):
            if centre is not None and not self.low <= centre <= self.high:
                raise ValueError(f"the {key} {centre:g} lies outside the range {written}.")
        if self.sd is not None and self.sd <= 0:
            raise ValueError(f"sd must be above 0, not {self.sd:g}.")

    def quantile(self, share: np.ndarray) -> np.ndarray:
        low, high, width = self.low, self.high, self.high - self.low
        if self.shape == "log-uniform":
            values = np.exp(np.log(low) + share * (np.log(high) - np.log(low)))
        elif self.mode is not None:
            values = stats.triang.ppf(share, (self.mode - low) / width, low, width)
        elif self.mean is not None and self.sd is not None:
            ends = (low - self.mean) / self.sd, (high - self.mean) / self.sd
            values = stats.truncnorm.ppf(share, *ends, self.mean, self.sd)
        else:
            values = low + share * width
        # Rounding must not carry a fraction past 1.
        return np.clip(values, low, high)

    def __str__(self) -> str:
        if self.mode is not None:
            return f"{self.shape}, mode {self.mode:.4g}"
        if self.mean is not None:
            return f"{self.shape}, mean {self.mean:.4g}, sd {self.sd:.4g}"
        return self.shape
