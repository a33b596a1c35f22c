"""Fit a problem: several starts on the log scale, then the best of them by its real likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._models import Model
from .._solver import RTOL
from .minimise import Minimum, minimise
from .noise import Noise, Residuals, noise_for
from .problem import Linearised, Problem
from .starts import log_scales, starting_points

Array = NDArray[np.float64]

_ROUGH_TOLERANCE = 2e-3
_ROUGH_BUDGET = 60
_LEAST_TOLERANCE = 1e-10
_MOST_ROUNDS = 12
_AS_GOOD = 3.84
_SETTLED_DISPERSION = 0.05
_FLAT = 0.02  # the share of the objective that a Gauss-Newton step may still promise


class FitError(Exception):
    """No run of the model could be solved, so there is nothing to score."""


@dataclass(frozen=True, eq=False)
class Fit:
    problem: Problem
    x: Array
    noises: Sequence[Noise]
    linearised: Linearised
    converged: bool
    evaluations: int
    # For each other x that fitted about as well, how far it lay from the best.
    rivals: Sequence[Array] = ()

    @cached_property
    def model(self) -> Model:
        """With the fitted values and events, so that solving it repeats the fit."""
        parameters, events, _ = self.problem.inputs(self.x)
        return self.problem.model.with_values(parameters).with_events(events)

    @cached_property
    def predicted(self) -> dict[str, Array]:
        return self._by_target(self.problem.predicted(self.x, min(RTOL, self.problem.rtol)))

    @cached_property
    def scales(self) -> dict[str, Array]:
        """Reported = scale × the model's output, for each interval."""
        return self._by_target(self.problem.scales(self.x))

    @property
    def lags(self) -> dict[str, float]:
        """The mean reporting lag, in days, of the targets that have one."""
        return {target: float(lag) for target, lag in self.problem.inputs(self.x)[2].items()}

    @cached_property
    def cost(self) -> float:
        return float(np.sum(self.problem.residuals(self.x, self.noises) ** 2))

    @cached_property
    def covariance(self) -> Array:
        return inverse_of_gram(self.linearised.jacobian(self.noises))

    @cached_property
    def log_likelihoods(self) -> dict[str, float]:
        means = self.problem.compared(np.array(list(self.predicted.values())))
        return {
            target.name: noise.log_likelihood(target.observed, mean)
            for target, noise, mean in zip(self.problem.targets, self.noises, means, strict=True)
        }

    @cached_property
    def effective_parameters(self) -> float:
        """The trace of the hat matrix, which counts a penalised knot as less than one."""
        dispersions = sum(noise.estimated for noise in self.noises)
        return float(_leverage(self.linearised, self.noises).sum()) + dispersions

    @property
    def aic(self) -> float:
        return 2 * self.effective_parameters - 2 * sum(self.log_likelihoods.values())

    @property
    def bic(self) -> float:
        points = self.problem.targets[-1].rows.stop
        return self.aic + (float(np.log(points)) - 2) * self.effective_parameters

    def _by_target(self, rows: Array) -> dict[str, Array]:
        return {target.name: row for target, row in zip(self.problem.targets, rows, strict=True)}


def fit(problem: Problem, seed: int = 0) -> Fit:
    settings, kinds = problem.settings, problem.observations.kinds
    rough, rivals = Minimum(problem.centre, 0.0, True, 0), []
    if problem.size:
        budget = min(_ROUGH_BUDGET, settings.budget)
        tries = [
            descend(problem, start, log_scales(problem), budget, _ROUGH_TOLERANCE)
            for start in starting_points(problem, np.random.default_rng(seed))
        ]
        best = min(tries, key=lambda each: each.cost)
        rivals = [each.x - best.x for each in tries if 0 < each.cost - best.cost < _AS_GOOD]
        rough = replace(best, evaluations=sum(each.evaluations for each in tries))
    solution = problem.observer.run(*problem.inputs(rough.x))[1]
    if solution.first_failure:
        raise FitError(f"it could not be solved: {solution.first_failure}")
    noises = [noise_for(settings.loss, kinds[target.name]) for target in problem.targets]
    near = problem.linearised(rough.x)
    found = refit(problem, rough.x, _refitted(near, noises, _leverage(near, log_scales(problem))))
    return replace(found, evaluations=found.evaluations + rough.evaluations, rivals=rivals)


def refit(problem: Problem, x: Array, noises: Sequence[Noise]) -> Fit:
    """From a good x: minimise the deviance and estimate the dispersions in turn, until settled."""
    budget, tolerance, evaluations = problem.settings.budget, problem.settings.tolerance, 0
    for _ in range(_MOST_ROUNDS):
        found = descend(problem, x, noises, budget - evaluations, tolerance)
        x, evaluations = found.x, evaluations + found.evaluations
        near = problem.linearised(x)
        flat = _is_flat(near, x, noises)
        before, noises = noises, _refitted(near, noises, _leverage(near, noises))
        converged = found.converged and flat and _change(near, before, noises) < _SETTLED_DISPERSION
        if converged or evaluations >= budget:
            break
        if not flat:
            # Stuck on the solver's error, or in a narrow valley, where steps are short too soon.
            problem, tolerance = problem.sharper(), max(tolerance / 30, _LEAST_TOLERANCE)
    return Fit(problem, x, noises, near, converged, evaluations)


def descend(
    problem: Problem,
    x: Array,
    noises: Sequence[Residuals],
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

    def jacobian(part: Array) -> Array:
        return problem.linearised(whole(part)).jacobian(noises)[:, moving]

    found = minimise(
        lambda batch: problem.residuals(whole(batch[0]), noises)[None],
        x[moving],
        budget,
        jacobian=jacobian,
        tolerance=tolerance,
    )
    return replace(found, x=whole(found.x))


def inverse_of_gram(matrix: Array) -> Array:
    """(MᵀM)⁻¹ by QR, which loses half as many digits as forming the product would."""
    root = np.linalg.inv(np.linalg.qr(matrix, mode="r")) if matrix.shape[1] else np.zeros((0, 0))
    return root @ root.T


def _leverage(near: Linearised, noises: Sequence[Residuals]) -> Array:
    """How far the fit follows each observation, from 0 to 1."""
    return np.sum(np.linalg.qr(near.jacobian(noises))[0][: -len(near.penalty)] ** 2, axis=1)


def _refitted(near: Linearised, noises: Sequence[Noise], leverage: Array) -> list[Noise]:
    means = near.problem.compared(near.predicted)
    return [
        near.problem.settings.noises.get(target.name)
        or (noise.refitted(target.observed, mean, leverage[target.rows]) if len(mean) else noise)
        for noise, target, mean in zip(noises, near.problem.targets, means, strict=True)
    ]


def _change(near: Linearised, before: Sequence[Noise], after: Sequence[Noise]) -> float:
    """The largest relative change in any observation's weight."""
    ratios = [
        new.residuals(mean, mean)[1] / old.residuals(mean, mean)[1]
        for old, new, mean in zip(before, after, near.problem.compared(near.predicted), strict=True)
    ]
    return float(np.abs(np.log(np.concatenate(ratios))).max())


def _is_flat(near: Linearised, x: Array, noises: Sequence[Noise]) -> bool:
    """A minimiser also stops when it is stuck, with the objective still sloping steeply."""
    residuals = near.problem.residuals(x, noises)
    within_reach = np.linalg.qr(near.jacobian(noises))[0].T @ residuals
    return bool(within_reach @ within_reach < max(_FLAT * (residuals @ residuals), 1.0))
