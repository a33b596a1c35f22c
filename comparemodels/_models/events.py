"""What can happen to a model during a run. Days count from the model's day 0.

A value is a number, or an array with one number for each sample of a batch. Events on one day
apply in the order given.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

Value = float | NDArray[np.float64]


@dataclass(frozen=True)
class Set:
    """Parameters take new values. A ramp that is running on one of them ends."""

    day: float
    values: Mapping[str, Value]


@dataclass(frozen=True)
class Scale:
    """Parameters are multiplied by factors."""

    day: float
    factors: Mapping[str, Value]


@dataclass(frozen=True)
class Ramp:
    """A parameter moves geometrically to (1 - cut) times its value, over `days` days."""

    day: float
    parameter: str
    cut: Value
    days: float


@dataclass(frozen=True)
class Glide:
    """A parameter moves in a straight line to a new value, over `days` days."""

    day: float
    parameter: str
    to: Value
    days: float


@dataclass(frozen=True)
class Jump:
    """Compartments and parameters return to an earlier day's values. Running totals do not.

    Ramps and holds end, and then `values` are set.
    """

    day: float
    to_day: float
    values: Mapping[str, Value] = field(default_factory=dict)


@dataclass(frozen=True)
class Hold:
    """Compartments are set, and held until the next jump. Then `values` are set."""

    day: float
    compartments: Mapping[str, Value]
    values: Mapping[str, Value] = field(default_factory=dict)


@dataclass(frozen=True)
class Assign:
    """Compartments and parameters take the values of formulas, all worked out beforehand."""

    day: float
    compartments: Mapping[str, str]
    parameters: Mapping[str, str]


@dataclass(frozen=True)
class Shift:
    """From this day on, an input's values come `days` later; if negative, sooner."""

    day: float
    parameter: str
    days: float


@dataclass(frozen=True)
class Follow:
    """From this day on, an input follows another series, whose `days` count from it."""

    day: float
    parameter: str
    days: NDArray[np.float64]
    values: NDArray[np.float64]


@dataclass(frozen=True)
class Chain:
    """A multiplier on a parameter, whose logarithm is straight between knots and flat outside.

    `log_values` has the shape (knot,) or (sample, knot).
    """

    parameter: str
    knot_days: NDArray[np.float64]
    log_values: NDArray[np.float64]

    @property
    def day(self) -> float:
        return 0.0


Event = Set | Scale | Ramp | Glide | Jump | Hold | Assign | Shift | Follow | Chain
_KINDS = {kind.__name__: kind for kind in get_args(Event)}


def parameters_changed(event: Event) -> list[str]:
    if isinstance(event, Ramp | Glide | Shift | Follow | Chain):
        return [event.parameter]
    if isinstance(event, Assign):
        return list(event.parameters)
    return list(event.factors if isinstance(event, Scale) else event.values)


def shifted(event: Event, days: float) -> Event:
    """The same event, counted from a day 0 that is `days` earlier."""
    if isinstance(event, Chain):
        return replace(event, knot_days=np.asarray(event.knot_days) + days)
    if isinstance(event, Jump):
        return replace(event, day=event.day + days, to_day=event.to_day + days)
    return replace(event, day=event.day + days)


def event_to_record(event: Event) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: plain(each) for name, each in value.items()}
        return np.asarray(value).tolist()

    return {"kind": type(event).__name__} | plain(vars(event))


def event_from_record(record: Mapping[str, Any]) -> Event:
    def restored(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: restored(each) for name, each in value.items()}
        return np.array(value, dtype=float) if isinstance(value, list) else value

    fields = restored(record)
    return _KINDS[fields.pop("kind")](**fields)
