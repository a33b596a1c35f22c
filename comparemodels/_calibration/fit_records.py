"""A fit among a result's settings, so that the result runs again when the fit's folder is gone.

The keys are part of the file format. They do not follow the names of `Fit`'s fields.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._models.events import event_from_record, event_to_record
from .fitted import Draws, Fit


def fit_to_record(fit: Fit) -> dict[str, Any]:
    draws = fit.draws
    return {
        "model": fit.model,
        "location": fit.location,
        "days": fit.days,
        "converged": fit.converged,
        "scales": _as_steps(fit.scales),
        "lags": fit.lags,
        "unidentified": fit.unidentified,
        "caveats": fit.caveats,
        "draws": draws
        and {
            "parameters": draws.parameters,
            "events": [_compact(event_to_record(event)) for event in draws.events],
            "scales": _as_steps(draws.scales),
            "lags": draws.lags,
            "exact": draws.exact,
            "values": draws.values,
        },
    }


def fit_from_record(record: Mapping[str, Any]) -> Fit:
    drawn = record["draws"]
    return Fit(
        model=record["model"],
        location=record["location"],
        days=record["days"],
        converged=record["converged"],
        scales=_by_day(record["scales"]),
        lags=record["lags"],
        unidentified=record["unidentified"],
        caveats=record["caveats"],
        draws=drawn
        and Draws(
            parameters=drawn["parameters"],
            events=[event_from_record(event) for event in drawn["events"]],
            scales=_by_day(drawn["scales"]),
            lags=drawn["lags"],
            exact=drawn["exact"],
            values=drawn["values"],
        ),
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


def _as_steps(scales: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """A scale holds for a whole interval of the data, so each is kept once, with its length."""
    steps = {}
    for target, daily in scales.items():
        moves = np.atleast_2d(daily[..., 1:] != daily[..., :-1]).any(axis=0)
        firsts = np.flatnonzero(np.append(True, moves))
        lengths = np.diff(firsts, append=daily.shape[-1])
        steps[target] = {"values": daily[..., firsts], "days": lengths}
    return steps


def _by_day(steps: Mapping[str, Any]) -> dict[str, np.ndarray]:
    return {name: np.repeat(each["values"], each["days"], axis=-1) for name, each in steps.items()}
