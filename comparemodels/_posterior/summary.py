"""From a posterior's draws to a `Fit`: medians, intervals, and the measures that compare models."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._calibration.curves import quantile_bands
from .._calibration.estimator import Estimates, Row, fit_of
from .._calibration.fitted import Fit
from .._calibration.identifiability import LOOSEST_SD
from .._calibration.problem import Problem
from .._common.priors import Z_95
from .convergence import Convergence
from .diagnostics import LARGEST_K, leave_one_out
from .export import posterior_file
from .posterior import Posterior
from .prior import PriorDraws, draw_prior, gain_if_wider, improper, normal_scores
from .sampler import Array, Sampler
from .unknowns import unknowns_of

ONLY_THE_PRIOR = "the posterior is about the prior, so the data say little of it"
_NO_NARROWER = "the data move it, but its interval is as wide as its prior's"
_MOST_CARRIED = 2000  # draws that scenarios and sensitivity get
_PRIOR_DRAWS = 2000
_LARGEST_SE = 1.0


def fit_from_draws(
    posterior: Posterior,
    sampler: Sampler,
    draws: Array,
    drawn: Mapping[str, Array],
    checked: Convergence,
) -> Fit:
    """`draws` and the curves `drawn` from them have the axes (chain, draw, ...)."""
    problem, points = posterior.problem, draws.reshape(-1, draws.shape[2])
    flat = {name: each.reshape(len(points), *each.shape[2:]) for name, each in drawn.items()}
    prior = draw_prior(problem, _PRIOR_DRAWS, sampler.random)
    single = {each.name: each.value(points[:, at]) for at, each in unknowns_of(problem).items()}
    rows = [*np.moveaxis(flat["predicted"], 1, 0), *([flat["survey"]] if "survey" in flat else [])]
    errors = problem.with_spreads(points, posterior.errors)
    parts = list(
        zip(
            problem.streams,
            errors,
            [s.compared(r) for s, r in zip(problem.streams, rows, strict=True)],
            strict=True,
        )
    )
    pointwise = [each.log_density(stream.observed, mean) for stream, each, mean in parts]
    predictive = [each.draw(mean, sampler.random) for _, each, mean in parts]

    centre = _central(posterior, sampler, points, sum(each.sum(axis=1) for each in pointwise))
    carried = np.linspace(0, len(points) - 1, min(len(points), _MOST_CARRIED)).round().astype(int)
    quantities = {name: each for name, each in flat.items() if each.ndim == 1}
    scored = _leave_one_out(problem, pointwise, sampler.chains, checked.ess / len(points))
    more = {
        **_diagnostics(sampler, checked, single, quantities),
        **_evidence(posterior, sampler, points, prior, checked),
        **scored,
        **_predictive_bands(problem, predictive),
        "posterior_draws": quantities | single,
        "prior_draws": {
            e.name: e.value(prior.points[:, at]) for at, e in unknowns_of(problem).items()
        },
    }
    if "survey" in flat:
        more["survey_left_out"] = _left_out(
            flat["survey"], pointwise[-1], scored["pareto_k_of_surveys"]
        )
    more["posterior_file"] = posterior_file(problem, draws, more, pointwise, predictive)
    found = Estimates(
        centre[: problem.size],
        [
            _plain(each)
            for each in problem.with_spreads(np.median(points, axis=0)[None], posterior.errors)
        ],
        {name: _median(each) for name, each in flat.items()},
        quantile_bands(flat),
        _parameters(problem, points, prior),
        scored["p_loo"],
        checked.converged,
        checked.message,
        points[carried, : problem.size],
        {name: each[carried] for name, each in quantities.items()},
        exact=True,
        more=more,
    )
    return fit_of(problem, found)


def _median(values: Array) -> Array:
    if not np.isnan(values).any():
        return np.asarray(np.median(values, axis=0))
    mostly = np.isnan(values).mean(axis=0) < 0.5
    return np.where(mostly, np.nanmedian(np.where(mostly, values, 0.0), axis=0), np.nan)


def _plain(errors: Any) -> Any:
    return replace(
        errors, **{n: v.item() for n, v in vars(errors).items() if np.shape(v) == (1, 1)}
    )


def _central(posterior: Posterior, sampler: Sampler, points: Array, log_likelihoods: Any) -> Array:
    """The medians. On a bent ridge or between modes they fit badly, so then the best draw."""
    likeliest = points[np.argsort(log_likelihoods)[-64:]]
    candidates = np.vstack([sampler.median(), likeliest])
    logs = np.nan_to_num(posterior.log_density(candidates), nan=-np.inf)
    return candidates[
        0 if logs[0] > np.median(logs[1:]) - 2 - len(points[0]) / 4 else logs.argmax()
    ]


def _parameters(problem: Problem, points: Array, prior: PriorDraws) -> dict[str, Row]:
    shares = [0.025, 0.16, 0.5, 0.84, 0.975]
    after, before = np.quantile(points, shares, axis=0), np.quantile(prior.points, shares, axis=0)
    rows: dict[str, Row] = {}
    for column, each in unknowns_of(problem).items():
        (low, below, middle, above, high), was = after[:, column], before[:, column]
        note = ""
        if above - below > 0.8 * (width := was[3] - was[1]):
            note = ONLY_THE_PRIOR if abs(middle - was[2]) < width / 4 else _NO_NARROWER
        elif high - low > 2 * Z_95 * LOOSEST_SD and column < problem.size:
            note = "a wide range of values fit, and its prior or range shapes the interval"
        ends = {"value": middle, "low": low, "high": high}
        values = {key: float(each.value(x)) for key, x in ends.items()}
        rows[each.name] = {**values, "identified": not note, "note": note}
    return rows


def _diagnostics(
    sampler: Sampler,
    checked: Convergence,
    single: Mapping[str, Array],
    quantities: Mapping[str, Array],
) -> dict[str, Any]:
    def of(names: Mapping[str, Array], field: str) -> dict[str, float]:
        found = {name: getattr(checked.by_name[name], field) for name in names}
        return {name: float(each[0]) for name, each in found.items() if len(each)}

    known = {name: each for name, each in quantities.items() if np.isfinite(_median(each))}
    return {
        "mean": {name: float(each.mean()) for name, each in single.items()},
        "sd": {name: float(each.std(ddof=1)) for name, each in single.items()},
        "r_hat": of(single, "r_hat"),
        "ess": of(single, "ess_bulk"),
        "ess_tail": of(single, "ess_tail"),
        "quantity_r_hat": of(known, "r_hat"),
        "quantity_ess": of(known, "ess_bulk"),
        "highest_r_hat": checked.r_hat,
        "lowest_ess": checked.ess,
        "sampler": sampler.words,
        "chains": sampler.chains,
        "transitions": sampler.transitions * sampler.chains,
        "divergences": sampler.divergences,
        "evaluations": sampler.evaluations,
        "failed_solves": sampler.failures,
    }


def _evidence(
    posterior: Posterior, sampler: Sampler, points: Array, prior: PriorDraws, checked: Convergence
) -> dict[str, Any]:
    problem = posterior.problem
    if names := improper(problem):
        return {"evidence_note": f"refused, since the prior on {', '.join(names)} is improper"}
    found = sampler.evidence(posterior)
    log, se = found.log - prior.log_mass, math.hypot(found.se, prior.se)
    gain = gain_if_wider(normal_scores(problem, points))
    if problem.quantity_priors or problem.pools:
        gain -= gain_if_wider(normal_scores(problem, prior.points))
    doubts = [
        "" if checked.converged else "the chains did not converge",
        found.doubt,
        "" if se <= _LARGEST_SE else "its error is too large",
    ]
    return {
        "log_evidence": log,
        "log_evidence_se": se,
        "log_evidence_wider": log + gain,
        "evidence_note": next(filter(None, doubts), ""),
    }


def _leave_one_out(
    problem: Problem, pointwise: list[Array], chains: int, efficiency: float
) -> dict[str, Any]:
    logs = np.hstack(pointwise).T.reshape(problem.rows[-1].stop, chains, -1)
    elpd, k, freedom = leave_one_out(logs, min(efficiency, 1.0))
    return {
        "elpd_loo": float(elpd.sum()),
        "elpd_loo_se": float(math.sqrt(len(elpd)) * elpd.std()),
        "p_loo": float(freedom.sum()),
        "high_pareto_k": int(np.sum(~(k <= LARGEST_K))),
        "pointwise_elpd": _by_row(problem, [elpd[rows] for rows in problem.rows]),
        "pareto_k": _by_row(problem, [k[rows] for rows in problem.rows]),
        "pareto_k_of_surveys": k[problem.rows[-1]],
    }


def _left_out(shares: Array, log_likelihoods: Array, pareto_k: Array) -> Array:
    """Each survey's median share with its likelihood divided out, where that can be trusted."""
    order = np.argsort(shares, axis=0)
    weights = np.exp(log_likelihoods.min(axis=0) - log_likelihoods)
    totals = np.take_along_axis(weights, order, axis=0).cumsum(axis=0)
    middle = np.sum(totals < totals[-1] / 2, axis=0, keepdims=True)
    medians = np.take_along_axis(np.sort(shares, axis=0), middle, axis=0)[0]
    return np.where(pareto_k <= LARGEST_K, medians, np.nan)


def _predictive_bands(problem: Problem, predictive: list[Array]) -> dict[str, Array]:
    """Running totals get none: the result shows their rises, whose errors were not fitted."""
    ends = [
        np.quantile(each, [0.025, 0.975], axis=0) * (np.nan if stream.cumulative else 1)
        for stream, each in zip(problem.streams, predictive, strict=True)
    ]
    return {
        "predictive_low": _by_row(problem, [each[0] for each in ends]),
        "predictive_high": _by_row(problem, [each[1] for each in ends]),
    }


def _by_row(problem: Problem, by_stream: list[Array]) -> Array:
    """(target, row), from a value for each observation."""
    table = np.full((len(problem.targets), len(problem.days)), np.nan)
    for row, target, values in zip(table, problem.targets, by_stream, strict=False):
        row[target.seen] = values
    return table
