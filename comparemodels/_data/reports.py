"""One location's figures as they were published, each row with its own stretch of time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Dates = NDArray[np.datetime64]
Times = NDArray[Any]  # dates, or plain numbers
Indices = NDArray[np.intp]
Kind = Literal["count", "rate", "level"]

WEEK = 7
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
SUNDAY = 6
YEAR = 365.25
DAYS_IN = {
    "day": 1,
    "week": WEEK,
    "fortnight": 2 * WEEK,
    "month": YEAR / 12,
    "quarter": YEAR / 4,
    "year": YEAR,
}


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
class Revisions:
    """Each value that a column has had, from the day of its publication, in that order."""

    name: str
    part: str  # "values" or "totals"
    published: Dates
    rows: Indices
    values: Floats

    def as_of(self, day: np.datetime64, length: int) -> Floats:
        known = np.flatnonzero((self.published <= day) & (self.rows < length))[::-1]
        rows, latest = np.unique(self.rows[known], return_index=True)
        values = np.full(length, np.nan)
        values[rows] = self.values[known[latest]]
        return values


@dataclass(frozen=True, eq=False)
class Reports:
    ends: Times  # the last day of each row, or its time in `unit`
    days: int  # 1 or 7 if the rows are unbroken days or weeks; otherwise 0
    columns: Mapping[str, Column]
    lengths: Floats | None = None  # of each row in days, if `days` does not give them
    period: str = "interval"  # what such rows are called: "month", say
    unit: str | None = None  # where time is a plain number
    dated_by: str | None = None  # "start" or "end", if a row's levels stand at that day
    revisions: tuple[Revisions, ...] = ()

    @property
    def step(self) -> str:
        return {1: "day", WEEK: "week"}.get(self.days, self.period)

    @cached_property
    def closes(self) -> Floats:
        """In days: from the start of 1970, or from time 0 where time is a plain number."""
        return self.ends * float(DAYS_IN[self.unit]) if self.unit else self.ends.astype(float) + 1

    @cached_property
    def opens(self) -> Floats:
        opens = self.closes - (self.days if self.lengths is None else self.lengths)
        # Rounding must not part rows that touch.
        touching = np.flatnonzero(np.abs(opens[1:] - self.closes[:-1]) < 1e-7)
        opens[touching + 1] = self.closes[touching]
        return opens

    @property
    def starts(self) -> Times:
        """The first day of each row. A plain number has only the one time."""
        return self.ends if self.unit else self.opens.astype(np.int64).astype("datetime64[D]")

    @property
    def leading(self) -> list[str]:
        """The columns that decide where the series begins and ends."""
        return [name for name in ("cases", "deaths") if name in self.columns] or list(self.columns)

    @property
    def versions(self) -> Dates:
        """The days on which figures were published or changed, if the source gave them."""
        nothing = np.empty(0, "datetime64[D]")
        return np.unique(np.concatenate([nothing, *(each.published for each in self.revisions)]))

    def until(self, time: np.datetime64 | float) -> "Reports":
        length = int(np.count_nonzero(self.ends <= time))
        columns = {name: column.head(length) for name, column in self.columns.items()}
        lengths = None if self.lengths is None else self.lengths[:length]
        return replace(self, ends=self.ends[:length], columns=columns, lengths=lengths)

    def as_of(self, day: np.datetime64) -> "Reports":
        """The figures as published by that day. Before the first version, that one stands in."""
        if not self.revisions:
            return self
        day, columns, kept = max(day, self.versions[0]), dict(self.columns), []
        for each in self.revisions:
            if each.name in columns:
                then: dict[str, Any] = {each.part: each.as_of(day, len(self.ends))}
                columns[each.name] = replace(columns[each.name], **then)
                known = each.published <= day
                arrays = (each.published[known], each.rows[known], each.values[known])
                kept.append(Revisions(each.name, each.part, *arrays))
        return replace(self, columns=columns, revisions=tuple(kept))

    def to_json(self) -> dict[str, Any]:
        saved: dict[str, Any] = {"ends": self.ends.astype(float if self.unit else str).tolist()}
        if self.days and not self.unit:
            saved = {"first_end": str(self.ends[0]), "length": len(self.ends)}
        saved["days"] = self.days
        saved["columns"] = {
            name: {"kind": c.kind, "values": _as_list(c.values), "totals": _as_list(c.totals)}
            for name, c in self.columns.items()
        }
        optional = {
            "lengths": _as_list(self.lengths),
            "period": None if self.days else self.period,
            "unit": self.unit,
            "dated_by": self.dated_by,
            "revisions": [
                [
                    r.name,
                    r.part,
                    *map(_as_list, (r.published.astype(float), 1.0 * r.rows, r.values)),
                ]
                for r in self.revisions
            ],
        }
        return saved | {key: value for key, value in optional.items() if value}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Reports":
        if "ends" in saved:
            ends = np.array(saved["ends"], float if "unit" in saved else "datetime64[D]")
        else:
            steps = saved["days"] * np.arange(saved["length"])
            ends = np.datetime64(saved["first_end"], "D") + steps
        columns = {
            name: Column(c["kind"], _as_array(c["values"]), _as_array(c["totals"]))
            for name, c in saved["columns"].items()
        }
        revisions = tuple(
            Revisions(
                name,
                part,
                np.array(days, np.int64).astype("datetime64[D]"),
                np.array(rows, np.intp),
                np.array(values, float),
            )
            for name, part, days, rows, values in saved.get("revisions", ())
        )
        words = {key: saved[key] for key in ("period", "unit", "dated_by") if key in saved}
        lengths = _as_array(saved.get("lengths"))
        return cls(ends, saved["days"], columns, lengths, revisions=revisions, **words)


def weekday(dates: Any) -> Any:
    """0 for Monday to 6 for Sunday."""
    return (np.asarray(dates, "datetime64[D]").astype(np.int64) + 3) % WEEK


def time_text(time: Any) -> str:
    return f"time {time:g}" if isinstance(time, float) else str(time)


def _as_list(values: Floats | None) -> list[float | None] | None:
    if values is None:
        return None
    return [None if v != v else int(v) if v.is_integer() else v for v in values.tolist()]


def _as_array(values: list[float | None] | None) -> Floats | None:
    return None if values is None else np.array(values, dtype=float)
