"""A fit among a result's settings, so that the result runs again when the fit's folder is gone.

The keys are part of the file format. They do not follow the names of `Fit`'s fields.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from .._models.events import event_from_record, event_to_record
from .fitted import Draws, Fit


def fit_to_record(fit: Fit) -> dict[str, Any]:
    return {
        "model": fit.model,
        "location": fit.location,
        "days": fit.days,
        "converged": fit.converged,
        "scales": _at_corners(fit.scales),
        "lags": fit.lags,
        "unidentified": fit.unidentified,
        "caveats": fit.caveats,
        "conflicts": fit.conflicts,
        "draws": fit.draws and draws_to_record(fit.draws),
    }


def draws_to_record(draws: Draws) -> dict[str, Any]:
    return {
        "parameters": draws.parameters,
        "events": [_compact(event_to_record(event)) for event in draws.events],
        "scales": _at_corners(draws.scales),
        "lags": draws.lags,
        "exact": draws.exact,
        "values": draws.values,
    }


def draws_from_record(record: Mapping[str, Any]) -> Draws:
    return Draws(
        parameters=record["parameters"],
        events=[event_from_record(event) for event in record["events"]],
        scales=_by_day(record["scales"]),
        lags=record["lags"],
        exact=record["exact"],
        values=record["values"],
    )


def fit_from_record(record: Mapping[str, Any]) -> Fit:
    return Fit(
        model=record["model"],
        location=record["location"],
        days=record["days"],
        converged=record["converged"],
        scales=_by_day(record["scales"]),
        lags=record["lags"],
        unidentified=record["unidentified"],
        caveats=record["caveats"],
        conflicts=record["conflicts"],
        draws=record["draws"] and draws_from_record(record["draws"]),
    )


def fit_from_format_1(record: Mapping[str, Any]) -> Fit:
    return Fit(
        model=record["model"],
        location=record["location"],
        days=(record["last_date"] - record["model"].start).days + 1,
        converged=record["converged"],
        scales=record["scales"],
        lags=record["lags"],
        unidentified=record["not_identified"],
    )


def _compact(record: Mapping[str, Any]) -> dict[str, Any]:
    """Settings store an array as bytes, and a list as text."""
    return {k: np.array(v) if isinstance(v, list) else v for k, v in record.items()}


def _at_corners(scales: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """A scale is straight for days on end, so it is kept only where it bends."""
    corners = {}
    for target, daily in scales.items():
        bends = np.abs(np.diff(daily, 2)) > 1e-12 * np.abs(daily[..., 1:-1])
        inner = 1 + np.flatnonzero(np.atleast_2d(bends).any(axis=0))
        days = np.unique([0, *inner, daily.shape[-1] - 1])
        corners[target] = {"days": days, "values": daily[..., days]}
    return corners


def _by_day(corners: Mapping[str, Any]) -> dict[str, np.ndarray]:
    return {
        target: np.apply_along_axis(
            partial(np.interp, np.arange(kept["days"][-1] + 1), kept["days"]), -1, kept["values"]
        )
        for target, kept in corners.items()
    }
