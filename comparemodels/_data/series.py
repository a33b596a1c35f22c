"""One location's series: the reports as published, and the observations made from them."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._common.arguments import one_of
from .._common.dates import as_date
from .._common.errors import InputError, unknown
from .account import account_of
from .observations import Observations, in_weeks
from .places import find_place
from .remarks import EVERY_TARGET
from .repairs import GAP, RESET, repair
from .reports import SUNDAY, WEEKDAYS, Dates, Floats, Kind, Reports
from .spans import spans_of, timeline_of
from .timeline import Timeline

SYNTHETIC_NOTICE = (
    "These data are synthetic: made by seeded code, not observed. "
    "Use --data kenya for the real series, or --data FILE for your own."
)


@dataclass(frozen=True, eq=False)
class Series:
    location: str
    reports: Reports = field(repr=False)
    source: str
    sha256: str
    population: float | None = None
    synthetic: bool = False
    credit: str = ""
    understood: tuple[str, ...] = ()
    start: dt.date | float | None = None  # None: from the first reported case
    as_reported: bool = False  # no repair moves real counts
    points_out: bool = False  # ... but those that could are pointed out
    doubts: tuple[tuple[str, str], ...] = ()  # each with its target, or "" if it bears on all
    codes: tuple[str, ...] = ()  # other names of the location
    cut_off: tuple[tuple[str, float], ...] = ()  # for each count, how much lay after --end
    downloaded: bool = False  # it came from `--data COUNTRY`, and not from a user's file
    # The columns that models take as inputs, by heading: their `times`, `values` and `source`.
    inputs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, repr=False)
    # As in format 1: gaps in running totals are spread, and a missing day costs its week.
    regular_only: bool = False
    _repaired: dict[str, tuple[Floats, list[str]]] = field(
        default_factory=dict, init=False, repr=False
    )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.reports.columns)

    @property
    def kinds(self) -> dict[str, Kind]:
        return {name: column.kind for name, column in self.reports.columns.items()}

    @property
    def step(self) -> str:
        """The finest step that the reports allow: "day", "week", "month", ... or "interval"."""
        return self.reports.step

    @property
    def regular(self) -> bool:
        """Whether the reports are days or weeks of the calendar."""
        return bool(self.reports.days) and not self.reports.unit

    @property
    def versions(self) -> Dates:
        """The days on which the figures were published or revised, if the source says."""
        return self.reports.versions

    @property
    def has_data(self) -> bool:
        return self._window_if_any is not None

    @property
    def first_date(self) -> dt.date:
        """Like `last_date`, it is a number where time is."""
        return self.reports.starts[self._window][0].item()

    @property
    def last_date(self) -> dt.date:
        return self.reports.ends[self._window][-1].item()

    @property
    def repairs(self) -> tuple[str, ...]:
        return self.repairs_of(self.names)

    def repairs_of(
        self, names: Iterable[str], regular: bool = True, totals: bool = False
    ) -> tuple[str, ...]:
        """Those of `observe`; or, if not `regular`, those of `timeline` with these `totals`."""
        spread = (regular and self.regular) or self.regular_only
        return tuple(
            sentence
            for name in names
            for sentence in self._repair(name)[1]
            if (
                RESET in sentence
                if totals and self._has_totals(name)
                else spread or GAP not in sentence
            )
        )

    def warnings_of(self, names: Iterable[str], totals: bool = False) -> tuple[str, ...]:
        """What may have been misread, and the repairs that were not made."""
        names = list(names)
        found = [text for target, text in self.doubts if target in (EVERY_TARGET, *names)]
        if self.points_out and self.as_reported:
            made = set(self.repairs_of(names, totals=totals))
            possible = replace(self, as_reported=False).repairs_of(names, totals=totals)
            found += [_pointed_out(sentence) for sentence in possible if sentence not in made]
        return tuple(dict.fromkeys(found))

    def answers_to(self, name: str) -> bool:
        """Whether a name or a code means this location."""
        return find_place(name, {self.location: self.codes}) is not None

    def need_population(self) -> float:
        if self.population is None:
            raise InputError(
                f"{self.label}: the population is not known. Give --population, or a table that "
                "lists this location as --populations."
            )
        return self.population

    def as_of(self, date: dt.date | np.datetime64 | str) -> "Series":
        """With the values that had been published by that date, if the source has versions."""
        return replace(self, reports=self.reports.as_of(np.datetime64(as_date(date, "as_of"))))

    def cut(self, end: dt.date | np.datetime64 | str | float) -> "Series":
        """The reports up to a time, in their latest version. No repair sees a later one."""
        return replace(self, reports=self.reports.until(self.on_clock(end, "--end")), cut_off=())

    def until(self, date: dt.date | np.datetime64 | str) -> "Series":
        """The series as it stood on that date."""
        return (self.as_of(date) if self.reports.revisions else self).cut(date)

    def renamed(self, old: str, new: str) -> "Series":
        def name(each: str) -> str:
            return new if each == old else each

        reports = replace(
            self.reports,
            columns={name(each): column for each, column in self.reports.columns.items()},
            revisions=tuple(replace(each, name=name(each.name)) for each in self.reports.revisions),
        )
        doubts = tuple((name(target), text) for target, text in self.doubts)
        return replace(self, reports=reports, doubts=doubts)

    def on_clock(self, time: Any, what: str) -> Any:
        """A date or a number, whichever the reports' times are."""
        unit = self.reports.unit
        if isinstance(time, int | float) != bool(unit):
            problem = f"a number of {unit}s, unless --first-date gives dates" if unit else "a date"
            shown = f"{time:g}" if isinstance(time, int | float) else time
            raise InputError(f"{self.label}: {what} is {shown}, but here it must be {problem}.")
        return float(time) if unit else np.datetime64(as_date(time, what))

    def observe(
        self, names: Iterable[str], step: str = "week", week_ends: int | None = None
    ) -> Observations:
        """Values by day or by whole week.

        `week_ends` is the weekday of a week's last day, with 0 for Monday. Without it, weeks end
        on Sunday, unless the data come in other weeks.
        """
        self.need_calendar()
        one_of(step, ("day", "week"), "step")
        if step == "day" and self.step == "week":
            raise InputError(f"{self.label}: the data are weekly, so the step cannot be a day.")
        if self.step == "week" and week_ends not in (None, ends_on := self.last_date.weekday()):
            raise InputError(
                f"{self.label}: its weeks end on {WEEKDAYS[ends_on]}, "
                f"so it has no weeks that end on {WEEKDAYS[week_ends or 0]}."
            )
        values = {name: self._repair(name)[0][self._window].copy() for name in names}
        observations = Observations(
            self.reports.starts[self._window],
            self.reports.ends[self._window],
            values,
            {name: self.reports.columns[name].kind for name in values},
        )
        if step == self.step:
            return observations
        weekly = in_weeks(observations, SUNDAY if week_ends is None else week_ends)
        if not len(weekly.end):
            raise self._no_whole_week()
        return weekly

    def need_calendar(self) -> None:
        if self.regular:
            return
        shape = "at uneven intervals" if self.step == "interval" else f"by {self.step}"
        if self.reports.days:
            raise InputError(
                f"{self.label}: time is a plain number, and this command needs dates. "
                "Say when the first row begins with --first-date."
            )
        raise InputError(
            f"{self.label}: the data come {shape}, and this command needs regular days or weeks. "
            "`compare` fits them as they are."
        )

    def account_of(self, names: Iterable[str], step: str | None = None) -> tuple[str, ...]:
        """What `observe` uses and leaves out."""
        names, step = list(names), step or self.step
        timeline = Timeline.of(self.observe(names, step))
        spans = {n: spans_of(self.reports, n, self._repair(n)[0], False) for n in names}
        return account_of(timeline, self.reports, spans, self._window, dict(self.cut_off))

    def timeline(
        self, names: Iterable[str], step: str | None = None, totals: bool = False
    ) -> Timeline:
        """Values at the data's own times, or with days grouped into whole weeks.

        With `totals`, a running total is given as it was published. New counts stay new counts.
        """
        names, reports = list(names), self.reports
        if self.regular_only:
            return Timeline.of(self.observe(names, step or self.step))
        if step is not None:
            one_of(step, ("day", "week"), "step")
        by_week = step == "week" and self.step == "day"
        if step not in (None, self.step) and not by_week:
            raise InputError(
                f"{self.label}: the data come by {self.step}, so the step cannot be a {step}. "
                "Leave out --step."
            )
        spans = {name: spans_of(reports, name, self._repair(name)[0], totals) for name in names}
        window = self._window
        if self.start is None:  # back to where the first rise of a running total began
            opens = [s.opens[s.reports >= window.start][:1] for s in spans.values()]
            earliest = min(filter(np.isfinite, np.concatenate(opens)), default=np.inf)
            first = int(np.searchsorted(reports.closes, earliest, side="right"))
            for name in set(spans) & set(reports.leading):  # or to an opening total
                if spans[name].kind == "total":
                    first = int(spans[name].reports[spans[name].values > 0].min(initial=first))
            window = slice(min(window.start, first), window.stop)
        timeline = timeline_of(reports, spans, window, by_week)
        if not len(timeline.labels):
            raise self._no_whole_week()
        account = account_of(timeline, reports, spans, window, dict(self.cut_off))
        return replace(timeline, account=account)

    def _has_totals(self, name: str) -> bool:
        return self.reports.columns[name].totals is not None and not self.regular_only

    def _no_whole_week(self) -> InputError:
        return InputError(
            f"{self.label}: no whole week lies between "
            f"{self.first_date} and {self.last_date}. Widen the window, or use daily steps."
        )

    def to_json(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.init} | {
            "reports": self.reports.to_json(),
            "understood": list(self.understood),
            "start": self.start.isoformat() if isinstance(self.start, dt.date) else self.start,
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Series":
        start = saved["start"]
        converted = {
            "reports": Reports.from_json(saved["reports"]),
            "understood": tuple(saved["understood"]),
            "start": dt.date.fromisoformat(start) if isinstance(start, str) else start,
            "codes": tuple(saved.get("codes", ())),
            "doubts": tuple(map(tuple, saved.get("doubts", ()))),
            "cut_off": tuple(map(tuple, saved.get("cut_off", ()))),
        }
        return cls(**{"regular_only": True, **saved, **converted})

    @property
    def label(self) -> str:
        return self.source if self.location in self.source else f"{self.source}, {self.location}"

    def _repair(self, name: str) -> tuple[Floats, list[str]]:
        if name not in self.reports.columns:
            problem = unknown("target", name, self.names, where=self.label)
            hint = "" if self.synthetic else f" If a column holds it, give --column {name}=HEADER."
            raise InputError(f"{problem}{hint}")
        if name not in self._repaired:
            reports, column = self.reports, self.reports.columns[name]
            if column.kind == "count" and len(reports.ends):
                since = 0
                if self.start is not None:
                    since = int(np.sum(reports.ends < self.on_clock(self.start, "--start")))
                found = repair(reports, name, since, self.as_reported)
            else:
                found = (np.empty(0) if column.values is None else column.values), []
            self._repaired[name] = found
        return self._repaired[name]

    @property
    def _window(self) -> slice:
        if self._window_if_any is None:
            raise InputError(f"{self.label}: there are no data in the window.")
        return self._window_if_any

    @cached_property
    def _window_if_any(self) -> slice | None:
        """From `start`, or the first case, to the last interval with a report."""
        leading = np.array([self._repair(name)[0] for name in self.reports.leading])
        positive = (leading > 0).any(axis=0)
        # Once cases stop being reported, the zeros in other columns are stale too.
        telling = leading[:1] if "cases" in self.names else leading
        reported = positive | ~np.isnan(telling).all(axis=0)
        if self.start is not None:
            begun = self.reports.starts >= self.on_clock(self.start, "--start")
        else:
            # Days and weeks may begin long before the epidemic. Other tables are used whole.
            begun = np.logical_or.accumulate(
                positive if positive.any() and self.regular else reported
            )
        if not (begun & reported).any():
            return None
        return slice(int(begun.argmax()), int(np.flatnonzero(reported)[-1]) + 1)


def _pointed_out(repair: str) -> str:
    name, fault, remedy = repair.rsplit(": ", 2)
    return f"{name}: left as reported, though it could be a fault: {fault}. With --repair: {remedy}"
