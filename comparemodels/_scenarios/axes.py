"""The varied parameter of a sweep, or of one side of a grid."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.documents import Document, Place
from .._common.errors import InputError
from .._models import Event, EventSchema, Glide, Model, Ramp, Scale, Set, Shift, read_events
from .schema import AxisSchema

DEFAULT_STEPS = 21


@dataclass(frozen=True)
class Axis:
    """`day` is None where the parameter has the value from the start."""

    parameter: str
    members: tuple[str, ...]  # the parameter of each group that it stands for, or itself
    values: NDArray[np.float64]
    change: str
    day: float | None
    days: float
    label: str

    def text(self, value: float) -> str:
        pattern = {"scale": "{name} × {value}", "ramp": "c = {value}", "shift": "{value} days"}
        return pattern.get(self.change, "{name} = {value}").format(
            name=self.parameter, value=f"{value:.8g}"
        )

    def events(self, day: float, value: Any) -> tuple[Event, ...]:
        """For a value, or for an array of them."""
        kinds: dict[str, Callable[[str], Event]] = {
            "set": lambda name: Set(day, {name: value}),
            "scale": lambda name: Scale(day, {name: value}),
            "ramp": lambda name: Ramp(day, name, value, self.days),
            "glide": lambda name: Glide(day, name, value, self.days),
            "shift": lambda name: Shift(day, name, value),
        }
        return tuple(map(kinds[self.change], self.members))


def read_axis(table: AxisSchema, model: Model, document: Document, place: Place) -> Axis:
    members = tuple(model.for_each_group({table.parameter: None}))
    if members[0] not in model.parameters:
        cause = f"{model.name}: {model.unknown_parameter(table.parameter)}"
        raise document.error((*place, "parameter"), cause)
    values = _values(table, document, place)
    dated = table.date is not None or table.day is not None
    # An event at each extreme is checked as any other is, and gives the day.
    for value in (values.min(), values.max()):
        event = EventSchema.model_validate(
            {
                "date": table.date,
                "day": table.day if dated else 0,
                "days": table.days,
                table.change: {table.parameter: float(value)},
            }
        )
        try:
            day = read_events([event], model, Document("", {}))[0].day
        except InputError as mistake:
            key = "date" if "outside the run" in str(mistake) else "values"
            raise document.error((*place, key), str(mistake).removeprefix(": ")) from None
    from_start = not dated and table.days is None and table.parameter not in model.inputs
    label = {"scale": "factor on ", "ramp": "cut c in "}.get(table.change, "") + table.parameter
    label += f" from {table.date or f'day {day:g}'}" * dated
    when = None if from_start else day
    return Axis(table.parameter, members, values, table.change, when, table.days or 0, label)


def _values(table: AxisSchema, document: Document, place: Place) -> NDArray[np.float64]:
    if table.values is not None and not (table.range or table.steps or table.log):
        if len(set(table.values)) < len(table.values):
            raise document.error((*place, "values"), "a value is listed twice.")
        return np.array(table.values)
    if table.values is not None or table.range is None:
        raise document.error(place, "give either `values`, or `range` with its `steps`.")
    low, high = table.range
    if low == high or (table.log and min(low, high) <= 0):
        raise document.error(
            (*place, "range"), "a range needs two different ends, both above 0 if it is `log`."
        )
    return (np.geomspace if table.log else np.linspace)(low, high, table.steps or DEFAULT_STEPS)
