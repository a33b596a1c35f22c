"""Forecasts from a series of origins, in many locations, as tasks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from .._calibration.surveys import Survey
from .._common.errors import InputError
from .._data import Series
from .._execution import Failure, Task, check_memory
from .asking import Answer, ask
from .forecaster import Forecaster
from .forecasts import ADDED, COMBINED, HORIZONS, LEVELS, POOLED, WEEK, Forecasts
from .future import futures_in
from .history import known_at
from .location import Answers, Plan, answers_of, gathered
from .points import PRACTICE_FROM_WEEK, PointForecaster, practice_weeks
from .pool import Pool
from .pooled import FEWEST_LOCATIONS, Pooled, pooled_from
from .projection import Projection, project_from

FIRST_ORIGIN_WEEKS = 12
# Each fit starts from the one before, back to the start of its half-year. Those are fixed on the
# calendar, so that a forecast is the same whichever origins are asked for.
FITS_IN_A_TASK = 26
# A quantile is held in the result, in its scores, and as a row of a hub file.
BYTES_A_QUANTILE = 60

Runner = Callable[..., list[Any]]


@dataclass(frozen=True)
class Contest:
    """Who forecasts what, and from when."""

    projections: Sequence[Projection]
    custom: Sequence[Forecaster]
    targets: tuple[str, ...]
    every: int | None  # weeks between origins; None for the last whole week alone
    seed: int
    week_ends: int | None = None  # the weekday, from 0 for Monday; None for the data's own
    pool: Pool | None = None
    surveys: Mapping[str, Sequence[Survey]] = field(default_factory=dict)  # by location

    @property
    def pools(self) -> bool:
        """Whether `pooled` is added. A model of that name, or of `combined`'s, keeps it."""
        taken = {each.name.casefold() for each in self.projections} & {POOLED, COMBINED}
        return self.pool is not None and len(self.pool.locations) >= FEWEST_LOCATIONS and not taken


def forecast_locations(
    locations: Sequence[Series], contest: Contest, run: Runner
) -> tuple[list[Forecasts], dict[str, str]]:
    """The forecasts of each location that has any, and the reason for each that has none."""
    refused: dict[str, str] = {}
    plans = []
    for series in locations:
        try:
            plans.append(_plan(series, contest))
        except InputError as problem:
            refused[series.location] = str(problem)
    models = [each.name for each in contest.projections]
    entrants = [*models, *(each.name for each in contest.custom)]
    rows = (len(entrants) + len(ADDED)) * len(contest.targets) * len(HORIZONS) * len(LEVELS)
    size = BYTES_A_QUANTILE * rows * sum(len(plan.origins) for plan in plans)
    check_memory(size, "Keeping the forecasts of so many locations and origins")

    custom = {each.name: _ask_here(each, plans, contest.pool, run) for each in contest.custom}
    tasks = [
        Task(answers_of, (plan, forecasters), plan.series.location)
        for plan, forecasters in zip(plans, _fit_all(plans, contest, run), strict=True)
    ]
    made = []
    for plan, outcome in zip(plans, run(tasks, label="Sizing intervals"), strict=True):
        place = plan.series.location
        if isinstance(outcome, Failure):
            refused[place] = outcome.reason
            continue
        outcome |= {name: answers[place] for name, answers in custom.items()}
        forecasts = gathered(plan, outcome, models)
        if reason := _why_useless(forecasts, len(entrants)):
            refused[place] = reason
        else:
            made.append(forecasts)
    return made, refused


def _plan(series: Series, contest: Contest) -> Plan:
    targets, every = contest.targets, contest.every
    if contest.projections:
        series.need_population()
    weeks = series.observe(targets, week_ends=contest.week_ends).end
    needed = FIRST_ORIGIN_WEEKS + (0 if every is None else len(HORIZONS))
    if len(weeks) < needed:
        use = "" if every is None else f": {FIRST_ORIGIN_WEEKS} to fit and {len(HORIZONS)} to score"
        raise InputError(
            f"{series.label}: a {'forecast' if every is None else 'backtest'} needs {needed} whole "
            f"weeks of data{use}. There are {len(weeks)}, from {series.first_date} to "
            f"{series.last_date}."
        )
    # As it was known early on, since a late correction can erase the first cases.
    first_week = known_at(series, targets, weeks[FIRST_ORIGIN_WEEKS - 1]).end[0]
    origins = weeks[-1:]
    if every is not None:
        origins = np.arange(first_week + (FIRST_ORIGIN_WEEKS - 1) * WEEK, weeks[-1], every * WEEK)
        # Nobody knows how the data stood before their first version.
        if len(series.versions) and origins[-1] >= series.versions[0]:
            origins = origins[origins >= series.versions[0]]
    # Every week is fitted whatever `every` is, so that it changes no forecast.
    practice = practice_weeks(origins, first_week, len(HORIZONS))
    every_week = np.arange(first_week + (PRACTICE_FROM_WEEK - 1) * WEEK, practice[-1] + 1, WEEK)
    practice = np.union1d(
        practice, every_week[np.isin(_half_year(every_week), _half_year(practice))]
    )
    return Plan(series, targets, origins, practice, contest.seed)


def _fit_all(plans: Sequence[Plan], contest: Contest, run: Runner) -> list[dict[str, Forecaster]]:
    """For each location, its models and the pooled regression, as forecasters."""
    pooling = _pooling(plans, contest)
    tasks = [
        Task(
            project_from,
            (plan.series, each, plan.targets, weeks, surveys),
            f"{each.name} in {place}",
        )
        for plan in plans
        for place in [plan.series.location]
        for surveys in [contest.surveys.get(place, ())]
        for each in contest.projections
        for weeks in _batches(plan.weeks)
    ]
    outcomes = iter(run(pooling + tasks))
    pooled: dict[np.datetime64, Any] = {}
    for outcome in islice(outcomes, len(pooling)):
        if isinstance(outcome, Failure):
            raise InputError(
                f"{POOLED} failed: {outcome.reason} To go without it, give --pool none."
            )
        pooled |= outcome
    found = [
        {
            each.name: _from_fits(plan, each, [*islice(outcomes, len(_batches(plan.weeks)))])
            for each in contest.projections
        }
        for plan in plans
    ]
    for plan, forecasters in zip(plans, found if pooling else (), strict=False):
        place = plan.series.location
        forecasters[POOLED] = Pooled({origin: pooled[origin][place] for origin in plan.origins})
    return found


def _pooling(plans: Sequence[Plan], contest: Contest) -> list[Task]:
    if not (contest.pools and plans):
        return []
    due = _by_origin(plans)
    kinds = {target: plans[0].series.kinds[target] for target in contest.targets}
    wanted = (
        {origin: [plan.series.location for plan in due[origin]] for origin in origins}
        for origins in _batches(np.array(list(due)))
    )
    return [Task(pooled_from, (contest.pool, kinds, each), POOLED) for each in wanted]


def _by_origin(plans: Sequence[Plan]) -> dict[np.datetime64, list[Plan]]:
    origins = sorted({origin for plan in plans for origin in plan.origins})
    return {origin: [plan for plan in plans if origin in plan.origins] for origin in origins}


def _half_year(weeks: np.ndarray) -> np.ndarray:
    return weeks.astype(np.int64) // (7 * FITS_IN_A_TASK)


def _batches(weeks: np.ndarray) -> list[np.ndarray]:
    return np.split(weeks, np.flatnonzero(np.diff(_half_year(weeks))) + 1)


def _from_fits(plan: Plan, projection: Projection, outcomes: Sequence[Any]) -> Forecaster:
    parts, failures = [], {}
    for weeks, outcome in zip(_batches(plan.weeks), outcomes, strict=True):
        if isinstance(outcome, Failure):
            shape = len(plan.targets), futures_in(projection.future), len(HORIZONS), len(weeks)
            outcome = np.full(shape, np.nan), [outcome.reason] * len(weeks)
        parts.append(outcome[0])
        failures.update(zip(weeks, outcome[1], strict=True))
    points = dict(zip(plan.targets, np.concatenate(parts, axis=-1), strict=True))
    return PointForecaster(plan.weeks, points, failures)


def _ask_here(
    forecaster: Forecaster, plans: Sequence[Plan], pool: Pool | None, run: Runner
) -> Answers:
    """A user's forecaster's answers, by location.

    It runs in this process, so it need not pickle. Origins come in order, across all locations,
    so that even one that remembers what it was shown has seen nothing later.
    """
    due = _by_origin(plans)
    tasks = [Task(_ask_all, (forecaster, those, origin, pool)) for origin, those in due.items()]
    saved = {} if forecaster.fingerprint else {"out": None}
    outcomes = run(tasks, label=forecaster.name, workers=1, scheduler=None, **saved)
    answers: Answers = {plan.series.location: [] for plan in plans}
    for those, outcome in zip(due.values(), outcomes, strict=True):
        if isinstance(outcome, Failure):
            raise InputError(outcome.reason)
        for plan, answer in zip(those, outcome, strict=True):
            answers[plan.series.location].append(answer)
    return answers


def _ask_all(
    forecaster: Forecaster, plans: Sequence[Plan], origin: np.datetime64, pool: Pool | None
) -> list[Answer]:
    panel = pool.at(origin) if pool else None
    questions = (replace(plan.question(plan.known_at(origin)), panel=panel) for plan in plans)
    return [ask(forecaster, question) for question in questions]


def _why_useless(forecasts: Forecasts, entrants: int) -> str:
    if np.isfinite(forecasts.quantiles[: entrants or None]).any():
        return ""
    for model, origin in np.argwhere(forecasts.failures != "")[:1]:
        return (
            f"{forecasts.location}: no forecast could be made. {forecasts.models[model]} failed "
            f"at the origin {forecasts.origins[origin]}: {forecasts.failures[model, origin]}."
        )
    return f"{forecasts.location}: there are no recent values of {' or '.join(forecasts.kinds)}."
