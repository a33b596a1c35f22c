"""Who forecasts what, and at which origins each location is fitted and asked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._calibration.surveys import Survey
from .._common.errors import InputError
from .._data import Observations, Series
from .asking import Question
from .forecaster import Forecaster
from .forecasts import COMBINED, HORIZONS, POOLED, WEEK
from .history import known_at
from .points import PRACTICE_FROM_WEEK, practice_weeks
from .pool import Panel, Pool
from .pooled import FEWEST_LOCATIONS
from .projection import Projection

FIRST_ORIGIN_WEEKS = 12
# Each fit starts from the one before, back to the start of its half-year. Those are fixed on the
# calendar, so that a forecast is the same whichever origins are asked for.
FITS_IN_A_TASK = 26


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


@dataclass(frozen=True, eq=False)
class Plan:
    series: Series
    targets: tuple[str, ...]
    origins: np.ndarray
    weeks: np.ndarray  # the origins, and the earlier weeks whose errors size their intervals
    seed: int

    def question(self, known: Observations, panel: Panel | None = None) -> Question:
        return Question(self.series.location, self.series.population, known, self.seed, panel)

    def known_at(self, week: np.datetime64) -> Observations:
        return known_at(self.series, self.targets, week)


def plan_for(series: Series, contest: Contest) -> Plan:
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


def by_origin(plans: Sequence[Plan]) -> dict[np.datetime64, list[Plan]]:
    origins = sorted({origin for plan in plans for origin in plan.origins})
    return {origin: [plan for plan in plans if origin in plan.origins] for origin in origins}


def _half_year(weeks: np.ndarray) -> np.ndarray:
    return weeks.astype(np.int64) // (7 * FITS_IN_A_TASK)


def batches(weeks: np.ndarray) -> list[np.ndarray]:
    return np.split(weeks, np.flatnonzero(np.diff(_half_year(weeks))) + 1)
