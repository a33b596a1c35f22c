"""The multi-wave method for one location: from a series to its events, waves and schedule."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._common.errors import InputError
from .._data import Series
from .._models import Model, effective_reproduction
from .._solver import solve
from .observed import Observed, observed_curve
from .runs import Runner
from .schedule import PREDICTED, Frame, model_in
from .search import find_plan
from .split import split_into_waves
from .subject import predicted_formula
from .summaries import error_measures, event_table, wave_table

# With no population given, there are this many people for each one counted: none run out.
PEOPLE_PER_COUNT = 1000


@dataclass(frozen=True)
class WaveFit:
    """`daily` is indexed by date; `events` and `waves` by their number, from 1."""

    daily: pd.DataFrame
    events: pd.DataFrame
    waves: pd.DataFrame
    facts: dict[str, float | bool | str]


def fit_waves(series: Series, target: str, model: Model, max_events: int | None) -> WaveFit:
    observed = observed_curve(series, target)
    frame = _frame(series, target, observed, model)
    runner, curve = Runner(model_in(frame.text())), observed.curve
    found = find_plan(runner, curve, max_events)
    schedule = frame.schedule(runner.model, found.plan, runner.held)

    daily = _run(schedule, runner.rate, len(curve.values), series.location)
    daily.insert(0, "observed", curve.values)
    daily.index = pd.date_range(observed.start, periods=len(daily))
    events = event_table(found, daily)
    rises = daily.index.get_indexer(events["date"][events["raises"]])
    waves = split_into_waves(curve, daily[PREDICTED].to_numpy(), rises.tolist())
    starts = daily.index[[wave.start for wave in waves]]
    events.insert(0, "wave", starts.searchsorted(events["date"], side="right"))
    facts: dict[str, float | bool | str] = {
        "schedule": schedule,
        "converged": found.converged,
        "criterion": found.criterion,
        "price": found.price,
        "capped": found.capped,
        "population": frame.population,
        "population_assumed": series.population is None and not observed.is_rate,
        "observed_meaning": observed.meaning,
        "unit": observed.unit,
    }
    return WaveFit(
        daily,
        events.drop(columns="raises"),
        wave_table(waves, daily),
        facts | error_measures(daily),
    )


def _frame(series: Series, target: str, observed: Observed, model: Model) -> Frame:
    population = series.population or model.values["population"]
    if not observed.is_rate:
        peak, days = float(np.nanmax(observed.curve.values)), len(observed.curve.values)
        population = series.population or max(round(PEOPLE_PER_COUNT * peak * days), population)
        if peak > population:
            raise InputError(
                f"{series.location}: {target} reaches {peak:,.0f}, more than the population of "
                f"{population:,.0f}. Check --population."
            )
    made_up = "SYNTHETIC " if series.synthetic else ""
    return Frame(
        model,
        f"Waves of {made_up}{target} in {series.location}",
        f"Events fitted by `comparemodels waves` to {made_up}data for {series.location}.",
        observed.start,
        len(observed.curve.values) - 1,
        float(population),
        predicted_formula(model, target, series.kinds[target]),
        observed.unit,
    )


def _run(schedule: str, rate: str, days: int, location: str) -> pd.DataFrame:
    model = model_in(schedule)
    solution = solve(model, days - 1, record=[PREDICTED, rate, *model.compartments])
    if not solution.ok.all():
        raise InputError(f"{location}: the fitted schedule failed: {solution.first_failure}.")
    values = {name: run[0] for name, run in solution.values.items()}
    predicted = values.pop(PREDICTED)
    everyone = sum(model.initial_state({}).values())
    return pd.DataFrame(
        {
            PREDICTED: predicted,
            "transmission": values[rate],
            "susceptible": values[model.susceptible[0]] / everyone,
            "re": effective_reproduction(model, values, np.arange(days)),
        }
    )
