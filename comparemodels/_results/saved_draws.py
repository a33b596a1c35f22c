"""A fit's draws as one text, which a result holds for each location and model."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from .._calibration import Draws
from .._calibration.fit_records import draws_from_record, draws_to_record
from .settings import Encoder, decode

_DAYS_BETWEEN_SCALES = 28  # a drift is smooth, and by day it would be most of the file


def packed(draws: Draws | None) -> str:
    if draws is None:
        return ""
    smooth = replace(
        draws, scales={name: _straightened(each) for name, each in draws.scales.items()}
    )
    return json.dumps(Encoder().encode(_as(np.float32, draws_to_record(smooth))))


def unpacked(text: str) -> Draws | None:
    return draws_from_record(_as(np.float64, decode(json.loads(text), [], []))) if text else None


def _straightened(scales: Any) -> Any:
    days = np.arange(scales.shape[1])
    kept = np.union1d(days[::_DAYS_BETWEEN_SCALES], days[-1])
    return np.array([np.interp(days, kept, each[kept]) for each in scales])


def _as(kind: type, value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as(kind, each) for key, each in value.items()}
    if isinstance(value, list):
        return [_as(kind, each) for each in value]
    return (
        value.astype(kind) if isinstance(value, np.ndarray) and value.dtype.kind == "f" else value
    )
