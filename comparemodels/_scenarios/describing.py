"""A scenario's changes in words, for a methods text."""

import datetime as dt
from collections.abc import Iterator

from .._models import TRANSMISSION, Event, Glide, Hold, Jump, Ramp, Scale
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
        yield from (_set(name, value) for name, value in getattr(event, "values", {}).items())

    at_first = [_set(n, v) for n, v in change.values.items() if v != base.values.get(n)]
    at_first += [
        _scaled(name, factor / (base.factors.get(name) or 1))
        for name, factor in change.factors.items()
        if factor != base.factors.get(name)
    ]
    parts = [f"{text} from the start" for text in at_first]
    for event in change.events[len(base.events) :]:
        parts += [f"{text} from {when(event.day)}" for text in effects(event)]
    return ", ".join(parts)


def _set(name: str, value: object) -> str:
    return f"{name} set to {value:.6g}"


def _scaled(name: str, factor: object) -> str:
    percent = 100 * (float(factor) - 1)  # type: ignore[arg-type]
    name = "transmission" if name == TRANSMISSION else name
    return f"{name} {'raised' if percent > 0 else 'cut'} by {abs(percent):.6g}%"
