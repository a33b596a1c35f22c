"""Observations at their own times: what a model is fitted to."""

import datetime as dt
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .observations import Observations
from .reports import Floats, Indices

RecordKind = Literal["count", "total", "level", "rate"]


@dataclass(frozen=True, eq=False)
class Record:
    """One target. A row's value is the sum (of a count) or the mean of the spans reported in it.

    A count covers [opens, closes). It may open before its row does, at the target's last report,
    or at -inf if it is a first running total. Other kinds are instants, with opens == closes.
    """

    kind: RecordKind
    values: Floats  # one for each row; NaN is missing
    rows: Indices  # of each span, rising; a missing row has no span
    opens: Floats  # of each span, in days from the origin
    closes: Floats


@dataclass(frozen=True, eq=False)
class Timeline:
    """Rows that rise and do not overlap, of any lengths. An instant has opens == closes."""

    origin: dt.date | None  # its start is time 0; None where time is a plain number
    unit: str  # of the labels, if they are plain numbers; all other times are in days
    opens: Floats
    closes: Floats
    labels: NDArray[Any]  # each row's last day, or its time in `unit`
    step: str  # "day", "week", "fortnight", "month", "quarter", "year", or "interval" if uneven
    records: dict[str, Record]
    account: tuple[str, ...] = ()  # what was used and left out, and why

    @classmethod
    def of(cls, observations: Observations) -> "Timeline":
        """Regular days or weeks. A level or a rate is the mean over all the days of its row."""
        origin = observations.start[0]
        opens = (observations.start - origin).astype(float)
        closes = (observations.end - origin).astype(float) + 1
        records = {}
        for name, values in observations.values.items():
            rows, kind = np.flatnonzero(~np.isnan(values)), observations.kinds[name]
            if kind == "count":
                records[name] = Record(kind, values, rows, opens[rows], closes[rows])
            else:
                among, days = days_within(opens[rows], closes[rows])
                records[name] = Record(kind, values, rows[among], days, days)
        step = "day" if closes[0] - opens[0] == 1 else "week"
        return cls(origin.item(), "day", opens, closes, observations.end, step, records)


def days_within(opens: Floats, closes: Floats) -> tuple[Indices, Floats]:
    """For each day of these intervals, the interval's position and the day's start."""
    lengths = (closes - opens).astype(np.intp)
    among = np.repeat(np.arange(len(opens)), lengths)
    return among, opens[among] + np.arange(len(among)) - (np.cumsum(lengths) - lengths)[among]
