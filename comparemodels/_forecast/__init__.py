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
from .method import METHOD, REFERENCES_METHOD
from .projection import Forecaster
from .quantiles import practice_weeks, reference_quantiles
from .rolling import FIRST_ORIGIN_WEEKS, forecast_locations

__all__ = [
    "ADDED",
    "BASELINE",
    "ENSEMBLE",
    "FIRST_ORIGIN_WEEKS",
    "LEVELS",
    "METHOD",
    "REFERENCES",
    "REFERENCES_METHOD",
    "TREND",
    "WEEK",
    "Forecaster",
    "Forecasts",
    "forecast_locations",
    "known_at",
    "on_dates",
    "practice_weeks",
    "reference_quantiles",
    "resolution",
]
