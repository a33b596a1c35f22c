"""How one model is fitted to one series. Every model in a study gets the same settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .likelihoods import Likelihood

AS_WRITTEN = "as-written"
PROTOCOLS = ("shared", AS_WRITTEN, "own", "published")
FITTED = "fit"  # in place of a known scale


@dataclass(frozen=True)
class FitSettings:
    protocol: str = "shared"
    loss: str = "negative-binomial"
    losses: Mapping[str, str] = field(default_factory=dict)  # by target, where it differs
    trials: Mapping[str, str] = field(default_factory=dict)  # the column of tests behind a target
    likelihoods: Mapping[str, Likelihood] = field(default_factory=dict)  # known, so not estimated
    fit_totals: bool = False
    priors: Mapping[str, str] = field(default_factory=dict)
    starts: int = 3
    budget: int = 300  # evaluations, for the final descent
    tolerance: float = 2e-5  # relative fall in the objective at which a run has converged

    # Piecewise-linear log transmission has an AR(1) prior, whose figures are for one week.
    knot_days: float = 14.0
    chain_sd: float = 0.3
    chain_autocorrelation: float = 0.9
    # Days run before the first observation, so that the compartments fill in proportion.
    lead_days: int = 28

    # A reporting fraction drifts as a random walk with knots this far apart. 0 keeps it constant.
    drift_days: float = 56.0
    scales: Mapping[str, float | str] = field(default_factory=dict)
    # Counts after the first target reach the record after an exponential lag, with a fitted mean.
    reporting_lag: bool = True

    # These add to, and take from, the parameters that the model's file calls free.
    free: tuple[str, ...] = ()
    fixed: tuple[str, ...] = ()

    # Fit the curve as results of format 1 did: with no limit on reporting, and no drift in the
    # first target's.
    format_1: bool = False

    @property
    def as_written(self) -> bool:
        return self.protocol == AS_WRITTEN
