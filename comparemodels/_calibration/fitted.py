"""A fitted model: what every estimator gives, and all that is built on a fit reads."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._models import Event, Model

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Draws:
    """Equally likely epidemics: `solve(fit.model, days, parameters, events=events)` runs them."""

    parameters: Mapping[str, Array]  # (draw,)
    events: Sequence[Event]  # in place of the model's; their sizes are numbers, or (draw, ...)
    scales: Mapping[str, Array]  # (draw, day), as in `Fit`
    lags: Mapping[str, Array]  # (draw,)
    exact: bool  # from the posterior; otherwise approximate, and to be labelled so
    # Each single number that was estimated, and each quantity, by its name in results: (draw,).
    values: Mapping[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return max(len(each) for each in (*self.parameters.values(), *self.values.values()))


@dataclass(frozen=True, eq=False)
class Fit:
    """Solving `model` repeats the fit: it has the fitted values, start, population and events.

    `Fit(model)` stands for a model at its given values, fitted to nothing.
    """

    model: Model
    location: str = ""
    days: int = 0  # from the model's day 0 to the end of the data
    converged: bool = True
    # Reported over the model's output, by target, for each of those days. The last one holds on.
    scales: Mapping[str, Array] = field(default_factory=dict)
    lags: Mapping[str, float] = field(default_factory=dict)  # mean reporting lags, in days
    unidentified: Sequence[str] = ()  # of the model's fitted parameters
    # Sentences that must travel with every answer, such as that no survey fixes the share infected.
    caveats: Sequence[str] = ()
    draws: Draws | None = None
    # What a result holds about it, by variable. Empty once it has been saved and read again.
    summary: Mapping[str, Any] = field(default_factory=dict)

    @property
    def fitted(self) -> bool:
        return self.days > 0

    @property
    def last_date(self) -> dt.date | None:
        """Of the data. None if nothing was fitted, or if time is a plain number."""
        start = self.model.start
        return start + dt.timedelta(self.days - 1) if start and self.fitted else None
