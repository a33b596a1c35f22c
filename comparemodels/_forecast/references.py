"""The two forecasts without a mechanism, which a model has to beat."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._data import Observations
from .asking import Question
from .forecaster import Forecaster, History
from .forecasts import BASELINE, LEVELS, TREND, possible, resolution
from .history import is_current
from .points import PointForecaster

BASELINE_PATHS = 10_000
TREND_CAP = 0.4
TREND_DAMPING = 0.7


@dataclass
class Baseline(Forecaster):
    seed: int

    def forecast(self, history: History) -> np.ndarray:
        return baseline(history.values, history.kind, history.horizons, self.seed, history.levels)


def references(
    known: Mapping[np.datetime64, Observations], reach: int, seed: int
) -> dict[str, Forecaster]:
    """For one location, up to `reach` weeks ahead. `known` spans the practice weeks."""
    steps = np.arange(1, reach + 1)
    targets = next(iter(known.values())).values
    points = {target: np.full((1, reach, len(known)), np.nan) for target in targets}
    for column, seen in enumerate(known.values()):
        for target, values in seen.values.items():
            if is_current(values):
                points[target][0, :, column] = trend(values, seen.kinds[target], steps)
    return {BASELINE: Baseline(seed), TREND: PointForecaster(np.array(list(known)), points)}


def reference_quantiles(
    known: Mapping[np.datetime64, Observations],
    target: str,
    origins: np.ndarray,
    steps: np.ndarray,
    seed: int,
    levels: np.ndarray = LEVELS,
) -> np.ndarray:
    """The baseline and the trend, as [2, origin, step, level], for any steps and levels."""
    both = references(known, int(steps.max()), seed).values()
    quantiles = np.full((len(both), len(origins), len(steps), len(levels)), np.nan)
    for row, origin in enumerate(origins):
        history = Question("", None, known[origin], seed).history(target, steps, levels)
        if is_current(history.values):
            quantiles[:, row] = [each.forecast(history) for each in both]
    return quantiles


def baseline(
    history: np.ndarray, kind: str, steps: np.ndarray, seed: int, levels: np.ndarray = LEVELS
) -> np.ndarray:
    """The hubs' flat forecast, as quantiles[step, level].

    A random walk from the last observation. Its weekly steps are drawn from the interpolated
    quantiles of all past week-to-week changes, taken with both signs.
    """
    last = np.flatnonzero(np.isfinite(history))[-1]
    steps = steps + (len(history) - 1 - last)
    changes = np.diff(history)
    changes = changes[np.isfinite(changes)]
    changes = np.sort(np.concatenate([changes, -changes])) if len(changes) else np.zeros(2)
    draws = np.interp(np.linspace(0, 1, BASELINE_PATHS), np.linspace(0, 1, len(changes)), changes)
    walks = draws[_shuffles(int(steps.max()), seed)].cumsum(axis=0)[steps - 1]
    return possible(history[last] + _symmetric_quantiles(walks, levels), kind)


def trend(history: np.ndarray, kind: str, steps: np.ndarray) -> np.ndarray:
    """The latest weekly log growth, capped and then damped: one point for each step."""
    seen = np.flatnonzero(np.isfinite(history))[-2:]
    logs = np.log(history[seen] + resolution(kind))
    growth = (logs[-1] - logs[0]) / max(seen[-1] - seen[0], 1)
    steps = steps + (len(history) - 1 - seen[-1])
    weeks_of_growth = TREND_DAMPING * (1 - TREND_DAMPING**steps) / (1 - TREND_DAMPING)
    ahead = logs[-1] + np.clip(growth, -TREND_CAP, TREND_CAP) * weeks_of_growth
    return possible(np.exp(ahead) - resolution(kind), kind)


@lru_cache(maxsize=8)
def _shuffles(steps: int, seed: int) -> np.ndarray:
    generator = np.random.default_rng(seed)
    return np.array([generator.permutation(BASELINE_PATHS) for _ in range(steps)])


def _symmetric_quantiles(walks: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Each walk counts with its mirror image, so the median is exactly 0."""
    sizes = np.sort(np.abs(walks), axis=1)
    ranks = np.round(np.abs(2 * levels - 1) * (BASELINE_PATHS - 1)).astype(int)
    return np.sign(levels - 0.5) * sizes[:, ranks]
