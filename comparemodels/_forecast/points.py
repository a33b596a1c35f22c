"""Forecasters that have a point forecast from every week, and size its intervals by their errors.

The models and the trend are such. Their points are made beforehand, each from its own week's data.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .asking import NoForecastError
from .blending import blended
from .forecaster import Forecaster, History
from .forecasts import WEEK, on_dates
from .intervals import ERRORS_KEPT, quantiles_around

# The first forecasts are never issued. Their errors size the intervals of those that are.
PRACTICE_FROM_WEEK = 5


def practice_weeks(origins: np.ndarray, first_week: np.datetime64, reach: int) -> np.ndarray:
    """The origins, and every earlier week whose forecast helps to size their intervals."""
    back = np.arange(ERRORS_KEPT + reach) * WEEK
    weeks = np.unique(origins[:, None] - back)
    return weeks[(weeks >= first_week + (PRACTICE_FROM_WEEK - 1) * WEEK) | np.isin(weeks, origins)]


@dataclass(eq=False)
class PointForecaster(Forecaster):
    weeks: np.ndarray
    points: Mapping[str, np.ndarray]  # by target: [future, horizon, week]
    failures: Mapping[np.datetime64, str] = field(default_factory=dict)

    def forecast(self, history: History) -> np.ndarray:
        """Only the points that were made by the origin are looked up."""
        values, origin = history.values, np.datetime64(history.origin)
        weeks = origin - np.arange(len(values))[::-1] * WEEK
        earlier = on_dates(self.weeks, self.points[history.target], weeks).swapaxes(1, 2)
        if np.isnan(earlier[:, -1]).any():
            raise NoForecastError(self.failures.get(origin, ""))
        points = blended(earlier, values, history.kind)
        return quantiles_around(points, values, history.kind, history.levels)[history.horizons - 1]
