"""A fit's draws as one text, which a result holds for each location and model."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from .._calibration import Draws
from .._models.events import event_from_record
from .settings import Encoder, decode

_DAYS_BETWEEN_SCALES = 28  # a drift is smooth, and by day it would be most of the file


def packed(draws: Draws | None) -> str:
    if draws is None:
        return ""
    scales = {
        name: each[:, :1] if not np.ptp(each, axis=1).any() else each[:, _kept(each.shape[1])]
        for name, each in draws.scales.items()
    }
    events = [{"kind": type(event).__name__, **vars(event)} for event in draws.events]
    return json.dumps(
        Encoder().encode(_as(np.float32, vars(draws) | {"scales": scales, "events": events}))
    )


def unpacked(text: str, days: int) -> Draws | None:
    if not text:
        return None
    draws = Draws(**_as(np.float64, decode(json.loads(text), [], [])))
    scales = {name: _by_day(each, days) for name, each in draws.scales.items()}
    return replace(draws, scales=scales, events=[event_from_record(each) for each in draws.events])  # type: ignore[arg-type]


def _kept(days: int) -> Any:
    return np.linspace(0, days - 1, days // _DAYS_BETWEEN_SCALES + 2).round().astype(int)


def _by_day(scales: Any, days: int) -> Any:
    known = _kept(days) if scales.shape[1] > 1 else [0]
    return np.array([np.interp(np.arange(days), known, each) for each in scales])


def _as(kind: type, value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as(kind, each) for key, each in value.items()}
    if isinstance(value, list):
        return [_as(kind, each) for each in value]
    return value.astype(kind) if isinstance(value, np.ndarray) else value
