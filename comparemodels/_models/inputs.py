"""Inputs: series of data, such as doses a day, that a model's expressions use by name."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
LAST = "last"
_WEEK, _MONTH = 7, 31


@dataclass(frozen=True, eq=False)
class Input:
    """As the file declares it, with its values once they are known.

    `days` count from the start of `origin`, or are values of `t` if there is no origin.
    """

    linear: bool
    column: str
    before: float | None = None
    after: float | str | None = None  # a number, or LAST
    origin: dt.date | None = None
    days: Floats = field(default_factory=lambda: np.empty(0))
    values: Floats = field(default_factory=lambda: np.empty(0))
    source: str = ""

    def through(self, origin: dt.date | None, days: Any, values: Any, source: str) -> "Input":
        return replace(
            self,
            origin=origin,
            days=np.asarray(days, dtype=float),
            values=np.asarray(values, dtype=float),
            source=source,
        )

    def until(self, day: float) -> "Input":
        """As it was known before `day`, and holding its last value from then on."""
        known = self.days < day
        if not known.any() and self.before is not None:
            return replace(self, days=np.array([day]), values=np.array([self.before]), after=LAST)
        return replace(self, days=self.days[known], values=self.values[known], after=LAST)

    def pieces(self) -> tuple[Floats, Floats, Floats]:
        """The day on which each piece opens, its value then, and its slope. NaN is not covered.

        The last value lasts for its day, or for its week or month in a series of those.
        """
        days, values = self.days, self.values
        gaps = np.diff(days)
        slopes = np.diff(values) / gaps if self.linear else np.zeros(len(gaps))
        usual = np.median(gaps) if gaps.size else 1.0
        closes = days[-1] + (usual if usual <= (_WEEK if self.linear else _MONTH) else 1.0)
        after = values[-1] if self.after == LAST else self.after
        return (
            np.concatenate([[-np.inf], days, [closes]]),
            np.concatenate([np.array([self.before], float), values, np.array([after], float)]),
            np.concatenate([[0.0], slopes, [0.0, 0.0]]),
        )

    def at(self, days: Any) -> Any:
        opens, values, slopes = self.pieces()
        piece = np.searchsorted(opens, days, side="right") - 1
        return values[piece] + slopes[piece] * (days - np.where(piece, opens[piece], days))

    def to_record(self) -> dict[str, Any]:
        return {
            "origin": self.origin and self.origin.isoformat(),
            "days": self.days.tolist(),
            "values": self.values.tolist(),
            "source": self.source,
            "before": self.before,
            "after": self.after,
        }

    def from_record(self, record: Mapping[str, Any]) -> "Input":
        origin = record["origin"] and dt.date.fromisoformat(record["origin"])
        restored = self.through(origin, record["days"], record["values"], record["source"])
        return replace(restored, before=record["before"], after=record["after"])
