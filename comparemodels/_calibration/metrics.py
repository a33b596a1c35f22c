"""Measures of fit. Each skips missing pairs, and is NaN where it has no meaning."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def _pairs(observed: ArrayLike, predicted: ArrayLike) -> tuple[Array, Array]:
    data, model = np.asarray(observed, dtype=float), np.asarray(predicted, dtype=float)
    known = np.isfinite(data) & np.isfinite(model)
    return data[known], model[known]


def _ratio(top: float, bottom: float) -> float:
    return float(top / bottom) if bottom > 0 else math.nan


def r2(observed: ArrayLike, predicted: ArrayLike) -> float:
    data, model = _pairs(observed, predicted)
    if not data.size or not np.ptp(data):
        return math.nan
    return 1 - _ratio(np.sum((data - model) ** 2), np.sum((data - data.mean()) ** 2))


def rmse(observed: ArrayLike, predicted: ArrayLike) -> float:
    data, model = _pairs(observed, predicted)
    return math.sqrt(_ratio(np.sum((data - model) ** 2), data.size))


def nrmse(observed: ArrayLike, predicted: ArrayLike) -> float:
    """RMSE as a share of the observations' range."""
    data, model = _pairs(observed, predicted)
    return _ratio(rmse(data, model), np.ptp(data) if data.size else 0.0)


def hh(observed: ArrayLike, predicted: ArrayLike) -> float:
    """The Hanna-Heinold index as Ogana et al. (2025) report it: with no square root."""
    data, model = _pairs(observed, predicted)
    return _ratio(np.sum((model - data) ** 2), np.sum(model * data))


METRICS: dict[str, Callable[[ArrayLike, ArrayLike], float]] = {
    "r2": r2,
    "rmse": rmse,
    "nrmse": nrmse,
    "hh": hh,
}
