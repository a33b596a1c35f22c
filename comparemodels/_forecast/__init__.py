"""Quantile forecasts from rolling origins, by the models, their ensemble and two references."""

from .forecasts import (
    ADDED,
    BASELINE,
    ENSEMBLE,
    LEVELS,
    REFERENCES,
    TREND,
    WEEK,
    Forecasts,
    on_dates,
    resolution,
)
from .history import known_at
from .quantiles import practice_weeks, reference_quantiles

__all__ = [
    "ADDED",
    "BASELINE",
    "ENSEMBLE",
    "LEVELS",
    "REFERENCES",
    "TREND",
    "WEEK",
    "Forecasts",
    "known_at",
    "on_dates",
    "practice_weeks",
    "reference_quantiles",
    "resolution",
]
