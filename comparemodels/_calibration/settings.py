"""How one model is fitted to one series. Every model in a study gets the same settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .noise import Noise

PROTOCOLS = ("shared", "own", "published")
LOSSES = ("negative-binomial", "poisson", "least-squares")
INTERVALS = ("jacobian", "bootstrap", "profile")


@dataclass(frozen=True)
class FitSettings:
    protocol: str = "shared"
    loss: str = "negative-binomial"
    noises: Mapping[str, Noise] = field(default_factory=dict)  # by target: known, so not estimated
    fit_totals: bool = False
    starts: int = 3
    budget: int = 300  # evaluations, for the final descent
    tolerance: float = 2e-5  # relative fall in the objective at which a run has converged

    # The chain on log transmission: an autoregression, whose figures are for one week.
    knot_days: float = 14.0
    chain_sd: float = 0.3
    chain_autocorrelation: float = 0.9
    # On the weekly growth rate instead. Only sound where the generation time is not being fitted.
    chain_on_growth: bool = False
    # Days run before the first observation, so that the compartments fill in proportion.
    lead_days: int = 28

    # The scale of each target after the first is a random walk. 0 days keeps it constant.
    drift_days: float = 56.0
    drift_sd: float = 0.5
    scales: Mapping[str, float] = field(default_factory=dict)  # known, so not fitted
    # Counts after the first target reach the record after an exponential lag, with a fitted mean.
    reporting_lag: bool = True

    # These add to, and take from, the parameters that the model's file calls free.
    free: tuple[str, ...] = ()
    fixed: tuple[str, ...] = ()
