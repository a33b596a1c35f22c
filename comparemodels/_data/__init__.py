"""Surveillance series: reading them, repairing them, and observing them by day or week."""

from .load import load_many, load_series
from .observations import Observations
from .reading import Reading
from .series import SYNTHETIC_NOTICE, Series
from .tables import Table, read_table
from .timeline import Record, Timeline

__all__ = [
    "SYNTHETIC_NOTICE",
    "Observations",
    "Reading",
    "Record",
    "Series",
    "Table",
    "Timeline",
    "load_many",
    "load_series",
    "read_table",
]
