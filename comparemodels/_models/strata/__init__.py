"""Strata turn one plain model into another, with compartments and flows for every group."""

from .splitting import split_into_groups
from .tables import band_of, with_tables_read

__all__ = ["band_of", "split_into_groups", "with_tables_read"]
