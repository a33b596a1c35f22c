"""A model's fit at each origin. Each starts from that of the week before, which saves steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._calibration import Evidence, FitError, FitSettings, Problem, optimise
from .._calibration.likelihoods import Likelihood, NegativeBinomial, Normal
from .._calibration.optimum import descend
from .._calibration.quantities import Runs
from .._calibration.surveys import Survey
from .._data import Observations, Timeline
from .._execution import task_seed
from .._models import SEED, Model
from .._solver import RTOL, finite_differences
from .forecasts import resolution
from .history import is_current

RECENT, WHOLE = "recent", "whole"
WINDOW_WEEKS = 16
CHAIN_SD = 0.18
CHAIN_AUTOCORRELATION = 0.85
TOLERANCE = 1e-2
STARTS_ON_RETRY = 3
# With a knot for every week, a window cannot tell noise from change, so the noise is given:
# beyond Poisson, as a share of the first target and of the others, which are as a rule rougher.
NOISE = (0.1, 0.18)
# A fit that needs more evaluations than this from last week's has lost its way, and starts afresh.
WARM_BUDGET = 25
WARM_TOLERANCE = 3e-2
# Priors on these, and on parameters, describe the disease. Others, such as the share infected by
# the end of the data, tell how the epidemic went.
TIMELESS = ("generation_time", "time_to_death")


@dataclass(frozen=True, eq=False)
class WindowFit:
    problem: Problem
    x: np.ndarray

    @cached_property
    def runs(self) -> Runs:
        return self.problem.run(self.x[None], RTOL)


class _Nearby(Problem):
    """Near last week's optimum, where the priors on quantities are as good as linear in x.

    They need no solver, but would take as long as all the rest.
    """

    _tangent: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    def linearise_priors(self, x: np.ndarray) -> None:
        count, priors = len(self.dynamic), self.quantity_priors

        def residuals(part: np.ndarray) -> np.ndarray:
            runs = self.unsolved(np.hstack([part, np.tile(x[count:], (len(part), 1))]))
            each = [
                prior.residual(self.quantities[name].of(runs)) for name, prior in priors.items()
            ]
            return np.column_stack(np.broadcast_arrays(np.zeros(len(part)), *each)[1:])

        if priors:
            self._tangent = (x[:count], *finite_differences(residuals, x[:count]))
            self.quantity_priors = {}

    def beliefs(self, batch: np.ndarray, runs: Runs) -> np.ndarray:
        if self._tangent is None:
            return super().beliefs(batch, runs)
        at, value, slopes = self._tangent
        linear = value + (batch[:, : len(at)] - at) @ slopes.T
        return np.hstack([super().beliefs(batch, runs), linear])


@dataclass
class Refitter:
    """Of `settings`, it keeps what is free or fixed, the known scales and the budget."""

    settings: FitSettings
    span: str
    population: float
    seed: int
    last: WindowFit | None = None

    def window(self, known: Observations) -> Observations:
        """It ends where the first target does: past that, a fit would grow unchecked."""
        names = [name for name, values in known.values.items() if is_current(values)]
        stop = np.flatnonzero(np.isfinite(known.values[names[0]]))[-1] + 1 if names else 0
        weeks = slice(0 if self.span == WHOLE else max(stop - WINDOW_WEEKS, 0), stop)
        values = {name: known.values[name][weeks] for name in names}
        values = {name: each for name, each in values.items() if np.isfinite(each).any()}
        kinds = {name: known.kinds[name] for name in values}
        return Observations(known.start[weeks], known.end[weeks], values, kinds)

    def fit(self, model: Model, window: Observations, surveys: Sequence[Survey] = ()) -> WindowFit:
        evidence = Evidence(Timeline.of(window), self.population, surveys)
        settings, last, self.last = self._for(model, window), self.last, None
        found = _continued(last, _Nearby(model, evidence, settings)) if last else None
        found = found or _afresh(model, evidence, settings, task_seed(self.seed, window.end[-1]))
        self.last = None if self.settings.format_1 else found
        return found

    def _for(self, model: Model, window: Observations) -> FitSettings:
        given, whole = self.settings, self.span == WHOLE
        known = {*TIMELESS, *model.parameters, *model.members}
        priors = {name: prior for name, prior in model.priors.items() if name in known}
        return FitSettings(
            likelihoods={name: _noise(window, name, row) for row, name in enumerate(window.values)},
            priors={} if given.format_1 else priors,
            budget=given.budget,
            tolerance=TOLERANCE,
            knot_days=7,
            chain_sd=CHAIN_SD,
            chain_autocorrelation=CHAIN_AUTOCORRELATION,
            drift_days=FitSettings.drift_days if whole else 0,
            scales=given.scales,
            free=given.free,
            fixed=given.fixed,
            format_1=given.format_1,
        )


def _noise(window: Observations, target: str, index: int) -> Likelihood:
    share = NOISE[min(index, 1)]
    if window.kinds[target] == "rate":
        return Normal(share * (float(np.nanmean(window.values[target])) + resolution("rate")))
    return NegativeBinomial(share**2)


def _afresh(model: Model, evidence: Evidence, settings: FitSettings, seed: int) -> WindowFit:
    for starts in (1, STARTS_ON_RETRY):
        best = optimise(Problem(model, evidence, replace(settings, starts=starts)), seed)
        if best.converged:
            return WindowFit(best.problem, best.x)
    raise FitError("the fit did not converge")


def _continued(last: WindowFit, problem: _Nearby) -> WindowFit | None:
    """The optimum near the last one. None if the unknowns have changed, or it is not reached."""
    if _shape(last.problem) != _shape(problem):
        return None
    errors = [stream.likelihood for stream in problem.streams]
    budget = min(problem.settings.budget, WARM_BUDGET)
    with np.errstate(all="ignore"):
        start = _carried_over(last, problem)
        problem.linearise_priors(start)
        found = descend(problem, start, errors, budget, WARM_TOLERANCE)
    return WindowFit(problem, found.x) if found.converged else None


def _shape(problem: Problem) -> tuple[object, ...]:
    return [each.name for each in problem.free.values()], len(problem.evidence.surveys)


def _carried_over(last: WindowFit, problem: Problem) -> np.ndarray:
    """Last week's x, on this week's days."""
    old, x = last.problem, problem.centre.copy()
    assert old.model.start
    assert problem.model.start
    moved = (problem.model.start - old.model.start).days
    x[list(problem.free)] = last.x[list(old.free)]
    if len(problem.knot_days):
        x[problem.knots] = np.interp(problem.knot_days + moved, old.knot_days, last.x[old.knots])
    parts = zip(old.reporting, old.columns, problem.reporting, problem.columns, strict=True)
    for before, was, now, columns in parts:
        if now.basis.shape[1] > 1:  # it drifts
            path = np.interp(problem.days + moved, old.days, before.basis @ last.x[was])
            wanted = np.pad(path, (0, len(now.penalty)))
            x[columns] = np.linalg.lstsq(np.vstack([now.basis, now.penalty]), wanted)[0]
    seeds = [index for index, each in problem.free.items() if each.name == SEED]
    if moved and seeds:
        # The seed that keeps the epidemic on its way through the first days.
        earlier = np.interp(problem.days[0] + moved, old.days, last.runs.outputs[0][0])
        factor = earlier / problem.run(x[None]).outputs[0][0, 0]
        x[seeds] += np.nan_to_num(np.log(factor), posinf=0, neginf=0)
    return x
