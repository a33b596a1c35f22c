"""The smoothed chain of ramps that every model gets on its transmission."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._models import SEED, Model, reproduction_number

Array = NDArray[np.float64]

MOST_KNOTS = 250
_WEEK = 7.0
_GROWTH = 0.01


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
        self._last: tuple[bytes, tuple[Array, Array]] | None = None

    def measure(self, parameters: Mapping[str, Any]) -> tuple[Array, Array]:
        """Log R0 and the generation time in weeks, each with the shape (sample, 1)."""
        values = {name: np.atleast_1d(value) for name, value in parameters.items() if name != SEED}
        key = b"".join(value.tobytes() for value in values.values())
        if self._last is None or self._last[0] != key:
            samples = max(map(len, values.values()), default=1)
            twice = {name: np.tile(value, 2) for name, value in values.items()}
            with np.errstate(all="ignore"):
                numbers = reproduction_number(self.model, twice, np.repeat([0, _GROWTH], samples))
                now, discounted = np.log(numbers).reshape(2, samples, 1)
                weeks = np.clip((now - discounted) / _GROWTH, 0.5, 100) / _WEEK
            usable = np.isfinite(now + discounted)
            self._last = key, (np.where(usable, now, 0.0), np.where(usable, weeks, 1.0))
        return self._last[1]

    def log_multiplier(self, parameters: Mapping[str, Any], knots: Array) -> Array:
        log_r0, weeks = self.measure(parameters)
        return (knots * (weeks if self.on_growth else 1.0) - log_r0).reshape(knots.shape)
