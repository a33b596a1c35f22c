"""Forecasts from a series of origins, in many locations, as tasks."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from .._common.errors import InputError
from .._data import Series
from .._execution import Failure, Task, check_memory
from .asking import Answer, ask
from .forecaster import Forecaster
from .forecasts import ADDED, HORIZONS, LEVELS, POOLED, Forecasts
from .future import futures_in
from .location import Answers, answers_of, gathered
from .plan import Contest, Plan, batches, by_origin, plan_for
from .points import PointForecaster
from .pool import Pool
from .pooled import Pooled, pooled_from
from .projection import Projection, project_from

# A quantile is held in the result, in its scores, and as a row of a hub file.
BYTES_A_QUANTILE = 60

Runner = Callable[..., list[Any]]


def forecast_locations(
    locations: Sequence[Series], contest: Contest, run: Runner
) -> tuple[list[Forecasts], dict[str, str]]:
    """The forecasts of each location that has any, and the reason for each that has none."""
    refused: dict[str, str] = {}
    plans = []
    for series in locations:
        try:
            plans.append(plan_for(series, contest))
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
        for weeks in batches(plan.weeks)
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
            each.name: _from_fits(plan, each, [*islice(outcomes, len(batches(plan.weeks)))])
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
    due = by_origin(plans)
    kinds = {target: plans[0].series.kinds[target] for target in contest.targets}
    wanted = (
        {origin: [plan.series.location for plan in due[origin]] for origin in origins}
        for origins in batches(np.array(list(due)))
    )
    return [Task(pooled_from, (contest.pool, kinds, each), POOLED) for each in wanted]


def _from_fits(plan: Plan, projection: Projection, outcomes: Sequence[Any]) -> Forecaster:
    parts = []
    failures: dict[np.datetime64, str] = {}
    for weeks, outcome in zip(batches(plan.weeks), outcomes, strict=True):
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
    due = by_origin(plans)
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
    return [ask(forecaster, plan.question(plan.known_at(origin), panel)) for plan in plans]


def _why_useless(forecasts: Forecasts, entrants: int) -> str:
    if np.isfinite(forecasts.quantiles[: entrants or None]).any():
        return ""
    for model, origin in np.argwhere(forecasts.failures != "")[:1]:
        return (
            f"{forecasts.location}: no forecast could be made. {forecasts.models[model]} failed "
            f"at the origin {forecasts.origins[origin]}: {forecasts.failures[model, origin]}."
        )
    return f"{forecasts.location}: there are no recent values of {' or '.join(forecasts.kinds)}."
