"""One scenario solved: on a fit's best values, over a grid, or on its draws."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._calibration.fitted import Draws, Fit
from .._common.errors import InputError
from .._models import (
    INFECTIONS,
    Glide,
    Hold,
    Jump,
    Model,
    Ramp,
    Scale,
    Set,
    counting_infections,
    reproduction_number,
)
from .._solver import solve
from .lasting import laid_over
from .plan import Change
from .quantities import COUNTS, is_count, reported, source_of, terms_of

Floats = NDArray[np.float64]

TOO_FAR = "a parameter left its domain"


@dataclass(frozen=True)
class Run:
    """Curves have the shape (sample, day), and are NaN where a sample failed."""

    curves: dict[str, Floats]
    r0: Floats
    failure: str
    counts: list[str]  # the curves that can be added up over days


def run_change(
    fit: Fit,
    change: Change,
    days: int,
    outputs: Sequence[str],
    workers: int = 1,
    draws: Draws | None = None,
) -> Run:
    """Counts are the people new since the day before. R0 is at the last day's parameters."""
    model, seen = fit.model, draws or fit
    start = change.applied_to(model, draws.parameters if draws else {})
    events = laid_over(draws.events if draws else model.events, change.events, model.inputs)
    moving = model.moving(events)
    terms = {
        output: terms_of(model, output)
        for output in outputs
        if output not in COUNTS or source_of(model, output)
    }
    sources = {name: str(source_of(model, name)) for names in terms.values() for name in names}
    possible = _possible(model, start, change, strict=draws is None)

    def solved(which: Model, names: Iterable[str]) -> Any:
        return solve(which, days, start, record=[*names, *moving], events=events, workers=workers)

    counting = INFECTIONS in sources.values()
    solution = solved(counting_infections(model) if counting else model, sources.values())
    values = solution.values
    if counting and len(solution.ok) == 1:
        # Counting moves the solver's steps, and one run should be `simulate`'s to the last digit.
        values |= solved(model, (n for n in sources.values() if n != INFECTIONS)).values

    kept = np.where(solution.ok & possible, 1.0, np.nan) * np.ones(len(draws) if draws else 1)
    counted = {
        name: reported(model, name, values[source] * kept[:, None], seen.scales, seen.lags)
        for name, source in sources.items()
    }
    curves = {output: sum(counted[name] for name in names) for output, names in terms.items()}
    absent = np.broadcast_to(np.nan, (len(kept), days + 1))
    last = {**start, **{name: values[name][:, -1] for name in moving}}
    with np.errstate(invalid="ignore"):
        r0 = reproduction_number(model, last) * kept
    failure = solution.first_failure or TOO_FAR * (not np.all(possible))
    counts = [output for output, names in terms.items() if all(is_count(model, n) for n in names)]
    return Run(
        {name: np.asarray(curves.get(name, absent)) for name in outputs}, r0, failure, counts
    )


def _possible(model: Model, start: Mapping[str, Any], change: Change, strict: bool) -> Any:
    """A factor can take a share past 1, which no check of the file's own numbers would see."""
    possible = np.True_
    for name, value in _values_taken(model.values | dict(start), change):
        if name in model.inputs:
            continue
        low, high = model.parameters[name].domain
        possible = possible & (value >= low) & (value <= high)
        try:
            model.check_values({name: value} if strict else {})
        except InputError as outside:
            raise InputError(f"'{change.name}' takes a parameter too far. {outside}") from None
    return possible


def _values_taken(values: dict[str, Any], change: Change) -> Iterator[tuple[str, Any]]:
    yield from ((name, values[name]) for name in (*change.values, *change.factors))
    for event in sorted(change.events, key=lambda event: event.day):
        after = event.values if isinstance(event, Set | Hold | Jump) else {}
        if isinstance(event, Scale):
            after = {name: values[name] * factor for name, factor in event.factors.items()}
        elif isinstance(event, Ramp):
            after = {event.parameter: values[event.parameter] * (1 - event.cut)}
        elif isinstance(event, Glide):
            after = {event.parameter: event.to}
        values |= after
        yield from after.items()
