"""The keys of a model file, and their types."""

import datetime as dt
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from .._common.documents import Strict

MOST_COMPARTMENTS = 5000
MOST_GROUPS = 1000
MOST_MOVES = 100_000
WITHIN = "within"
MOST_ENTRIES = 2000

Role = Literal[
    "transmission", "latency", "recovery", "detection", "severity", "behaviour", "immunity"
]
Formula = str | float
Label = str | int
Real = Annotated[float, Field(strict=True)]
Bound = Annotated[float, Field(allow_inf_nan=True)]


class ParameterSchema(Strict):
    value: Real
    range: tuple[Real, Real] | None = None
    domain: tuple[Bound, Bound] | None = None
    free: bool = False
    log: bool | None = None
    role: Role | None = None
    unit: str = ""
    about: str = ""


def as_table(entry: Any) -> Any:
    """`beta = 0.3` is short for `beta = { value = 0.3 }`."""
    return entry if isinstance(entry, dict) else {"value": entry}


class FlowSchema(Strict):
    source: str | None = Field(None, alias="from")
    target: str | None = Field(None, alias="to")
    rate: Formula
    delay: Formula | None = None
    infection: bool = False
    every_stage: bool = False
    name: str | None = None


class OutputSchema(Strict):
    rate: Formula | None = None
    value: Formula | None = None
    unit: str = ""
    about: str = ""
    column: Literal["time", "day", "sample", "status"] | None = None


class InputSchema(Strict):
    between: Literal["step", "linear"]
    column: str | None = None
    before: Real | None = None
    after: Real | Literal["last"] | None = None
    unit: str = ""
    about: str = ""


class MoveSchema(Strict):
    source: Label = Field(alias="from")
    target: Label = Field(alias="to")
    rate: Formula
    compartments: list[str] = Field(default_factory=list)


class StratumSchema(Strict):
    """By now, any file that the table names has been read into it, and `merge` applied."""

    groups: list[Label] = Field(min_length=1, max_length=MOST_GROUPS)
    population: list[Real] | dict[str, Real] | None = None
    contacts: list[list[Real]] | Literal["within"] | None = None
    reciprocal: bool = False
    parameters: dict[str, list[Real] | dict[str, Real]] = Field(default_factory=dict)
    initial: dict[str, list[Formula] | dict[str, Formula]] = Field(default_factory=dict)
    flows: list[MoveSchema] = Field(default_factory=list, max_length=MOST_ENTRIES)
    moves: list[list[Real]] | None = None
    staying: list[str] = Field(default_factory=list)
    births: Label | None = None
    splits: list[str] | None = Field(None, min_length=1)


class CitationSchema(Strict):
    text: str
    bibtex: str = ""


class EventSchema(Strict):
    """One [[events]] table. Shifts and replacements apply first, then the rest in this order."""

    date: dt.date | None = None
    day: Real | None = None
    assign: dict[str, Formula] = Field(default_factory=dict)
    jump: Real | dt.date | None = None
    hold: dict[str, Real] = Field(default_factory=dict)
    set: dict[str, Real] = Field(default_factory=dict)
    scale: dict[str, Real] = Field(default_factory=dict)
    ramp: dict[str, Real] = Field(default_factory=dict)
    glide: dict[str, Real] = Field(default_factory=dict)
    days: Annotated[Real, Field(gt=0)] | None = None
    shift: dict[str, Real] = Field(default_factory=dict)
    replace: dict[str, dict[str, Real]] = Field(default_factory=dict)
    about: str = ""


class ModelSchema(Strict):
    format: Literal[1] = 1
    name: str | None = Field(None, min_length=1, max_length=200)
    title: str = ""
    about: str = ""
    caveats: list[str] = Field(default_factory=list, max_length=100)
    citation: CitationSchema | None = None
    start: dt.date | None = None
    days: int | None = Field(None, ge=1)
    population: Annotated[Real, Field(gt=0)] = 1_000_000
    fractions: bool = False
    signed: bool = False
    longest_step: Annotated[Real, Field(gt=0)] | None = None
    compartments: list[str] = Field(min_length=1, max_length=MOST_COMPARTMENTS)
    stages: dict[str, Annotated[int, Field(ge=1, le=MOST_COMPARTMENTS)]] = Field(
        default_factory=dict
    )
    infected: list[str] | None = Field(None, min_length=1)
    people: list[str] | None = Field(None, min_length=1)
    parameters: dict[str, Annotated[ParameterSchema, BeforeValidator(as_table)]] = Field(
        default_factory=dict, max_length=MOST_ENTRIES
    )
    sets: dict[str, dict[str, Real]] = Field(default_factory=dict)
    derived: dict[str, Formula] = Field(default_factory=dict, max_length=MOST_ENTRIES)
    initial: dict[str, Formula]
    disease_free: dict[str, Formula] = Field(default_factory=dict)
    flows: list[FlowSchema] = Field(default_factory=list, max_length=MOST_ENTRIES)
    outputs: dict[str, Annotated[OutputSchema, BeforeValidator(as_table)]] = Field(
        default_factory=dict, max_length=MOST_ENTRIES
    )
    targets: dict[str, str] = Field(default_factory=dict)
    inputs: dict[str, InputSchema] = Field(default_factory=dict, max_length=MOST_ENTRIES)
    strata: dict[str, StratumSchema] = Field(default_factory=dict)
    priors: dict[str, str] = Field(default_factory=dict)
    events_from: str = ""
    events: list[EventSchema] = Field(default_factory=list, max_length=MOST_ENTRIES)
