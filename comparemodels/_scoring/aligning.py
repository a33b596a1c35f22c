"""Lay a table of anyone's forecasts beside the weeks of a series, and add the references."""

import numpy as np
import pandas as pd

from .._common.errors import InputError
from .._data import Series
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
from .checks import LEVEL, fault


def as_forecasts(rows: pd.DataFrame, series: Series, seed: int) -> Forecasts:
    """One location's rows, as arrays. Horizons are counted from the dates, rounding up."""
    weekday = rows["target_end_date"].dt.day_of_week
    week_ends = int(weekday.mode().iloc[0])
    for _, row in rows[weekday != week_ends].iterrows():
        raise fault(
            row,
            f"the week ends on a {row['target_end_date']:%A}, unlike the others. "
            "Only weekly forecasts, with weeks that end on one weekday, can be scored together.",
        )
    targets = tuple(name for name in series.names if (rows["target"] == name).any())
    observations = series.observe(targets, week_ends=week_ends)
    observed = np.array([observations.values[name] for name in targets])

    models = (*(name for name in rows["model_id"].unique() if name not in REFERENCES), *REFERENCES)
    made_on = rows["reference_date"].to_numpy("datetime64[D]")
    ends = rows["target_end_date"].to_numpy("datetime64[D]")
    origins, origin = np.unique(made_on, return_inverse=True)
    horizons, horizon = np.unique(-((made_on - ends) // WEEK), return_inverse=True)
    levels, level = np.unique(rows[LEVEL], return_inverse=True)
    shape = (len(models), len(targets), len(origins), len(horizons), len(levels))
    check_memory(40 * int(np.prod(shape, dtype=float)), f"Scoring {series.location}")
    quantiles = np.full(shape, np.nan)
    model = pd.Index(models).get_indexer(rows["model_id"])
    target = pd.Index(targets).get_indexer(rows["target"])
    quantiles[model, target, origin, horizon, level] = rows["value"]

    week_zero = origins - (origins - ends[0]) % WEEK
    all_ends = week_zero[:, None] + horizons * WEEK
    if not np.isfinite(
        on_dates(observations.end, observed, all_ends)[target, origin, horizon]
    ).any():
        raise InputError(
            f"{series.label}: no week that was forecast ({ends.min()} to {ends.max()}) has been "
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
    _add_references(forecasts, series, seed)
    return forecasts


def _add_references(forecasts: Forecasts, series: Series, seed: int) -> None:
    """Fill in the baseline and the trend of each target for which the files have none."""
    # Where horizon 0 or less is forecast, that week was still unknown to the forecasters.
    steps = forecasts.horizons + max(1 - forecasts.horizons[0], 0)
    last_seen, seen_at = np.unique(forecasts.ends[:, 0] - steps[0] * WEEK, return_inverse=True)
    weeks = practice_weeks(last_seen, forecasts.weeks[0], steps[-1])
    known = {week: known_at(series, tuple(forecasts.kinds), week) for week in weeks}
    for target, quantiles in zip(forecasts.kinds, forecasts.quantiles.swapaxes(0, 1), strict=True):
        wanted = np.isfinite(quantiles).any(axis=(0, -1))
        ours = reference_quantiles(known, target, last_seen, steps, seed, forecasts.levels)
        for given, own in zip(quantiles[-len(REFERENCES) :], ours[:, seen_at], strict=True):
            if np.isnan(given).all():
                given[wanted] = own[wanted]
