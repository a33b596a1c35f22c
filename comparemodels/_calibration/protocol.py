"""What each protocol does to a model: where its run begins, and what about it is fitted."""

import datetime as dt

import numpy as np

from .._common.errors import unknown
from .._models import (
    POPULATION,
    SEED,
    TRANSMISSION,
    Event,
    Hold,
    Jump,
    Model,
    parameters_changed,
    reproduction_number,
)
from .free import FreeParameter
from .introduction import START
from .settings import FitSettings

_SEED_SD = 8.0
_LONGEST_UNOBSERVED_DAYS = 365


def free_names(model: Model, settings: FitSettings) -> list[str]:
    for name in (*settings.free, *settings.fixed):
        if name not in (*model.parameters, START):
            raise unknown("parameter", name, model.parameters, model.name)
    return [
        name
        for name, parameter in model.parameters.items()
        if (parameter.free or name in settings.free)
        and name not in (*settings.fixed, SEED, TRANSMISSION, POPULATION)
        and settings.protocol != "published"
    ]


def placed(
    model: Model, population: float, first: dt.date, last: dt.date, settings: FitSettings
) -> Model:
    """The model for this population and window, with only the events that its protocol keeps.

    It must have a `start`.
    """
    model, start = model.with_values({POPULATION: population}), model.start or first
    if settings.as_written:
        return model
    events = [event for event in model.events if event.day <= (last - start).days]
    begin = first
    if settings.protocol == "shared":
        events = [event for event in events if not _shapes_transmission(model, event)]
        if not _fits_own_start(model, settings):
            begin -= dt.timedelta(settings.lead_days)
    # A run cannot begin after an event, nor after a day that a jump goes back to.
    earliest = min((e.to_day if isinstance(e, Jump) else e.day for e in events), default=np.inf)
    if earliest < (begin - start).days or _keeps_start(model, (first - start).days, settings):
        begin = min(begin, start)
    return model.with_events(events).starting_on(begin)


def _keeps_start(model: Model, days_to_data: int, settings: FitSettings) -> bool:
    if settings.protocol == "published" or days_to_data < 7:  # the days before a first whole week
        return True
    if settings.protocol == "shared" or settings.format_1:
        return False
    # A start years before the data belongs to another epidemic, if the seed can be fitted anew.
    seed_is_fitted = SEED not in settings.fixed or _fits_own_start(model, settings)
    return days_to_data <= _LONGEST_UNOBSERVED_DAYS or not seed_is_fitted


def held_in_events(model: Model, settings: FitSettings) -> tuple[str, ...]:
    """A fixed parameter keeps its events' sizes too, unless those were estimates to begin with."""
    estimated = model.content.get("events_from") or settings.format_1
    return () if estimated else settings.fixed


def free_parameters(model: Model, settings: FitSettings) -> list[FreeParameter]:
    """The model's own, and the built-in multipliers where none of those does their job."""
    names = free_names(model, settings)
    free = [FreeParameter.of_model(model, name) for name in names]
    adds = settings.protocol in ("shared", "own") and bool(model.infected)
    wanted = {
        SEED: adds and not _fits_own_start(model, settings),
        TRANSMISSION: adds and settings.protocol == "shared" and not _sets_level(model, names),
    }
    for name, weak_sd in ((SEED, _SEED_SD), (TRANSMISSION, 2.0)):
        asked = name in settings.free and settings.protocol != "published"
        if (wanted[name] or asked) and name not in settings.fixed:
            free.append(FreeParameter(name, model.values[name] or 1.0, weak_sd))
    return free


def _in_infection(model: Model) -> set[str]:
    rates = [flow.rate for flow in model.flows if flow.infection]
    return {TRANSMISSION}.union(*map(model.names_behind, rates))


def _shapes_transmission(model: Model, event: Event) -> bool:
    """The knots stand in for these. Others, such as the start of vaccination, stay."""
    changed = set(parameters_changed(event))
    return isinstance(event, Jump | Hold) or bool(changed & _in_infection(model))


def _fits_own_start(model: Model, settings: FitSettings) -> bool:
    behind = set().union(*(model.names_behind(model.initial[name]) for name in model.infected))
    return bool(behind.intersection(free_names(model, settings))) or START in settings.free


def _sets_level(model: Model, free: list[str]) -> bool:
    """Whether R0 is about proportional to some free parameter of the infection flows."""
    names = sorted(_in_infection(model).intersection(free))
    nudges = 1 + 0.01 * np.eye(len(names) + 1)
    r0 = reproduction_number(model, {n: model.values[n] * nudges[i] for i, n in enumerate(names)})
    return bool(np.any(np.abs(r0[:-1] - r0[-1]) > 0.005 * r0[-1]))
