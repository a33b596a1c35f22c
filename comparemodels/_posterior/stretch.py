"""Making the leading coordinates about normal, each by a smooth rising function of its own.

Data often bound a rate on one side and leave it to its prior on the other. Steps short enough for
that wall would take long to cross the tail.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from .sampler import Array

_SCORES = np.array(
    [-2.0, -1.2, -0.4, 0.4, 1.2, 2.0]
)  # normal scores of the quantiles that it meets
_SHARPNESS = 3.0  # of the turn from one slope to the next
_GRID = np.linspace(-40, 40, 801)


@dataclass(frozen=True, eq=False)
class Stretch:
    """In normal scores it is a broken line with rounded corners. Arrays are by coordinate."""

    centre: Array
    scale: Array
    first_slope: Array
    turns: Array  # (coordinate, corner): the change of slope

    @classmethod
    def fitted(cls, leading: Array) -> "Stretch":
        quantiles = np.quantile(leading, ndtr(_SCORES), axis=0).T
        slopes = np.diff(quantiles) / np.diff(_SCORES)
        scale = slopes.mean(axis=1) + 1e-12
        slopes = np.maximum(slopes / scale[:, None], 0.05)
        # The few draws in a tail make its slope unsure, and most coordinates need no stretch.
        slopes[slopes.max(axis=1) < 1.7 * slopes.min(axis=1)] = 1.0
        return cls(np.median(leading, axis=0), scale, slopes[:, 0], np.diff(slopes))

    def __call__(self, leading: Array) -> tuple[Array, Array, Array]:
        """The stretched values, their slopes, and the derivatives of the slopes' logs."""
        scores = (leading - self.centre) / self.scale
        past = _SHARPNESS * (scores[..., None] - _SCORES[1:-1])
        corners = np.logaddexp(0, past)
        turned = np.exp(past - corners)
        values = (
            self.first_slope * scores + np.vecdot(corners - _AT_CENTRE, self.turns) / _SHARPNESS
        )
        slopes = self.first_slope + np.vecdot(turned, self.turns)
        bending = np.vecdot(turned - turned * turned, self.turns) * _SHARPNESS / self.scale
        return self.centre + self.scale * values, slopes, bending / slopes

    def inverse(self, leading: Array) -> Array:
        grid = self.centre + self.scale * _GRID[:, None]
        found, stretched = leading.copy(), self(grid)[0]
        for column in range(len(self.centre)):
            found[:, column] = np.interp(leading[:, column], stretched[:, column], grid[:, column])
        for _ in range(2):
            values, slopes, _ = self(found)
            found += (leading - values) / slopes
        return found


_AT_CENTRE = np.logaddexp(0, -_SHARPNESS * _SCORES[1:-1])
