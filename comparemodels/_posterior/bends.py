"""Straightening a posterior that bends with a few of its coordinates, such as a model's rates.

A bend shifts the other coordinates by a function of those few. Its Jacobian is 1 whatever that
function is, so a poor one costs speed and nothing else.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .sampler import Array

_MOST_BENDS = 5
_MOST_DRIVERS = 14
_RANKS: tuple[int, ...] = (2, 5, 10, 20)
_WORTHWHILE = 0.25  # a fall in `_unlike_normal`


@dataclass(frozen=True, eq=False)
class Bend:
    """The shift has `rank` parts. Each is quadratic in (s, s²) and linear in the drivers, where s
    is the tanh of a scaled driver. So it stays tame far from where it was fitted."""

    drivers: NDArray[np.intp]
    centre: Array
    scale: Array
    linear: Array  # (1, scaled driver, s, s³; part)
    square: Array  # (driver, part × driver), symmetric
    directions: Array  # (part, coordinate), 0 at the drivers

    def shift(self, points: Array) -> tuple[Array, Callable[[Array], Array]]:
        """Also gives the function from a force to what it adds to the drivers' own."""
        size = len(self.drivers)
        scaled = (points[:, self.drivers] - self.centre) * self.scale
        s = np.tanh(scaled)
        squares = s * s
        halves = (s @ self.square).reshape(len(s), -1, size)
        parts = np.hstack([scaled, s, squares * s]) @ self.linear[1:] + self.linear[0]
        parts += np.vecdot(halves, s[:, None])

        def pull(forces: Array) -> Array:
            by_parts = forces @ self.directions.T
            by = by_parts @ self.linear[1:].T
            by_s = by[:, size:-size] + 3 * squares * by[:, -size:]
            by_s += 2 * (by_parts[:, None] @ halves)[:, 0]
            return (by[:, :size] + by_s * (1 - squares)) * self.scale

        return parts @ self.directions, pull


def straightened(bends: Sequence[Bend], positions: Array, forces: Array) -> tuple[Array, Array]:
    for bend in bends:
        shift, pull = bend.shift(positions)
        positions, forces = positions - shift, forces.copy()
        forces[:, bend.drivers] += pull(forces)
    return positions, forces


def find_bends(
    positions: Array, forces: Array, held: NDArray[np.bool_], drivers: int
) -> list[Bend]:
    """First of the rest on the leading `drivers`, and then of one driver after another on those
    that are left. A bend is kept only if it helps on the points that were `held` back."""
    size = positions.shape[1]
    found: list[Bend] = []
    if (
        not 0 < drivers <= min(_MOST_DRIVERS, size - 1)
        or min(held.sum(), (~held).sum()) < 2 * size + 100
    ):
        return []
    left = np.arange(drivers)
    choices, ranks = [left], _RANKS
    while len(found) < _MOST_BENDS and len(choices[0]):
        before = _unlike_normal(positions[held], forces[held])
        trials = [
            (
                _unlike_normal(*straightened([bend], positions[held], forces[held])),
                len(bend.directions),
                at,
            )
            for at, choice in enumerate(choices)
            for bend in _fitted(positions[~held], forces[~held], choice, ranks)
        ]
        after, rank, at = min(trials)
        if after < before - _WORTHWHILE:
            left = choices[at]
            found += _fitted(positions, forces, left, [rank])
            positions, forces = straightened(found[-1:], positions, forces)
        elif ranks is not _RANKS:
            break
        choices, ranks = [np.delete(left, at) for at in range(len(left))], (1,)
    return found


def _unlike_normal(positions: Array, forces: Array) -> float:
    """About 0 for a normal distribution, whose forces' covariance is the inverse of its own."""
    return float(sum(np.linalg.slogdet(np.cov(each.T))[1] for each in (positions, forces)))


def _fitted(
    positions: Array, forces: Array, drivers: NDArray[np.intp], ranks: Sequence[int]
) -> list[Bend]:
    """By regression. A Newton step takes each point to about its conditional mean first."""
    count, size = len(positions), len(drivers)
    others = np.setdiff1d(np.arange(positions.shape[1]), drivers)
    centre, scale = positions[:, drivers].mean(axis=0), 0.4 / positions[:, drivers].std(axis=0)
    scaled = (positions[:, drivers] - centre) * scale
    s, (first, second) = np.tanh(scaled), np.triu_indices(size)
    straight = np.column_stack([np.ones(count), scaled])
    curved = np.hstack([s, s**3, s[:, first] * s[:, second]])
    # The metric looks after all that is linear.
    overlap = np.linalg.solve(straight.T @ straight, straight.T @ curved)
    curved -= straight @ overlap

    pulls = forces[:, others]
    root = np.linalg.cholesky(pulls.T @ pulls / count)
    inverse = np.linalg.inv(root)
    means = positions[:, others] @ root + pulls @ inverse.T
    gram = curved.T @ curved + 2e-4 * count * np.eye(curved.shape[1])
    weights = np.linalg.solve(gram, curved.T @ means)
    vectors = np.linalg.svd(np.linalg.cholesky(gram).T @ weights, full_matrices=False)[2]
    bends = []
    for rank in sorted({min(rank, len(vectors)) for rank in ranks}):
        parts, directions = weights @ vectors[:rank].T, np.zeros((rank, positions.shape[1]))
        directions[:, others] = vectors[:rank] @ inverse
        square = np.zeros((size, rank, size))
        square[first, :, second] += parts[2 * size :] / 2
        square[second, :, first] += parts[2 * size :] / 2
        linear = np.vstack([-overlap @ parts, parts[: 2 * size]])
        bends.append(Bend(drivers, centre, scale, linear, square.reshape(size, -1), directions))
    return bends
