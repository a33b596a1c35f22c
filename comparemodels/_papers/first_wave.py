"""The whole method of the first-wave paper on one series: estimates, sweeps and the envelope."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._calibration.fitted import Fit
from .._common.documents import Document
from .._data import Series
from .._models import Model
from .._scenarios import make_plan, run_change, shipped_scenarios
from .envelope import Envelope, fit_envelope, fit_seed
from .estimator import Estimate, Floats, estimate
from .evidence import by_day
from .periods import Setup

SWEEPS = ("Lockdown", "Relaxation")
POSITIVITY, CASES = "test positivity", "the scaled count of cases"
# The paper follows its curve from 8 August to the start of the second wave.
DAYS_AFTER = 25
LEAST_BETA = 0.01  # so that a ramp has something to multiply
SWEEP_DAYS = 240  # past the last period
LEAST_POSITIVITY = 0.5  # share of the days that must have a value


@dataclass(frozen=True)
class FirstWave:
    """`model` holds the baseline that the sweeps and the envelope start from."""

    location: str
    setup: Setup
    estimates: list[Estimate]
    model: Model
    target: str
    sweeps: list[dict[str, Any]]
    sweep_curves: Floats
    envelope: Envelope


def study_first_wave(series: Series, setup: Setup) -> FirstWave:
    estimates = [estimate(period) for period in setup.periods]
    days = pd.date_range(
        setup.start, min(setup.ends[-1] + dt.timedelta(DAYS_AFTER), series.last_date)
    )
    observed = pd.Series(np.nan, days)
    if setup.of_tests and "positivity" in series.names:
        observed = by_day(series, "positivity").reindex(days)
    counts = bool(observed.notna().mean() < LEAST_POSITIVITY)
    if counts:
        observed = by_day(series, "cases").reindex(days)

    lockdown, relaxation, _ = ((end - setup.start).days + 1 for end in setup.ends)
    model = replace(setup.periods[0].model, start=setup.start, events=())
    if setup.baseline and not counts:
        model = model.with_values(setup.baseline)
        note = "The sweeps and the search start from the paper's baseline."
    else:
        # The estimator fixes only the growth rate, so gamma and delta keep their published values.
        leaving = model.values["gamma"] + model.values["delta"]
        model = model.with_values({"beta": max(estimates[0].growth + leaving, LEAST_BETA)})
        model, people = fit_seed(model, (lockdown, relaxation), observed.to_numpy(), counts)
        observed = observed / people
        note = (
            "For the sweeps and the search, gamma and delta are the paper's, and beta gives the "
            "first period's growth. The starting share is fitted with the ramps."
        )
        note += (
            f" With too little positivity, I is daily cases over a fitted {people:,.0f}." * counts
        )
    return FirstWave(
        series.location,
        replace(setup, notes=[*setup.notes, note]),
        estimates,
        model,
        CASES if counts else POSITIVITY,
        *_sweeps(model, setup),
        fit_envelope(model, (lockdown, relaxation), observed.to_numpy()),
    )


def _sweeps(model: Model, setup: Setup) -> tuple[list[dict[str, Any]], Floats]:
    """The shipped sweeps of Tables 4 and 5, moved to this wave's dates."""
    shipped = shipped_scenarios(model)
    assert shipped is not None
    tables = {table["name"]: table for table in shipped.content["sweeps"]}
    moved = [
        tables[name] | {"date": end + dt.timedelta(1)}
        for name, end in zip(SWEEPS, setup.ends, strict=False)
    ]
    plan = make_plan(Document(shipped.label, {"sweeps": moved}), Fit(model))
    rows, curves = [], []
    days = (setup.ends[-1] - setup.start).days + SWEEP_DAYS
    for name, end in zip(SWEEPS, setup.ends[1:], strict=True):
        changes = [change for change in plan.changes.values() if change.group == name]
        for cut, change in zip(tables[name]["values"], changes, strict=True):
            run = run_change(plan.fit, change, days, ["I", "beta"])
            curves.append(percent := 100 * run.curves["I"][0])
            rows.append(
                {
                    "name": name,
                    "c": float(cut),
                    "beta": run.curves["beta"][0, -1],
                    "Re": run.r0[0],
                    "peak_percent": percent.max(),
                    "peak_day": int(percent.argmax()),
                    "percent_at_period_end": percent[(end - setup.start).days],
                }
            )
    return rows, np.array(curves)
