"""Moving a fit to another share infected.

While few are infected, more infections and less reporting give the same curve. So a search that
starts at the curve has nothing to lead it to a survey, and must be walked there.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from .likelihoods import Residuals
from .likelihoods.seroprevalence import Seroprevalence
from .minimise import Minimum
from .optimum import Optimum, descend
from .problem import Problem

Array = NDArray[np.float64]

_STRIDE = 0.5  # on the logit scale
_STRIDE_BUDGET, _STRIDE_TOLERANCE = 6, 1e-2
_LEFT_OUT_BUDGET, _LEFT_OUT_TOLERANCE = 12, 5e-4
_MOST_LEFT_OUT = 12


def anchored(problem: Problem, rough: Minimum, errors: Sequence[Residuals]) -> Minimum:
    """From a fit that ignores the surveys, which are the last stream, to one that meets them."""
    surveys, x, evaluations = problem.streams[-1], rough.x, rough.evaluations
    reached = logit(np.clip(problem.means(problem.run(x[None]))[-1][0], 1e-9, 1 - 1e-9))
    gaps = logit(surveys.observed) - reached
    strides = max(int(np.ceil(np.abs(gaps).max() / _STRIDE)), 1)
    # With no assay, since an assay's false positives would hide a small share.
    leading = Seroprevalence(
        np.array([each.extra_sd for each in problem.evidence.surveys]).clip(0.1)
    )
    observed = [stream.observed for stream in problem.targets]
    for part in np.arange(1, strides + 1) / strides:
        twin = problem.with_observed([*observed, expit(reached + part * gaps)])
        found = descend(twin, x, [*errors[:-1], leading], _STRIDE_BUDGET, _STRIDE_TOLERANCE)
        x, evaluations = found.x, evaluations + found.evaluations
    return replace(found, evaluations=evaluations)


def left_out(best: Optimum) -> list[float]:
    """Each survey's share, from a refit without it. NaN for a lone one: nothing is then left."""
    problem, (*of_targets, of_surveys) = best.problem, best.errors
    count = len(problem.evidence.surveys)
    if not isinstance(of_surveys, Seroprevalence) or not 1 < count <= _MOST_LEFT_OUT:
        return [np.nan] * count
    shares = []
    for index in range(count):
        blind = replace(of_surveys, sd=np.where(np.arange(count) == index, 1e9, of_surveys.sd))
        x = descend(problem, best.x, [*of_targets, blind], _LEFT_OUT_BUDGET, _LEFT_OUT_TOLERANCE).x
        shares.append(float(problem.run(x[None]).predicted[-1][0, index]))
    return shares
