"""The varied parameter of a sweep, or of one side of a grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.documents import Document, Place
from .._common.errors import InputError, suggest
from .._models import Event, EventSchema, Glide, Model, Ramp, Scale, Set, read_events
from .schema import AxisSchema

DEFAULT_STEPS = 21


@dataclass(frozen=True)
class Axis:
    """`day` is None where the parameter has the value from the start."""

    parameter: str
    values: NDArray[np.float64]
    change: str
    day: float | None
    days: float
    label: str

    def text(self, value: float) -> str:
        pattern = {"scale": "{name} × {value}", "ramp": "c = {value}"}
        return pattern.get(self.change, "{name} = {value}").format(
            name=self.parameter, value=f"{value:.8g}"
        )

    def event(self, day: float, value: Any) -> Event:
        """For a value, or for an array of them."""
        name = self.parameter
        events: dict[str, Event] = {
            "set": Set(day, {name: value}),
            "scale": Scale(day, {name: value}),
            "ramp": Ramp(day, name, value, self.days),
            "glide": Glide(day, name, value, self.days),
        }
        return events[self.change]


def read_axis(table: AxisSchema, model: Model, document: Document, place: Place) -> Axis:
    if table.parameter not in model.parameters:
        raise document.error(
            (*place, "parameter"),
            f"{model.name} has no parameter '{table.parameter}'.",
            suggest(table.parameter, model.parameters),
        )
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
    from_start = not dated and table.days is None
    label = {"scale": "factor on ", "ramp": "cut c in "}.get(table.change, "") + table.parameter
    label += f" from {table.date or f'day {day:g}'}" * dated
    return Axis(
        table.parameter, values, table.change, None if from_start else day, table.days or 0, label
    )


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
