"""What refitting adds to the Jacobian: the bootstrap, profiles, and a search for other optima."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._common.priors import Z_95
from .identifiability import Identifiability
from .minimise import Minimum
from .optimum import Optimum, descend, refit

Array = NDArray[np.float64]

_FURTHEST = 12.0  # on the log or logit scale: as good as no limit
_MOST_PROFILE_STEPS = 12
_FAR = 1.0  # on the logit scale: a little past the widest interval that counts as identified
_CHALLENGE_BUDGET, _CHALLENGE_TOLERANCE = 20, 1e-3


def bootstrap(fit: Optimum, resamples: int, seed: int) -> Array:
    """x refitted to series drawn from the fit itself. Refits that do not converge are left out."""
    random, found = np.random.default_rng(seed), []
    for _ in range(resamples):
        pairs = zip(fit.errors, fit.linearised.means, strict=True)
        twin = fit.problem.with_observed([errors.draw(mean, random) for errors, mean in pairs])
        if (again := refit(twin, fit.x, fit.errors)).converged:
            found.append(again.x)
    return np.reshape(found, (len(found), fit.problem.size))


def profile(fit: Optimum, index: int) -> tuple[float, float]:
    """The values of x[index] at which the deviance, with all else refitted, has risen by 3.84."""
    return _profile_end(fit, index, -1), _profile_end(fit, index, 1)


def distant_rivals(fit: Optimum, known: Identifiability) -> list[Array]:
    """Moves that fit as well, found by holding each rate that looks identified far off.

    Two stays in a row can change places, and the Jacobian at one optimum cannot see the other.
    """
    rates = [index for index in _rates(fit) if known.is_identified(index)]
    return [x - fit.x for index in rates for x, _ in _held_far(fit, index)]


def along_ridges(fit: Optimum, known: Identifiability, ends: Array) -> Array:
    """The ends, widened by where the loose rates can take the others.

    A ridge of equally good fits bends, and the Jacobian follows only its tangent. With a chain or
    events the refits would cost more than the fit, so those keep the tangent.
    """
    problem = fit.problem
    if problem.knot_days.size or problem.event_places:
        return ends
    if not any(map(known.is_identified, problem.free)):
        return ends
    for index in (each for each in _rates(fit) if not known.is_identified(each)):
        given = np.diag(fit.covariance) - fit.covariance[index] ** 2 / fit.covariance[index, index]
        for x, rise in _held_far(fit, index):
            reach = np.sqrt(np.maximum(given, 0) * (Z_95**2 - max(rise, 0.0)))
            ends = np.array([np.minimum(ends[0], x - reach), np.maximum(ends[1], x + reach)])
    return ends


def _rates(fit: Optimum) -> list[int]:
    return [index for index, unknown in enumerate(fit.problem.dynamic) if unknown.bounds]


def _held_far(fit: Optimum, index: int) -> Iterator[tuple[Array, float]]:
    """Refits with x[index] held far to either side, if they fit as well; and how much worse."""
    problem, along = fit.problem, fit.covariance[index] / fit.covariance[index, index]
    budget = min(_CHALLENGE_BUDGET, problem.settings.budget)
    for move in (-_FAR, _FAR):
        found = descend(
            problem, fit.x + move * along, fit.errors, budget, _CHALLENGE_TOLERANCE, index
        )
        if (rise := _rise(fit, index, found)) < Z_95**2:
            yield found.x, rise


def _rise(fit: Optimum, index: int, found: Minimum) -> float:
    """Of the objective above the fit's, leaving out the prior of x[index]."""
    unknown = fit.problem.free[index]
    priors = (np.array([fit.x[index], found.x[index]]) - unknown.centre) ** 2 / unknown.weak_sd**2
    return float(found.cost - fit.cost - (priors[1] - priors[0]))


def _profile_end(fit: Optimum, index: int, side: int) -> float:
    problem, settings = fit.problem, fit.problem.settings
    # Along this line the others follow as they would if the problem were linear.
    along = side * fit.covariance[index] / fit.covariance[index, index]
    step = np.sqrt(fit.covariance[index, index])
    x, distance, height = fit.x, 0.0, 0.0
    for _ in range(_MOST_PROFILE_STEPS):
        found = descend(
            problem, x + step * along, fit.errors, settings.budget, settings.tolerance, held=index
        )
        # The root of the rise is nearly straight, so it interpolates well.
        reached = np.sqrt(max(_rise(fit, index, found), 0.0))
        if reached > 2 * Z_95 and step > 1e-6:
            step /= 3
            continue
        if reached >= Z_95:
            distance += step * (Z_95 - height) / (reached - height)
            return float(fit.x[index] + side * distance)
        along = (found.x - x) / step
        x, distance, height = found.x, distance + step, reached
        step *= 2 if reached < Z_95 / 3 else 1
        if distance > _FURTHEST:
            break
    return side * np.inf
