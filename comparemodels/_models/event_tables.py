"""[[events]] tables, as model, schedule and scenario files write them."""

import datetime as dt
from collections.abc import Mapping, Sequence

import numpy as np

from .._common.documents import Document, Place
from .._common.errors import InputError, suggest
from .events import Assign, Event, Follow, Glide, Hold, Jump, Ramp, Scale, Set, Shift
from .expression import ExpressionError, parse
from .inputs import Floats
from .schema import EventSchema
from .system import CONSTANTS, TIME, System


def read_events(
    tables: Sequence[EventSchema], model: System, document: Document, place: Place = ("events",)
) -> list[Event]:
    """The events of `tables`, which stand at `place` in `document`, checked against the model."""
    events: list[Event] = []
    for index, table in enumerate(tables):
        events += _read_table(table, model, document, (*place, index))
    return events


def _read_table(table: EventSchema, model: System, document: Document, at: Place) -> list[Event]:
    def day_of(moment: dt.date | float, key: str) -> float:
        if isinstance(moment, dt.date):
            if model.start is None:
                raise document.error(
                    (*at, key), "the model has no start date.", "Add `start`, or give a day."
                )
            moment = (moment - model.start).days
        if moment < 0:
            raise document.error(
                (*at, key), f"this is outside the run, which starts on {model.start or 'day 0'}."
            )
        return float(moment)

    when = table.date if table.day is None else table.day
    if when is None or (table.date is not None and table.day is not None):
        raise document.error(at, "an event needs either `date` or `day`.")
    day = day_of(when, "date" if table.date else "day")
    table = _for_each_group(table, model)
    _check_names_and_values(table, model, document, at)
    if bool(table.ramp or table.glide) != (table.days is not None):
        raise document.error(
            at, "`days` gives the length of a ramp or glide: give both or neither."
        )

    events: list[Event] = []
    for name, series in table.replace.items():
        days, values = _series(series, model, document, (*at, "replace", name))
        events.append(Follow(day, name, days - day, values))
    events += [Shift(day, name, days) for name, days in table.shift.items()]
    if table.assign:
        events.append(_assignment(day, table, model, document, (*at, "assign")))
    if table.jump is not None:
        if (to_day := day_of(table.jump, "jump")) >= day:
            raise document.error((*at, "jump"), f"a jump must go to a day before {when}.")
        events.append(Jump(day, to_day, {} if table.hold else table.set))
    if table.hold:
        events.append(Hold(day, table.hold, table.set))
    if table.set and table.jump is None and not table.hold:
        events.append(Set(day, table.set))
    if table.scale:
        events.append(Scale(day, table.scale))
    if table.days is not None:
        events += [Ramp(day, name, cut, table.days) for name, cut in table.ramp.items()]
        events += [Glide(day, name, to, table.days) for name, to in table.glide.items()]
    if not events:
        raise document.error(
            at,
            "this event does nothing.",
            "Give it set, scale, ramp, glide, assign, jump, hold, shift or replace.",
        )
    return events


def _for_each_group(table: EventSchema, model: System) -> EventSchema:
    changes = {
        k: model.for_each_group(getattr(table, k)) for k in ("set", "scale", "ramp", "glide")
    }
    changes["hold"] = {
        member: share * value
        for name, value in table.hold.items()
        for member, share in model.members.get(name, {name: 1.0}).items()
    }
    return table.model_copy(update=changes)


def _series(
    written: Mapping[str, float], model: System, document: Document, at: Place
) -> tuple[Floats, Floats]:
    """From a table of values by date, or by day."""
    points = {}
    for moment, value in written.items():
        try:
            date = dt.date.fromisoformat(moment) if "-" in moment[1:] else None
            day = (date - model.start).days if date and model.start else float(moment)
        except ValueError:
            day = np.nan
        if not np.isfinite(day):
            raise document.error(
                at, f"'{moment}' is not a day, or a date (YYYY-MM-DD) of a model that has a start."
            )
        points[day] = value
    if not points:
        raise document.error(at, "a replacement needs at least one value.")
    days, values = np.array(sorted(points.items()), dtype=float).T
    return days, values


def _assignment(
    day: float, table: EventSchema, model: System, document: Document, at: Place
) -> Assign:
    targets = [*model.compartments, *model.parameters]
    known = {*targets, *model.derived, *CONSTANTS, TIME}
    formulas = {}
    for name, text in table.assign.items():
        if name not in targets:
            raise document.error(
                (*at, name), f"unknown compartment or parameter '{name}'.", suggest(name, targets)
            )
        try:
            formula = parse(text)
        except ExpressionError as problem:
            raise document.error((*at, name), str(problem)) from None
        for other in sorted(formula.names - known):
            raise document.error((*at, name), f"'{other}' is not defined.", suggest(other, known))
        formulas[name] = formula.text
    parameters = {name: formulas.pop(name) for name in table.assign if name in model.parameters}
    return Assign(day, formulas, parameters)


def _check_names_and_values(
    table: EventSchema, model: System, document: Document, at: Place
) -> None:
    for key in ("shift", "replace"):
        for name in getattr(table, key).keys() - model.inputs.keys():
            hint = suggest(name, model.inputs)
            raise document.error((*at, key, name), f"unknown input '{name}'.", hint)
    for key in ("hold", "set", "scale", "ramp", "glide"):
        known = list(model.compartments if key == "hold" else model.parameters)
        for name, value in getattr(table, key).items():
            place = (*at, key, name)
            if name not in known and key == "hold":
                raise document.error(place, f"unknown compartment '{name}'.", suggest(name, known))
            if name not in known:
                raise document.error(place, model.unknown_parameter(name))
            if key == "ramp" and value >= 1:
                raise document.error(
                    place,
                    f"a ramp's cut c must be below 1, not {value:g}.",
                    "It multiplies by 1 - c: 0.4 is a fall of 40%, and -0.4 a rise of 40%.",
                )
            if key in ("hold", "scale") and value < 0:
                raise document.error(place, f"{key} cannot take a negative value ({value:g}).")
            if key in ("set", "glide") and name not in model.inputs:
                try:
                    model.check_values({name: value})
                except InputError as outside:
                    raise document.error(place, str(outside)) from None
