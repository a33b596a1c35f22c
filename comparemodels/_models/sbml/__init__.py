"""SBML in and out. Each way turns one description of a model into another."""

from .importing import DAYS_IN, SUFFIXES, import_sbml

__all__ = ["DAYS_IN", "SUFFIXES", "import_sbml"]
