"""What the pooled regression knows of a location in a week. Arrays are [location, week].

Every predictor is made from that week and earlier ones, so the rows that the regression learns
from are as they were when they were new. Each is scaled to about the size of a weekly growth rate,
so that one penalty suits them all.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import lfilter

from .history import STALE_WEEKS

YEAR = 365.25 / 7
# After a count of at least this, up to so many weeks of zeros are a silence.
LEAST_BEFORE_SILENCE = 10
LONGEST_SILENCE = 6
# A count this large is half trusted, and so is a growth rate that changes by this in a usual week.
TRUSTED_COUNT = 30.0
TRUSTED_ROUGHNESS = 0.3
# The sd, in weeks, of the smoothing over the time of year: for the season, and for holidays.
SEASON_WEEKS, HOLIDAY_WEEKS = 2.5, 0.5


def lagged(values: np.ndarray, weeks: int) -> np.ndarray:
    """The value so many weeks earlier; or later, if `weeks` is negative."""
    moved = np.full(values.shape, np.nan)
    if 0 <= weeks < values.shape[-1]:
        moved[..., weeks:] = values[..., : values.shape[-1] - weeks]
    elif weeks < 0:
        moved[..., :weeks] = values[..., -weeks:]
    return moved


def recent_mean(values: np.ndarray, half_life: float, assumed: float | None = None) -> np.ndarray:
    """With weights that halve every `half_life` weeks. An `assumed` value counts as one week."""
    seen = np.isfinite(values)
    total, weight = lfilter([1], [1, -(0.5 ** (1 / half_life))], [np.nan_to_num(values), seen])
    return total / weight if assumed is None else (total + assumed) / (weight + 1)


@dataclass(eq=False)
class Curves:
    """One target in every location, in units of its resolution."""

    published: np.ndarray
    people: np.ndarray  # [location], in the same units; NaN if unknown

    def __post_init__(self) -> None:
        self.values, self.reported = _bridged(self.published)
        self.silent = ~self.reported & (self.published == 0)
        self.logs = np.log1p(self.values)
        self.growth = np.tanh(self.logs - lagged(self.logs, 1))
        self.size = recent_mean(self.values, 1)
        self.trust = self.size / (self.size + TRUSTED_COUNT)
        self.roughness = _roughness(self.growth, 8, TRUSTED_ROUGHNESS)
        self.noise = self.roughness**2 / (self.roughness**2 + TRUSTED_ROUGHNESS**2)

    @cached_property
    def common_growth(self) -> np.ndarray:
        return _across(self.growth, self.trust * (1 - self.noise))

    @cached_property
    def burden(self) -> np.ndarray:
        """The root of the value per head, over its mean in all locations so far."""
        roots = np.sqrt(self.values / self.people[:, None])
        usual = recent_mean(_across(roots, 1.0), np.inf)
        own = np.sqrt(self.values) / recent_mean(np.sqrt(self.values), np.inf)
        return np.minimum(np.where(np.isnan(self.people)[:, None], own, roots / usual), 6)

    def above_mean(self, half_life: float) -> np.ndarray:
        return np.clip(self.logs - np.log1p(recent_mean(self.values, half_life)), -3, 3)


def of_growth(own: Curves, others: list[Curves]) -> np.ndarray:
    """[location, week, predictor], for every horizon alike."""
    found = [np.ones(1), *_momentum(own), *_height(own), *_reporting(own)]
    return _stacked([*found, *(each for other in others for each in _led_by(own, other))])


def of_season(own: Curves, horizon: int) -> np.ndarray:
    """[week, predictor]: the common growth in earlier years, over the weeks ahead and just past."""

    def usual(weeks_ahead: range, width: float) -> np.ndarray:
        return np.sum([_in_earlier_years(own.common_growth, k, width) for k in weeks_ahead], axis=0)

    spans = range(1, horizon + 1), range(1), range(-1, 0)
    season = [usual(span, SEASON_WEEKS) for span in spans]
    holidays = [usual(span, HOLIDAY_WEEKS) - each for span, each in zip(spans, season, strict=True)]
    return 1.3 * _stacked([season[0], (season[1] + season[2]) / 2, *holidays])


def of_spread(own: Curves) -> np.ndarray:
    """[location, week, predictor] of the log of the size of an error."""
    growth = (own.growth + lagged(own.growth, 1)) / 2
    return _stacked(
        [
            np.log(own.roughness + 0.03),
            np.log(_roughness(own.common_growth, 4, 0.1) + 0.02),
            np.log((own.size + 1) ** -0.5 + 0.1),
            np.maximum(growth, 0),
            np.minimum(growth, 0),
            0.3 * own.burden,
            ~own.reported,
        ]
    )


def state_of_reporting(own: Curves) -> np.ndarray:
    """0 if sound, 1 after a recent silence, and 2 to 4 in its first, second or a later week."""
    silent = [lagged(own.silent, weeks) == 1 for weeks in range(STALE_WEEKS)]
    return np.any(silent, axis=0) + np.logical_and.accumulate(silent[:3]).sum(axis=0)


def _momentum(own: Curves) -> list[np.ndarray]:
    """A noisy location's own growth tells less, and that of all locations more."""
    growth, common = ([lagged(g, k) for k in range(4)] for g in (own.growth, own.common_growth))
    recent = (growth[0] + growth[1]) / 2
    smooth = np.log1p(recent_mean(own.values, 0.7))
    rise = smooth - np.fmin.reduce([lagged(smooth, k) for k in range(10)])
    slowing = np.minimum(growth[0] - growth[1], 0)
    return [
        *growth,
        *common[:3],
        *(each * own.noise for each in (*growth, *common[:2])),
        recent * np.abs(recent),
        slowing * (1 - own.noise) * np.minimum(rise, 1.5),
    ]


def _height(own: Curves) -> list[np.ndarray]:
    """A wave turns sooner if it is high: for its place, its population, or earlier waves."""
    rising = np.maximum(own.growth + lagged(own.growth, 1), 0) / 2
    common_rising = np.maximum(own.common_growth + lagged(own.common_growth, 1), 0) / 2
    common = [0.3 * _across(own.above_mean(half_life), own.trust) for half_life in (4, 16)]
    gap = np.clip(own.above_mean(5), -2, 2)
    earlier_peak = np.fmax.accumulate(lagged(own.logs, 26), axis=1)
    near_peak = 0.3 * np.clip(own.logs - earlier_peak + 1.5, 0, 3)
    percent = np.minimum(100 * own.values / own.people[:, None], 3)
    return [
        *common,
        common_rising,
        2 * common_rising * common[1],
        0.5 * np.maximum(gap, 0),
        0.5 * np.minimum(gap, 0),
        near_peak,
        near_peak * (own.growth + lagged(own.growth, 1)),
        0.5 * percent,
        0.5 * np.sqrt(percent),
        np.sqrt(percent) * rising,
        0.2 * own.burden,
        0.4 * own.burden * rising,
    ]


def _reporting(own: Curves) -> list[np.ndarray]:
    jump = own.growth - lagged(own.growth, 1)
    return [
        ~own.reported,
        ~own.reported * lagged(own.growth, 1),
        jump - np.clip(jump, -0.5, 0.5),
    ]


def _led_by(own: Curves, other: Curves) -> list[np.ndarray]:
    """Deaths follow cases, and return to their usual ratio to them."""
    smooth = 0.4**2 / (0.4**2 + other.roughness**2)
    ratio = own.logs - np.log1p(np.mean([lagged(other.values, k) for k in range(3)], axis=0))
    unusual = np.clip(ratio - recent_mean(ratio, 4), -2, 2)
    return [*(smooth * lagged(other.growth, k) for k in range(4)), unusual, unusual * own.noise]


def _bridged(published: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The last value stands through a silence, and the report that ends one is cut back to it.

    Also which weeks were reported.
    """
    weeks = np.arange(published.shape[1])

    def last(found: np.ndarray) -> np.ndarray:
        return np.maximum.accumulate(np.where(found, weeks, 0), axis=1)

    def at(values: np.ndarray, index: np.ndarray) -> np.ndarray:
        return np.take_along_axis(values, index, axis=1)

    positive = last(published > 0)
    silent = (at(published, positive) >= LEAST_BEFORE_SILENCE) & (published == 0)
    reported = np.isfinite(published) & ~(silent & (weeks - positive <= LONGEST_SILENCE))
    latest = last(reported)
    gap = np.nan_to_num(lagged(weeks - latest, 1))
    values = published
    for _ in range(2):  # the report before a silence may itself have ended one
        before = lagged(at(values, latest), 1)
        values = np.fmin(np.fmax(before, published / (gap + 1)), published)
        values = np.where(np.isnan(before), published, values)
    return np.where(weeks - latest < STALE_WEEKS, at(values, latest), np.nan), reported


def _roughness(growth: np.ndarray, half_life: float, assumed: float) -> np.ndarray:
    return recent_mean(np.abs(growth - lagged(growth, 1)), half_life, assumed)


def _across(values: np.ndarray, weights: np.ndarray | float) -> np.ndarray:
    """The mean over locations."""
    weights = np.where(np.isfinite(values * weights), weights + 1e-6, 0.0)
    return np.sum(np.nan_to_num(values) * weights, axis=0) / weights.sum(axis=0)


def _in_earlier_years(values: np.ndarray, weeks_ahead: int, width: float) -> np.ndarray:
    """The mean at that time of year, which fades to 0 where no earlier year has it."""
    before = np.arange(len(values)) + weeks_ahead
    off_season = (before + YEAR / 2) % YEAR - YEAR / 2
    kernel = np.exp(-0.5 * (off_season / width) ** 2) * (before > YEAR / 2)
    total, weight = (np.convolve(v, kernel) for v in (np.nan_to_num(values), np.isfinite(values)))
    return (total / (weight + 0.3))[: len(values)]


def _stacked(predictors: list[np.ndarray]) -> np.ndarray:
    stacked = np.stack(np.broadcast_arrays(*predictors), axis=-1, dtype=float)
    stacked[~np.isfinite(stacked)] = 0.0
    return stacked
