"""What `backtest` and `forecast` share: from their arguments to each location's forecasts."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._calibration import Study, study_of
from .._calibration.choosing_surveys import surveys_by_place, usual_surveys
from .._calibration.surveys import Survey, as_rows
from .._common.errors import InputError
from .._data import Series
from .._execution import notify, run_tasks
from .._forecast import (
    ADDED,
    ENSEMBLE,
    REFERENCES,
    WHOLE,
    Contest,
    Forecasts,
    Pool,
    Projection,
    after_waiting,
    forecast_locations,
    load_forecasters,
    on_dates,
)
from .._options.forecast import BacktestOptions, ForecastingOptions
from .._scoring import as_published
from .._solver import warm_up

NONE, ALL = "none", "all"


def run_forecasts(
    given: ForecastingOptions, week_ends: int | None = None
) -> tuple[list[Forecasts], dict[str, str], dict[str, Any]]:
    """The forecasts, the reason for each location that has none, and the settings to save.

    Daily data are added up into weeks that end on the weekday `week_ends`, from 0 for Monday.
    """
    study = study_of(given)
    if study.window != WHOLE and given.surveys is not None and not _is_none(given.surveys):
        raise InputError(
            "--surveys needs --window whole: a recent window starts with nobody immune, and so "
            "could meet no survey."
        )
    if study.models == (NONE,):
        study = study.model_copy(update={"models": ()})
    models = study.load_models()
    for model in models:
        if model.name.casefold() in (ENSEMBLE, *REFERENCES):
            raise InputError(
                f"A model cannot be called '{model.name}': that forecast is added to every run. "
                "Give it another `name` in its file."
            )
    custom = load_forecasters(given.forecasters, [*(model.name for model in models), *ADDED])
    series, refused = study.load_series()
    targets = tuple(study.choose_targets(series, models))
    rolls = isinstance(given, BacktestOptions)
    if study.end and not rolls:
        series = [each.as_of(study.end) if len(each.versions) else each for each in series]
    wait = study.wait if rolls else _days_waited(series, week_ends)
    contest = Contest(
        [
            Projection(each, study.fit_settings(each), study.seed, study.future, study.window)
            for each in models
        ],
        custom,
        targets,
        study.every if rolls else None,
        study.seed,
        week_ends,
    )
    surveys = _surveys(study, series) if study.window == WHOLE and models else {}
    contest = replace(contest, pool=_pool(study, series, contest, wait), surveys=surveys)

    warm_up(models)
    run = partial(run_tasks, workers=given.workers, scheduler=given.scheduler, out=given.out)
    forecasts, failed = forecast_locations([after_waiting(s, wait) for s in series], contest, run)
    if not forecasts:
        raise InputError(next(iter(failed.values())))
    if rolls and study.outcomes == "published":
        by_place = {each.location: each for each in series}
        forecasts = [_with_published_outcomes(each, by_place[each.location]) for each in forecasts]
    resolved = {
        "data": series,
        "models": models or NONE,
        "targets": targets,
        "surveys": as_rows([survey for each in surveys.values() for survey in each]) or NONE,
        "forecasters": [each.name for each in custom],
        "pool": contest.pool.to_settings() if contest.pool and contest.pools else NONE,
    }
    return forecasts, refused | failed, vars(study) | resolved


def _is_none(surveys: Any) -> bool:
    return isinstance(surveys, str) and surveys.lower() == NONE


def _everywhere(study: Study) -> list[Series]:
    """One --population cannot be every location's, and the choice must change no forecast."""
    models = [replace(each, inputs={}) for each in study.load_models()]  # others need no inputs
    changes = {"location": ALL, "population": None, "models": models, "inputs": None}
    return study.model_copy(update=changes).load_series()[0]


def _surveys(study: Study, chosen: list[Series]) -> dict[str, list[Survey]]:
    if study.surveys is None:
        return {s.location: usual_surveys(s, s.timeline(s.names[:1])) for s in chosen}
    return surveys_by_place(study.surveys, chosen, study.reading, partial(_everywhere, study))


def _days_waited(chosen: list[Series], week_ends: int | None) -> int:
    """From the last whole week to the last version. A forecast uses all that is published."""
    days = [0]
    for series in chosen:
        with suppress(InputError):  # the location is refused later
            if len(series.versions):
                last_week = series.observe((), week_ends=week_ends).end[-1]
                days.append(int((series.versions[-1] - last_week).astype(int)))
    return max(days)


def _pool(study: Study, chosen: list[Series], contest: Contest, wait: int) -> Pool | None:
    """Every location of the data, whether it was chosen or not."""
    if isinstance(study.pool, Mapping):  # as a result saved it
        return Pool.from_settings(study.pool)
    if study.pool not in (ALL, NONE):
        raise InputError(f"--pool must be {ALL} or {NONE}, not {study.pool!r}.")
    if study.pool == NONE:
        return None
    everywhere = chosen
    some_are_left = study.location not in (None, ALL, [ALL]) or chosen[0].downloaded
    if some_are_left or (study.population and len(chosen) > 1):
        try:
            everywhere = _everywhere(study)
        except InputError as reason:
            notify(f"The other locations cannot be read, so nothing learns from them. {reason}")
    everywhere = [after_waiting(each, wait) for each in everywhere]
    return Pool.of(everywhere, contest.targets, contest.week_ends)


def _with_published_outcomes(forecasts: Forecasts, series: Series) -> Forecasts:
    weekday = forecasts.origins[0].item().weekday()
    outcomes = as_published(series, tuple(forecasts.kinds), "week", weekday)
    observed = np.array(list(outcomes.values.values()))
    return replace(forecasts, observed=on_dates(outcomes.end, observed, forecasts.weeks))
