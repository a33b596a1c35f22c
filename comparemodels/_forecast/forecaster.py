"""The contract of every forecaster: a history in, quantiles out."""

import datetime as dt
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._data import Observations
from .._execution import task_seed
from .pool import Panel


@dataclass(frozen=True, eq=False)
class History:
    """What was known at one origin, and what is to be forecast from it.

    Attributes:
        location: The place to forecast.
        target: The column to forecast, such as "cases".
        population: None if the data do not give it.
        horizons: The weeks ahead: 1 is the week after the origin.
        levels: The quantile levels, rising.
    """

    location: str
    target: str
    population: float | None
    horizons: np.ndarray
    levels: np.ndarray
    _seed: int = field(repr=False)
    _known: Observations = field(repr=False)
    _panel: Panel | None = field(default=None, repr=False)

    @property
    def origin(self) -> dt.date:
        """The last day of the last week."""
        return self._known.end[-1].item()

    @property
    def kind(self) -> str:
        """One of "count", "level" and "rate"."""
        return self._known.kinds[self.target]

    @property
    def seed(self) -> int:
        """For random numbers. It follows from the run's seed, the place, the target and the day."""
        return task_seed(self._seed, self.location, self.target, self.origin)

    @cached_property
    def values(self) -> np.ndarray:
        """The target in each week, oldest first. NaN is missing, and the last weeks may be."""
        return self._known.values[self.target].copy()

    @cached_property
    def data(self) -> pd.DataFrame:
        """Every target of this location: a column for each, and a row for each week's last day."""
        return pd.DataFrame(self._known.values, _dated(self._known.end), copy=True)

    @cached_property
    def others(self) -> pd.DataFrame:
        """The target in the file's other locations, as published: a column for each."""
        if (panel := self._panel) is None:
            return pd.DataFrame(index=_dated(self._known.end))
        values = panel.values[panel.targets.index(self.target)]
        frame = pd.DataFrame(values.T, _dated(panel.weeks), panel.locations, copy=True)
        return frame.drop(columns=self.location, errors="ignore")


class Forecaster(ABC):
    """A way to forecast. Subclass it, and give it to `backtest` or `forecast` as `forecasters`.

    Attributes:
        name: What tables and files call it. By default, the name of the class.
        fingerprint: With any text here, a stopped run keeps this forecaster's work, for as long as
            that text, its attributes and its code are unchanged. Change the text whenever anything
            else that it depends on changes. Without one, its work is always done afresh.
    """

    name: str = ""
    fingerprint: str | None = None

    @abstractmethod
    def forecast(self, history: History) -> ArrayLike:
        """Quantiles, in a row for each of `history.horizons` and a column for each level."""


def _dated(weeks: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(weeks.astype("datetime64[s]"), name="week_end")
