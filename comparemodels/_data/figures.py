"""One measure at one place: each date once, with its parts summed and its latest version."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._common.errors import InputError
from .faults import carried_over, doubts_about
from .grid import Figures
from .measures import Measure, unreadable_error
from .reports import Dates, Floats, Indices, Times, time_text
from .strands import Layout
from .tables import Table
from .words import amount, counted, quoted

_READINGS = {"counts": "new counts", "cumulative": "a running total", "levels": "a level"}


def figures_of(
    table: Table, layout: Layout, measure: Measure, place: int, group: int | None = None
) -> Figures:
    strand, groups = measure.strand, layout.groups
    at = np.arange(*np.searchsorted(strand.places, [place, place + 1]))
    if group is None or groups.split is None:
        at, name = at[groups.summed[strand.rows[at]]], measure.name
    else:
        at, name = (
            at[groups.split[strand.rows[at]] == group],
            f"{measure.name}_{groups.names[group]}",
        )
    if measure.unreadable[at].any():
        raise unreadable_error(table, measure, at[measure.unreadable[at].argmax()])
    doubts: list[str] = []
    at = _without_repeats(table, layout, measure, at, doubts)

    history = None
    if layout.published is not None and at.size:
        at, history = _latest(measure, at, layout.published[strand.rows[at]])
    dates, firsts = np.unique(strand.dates[at], return_index=True)
    values = _summed(measure, at, firsts, layout.timing.absent == "zero", doubts, groups.columns)
    lengths = None if strand.lengths is None else strand.lengths[at[firsts]]
    if measure.cumulative and history is None:
        values, restarts = carried_over(dates, values)
        if restarts:
            doubts.append(
                f"{quoted(strand.heading)} starts again {counted(restarts, 'time')}, as a total "
                "for the year to date does. Each year's is added to those before."
            )
    if measure.rival and not np.isnan(values).all():
        doubts += _both_readings(measure, values[~np.isnan(values)])
    if not table.reading.repair and not measure.cumulative and measure.kind != "rate":
        doubts += doubts_about(strand.heading, values, measure.kind, measure.lone_negative)
    return Figures(
        name, measure.kind, measure.cumulative, dates, values, lengths, history, tuple(doubts)
    )


def population_of(table: Table, layout: Layout, people: Measure | None, place: int) -> float | None:
    if people is None:
        return None
    own = people.values[people.strand.places == place]
    if layout.groups.columns and len(np.unique(own[own > 0])) == 1:
        return float(own[own > 0][0])  # the place's, repeated for each of its groups
    values = figures_of(table, layout, replace(people, kind="level"), place).values
    # The first, so that nothing known only later reaches a forecast.
    return float(values[values > 0][0]) if (values > 0).any() else None


def _without_repeats(
    table: Table, layout: Layout, measure: Measure, at: Indices, doubts: list[str]
) -> Indices:
    """In order of date, part and version."""
    strand = measure.strand
    keys = [strand.parts[at], strand.dates[at]]
    if layout.published is not None:
        keys.insert(0, layout.published[strand.rows[at]])
    order = np.lexsort((np.isnan(measure.values[at]), *keys))
    at, values = at[order], measure.values[at[order]]
    repeated = np.zeros(len(at), dtype=bool)
    repeated[1:] = np.logical_and.reduce([key[order][1:] == key[order][:-1] for key in keys])
    if not repeated.any():
        return at
    mixed, again = layout.groups.mixed, np.flatnonzero(repeated)
    if (
        mixed is not None
        and (mixed[strand.rows[at[again]]] != mixed[strand.rows[at[again - 1]]]).any()
    ):
        raise InputError(f"{table.label}: {layout.groups.advice}")
    again = again[~np.isnan(values[again])]
    if (clashes := again[values[again] != values[again - 1]]).size:
        raise _given_twice(table, measure, at[clashes[0] - 1], at[clashes[0]])
    if measure.kind == "count" and not measure.cumulative and (lost := values[again].sum()):
        doubts.append(
            f"{measure.name}: {counted(len(again), 'row')}, from line "
            f"{table.lines[strand.rows[at[again]]].min()} on, only repeat another, and "
            f"{amount(lost)} are not counted again. If they should be, give --sum rows."
        )
    return at[~repeated]


def _latest(
    measure: Measure, at: Indices, published: Dates
) -> tuple[Indices, tuple[Dates, Times, Floats]]:
    """The last version of each date and part, and each change of a date's sum."""
    dates, parts, values = measure.strand.dates[at], measure.strand.parts[at], measure.values[at]
    last = np.r_[(dates[1:] != dates[:-1]) | (parts[1:] != parts[:-1]), True]
    if np.ptp(parts):  # a part that a version leaves out keeps its earlier value
        index = pd.MultiIndex.from_arrays([dates.astype(float), published.astype(int), parts])
        sums = pd.Series(values, index).unstack().groupby(level=0).ffill().sum(axis=1, min_count=1)
        days, issues = (sums.index.get_level_values(level).to_numpy() for level in (0, 1))
        dates = days.astype(np.int64).astype(dates.dtype) if dates.dtype.kind == "M" else days
        published, values = issues.astype(published.dtype), sums.to_numpy()
    changed = np.flatnonzero(np.r_[True, (dates[1:] != dates[:-1]) | (values[1:] != values[:-1])])
    changed = changed[np.argsort(published[changed], kind="stable")]
    return at[last], (published[changed], dates[changed], values[changed])


def _summed(
    measure: Measure, at: Indices, firsts: Indices, zeros: bool, doubts: list[str], asked: list[int]
) -> Floats:
    values, parts = measure.values[at], measure.strand.parts[at]
    if len(firsts) == len(at) and not (at.size and np.ptp(parts)):
        return values
    sums, sizes = np.add.reduceat(values, firsts), np.diff(firsts, append=len(at))
    if measure.kind == "rate" or (measure.kind == "level" and np.nansum(values % 1)):
        return np.where(sizes > 1, np.nan, sums)  # rates and means do not add up
    if not asked or zeros:
        return sums
    begun: NDArray[np.bool_] = np.zeros(len(at), dtype=bool)
    begun[np.unique(parts, return_index=True)[1]] = True
    short = sizes < np.cumsum(np.add.reduceat(begun.astype(int), firsts))
    if measure.cumulative or measure.kind == "level":
        return np.where(short, np.nan, sums)
    if short.any():
        doubts.append(
            f"{measure.name}: on {counted(int(short.sum()), 'date')} some group has no "
            "row, and adds nothing to the sum. --absent zero says that this is right."
        )
    return sums


def _both_readings(measure: Measure, values: Floats) -> list[str]:
    taken = (
        "levels" if measure.kind == "level" else "cumulative" if measure.cumulative else "counts"
    )
    rival = measure.rival or taken
    sizes = {
        "counts": f"{amount(values.sum())} in all",
        "cumulative": f"{amount(values[-1])} in all",
        "levels": f"at most {amount(values.max())} at once",
    }
    if sizes[taken] == sizes[rival]:
        return []
    return [
        f"{quoted(measure.strand.heading)} is read as {_READINGS[taken]} ({sizes[taken]}), but "
        f"could be {_READINGS[rival]} ({sizes[rival]}). Say which with --{rival} {measure.name} "
        f"or --{taken} {measure.name}."
    ]


def _given_twice(table: Table, measure: Measure, first: int, second: int) -> InputError:
    strand = measure.strand.take(np.array([first, second]))
    rows, columns, date = strand.rows, strand.columns, time_text(strand.dates[0])
    if strand.lengths is not None and np.ptp(strand.lengths):
        return InputError(
            f"{table.where(rows[1], columns[1])}: this interval and that on line "
            f"{table.lines[rows[0]]} overlap, as both end on {date}. Correct one, or keep one kind "
            "of row with --where COLUMN=VALUE."
        )
    earlier, later = (quoted(cell.strip()) for cell in table.cells[rows, columns])
    return InputError(
        f"{table.where(rows[1], columns[1])}: {date} is given twice, with {later} here and "
        f"{earlier} on line {table.lines[rows[0]]}. Keep one of them, or add them up with --sum "
        "rows. If they are different places, name their column with --column location=HEADER; if "
        "each row is a person, give --line-list."
    )
