"""The three periods of a first wave, and what the estimator takes from the series in each."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from .._common.errors import InputError
from .._data import Series
from .._models import Model
from .estimator import Period
from .evidence import by_day, running_total
from .library import FirstWaveTables

PERIODS = ("baseline", "mitigation", "relaxation")
SHORTEST, LONGEST = 7, 730  # days in a period, and in all three


@dataclass(frozen=True)
class Setup:
    """`baseline` holds the rates that the sweeps start from, if they are not to be estimated.

    `notes` say how each choice that the user left open was made.
    """

    start: dt.date
    ends: list[dt.date]
    periods: list[Period]
    of_tests: bool
    baseline: dict[str, float] | None
    notes: list[str]


def published_setup(series: Series, model: Model, tables: FirstWaveTables) -> Setup:
    periods = [
        _period(series, model, tables.start, *row)
        for row in zip(tables.periods, tables.tested, tables.delta, strict=True)
    ]
    notes = ["The estimator's periods, N and death rates are the paper's."]
    return Setup(tables.start, tables.periods, periods, True, tables.baseline, notes)


def own_setup(
    series: Series,
    model: Model,
    tables: FirstWaveTables,
    ends: Sequence[dt.date],
    tested: Sequence[float],
) -> Setup:
    cases = running_total(series, "cases")
    if not cases.iloc[-1] > 0:
        raise InputError(f"{series.source}: the first-wave method needs cases, and there are none.")
    start = cases.index[cases > 0][0].date()
    notes = []
    if not ends:
        ends = [start + (end - tables.start) for end in tables.periods]
        notes.append(
            "The periods have the paper's lengths, counted from the first case. Give this place's "
            "own with --periods, and --start if the first cases led to no epidemic."
        )
    _check_periods(series, start, ends)
    stamps = pd.to_datetime(list(ends))
    of_tests = bool(tested)
    if not tested and "tests" in series.names:
        totals = running_total(series, "tests")[stamps]
        if of_tests := bool((totals > cases[stamps]).all()):
            tested = totals.tolist()
            notes.append("The estimator's N is the number of tests done by the end of each period.")
    if not tested:
        if series.population is None:
            raise InputError(
                f"{series.source}: the first-wave method divides cases by the tests done, which "
                "the series lacks. Give --tested, or --population to stand in for it."
            )
        tested = [series.population] * len(ends)
        notes.append("With no count of tests for each period, the estimator's N is the population.")
    if len(tested) != len(ends) or not np.all(np.array(tested) > cases[stamps]):
        raise InputError(
            "--tested needs three numbers, each above the cases by the end of its period: "
            f"{', '.join(f'{total:.0f}' for total in cases[stamps])}."
        )

    deltas = [model.values["delta"]] * len(ends)
    if "deaths" in series.names:
        fatality = (running_total(series, "deaths") / cases)[pd.Timestamp(start) :].clip(0, 1)
        deltas = [float(fatality[:stamp].mean()) for stamp in stamps]
    else:
        notes.append("With no deaths in the series, the death rate is the paper's.")
    periods = [
        _period(series, model, start, *row) for row in zip(ends, tested, deltas, strict=True)
    ]
    return Setup(start, list(ends), periods, of_tests, None, notes)


def _check_periods(series: Series, start: dt.date, ends: Sequence[dt.date]) -> None:
    lengths = [(end - before).days for before, end in pairwise([start, *ends])]
    if len(ends) != len(PERIODS) or min(lengths) < SHORTEST or sum(lengths) > LONGEST:
        raise InputError(
            f"--periods needs the last days of the {', '.join(PERIODS)} periods, in order: "
            f"at least {SHORTEST} days apart, within {LONGEST} days of the first case ({start})."
        )
    if ends[-1] > series.last_date:
        raise InputError(
            f"{series.source}: the data end on {series.last_date}, before the last period does on "
            f"{ends[-1]}. Give earlier --periods."
        )


def _period(
    series: Series, model: Model, start: dt.date, end: dt.date, tested: float, delta: float
) -> Period:
    days = pd.date_range(start, end)
    new = by_day(series, "cases").interpolate().reindex(days).fillna(0).to_numpy()
    dead = None
    if "deaths" in series.names:
        dead = running_total(series, "deaths").reindex(days).fillna(0).to_numpy() / tested
    return Period(model, new / tested, dead, tested, delta)
