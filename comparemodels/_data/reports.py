"""One location's figures as they were published, on a regular grid of days or weeks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Dates = NDArray[np.datetime64]
Indices = NDArray[np.intp]
Kind = Literal["count", "rate", "level"]

WEEK = 7
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
SUNDAY = 6


@dataclass(frozen=True, eq=False)
class Column:
    """New counts or other values, a running total, or both. NaN is a blank."""

    kind: Kind
    values: Floats | None = None
    totals: Floats | None = None

    @property
    def new_counts(self) -> bool:
        return self.kind == "count" and self.values is not None

    def head(self, length: int) -> "Column":
        values, totals = (a if a is None else a[:length] for a in (self.values, self.totals))
        return Column(self.kind, values, totals)


@dataclass(frozen=True, eq=False)
class Reports:
    ends: Dates  # the last day of each interval
    days: int  # the length of each interval: 1 or 7
    columns: Mapping[str, Column]
    unit: str | None = None  # where time is a plain number
    dated_by: str | None = None  # "start" or "end", if a row's levels stand at that day

    @property
    def step(self) -> str:
        return "day" if self.days == 1 else "week"

    @cached_property
    def closes(self) -> Floats:
        """In days: from the start of 1970, or from time 0 where time is a plain number."""
        return self.ends.astype(float) + 1

    @cached_property
    def opens(self) -> Floats:
        return self.closes - self.days

    @property
    def starts(self) -> Dates:
        return self.ends - (self.days - 1)

    @property
    def leading(self) -> list[str]:
        """The columns that decide where the series begins and ends."""
        return [name for name in ("cases", "deaths") if name in self.columns] or list(self.columns)

    def until(self, day: np.datetime64) -> "Reports":
        length = int(np.searchsorted(self.ends, day, side="right"))
        columns = {name: column.head(length) for name, column in self.columns.items()}
        return replace(self, ends=self.ends[:length], columns=columns)

    def to_json(self) -> dict[str, Any]:
        return {
            "first_end": str(self.ends[0]),
            "length": len(self.ends),
            "days": self.days,
            "columns": {
                name: {"kind": c.kind, "values": _as_list(c.values), "totals": _as_list(c.totals)}
                for name, c in self.columns.items()
            },
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Reports":
        ends = np.datetime64(saved["first_end"], "D") + saved["days"] * np.arange(saved["length"])
        columns = {
            name: Column(c["kind"], _as_array(c["values"]), _as_array(c["totals"]))
            for name, c in saved["columns"].items()
        }
        return cls(ends, saved["days"], columns)


def weekday(dates: Any) -> Any:
    """0 for Monday to 6 for Sunday."""
    return (np.asarray(dates, "datetime64[D]").astype(np.int64) + 3) % WEEK


def _as_list(values: Floats | None) -> list[float | None] | None:
    if values is None:
        return None
    return [None if v != v else int(v) if v.is_integer() else v for v in values.tolist()]


def _as_array(values: list[float | None] | None) -> Floats | None:
    return None if values is None else np.array(values, dtype=float)
