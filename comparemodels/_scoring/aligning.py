"""Lay one location's forecasts beside the weeks or days of its series, and add the references."""

import numpy as np
import pandas as pd

from .._common.errors import InputError
from .._data import Observations, Series
from .._execution import check_memory
from .._forecast import (
    REFERENCES,
    WEEK,
    Forecasts,
    known_at,
    on_dates,
    practice_weeks,
    reference_quantiles,
)
from .outcomes import as_published
from .submitted import DAY, STEP_DAYS, Batch, days, quantiles_of


def as_forecasts(
    rows: pd.DataFrame, batches: list[Batch], series: Series, repaired: bool, seed: int
) -> Forecasts:
    """`rows` have their `target`, `reference_date`, `horizon` and `last_data`."""
    unit = batches[0].unit
    step = STEP_DAYS[unit] * DAY
    rows = rows[rows["target"].isin(series.names)]
    if rows.empty:
        raise InputError(f"{series.label}: there are no data on the targets that were forecast.")
    targets = tuple(name for name in series.names if (rows["target"] == name).any())
    week_ends = rows["ends"].iloc[0].day_of_week if unit == "week" else None
    observe = Series.observe if repaired else as_published
    observations = observe(series, targets, unit, week_ends)
    observed = np.array([observations.values[name] for name in targets])

    models = (*(name for name in rows["model"].unique() if name not in REFERENCES), *REFERENCES)
    ends = days(rows["ends"])
    origins, first, origin = np.unique(days(rows["reference_date"]), True, True)
    horizons, horizon = np.unique(rows["horizon"], return_inverse=True)
    levels, values = quantiles_of(rows, batches)
    shape = (len(models), len(targets), len(origins), len(horizons), len(levels))
    check_memory(40 * int(np.prod(shape, dtype=float)), f"Scoring {series.location}")
    quantiles = np.full(shape, np.nan)
    model = pd.Index(models).get_indexer(rows["model"])
    target = pd.Index(targets).get_indexer(rows["target"])
    quantiles[model, target, origin, horizon] = values

    all_ends = (ends - horizons[horizon] * step)[first, None] + horizons * step
    outcomes = on_dates(observations.end, observed, all_ends)
    if not np.isfinite(outcomes[target, origin, horizon]).any():
        raise InputError(
            f"{series.label}: no {unit} that was forecast ({ends.min()} to {ends.max()}) has been "
            f"observed. The data run from {series.first_date} to {series.last_date}."
        )

    forecasts = Forecasts(
        location=series.location,
        models=models,
        kinds=dict(observations.kinds),
        origins=origins,
        horizons=horizons,
        levels=levels,
        quantiles=quantiles,
        ends=all_ends,
        weeks=observations.end,
        observed=observed,
        failures=np.full((len(models), len(origins)), "", dtype=object),
    )
    _add_references(forecasts, series, days(rows["last_data"])[first], step, seed)
    return forecasts


def _add_references(
    forecasts: Forecasts, series: Series, last_data: np.ndarray, step: np.timedelta64, seed: int
) -> None:
    """Fill in the baseline and the trend of each target for which the files have none."""
    steps = (forecasts.ends[0] - last_data[0]) // step
    # An outcome that had been reported already is forecast from the step before it.
    back = np.maximum(1 - steps, 0)
    for extra in np.unique(back):
        at = back == extra
        seen, seen_at = np.unique(last_data - extra * step, return_inverse=True)
        known = _histories(series, tuple(forecasts.kinds), seen, steps[at][-1] + extra, step)
        for target, quantiles in zip(
            forecasts.kinds, forecasts.quantiles.swapaxes(0, 1), strict=True
        ):
            made = np.isfinite(quantiles[:, :, at]).any(axis=-1)
            ours = reference_quantiles(
                known, target, seen, steps[at] + extra, seed, forecasts.levels
            )
            ours = np.where(made.any(axis=0)[..., None], ours[:, seen_at], np.nan)
            for index, own in enumerate(ours, -len(REFERENCES)):
                if not made[index].any():
                    quantiles[index][:, at] = own


def _histories(
    series: Series, targets: tuple[str, ...], origins: np.ndarray, reach: int, step: np.timedelta64
) -> dict[np.datetime64, Observations]:
    """What was known at each origin, and at those before it that size the trend's intervals."""
    if step == WEEK:
        first = series.observe(targets, week_ends=origins[0].item().weekday()).end[0]
        return {
            week: known_at(series, targets, week) for week in practice_weeks(origins, first, reach)
        }
    # The same count of earlier origins, a day apart.
    zero = np.datetime64(series.first_date)
    spread = practice_weeks(zero + (origins - zero) * 7, zero, reach)
    return {day: _days_known(series, targets, day) for day in zero + (spread - zero) // 7}


def _days_known(series: Series, targets: tuple[str, ...], last: np.datetime64) -> Observations:
    dates = np.arange(min(np.datetime64(series.first_date), last), last + DAY)
    values = {name: np.full(len(dates), np.nan) for name in targets}
    if (cut := series.until(last)).has_data:
        seen = cut.observe(targets, "day")
        values = {name: on_dates(seen.end, seen.values[name], dates) for name in targets}
    return Observations(dates, dates, values, {name: series.kinds[name] for name in targets})
