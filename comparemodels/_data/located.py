"""The series of one location of a source, within the user's window."""

import datetime as dt
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._common.errors import InputError
from .download import LABEL as DOWNLOAD
from .grid import Figures, hidden_weeks, on_grid
from .headings import MEASURES, counts_something, outcome_named
from .intervals import Timing
from .reading import Reading
from .remarks import Remarks
from .reports import Reports, time_text
from .series import SYNTHETIC_NOTICE, Series
from .source import Source
from .synthetic import MAKERS
from .words import counted

Time = dt.date | float | None


def series_at(source: Source, name: str, reading: Reading, first: Time, last: Time) -> Series:
    place = source.places[name]
    label = source.label if len(source.places) == 1 else f"{source.label}, {name}"
    figures = [read() for read in place.figures]
    reports, said = _reports(figures, source, label, first, last)
    if not reading.as_reported:
        known = reports
        if isinstance(last, dt.date) and not reports.unit:
            known = reports.until(np.datetime64(last))
        reports = hidden_weeks(known, said) or reports
    if source.feed:  # what its columns hold is known
        said.doubts = [(target, text) for target, text in said.doubts if "Say which" not in text]
    if synthetic := name in MAKERS:  # the `data` command's output, read again
        said = Remarks([SYNTHETIC_NOTICE, *said.notes])
    settled = reading.as_reported or synthetic or source.personal
    return Series(
        location=name,
        reports=reports,
        source=source.label,
        sha256=source.sha256,
        population=place.population(),
        synthetic=synthetic,
        downloaded=source.label == DOWNLOAD,
        credit=" ".join(source.credits),
        understood=tuple(dict.fromkeys(said.notes)),
        doubts=tuple(dict.fromkeys(said.doubts)),
        codes=tuple(filter(None, place.codes)),
        as_reported=settled or not (source.feed or reading.repair),
        points_out=not settled,
    )


def in_window(series: Series, first: Time, last: Time) -> Series:
    windowed = series if first is None else replace(series, start=first)
    if last is not None:
        windowed = windowed.cut(last)
        later = {name: _size(series, name) - _size(windowed, name) for name in series.names}
        windowed = replace(windowed, cut_off=tuple((n, s) for n, s in later.items() if s > 0))
    if not windowed.has_data:
        reports = series.reports
        edges = {"from": first, "up to": last}
        window = "".join(f" {w} {time_text(time)}" for w, time in edges.items() if time is not None)
        raise InputError(
            f"{series.label}: there are no data{window}. The series runs from "
            f"{time_text(reports.starts[0])} to {time_text(reports.ends[-1])}."
        )
    return windowed


def for_targets(series: Series, wanted: Collection[str]) -> Series:
    """A table's one column of counts, such as dengue_total, serves where nothing else would."""
    counts = [name for name, kind in series.kinds.items() if kind == "count"]
    if len(counts) != 1 or counts[0] in MEASURES or set(wanted) & set(series.names):
        return series
    name = outcome_named(counts[0]) or ("cases" if counts_something(counts[0]) else None)
    if name is None or name not in wanted:
        return series
    text = f"'{counts[0]}' is the only column of counts, and is taken as {name}."
    series = series.renamed(counts[0], name)
    return replace(series, doubts=(*series.doubts, (name, text)))


def _size(series: Series, name: str) -> float:
    column = series.reports.columns[name]
    if column.kind != "count":
        return 0.0
    if column.values is not None:
        return float(np.nansum(column.values))
    totals = np.asarray(column.totals)
    return float(totals[totals > 0][-1:].sum())


def _reports(
    figures: list[Figures], source: Source, label: str, first: Time, last: Time
) -> tuple[Reports, Remarks]:
    """Rows outside the window are kept for the repairs, unless they spoil its regular steps."""
    said, whole = source.said.copy(), None
    edges = [np.datetime64(t) if isinstance(t, dt.date) else t for t in (first, last)]
    given = [isinstance(t, float) == bool(source.timing.unit) for t in edges if t is not None]
    if not given or not all(given):
        return on_grid(figures, source.timing, label, said), said
    with suppress(InputError):
        whole = on_grid(figures, source.timing, label, said)
    if whole is not None and whole.step != "interval":
        return whole, said
    inside = [each.between(*edges) for each in figures]
    again = source.said.copy()
    if not any(each.dates.size for each in inside):
        return on_grid(figures, source.timing, label, again), again
    part = on_grid(inside, _within(source.timing, *edges), label, again)
    if whole is not None and (part.step == "interval" or any(f.cumulative for f in figures)):
        return whole, said
    outside = max(len(a.dates) - len(b.dates) for a, b in zip(figures, inside, strict=True))
    again.note(f"Left out, as outside the window: {counted(outside, 'row')}." * bool(outside))
    return part, again


def _within(timing: Timing, first: object, last: object) -> Timing:
    if timing.every is None:
        return timing
    every = Figures("", "count", False, timing.every, np.zeros(len(timing.every)))
    return replace(timing, every=every.between(first, last).dates)
