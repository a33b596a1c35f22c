"""Exact posteriors: the samplers, their diagnostics, and the evidence for each model."""

from .rounds import run_in_rounds
from .sampling import MarkovChains, Sampling

__all__ = ["MarkovChains", "Sampling", "run_in_rounds"]
