"""One harness that fits any model to any series."""

from .calibrate import Calibration, calibrate
from .fitting import Fit, FitError, fit
from .metrics import METRICS, hh, nrmse, r2, rmse
from .minimise import Minimum, minimise
from .observer import Observer, reported_late, variable_for
from .problem import Problem
from .settings import FitSettings
from .study import Study, load_study, study_of

__all__ = [
    "METRICS",
    "Calibration",
    "Fit",
    "FitError",
    "FitSettings",
    "Minimum",
    "Observer",
    "Problem",
    "Study",
    "calibrate",
    "fit",
    "hh",
    "load_study",
    "minimise",
    "nrmse",
    "r2",
    "reported_late",
    "rmse",
    "study_of",
    "variable_for",
]
