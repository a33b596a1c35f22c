"""A scenario's events laid over a model's own, so that neither wipes the other out."""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._models import Chain, Event, Glide, Jump, Ramp, Scale, Set


def laid_over(own: Sequence[Event], added: Sequence[Event], inputs: Container[str]) -> list[Event]:
    added = sorted((_on_chains(event, own) for event in added), key=lambda event: event.day)
    renewed = [
        again
        for jump in own
        if isinstance(jump, Jump)
        for event in added
        if event.day < jump.day and (again := _renewed(event, jump, inputs))
    ]
    return [*own, *renewed, *added]


def _on_chains(event: Event, own: Sequence[Event]) -> Event:
    """A fitted chain multiplies its parameter, so it must multiply a new value too."""

    def multiplier(name: str, day: float) -> Any:
        chains = [each for each in own if isinstance(each, Chain) and each.parameter == name]
        return np.exp(sum(_log_value(chain, day) for chain in chains))

    if isinstance(event, Set):
        values = {name: v * multiplier(name, event.day) for name, v in event.values.items()}
        return replace(event, values=values)
    if isinstance(event, Glide):
        return replace(event, to=event.to * multiplier(event.parameter, event.day + event.days))
    return event


def _log_value(chain: Chain, day: float) -> Any:
    """A number, or one for each draw."""
    return chain.log_values @ [
        np.interp(day, chain.knot_days, knot) for knot in np.eye(len(chain.knot_days))
    ]


def _renewed(event: Event, jump: Jump, inputs: Container[str]) -> Event | None:
    """The part of a change that a jump back to an earlier day would undo."""
    if isinstance(event, Scale) and jump.to_day < event.day:  # an input keeps its factor itself
        return Scale(jump.day, {n: by for n, by in event.factors.items() if n not in inputs})
    if isinstance(event, Set) and jump.to_day < event.day:
        return replace(event, day=jump.day)
    if isinstance(event, Ramp | Glide) and jump.to_day < event.day + event.days:
        if isinstance(event, Glide):
            return Set(jump.day, {event.parameter: event.to})
        undone = min(1 - (jump.to_day - event.day) / event.days, 1.0)
        return Scale(jump.day, {event.parameter: (1 - event.cut) ** undone})
    return None
