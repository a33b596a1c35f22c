"""The estimator `mcmc`: from lmfit's optimum, sample until the chains agree or the budget ends."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._calibration.curves import curves
from .._calibration.estimator import Estimator
from .._calibration.fitted import Fit
from .._calibration.problem import Problem
from .._calibration.search import optimise
from .._common.errors import InputError
from .._execution import check_memory
from .._solver import LANES
from .convergence import Convergence, check
from .field import field_for
from .hamiltonian import Hamiltonian
from .independence import Independence
from .posterior import Posterior
from .sampler import Array, Sampler, Start
from .summary import fit_from_draws
from .unknowns import unknowns_of

DRAWS = 4000
_MOST_FOR_INDEPENDENCE = 18  # unknowns
_AS_GOOD = 6.0  # a rival optimum's log density, below the best
_USUAL_SD = 2.0  # of a prior, on the unbounded scale


@dataclass(frozen=True)
class MarkovChains(Estimator):
    draws: int = DRAWS

    def estimate(self, problem: Problem, seed: int) -> Fit:
        run = self.begin(problem, seed)
        while run.result is None:
            run.step()
        return run.result

    def begin(
        self, problem: Problem, seed: int, finish: Callable[[Fit], Any] | None = None
    ) -> "Sampling":
        """The run's result is the `Fit`, or what `finish` makes of it."""
        return Sampling(problem, -(-self.draws // LANES) * LANES, seed, finish)

    def check(self, problems: Sequence[Problem], locations: int, workers: int) -> None:
        """Refuse, before any work, what cannot be sampled."""
        at_work, kept = [], 0.0
        for problem in problems:
            if problem.settings.protocol == "published" or not problem.size + len(problem.spreads):
                raise InputError(
                    f"--method mcmc: nothing of {problem.model.name} is fitted under the protocol "
                    f"{problem.settings.protocol}, so there is no posterior. Use --free, or "
                    "another --protocol."
                )
            rows, unknowns = len(problem.days), problem.size + len(problem.spreads)
            at_work.append(120 * rows * (len(problem.streams) + 1) + 80 * unknowns + 500)
            kept += 8 * rows * len(problem.streams) + 40 * unknowns + 300
        together = min(workers, locations * len(problems))
        needed = self.draws * (together * max(at_work) + locations * kept)
        check_memory(needed, f"keeping {self.draws:,} draws (--draws)")


class Sampling:
    """One run. It can be pickled between steps, and goes on to the same draws."""

    def __init__(
        self, problem: Problem, draws: int, seed: int, finish: Callable[[Fit], Any] | None = None
    ) -> None:
        best = optimise(problem, seed)
        self.posterior = Posterior(
            problem.given_model, problem.evidence, problem.settings, best.errors
        )
        self.result: Any = None
        self._finish = finish
        self._draws, self._random = draws, np.random.default_rng(seed)
        self._checked: Convergence | None = None
        point = best.point
        rivals = [point + np.pad(each, (0, len(problem.spreads))) for each in best.rivals]
        points = np.array([_inside(problem, each) for each in (point, *rivals)])
        logs = self.posterior.log_density(points)
        if not np.isfinite(logs).any():
            raise InputError("its best fit lies where a prior has no mass; widen that prior")
        self._start = Start(
            points[logs > np.nanmax(logs) - _AS_GOOD], np.full(len(point), _USUAL_SD)
        )
        self.sampler: Sampler
        if len(problem.knot_days) or len(point) > _MOST_FOR_INDEPENDENCE:
            self._take_gradients()
        else:
            self.sampler = Independence(self._start, draws, self._random)

    @property
    def status(self) -> str:
        if self._checked:
            return f"R-hat {self._checked.r_hat:.3f}, ESS {self._checked.ess:,.0f}"
        if self.sampler.transitions:
            return f"{self.sampler.transitions * self.sampler.chains:,} draws"
        return "warming up"

    def step(self) -> None:
        sampler = self.sampler
        ready = sampler.advance(self.posterior)
        if isinstance(sampler, Independence) and sampler.hopeless:
            self._take_gradients()
        elif ready:
            self._check()

    def _take_gradients(self) -> None:
        self._checked = None
        field = field_for(self.posterior, self._start.points[0], self._random)
        self.sampler = Hamiltonian(self._start, field, self._draws, self._random)

    def _check(self) -> None:
        """The unknowns are cheap to check. Only when they pass are the curves worked out."""
        sampler, problem = self.sampler, self.posterior.problem
        draws = sampler.draws()
        names = {column: each.name for column, each in unknowns_of(problem).items()}
        single = {name: draws[..., column] for column, name in names.items()}
        values = single | {"the knots": np.delete(draws, list(names), axis=2)}
        self._checked = check(values, sampler, rough=True)
        if self._goes_on():
            return
        drawn = self._curves(draws)
        self._checked = check(drawn | values, sampler)
        if self._goes_on():
            return
        if (
            isinstance(sampler, Independence)
            and self._checked.attainable
            and not self._checked.converged
        ):
            self._take_gradients()
        else:
            fit = fit_from_draws(self.posterior, sampler, draws, drawn, self._checked)
            self.result = self._finish(fit) if self._finish else fit

    def _goes_on(self) -> bool:
        assert self._checked is not None
        shortfall = self._checked.shortfall
        return shortfall > 1 and self._checked.attainable and self.sampler.go_on(shortfall)

    def _curves(self, draws: Array) -> dict[str, Array]:
        """Each with the axes (chain, draw, ...)."""
        problem = self.posterior.problem
        batches = self.posterior.batches(draws.reshape(-1, draws.shape[2]))
        parts: list[Mapping[str, Array]] = [curves(problem, b[:, : problem.size]) for b in batches]
        return {
            name: np.concatenate([part[name] for part in parts]).reshape(
                *draws.shape[:2], *first.shape[1:]
            )
            for name, first in parts[0].items()
        }


def _inside(problem: Problem, point: Array) -> Array:
    """An optimum on a bound is at the far end of its scale, where a posterior has no mass."""
    point = point.copy()
    for column, each in unknowns_of(problem).items():
        if each.bounds and each.prior:
            point[column] = np.clip(point[column], -12, 12)
    return point
