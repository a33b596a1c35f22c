"""Every location's weekly figures, as they were published, and when each became known.

No repair is made, since a repair rewrites earlier weeks from later ones. So the figures known at
any origin are a slice of one table, which is quick for hundreds of locations.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data import Series
from .._data.reports import SUNDAY, weekday
from .forecasts import WEEK

DAYS = 7


@dataclass(frozen=True, eq=False)
class Panel:
    """The locations that had reported by an origin."""

    locations: list[str]
    populations: np.ndarray  # NaN where unknown
    targets: tuple[str, ...]
    weeks: np.ndarray  # the last is the origin
    values: np.ndarray  # [target, location, week]


@dataclass(frozen=True, eq=False)
class Pool:
    """The last four have an element for each figure, in the order in which they became known."""

    locations: tuple[str, ...]
    populations: np.ndarray
    targets: tuple[str, ...]
    column: np.ndarray  # over [target, location]
    week_end: np.ndarray
    known_from: np.ndarray
    value: np.ndarray

    @classmethod
    def of(
        cls, found: Sequence[Series], targets: tuple[str, ...], week_ends: int | None
    ) -> "Pool | None":
        """Daily figures are added up into weeks that end on the weekday `week_ends`, or Sunday."""
        week_ends = SUNDAY if week_ends is None else week_ends
        found = [each for each in found if each.regular and set(targets) & set(each.names)]
        if len(found) < 2:
            return None
        found.sort(key=lambda series: series.location)
        # As for a series, the first version of the file stands in for those before it.
        first = min((each.versions[0] for each in found if len(each.versions)), default=None)
        parts = [
            (np.full(len(ends), row * len(found) + place, np.int32), ends, known_from, values)
            for place, series in enumerate(found)
            for row, target in enumerate(targets)
            if target in series.names
            for ends, known_from, values in _publications(series, target, week_ends, first)
        ]
        arrays = [np.concatenate(each) for each in zip(*parts, strict=True)]
        order = np.argsort(arrays[2], kind="stable")
        places = tuple(each.location for each in found)
        people = np.array([each.population or np.nan for each in found])
        return cls(places, people, targets, *(each[order] for each in arrays))

    def at(self, origin: np.datetime64) -> Panel:
        known = slice(np.searchsorted(self.known_from, origin, side="right"))
        ago = (origin - self.week_end[known]) // WEEK
        count = int(ago.max(initial=0)) + 1
        values = np.full((len(self.targets) * len(self.locations), count), np.nan)
        values[self.column[known], count - 1 - ago] = self.value[known]  # the last of them stands
        by_target = values.reshape(len(self.targets), len(self.locations), count)
        begun = np.isfinite(by_target).any(axis=(0, 2))
        locations = [name for name, kept in zip(self.locations, begun, strict=True) if kept]
        weeks = origin - np.arange(count)[::-1] * WEEK
        return Panel(locations, self.populations[begun], self.targets, weeks, by_target[:, begun])

    def to_settings(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def from_settings(cls, saved: Mapping[str, Any]) -> "Pool":
        return cls(**{**saved, **{name: tuple(saved[name]) for name in ("locations", "targets")}})


def _publications(
    series: Series, target: str, week_ends: int, first: np.datetime64 | None
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The weeks that each version added or changed, the day of that, and their values."""
    before = np.array(np.nan)
    for day in series.versions if len(series.versions) else [None]:
        ends, values = _weekly(series if day is None else series.as_of(day), target, week_ends)
        new = (values != before) & (np.isfinite(values) | np.isfinite(before))
        yield (
            ends[new],
            ends[new] if day in (None, first) else np.maximum(ends[new], day),
            values[new],
        )
        before = values


def _weekly(series: Series, target: str, week_ends: int) -> tuple[np.ndarray, np.ndarray]:
    """Each week's figure from the reports up to its end alone."""
    reports, column = series.reports, series.reports.columns[target]
    length = DAYS // reports.days
    first = int((week_ends + 1 - weekday(reports.ends[0])) % DAYS) if length > 1 else 0
    whole = slice(first, first + max(len(reports.ends) - first, 0) // length * length)
    ends = reports.ends[whole][length - 1 :: length]
    values = np.full(len(ends), np.nan)
    if column.totals is not None and len(ends):
        days = column.totals[whole].reshape(-1, length)
        last = length - 1 - np.isfinite(days)[:, ::-1].argmax(axis=1)
        values = np.diff(days[np.arange(len(days)), last], prepend=np.nan)
    if column.values is not None:
        days = column.values[whole].reshape(-1, length)
        reported = np.isfinite(days).sum(axis=1)
        sums = np.nansum(days, axis=1) / (1 if column.kind == "count" else np.maximum(reported, 1))
        values = np.where(reported > 0, sums, values)
    kept = ends - (DAYS - 1) >= np.datetime64(str(series.start or "0001-01-01"))
    return ends[kept], np.where(values >= 0, values, np.nan)[kept]
