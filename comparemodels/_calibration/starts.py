"""Starting points. Seeded candidates are steered towards the data in one batch, then ranked."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.special import logit

from .._models import POPULATION, SEED, reproduction_number
from .._solver import LANES
from .likelihoods import Residuals
from .problem import Problem
from .reporting import Reporting
from .stream import Stream

Array = NDArray[np.float64]

_ROUNDS = 4
_VANISHING = 40.0  # on the log scale
_SPREAD = 1.2  # of the candidates, on the logit scale
_MOST_REPORTED = 0.3  # of the population, for a start that leaves enough susceptibles
_AS_WRITTEN_BLOCKS = 32  # with nothing to steer them by, more candidates are tried
_GROWTH = 0.01


@dataclass(frozen=True)
class LogScale:
    """Least squares on logarithms: nearly linear in growth rates, so safe from a poor start."""

    offset: float
    sd: float = 0.25

    def residuals(self, observed: Array, mean: Array) -> tuple[Array, Array]:
        shifted, wanted = np.maximum(mean, 0) + self.offset, np.maximum(observed, 0) + self.offset
        return np.log(shifted / wanted) / self.sd, 1 / (shifted * self.sd)


def log_scales(problem: Problem) -> list[Residuals]:
    """With knots, surveys are left out until the curve has been found."""
    surveys = LogScale(1e-9, 1e9 if len(problem.knot_days) else 0.25)
    targets = [LogScale(_offset(problem, target)) for target in problem.targets]
    return [*targets, *[surveys] * (len(problem.streams) - len(targets))]


def _offset(problem: Problem, target: Stream) -> float:
    """A count of 1; or a twentieth of the mean, for what need not be whole people."""
    small = float(np.sum(target.observed)) / max(len(target.observed), 1) / 20
    if small > 0 and (target.kind == "rate" or problem.settings.as_written):
        return min(small, 1.0)
    return 1.0


def starting_points(problem: Problem, random: np.random.Generator) -> Array:
    """The best `settings.starts` candidates. The first candidate is the file's own values."""
    starts = problem.settings.starts
    count = LANES * (1 if starts == 1 else max(starts, 3))
    if problem.settings.as_written and starts > 1:
        count = max(count, LANES * _AS_WRITTEN_BLOCKS)
    batch = np.tile(problem.centre, (count, 1))
    for index, free in enumerate(problem.dynamic):
        if free.bounds:
            batch[1:, index] += _SPREAD * random.standard_normal(count - 1)
            # Every other candidate ignores the file's value, which may be far off for these data.
            batch[1::2, index] = logit(random.uniform(0.05, 0.95, count // 2))
    with np.errstate(all="ignore"):
        if not problem.settings.as_written:
            _steer(problem, batch)
        if not len(problem.knot_days):
            batch[-1] = problem.centre  # the file's own seed may be right, as a schedule's is
        costs = _fit_scales(problem, batch)
    best = batch[np.argsort(costs, kind="stable")[:starts]]
    # A modeller's own values are worth a descent, however they look at first.
    return np.vstack([best, batch[-1:]]) if problem.settings.as_written and starts > 1 else best


def _steer(problem: Problem, batch: Array) -> None:
    """Move transmission and the seed until each candidate grows as the first target does."""
    index = int(np.argmax([target.seen.sum() > 1 for target in problem.targets]))
    target, reporting, days = problem.targets[index], problem.reporting[index], problem.days
    if target.seen.sum() < 2:
        return
    values = np.maximum(target.values[target.seen], 0)
    wanted = np.interp(days, days[target.seen], np.log(values + _offset(problem, target) / 2))
    wanted -= np.log(reporting.known)
    if reporting.level and target.kind == "count":
        attack = np.sum(values) / problem.model.values[POPULATION]
        wanted -= np.log(min(max(attack / _MOST_REPORTED, reporting.level.start), _most(reporting)))
    width = max(problem.settings.knot_days / 2, 3) / np.median(np.diff(days))
    nearest = np.abs(days - problem.knot_days[:, None]).argmin(axis=1)
    weeks = _generation_weeks(problem, batch) if len(problem.knot_days) else 1.0
    names = [each.name for each in problem.dynamic]

    def knots_for(logs: Array) -> Array:
        """What would give this curve's growth, with a gamma generation time of shape 2."""
        smooth = gaussian_filter1d(logs, width, mode="nearest")
        growth = 7 * np.gradient(smooth, days, axis=-1)[..., nearest]
        return 2 * np.log(np.maximum(1 + growth * weeks / 2, 0.3))

    def reached() -> Array:
        logs = np.log(problem.run(batch, 1e-4, ()).outputs[index])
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


def _most(reporting: Reporting) -> float:
    return 0.9 * reporting.level.bounds[1] if reporting.level and reporting.level.bounds else np.inf


def _generation_weeks(problem: Problem, batch: Array) -> Array:
    model = problem.place.unshifted
    parameters = {n: v for n, v in problem.inputs(batch)[0].items() if n in model.parameters}
    now, later = (np.log(reproduction_number(model, parameters, each)) for each in (0.0, _GROWTH))
    return np.clip(np.nan_to_num(now - later, posinf=0) / _GROWTH, 0.5, 100)[:, None] / 7


def _fit_scales(problem: Problem, batch: Array) -> Array:
    """Set each candidate's scales by its median ratio to the data, and return its cost."""
    runs = problem.run(batch, 1e-4)
    costs = np.zeros(len(batch))
    for index, (stream, errors) in enumerate(
        zip(problem.streams, log_scales(problem), strict=True)
    ):
        reporting, column = problem.reporting[index], problem.columns[index].start
        means = stream.compared(runs.outputs[index]) * reporting.known
        if reporting.level and len(stream.observed):
            offset = _offset(problem, stream)
            ratios = np.log((np.maximum(stream.observed, 0) + offset / 2) / (means + 1e-9 * offset))
            scales = np.exp(np.clip(np.nan_to_num(np.median(ratios, axis=1)), -200, 200))
            batch[:, column] = [reporting.level.x_of(scale, 1e-6) for scale in scales]
            batch[:, column] = np.minimum(
                batch[:, column], 3.0 if reporting.level.bounds else np.inf
            )
            means = means * reporting.level.value(batch[:, column, None])
        costs += np.sum(errors.residuals(stream.observed, means)[0] ** 2, axis=1)
    beliefs = problem.beliefs(batch, problem.rescaled(runs, batch))[:, 1:]
    priors = np.hstack([(batch - problem.centre) @ problem.penalty.T, beliefs])
    return np.nan_to_num(costs + np.sum(priors**2, axis=1), nan=np.inf)
