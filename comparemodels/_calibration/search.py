"""Find the optimum: several starts on the log scale, then the best of them by its likelihood."""

from dataclasses import replace

import numpy as np

from .anchoring import anchored
from .minimise import Minimum
from .optimum import Optimum, descend, leverage, refit, with_new_spreads
from .problem import Problem
from .starts import log_scales, starting_points

AS_GOOD = 3.84
_ROUGH_TOLERANCE = 2e-3
_ROUGH_BUDGET = 60


class FitError(Exception):
    """No run of the model could be solved, so there is nothing to score."""


def optimise(problem: Problem, seed: int = 0) -> Optimum:
    rough, rivals, errors = Minimum(problem.centre, 0.0, True, 0), [], log_scales(problem)
    if problem.size:
        budget = min(_ROUGH_BUDGET, problem.settings.budget)
        tries = [
            descend(problem, start, errors, budget, _ROUGH_TOLERANCE)
            for start in starting_points(problem, np.random.default_rng(seed))
        ]
        best = min(tries, key=lambda each: each.cost)
        rivals = [each.x - best.x for each in tries if 0 < each.cost - best.cost < AS_GOOD]
        rough = replace(best, evaluations=sum(each.evaluations for each in tries))
    if failure := problem.run(rough.x[None]).failure:
        raise FitError(f"it could not be solved: {failure}")
    if problem.evidence.surveys and len(problem.knot_days):
        rough = anchored(problem, rough, errors)
        # The surveys settle the seed and the reporting, but not which rates fit as well.
        is_rate = [
            i < problem.knots.start and bool(problem.dynamic[i].bounds) for i in range(problem.size)
        ]
        rivals = [rival * is_rate for rival in rivals]
    near = problem.linearised(rough.x)
    if not all(np.isfinite(mean).all() for mean in near.means):
        raise FitError("it could not be solved: an output is not a number")
    likelihoods = [stream.likelihood for stream in problem.streams]
    found = refit(problem, rough.x, with_new_spreads(near, likelihoods, leverage(near, errors)))
    return replace(found, evaluations=found.evaluations + rough.evaluations, rivals=rivals)
