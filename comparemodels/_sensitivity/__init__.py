"""Sensitivity analysis: read a design, run it in batches, and compute indices."""

from .analysis import Analysis, analyse
from .design import Design, load_design
from .factors import Factors
from .indices import CONSTANT, NOT_MONOTONE, NOTES, UNDEFINED, WITHHELD
from .methods import METHODS, Method, Prcc
from .subject import Fitted, Subject

__all__ = [
    "CONSTANT",
    "METHODS",
    "NOTES",
    "NOT_MONOTONE",
    "UNDEFINED",
    "WITHHELD",
    "Analysis",
    "Design",
    "Factors",
    "Fitted",
    "Method",
    "Prcc",
    "Subject",
    "analyse",
    "load_design",
]
