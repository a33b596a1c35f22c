"""SBML in and out. Each way turns one description of a model into another."""

from .exporting import export_sbml
from .importing import DAYS_IN, SUFFIXES, import_sbml

__all__ = ["DAYS_IN", "SUFFIXES", "export_sbml", "import_sbml"]
