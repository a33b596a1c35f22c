"""One scenario, or a batch of them, solved and measured."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.errors import InputError
from .._models import Event, Glide, Model, Ramp, Scale, parameters_changed, reproduction_number
from .._solver import solve
from .lasting import laid_over
from .plan import Change
from .subject import COUNTS, Subject

Floats = NDArray[np.float64]

_NEGLIGIBLE = 1e-5  # of a whole run: some thirty times the solver's tolerance


@dataclass(frozen=True)
class Run:
    """Curves have the shape (sample, day), and are NaN where the solver failed."""

    curves: dict[str, Floats]
    r0: Floats
    failure: str


def run_change(
    subject: Subject, change: Change, days: int, outputs: Iterable[str], workers: int = 1
) -> Run:
    """Counts are the people new since the day before. R0 is at the last day's parameters."""
    model = subject.model
    events = laid_over(model.events, change.events)
    moving = list(dict.fromkeys(name for event in events for name in parameters_changed(event)))
    terms = {output: subject.terms(output) for output in outputs}
    terms |= {count: [count] for count in COUNTS if subject.source(count)}
    sources = {name: str(subject.source(name)) for names in terms.values() for name in names}
    _check_domains(model, change)
    solution = solve(
        model,
        days,
        change.values,
        record=[*sources.values(), *moving],
        events=events,
        workers=workers,
    )

    reported = {name: subject.reported(name, solution.values[sources[name]]) for name in sources}
    curves = {
        output: np.sum([reported[n] for n in names], axis=0) for output, names in terms.items()
    }
    for count in COUNTS:
        curves.setdefault(count, np.full((len(solution.status), days + 1), np.nan))
    last = {**change.values, **{name: solution.values[name][:, -1] for name in moving}}
    with np.errstate(invalid="ignore"):
        r0 = reproduction_number(model, last) + np.zeros(len(solution.status))
    return Run(curves, r0, solution.first_failure)


def _check_domains(model: Model, change: Change) -> None:
    """A factor can take a share past 1, which no check of the file's own numbers would see."""
    values = model.values | dict(change.values)
    try:
        model.check_values(change.values)
        for event in sorted(change.events, key=lambda event: event.day):
            values |= model.check_values(_values_after(event, values))
    except InputError as outside:
        raise InputError(f"'{change.name}' takes a parameter too far. {outside}") from None


def _values_after(event: Event, values: Mapping[str, Any]) -> Mapping[str, Any]:
    if isinstance(event, Scale):
        return {name: values[name] * factor for name, factor in event.factors.items()}
    if isinstance(event, Ramp):
        return {event.parameter: values[event.parameter] * (1 - event.cut)}
    if isinstance(event, Glide):
        return {event.parameter: event.to}
    return getattr(event, "values", {})


def measure(run: Run, reference: Run, change: Change) -> dict[str, Floats]:
    """Each measure for each sample. Shares count only the days from the change on."""
    watched, since = run.curves[change.output], int(change.day)
    unchanged = reference.curves[change.output][0]
    solved = np.where(np.isnan(watched).any(axis=1), np.nan, 1.0)
    over = watched > (change.capacity or np.inf)
    peak_change = watched[:, since:].max(axis=1) - unchanged[since:].max()
    measures = {
        "R0": np.where(np.isfinite(run.r0), run.r0, np.nan),
        "peak": watched.max(axis=1),
        "peak_day": watched.argmax(axis=1) * solved,
        "peak_change_percent": _percent(peak_change, unchanged[since:].max(), unchanged.max()),
        "capacity_day": np.where(over.any(axis=1), over.argmax(axis=1), np.nan),
        "days_over_capacity": over.sum(axis=1) * (solved if change.capacity else np.nan),
    }
    for count in COUNTS:
        without = reference.curves[count][0]
        measures[count] = run.curves[count].sum(axis=1)
        measures[f"{count}_averted"] = averted = without.sum() - measures[count]
        later = without[since + 1 :].sum()
        measures[f"{count}_averted_percent"] = _percent(averted, later, without.sum())
    return measures


def _percent(difference: Floats, later: float, whole: float) -> Floats:
    """Undefined once the epidemic is over, when it would be a ratio of the solver's errors."""
    return 100 * difference / (later if later > _NEGLIGIBLE * abs(whole) else np.nan)
