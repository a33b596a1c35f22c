"""The five papers, claim by claim, and the first-wave paper's method on any series."""

from .checking import Review, review
from .first_wave import FirstWave
from .library import paper_names
from .periods import PERIODS
from .verdicts import DIFFERS, NEEDS_DATA, REPRODUCED, VERDICTS

__all__ = [
    "DIFFERS",
    "NEEDS_DATA",
    "PERIODS",
    "REPRODUCED",
    "VERDICTS",
    "FirstWave",
    "Review",
    "paper_names",
    "review",
]
