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
from .settings import FitSettings
from .unknowns import Unknown

_SEED_SD = 8.0


def free_parameters(model: Model, settings: FitSettings) -> list[str]:
    for name in (*settings.free, *settings.fixed):
        if name not in model.parameters:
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
    """The model for this population and window, with only the events that its protocol keeps."""
    model = model.with_values({POPULATION: population})
    if model.start is None:
        model = model.starting_on(first)
    start = model.start or first
    events = [event for event in model.events if event.day <= (last - start).days]
    begin = first
    if settings.protocol == "shared":
        events = [event for event in events if not _shapes_transmission(model, event)]
        if not _fits_own_start(model, settings):
            begin -= dt.timedelta(settings.lead_days)
    # A run cannot begin after an event, nor after a day that a jump goes back to.
    earliest = min((e.to_day if isinstance(e, Jump) else e.day for e in events), default=np.inf)
    nearly_there = (first - start).days < 7  # the days before the first whole week
    if settings.protocol == "published" or earliest < (begin - start).days or nearly_there:
        begin = min(begin, start)
    return model.with_events(events).starting_on(begin)


def model_unknowns(model: Model, settings: FitSettings) -> list[Unknown]:
    """The free parameters, and the built-in multipliers where none of those does their job."""
    free = free_parameters(model, settings)
    unknowns = [Unknown.of_parameter(model, name) for name in free]
    wanted = {
        SEED: settings.protocol != "published" and not _fits_own_start(model, settings),
        TRANSMISSION: settings.protocol == "shared" and not _sets_level(model, free),
    }
    for name, prior_sd in ((SEED, _SEED_SD), (TRANSMISSION, 2.0)):
        asked = name in settings.free and settings.protocol != "published"
        if (wanted[name] or asked) and name not in settings.fixed:
            unknowns.append(Unknown(name, model.values[name] or 1.0, prior_sd))
    return unknowns


def _in_infection(model: Model) -> set[str]:
    rates = [flow.rate for flow in model.flows if flow.infection]
    return {TRANSMISSION}.union(*map(model.names_behind, rates))


def _shapes_transmission(model: Model, event: Event) -> bool:
    """The chain stands in for these. Others, such as the start of vaccination, stay."""
    changed = set(parameters_changed(event))
    return isinstance(event, Jump | Hold) or bool(changed & _in_infection(model))


def _fits_own_start(model: Model, settings: FitSettings) -> bool:
    behind = set().union(*(model.names_behind(model.initial[name]) for name in model.infected))
    return bool(behind.intersection(free_parameters(model, settings)))


def _sets_level(model: Model, free: list[str]) -> bool:
    """Whether R0 is about proportional to some free parameter of the infection flows."""
    names = sorted(_in_infection(model).intersection(free))
    nudges = 1 + 0.01 * np.eye(len(names) + 1)
    r0 = reproduction_number(model, {n: model.values[n] * nudges[i] for i, n in enumerate(names)})
    return bool(np.any(np.abs(r0[:-1] - r0[-1]) > 0.005 * r0[-1]))
