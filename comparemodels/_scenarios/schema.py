"""The keys of a scenario file. docs/scenarios.md describes each."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import Field

from .._common.documents import Strict
from .._models import EventSchema
from .._solver import MOST_DAYS

MOST_SCENARIOS = 500
MOST_VALUES = 201

Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
Name = Annotated[str, Field(min_length=1, max_length=200)]


class Watching(Strict):
    """The quantity whose peak is reported, and the level that it should stay under."""

    output: Name | None = None
    capacity: Positive | None = None


class Entry(Watching):
    name: Name
    about: str = ""
    base: Name | None = None


class ScenarioSchema(Entry):
    group: Name = "Scenarios"
    set: dict[str, Number] = Field(default_factory=dict)
    events: list[EventSchema] = Field(default_factory=list)


class AxisSchema(Strict):
    """One parameter, the values that it takes, and how and when they apply."""

    parameter: str
    values: list[Number] | None = Field(None, min_length=1, max_length=MOST_VALUES)
    range: tuple[Number, Number] | None = None
    steps: Annotated[int, Field(ge=2, le=MOST_VALUES)] | None = None
    log: bool = False
    change: Literal["set", "scale", "ramp", "glide", "shift"] = "set"
    date: dt.date | None = None
    day: Number | None = None
    days: Positive | None = None


class SweepSchema(Entry, AxisSchema):
    pass


class GridSchema(Entry):
    x: AxisSchema
    y: AxisSchema
    show: Literal[
        "R0",
        "peak",
        "peak_day",
        "infections",
        "cases",
        "deaths",
        "infections_averted",
        "cases_averted",
        "deaths_averted",
    ] = "peak"


class ScenarioFile(Watching):
    format: Literal[1] = 1
    title: str = ""
    about: str = ""
    days: Annotated[int, Field(ge=1, le=MOST_DAYS, strict=True)] | None = None
    model_events: bool = True
    scenarios: list[ScenarioSchema] = Field(default_factory=list, max_length=MOST_SCENARIOS)
    sweeps: list[SweepSchema] = Field(default_factory=list, max_length=MOST_SCENARIOS)
    grids: list[GridSchema] = Field(default_factory=list, max_length=20)

    model_config = Strict.model_config | {"protected_namespaces": ()}
