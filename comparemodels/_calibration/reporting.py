"""Reported = scale × modelled. The scale is known, or fitted, and then it may drift."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .free import FreeParameter
from .knots import PIN_SD, evenly_spaced, smoothing
from .settings import FITTED, FitSettings
from .stream import Stream

Array = NDArray[np.float64]

# Of the random walk between knots: on the first target's scale, and on the others'.
DRIFT_SD = (0.3, 0.5)
_FRACTION = {"start": 0.25, "weak_sd": 3.0, "bounds": (0.0, 1.0), "log": False}


@dataclass(frozen=True, eq=False)
class Reporting:
    """Its part of x is the `level`'s, and then the knots of the drift, which add to that."""

    known: float = 1.0
    level: FreeParameter | None = None
    basis: Array = field(default_factory=lambda: np.zeros((1, 0)))  # (row, part of x)
    penalty: Array = field(default_factory=lambda: np.zeros((0, 0)))  # the drift's prior

    @classmethod
    def of(
        cls, stream: Stream, is_first: bool, days: Array, settings: FitSettings, anchored: bool
    ) -> "Reporting":
        """`days` are those of the stream's rows. `anchored` says that there are surveys."""
        usual = 1.0 if settings.protocol == "published" or settings.as_written else FITTED
        if (given := settings.scales.get(stream.name, usual)) != FITTED:
            return cls(float(given))
        name = f"scale of {stream.name}"
        counts_people = stream.kind in ("count", "total") and (is_first or stream.name == "deaths")
        if counts_people and not settings.format_1:
            level = FreeParameter(name, **_FRACTION)  # type: ignore[arg-type]
        else:
            level = FreeParameter(name, 1.0, 1.5 if is_first else 3.0)
        # With constant transmission and no survey, the first target is all that fixes the curve.
        first_drifts = level.bounds is not None and (anchored or settings.protocol == "shared")
        drifts = (first_drifts or not is_first) and not settings.as_written
        if not (drifts and 0 < settings.drift_days < days[-1] - days[0]):
            return cls(1.0, level, np.ones((len(days), 1)), np.zeros((0, 1)))
        knots = evenly_spaced(days[0], days[-1], settings.drift_days)
        hats = [np.interp(days, knots, unit) for unit in np.eye(len(knots))]
        walk = smoothing(knots, settings.drift_days, DRIFT_SD[not is_first], 1.0)
        walk = np.vstack([walk, np.full(len(knots), 1 / (len(knots) * PIN_SD))])
        basis = np.column_stack([np.ones(len(days)), *hats])
        return cls(1.0, level, basis, np.pad(walk, ((0, 0), (1, 0))))

    def scale(self, x: Array) -> Array:
        """From its part of x (..., part) to (..., row), or to (..., 1) if it is known."""
        if self.level is None:
            return np.full((*x.shape[:-1], 1), self.known)
        return self.level.value(x @ self.basis.T)
