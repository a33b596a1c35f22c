"""A fitted model: what every estimator gives, and all that is built on a fit reads."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._models import Chain, Event, Follow, Model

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

    def __getitem__(self, rows: slice | NDArray[np.intp]) -> "Draws":
        by_draw = {
            key: {name: each[rows] for name, each in getattr(self, key).items()}
            for key in ("parameters", "scales", "lags", "values")
        }
        return replace(self, events=[_of_samples(e, rows) for e in self.events], **by_draw)  # type: ignore[arg-type]


def _of_samples(event: Event, rows: slice | NDArray[np.intp]) -> Event:
    """An event of a batch, for some of its samples."""
    if isinstance(event, Follow):
        return event
    if isinstance(event, Chain):
        batched = np.ndim(event.log_values) == 2 and len(event.log_values) > 1
        return replace(event, log_values=event.log_values[rows]) if batched else event

    def taken(size: Any) -> Any:
        if isinstance(size, Mapping):
            return {name: taken(each) for name, each in size.items()}
        return size[rows] if isinstance(size, np.ndarray) and size.size > 1 else size

    return replace(event, **taken(vars(event)))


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
    conflicts: Sequence[str] = ()  # where it is impossible, or at odds with a prior or a survey

    @property
    def fitted(self) -> bool:
        return self.days > 0

    def thinned(self, most: int) -> "Fit":
        """With at most so many draws, evenly spaced."""
        if self.draws is None or len(self.draws) <= most:
            return self
        rows = np.arange(most) * len(self.draws) // max(most, 1)
        return replace(self, draws=self.draws[rows] if most else None)

    @property
    def last_date(self) -> dt.date | None:
        """Of the data. None if nothing was fitted, or if time is a plain number."""
        start = self.model.start
        return start + dt.timedelta(self.days - 1) if start and self.fitted else None
