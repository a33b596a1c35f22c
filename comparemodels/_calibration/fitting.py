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
from .problem import Problem
from .starts import log_scales, starting_points

Array = NDArray[np.float64]

_ROUGH_TOLERANCE = 2e-3
_ROUGH_BUDGET = 60
_MOST_ROUNDS = 8
_SETTLED_DISPERSION = 0.05


class FitError(Exception):
    """No run of the model could be solved, so there is nothing to score."""


@dataclass(frozen=True, eq=False)
class Fit:
    problem: Problem
    x: Array
    noises: Sequence[Noise]
    jacobian: Array  # of the data's residuals
    converged: bool
    evaluations: int

    @cached_property
    def model(self) -> Model:
        """With the fitted values and events, so that solving it repeats the fit."""
        parameters, events, _ = self.problem.inputs(self.x)
        return self.problem.model.with_values(parameters).with_events(events)

    @cached_property
    def predicted(self) -> dict[str, Array]:
        return self._by_target(self.problem.predicted(self.x, RTOL))

    @cached_property
    def scales(self) -> dict[str, Array]:
        """Reported = scale × the model's output, for each interval."""
        return self._by_target(self.problem.scales(self.x))

    @property
    def lags(self) -> dict[str, float]:
        """The mean reporting lag, in days, of the targets that have one."""
        return {target: float(lag) for target, lag in self.problem.inputs(self.x)[2].items()}

    @cached_property
    def covariance(self) -> Array:
        return _covariance(self.problem, self.jacobian)

    @cached_property
    def log_likelihoods(self) -> dict[str, float]:
        means = self.problem.compared(np.array(list(self.predicted.values())))
        return {
            target.name: noise.log_likelihood(target.observed, mean)
            for target, noise, mean in zip(self.problem.targets, self.noises, means, strict=True)
        }

    @property
    def effective_parameters(self) -> float:
        """The trace of the hat matrix, which counts a penalised knot as less than one."""
        dispersions = sum(noise.dispersion is not None for noise in self.noises)
        return float(_leverage(self.jacobian, self.covariance).sum()) + dispersions

    @property
    def aic(self) -> float:
        return 2 * self.effective_parameters - 2 * sum(self.log_likelihoods.values())

    @property
    def bic(self) -> float:
        return self.aic + (float(np.log(len(self.jacobian))) - 2) * self.effective_parameters

    def _by_target(self, rows: Array) -> dict[str, Array]:
        return {target.name: row for target, row in zip(self.problem.targets, rows, strict=True)}


def fit(problem: Problem, seed: int = 0) -> Fit:
    settings, kinds = problem.settings, problem.observations.kinds
    rough = Minimum(problem.centre, 0.0, True, 0)
    if problem.size:
        budget = min(_ROUGH_BUDGET, settings.budget)
        tries = [
            descend(problem, start, log_scales(problem), budget, _ROUGH_TOLERANCE)
            for start in starting_points(problem, np.random.default_rng(seed))
        ]
        best = min(tries, key=lambda each: each.cost)
        rough = replace(best, evaluations=sum(each.evaluations for each in tries))
    solution = problem.observer.run(*problem.inputs(rough.x))[1]
    if solution.first_failure:
        raise FitError(f"it could not be solved: {solution.first_failure}")
    noises = [noise_for(settings.loss, kinds[target.name]) for target in problem.targets]
    noises = _refitted(
        problem, rough.x, noises, problem.data_jacobian(rough.x, log_scales(problem))
    )
    found = refit(problem, rough.x, noises)
    return replace(found, evaluations=found.evaluations + rough.evaluations)


def refit(problem: Problem, x: Array, noises: Sequence[Noise]) -> Fit:
    """From a good x: minimise the deviance and estimate the dispersions in turn, until settled."""
    settings, evaluations, converged = problem.settings, 0, False
    for _ in range(_MOST_ROUNDS):
        found = descend(problem, x, noises, settings.budget, settings.tolerance)
        x, evaluations = found.x, evaluations + found.evaluations
        before, noises = noises, _refitted(problem, x, noises, problem.data_jacobian(x, noises))
        settled = _change(problem, x, before, noises) < _SETTLED_DISPERSION
        if settled:
            converged = found.converged
            break
    return Fit(
        problem, x, noises, _finite(problem.data_jacobian(x, noises)), converged, evaluations
    )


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
        return np.vstack([problem.data_jacobian(whole(part), noises), problem.penalty])[:, moving]

    found = minimise(
        lambda batch: problem.residuals(whole(batch[0]), noises)[None],
        x[moving],
        budget,
        jacobian=jacobian,
        tolerance=tolerance,
    )
    return replace(found, x=whole(found.x))


def _refitted(problem: Problem, x: Array, noises: Sequence[Noise], jacobian: Array) -> list[Noise]:
    jacobian = _finite(jacobian)
    leverage = _leverage(jacobian, _covariance(problem, jacobian))
    means = problem.compared(problem.predicted(x))
    return [
        noise.refitted(target.observed, mean, leverage[target.rows]) if len(mean) else noise
        for noise, target, mean in zip(noises, problem.targets, means, strict=True)
    ]


def _change(problem: Problem, x: Array, before: Sequence[Noise], after: Sequence[Noise]) -> float:
    """The largest relative change in any observation's weight."""
    means = problem.compared(problem.predicted(x))
    ratios = [
        new.residuals(mean, mean)[1] / old.residuals(mean, mean)[1]
        for old, new, mean in zip(before, after, means, strict=True)
    ]
    return float(np.abs(np.log(np.concatenate(ratios))).max())


def _finite(jacobian: Array) -> Array:
    return np.where(np.isfinite(jacobian), jacobian, 0.0)


def _covariance(problem: Problem, jacobian: Array) -> Array:
    return inverse_of_gram(np.vstack([jacobian, problem.penalty]))


def inverse_of_gram(matrix: Array) -> Array:
    """(MᵀM)⁻¹ by QR, which loses half as many digits as forming the product would."""
    root = np.linalg.inv(np.linalg.qr(matrix, mode="r")) if matrix.shape[1] else np.zeros((0, 0))
    return root @ root.T


def _leverage(jacobian: Array, covariance: Array) -> Array:
    return np.clip(np.sum((jacobian @ covariance) * jacobian, axis=1), 0, 1)
