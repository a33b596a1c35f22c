"""Starting points. Seeded candidates are steered towards the data in one batch, then ranked."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.special import logit

from .._models import POPULATION, SEED
from .._solver import LANES
from .noise import LogScale
from .problem import Problem

Array = NDArray[np.float64]

_ROUNDS = 4
_VANISHING = 40.0  # on the log scale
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
        if not len(problem.knot_days):
            batch[-1] = problem.centre  # the file's own seed may be right, as a schedule's is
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
    nearest = np.abs(days - problem.knot_days[:, None]).argmin(axis=1)
    weeks = problem.generations.measure(problem.inputs(batch)[0])[1]
    names = [unknown.name for unknown in problem.dynamic]

    def knots_for(logs: Array) -> Array:
        """What would give this curve's growth, with a gamma generation time of shape 2."""
        smooth = gaussian_filter1d(logs, width, mode="nearest")
        growth = 7 * np.gradient(smooth, days, axis=-1)[..., nearest]
        log_r = 2 * np.log(np.maximum(1 + growth * weeks / 2, 0.3))
        return log_r / weeks if problem.settings.chain_on_growth else log_r

    def reached() -> Array:
        logs = np.log(problem.run(batch, 1e-4)[0][:, index])
        return np.maximum(logs, logs.max(axis=1, keepdims=True) - 25)

    def correct(logs: Array) -> None:
        change = np.nan_to_num(knots_for(wanted) - knots_for(logs))
        batch[:, problem.knots] += np.clip(0.7 * change, -0.5, 0.5)

    batch[:, problem.knots] = knots_for(wanted)
    seed = [names.index(SEED)] if SEED in names else []
    if seed:
        # With a vanishing seed nothing runs out, so the shape can be matched first, then the level.
        batch[:, seed] -= _VANISHING
        for _ in range(_ROUNDS if len(problem.knot_days) else 0):
            correct(reached())
        gaps = np.nan_to_num(wanted - reached(), nan=_VANISHING)
        # With no chain to follow the data, only their beginning can tell the seed.
        gaps = gaps if len(problem.knot_days) else gaps[:, :2]
        batch[:, seed] += np.clip(gaps.mean(axis=1, keepdims=True), 0, 2 * _VANISHING)

    best, least = batch.copy(), np.full(len(batch), np.inf)
    for _ in range(_ROUNDS if len(problem.knot_days) else 0):
        logs = reached()
        # Steering can overshoot, and so use up the susceptibles. Each keeps its best round.
        misses = np.nan_to_num(np.mean((wanted - logs) ** 2, axis=1), nan=np.inf)
        best[misses < least], least = batch[misses < least], np.minimum(least, misses)
        early = (wanted - logs)[:, : max(round(2 * width), 1)].mean(axis=1, keepdims=True)
        batch[:, seed] += np.nan_to_num(early, nan=-3, posinf=0)
        correct(logs)
    batch[:] = best


def _fit_scales(problem: Problem, batch: Array) -> Array:
    """Set each candidate's scales by its mean log ratio to the data, and return its cost."""
    outputs = problem.run(batch, 1e-4)[0]
    costs = np.zeros(len(batch))
    for index, (target, noise) in enumerate(zip(problem.targets, log_scales(problem), strict=True)):
        means = problem.accumulated(target.name, outputs[:, index, target.seen].T).T
        means = means * np.exp(target.offset)
        if target.basis.size and len(target.observed):
            ratios = np.log((target.observed + noise.offset / 2) / (means + 1e-9 * noise.offset))
            batch[:, target.columns.start] = np.nan_to_num(np.median(ratios, axis=1))
            means = means * np.exp(batch[:, target.columns.start, None])
        costs += np.sum(noise.residuals(target.observed, means)[0] ** 2, axis=1)
    priors = np.sum(((batch - problem.centre) @ problem.penalty.T) ** 2, axis=1)
    return np.nan_to_num(costs + priors, nan=np.inf)
