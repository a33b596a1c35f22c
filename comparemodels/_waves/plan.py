"""A schedule as the search holds it: a row of three numbers for the start and for each event."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np


class Kind(StrEnum):
    START = "start"
    RAMP = "ramp"
    JUMP = "jump"
    EXPONENTIAL = "exponential"


# The columns. LEVEL is the log of the transmission rate that the row leads to: unlike a ramp's
# ratio c, a change in it leaves the rates of later rows alone. EXTENT is the log of the infected
# at the start, the days that a ramp takes, or the day that a jump goes back to.
DAY, LEVEL, EXTENT = range(3)

# What each kind counts as, in parameters. A ramp has its day, size and length. The others count one
# more, since they bring back susceptibles from nowhere: they are for what a ramp cannot do.
PARAMETERS = {Kind.START: 0, Kind.RAMP: 3, Kind.JUMP: 4, Kind.EXPONENTIAL: 4}


@dataclass(frozen=True)
class Plan:
    """Rows in order of day. Until a row is settled, a ramp's day and any extent are fractional."""

    kinds: tuple[Kind, ...]
    rows: np.ndarray

    @property
    def events(self) -> int:
        return len(self.kinds) - 1

    @property
    def parameters(self) -> int:
        return sum(PARAMETERS[kind] for kind in self.kinds)

    def with_rows(self, rows: np.ndarray) -> "Plan":
        return replace(self, rows=rows)

    def without(self, index: int) -> "Plan":
        return Plan(self.kinds[:index] + self.kinds[index + 1 :], np.delete(self.rows, index, 0))

    def before(self, index: int) -> "Plan":
        return Plan(self.kinds[:index], self.rows[:index])

    def row_in_force(self, day: float) -> int:
        return int(np.searchsorted(self.rows[:, DAY], day, side="right")) - 1

    def with_event(self, kind: Kind, day: float, extent: float = 0) -> tuple["Plan", int]:
        """One more event, which leaves the transmission rate as it is, and its row."""
        index = self.row_in_force(day) + 1
        rows = np.insert(self.rows, index, (day, self.rows[index - 1, LEVEL], extent), axis=0)
        return Plan((*self.kinds[:index], kind, *self.kinds[index:]), rows), index

    def rounded(self, index: int) -> "Plan":
        """With whole days for one event. Rounding half up keeps events a day or more apart."""
        rows = self.rows.copy()
        rows[index, [DAY, EXTENT]] = np.floor(rows[index, [DAY, EXTENT]] + 0.5)
        if self.kinds[index - 1] is Kind.RAMP:
            room = rows[index, DAY] - rows[index - 1, DAY]
            rows[index - 1, EXTENT] = min(np.ceil(rows[index - 1, EXTENT]), room)
        return self.with_rows(rows)

    def is_possible(self, horizon: int) -> bool:
        """One event a day, and only a jump or another exponential phase ends such a phase."""
        days = np.append(self.rows[1:, DAY], horizon)
        neighbours = zip(self.kinds, self.kinds[1:], strict=False)
        return bool(np.all(np.diff(days) >= 1)) and (Kind.EXPONENTIAL, Kind.RAMP) not in neighbours


def put_in_order(kinds: tuple[Kind, ...], batch: np.ndarray, first: int, horizon: int) -> None:
    """Keep the rows of `batch[sample, row, column]`, from `first` on, from crossing each other."""
    days, extents = batch[:, :, DAY], batch[:, :, EXTENT]
    last = len(kinds) - 1
    for row in range(max(first, 1), last + 1):
        if kinds[row] is Kind.RAMP:
            days[:, row] = np.maximum(days[:, row], days[:, row - 1] + (row > 1))
    following: np.ndarray | int = horizon
    for row in range(last, max(first, 1) - 1, -1):
        if kinds[row] is Kind.RAMP:
            days[:, row] = np.minimum(days[:, row], following - 1)
            # A ramp that is cut short equals a shorter, smaller one, so nothing is lost.
            room = np.inf if row == last else following - days[:, row]
            extents[:, row] = np.maximum(np.minimum(extents[:, row], room), 1)
        elif kinds[row] is Kind.JUMP:
            extents[:, row] = np.maximum(np.minimum(extents[:, row], days[:, row] - 1), 0)
        following = days[:, row]
