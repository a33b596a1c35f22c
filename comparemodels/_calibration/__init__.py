"""One probability model for any model and any series: streams, a problem, an estimator, a fit."""

from .estimator import Estimates, Estimator, fit_of
from .evidence import Evidence
from .fitted import Draws, Fit
from .least_squares import LeastSquares
from .metrics import METRICS, hh, nrmse, r2, rmse
from .minimise import Minimum, minimise
from .optimum import Optimum
from .problem import Problem
from .search import FitError, optimise
from .settings import FitSettings
from .stream import Observer, Stream, reported_late, variable_for
from .study import Study, load_study, study_of

__all__ = [
    "METRICS",
    "Draws",
    "Estimates",
    "Estimator",
    "Evidence",
    "Fit",
    "FitError",
    "FitSettings",
    "LeastSquares",
    "Minimum",
    "Observer",
    "Optimum",
    "Problem",
    "Stream",
    "Study",
    "fit_of",
    "hh",
    "load_study",
    "minimise",
    "nrmse",
    "optimise",
    "r2",
    "reported_late",
    "rmse",
    "study_of",
    "variable_for",
]
