"""Opening the funnel between the knots and their standard deviation, which is the last coordinate.

Where the data leave the knots to their prior, they spread with that standard deviation, and a chain
can change it only as fast as it changes its energy. So those directions are scaled along with it,
each by the share of its precision that comes from the prior.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .sampler import Array

_NUDGE = 1e-3
_LEAST_SHARE = 0.03


@dataclass(frozen=True, eq=False)
class Taper:
    centre: Array
    parts: Array  # (coordinate, part): from a position to its parts, given the last coordinate
    directions: Array  # (part, coordinate), 0 at the last
    shares: Array

    @classmethod
    def fitted(cls, centre: Array, root: Array, roughness: Callable[[Array], Array]) -> "Taper":
        """`roughness` gives the residuals of the knots' prior, and `root` is the metric's."""
        covariance = root @ root.T
        along = covariance[:-1, -1] / covariance[-1, -1]
        given = np.linalg.cholesky(covariance[:-1, :-1] - np.outer(along, covariance[-1, :-1]))
        residuals = roughness(centre + _NUDGE * np.pad(given.T, ((1, 0), (0, 1))))
        slopes = np.nan_to_num(residuals[1:] - residuals[0], posinf=0, neginf=0) / _NUDGE
        vectors, values, _ = np.linalg.svd(slopes, full_matrices=False)
        kept = values**2 > _LEAST_SHARE
        parts = np.linalg.solve(given.T, vectors[:, kept])
        directions = np.pad((given @ vectors[:, kept]).T, ((0, 0), (0, 1)))
        return cls(
            centre, np.vstack([parts, -along @ parts]), directions, np.minimum(values[kept] ** 2, 1)
        )

    def log_jacobian(self, positions: Array) -> Array:
        return (positions[:, -1] - self.centre[-1]) * self.shares.sum()

    def __call__(self, positions: Array, sign: float = 1.0) -> Array:
        """With a sign of -1, the inverse."""
        parts, growth = self._split(positions, sign)
        return positions + (growth * parts) @ self.directions

    def pull(self, positions: Array, forces: Array, sign: float = 1.0) -> Array:
        """The force on `positions`, from that on their image."""
        (parts, growth), by_parts = self._split(positions, sign), forces @ self.directions.T
        forces = forces + (growth * by_parts) @ self.parts.T
        forces[:, -1] += sign * (((1 + growth) * parts * by_parts + 1) @ self.shares)
        return forces

    def _split(self, positions: Array, sign: float) -> tuple[Array, Array]:
        offsets = positions - self.centre
        return offsets @ self.parts, np.expm1(sign * offsets[:, -1:] * self.shares)
