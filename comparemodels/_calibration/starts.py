"""Starting points. Seeded candidates are steered towards the data in one batch, then ranked."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.special import logit

from .._models import POPULATION, SEED, TRANSMISSION, reproduction_number
from .._solver import LANES
from .noise import LogScale
from .problem import Problem

Array = NDArray[np.float64]

_ROUNDS = 5
_SPREAD = 1.2  # of the candidates, on the logit scale
_MOST_REPORTED = 0.3  # of the population, for a start that leaves enough susceptibles


def log_scales(problem: Problem) -> list[LogScale]:
    """The offset is a count of 1, or for a rate a twentieth of its mean."""
    kinds = problem.observations.kinds
    means = [float(np.sum(t.observed)) / max(len(t.observed), 1) for t in problem.targets]
    return [
        LogScale(mean / 20 if kinds[target.name] == "rate" and mean > 0 else 1.0)
        for target, mean in zip(problem.targets, means, strict=True)
    ]


def starting_points(problem: Problem, random: np.random.Generator) -> Array:
    """The best `settings.starts` candidates. The first candidate is the file's own values."""
    starts = problem.settings.starts
    count = LANES * (1 if starts == 1 else max(starts, 3))
    batch = np.tile(problem.centre, (count, 1))
    for index, unknown in enumerate(problem.dynamic):
        if unknown.bounds:
            batch[1:, index] += _SPREAD * random.standard_normal(count - 1)
            # Every other candidate ignores the file's value, which may be far off for these data.
            batch[1::2, index] = logit(random.uniform(0.05, 0.95, count // 2))
    with np.errstate(all="ignore"):
        _steer(problem, batch)
        costs = _fit_scales(problem, batch)
    return batch[np.argsort(costs, kind="stable")[:starts]]


def _steer(problem: Problem, batch: Array) -> None:
    """Move transmission and the seed until each candidate grows as the first target does."""
    index = int(np.argmax([target.seen.sum() > 1 for target in problem.targets]))
    target, offset = problem.targets[index], log_scales(problem)[index].offset
    values, days = problem.observations.values[target.name], problem.observer.middle_days
    if target.seen.sum() < 2:
        return
    wanted = np.interp(days, days[target.seen], np.log(values[target.seen] + offset / 2))
    wanted -= target.offset
    if target.basis.size and problem.observations.kinds[target.name] == "count":
        attack = np.nansum(values) / problem.model.values[POPULATION]
        wanted -= np.log(max(attack / _MOST_REPORTED, 1.0))
    width = max(problem.settings.knot_days / 2, 3) / problem.observer.length
    names = [unknown.name for unknown in problem.dynamic]
    transmission = _Transmission(problem, batch) if len(problem.knot_days) else None

    def growth(logs: Array) -> Array:
        rates = np.gradient(gaussian_filter1d(logs, width, mode="nearest"), days, axis=-1)
        return rates[..., np.abs(days - problem.knot_days[:, None]).argmin(axis=1)]

    if transmission:
        transmission.move(batch, transmission.log_r(growth(wanted)) - transmission.log_r0)
    for _ in range(_ROUNDS):
        reached = np.log(problem.unscaled(batch, 1e-3)[:, index] + 1e-30)
        reached = np.where(np.isfinite(reached), reached, wanted + 3)
        if SEED in names:
            early = (wanted - reached)[:, : max(round(2 * width), 1)]
            batch[:, names.index(SEED)] += np.clip(early.mean(axis=1), -8, 8)
        if transmission:
            change = transmission.log_r(growth(wanted)) - transmission.log_r(growth(reached))
            transmission.move(batch, np.clip(0.7 * change, -0.5, 0.5))


class _Transmission:
    """How far each candidate's transmission must move to change its rate of growth."""

    def __init__(self, problem: Problem, batch: Array) -> None:
        self.problem = problem
        self.log_r0 = self._log_r0(batch)
        self.generation_days = np.clip((self.log_r0 - self._log_r0(batch, 0.01)) / 0.01, 1, 60)
        # The chain's mean is pinned, so the level goes to the parameter that R0 follows best.
        rates = [flow.rate for flow in problem.model.flows if flow.infection]
        names = {TRANSMISSION}.union(*map(problem.model.names_behind, rates))
        effects = {
            index: float(np.abs(self._effect(problem.centre[None], index)[0]))
            for index, unknown in enumerate(problem.dynamic)
            if unknown.name in names
        }
        self.level = max(effects, key=effects.__getitem__, default=None)

    def _log_r0(self, batch: Array, growth: float = 0.0) -> Array:
        parameters = self.problem.inputs(batch)[0]
        r0 = reproduction_number(self.problem.model, parameters, np.full(len(batch), growth))
        return np.nan_to_num(np.log(r0), posinf=0, neginf=0)[:, None]

    def _effect(self, batch: Array, index: int) -> Array:
        both = np.vstack([batch, batch + 0.01 * np.eye(batch.shape[1])[index]])
        before, after = np.split(self._log_r0(both)[:, 0], 2)
        return (after - before) / 0.01

    def log_r(self, growth: Array) -> Array:
        """For a gamma generation time of shape 2."""
        return 2 * np.log(np.maximum(1 + growth * self.generation_days / 2, 0.3))

    def move(self, batch: Array, change: Array) -> None:
        knots = batch[:, self.problem.knots]
        knots += change
        if self.level is not None:
            before = self._log_r0(batch)
            effect = self._effect(batch, self.level)
            step = knots.mean(axis=1) / np.where(np.abs(effect) > 0.05, effect, np.inf)
            batch[:, self.level] = np.clip(batch[:, self.level] + np.clip(step, -2, 2), -6, 6)
            knots -= self._log_r0(batch) - before


def _fit_scales(problem: Problem, batch: Array) -> Array:
    """Set each candidate's scales by its mean log ratio to the data, and return its cost."""
    outputs = problem.unscaled(batch, 1e-4)
    costs = np.zeros(len(batch))
    for index, (target, noise) in enumerate(zip(problem.targets, log_scales(problem), strict=True)):
        means = problem.accumulated(target.name, outputs[:, index, target.seen].T).T
        means = means * np.exp(target.offset)
        if target.basis.size and len(target.observed):
            ratios = np.log((target.observed + noise.offset / 2) / (means + 1e-9 * noise.offset))
            batch[:, target.columns.start] = np.nan_to_num(np.median(ratios, axis=1))
            means = means * np.exp(batch[:, target.columns.start, None])
        costs += np.sum(noise.residuals(target.observed, means)[0] ** 2, axis=1)
    # The pin on the chain's mean is the minimiser's to meet, and says nothing about a candidate.
    centred = batch - problem.centre
    centred[:, problem.knots] -= np.sum(centred[:, problem.knots], axis=1, keepdims=True) / max(
        len(problem.knot_days), 1
    )
    return np.nan_to_num(costs + np.sum((centred @ problem.penalty.T) ** 2, axis=1), nan=np.inf)
