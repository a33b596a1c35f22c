"""The two futures of transmission that every model gets: waves turn, or it is held.

Left as fitted, transmission makes a young wave grow for ever. So both start from a capped weekly
growth rate. What change in transmission gives a rate is read off the model's own runs, since Rt
misleads where a model has a slow reservoir or saturating rates.
"""

from collections.abc import Callable

import numpy as np

from .._models import TRANSMISSION, Chain

STEERED, OWN = "steered", "own"
# The cap on a rise is learned, within these limits. The lower one counts as one earlier rise.
RISE_CAPS = (0.2, 0.8)
# A rise is two weeks of at least this growth, from more than so many counts.
RISING, FEWEST_IN_A_RISE = 0.15, 10
LASTING_WEEKS = 3
# Rises count by how near their level was to today's, with this sd on the log scale.
NEARNESS = 0.8
# A soft cap already bites at half its height.
HEADROOM = 2.0
FASTEST_FALL = 0.4
# Waves turn: growth slows where the level is high for the window, and picks up where it is low.
PULL_DOWN = 0.11
PULL_UP = 0.03
LARGEST_GAP = 2.0
# The changes in log transmission that are tried: one batch, with 0 among them.
CHANGES = np.arange(-20, 12) / 8


def futures_in(rule: str) -> int:
    return 1 if rule == OWN else 2


def learned_cap(history: np.ndarray) -> float:
    """From how fast earlier rises went on, at about today's level. `history` is in counts."""
    logs = np.log(history + 3)
    starts = np.arange(2, len(logs) - LASTING_WEEKS)
    lasting = (logs[starts + LASTING_WEEKS] - logs[starts]) / LASTING_WEEKS
    rose = (logs[starts] - logs[starts - 2] > 2 * RISING) & (history[starts] > FEWEST_IN_A_RISE)
    rose &= np.isfinite(lasting)
    weights = np.exp(-0.5 * ((logs[starts[rose]] - logs[np.isfinite(logs)][-1]) / NEARNESS) ** 2)
    cap = (HEADROOM * weights @ lasting[rose] + RISE_CAPS[0]) / (weights.sum() + 1)
    return float(np.clip(cap, *RISE_CAPS))


def future_growth(growth: float, gap: float, fastest_rise: float, weeks: int) -> np.ndarray:
    """The growth rate just after the origin, then at the end of each week ahead.

    `gap` is the log of the last week's level over the window's mean.
    """
    cap = fastest_rise if growth > 0 else FASTEST_FALL
    rates = [cap * np.tanh(growth / cap)]
    for _ in range(weeks):
        pull = (PULL_DOWN if gap > 0 else PULL_UP) * np.clip(gap, -LARGEST_GAP, LARGEST_GAP)
        rates.append(rates[-1] - pull)
        gap += rates[-1]
    return np.array(rates)


def future_transmission(
    rule: str,
    weeks_ahead: Callable[[Chain], np.ndarray],
    origin_day: float,
    gap: float,
    fastest_rise: float,
    weeks: int,
) -> Chain:
    """A multiplier on the fitted transmission, with a sample for each future.

    `weeks_ahead` runs a multiplier, and gives [sample, week].
    """
    days = origin_day + np.array([0, 1, *range(7, 7 * weeks + 1, 7)], dtype=float)
    changes = np.zeros((futures_in(rule), len(days)))
    if rule == OWN:
        return Chain(TRANSMISSION, days, changes)
    tried = weeks_ahead(Chain(TRANSMISSION, days[:2], np.outer(CHANGES, [0, 1])))
    with np.errstate(all="ignore"):
        growth = np.log(tried[:, 1] / tried[:, 0])
    # An epidemic that has died out has no growth rate, and is left as it is.
    if np.isfinite(growth[CHANGES == 0].item()):
        solved = np.isfinite(growth)
        # Past some point, more transmission only uses up the susceptibles sooner.
        rising = np.maximum.accumulate(growth[solved]) + 1e-6 * CHANGES[solved]
        wanted = future_growth(rising[CHANGES[solved] == 0].item(), gap, fastest_rise, weeks)
        changes[0, 1:] = np.interp(wanted, rising, CHANGES[solved])
        changes[1, 1:] = changes[0, 1]
    return Chain(TRANSMISSION, days, changes)
