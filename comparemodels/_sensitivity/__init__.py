"""Sensitivity analysis: read a design, run it in batches, and compute indices."""

from .analysis import Analysis, analyse
from .design import Design, load_design
from .experiment import SYNTHETIC_FIT, Experiment
from .factors import Factors
from .indices import CONSTANT, NOT_MONOTONE, NOTES, UNDEFINED, WITHHELD
from .methods import METHODS, Method, Prcc

__all__ = [
    "CONSTANT",
    "METHODS",
    "NOTES",
    "NOT_MONOTONE",
    "SYNTHETIC_FIT",
    "UNDEFINED",
    "WITHHELD",
    "Analysis",
    "Design",
    "Experiment",
    "Factors",
    "Method",
    "Prcc",
    "analyse",
    "load_design",
]
