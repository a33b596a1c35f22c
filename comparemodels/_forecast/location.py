"""One location's forecasts: those of each forecaster, and their means."""

from collections.abc import Mapping, Sequence

import numpy as np

from .asking import Answer, ask
from .forecaster import Forecaster
from .forecasts import (
    ADDED,
    COMBINED,
    ENSEMBLE,
    HORIZONS,
    LEVELS,
    POOLED,
    WEEK,
    Forecasts,
)
from .intervals import ROOT
from .plan import Plan
from .references import references

# Of the ensemble and of the pooled regression.
COMBINED_WEIGHTS = (1, 3)

Answers = dict[str, list[Answer]]  # by forecaster, for each origin


def answers_of(plan: Plan, forecasters: Mapping[str, Forecaster]) -> Answers:
    """The references' too."""
    known = {week: plan.known_at(week) for week in plan.weeks}
    everyone = {**forecasters, **references(known, len(HORIZONS), plan.seed)}
    questions = [plan.question(known[origin]) for origin in plan.origins]
    return {name: [ask(each, asked) for asked in questions] for name, each in everyone.items()}


def gathered(plan: Plan, answers: Answers, models: Sequence[str]) -> Forecasts:
    """With the ensemble of the `models`, and its mean with the pooled regression."""
    if models:
        answers = answers | {ENSEMBLE: _mean([answers[name] for name in models])}
    if models and POOLED in answers and POOLED not in models:
        answers[COMBINED] = _mean([answers[ENSEMBLE], answers[POOLED]], COMBINED_WEIGHTS)
    added = [name for name in ADDED if name in answers and name not in models]
    names = (*models, *(name for name in answers if name not in (*models, *added)), *added)
    observations = plan.series.observe(plan.targets, week_ends=plan.origins[0].item().weekday())
    quantiles = np.array([[each.quantiles for each in answers[name]] for name in names])
    return Forecasts(
        location=plan.series.location,
        models=names,
        kinds=dict(observations.kinds),
        origins=plan.origins,
        horizons=HORIZONS,
        levels=LEVELS,
        quantiles=quantiles.swapaxes(1, 2),
        ends=plan.origins[:, None] + HORIZONS * WEEK,
        weeks=observations.end,
        observed=np.array([observations.values[target] for target in plan.targets]),
        failures=np.array([[each.failure for each in answers[name]] for name in names], object),
    )


def _mean(
    members: Sequence[Sequence[Answer]], weights: Sequence[float] | None = None
) -> list[Answer]:
    """Of each quantile that was made, on the errors' scale, where a wild one weighs little."""
    made = np.ma.masked_invalid([[each.quantiles for each in member] for member in members])
    mean = np.ma.average(made**ROOT, 0, weights) ** (1 / ROOT)
    # Rounding must not take the mean outside its members.
    mean = np.ma.clip(mean, made.min(axis=0), made.max(axis=0)).filled(np.nan)
    failed = [all(each.failure for each in origin) for origin in zip(*members, strict=True)]
    return [
        Answer(quantiles, "every model's fit failed" * none)
        for quantiles, none in zip(mean, failed, strict=True)
    ]
