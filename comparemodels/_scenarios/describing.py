"""A scenario's changes in words, for a methods text."""

import datetime as dt
from collections.abc import Iterator

from .._models import (
    TRANSMISSION,
    Assign,
    Event,
    Follow,
    Glide,
    Hold,
    Jump,
    Ramp,
    Scale,
    Set,
    Shift,
)
from .plan import Change


def described(change: Change, base: Change, start: dt.date | None) -> str:
    """What `change` adds to its base, such as "transmission cut by 30% from 2021-02-01"."""

    def when(day: float) -> str:
        return str(start + dt.timedelta(day)) if start else f"day {day:g}"

    def effects(event: Event) -> Iterator[str]:
        if isinstance(event, Scale):
            yield from (_scaled(name, factor) for name, factor in event.factors.items())
        elif isinstance(event, Ramp):
            yield f"{_scaled(event.parameter, 1 - event.cut)} over {event.days:g} days"
        elif isinstance(event, Glide):
            yield f"{event.parameter} moved to {event.to:.6g} over {event.days:g} days"
        elif isinstance(event, Jump):
            yield f"the state taken back to {when(event.to_day)}"
        elif isinstance(event, Hold):
            yield from (f"{name} held at {size:.6g}" for name, size in event.compartments.items())
        elif isinstance(event, Shift):
            way = "later" if event.days > 0 else "sooner"
            yield f"{event.parameter} moved {abs(event.days):g} days {way}"
        elif isinstance(event, Follow):
            yield f"{event.parameter} replaced by another series"
        elif isinstance(event, Assign):
            formulas = {**event.compartments, **event.parameters}
            yield from (f"{name} set to {formula}" for name, formula in formulas.items())
        if isinstance(event, Set | Jump | Hold):
            yield from (_set(name, value) for name, value in event.values.items())

    at_first = [_set(n, v) for n, v in change.values.items() if v != base.values.get(n)]
    at_first += [
        _scaled(name, factor / (base.factors.get(name) or 1))
        for name, factor in change.factors.items()
        if factor != base.factors.get(name)
    ]
    parts = [f"{text} from the start" for text in at_first]
    for event in change.events[len(base.events) :]:
        parts += [
            f"{text} from {when(event.day) if event.day or not start else 'the start'}"
            for text in effects(event)
        ]
    return ", ".join(parts)


def _set(name: str, value: object) -> str:
    return f"{name} set to {value:.6g}"


def _scaled(name: str, factor: object) -> str:
    percent = 100 * (float(factor) - 1)  # type: ignore[arg-type]
    name = name.replace(f"{TRANSMISSION}_", "transmission to ").replace(
        TRANSMISSION, "transmission"
    )
    return f"{name} {'raised' if percent > 0 else 'cut'} by {abs(percent):.6g}%"
