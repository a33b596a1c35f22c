"""Forecasts from a series of origins, in many locations, as tasks."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._common.errors import InputError
from .._data import Series
from .._execution import Failure, Task, check_memory
from .forecasts import ADDED, HORIZONS, LEVELS, WEEK, Forecasts
from .future import FUTURES
from .history import known_at
from .projection import Forecaster, project_from
from .quantiles import practice_weeks, with_quantiles

FIRST_ORIGIN_WEEKS = 12
FITS_IN_A_TASK = 26
# A quantile is held in the result, in its scores, and as a row of a hub file.
BYTES_A_QUANTILE = 60

Runner = Callable[..., list[Any]]


def origins_of(series: Series, targets: tuple[str, ...], every: int | None) -> np.ndarray:
    """Rolling origins, this many weeks apart; or, for None, only the last whole week."""
    weeks = series.observe(targets).end
    needed = FIRST_ORIGIN_WEEKS + (0 if every is None else len(HORIZONS))
    if len(weeks) < needed:
        use = "" if every is None else f": {FIRST_ORIGIN_WEEKS} to fit and {len(HORIZONS)} to score"
        raise InputError(
            f"{series.label}: a {'forecast' if every is None else 'backtest'} needs {needed} whole "
            f"weeks of data{use}. There are {len(weeks)}, from {series.first_date} to "
            f"{series.last_date}."
        )
    if every is None:
        return weeks[-1:]
    first = _first_week(series, targets) + (FIRST_ORIGIN_WEEKS - 1) * WEEK
    return np.arange(first, weeks[-1], every * WEEK)


def _first_week(series: Series, targets: tuple[str, ...]) -> np.datetime64:
    """As it was known early on, since a late correction can erase the first cases."""
    return known_at(series, targets, series.observe(targets).end[FIRST_ORIGIN_WEEKS - 1]).end[0]


def forecast_locations(
    locations: Sequence[Series],
    forecasters: Sequence[Forecaster],
    targets: tuple[str, ...],
    every: int | None,
    seed: int,
    run: Runner,
) -> tuple[list[Forecasts], dict[str, str]]:
    """The forecasts of each location that has any, and the reason for each that has none."""
    refused: dict[str, str] = {}
    plans = []
    for series in locations:
        try:
            series.need_population()
            origins = origins_of(series, targets, every)
        except InputError as problem:
            refused[series.location] = str(problem)
            continue
        # Every week is fitted whatever `every` is, so that it changes no forecast.
        weeks = practice_weeks(origins, _first_week(series, targets), len(HORIZONS))
        plans.append((series, origins, weeks))
    rows = (len(forecasters) + len(ADDED)) * len(targets) * len(HORIZONS) * len(LEVELS)
    size = BYTES_A_QUANTILE * rows * sum(len(origins) for _, origins, _ in plans)
    check_memory(size, "Keeping the forecasts of so many locations and origins")

    fits = _fit_all([(series, weeks) for series, _, weeks in plans], forecasters, targets, run)
    tasks = [
        Task(with_quantiles, (series, targets, origins, weeks, *fitted, seed), series.location)
        for (series, origins, weeks), fitted in zip(plans, fits, strict=True)
    ]
    made = []
    for task, outcome in zip(tasks, run(tasks, label="Sizing intervals"), strict=True):
        if reason := _why_useless(outcome):
            refused[task.name] = reason
        else:
            made.append(outcome)
    return made, refused


def _fit_all(
    plans: Sequence[tuple[Series, np.ndarray]],
    forecasters: Sequence[Forecaster],
    targets: tuple[str, ...],
    run: Runner,
) -> list[tuple[dict[str, np.ndarray], np.ndarray]]:
    """For each location, the models' points by name, and their failures as [model, week]."""
    jobs = [
        (series, forecaster, targets, weeks[first : first + FITS_IN_A_TASK])
        for series, weeks in plans
        for forecaster in forecasters
        for first in range(0, len(weeks), FITS_IN_A_TASK)
    ]
    tasks = [Task(project_from, job, f"{job[1].name} in {job[0].location}") for job in jobs]
    points: defaultdict[str, dict[str, list]] = defaultdict(partial(defaultdict, list))
    reasons: defaultdict[str, list[str]] = defaultdict(list)
    for (series, forecaster, _, weeks), outcome in zip(jobs, run(tasks), strict=True):
        if isinstance(outcome, Failure):
            blank = np.full((len(targets), FUTURES, len(HORIZONS), len(weeks)), np.nan)
            outcome = blank, [outcome.reason] * len(weeks)
        points[series.location][forecaster.name].append(outcome[0])
        reasons[series.location] += outcome[1]
    return [
        (
            {name: np.concatenate(parts, axis=-1) for name, parts in points[place].items()},
            np.array(reasons[place], dtype=object).reshape(len(forecasters), -1),
        )
        for place in points
    ]


def _why_useless(outcome: Forecasts | Failure) -> str:
    if isinstance(outcome, Failure):
        return outcome.reason
    if np.isfinite(outcome.quantiles[: -len(ADDED)]).any():
        return ""
    reasons = outcome.failures[outcome.failures != ""]
    if len(reasons):
        return f"{outcome.location}: no model could be fitted: {reasons[0]}"
    return f"{outcome.location}: there are no recent values of {' or '.join(outcome.kinds)}."
