"""A problem's posterior, in a form that can travel between processes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._calibration.evidence import Evidence
from .._calibration.likelihoods import Likelihood
from .._calibration.problem import Problem
from .._calibration.settings import FitSettings
from .._models import Model
from .sampler import Array

# Runs that share their steps then move a log density by far less than a chain could notice.
_RTOL = 1e-6
_BYTES_A_BATCH = 20e6


@dataclass(frozen=True, eq=False)
class Posterior:
    """A point is the problem's x, and then its spreads. `errors` are those of the optimum."""

    model: Model
    evidence: Evidence
    settings: FitSettings
    errors: Sequence[Likelihood]

    @cached_property
    def problem(self) -> Problem:
        problem = Problem(self.model, self.evidence, self.settings)
        problem.rtol = min(problem.rtol, _RTOL)
        return problem

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Posterior, (self.model, self.evidence, self.settings, self.errors)

    def batches(self, points: Array) -> list[Array]:
        """Whole blocks of lanes, few enough to keep the memory small."""
        problem = self.problem
        each = 8 * len(problem.observer.times) * (len(problem.model.compartments) + 8)
        size = 16 * max(int(_BYTES_A_BATCH / each / 16), 1)
        return [points[first : first + size] for first in range(0, len(points), size)]

    def log_density(self, batch: Array) -> Array:
        return np.concatenate([self._log_density(part) for part in self.batches(batch)])

    def _log_density(self, points: Array) -> Array:
        problem = self.problem
        with np.errstate(all="ignore"):
            runs = problem.run(points[:, : problem.size])
            pointwise = problem.log_likelihoods(runs, problem.with_spreads(points, self.errors))
            total = problem.log_prior(points, runs) + sum(each.sum(axis=1) for each in pointwise)
        failed = np.isnan(runs.outputs[0][:, 0])
        return np.where(failed, np.nan, np.where(np.isnan(total), -np.inf, total))
