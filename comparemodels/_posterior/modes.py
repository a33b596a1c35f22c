"""The modes of a posterior with few unknowns, by climbing from many points at once."""

from collections.abc import Callable

import numpy as np

from .mixture import Mixture
from .sampler import Array

LogDensity = Callable[[Array], Array]
_REACHES = np.array([0.02, 0.2, 1.0, 3.0])  # of a quasi-Newton step
_LONGEST_STEP = 1.0
_MOST_MODES = 6
_NEGLIGIBLE = 12.0  # a mode's log mass, below the greatest


def find_modes(log_density: LogDensity, points: Array, sd: Array) -> Mixture | None:
    """A normal approximation at each mode that counts. `sd` is as wide as any may be."""
    points, logs = _climb(log_density, points)
    found: list[tuple[float, Array, Array]] = []
    for index in np.argsort(-logs):
        point = points[index]
        if len(found) == _MOST_MODES or not logs[index] > logs.max() - 2 * _NEGLIGIBLE:
            break
        if all(np.linalg.norm(np.linalg.solve(r, point - c)) > 4 for _, c, r in found):
            root = _root_at(log_density, point, sd)
            found.append((logs[index] + np.log(np.diag(root)).sum(), point, root))
    if not found:
        return None
    masses, centres, roots = map(np.array, zip(*found, strict=True))
    kept = masses > masses.max() - _NEGLIGIBLE
    shares = np.exp(masses[kept] - masses.max()) + 0.1
    return Mixture(shares / shares.sum(), centres[kept], roots[kept])


def slopes(log_density: LogDensity, points: Array, step: float = 1e-5) -> tuple[Array, Array]:
    """Values and gradients. A point and its nudges share a block of lanes, or fill whole ones."""
    count, size = points.shape
    width = 1 << size.bit_length()
    nudges = step * np.eye(width, size, k=-1)
    logs = log_density((points[:, None] + nudges).reshape(-1, size)).reshape(count, width)
    with np.errstate(invalid="ignore"):
        return logs[:, 0], (logs[:, 1 : size + 1] - logs[:, :1]) / step


def _climb(log_density: LogDensity, points: Array) -> tuple[Array, Array]:
    """BFGS from each point. One that has stopped, or has joined a higher one, leaves the batch."""
    size, points = points.shape[1], points.copy()
    logs, gradients = slopes(log_density, points)
    inverses = np.tile(np.eye(size), (len(points), 1, 1))
    active = np.flatnonzero(np.isfinite(gradients).all(axis=1))
    for left in range(20 + 6 * size, 0, -1):
        if not len(active):
            break
        steps = np.einsum("pij,pj->pi", inverses[active], gradients[active])
        steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True) / _LONGEST_STEP, 1)
        tried = points[active, None] + _REACHES[:, None] * steps[:, None]
        heights = log_density(tried.reshape(-1, size)).reshape(len(active), -1)
        moved = tried[np.arange(len(active)), heights.argmax(axis=1)]
        gains = heights.max(axis=1) - logs[active]
        promised = np.einsum("pi,pi->p", steps, gradients[active])
        inverses[active[gains <= 0]] *= 0.003
        again, rising = active[(gains <= 0) & (promised > 0.5) & (left > 6 * size)], gains > 0
        active, moved, gains = active[rising], moved[rising], gains[rising]
        if len(active):
            logs[active], new = slopes(log_density, moved)
            new = np.nan_to_num(new, posinf=0, neginf=0)
            inverses[active] = _updated(
                inverses[active], moved - points[active], gradients[active] - new
            )
            points[active], gradients[active] = moved, new
        hopeful = logs[active] + 3 * left * gains > logs.max() - 2 * _NEGLIGIBLE
        active = np.concatenate([active[hopeful & (gains > 0.01)], again])
        near = np.abs(points[active, None] - points).max(axis=2) < 0.05
        active = active[~(near & (logs > logs[active, None])).any(axis=1)]
    return points, logs


def _updated(inverses: Array, moves: Array, turns: Array) -> Array:
    curved = np.einsum("pi,pi->p", moves, turns)
    weights = np.divide(1, curved, out=np.zeros_like(curved), where=curved > 1e-12)[:, None, None]
    left = np.eye(moves.shape[1]) - weights * moves[:, :, None] * turns[:, None]
    return left @ inverses @ left.swapaxes(1, 2) + weights * moves[:, :, None] * moves[:, None]


def _root_at(log_density: LogDensity, point: Array, sd: Array) -> Array:
    nudges = 1e-3 * np.eye(len(point))
    gradients = slopes(log_density, point + np.vstack([nudges, -nudges]))[1]
    with np.errstate(invalid="ignore"):
        curvature = (gradients[len(point) :] - gradients[: len(point)]) / 2e-3
    upper = np.asarray(np.linalg.qr(root_of_inverse(curvature, sd).T, mode="r"))
    return upper.T * np.sign(np.diag(upper))


def root_of_inverse(curvature: Array, sd: Array) -> Array:
    """M with M Mᵀ the inverse of a measured curvature, made positive and no wider than `sd`."""
    curvature = np.nan_to_num(curvature, posinf=0, neginf=0)
    values, vectors = np.linalg.eigh(sd[:, None] * (curvature + curvature.T) / 2 * sd)
    return sd[:, None] * vectors / np.sqrt(np.abs(values) + 1)
