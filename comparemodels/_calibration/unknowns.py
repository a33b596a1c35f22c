"""The single numbers that a fit estimates, each on an unbounded scale."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from .._common.errors import InputError
from .._models import Event, Glide, Hold, Jump, Model, Parameter, Ramp, Scale, Set

# A start on a bound would never move, since the logit is flat there.
_INSIDE = 0.03
_VAST = 50.0


@dataclass(frozen=True)
class Unknown:
    """Within `bounds` the scale is a logit, of the value or its log. With none, it is a log.

    A weak normal prior around the start keeps what the data cannot fix from drifting away.
    """

    name: str
    start: float
    prior_sd: float = 2.0
    bounds: tuple[float, float] | None = None
    log: bool = True

    @classmethod
    def of_parameter(cls, model: Model, name: str) -> "Unknown":
        parameter = model.parameters[name]
        if parameter.range:
            return cls(name, parameter.value, bounds=parameter.range, log=parameter.log)
        return cls(name, parameter.value, bounds=_default_range(model, name, parameter))

    @property
    def centre(self) -> float:
        if self.bounds is None:
            return math.log(self.start)
        low, high, start = self._stretched(
            np.array([*self.bounds, np.clip(self.start, *self.bounds)])
        )
        return float(logit(np.clip((start - low) / (high - low), _INSIDE, 1 - _INSIDE)))

    def value(self, x: Any) -> Any:
        if self.bounds is None:
            return np.exp(np.minimum(np.maximum(x, -200), 200))
        low, high = self.bounds
        return low * (high / low) ** expit(x) if self.log else low + (high - low) * expit(x)

    def interval(self, low: float, high: float) -> tuple[float, float]:
        """From the ends on the unbounded scale. With no bounds, a vast end is no end at all."""
        if self.bounds is None and high - low > _VAST:
            return 0.0, math.inf
        return float(self.value(low)), float(self.value(high))

    def log_slope(self, x: float) -> float:
        """The change in the log of the value, for a unit change in x."""
        return float((self.value(x + 1e-5) - self.value(x - 1e-5)) / (2e-5 * self.value(x)))

    def _stretched(self, values: Any) -> Any:
        return np.log(values) if self.log else values


def _default_range(model: Model, name: str, parameter: Parameter) -> tuple[float, float]:
    if parameter.value <= 0:
        raise InputError(f"{model.name}: give {name} a range in the model file, to fit it.")
    low, high = parameter.domain
    return max(parameter.value / 10, low), min(parameter.value * 10, high)


def event_unknowns(model: Model) -> dict[str, tuple[Unknown, int, str, str]]:
    """The size of each event, with its place: the event's index, its field and the key there.

    Dates and lengths stay as written. A ramp's size is the factor 1 - c.
    """
    found: dict[str, tuple[Unknown, int, str, str]] = {}
    for index, event in enumerate(model.events):
        when = model.start + dt.timedelta(event.day) if model.start else f"day {event.day:g}"
        for field, action, sizes in _sizes(event):
            for key, size in sizes.items():
                name = f"{action} {key} on {when}"
                name += f" (event {index + 1})" if name in found else ""
                if size > 0:
                    found[name] = Unknown(name, float(size), prior_sd=1.0), index, field, key
    return found


def resized(
    events: Sequence[Event],
    places: Mapping[str, tuple[Unknown, int, str, str]],
    values: Mapping[str, Any],
) -> list[Event]:
    changed = list(events)
    for name, (_, index, field, key) in places.items():
        event, size = changed[index], values[name]
        if isinstance(event, Ramp | Glide):
            change = 1 - size if isinstance(event, Ramp) else size
        else:
            change = {**getattr(event, field), key: size}
        changed[index] = replace(event, **{field: change})
    return changed


def _sizes(event: Event) -> list[tuple[str, str, Mapping[str, Any]]]:
    match event:
        case Ramp():
            return [("cut", "ramp", {event.parameter: 1 - event.cut})]
        case Glide():
            return [("to", "glide", {event.parameter: event.to})]
        case Scale():
            return [("factors", "scale", event.factors)]
        case Hold():
            return [("compartments", "hold", event.compartments), ("values", "set", event.values)]
        case Set() | Jump():
            return [("values", "set", event.values)]
    return []
