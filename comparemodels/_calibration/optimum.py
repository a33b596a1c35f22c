"""The optimum of a problem, and the descents that reach it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .likelihoods import Likelihood, Residuals
from .minimise import Minimum, minimise
from .problem import Linearised, Problem

Array = NDArray[np.float64]

_LEAST_TOLERANCE = 1e-10
_MOST_ROUNDS = 12
_SETTLED_DISPERSION = 0.05
# A model as written has few unknowns, and its values are quoted to several digits.
_AS_WRITTEN_TOLERANCE, _AS_WRITTEN_SETTLED = 1e-9, 1e-3
_FLAT = 0.02  # the share of the objective that a Gauss-Newton step may still promise


@dataclass(frozen=True, eq=False)
class Optimum:
    problem: Problem
    x: Array
    errors: Sequence[Likelihood]  # by stream, with their estimated spreads
    linearised: Linearised
    converged: bool
    evaluations: int
    # For each other x that fitted about as well, how far it lay from the best.
    rivals: Sequence[Array] = ()

    @cached_property
    def residuals(self) -> Array:
        return self.problem.residuals(self.x[None], self.errors)[0]

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)

    @cached_property
    def covariance(self) -> Array:
        return inverse_of_gram(self.linearised.jacobian(self.errors))

    @cached_property
    def effective_parameters(self) -> float:
        """The trace of the hat matrix, which counts a penalised knot as less than one."""
        spreads = sum(index is not None for index, _, _ in self.problem.spreads)
        return float(leverage(self.linearised, self.errors).sum()) + spreads

    @property
    def point(self) -> Array:
        """x with the spreads after it, as `Problem.log_density` takes it."""
        spreads = [
            free.x_of(free.start if index is None else getattr(self.errors[index], name), 0.01)
            for index, name, free in self.problem.spreads
        ]
        return np.concatenate([self.x, spreads])


def refit(problem: Problem, x: Array, errors: Sequence[Likelihood]) -> Optimum:
    """From a good x: minimise the deviance and estimate the spreads in turn, until settled."""
    budget, tolerance, settled = (
        problem.settings.budget,
        problem.settings.tolerance,
        _SETTLED_DISPERSION,
    )
    if problem.settings.as_written:
        tolerance, settled = _AS_WRITTEN_TOLERANCE, _AS_WRITTEN_SETTLED
    evaluations = 0
    for _ in range(_MOST_ROUNDS):
        found = descend(problem, x, errors, budget - evaluations, tolerance)
        x, evaluations = found.x, evaluations + found.evaluations
        near = problem.linearised(x)
        flat = _is_flat(near, x, errors)
        before, errors = errors, with_new_spreads(near, errors, leverage(near, errors))
        converged = found.converged and flat and _change(near, before, errors) < settled
        if converged or evaluations >= budget:
            break
        if not flat:
            # Stuck on the solver's error, or in a narrow valley, where steps are short too soon.
            problem, tolerance = problem.sharper(), max(tolerance / 30, _LEAST_TOLERANCE)
    return Optimum(problem, x, errors, near, converged, evaluations)


def descend(
    problem: Problem,
    x: Array,
    errors: Sequence[Residuals],
    budget: int,
    tolerance: float,
    held: int | None = None,
) -> Minimum:
    """Minimise over all of x, or over all but the element `held`."""
    moving = np.arange(problem.size) != held

    def whole(part: Array) -> Array:
        full = x.copy()
        full[moving] = part
        return full

    def residuals(batch: Array) -> Array:
        problem.look_ahead(point := whole(batch[0]))
        return problem.residuals(point[None], errors)

    found = minimise(
        residuals,
        x[moving],
        budget,
        jacobian=lambda part: problem.linearised(whole(part)).jacobian(errors)[:, moving],
        tolerance=tolerance,
    )
    return replace(found, x=whole(found.x))


def inverse_of_gram(matrix: Array) -> Array:
    """(MᵀM)⁻¹ by QR, which loses half as many digits as forming the product would."""
    root = np.linalg.inv(np.linalg.qr(matrix, mode="r")) if matrix.shape[1] else np.zeros((0, 0))
    return root @ root.T


def leverage(near: Linearised, errors: Sequence[Residuals]) -> Array:
    """How far the fit follows each observation, from 0 to 1."""
    return np.sum(np.linalg.qr(near.jacobian(errors))[0][: len(near.gradients)] ** 2, axis=1)


def with_new_spreads(
    near: Linearised, errors: Sequence[Likelihood], leverages: Array
) -> list[Likelihood]:
    problem, found = near.problem, list(errors)
    for index, (stream, mean) in enumerate(zip(problem.streams, near.means, strict=True)):
        if len(mean) and stream.name not in problem.settings.likelihoods:
            followed = leverages[problem.rows[index]]
            # As written, counts get their plain maximum likelihood, as other software gives it.
            followed = followed * (not problem.settings.as_written or not found[index].counts_only)
            priors = problem.spread_priors[index]
            found[index] = found[index].refitted(stream.observed, mean, followed, priors)
    if alike := problem.with_one_sd:
        parts = [
            (problem.streams[i].observed, near.means[i], leverages[problem.rows[i]]) for i in alike
        ]
        observed, means, followed = map(np.concatenate, zip(*parts, strict=True))
        together = errors[alike[0]].refitted(observed, means, followed, {})
        found = [together if index in alike else each for index, each in enumerate(found)]
    return found


def _change(near: Linearised, before: Sequence[Likelihood], after: Sequence[Likelihood]) -> float:
    """The largest relative change in any observation's weight."""
    ratios = [
        new.residuals(mean, mean)[1] / old.residuals(mean, mean)[1]
        for old, new, mean in zip(before, after, near.means, strict=True)
    ]
    return float(np.abs(np.log(np.concatenate(ratios))).max())


def _is_flat(near: Linearised, x: Array, errors: Sequence[Likelihood]) -> bool:
    """A minimiser also stops when it is stuck, with the objective still sloping steeply."""
    residuals = near.problem.residuals(x[None], errors)[0]
    within_reach = np.linalg.qr(near.jacobian(errors))[0].T @ residuals
    return bool(within_reach @ within_reach < max(_FLAT * (residuals @ residuals), 1.0))
