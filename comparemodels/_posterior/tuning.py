"""The metric and the path length of Hamiltonian Monte Carlo, from what a warm-up has met."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from .._solver import LANES
from .modes import root_of_inverse

Array = NDArray[np.float64]
_OVERHEAD = 3  # what judging a path costs, in gradients
_POINTS_A_PATH = 4
_PATHS = (1.5, 8.0)  # the shortest and the longest, in widths of the metric


def first_root(force: Callable[[Array], Array], centre: Array, sd: Array) -> Array:
    """A root of the inverse curvature at `centre`, no wider than `sd` allows."""
    size = len(centre)
    nudges = np.zeros((-(-2 * size // LANES) * LANES, size))
    nudges[: 2 * size] = 1e-4 * np.vstack([np.eye(size), -np.eye(size)])
    forces = np.vstack([force(centre + part) for part in nudges.reshape(-1, LANES, size)])
    return root_of_inverse((forces[size : 2 * size] - forces[:size]) / 2e-4, sd)


class Window:
    """The paths between two tunings."""

    def __init__(self) -> None:
        self._positions: list[Array] = []
        self._forces: list[Array] = []
        self._states: list[Array] = []
        self._jumps: list[Array] = []  # by the number of steps: squared, and summed over lanes
        self._paths: list[int] = []
        self.steps: list[float] = []

    def __len__(self) -> int:
        return len(self._states)

    @property
    def met(self) -> tuple[Array, Array]:
        """Positions, and the forces there."""
        return np.concatenate(self._positions), np.concatenate(self._forces)

    def add(
        self,
        origins: Array,
        path: Sequence[tuple[Array, Array]],
        taken: NDArray[np.bool_],
        divergent: NDArray[np.bool_],
    ) -> None:
        """Points along accepted paths are nearly draws, and cost nothing more."""
        self._states.append(origins)
        for positions, forces in path[:: -max(len(path) // _POINTS_A_PATH, 1)]:
            self._positions.append(positions[taken])
            self._forces.append(forces[taken])
        for count, (positions, _) in enumerate(path):
            if count == len(self._jumps):
                self._jumps.append(np.zeros(origins.shape[1]))
                self._paths.append(0)
            self._jumps[count] += np.sum((positions[taken] - origins[taken]) ** 2, axis=0)
            self._paths[count] += len(origins)

    @property
    def states(self) -> Array:
        return np.concatenate(self._states)

    @property
    def step(self) -> float:
        return float(np.exp(np.log(self.steps[len(self.steps) // 2 :]).mean()))

    @property
    def memory(self) -> float:
        """About how many transitions give one effective draw of the slowest coordinate."""
        states = np.array(self._states)
        between, within = states.mean(axis=0).var(axis=0), states.var(axis=0).mean(axis=0)
        return float(len(states) * np.max(between / (within + 1e-300)))

    def best_steps(self) -> int:
        """The number that moves the slowest coordinate furthest for its cost."""
        tried = sum(paths >= self._paths[0] / 4 for paths in self._paths)
        variances = np.var(self._states[len(self) // 2 :], axis=(0, 1)) + 1e-300
        jumps = np.array(self._jumps[:tried]) / np.array(self._paths[:tried])[:, None]
        # Twice the variance is an independent draw. Beyond that, only the sign changes.
        slowest = np.minimum((jumps / variances).min(axis=1), 1.6)
        rates = slowest / (4 - slowest) / (np.arange(tried) + 1 + _OVERHEAD)
        best = int(np.argmax(rates >= 0.95 * rates.max())) + 1
        best = best if best < 0.85 * tried else int(1.3 * tried) + 1
        # A long tail shows late, and only long paths find it.
        return int(np.clip(best, _PATHS[0] / self.step, _PATHS[1] / self.step)) + 1


def better_root(root: Array, positions: Array, forces: Array) -> Array:
    """Of the geometric mean of the points' covariance and the inverse of their gradients'.

    For a normal posterior that is exact with few points. For another, it lies between the
    widths that the chains must cross and those that limit their step.
    """
    points = np.linalg.solve(root, positions.T)
    forces = root.T @ forces.T
    size, count = points.shape
    if count < 2:
        return root / 2
    # One path near a cliff would otherwise set the metric for all.
    norms = np.linalg.norm(forces, axis=0)
    forces *= np.minimum(1, 3 * np.median(norms) / (norms + 1e-300))
    prior = np.eye(size) * (0.2 * size + 5) / count
    spread, curvature = (np.atleast_2d(np.cov(each)) + prior for each in (points, forces))
    half = _power(curvature, 0.5)
    return root @ np.linalg.solve(half, _power(half @ spread @ half, 0.25))


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-12) ** exponent) @ vectors.T
