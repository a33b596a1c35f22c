"""An input as operations on its parameter: a value, and perhaps a slope, at each of its dates.

Set, Ramp, Glide and Assign take it off its series, and Shift and Follow put it on one again. Scale
multiplies it from then on.
"""

import datetime as dt
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.errors import InputError
from .._models import Chain, Event, Follow, Input, Jump, Model, Scale, Shift, parameters_changed
from .layout import Operation

Floats = NDArray[np.float64]
_JUST_AFTER = 1e-7  # days


def input_steps(
    model: Model, name: str, events: Sequence[Event], end: float
) -> tuple[Floats, NDArray[np.int64], Floats]:
    """Days, operations and amounts (operation, sample), from events in order of day."""
    given = model.given_input(name)
    own = [event for event in events if name in parameters_changed(event)]
    stretches: list[tuple[float, Input | None, float]] = [(0.0, given, model.input_offset(name))]
    source, offset = given, model.input_offset(name)
    for event in own:
        if isinstance(event, Follow):
            source = given.through(None, event.days, event.values, "its replacement")
            offset = -event.day
        elif isinstance(event, Shift):
            offset -= event.days
        if not isinstance(event, Scale | Chain):
            followed = source if isinstance(event, Follow | Shift) else None
            stretches.append((max(event.day, 0.0), followed, offset))
    # A jump restores the input along with the other parameters, so it is set again.
    again = [event.day + _JUST_AFTER for event in events if isinstance(event, Jump)]

    pieces = []
    stops = [first for first, _, _ in stretches[1:]] + [math.inf]
    for (first, series, offset), stop in zip(stretches, stops, strict=True):
        if series is not None:
            opens, _, slopes = series.pieces()
            days = np.unique(np.concatenate([opens - offset, [first], again]))
            days = days[(days == first) | ((days > first) & (days <= stop) & (days <= end))]
            piece = np.searchsorted(opens - offset, days, side="right") - 1
            values = series.at(np.maximum(days + offset, opens[piece]))
            _check_cover(model, name, series, offset, days, values, min(stop, end))
            pieces.append(np.array([days, values, slopes[piece]])[:, ~np.isnan(values)])
    days, values, slopes = np.hstack(pieces)
    if not (own or again or given.linear):
        changes = np.append(True, np.diff(values) != 0)
        days, values = days[changes], values[changes]

    factors: Any = np.ones((len(days), 1))
    for event in own:
        if isinstance(event, Scale):
            factors = factors * np.where(days[:, None] > event.day, event.factors[name], 1.0)
    amounts = [values, values + slopes] if given.linear else [values]
    operations = [Operation.SET, Operation.AIM][: len(amounts)]
    if own and not given.linear:  # to end a ramp or glide that an event began
        amounts, operations = [values, 0 * values], [Operation.SET, Operation.GROW]
    table = np.stack([each[:, None] * factors for each in amounts], axis=1)
    return (
        np.repeat(days, len(amounts)),
        np.tile(np.array(operations, dtype=np.int64), len(days)),
        table.reshape(len(days) * len(amounts), -1),
    )


def _check_cover(
    model: Model, name: str, series: Input, offset: float, days: Floats, values: Floats, stop: float
) -> None:
    gaps = days[np.isnan(values) & (days < stop)]
    if not gaps.size or not math.isfinite(stop):
        return

    def written(day: float) -> str:
        if model.start is None:
            return f"day {day:g}"
        return str(model.start + dt.timedelta(math.floor(day)))

    early = gaps[0] + offset < series.days[0]
    advice = "before = 0" if early else 'after = 0, or after = "last",'
    raise InputError(
        f"{model.name}: the input '{name}' does not cover the run, which needs it from "
        f"{written(days[0])} to {written(stop)}. In {series.source} it has values from "
        f"{written(series.days[0] - offset)} to {written(series.days[-1] - offset)}. "
        f"Shorten the run, or add {advice} to its entry in [inputs]."
    )
