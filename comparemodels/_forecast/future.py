"""The one rule for transmission after the origin, which every model gets.

Left as fitted, transmission makes a young wave grow for ever. The rule is stated as a weekly
growth rate, which each model turns into its own Rt, through its own generation time.
"""

import numpy as np

from .._calibration.chain import Generations
from .._models import TRANSMISSION, Chain, Model, effective_reproduction
from .._solver import solve
from .forecasts import HORIZONS

FASTEST_RISE = 0.2
FASTEST_FALL = 0.35
# Waves turn: growth slows where incidence is high for the window, and picks up where it is low.
PULL_DOWN = 0.1
PULL_UP = 0.025
LARGEST_GAP = 2.0


def future_growth(growth: float, gap: float) -> np.ndarray:
    """The growth rate just after the origin, then at the end of each week ahead.

    `gap` is the log of the last week's incidence over the window's mean.
    """
    cap = FASTEST_RISE if growth > 0 else FASTEST_FALL
    rates = [cap * np.tanh(growth / cap)]
    for _ in HORIZONS:
        pull = (PULL_DOWN if gap > 0 else PULL_UP) * np.clip(gap, -LARGEST_GAP, LARGEST_GAP)
        rates.append(rates[-1] - pull)
        gap += rates[-1]
    return np.array(rates)


def future_transmission(model: Model, origin_day: float, gap: float) -> Chain:
    """A multiplier on the fitted transmission. Depletion and seasons still act on top of it."""
    record = [*model.compartments, TRANSMISSION]
    state = solve(model, origin_day, record=record, times=[origin_day]).values
    with np.errstate(all="ignore"):
        log_rt = np.log(effective_reproduction(model, state, origin_day)).item()
    generation_weeks = Generations(model).measure({})[1].item()
    days = origin_day + np.array([0, 1, *(7 * HORIZONS)], dtype=float)
    changes = np.zeros(len(days))
    if np.isfinite(log_rt):  # an epidemic that has died out has no Rt
        changes[1:] = generation_weeks * future_growth(log_rt / generation_weeks, gap) - log_rt
    return Chain(TRANSMISSION, days, changes)
