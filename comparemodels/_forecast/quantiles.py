"""One location's quantile forecasts, from the models' point forecasts and the references."""

import numpy as np

from .._data import Observations, Series
from .blending import blended
from .forecasts import ADDED, HORIZONS, LEVELS, WEEK, Forecasts, on_dates
from .history import is_current, known_at
from .intervals import ERRORS_KEPT, ROOT, quantiles_around
from .references import baseline, trend

# The first forecasts are never issued. Their errors size the intervals of those that are.
PRACTICE_FROM_WEEK = 5


def practice_weeks(origins: np.ndarray, first_week: np.datetime64, reach: int) -> np.ndarray:
    """The origins, and every earlier week whose forecast helps to size their intervals."""
    back = np.arange(ERRORS_KEPT + reach) * WEEK
    weeks = np.unique(origins[:, None] - back)
    return weeks[(weeks >= first_week + (PRACTICE_FROM_WEEK - 1) * WEEK) | np.isin(weeks, origins)]


def reference_quantiles(
    known: dict[np.datetime64, Observations],
    target: str,
    origins: np.ndarray,
    steps: np.ndarray,
    seed: int,
    levels: np.ndarray = LEVELS,
) -> np.ndarray:
    """The baseline and the trend, as [2, origin, step, level]. `known` spans the practice weeks."""
    every_step = np.arange(1, steps.max() + 1)
    weeks = np.array(list(known))
    points = np.full((len(every_step), len(weeks)), np.nan)
    for column, seen in enumerate(known.values()):
        if is_current(seen.values[target]):
            points[:, column] = trend(seen.values[target], seen.kinds[target], every_step)

    quantiles = np.full((2, len(origins), len(steps), len(levels)), np.nan)
    for row, origin in enumerate(origins):
        seen = known[origin]
        if is_current(seen.values[target]):
            quantiles[0, row] = baseline(
                seen.values[target], seen.kinds[target], steps, seed, levels
            )
            quantiles[1, row] = _around(weeks, points, seen, target, levels)[steps - 1]
    return quantiles


def with_quantiles(
    series: Series,
    targets: tuple[str, ...],
    origins: np.ndarray,
    weeks: np.ndarray,
    points: dict[str, np.ndarray],
    failures: np.ndarray,
    seed: int,
) -> Forecasts:
    """`points` holds each model's [target, future, horizon, week], and `failures` why not."""
    known = {week: known_at(series, targets, week) for week in weeks}
    shape = (len(points) + len(ADDED), len(targets), len(origins), len(HORIZONS), len(LEVELS))
    quantiles = np.full(shape, np.nan)
    members, ensemble, references = quantiles[:-3], quantiles[-3], quantiles[-2:]
    for index, target in enumerate(targets):
        references[:, index] = reference_quantiles(known, target, origins, HORIZONS, seed)
        for member, own in zip(members, points.values(), strict=True):
            member[index] = [_around(weeks, own[index], known[at], target) for at in origins]
    ensemble[...] = _mean_of_those_made(members)

    failures = failures[:, np.isin(weeks, origins)]
    added = np.full((len(ADDED), len(origins)), "", dtype=object)
    added[0, (failures != "").all(axis=0)] = "every model's fit failed"
    observations = series.observe(targets)
    return Forecasts(
        location=series.location,
        models=(*points, *ADDED),
        kinds={target: series.kinds[target] for target in targets},
        origins=origins,
        horizons=HORIZONS,
        levels=LEVELS,
        quantiles=quantiles,
        ends=origins[:, None] + HORIZONS * WEEK,
        weeks=observations.end,
        observed=np.array([observations.values[target] for target in targets]),
        failures=np.concatenate([failures, added]),
    )


def _around(
    weeks: np.ndarray,
    points: np.ndarray,
    seen: Observations,
    target: str,
    levels: np.ndarray = LEVELS,
) -> np.ndarray:
    """Only the points made by the last week of `seen` are looked up."""
    history, kind = seen.values[target], seen.kinds[target]
    earlier = on_dates(weeks, points, seen.end).swapaxes(-1, -2)
    if earlier.ndim > 2:  # a model's, with its futures
        earlier = blended(earlier, history, kind)
    return quantiles_around(earlier, history, kind, levels)


def _mean_of_those_made(members: np.ndarray) -> np.ndarray:
    """The mean of each quantile, on the scale of the errors, where one wild model weighs little."""
    made = np.ma.masked_invalid(members)
    mean = (made**ROOT).mean(axis=0) ** (1 / ROOT)
    # Rounding must not take the ensemble outside its members.
    return np.ma.clip(mean, made.min(axis=0), made.max(axis=0)).filled(np.nan)
