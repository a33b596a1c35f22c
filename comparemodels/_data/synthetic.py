"""Labelled synthetic series, made by seeded code that shares nothing with the solver.

They use NumPy's `RandomState`, whose draws are frozen across NumPy's versions.
"""

import hashlib
import json
import math
from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from .._common.files import shipped
from .reports import WEEK, Column, Floats, Reports, weekday
from .series import SYNTHETIC_NOTICE, Series

DEFAULT = "kenya-synthetic"

WEEKDAY_RHYTHM = np.array([0.65, 0.95, 1.15, 1.15, 1.1, 1.1, 0.9])
DAYS_FROM_CASE_TO_DEATH = 10


def _kenya() -> tuple[Reports, float]:
    """Seven bumps with the dates, peaks and totals of `data/kenya-waves.csv`, and noise.

    A bump is a hyperbolic secant with a slower side, which is the solution of no compared model.
    Counts are negative binomial, with a weekday rhythm; deaths follow cases by ten days.
    """
    waves = pd.read_csv(shipped("data") / "kenya-waves.csv", comment="#")
    starts, ends, peaks = (
        waves[name].to_numpy(str).astype("datetime64[D]") for name in ("start", "end", "peak_date")
    )
    dates = np.arange(starts[0], ends[-1] + 1)
    within = (dates >= starts[:, None]) & (dates <= ends[:, None])
    at_peak = (peaks - starts[0]).astype(int)
    from_peak = (dates - peaks[:, None]).astype(float)
    # Each side is wider where the wave gives it more room.
    room = np.where(from_peak < 0, (peaks - starts)[:, None], (ends - peaks)[:, None])
    distance = from_peak / room.astype(float) ** 0.25

    def bumps(widths: Floats, lag: float = 0) -> Floats:
        shifted = distance - lag / room.astype(float) ** 0.25
        return 1 / np.cosh(np.clip(shifted / widths[:, None], -50, 50))

    # Neighbours overlap, so heights and widths are adjusted together until all targets are met.
    widths, heights = np.full(len(waves), 5.0), waves["peak_cases"].to_numpy(float, copy=True)
    for _ in range(100):
        cases = heights @ bumps(widths)
        heights *= waves["peak_cases"].to_numpy() / cases[at_peak]
        widths *= np.sqrt(waves["cases"].to_numpy() / (within @ cases))
    lagged, fatal = bumps(widths, DAYS_FROM_CASE_TO_DEATH), heights / 100
    for _ in range(100):
        fatal *= waves["deaths"].to_numpy() / (within @ (fatal @ lagged))
    # Testing rises with cases, so positivity has broader waves.
    positivity = (waves["peak_positivity"].to_numpy()[:, None] * bumps(1.3 * widths)).max(axis=0)

    random = np.random.RandomState(2020)
    rhythm = WEEKDAY_RHYTHM[weekday(dates)]
    counts = _negative_binomial(random, cases * rhythm, 25)
    counts[0] = max(counts[0], 1)  # the first wave opens with the first case
    noise = random.lognormal(0, 0.08, len(dates))
    columns = {
        "cases": Column("count", counts),
        "deaths": Column("count", _negative_binomial(random, fatal @ lagged * rhythm, 10)),
        "positivity": Column("rate", np.round((positivity + 0.002) * noise, 4)),
    }
    return Reports(dates, 1, columns), 47_000_000


def _outbreak() -> tuple[Reports, float]:
    """28 days from 2024-01-08 in a closed group of 800: S -> I -> B (in bed) -> R, by chance.

    True values: transmission 1.1 a day (rate beta S I / N), 2 days infectious before going to bed
    (so R0 is 2.2), 3 days in bed, and 3 people infectious at the start of the first day.
    `cases` counts everyone who goes to bed that day; `in_bed` is B at the start of the day.
    """
    size, beta, days_infectious, days_in_bed, steps = 800, 1.1, 2, 3, 48
    random = np.random.RandomState(1)
    susceptible, infectious, in_bed = size - 3, 3, 0
    cases, beds = np.zeros(28), np.zeros(28)
    for day in range(len(cases)):
        beds[day] = in_bed
        for _ in range(steps):
            infected = random.binomial(susceptible, beta * infectious / size / steps)
            to_bed = random.binomial(infectious, 1 / days_infectious / steps)
            susceptible -= infected
            infectious += infected - to_bed
            in_bed += to_bed - random.binomial(in_bed, 1 / days_in_bed / steps)
            cases[day] += to_bed
    dates = np.datetime64("2024-01-08") + np.arange(len(cases))
    columns = {"cases": Column("count", cases), "in_bed": Column("level", beds)}
    return Reports(dates, 1, columns), size


def _seasonal() -> tuple[Reports, float]:
    """313 weeks from Monday 2014-06-30 of a seasonal SIRS with births, in 1,000,000 people.

    True values: transmission 0.36 (1 + 0.15 cos(2 pi (t - 183) / 365.25)) a day, with t in days
    from the start; 5 days infectious (so the mean R0 is 1.8); 730 days immune; births and deaths
    at 1 / (70 x 365.25) a day; 5 imported infections a day. At the start S is 510,000 and I is 200.
    `cases` is 5% of each week's infections, negative binomial with size 100.
    """
    size, steps = 1_000_000, 8
    recovery, waning, turnover = 1 / 5 / steps, 1 / 730 / steps, 1 / (70 * 365.25) / steps
    random = np.random.RandomState(1)
    susceptible, infectious = 510_000, 200
    infections = np.zeros(313)
    for step in range(len(infections) * WEEK * steps):
        beta = 0.36 * (1 + 0.15 * math.cos(2 * math.pi * (step / steps - 183) / 365.25))
        immune = size - susceptible - infectious
        infected = random.binomial(susceptible, beta * infectious / size / steps)
        infected += random.poisson(5 / steps)
        # Each death is replaced by a susceptible birth.
        died = random.binomial(infectious, turnover)
        susceptible += random.binomial(immune, waning + turnover) + died - infected
        infectious += infected - died - random.binomial(infectious, recovery)
        infections[step // (WEEK * steps)] += infected
    ends = np.datetime64("2014-07-06") + WEEK * np.arange(len(infections))
    cases = _negative_binomial(random, 0.05 * infections, 100)
    return Reports(ends, WEEK, {"cases": Column("count", cases)}), size


MAKERS: dict[str, Callable[[], tuple[Reports, float]]] = {
    DEFAULT: _kenya,
    "outbreak-synthetic": _outbreak,
    "seasonal-synthetic": _seasonal,
}


@cache
def synthetic_series(name: str) -> Series:
    reports, population = MAKERS[name]()
    return Series(
        location=name,
        reports=reports,
        source=name,
        sha256=hashlib.sha256(json.dumps(reports.to_json()).encode()).hexdigest(),
        population=float(population),
        synthetic=True,
        understood=(SYNTHETIC_NOTICE,),
        as_reported=True,
    )


def _negative_binomial(random: np.random.RandomState, mean: Floats, size: float) -> Floats:
    return random.negative_binomial(size, size / (size + mean)).astype(float)
