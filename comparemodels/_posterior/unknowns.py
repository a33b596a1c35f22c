"""The single numbers of a point, all at once. A loop over them would cost as much as a run."""

from collections.abc import Sequence

import numpy as np

from .._calibration.free import FreeParameter
from .._calibration.problem import Problem
from .sampler import Array


def unknowns_of(problem: Problem) -> dict[int, FreeParameter]:
    """By position in a point."""
    return problem.free | {at: each[2] for at, each in enumerate(problem.spreads, problem.size)}


class Transform:
    """`FreeParameter.value` and `slope`, with one for each element of the last axis, or for all."""

    def __init__(self, unknowns: Sequence[FreeParameter]) -> None:
        self._bounded = np.array([each.bounds is not None for each in unknowns], dtype=bool)
        self._log = np.array([each.log or not each.bounds for each in unknowns], dtype=bool)
        ends = [np.log(e.bounds) if e.bounds and e.log else e.bounds or (0, 1) for e in unknowns]
        self._low, high = np.array(ends, dtype=float).reshape(-1, 2).T
        self._width = high - self._low
        self._all_bounded, self._any_log = self._bounded.all(), self._log.any()

    def __call__(self, x: Array) -> tuple[Array, Array]:
        place = 1 / (1 + np.exp(-x))
        values = self._width * place
        slopes = values - values * place
        values += self._low
        if not self._all_bounded:
            values, slopes = (
                np.where(self._bounded, values, x),
                np.where(self._bounded, slopes, 1.0),
            )
        if self._any_log:
            powers = np.exp(values)
            return np.where(self._log, powers, values), np.where(self._log, powers * slopes, slopes)
        return values, slopes
