"""Derivatives of whatever is computed from a batch of runs, in one batch."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .lanes import LANES

Array = NDArray[np.float64]


def finite_differences(
    function: Callable[[Array], Array], x: Array, step: float = 1e-6
) -> tuple[Array, Array]:
    """The value and Jacobian at x of a function from (sample, x) to (sample, result).

    Each block of lanes gets its own copy of x. A difference is then taken between runs that
    shared their steps, and the solver's error cancels in it.
    """
    index = np.arange(len(x))
    bases = index // (LANES - 1) * LANES
    moved = bases + 1 + index % (LANES - 1)
    batch = np.tile(x, (moved.max(initial=0) + 1, 1))
    batch[moved, index] += step
    results = function(batch)
    return results[0], ((results[moved] - results[bases]) / step).T
