"""One harness that fits any model to any series."""

from .fitting import Fit, FitError, fit
from .metrics import METRICS, hh, nrmse, r2, rmse
from .minimise import Minimum, minimise
from .observer import Observer, variable_for
from .problem import Problem
from .settings import FitSettings

__all__ = [
    "METRICS",
    "Fit",
    "FitError",
    "FitSettings",
    "Minimum",
    "Observer",
    "Problem",
    "fit",
    "hh",
    "minimise",
    "nrmse",
    "r2",
    "rmse",
    "variable_for",
]
