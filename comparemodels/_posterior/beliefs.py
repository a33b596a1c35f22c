"""The gradient of a problem's log prior, piece by piece. Arrays are (lane, ...).

Points here hold the log multipliers on transmission in place of the knots. `values` and `slopes`
are what a `Transform` makes of them.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._calibration.knots import PIN_SD
from .._calibration.problem import Problem
from .._calibration.quantities import Runs
from .._common.priors import Prior
from .._models import Chain
from .emulator import Emulator
from .sampler import Array
from .unknowns import Transform, unknowns_of

_REACH, _SPACING = 40.0, 0.01
_NUDGE = 1e-6


class PriorForce:
    """Of the priors on single numbers, from tables, and of those on knots and drifts."""

    def __init__(self, problem: Problem) -> None:
        self._problem, unknowns = problem, unknowns_of(problem)
        self._columns = np.array(list(unknowns), dtype=np.intp)
        grid = np.arange(-_REACH, _REACH, _SPACING)
        with np.errstate(all="ignore"):
            table = [np.gradient(each.log_prior(grid), _SPACING) for each in unknowns.values()]
        self._table = np.nan_to_num(table, posinf=0, neginf=0).ravel()
        self._starts, self._last = len(grid) * np.arange(len(unknowns)), len(grid) - 2
        self._drifts = [
            (columns, reporting.penalty.T @ reporting.penalty)
            for reporting, columns in zip(problem.reporting, problem.columns, strict=True)
            if reporting.penalty.size
        ]
        self._smoothing = problem.autoregression.T @ problem.autoregression

    def __call__(self, points: Array, values: Array, slopes: Array) -> Array:
        problem, force = self._problem, np.zeros(points.shape)
        place = np.fmin(np.fmax((points[:, self._columns] + _REACH) / _SPACING, 0), self._last)
        cells = place.astype(np.intp)
        below, above = self._table[cells + self._starts], self._table[cells + (self._starts + 1)]
        force[:, self._columns] = below + (place - cells) * (above - below)
        for columns, precision in self._drifts:
            force[:, columns] -= points[:, columns] @ precision
        for pool in problem.pools:
            force[:, pool.columns] += pool.gradient(points)
        if count := len(problem.knot_days):
            logs, sd = points[:, problem.knots], values[:, -1:]
            pull = logs @ self._smoothing * (problem.settings.chain_sd / sd) ** 2
            pin = logs.sum(axis=1, keepdims=True) / (count * PIN_SD) ** 2
            force[:, problem.knots] = -pull - pin
            force[:, -1] += (np.vecdot(pull, logs) - (count - 1)) * slopes[:, -1] / sd[:, 0]
        return force


class QuantityForce:
    """Of the priors on quantities that need no run, such as the generation time."""

    def __init__(self, problem: Problem, points: Array, random: np.random.Generator) -> None:
        dynamic = problem.dynamic
        self._transform, self._size = Transform(dynamic), len(dynamic)
        self._width = len(dynamic) + bool(len(problem.knot_days))
        # Logs suit rates and durations better than the logit of a place in a range does.
        ends = np.array([each.bounds or (0, 0) for each in dynamic]).reshape(-1, 2)
        self._shift = np.maximum(1e-3 * np.diff(ends)[:, 0] - ends[:, 0], 0)
        self._emulators: dict[str, tuple[Prior, Any, Emulator]] = {}
        features = self._features(points, *self._transform(points[:, : self._size]))[0]
        # The first point, and then with each of its columns in turn from the second.
        swapped = np.where(np.eye(self._width + 1, points.shape[1], k=-1), points[1], points[0])
        for name, prior in problem.quantity_priors.items():
            if not problem.quantities[name].needs:
                first, *others = _quantity(problem, name, swapped)
                columns = np.flatnonzero(~np.isclose(others, first, rtol=1e-6, atol=0))
                if len(columns):
                    self._emulators[name] = prior, columns, Emulator(features[:, columns], random)
        self.learn(problem, points)

    def __bool__(self) -> bool:
        return bool(self._emulators)

    def learn(self, problem: Problem, points: Array) -> None:
        features = self._features(points, *self._transform(points[:, : self._size]))[0]
        for name, (_, columns, emulator) in self._emulators.items():
            emulator.learn(features[:, columns], _quantity(problem, name, points))

    def add_to(self, force: Array, points: Array, values: Array, slopes: Array) -> None:
        features, by_points = self._features(points, values, slopes)
        for prior, columns, emulator in self._emulators.values():
            found, gradients = emulator(features[:, columns])
            force[:, columns] += _slope(prior, found)[:, None] * gradients * by_points[:, columns]

    def _features(self, points: Array, values: Array, slopes: Array) -> tuple[Array, Array]:
        features, by_points = points[:, : self._width].copy(), np.ones((len(points), self._width))
        shifted = values[:, : self._size] + self._shift
        features[:, : self._size] = np.log(shifted)
        by_points[:, : self._size] = slopes[:, : self._size] / shifted
        return features, by_points


def _quantity(problem: Problem, name: str, points: Array) -> Array:
    parameters, events, lags = problem.inputs(points[:, : problem.size])
    if len(problem.knot_days) and isinstance(chain := events[-1], Chain):
        events[-1] = replace(chain, log_values=points[:, problem.knots])
    with np.errstate(all="ignore"):
        found = problem.quantities[name].of(Runs(parameters, events, lags, [], [], {}, {}))
    return np.broadcast_to(found, len(points))


def _slope(prior: Prior, values: Array) -> Array:
    """0 outside its support, where the exact density refuses the proposal."""
    nudges = _NUDGE * np.abs(values) + 1e-12
    down, up = prior.log_density(np.array([values - nudges, values + nudges]))
    return np.where(np.isfinite(up - down), up - down, 0.0) / (2 * nudges)


def pull_of_totals(
    problem: Problem, names: Sequence[str], runs: Runs
) -> tuple[dict[str, Array], dict[str, Array], list[Array]]:
    """For priors on what a whole run gives, such as the share ever infected.

    Returns the derivatives by each variable's first and last value, and by the log of each stream's
    mean scale.
    """

    # All the nudges go in one batch. A scale's is a factor, so one row can stand for its stream.
    variables, streams = list(runs.last), len(runs.scales)
    nudges = 1 + _NUDGE * np.eye(2 * len(variables) + streams + 1, k=-1).T[:-1, :, None]
    ends = np.array([[*runs.first.values()], [*runs.last.values()]]) + 1e-12
    nudged = (ends.reshape(-1, 1, ends.shape[2]) * nudges[:-streams]).reshape(2, len(variables), -1)
    means = [
        np.vecdot(output, scale + 0 * output) / (output.sum(axis=1) + 1e-300)
        for output, scale in zip(runs.outputs, runs.scales, strict=True)
    ]
    scales = (np.array(means)[:, None] * nudges[-streams:]).reshape(streams, -1, 1)
    first, last = (dict(zip(variables, each, strict=True)) for each in nudged)
    batch = Runs({}, [], {}, list(np.ones(scales.shape)), list(scales), first, last)
    logs = sum(
        problem.quantity_priors[n].log_density(problem.quantities[n].of(batch)) for n in names
    )
    here, *moved = np.reshape(logs, (-1, ends.shape[2]))
    changes = (np.array(moved) - here) / _NUDGE
    changes[~np.isfinite(changes)] = 0.0
    by_first, by_last = changes[:-streams].reshape(ends.shape) / ends
    return (
        dict(zip(variables, by_first, strict=True)),
        dict(zip(variables, by_last, strict=True)),
        list(changes[-streams:]),
    )
