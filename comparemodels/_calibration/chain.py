"""The smoothed chain of ramps that every model gets on its transmission."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._models import TRANSMISSION, Model, reproduction_number

Array = NDArray[np.float64]

MOST_KNOTS = 250
_WEEK = 7.0
_GROWTH = 0.01
_MOST_REMEMBERED = 1000


def evenly_spaced(first: float, last: float, spacing: float) -> Array:
    count = min(max(round((last - first) / spacing), 1), MOST_KNOTS - 1)
    # Whole days, so that the solver's steps are not cut into slivers beside the observations.
    return np.unique(np.round(np.linspace(first, last, count + 1)))


def smoothing(knots: Array, unit_days: float, sd: float, autocorrelation: float) -> Array:
    """The penalty of an autoregression about the knots' own mean. Its figures are per unit."""
    if not len(knots):
        return np.zeros((0, 0))
    steps = np.diff(knots) / unit_days
    carried = autocorrelation**steps
    spread = steps if autocorrelation == 1 else (1 - carried**2) / (1 - autocorrelation**2)
    centred = np.eye(len(knots)) - 1 / len(knots)
    return (centred[1:] - carried[:, None] * centred[:-1]) / (sd * np.sqrt(spread))[:, None]


class Generations:
    """Turns knots into a multiplier on transmission.

    A knot is the log of R0 at that time. A change in a parameter then leaves the epidemic near
    the data, which spares the minimiser a narrow, curved valley. `on_growth` divides it by the
    generation time in weeks, which makes it close to the weekly growth rate.
    """

    def __init__(self, model: Model, on_growth: bool = False) -> None:
        self.model, self.on_growth = model, on_growth
        formulas = [flow.rate for flow in model.flows] + [f.delay for f in model.flows if f.delay]
        formulas += [*model.initial.values(), *model.disease_free.values()]
        self._relevant = {TRANSMISSION}.union(*map(model.names_behind, formulas))
        self._known: dict[tuple[bytes, float], float] = {}

    def measure(self, parameters: Mapping[str, Any]) -> tuple[Array, Array]:
        """Log R0 and the generation time in weeks, each with the shape (sample, 1)."""
        now, discounted = (self._log_r0(parameters, growth) for growth in (0.0, _GROWTH))
        return now, np.clip((now - discounted) / _GROWTH, 0.5, 100) / _WEEK

    def log_multiplier(self, parameters: Mapping[str, Any], knots: Array) -> Array:
        log_r = knots * self.measure(parameters)[1] if self.on_growth else knots
        return (log_r - self._log_r0(parameters, 0.0)).reshape(knots.shape)

    def _log_r0(self, parameters: Mapping[str, Any], growth: float) -> Array:
        """0 where R0 is undefined. Most of a batch differs only in its knots, so sets are kept."""
        names = [name for name in parameters if name in self._relevant]
        rows = np.column_stack([parameters[name] for name in names]) if names else np.empty((1, 0))
        keys = [(row.tobytes(), growth) for row in rows]
        if any(key not in self._known for key in keys):
            if len(self._known) > _MOST_REMEMBERED:
                self._known.clear()
            distinct = dict(zip(keys, rows, strict=True))
            values = dict(zip(names, np.array([*distinct.values()]).T, strict=True))
            with np.errstate(all="ignore"):
                logs = np.log(reproduction_number(self.model, values, growth))
            self._known.update(zip(distinct, np.where(np.isfinite(logs), logs, 0.0), strict=True))
        return np.array([[self._known[key]] for key in keys])
