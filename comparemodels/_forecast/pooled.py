"""`pooled`: a regression of growth, learned afresh at each origin from the past of all locations.

For each horizon, a robust ridge regression gives the median. Its errors in weeks that it was not
fitted to give the rest: their size has a regression of its own, and their shape is taken as it is.
Beside those stands the chance that a location publishes nothing but a zero.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from .asking import NoForecastError
from .forecaster import Forecaster, History
from .forecasts import HORIZONS, LEVELS, possible, resolution
from .history import STALE_WEEKS
from .intervals import ASSUMED_ERROR, DEGREES_OF_FREEDOM, WIDENING
from .pool import Panel, Pool
from .predictors import (
    LEAST_BEFORE_SILENCE,
    Curves,
    lagged,
    of_growth,
    of_season,
    of_spread,
    recent_mean,
    state_of_reporting,
)

FEWEST_LOCATIONS = 5
# Past this, every location and period is still used, but not in each week.
MOST_ROWS = 12_000
# The coefficients' penalty, where one-week errors are usually this large. It follows their square.
PENALTY, USUAL_ERROR = 12.0, 0.15
SPREAD_PENALTY = 5.0
ROUNDS = 3
# An error counts by its size, and not its square, from this share of the median error.
ROBUST_FROM = 0.25
# Weeks count more, by this power, where the level is high for their location.
HEIGHT_POWER = 0.25
# Locations err together, and for weeks on end, so whole blocks of weeks are left out in turn.
BLOCK_WEEKS = 16
# The chance of a silence in each state of reporting, before any is seen. It counts as one week.
ASSUMED_SILENCE = np.array([0.0, 0.1, 0.3, 0.5, 0.7])
SILENCE_HALF_LIFE = 26
# Errors from Student's t that stand beside the real ones, and decide the shape while those are few.
ASSUMED_ERRORS = stdtrit(DEGREES_OF_FREEDOM, (np.arange(60) + 0.5) / 60)


@dataclass(eq=False)
class Pooled(Forecaster):
    """One location's part of what `pooled_from` made for many at once."""

    quantiles: Mapping[np.datetime64, Mapping[str, np.ndarray]]  # by origin and target

    def forecast(self, history: History) -> np.ndarray:
        quantiles = self.quantiles[np.datetime64(history.origin)].get(history.target)
        if quantiles is None or np.isnan(quantiles).any():
            raise NoForecastError("")
        return quantiles


def pooled_from(
    pool: Pool, kinds: Mapping[str, str], wanted: Mapping[np.datetime64, Sequence[str]]
) -> dict[np.datetime64, dict[str, dict[str, np.ndarray]]]:
    """Quantiles[horizon, level] by origin, location and target, for the locations `wanted`."""
    found = {}
    for origin, places in wanted.items():
        panel = pool.at(origin)
        with np.errstate(all="ignore"):
            quantiles = forecast_panel(panel, kinds) if panel.locations else {}
        rows = {name: row for row, name in enumerate(panel.locations)}
        found[origin] = {
            place: {name: each[rows[place]] for name, each in quantiles.items() if place in rows}
            for place in places
        }
    return found


def forecast_panel(panel: Panel, kinds: Mapping[str, str]) -> dict[str, np.ndarray]:
    """Quantiles[location, horizon, level] by target."""
    found = {}
    units = [resolution(kinds[target]) for target in panel.targets]
    for index, target in enumerate(panel.targets):
        delay = _delay(panel.values[index])
        curves = [
            Curves(
                values[:, : len(panel.weeks) - delay] / unit,
                (np.ones(len(values)) if kinds[name] == "rate" else panel.populations) / unit,
            )
            for name, values, unit in zip(panel.targets, panel.values, units, strict=True)
        ]
        own = curves.pop(index)
        predictors, spread = of_growth(own, curves), of_spread(own)
        weeks = (HORIZONS + delay).tolist()
        logs = np.stack([_logs(own, predictors, spread, ahead) for ahead in weeks], axis=1)
        found[target] = possible(np.expm1(logs) * units[index], kinds[target])
    return found


def _delay(values: np.ndarray) -> int:
    """The last weeks that most locations have yet to report."""
    reporting = np.isfinite(values[:, ::-1][:, :STALE_WEEKS]).sum(axis=0)
    return int(np.argmax(reporting >= reporting.max() / 2))


def _logs(own: Curves, predictors: np.ndarray, spread: np.ndarray, ahead: int) -> np.ndarray:
    """Quantiles[location, level] of log(1 + the value), so many weeks ahead."""
    growth = lagged(np.log1p(own.published), -ahead) - own.logs
    usable = np.isfinite(growth + lagged(own.logs, 1)) & (own.size > 0.5)
    usable &= lagged(own.silent, -ahead) == 0
    week, place = _thinned(*np.nonzero(usable.T))
    season = of_season(own, ahead)
    past = np.hstack([predictors[place, week], season[week]])
    now = np.hstack([predictors[:, -1], np.tile(season[-1], (len(predictors), 1))])

    height = (own.size + 1) / recent_mean(own.size + 1, 26)
    weights = height[place, week] ** HEIGHT_POWER
    blocks = (week.max(initial=0) - week) // BLOCK_WEEKS
    coefficients, errors = _ridge(past, growth[place, week], weights, blocks, ahead)
    silence = _chance_of_silence(own, ahead)[:, None]
    levels = np.maximum(LEVELS - silence, 0) / (1 - silence)
    around = _errors_ahead(errors, weights, spread[place, week], spread[:, -1], ahead, levels)
    return np.where(levels > 0, (own.logs[:, -1] + now @ coefficients)[:, None] + around, 0.0)


def _chance_of_silence(own: Curves, ahead: int) -> np.ndarray:
    """That a location will publish a zero in place of a count, as those in its state have done."""
    state, later = state_of_reporting(own), lagged(own.silent, -ahead)
    could = own.values >= LEAST_BEFORE_SILENCE
    known = could & np.isfinite(later)
    weights = 0.5 ** (np.arange(state.shape[1])[::-1] / SILENCE_HALF_LIFE) * known
    silent, every = (
        np.bincount(state[known], each[known], len(ASSUMED_SILENCE))
        for each in (weights * later, weights)
    )
    return ((silent + ASSUMED_SILENCE) / (every + 1))[state[:, -1]] * could[:, -1]


def _thinned(week: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    kept = (week + place) % (len(week) // MOST_ROWS + 1) == 0
    return week[kept], place[kept]


def _ridge(
    past: np.ndarray, growth: np.ndarray, weights: np.ndarray, blocks: np.ndarray, ahead: int
) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients, and each row's error by a fit without its block."""
    if not weights.any():
        return np.zeros(past.shape[1]), growth
    errors, usual = growth, USUAL_ERROR * ahead**WIDENING
    for _ in range(ROUNDS):
        typical = np.clip(np.median(np.abs(errors)), usual / 10, None)
        robust = weights / np.hypot(errors, ROBUST_FROM * typical)
        weighted = past * (robust / robust.mean())[:, None]
        penalty = PENALTY * min(typical / usual, 1) ** 2
        gram, moment = weighted.T @ past + penalty * np.eye(past.shape[1]), weighted.T @ growth
        coefficients = np.linalg.solve(gram, moment)
        errors = growth - past @ coefficients
    edges = np.flatnonzero(np.diff(blocks, prepend=-1, append=-1))
    for rows in map(slice, edges[:-1], edges[1:]):
        left_out = weighted[rows].T
        without = np.linalg.solve(gram - left_out @ past[rows], moment - left_out @ growth[rows])
        errors[rows] = growth[rows] - past[rows] @ without
    return coefficients, errors


def _errors_ahead(
    errors: np.ndarray,
    weights: np.ndarray,
    past: np.ndarray,
    now: np.ndarray,
    ahead: int,
    levels: np.ndarray,
) -> np.ndarray:
    """Quantiles at levels[location, level]. Errors above and below the median are sized apart."""
    standard = np.empty(len(errors))
    sizes = []
    for side in (errors <= 0, errors > 0):
        then, size = _sizes(np.abs(errors[side]), weights[side], past[side], now, ahead)
        standard[side] = errors[side] / then
        sizes.append(size[:, None])
    standard = np.concatenate([standard, ASSUMED_ERRORS])
    weights = np.concatenate([weights, np.ones(len(ASSUMED_ERRORS))])
    order = np.argsort(standard)
    below = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    shape = np.interp(levels, below, standard[order]) - np.interp(0.5, below, standard[order])
    return shape * np.where(shape > 0, sizes[1], sizes[0])


def _sizes(
    errors: np.ndarray, weights: np.ndarray, past: np.ndarray, now: np.ndarray, ahead: int
) -> tuple[np.ndarray, np.ndarray]:
    """The usual size of each past error, and of each location's next."""
    assumed = np.log(ASSUMED_ERROR * ahead**WIDENING)
    if not len(errors):
        return errors, np.full(len(now), np.exp(assumed))
    logs = np.log(errors + 0.3 * np.median(errors) + 1e-3)
    # The assumed error counts as one.
    mean = (weights @ logs + assumed) / (weights.sum() + 1)
    centre = np.average(past, axis=0, weights=weights)
    weighted = (past - centre).T * weights
    gram = weighted @ (past - centre) + SPREAD_PENALTY * np.eye(past.shape[1])
    slopes = np.linalg.solve(gram, weighted @ (logs - mean))
    return np.exp(mean + (past - centre) @ slopes), np.exp(mean + (now - centre) @ slopes)
