"""A posterior in ArviZ's layout: groups of variables over chain and draw."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._calibration.problem import Problem
from .._common.version import __version__
from .sampler import Array

_DRAW = ("chain", "draw")
_ATTRIBUTES = (
    "sampler",
    "divergences",
    "failed_solves",
    "highest_r_hat",
    "lowest_ess",
    "log_evidence",
    "log_evidence_se",
    "evidence_note",
)


def posterior_file(
    problem: Problem,
    draws: Array,
    summary: Mapping[str, Any],
    pointwise: Sequence[Array],
    predictive: Sequence[Array],
) -> dict[str, xr.Dataset]:
    """By group. `pointwise` and `predictive` are by stream, and (sample, observation)."""
    shape = draws.shape[:2]
    numbered = {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])}
    posterior = {
        _name(name): (_DRAW, each.reshape(shape))
        for name, each in summary["posterior_draws"].items()
        if np.isfinite(each).all() and np.ptp(each) > 0
    }
    days = {}
    if len(problem.knot_days):
        posterior["log R0 at knots"] = (*_DRAW, "knot day"), draws[..., problem.knots]  # type: ignore[assignment]
        days["knot day"] = problem.knot_days
    for stream, columns in zip(problem.streams, problem.columns, strict=True):
        if columns.stop - columns.start > 1:
            dims = (*_DRAW, _name(f"knot of {stream.name}"))
            posterior[_name(f"drift of {stream.name}")] = dims, draws[..., columns][..., 1:]  # type: ignore[assignment]

    names = [_name(stream.name) for stream in problem.streams]
    times = {
        f"{name} time": np.arange(1, len(stream.values) + 1)
        if stream.kind == "survey"
        else problem.evidence.timeline.labels[stream.seen]
        for name, stream in zip(names, problem.streams, strict=True)
    }

    def by_observation(arrays: Sequence[Array]) -> xr.Dataset:
        variables = {
            name: ((*_DRAW, time), each.reshape(*shape, -1).astype(np.float32))
            for name, time, each in zip(names, times, arrays, strict=True)
        }
        return xr.Dataset(variables, numbered | times)

    observed = zip(names, times, problem.streams, strict=True)
    prior = {
        _name(n): (_DRAW, v[None])
        for n, v in summary["prior_draws"].items()
        if not np.isnan(v).any()
    }
    attributes = {"inference_library": "comparemodels", "inference_library_version": __version__}
    attributes |= {name: summary[name] for name in _ATTRIBUTES if name in summary}
    return {
        "posterior": xr.Dataset(posterior, numbered | days, attributes),
        "log_likelihood": by_observation(pointwise),
        "posterior_predictive": by_observation(predictive),
        "observed_data": xr.Dataset({n: (t, stream.observed) for n, t, stream in observed}, times),
        "prior": xr.Dataset(prior),
    }


def _name(name: str) -> str:
    """NetCDF allows no slash, and a variable cannot share a dimension's name."""
    return name.replace("/", "_") + "_" * (name in _DRAW)
