"""Observation errors. A new kind is a file here, and an entry in `LIKELIHOODS`."""

from .binomial import Binomial
from .likelihood import Likelihood, Observed, Residuals, Spread
from .lognormal import Lognormal
from .negative_binomial import NegativeBinomial
from .normal import Normal
from .poisson import Poisson

LIKELIHOODS: dict[str, type[Likelihood]] = {
    "negative-binomial": NegativeBinomial,
    "poisson": Poisson,
    "least-squares": Normal,
    "lognormal": Lognormal,
    "binomial": Binomial,
}

__all__ = [
    "LIKELIHOODS",
    "Binomial",
    "Likelihood",
    "Lognormal",
    "NegativeBinomial",
    "Normal",
    "Observed",
    "Poisson",
    "Residuals",
    "Spread",
]
