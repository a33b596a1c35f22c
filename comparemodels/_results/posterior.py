"""What `--method mcmc` adds to the result of `compare`, and its files in `posterior/`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._common.csvfile import file_name

Fits = Mapping[tuple[str, str], Mapping[str, Any]]
_FIT = ("location", "model")

# name: (dimensions after location and model, what a failed fit has, long name)
VARIABLES: dict[str, tuple[tuple[str, ...], Any, str]] = {
    "mean": (("parameter",), np.nan, "posterior mean"),
    "sd": (("parameter",), np.nan, "posterior standard deviation"),
    "r_hat": (("parameter",), np.nan, "rank-normalised split R-hat"),
    "ess": (("parameter",), np.nan, "bulk effective sample size"),
    "ess_tail": (("parameter",), np.nan, "tail effective sample size"),
    "quantity_r_hat": (("quantity",), np.nan, "the quantity's R-hat"),
    "quantity_ess": (("quantity",), np.nan, "the quantity's bulk effective sample size"),
    "highest_r_hat": ((), np.nan, "highest R-hat of any reported value"),
    "lowest_ess": ((), np.nan, "lowest bulk or tail effective sample size of any reported value"),
    "sampler": ((), "", "the sampler, in words"),
    "chains": ((), np.nan, "number of chains"),
    "transitions": ((), np.nan, "transitions of all chains after the warm-up"),
    "divergences": ((), np.nan, "divergent transitions after the warm-up"),
    "failed_solves": ((), np.nan, "proposals for which the model could not be solved"),
    "log_evidence": ((), np.nan, "log marginal likelihood"),
    "log_evidence_se": ((), np.nan, "Monte Carlo error of the log evidence"),
    "log_evidence_wider": ((), np.nan, "about the log evidence, with priors twice as wide"),
    "evidence_note": ((), "", "why the evidence is missing, or cannot be trusted"),
    "elpd_loo": ((), np.nan, "expected log predictive density, by PSIS-LOO"),
    "elpd_loo_se": ((), np.nan, "its standard error"),
    "high_pareto_k": ((), np.nan, "observations whose Pareto k is above 0.7"),
    "pointwise_elpd": (("target", "time"), np.nan, "each observation's part of elpd_loo"),
    "pareto_k": (("target", "time"), np.nan, "Pareto k of leaving the observation out"),
    "predictive_low": (("target", "time"), np.nan, "low end of the 95% band for an observation"),
    "predictive_high": (("target", "time"), np.nan, "high end of the 95% band for an observation"),
}
PARAMETER_COLUMNS = ["mean", "sd", "r_hat", "ess", "ess_tail"]
SCORE_COLUMNS = ["log_evidence", "log_evidence_se", "elpd_loo", "elpd_loo_se", "high_pareto_k"]
SCORE_COLUMNS += ["model_weight", "model_weight_wider", "evidence_note"]
SCORE_COLUMNS += ["highest_r_hat", "lowest_ess", "divergences", "failed_solves"]


def with_draws(result: xr.Dataset, fits: Fits) -> xr.Dataset:
    """With the draws of each single number, and the models' weights."""
    names = list(dict.fromkeys(n for fit in fits.values() for n in fit.get("posterior_draws", ())))
    result = result.assign_coords(estimate=np.array(names, dtype=str))
    for kind, dim, about in (
        ("posterior", "sample", "posterior draws, one chain after another"),
        ("prior", "prior_sample", "draws from the prior"),
    ):
        drawn = {key: fit.get(f"{kind}_draws", {}) for key, fit in fits.items()}
        count = max((len(each) for one in drawn.values() for each in one.values()), default=0)
        table = np.full([*(result.sizes[d] for d in _FIT), len(names), count], np.nan, np.float32)
        for key, one in drawn.items():
            at = tuple(result.indexes[d].get_loc(label) for d, label in zip(_FIT, key, strict=True))
            for name, values in one.items():
                table[at][names.index(name)] = np.clip(values, -3e38, 3e38)
        result[f"{kind}_draws"] = (*_FIT, "estimate", dim), table, {"long_name": about}
    trusted = (result["log_evidence"].notnull() & (result["evidence_note"] == "")).all("model")
    for suffix, about in (("", ""), ("_wider", ", with priors twice as wide")):
        logs = result[f"log_evidence{suffix}"].where(trusted)
        odds = np.exp(logs - logs.max("model", skipna=False))
        weights = odds / odds.sum("model", skipna=False)  # type: ignore[call-overload]
        result[f"model_weight{suffix}"] = weights.transpose(*_FIT)
        result[f"model_weight{suffix}"].attrs = {"long_name": f"the model's probability{about}"}
    return result


def posterior_files(result: xr.Dataset, fits: Fits) -> dict[str, xr.DataTree]:
    """By path in the results folder. A label of the result goes on each."""
    files = {}
    for (place, model), fit in fits.items():
        if "posterior_file" in fit:
            folder = f"{file_name(place)}/" if result.sizes["location"] > 1 else ""
            tree = xr.DataTree.from_dict(fit["posterior_file"])
            labels = {"converged": int(fit["converged"]), "message": fit["message"]}
            tree["posterior"].attrs |= {"location": place, "model": model, **labels}
            files[f"posterior/{folder}{file_name(model)}.nc"] = tree
    return files
