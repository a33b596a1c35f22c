"""Mixtures of Student's t distributions, fitted to weighted points, as proposals."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
_DEGREES = 6.0  # of freedom: tails heavier than those of most posteriors on an unbounded scale
_MOST_COMPONENTS = 24
_MOST_POINTS = 6000
_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Mixture:
    shares: Array  # (component,)
    centres: Array  # (component, x)
    roots: Array  # (component, x, x), lower triangular: root @ root.T is the scale matrix

    @classmethod
    def around(cls, centre: Array, covariance: Array) -> "Mixture":
        return cls(
            np.ones(1), centre[None], np.array([np.linalg.cholesky(covariance)], dtype=float)
        )

    @classmethod
    def of(cls, *parts: tuple[float, "Mixture"]) -> "Mixture":
        shares = np.concatenate([share * part.shares for share, part in parts])
        centres = np.concatenate([part.centres for _, part in parts])
        return cls(shares / shares.sum(), centres, np.concatenate([p.roots for _, p in parts]))

    def widened(self, factor: float) -> "Mixture":
        return Mixture(self.shares, self.centres, self.roots * factor)

    def draw(self, count: int, random: np.random.Generator) -> Array:
        """In order of component, so that runs which share their steps are alike."""
        stretch = np.sqrt(_DEGREES / random.chisquare(_DEGREES, (count, 1)))
        points = random.standard_normal((count, self.centres.shape[1])) * stretch
        ends = np.cumsum(random.multinomial(count, self.shares))
        for part, centre, root in zip(
            np.split(points, ends), self.centres, self.roots, strict=False
        ):
            part[:] = centre + part @ root.T
        return points

    def log_density(self, points: Array) -> Array:
        logs = self._by_component(points)
        top = logs.max(axis=0)
        return top + np.log(np.exp(logs - top).sum(axis=0))

    def _by_component(self, points: Array) -> Array:
        size = points.shape[1]
        squares, columns = np.empty((len(self.shares), len(points))), points.T.copy()
        for row, inverse in enumerate(np.linalg.inv(self.roots)):
            whitened = inverse @ (columns - self.centres[row, :, None])
            squares[row] = np.einsum("ij,ij->j", whitened, whitened)
        constant = math.lgamma((_DEGREES + size) / 2) - math.lgamma(_DEGREES / 2)
        constant -= size / 2 * math.log(_DEGREES * math.pi)
        scales = np.log(self.shares) - np.log(np.einsum("kii->ki", self.roots)).sum(axis=1)
        return constant + scales[:, None] - (_DEGREES + size) / 2 * np.log(1 + squares / _DEGREES)


def fitted(points: Array, weights: Array, most: int, random: np.random.Generator) -> Mixture:
    """By expectation-maximisation, with as many components as the points can support."""
    size = points.shape[1]
    supported = int(effective_size(weights) / (10 * (size + 1)))
    count = max(min(most, supported, _MOST_COMPONENTS), 1)
    chosen, repeats = np.unique(
        resampled(weights, min(_MOST_POINTS, 100 * (size + 2) * count), random), return_counts=True
    )
    points, weights = points[chosen], repeats / repeats.sum()
    belonging = _first_groups(points, weights, count, random)
    for _ in range(_ROUNDS if count > 1 else 0):
        logs = _moments(points, weights * belonging)._by_component(points)
        # Sharper than the t's own, whose far tails would stretch a component across a gap.
        belonging = np.exp(2 * (logs - logs.max(axis=0)))
        belonging /= belonging.sum(axis=0)
    return _moments(points, weights * belonging)


def effective_size(weights: Array) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def resampled(weights: Array, count: int, random: np.random.Generator) -> NDArray[np.intp]:
    """Systematic resampling."""
    totals = np.cumsum(weights)
    return np.searchsorted(totals, (random.random() + np.arange(count)) / count * totals[-1])


def _first_groups(points: Array, weights: Array, count: int, random: np.random.Generator) -> Array:
    """Each point joins the nearest of centres that are spread out as in k-means++."""
    whole = _moments(points, weights[None])
    scaled = (points - whole.centres[0]) @ np.linalg.inv(whole.roots[0]).T
    distances = np.full((count, len(points)), np.inf)
    for row in range(count):
        chances = weights * distances.min(axis=0) + 1e-300 if row else weights
        distances[row] = np.sum((scaled - scaled[resampled(chances, 1, random)]) ** 2, axis=1)
    return np.eye(count)[:, distances.argmin(axis=0)]


def _moments(points: Array, weights: Array) -> Mixture:
    """`weights` is (component, point). A component that rests on too few points is dropped."""
    size = points.shape[1]
    counts = weights.sum(axis=1) ** 2 / (np.sum(weights**2, axis=1) + 1e-300)
    kept = counts >= min(size + 3, counts.max())
    weights, counts = weights[kept], counts[kept]
    shares = weights.sum(axis=1)
    centres = weights @ points / shares[:, None]
    scales = np.empty((len(shares), size, size))
    for row, centre in enumerate(centres):
        offsets = points - centre
        scales[row] = (offsets.T * weights[row]) @ offsets / shares[row]
    floor = 1e-10 * np.einsum("kii->ki", scales)[:, None] + 1e-20
    # The t's variance is above its scale. Few points make the scale unsure, so it stays wider.
    scales *= (0.85 + 2 * size / counts)[:, None, None]
    return Mixture(
        shares / shares.sum(), centres, np.linalg.cholesky(scales + floor * np.eye(size))
    )
