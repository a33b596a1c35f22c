"""Quantile forecasts from rolling origins: by models, by references, and by users' own code."""

from .custom import load_forecasters
from .forecaster import Forecaster, History
from .forecasts import (
    ADDED,
    BASELINE,
    COMBINED,
    ENSEMBLE,
    LEVELS,
    POOLED,
    REFERENCES,
    TREND,
    WEEK,
    Forecasts,
    added_among,
    leading_forecast,
    on_dates,
    resolution,
)
from .history import after_waiting, known_at
from .method import REFERENCES_METHOD, method_of
from .plan import FIRST_ORIGIN_WEEKS, Contest
from .points import practice_weeks
from .pool import Pool
from .projection import Projection
from .recorded import Recorded
from .references import reference_quantiles
from .refitting import WHOLE
from .rolling import forecast_locations

__all__ = [
    "ADDED",
    "BASELINE",
    "COMBINED",
    "ENSEMBLE",
    "FIRST_ORIGIN_WEEKS",
    "LEVELS",
    "POOLED",
    "REFERENCES",
    "REFERENCES_METHOD",
    "TREND",
    "WEEK",
    "WHOLE",
    "Contest",
    "Forecaster",
    "Forecasts",
    "History",
    "Pool",
    "Projection",
    "Recorded",
    "added_among",
    "after_waiting",
    "forecast_locations",
    "known_at",
    "leading_forecast",
    "load_forecasters",
    "method_of",
    "on_dates",
    "practice_weeks",
    "reference_quantiles",
    "resolution",
]
