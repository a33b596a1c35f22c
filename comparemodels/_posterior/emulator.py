"""A cheap stand-in for a smooth function of a few numbers, with its gradient.

A generation time takes longer to work out than a whole gradient of the rest. The stand-in only
steers proposals, so its error costs speed and nothing else.
"""

import numpy as np

from .sampler import Array

_UNITS = 14
_ROUNDS = 80
_GOOD_ENOUGH = 0.01  # of the function's own spread


class Emulator:
    """A linear part and one layer of tanh units, fitted by Levenberg-Marquardt."""

    def __init__(self, points: Array, random: np.random.Generator) -> None:
        size = points.shape[1]
        self._centre, self._sd = points.mean(axis=0), points.std(axis=0) + 1e-9
        self._unit = 0.0  # a typical value, set by the first lesson
        inner = random.normal(0, 0.6 / np.sqrt(size), _UNITS * (size + 1))
        self._weights = np.concatenate([inner, random.normal(0, 0.01, _UNITS), np.zeros(size + 1)])

    def __call__(self, points: Array) -> tuple[Array, Array]:
        inputs = self._inputs(points)
        values, units = self._evaluate(self._weights, inputs)
        inner, outer, linear = self._split(self._weights, inputs)
        slopes = (linear + ((1 - units**2) * outer) @ inner)[:, :-1] / self._sd
        return self._unit * values, self._unit * slopes

    def learn(self, points: Array, values: Array) -> None:
        known = np.isfinite(values)
        if not known.any():
            return
        self._unit = self._unit or float(np.median(np.abs(values[known]))) or 1.0
        inputs, values, damping = self._inputs(points[known]), values[known] / self._unit, 1e-3
        for _ in range(_ROUNDS):
            found, units = self._evaluate(self._weights, inputs)
            misses = values - found
            if np.sqrt(np.mean(misses**2)) <= _GOOD_ENOUGH * values.std() + 1e-9:
                break
            by_units = (1 - units**2) * self._split(self._weights, inputs)[1]
            by_inner = (by_units[:, :, None] * inputs[:, None]).reshape(len(inputs), -1)
            jacobian = np.hstack([by_inner, units, inputs])
            gram, pull = jacobian.T @ jacobian, jacobian.T @ misses
            while damping < 1e8:
                tried = self._weights + np.linalg.solve(gram + damping * np.eye(len(gram)), pull)
                if np.sum((values - self._evaluate(tried, inputs)[0]) ** 2) < misses @ misses:
                    self._weights, damping = tried, max(damping / 5, 1e-6)
                    break
                damping *= 8

    def _inputs(self, points: Array) -> Array:
        inputs = np.ones((len(points), points.shape[1] + 1))
        inputs[:, :-1] = (points - self._centre) / self._sd
        return inputs

    def _split(self, weights: Array, inputs: Array) -> tuple[Array, Array, Array]:
        cut = _UNITS * inputs.shape[1]
        return (
            weights[:cut].reshape(_UNITS, -1),
            weights[cut : cut + _UNITS],
            weights[cut + _UNITS :],
        )

    def _evaluate(self, weights: Array, inputs: Array) -> tuple[Array, Array]:
        inner, outer, linear = self._split(weights, inputs)
        units = np.tanh(inputs @ inner.T)
        return units @ outer + inputs @ linear, units
