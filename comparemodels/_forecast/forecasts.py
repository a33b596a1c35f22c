"""What a set of forecasts is, whoever made it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

LEVELS = np.array([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99])
HORIZONS = np.arange(1, 5)
WEEK = np.timedelta64(7, "D")

ENSEMBLE, BASELINE, TREND = "ensemble", "baseline", "trend"
POOLED, COMBINED = "pooled", "combined"
REFERENCES = (BASELINE, TREND)
ADDED = (ENSEMBLE, POOLED, COMBINED, *REFERENCES)


@dataclass(frozen=True)
class Forecasts:
    """Quantile forecasts for one location, with what happened. NaN marks what is absent."""

    location: str
    models: tuple[str, ...]
    kinds: dict[str, str]  # target -> "count", "rate" or "level"
    origins: np.ndarray
    horizons: np.ndarray
    levels: np.ndarray
    quantiles: np.ndarray  # [model, target, origin, horizon, level]
    ends: np.ndarray  # [origin, horizon]: the last day of the week that is forecast
    weeks: np.ndarray  # the last day of each observed week
    observed: np.ndarray  # [target, week]
    failures: np.ndarray  # [model, origin]: why the fit failed, or ""


def added_among(models: Sequence[str]) -> list[str]:
    """A model or a team may be called `pooled` or `combined` too. Ours come together."""
    both = POOLED in models and COMBINED in models
    return [name for name in ADDED if name in models and (both or name not in (POOLED, COMBINED))]


def leading_forecast(models: Sequence[str]) -> str:
    """The one to show first: as a rule, the most skilful."""
    means = [name for name in added_among(models) if name not in REFERENCES]
    return [*means[-1:], *models][0]


def resolution(kind: str) -> float:
    """The smallest step worth telling from zero: added before a logarithm or root is taken."""
    return 0.001 if kind == "rate" else 1.0


def possible(values: np.ndarray, kind: str) -> np.ndarray:
    return np.clip(values, 0.0, 1.0 if kind == "rate" else None)


def on_dates(dates: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """`values[..., date]` at the wanted dates, and NaN at those that the sorted `dates` lack."""
    if not len(dates):
        return np.full(values.shape[:-1] + wanted.shape, np.nan)
    index = np.minimum(np.searchsorted(dates, wanted), len(dates) - 1)
    return np.where(dates[index] == wanted, values[..., index], np.nan)
