"""One compiled solver for every model. Its basic call is a batch of parameter sets."""

from .batch import MOST_DAYS, RTOL, Solution, check_inputs, solve, warm_up
from .differences import finite_differences
from .lanes import LANES
from .layout import Status

__all__ = [
    "LANES",
    "MOST_DAYS",
    "RTOL",
    "Solution",
    "Status",
    "check_inputs",
    "finite_differences",
    "solve",
    "warm_up",
]
