"""What a user can say about a table that cannot be inferred from it."""

import datetime as dt
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import pydantic

from .._common.arguments import as_list
from .._common.documents import Document, Strict

Names = Annotated[tuple[str, ...], pydantic.BeforeValidator(as_list)]


class Reading(Strict):
    """The `reading` argument, and the `[reading]` table of a study. See docs/data.md."""

    columns: dict[str, str] = pydantic.Field(default_factory=dict)
    cumulative: Names = ()
    counts: Names = ()
    levels: Names = ()
    rates: Names = ()
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    week_date: Literal["start", "end"] | None = None
    week_system: Literal["iso", "mmwr"] | None = None
    first_date: dt.date | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    as_reported: bool = False


def as_reading(given: Reading | Mapping[str, Any] | None) -> Reading:
    if isinstance(given, Reading):
        return given
    return Document("reading", given or {}).validate(Reading)
