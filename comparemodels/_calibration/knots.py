"""Piecewise-linear log transmission, with an AR(1) prior, which `shared` gives every model."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._models import SEED

Array = NDArray[np.float64]

MOST_KNOTS = 250
# Log transmission and each drift are pinned to a mean of 0. That leaves the level to a parameter,
# which is then the geometric mean over the window.
PIN_SD = 0.02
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


class Remembered:
    """A batched function of a model's parameters. Most of a batch differs only in its knots, and
    a step of a fit asks again for what its Jacobian has had, so answers are kept."""

    def __init__(self, function: Callable[[Mapping[str, Any]], Any]) -> None:
        self._function = function
        self._known: dict[bytes, Any] = {}

    def __call__(self, parameters: Mapping[str, Any]) -> Array:
        names = [name for name in parameters if name != SEED]
        columns = np.broadcast_arrays(np.zeros(1), *(parameters[name] for name in names))
        rows = np.column_stack(columns)
        keys = [row.tobytes() for row in rows]
        if any(key not in self._known for key in keys):
            if len(self._known) > _MOST_REMEMBERED:
                self._known.clear()
            distinct = dict(zip(keys, rows, strict=True))
            values = dict(zip(names, np.array([*distinct.values()]).T[1:], strict=True))
            with np.errstate(all="ignore"):
                found = np.broadcast_to(self._function(values), len(distinct))
            self._known.update(zip(distinct, found, strict=True))
        return np.array([self._known[key] for key in keys])
