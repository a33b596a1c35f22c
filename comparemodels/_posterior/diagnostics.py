"""Convergence and leave-one-out diagnostics, by ArviZ's own code."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Vehtari et al. (2021, 2024).
LARGEST_R_HAT = 1.01
LEAST_ESS = 400
LARGEST_K = 0.7

MOST_DIVERGENT = 0.01  # share of transitions


@dataclass(frozen=True, eq=False)
class Mixing:
    """One of each for every value. A value that never varies has NaN."""

    r_hat: Array
    ess_bulk: Array
    ess_tail: Array

    @property
    def ess(self) -> Array:
        return np.minimum(self.ess_bulk, self.ess_tail)


def _arviz() -> Any:
    from arviz_stats.base import array_stats  # slow to import, and only sampling needs it

    return array_stats


def mixing(draws: Array) -> Mixing:
    """Rank-normalised split R-hat, and bulk and tail ESS, of draws (value, chain, draw)."""
    found = np.full((3, len(draws)), np.nan)
    with np.errstate(all="ignore"):
        spread = np.ptp(draws, axis=(1, 2))
        varies = spread > 1e-9 * np.abs(draws).max(axis=(1, 2))
        if varies.any():
            arviz, draws = _arviz(), draws[varies]
            tails = arviz.ess(draws, method="tail", prob=(0.05, 0.95))
            found[:, varies] = arviz.rhat(draws), arviz.ess(draws), tails
    return Mixing(*found)


def pareto_k(log_weights: Array) -> float:
    # ArviZ takes log-likelihoods, which are minus the log weights.
    return _left_out(-log_weights[None, np.isfinite(log_weights)], 1.0)[1]


def leave_one_out(log_likelihood: Array, efficiency: float) -> Array:
    """Each one's elpd, Pareto k and effective parameters, from (observation, chain, draw)."""
    return np.array([_left_out(each, efficiency) for each in log_likelihood]).T


def _left_out(logs: Array, efficiency: float) -> tuple[float, float, float]:
    if np.ptp(logs) < 1e-9:  # no unknown bears on it
        return float(logs.mean()), 0.0, 0.0
    try:
        with np.errstate(all="ignore"):
            elpd, k, freedom = _arviz().loo(logs, r_eff=efficiency)
    except ValueError:  # too few draws, or too few that differ, to make a tail
        return np.nan, np.inf, np.nan
    return float(elpd), float(k), float(freedom)
