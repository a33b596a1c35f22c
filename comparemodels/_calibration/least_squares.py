"""The estimator `lmfit`: the optimum, with intervals and approximate draws around it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._common.priors import Z_95
from .._solver import RTOL
from .anchoring import left_out
from .approximate_draws import approximate_draws
from .curves import Bands, Curves, curves, quantile_bands, wald_bands, widest
from .estimator import Estimates, Estimator, Row, fit_of
from .fitted import Fit
from .identifiability import LOOSEST_SD, Identifiability
from .intervals import along_ridges, bootstrap, distant_rivals, profile
from .optimum import Optimum
from .plausibility import share_is_open
from .problem import Problem
from .ridge import STRIDE, along_ridge, level_of_cases
from .search import optimise

Array = NDArray[np.float64]
INTERVALS = ("jacobian", "bootstrap", "profile")
_LEAST_SHARE_OF_REFITS = 0.5


@dataclass(frozen=True)
class LeastSquares(Estimator):
    intervals: str = "jacobian"
    resamples: int = 200
    draws: int = 128

    def estimate(self, problem: Problem, seed: int) -> Fit:
        best = optimise(problem, seed)
        problem, message = best.problem, _message(best)
        by_data = Identifiability(best)
        if rivals := distant_rivals(best, by_data):
            best = replace(best, rivals=[*best.rivals, *rivals])
            by_data = Identifiability(best)
        has_priors = len(best.linearised.beliefs) > 1
        known = Identifiability(best, with_priors=True) if has_priors else by_data
        ends = along_ridges(best, known, best.x + Z_95 * np.outer([-1, 1], known.sd))
        values = {
            k: v[0] for k, v in curves(problem, best.x[None], min(RTOL, problem.rtol)).items()
        }
        bands: Bands = wald_bands(problem, best.x, best.covariance, values)

        if self.intervals == "bootstrap" and problem.size:
            refits = bootstrap(best, self.resamples, seed)
            message += f"; {len(refits)} of {self.resamples} bootstrap refits converged"
            if len(refits) >= _LEAST_SHARE_OF_REFITS * self.resamples:
                spread = np.quantile(refits, [0.025, 0.975], axis=0) - np.median(refits, axis=0)
                ends = _merged(known, ends, best.x + spread)
                bands = _centred_on(values, curves(problem, refits))
            else:
                message += ", too few, so the intervals are the Jacobian's"
        elif self.intervals == "profile":
            profiled = ends.copy()
            for index in problem.free:
                profiled[:, index] = profile(best, index)
            ends = _merged(known, ends, profiled)

        nodes = best.x[None]
        if share_is_open(problem) and len(problem.knot_days) and not problem.settings.format_1:
            nodes = along_ridge(best)
        draws = _draws(best, nodes, self.draws, np.random.default_rng(seed))
        if len(nodes) > 1:
            ends = np.array([np.vstack([ends, nodes]).min(0), np.vstack([ends, nodes]).max(0)])
            on_ridge = curves(problem, nodes).items()
            bands = widest(bands, {k: np.array([v.min(0), v.max(0)]) for k, v in on_ridge})
        drawn = {} if draws is None else curves(problem, draws)
        if len(nodes) > 1 and drawn:
            bands = widest(bands, quantile_bands(drawn))

        more = {"evaluations": best.evaluations, "combinations": "\n".join(by_data.combinations())}
        if problem.evidence.surveys:
            more["survey_left_out"] = left_out(best)
        found = Estimates(
            best.x,
            best.errors,
            values,
            bands,
            _parameters(best, by_data, known, ends),
            best.effective_parameters,
            best.converged,
            message,
            draws,
            drawn,
            more=more,
        )
        return fit_of(problem, found)


def _draws(best: Optimum, nodes: Array, count: int, random: np.random.Generator) -> Array | None:
    """As many around each of the equally good fits."""
    problem = best.problem
    if not (count and problem.size):
        return None
    held = (level_of_cases(problem), STRIDE / 2) if len(nodes) > 1 else None
    counts = map(len, np.array_split(np.arange(count), len(nodes)))
    pairs = zip(nodes, counts, strict=True)
    return np.vstack(
        [approximate_draws(problem, x, best.errors, n, random, held) for x, n in pairs if n]
    )


def _message(best: Optimum) -> str:
    if best.problem.settings.protocol == "published":
        return "nothing was fitted"
    if best.converged:
        return "converged"
    if best.evaluations < best.problem.settings.budget:
        return "the fit and its dispersions did not settle; try more --starts, or another --loss"
    return f"stopped after {best.evaluations} evaluations; try a larger --budget or more --starts"


def _merged(known: Identifiability, linear: Array, refitted: Array) -> Array:
    """Refits lean on the priors, so where the data are silent they may not narrow an interval."""
    widest = np.array([np.minimum(linear[0], refitted[0]), np.maximum(linear[1], refitted[1])])
    identified = [known.is_identified(index) for index in range(linear.shape[1])]
    return np.where(identified, refitted, widest)


def _centred_on(values: Curves, refits: Curves) -> Bands:
    with np.errstate(all="ignore"):
        return {
            name: np.sort(values[name] * np.nan_to_num(ends / np.median(refits[name], 0), nan=1), 0)
            for name, ends in quantile_bands(refits).items()
        }


def _parameters(
    best: Optimum, by_data: Identifiability, with_priors: Identifiability, ends: Array
) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    for index, free in best.problem.free.items():
        low, high = free.interval(*ends[:, index])
        note = by_data.note(index)
        if note and with_priors.is_identified(index):
            note = "a prior fixes it, and the data do not"
        elif not note and np.ptp(ends[:, index]) > 2 * Z_95 * LOOSEST_SD:
            note = "refits find a wide range of values that fit"
        value = float(free.value(best.x[index]))
        rows[free.name] = {
            "value": value,
            "low": low,
            "high": high,
            "identified": not note,
            "note": note,
        }
    return rows
